//! What a calibration script does to a camera, apart from capturing.

use anyhow::{Context, Result};

use super::store;
use crate::camera::Camera;
use crate::error::{Advise, Status};
use crate::notation::{Assignment, Expr, Function, Map, Reference, UnknownValue, Value};
use crate::profile::{Board, Direction, Script, Side, Step};
use crate::registers::{PokeOptions, check_guards, check_persistence};
use crate::steps::NameRead;

/// Checks a script before the sensor is known, so it need only suit one of the expected sensors. Sends nothing.
pub fn check_could_fit(camera: &Camera, script: &Script) -> Result<()> {
    let (bridge, sensors) = (&camera.board().bridge, camera.expected_sensors()?);
    let sensors: Vec<_> =
        if sensors.is_empty() { vec![None] } else { sensors.into_iter().map(Some).collect() };
    let mut checked = sensors
        .into_iter()
        .map(|sensor| script.check(&Board { bridge: bridge.clone(), sensor }, &Map::new()));
    let first = checked.next().unwrap_or(Ok(()));
    if first.is_err() && checked.any(|other| other.is_ok()) { Ok(()) } else { first.status(Status::Usage) }
}

/// Checks a script against the sensor that was detected. Sends nothing.
pub fn check(camera: &Camera, script: &Script, variables: &Map<Value>, persist: bool) -> Result<()> {
    script.check(camera.board(), variables).status(Status::Usage)?;
    let steps = [&script.steps[..], &script.finally].concat();
    let rehearsal = camera.rehearse(|interpreter| {
        interpreter.run_with_variables(Side::Bridge, &mut variables.clone(), &steps, None).map(drop)
    });
    let written = rehearsal.status(Status::Usage)?.written;
    check_guards(camera, &written)?;
    check_persistence(&written, PokeOptions { persist, ..PokeOptions::default() })
}

/// What some steps did.
pub struct Effect {
    /// They wrote or waited, so an earlier picture is out of date.
    pub outdates_pictures: bool,
    pub has_written: bool,
    pub checks_held: usize,
}

/// Runs a profile's kind of steps. What they write to non-volatile memory is read back.
/// `reads` gets what their own expressions read, even if they fail.
pub fn run_steps(
    camera: &mut Camera,
    steps: &[Step],
    variables: &mut Map<Value>,
    reads: &mut Vec<NameRead>,
) -> Result<Effect> {
    steps.iter().try_for_each(|step| check_has_no_null_argument(step, variables))?;
    camera.transaction(|camera| {
        let (mut has_waited, mut checks_held) = (false, 0);
        let mut written = camera.writes_of(|interpreter| {
            let done = interpreter.stopping_loops().run_with_variables(Side::Bridge, variables, steps, None);
            reads.append(&mut interpreter.log.reads);
            done?;
            (has_waited, checks_held) = (interpreter.log.has_waited, interpreter.log.held_checks);
            Ok(())
        })?;
        let has_written = !written.is_empty();
        let outdates_pictures = has_waited || has_written;
        written.retain(|write| write.is_persistent());
        store::read_back(camera, &written)?;
        Ok(Effect { outdates_pictures, has_written, checks_held })
    })
}

/// A sequence would otherwise run up to its first use of the null, and leave its writes half done.
fn check_has_no_null_argument(step: &Step, variables: &Map<Value>) -> Result<()> {
    fn null_in<'v>(expr: &Expr, variables: &'v Map<Value>) -> Option<&'v Value> {
        match expr {
            Expr::Variable(path) => variables.get(path.parts().first()?).filter(|value| !value.is_known()),
            Expr::Call(Function::Either | Function::If, _) => None,
            _ => expr.operands().into_iter().find_map(|operand| null_in(operand, variables)),
        }
    }
    let Step::Do { sequence, with } = step else { return Ok(()) };
    match with.values().find_map(|argument| null_in(argument, variables)) {
        Some(Value::Unknown(what)) if what.starts_with('$') => {
            Err(UnknownValue(what.clone())).with_context(|| format!("cannot run `{sequence}`"))
        }
        _ => Ok(()),
    }
}

pub fn evaluate(
    camera: &mut Camera,
    expr: &Expr,
    variables: &mut Map<Value>,
    reads: &mut Vec<NameRead>,
) -> Result<Value> {
    let value = camera.transaction(|camera| {
        camera.live(|interpreter| {
            let value = interpreter.run_with_variables(Side::Bridge, variables, &[], Some(expr));
            reads.append(&mut interpreter.log.reads);
            value
        })
    });
    value?.context("an expression gave nothing")
}

pub fn get(camera: &mut Camera, reference: &Reference) -> Result<Value> {
    let place = camera.board().resolve(reference, Side::Bridge, Direction::Write)?;
    camera.transaction(|camera| camera.live(|interpreter| interpreter.read(&place)))
}

pub fn set(camera: &mut Camera, assignment: &Assignment) -> Result<()> {
    camera.transaction(|camera| {
        camera.live(|interpreter| interpreter.stopping_loops().assign(Side::Bridge, assignment))
    })
}

/// The text of each profile in use.
pub fn profile_texts(camera: &Camera) -> Result<Vec<String>> {
    let profiles = [&camera.board().bridge].into_iter().chain(&camera.board().sensor);
    Ok(profiles.map(|profile| camera.library.texts_of(profile)).collect::<Result<Vec<_>>>()?.concat())
}
