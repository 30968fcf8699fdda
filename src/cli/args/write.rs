//! The options that `poke` and `sccb write` share.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::table::TableArgs;
use crate::camera::Camera;
use crate::cli::console::Console;
use crate::cli::report::{dry_run, readings};
use crate::profile::Side;
use crate::registers;
use crate::registers::{PokeOptions, RegisterOp, WriteOutcome};
use crate::session::ProfileChoice;
use crate::tables::RegisterFile;

#[derive(Args)]
pub struct WriteArgs {
    /// Apply a saved dump, steps, or a register table: CSV, C arrays, OmniVision's text or .set, i2c-tools commands or i2cdump output
    #[arg(long, value_name = "FILE", conflicts_with = "operations")]
    from: Option<PathBuf>,
    /// Show what would be written and by which transfers, and write none of it; with -p, no camera is needed
    #[arg(long)]
    pub dry_run: bool,
    /// Do not read back what was written
    #[arg(long)]
    no_verify: bool,
    /// Allow a write that outlasts the power
    #[arg(long)]
    persist: bool,
    #[command(flatten)]
    table: TableArgs,
}

impl WriteArgs {
    pub fn source(&self, profiles: &ProfileChoice) -> Result<Option<RegisterFile>> {
        self.table.load([self.from.as_deref()], profiles).map(|[source]| source)
    }

    /// Carries out the file's writes if there is one, or else `operations`, and reports how far it got.
    pub fn poke(
        &self,
        camera: &mut Camera,
        source: Option<&RegisterFile>,
        operations: &[RegisterOp],
        home: Side,
        console: &mut Console,
    ) -> Result<()> {
        let Some(source) = source else {
            let (readings, result) = self.carry_out(camera, console, |camera, options, readings| {
                registers::poke(camera, operations, home, options, readings)
            });
            readings::show(console, false, &readings);
            return result;
        };
        let (applied, result) = self.carry_out(camera, console, |camera, options, applied| {
            registers::apply(camera, source, home, options, applied)
        });
        readings::show_applied(console, &applied);
        result
    }

    /// Runs `write`, and prints a dry run's transfers. Returns how far it got, and how it ended.
    pub fn carry_out<Progress: Default, T>(
        &self,
        camera: &mut Camera,
        console: &mut Console,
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
            dry_run::report(planned, console);
        }
        (progress, result)
    }
}
