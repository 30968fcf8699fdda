//! What a calibration script does to a camera, apart from capturing.

use anyhow::{Context, Result};

use crate::camera::Camera;
use crate::error::{Advise, Status};
use crate::notation::{Assignment, Destination, Expr, Map, Reference, Value};
use crate::profile::{Board, Direction, Hook, Script, Side, Step};
use crate::registers::{PokeOptions, check_persistence};

impl Camera {
    /// Sends nothing, so the script need only fit one of the sensors that may be fitted.
    pub fn check_script_could_fit(&self, script: &Script) -> Result<()> {
        let (bridge, sensors) = (&self.board().bridge, self.expected_sensors()?);
        let sensors: Vec<_> =
            if sensors.is_empty() { vec![None] } else { sensors.into_iter().map(Some).collect() };
        let mut checked = sensors
            .into_iter()
            .map(|sensor| script.check(&Board { bridge: bridge.clone(), sensor }, &Map::new()));
        let first = checked.next().unwrap_or(Ok(()));
        if first.is_err() && checked.any(|other| other.is_ok()) {
            Ok(())
        } else {
            first.status(Status::Usage)
        }
    }

    /// With the sensor that is fitted.
    pub fn check_script(&self, script: &Script, variables: &Map<Value>, persist: bool) -> Result<()> {
        script.check(self.board(), variables).status(Status::Usage)?;
        let steps = [&script.steps[..], &script.finally].concat();
        let rehearsal = self.rehearse(|interpreter| {
            interpreter.run_with_variables(Side::Bridge, &mut variables.clone(), &steps, None).map(drop)
        });
        check_persistence(
            &rehearsal.status(Status::Usage)?.written,
            PokeOptions { persist, ..PokeOptions::default() },
        )
    }

    /// Gives whether any register was written.
    pub fn run_steps(&mut self, steps: &[Step], variables: &mut Map<Value>) -> Result<bool> {
        let written = self.transaction(|camera| {
            camera.writes_of(|interpreter| {
                interpreter.run_with_variables(Side::Bridge, variables, steps, None).map(drop)
            })
        });
        written.map(|written| !written.is_empty())
    }

    pub fn evaluate(&mut self, expr: &Expr, variables: &mut Map<Value>) -> Result<Value> {
        let value = self.transaction(|camera| {
            camera
                .live(|interpreter| interpreter.run_with_variables(Side::Bridge, variables, &[], Some(expr)))
        });
        value?.context("an expression gave nothing")
    }

    pub fn get(&mut self, reference: &Reference) -> Result<Value> {
        let place = self.board().resolve(reference, Side::Bridge, Direction::Write)?;
        self.transaction(|camera| camera.live(|interpreter| interpreter.read(&place)))
    }

    pub fn set(&mut self, reference: &Reference, value: i64) -> Result<()> {
        let assignment = Assignment {
            to: Destination::Register(reference.clone()),
            value: Expr::Literal(Value::Number(value)),
        };
        self.transaction(|camera| camera.live(|interpreter| interpreter.assign(Side::Bridge, &assignment)))
    }

    pub fn can_store(&self) -> bool {
        self.board().bridge.hook(Hook::Store).is_some()
    }

    pub fn store(&mut self) -> Result<()> {
        self.transaction(|camera| camera.run(Side::Bridge, Hook::Store))
    }

    /// The text of each profile in use.
    pub fn profile_texts(&self) -> Result<Vec<String>> {
        let profiles = [&self.board().bridge].into_iter().chain(&self.board().sensor);
        Ok(profiles.map(|profile| self.library.texts_of(profile)).collect::<Result<Vec<_>>>()?.concat())
    }
}
