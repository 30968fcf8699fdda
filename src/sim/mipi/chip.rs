//! The sensor itself: its power, its registers, and the frames after which a write takes effect.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::parts::{Delays, Loops, MipiSensor, Pattern, SENSORS, TestPatterns};
use super::registers::MipiRegisters;
use crate::sim::sensor::{
    BridgedSensor, ColourResponse, I2cPeripheral, SensorEffects, TARGET_LIGHT, approach,
};

/// What the default exposure makes of the scene's white. It leaves room for the lamp's tint and for any unit's tolerance.
const DEFAULT_LEVEL: f32 = 0.75;
pub const UNIT_DIGITAL_GAIN: u32 = 256;
const UNIT_BALANCE: u32 = 1024;
const MAX_BALANCE: u32 = 4095;

/// What the registers say at the start of a frame.
#[derive(Clone, Copy)]
struct Latched {
    frame_length: u32,
    exposure: u32,
    gain: f32,
}

/// All that decides one frame's picture, so that it can be drawn later, or never.
#[derive(Clone, Copy)]
pub struct FrameSettings {
    pub duration: Duration,
    /// `None` if the sensor has no registers for it.
    pub size: Option<[u32; 2]>,
    /// What the scene's full red, green and blue give, as shares of the range above black.
    pub levels: [f32; 3],
    pub gain: f32,
    pub flips: [bool; 2],
    pub pattern: Option<Pattern>,
    pub solid_colour: [u32; 3],
}

/// A sensor with 16-bit register addresses.
pub struct SensorChip {
    part: &'static MipiSensor,
    pub registers: MipiRegisters,
    pointer: u16,
    is_powered: bool,
    /// After a write to this register it is as if off, until its power is switched again.
    pub hangs_on: Option<u16>,
    response: [f32; 3],
    pub mean_light: f32,
    /// Of the latest frames, the newest first.
    history: VecDeque<Latched>,
}

impl SensorChip {
    pub fn new(part: &'static MipiSensor, seed: u64, mean_light: f32) -> Self {
        let ColourResponse(response) = ColourResponse::of_unit(seed);
        Self {
            part,
            registers: MipiRegisters::default(),
            pointer: 0,
            is_powered: false,
            hangs_on: None,
            response: if part.mosaic.is_some() { response } else { [response[1]; 3] },
            mean_light,
            history: VecDeque::new(),
        }
    }

    /// The sensor of that name, for a bridge that shows the default exposure's picture at full level.
    pub fn for_a_bridge(name: &str, seed: u64, mean_light: f32) -> Option<Self> {
        let part = SENSORS.iter().find(|part| part.name == name)?;
        Some(Self::new(part, seed, mean_light / DEFAULT_LEVEL))
    }

    /// Switches the power. Switching it on or off resets every register.
    pub fn set_power(&mut self, is_on: bool) {
        self.is_powered = is_on;
        self.reset();
    }

    fn reset(&mut self) {
        let part = self.part;
        self.history.clear();
        self.registers = MipiRegisters::default();
        let (run, value) = part.run;
        self.registers.set(run, value ^ 1);
        self.registers.set(part.exposure.field, part.exposure.default);
        if let Some((field, _)) = part.digital_gain {
            self.registers.set(field, UNIT_DIGITAL_GAIN);
        }
        for field in part.loops.iter().flat_map(|loops| loops.balance) {
            self.registers.set(field, UNIT_BALANCE);
        }
    }

    fn is_running(&self) -> bool {
        let (run, value) = self.part.run;
        self.is_powered && self.registers.get(run) == value
    }

    /// Begins a frame, unless the sensor is off or in standby.
    pub fn start_frame(&mut self) -> Option<FrameSettings> {
        if !self.is_running() {
            self.history.clear();
            return None;
        }
        let part = self.part;
        if let Some(loops) = &part.loops {
            self.regulate(loops);
        }
        self.history.push_front(self.latch());
        self.history.truncate(Delays::MAX);
        let delayed = |frames: usize| self.history[frames.min(self.history.len()) - 1];
        let gain = delayed(part.delays.gain).gain;
        let level = self.level_per_line() * delayed(part.delays.exposure).exposure as f32 * gain;
        let pixels =
            u64::from(delayed(part.delays.blanking).frame_length) * u64::from(part.clocks.line_length);

        let registers = &self.registers;
        let balance = part
            .loops
            .as_ref()
            .map_or([UNIT_BALANCE; 3], |loops| loops.balance.map(|field| registers.get(field)));
        let [mirror, flip] = part.flips.fields.map(|field| registers.is_set(field));
        let TestPatterns { field, menu, colour } = part.test_pattern;
        let item = menu.iter().find(|item| item.2 == registers.get(field));
        Some(FrameSettings {
            duration: Duration::from_secs(pixels) / part.clocks.pixel_rate,
            size: part.output_size.map(|fields| fields.map(|field| registers.get(field))),
            levels: [0, 1, 2].map(|channel| {
                level * self.response[channel] * balance[channel] as f32 / UNIT_BALANCE as f32
            }),
            gain,
            flips: [mirror != part.flips.is_mirrored, flip],
            pattern: item.and_then(|item| item.3),
            solid_colour: colour.map_or([0; 3], |fields| fields.map(|field| registers.get(field))),
        })
    }

    fn level_per_line(&self) -> f32 {
        DEFAULT_LEVEL / self.part.exposure.default as f32
    }

    fn latch(&self) -> Latched {
        let (part, registers) = (self.part, &self.registers);
        let height = part.output_size.map_or(0, |[_, height]| registers.get(height));
        let frame_length = registers.get(part.frame_length).max(height + part.clocks.min_blanking);
        let exposure = part.exposure.convert(registers.get(part.exposure.field), frame_length);
        let digital = part.digital_gain.map_or(UNIT_DIGITAL_GAIN, |(field, _)| registers.get(field));
        let analogue = (part.gain.factor)(registers.get(part.gain.field) as f32);
        Latched {
            frame_length,
            exposure: exposure.min(frame_length - part.exposure.margin),
            gain: analogue * digital as f32 / UNIT_DIGITAL_GAIN as f32,
        }
    }

    /// One frame's step of each loop that is switched on. Exposure comes before gain, which costs noise.
    fn regulate(&mut self, loops: &Loops) {
        let MipiSensor { exposure, gain, .. } = self.part;
        let now = self.latch();
        let ideal =
            TARGET_LIGHT / (self.mean_light.max(f32::EPSILON) * self.level_per_line() * self.response[1]);
        let wanted = approach(now.exposure.max(1) as f32 * now.gain, ideal);
        let registers = &mut self.registers;
        let is_exposure_free = !registers.is_set(loops.manual_exposure);
        let longest = if is_exposure_free { now.frame_length - exposure.margin } else { now.exposure };
        if !registers.is_set(loops.manual_gain) {
            let is_enough = |code: &u32| (gain.factor)(*code as f32) * longest as f32 >= wanted;
            registers.set(gain.field, (gain.least_useful()..gain.max).find(is_enough).unwrap_or(gain.max));
        }
        if is_exposure_free {
            let lines = wanted / (gain.factor)(registers.get(gain.field) as f32);
            registers.set(exposure.field, (lines.round() as u32).clamp(1, longest));
        }
        if !registers.is_set(loops.manual_balance) {
            for (field, response) in loops.balance.into_iter().zip(self.response) {
                let ideal = UNIT_BALANCE as f32 * self.response[1] / response;
                let next = approach(registers.get(field).max(1) as f32, ideal);
                registers.set(field, (next.round() as u32).min(MAX_BALANCE));
            }
        }
    }

    /// Whether a running loop owns the selected register, so that a write to it is lost.
    fn selects_regulated(&self) -> bool {
        let Some(loops) = &self.part.loops else { return false };
        let owned =
            [(self.part.exposure.field, loops.manual_exposure), (self.part.gain.field, loops.manual_gain)];
        let mut owned = owned.into_iter().chain(loops.balance.map(|field| (field, loops.manual_balance)));
        owned.any(|(field, manual)| field.covers(self.pointer) && !self.registers.is_set(manual))
    }

    fn selected_identity(&self) -> Option<u8> {
        let is_hidden = self.part.hides_identity_in_standby && !self.is_running();
        let entry = self.part.identity.iter().find(|entry| entry.0 == self.pointer)?;
        Some(if is_hidden { 0 } else { entry.1 })
    }
}

impl I2cPeripheral for SensorChip {
    fn address(&self) -> u8 {
        self.part.address
    }

    fn is_powered(&self) -> bool {
        self.is_powered
    }

    fn select(&mut self, index: u8) {
        self.pointer = self.pointer << 8 | u16::from(index);
    }

    fn write_selected(&mut self, value: u8) {
        self.is_powered &= self.hangs_on != Some(self.pointer);
        if !self.selects_regulated() {
            self.registers.0.insert(self.pointer, value);
        }
        if self.part.reset.is_some_and(|field| self.registers.is_set(field)) {
            self.reset();
        }
    }

    fn read_selected(&self) -> u8 {
        self.selected_identity().unwrap_or_else(|| self.registers.byte(self.pointer))
    }

    fn selects_identity(&self) -> bool {
        self.selected_identity().is_some()
    }

    fn select_next(&mut self) -> bool {
        self.pointer = self.pointer.wrapping_add(1);
        true
    }
}

impl BridgedSensor for SensorChip {
    fn index_bytes(&self) -> usize {
        2
    }

    fn set_up(&mut self) {
        self.set_power(true);
        let (part, registers) = (self.part, &mut self.registers);
        let frame_length = part.default_frame_length(part.modes[0][1]);
        let gain = part.gain.least_useful();
        let lines = (part.exposure.default as f32 / (part.gain.factor)(gain as f32)).round() as u32;
        let size = part.output_size.into_iter().flatten().zip(part.modes[0]);
        let loops = part.loops.iter().flat_map(|loops| {
            [loops.manual_exposure, loops.manual_gain, loops.manual_balance].map(|field| (field, 1))
        });
        let others = [
            (part.frame_length, frame_length),
            (part.exposure.field, part.exposure.convert(lines, frame_length)),
            (part.gain.field, gain),
            (part.flips.fields[0], part.flips.is_mirrored.into()),
            (part.test_pattern.field, part.test_pattern.menu[0].2),
            part.run,
        ];
        for (field, value) in size.chain(loops).chain(others) {
            registers.set(field, value);
        }
    }

    fn next_effects(&mut self) -> SensorEffects {
        self.start_frame().map_or(SensorEffects::STOPPED, |shot| SensorEffects {
            is_running: true,
            mirror: shot.flips[0],
            flip: shot.flips[1],
            test_pattern: shot.pattern.is_some(),
            light: shot.levels[1] / self.response[1] / DEFAULT_LEVEL,
        })
    }

    fn stored(&self) -> BTreeMap<u16, u8> {
        self.registers.0.clone()
    }

    fn load(&mut self, address: u16, value: u8) -> bool {
        self.registers.0.insert(address, value);
        true
    }
}
