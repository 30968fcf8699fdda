//! One unit's run from start to end, and what that end means for the unit.

use std::fmt;
use std::time::Duration;

use anyhow::{Context, Error, Result};

use super::{Measurement, Record, Station, UnitFolder, UnitOutcome, script};
use crate::camera::Camera;
use crate::capture::{self, CapturePlan};
use crate::error::{Advise, Status, message};
use crate::link::LinkKind;
use crate::profile::{ModeRequest, Script};

/// How long a unit waits for USB bandwidth that another program is using.
const WAIT_FOR_BANDWIDTH: Duration = Duration::from_secs(60);

/// What is to be done to a unit.
pub struct Job<'a> {
    pub script: &'a Script,
    pub request: ModeRequest,
    pub persist: bool,
    pub keep_detached: bool,
    pub folder: Option<&'a UnitFolder>,
}

/// The unit is bad, and nothing is wrong with the station.
#[derive(Debug)]
struct Rejected(String);

impl fmt::Display for Rejected {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Rejected {}

pub(super) fn rejected(why: String) -> Error {
    Error::new(Rejected(why)).status(Status::Check)
}

impl UnitOutcome {
    pub fn of(result: &Result<()>) -> Self {
        match result {
            Ok(()) => Self::Pass,
            Err(error) if error.is::<Rejected>() => Self::Fail,
            Err(_) => Self::Error,
        }
    }
}

impl Job<'_> {
    /// Starts the camera for `body`, and ends with the script's `finally`. Any measurement out of its limits is an error.
    pub fn perform(
        &self,
        camera: &mut Camera,
        record: &mut Record,
        body: impl FnOnce(&mut Station) -> Result<()>,
    ) -> Result<()> {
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
            let streamed = capture::stream(camera, &plan, |capture| {
                body(&mut Station::new(self, capture, record, &mut variables)?)
            });
            let result = streamed.and_then(|()| self.accept(camera, record));
            variables.insert("passed".into(), result.is_ok().into());
            let ended =
                script::run_steps(camera, &self.script.finally, &mut variables).context("in `finally`");
            if let (Err(_), Err(also)) = (&result, &ended) {
                log::warn!("{}: {}", record.name(), message(also));
            }
            result.and(ended.map(drop))
        });
        record.seconds = camera.bus.link.now().as_millis() as f64 / 1e3;
        result
    }

    /// Checks that the script and the options suit this camera, and plans the capture. Sends nothing.
    fn check(&self, camera: &Camera) -> Result<CapturePlan> {
        let plan = CapturePlan {
            request: if self.request == ModeRequest::default() { &self.script.mode } else { &self.request }
                .clone(),
            still: true,
            keep_detached: self.keep_detached,
            wait_for_bandwidth: Some(WAIT_FOR_BANDWIDTH),
            ..CapturePlan::default()
        };
        script::check_could_fit(camera, self.script)?;
        capture::check_can_capture(camera, &plan)?;
        if self.persist && !script::can_store(camera) {
            return Err(
                Status::Device.error(format!("{} cannot store registers", camera.board().bridge.name))
            )
            .hint("leave out --persist, and apply tuned.yaml with `poke --from` after each initialisation");
        }
        Ok(plan)
    }

    /// Rejects a unit that missed a limit. With `--persist`, one that met them all stores its settings.
    fn accept(&self, camera: &mut Camera, record: &mut Record) -> Result<()> {
        let complaints: Vec<_> = record
            .measurements
            .iter()
            .filter(|measurement| !measurement.ok)
            .map(Measurement::complaint)
            .collect();
        if !complaints.is_empty() {
            return Err(rejected(complaints.join("; ")));
        }
        if self.persist {
            script::store(camera)?;
            record.persisted = true;
        }
        Ok(())
    }
}
