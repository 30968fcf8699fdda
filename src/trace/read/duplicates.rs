//! Finds the usbmon events that a capture holds twice.
//!
//! usbmon0 repeats every other interface, microseconds apart and in batches that overtake each other.
//! A file merged with itself repeats each event exactly. A driver that polls also repeats itself, with
//! the same id and data, and that must not be taken for a copy.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use super::urb::Urb;
use crate::trace::UsbAddress;

/// One interface can lag by what libpcap's buffer holds: 1200 KiB, in events of 64 bytes or more.
const MAX_REMEMBERED: usize = 20_000;
const MAX_TRANSFERS: usize = 1024;
/// Between the time stamps that two interfaces give one event.
const MAX_SKEW: Duration = Duration::from_millis(5);
/// A driver needs longer than this to get a transfer back and submit it again.
const MAX_SKEW_OF_A_SUBMISSION: Duration = Duration::from_micros(50);
/// More equal events than a bus can carry within that skew.
const MAX_CANDIDATES: usize = 256;

/// An event's fingerprint and time.
type SeenEvent = (u64, Duration);

/// A stretch of time that is longer than the skew in both directions. Sorted by it first, recent events lie together
/// in memory.
type Period = (u64, u32);

fn period_of(time: Duration) -> Period {
    (time.as_secs(), time.subsec_millis() / 20)
}

/// Remembers recent events, to recognise their copies.
#[derive(Default)]
pub struct Duplicates {
    /// Each event's interface, or `None` once the event has been matched with a copy.
    seen: BTreeMap<(Period, SeenEvent), Option<u32>>,
    first_interface: Option<u32>,
    has_several_interfaces: bool,
    oldest_first: VecDeque<SeenEvent>,
    latest_of_transfer: HashMap<(u32, UsbAddress, u64), SeenEvent>,
    /// Some event has followed itself, so the capture is known to hold copies.
    is_merged: bool,
}

impl Duplicates {
    pub fn is_duplicate(&mut self, urb: &Urb, interface: u32) -> bool {
        // A simple packet block has no time to go by.
        if urb.time.is_zero() {
            return false;
        }
        let event = (fingerprint(urb), urb.time);
        self.has_several_interfaces |= *self.first_interface.get_or_insert(interface) != interface;
        let is_a_copy = self.follows_itself(urb, interface, event)
            || self.has_several_interfaces && self.repeats_another_interface(interface, event);
        let was_known = self.remember(event, (!is_a_copy).then_some(interface));
        is_a_copy || was_known
    }

    /// Merging can put two interfaces into one. A real repeat has the transfer's other half in between.
    fn follows_itself(&mut self, urb: &Urb, interface: u32, event: SeenEvent) -> bool {
        let is_recent = |time: Duration| time.abs_diff(urb.time) <= MAX_SKEW;
        if self.latest_of_transfer.len() >= MAX_TRANSFERS {
            self.latest_of_transfer.retain(|_, (_, time)| is_recent(*time));
            // Only false times leave so many.
            if self.latest_of_transfer.len() >= MAX_TRANSFERS / 2 {
                self.latest_of_transfer.clear();
            }
        }
        let latest = self.latest_of_transfer.insert((interface, urb.device, urb.id), event);
        // All submissions of one input transfer look alike, and a busy capture loses the completions between them.
        let is_bare = urb.outcome.is_none() && urb.setup.is_none() && urb.data.is_empty();
        let skew = if is_bare && !self.is_merged { MAX_SKEW_OF_A_SUBMISSION } else { MAX_SKEW };
        let is_copy = latest.is_some_and(|(hash, time)| hash == event.0 && time.abs_diff(urb.time) <= skew);
        self.is_merged |= is_copy && !is_bare;
        is_copy
    }

    /// Each original is matched with one copy at most.
    fn repeats_another_interface(&mut self, interface: u32, (hash, time): SeenEvent) -> bool {
        let (from, to) = (time.saturating_sub(MAX_SKEW), time.saturating_add(MAX_SKEW));
        let (first, last) = (period_of(from), period_of(to));
        let mut left = MAX_CANDIDATES;
        for period in std::iter::once(first).chain((last != first).then_some(last)) {
            for (_, first_on) in self.seen.range_mut((period, (hash, from))..=(period, (hash, to))).take(left)
            {
                if first_on.is_some_and(|first_on| first_on != interface) {
                    *first_on = None;
                    return true;
                }
                left -= 1;
            }
        }
        false
    }

    /// Returns whether the very same event was known already.
    fn remember(&mut self, event: SeenEvent, first_on: Option<u32>) -> bool {
        let known = self.seen.len();
        self.seen.entry((period_of(event.1), event)).or_insert(first_on);
        let was_known = self.seen.len() == known;
        self.oldest_first.push_back(event);
        if self.oldest_first.len() > MAX_REMEMBERED
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.seen.remove(&(period_of(oldest.1), oldest));
        }
        was_known
    }
}

fn fingerprint(urb: &Urb) -> u64 {
    // Two interfaces may have different snap lengths.
    const COMPARED: usize = 32;
    let setup = urb.setup.map(|setup| (setup.request_type, setup.request, setup.value, setup.index));
    let data = urb.data.get(..COMPARED).unwrap_or(urb.data);
    let mut hasher = DefaultHasher::new();
    (urb.device, urb.id, urb.endpoint, urb.outcome.is_some(), setup, data).hash(&mut hasher);
    hasher.finish()
}
