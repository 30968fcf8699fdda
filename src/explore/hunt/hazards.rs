//! Why a bit must not be flipped.

use std::sync::Arc;

use crate::camera::Camera;
use crate::error::message;
use crate::notation::Name;
use crate::profile::{Attribute, Board, Direction, Register, Space, Target};
use crate::registers::Behaviour;

const RESETS: &str = "it resets something";

/// An unfinished profile may lack attributes, so a register or field with one of these words in its name is left out too.
const HAZARD_WORDS: [(&[&str], &str); 4] = [
    (&["RESET", "RESETS", "RST"], "its name suggests a reset"),
    (&["OTP", "OTPM", "EFUSE", "NVM"], "its name suggests one-time memory"),
    (&["I2C", "SCCB", "SLAVE"], "its name suggests the bus, or the chip's address on it"),
    (&["PAGE", "BANK"], "its name suggests a page selector"),
];

/// What a board's profiles say against flipping its bits.
pub struct Hazards<'a> {
    camera: &'a Camera,
    board: &'a Board,
    behaviour: Behaviour<'a>,
}

impl<'a> Hazards<'a> {
    pub fn of(camera: &'a Camera) -> Self {
        let board = camera.board();
        Self { camera, board, behaviour: Behaviour::of(board) }
    }

    /// Why all of `register` is left alone, if it is.
    pub fn of_register(&self, space: &Space, register: &Register) -> Option<String> {
        if let Some(reason) = self.of_place(space, register) {
            return Some(reason.into());
        }
        // A write to a part is one to the register that it lies in, and the other way round.
        let mut related = std::iter::once(register).chain(overlapping(space, register));
        if let Some(reason) = related.clone().find_map(|other| other.refuse.as_ref()).or(space.refusal()) {
            return Some(format!("the profile refuses it: {reason}"));
        }
        let selects = |other: &Register| {
            self.board.pages_of(&space.name).any(|(_, page)| page.selector.overlaps(other))
        };
        let reason = match register {
            _ if !register.allows(Direction::Write) => "it is read-only",
            _ if self.behaviour.belongs_to_a_bus(register) => "other registers are reached through it",
            _ if selects(register) => "it selects a page",
            _ if register.count.is_some() => "it is a list",
            _ => {
                let reached = self.camera.bus.check_reach(register, Direction::Write);
                let allowed = reached.and_then(|()| self.camera.bus.check_write(register, None));
                let reason = related.find_map(of_any_write).map(String::from);
                return reason.or(allowed.err().map(|error| message(&error)));
            }
        };
        Some(reason.into())
    }

    /// Why the register's space or address rules it out, if it does.
    fn of_place(&self, space: &Space, register: &Register) -> Option<&'static str> {
        let sensor = self
            .board
            .sensor
            .as_ref()
            .filter(|sensor| sensor.spaces.values().any(|own| own.name == space.name));
        let belongs_to_sensor = |address| sensor.is_some_and(|sensor| sensor.bus_address() == Some(address));
        if register.driver.is_some() {
            Some("it is a driver's control, which has values and no bits")
        } else if space.eeprom.is_some()
            || space.on_the_sensor_bus().is_some_and(|i2c| !belongs_to_sensor(i2c.address))
        {
            Some("it is another device on the bus")
        } else if self.board.is_blind_write(register)
            || register.name.is_none() && self.is_uvc_bridge_space(space)
        {
            Some("no profile says what a write there does, and it could erase a UVC camera's firmware")
        } else if self
            .parent_of(space)
            .is_some_and(|parent| parent.covering(register.address, Direction::Write).is_some())
        {
            Some("that address is on every page, and may select one")
        } else if register.name.is_none() && self.board.pages_of(&space.name).next().is_some() {
            Some("what that address is depends on the page; name the page's space")
        } else if register.name.is_none() && !space.is_writable(register.address) {
            Some("it has no name, and lies in no range that the profile states as `writable`")
        } else {
            None
        }
    }

    fn parent_of(&self, page: &Space) -> Option<&'a Space> {
        self.board.space(&page.page.as_ref()?.of).ok()
    }

    fn is_uvc_bridge_space(&self, space: &Space) -> bool {
        let bridge = &self.board.bridge;
        (bridge.is_for_uvc() || !bridge.units.is_empty()) && bridge.spaces.contains_key(&space.name)
    }

    /// Why one bit of a register that may be written is left alone, if it is.
    pub fn of_bit(&self, space: &Space, register: &Arc<Register>, bit: u32) -> Option<&'static str> {
        if self.is_uvc_bridge_space(space) && register.defined_bits() >> bit & 1 == 0 {
            return Some("no profile says what this bit of a UVC bridge does");
        }
        let place = register.place_of_bit(bit);
        let is_owned = self.behaviour.owner_of(register).is_some();
        std::iter::once(&**register).chain(overlapping(space, register)).find_map(|other| {
            let bit =
                (0..other.width).find(|&bit| other.count.is_none() && other.place_of_bit(bit) == place)?;
            let has = |attribute| other.bits_with(attribute) >> bit & 1 == 1;
            let fields = other.fields.iter().filter(|(_, field)| field.bits.mask() >> bit & 1 == 1);
            match other {
                _ if has(Attribute::Resets) => Some(RESETS),
                _ if has(Attribute::Trigger) => Some("it is a trigger"),
                _ if has(Attribute::ReadOnly) => Some("it is read-only"),
                // The hunt switches automatic loops off, so a bit that a loop owns is steady.
                _ if has(Attribute::Volatile) && !is_owned => Some("the chip changes it by itself"),
                _ => fields
                    .flat_map(|(name, field)| std::iter::once(name).chain(&field.also))
                    .find_map(suggested_by),
            }
        })
    }
}

/// Why any write to `register` is unsafe. All its bits are written together, so one unsafe bit is enough.
fn of_any_write(register: &Register) -> Option<&'static str> {
    match register {
        _ if register.bits_with(Attribute::Persistent) != 0 => Some("a write to it outlasts the power"),
        _ if register.is(Attribute::Resets) => Some(RESETS),
        _ if register.is(Attribute::Trigger) || register.is(Attribute::Port) => Some("it is a trigger"),
        _ if register.bits_with(Attribute::ReadEffect) != 0 => Some("reading it has an effect"),
        _ if register.is(Attribute::OnRequest) => Some("it is not always there"),
        _ => register.name.iter().chain(&register.also).find_map(suggested_by),
    }
}

fn suggested_by(name: &Name) -> Option<&'static str> {
    let words = || name.as_str().split('_').map(|word| word.trim_end_matches(|c: char| c.is_ascii_digit()));
    let has = |hazardous: &&str| words().any(|word| word.eq_ignore_ascii_case(hazardous));
    HAZARD_WORDS.iter().find(|(hazardous, _)| hazardous.iter().any(has)).map(|&(_, reason)| reason)
}

fn overlapping<'s>(space: &'s Space, register: &'s Register) -> impl Iterator<Item = &'s Register> + Clone {
    let all = space.registers.values().map(|other| &**other);
    all.filter(|other| other.overlaps(register) && other.allows(Direction::Write))
}

/// Why a bit is left alone while its register holds `value`, if it is.
pub fn of_value(board: &Board, register: &Arc<Register>, value: u32, bit: u32) -> Option<&'static str> {
    let whole = Target::from(register.clone());
    let fields = register.fields.iter().filter(|(_, field)| field.bits.mask() >> bit & 1 == 1);
    let mut targets = fields.filter_map(|(name, _)| whole.with_field(name)).chain([whole.clone()]);
    if targets.any(|target| target.encode(&target.value_in(&[value ^ 1 << bit])).is_err()) {
        return Some("the flipped value is outside the profile's range");
    }
    // Many sensors let their address be changed, after which they cannot be told to change it back.
    let address = board.space(&register.space).ok()?.via.i2c?.address;
    let seven_bits = u32::from(address.0);
    let may_be_the_address =
        register.name.is_none() && [seven_bits, seven_bits << 1, seven_bits << 1 | 1].contains(&value);
    may_be_the_address
        .then_some("it holds the chip's own bus address, and so may set that; give it a name if it does not")
}
