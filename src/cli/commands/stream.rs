use std::fmt::{self, Display};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::Args;
use serde::Serialize;

use crate::camera::Camera;
use crate::capture::{self, Capture, CapturePlan, FrameSink, FrameTimes, Stream};
use crate::cli::DeviceCommand;
use crate::cli::args::{DamageArgs, PictureArgs, SetupArgs, take_stdout_for};
use crate::cli::printer::Printer;
use crate::cli::report::{FrameDisplay, Summary, dry_run};
use crate::cli::viewer::ViewerArgs;
use crate::error::{Advise, Status};
use crate::notation::parse_time;
use crate::session::Session;
use crate::video::output::{Output, OutputFormat};

/// Capture video, until --frames, --duration or Ctrl-C
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam stream -d sim:ov511plus --frames 30 -o video.y4m
  bridgecam stream -d sim:ov511plus --size 320x240 --fps 30 --duration 2s --times times.csv
  bridgecam stream -d sim:ov511plus --preview --stats --duration 10s
  bridgecam stream -o - | ffplay -")]
pub struct StreamCommand {
    /// A .y4m, .yuv or undecoded .bin file, or numbered frame-%04d.png, .jpg or .dng files; - is Y4M on stdout [default: only count frames]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Stop after this many frames
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    /// Stop after this long, such as 10s
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    duration: Option<Duration>,
    /// Write each frame's timestamp and status as CSV
    #[arg(long, value_name = "FILE")]
    times: Option<PathBuf>,
    /// Insert the chip's still capture at each press of the camera's button
    #[arg(long, conflicts_with = "no_init")]
    hardware: bool,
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
    fn gives_pictures(&self) -> bool {
        self.output.is_some() || self.viewer.draws()
    }

    fn run(self, session: &mut Session, printer: &mut Printer) -> Result<()> {
        let file = self.setup.file(&session.profiles)?;
        let output = self
            .output
            .as_ref()
            .map(|path| self.picture.open(path, OutputFormat::Y4m, printer))
            .transpose()?;
        if output.as_ref().is_some_and(Output::is_single) && self.frames != Some(1) {
            return Err(Status::Usage
                .error("this output holds one picture")
                .hint("number the files, as in -o frame-%04d.png, or use `snapshot`"));
        }
        let viewer = self.picture.viewer(&self.viewer, output.as_ref())?;
        let kind = output.as_ref().map(|output| output.kind);
        let is_a_dry_run = self.setup.dry_run;
        let plan = CapturePlan {
            hardware_still: self.hardware,
            needs_button: self.hardware,
            ..self.setup.plan(kind, file)
        };
        if is_a_dry_run {
            return dry_run::capture(&plan, session, printer);
        }
        if let Some(path) = &self.times {
            take_stdout_for(path, printer)?;
        }
        let mut times =
            self.times.as_deref().map(|path| FrameTimes::open(path, &printer.host)).transpose()?;
        let display = FrameDisplay::new(viewer, &self.damage, printer);
        let mut sink = FrameSink::new(output, self.damage.keep_damaged, display, &printer.host);
        let (frames, duration) = (self.frames, self.duration);
        if frames.is_some() || duration.is_some() {
            printer.host.stall_limit.enable();
        }

        let mut ran = None;
        let prepare = |camera: &mut Camera| capture::check_offline(camera, &plan);
        let captured = session.with_prepared_camera(prepare, |camera, ()| {
            capture::capture(camera, &plan, |capture| {
                sink.observer.viewer.go_live(printer);
                let result = Stream::new(&mut sink, times.as_mut(), frames, duration).run(capture);
                ran = Some((capture.mode.clone(), Traffic::of(capture), reserved_bandwidth(capture)));
                result
            })
        });
        // The camera has stopped by now, so a blocked output holds nothing up.
        let finished = sink.finish();
        sink.observer.finish(printer);
        let listed = times.map_or(Ok(()), |times| times.finish(sink.written_tally()));
        let Some((mode, traffic, bandwidth)) = ran else { return captured };
        printer.report(&Summary::new(sink.written_tally(), &mode).with_files(&sink.written()));
        printer.report(&traffic);
        if let (Some(nominal), Some(measured), 0) = (mode.rate, sink.tally.rate(), sink.tally.dropped())
            && measured.0 < 0.9 * nominal.0
        {
            let needed = nominal.0 * sink.whole_bytes as f64 / sink.tally.whole as f64;
            let cause = match bandwidth {
                Some(bandwidth) if needed > bandwidth => {
                    format!(
                        ": the full rate needs {:.0} kB/s, and the bus carries {:.0} in this mode",
                        needed / 1e3,
                        bandwidth / 1e3
                    )
                }
                _ => String::new(),
            };
            log::warn!("the camera's frames arrived at {measured} of its sensor's {nominal} frames/s{cause}");
        }
        captured.and(finished).and(listed).and_then(|()| self.damage.judge(&sink.tally))
    }
}

/// In bytes a second. Only an isochronous endpoint has a limit that we know.
fn reserved_bandwidth(capture: &Capture) -> Option<f64> {
    let every = capture.camera.board().bridge.video.as_ref()?.iso()?.every;
    Some(capture.mode.packet_size? as f64 / every.as_secs_f64())
}

impl Traffic {
    fn of(capture: &Capture) -> Self {
        let statistics = capture.statistics();
        let per_second = statistics.per_second.round();
        statistics.packets.map_or(Self::Port { bytes_per_second: per_second }, |packets| Self::Packets {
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
