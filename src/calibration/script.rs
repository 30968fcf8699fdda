//! What a calibration script does to a camera, apart from capturing.

use anyhow::{Context, Result};

use crate::camera::Camera;
use crate::error::{Advise, Status};
use crate::notation::{Assignment, Destination, Expr, Map, Reference, Value};
use crate::profile::{Board, Direction, Hook, Script, Side, Step};
use crate::registers::{PokeOptions, check_persistence};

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
    check_persistence(
        &rehearsal.status(Status::Usage)?.written,
        PokeOptions { persist, ..PokeOptions::default() },
    )
}

/// Returns whether any register was written.
pub fn run_steps(camera: &mut Camera, steps: &[Step], variables: &mut Map<Value>) -> Result<bool> {
    let written = camera.transaction(|camera| {
        camera.writes_of(|interpreter| {
            interpreter.stopping_loops().run_with_variables(Side::Bridge, variables, steps, None).map(drop)
        })
    });
    written.map(|written| !written.is_empty())
}

pub fn evaluate(camera: &mut Camera, expr: &Expr, variables: &mut Map<Value>) -> Result<Value> {
    let value = camera.transaction(|camera| {
        camera.live(|interpreter| interpreter.run_with_variables(Side::Bridge, variables, &[], Some(expr)))
    });
    value?.context("an expression gave nothing")
}

pub fn get(camera: &mut Camera, reference: &Reference) -> Result<Value> {
    let place = camera.board().resolve(reference, Side::Bridge, Direction::Write)?;
    camera.transaction(|camera| camera.live(|interpreter| interpreter.read(&place)))
}

pub fn set(camera: &mut Camera, reference: &Reference, value: i64) -> Result<()> {
    let assignment = Assignment {
        to: Destination::Register(reference.clone()),
        value: Expr::Literal(Value::Number(value)),
    };
    camera.transaction(|camera| camera.live(|interpreter| interpreter.assign(Side::Bridge, &assignment)))
}

pub fn can_store(camera: &Camera) -> bool {
    camera.board().bridge.hook(Hook::Store).is_some()
}

/// Makes the camera keep its settings, by the `store` hook.
pub fn store(camera: &mut Camera) -> Result<()> {
    camera.transaction(|camera| camera.run(Side::Bridge, Hook::Store))
}

/// The text of each profile in use.
pub fn profile_texts(camera: &Camera) -> Result<Vec<String>> {
    let profiles = [&camera.board().bridge].into_iter().chain(&camera.board().sensor);
    Ok(profiles.map(|profile| camera.library.texts_of(profile)).collect::<Result<Vec<_>>>()?.concat())
}
