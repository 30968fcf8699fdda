//! The controls that the SAA8116's firmware offers in place of registers, as Linux's `pwc` uses them.

use anyhow::{Result, ensure};

use crate::sim::state::Bank;

/// Controls are known by the high byte of wValue, which no two groups share.
const SELECTORS: usize = 0x40;

pub const GAIN_IN_USE: u8 = 0x05;
pub const SHUTTER_IN_USE: u8 = 0x06;
pub const RED_IN_USE: u8 = 0x07;
pub const BLUE_IN_USE: u8 = 0x08;
pub const WHITE_BALANCE: u8 = 0x10;
const BALANCE_SPEED: u8 = 0x11;
const BALANCE_DELAY: u8 = 0x12;
const RED_GAIN: u8 = 0x13;
const BLUE_GAIN: u8 = 0x14;
pub const COLOUR: u8 = 0x15;
pub const SATURATION: u8 = 0x16;
pub const MANUAL_EXPOSURE: u8 = 0x20;
const GAIN: u8 = 0x21;
const MANUAL_SHUTTER: u8 = 0x22;
const SHUTTER: u8 = 0x23;
pub const CONTOUR: u8 = 0x24;
pub const AUTO_CONTOUR: u8 = 0x25;
pub const BACKLIGHT: u8 = 0x26;
pub const CONTRAST: u8 = 0x27;
pub const NOISE_REDUCTION: u8 = 0x28;
const ANTI_FLICKER: u8 = 0x29;
pub const BRIGHTNESS: u8 = 0x2B;
pub const GAMMA: u8 = 0x2C;
pub const POWER_SAVE: u8 = 0x32;
const LED: u8 = 0x34;
const SENSOR_TYPE: u8 = 0x37;

const MANUAL_BALANCE: u16 = 3;
pub const AUTO_BALANCE: u16 = 4;
pub const MAX_GAIN_IN_USE: u16 = 0x9F;
const OFF: u16 = 0x00;
const ON: u16 = 0xFF;
const SONY_CCD: u16 = 0x20;

/// Each group of controls has its own pair of set and get requests.
#[derive(Clone, Copy, PartialEq)]
pub enum Group {
    Luminance,
    Chrominance,
    Status,
}

#[derive(Clone, Copy)]
enum Values {
    Between(u16, u16),
    /// A signed byte, up to this far from 0.
    Within(u8),
    Switch,
}

#[derive(Clone, Copy, PartialEq)]
enum ControlAccess {
    Both,
    ReadOnly,
    WriteOnly,
}

struct VendorControl {
    group: Group,
    selector: u8,
    bytes: usize,
    values: Values,
    factory: u16,
    access: ControlAccess,
}

#[rustfmt::skip]
const CONTROLS: [VendorControl; 26] = {
    use {ControlAccess::*, Group::*, Values::*};
    const fn control(group: Group, selector: u8, bytes: usize, values: Values, factory: u16, access: ControlAccess) -> VendorControl {
        VendorControl { group, selector, bytes, values, factory, access }
    }
    [
        control(Luminance,   MANUAL_EXPOSURE, 1, Switch,                      OFF,          Both),
        control(Luminance,   GAIN,            1, Between(0, 63),              31,           Both),
        control(Luminance,   MANUAL_SHUTTER,  1, Switch,                      OFF,          Both),
        control(Luminance,   SHUTTER,         2, Between(0, 255),             255,          Both),
        control(Luminance,   CONTOUR,         1, Between(0, 63),              31,           Both),
        control(Luminance,   AUTO_CONTOUR,    1, Switch,                      OFF,          Both),
        control(Luminance,   BACKLIGHT,       1, Switch,                      OFF,          Both),
        control(Luminance,   CONTRAST,        1, Between(0, 63),              31,           Both),
        control(Luminance,   NOISE_REDUCTION, 1, Between(0, 3),               2,            Both),
        control(Luminance,   ANTI_FLICKER,    1, Switch,                      OFF,          Both),
        control(Luminance,   BRIGHTNESS,      1, Between(0, 127),             63,           Both),
        control(Luminance,   GAMMA,           1, Between(0, 31),              15,           Both),
        control(Chrominance, WHITE_BALANCE,   1, Between(0, AUTO_BALANCE),    AUTO_BALANCE, Both),
        control(Chrominance, BALANCE_SPEED,   1, Between(1, 32),              1,            Both),
        control(Chrominance, BALANCE_DELAY,   1, Between(0, 63),              0,            Both),
        control(Chrominance, RED_GAIN,        1, Between(0, 255),             127,          Both),
        control(Chrominance, BLUE_GAIN,       1, Between(0, 255),             127,          Both),
        control(Chrominance, COLOUR,          1, Switch,                      ON,           Both),
        control(Chrominance, SATURATION,      1, Within(100),                 0,            Both),
        control(Status,      GAIN_IN_USE,     1, Between(0, MAX_GAIN_IN_USE), 0,            ReadOnly),
        control(Status,      SHUTTER_IN_USE,  2, Between(0, 255),             255,          ReadOnly),
        control(Status,      RED_IN_USE,      1, Between(0, 255),             127,          ReadOnly),
        control(Status,      BLUE_IN_USE,     1, Between(0, 255),             127,          ReadOnly),
        control(Status,      POWER_SAVE,      1, Switch,                      OFF,          WriteOnly),
        control(Status,      LED,             2, Between(0, u16::MAX),        0,            Both),
        control(Status,      SENSOR_TYPE,     1, Between(SONY_CCD, SONY_CCD), SONY_CCD,     ReadOnly),
    ]
};

/// The colour gains of the presets: incandescent, daylight and fluorescent.
const PRESETS: [(u16, u16); 3] = [(110, 155), (127, 127), (119, 143)];

impl VendorControl {
    fn find(group: Group, selector: u8, bytes: usize) -> Option<&'static Self> {
        CONTROLS.iter().find(|found| (found.group, found.selector, found.bytes) == (group, selector, bytes))
    }

    fn takes(&self, value: u16) -> bool {
        match self.values {
            Values::Between(least, most) => (least..=most).contains(&value),
            Values::Within(reach) => {
                u8::try_from(value).is_ok_and(|byte| byte.cast_signed().unsigned_abs() <= reach)
            }
            Values::Switch => value == OFF || value == ON,
        }
    }
}

/// The value of each control, by selector. Every value is within its control's range.
#[derive(Clone)]
pub struct Controls([u16; SELECTORS]);

impl Controls {
    pub fn factory() -> Self {
        let mut controls = Self([0; SELECTORS]);
        for control in &CONTROLS {
            controls.set(control.selector, control.factory);
        }
        controls
    }

    pub fn get(&self, selector: u8) -> u16 {
        self.0[usize::from(selector)]
    }

    pub fn is_on(&self, selector: u8) -> bool {
        self.get(selector) == ON
    }

    pub fn set(&mut self, selector: u8, value: u16) {
        self.0[usize::from(selector)] = value;
    }

    pub fn has_manual_shutter(&self) -> bool {
        self.is_on(MANUAL_EXPOSURE) || self.is_on(MANUAL_SHUTTER)
    }

    /// The host's request to get a control; `None` if it is refused.
    pub fn read(&self, group: Group, selector: u8, data: &mut [u8]) -> Option<()> {
        VendorControl::find(group, selector, data.len())
            .filter(|control| control.access != ControlAccess::WriteOnly)?;
        data.copy_from_slice(&self.get(selector).to_le_bytes()[..data.len()]);
        Some(())
    }

    /// The host's request to set a control; `None` if it is refused.
    pub fn write(&mut self, group: Group, selector: u8, data: &[u8]) -> Option<()> {
        let control = VendorControl::find(group, selector, data.len())?;
        let value = data.iter().rev().fold(0, |value, &byte| value << 8 | u16::from(byte));
        if control.access == ControlAccess::ReadOnly || !control.takes(value) {
            return None;
        }
        if !self.is_regulated(selector) {
            self.set(selector, value);
            self.use_manual_values();
        }
        Some(())
    }

    /// Takes over what counts as user settings: everything but the status group.
    pub fn copy_settings(&mut self, from: &Self) {
        for control in CONTROLS.iter().filter(|control| control.group != Group::Status) {
            self.set(control.selector, from.get(control.selector));
        }
        self.use_manual_values();
    }

    pub fn changes_from(&self, before: &Self) -> Bank {
        Bank::difference(&self.0, &before.0)
    }

    pub fn restore(&mut self, changes: &Bank) -> Result<()> {
        for (selector, value) in changes.entries::<u8, u16>()? {
            let possible =
                CONTROLS.iter().any(|control| control.selector == selector && control.takes(value));
            ensure!(possible, "no control {selector:#04X} takes {value:#04X}");
            self.set(selector, value);
        }
        self.use_manual_values();
        Ok(())
    }

    /// Whether an automatic loop or a preset overrides this manual value, so that writes to it are lost.
    fn is_regulated(&self, selector: u8) -> bool {
        match selector {
            GAIN => !self.is_on(MANUAL_EXPOSURE),
            SHUTTER => !self.has_manual_shutter(),
            RED_GAIN | BLUE_GAIN => self.get(WHITE_BALANCE) != MANUAL_BALANCE,
            _ => false,
        }
    }

    fn use_manual_values(&mut self) {
        let pairs = [
            (GAIN, GAIN_IN_USE),
            (SHUTTER, SHUTTER_IN_USE),
            (RED_GAIN, RED_IN_USE),
            (BLUE_GAIN, BLUE_IN_USE),
        ];
        for (manual, in_use) in pairs {
            if !self.is_regulated(manual) {
                self.set(in_use, self.get(manual));
            }
        }
        if let Some(&(red, blue)) = PRESETS.get(usize::from(self.get(WHITE_BALANCE))) {
            self.set(RED_IN_USE, red);
            self.set(BLUE_IN_USE, blue);
        }
    }
}
