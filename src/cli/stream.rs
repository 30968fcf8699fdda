use std::fmt::{self, Display};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::Args;
use indicatif::ProgressBar;
use serde::Serialize;

use super::damage::DamageOptions;
use super::look::LookOptions;
use super::options::SetupOptions;
use super::sink::{PictureOptions, Sink, Summary};
use super::{Console, DeviceCommand, Invocation};
use crate::camera::Capture;
use crate::error::{Advise, Status};
use crate::notation::parse_time;
use crate::progress;
use crate::video::output::{Kind, Output};

/// Capture video, until a limit or Ctrl-C
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam stream -d sim:ov511plus --frames 30 -o film.y4m
  bridgecam stream -d sim:ov511plus --size 320x240 --fps 30 --duration 2s --times times.csv
  bridgecam stream -d sim:ov511plus --preview --stats --duration 10s
  bridgecam stream -o - | ffplay -")]
pub struct Stream {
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
    look: LookOptions,
    #[command(flatten)]
    picture: PictureOptions,
    #[command(flatten)]
    damage: DamageOptions,
    #[command(flatten)]
    setup: SetupOptions,
}

/// How the link was used.
#[derive(Serialize)]
#[serde(untagged)]
enum Traffic {
    Packets { packet_size: Option<usize>, packets: u64, packet_errors: u64, packets_per_second: f64 },
    Port { bytes_per_second: f64 },
}

impl DeviceCommand for Stream {
    fn run(self, invocation: &mut Invocation, console: &mut Console) -> Result<()> {
        let output =
            self.output.as_ref().map(|path| self.picture.open(path, Kind::Y4m, console)).transpose()?;
        if output.as_ref().is_some_and(Output::is_single) && self.frames != Some(1) {
            return Err(Status::Usage
                .error("this output holds one picture")
                .hint("number the files, as in -o frame-%04d.png, or use `snapshot`"));
        }
        let kind = output.as_ref().map(|output| output.kind);
        let mut sink = Sink::new(output, self.times.as_ref(), &self.damage, self.look.viewer(), console)?;
        let (limits, plan) = ((self.frames, self.duration), self.setup.plan(kind));

        let mut ran = None;
        let captured = invocation.with_camera(|camera| {
            camera.capture(&plan, |capture| {
                sink.viewer.go_live(console);
                let result = pump(capture, &mut sink, limits, &progress::spinner());
                ran = Some((capture.mode.clone(), Traffic::of(capture)));
                result
            })
        });
        // The camera has stopped by now, so a blocked output holds nothing up.
        let files = sink.finish(console);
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
        captured.and(files.map(drop)).and_then(|()| self.damage.judge(&sink.tally))
    }
}

fn pump(
    capture: &mut Capture,
    sink: &mut Sink,
    limits: (Option<u64>, Option<Duration>),
    progress: &ProgressBar,
) -> Result<()> {
    let (frames, duration) = limits;
    let wants_labels = sink.wants_labels();
    sink.begin(&capture.mode);
    while !capture.camera.is_interrupted() && frames.is_none_or(|limit| sink.kept < limit) {
        if duration.is_some_and(|limit| capture.elapsed() >= limit) {
            return check_not_empty(capture, sink);
        }
        let Some(mut frame) = capture.next_frame()? else { continue };
        if wants_labels {
            capture.label(&mut frame)?;
        }
        if !sink.take(frame, |mishap, happened| capture.notice(mishap, happened))? {
            break;
        }
        let tally = &sink.tally;
        if duration.is_none() && tally.is_hopeless() {
            return Err(Status::Check
                .error(format!("gave up waiting for a whole frame; damaged: {}", tally.losses())))
            .hint("try another cable or port; --duration with --keep-damaged shows what arrives");
        }
        let rate = tally.rate().map(|rate| format!("{:.1}", rate.0)).unwrap_or_else(|| "-".into());
        let status = format!("{} frames  {rate} frames/s  {} dropped", tally.whole, tally.dropped());
        if !sink.viewer.show_status(&status) {
            progress.set_message(status);
            progress.tick();
        }
    }
    Ok(())
}

/// A time limit that is shorter than our patience must not turn a dead camera into a success.
fn check_not_empty(capture: &Capture, sink: &Sink) -> Result<()> {
    match sink.tally.whole + sink.tally.dropped() {
        0 if capture.packets().is_some_and(|packets| packets.in_frames == 0) => Err(capture.silence()),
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
            packet_errors: packets.spoilt,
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
