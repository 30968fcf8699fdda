//! What follows from the speed of a device (USB 2.0, chapter 5).

use std::time::Duration;

/// The speed at which a simulated device is attached.
#[derive(Clone, Copy, PartialEq)]
pub enum Speed {
    Full,
    High,
}

impl Speed {
    /// The time of a frame, or at high speed of a microframe. An isochronous video endpoint sends one packet in each.
    pub const fn bus_frame(self) -> Duration {
        match self {
            Self::Full => Duration::from_millis(1),
            Self::High => Duration::from_micros(125),
        }
    }

    /// On a bus with no other traffic.
    pub fn bulk_packets_per_bus_frame(self) -> usize {
        match self {
            Self::Full => 19,
            Self::High => 13,
        }
    }

    pub fn control_packet_size(self) -> u8 {
        match self {
            Self::Full => 8,
            Self::High => 64,
        }
    }
}

impl From<Speed> for rusb::Speed {
    fn from(speed: Speed) -> Self {
        match speed {
            Speed::Full => Self::Full,
            Speed::High => Self::High,
        }
    }
}
