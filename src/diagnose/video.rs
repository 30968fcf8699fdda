//! The stages from setting a mode up to decoding: blames the earliest that explains the video's damage.

use std::time::Duration;

use anyhow::{Result, bail};

use super::sample::{MAX_SAMPLE_TIME, MIN_FRAMES, VideoSample, sample_video};
use super::{Cause, Stage, StageFailure, StageResults, StageVerdict, buffers, picture, uvc};
use crate::camera::Camera;
use crate::capture::{self, CapturePlan};
use crate::error::message;
use crate::link::LinkFault;
use crate::notation::Destination;
use crate::profile::Framing;
use crate::registers::RegisterOp;
use crate::steps::CheckFailed;
use crate::video::DamageKind;
use crate::video::framing::PacketCounts;

const WATCH_FOR: Duration = Duration::from_secs(4);
const WATCH_COMPRESSED_FOR: Duration = Duration::from_secs(1);

/// Resets a camera that has been claimed. Without `wait_for_bandwidth`, a busy bus fails its stage at once.
pub fn video_stages(
    camera: &mut Camera,
    wait_for_bandwidth: Option<Duration>,
    report: &mut StageResults,
) -> Result<()> {
    let bridge = camera.board().bridge.clone();
    let set = bridge.diagnosis.set.0.iter().filter_map(|assignment| match &assignment.to {
        Destination::Register(reference) => {
            Some(RegisterOp { reference: reference.clone(), value: Some(assignment.value.clone()) })
        }
        Destination::Variable(_) => None,
    });
    let plan = CapturePlan {
        request: bridge.diagnosis.mode.clone(),
        still: true,
        set: set.collect(),
        wait_for_bandwidth,
        ..CapturePlan::default()
    };
    if bridge.is_for_uvc() {
        return uvc::video_stages(camera, plan, report);
    }
    if camera.video_node().is_some() {
        return buffers::stages(camera, &plan, report);
    }
    if let Err(cannot) = capture::check_can_capture(camera, &plan) {
        report.skip_from(Stage::ladder(Some(&bridge), false), Stage::SetUp, &cannot);
        report.doubt = Some(cannot);
        return Ok(());
    }
    let mut plain = sample_video(camera, &plan, WATCH_FOR).map_err(|error| {
        let is_bandwidth = LinkFault::of(&error) == Some(LinkFault::NoBandwidth);
        report.verdicts.insert(Stage::SetUp, StageVerdict::Passed("the registers are written".into()));
        report.fail(if is_bandwidth { Stage::Bandwidth } else { Stage::SetUp }, error)
    })?;
    report.note(Stage::SetUp, Ok(StageVerdict::Passed(format!("in mode {}", plain.mode_name()))))?;
    report.note(Stage::Bandwidth, plain.bandwidth())?;
    let framing = bridge.video()?.framing_of(plain.mode.format.as_ref());
    // Missing markers are blamed on their own stage, not on the packets.
    let lacks_markers = plain.error.take_if(|error| StageFailure::of(error).cause == Cause::NoMarkers);
    report.note(Stage::Packets, plain.packets())?;
    report.note(Stage::FrameMarkers, lacks_markers.map_or_else(|| plain.markers(framing), Err))?;
    report.note(Stage::FrameSize, plain.size())?;
    report.note(Stage::Decoding, decoding(camera, wait_for_bandwidth, &plain))?;
    let is_lossless = !bridge.video()?.compresses(plain.mode.format.as_ref());
    let pictures = plain.pictures.make_contiguous();
    let verdict = picture::judge(pictures, is_lossless, &bridge.diagnosis.exact, &mut report.doubt);
    report.note(Stage::Picture, verdict)
}

/// Plain samples prove nothing about the compressor, so the camera's usual mode is tried too.
fn decoding(
    camera: &mut Camera,
    wait_for_bandwidth: Option<Duration>,
    plain: &VideoSample,
) -> Result<StageVerdict> {
    if let Some(refusal) = &plain.refusal {
        return Ok(StageVerdict::Skipped(refusal.clone()));
    }
    let usual = CapturePlan { wait_for_bandwidth, ..CapturePlan::default() };
    let bridge = camera.board().bridge.clone();
    let format = capture::best_mode(camera, &usual)?
        .and_then(|mode| mode.format)
        .filter(|format| Some(format) != plain.mode.format.as_ref());
    let mut compressed = match bridge.video()?.compresses(format.as_ref()) {
        true => Some(sample_video(camera, &usual, WATCH_COMPRESSED_FOR)?),
        false => None,
    };
    if let Some(error) = compressed.as_mut().and_then(|sample| sample.error.take()) {
        return Err(error);
    }
    let mut evidence = Vec::new();
    for sample in [plain].into_iter().chain(&compressed) {
        let (whole, mode) = (sample.tally.whole, sample.mode_name());
        if sample.tally.dropped() > 0 {
            bail!(Cause::Undecodable.seen_in(format!(
                "in mode {mode}, {whole} frames decode and others do not: {}",
                sample.tally.losses()
            )));
        }
        evidence.push(format!("{whole} frames of {mode}"));
    }
    Ok(StageVerdict::Passed(format!("{} decode", evidence.join(" and "))))
}

impl VideoSample {
    pub(super) fn mode_name(&self) -> String {
        self.mode.name(self.tally.size, None).unwrap_or_else(|| "of no name".into())
    }

    pub(super) fn lost(&self, kinds: &[DamageKind]) -> u64 {
        kinds.iter().filter_map(|kind| self.tally.lost.get(kind)).map(|(count, _)| count).sum()
    }

    /// Fails with `cause` if any frame was lost in one of these ways.
    pub(super) fn require_none(&self, kinds: &[DamageKind], cause: Cause) -> Result<()> {
        let Some((_, example)) = kinds.iter().find_map(|kind| self.tally.lost.get(kind)) else {
            return Ok(());
        };
        let (count, all) = (self.lost(kinds), self.tally.total());
        bail!(cause.seen_in(format!("{count} of {all} frames are damaged; in the first, {example}")))
    }

    pub(super) fn bandwidth(&self) -> Result<StageVerdict> {
        match (self.mode.packet_size, self.mode.refused_packet_size) {
            (None, _) if self.packets.is_some() => {
                Ok(StageVerdict::Skipped("bulk transfers reserve none".into()))
            }
            (None, _) => Ok(StageVerdict::Skipped("only USB reserves bandwidth".into())),
            (Some(size), None) => {
                Ok(StageVerdict::Passed(format!("the host grants packets of {size} bytes")))
            }
            (Some(size), Some(wanted)) => {
                bail!(
                    Cause::NoBandwidth.seen_in(format!(
                        "the host refuses packets of {wanted} bytes, and grants only {size}"
                    ))
                )
            }
        }
    }

    pub(super) fn packets(&mut self) -> Result<StageVerdict> {
        if let Some(PacketCounts { all, corrupt: corrupt @ 1.., .. }) =
            self.packets.filter(|_| self.error.is_none())
        {
            bail!(
                Cause::PacketErrors.seen_in(format!("the host reports errors in {corrupt} of {all} packets"))
            );
        }
        match self.error.take() {
            // The chip says itself that it has no frame to give.
            Some(error) if error.is::<CheckFailed>() && self.tally.total() == 0 => {
                bail!(Cause::NoData.seen_in(message(&error)))
            }
            Some(error) => return Err(error),
            None => {}
        }
        // Two frames that have lost the markers between them look like one that has lost a packet.
        if self.lost(&[DamageKind::LostPacket]) > self.lost(&[DamageKind::NoStart, DamageKind::NoEnd]) {
            self.require_none(&[DamageKind::LostPacket], Cause::PacketLoss)?;
        }
        self.require_none(&[DamageKind::BadChecksum], Cause::Corruption)?;
        // A wrong configuration gives the same wrong length every time, and losses do not.
        if self.wrong_lengths.len() > 1 || self.tally.whole > 0 {
            self.require_none(&[DamageKind::WrongLength], Cause::PacketLoss)?;
        }
        Ok(StageVerdict::Passed(match self.packets {
            Some(PacketCounts { all, with_data, .. }) => {
                format!("{all} came, {with_data} with data, and none with an error")
            }
            None => format!("{} frames were read from the port", self.tally.total()),
        }))
    }

    fn markers(&self, framing: &Framing) -> Result<StageVerdict> {
        self.require_none(&[DamageKind::NoStart, DamageKind::NoEnd], Cause::NoMarkers)?;
        let frames = self.tally.total();
        if frames < MIN_FRAMES {
            bail!(
                Cause::NoMarkers
                    .seen_in(format!("data came, but only {frames} frames ended within {MAX_SAMPLE_TIME:?}"))
            );
        }
        Ok(match (framing, self.packets) {
            (_, None) => StageVerdict::Skipped("each frame is read on request, and has none".into()),
            (Framing::Short { .. } | Framing::Length(_), _) => {
                StageVerdict::Passed(format!("a short packet ends each of {frames} frames"))
            }
            _ => StageVerdict::Passed(format!("each of {frames} frames has its start and its end")),
        })
    }

    fn size(&self) -> Result<StageVerdict> {
        self.require_none(
            &[DamageKind::WrongLength, DamageKind::ShortData, DamageKind::BadHeader],
            Cause::WrongSize,
        )?;
        match (self.tally.size, self.mode.size) {
            (Some(size), Some(wanted)) if size != wanted => {
                bail!(Cause::WrongSize.seen_in(format!("the frames are {size}, and {wanted} was set up")))
            }
            (Some(size), _) => Ok(StageVerdict::Passed(format!("each is {size}, as was set up"))),
            (None, _) => Ok(StageVerdict::Skipped("nothing states it".into())),
        }
    }
}
