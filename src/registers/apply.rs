//! Applies a file of steps or a register table. All of it is checked first, and a failure says how far it got.

use std::time::Duration;

use anyhow::{Context, Error, Result};

use super::dump::{Dump, assignments_in};
use super::poke::{PokeOptions, ReadBack, Reading, check_persistence};
use super::poke::{preview_writes, verify};
use crate::camera::{Camera, DetectedSensor, SensorChoice};
use crate::error::{Advise, Status, interrupted};
use crate::notation::{Destination, Map, Value};
use crate::profile::{BusMaster, Direction, Side, Step, StepsFile};
use crate::steps::{CheckFailed, Interpreter, Written};
use crate::tables::{Bound, Masked, NoSensor, RegisterFile};

/// What was written, or in a dry run would be.
#[derive(Default)]
pub struct Applied {
    pub readings: Vec<Reading>,
    /// One for each reading.
    pub origins: Vec<WriteOrigin>,
    /// Each wait, after so many writes.
    pub waits: Vec<(usize, Duration)>,
}

#[derive(Clone, Copy)]
pub struct WriteOrigin {
    pub line: usize,
    pub masked: Option<Masked>,
}

impl Applied {
    /// `writes` counts all so far, with those of `bound`.
    fn note(&mut self, bound: &Bound, writes: usize) {
        self.origins.resize(writes, WriteOrigin { line: bound.line, masked: bound.masked });
    }

    fn note_wait(&mut self, bound: &Bound) {
        if let Step::Wait(time) = bound.step {
            self.waits.push((self.origins.len(), time));
        }
    }
}

/// Names that the file leaves open are looked up from `home`.
pub fn apply(
    camera: &mut Camera,
    source: &RegisterFile,
    home: Side,
    options: PokeOptions,
    applied: &mut Applied,
) -> Result<()> {
    look_for_sensor_of(camera, source, home)?;
    let mut sensor_is_late = false;
    let (file, steps) = match source {
        RegisterFile::Steps(script) => {
            sensor_is_late = assume_sensor_of(camera, script)?;
            check_made_with(camera, script)?;
            script.check(camera.board(), home)?;
            let bound = |(index, step): (usize, &Step)| Bound {
                line: script.line_of_step(index),
                step: step.clone(),
                masked: None,
            };
            (&script.file, Ok(script.sequence.steps.iter().enumerate().map(bound).collect()))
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
    let program = Program { file, steps: &steps, home, sensor_is_late };
    check_program(camera, &program, options)?;
    if options.dry_run {
        preview_program(camera, &program, applied)
    } else {
        run_program(camera, &program, options, applied)
    }
}

/// What a file holds, under this camera's names.
pub fn dump_of_file(camera: &mut Camera, source: &RegisterFile, home: Side) -> Result<Dump> {
    look_for_sensor_of(camera, source, home)?;
    if let RegisterFile::Steps(script) = source {
        check_made_with(camera, script)?;
    }
    let dump = Dump::of_file(source, camera.board(), home);
    explain_missing_sensor(camera, dump)
}

/// The sensor is left alone unless the file could mean it.
fn look_for_sensor_of(camera: &mut Camera, source: &RegisterFile, home: Side) -> Result<()> {
    let could_mean_it = match source {
        _ if home == Side::Sensor => return camera.need_sensor(),
        RegisterFile::Table(table) => table.needs_the_sensor(camera.board(), home),
        RegisterFile::Steps(script) => {
            let seen = script.seen.iter().flatten().flat_map(|assignments| &assignments.0);
            let mut all = assignments_in(&script.sequence.steps).into_iter().chain(seen);
            script.check(camera.board(), home).is_err()
                || all.any(|assignment| match &assignment.to {
                    Destination::Register(name) => {
                        !matches!(camera.board().find(name, home, Direction::Write), Ok(Some(_)))
                    }
                    Destination::Variable(_) => false,
                })
        }
    };
    if could_mean_it { camera.look_for_sensor().map(drop) } else { Ok(()) }
}

/// The camera knows better than the file why there is no sensor.
fn explain_missing_sensor<T>(camera: &mut Camera, result: Result<T>) -> Result<T> {
    if result.as_ref().is_err_and(Error::is::<NoSensor>) {
        camera.need_sensor()?;
    }
    result
}

/// A dump's own bridge registers may be what brings the sensor within reach, as by releasing a CPU.
/// Gives whether that is hoped for.
fn assume_sensor_of(camera: &mut Camera, script: &StepsFile) -> Result<bool> {
    let (Some(name), Some(_), Some(DetectedSensor::Absent), SensorChoice::Detect) =
        (&script.made_with.sensor, &script.seen, &camera.fitted, &camera.choice)
    else {
        return Ok(false);
    };
    if camera.library.has(name) && camera.bus.master().is_ok() && camera.bus.sensor_bus_obstacle()?.is_some()
    {
        log::warn!(
            "assumed: the sensor is the dump's {name}; it is out of reach until the bridge is restored"
        );
        (camera.choice, camera.fitted) =
            (SensorChoice::Given(camera.library.load(name, Side::Sensor)?), None);
        return camera.need_sensor().map(|()| true);
    }
    Ok(false)
}

/// Gives firmware that has just been started the time of one cycle. If that is too short, the access says why.
fn await_sensor_bus(camera: &mut Camera) -> Result<()> {
    let BusMaster::Engine(engine) = camera.bus.master()? else { return Ok(()) };
    let started = camera.bus.link.now();
    while camera.bus.sensor_bus_obstacle()?.is_some() && camera.bus.link.now() - started < engine.within {
        camera.bus.link.sleep(Duration::from_millis(10));
        engine.status().try_for_each(|register| camera.bus.read_items(register).map(drop))?;
    }
    Ok(())
}

fn check_made_with(camera: &Camera, script: &StepsFile) -> Result<()> {
    let fitted_at = camera.board().sensor.as_ref().and_then(|sensor| sensor.bus_address());
    if let Some(address) = script.address.filter(|&address| Some(address) != fitted_at) {
        return Err(Status::Usage
            .error(format!("{} was made with the device at {address}", script.file))
            .hint(format!("add --address {address}")));
    }
    for (side, made_with) in
        [(Side::Bridge, &script.made_with.profile), (Side::Sensor, &script.made_with.sensor)]
    {
        if let (Some(made_with), Some(fitted)) = (made_with, camera.board().profile(side))
            && !made_with.eq_ignore_ascii_case(&fitted.name)
        {
            let option = if side == Side::Bridge { "-p" } else { "--sensor" };
            log::warn!(
                "the steps were made with {made_with}, not {}; {option} {made_with} insists on that",
                fitted.name
            );
        }
    }
    Ok(())
}

fn check_program(camera: &mut Camera, program: &Program, options: PokeOptions) -> Result<()> {
    if camera.rehearse(|interpreter| program.offline(interpreter, &mut Applied::default()))?.missed_the_sensor
    {
        camera.need_sensor()?;
    }
    let mut planned = Applied::default();
    let written = camera.rehearse(|interpreter| program.offline(interpreter, &mut planned))?.written;
    written.chunks(1).zip(planned.origins).try_for_each(|(write, WriteOrigin { line, .. })| {
        check_persistence(write, options)
            .and_then(|()| camera.bus.check_reach(&write[0].target.register, Direction::Write))
            .with_context(|| program.place(line))
    })
}

fn preview_program(camera: &mut Camera, program: &Program, applied: &mut Applied) -> Result<()> {
    preview_writes(
        camera,
        |interpreter| program.offline(interpreter, &mut Applied::default()),
        &mut applied.readings,
    )?;
    camera.rehearse(|interpreter| program.offline(interpreter, applied)).map(drop)
}

fn run_program(
    camera: &mut Camera,
    program: &Program,
    options: PokeOptions,
    applied: &mut Applied,
) -> Result<()> {
    let (mut written, mut variables) = (Vec::new(), Map::new());
    let late = program.steps.iter().find(|bound| program.sensor_is_late && names_the_sensor(&bound.step));
    let ran = program.steps.iter().try_for_each(|bound| {
        if camera.is_interrupted() {
            return Err((bound.line, interrupted("between two steps")));
        }
        if late.is_some_and(|late| std::ptr::eq(late, bound)) {
            await_sensor_bus(camera).map_err(|error| (bound.line, error))?;
        }
        let result = camera.live(|interpreter| {
            let result = program.run(bound, interpreter, &mut variables);
            written.append(&mut interpreter.log.written);
            result
        });
        applied.note(bound, written.len());
        applied.note_wait(bound);
        result.map_err(|error| (bound.line, error))
    });
    // Without a read-back, this only lists the writes.
    let listing = PokeOptions { no_verify: true, ..options };
    if let Err((line, error)) = ran {
        verify(camera, &written, listing, &mut applied.readings)?;
        let error = if error.is::<CheckFailed>() { error.status(Status::Check) } else { error };
        return Err(error.context(format!(
            "{}: stopped {}",
            program.place(line),
            progress(&written, applied)
        )));
    }
    let Err(error) = verify(camera, &written, options, &mut applied.readings) else { return Ok(()) };
    let done = applied.readings.len();
    let differs =
        matches!(applied.readings.last(), Some(Reading::Register { verdict: ReadBack::Differs, .. }));
    let line = applied.origins.get(done - usize::from(differs)).map_or(0, |origin| origin.line);
    verify(camera, &written[done..], listing, &mut applied.readings)?;
    Err(error.context(format!("{}: every write was made, but the read-back failed", program.place(line))))
}

fn names_the_sensor(step: &Step) -> bool {
    assignments_in(std::slice::from_ref(step)).iter().any(|assignment| {
        matches!(&assignment.to, Destination::Register(name) if name.path.parts()[0] == *Side::Sensor.name())
    })
}

fn progress(written: &[Written], applied: &Applied) -> String {
    let Some((Written { target, items }, WriteOrigin { line, .. })) =
        written.last().zip(applied.origins.last())
    else {
        return "before the first write".into();
    };
    let last = target.register.assignment(items.as_deref().unwrap_or_default());
    match written.len() {
        1 => format!("after 1 write, {last} (line {line})"),
        count => format!("after {count} writes, of which the last was {last} (line {line})"),
    }
}

struct Program<'a> {
    file: &'a str,
    steps: &'a [Bound],
    home: Side,
    /// The sensor comes within reach only by the steps before its own.
    sensor_is_late: bool,
}

impl Program<'_> {
    fn place(&self, line: usize) -> String {
        format!("{}:{line}", self.file)
    }

    fn run(&self, bound: &Bound, interpreter: &mut Interpreter, variables: &mut Map<Value>) -> Result<()> {
        interpreter
            .run_with_variables(self.home, variables, std::slice::from_ref(&bound.step), None)
            .map(drop)
    }

    fn offline(&self, interpreter: &mut Interpreter, planned: &mut Applied) -> Result<()> {
        let mut variables = Map::new();
        self.steps.iter().try_for_each(|bound| {
            self.run(bound, interpreter, &mut variables).with_context(|| self.place(bound.line))?;
            planned.note(bound, interpreter.log.written.len());
            planned.note_wait(bound);
            Ok(())
        })
    }
}
