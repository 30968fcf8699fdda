mod dialogue;
mod rejected;

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::calibration::report::Results;
use crate::calibration::{Batch, BatchOptions, KeepFrames};
use crate::cli::args::GlobalArgs;
use crate::cli::args::ModeArgs;
use crate::cli::printer::Printer;
use dialogue::Dialogue;
pub use rejected::report_rejection;

/// Run a calibration or test script on one or more units
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam run calibrate.yaml -o records
  bridgecam run calibrate.yaml -d SN123=usb:1-4.2 -d SN124=usb:2-1 --var station=A --csv line.csv
  bridgecam run end-of-line.yaml --all --junit results.xml
  bridgecam run tighter.yaml -d record:records --csv again.csv
  echo 'measure: {of: luma}' | bridgecam run -")]
pub struct Run {
    /// The script; - reads steps from stdin and answers each with a line of JSON, until `done`
    script: PathBuf,
    /// Save each unit's record, tuned registers and pictures in a new subfolder, with a trace if it does not pass
    #[arg(short, long, value_name = "FOLDER")]
    output: Option<PathBuf>,
    /// Which units keep their measured frames, for -d record:FOLDER; `failed` is all that do not pass
    #[arg(long, value_name = "UNITS", value_enum, default_value_t, requires = "output")]
    keep_frames: KeepFrames,
    /// Test every attached camera
    #[arg(long)]
    all: bool,
    /// Test at most this many units at once [default: one on each bus]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Append a row for each unit to this CSV file, which runs may share
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// The record of a golden unit, or its folder; its measurements are $golden.NAME
    #[arg(long, value_name = "RECORD")]
    golden: Option<PathBuf>,
    /// Write the settings to the non-volatile memory of each unit that passes
    #[arg(long)]
    persist: bool,
    /// Leave the kernel driver detached, since binding it resets the camera
    #[arg(long)]
    keep_detached: bool,
    #[command(flatten)]
    mode: ModeArgs,
}

impl Run {
    pub fn run(self, global: &GlobalArgs, printer: &mut Printer) -> Result<()> {
        let options = self.batch_options(global);
        if !options.is_a_dialogue() {
            let batch = Batch::prepare(options, &printer.host)?;
            let units = batch.test_all();
            printer.report(&Results::of(&units));
            return batch.conclude(&units);
        }
        // The answers are all that stdout carries.
        printer.json = false;
        let mut dialogue = Dialogue::new(printer.host.interrupt.clone());
        let result = Batch::prepare(options, &printer.host).and_then(|batch| {
            let unit = batch.test(&batch.units[0], |station| dialogue.run(station, &batch.script));
            let concluded = batch.conclude(std::slice::from_ref(&unit));
            let answered = dialogue.answer_done(&unit, &concluded);
            concluded.and(answered)
        });
        result.inspect_err(|error| dialogue.end_with(error))
    }

    fn batch_options(self, global: &GlobalArgs) -> BatchOptions {
        let Self { script, output, keep_frames, all, jobs, junit, csv, golden, persist, keep_detached, mode } =
            self;
        BatchOptions {
            script,
            devices: global.devices(),
            all,
            jobs: jobs.map(usize::from),
            output,
            keep_frames,
            junit,
            csv,
            golden,
            persist,
            keep_detached,
            mode: mode.request(),
            profiles: global.profile_options(),
            session: global.session_options(false),
        }
    }
}
