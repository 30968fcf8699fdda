//! What `fault=` can break, sorted by the layer that does the breaking.

use std::num::NonZeroU64;

use anyhow::Result;

use super::chips::Chip;
use super::spec::{bad_value, unknown};

const FAULTS: &[&str] = &[
    "no-sensor",
    "slow-bus",
    "flaky-ack",
    "scl-low",
    "sda-low",
    "no-signal",
    "packet-loss:PERCENT",
    "packet-errors:PERCENT",
    "lost-packets:PERCENT",
    "lost-markers:PERCENT",
    "unplug:FRAMES",
    "bandwidth:BYTES",
    "submit-bandwidth:BYTES",
    "no-answer",
    "no-ecp",
    "no-id",
    "printer",
    "stalled-write:N",
    "pause:PERCENT",
    "short-frames:PERCENT",
    "eeprom",
    "hung-firmware",
    "corrupt:N",
    "lose:N",
];

#[derive(Clone, Default)]
pub struct Faults {
    pub bus: BusFaults,
    pub wire: WireFaults,
    pub port: PortFaults,
    pub transfer: TransferFaults,
    /// An EEPROM has the bridge's usual I2C address.
    pub eeprom: bool,
    pub hung_firmware: bool,
}

/// Between the bridge and its sensor.
#[derive(Clone, Copy, Default)]
pub struct BusFaults {
    pub no_sensor: bool,
    pub slow: bool,
    pub flaky_acknowledge: bool,
    pub clock_low: bool,
    pub data_low: bool,
    /// A video decoder has nothing on its input.
    pub no_signal: bool,
}

/// Between the host and a bridge on USB.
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

/// Between the host and a bridge on a parallel port. The first applies to I2C, SPI and serial too.
#[derive(Clone, Copy, Default)]
pub struct PortFaults {
    pub no_answer: bool,
    pub no_ecp: bool,
    pub no_id: bool,
    /// The device ID is a printer's.
    pub printer: bool,
    /// The data byte from the host that is not taken, counted from 1.
    pub stalled_write: Option<NonZeroU64>,
    /// The probability that a frame has a pause in it.
    pub pauses: f64,
    /// The probability that a frame ends early.
    pub short_frames: f64,
}

/// Places among all the bytes through a data port, counted from 1.
#[derive(Clone, Default)]
pub struct TransferFaults {
    pub corrupt: Vec<NonZeroU64>,
    pub lose: Vec<NonZeroU64>,
}

impl Faults {
    /// Adds one `NAME` or `NAME:AMOUNT`.
    pub fn add(&mut self, chip: Chip, fault: &str) -> Result<()> {
        let (name, amount) = fault.split_once(':').unwrap_or((fault, ""));
        chip.check_applies("fault", name)?;
        let known = chip.applicable(FAULTS);
        let bad = |wanted| bad_value("fault", name, amount, wanted, &known);
        let switch = || if amount.is_empty() { Ok(true) } else { Err(bad("no amount")) };
        let bytes = || amount.parse().map(Some).map_err(|_| bad("a packet size in bytes"));
        let frames = || amount.parse().map(Some).map_err(|_| bad("a number of frames"));
        let place = || amount.parse().map_err(|_| bad("a number from 1"));
        let probability = || match amount.parse::<f64>() {
            Ok(percent @ 0.0..=100.0) => Ok(percent / 100.0),
            _ => Err(bad("a percentage from 0 to 100")),
        };
        match name {
            "no-sensor" => self.bus.no_sensor = switch()?,
            "slow-bus" => self.bus.slow = switch()?,
            "flaky-ack" => self.bus.flaky_acknowledge = switch()?,
            "scl-low" => self.bus.clock_low = switch()?,
            "sda-low" => self.bus.data_low = switch()?,
            "no-signal" => self.bus.no_signal = switch()?,
            "packet-loss" => self.wire.packet_loss = probability()?,
            "packet-errors" => self.wire.packet_errors = probability()?,
            "lost-packets" => self.wire.lost_packets = probability()?,
            "lost-markers" => self.wire.lost_markers = probability()?,
            "unplug" => self.wire.unplug_after_frames = frames()?,
            "bandwidth" => self.wire.setting_limit = bytes()?,
            "submit-bandwidth" => self.wire.submit_limit = bytes()?,
            "no-answer" => self.port.no_answer = switch()?,
            "no-ecp" => self.port.no_ecp = switch()?,
            "no-id" => self.port.no_id = switch()?,
            "printer" => self.port.printer = switch()?,
            "stalled-write" => self.port.stalled_write = Some(place()?),
            "pause" => self.port.pauses = probability()?,
            "short-frames" => self.port.short_frames = probability()?,
            "eeprom" => self.eeprom = switch()?,
            "hung-firmware" => self.hung_firmware = switch()?,
            "corrupt" => self.transfer.corrupt.push(place()?),
            "lose" => self.transfer.lose.push(place()?),
            _ => return Err(unknown("fault", name, &known)),
        }
        Ok(())
    }
}
