//! One row of the console's list: a register or a control, with what is known of its value.

use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;

use crate::camera::Camera;
use crate::notation::{Range, Value};
use crate::profile::{Board, Direction, Place, Register, Space};
use crate::registers::Behaviour;

/// A longer list would hold up keys and frames, so it is read only on request.
const MAX_POLLED_CELLS: u32 = 8;

/// A whole register, or a control.
pub struct Entry {
    pub place: Place,
    /// The name in `poke`'s notation.
    pub name: String,
    pub range: Option<Range>,
    /// `None` until it has been read or written.
    pub value: Option<Value>,
    /// The first value that was seen.
    pub start: Option<Value>,
    /// Why the last read failed. It is then left alone until the user asks for it.
    pub problem: Option<String>,
    /// Whether the console polls it. A read that is slow or has a side effect is made only on request.
    pub is_polled: bool,
    /// When it last changed by itself, unless the user has written it since.
    pub moved: Option<Instant>,
    /// The register drives a bus. It holds only our own last access, so its changes are not marked.
    is_traffic: bool,
    /// When it was last read. Any write resets this to `None`, so that its effects are not taken for the chip's own changes.
    pub(super) read: Option<Instant>,
}

/// Why an entry stands out.
#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Changed,
    ChangesByItself,
}

impl Entry {
    pub(super) fn new(place: Place, board: &Board, behaviour: &Behaviour) -> Self {
        let (is_polled, is_traffic) = match &place {
            Place::Register(target) => {
                let register = &target.register;
                let is_quick = register.cells() <= MAX_POLLED_CELLS && register.refuse.is_none();
                (register.is_safe_to_read() && is_quick, behaviour.is_traffic(register))
            }
            Place::Control(place) => (place.control().is_readable(), false),
        };
        // A driver's ranges move, and its controls' descriptions have them.
        let range = board.range_of_place(&place).filter(|_| board.driver_control_of(&place).is_none());
        let name = place.to_string();
        let (value, start, problem, moved, read) = Default::default();
        Self { place, name, range, value, start, problem, is_polled, moved, is_traffic, read }
    }

    pub fn register(&self) -> Option<&Arc<Register>> {
        let Place::Register(target) = &self.place else { return None };
        Some(&target.register)
    }

    pub fn mark(&self) -> Option<Mark> {
        match self.moved {
            _ if self.is_traffic => None,
            Some(_) => Some(Mark::ChangesByItself),
            None => (self.value != self.start).then_some(Mark::Changed),
        }
    }

    pub(super) fn note_read(&mut self, value: Value) {
        if value.is_known() {
            if self.read.is_some() && self.value.as_ref().is_some_and(|earlier| *earlier != value) {
                self.moved = Some(Instant::now());
            }
            self.start.get_or_insert_with(|| value.clone());
            self.value = Some(value);
        }
        (self.problem, self.read) = (None, Some(Instant::now()));
    }

    /// After a write to any register. `before` and `after` are what this entry was known to hold on either side of it.
    pub(super) fn note_write(&mut self, before: &Value, after: Value) {
        self.read = None;
        if after != *before && (after.is_known() || !self.is_polled) {
            (self.value, self.moved) = (after.is_known().then_some(after), None);
        }
    }
}

/// The controls, the sensor's registers and the bridge's, as far as this link reaches them.
pub(super) fn all_named(camera: &mut Camera) -> Result<Vec<Entry>> {
    camera.bus.describe_controls()?;
    let board = camera.board();
    let is_reached = |register: &&Arc<Register>| {
        let direction = if register.allows(Direction::Read) { Direction::Read } else { Direction::Write };
        camera.bus.check_reach(register, direction).is_ok()
    };
    let in_order = |space: &Space| {
        let mut registers: Vec<_> = space.whole_registers().filter(is_reached).cloned().collect();
        registers.sort_by_key(|register| register.address);
        registers
    };
    let of_the_sensor = board.sensor.iter().flat_map(|sensor| sensor.spaces.values());
    let (drivers, bridges): (Vec<_>, Vec<_>) =
        board.bridge.spaces.values().partition(|space| space.is_the_drivers());
    let registers = drivers.into_iter().chain(of_the_sensor).chain(bridges).flat_map(in_order);
    let controls = board.controls().into_iter().map(Place::Control);
    let behaviour = Behaviour::of(board);
    let places = controls.chain(registers.map(|register| Place::Register(register.into())));
    Ok(places.map(|place| Entry::new(place, board, &behaviour)).collect())
}
