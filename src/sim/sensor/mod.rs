//! OmniVision's OV76xx and OV66x0 image sensors and the SAA7111A video decoder, for any bridge to put on its bus.

mod bridged;
mod bus;
mod decoder;
mod develop;
mod exposure;
mod fitted;
mod parts;
mod picture;
mod pins;
mod readout;
mod registers;
mod sampler;
mod tv_camera;

use std::sync::Arc;
use std::time::Duration;

use super::lines::DataLines;
use super::optics::{Optics, Shutter};
use super::random::{Random, RandomStream};
use super::scene::{Scene, View};
use super::spec::SimSpec;
use super::state::Bank;
use exposure::LightPath;
use readout::Readout;
use registers::{IDENTITY, QUARTER_SIZE, RATE_TRIM, RESET, RGB_OUTPUT, SensorRegisters, TRIM_RATE};

pub use bridged::{BridgedSensor, SensorEffects};
pub use bus::{I2cBusModel, I2cPeripheral, READ_BIT};
pub use decoder::Decoder;
pub use develop::{ImagePipeline, ImageSettings, colour_bars};
pub use exposure::{ColourResponse, FRAMES_TO_REST, TARGET_LIGHT, approach};
pub use fitted::Sensor;
pub use parts::{DEFAULT_PART, PARTS, SensorPart, Timing};
pub use picture::{SensorImage, rgb};
pub use pins::{I2cPins, PinLevels};
pub use sampler::{BayerCell, SampleSettings, Sampler, Sampling};
pub use tv_camera::{FieldChoice, STANDARDS, Standard, TvCamera};

const NANOS_PER_SECOND: u128 = 1_000_000_000;

/// One OV76xx or OV66x0: its registers, its frame clock, and the pictures that it takes.
pub struct Imager {
    part: &'static SensorPart,
    registers: SensorRegisters,
    /// The register that the bus reaches.
    pointer: u8,
    lines: DataLines,
    response: ColourResponse,
    view: View,
    optics: Optics,
    noise: Random,
    /// By what the bridge divides the clock that it supplies.
    input_divisor: u32,
    frame: u64,
    /// Time into the frame, in nanoseconds times the rate's numerator, so that nothing is rounded.
    phase: u128,
}

impl Imager {
    pub fn new(spec: &SimSpec, scene: Arc<Scene>) -> Self {
        Self::of_part(spec.sensor, spec, scene)
    }

    pub fn of_part(part: &'static SensorPart, spec: &SimSpec, scene: Arc<Scene>) -> Self {
        let SimSpec { seed, ref faults, .. } = *spec;
        Self {
            part,
            registers: part.reset_values(),
            pointer: 0,
            lines: DataLines::new(&faults.lines),
            response: ColourResponse::of_unit(seed),
            view: View::new(scene),
            optics: Optics::new(spec, Shutter::Rolling),
            noise: Random::new(seed, RandomStream::Noise),
            input_divisor: 1,
            frame: 0,
            phase: 0,
        }
    }

    /// Lets time pass on a clock divided by `input_divisor`, and tells whether a frame began.
    pub fn run(&mut self, time: Duration, input_divisor: u32) -> bool {
        self.input_divisor = input_divisor;
        let rate = readout::rate(self.part, &self.registers, input_divisor);
        let period = u128::from(rate.seconds) * NANOS_PER_SECOND;
        let phase = self.phase.min(period) + time.as_nanos() * u128::from(rate.frames);
        let frames = phase / period;
        self.phase = phase % period;
        self.frame = self.frame.wrapping_add(frames as u64);
        for _ in 0..frames.min(FRAMES_TO_REST) {
            self.light_path().regulate(&mut self.registers, self.view.mean_light());
        }
        frames > 0
    }

    pub fn frame_period(&self) -> Duration {
        let rate = readout::rate(self.part, &self.registers, self.input_divisor);
        Duration::from_secs(rate.seconds.into()) / rate.frames
    }

    /// 2 if the sensor sends interlaced fields, and otherwise 1.
    pub fn pictures_per_frame(&self) -> u32 {
        1 + u32::from(readout::sends_fields(self.part, &self.registers))
    }

    pub fn is_at_quarter_size(&self) -> bool {
        self.registers.is(QUARTER_SIZE)
    }

    /// Whether the output is on 8 data lines, with none left for U and V.
    pub fn has_narrow_bus(&self) -> bool {
        self.registers.is(self.part.output.narrow_bus)
    }

    pub fn timing(&self) -> Timing {
        let timing = self.part.timing;
        let trimmed = timing.trim_delays_lines && self.registers.is(TRIM_RATE);
        let delay = if trimmed { self.registers.get(RATE_TRIM).into() } else { 0 };
        Timing { left: timing.left + delay, ..timing }
    }

    /// The current frame as the bridge gets it, unless mode or window are wrong. Only this call costs real time.
    pub fn picture(&mut self) -> Option<SensorImage> {
        if self.registers.is(RGB_OUTPUT) {
            return None;
        }
        let picture = self.expose()?;
        Some(self.lines.carry_picture(picture))
    }

    /// Whether the 8 luma lines carry raw red, green and blue.
    pub fn sends_mosaic(&self) -> bool {
        self.registers.is(RGB_OUTPUT) && self.has_narrow_bus()
    }

    /// Like `picture`, with one colour of each pixel in the place of its luma: blue and green, then green and red.
    pub fn mosaic(&mut self) -> Option<SensorImage> {
        let mut picture = self.expose()?;
        for (at, pixel) in picture.pixels.iter_mut().enumerate() {
            let (x, y) = (picture.left + at % picture.width, picture.top + at / picture.width);
            pixel[0] = rgb(*pixel)[2 - x % 2 - y % 2].round() as u8;
        }
        Some(self.lines.carry_picture(picture))
    }

    fn expose(&mut self) -> Option<SensorImage> {
        if !self.lines.have_clock() {
            return None;
        }
        let readout = Readout::of(self.part, &self.registers)?;
        let (scan, process) = if self.registers.is(self.part.output.colour_bars) {
            (colour_bars(readout.scan), ImagePipeline::new(&ImageSettings::NONE))
        } else {
            let gains = self.light_path().gains(&self.registers);
            let image_settings = ImageSettings::of(self.part, &self.registers, gains);
            let view = self.view.at_frame(self.frame, readout.scan);
            (self.optics.pass(view, self.frame), ImagePipeline::new(&image_settings))
        };
        Some(process.develop(&scan, &readout, &mut self.noise))
    }

    /// Returns every register to its value at power-on.
    pub fn reset(&mut self) {
        self.registers = self.part.reset_values();
    }

    pub fn changes(&self) -> Bank {
        Bank::difference(&self.registers.0, &self.part.reset_values().0)
    }

    pub fn restore(&mut self, changes: &[(u8, u8)]) {
        for &(address, value) in changes {
            self.store(address, value);
        }
    }

    fn store(&mut self, address: u8, value: u8) {
        if !self.part.read_only.contains(&address) {
            self.registers.set(address, value);
        }
        if self.registers.is(RESET) {
            self.reset();
        }
    }

    fn light_path(&self) -> LightPath {
        LightPath::new(self.part, &self.response, &self.registers, self.input_divisor)
    }
}

impl I2cPeripheral for Imager {
    fn address(&self) -> u8 {
        self.part.address
    }

    fn select(&mut self, index: u8) {
        self.pointer = index;
    }

    fn write_selected(&mut self, value: u8) {
        if !exposure::is_regulated(self.part, &self.registers, self.pointer) {
            self.store(self.pointer, value);
        }
    }

    fn read_selected(&self) -> u8 {
        self.registers.get(self.pointer)
    }

    fn selects_identity(&self) -> bool {
        IDENTITY.contains(&self.pointer)
    }
}
