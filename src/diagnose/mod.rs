//! `probe`: identifies a camera. With `--check`, tests each stage from the link to the picture, and names the first
//! that fails.
//!
//! It knows no chip. What it may write, and what a picture can prove, is in the profile's `diagnosis`.

mod advice;
mod bridge;
mod buffers;
mod causes;
mod identify;
mod lines;
mod memory;
mod node;
mod picture;
mod raw_bits;
mod sample;
mod sensor;
mod shift;
mod uvc;
mod video;

use anyhow::{Error, Result};
use serde::Serialize;

pub use advice::NextCommand;
pub use causes::{Cause, StageFailure};
pub use identify::{Certainty, Identification, NodeState, SensorReport, identify};
pub use video::video_stages;

use crate::camera::Camera;
use crate::capture::{self, CapturePlan};
use crate::error::{Advise, Status, message};
use crate::profile::Profile;

/// One stage of the check. They run in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    Access,
    Descriptors,
    BridgeRegisters,
    Memory,
    SensorBus,
    SensorIdentity,
    Driver,
    Pipeline,
    Sensor,
    Negotiation,
    SetUp,
    Bandwidth,
    Packets,
    PayloadHeaders,
    Frames,
    FrameMarkers,
    FrameSize,
    Decoding,
    Picture,
}

impl Stage {
    /// The stages of a camera with this profile, on this kind of link. Either may be unknown if it does not open.
    pub fn ladder(bridge: Option<&Profile>, is_v4l2: bool) -> &'static [Self] {
        use Stage::*;
        if bridge.is_some_and(Profile::is_for_uvc) {
            &[Access, Descriptors, Negotiation, Bandwidth, Packets, PayloadHeaders, Frames, Decoding, Picture]
        } else if is_v4l2 {
            &[Driver, Pipeline, Sensor, Frames, Picture]
        } else {
            &[
                Access,
                Descriptors,
                BridgeRegisters,
                Memory,
                SensorBus,
                SensorIdentity,
                SetUp,
                Bandwidth,
                Packets,
                FrameMarkers,
                FrameSize,
                Decoding,
                Picture,
            ]
        }
    }
}

impl std::fmt::Display for Stage {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.serialize(f)
    }
}

/// How a stage that did not fail went. Each has its evidence or its reason.
#[derive(Clone, Debug)]
pub enum StageVerdict {
    Passed(String),
    Skipped(String),
}

/// The verdict of each stage that has run, and the first failure.
#[derive(Default)]
pub struct StageResults {
    verdicts: std::collections::BTreeMap<Stage, StageVerdict>,
    pub failure: Option<(Stage, StageFailure)>,
    /// Set if no video stage failed, but the scene or the mode could have hidden a fault.
    pub doubt: Option<Error>,
}

impl StageResults {
    /// `None` for the stage that failed, and for those that were not reached.
    pub fn verdict(&self, stage: Stage) -> Option<&StageVerdict> {
        self.verdicts.get(&stage).filter(|_| self.failure.as_ref().is_none_or(|failure| stage < failure.0))
    }

    /// Records a stage's result. Returns an error if the check ends here.
    fn note(&mut self, stage: Stage, result: Result<StageVerdict>) -> Result<()> {
        let verdict = result.map_err(|error| self.fail(stage, error))?;
        self.verdicts.insert(stage, verdict);
        Ok(())
    }

    /// Blames `stage` for the error, unless it is the user's own mistake or an earlier stage has failed.
    pub fn fail(&mut self, stage: Stage, error: Error) -> Error {
        let is_a_user_error =
            matches!(error.downcast_ref(), Some(Status::Usage | Status::File)) || error.is::<Interrupted>();
        if !is_a_user_error && self.failure.is_none() {
            self.failure = Some((stage, StageFailure::of(&error)));
        }
        error
    }

    fn skip_from(&mut self, ladder: &[Stage], first: Stage, why: &Error) {
        let rest = ladder.iter().filter(|&&stage| stage >= first);
        self.verdicts.extend(rest.map(|&stage| (stage, StageVerdict::Skipped(message(why)))));
    }
}

#[derive(Debug)]
struct Interrupted;

impl std::fmt::Display for Interrupted {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("interrupted before the check had ended")
    }
}

fn check_not_interrupted(camera: &mut Camera) -> Result<()> {
    if camera.is_interrupted() { Err(Error::msg(Interrupted).status(Status::Check)) } else { Ok(()) }
}

/// Resets the camera, unless it is of the video class or a V4L2 driver has it.
///
/// Returns the error that ended the check; `report` then says which stage it belongs to, if any.
pub fn run_stages(camera: &mut Camera, report: &mut StageResults) -> Result<()> {
    if camera.board().bridge.is_for_uvc() {
        return uvc::run_stages(camera, report);
    }
    if let Some(node) = camera.video_node() {
        return capture::claimed(camera, &CapturePlan::default(), |camera| {
            node::run_stages(camera, &node, report)
        });
    }
    report.note(Stage::Access, Ok(bridge::access(camera)))?;
    report.note(Stage::Descriptors, bridge::descriptors(camera))?;
    with_claim(camera, report, |camera, report| {
        camera.transaction(|camera| {
            report.note(Stage::BridgeRegisters, bridge::registers(camera))?;
            report.note(Stage::Memory, memory::test(camera))?;
            report.note(Stage::SensorBus, sensor::bus(camera))?;
            report.note(Stage::SensorIdentity, sensor::identity(camera))
        })?;
        video_stages(camera, None, report)
    })
}

/// Runs `stages` with the camera claimed. A failure to claim it belongs to the stage `Access`.
fn with_claim(
    camera: &mut Camera,
    report: &mut StageResults,
    stages: impl FnOnce(&mut Camera, &mut StageResults) -> Result<()>,
) -> Result<()> {
    let mut is_claimed = false;
    let result = capture::claimed(camera, &CapturePlan::default(), |camera| {
        is_claimed = true;
        stages(camera, report)
    });
    result.map_err(|error| if is_claimed { error } else { report.fail(Stage::Access, error) })
}
