use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use clap::Args;

use crate::camera::Camera;
use crate::cli::DeviceCommand;
use crate::cli::args::{I2cTargetArgs, TableArgs, claim_export};
use crate::cli::printer::Printer;
use crate::cli::report::changes::ChangePrinter;
use crate::cli::report::{CompareOptions, comparison, readings};
use crate::error::{Advise, Status};
use crate::host::plural::counted;
use crate::notation::parse_time;
use crate::profile::{Board, Side};
use crate::registers;
use crate::registers::{
    Comparison, Dump, NamedDump, Reading, RegisterPattern, RegisterWatcher, WatchOptions,
};
use crate::session::{ProfileChoice, Session};
use crate::tables::{ExportForm, NoSensor, RegisterFile};

const RESET: &str = "reset";

/// Read, explain, save, compare or watch registers
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam dump-regs -d sim:ov511plus
  bridgecam dump-regs -d sim:ov511plus --fields 'BUS_*' 0x50-0x55 sensor.COMA
  bridgecam dump-regs -d sim:ov511plus --save good.yaml
  bridgecam dump-regs -d sim:ov511plus --save good.h sensor
  bridgecam dump-regs -d sim:ov511plus --diff good.yaml
  bridgecam dump-regs -d sim:ov511plus --watch --duration 2s control
  bridgecam dump-regs --from good.yaml --diff reset")]
pub struct DumpRegs {
    /// Register names, globs, address ranges or spaces [default: every named register that is safe to read]
    #[arg(value_name = "PATTERN")]
    patterns: Vec<RegisterPattern>,
    /// Explain each register and each of its fields
    #[arg(long)]
    fields: bool,
    /// Save for `poke --from`, as .yaml, .c, .h, .csv or .sh; - is stdout
    #[arg(long, value_name = "FILE", conflicts_with = "diff")]
    save: Option<PathBuf>,
    /// Compare with a saved dump, a table or the reset values; exit status 1 if they differ
    #[arg(long, value_name = "FILE|reset")]
    diff: Option<PathBuf>,
    /// With --diff, count volatile registers as differences too
    #[arg(long, requires = "diff")]
    strict: bool,
    /// Read a saved dump or register table instead of a camera
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// Print each change as it happens, until Ctrl-C
    #[arg(long, conflicts_with_all = ["save", "diff", "from", "fields"], help_heading = "Watching")]
    watch: bool,
    /// Polling interval
    #[arg(long, value_name = "TIME", default_value = "200ms", value_parser = parse_time, requires = "watch", help_heading = "Watching")]
    every: Duration,
    /// Stop after this long, such as 10s
    #[arg(long, value_name = "TIME", value_parser = parse_time, requires = "watch", help_heading = "Watching")]
    duration: Option<Duration>,
    #[command(flatten)]
    table: TableArgs,
    #[command(flatten)]
    target: I2cTargetArgs,
}

impl DeviceCommand for DumpRegs {
    fn run(self, session: &mut Session, printer: &mut Printer) -> Result<()> {
        let other = self.diff.as_deref().filter(|path| !path.as_os_str().eq_ignore_ascii_case(RESET));
        let [from, other] =
            self.table.load([self.from.as_deref(), other], &session.profiles, self.target.parsed())?;
        if let Some(path) = &self.save {
            claim_export(path, printer)?;
        }
        if let Some(from) = &from {
            return self.of_file(from, other.as_ref(), &session.profiles, printer).map_err(|error| {
                if error.is::<NoSensor>() {
                    error.hint("name it with --sensor NAME, or with --address if no profile describes it")
                } else {
                    error
                }
            });
        }
        let is_a_replay = session.device.is_a_replay();
        let prepare = |camera: &mut Camera| {
            let home = self.target.parsed().select(camera);
            registers::check_patterns(camera, &self.patterns, home)?;
            other.iter().try_for_each(|other| registers::check_names_in(camera, other, home))?;
            Ok(home)
        };
        session.with_prepared_camera(prepare, |camera, home| {
            if self.watch {
                printer.expect_lines();
                let options = WatchOptions { every: self.every, duration: self.duration, is_a_replay };
                let watcher = RegisterWatcher::new(camera, &self.patterns, home, options)?;
                log::info!("watching {}", counted(watcher.count() as u64, "value"));
                return watcher.run(&mut ChangePrinter(printer));
            }
            self.of_camera(camera, other.as_ref(), home, printer)
        })
    }
}

fn warn_of_assumptions(readings: &[Reading]) {
    for reading in readings {
        if let Reading::Register { target, .. } = reading {
            for assumption in target.assumptions() {
                log::warn!("assumed: {assumption}");
            }
        }
    }
}

impl DumpRegs {
    fn of_camera(
        &self,
        camera: &mut Camera,
        other: Option<&RegisterFile>,
        home: Side,
        printer: &mut Printer,
    ) -> Result<()> {
        let (patterns, mut readings) = (&self.patterns[..], Vec::new());
        match (other, &self.diff, &self.save) {
            (Some(other), ..) => {
                let ((ours, lacking), theirs) = camera.transaction(|camera| {
                    let theirs = registers::dump_of_file(camera, other, home)?;
                    Ok((registers::read_to_compare(camera, &theirs, patterns, home)?, theirs))
                })?;
                self.compare(
                    NamedDump { dump: &ours, name: "the camera" },
                    Some((&theirs, lacking)),
                    camera.board(),
                    printer,
                )
            }
            (_, Some(_), _) => {
                camera.transaction(|camera| {
                    registers::read_matching(camera, patterns, home, &mut readings)?;
                    // Only now, since looking for the sensor wakes the bridge, and so changes its registers.
                    registers::check_sensor_is_known(camera, patterns, "the sensor cannot be compared")
                })?;
                let ours = Dump::of_readings(&readings);
                self.compare(NamedDump { dump: &ours, name: "the camera" }, None, camera.board(), printer)
            }
            (.., Some(path)) => {
                camera
                    .transaction(|camera| registers::read_to_save(camera, patterns, home, &mut readings))?;
                self.save(path, readings, camera.board(), printer)
            }
            _ => readings::report(printer, self.fields, |readings| {
                camera.transaction(|camera| registers::read_matching(camera, patterns, home, readings))
            }),
        }
    }

    fn of_file(
        &self,
        from: &RegisterFile,
        other: Option<&RegisterFile>,
        profiles: &ProfileChoice,
        printer: &mut Printer,
    ) -> Result<()> {
        let files: Vec<_> = [from].into_iter().chain(other).collect();
        let (sensor, bridge) = (profiles.sensor()?, profiles.bridge()?);
        let board =
            registers::board_of_files(&files, bridge, sensor, self.target.parsed(), &profiles.library)?;
        let is_the_sensors = self.target.address.is_some() || board.bridge.is_a_bare_bus();
        let home = if is_the_sensors { Side::Sensor } else { Side::Bridge };
        let dump = Dump::of_file_alone(from, &board, home)?;
        if self.diff.is_some() {
            let theirs = other.map(|other| Dump::of_file_alone(other, &board, home)).transpose()?;
            let name = self.from.clone().unwrap_or_default().display().to_string();
            let ours = dump.narrowed(&self.patterns, &board, home)?;
            let theirs = theirs.as_ref().map(|theirs| {
                // Patterns that match nothing in it leave nothing to count.
                let picked = theirs.narrowed(&self.patterns, &board, home).unwrap_or_default();
                (theirs, [picked.count_missing_from(&ours), 0])
            });
            return self.compare(NamedDump { dump: &ours, name: &name }, theirs, &board, printer);
        }
        match &self.save {
            Some(path) => self.save(
                path,
                dump.narrowed(&self.patterns, &board, home)?.readings(&[], &board, home)?,
                &board,
                printer,
            ),
            None => readings::report(printer, self.fields, |readings| {
                *readings = dump.readings(&self.patterns, &board, home)?;
                warn_of_assumptions(readings);
                Ok(())
            }),
        }
    }

    /// `theirs` comes with the counts for `Comparison::also_lacking`. Without it, `ours` is compared with the reset values.
    fn compare(
        &self,
        ours: NamedDump,
        theirs: Option<(&Dump, [usize; 2])>,
        board: &Board,
        printer: &mut Printer,
    ) -> Result<()> {
        let name = self.diff.clone().unwrap_or_default().display().to_string();
        let comparison = match theirs {
            Some((dump, lacking)) => {
                Comparison::of(ours, NamedDump { dump, name: &name }, board)?.also_lacking(lacking)
            }
            None => Comparison::with_reset_values(ours, board)?,
        };
        comparison::report(&comparison, CompareOptions { explain: self.fields, strict: self.strict }, printer)
    }

    fn save(&self, path: &Path, read: Vec<Reading>, board: &Board, printer: &mut Printer) -> Result<()> {
        let dump = Dump::of_readings(&read);
        if dump.registers().next().is_none() {
            return Err(Status::Usage
                .error("there is no register to save")
                .hint("name a range, such as sensor.0x00-0xFF"));
        }
        let text = match ExportForm::of(path) {
            ExportForm::Steps => dump.to_text(board)?,
            _ => dump.to_write_list(board)?.to_text(path)?,
        };
        printer.store(path, text.as_bytes())?;
        if !printer.stdout_is_taken {
            readings::show(printer, self.fields, &read);
        }
        Ok(())
    }
}
