//! The options that `poke` and `sccb write` share.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::Invocation;
use super::table_options::TableOptions;
use crate::camera::PokeOptions;
use crate::tables::Source;

#[derive(Args)]
pub struct WriteOptions {
    /// Apply a saved dump, steps, or a register table: CSV, C arrays, OmniVision's text or .set, i2c-tools' lines or grid
    #[arg(long, value_name = "FILE", conflicts_with = "orders")]
    from: Option<PathBuf>,
    /// Show what would be written, and write none of it
    #[arg(long)]
    dry_run: bool,
    /// Do not read back what was written
    #[arg(long)]
    no_verify: bool,
    /// Allow a write that outlasts the power
    #[arg(long)]
    persist: bool,
    #[command(flatten)]
    table: TableOptions,
}

impl WriteOptions {
    pub fn source(&self, invocation: &Invocation) -> Result<Option<Source>> {
        self.table.load([self.from.as_deref()], invocation).map(|[source]| source)
    }

    pub fn for_poke(&self) -> PokeOptions {
        PokeOptions { dry_run: self.dry_run, no_verify: self.no_verify, persist: self.persist }
    }
}
