//! Gives each isochronous packet its time on the bus.
//!
//! Packets are strictly periodic, while the times at which transfers reach us jitter by whole frames.
//! So packets are counted, and arrival times only correct the count after a gap.

use std::time::Duration;

/// Beyond this, the count is reset to the arrival time. It exceeds the delay of a full transfer queue.
const MAX_DRIFT: Duration = Duration::from_millis(500);

/// A packet's interval at full speed, which no video endpoint exceeds.
const MAX_INTERVAL: Duration = Duration::from_millis(1);

/// Times packets by counting them.
pub struct BusClock {
    /// The time between packets. If `None`, it is estimated from the arrival times.
    interval: Option<Duration>,
    next_packet: Option<Duration>,
}

impl BusClock {
    pub fn new(interval: Option<Duration>) -> Self {
        Self { interval, next_packet: None }
    }

    /// Restarts the count, after an unknown number of packets was missed.
    pub fn lose_count(&mut self) {
        self.next_packet = None;
    }

    /// The times of a transfer's packets, the last of which arrived at `arrival`.
    pub fn times(&mut self, arrival: Duration, packets: u32) -> impl Iterator<Item = Duration> + use<> {
        let since_the_last = arrival.saturating_sub(self.next_packet.unwrap_or_default());
        let interval = self.interval.unwrap_or((since_the_last / packets.max(1)).min(MAX_INTERVAL));
        let by_arrival = arrival.saturating_sub(interval * packets);
        let first = match (self.next_packet, self.interval) {
            (Some(counted), Some(_)) if counted.abs_diff(by_arrival) < MAX_DRIFT => counted,
            _ => by_arrival,
        };
        self.next_packet = Some(first.saturating_add(interval * packets));
        (0..packets).map(move |index| first.saturating_add(interval * index))
    }
}
