//! The options that `poke` and `sccb write` share.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::Invocation;
use crate::camera::PokeOptions;
use crate::profile::Script;

#[derive(Args)]
pub struct WriteOptions {
    /// Apply a file of steps, such as `decode --steps` prints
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
}

impl WriteOptions {
    pub fn script(&self, invocation: &Invocation) -> Result<Option<Script>> {
        self.from.as_ref().map(|path| Script::load(path, &invocation.library.inputs)).transpose()
    }

    pub fn for_poke(&self) -> PokeOptions {
        PokeOptions { dry_run: self.dry_run, no_verify: self.no_verify, persist: self.persist }
    }
}
