//! `measure`: metrics of a camera, or of stored pictures.

mod files;

use std::fmt::{self, Display};
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use serde::Serialize;

use crate::calibration::{CapturedFrames, Measurement, region_of, shown, visibility};
use crate::camera::Camera;
use crate::capture::{self, CapturePlan};
use crate::cli::DeviceCommand;
use crate::cli::args::{
    PixelArgs, SetupArgs, claim_output, default_frames, has_extension, metric_parser, parse_level,
    parse_rectangle,
};
use crate::cli::printer::Printer;
use crate::cli::report::{dry_run, measurement_cells, write_table};
use crate::error::{Advise, Status};
use crate::host::files::{FileKind, is_standard_stream};
use crate::host::plural::counted;
use crate::measure::{FrameSet, Metric, Subject};
use crate::plot;
use crate::profile::actions::{CaptureStep, Rectangle};
use crate::session::{ProfileChoice, Session};
use crate::video::Tally;

/// Measure MTF, shading, defects, noise or colour, on a camera or in files
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam measure -d sim:ov511plus --of luma,sharpness,noise
  bridgecam measure edge.png --of mtf50 --in 600,300,120,80 --plot mtf.svg
  bridgecam measure flat.raw --format SRGGB10P --size 1920x1080 --of blemishes
  bridgecam measure lit-1.png lit-2.png --dark dark-1.png dark-2.png --format Y12 --of snr,prnu

The exit status is 1 if a metric cannot be measured in these frames.")]
#[command(mut_arg("format", |arg| arg.help(
    "On a camera, the chip's own format; for raw frames or a grey PNG, a pixel format such as SRGGB10P or Y12"
)))]
pub struct Measure {
    /// The frames of one capture: PNG, JPEG, Y4M, bridgecam's DNG, raw frames with --format, or a chip's undecoded frames with -p [default: the camera]
    #[arg(value_name = "FILE")]
    inputs: Vec<PathBuf>,
    /// Metrics, comma-separated
    #[arg(long, required = true, value_name = "METRIC", value_delimiter = ',', value_parser = metric_parser())]
    of: Vec<Metric>,
    /// Region: left, top, width and height, in pixels or % [default: all]
    #[arg(long = "in", value_name = "X,Y,W,H", value_parser = parse_rectangle)]
    region: Option<Rectangle>,
    /// Frames to measure [default: all in the files; on a camera 1, or 8 for a temporal metric]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..))]
    frames: Option<u8>,
    /// Plot the MTF curve, shading map, defects or colour patches
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Dark frames, taken at the same settings; they also give the black level
    #[arg(long, value_name = "FILE", num_args = 1..)]
    dark: Vec<PathBuf>,
    /// Black level of linear samples
    #[arg(long, value_name = "LEVEL", value_parser = parse_level)]
    black_level: Option<u16>,
    /// Treat samples as linear, not sRGB; raw and grey from --format always are
    #[arg(long)]
    linear: bool,
    #[command(flatten)]
    setup: SetupArgs,
    #[command(flatten)]
    pixels: PixelArgs,
}

impl Measure {
    pub fn needs_a_camera(&self) -> bool {
        self.inputs.is_empty()
    }

    pub fn run_on_files(self, profiles: &ProfileChoice, printer: &mut Printer) -> Result<()> {
        if let Some(option) = self.setup.first_for_a_camera() {
            return Err(Status::Usage
                .error(format!("{option} has no effect on stored pictures"))
                .hint("leave it out, or leave out the files to measure the camera"));
        }
        self.check_plot(printer)?;
        let reader =
            files::Reader::new(self.setup.request(), &self.pixels, self.linear, profiles, &printer.host)?;
        let set = reader.read(&self.inputs, self.frames)?;
        let dark = self.dark_frames(&reader)?;
        self.measure(set, dark, None, printer)
    }

    fn dark_frames(&self, reader: &files::Reader) -> Result<Option<FrameSet>> {
        (!self.dark.is_empty()).then(|| reader.read(&self.dark, None)).transpose()
    }

    fn measure(
        &self,
        mut set: FrameSet,
        mut dark: Option<FrameSet>,
        tally: Option<&Tally>,
        printer: &mut Printer,
    ) -> Result<()> {
        if let Some(dark) = dark.as_ref().filter(|dark| !dark.is_like(&set)) {
            return Err(Status::Usage
                .error(format!("the dark frames are {}, and the others {}", dark.kind(), set.kind()))
                .hint("take both in the same mode; `snapshot --no-demosaic` keeps raw samples in a PNG"));
        }
        if self.black_level.is_some() && !set.tone.is_linear {
            return Err(Status::Usage
                .error("--black-level is for linear samples, and these are taken as sRGB")
                .hint("add --linear if they have no gamma curve"));
        }
        let black = self.black_level.map(f64::from).or_else(|| dark.as_ref()?.dark_level());
        set.restate_black(black).status(Status::Usage)?;
        if let Some(dark) = &mut dark {
            dark.tone = set.tone;
        }
        let region = region_of(self.region, set.size).status(Status::Usage)?;

        let (mut measurements, mut plots) = (Vec::new(), Vec::new());
        for &metric in &self.of {
            let subject = match &dark {
                Some(dark) if metric.is_of_darkness() => Subject { set: dark, dark: None, tally },
                dark => Subject { set: &set, dark: dark.as_ref(), tally },
            };
            let outcome = metric.measure(subject, region);
            measurements.push(Measurement::of(metric.name(), &outcome, [None; 2], metric.unit()));
            plots.extend(outcome.ok().and_then(|reading| reading.plot).map(|plot| (metric.name(), plot)));
        }
        let nulls: Vec<_> = measurements.iter().filter(|one| !one.ok).map(|one| one.name.clone()).collect();
        printer.report(&Measured {
            frames: set.frames.len(),
            width: set.size.width,
            height: set.size.height,
            linear: set.tone.is_linear,
            black_level: set.tone.known_black().ok(),
            white_level: set.tone.white,
            kind: set.kind(),
            measurements,
        });
        if let Some(path) = self.plot.as_ref().filter(|_| !plots.is_empty()) {
            let figures: Vec<_> = plots.iter().map(|(name, plot)| (name.as_str(), plot)).collect();
            printer.store(path, plot::sheet(&figures, &set).as_bytes())?;
        }
        if !nulls.is_empty() {
            return Err(Status::Check.error(format!("cannot measure {}", nulls.join(", "))));
        }
        if self.plot.is_some() && plots.is_empty() {
            return Err(Status::Usage
                .error("--plot has nothing to draw for these metrics")
                .hint("mtf50, colour_error, and shading and defects on a flat field have plots"));
        }
        Ok(())
    }

    fn check_plot(&self, printer: &mut Printer) -> Result<()> {
        let Some(path) = &self.plot else { return Ok(()) };
        if !is_standard_stream(path) && !has_extension(path, &["svg"]) {
            return Err(Status::Usage.error("--plot writes SVG").hint("name the file .svg"));
        }
        claim_output(path, FileKind::Svg, printer)
    }
}

impl DeviceCommand for Measure {
    fn run(self, session: &mut Session, printer: &mut Printer) -> Result<()> {
        printer.host.stall_limit.enable();
        self.pixels.refuse_for("a camera")?;
        self.check_plot(printer)?;
        let reader = files::Reader::of_pictures(&self.pixels, self.linear, &printer.host);
        let dark = self.dark_frames(&reader)?;
        let plan = CapturePlan { still: true, ..self.setup.plan(None, self.setup.file(&session.profiles)?) };
        if self.setup.dry_run {
            return dry_run::capture(&plan, session, printer);
        }
        let frames = self.frames.or(default_frames(&self.of));
        let step = CaptureStep { settle: true, frames, ..CaptureStep::default() };

        let mut taken = None;
        let prepare = |camera: &mut Camera| capture::check_offline(camera, &plan);
        session.with_prepared_camera(prepare, |camera, ()| {
            capture::capture(camera, &plan, |capture| {
                let frames = CapturedFrames::take(capture, &step)?;
                let mode = frames.actual_mode(&capture.mode);
                self.of.iter().try_for_each(|&metric| visibility::check(capture.camera, &mode, metric))?;
                taken = Some(frames);
                Ok(())
            })
        })?;
        let (set, tally) = taken.context("no frame was taken")?.into_set(self.linear)?;
        self.measure(set, dark, Some(&tally), printer)
    }
}

/// The results, with what was measured and how its samples were taken.
#[derive(Serialize)]
struct Measured {
    frames: usize,
    width: usize,
    height: usize,
    linear: bool,
    black_level: Option<f64>,
    white_level: u16,
    #[serde(skip)]
    kind: String,
    measurements: Vec<Measurement>,
}

impl Display for Measured {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let black = match self.black_level {
            _ if !self.linear => String::new(),
            Some(level) => format!(", black level {}", shown(level)),
            None => ", black level unknown".into(),
        };
        writeln!(f, "{} of {}{black}", counted(self.frames as u64, "frame"), self.kind)?;
        write_table(f, &self.measurements.iter().map(measurement_cells).collect::<Vec<_>>())
    }
}
