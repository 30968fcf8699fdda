//! What `fault=` can break, sorted by the layer that does the breaking.

use std::num::NonZeroU64;

use anyhow::Result;

use super::chips::*;
use super::injected::{FaultSchedule, InjectedFault};
use super::lines::{LineFaults, line_mask, pair_mask};
use super::mipi::MipiFaults;
use super::optics::OpticalFaults;
use super::spec::{bad_value, share, unknown};
use super::uvc::{Quirk, Quirks};
use FaultSlot::*;

/// A fault's form, the chips that can have it, and the field of `Faults` that records it.
type FaultForm = (&'static str, ChipSet, fn(&mut Faults) -> FaultSlot<'_>);

#[rustfmt::skip]
const FAULTS: &[FaultForm] = &[
    ("no-sensor",                ANY_CHIP,         |f| Switch(&mut f.bus.no_sensor)),
    ("sda-low",                  SENSOR_BUS,       |f| Switch(&mut f.bus.data_low)),
    ("scl-low",                  SENSOR_BUS,       |f| Switch(&mut f.bus.clock_low)),
    ("sda-low-at:N",             SENSOR_BUS,       |f| Nth(&mut f.bus.data_low_at)),
    ("wrong-address",            SENSOR_BUS,       |f| Switch(&mut f.bus.wrong_address)),
    ("second-chip",              LONE_SENSOR,      |f| Switch(&mut f.bus.second_chip)),
    ("unknown-sensor",           SENSOR_BUS,       |f| Switch(&mut f.bus.unknown_sensor)),
    ("flaky-ack",                SENSOR_BUS,       |f| Switch(&mut f.bus.flaky_acknowledge)),
    ("slow-bus",                 BUS_ENGINE,       |f| Switch(&mut f.bus.slow)),
    ("blur:PIXELS",              CAMERAS,          |f| Radius(&mut f.optics.blur)),
    ("hot-pixels:COUNT",         CAMERAS,          |f| Count(&mut f.optics.hot_pixels)),
    ("dark-corner:PERCENT",      CAMERAS,          |f| Percent(&mut f.optics.dark_corner)),
    ("dead-channel:COLOUR",      CAMERAS,          |f| Colour(&mut f.optics.dead_channels)),
    ("tilt:PIXELS",              CAMERAS,          |f| Radius(&mut f.optics.tilt)),
    ("decentring:PERCENT",       CAMERAS,          |f| Percent(&mut f.optics.decentring)),
    ("dust:COUNT",               CAMERAS,          |f| SmallCount(&mut f.optics.dust)),
    ("clusters:COUNT",           CAMERAS,          |f| SmallCount(&mut f.optics.clusters)),
    ("lines:COUNT",              CAMERAS,          |f| SmallCount(&mut f.optics.weak_lines)),
    ("colour-cast:PERCENT",      CAMERAS,          |f| Percent(&mut f.optics.colour_cast)),
    ("colour-shading:PERCENT",   CAMERAS,          |f| Percent(&mut f.optics.colour_shading)),
    ("no-signal",                VIDEO_DECODER,    |f| Switch(&mut f.no_signal)),
    ("no-clock",                 YUV_INPUT,        |f| Switch(&mut f.lines.no_clock)),
    ("black",                    CAMERAS,          |f| Switch(&mut f.lines.black)),
    ("white",                    CAMERAS,          |f| Switch(&mut f.lines.white)),
    ("frozen",                   CAMERAS,          |f| Switch(&mut f.lines.frozen)),
    ("swapped-buses",            YUV_INPUT,        |f| Switch(&mut f.lines.swapped_buses)),
    ("stuck-high:LINE",          CAMERAS,          |f| Line(&mut f.lines.stuck_high)),
    ("stuck-low:LINE",           CAMERAS,          |f| Line(&mut f.lines.stuck_low)),
    ("shorted:LINE+LINE",        DATA_LINES,       |f| Pair(&mut f.lines.shorted)),
    ("crossed:LINE+LINE",        DATA_LINES,       |f| Pair(&mut f.lines.crossed)),
    ("short-field",              FOLLOWS_FIELDS,   |f| Switch(&mut f.lines.short_field)),
    ("bridge-bit:BIT",           REGISTERS,        |f| Bit(&mut f.dead_bits)),
    ("memory-bit:BIT",           MEMORY_WINDOW,    |f| Bit(&mut f.memory.low_data_lines)),
    ("memory-address:BIT",       MEMORY_WINDOW,    |f| AddressBit(&mut f.memory.low_address_lines)),
    ("garbled",                  COMPRESSOR,       |f| Switch(&mut f.garbled)),
    ("no-endpoint",              USB_VIDEO,        |f| Switch(&mut f.wire.no_endpoint)),
    ("packet-loss:PERCENT",      USB_VIDEO,        |f| Percent(&mut f.wire.packet_loss)),
    ("packet-errors:PERCENT",    USB_VIDEO,        |f| Percent(&mut f.wire.packet_errors)),
    ("vanished-packets:PERCENT", USB_VIDEO,        |f| Percent(&mut f.wire.vanished_packets)),
    ("vanished-markers:PERCENT", MARKER_PACKETS,   |f| Percent(&mut f.wire.vanished_markers)),
    ("short-packets:PERCENT",    USB_VIDEO,        |f| Percent(&mut f.wire.short_packets)),
    ("repeated-packets:PERCENT", USB_VIDEO,        |f| Percent(&mut f.wire.repeated_packets)),
    ("bit-flips:PERCENT",        USB_VIDEO,        |f| Percent(&mut f.wire.bit_flips)),
    ("unplug:FRAMES",            REMOVABLE,        |f| Frames(&mut f.wire.unplug_after_frames)),
    ("bandwidth:BYTES",          ISOCHRONOUS,      |f| Bytes(&mut f.wire.setting_limit)),
    ("submit-bandwidth:BYTES",   ISOCHRONOUS,      |f| Bytes(&mut f.wire.submit_limit)),
    ("no-answer",                WIRED_BRIDGE,     |f| Switch(&mut f.port.no_answer)),
    ("no-ecp",                   PARALLEL_PORT,    |f| Switch(&mut f.port.no_ecp)),
    ("no-id",                    PARALLEL_PORT,    |f| Switch(&mut f.port.no_id)),
    ("printer",                  PARALLEL_PORT,    |f| Switch(&mut f.port.printer)),
    ("stalled-write:N",          PARALLEL_PORT,    |f| Nth(&mut f.port.stalled_write)),
    ("paused-frames:PERCENT",    PARALLEL_PORT,    |f| Percent(&mut f.port.paused_frames)),
    ("short-frames:PERCENT",     PARALLEL_PORT,    |f| Percent(&mut f.port.short_frames)),
    ("eeprom",                   CHOICE_OF_LINKS,  |f| Switch(&mut f.eeprom)),
    ("hung-firmware",            FIRMWARE,         |f| Switch(&mut f.hung_firmware)),
    ("corrupt-byte:N",           DATA_PORT,        |f| Nths(&mut f.data_port.corrupt_bytes)),
    ("lost-byte:N",              DATA_PORT,        |f| Nths(&mut f.data_port.lost_bytes)),
    ("dropped-frames:PERCENT",   WHOLE_FRAMES,     |f| Percent(&mut f.frames.dropped)),
    ("flagged-frames:PERCENT",   WHOLE_FRAMES,     |f| Percent(&mut f.frames.flagged)),
    ("cut-frames:PERCENT",       WHOLE_FRAMES,     |f| Percent(&mut f.frames.cut)),
    ("no-frames",                WHOLE_FRAMES,     |f| Switch(&mut f.frames.no_frames)),
    ("stream-error:FRAMES",      VIDEO_NODE,       |f| Frames(&mut f.mipi.error_after_frames)),
    ("hang-on:ADDRESS",          VIDEO_NODE,       |f| Address(&mut f.mipi.hang_on)),
    ("pad-format",               VIDEO_NODE,       |f| Switch(&mut f.mipi.pad_format)),
    ("disabled-link",            VIDEO_NODE,       |f| Switch(&mut f.mipi.disabled_link)),
    ("unbound",                  VIDEO_NODE,       |f| Switch(&mut f.mipi.unbound)),
    ("busy",                     VIDEO_NODE,       |f| Switch(&mut f.mipi.busy)),
    ("shifted:BITS",             VIDEO_NODE,       |f| Shift(&mut f.mipi.shift)),
    ("unknown-bridge",           VIDEO_CLASS,      |f| Switch(&mut f.unknown_bridge)),
    ("wrong-control-count",      VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::WrongControlCount)),
    ("wrong-format-count",       VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::WrongFormatCount)),
    ("repeated-size",            VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::RepeatedSize)),
    ("all-selectors",            VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::AllSelectors)),
    ("late-descriptors",         VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::LateDescriptors)),
    ("vendor-class",             VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::VendorClass)),
    ("wrong-version",            VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::WrongVersion)),
    ("zero-interval",            VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::ZeroInterval)),
    ("zero-step",                VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::ZeroStep)),
    ("wrong-default-interval",   VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::WrongDefaultInterval)),
    ("wrong-buffer-size",        VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::WrongBufferSize)),
    ("wrong-bits",               VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::WrongBits)),
    ("swapped-guid",             VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::SwappedGuid)),
    ("needs-first-setting",      VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::NeedsFirstSetting)),
    ("no-probe-default",         VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::NoProbeDefault)),
    ("no-probe-limits",          VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::NoProbeLimits)),
    ("short-probe-limits",       VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::ShortProbeLimits)),
    ("stalled-probe",            VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::StalledProbe)),
    ("stalled-commit",           VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::StalledCommit)),
    ("other-size",               VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::OtherSize)),
    ("other-rate",               VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::OtherRate)),
    ("zero-index",               VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::ZeroIndex)),
    ("zero-frame-size",          VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::ZeroFrameSize)),
    ("probe-rubbish",            VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::ProbeRubbish)),
    ("shifted-index",            VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::ShiftedIndex)),
    ("sign-extended-payload",    VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::SignExtendedPayload)),
    ("huge-payload",             VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::HugePayload)),
    ("greedy-payload",           VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::GreedyPayload)),
    ("zero-payload",             VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::ZeroPayload)),
    ("zero-max-payload",         VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::ZeroMaxPayload)),
    ("forgets-exposure",         VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::ForgetsExposure)),
    ("needs-reselect",           VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::NeedsReselect)),
    ("no-fid",                   VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::NoFid)),
    ("no-eof",                   VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::NoEof)),
    ("lost-eof",                 VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::LostEof)),
    ("late-eof",                 VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::LateEof)),
    ("idle-headers",             VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::IdleHeaders)),
    ("bad-headers",              VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::BadHeaders)),
    ("short-headers",            VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::ShortHeaders)),
    ("one-header",               VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::OneHeader)),
    ("cut-start",                VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::CutStart)),
    ("short-replies",            VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::ShortReplies)),
    ("constant-control",         VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::ConstantControl)),
    ("no-error-code",            VIDEO_CLASS,      |f| UvcQuirk(&mut f.quirks, Quirk::NoErrorCode)),
    ("stall:N",                  ANY_CHIP,         |f| Transfer(&mut f.injected, InjectedFault::Stall)),
    ("timeout:N",                ANY_CHIP,         |f| Transfer(&mut f.injected, InjectedFault::Timeout)),
    ("lost-reply:N",             ANY_CHIP,         |f| Transfer(&mut f.injected, InjectedFault::LostReply)),
    ("short-transfer:N",         ANY_CHIP,         |f| Transfer(&mut f.injected, InjectedFault::Short)),
    ("hang-at:N",                ANY_CHIP,         |f| Transfer(&mut f.injected, InjectedFault::Hang)),
    ("unplug-at:N",              ANY_CHIP,         |f| Transfer(&mut f.injected, InjectedFault::Unplug)),
];

/// A field of `Faults`, by the kind of amount that the fault takes.
enum FaultSlot<'a> {
    Switch(&'a mut bool),
    UvcQuirk(&'a mut Quirks, Quirk),
    Percent(&'a mut f64),
    Radius(&'a mut f32),
    Count(&'a mut u16),
    SmallCount(&'a mut u16),
    Colour(&'a mut [bool; 3]),
    Frames(&'a mut Option<u64>),
    Bytes(&'a mut Option<usize>),
    Nth(&'a mut Option<NonZeroU64>),
    Nths(&'a mut Vec<NonZeroU64>),
    Transfer(&'a mut FaultSchedule, InjectedFault),
    Line(&'a mut u16),
    Pair(&'a mut Vec<u16>),
    Bit(&'a mut u16),
    Shift(&'a mut u32),
    AddressBit(&'a mut usize),
    Address(&'a mut Option<u16>),
}

/// Every fault of a spec, grouped by the part of the model that acts on it.
#[derive(Clone, Default)]
pub struct Faults {
    pub bus: BusFaults,
    pub optics: OpticalFaults,
    pub lines: LineFaults,
    pub memory: MemoryFaults,
    pub wire: WireFaults,
    pub port: PortFaults,
    pub data_port: DataPortFaults,
    pub frames: FrameFaults,
    pub quirks: Quirks,
    pub mipi: MipiFaults,
    pub injected: FaultSchedule,
    /// A video decoder has nothing on its input.
    pub no_signal: bool,
    /// These read as 0 in every register of the bridge.
    pub dead_bits: u16,
    /// The bridge has an identity that no profile knows.
    pub unknown_bridge: bool,
    pub garbled: bool,
    /// An EEPROM has the bridge's usual I2C address.
    pub eeprom: bool,
    pub hung_firmware: bool,
}

/// Faults of the two wires to the sensor's registers.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct BusFaults {
    pub no_sensor: bool,
    pub slow: bool,
    pub flaky_acknowledge: bool,
    pub clock_low: bool,
    pub data_low: bool,
    /// The cycle during which the data line goes low for good, counted from 1.
    pub data_low_at: Option<NonZeroU64>,
    pub wrong_address: bool,
    pub second_chip: bool,
    pub unknown_sensor: bool,
}

/// The lines to a bridge's frame memory that are stuck low, as masks.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct MemoryFaults {
    pub low_data_lines: u16,
    pub low_address_lines: usize,
}

/// Faults between the host and a bridge on USB. On a bulk endpoint, those of a packet strike a payload.
#[derive(Clone, Copy, Default)]
pub struct WireFaults {
    pub no_endpoint: bool,
    /// The probability that a packet arrives empty, with no error status.
    pub packet_loss: f64,
    /// The probability that a packet arrives with an error status.
    pub packet_errors: f64,
    /// The probability that a packet leaves no trace: the next one takes its place.
    pub vanished_packets: f64,
    /// The same, for a packet that marks the start or the end of a frame.
    pub vanished_markers: f64,
    /// The probabilities that a packet loses its end, comes twice, or has a bit flipped, each with no error status.
    pub short_packets: f64,
    pub repeated_packets: f64,
    pub bit_flips: f64,
    pub unplug_after_frames: Option<u64>,
    /// The largest packet size of a setting that can be selected.
    pub setting_limit: Option<usize>,
    /// The largest packet size at which transfers can be submitted.
    pub submit_limit: Option<usize>,
}

/// Faults that strike whole frames.
#[derive(Clone, Copy, Default)]
pub struct FrameFaults {
    /// The probabilities that a frame is lost, has the error flag, or ends early.
    pub dropped: f64,
    pub flagged: f64,
    pub cut: f64,
    pub no_frames: bool,
}

/// Faults between the host and a bridge on a parallel port. The first applies to I2C, SPI and serial too.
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
    pub paused_frames: f64,
    /// The probability that a frame ends early.
    pub short_frames: f64,
}

/// The bytes through a data port that are corrupt or lost, counted from 1 over both directions.
#[derive(Clone, Default)]
pub struct DataPortFaults {
    pub corrupt_bytes: Vec<NonZeroU64>,
    pub lost_bytes: Vec<NonZeroU64>,
}

pub fn forms(chip: Chip) -> Vec<&'static str> {
    chip.applicable(FAULTS.iter().map(|&(form, scope, _)| (form, scope)))
}

impl Faults {
    /// Adds one `NAME` or `NAME:AMOUNT`.
    pub fn add(&mut self, chip: Chip, fault: &str) -> Result<()> {
        let (name, amount) = fault.split_once(':').unwrap_or((fault, ""));
        let known = forms(chip);
        let Some(&(_, scope, slot)) = FAULTS.iter().find(|row| name_in(row.0) == name) else {
            return Err(unknown("fault", name, &known));
        };
        chip.check_applies("fault", name, scope)?;
        slot(self).fill(chip, amount).map_err(|wanted| bad_value("fault", name, amount, wanted, &known))
    }
}

impl FaultSlot<'_> {
    /// The error says what the amount should have been.
    fn fill(self, chip: Chip, amount: &str) -> Result<(), &'static str> {
        let place = || amount.parse().or(Err("a number from 1"));
        match self {
            Switch(_) | UvcQuirk(..) if !amount.is_empty() => return Err("no amount"),
            Switch(switch) => *switch = true,
            UvcQuirk(quirks, quirk) => quirks.add(quirk),
            Percent(part) => *part = share(amount)?,
            Radius(radius) => match amount.parse() {
                Ok(pixels @ 0.0..=50.0) => *radius = pixels,
                _ => return Err("a number of pixels from 0 to 50"),
            },
            Count(count) => *count = amount.parse().or(Err("a count from 0 to 65535"))?,
            SmallCount(count) => match amount.parse() {
                Ok(number @ ..=100) => *count = number,
                _ => return Err("a count from 0 to 100"),
            },
            Colour(colours) => {
                let channel = ["red", "green", "blue"].iter().position(|&name| name == amount);
                colours[channel.ok_or("red, green or blue")?] = true;
            }
            Frames(frames) => *frames = Some(amount.parse().or(Err("a number of frames"))?),
            Bytes(bytes) => *bytes = Some(amount.parse().or(Err("a packet size in bytes"))?),
            Nth(only) => *only = Some(place()?),
            Nths(places) => places.push(place()?),
            Transfer(schedule, fault) => schedule.add(place()?, fault),
            Line(bits) if chip == Chip::Mipi => match amount.parse::<u8>() {
                Ok(bit @ ..12) => *bits |= 1 << bit,
                _ => return Err("a bit of a raw sample, from 0 to 11"),
            },
            Shift(shift) => match amount.parse() {
                Ok(bits @ 1..=6) => *shift = bits,
                _ => return Err("a number of bits from 1 to 6"),
            },
            Line(lines) => *lines |= line_mask(amount, chip.has_chroma_lines())?,
            Pair(pairs) => pairs.push(pair_mask(amount, chip.has_chroma_lines())?),
            Address(address) => {
                let number = amount.strip_prefix("0x").and_then(|hex| u16::from_str_radix(hex, 16).ok());
                *address = Some(number.ok_or("a sensor's register, from 0x0000 to 0xFFFF")?);
            }
            AddressBit(bits) => match amount.parse::<u8>() {
                Ok(bit @ ..21) => *bits |= 1 << bit,
                _ => return Err("a bit from 0 to 20"),
            },
            Bit(bits) => match (amount.parse::<u8>(), chip) {
                (Ok(bit @ ..8), _) | (Ok(bit @ ..16), Chip::W99681cf) => *bits |= 1 << bit,
                (_, Chip::W99681cf) => return Err("a bit from 0 to 15"),
                _ => return Err("a bit from 0 to 7"),
            },
        }
        Ok(())
    }
}
