//! The stages of a UVC camera, on USB or through the kernel's driver, which hides packets and payload headers.
//!
//! Nothing is sent to an extension unit.

use std::time::Duration;

use anyhow::{Error, Result, bail};

use super::sample::{MAX_SAMPLE_TIME, MIN_FRAMES, VideoSample, sample_video};
use super::{Cause, Stage, StageFailure, StageResults, StageVerdict, bridge, buffers, picture};
use crate::camera::Camera;
use crate::capture::{self, CapturePlan, UvcDevice};
use crate::error::{Advise, Status};
use crate::host::plural::counted;
use crate::link::LinkFault;
use crate::notation::Name;
use crate::profile::ModeRequest;
use crate::video::{DamageKind, Layout, PixelFormat};

const WATCH_FOR: Duration = Duration::from_secs(2);
const WATCH_COMPRESSED_FOR: Duration = Duration::from_secs(1);
const HIDDEN: &str = "the kernel's driver hides them; `-d usb:…` shows them";

pub fn run_stages(camera: &mut Camera, report: &mut StageResults) -> Result<()> {
    let access = match camera.video_node() {
        Some(node) => {
            StageVerdict::Passed(format!("{} is open, through {}", camera.identity().name, node.driver))
        }
        None => bridge::access(camera),
    };
    report.note(Stage::Access, Ok(access))?;
    report.note(Stage::Descriptors, descriptors(camera))?;
    super::with_claim(camera, report, |camera, report| super::video_stages(camera, None, report))
}

fn descriptors(camera: &Camera) -> Result<StageVerdict> {
    if camera.identity().descriptors.is_empty() {
        return Ok(StageVerdict::Skipped("the system does not show them".into()));
    }
    let wrong = |error: Error| Cause::WrongDescriptors.explaining(&error);
    let device = UvcDevice::of(camera.identity()).map_err(wrong)?;
    let function = camera.identity().uvc_function().unwrap_or_else(|| device.functions[0].clone());
    let mut evidence = vec![format!(
        "UVC {} with {}",
        function.version_name(),
        counted(function.units.len() as u64, "unit")
    )];
    for interface in device.interfaces_in(&function).filter(|interface| !interface.formats.is_empty()) {
        let endpoint = device.endpoint(interface).map_err(wrong)?;
        let (formats, announced) = (interface.formats.len(), interface.announced_formats);
        let remark = if formats == usize::from(announced) {
            String::new()
        } else {
            format!(" (it announces {announced})")
        };
        let formats = counted(formats as u64, "format");
        evidence.push(format!("interface {} has {formats}{remark} on {endpoint}", interface.number));
    }
    Ok(StageVerdict::Passed(evidence.join("; ")))
}

/// From the negotiation on. Where `plan` names no format, an uncompressed one is taken if there is one.
pub fn video_stages(camera: &mut Camera, mut plan: CapturePlan, report: &mut StageResults) -> Result<()> {
    let formats = decoded_formats(camera).map_err(|error| report.fail(Stage::Negotiation, error))?;
    if plan.request.row.is_none() && plan.request.format.is_none() {
        plan.request.format = formats.iter().find(|format| !is_jpeg(format)).cloned();
    }
    let is_on_usb = camera.video_node().is_none();
    let mut sample =
        sample_video(camera, &plan, WATCH_FOR).map_err(|error| blame_the_start(error, report))?;
    report.note(Stage::Negotiation, Ok(negotiation(&sample)))?;
    if is_on_usb {
        report.note(Stage::Bandwidth, sample.bandwidth())?;
        // Data in which no frame is found is blamed on the headers, not on the packets.
        let lacks_frames = sample.error.take_if(|error| StageFailure::of(error).cause == Cause::NoMarkers);
        report.note(Stage::Packets, sample.packets().map_err(in_uvc_terms))?;
        report.note(Stage::PayloadHeaders, headers(&sample, lacks_frames))?;
        report.note(Stage::Frames, frames(&sample))?;
    } else {
        report
            .note(Stage::Bandwidth, Ok(StageVerdict::Passed("the driver has started the stream".into())))?;
        for stage in [Stage::Packets, Stage::PayloadHeaders] {
            report.note(stage, Ok(StageVerdict::Skipped(HIDDEN.into())))?;
        }
        let verdict = buffers::frames(&mut sample, &mut report.doubt);
        report.note(Stage::Frames, verdict.map_err(in_uvc_terms))?;
    }
    let is_compressed = sample.mode.format.as_ref().is_some_and(is_jpeg);
    let jpeg = formats.into_iter().find(is_jpeg).filter(|_| !is_compressed);
    report.note(Stage::Decoding, decoding(camera, &plan, &sample, jpeg).map_err(in_uvc_terms))?;
    let verdict = pictures(&mut sample, !is_compressed, &mut report.doubt);
    report.note(Stage::Picture, verdict.map_err(in_uvc_terms))
}

fn decoded_formats(camera: &mut Camera) -> Result<Vec<Name>> {
    let modes = capture::list_modes(camera)?.into_iter().filter(|mode| mode.undecodable.is_none());
    Ok(modes.filter_map(|mode| mode.format).collect())
}

fn is_jpeg(format: &Name) -> bool {
    PixelFormat::named(format.as_str()).is_ok_and(|format| format.layout.is_none())
}

fn blame_the_start(error: Error, report: &mut StageResults) -> Error {
    match LinkFault::of(&error) {
        Some(LinkFault::NoBandwidth) => {
            report
                .verdicts
                .insert(Stage::Negotiation, StageVerdict::Passed("the camera takes the mode".into()));
            report.fail(Stage::Bandwidth, error)
        }
        Some(LinkFault::Busy) => report.fail(Stage::Access, error),
        // `uvcvideo` gives these for a probe or a commit that has failed.
        Some(LinkFault::StreamFailed | LinkFault::BrokenPipeline) => {
            report.fail(Stage::Negotiation, Cause::ModeRefused.explaining(&error).into())
        }
        _ => report.fail(Stage::Negotiation, error),
    }
}

/// The causes that other stages name are those of a bare sensor's wiring, which a camera's firmware hides.
fn in_uvc_terms(error: Error) -> Error {
    let mut failure = StageFailure::of(&error);
    match failure.cause {
        Cause::NoData | Cause::NoFrames => failure.cause = Cause::NoVideo,
        Cause::FlaggedFrames | Cause::CutFrames | Cause::DroppedFrames => failure.cause = Cause::PacketLoss,
        Cause::Black => failure.hint = Some("a lens cap, or a privacy shutter or switch".into()),
        _ => return error,
    }
    failure.into()
}

fn negotiation(sample: &VideoSample) -> StageVerdict {
    let payloads = match sample.mode.payload_size {
        Some(0) => ", and states no payload size".into(),
        Some(size) => format!(", with payloads of up to {size} bytes"),
        None => String::new(),
    };
    StageVerdict::Passed(format!("the camera takes {}{payloads}", sample.mode_name()))
}

fn headers(sample: &VideoSample, lacks_frames: Option<Error>) -> Result<StageVerdict> {
    if let Some(error) = lacks_frames {
        bail!(Cause::BadHeaders.explaining(&error));
    }
    sample.require_none(&[DamageKind::BadHeader, DamageKind::FlaggedFrame], Cause::BadHeaders)?;
    let frames = sample.tally.total();
    if frames < MIN_FRAMES {
        let evidence =
            format!("data came, but the headers ended only {frames} frames within {MAX_SAMPLE_TIME:?}");
        bail!(Cause::BadHeaders.seen_in(evidence));
    }
    Ok(StageVerdict::Passed(format!("they mark {frames} frames, in which none is invalid or flags an error")))
}

fn frames(sample: &VideoSample) -> Result<StageVerdict> {
    let losses = [DamageKind::LostPacket, DamageKind::NoStart, DamageKind::NoEnd];
    sample.require_none(&losses, Cause::PacketLoss)?;
    sample.require_none(&[DamageKind::WrongLength, DamageKind::ShortData], Cause::WrongLength)?;
    let rate = sample.tally.rate().map(|rate| format!(" at {rate} frames/s")).unwrap_or_default();
    Ok(StageVerdict::Passed(format!("{} came{rate}, and none was cut", sample.tally.total())))
}

/// Plain samples prove nothing about the compressor, so `jpeg` is tried too.
fn decoding(
    camera: &mut Camera,
    plan: &CapturePlan,
    plain: &VideoSample,
    jpeg: Option<Name>,
) -> Result<StageVerdict> {
    if let Some(refusal) = &plain.refusal {
        return Ok(StageVerdict::Skipped(refusal.clone()));
    }
    let mut compressed = None;
    if jpeg.is_some() {
        let request = ModeRequest { format: jpeg, ..ModeRequest::default() };
        let plan =
            CapturePlan { request, wait_for_bandwidth: plan.wait_for_bandwidth, ..CapturePlan::default() };
        if let Some(error) =
            compressed.insert(sample_video(camera, &plan, WATCH_COMPRESSED_FOR)?).error.take()
        {
            return Err(error);
        }
    }
    let mut evidence = Vec::new();
    for sample in [plain].into_iter().chain(&compressed) {
        let (whole, mode) = (sample.tally.whole, sample.mode_name());
        if whole == 0 || sample.tally.dropped() > sample.lost(&[DamageKind::LostFrame]) {
            let losses = sample.tally.losses();
            bail!(
                Cause::BadFrames
                    .seen_in(format!("in mode {mode}, {whole} frames decode and others do not: {losses}"))
            );
        }
        evidence.push(format!("{whole} frames of {mode}"));
    }
    Ok(StageVerdict::Passed(format!("{} decode", evidence.join(" and "))))
}

fn pictures(sample: &mut VideoSample, is_lossless: bool, doubt: &mut Option<Error>) -> Result<StageVerdict> {
    if let Some(refusal) = &sample.refusal {
        *doubt = Some(Status::Device.error(refusal).hint("test it with a program that decodes this format"));
        return Ok(StageVerdict::Skipped(refusal.clone()));
    }
    let pictures = sample.pictures.make_contiguous();
    match pictures.last().map(|last| last.layout) {
        Some(Layout::Mosaic(_)) => picture::judge_raw(pictures, doubt),
        _ => picture::judge(pictures, is_lossless, &[], doubt),
    }
}
