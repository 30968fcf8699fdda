//! Reads and writes from the command line. All are checked before the first is carried out.

use std::str::FromStr;

use anyhow::{Context, Error, Result, bail};

use super::loops::warn_if_owned;
use super::verify::verify;
use crate::bus::Registers;
use crate::camera::Camera;
use crate::error::{Advise, Status};
use crate::notation::{Assignment, Assignments, Destination, Expr, Path, Reference, Value, parse_address};
use crate::profile::{Board, ControlPlace, Direction, Place, Side, Target, check};
use crate::steps::{Interpreter, Written};

/// `REG`, or `REG=VALUE`.
#[derive(Clone, Debug)]
pub struct RegisterOp {
    pub reference: Reference,
    pub value: Option<Expr>,
}

impl FromStr for RegisterOp {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if !text.contains('=') {
            return Ok(Self { reference: text.parse()?, value: None });
        }
        match <[_; 1]>::try_from(text.parse::<Assignments>()?.0) {
            Ok([Assignment { to: Destination::Register(reference), value }]) => {
                Ok(Self { reference, value: Some(value) })
            }
            _ => bail!("give one REG=VALUE in each argument"),
        }
    }
}

impl RegisterOp {
    fn direction(&self) -> Direction {
        if self.value.is_some() { Direction::Write } else { Direction::Read }
    }

    pub fn assignment(&self) -> Option<Assignment> {
        Some(Assignment { to: Destination::Register(self.reference.clone()), value: self.value.clone()? })
    }
}

/// How writes are carried out.
#[derive(Clone, Copy, Default)]
pub struct PokeOptions {
    pub dry_run: bool,
    pub no_verify: bool,
    pub persist: bool,
    /// Switches off an automatic loop that would undo a write. Otherwise that loop is only named.
    pub stop_loops: bool,
}

/// A value that was read or written.
#[derive(Clone, Debug)]
pub enum Reading {
    /// `items` is the whole register's value.
    Register {
        target: Target,
        items: Option<Vec<u32>>,
        verdict: ReadBack,
    },
    Control {
        place: ControlPlace,
        value: Value,
    },
}

/// Where the value of a [`Reading`] comes from, and for a write, whether it read back the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadBack {
    Read,
    /// From a file that gives only the target's bits of the register.
    Partial,
    Verified,
    Unverified,
    Differs,
    NotWritten,
}

/// Carries out `operations`, whose names are looked up from `home`. On failure, `readings` says how far it got.
pub fn poke(
    camera: &mut Camera,
    operations: &[RegisterOp],
    home: Side,
    options: PokeOptions,
    readings: &mut Vec<Reading>,
) -> Result<()> {
    check_operations(camera, operations, home, options)?;
    if options.dry_run {
        return preview_operations(camera, operations, home, readings);
    }
    camera.check_writes_last(|interpreter| make_writes(interpreter, operations, home))?;
    let mut rest = operations;
    while let Some(operation) = rest.first() {
        let place = camera.board().resolve(&operation.reference, home, operation.direction())?;
        if operation.value.is_none() {
            readings.push(read(camera, &place)?);
            rest = &rest[1..];
            continue;
        }
        // One write takes at most as many fields as a register has bits.
        let in_a_row: Vec<_> = rest.iter().map_while(RegisterOp::assignment).take(32).collect();
        if camera.board().driver_control_of(&place).is_some() {
            check_range(camera, home, &in_a_row[0])?;
        }
        if !options.stop_loops {
            warn_if_owned(camera, &place, options)?;
        }
        let written = camera.writes_of(|interpreter| {
            let interpreter = if options.stop_loops { interpreter.stopping_loops() } else { interpreter };
            rest = &rest[interpreter.assign_first(home, &in_a_row)?..];
            Ok(())
        })?;
        match place {
            Place::Register(_) => verify(camera, &written, options, readings)?,
            Place::Control(_) => {
                let mut register_readings = Vec::new();
                verify(camera, &written, options, &mut register_readings)
                    .inspect_err(|_| readings.append(&mut register_readings))?;
                let reading = read(camera, &place)?;
                match &reading {
                    // The control cannot be read, so its registers are shown instead.
                    Reading::Control { value: Value::Unknown(_), .. } => {
                        readings.append(&mut register_readings)
                    }
                    _ => readings.push(reading),
                }
            }
        }
    }
    Ok(())
}

/// Refuses a name in `operations` that is wrong whichever sensor is fitted. Sends nothing.
pub fn check_names(camera: &Camera, operations: &[RegisterOp], home: Side) -> Result<()> {
    operations.iter().try_for_each(|operation| {
        camera.check_names(home, |board| {
            let place = board.resolve(&operation.reference, home, operation.direction())?;
            check_value(board, operation, home, &place)
        })
    })
}

fn check_value(board: &Board, operation: &RegisterOp, home: Side, place: &Place) -> Result<()> {
    let Some(value) = &operation.value else { return Ok(()) };
    check::expression(board, home, value, Some(place))
        .with_context(|| format!("cannot write {place}"))
        .status(Status::Usage)
}

/// Refuses a value that is out of range for a kernel driver's control, before any automatic loop is switched off for it.
fn check_range(camera: &mut Camera, home: Side, assignment: &Assignment) -> Result<()> {
    let written = camera.rehearse(|interpreter| interpreter.assign(home, assignment))?.written;
    match &written[..] {
        [_, .., Written { target, items: Some(items), .. }] => {
            camera.bus.check_range(&target.register, items)
        }
        _ => Ok(()),
    }
}

/// Looks for the sensor if the operations need it, and finds every mistake in them that it can.
pub fn check_operations(
    camera: &mut Camera,
    operations: &[RegisterOp],
    home: Side,
    options: PokeOptions,
) -> Result<()> {
    check_names(camera, operations, home)?;
    for operation in operations {
        look_for_sensor_for(camera, &operation.reference.path, home)?;
        let place = camera.board().resolve(&operation.reference, home, operation.direction())?;
        if let Place::Register(target) = &place {
            camera.board().check_not_refused(&target.register)?;
            target.check_allows(operation.direction())?;
            camera.bus.check_reach(&target.register, operation.direction())?;
        }
        for part in operation.value.iter().flat_map(Expr::all) {
            if let Expr::Name(path) = part
                && !path.word().is_some_and(|word| place.named_values().contains_key(word))
            {
                look_for_sensor_for(camera, path, home)?;
            }
        }
        check_value(camera.board(), operation, home, &place)?;
    }
    let rehearsal = camera.rehearse(|interpreter| make_writes(interpreter, operations, home));
    let written = rehearsal.status(Status::Usage)?.written;
    check_guards(camera, &written)?;
    check_persistence(&written, options)
}

/// Makes the writes among `operations`. A read between two fields keeps them apart.
pub(super) fn make_writes(
    interpreter: &mut Interpreter,
    operations: &[RegisterOp],
    home: Side,
) -> Result<()> {
    operations.split(|operation| operation.value.is_none()).try_for_each(|writes| {
        interpreter.assign_all(home, &writes.iter().filter_map(RegisterOp::assignment).collect::<Vec<_>>())
    })
}

/// Looks for the sensor only if the name could be one of the sensor's.
pub(super) fn look_for_sensor_for(camera: &mut Camera, path: &Path, home: Side) -> Result<()> {
    if camera.board().is_the_drivers(path) {
        camera.bus.describe_controls()?;
    }
    let (board, first) = (camera.board(), &path.parts()[0]);
    // The device that the user named may be this one, and then `-f` and its identity count.
    if first.is_a_device() && camera.choice.names_a_device() {
        return camera.need_sensor();
    }
    if board.is_beside_the_sensor(path) {
        return Ok(());
    }
    if *first == *"sensor" || (home == Side::Sensor && *first != *"bridge") {
        return camera.need_sensor();
    }
    if path.word().is_some_and(|word| board.is_a_bare_name(word) && parse_address(word.as_str()).is_err()) {
        return if camera.sensor_may_claim(path) { camera.look_for_sensor().map(drop) } else { Ok(()) };
    }
    // A word such as AECH reads as an address only if no sensor has that name.
    let belongs_to_the_bridge = match board.find(&path.clone().into(), home, Direction::Read)? {
        Some(Place::Register(_)) => {
            !first.is_identifier() || board.has_named(first) || board.space(first).is_ok()
        }
        Some(Place::Control(place)) => place.control().set.is_empty() && place.control().get.is_none(),
        None => false,
    };
    if belongs_to_the_bridge { Ok(()) } else { camera.look_for_sensor().map(drop) }
}

pub(super) fn read(camera: &mut Camera, place: &Place) -> Result<Reading> {
    Ok(match place {
        Place::Register(target) => Reading::Register {
            target: target.clone(),
            items: camera.read(&target.register)?,
            verdict: ReadBack::Read,
        },
        Place::Control(control) => Reading::Control {
            place: control.clone(),
            value: camera.live(|interpreter| interpreter.read(place))?,
        },
    })
}

/// A dry run: makes the reads, and lists the writes without making them.
fn preview_operations(
    camera: &mut Camera,
    operations: &[RegisterOp],
    home: Side,
    readings: &mut Vec<Reading>,
) -> Result<()> {
    for operation in operations.iter().filter(|operation| operation.value.is_none()) {
        let place = camera.board().resolve(&operation.reference, home, Direction::Read)?;
        readings.push(read(camera, &place)?);
    }
    preview_writes(camera, |interpreter| make_writes(interpreter, operations, home), readings)
}

/// Lists the writes that `steps` would make. Registers that they change only in part are read first.
pub(super) fn preview_writes(
    camera: &mut Camera,
    steps: impl Fn(&mut Interpreter) -> Result<()>,
    readings: &mut Vec<Reading>,
) -> Result<()> {
    for Written { target, items, .. } in camera.rehearse(&steps)?.written {
        if items.is_none() && target.register.is_safe_to_read() {
            camera.read(&target.register)?;
        }
    }
    let written = camera.rehearse(&steps)?.written.into_iter();
    readings.extend(written.map(|Written { target, items, .. }| Reading::Register {
        target,
        items,
        verdict: ReadBack::NotWritten,
    }));
    Ok(())
}

/// Refuses the writes that could harm a UVC camera's firmware, before any of them is made.
pub fn check_guards(camera: &Camera, written: &[Written]) -> Result<()> {
    written
        .iter()
        .try_for_each(|write| camera.bus.check_write(&write.target.register, write.items.as_deref()))
}

/// Refuses a write to non-volatile memory, unless `--persist` allows it.
pub fn check_persistence(written: &[Written], options: PokeOptions) -> Result<()> {
    match written.iter().find(|write| write.is_persistent()) {
        Some(write) if !options.persist && !options.dry_run => Err(Status::Usage
            .error(format!("a write to {} outlasts the power", write.target))
            .hint("add --persist to allow a permanent write")),
        _ => Ok(()),
    }
}
