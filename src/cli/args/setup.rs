//! The options that choose a mode and set a camera up for capture.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::TableArgs;
use crate::camera::I2cTarget;
use crate::capture::{CapturePlan, UserFile};
use crate::notation::{Crop, Name, Rate, Size};
use crate::profile::{ModeRequest, Side};
use crate::registers::RegisterOp;
use crate::session::ProfileChoice;
use crate::tables::RegisterFile;
use crate::video::output::OutputFormat;

#[derive(Args)]
#[command(next_help_heading = "Mode")]
pub struct ModeArgs {
    /// Mode by name, such as qvga; `probe --modes` lists them
    #[arg(long, value_name = "NAME")]
    mode: Option<Name>,
    /// Picture size
    #[arg(long, value_name = "WxH")]
    size: Option<Size>,
    /// Frame rate of the sensor
    #[arg(long)]
    fps: Option<Rate>,
    /// Pixel format, such as raw420, jpeg420, YUYV, MJPEG or SRGGB10P
    #[arg(long)]
    format: Option<Name>,
    /// JPEG quality, on a chip that compresses
    #[arg(long, value_name = "Q")]
    quality: Option<i64>,
    /// Sensor window: its size, then its left and top edges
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
    /// Write a register or control after initialisation; may be repeated
    #[arg(long, value_name = "REG=VALUE", value_parser = parse_write)]
    set: Vec<RegisterOp>,
    /// Apply a steps file, saved dump or register table, before --set
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// Which chip the file's addresses are on: bridge or sensor [default: bridge; on V4L2, sensor]
    #[arg(long, requires = "from", value_parser = parse_side)]
    chip: Option<Side>,
    /// Skip initialisation, to keep earlier pokes; implies --keep-detached
    #[arg(long)]
    no_init: bool,
    /// Leave the kernel driver detached, since binding it resets the camera
    #[arg(long)]
    keep_detached: bool,
    /// List the transfers without making them; with -p, needs no camera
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
    Side::named(&text.into()).ok_or("expected bridge or sensor")
}

pub fn parse_write(text: &str) -> Result<RegisterOp> {
    let operation: RegisterOp = text.parse()?;
    anyhow::ensure!(operation.value.is_some(), "a write needs a value: {text}=VALUE");
    Ok(operation)
}
