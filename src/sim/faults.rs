//! What `fault=` can break, sorted by the layer that does the breaking. No chip model knows of faults.

use anyhow::Result;

use super::spec::{bad_value, unknown};

const FAULTS: [&str; 10] = [
    "no-sensor",
    "slow-bus",
    "flaky-ack",
    "packet-loss:PERCENT",
    "packet-errors:PERCENT",
    "lost-packets:PERCENT",
    "lost-markers:PERCENT",
    "unplug:FRAMES",
    "bandwidth:BYTES",
    "submit-bandwidth:BYTES",
];

#[derive(Clone, Copy, Default)]
pub struct Faults {
    pub bus: BusFaults,
    pub wire: WireFaults,
}

/// Between the bridge and its sensor.
#[derive(Clone, Copy, Default)]
pub struct BusFaults {
    pub no_sensor: bool,
    pub slow: bool,
    pub flaky_acknowledge: bool,
}

/// Between the host and the bridge.
#[derive(Clone, Copy, Default)]
pub struct WireFaults {
    /// The probability that a packet arrives empty, with no error status.
    pub packet_loss: f64,
    /// The probability that a packet arrives with an error status.
    pub packet_errors: f64,
    /// The probability that a packet leaves no trace: the next one takes its place.
    pub lost_packets: f64,
    /// The same, for a packet that marks the start or the end of a frame.
    pub lost_markers: f64,
    pub unplug_after_frames: Option<u64>,
    /// The largest packet size of a setting that can be selected.
    pub setting_limit: Option<usize>,
    /// The largest packet size at which transfers can be submitted.
    pub submit_limit: Option<usize>,
}

impl Faults {
    /// Adds one `NAME` or `NAME:AMOUNT`.
    pub fn add(&mut self, fault: &str) -> Result<()> {
        let (name, amount) = fault.split_once(':').unwrap_or((fault, ""));
        let bad = |wanted| bad_value("fault", name, amount, wanted, &FAULTS);
        let switch = || if amount.is_empty() { Ok(true) } else { Err(bad("no amount")) };
        let bytes = || amount.parse().map(Some).map_err(|_| bad("a packet size in bytes"));
        let frames = || amount.parse().map(Some).map_err(|_| bad("a number of frames"));
        let probability = || match amount.parse::<f64>() {
            Ok(percent @ 0.0..=100.0) => Ok(percent / 100.0),
            _ => Err(bad("a percentage from 0 to 100")),
        };
        match name {
            "no-sensor" => self.bus.no_sensor = switch()?,
            "slow-bus" => self.bus.slow = switch()?,
            "flaky-ack" => self.bus.flaky_acknowledge = switch()?,
            "packet-loss" => self.wire.packet_loss = probability()?,
            "packet-errors" => self.wire.packet_errors = probability()?,
            "lost-packets" => self.wire.lost_packets = probability()?,
            "lost-markers" => self.wire.lost_markers = probability()?,
            "unplug" => self.wire.unplug_after_frames = frames()?,
            "bandwidth" => self.wire.setting_limit = bytes()?,
            "submit-bandwidth" => self.wire.submit_limit = bytes()?,
            _ => return Err(unknown("fault", name, &FAULTS)),
        }
        Ok(())
    }
}
