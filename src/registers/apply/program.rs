//! Rehearses, previews or runs the steps of a file, and says how far a run got.

use std::time::Duration;

use anyhow::{Context, Result};

use super::{Applied, WriteOrigin};
use crate::camera::Camera;
use crate::error::{Advise, Status, interrupted};
use crate::notation::{Destination, Map, Value};
use crate::profile::{BusMaster, Direction, Side, Step};
use crate::registers::dump::assignments_in;
use crate::registers::poke::{
    PokeOptions, ReadBack, Reading, check_guards, check_persistence, preview_writes,
};
use crate::registers::verify::verify;
use crate::steps::{CheckFailed, Interpreter, Written};
use crate::tables::Bound;

pub fn check_program(camera: &mut Camera, program: &Program, options: PokeOptions) -> Result<()> {
    if camera
        .rehearse(|interpreter| program.run_offline(interpreter, &mut Applied::default()))?
        .missed_the_sensor
    {
        camera.need_sensor()?;
    }
    let mut planned = Applied::default();
    let written = camera.rehearse(|interpreter| program.run_offline(interpreter, &mut planned))?.written;
    for (write, WriteOrigin { line, .. }) in written.iter().zip(planned.origins) {
        check_persistence(std::slice::from_ref(write), options)
            .and_then(|()| check_guards(camera, std::slice::from_ref(write)))
            .and_then(|()| camera.bus.check_reach(&write.target.register, Direction::Write))
            .with_context(|| program.place(line))?;
    }
    Ok(())
}

pub fn preview_program(camera: &mut Camera, program: &Program, applied: &mut Applied) -> Result<()> {
    preview_writes(
        camera,
        |interpreter| program.run_offline(interpreter, &mut Applied::default()),
        &mut applied.readings,
    )?;
    camera.rehearse(|interpreter| program.run_offline(interpreter, applied)).map(drop)
}

pub fn run_program(
    camera: &mut Camera,
    program: &Program,
    options: PokeOptions,
    applied: &mut Applied,
) -> Result<()> {
    camera.check_writes_last(|interpreter| program.run_offline(interpreter, &mut Applied::default()))?;
    let (mut written, mut variables) = (Vec::new(), Map::new());
    let first_sensor_step = program.steps.iter().position(|bound| names_the_sensor(&bound.step));
    let ran = program.steps.iter().enumerate().try_for_each(|(index, bound)| {
        if camera.is_interrupted() {
            return Err((bound.line, interrupted("between two steps")));
        }
        if program.sensor_is_late && first_sensor_step == Some(index) {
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
    applied.written.clone_from(&written);
    // With these options `verify` only lists the writes.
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
    let Some((Written { target, items, .. }, WriteOrigin { line, .. })) =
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

/// A file's steps, with their names resolved for one board.
pub struct Program<'a> {
    pub file: &'a str,
    pub steps: Vec<Bound>,
    pub home: Side,
    /// The sensor can be reached only after the bridge's steps have run.
    pub sensor_is_late: bool,
    /// A write first switches off the automatic loop that would undo it.
    pub stops_loops: bool,
}

impl Program<'_> {
    fn place(&self, line: usize) -> String {
        format!("{}:{line}", self.file)
    }

    fn run(&self, bound: &Bound, interpreter: &mut Interpreter, variables: &mut Map<Value>) -> Result<()> {
        let interpreter = if self.stops_loops { interpreter.stopping_loops() } else { interpreter };
        interpreter
            .run_with_variables(self.home, variables, std::slice::from_ref(&bound.step), None)
            .map(drop)
    }

    fn run_offline(&self, interpreter: &mut Interpreter, planned: &mut Applied) -> Result<()> {
        let mut variables = Map::new();
        for bound in &self.steps {
            self.run(bound, interpreter, &mut variables).with_context(|| self.place(bound.line))?;
            planned.note(bound, interpreter.log.written.len());
            planned.note_wait(bound);
        }
        Ok(())
    }
}

/// Waits up to one bus cycle for firmware that has just been started. If that is too short, the next access fails.
fn await_sensor_bus(camera: &mut Camera) -> Result<()> {
    let BusMaster::Engine(engine) = camera.bus.master()? else { return Ok(()) };
    let started = camera.bus.link.now();
    while camera.bus.sensor_bus_obstacle()?.is_some() && camera.bus.link.now() - started < engine.within {
        camera.bus.link.sleep(Duration::from_millis(10));
        engine.status().try_for_each(|register| camera.bus.read_items(register).map(drop))?;
    }
    Ok(())
}
