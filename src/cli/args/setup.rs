//! The options that choose a mode and set a camera up for capture.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;

use super::TableArgs;
use crate::camera::I2cTarget;
use crate::capture::{CapturePlan, UserFile};
use crate::cli::printer::Printer;
use crate::error::{Advise, Status};
use crate::host::files::is_standard_stream;
use crate::notation::{Crop, Name, Rate, Size};
use crate::profile::{ModeRequest, Side};
use crate::registers::RegisterOp;
use crate::session::ProfileChoice;
use crate::tables::RegisterFile;
use crate::video::output::{Output, OutputFormat};

#[derive(Args)]
#[command(next_help_heading = "Mode")]
pub struct ModeArgs {
    /// A mode by name, such as 640x480-15-omnice or qvga; a wrong name lists them
    #[arg(long, value_name = "NAME")]
    mode: Option<Name>,
    /// The picture's size
    #[arg(long, value_name = "WxH")]
    size: Option<Size>,
    /// The sensor's frames per second
    #[arg(long)]
    fps: Option<Rate>,
    /// The chip's own format, such as raw420, omnice, uyvy or jpeg420; on V4L2 one such as SRGGB10P or nv12
    #[arg(long)]
    format: Option<Name>,
    /// The quality of a JPEG chip's compression
    #[arg(long, value_name = "Q")]
    quality: Option<i64>,
    /// The part of the sensor's picture to take: its size, then its left and top edges
    #[arg(long, value_name = "WxH+X+Y")]
    crop: Option<Crop>,
}

impl ModeArgs {
    pub fn request(&self) -> ModeRequest {
        ModeRequest {
            row: self.mode.clone(),
            size: self.size,
            fps: self.fps,
            format: self.format.clone(),
            quality: self.quality,
            crop: self.crop,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Initialisation")]
pub struct SetupArgs {
    /// Write a register or control after all else, so that it holds; may be repeated
    #[arg(long, value_name = "REG=VALUE", value_parser = parse_write)]
    set: Vec<RegisterOp>,
    /// Apply steps, a saved dump or a register table after initialisation, and before --set
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// The chip that the file's bare addresses are on: bridge or sensor [default: bridge, or on V4L2 sensor]
    #[arg(long, requires = "from", value_parser = parse_side)]
    chip: Option<Side>,
    /// Write only what starts and stops the stream, to see what was poked earlier; implies --keep-detached
    #[arg(long)]
    no_init: bool,
    /// Leave the kernel's driver detached; binding it again resets the camera's registers
    #[arg(long)]
    keep_detached: bool,
    /// List the transfers that would start and stop the video, and make none; with -p, no camera is needed
    #[arg(long)]
    pub dry_run: bool,
    #[command(flatten)]
    mode: ModeArgs,
    #[command(flatten)]
    table: TableArgs,
}

impl SetupArgs {
    /// Reads the file of `--from`. That comes before any output is opened, so that none can replace it.
    pub fn file(&self, profiles: &ProfileChoice) -> Result<Option<UserFile>> {
        let [source] = self.table.load([self.from.as_deref()], profiles, I2cTarget::default())?;
        let has_no_bridge =
            source.is_some() && profiles.unmodified_bridge()?.is_some_and(|bridge| bridge.is_a_bare_bus());
        let chip = self.chip.or(has_no_bridge.then_some(Side::Sensor));
        if let (Some(RegisterFile::Table(table)), None) = (&source, chip)
            && table.leaves_the_chip_open()
        {
            log::warn!(
                "{} names no chip, so its addresses are the bridge's; for the sensor's, add --chip sensor",
                table.file
            );
        }
        Ok(source.map(|source| UserFile { source, home: chip.unwrap_or(Side::Bridge) }))
    }

    pub fn request(&self) -> ModeRequest {
        self.mode.request()
    }

    /// The first option given that only a camera can follow.
    pub fn first_for_a_camera(&self) -> Option<&'static str> {
        let options = [
            ("--set", !self.set.is_empty()),
            ("--from", self.from.is_some()),
            ("--no-init", self.no_init),
            ("--keep-detached", self.keep_detached),
            ("--dry-run", self.dry_run),
        ];
        options.into_iter().find_map(|(option, is_given)| is_given.then_some(option))
    }

    pub fn plan(&self, output: Option<OutputFormat>, from: Option<UserFile>) -> CapturePlan {
        let &Self { ref set, no_init, keep_detached, ref mode, .. } = self;
        CapturePlan {
            request: mode.request(),
            needs_jpeg: output == Some(OutputFormat::Jpg),
            no_init,
            keep_detached,
            from,
            set: set.clone(),
            ..CapturePlan::default()
        }
    }
}

fn parse_side(text: &str) -> Result<Side, &'static str> {
    Side::named(&text.into()).ok_or("it is bridge or sensor")
}

pub fn parse_write(text: &str) -> Result<RegisterOp> {
    let operation: RegisterOp = text.parse()?;
    anyhow::ensure!(operation.value.is_some(), "a write needs a value: {text}=VALUE");
    Ok(operation)
}

/// Prepares the output that `-o` names.
pub fn open_output(path: &Path, kind_of_stdout: OutputFormat, printer: &mut Printer) -> Result<Output> {
    take_stdout_for(path, printer)?;
    Output::new(path, kind_of_stdout, &printer.host.files)
}

/// If `path` is `-`, reserves stdout for it. The results then go to stderr.
pub fn take_stdout_for(path: &Path, printer: &mut Printer) -> Result<()> {
    if !is_standard_stream(path) {
        return Ok(());
    }
    if printer.json || printer.stdout_is_taken {
        return Err(Status::Usage
            .error("stdout cannot carry two things at once")
            .hint("name a file in place of `-`"));
    }
    printer.stdout_is_taken = true;
    Ok(())
}
