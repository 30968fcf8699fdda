//! Which registers change without being written, and when. All of it follows from the profiles' buses and controls.

use std::sync::Arc;

use super::Dump;
use crate::notation::{Assignment, Destination, Expr, Reference, Value};
use crate::profile::{
    Attribute, Board, BusMaster, ControlPlace, Direction, Engine, Hook, Owner, Ownership, Place, Register,
    SWITCH_PREFIX, Side, Step, Target,
};
use crate::steps::{Interpreter, Variables, Written};

/// What a board's profiles imply about the registers that change by themselves.
pub struct Behaviour<'a> {
    pub(super) board: &'a Board,
    /// The registers that drive a bus. They hold only the last access, and writing them back would start another.
    traffic: Vec<Arc<Register>>,
    /// Every register of a bus engine, including those that only configure it.
    of_engines: Vec<Arc<Register>>,
    regulated: Vec<AutoControlled>,
    ownership: Ownership,
}

/// A register that a control sets, and that an automatic loop may own.
pub(super) struct AutoControlled {
    pub control: ControlPlace,
    register: Arc<Register>,
    /// The control that is switched off first.
    pub switch: Option<ControlPlace>,
}

/// Whether an automatic loop was running when a dump was made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AutoLoopState {
    Off,
    /// Its switches are neither all on nor all off.
    Unclear,
    /// Also if the dump does not show its switches.
    On,
}

/// Every assignment in these steps, whichever way their conditions go.
pub fn assignments_in(steps: &[Step]) -> Vec<&Assignment> {
    let each = steps.iter().flat_map(|step| match step {
        Step::Assign(assignments) => assignments.0.iter().collect(),
        Step::If { then, otherwise, .. } => [assignments_in(then), assignments_in(otherwise)].concat(),
        _ => Vec::new(),
    });
    each.collect()
}

pub(super) fn destination(board: &Board, side: Side, assignment: &Assignment) -> Option<Place> {
    let Destination::Register(reference) = &assignment.to else { return None };
    board.resolve(reference, side, Direction::Write).ok()
}

fn working_registers(engine: &Engine) -> impl Iterator<Item = Arc<Register>> {
    let written = engine.cycles().flatten().map(|wire| &wire.register);
    written.chain(engine.status()).chain(engine.results()).cloned()
}

fn regulated_by(board: &Board, control: &ControlPlace) -> Vec<AutoControlled> {
    let sets = assignments_in(&control.control().set);
    let place = |assignment: &Assignment| destination(board, control.side, assignment);
    let switch = sets.iter().find_map(|assignment| match place(assignment)? {
        Place::Control(switch) if switch.name.as_str().starts_with(SWITCH_PREFIX) => Some(switch),
        _ => None,
    });

    let own = control
        .control()
        .register
        .iter()
        .filter_map(|own| board.resolve(own, control.side, Direction::Write).ok());
    let places =
        sets.iter().filter(|set| set.takes_the_value()).filter_map(|assignment| place(assignment)).chain(own);
    let regulated = places.filter_map(|place| {
        let Place::Register(target) = place else { return None };
        let is_volatile = target.register.bits_with(Attribute::Volatile) & target.bits().mask() != 0;
        (is_volatile || switch.is_some()).then(|| AutoControlled {
            control: control.clone(),
            register: target.register,
            switch: switch.clone(),
        })
    });
    regulated.collect()
}

impl<'a> Behaviour<'a> {
    pub fn of(board: &'a Board) -> Self {
        let (mut traffic, mut of_engines) = (Vec::new(), Vec::new());
        for space in board.spaces() {
            let Some(engine) = &space.engine else { continue };
            of_engines.extend(engine.registers().cloned());
            // Otherwise no dump runs the engine, and restoring its registers does not either.
            if !space.registers.is_empty() || !space.readable.is_empty() || !engine.starts_by_triggers() {
                traffic.extend(working_registers(engine));
            }
        }
        match BusMaster::of(board) {
            Ok(Some(BusMaster::Engine(engine))) => {
                traffic.extend(working_registers(&engine));
                of_engines.extend(engine.registers().cloned());
            }
            Ok(Some(BusMaster::Pins(pins))) => {
                traffic.extend(
                    pins.waveform.iter().map(|waveform| &waveform.register).chain([&pins.register]).cloned(),
                );
            }
            _ => {}
        }
        let mut regulated: Vec<_> =
            board.controls().iter().flat_map(|control| regulated_by(board, control)).collect();
        // A driver's loops are all stated.
        regulated.retain(|regulated| regulated.register.driver.is_none());
        Self { board, traffic, of_engines, regulated, ownership: Ownership::of(board) }
    }

    pub fn is_traffic(&self, register: &Register) -> bool {
        self.traffic.iter().any(|working| working.overlaps(register))
    }

    /// Whether other registers are reached through this one.
    pub fn belongs_to_a_bus(&self, register: &Register) -> bool {
        self.is_traffic(register) || self.of_engines.iter().any(|other| other.overlaps(register))
    }

    pub(super) fn regulator_of(&self, register: &Register) -> Option<&AutoControlled> {
        self.regulated.iter().find(|regulated| regulated.register.overlaps(register))
    }

    pub fn owner_of(&self, register: &Arc<Register>) -> Option<&Owner> {
        self.ownership.owner_of(&register.clone().into())
    }

    /// The control that tells a register's value, if the register's own reading is not to be trusted.
    pub fn read_through(&self, register: &Register) -> Option<&ControlPlace> {
        let is_volatile = register.bits_with(Attribute::Volatile) != 0;
        let regulated = self.regulator_of(register)?;
        (is_volatile && regulated.is_read_elsewhere()).then_some(&regulated.control)
    }

    /// The registers of each automatic loop that `register` switches on and off, or that owns `register`.
    pub fn owned_by_loops_of(&self, register: &Register) -> Vec<Arc<Register>> {
        let is_switched = |owner: &Owner| {
            owner.auto_loop.condition.all().into_iter().any(|part| {
                let Expr::Name(path) = part else { return false };
                match self.board.resolve(&path.clone().into(), owner.side, Direction::Read) {
                    Ok(Place::Register(switch)) => switch.register.overlaps(register),
                    Ok(Place::Control(switch)) => {
                        self.registers_behind(&switch).iter().any(|switch| switch.register.overlaps(register))
                    }
                    Err(_) => false,
                }
            })
        };
        let own = self.ownership.all().find(|(owned, _)| owned.register.overlaps(register));
        // Writing what one loop owns may stop others that share its switch.
        let stop = own.map(|(_, owner)| owner.stop_for_poke());
        let is_concerned = |owner: &Owner| stop == Some(owner.stop_for_poke()) || is_switched(owner);
        let concerned = self.ownership.all().filter(|(_, owner)| is_concerned(owner));
        concerned.map(|(owned, _)| owned.register.clone()).collect()
    }

    /// For a register that a loop owns and no control sets: whether the dump shows that loop to be off.
    pub(super) fn owner_is_off(&self, register: &Arc<Register>, dump: &Dump) -> Option<bool> {
        if self.regulator_of(register).is_some() { None } else { self.loop_is_off(register, dump) }
    }

    /// For a register that a loop owns: whether the dump shows that loop to be off.
    pub(super) fn loop_is_off(&self, register: &Arc<Register>, dump: &Dump) -> Option<bool> {
        let owner = self.owner_of(register)?;
        let (mut offline, variables) = (dump.cache(), Variables::default());
        let runs = Interpreter::new(self.board.clone(), &mut offline, &variables)
            .holds(owner.side, &owner.auto_loop.condition);
        Some(matches!(runs, Ok(Some(false))))
    }

    /// The bits that may differ between two dumps though nobody has set anything.
    pub(super) fn volatile_bits(&self, register: &Arc<Register>, dumps: [&Dump; 2]) -> u32 {
        let is_held = |regulated: &AutoControlled| {
            !regulated.is_read_elsewhere()
                && dumps.iter().all(|dump| self.state_of(regulated, dump) == AutoLoopState::Off)
        };
        match register.bits_with(Attribute::Trigger) {
            _ if self.is_traffic(register) => u32::MAX,
            triggers if self.regulator_of(register).is_some_and(is_held) => triggers,
            triggers if dumps.iter().all(|dump| self.owner_is_off(register, dump) == Some(true)) => triggers,
            triggers => triggers | register.bits_with(Attribute::Volatile),
        }
    }

    /// A loop counts as off if setting its control by hand would change none of the switches in the dump.
    pub(super) fn state_of(
        &self,
        AutoControlled { control, switch, .. }: &AutoControlled,
        dump: &Dump,
    ) -> AutoLoopState {
        let lowest = self.board.range_of(control).map_or(0, |range| range.low);
        let is_off = |switch: &ControlPlace| self.value_of(switch, dump) == Value::Number(0);
        let is_unclear = match switch {
            _ if control.control().set.is_empty() => true,
            _ if !self.moves_a_switch(control, lowest, dump) => return AutoLoopState::Off,
            Some(switch) => {
                is_off(switch)
                    || self.value_of(switch, dump).is_known() && self.moves_a_switch(switch, 1, dump)
            }
            None => {
                let switches = self
                    .board
                    .controls()
                    .into_iter()
                    .filter(|place| place.name.as_str().starts_with(SWITCH_PREFIX));
                switches.into_iter().all(|switch| is_off(&switch))
            }
        };
        if is_unclear { AutoLoopState::Unclear } else { AutoLoopState::On }
    }

    fn moves_a_switch(&self, control: &ControlPlace, value: i64, dump: &Dump) -> bool {
        let moves = |Written { target, items, .. }: &Written| {
            let before = dump.get(&target.register).map(|held| target.value_in(&held.items));
            let is_a_switch = self.regulator_of(&target.register).is_none();
            is_a_switch && (before.is_none() || items.as_ref().map(|items| target.value_in(items)) != before)
        };
        let (mut offline, variables) = (dump.cache(), Variables::default());
        let mut interpreter = Interpreter::new(self.board.clone(), &mut offline, &variables);
        let assigned = format!("control.{}", control.name).parse().and_then(|name| {
            let value = Expr::Literal(Value::Number(value));
            interpreter.assign(control.side, &Assignment { to: Destination::Register(name), value })
        });
        assigned.is_err() || interpreter.log.written.iter().any(moves)
    }

    pub(super) fn value_of(&self, control: &ControlPlace, dump: &Dump) -> Value {
        let (mut offline, variables) = (dump.cache(), Variables::default());
        let value = Interpreter::new(self.board.clone(), &mut offline, &variables)
            .read(&Place::Control(control.clone()));
        value.unwrap_or_else(|_| Value::unknown(&control.name))
    }

    /// The registers that one side's sequences write: all of them, or the one of this name.
    pub(super) fn written_by(&self, side: Side, hook: Option<Hook>) -> Vec<Arc<Register>> {
        let sequences = self.board.profile(side).into_iter().flat_map(|profile| &profile.sequences);
        let chosen = sequences.filter(|(name, _)| hook.is_none_or(|hook| **name == *hook.name()));
        let assignments = chosen.flat_map(|(_, sequence)| assignments_in(&sequence.steps));
        let registers =
            assignments.filter_map(|assignment| match destination(self.board, side, assignment)? {
                Place::Register(target) => Some(target.register),
                Place::Control(_) => None,
            });
        registers.collect()
    }

    /// The registers that a control reads or writes, also through other controls.
    pub(super) fn registers_behind(&self, place: &ControlPlace) -> Vec<Target> {
        let (mut controls, mut targets, mut next) = (vec![place.clone()], Vec::new(), 0);
        while let Some(place) = controls.get(next).cloned() {
            let control = place.control();
            let read = control.get.iter().flat_map(Expr::all).filter_map(|part| match part {
                Expr::Name(path) => Some(Reference::from(path.clone())),
                _ => None,
            });
            let read = read
                .chain(control.register.clone())
                .filter_map(|name| self.board.resolve(&name, place.side, Direction::Read).ok());
            let sets = assignments_in(&control.set);
            for found in read.chain(sets.iter().filter_map(|set| destination(self.board, place.side, set))) {
                match found {
                    Place::Register(target) => targets.push(target.register.into()),
                    Place::Control(other)
                        if controls
                            .iter()
                            .any(|seen| (seen.side, &seen.name) == (other.side, &other.name)) => {}
                    Place::Control(other) => controls.push(other),
                }
            }
            next += 1;
        }
        targets.retain(|target: &Target| target.register.is_safe_to_read());
        targets
    }
}

impl AutoControlled {
    /// The profile reads the control from another register, so this one's reading is not to be trusted.
    pub fn is_read_elsewhere(&self) -> bool {
        let control = self.control.control();
        control.register.is_some() && control.get.is_some()
    }
}
