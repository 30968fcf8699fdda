//! The stages from setting a mode up to decoding: watches the video, and blames the earliest that explains its damage.

use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use anyhow::{Error, Result, bail};

use super::{Cause, Finding, Report, Stage, Verdict, heed_interruption, picture};
use crate::camera::modes::Mode;
use crate::camera::{Camera, Capture, Order, Plan};
use crate::error::Status;
use crate::error::message;
use crate::link::Fault;
use crate::notation::Destination;
use crate::profile::Framing;
use crate::steps::Unmet;
use crate::video::framing::PacketCounts;
use crate::video::{Harm, Picture, Tally};

const WATCH_FOR: Duration = Duration::from_secs(4);
const WATCH_COMPRESSED_FOR: Duration = Duration::from_secs(1);
/// Automatic exposure may need this long to bring a picture out of black or white.
const PATIENCE: Duration = Duration::from_secs(10);
/// On a slow link each may take minutes.
const FEWEST_FRAMES: u64 = 2;
const PICTURES_KEPT: usize = 3;

/// What one run of the video showed.
#[derive(Default)]
struct Watched {
    mode: Mode,
    tally: Tally,
    packets: Option<PacketCounts>,
    /// Those of the frames whose length was wrong.
    wrong_lengths: BTreeSet<usize>,
    /// The last whole ones.
    pictures: VecDeque<Picture>,
    refusal: Option<String>,
    /// What ended it early.
    error: Option<Error>,
}

pub fn stages(camera: &mut Camera, report: &mut Report) -> Result<()> {
    let bridge = camera.board().bridge.clone();
    let set = bridge.diagnosis.set.0.iter().filter_map(|assignment| match &assignment.to {
        Destination::Register(reference) => {
            Some(Order { reference: reference.clone(), value: Some(assignment.value.clone()) })
        }
        Destination::Variable(_) => None,
    });
    let plan =
        Plan { request: bridge.diagnosis.mode.clone(), still: true, set: set.collect(), ..Plan::default() };
    if let Err(cannot) = camera.check_can_capture(&plan) {
        report.skip_from(Stage::SetUp, &cannot);
        return Ok(());
    }
    let mut plain = watch(camera, &plan, WATCH_FOR).map_err(|error| {
        let is_bandwidth = Fault::of(&error) == Some(Fault::NoBandwidth);
        report.verdicts.insert(Stage::SetUp, Verdict::Passed("the registers are written".into()));
        report.fail(if is_bandwidth { Stage::Bandwidth } else { Stage::SetUp }, error)
    })?;
    report.note(Stage::SetUp, Ok(Verdict::Passed(format!("in mode {}", plain.mode_name()))))?;
    report.note(Stage::Bandwidth, plain.bandwidth())?;
    let framing = bridge.video()?.framing_of(plain.mode.format.as_ref());
    let lacks_markers = plain.error.take_if(|error| Finding::of(error).cause == Cause::NoMarkers);
    report.note(Stage::Packets, plain.packets())?;
    report.note(Stage::FrameMarkers, lacks_markers.map_or_else(|| plain.markers(framing), Err))?;
    report.note(Stage::FrameSize, plain.size())?;
    report.note(Stage::Decoding, decoding(camera, &plain))?;
    let is_lossless = !bridge.video()?.compresses(plain.mode.format.as_ref());
    report.note(
        Stage::Picture,
        picture::judge(plain.pictures.make_contiguous(), is_lossless, &bridge.diagnosis.exact),
    )
}

/// Fails only if the video cannot be started.
fn watch(camera: &mut Camera, plan: &Plan, time: Duration) -> Result<Watched> {
    let mut watched = None;
    let stopped = camera.stream(plan, |capture| {
        let watched = watched.insert(Watched { mode: capture.mode.clone(), ..Watched::default() });
        let followed = watched.follow(capture, time);
        watched.packets = capture.packets();
        followed
    });
    match watched {
        Some(watched) => Ok(Watched { error: stopped.err(), ..watched }),
        None => Err(stopped.err().unwrap_or_else(|| Status::Device.error("the video did not start"))),
    }
}

/// Plain samples prove nothing about the compressor, so the camera's usual mode is tried too.
fn decoding(camera: &mut Camera, plain: &Watched) -> Result<Verdict> {
    if let Some(refusal) = &plain.refusal {
        return Ok(Verdict::Skipped(refusal.clone()));
    }
    let (usual, bridge) = (Plan::default(), camera.board().bridge.clone());
    let format = camera
        .best_mode(&usual)?
        .and_then(|mode| mode.format)
        .filter(|format| Some(format) != plain.mode.format.as_ref());
    let mut compressed = match bridge.video()?.compresses(format.as_ref()) {
        true => Some(watch(camera, &usual, WATCH_COMPRESSED_FOR)?),
        false => None,
    };
    compressed.as_mut().and_then(|watched| watched.error.take()).map_or(Ok(()), Err)?;
    let mut evidence = Vec::new();
    for watched in [plain].into_iter().chain(&compressed) {
        let (whole, mode) = (watched.tally.whole, watched.mode_name());
        if watched.tally.dropped() > 0 {
            bail!(Cause::Undecodable.seen_in(format!(
                "in mode {mode}, {whole} frames decode and others do not: {}",
                watched.tally.losses()
            )));
        }
        evidence.push(format!("{whole} frames of {mode}"));
    }
    Ok(Verdict::Passed(format!("{} decode", evidence.join(" and "))))
}

impl Watched {
    fn follow(&mut self, capture: &mut Capture, time: Duration) -> Result<()> {
        if capture.packets().is_none() {
            // Frames are fetched one by one, so let the exposure settle without any.
            capture.camera.bus.link.sleep(time / 2);
        }
        let mut is_first = capture.packets().is_some();
        loop {
            heed_interruption(capture.camera)?;
            let has_enough =
                self.tally.whole + self.tally.dropped() >= FEWEST_FRAMES && capture.elapsed() >= time;
            let may_still_settle =
                self.pictures.back().is_some_and(|last| picture::only_level(last).is_some());
            if (has_enough && !may_still_settle)
                || (capture.elapsed() >= PATIENCE && (has_enough || self.packets_make_no_frames(capture)))
            {
                return Ok(());
            }
            let Some(frame) = capture.next_frame()? else { continue };
            // A stream may begin anywhere.
            if std::mem::take(&mut is_first) && !frame.is_whole() {
                continue;
            }
            self.tally.count(&frame);
            match &frame.raw.damage {
                Some(damage) if damage.harm == Harm::WrongLength => {
                    self.wrong_lengths.insert(frame.raw.bytes.len());
                }
                Some(_) => {}
                None => self.pictures.extend(frame.picture),
            }
            self.pictures.drain(..self.pictures.len().saturating_sub(PICTURES_KEPT));
            self.refusal = frame.refusal;
        }
    }

    fn packets_make_no_frames(&self, capture: &Capture) -> bool {
        capture.packets().is_some() && self.tally.whole + self.tally.dropped() < FEWEST_FRAMES
    }

    fn mode_name(&self) -> String {
        self.mode.name(self.tally.size, None).unwrap_or_else(|| "of no name".into())
    }

    fn lost(&self, harms: &[Harm]) -> u64 {
        harms.iter().filter_map(|harm| self.tally.lost.get(harm)).map(|(count, _)| count).sum()
    }

    /// Fails with `cause` if any frame was lost in one of these ways.
    fn require_none(&self, harms: &[Harm], cause: Cause) -> Result<()> {
        let Some((_, example)) = harms.iter().find_map(|harm| self.tally.lost.get(harm)) else {
            return Ok(());
        };
        let (count, all) = (self.lost(harms), self.tally.whole + self.tally.dropped());
        bail!(cause.seen_in(format!("{count} of {all} frames are damaged; in the first, {example}")))
    }

    fn bandwidth(&self) -> Result<Verdict> {
        match (self.mode.packet_size, self.mode.refused_packet_size) {
            (None, _) => Ok(Verdict::Skipped("only USB reserves bandwidth".into())),
            (Some(size), None) => Ok(Verdict::Passed(format!("the host grants packets of {size} bytes"))),
            (Some(size), Some(wanted)) => {
                bail!(
                    Cause::NoBandwidth.seen_in(format!(
                        "the host refuses packets of {wanted} bytes, and grants only {size}"
                    ))
                )
            }
        }
    }

    fn packets(&mut self) -> Result<Verdict> {
        if let Some(PacketCounts { all, spoilt: spoilt @ 1.., .. }) =
            self.packets.filter(|_| self.error.is_none())
        {
            bail!(
                Cause::PacketErrors.seen_in(format!("the host reports errors in {spoilt} of {all} packets"))
            );
        }
        match self.error.take() {
            // The chip says itself that it has no frame to give.
            Some(error) if error.is::<Unmet>() && self.tally.whole + self.tally.dropped() == 0 => {
                bail!(Cause::NoData.seen_in(message(&error)))
            }
            error => error.map_or(Ok(()), Err)?,
        }
        // Two frames that have lost the markers between them look like one that has lost a packet.
        if self.lost(&[Harm::LostPacket]) > self.lost(&[Harm::NoStart, Harm::NoEnd]) {
            self.require_none(&[Harm::LostPacket], Cause::PacketLoss)?;
        }
        self.require_none(&[Harm::BadChecksum], Cause::Corruption)?;
        // A wrong set-up gives the same wrong length every time, and losses do not.
        if self.wrong_lengths.len() > 1 || self.tally.whole > 0 {
            self.require_none(&[Harm::WrongLength], Cause::PacketLoss)?;
        }
        Ok(Verdict::Passed(match self.packets {
            Some(PacketCounts { all, with_data, .. }) => {
                format!("{all} came, {with_data} with data, and none with an error")
            }
            None => format!("{} frames were read from the port", self.tally.whole + self.tally.dropped()),
        }))
    }

    fn markers(&self, framing: &Framing) -> Result<Verdict> {
        self.require_none(&[Harm::NoStart, Harm::NoEnd], Cause::NoMarkers)?;
        let frames = self.tally.whole + self.tally.dropped();
        if frames < FEWEST_FRAMES {
            bail!(
                Cause::NoMarkers
                    .seen_in(format!("data came, but only {frames} frames ended within {PATIENCE:?}"))
            );
        }
        Ok(match (framing, self.packets) {
            (_, None) => Verdict::Skipped("each frame is read on request, and has none".into()),
            (Framing::Short { .. } | Framing::Length(_), _) => {
                Verdict::Passed(format!("a short packet ends each of {frames} frames"))
            }
            _ => Verdict::Passed(format!("each of {frames} frames has its start and its end")),
        })
    }

    fn size(&self) -> Result<Verdict> {
        self.require_none(&[Harm::WrongLength, Harm::ShortData, Harm::BadHeader], Cause::WrongSize)?;
        match (self.tally.size, self.mode.size) {
            (Some(size), Some(wanted)) if size != wanted => {
                bail!(Cause::WrongSize.seen_in(format!("the frames are {size}, and {wanted} was set up")))
            }
            (Some(size), _) => Ok(Verdict::Passed(format!("each is {size}, as was set up"))),
            (None, _) => Ok(Verdict::Skipped("nothing states it".into())),
        }
    }
}
