//! Applies a file of steps or a register table. All of it is checked first, and a failure says how far it got.

mod program;

use std::collections::HashSet;
use std::time::Duration;

use anyhow::{Error, Result};

use super::dump::{Dump, assignments_in, stop_first_in};
use super::loops::warn_if_owned;
use super::poke::{PokeOptions, Reading};
use crate::camera::{Camera, DetectedSensor, SensorChoice};
use crate::error::{Advise, Status};
use crate::notation::{Assignment, Assignments, Destination, Expr, Name, Path};
use crate::profile::{Board, Direction, Ownership, Place, Side, Step, StepsFile};
use crate::steps::Written;
use crate::tables::{Bound, Masked, NoSensor, RegisterFile};
use program::{Program, check_program, preview_program, run_program};

/// What was written, or in a dry run would be.
#[derive(Default)]
pub struct Applied {
    pub readings: Vec<Reading>,
    /// One for each reading.
    pub origins: Vec<WriteOrigin>,
    /// Each wait, with the number of writes before it.
    pub waits: Vec<(usize, Duration)>,
    /// After a real run: the writes, one for each origin.
    pub written: Vec<Written>,
    /// After a dry run: the steps, for an export.
    pub steps: Vec<Bound>,
}

/// Where in a file a write comes from.
#[derive(Clone, Copy)]
pub struct WriteOrigin {
    pub line: usize,
    pub masked: Option<Masked>,
}

impl Applied {
    /// Records `bound` as the origin of the newest writes. `writes` is the total so far.
    fn note(&mut self, bound: &Bound, writes: usize) {
        self.origins.resize(writes, WriteOrigin { line: bound.line, masked: bound.masked });
    }

    fn note_wait(&mut self, bound: &Bound) {
        if let Step::Wait(time) = bound.step {
            self.waits.push((self.origins.len(), time));
        }
    }
}

/// Writes what a file says. Names without a space are looked up from `home`.
pub fn apply(
    camera: &mut Camera,
    source: &RegisterFile,
    home: Side,
    options: PokeOptions,
    applied: &mut Applied,
) -> Result<()> {
    let program = checked_program(camera, source, home, options)?;
    carry_out(camera, source, &program, options, applied)
}

/// Like `apply`, for the steps that belong on one side of a stream's start.
///
/// A driver's controls come before it, unless the file waits or decides something first.
pub fn apply_part(
    camera: &mut Camera,
    source: &RegisterFile,
    home: Side,
    part: StartPart,
    options: PokeOptions,
    applied: &mut Applied,
) -> Result<()> {
    let mut program = checked_program(camera, source, home, options)?;
    let mut only_assignments_so_far = true;
    program.steps.retain(|bound| {
        only_assignments_so_far &= matches!(bound.step, Step::Assign(_));
        let sets_the_driver = matches!(&bound.step, Step::Assign(line) if line.0.iter().all(|assignment| camera.board().sets_only_the_driver(assignment)));
        (only_assignments_so_far && sets_the_driver) == (part == StartPart::Before)
    });
    carry_out(camera, source, &program, options, applied)
}

/// Which of the user's writes are meant, on a board whose driver starts the stream.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StartPart {
    /// The driver's controls. It locks some while it streams, and they may change the format.
    Before,
    /// All else. The driver rewrites the sensor's registers at the start.
    After,
}

fn carry_out(
    camera: &mut Camera,
    source: &RegisterFile,
    program: &Program,
    options: PokeOptions,
    applied: &mut Applied,
) -> Result<()> {
    if options.dry_run {
        applied.steps.clone_from(&program.steps);
        return preview_program(camera, program, applied);
    }
    run_program(camera, program, options, applied)?;
    // A dump's order already allows for the loops.
    if source.is_a_dump() { Ok(()) } else { warn_of_loops(camera, &applied.readings, options) }
}

/// Fails where `apply` would before its first write.
pub fn check_file(
    camera: &mut Camera,
    source: &RegisterFile,
    home: Side,
    options: PokeOptions,
) -> Result<()> {
    checked_program(camera, source, home, options).map(drop)
}

fn checked_program<'a>(
    camera: &mut Camera,
    source: &'a RegisterFile,
    home: Side,
    options: PokeOptions,
) -> Result<Program<'a>> {
    if is_recorded(source) {
        camera.bus.guard.allows_blind_writes = false;
    }
    look_for_sensor_of(camera, source, home)?;
    let mut sensor_is_late = false;
    let is_a_dump = source.is_a_dump();
    let (file, steps) = match source {
        RegisterFile::Steps(steps_file) => {
            sensor_is_late = assume_sensor_of(camera, steps_file)?;
            check_made_with(camera, steps_file)?;
            steps_file.check(camera.board(), home)?;
            let bound = |(index, step): (usize, &Step)| Bound {
                line: steps_file.line_of_step(index),
                step: step.clone(),
                masked: None,
            };
            let steps = steps_file.sequence.steps.iter().enumerate().map(bound).collect();
            (&steps_file.file, Ok(if is_a_dump { stop_first_in(steps, camera.board(), home) } else { steps }))
        }
        RegisterFile::Table(table) if table.is_a_dump => {
            (&table.file, Dump::steps_for(table, camera.board(), home))
        }
        RegisterFile::Table(table) => (&table.file, table.steps(camera.board(), home)),
    };
    let steps = explain_missing_sensor(camera, steps)?;
    if steps.is_empty() {
        log::warn!("{file} leaves nothing to write");
    }
    let program =
        Program { file, steps, home, sensor_is_late, stops_loops: options.stop_loops && !is_a_dump };
    check_program(camera, &program, options)?;
    Ok(program)
}

/// Whether it is a dump or a capture's steps, and so holds writes that no person chose.
fn is_recorded(source: &RegisterFile) -> bool {
    source.is_a_dump()
        || matches!(source, RegisterFile::Steps(steps_file) if steps_file.made_with.profile.is_some())
}

/// Names each automatic loop that is left running on a register that was written.
fn warn_of_loops(camera: &mut Camera, readings: &[Reading], options: PokeOptions) -> Result<()> {
    let (ownership, mut asked) = (Ownership::of(camera.board()), HashSet::new());
    for reading in readings {
        if let Reading::Register { target, .. } = reading
            && ownership.owner_of(target).is_some_and(|owner| asked.insert(&owner.name))
        {
            warn_if_owned(camera, &Place::Register(target.clone()), options)?;
        }
    }
    Ok(())
}

/// Reads a file as a dump of this camera's registers.
pub fn dump_of_file(camera: &mut Camera, source: &RegisterFile, home: Side) -> Result<Dump> {
    look_for_sensor_of(camera, source, home)?;
    if let RegisterFile::Steps(steps_file) = source {
        check_made_with(camera, steps_file)?;
    }
    let dump = Dump::of_file(source, camera.board(), home);
    explain_missing_sensor(camera, dump)
}

/// Looks for the sensor only if the file could name one of the sensor's registers.
fn look_for_sensor_of(camera: &mut Camera, source: &RegisterFile, home: Side) -> Result<()> {
    check_names_in(camera, source, home)?;
    if names_in(source).iter().any(|name| camera.board().is_the_drivers(name)) {
        camera.bus.describe_controls()?;
    }
    if needs_no_sensor(camera, source) {
        return Ok(());
    }

    let may_name_the_sensor = match source {
        _ if camera.board().driver().is_some() => true,
        _ if home == Side::Sensor => return camera.need_sensor(),
        _ if names_in(source).iter().any(|name| camera.sensor_may_claim(name)) => true,
        RegisterFile::Table(table) => table.needs_the_sensor(camera.board(), home),
        RegisterFile::Steps(steps_file) => {
            let seen = steps_file.seen.iter().flatten().flat_map(|assignments| &assignments.0);
            let mut all = assignments_in(&steps_file.sequence.steps).into_iter().chain(seen);
            steps_file.check(camera.board(), home).is_err()
                || all.any(|assignment| match &assignment.to {
                    Destination::Register(name) => {
                        !matches!(camera.board().find(name, home, Direction::Write), Ok(Some(_)))
                    }
                    Destination::Variable(_) => false,
                })
        }
    };
    if may_name_the_sensor { camera.look_for_sensor().map(drop) } else { Ok(()) }
}

/// Refuses a name that is wrong whichever sensor is fitted. Sends nothing.
pub fn check_names_in(camera: &Camera, source: &RegisterFile, home: Side) -> Result<()> {
    match source {
        RegisterFile::Table(table) if table.is_a_dump => Ok(()),
        RegisterFile::Table(table) => camera.check_names(home, |board| table.check(board, home)),
        RegisterFile::Steps(steps_file) => {
            let is_listed =
                |sensor: &String| camera.board().bridge.sensors.contains_key(&Name::from(sensor.as_str()));
            // A dump's own sensor may be assumed, though the bridge does not look for it.
            if !steps_file.made_with.sensor.iter().all(is_listed) || steps_file.address.is_some() {
                return Ok(());
            }
            camera.check_names(home, |board| steps_file.check(board, home))
        }
    }
}

/// The names that a file reads or writes.
fn names_in(source: &RegisterFile) -> Vec<&Path> {
    match source {
        RegisterFile::Table(table) => table.names(),
        RegisterFile::Steps(steps_file) => steps_file.sequence.steps.iter().flat_map(Step::names).collect(),
    }
}

/// Whether the file can be applied without looking for the sensor. It must hold only waits, and writes to the
/// driver's controls or constants for other chips.
fn needs_no_sensor(camera: &Camera, source: &RegisterFile) -> bool {
    let board = camera.board();
    let is_the_drivers = |assignment: &Assignment| board.sets_only_the_driver(assignment);
    if let RegisterFile::Steps(steps_file) = source
        && board.driver().is_some()
        && only_assigns(steps_file, is_the_drivers)
    {
        return true;
    }
    !camera.choice.names_a_device()
        && match source {
            RegisterFile::Steps(steps_file) => is_beside_the_sensor(steps_file, board),
            RegisterFile::Table(table) => {
                table.only_assigns(|assignment| spares_the_sensor(assignment, board))
            }
        }
}

fn is_beside_the_sensor(steps_file: &StepsFile, board: &Board) -> bool {
    only_assigns(steps_file, |assignment| spares_the_sensor(assignment, board))
}

/// Whether the file has only waits, and assignments that `suit`.
fn only_assigns(steps_file: &StepsFile, suit: impl Fn(&Assignment) -> bool) -> bool {
    let all_suit = |line: &Assignments| line.0.iter().all(&suit);
    steps_file.seen.iter().flatten().all(all_suit)
        && steps_file.sequence.steps.iter().all(|step| match step {
            Step::Assign(line) => all_suit(line),
            other => matches!(other, Step::Wait(_)),
        })
}

fn spares_the_sensor(Assignment { to, value }: &Assignment, board: &Board) -> bool {
    matches!((to, value), (Destination::Register(name), Expr::Literal(_)) if board.is_beside_the_sensor(&name.path))
}

/// Replaces a file's `NoSensor` error by the camera's own, which says why there is none.
fn explain_missing_sensor<T>(camera: &mut Camera, result: Result<T>) -> Result<T> {
    if result.as_ref().is_err_and(Error::is::<NoSensor>) {
        camera.need_sensor()?;
    }
    result
}

/// The sensor bus may work only once the dump's bridge registers are restored, for example because they start a CPU.
/// The dump's sensor is then assumed. Returns whether it was.
fn assume_sensor_of(camera: &mut Camera, steps_file: &StepsFile) -> Result<bool> {
    let (Some(name), Some(_), Some(DetectedSensor::Absent), SensorChoice::Detect) =
        (&steps_file.made_with.sensor, &steps_file.seen, &camera.detected, &camera.choice)
    else {
        return Ok(false);
    };
    if camera.library.has(name) && camera.bus.master().is_ok() && camera.bus.sensor_bus_obstacle()?.is_some()
    {
        log::warn!(
            "assumed: the sensor is the dump's {name}; it is out of reach until the bridge is restored"
        );
        (camera.choice, camera.detected) =
            (SensorChoice::Given(camera.library.load(name, Side::Sensor)?), None);
        return camera.need_sensor().map(|()| true);
    }
    Ok(false)
}

fn check_made_with(camera: &Camera, steps_file: &StepsFile) -> Result<()> {
    let sensor_address = camera.board().sensor.as_ref().and_then(|sensor| sensor.bus_address());
    let names_its_devices = sensor_address.is_none() && is_beside_the_sensor(steps_file, camera.board());
    if let Some(address) = steps_file.address.filter(|&address| Some(address) != sensor_address)
        && !names_its_devices
    {
        return Err(Status::Usage
            .error(format!("{} was made with the device at {address}", steps_file.file))
            .hint(format!("check that the file is for this sensor; `poke --address {address} --from FILE` applies it to that other device")));
    }
    for (side, made_with) in
        [(Side::Bridge, &steps_file.made_with.profile), (Side::Sensor, &steps_file.made_with.sensor)]
    {
        if let (Some(made_with), Some(in_use)) = (made_with, camera.board().profile(side))
            && !made_with.eq_ignore_ascii_case(&in_use.name)
        {
            let option = if side == Side::Bridge { "-p" } else { "--sensor" };
            log::warn!(
                "the steps were made with {made_with}, not {}; use {option} {made_with} to select that profile",
                in_use.name
            );
        }
    }
    Ok(())
}
