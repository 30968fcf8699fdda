//! The options that `poke` and `sccb write` share.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::claim_export;
use super::table::TableArgs;
use crate::camera::{Camera, I2cTarget};
use crate::cli::printer::Printer;
use crate::cli::report::{dry_run, readings};
use crate::error::{Advise, Status};
use crate::notation::Assignments;
use crate::profile::{Side, Step};
use crate::registers;
use crate::registers::{PokeOptions, RegisterOp, WriteOutcome};
use crate::session::ProfileChoice;
use crate::tables::{Bound, RegisterFile};

#[derive(Args)]
pub struct WriteArgs {
    /// Apply a saved dump, a steps file, an I2C log or a register table (C, CSV, Python, i2c-tools, i2cdump, OmniVision .set, ArduCAM .cfg, onsemi .ini)
    #[arg(long, value_name = "FILE", conflicts_with = "operations")]
    pub from: Option<PathBuf>,
    /// Show the writes without making them; with -p, needs no camera
    #[arg(long)]
    pub dry_run: bool,
    /// With --dry-run, export the writes as .c, .h, .csv, .sh or .yaml; otherwise save the bytes that `poke --sequence` returns
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Do not read back what was written
    #[arg(long)]
    no_verify: bool,
    /// Allow writes to non-volatile memory; with -f, also unlisted writes to a UVC bridge, which can erase its firmware
    #[arg(long)]
    pub persist: bool,
    #[command(flatten)]
    table: TableArgs,
}

impl WriteArgs {
    /// Checks and claims `-o`, for a command that writes a file's registers or `operations`.
    pub fn claim_output(&self, operations: &[RegisterOp], printer: &mut Printer) -> Result<()> {
        let Some(path) = &self.output else { return Ok(()) };
        if !self.dry_run {
            return Err(Status::Usage
                .error("-o needs --dry-run, to export the writes, or --sequence, to save the bytes that it returns")
                .hint("add --dry-run"));
        }
        if let Some(read) = operations.iter().find(|operation| operation.value.is_none()) {
            return Err(Status::Usage
                .error(format!("{} is a read, and -o stores only writes", read.reference))
                .hint("`dump-regs --save` stores what is read"));
        }
        claim_export(path, printer)
    }

    /// Refuses the options that would do nothing to an EEPROM's image.
    pub fn check_suit_an_image(&self) -> Result<()> {
        if self.output.is_some() || self.no_verify || self.table.has_options() {
            return Err(Status::Usage
                .error("-o, --no-verify and the options for tables do not apply to an EEPROM's image")
                .hint("leave them out; an image is always read back"));
        }
        Ok(())
    }

    pub fn source(&self, profiles: &ProfileChoice, target: I2cTarget) -> Result<Option<RegisterFile>> {
        self.table.load([self.from.as_deref()], profiles, target).map(|[source]| source)
    }

    /// Carries out the file's writes if there is one, or else `operations`, and reports how far it got.
    pub fn poke(
        &self,
        camera: &mut Camera,
        source: Option<&RegisterFile>,
        operations: &[RegisterOp],
        home: Side,
        printer: &mut Printer,
    ) -> Result<()> {
        let Some(source) = source else {
            let (readings, result) = self.carry_out(camera, printer, |camera, options, readings| {
                registers::poke(camera, operations, home, options, readings)
            });
            readings::show(printer, false, &readings);
            result?;
            let assignments = Assignments(operations.iter().filter_map(RegisterOp::assignment).collect());
            let step = Bound { line: 0, step: Step::Assign(assignments), masked: None };
            return self.export(camera, &[step], home, None, printer);
        };
        let (applied, result) = self.carry_out(camera, printer, |camera, options, applied| {
            registers::apply(camera, source, home, options, applied)
        });
        readings::show_applied(printer, &applied);
        result?;
        let file = self.from.as_ref().map(|path| path.display().to_string());
        self.export(camera, &applied.steps, home, file.as_deref(), printer)
    }

    /// Stores the writes of `steps`, if `-o` asks for that.
    pub fn export(
        &self,
        camera: &Camera,
        steps: &[Bound],
        home: Side,
        file: Option<&str>,
        printer: &mut Printer,
    ) -> Result<()> {
        let Some(path) = &self.output else { return Ok(()) };
        let list = registers::list_writes(camera.board(), &camera.variables, home, steps, file)?;
        printer.store(path, list.to_text(path)?.as_bytes())
    }

    /// Runs `write`, and prints a dry run's transfers. Returns how far it got, and how it ended.
    pub fn carry_out<Progress: Default, T>(
        &self,
        camera: &mut Camera,
        printer: &mut Printer,
        write: impl Fn(&mut Camera, PokeOptions, &mut Progress) -> Result<T>,
    ) -> (Progress, Result<T>) {
        let options = PokeOptions {
            dry_run: self.dry_run,
            no_verify: self.no_verify,
            persist: self.persist,
            stop_loops: false,
        };
        let WriteOutcome { progress, planned, result } = registers::carry_out(camera, options, write);
        if let Some(planned) = planned {
            dry_run::report(planned, printer);
        }
        (progress, result)
    }
}
