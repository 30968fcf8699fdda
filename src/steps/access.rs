//! Reads and writes what a name stands for: a register, a part of one, or a control.

use anyhow::{Context, Result};

use super::Interpreter;
use crate::error::{Advise, Status};
use crate::notation::{Map, Name, UnknownValue, Value};
use crate::profile::{Attribute, ControlPlace, Direction, Place, Target};

/// A write that was made. `items` is the whole register's new value, which offline may be unknown.
#[derive(Clone, Debug)]
pub struct Written {
    pub target: Target,
    pub items: Option<Vec<u32>>,
    /// The value of the target's own bits, which may be known when the others are not.
    pub part: Option<u32>,
}

impl Written {
    /// Whether it changes non-volatile memory.
    pub fn is_persistent(&self) -> bool {
        self.target.register.bits_with(Attribute::Persistent) & self.target.bits().mask() != 0
    }
}

impl Interpreter<'_> {
    pub fn read(&mut self, place: &Place) -> Result<Value> {
        let target = match place {
            Place::Register(target) => target,
            Place::Control(control) => return self.read_control(control),
        };
        let register = &target.register;
        self.budget.spend(register.cells() as usize)?;
        self.note_assumptions_of(target);
        let is_cached = self.cached && self.registers.cache().can_answer_for(register);
        let items = if register.allows(Direction::Read) && !is_cached {
            self.registers.read(register)?
        } else {
            self.registers.cache().get(register)
        };
        Ok(items.map_or_else(|| Value::unknown(target), |items| target.value_in(&items)))
    }

    pub(super) fn write(&mut self, place: &Place, value: Value) -> Result<()> {
        if let Value::Unknown(what) = &value
            && self.is_live()
        {
            return Err(UnknownValue(what.clone())).with_context(|| format!("cannot write {place}"));
        }
        let value = value.rounded().with_context(|| format!("cannot write {place}"))?;
        let target = match place {
            Place::Register(target) => &target.filled_by(&value).status(Status::Usage)?,
            Place::Control(control) => return self.write_control(control, value),
        };
        if target.register.count == Some(0) {
            return Ok(());
        }
        target.check_allows(Direction::Write)?;
        self.note_assumptions_of(target);
        let mut items = if value.is_known() { Some(target.encode(&value)?) } else { None };
        let part = items.as_ref().and_then(|items| items.first().copied());
        if let Some(part) = part
            && !target.is_whole()
        {
            items = self.other_bits(target)?.map(|whole| vec![target.bits().set(whole, part)]);
        }
        self.budget.spend(target.register.cells() as usize)?;
        self.budget.wait(target.register.settle)?;
        let is_a_repeat = |items| self.registers.cache().is_unchanged_by(&target.register, items);
        if !(self.cached && items.as_deref().is_some_and(is_a_repeat)) {
            self.registers.write(&target.register, items.as_deref())?;
        }
        self.log.written.push(Written { target: target.clone(), items, part });
        Ok(())
    }

    fn note_assumptions_of(&mut self, target: &Target) {
        for assumption in target.assumptions() {
            self.note_assumption(Some(&assumption));
        }
    }

    /// The value into which a write to part of a register is merged: cached if possible, and otherwise read.
    fn other_bits(&mut self, target: &Target) -> Result<Option<u32>> {
        let register = &target.register;
        let triggers = register.bits_with(Attribute::Trigger);
        let kept = register.bits_lacking(target.bits().mask());
        let refusal = |why| {
            Err(Status::Usage.error(format!("the other bits of {register} are unknown, as {why}")))
                .hint(format!("write the whole register: {register}=VALUE, or all its fields in a row"))
        };
        // A profile's own controls and sequences may leave the other bits of a command at 0.
        if register.is(Attribute::Trigger) && kept != 0 && self.is_at_the_callers_step() {
            return refusal("each write to it is a command of its own");
        }
        let is_volatile = register.bits_with(Attribute::Volatile) != 0;
        let is_shared = register.allows(Direction::Read) && self.registers.has_another_writer(register);
        let cached = if is_volatile || is_shared { None } else { self.registers.cache().get(register) };
        let items = match cached {
            None if register.allows(Direction::Read) => self.registers.read(register)?,
            None if kept & !triggers == 0 => Some(vec![0]),
            None if self.is_live() => return refusal("it is write-only"),
            cached => cached,
        };
        // A trigger that is written back would fire again.
        Ok(items.map(|items| items[0] & !triggers))
    }

    fn read_control(&mut self, place: &ControlPlace) -> Result<Value> {
        let control = place.control();
        self.note_assumption(control.assumed.as_ref());
        match (&control.get, &control.register) {
            (Some(get), _) => self.evaluate(place.side, get),
            (None, Some(register)) => {
                let held_in = self.board.resolve(register, place.side, Direction::Read)?;
                self.within(place.side, Map::new(), |interpreter| interpreter.read(&held_in))
            }
            (None, None) => Ok(Value::unknown(format!("control.{}", place.name))),
        }
    }

    fn write_control(&mut self, place: &ControlPlace, value: Value) -> Result<()> {
        let (control, name) = (place.control(), &place.name);
        self.note_assumption(control.assumed.as_ref());
        if value.is_known() {
            let number = value.number().status(Status::Usage)?;
            match self.board.range_of(place) {
                Some(range) if !range.contains(number) => {
                    return Err(Status::Usage
                        .error(format!("control.{name} takes {range}, and {number} is outside that")));
                }
                None if !control.values.is_empty()
                    && !control.values.values().any(|&named| named == number) =>
                {
                    let choices: Vec<_> =
                        control.values.iter().map(|(name, number)| format!("{name} ({number})")).collect();
                    return Err(Status::Usage
                        .error(format!("control.{name} takes {}, not {number}", choices.join(", "))));
                }
                _ => {}
            }
        }
        let locals = Map::from([(Name::from("value"), value.clone())]);
        self.within(place.side, locals, |interpreter| match &control.register {
            _ if !control.set.is_empty() => interpreter.steps(&control.set),
            Some(register) => {
                interpreter.write(&interpreter.board.resolve(register, place.side, Direction::Write)?, value)
            }
            None => Err(Status::Usage.error(format!("control.{name} is read-only"))),
        })
    }
}
