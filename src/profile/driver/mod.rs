//! A kernel driver's controls, as the space `driver` of a board.
//!
//! Each control is a register whose address is its id, so all that works on registers works on controls.

mod common;
mod names;
mod values;

use std::sync::Arc;

use anyhow::Result;

pub use common::{EXPOSURE_ABSOLUTE, EXPOSURE_AUTO, loop_runs, restore_rank, switch_of, switches_a_loop};
pub use names::spelling as control_spelling;
pub use values::DriverValues;

use super::{Attribute, Board, Direction, Place, Profile, Register, Side, Space};
use crate::link::v4l2::{ControlInfo, ControlKind, ControlOwner};
use crate::notation::{Assignment, Destination, Expr, Map, Name, Path, Range};

/// The name of the space.
pub const DRIVER: &str = "driver";
/// Added to the address of a video node's control if the sensor has a control with the same id. No V4L2 id has this
/// bit.
const SHADOWED: u32 = 1 << 31;

impl Profile {
    /// A copy that has the driver's controls: as a space, and under the names that are common to all chips.
    pub fn with_driver_controls(self: &Arc<Self>, controls: &[ControlInfo]) -> Result<Arc<Self>> {
        if controls.is_empty() {
            return Ok(self.clone());
        }
        let mut registers = registers_of(controls);
        let (common, loops) = (common::controls(&registers)?, common::loops(&registers)?);
        for owned in loops.values().flat_map(|auto_loop| &auto_loop.owns) {
            // The loop changes this control by itself, but the driver flags it as volatile only while the loop runs.
            Arc::make_mut(&mut registers[&owned.path.parts()[1]]).is.push(Attribute::Volatile);
        }
        let mut space = Space::of_driver(registers);
        space.complete(&DRIVER.into(), false).map_err(|located| located.error)?;

        let mut profile = Self::clone(self);
        profile.spaces.insert(DRIVER.into(), space);
        for (name, control) in common {
            profile.controls.entry(name).or_insert(control);
        }
        profile.loops.extend(loops);
        Ok(profile.into())
    }
}

fn registers_of(controls: &[ControlInfo]) -> Map<Arc<Register>> {
    let mut sorted: Vec<_> = controls.iter().collect();
    // The sensor's come first, so that they get the plain names.
    sorted.sort_by_key(|info| info.owner != ControlOwner::Sensor);
    let mut registers = Map::<Arc<Register>>::new();
    for info in sorted {
        let at = |address| registers.values().find(|register| register.address == address);
        let address = match at(info.id).and_then(|register| register.driver.as_ref()) {
            None => info.id,
            // A video node may pass on its sensor's controls.
            Some(other) if **other == ControlInfo { owner: other.owner, ..info.clone() } => continue,
            Some(_) if at(info.id | SHADOWED).is_some() => continue,
            Some(_) => info.id | SHADOWED,
        };
        let (name, also) = names::of_control(info, |name| registers.contains_key(name));
        registers.insert(name, Register { address, also, ..register_of(info) }.into());
    }
    registers.sort_by(|_, one, _, other| one.address.cmp(&other.address));
    registers
}

/// A number's range is left open, since it moves with the mode and with other controls. A write checks it.
fn register_of(info: &ControlInfo) -> Register {
    let is_a_button = info.kind == ControlKind::Button;
    let is_a_compound = info.kind == ControlKind::Compound;
    let is_write_only = is_a_button || info.has(ControlInfo::WRITE_ONLY);
    let attributes = [
        (Attribute::ReadOnly, info.has(ControlInfo::READ_ONLY) && !is_write_only),
        (Attribute::WriteOnly, is_write_only),
        (Attribute::Trigger, is_a_button),
        (Attribute::Volatile, info.has(ControlInfo::VOLATILE)),
        (Attribute::OnRequest, is_a_compound),
        (Attribute::Signed, info.kind == ControlKind::Integer),
    ];
    Register {
        about: Some(about(info)),
        refuse: is_a_compound.then(|| "it is text, an array or a structure, which `v4l2-ctl` reaches".into()),
        stated_width: Some(32),
        count: (info.kind == ControlKind::Integer64).then_some(2),
        range: (info.kind == ControlKind::Boolean).then_some(Range { low: 0, high: 1 }),
        values: names::of_menu(info),
        is: attributes.into_iter().filter_map(|(attribute, has)| has.then_some(attribute)).collect(),
        driver: Some(info.clone().into()),
        ..Register::default()
    }
}

fn about(info: &ControlInfo) -> String {
    let mut parts = vec![DriverValues(info).to_string()];
    if !matches!(info.kind, ControlKind::Button | ControlKind::Compound) {
        parts.push(format!("default {}", DriverValues(info).show(info.default)));
    }
    let flags = [
        (ControlInfo::READ_ONLY, "read-only"),
        (ControlInfo::VOLATILE, "volatile"),
        (ControlInfo::INACTIVE, "inactive"),
        (ControlInfo::GRABBED, "locked by a stream"),
    ];
    parts.extend(flags.into_iter().filter(|&(flag, _)| info.has(flag)).map(|(_, word)| word.into()));
    format!("{}: {}", names::as_one_line(&info.name), parts.join(", "))
}

impl Register {
    /// Whether it is a driver's 64-bit control, whose two items are one number.
    pub fn is_64_bit(&self) -> bool {
        self.driver.as_ref().is_some_and(|info| info.kind == ControlKind::Integer64)
    }

    /// The items of a driver's control that has this value.
    pub fn items_of(&self, value: i64) -> Vec<u32> {
        if self.is_64_bit() { vec![value as u32, (value >> 32) as u32] } else { vec![value as u32] }
    }

    /// Its items after a reset, if they are known. A driver's control has its default.
    pub fn reset_items(&self) -> Option<Vec<u32>> {
        match &self.driver {
            Some(info) => {
                let is_a_setting = self.is_safe_to_read() && self.allows(Direction::Write);
                is_a_setting.then(|| self.items_of(info.default))
            }
            None => Some(vec![self.reset?; self.count.unwrap_or(1) as usize]),
        }
    }
}

impl Board {
    /// The space of the driver's controls, if a driver has any.
    pub fn driver(&self) -> Option<&Space> {
        self.bridge.spaces.get(&Name::from(DRIVER)).filter(|space| space.is_the_drivers())
    }

    /// The driver's control that `place` is, or that it stands for.
    pub fn driver_control_of(&self, place: &Place) -> Option<Arc<Register>> {
        let target = match place {
            Place::Register(target) => target.clone(),
            Place::Control(place) => {
                self.target(place.control().register.as_ref()?, place.side, Direction::Write).ok()?
            }
        };
        Some(target.register).filter(|register| register.driver.is_some())
    }

    /// Whether `path` stands for one of the driver's controls, whichever sensor is fitted.
    pub fn is_the_drivers(&self, path: &Path) -> bool {
        let Some(driver) = self.driver() else { return false };
        let is_common = |name: &Name| self.bridge.controls.get(name).is_some_and(common::is_the_drivers);
        match path.parts() {
            [space, _, ..] if *space == *DRIVER => true,
            [space, name] if *space == *"control" => is_common(name),
            [word] => {
                let mut names = self.bridge.controls.keys().filter(|name| is_common(name));
                driver.spelt(word).is_some() || names.any(|name| name.as_str() == word.as_str())
            }
            _ => false,
        }
    }

    /// Whether `assignment` writes one of the driver's controls, and reads nothing else.
    pub fn sets_only_the_driver(&self, Assignment { to, value }: &Assignment) -> bool {
        let Destination::Register(reference) = to else { return false };
        let Ok(Some(place)) = self.find(reference, Side::Bridge, Direction::Write) else { return false };
        let is_a_value =
            |path: &Path| path.word().is_some_and(|word| place.named_values().contains_key(word));
        self.is_the_drivers(&reference.path)
            && value.all().into_iter().all(|part| match part {
                Expr::Name(path) => is_a_value(path) || self.is_the_drivers(path),
                Expr::Variable(_) => false,
                _ => true,
            })
    }

    /// Where a control is looked for. A driver's comes first from either side, since it rewrites the sensor's registers.
    pub(super) fn control_search_order(&self, home: Side) -> [Side; 2] {
        if self.driver().is_some() { Side::Bridge.search_order() } else { home.search_order() }
    }
}

impl Space {
    pub fn is_the_drivers(&self) -> bool {
        self.registers.first().is_some_and(|(_, register)| register.driver.is_some())
    }

    /// The register that has exactly this spelling. Only letter case tells `analogue_gain` from a sensor's ANALOGUE_GAIN.
    pub(super) fn spelt(&self, word: &Name) -> Option<&Arc<Register>> {
        self.registers
            .get_key_value(word)
            .filter(|(name, _)| name.as_str() == word.as_str())
            .map(|found| found.1)
    }
}
