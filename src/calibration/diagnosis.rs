//! The `diagnose` step: the stages of `probe --check` that judge the video, as part of a unit's test.

use anyhow::Result;

use super::verdict::rejected;
use super::{Measurement, Station};
use crate::diagnose::{self, Cause, Stage, StageResults};
use crate::error::{Advise, Status};
use crate::profile::actions::DiagnoseStep;

impl Station<'_, '_> {
    pub(super) fn diagnose(&mut self, step: &DiagnoseStep) -> Result<()> {
        if self.has_written {
            return Err(Status::Usage
                .error("`diagnose` resets the camera, and would undo what earlier steps have written")
                .hint("make it the first step"));
        }
        self.held = None;
        let mut stages = StageResults::default();
        let ended = self
            .rig
            .live_mut()?
            .paused(|camera, plan| diagnose::video_stages(camera, plan.wait_for_bandwidth, &mut stages));
        let faults = |count| Measurement::new(step.name(), count, [None, Some(0.0)], "faults");
        if let Some((stage, failure)) =
            stages.failure.filter(|(stage, failure)| blames_unit(*stage, failure.cause))
        {
            self.record.measurements.push(faults(1.0));
            return Err(rejected(format!("{stage} failed: {failure}")));
        }
        ended?;
        match stages.doubt {
            Some(doubt) => self.doubt = Some(doubt.context("cannot diagnose the unit")),
            None => self.record.measurements.push(faults(0.0)),
        }
        Ok(())
    }
}

/// Any other failure may be the station's, such as a lack of bandwidth, and so says nothing of the unit.
fn blames_unit(stage: Stage, cause: Cause) -> bool {
    stage >= Stage::Packets
        && !matches!(
            cause,
            Cause::NoDevice | Cause::Unplugged | Cause::NoAnswer | Cause::NoBandwidth | Cause::Other
        )
}
