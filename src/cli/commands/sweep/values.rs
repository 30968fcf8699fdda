//! `sweep REG=FROM..TO`: runs it, and hands out whatever it has measured.

use anyhow::Result;

use super::Sweep;
use super::table::SweepTable;
use crate::camera::Camera;
use crate::capture::{self, CapturePlan};
use crate::cli::args::{claim_output, default_frames};
use crate::cli::printer::Printer;
use crate::cli::report::dry_run;
use crate::error::message;
use crate::explore::sweep::{SweepFile, SweepResults, ValueSweep};
use crate::session::Session;

pub fn run(command: &Sweep, session: &mut Session, printer: &mut Printer) -> Result<()> {
    let files = command.output.iter().map(|path| SweepFile::named_by(path)).collect::<Result<Vec<_>>>()?;
    let sweep = ValueSweep {
        ranges: command.ranges.clone(),
        metrics: command.metrics(),
        region: command.region,
        frames: command.frames.or(default_frames(&command.of)).unwrap_or(1),
        keeps_pictures: files.contains(&SweepFile::ContactSheet),
    };
    sweep.check()?;
    let plan =
        CapturePlan { still: true, ..command.setup.plan(None, command.setup.file(&session.profiles)?) };
    for (path, file) in command.output.iter().zip(&files) {
        claim_output(path, file.kind(), printer)?;
    }
    if command.setup.dry_run {
        if !files.is_empty() {
            log::warn!("a dry run measures nothing, so -o is not written");
        }
        session.is_a_dry_run = true;
        return session
            .with_camera(|camera| sweep.dry_run(camera, &plan).map(|acts| dry_run::report(acts, printer)));
    }

    let mut results = SweepResults::default();
    let prepare =
        |camera: &mut Camera| capture::check_offline(camera, &plan).and_then(|()| sweep.check_names(camera));
    let mut outcome = session.with_prepared_camera(prepare, |camera, ()| {
        capture::capture(camera, &plan, |capture| sweep.run(capture, &mut results))
    });
    if results.points.is_empty() {
        return outcome;
    }
    printer.report(&SweepTable { results: &results, frames: sweep.frames });
    for (path, file) in command.output.iter().zip(files) {
        let stored = file.content(&results).and_then(|content| printer.store(path, &content));
        if let (Err(_), Err(also)) = (&outcome, &stored) {
            log::warn!("{}", message(also));
        }
        outcome = outcome.and(stored);
    }
    outcome.and_then(|()| results.check_measured())
}
