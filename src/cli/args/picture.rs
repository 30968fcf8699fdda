//! How pictures are written.

use std::cell::OnceCell;
use std::path::Path;

use anyhow::Result;
use clap::Args;

use super::open_output;
use crate::cli::printer::Printer;
use crate::cli::viewer::{Viewer, ViewerArgs};
use crate::error::{Advise, Status};
use crate::notation::parse_number;
use crate::video::Developer;
use crate::video::output::{Output, OutputFormat};

#[derive(Args)]
pub struct PictureArgs {
    /// Keep the raw Bayer samples; a PNG is then 16-bit grey
    #[arg(long, help_heading = "Bayer pictures")]
    no_demosaic: bool,
    /// Apply black level, white balance, exposure and gamma, for viewing
    #[arg(long, conflicts_with = "no_demosaic", help_heading = "Bayer pictures")]
    develop: bool,
    /// Black level for --develop, --of or .dng [--develop estimates it]
    #[arg(long, value_name = "LEVEL", value_parser = parse_level, help_heading = "Bayer pictures")]
    black_level: Option<u16>,
    /// The output and the preview share it, so that they look alike.
    #[arg(skip)]
    developer: OnceCell<Developer>,
}

pub fn parse_level(text: &str) -> Result<u16> {
    u16::try_from(parse_number(text)?).map_err(|_| Status::Usage.error("a level is from 0 to 65535"))
}

impl PictureArgs {
    pub fn open(&self, path: &Path, kind_of_stdout: OutputFormat, printer: &mut Printer) -> Result<Output> {
        Ok(self.apply_to(open_output(path, kind_of_stdout, printer)?))
    }

    pub fn apply_to(&self, mut output: Output) -> Output {
        output.demosaic = !self.no_demosaic;
        output.developer = self.developer();
        output
    }

    pub fn develops(&self) -> bool {
        self.develop || self.black_level.is_some()
    }

    pub fn demosaics(&self) -> bool {
        !self.no_demosaic
    }

    pub fn developer(&self) -> Developer {
        self.developer.get_or_init(|| Developer::new(self.develop, self.black_level)).clone()
    }

    /// Fails if an option has no effect on the output or the preview.
    pub fn viewer(&self, options: &ViewerArgs, output: Option<&Output>) -> Result<Viewer> {
        let kind = output.map(|output| output.kind);
        if self.black_level.is_some()
            && !self.develop
            && !options.has_metrics()
            && kind != Some(OutputFormat::Dng)
        {
            return Err(Status::Usage
                .error("--black-level has no effect here")
                .hint("add --develop, or name the output .dng"));
        }
        let is_undecoded = matches!(kind, Some(OutputFormat::Bin | OutputFormat::Jpg));
        if self.develop && !options.draws() && (kind.is_none() || is_undecoded) {
            return Err(Status::Usage
                .error(
                    "--develop has no effect here: --stats, .bin and .jpg use the data as the camera sent it",
                )
                .hint("add --preview, or write a .png or a .y4m"));
        }
        if self.develop && is_undecoded {
            log::warn!("--develop changes only the preview: the output has the data as the camera sent it");
        }
        Ok(options.viewer(self.developer()))
    }

    /// The options that were given, for a command to propose.
    pub fn words(&self) -> Vec<String> {
        let flags = [(self.no_demosaic, "--no-demosaic"), (self.develop, "--develop")];
        let flags = flags.into_iter().filter(|&(is_given, _)| is_given).map(|(_, flag)| flag.into());
        flags.chain(self.black_level.map(|level| format!("--black-level={level}"))).collect()
    }
}
