//! How the sensors differ from one another.

use super::registers::Switch::{Clear, Never, Set};
use super::registers::*;

pub const DEFAULT_PART: &SensorPart = &OV7620;
pub static PARTS: [SensorPart; 10] =
    [OV7610, OV76BE, OV7620, OV7620AE, OV7640, OV7648, OV6620, OV6630, OV6630AF, UNKNOWN];

/// Everything in which one sensor of the family differs from the others.
pub struct SensorPart {
    pub name: &'static str,
    /// On the bus, in 7 bits.
    pub address: u8,
    /// Values after a reset: the family's, then this part's own. All others are 0.
    family_reset: &'static [(u8, u8)],
    own_reset: &'static [(u8, u8)],
    pub read_only: &'static [u8],
    pub array: PixelArray,
    pub timing: Timing,
    pub output: OutputSwitches,
    pub loops: Loops,
    pub double_gain: Switch,
    pub auto_brightness: Switch,
    pub saturation: ScaleRegister,
    pub contrast: Option<ScaleRegister>,
}

impl SensorPart {
    pub fn reset_values(&self) -> SensorRegisters {
        let mut registers = SensorRegisters([0; 256]);
        for &(address, value) in self.family_reset.iter().chain(self.own_reset) {
            registers.set(address, value);
        }
        registers
    }
}

/// The pixels, and how the window registers count them.
pub struct PixelArray {
    pub size: (u32, u32),
    /// HSTART and HEND of an empty window at the left edge.
    pub left_edge: (u8, u8),
    /// VSTART and VEND of an empty window at the top edge.
    pub top_edge: (u8, u8),
    /// Columns and rows per count, at full size.
    pub step: (u32, u32),
    /// At quarter size, interlaced fields come at twice the frame rate.
    pub sends_fields: bool,
    /// At quarter size, U and V are in order when HSTART is odd, not even.
    pub late_chroma: bool,
}

/// Where the array's first pixel comes, for a bridge that counts from the sync pulses.
#[derive(Clone, Copy)]
pub struct Timing {
    pub left: usize,
    pub top: usize,
    /// The frame sync is positive on every part.
    pub positive_line_sync: bool,
    /// Trimming the frame rate puts its extra pixels before each line.
    pub trim_delays_lines: bool,
}

/// The register bits that change what a sensor sends.
pub struct OutputSwitches {
    pub halted: Switch,
    pub interlaced: Switch,
    pub narrow_bus: Switch,
    pub swapped_chroma: Switch,
    pub monochrome: Switch,
    pub mirror: Switch,
    pub flip: Switch,
    pub colour_bars: Switch,
}

/// Each automatic loop runs while all of its switches hold.
pub struct Loops {
    pub exposure: &'static [Switch],
    pub gain: &'static [Switch],
    pub white_balance: &'static [Switch],
}

/// A register that scales something, and the value at which it changes nothing.
pub struct ScaleRegister {
    pub address: u8,
    pub mask: u8,
    pub neutral: u8,
}

impl ScaleRegister {
    pub fn factor(&self, registers: &SensorRegisters) -> f32 {
        f32::from(registers.get(self.address) & self.mask) / f32::from(self.neutral)
    }
}

const AUTOMATIC: Switch = Set(COMB, 0);

/// Known for the OV7610. Drivers assume it for every other part but the OV7620.
const USUAL_TIMING: Timing =
    Timing { left: 320, top: 35, positive_line_sync: false, trim_delays_lines: false };

/// Chosen, not known. The window is empty, so these parts give no picture until they are set up.
const OLDER_RESET: &[(u8, u8)] = &[
    (BLUE, 0x80),
    (RED, 0x80),
    (SATURATION, 0x80),
    (CONTRAST, 0x80),
    (BRIGHTNESS, 0x80),
    (EXPOSURE, 0x40),
    (COMA, 0x24),
    (COMB, 0x01),
    (COMD, 0x01),
    (MAKER_HIGH, 0x7F),
    (MAKER_LOW, 0xA2),
];

#[rustfmt::skip]
const OV7648_RESET: &[(u8, u8)] = &[
    (0x01, 0x80), (0x02, 0x80), (0x03, 0x84), (0x04, 0x34), (0x05, 0x3E), (0x06, 0x80), (0x0A, 0x76),
    (0x0B, 0x48), (0x10, 0x41), (0x12, 0x14), (0x13, 0xA3), (0x14, 0x04), (0x17, 0x1A), (0x18, 0xBA),
    (0x19, 0x03), (0x1A, 0xF3), (0x1C, 0x7F), (0x1D, 0xA2), (0x1F, 0x01), (0x20, 0xC0), (0x24, 0x10),
    (0x25, 0x8A), (0x26, 0xA2), (0x27, 0xE2), (0x28, 0x20), (0x2D, 0x81), (0x60, 0x06), (0x6C, 0x11),
    (0x6D, 0x01), (0x6E, 0x06), (0x72, 0x10), (0x73, 0x50), (0x74, 0x20), (0x75, 0x02),
];

const OV7610: SensorPart = SensorPart {
    name: "ov7610",
    address: 0x21,
    family_reset: OLDER_RESET,
    own_reset: &[(0x0F, 0xA5), (COMI, 0x03)],
    read_only: &IDENTITY,
    array: PixelArray {
        size: (640, 480),
        left_edge: (0x38, 0x3A),
        top_edge: (0x05, 0x05),
        step: (4, 2),
        sends_fields: false,
        late_chroma: false,
    },
    timing: USUAL_TIMING,
    output: OutputSwitches {
        halted: Set(COMB, 1),
        interlaced: Clear(COMH, 5),
        narrow_bus: Set(COMB, 5),
        swapped_chroma: Clear(COMD, 0),
        monochrome: Set(GAMMA, 6),
        mirror: Set(COMA, 6),
        flip: Never,
        colour_bars: Set(COMA, 1),
    },
    loops: Loops {
        exposure: &[AUTOMATIC, Clear(COMI, 7)],
        gain: &[AUTOMATIC, Set(COMA, 5)],
        white_balance: &[AUTOMATIC, Set(COMA, 2)],
    },
    double_gain: Never,
    auto_brightness: Set(COMJ, 4),
    saturation: ScaleRegister { address: SATURATION, mask: 0xFF, neutral: 0x80 },
    contrast: Some(ScaleRegister { address: CONTRAST, mask: 0xFF, neutral: 0x80 }),
};

const OV76BE: SensorPart = SensorPart {
    name: "ov76be",
    own_reset: &[(COMD, 0x00), (COMI, 0x01)],
    array: PixelArray { sends_fields: true, ..OV7610.array },
    loops: Loops { exposure: &[AUTOMATIC], ..OV7610.loops },
    ..OV7610
};

const OV7620: SensorPart = SensorPart {
    name: "ov7620",
    own_reset: &[(LUMA_GAMMA, 0x57)],
    array: PixelArray { left_edge: (0x2F, 0x2F), sends_fields: true, ..OV7610.array },
    timing: Timing { left: 105, top: 37, positive_line_sync: true, trim_delays_lines: true },
    output: OutputSwitches { monochrome: Never, ..OV7610.output },
    double_gain: Set(COMH, 1),
    saturation: ScaleRegister { address: SATURATION, mask: 0xFF, neutral: 0xC0 },
    contrast: Some(ScaleRegister { address: LUMA_GAMMA, mask: 0xFF, neutral: 0x57 }),
    ..OV7610
};

const OV7620AE: SensorPart = SensorPart {
    name: "ov7620ae",
    own_reset: &[(COMI, 0x01), (LUMA_GAMMA, 0x57)],
    timing: USUAL_TIMING,
    ..OV7620
};

/// An OV7620 in all but its identity.
const UNKNOWN: SensorPart = SensorPart {
    name: "unknown",
    own_reset: &[(MAKER_HIGH, 0x5A), (MAKER_LOW, 0xC3), (COMI, 0x02), (LUMA_GAMMA, 0x57)],
    ..OV7620
};

const OV7648: SensorPart = SensorPart {
    name: "ov7648",
    address: 0x21,
    family_reset: OV7648_RESET,
    own_reset: &[],
    read_only: &[PRODUCT, PRODUCT_VERSION, MAKER_HIGH, MAKER_LOW, COMI],
    array: PixelArray { left_edge: (0x1A, 0x1A), top_edge: (0x03, 0x03), ..OV7620.array },
    timing: USUAL_TIMING,
    output: OutputSwitches {
        halted: Set(COMO, 5),
        interlaced: Clear(COMH, 5),
        narrow_bus: Never,
        swapped_chroma: Never,
        monochrome: Never,
        mirror: Never,
        flip: Set(COMN, 7),
        colour_bars: Never,
    },
    loops: Loops { exposure: &[Set(COMB, 0)], gain: &[Set(COMB, 1)], white_balance: &[Set(COMA, 2)] },
    double_gain: Never,
    auto_brightness: Never,
    saturation: ScaleRegister { address: SATURATION, mask: 0xF0, neutral: 0x80 },
    contrast: None,
};

const OV7640: SensorPart = SensorPart { name: "ov7640", own_reset: &[(PRODUCT_VERSION, 0x40)], ..OV7648 };

const OV6620: SensorPart = SensorPart {
    name: "ov6620",
    address: 0x60,
    own_reset: &[(0x21, 0x80), (COMI, 0x01)],
    array: PixelArray { size: (352, 288), top_edge: (0x05, 0x06), step: (2, 2), ..OV7610.array },
    output: OutputSwitches { interlaced: Never, monochrome: Never, ..OV7610.output },
    loops: Loops { exposure: &[AUTOMATIC], ..OV7610.loops },
    saturation: ScaleRegister { address: SATURATION, mask: 0xFF, neutral: 0x60 },
    contrast: Some(ScaleRegister { address: CONTRAST, mask: 0xFF, neutral: 0x7F }),
    ..OV7610
};

const OV6630: SensorPart = SensorPart {
    name: "ov6630",
    own_reset: &[(CONTRAST, 0x0A)],
    loops: Loops { exposure: &[AUTOMATIC, Clear(COMH, 4)], ..OV6620.loops },
    double_gain: Set(GAMMA, 7),
    saturation: ScaleRegister { address: SATURATION, mask: 0xF8, neutral: 0xC0 },
    contrast: Some(ScaleRegister { address: CONTRAST, mask: 0x0F, neutral: 0x0A }),
    ..OV6620
};

const OV6630AF: SensorPart = SensorPart {
    name: "ov6630af",
    own_reset: &[(CONTRAST, 0x0A), (COMI, 0x03)],
    array: PixelArray { late_chroma: true, ..OV6630.array },
    ..OV6630
};
