use std::fmt::{self, Display};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::Args;
use serde::Serialize;

use crate::capture::Capture;
use crate::cli::DeviceCommand;
use crate::cli::args::{DamageArgs, SetupArgs};
use crate::cli::console::Console;
use crate::cli::report::{Summary, dry_run};
use crate::cli::sink::{PictureArgs, Sink};
use crate::cli::times::FrameTimes;
use crate::cli::viewer::ViewerArgs;
use crate::error::{Advise, Status};
use crate::host::progress;
use crate::link::HostEvent;
use crate::notation::parse_time;
use crate::session::Session;
use crate::video::output::{Output, OutputFormat};
use crate::video::{DamageKind, Frame};

/// Capture video, until a limit or Ctrl-C
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam stream -d sim:ov511plus --frames 30 -o film.y4m
  bridgecam stream -d sim:ov511plus --size 320x240 --fps 30 --duration 2s --times times.csv
  bridgecam stream -d sim:ov511plus --preview --stats --duration 10s
  bridgecam stream -o - | ffplay -")]
pub struct StreamCommand {
    /// film.y4m, film.yuv, frame-%04d.png or .jpg, undecoded frames.bin, or - for Y4M on stdout [default: only count]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Stop after this many frames
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    /// Stop after this long, such as 10s
    #[arg(long, value_name = "T", value_parser = parse_time)]
    duration: Option<Duration>,
    /// List each frame's time and state, as CSV
    #[arg(long, value_name = "FILE")]
    times: Option<PathBuf>,
    #[command(flatten)]
    viewer: ViewerArgs,
    #[command(flatten)]
    picture: PictureArgs,
    #[command(flatten)]
    damage: DamageArgs,
    #[command(flatten)]
    setup: SetupArgs,
}

/// How the link was used.
#[derive(Serialize)]
#[serde(untagged)]
enum Traffic {
    Packets { packet_size: Option<usize>, packets: u64, packet_errors: u64, packets_per_second: f64 },
    Port { bytes_per_second: f64 },
}

impl DeviceCommand for StreamCommand {
    fn run(self, session: &mut Session, console: &mut Console) -> Result<()> {
        let output = self
            .output
            .as_ref()
            .map(|path| self.picture.open(path, OutputFormat::Y4m, console))
            .transpose()?;
        if output.as_ref().is_some_and(Output::is_single) && self.frames != Some(1) {
            return Err(Status::Usage
                .error("this output holds one picture")
                .hint("number the files, as in -o frame-%04d.png, or use `snapshot`"));
        }
        let kind = output.as_ref().map(|output| output.kind);
        if self.setup.dry_run {
            return dry_run::capture(&self.setup.plan(kind), session, console);
        }
        let times = self.times.as_deref().map(|path| FrameTimes::open(path, console)).transpose()?;
        let mut sink = Sink::new(output, &self.damage, self.viewer.viewer(), console);
        let (frames, duration, plan) = (self.frames, self.duration, self.setup.plan(kind));
        if frames.is_some() || duration.is_some() {
            console.host.stall_limit.enable();
        }

        let mut ran = None;
        let captured = session.with_camera(|camera| {
            camera.capture(&plan, |capture| {
                sink.viewer.go_live(console);
                let (wants_labels, times) = (sink.wants_labels(), times.as_ref());
                sink.begin(&capture.mode);
                let result = Pump { capture, sink: &mut sink, times, wants_labels, frames, duration }.run();
                ran = Some((capture.mode.clone(), Traffic::of(capture)));
                result
            })
        });
        // The camera has stopped by now, so a blocked output holds nothing up.
        let (files, listed) = (sink.finish(console), times.map_or(Ok(()), FrameTimes::finish));
        let Some((mode, traffic)) = ran else { return captured };
        console.report(&Summary::new(&sink.tally, &mode, files.as_deref().unwrap_or_default()));
        console.report(&traffic);
        if let (Some(nominal), Some(measured), 0) = (mode.rate, sink.tally.rate(), sink.tally.dropped())
            && measured.0 < 0.9 * nominal.0
        {
            log::warn!(
                "the camera sent {measured} of its sensor's {nominal} frames/s: the bus carries no more in this mode"
            );
        }
        captured.and(files.map(drop)).and(listed).and_then(|()| self.damage.judge(&sink.tally))
    }
}

/// Moves frames from a running camera to the outputs.
struct Pump<'a, 'c> {
    capture: &'a mut Capture<'c>,
    sink: &'a mut Sink,
    times: Option<&'a FrameTimes>,
    wants_labels: bool,
    frames: Option<u64>,
    duration: Option<Duration>,
}

impl Pump<'_, '_> {
    fn run(mut self) -> Result<()> {
        let result = self.until_the_end();
        if result.is_err() {
            for frame in self.capture.leftovers() {
                if self.wants_more() {
                    self.pass_on(frame, None)?;
                }
            }
        }
        result
    }

    fn wants_more(&self) -> bool {
        self.frames.is_none_or(|limit| self.sink.kept < limit)
    }

    fn until_the_end(&mut self) -> Result<()> {
        let progress = progress::spinner();
        while !self.capture.camera.is_interrupted() && self.wants_more() {
            if self.duration.is_some_and(|limit| self.capture.elapsed() >= limit) {
                return check_not_empty(self.capture, self.sink);
            }
            let Some(frame) = self.capture.next_frame()? else { continue };
            // The frame is kept even if this fails.
            let exposure = if self.wants_labels { self.capture.exposure() } else { Ok(None) };
            let goes_on = self.pass_on(frame, *exposure.as_ref().unwrap_or(&None))?;
            if !exposure.map(|_| goes_on)? {
                break;
            }
            let tally = &self.sink.tally;
            if self.duration.is_none() && tally.is_too_damaged() {
                return Err(Status::Check
                    .error(format!("gave up waiting for a whole frame; damaged: {}", tally.losses())))
                .hint("try another cable or port; --duration with --keep-damaged shows what arrives");
            }
            let rate = tally.rate().map(|rate| format!("{:.1}", rate.0)).unwrap_or_else(|| "-".into());
            let status = format!("{} frames  {rate} frames/s  {} dropped", tally.whole, tally.dropped());
            if !self.sink.viewer.show_status(&status) {
                progress.set_message(status);
                progress.tick();
            }
        }
        Ok(())
    }

    /// False once an output has ended.
    fn pass_on(&mut self, mut frame: Frame, exposure: Option<i64>) -> Result<bool> {
        if self.wants_labels {
            self.capture.label(&mut frame, exposure);
        }
        let (mut listed, kept_before) = (frame.without_data(), self.sink.kept);
        let goes_on = self.sink.take(frame, |event, nth_frame, happened| {
            let list_has_ended =
                event == HostEvent::OutputClosed && self.times.is_some_and(FrameTimes::has_ended);
            let counts = self.capture.poll_event(event, nth_frame, happened || list_has_ended);
            if counts && event == HostEvent::OutputFull {
                listed.raw.mark_damaged(DamageKind::SlowOutput.because("the output could not keep up"));
            }
            counts
        });
        if let Some(times) = self.times.filter(|_| goes_on) {
            times.add(&listed, self.sink.kept > kept_before);
        }
        Ok(goes_on)
    }
}

/// A time limit that is shorter than our patience must not turn a dead camera into a success.
fn check_not_empty(capture: &Capture, sink: &Sink) -> Result<()> {
    match sink.tally.whole + sink.tally.dropped() {
        0 if !capture.elapsed().is_zero()
            && capture.packets().is_some_and(|packets| packets.in_frames == 0) =>
        {
            Err(capture.silence())
        }
        0 => Err(Status::Check
            .error("the time was up before the first frame had ended")
            .hint("give a longer --duration")),
        _ => Ok(()),
    }
}

impl Traffic {
    fn of(capture: &Capture) -> Self {
        let per_second = capture.per_second().round();
        capture.packets().map_or(Self::Port { bytes_per_second: per_second }, |packets| Self::Packets {
            packet_size: capture.mode.packet_size,
            packets: packets.all,
            packet_errors: packets.corrupt,
            packets_per_second: per_second,
        })
    }
}

impl Display for Traffic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Packets { packet_size, packets, packet_errors, packets_per_second } => {
                let size = packet_size.map(|size| format!(" of {size} bytes")).unwrap_or_default();
                writeln!(
                    f,
                    "{packets} packets{size} at {packets_per_second} a second, {packet_errors} with errors"
                )
            }
            Self::Port { bytes_per_second } => writeln!(f, "{bytes_per_second} bytes of picture a second"),
        }
    }
}
