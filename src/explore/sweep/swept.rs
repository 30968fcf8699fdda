//! Looks a sweep's registers up, and checks every value before the first is written.

use std::collections::HashSet;

use anyhow::Result;

use super::{OPTIONS, SweepRange};
use crate::bus::EEPROM_ADDRESSES;
use crate::camera::Camera;
use crate::error::{Advise, Status, message};
use crate::link::v4l2::ControlInfo;
use crate::notation::{Expr, Hex, Reference, Value};
use crate::profile::{Attribute, Board, Direction, DriverValues, Place, Target};
use crate::registers::{self, PokeOptions, RegisterOp};
use crate::steps::Written;

/// A register, field or control of a sweep, with its values as numbers.
pub struct SweptRegister {
    /// The name in `poke`'s notation.
    pub name: String,
    pub values: Vec<i64>,
    pub(super) is_hex: bool,
    reference: Reference,
    place: Place,
    /// The bits that hold it. Not every control names them.
    target: Option<Target>,
}

impl SweptRegister {
    /// Shows a value by its name if it has one, and otherwise in the radix that the user wrote.
    pub fn show(&self, value: i64) -> String {
        match (self.name_of(value), u32::try_from(value)) {
            (Some(name), _) => name,
            (None, Ok(value)) if self.is_hex => Hex(value, 8).to_string(),
            _ => value.to_string(),
        }
    }

    pub(super) fn name_of(&self, value: i64) -> Option<String> {
        self.place.named_values().iter().find(|&(_, &named)| named == value).map(|(name, _)| name.to_string())
    }

    fn new(board: &Board, range: &SweepRange, place: Place) -> Result<Self> {
        let number = |value: &Value| match value {
            Value::Word(word) => place.named_values().get(word).copied().ok_or_else(|| {
                let names: Vec<_> = place.named_values().keys().map(ToString::to_string).collect();
                Status::Usage.error(format!("{place} has no value named `{word}`")).hint(match &names[..] {
                    [] => "give numbers; hex needs its 0x".into(),
                    names => format!("it has {}", names.join(", ")),
                })
            }),
            number => number.number(),
        };
        let target = match &place {
            Place::Register(target) => Some(target.clone()),
            Place::Control(control) => {
                let register = control.control().register.as_ref();
                register.and_then(|register| board.target(register, control.side, Direction::Write).ok())
            }
        };
        Ok(Self {
            name: match &place {
                Place::Register(target) => target.to_string(),
                Place::Control(_) => range.reference.to_string(),
            },
            values: range.values.iter().map(number).collect::<Result<_>>()?,
            is_hex: range.is_hex,
            reference: range.reference.clone(),
            place,
            target,
        })
    }

    fn write_of(&self, value: i64) -> RegisterOp {
        RegisterOp { reference: self.reference.clone(), value: Some(Expr::Literal(Value::Number(value))) }
    }

    fn overlaps(&self, other: &Self) -> bool {
        match (&self.target, &other.target) {
            (Some(own), Some(others)) => own.overlaps(others),
            _ => self.place.to_string() == other.place.to_string(),
        }
    }
}

/// The writes of a sweep's first point.
pub(super) fn first_writes(ranges: &[SweepRange]) -> Result<Vec<RegisterOp>> {
    let write = |range: &SweepRange| {
        let value = match &range.values[0] {
            Value::Word(word) => Expr::Name(word.as_str().parse()?),
            number => Expr::Literal(number.clone()),
        };
        Ok(RegisterOp { reference: range.reference.clone(), value: Some(value) })
    };
    ranges.iter().map(write).collect()
}

/// The writes of the point with these values.
pub(super) fn writes(swept: &[SweptRegister], values: &[i64]) -> Vec<RegisterOp> {
    swept.iter().zip(values).map(|(register, &value)| register.write_of(value)).collect()
}

/// The same writes, as `poke`'s arguments.
pub(super) fn setting(swept: &[SweptRegister], values: &[i64]) -> Vec<String> {
    let pairs = swept.iter().zip(values);
    pairs.map(|(register, &value)| format!("{}={}", register.name, register.show(value))).collect()
}

/// The values of each point, in the order of the sweep.
pub(super) fn combinations(swept: &[SweptRegister]) -> Vec<Vec<i64>> {
    swept.iter().fold(vec![Vec::new()], |starts, register| {
        let longer = starts.iter().flat_map(|start| register.values.iter().map(move |value| (start, value)));
        longer.map(|(start, &value)| [&start[..], &[value]].concat()).collect()
    })
}

/// Finds every mistake in `ranges` that can be found without a write.
pub(super) fn look_up(camera: &mut Camera, ranges: &[SweepRange]) -> Result<Vec<SweptRegister>> {
    // `poke`'s refusal of a persistent write would point to an option that `sweep` lacks.
    let (home, options) = (camera.home(), PokeOptions { persist: true, ..OPTIONS });
    registers::check_operations(camera, &first_writes(ranges)?, home, options)?;
    let board = camera.board();
    let resolve = |range: &SweepRange| {
        SweptRegister::new(board, range, board.resolve(&range.reference, home, Direction::Write)?)
    };
    let swept = ranges.iter().map(resolve).collect::<Result<Vec<_>>>()?;
    if let [first, second] = &swept[..]
        && first.overlaps(second)
    {
        return Err(Status::Usage
            .error(format!(
                "{} and {} have bits in common, so they cannot be swept against each other",
                first.name, second.name
            ))
            .hint("several ranges of one register go into one argument, with commas between them"));
    }

    let mut controls = Vec::new();
    for (index, register) in swept.iter().enumerate() {
        let mut values: Vec<_> = swept.iter().map(|register| register.values[0]).collect();
        for &value in &register.values {
            values[index] = value;
            let written = rehearse(camera, &swept, &values)?;
            if let Some(action) = written.iter().find_map(action_of) {
                return Err(Status::Usage
                    .error(format!(
                        "{} {action}, which cannot be taken back",
                        setting(&swept, &values).join(" ")
                    ))
                    .hint("sweep only fields or values that are settings; `poke` makes such a write"));
            }
            registers::check_guards(camera, &written)?;
            if let Err(error) = registers::check_persistence(&written, OPTIONS) {
                return Err(Status::Usage
                    .error(message(&error))
                    .hint("a sweep would wear that memory out; `poke --persist` writes one value"));
            }
            written.iter().try_for_each(|write| check_is_not_an_eeprom(camera.board(), &write.target))?;
            written.iter().try_for_each(|write| check_driver_takes(camera, write, &mut controls))?;
        }
    }
    Ok(swept)
}

/// Refuses a device that has no profile and is at an EEPROM's address. Nothing marks its writes as persistent.
fn check_is_not_an_eeprom(board: &Board, target: &Target) -> Result<()> {
    let space = board.space(&target.register.space)?;
    match space.via.i2c {
        Some(i2c) if space.name.is_a_device() && EEPROM_ADDRESSES.contains(&i2c.address.0) => Err(Status::Usage
            .error(format!(
                "cannot sweep {target}: the device at {} may be an EEPROM, whose data a sweep would overwrite",
                i2c.address
            ))
            .hint("if it is not an EEPROM, describe it in a profile; `poke` writes one value")),
        _ => Ok(()),
    }
}

/// Refuses a register whose value is unknown, since it could not be restored. One that a running loop owns is exempt.
pub(super) fn check_can_be_restored(camera: &mut Camera, swept: &[SweptRegister]) -> Result<()> {
    let values: Vec<_> = swept.iter().map(|register| register.values[0]).collect();
    let mut loops = HashSet::new();
    for Written { target, .. } in rehearse(camera, swept, &values)? {
        let register = &target.register;
        match registers::running_loop(camera, &Place::Register(target.clone()))? {
            Some(owner) if loops.insert(owner.name.clone()) => {
                log::info!("{owner} owns {target}, so it is switched off for the sweep");
            }
            None if camera.present_value(register)?.is_none() => {
                return Err(Status::Usage
                    .error(format!("{register} cannot be read, so it could not be put back"))
                    .hint(format!("give it a value to go back to: --set {register}=VALUE")));
            }
            _ => {}
        }
    }
    Ok(())
}

/// The register writes that one point comes to. Sends nothing.
fn rehearse(camera: &Camera, swept: &[SweptRegister], values: &[i64]) -> Result<Vec<Written>> {
    let assignments: Vec<_> = writes(swept, values).iter().filter_map(RegisterOp::assignment).collect();
    let rehearsal = camera.rehearse(|interpreter| interpreter.assign_all(camera.home(), &assignments));
    Ok(rehearsal.status(Status::Usage)?.written)
}

/// What a write does, if that is more than to store a setting.
fn action_of(Written { target, items, part }: &Written) -> Option<&'static str> {
    let register = &target.register;
    let bits = items.clone().unwrap_or_else(|| vec![target.bits().set(0, part.unwrap_or(0))]);
    match register {
        _ if register.is_reset_by(&bits) => Some("resets the chip"),
        _ if register.is(Attribute::Trigger) || register.is(Attribute::Port) => {
            Some("sends the chip a command")
        }
        _ if bits.iter().any(|bits| register.bits_with(Attribute::Trigger) & bits != 0) => {
            Some("triggers an action")
        }
        _ => None,
    }
}

/// A driver's ranges depend on the mode. It is asked once for each control, and `known` keeps its answers.
fn check_driver_takes(camera: &mut Camera, write: &Written, known: &mut Vec<ControlInfo>) -> Result<()> {
    let register = &write.target.register;
    let value = write.items.as_ref().and_then(|items| register.number(items));
    let (Some(described), Some(value)) = (&register.driver, value) else { return Ok(()) };
    let index = match known.iter().position(|info| info.id == described.id) {
        Some(index) => index,
        None => {
            known.push(camera.bus.query_control(register)?);
            known.len() - 1
        }
    };
    let values = DriverValues(&known[index]);
    if known[index].has(ControlInfo::GRABBED) {
        return Err(Status::Device
            .error(format!("the driver locks {register} while a stream runs, so it cannot be swept"))
            .hint("run `measure --set REG=VALUE` for each value"));
    }
    if !values.contains(value) {
        return Err(Status::Usage.error(format!("{register} takes {values}, not {}", values.show(value))));
    }
    Ok(())
}
