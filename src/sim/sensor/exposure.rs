//! How much of the scene's light reaches the output, and the automatic loops that regulate it.

use super::registers::*;
use super::{SensorPart, readout};
use crate::sim::random::{Random, RandomStream};

/// The exposure that shows the scene as it is, at full clock and a gain of 1.
const UNIT_EXPOSURE: f32 = 480.0;
const MAX_EXPOSURE: u8 = 0xFF;
const MAX_INTERLACED_EXPOSURE: u8 = 0x7F;
const MAX_GAIN: u8 = 0x3F;
const UNIT_COLOUR_GAIN: f32 = 128.0;

/// Red, green and blue of the lamp. It is warm, so that white balance has work to do.
const LAMP: [f32; 3] = [1.15, 1.0, 0.82];
const SENSITIVITY_TOLERANCE: f32 = 0.15;
const COLOUR_TOLERANCE: f32 = 0.08;

/// The mean light that automatic exposure aims for, which is that of the chart.
pub const TARGET_LIGHT: f32 = 0.193;
/// The share of an error, in stops, that a loop removes with each frame.
const LOOP_SPEED: f32 = 0.65;
/// The loops have long come to rest after this many frames, so a longer wait need not run them.
pub const FRAMES_TO_REST: u128 = 64;
/// Gain rises a little before exposure runs out, so that exposure can trim its coarse steps.
const EXPOSURE_RESERVE: f32 = 0.94;

/// One unit's response to red, green and blue under the lamp.
pub struct ColourResponse(pub [f32; 3]);

impl ColourResponse {
    /// Seed 0 is the unit with no deviation at all.
    pub fn of_unit(seed: u64) -> Self {
        let mut deviation = Random::deviations(seed, RandomStream::Tolerances);
        let mut deviate = |tolerance| 1.0 + deviation(tolerance);
        let sensitivity = deviate(SENSITIVITY_TOLERANCE);
        let tint = [deviate(COLOUR_TOLERANCE), 1.0, deviate(COLOUR_TOLERANCE)];
        Self([0, 1, 2].map(|channel| LAMP[channel] * tint[channel] * sensitivity))
    }
}

/// The path from light to signal, apart from the registers that the loops move.
pub struct LightPath {
    part: &'static SensorPart,
    /// Red, green and blue, for one count of exposure.
    per_count: [f32; 3],
    max_exposure: u8,
}

impl LightPath {
    pub fn new(
        part: &'static SensorPart,
        response: &ColourResponse,
        registers: &SensorRegisters,
        input_divisor: u32,
    ) -> Self {
        // Exposure counts lines, and a slower clock makes each line longer.
        let line_time = readout::slowdown(registers, input_divisor) as f32;
        let boost = if registers.is(part.double_gain) { 2.0 } else { 1.0 };
        let interlaced = registers.is(part.output.interlaced);
        Self {
            part,
            per_count: response.0.map(|response| response * line_time * boost / UNIT_EXPOSURE),
            max_exposure: if interlaced { MAX_INTERLACED_EXPOSURE } else { MAX_EXPOSURE },
        }
    }

    /// By what the scene's red, green and blue light is multiplied.
    pub fn gains(&self, registers: &SensorRegisters) -> [f32; 3] {
        let common = self.exposure(registers) * gain_factor(registers.get(GAIN));
        let colour = |address| f32::from(registers.get(address)) / UNIT_COLOUR_GAIN;
        let [red, green, blue] = self.per_count;
        [red * colour(RED), green, blue * colour(BLUE)].map(|gain| gain * common)
    }

    /// One frame's step of each loop that is switched on.
    pub fn regulate(&self, registers: &mut SensorRegisters, mean_light: f32) {
        self.regulate_brightness(registers, mean_light);
        if registers.all(self.part.loops.white_balance) {
            let [red, green, blue] = self.per_count;
            for (address, response) in [(RED, red), (BLUE, blue)] {
                let now = f32::from(registers.get(address).max(1));
                registers.set(address, approach(now, UNIT_COLOUR_GAIN * green / response).round() as u8);
            }
        }
    }

    /// Prefers exposure to gain, which costs noise.
    fn regulate_brightness(&self, registers: &mut SensorRegisters, mean_light: f32) {
        let ideal = TARGET_LIGHT / (mean_light.max(f32::EPSILON) * self.per_count[1]);
        let wanted = approach(self.exposure(registers) * gain_factor(registers.get(GAIN)), ideal);
        let auto_exposure = registers.all(self.part.loops.exposure);

        if registers.all(self.part.loops.gain) {
            let longest = match auto_exposure {
                true => counts(self.max_exposure) * EXPOSURE_RESERVE,
                false => self.exposure(registers),
            };
            let miss = |code: &u8| (gain_factor(*code) - wanted / longest).abs();
            let nearest = (0..=MAX_GAIN).min_by(|a, b| miss(a).total_cmp(&miss(b)));
            registers.set(GAIN, nearest.unwrap_or_default());
        }
        if auto_exposure {
            let exposure = (wanted / gain_factor(registers.get(GAIN)) - 1.0).round() as u8;
            registers.set(EXPOSURE, exposure.min(self.max_exposure));
        }
    }

    fn exposure(&self, registers: &SensorRegisters) -> f32 {
        counts(registers.get(EXPOSURE).min(self.max_exposure))
    }
}

/// Whether a running loop owns this register, so that writes to it are lost.
pub fn is_regulated(part: &SensorPart, registers: &SensorRegisters, address: u8) -> bool {
    match address {
        EXPOSURE => registers.all(part.loops.exposure),
        GAIN => registers.all(part.loops.gain),
        RED | BLUE => registers.all(part.loops.white_balance),
        _ => false,
    }
}

/// Sixteenths in bits 3-0; bits 4 and 5 each double.
pub fn gain_factor(code: u8) -> f32 {
    (1.0 + f32::from(code & 0x0F) / 16.0) * f32::from(1u8 << (code & 0x30).count_ones())
}

fn counts(exposure: u8) -> f32 {
    f32::from(exposure) + 1.0
}

/// One frame's step from `now` towards `ideal`. It never overshoots, so a loop cannot oscillate.
pub fn approach(now: f32, ideal: f32) -> f32 {
    now * (ideal / now).powf(LOOP_SPEED)
}
