//! Runs a profile's sequence from the command line.

use anyhow::Result;

use super::poke::{PokeOptions, Reading, check_guards, check_persistence, preview_writes};
use super::verify::verify;
use crate::camera::Camera;
use crate::error::{Advise, Status};
use crate::notation::{Expr, Map, Name, Path, Value, did_you_mean};
use crate::profile::{Direction, Parameter, Sequence, Side, Step};
use crate::steps::{CheckFailed, Interpreter};

/// Runs a sequence by name, and returns the value of its `gives`. `sensor.NAME` picks the sensor's.
pub fn run_sequence(
    camera: &mut Camera,
    name: &Path,
    arguments: &Map<Value>,
    options: PokeOptions,
    readings: &mut Vec<Reading>,
) -> Result<Option<Value>> {
    let (side, name) = side_and_name(camera, name)?;
    if side == Side::Sensor {
        camera.need_sensor()?;
    }
    let profile = camera.board().profile(side).cloned().unwrap_or_default();
    let Some(sequence) = profile.sequences.get(name) else {
        let all: Vec<_> = profile.sequences.keys().map(Name::as_str).collect();
        let hint = did_you_mean(name.as_str(), &all).unwrap_or_else(|| format!("it has: {}", all.join(", ")));
        return Err(Status::Usage.error(format!("{} has no sequence `{name}`", profile.name)).hint(hint));
    };
    for (name, parameter) in &sequence.takes {
        let wanted = match (parameter, arguments.get(name)) {
            (Parameter::Number, Some(Value::Number(_) | Value::Word(_)))
            | (Parameter::Bytes, Some(Value::List(_))) => continue,
            // The profile's value of the same name is the default.
            (_, None) if profile.values.contains_key(name) => continue,
            (Parameter::Number, _) => "NUMBER",
            (Parameter::Bytes, _) => "@FILE or 'hex(01 02)'",
        };
        return Err(Status::Usage.error(format!("the sequence needs --var {name}={wanted}")));
    }
    if camera
        .rehearse(|interpreter| interpreter.call(side, sequence, arguments.clone()).map(drop))?
        .missed_the_sensor
    {
        camera.need_sensor()?;
    }
    perform(camera, side, sequence, arguments, options, readings)
}

/// The step that runs a sequence, with the side on which it is run.
pub fn step_for_sequence(camera: &Camera, name: &Path, arguments: &Map<Value>) -> Result<(Side, Step)> {
    let (side, name) = side_and_name(camera, name)?;
    let with = arguments.iter().map(|(name, value)| (name.clone(), Expr::Literal(value.clone()))).collect();
    Ok((side, Step::Do { sequence: name.clone(), with }))
}

fn side_and_name<'a>(camera: &Camera, name: &'a Path) -> Result<(Side, &'a Name)> {
    match name.parts() {
        [name] => Some(camera.home()).zip(Some(name)),
        [side, name] => Side::named(side).zip(Some(name)),
        _ => None,
    }
    .ok_or_else(|| {
        Status::Usage
            .error(format!("`{name}` is not a valid sequence name"))
            .hint("write NAME, bridge.NAME or sensor.NAME")
    })
}

fn perform(
    camera: &mut Camera,
    side: Side,
    sequence: &Sequence,
    arguments: &Map<Value>,
    options: PokeOptions,
    readings: &mut Vec<Reading>,
) -> Result<Option<Value>> {
    let steps = |interpreter: &mut Interpreter| interpreter.call(side, sequence, arguments.clone());
    let rehearsed = camera.rehearse(|interpreter| steps(interpreter).map(drop))?;
    check_guards(camera, &rehearsed.written)?;
    check_persistence(&rehearsed.written, options)?;
    for write in &rehearsed.written {
        camera.bus.check_reach(&write.target.register, Direction::Write)?;
    }
    if options.dry_run {
        return preview_writes(camera, |interpreter| steps(interpreter).map(drop), readings).map(|()| None);
    }
    let (given, written) =
        camera.live(|interpreter| Ok((steps(interpreter), std::mem::take(&mut interpreter.log.written))))?;
    // This only lists the writes: a profile's own steps have checks where they need them.
    verify(camera, &written, PokeOptions { no_verify: true, ..options }, readings)?;
    given.map_err(|error| if error.is::<CheckFailed>() { error.status(Status::Check) } else { error })
}
