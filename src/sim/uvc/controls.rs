//! The standard controls of the camera terminal and the processing unit: their ranges, values and requests.

use anyhow::{Result, ensure};

use super::bridge::{READABLE, RequestError, WRITABLE};
use super::request::ClassRequest;
use crate::sim::state::Bank;
use Control::*;
use UnitKind::*;

/// Further bits of the answer to GET_INFO.
const DISABLED: u8 = 0x04;
const CHANGES_BY_ITSELF: u8 = 0x08;

pub const MANUAL: i32 = 1;
const APERTURE_PRIORITY: i32 = 8;

/// The two kinds of unit that have standard controls.
#[derive(Clone, Copy, PartialEq)]
pub enum UnitKind {
    Camera,
    Processing,
}

/// A standard control, in the order of `RULES`.
#[derive(Clone, Copy, PartialEq)]
pub enum Control {
    ExposureMode,
    MaySlowDown,
    Exposure,
    Focus,
    AutoFocus,
    Iris,
    Zoom,
    PanTilt,
    Roll,
    Privacy,
    Backlight,
    Brightness,
    Contrast,
    Gain,
    Mains,
    Hue,
    Saturation,
    Sharpness,
    Gamma,
    Temperature,
    AutoTemperature,
    BlueRed,
    AutoBlueRed,
    AutoHue,
}

/// Where a control is, and what it takes.
pub struct ControlRule {
    pub control: Control,
    unit: UnitKind,
    selector: u8,
    pub bit: u8,
    /// The bytes of each number, and how many numbers there are.
    shape: (usize, usize),
    least: i32,
    most: i32,
    step: i32,
    default: i32,
}

const fn rule(
    control: Control,
    unit: UnitKind,
    place: [u8; 2],
    shape: (usize, usize),
    range: [i32; 4],
) -> ControlRule {
    let ([selector, bit], [least, most, step, default]) = (place, range);
    ControlRule { control, unit, selector, bit, shape, least, most, step, default }
}

#[rustfmt::skip]
const RULES: [ControlRule; 24] = [
    rule(ExposureMode,    Camera,     [0x02, 1],  (1, 1), [MANUAL, APERTURE_PRIORITY, MANUAL | APERTURE_PRIORITY, APERTURE_PRIORITY]),
    rule(MaySlowDown,     Camera,     [0x03, 2],  (1, 1), [0, 1, 1, 0]),
    rule(Exposure,        Camera,     [0x04, 3],  (4, 1), [1, 5000, 1, 156]),
    rule(Focus,           Camera,     [0x06, 5],  (2, 1), [0, 250, 5, 100]),
    rule(AutoFocus,       Camera,     [0x08, 17], (1, 1), [0, 1, 1, 1]),
    rule(Iris,            Camera,     [0x09, 7],  (2, 1), [140, 1600, 10, 280]),
    rule(Zoom,            Camera,     [0x0B, 9],  (2, 1), [100, 400, 1, 100]),
    rule(PanTilt,         Camera,     [0x0D, 11], (4, 2), [-36000, 36000, 3600, 0]),
    rule(Roll,            Camera,     [0x0F, 13], (2, 1), [-180, 180, 1, 0]),
    rule(Privacy,         Camera,     [0x11, 18], (1, 1), [0, 1, 1, 0]),
    rule(Backlight,       Processing, [0x01, 8],  (2, 1), [0, 2, 1, 0]),
    rule(Brightness,      Processing, [0x02, 0],  (2, 1), [-64, 64, 1, 0]),
    rule(Contrast,        Processing, [0x03, 1],  (2, 1), [0, 64, 1, 32]),
    rule(Gain,            Processing, [0x04, 9],  (2, 1), [0, 100, 1, 0]),
    rule(Mains,           Processing, [0x05, 10], (1, 1), [0, 2, 1, 1]),
    rule(Hue,             Processing, [0x06, 2],  (2, 1), [-18000, 18000, 100, 0]),
    rule(Saturation,      Processing, [0x07, 3],  (2, 1), [0, 128, 1, 64]),
    rule(Sharpness,       Processing, [0x08, 4],  (2, 1), [0, 6, 1, 3]),
    rule(Gamma,           Processing, [0x09, 5],  (2, 1), [50, 300, 1, 100]),
    rule(Temperature,     Processing, [0x0A, 6],  (2, 1), [2800, 6500, 10, 5000]),
    rule(AutoTemperature, Processing, [0x0B, 12], (1, 1), [0, 1, 1, 1]),
    rule(BlueRed,         Processing, [0x0C, 7],  (2, 2), [64, 1023, 1, 256]),
    rule(AutoBlueRed,     Processing, [0x0D, 13], (1, 1), [0, 1, 1, 1]),
    rule(AutoHue,         Processing, [0x10, 11], (1, 1), [0, 1, 1, 0]),
];

/// The controls that the made-up camera has. Linux gives both automatic white balances one name, so it has only one.
pub fn bitmap(unit: UnitKind, has_colour_temperature: bool) -> u32 {
    let has = |control| match control {
        Iris | Roll | Privacy | AutoHue => false,
        Temperature | AutoTemperature => has_colour_temperature,
        BlueRed | AutoBlueRed => !has_colour_temperature,
        _ => true,
    };
    RULES.iter().filter(|rule| rule.unit == unit && has(rule.control)).map(|rule| 1 << rule.bit).sum()
}

impl Control {
    pub fn default_value(self) -> i32 {
        RULES[self as usize].default
    }
}

impl ControlRule {
    pub fn find(unit: UnitKind, selector: u8) -> Option<&'static Self> {
        RULES.iter().find(|rule| (rule.unit, rule.selector) == (unit, selector))
    }

    fn length(&self) -> usize {
        self.shape.0 * self.shape.1
    }

    fn encode(&self, numbers: [i32; 2]) -> Vec<u8> {
        let (size, count) = self.shape;
        numbers[..count].iter().flat_map(|number| number.to_le_bytes().into_iter().take(size)).collect()
    }

    /// `data` has the control's length.
    fn decode(&self, data: &[u8]) -> Result<[i32; 2], RequestError> {
        let mut numbers = [self.default; 2];
        for (number, bytes) in numbers.iter_mut().zip(data.chunks(self.shape.0)) {
            let is_negative = self.least < 0 && bytes[bytes.len() - 1] >= 0x80;
            *number =
                bytes.iter().rev().fold(-i32::from(is_negative), |high, &byte| high << 8 | i32::from(byte));
            if !(self.least..=self.most).contains(number) {
                return Err(RequestError::OutOfRange);
            }
            let is_allowed = match self.control {
                ExposureMode => [MANUAL, APERTURE_PRIORITY].contains(number),
                _ => (*number - self.least) % self.step == 0,
            };
            if !is_allowed {
                return Err(RequestError::NotAllowed);
            }
        }
        Ok(numbers)
    }

    fn key(&self, place: usize) -> u16 {
        (self.unit as u16) << 12 | u16::from(self.selector) << 4 | place as u16
    }
}

/// The values of the standard controls. A camera with two functions has one set for both.
pub struct StandardControls {
    values: [[i32; 2]; RULES.len()],
    /// Whether the descriptors announce each one.
    present: [bool; RULES.len()],
}

impl StandardControls {
    pub fn new(is_present: impl Fn(UnitKind, u8) -> bool) -> Self {
        Self {
            values: RULES.each_ref().map(|rule| [rule.default; 2]),
            present: RULES.each_ref().map(|rule| is_present(rule.unit, rule.bit)),
        }
    }

    pub fn has(&self, control: Control) -> bool {
        self.present[control as usize]
    }

    pub fn get(&self, control: Control) -> i32 {
        self.pair(control)[0]
    }

    pub fn pair(&self, control: Control) -> [i32; 2] {
        self.values[control as usize]
    }

    /// What the firmware itself does: the nearest values that the control can hold.
    pub fn put(&mut self, control: Control, numbers: [f32; 2]) {
        let ControlRule { least, most, step, .. } = RULES[control as usize];
        let nearest = |number: f32| {
            least
                + ((number.clamp(least as f32, most as f32) - least as f32) / step as f32).round() as i32
                    * step
        };
        self.values[control as usize] = numbers.map(nearest);
    }

    /// Whether an automatic mode owns the value now.
    pub fn is_automatic(&self, control: Control) -> bool {
        let Some(owner) = self.owner(control) else { return false };
        self.get(owner) != if owner == ExposureMode { MANUAL } else { 0 }
    }

    fn owner(&self, control: Control) -> Option<Control> {
        let owner = match control {
            Exposure => ExposureMode,
            Focus => AutoFocus,
            Temperature => AutoTemperature,
            BlueRed => AutoBlueRed,
            Hue => AutoHue,
            _ => return None,
        };
        self.has(owner).then_some(owner)
    }

    /// Returns the reply, which for SET_CUR is empty.
    pub fn answer(
        &mut self,
        rule: &ControlRule,
        request: ClassRequest,
        data: &[u8],
    ) -> Result<Vec<u8>, RequestError> {
        let control = rule.control;
        let number = |number| Ok(rule.encode([number; 2]));
        request.check_length(data, rule.length())?;
        match request {
            ClassRequest::Set if self.is_automatic(control) => Err(RequestError::WrongState),
            ClassRequest::Set => {
                self.values[control as usize] = rule.decode(data)?;
                Ok(Vec::new())
            }
            ClassRequest::Current => Ok(rule.encode(self.pair(control))),
            ClassRequest::Least | ClassRequest::Most if control == ExposureMode => {
                Err(RequestError::NoRequest)
            }
            ClassRequest::Least => number(rule.least),
            ClassRequest::Most => number(rule.most),
            ClassRequest::Step => number(rule.step),
            ClassRequest::Default => number(rule.default),
            ClassRequest::Length => Ok((rule.length() as u16).to_le_bytes().into()),
            ClassRequest::Info => {
                let owned = if self.owner(control).is_some() { CHANGES_BY_ITSELF } else { 0 };
                Ok(vec![READABLE | WRITABLE | owned | if self.is_automatic(control) { DISABLED } else { 0 }])
            }
        }
    }

    /// The bytes of each control that differs from its default, by unit, selector and place.
    pub fn save(&self) -> Bank {
        let changed = RULES
            .iter()
            .filter(|rule| rule.encode(self.pair(rule.control)) != rule.encode([rule.default; 2]));
        let entries = |rule: &'static ControlRule| {
            let bytes = rule.encode(self.pair(rule.control)).into_iter().enumerate();
            bytes.map(move |(place, byte)| (rule.key(place), byte.into()))
        };
        changed.flat_map(entries).collect()
    }

    pub fn restore(&mut self, bank: &Bank) -> Result<()> {
        let mut entries: std::collections::BTreeMap<u16, u8> = bank.entries()?.into_iter().collect();
        for rule in &RULES {
            let bytes = rule.encode([rule.default; 2]).into_iter().enumerate();
            let bytes: Vec<u8> =
                bytes.map(|(place, byte)| entries.remove(&rule.key(place)).unwrap_or(byte)).collect();
            let Ok(numbers) = rule.decode(&bytes) else {
                anyhow::bail!("the control at {:#06X} cannot have that value", rule.key(0));
            };
            self.values[rule.control as usize] = numbers;
        }
        ensure!(entries.is_empty(), "it has a control that the camera lacks");
        Ok(())
    }
}
