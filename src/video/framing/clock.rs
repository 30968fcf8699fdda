//! Gives each isochronous packet its time on the bus.
//!
//! Packets are strictly periodic, while the times at which transfers reach us jitter by whole frames.
//! So packets are counted, and arrival times only correct the count after a gap.

use std::time::Duration;

/// More than a full queue of transfers can be late by.
const MAX_DRIFT: Duration = Duration::from_millis(500);

pub struct BusClock {
    interval: Duration,
    next_packet: Option<Duration>,
}

impl BusClock {
    pub fn new(interval: Duration) -> Self {
        Self { interval, next_packet: None }
    }

    /// Packets went by uncounted.
    pub fn lose_count(&mut self) {
        self.next_packet = None;
    }

    /// The times of a transfer's packets, the last of which arrived at `arrival`.
    pub fn times(&mut self, arrival: Duration, packets: u32) -> impl Iterator<Item = Duration> + use<> {
        let interval = self.interval;
        let by_arrival = arrival.saturating_sub(interval * packets);
        let first =
            self.next_packet.filter(|counted| counted.abs_diff(by_arrival) < MAX_DRIFT).unwrap_or(by_arrival);
        self.next_packet = Some(first.saturating_add(interval * packets));
        (0..packets).map(move |index| first.saturating_add(interval * index))
    }
}
