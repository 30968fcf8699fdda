use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::{ArgGroup, Args};

use crate::camera::Camera;
use crate::capture::{self, CapturePlan, FrameObserver, Still};
use crate::cli::DeviceCommand;
use crate::cli::args::{DamageArgs, PictureArgs, SetupArgs};
use crate::cli::printer::Printer;
use crate::cli::report::{FrameDisplay, Summary, dry_run};
use crate::cli::viewer::ViewerArgs;
use crate::error::{Advise, Status};
use crate::host::files::is_closed_pipe;
use crate::host::{progress, writer_thread};
use crate::notation::parse_time;
use crate::session::Session;
use crate::video::Tally;
use crate::video::output::{Output, OutputFormat, Written};

/// Take one picture at the best quality, once exposure has settled
#[derive(Args)]
#[command(group(ArgGroup::new("awaited").multiple(true)))]
#[command(after_help = "\
Examples:
  bridgecam snapshot -d sim:ov511plus -o shot.png
  bridgecam snapshot -d sim:ov511plus --preview --stats
  bridgecam snapshot -d sim:ov511plus --size 320x240 --set exposure=0x30 --average 4
  bridgecam snapshot -d sim:ov511plus --hardware -o still.png
  bridgecam snapshot -p ov511plus --sensor ov7620 --dry-run")]
pub struct Snapshot {
    /// A .png, .jpg, .dng, .y4m, .yuv or undecoded .bin file; - is PNG on stdout [default: the next free snapshot-N.png]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Skip this many frames [default: until exposure has settled]
    #[arg(long, value_name = "N")]
    skip: Option<u64>,
    /// Average this many frames, to reduce noise
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    average: u32,
    /// Wait for the camera's button
    #[arg(long, group = "awaited")]
    button: bool,
    /// Use the chip's still capture, at full sensor size; --size and --format then apply to the video that runs meanwhile
    #[arg(long, group = "awaited", conflicts_with = "no_init")]
    hardware: bool,
    /// Timeout for --button and --hardware
    #[arg(long, value_name = "TIME", default_value = "60s", requires = "awaited", value_parser = parse_time)]
    within: Duration,
    #[command(flatten)]
    viewer: ViewerArgs,
    #[command(flatten)]
    picture: PictureArgs,
    #[command(flatten)]
    damage: DamageArgs,
    #[command(flatten)]
    setup: SetupArgs,
}

impl DeviceCommand for Snapshot {
    fn gives_pictures(&self) -> bool {
        true
    }

    fn run(self, session: &mut Session, printer: &mut Printer) -> Result<()> {
        printer.host.stall_limit.enable();
        let file = self.setup.file(&session.profiles)?;
        let mut output = match &self.output {
            Some(path) => self.picture.open(path, OutputFormat::Png, printer)?,
            None => self.picture.apply_to(Output::unused_png("snapshot", &printer.host.files)?),
        };
        if [OutputFormat::Bin, OutputFormat::Jpg].contains(&output.kind) && self.average > 1 {
            return Err(Status::Usage
                .error("--average cannot write .bin or .jpg, which hold one frame as the chip sent it")
                .hint("leave out --average, or write a .png"));
        }
        let viewer = self.picture.viewer(&self.viewer, Some(&output))?;
        let still = Still {
            skip: self.skip,
            average: self.average,
            button: self.button,
            hardware: self.hardware,
            within: self.within,
            keep_damaged: self.damage.keep_damaged,
        };
        let is_a_dry_run = self.setup.dry_run;
        let plan = CapturePlan {
            still: true,
            needs_button: self.button,
            hardware_still: self.hardware,
            ..self.setup.plan(Some(output.kind), file)
        };
        if is_a_dry_run {
            return dry_run::capture(&plan, session, printer);
        }

        let (mut tally, mut taken) = (Tally::default(), None);
        let prepare = |camera: &mut Camera| capture::check_offline(camera, &plan);
        let captured = session.with_prepared_camera(prepare, |camera, ()| {
            capture::capture(camera, &plan, |capture| {
                let progress = progress::spinner().with_message("taking a picture");
                progress.enable_steady_tick(Duration::from_millis(100));
                let (frame, result) = still.take(capture, &mut tally);
                if frame.is_some() || result.is_ok() {
                    taken = Some((frame, capture.mode.clone(), capture.advice_on_damage()));
                }
                result
            })
        });
        // A picture that was taken is kept, even if stopping the camera then failed.
        let Some((frame, mode, advice)) = taken else { return captured };
        let frames = u64::from(frame.as_ref().is_some_and(|frame| frame.is_whole()));
        let Some(frame) = frame else {
            printer.report(&Summary::new(&tally, &mode).of(frames));
            return Err(Status::Check
                .error(format!("gave up waiting for a whole frame; damaged: {}", tally.losses())))
            .hint(format!("{advice}; --keep-damaged shows what arrives"));
        };

        output.nominal_rate = tally.rate().or(mode.rate);
        let mut display = FrameDisplay::new(viewer, &self.damage, printer);
        display.see(&frame);
        // The file comes first, since a terminal may be slow.
        let written = writer_thread::unless_stuck(&printer.host, move || {
            output.write(frame).and_then(|()| output.finish()).map(|()| output.written())
        });
        display.finish(printer);
        let written = match written {
            Err(error) if is_closed_pipe(&error) => Written::default(),
            written => written?,
        };
        printer.report(&Summary::new(&tally, &mode).with_files(&written).of(frames));
        captured.and_then(|()| self.damage.judge(&tally))
    }
}
