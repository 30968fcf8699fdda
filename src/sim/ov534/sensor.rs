//! The OV772x sensor: its registers, its modes and its frame rate.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::exposure::{self, Ov772xExposure};
use crate::sim::lines::DataLines;
use crate::sim::optics::{Optics, Shutter};
use crate::sim::scene::{Scene, View};
use crate::sim::sensor::{
    BridgedSensor, ColourResponse, FRAMES_TO_REST, I2cPeripheral, ImageSettings, SampleSettings, Sampler,
    Sampling, SensorEffects, colour_bars,
};
use crate::sim::spec::SimSpec;
use crate::sim::state::Bank;

/// The sensor's registers, by address.
pub type Ov772xRegisters = [u8; 256];

const BUS_ADDRESS: u8 = 0x21;

const COM3: usize = 0x0C;
const COM4: usize = 0x0D;
const CLKRC: usize = 0x11;
const COM7: usize = 0x12;
const DSP_CTRL3: usize = 0x66;
const DSP_CTRL4: usize = 0x67;
const BRIGHTNESS: usize = 0x9B;
const CONTRAST: usize = 0x9C;
const U_SATURATION: usize = 0xA7;
const V_SATURATION: usize = 0xA8;
const HUE_COSINE: usize = 0xA9;
const HUE_SINE: usize = 0xAA;
const SIGNS: usize = 0xAB;

const COM3_FLIP: u8 = 0x80;
const COM3_MIRROR: u8 = 0x40;
const COM3_COLOUR_BARS: u8 = 0x01;
const COM7_RESET: u8 = 0x80;
const COM7_QVGA: u8 = 0x40;
const COM7_FORMAT: u8 = 0x03;
const CLKRC_DIVIDER: u8 = 0x3F;
const DSP_CTRL3_COLOUR_BARS: u8 = 0x20;
const NEGATIVE_HUE: u8 = 0x02;

/// The product (an OV7725) and the maker. These are read-only.
const IDENTITY: [(usize, u8); 4] = [(0x0A, 0x77), (0x0B, 0x21), (0x1C, 0x7F), (0x1D, 0xA2)];
/// Invented. All others start at 0.
#[rustfmt::skip]
const RESET_VALUES: &[(usize, u8)] = &[
    (0x00, 0x10), (0x01, 0x80), (0x02, 0x80), (0x03, 0x80), (0x10, 0xF0), (COM4, 0x41), (CLKRC, 0x01),
    (CONTRAST, 0x20), (U_SATURATION, 0x40), (V_SATURATION, 0x40), (HUE_COSINE, 0x80),
];

/// The window's start and size, the output size, and the scaler.
const WINDOW: [usize; 7] = [0x17, 0x18, 0x19, 0x1A, 0x29, 0x2C, 0x65];
const VGA_WINDOW: [u8; 7] = [0x26, 0xA0, 0x07, 0xF0, 0xA0, 0xF0, 0x20];
const QVGA_WINDOW: [u8; 7] = [0x3F, 0x50, 0x03, 0x78, 0x50, 0x78, 0x2F];

/// What drivers leave in the registers that no mode and no control changes: a first address, and the values from there.
#[rustfmt::skip]
const TUNING: &[(usize, &[u8])] = &[
    (0x0E, &[0xCD, 0xC5]), (0x14, &[0x41]), (0x22, &[0x7F, 0x03, 0x40, 0x30, 0xA1]), (0x2A, &[0x00]), (0x32, &[0x00]),
    (0x3D, &[0x03]), (0x42, &[0x7F]), (0x6B, &[0xAA]),
    (0x7E, &[0x0C, 0x16, 0x2A, 0x4E, 0x61, 0x6F, 0x7B, 0x86, 0x8E, 0x97, 0xA4, 0xAF, 0xC5, 0xD7, 0xE8, 0x20]),
    (0x90, &[0x05]), (0x92, &[0x03, 0x00, 0x60, 0x3C, 0x24, 0x1E, 0x62, 0x80, 0x1E]), (0x9E, &[0x81]),
    (0xA6, &[0x07]), (0xAC, &[0xBF]),
];
/// The gamma of the washed-out picture that any other values give.
const UNTUNED_GAMMA: f32 = 3.0;

// The values at which a control changes nothing, and the output levels for each count of brightness.
const UNIT_CONTRAST: f32 = 32.0;
const UNIT_SATURATION: f32 = 64.0;
const UNIT_HUE: f32 = 128.0;
const BRIGHTNESS_STEP: f32 = 0.5;

/// The share of a frame's time in which pixels are sent. The rest is vertical blanking.
const ACTIVE_SHARE: f64 = 480.0 / 510.0;
/// The highest frame rates that give good pictures.
const MAX_VGA_RATE: f64 = 60.0;
const MAX_QVGA_RATE: f64 = 187.5;

/// The two clocks that the bridge is known to supply.
#[derive(Clone, Copy, PartialEq)]
pub enum InputClock {
    Slow,
    Fast,
}

/// The order of the bytes in a row.
#[derive(Clone, Copy, PartialEq)]
pub enum Samples {
    Yuyv,
    /// Green and red in even rows, blue and green in odd ones.
    Bayer,
}

/// What the sensor sends, or the bridge expects.
#[derive(Clone, Copy, PartialEq)]
pub struct Ov772xMode {
    pub width: usize,
    pub height: usize,
    pub samples: Samples,
}

impl Ov772xMode {
    pub fn row_size(self) -> usize {
        match self.samples {
            Samples::Yuyv => 2 * self.width,
            Samples::Bayer => self.width,
        }
    }

    pub fn frame_size(self) -> usize {
        self.row_size() * self.height
    }

    fn neutral_settings(self) -> SampleSettings {
        let sampling = match self.samples {
            Samples::Yuyv => Sampling::Yuyv { is_full_range: true },
            Samples::Bayer => Sampling::Plane(Some([[1, 0], [2, 1]])),
        };
        SampleSettings::neutral((self.width, self.height), sampling)
    }
}

/// The sensor as it is mounted in the Eye: upside down.
pub struct Ov772x {
    registers: Ov772xRegisters,
    /// The register that the bus reaches.
    pointer: u8,
    response: ColourResponse,
    view: View,
    optics: Optics,
    sampler: Sampler,
    lines: DataLines,
    clock: InputClock,
    frame: u64,
    /// How much of the current frame's time has passed, from 0 to 1.
    phase: f64,
}

impl Ov772x {
    pub fn new(spec: &SimSpec, scene: Arc<Scene>) -> Self {
        Self {
            registers: reset_values(),
            pointer: 0,
            response: ColourResponse::of_unit(spec.seed),
            view: View::new(scene),
            optics: Optics::new(spec, Shutter::Rolling),
            sampler: Sampler::new(spec.seed),
            lines: DataLines::new(&spec.faults.lines),
            clock: InputClock::Slow,
            frame: 0,
            phase: 0.0,
        }
    }

    /// Lets time pass, and tells whether a frame began.
    pub fn run(&mut self, time: Duration, clock: InputClock) -> bool {
        self.clock = clock;
        let phase = self.phase + time.as_secs_f64() * self.frame_rate();
        let frames = phase as u64;
        self.phase = phase.fract();
        self.frame = self.frame.wrapping_add(frames);
        for _ in 0..u128::from(frames).min(FRAMES_TO_REST) {
            self.exposure().regulate(&mut self.registers, self.view.mean_light());
        }
        frames > 0
    }

    /// How much of the current picture has been sent, from 0 to 1.
    pub fn readout_progress(&self) -> f64 {
        (self.phase / ACTIVE_SHARE).min(1.0)
    }

    /// `None` if the registers make none of the four known modes, or no pixel clock reaches the bridge.
    pub fn mode(&self) -> Option<Ov772xMode> {
        let (width, height, window) =
            if self.is_qvga() { (320, 240, QVGA_WINDOW) } else { (640, 480, VGA_WINDOW) };
        if WINDOW.map(|address| self.registers[address]) != window || !self.lines.have_clock() {
            return None;
        }
        let samples = match (self.registers[COM7] & COM7_FORMAT, self.registers[DSP_CTRL4]) {
            (0, 0x00) => Samples::Yuyv,
            (1, 0x02) => Samples::Bayer,
            _ => return None,
        };
        Some(Ov772xMode { width, height, samples })
    }

    /// How many bytes of each frame reach the bridge.
    pub fn bytes_sent(&self, mode: Ov772xMode) -> usize {
        self.lines.rows_sent(mode.height) * mode.row_size()
    }

    /// The samples of the current frame, as the bridge gets them. Only this call costs real time.
    pub fn picture(&mut self, mode: Ov772xMode) -> Vec<u8> {
        let size = (mode.width as u32, mode.height as u32);
        let (scan, settings) = if self.shows_bars() {
            (colour_bars(size), mode.neutral_settings())
        } else {
            (self.optics.pass(self.view.at_frame(self.frame, size), self.frame), self.picture_settings(mode))
        };
        let mut samples = self.sampler.sample(scan, settings);
        if self.frame_rate() > if self.is_qvga() { MAX_QVGA_RATE } else { MAX_VGA_RATE } {
            samples[mode.frame_size() * 3 / 4..].fill(0);
        }
        self.lines.carry_samples(&mut samples, mode.samples == Samples::Bayer);
        samples
    }

    pub fn changes(&self) -> Bank {
        Bank::difference(&self.registers, &reset_values())
    }

    pub fn restore(&mut self, changes: &[(u8, u8)]) {
        for &(address, value) in changes {
            self.store(address.into(), value);
        }
    }

    fn store(&mut self, address: usize, value: u8) {
        if address == COM7 && value & COM7_RESET != 0 {
            self.registers = reset_values();
        } else if !is_identity(address) {
            self.registers[address] = value;
        }
    }

    fn is_set(&self, address: usize, bit: u8) -> bool {
        self.registers[address] & bit != 0
    }

    fn shows_bars(&self) -> bool {
        self.is_set(COM3, COM3_COLOUR_BARS) || self.is_set(DSP_CTRL3, DSP_CTRL3_COLOUR_BARS)
    }

    fn is_qvga(&self) -> bool {
        self.is_set(COM7, COM7_QVGA)
    }

    fn is_tuned(&self) -> bool {
        TUNING.iter().all(|&(first, values)| self.registers[first..].starts_with(values))
    }

    /// In frames a second.
    fn frame_rate(&self) -> f64 {
        let multiplier = [1, 4, 6, 8][usize::from(self.registers[COM4] >> 6)];
        let divider = (self.registers[CLKRC] & CLKRC_DIVIDER) + 1;
        let base_rate = match (self.clock, self.is_qvga(), multiplier, divider) {
            // The two rates that drivers state and the formula misses.
            (InputClock::Fast, true, 8, 3) => return 137.0,
            (InputClock::Fast, true, 8, 2) => return 205.0,
            (InputClock::Slow, false, ..) => 15.0,
            (InputClock::Fast, false, ..) => 25.0,
            (InputClock::Slow, true, ..) => 37.5,
            (InputClock::Fast, true, ..) => 62.5,
        };
        base_rate * f64::from(multiplier) / f64::from(divider)
    }

    fn exposure(&self) -> Ov772xExposure {
        Ov772xExposure::new(&self.response, self.frame_rate())
    }

    fn picture_settings(&self, mode: Ov772xMode) -> SampleSettings {
        let number = |address: usize| f32::from(self.registers[address]);
        let mut image_settings = ImageSettings {
            gains: self.exposure().gains(&self.registers),
            gamma: if self.is_tuned() { 1.0 } else { UNTUNED_GAMMA },
            noise: exposure::gain(&self.registers).sqrt(),
            mirror: !self.is_set(COM3, COM3_MIRROR),
            flip: !self.is_set(COM3, COM3_FLIP),
            ..ImageSettings::NONE
        };
        if mode.samples == Samples::Yuyv {
            image_settings.contrast = number(CONTRAST) / UNIT_CONTRAST;
            image_settings.lift = number(BRIGHTNESS) * BRIGHTNESS_STEP;
        }
        let cosine = number(HUE_COSINE) / UNIT_HUE;
        let sine = number(HUE_SINE) / if self.is_set(SIGNS, NEGATIVE_HUE) { -UNIT_HUE } else { UNIT_HUE };
        let [u_gain, v_gain] = [U_SATURATION, V_SATURATION].map(|address| number(address) / UNIT_SATURATION);
        let chroma_matrix = [[u_gain * cosine, -u_gain * sine], [v_gain * sine, v_gain * cosine]];
        SampleSettings { image_settings, chroma_matrix, ..mode.neutral_settings() }
    }
}

impl I2cPeripheral for Ov772x {
    fn address(&self) -> u8 {
        BUS_ADDRESS
    }

    fn select(&mut self, index: u8) {
        self.pointer = index;
    }

    fn write_selected(&mut self, value: u8) {
        if !exposure::is_regulated(&self.registers, self.pointer.into()) {
            self.store(self.pointer.into(), value);
        }
    }

    fn read_selected(&self) -> u8 {
        self.registers[usize::from(self.pointer)]
    }

    fn selects_identity(&self) -> bool {
        is_identity(self.pointer.into())
    }
}

/// Behind another bridge, the sensor is mounted upright.
impl BridgedSensor for Ov772x {
    fn set_up(&mut self) {
        self.registers = reset_values();
        exposure::fit_to_scene(&mut self.registers);
    }

    fn next_effects(&mut self) -> SensorEffects {
        self.exposure().regulate(&mut self.registers, self.view.mean_light());
        SensorEffects {
            is_running: true,
            mirror: self.is_set(COM3, COM3_MIRROR),
            flip: self.is_set(COM3, COM3_FLIP),
            test_pattern: self.shows_bars(),
            light: self.exposure().gains(&self.registers)[1] / self.response.0[1],
        }
    }

    fn stored(&self) -> BTreeMap<u16, u8> {
        (0..).zip(self.registers).collect()
    }

    fn load(&mut self, address: u16, value: u8) -> bool {
        u8::try_from(address).map(|address| self.store(address.into(), value)).is_ok()
    }
}

fn is_identity(address: usize) -> bool {
    IDENTITY.iter().any(|&(identity, _)| identity == address)
}

fn reset_values() -> Ov772xRegisters {
    let mut registers = [0; 256];
    for &(address, value) in IDENTITY.iter().chain(RESET_VALUES) {
        registers[address] = value;
    }
    registers
}
