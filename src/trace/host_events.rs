//! Gives each host event a place in a trace, and brings it back at that place in a replay.
//!
//! A place is the last entry (a transfer, or a note with a time) and the time slept since. It does not depend on how
//! often the code polls, so a trace still replays after a poll is added or removed.

use std::collections::{HashSet, VecDeque};
use std::time::Duration;

use super::notes::HostEventNote;
use crate::link::HostEvent;

/// Decides, while recording, which host events the run acts on and where they are noted.
#[derive(Default)]
pub struct RecordedEvents {
    slept: Duration,
    /// The events that a poll at this place has reported as absent. A replay cannot tell two polls at one place
    /// apart, so the first answer stands until the run moves on.
    denied: HashSet<HostEvent>,
    permanent: HashSet<HostEvent>,
}

impl RecordedEvents {
    pub fn pass_entry(&mut self) {
        self.slept = Duration::ZERO;
        self.denied.clear();
    }

    pub fn sleep(&mut self, time: Duration) {
        if !time.is_zero() {
            self.slept += time;
            self.denied.clear();
        }
    }

    /// Returns whether the run is to act on the event, and the note to write if the event is new.
    pub fn poll(
        &mut self,
        what: HostEvent,
        frame: Option<u64>,
        happened: bool,
    ) -> (bool, Option<HostEventNote>) {
        if self.permanent.contains(&what) {
            return (true, None);
        }
        if !happened || (frame.is_none() && self.denied.contains(&what)) {
            self.denied.insert(what);
            return (false, None);
        }
        if what.is_permanent() {
            self.permanent.insert(what);
        }
        (true, Some(HostEventNote { what, frame, slept: self.slept.as_nanos() as u64 }))
    }
}

/// Delivers a trace's host events at the places where they were recorded.
#[derive(Default)]
pub struct ReplayedEvents {
    slept: Duration,
    /// The events that the trace notes after the last entry, and that no poll has returned yet.
    due: VecDeque<HostEventNote>,
    permanent: HashSet<HostEvent>,
    /// The first event that the trace notes after the last entry. A replay that departs here names it in its error.
    pub noted_here: Option<HostEvent>,
}

impl ReplayedEvents {
    pub fn expect(&mut self, note: HostEventNote) {
        self.noted_here.get_or_insert(note.what);
        self.due.push_back(note);
    }

    pub fn pass_entry(&mut self) {
        for note in self.due.drain(..) {
            if note.what.is_permanent() {
                self.permanent.insert(note.what);
            }
        }
        self.slept = Duration::ZERO;
        self.noted_here = None;
    }

    pub fn sleep(&mut self, time: Duration) {
        self.slept = self.slept.saturating_add(time);
    }

    pub fn poll(&mut self, what: HostEvent, frame: Option<u64>) -> bool {
        // Format 1 notes a permanent event again at every poll.
        while self.due.front().is_some_and(|note| self.permanent.contains(&note.what)) {
            self.due.pop_front();
        }
        let has_come = |note: &HostEventNote| match frame {
            Some(_) => note.frame == frame,
            None => Duration::from_nanos(note.slept) <= self.slept,
        };
        if !self.due.front().is_some_and(|note| note.what == what && has_come(note)) {
            return self.permanent.contains(&what);
        }
        self.due.pop_front();
        if what.is_permanent() {
            self.permanent.insert(what);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TICK: Duration = Duration::from_millis(100);

    #[test]
    fn ctrl_c_comes_back_at_its_place_however_often_it_is_polled_for() {
        let mut recorded = RecordedEvents::default();
        assert!(!recorded.poll(HostEvent::Interrupted, None, false).0);
        assert!(!recorded.poll(HostEvent::Interrupted, None, true).0, "the first answer at a place stands");
        recorded.sleep(TICK);
        let (_, note) = recorded.poll(HostEvent::Interrupted, None, true);

        let mut replayed = ReplayedEvents::default();
        replayed.expect(note.unwrap());
        assert!((0..5).all(|_| !replayed.poll(HostEvent::Interrupted, None)));
        replayed.sleep(TICK);
        assert!(replayed.poll(HostEvent::Interrupted, None));
        replayed.pass_entry();
        assert!(replayed.poll(HostEvent::Interrupted, None));
    }

    #[test]
    fn a_full_output_costs_only_the_frame_that_it_cost_then() {
        let (_, note) = RecordedEvents::default().poll(HostEvent::OutputFull, Some(2), true);
        let mut replayed = ReplayedEvents::default();
        replayed.expect(note.unwrap());
        assert_eq!(
            [1, 2, 3].map(|frame| replayed.poll(HostEvent::OutputFull, Some(frame))),
            [false, true, false]
        );
    }
}
