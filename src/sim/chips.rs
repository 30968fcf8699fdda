//! The chips that are simulated, and which options and faults apply to each.

use anyhow::Result;

use super::ov511::Variant;
use super::{ov519, ov534, saa8116, w99681cf};
use crate::error::Status;
use crate::link::UsbId;
use Chip::*;

/// The first word of a spec: which model is built.
#[derive(Clone, Copy, PartialEq)]
pub enum Chip {
    Ov511Plus,
    Ov511,
    W99681cf,
    Saa8116,
    Ov534,
    Ov519,
    /// Any camera of the USB Video Class.
    Uvc,
    W9966cf,
    Spca554a,
    /// No bridge: a sensor alone on the host's bus.
    I2cBus,
    /// No bridge either: a raw sensor behind a Linux driver.
    Mipi,
}

pub const CHIPS: [Chip; 11] =
    [Ov511Plus, Ov511, W99681cf, Saa8116, Ov534, Ov519, Uvc, W9966cf, Spca554a, I2cBus, Mipi];

/// The chips that take an option or a fault, and the reason given to users of any other chip.
#[derive(Clone, Copy)]
pub struct ChipSet(&'static [Chip], &'static str);

pub const ANY_CHIP: ChipSet = ChipSet(&CHIPS, "");
pub const CAMERAS: ChipSet = ChipSet(
    &[Ov511Plus, Ov511, Ov519, Uvc, W99681cf, Saa8116, Ov534, W9966cf, Spca554a, Mipi],
    "it has only a sensor's registers",
);
pub const DATA_LINES: ChipSet = ChipSet(
    &[Ov511Plus, Ov511, Ov519, Uvc, W99681cf, Saa8116, Ov534, W9966cf, Spca554a],
    "it has no parallel data lines",
);
pub const CHOICE_OF_SENSORS: ChipSet = ChipSet(
    &[Ov511Plus, Ov511, Ov519, Uvc, W99681cf, W9966cf, Spca554a, I2cBus, Mipi],
    "it has no choice of sensors",
);
pub const SENSOR_BUS: ChipSet = ChipSet(
    &[Ov511Plus, Ov511, Ov519, Uvc, W99681cf, Ov534, W9966cf, Spca554a, I2cBus, Mipi],
    "it has no sensor bus",
);
pub const LONE_SENSOR: ChipSet = ChipSet(
    &[Ov511Plus, Ov511, Ov519, Uvc, W99681cf, Ov534, W9966cf, Spca554a],
    "it has no sensor bus on which 0x50 is free",
);
pub const BUS_ENGINE: ChipSet =
    ChipSet(&[Ov511Plus, Ov511, Ov534, Uvc], "its model has no sensor bus engine to slow down");
pub const VIDEO_DECODER: ChipSet = ChipSet(&[Ov511Plus, Ov511, W99681cf, W9966cf], "it has no video decoder");
pub const YUV_INPUT: ChipSet = ChipSet(
    &[Ov511Plus, Ov511, Ov519, Uvc, W99681cf, Ov534, W9966cf, Spca554a],
    "no sensor sends it a clock and YUV",
);
pub const FOLLOWS_FIELDS: ChipSet =
    ChipSet(&[Ov511Plus, Ov511, Ov534, W9966cf, Spca554a], "no sensor decides the length of its frames");
pub const REGISTERS: ChipSet = ChipSet(
    &[Ov511Plus, Ov511, Ov519, W99681cf, Ov534, W9966cf, Spca554a],
    "it has no bridge registers to read",
);
pub const COMPRESSOR: ChipSet =
    ChipSet(&[Ov511Plus, Ov511, Ov519, Uvc, W99681cf, Saa8116, Spca554a], "its model does not compress");
pub const BUTTON: ChipSet = ChipSet(&[Ov511Plus, Ov511, Ov519, Saa8116], "it has no button that can be read");
pub const CUSTOM_ID: ChipSet = ChipSet(&[Ov511Plus, Ov511], "it has no custom id");
pub const USB_VIDEO: ChipSet =
    ChipSet(&[Ov511Plus, Ov511, Ov519, Uvc, W99681cf, Saa8116, Ov534], "it sends no video over USB");
pub const CHOICE_OF_IDS: ChipSet =
    ChipSet(&[Ov511Plus, Ov511, Ov519, W99681cf, Saa8116, Ov534], "it has no choice of USB ids");
pub const REMOVABLE: ChipSet = ChipSet(
    &[Ov511Plus, Ov511, Ov519, Uvc, W99681cf, Saa8116, Ov534, Mipi],
    "it sends no video over USB or V4L2",
);
pub const ISOCHRONOUS: ChipSet =
    ChipSet(&[Ov511Plus, Ov511, Ov519, Uvc, W99681cf, Saa8116], "it reserves no USB bandwidth");
pub const MARKER_PACKETS: ChipSet = ChipSet(&[Ov511Plus, Ov511, Ov519], "it sends no marker packets");
pub const OV519_FORMS: ChipSet = ChipSet(&[Ov519], "only the OV519's model has that choice");
pub const WIRED_BRIDGE: ChipSet = ChipSet(&[W9966cf, Spca554a], "it is on USB, or has no bridge");
pub const PARALLEL_PORT: ChipSet = ChipSet(&[W9966cf], "it is not on a parallel port");
pub const OWN_SRAM: ChipSet = ChipSet(&[W9966cf], "it has no SRAM to choose");
pub const GENERAL_PINS: ChipSet = ChipSet(&[W9966cf], "its model has no general pins to wire");
pub const STRAPS: ChipSet = ChipSet(&[W99681cf], "only the W99681CF's board has that choice");
pub const MEMORY_WINDOW: ChipSet = ChipSet(&[W99681cf], "it has no memory that the host can test");
pub const CHOICE_OF_LINKS: ChipSet = ChipSet(&[Spca554a], "it has no choice of links");
pub const CHOICE_OF_ADAPTERS: ChipSet = ChipSet(&[Spca554a, I2cBus], "it has no choice of adapters");
pub const BARE_BUS: ChipSet = ChipSet(&[I2cBus, Mipi], "it has no sensor on the host's own bus");
pub const VIDEO_NODE: ChipSet = ChipSet(&[Mipi], "it is not a V4L2 device");
pub const VIDEO_CLASS: ChipSet = ChipSet(&[Uvc], "it is not a UVC camera");
pub const WHOLE_FRAMES: ChipSet = ChipSet(&[Uvc, Mipi], "it is neither a UVC camera nor a V4L2 device");
pub const FIRMWARE: ChipSet = ChipSet(&[Spca554a], "it has no firmware to load");
pub const DATA_PORT: ChipSet = ChipSet(&[Spca554a], "it has no data port with a checksum");

/// The name in a form such as `seed=N` or `unplug:FRAMES`.
pub fn name_in(form: &str) -> &str {
    form.split(['=', ':']).next().unwrap_or_default()
}

impl Chip {
    pub fn name(self) -> &'static str {
        match self {
            Ov511Plus => "ov511plus",
            Ov511 => "ov511",
            W99681cf => "w99681cf",
            Saa8116 => "saa8116",
            Ov534 => "ov534",
            Ov519 => "ov519",
            Uvc => "uvc",
            W9966cf => "w9966cf",
            Spca554a => "spca554a",
            I2cBus => "i2c-bus",
            Mipi => "mipi",
        }
    }

    /// The ids that `id=` accepts. The first is the default.
    pub fn usb_ids(self) -> &'static [UsbId] {
        match self {
            Ov511Plus => Variant::Plus.ids(),
            Ov511 => Variant::Plain.ids(),
            W99681cf => w99681cf::IDS,
            Saa8116 => saa8116::IDS,
            Ov534 => ov534::IDS,
            Ov519 => ov519::IDS,
            Uvc | W9966cf | Spca554a | I2cBus | Mipi => &[],
        }
    }

    /// Whether U and V have data lines of their own. If not, 8 lines carry every sample.
    pub fn has_chroma_lines(self) -> bool {
        !matches!(self, Saa8116 | Uvc | Ov534 | Ov519 | Spca554a)
    }

    pub fn is_in(self, ChipSet(chips, _): ChipSet) -> bool {
        chips.contains(&self)
    }

    /// Refuses an option or a fault that would do nothing on this chip.
    pub fn check_applies(self, kind: &str, name: &str, ChipSet(chips, reason): ChipSet) -> Result<()> {
        if chips.contains(&self) {
            return Ok(());
        }
        Err(Status::Usage
            .error(format!("simulator {kind} `{name}` does not apply to {}: {reason}", self.name())))
    }

    /// Those of the options or faults in `forms` that apply to this chip.
    pub fn applicable(self, forms: impl IntoIterator<Item = (&'static str, ChipSet)>) -> Vec<&'static str> {
        forms.into_iter().filter(|(_, scope)| scope.0.contains(&self)).map(|(form, _)| form).collect()
    }
}
