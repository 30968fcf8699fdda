//! How the sensors of `sim:mipi`, and their drivers, differ from one another.
//!
//! Addresses, ranges and menus are those of the drivers in Linux 6.12 and in Raspberry Pi's kernel. Delays and most
//! gain laws are libcamera's. `docs/reference/models/mipi.md` lists what is invented.

mod omnivision;
mod sony;

use super::registers::BitField;

/// The first is the default.
pub static SENSORS: [MipiSensor; 9] = [
    sony::IMX219,
    sony::IMX477,
    sony::IMX708,
    sony::IMX296,
    sony::IMX296LL,
    sony::IMX290,
    omnivision::OV5640,
    omnivision::OV5647,
    omnivision::OV9281,
];

const DEFAULT_FRAME_RATE: u32 = 30;

/// One sensor with its kernel driver.
pub struct MipiSensor {
    pub name: &'static str,
    /// What the driver calls it in the media graph.
    pub entity: &'static str,
    pub address: u8,
    pub identity: &'static [(u16, u8)],
    pub hides_identity_in_standby: bool,
    /// `None` if it is grey.
    pub mosaic: Option<BayerOrder>,
    /// The bits in a sample that it can send, the most first.
    pub depths: &'static [u32],
    /// As a share of the full scale.
    pub black_level: f32,
    /// Widths and heights. The first is the default.
    pub modes: &'static [[u32; 2]],
    pub clocks: Clocks,
    /// The field that ends standby, and the value that does so.
    pub run: (BitField, u32),
    pub reset: Option<BitField>,
    pub output_size: Option<[BitField; 2]>,
    pub frame_length: BitField,
    pub exposure: Exposure,
    pub gain: Gain,
    /// In 256ths, and the most that the driver allows.
    pub digital_gain: Option<(BitField, u32)>,
    pub flips: Flips,
    pub test_pattern: TestPatterns,
    pub loops: Option<Loops>,
    pub delays: Delays,
}

impl MipiSensor {
    /// The lines in a frame that the driver starts with: 30 frames a second, if the mode allows.
    pub fn default_frame_length(&self, height: u32) -> u32 {
        let Clocks { pixel_rate, line_length, min_blanking, .. } = self.clocks;
        (pixel_rate / line_length / DEFAULT_FRAME_RATE).max(height + min_blanking)
    }
}

/// Where red lies in the first two rows and columns: bit 0 is its column, and bit 1 its row.
#[derive(Clone, Copy, PartialEq)]
pub struct BayerOrder(pub usize);

impl BayerOrder {
    const RGGB: Self = Self(0);
    const BGGR: Self = Self(3);
    pub const ALL: [Self; 4] = [Self(0), Self(1), Self(2), Self(3)];

    pub fn flipped(self, [mirror, flip]: [bool; 2]) -> Self {
        Self(self.0 ^ usize::from(mirror) ^ (usize::from(flip) << 1))
    }

    /// 0 for red, 1 for green and 2 for blue.
    pub fn channel_at(self, x: usize, y: usize) -> usize {
        ((x ^ self.0) & 1) + ((y ^ (self.0 >> 1)) & 1)
    }
}

/// A sensor's timing, which the model keeps the same in every mode.
#[derive(Clone, Copy)]
pub struct Clocks {
    pub pixel_rate: u32,
    pub link_frequency: u32,
    /// In pixels, with the blanking.
    pub line_length: u32,
    /// In lines.
    pub min_blanking: u32,
}

/// The exposure's register and its driver's limits, in lines.
pub struct Exposure {
    pub field: BitField,
    /// Set if the register holds the line at which the exposure starts. The exposure is then the frame length minus the
    /// register, minus this number.
    pub counts_from_start: Option<u32>,
    pub min: u32,
    pub step: u32,
    /// By how much the longest exposure is shorter than the frame.
    pub margin: u32,
    /// The default exposure, chosen so that the simulated scene is well exposed.
    pub default: u32,
}

impl Exposure {
    /// Turns lines of exposure into the register's value, or back.
    pub fn convert(&self, count: u32, frame_length: u32) -> u32 {
        self.counts_from_start.map_or(count, |lost| frame_length.saturating_sub(count + lost))
    }
}

/// The analogue gain's register and its driver's limits.
pub struct Gain {
    pub field: BitField,
    pub min: u32,
    pub max: u32,
    pub factor: fn(f32) -> f32,
}

impl Gain {
    /// The last code for a gain of 1, or the lowest if there is none.
    pub fn least_useful(&self) -> u32 {
        (self.min..self.max).take_while(|&code| (self.factor)(code as f32) <= 1.0).last().unwrap_or(self.min)
    }
}

/// The registers that reverse the columns and the rows, and what that does.
pub struct Flips {
    pub fields: [BitField; 2],
    /// The array sees a mirror image, so the driver sets the first field for a true one.
    pub is_mirrored: bool,
    pub change_bayer_order: bool,
    pub are_grabbed: bool,
}

/// The pattern generator's register, and the driver's menu for it.
pub struct TestPatterns {
    pub field: BitField,
    /// Each item's index, label, value in the register, and picture. Those that the model cannot draw leave holes.
    pub menu: &'static [(u32, &'static str, u32, Option<Pattern>)],
    /// Red, green and blue of `Pattern::Solid`.
    pub colour: Option<[BitField; 3]>,
}

/// What a sensor can send in place of the scene.
#[derive(Clone, Copy)]
pub enum Pattern {
    Bars,
    Solid,
    Squares,
    Ramp,
    Random,
}

/// The registers of a sensor that sets its own exposure, gain and white balance.
pub struct Loops {
    pub manual_exposure: BitField,
    pub manual_gain: BitField,
    pub manual_balance: BitField,
    /// Red, green and blue, in 1024ths.
    pub balance: [BitField; 3],
}

/// A write during frame N first shows in frame N plus so many.
#[derive(Clone, Copy)]
pub struct Delays {
    pub exposure: usize,
    pub gain: usize,
    pub blanking: usize,
}

impl Delays {
    pub const MAX: usize = 3;
    const USUAL: Self = Self { exposure: 2, gain: 2, blanking: 2 };
}
