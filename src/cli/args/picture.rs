//! How pictures are written.

use std::path::Path;

use anyhow::Result;
use clap::Args;

use super::open_output;
use crate::cli::console::Console;
use crate::video::output::{Output, OutputFormat};

#[derive(Args)]
pub struct PictureArgs {
    /// Keep a Bayer mosaic as it is: a PNG is then 16-bit grey, with the samples' own values
    #[arg(long)]
    no_demosaic: bool,
}

impl PictureArgs {
    pub fn open(&self, path: &Path, kind_of_stdout: OutputFormat, console: &mut Console) -> Result<Output> {
        Ok(self.apply_to(open_output(path, kind_of_stdout, console)?))
    }

    pub fn apply_to(&self, mut output: Output) -> Output {
        output.demosaic = !self.no_demosaic;
        output
    }
}
