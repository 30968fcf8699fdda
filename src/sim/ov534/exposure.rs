//! How much of the scene's light reaches the OV772x's output, and the automatic loops that regulate it.

use super::sensor::Ov772xRegisters;
use crate::sim::sensor::{ColourResponse, TARGET_LIGHT, approach};

const GAIN: usize = 0x00;
const BLUE: usize = 0x01;
const RED: usize = 0x02;
const GREEN: usize = 0x03;
const EXPOSURE_HIGH: usize = 0x08;
const EXPOSURE_LOW: usize = 0x10;
const COM8: usize = 0x13;
const AWB_CTRL0: usize = 0x63;
const DSP_CTRL1: usize = 0x64;

// The bits that must all be set for a loop to run.
const AUTO_EXPOSURE: &[(usize, u8)] = &[(COM8, 0x01)];
const AUTO_WHITE_BALANCE: &[(usize, u8)] = &[(COM8, 0x02), (AWB_CTRL0, 0xC0)];
const AUTO_GAIN: &[(usize, u8)] = &[(COM8, 0x04), (DSP_CTRL1, 0x03)];

/// Exposure is counted in lines, and a frame lasts so many.
const LINES_PER_FRAME: f32 = 510.0;
/// Lines times gain that show the scene as it is at `UNIT_RATE`. Linux's manual defaults come to this.
const UNIT_EXPOSURE: f32 = 1200.0;
const UNIT_RATE: f32 = 30.0;
const UNIT_COLOUR_GAIN: f32 = 128.0;

/// The path from light to signal at one frame rate, apart from the registers that the loops move.
pub struct Ov772xExposure {
    /// Red, green and blue, for one line of exposure.
    per_line: [f32; 3],
}

impl Ov772xExposure {
    pub fn new(response: &ColourResponse, frame_rate: f64) -> Self {
        let line_time = UNIT_RATE / frame_rate as f32;
        Self { per_line: response.0.map(|response| response * line_time / UNIT_EXPOSURE) }
    }

    /// By what the scene's red, green and blue light is multiplied.
    pub fn gains(&self, registers: &Ov772xRegisters) -> [f32; 3] {
        let colour = [RED, GREEN, BLUE].map(|address| f32::from(registers[address]) / UNIT_COLOUR_GAIN);
        [0, 1, 2].map(|channel| self.per_line[channel] * colour[channel] * lines(registers) * gain(registers))
    }

    /// One frame's step of each loop that is switched on. Exposure is preferred to gain, which costs noise.
    pub fn regulate(&self, registers: &mut Ov772xRegisters, mean_light: f32) {
        let ideal = TARGET_LIGHT / (mean_light.max(f32::EPSILON) * self.per_line[1]);
        let wanted = approach(lines(registers) * gain(registers), ideal);
        if is_on(registers, AUTO_GAIN) {
            let longest = if is_on(registers, AUTO_EXPOSURE) { LINES_PER_FRAME } else { lines(registers) };
            registers[GAIN] = least_gain_code(wanted / longest);
        }
        if is_on(registers, AUTO_EXPOSURE) {
            let lines = (wanted / gain(registers)).round().clamp(1.0, LINES_PER_FRAME) as u16;
            [registers[EXPOSURE_HIGH], registers[EXPOSURE_LOW]] = lines.to_be_bytes();
        }
        if is_on(registers, AUTO_WHITE_BALANCE) {
            for (address, response) in [RED, GREEN, BLUE].into_iter().zip(self.per_line) {
                let ideal = UNIT_COLOUR_GAIN * self.per_line[1] / response;
                registers[address] = approach(registers[address].max(1).into(), ideal).round() as u8;
            }
        }
    }
}

/// Sets a gain of 4, and the exposure that then shows the scene as it is at `UNIT_RATE`.
pub fn fit_to_scene(registers: &mut Ov772xRegisters) {
    registers[GAIN] = least_gain_code(4.0);
    let lines = (UNIT_EXPOSURE / gain(registers)) as u16;
    [registers[EXPOSURE_HIGH], registers[EXPOSURE_LOW]] = lines.to_be_bytes();
}

/// Whether a running loop owns this register, so that writes to it are lost.
pub fn is_regulated(registers: &Ov772xRegisters, address: usize) -> bool {
    match address {
        EXPOSURE_HIGH | EXPOSURE_LOW => is_on(registers, AUTO_EXPOSURE),
        GAIN => is_on(registers, AUTO_GAIN),
        RED | GREEN | BLUE => is_on(registers, AUTO_WHITE_BALANCE),
        _ => false,
    }
}

pub fn gain(registers: &Ov772xRegisters) -> f32 {
    gain_of_code(registers[GAIN])
}

/// Sixteenths in bits 3-0; each higher bit doubles.
fn gain_of_code(code: u8) -> f32 {
    (1.0 + f32::from(code & 0x0F) / 16.0) * f32::from(1u8 << (code >> 4).count_ones())
}

/// The code of the least gain that reaches `wanted`, or else of the highest.
fn least_gain_code(wanted: f32) -> u8 {
    let mut rising = [0x00, 0x10, 0x30, 0x70, 0xF0].into_iter().flat_map(|octave| octave..=octave | 0x0F);
    rising.find(|&code| gain_of_code(code) >= wanted).unwrap_or(u8::MAX)
}

fn lines(registers: &Ov772xRegisters) -> f32 {
    f32::from(u16::from_be_bytes([registers[EXPOSURE_HIGH], registers[EXPOSURE_LOW]]))
        .clamp(1.0, LINES_PER_FRAME)
}

fn is_on(registers: &Ov772xRegisters, switches: &[(usize, u8)]) -> bool {
    switches.iter().all(|&(address, bits)| registers[address] & bits == bits)
}
