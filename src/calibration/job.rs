//! One unit's run from start to end.

use std::time::Duration;

use anyhow::{Context, Result};

use super::history::Rig;
use super::operator::SharedTerminal;
use super::verdict::{self, Evidence, Stakes, StepResults};
use super::{Record, Station, UnitFolder, eeprom, script, store};
use crate::camera::Camera;
use crate::capture::{self, CapturePlan};
use crate::error::message;
use crate::link::LinkKind;
use crate::notation::Map;
use crate::profile::{ModeRequest, Script};

/// How long a unit waits for USB bandwidth that another program is using.
const WAIT_FOR_BANDWIDTH: Duration = Duration::from_secs(60);

/// What is to be done to a unit.
pub struct Job<'a> {
    pub script: &'a Script,
    pub request: ModeRequest,
    pub is_a_dialogue: bool,
    pub stakes: Stakes,
    pub keep_detached: bool,
    pub folder: Option<&'a UnitFolder>,
    pub keeps_frames: bool,
    /// The script's values that `--var` gave.
    pub given_values: &'a Map<String>,
    pub terminal: &'a SharedTerminal,
}

impl Job<'_> {
    /// Starts the camera for `body`, and ends with the script's `finally`. Any measurement out of its limits is an error.
    pub fn perform(
        &self,
        camera: &mut Camera,
        record: &mut Record,
        body: impl FnOnce(&mut Station) -> Result<()>,
    ) -> Result<Option<Evidence>> {
        let identity = camera.identity();
        (record.camera.port, record.camera.simulated) =
            (Some(identity.name.clone()), Some(identity.simulated));
        record.camera.profile = Some(camera.board().bridge.name.clone());
        let plan = self.check(camera)?;
        if camera.identity().link != LinkKind::Usb {
            camera.identify_bridge()?;
        }
        let mut variables = self.script.variables();
        variables.insert("passed".into(), true.into());
        let result = capture::claimed(camera, &plan, |camera| {
            camera.bus.describe_controls()?;
            let streamed = capture::stream(camera, &plan, |capture| {
                Station::new(self, Rig::Camera(capture), record, &mut variables)?.run_and_collect(body)
            });
            let result = streamed.and_then(|step_results| self.accept(camera, step_results, record));
            variables.insert("passed".into(), matches!(result, Ok(Some(_))).into());
            let ended = script::run_steps(camera, &self.script.finally, &mut variables, &mut Vec::new())
                .context("in `finally`");
            if let (Err(_), Err(also)) = (&result, &ended) {
                log::warn!("{}: {}", record.name(), message(also));
            }
            result.and_then(|evidence| ended.map(|_| evidence))
        });
        record.seconds = camera.bus.link.now().as_millis() as f64 / 1e3;
        result
    }

    pub(super) fn mode_request(&self) -> &ModeRequest {
        if self.request == ModeRequest::default() { &self.script.mode } else { &self.request }
    }

    /// Checks that the script and the options suit this camera, and plans the capture. Sends nothing.
    fn check(&self, camera: &Camera) -> Result<CapturePlan> {
        let plan = CapturePlan {
            request: self.mode_request().clone(),
            still: true,
            keep_detached: self.keep_detached,
            wait_for_bandwidth: Some(WAIT_FOR_BANDWIDTH),
            ..CapturePlan::default()
        };
        script::check_could_fit(camera, self.script)?;
        if self.script.steps.is_empty() && !self.is_a_dialogue {
            return Err(verdict::nothing_judged());
        }
        self.check_prompts(camera)?;
        capture::check_can_capture(camera, &plan)?;
        eeprom::check_parts(camera, self.script, self.stakes.persist)?;
        // A dialogue's steps are not known yet.
        if self.stakes.persist && !self.is_a_dialogue && eeprom::store_steps(self.script).next().is_none() {
            store::check_has_store(camera)?;
        }
        Ok(plan)
    }

    /// Weighs what the steps found. With `--persist`, a unit that has earned a pass stores its settings.
    fn accept(
        &self,
        camera: &mut Camera,
        step_results: StepResults,
        record: &mut Record,
    ) -> Result<Option<Evidence>> {
        let evidence = verdict::weigh(step_results, &record.measurements, self.stakes)?;
        if let Some(evidence) = evidence.as_ref().filter(|_| self.stakes.persist) {
            store::store(camera, &mut record.eeprom, evidence)?;
            record.persisted = true;
        }
        Ok(evidence)
    }
}
