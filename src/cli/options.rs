//! Options that several commands share.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use clap::Args;
use log::LevelFilter;

use super::Console;
use crate::camera::{Camera, Order, Plan, PokeOptions, SensorChoice};
use crate::error::{Advise, Status};
use crate::notation::{Name, Rate, Size};
use crate::profile::{Library, Profile, Request, Side};
use crate::video::output::{self, Kind, Output};
use crate::{device, signals};

#[derive(Args)]
pub struct Global {
    /// The camera: usb:05a9:a511, usb:1-4.2, /dev/video0 or sim:ov511plus [default: the one attached]
    #[arg(short, long, global = true, env = "BRIDGECAM_DEVICE", hide_env_values = true)]
    device: Option<String>,
    /// The bridge's profile, by name or path [default: by USB id]
    #[arg(short, long, global = true)]
    profile: Option<String>,
    /// The sensor's profile, by name or path, or `none` [default: detected]
    #[arg(long, global = true, value_name = "PROFILE")]
    sensor: Option<String>,
    /// Print one JSON document, errors included
    #[arg(long, global = true)]
    pub json: bool,
    /// Show every register access
    #[arg(short, long, global = true, conflicts_with = "quiet")]
    verbose: bool,
    /// Show no progress and no warnings
    #[arg(short, long, global = true)]
    quiet: bool,
}

impl Global {
    pub fn log_level(&self) -> LevelFilter {
        match (self.verbose, self.quiet) {
            (true, _) => LevelFilter::Debug,
            (_, true) => LevelFilter::Off,
            _ => LevelFilter::Info,
        }
    }

    /// An empty `BRIDGECAM_DEVICE` counts as none.
    pub fn device(&self) -> Option<&str> {
        self.device.as_deref().filter(|device| !device.is_empty())
    }

    pub fn bridge(&self, library: &Library) -> Result<Option<Arc<Profile>>> {
        self.profile.as_ref().map(|name| library.load(name, Side::Bridge)).transpose()
    }

    pub fn sensor(&self, library: &Library) -> Result<SensorChoice> {
        Ok(match &self.sensor {
            None => SensorChoice::Detect,
            Some(name) if name.eq_ignore_ascii_case("none") => SensorChoice::None,
            Some(name) => SensorChoice::Given(library.load(name, Side::Sensor)?),
        })
    }

    /// Opens the camera for `body`, and closes it whatever happens.
    pub fn with_camera(&self, body: impl FnOnce(&mut Camera) -> Result<()>) -> Result<()> {
        let library = Library::new();
        let (bridge, sensor) = (self.bridge(&library)?, self.sensor(&library)?);
        signals::catch()?;
        let (link, bridge) = device::open(self.device(), bridge, &library)?;
        let mut camera = Camera::new(link, bridge, sensor, library)?;
        let result = body(&mut camera);
        result.and(camera.bus.link.close())
    }
}

#[derive(Args)]
#[group(id = "mode_options")]
#[command(next_help_heading = "Mode")]
pub struct ModeOptions {
    /// A mode by name, such as 640x480-15-omnice or qvga; a wrong name lists them
    #[arg(long, value_name = "NAME")]
    mode: Option<Name>,
    /// The picture's size
    #[arg(long, value_name = "WxH")]
    size: Option<Size>,
    /// The sensor's frames per second
    #[arg(long)]
    fps: Option<Rate>,
    /// The chip's own format, such as raw420 or omnice
    #[arg(long)]
    format: Option<Name>,
    /// The quality of a JPEG chip's compression
    #[arg(long, value_name = "Q")]
    quality: Option<i64>,
}

impl ModeOptions {
    pub fn request(&self) -> Request {
        Request {
            row: self.mode.clone(),
            size: self.size,
            fps: self.fps,
            format: self.format.clone(),
            quality: self.quality,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Set-up")]
pub struct SetupOptions {
    /// Write a register or control after all else, so that it holds; may be repeated
    #[arg(long, value_name = "REG=VALUE", value_parser = write_order)]
    set: Vec<Order>,
    /// Write only what starts and stops the stream, to see what was poked earlier; implies --keep-detached
    #[arg(long, conflicts_with = "mode_options")]
    no_init: bool,
    /// Leave the kernel's driver detached; binding it again resets the camera's registers
    #[arg(long)]
    keep_detached: bool,
    #[command(flatten)]
    mode: ModeOptions,
}

impl SetupOptions {
    pub fn plan(self, still: bool) -> Plan {
        Plan {
            request: self.mode.request(),
            still,
            no_init: self.no_init,
            keep_detached: self.keep_detached,
            set: self.set,
        }
    }
}

#[derive(Args)]
pub struct WriteOptions {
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
    pub fn for_poke(&self) -> PokeOptions {
        PokeOptions { dry_run: self.dry_run, no_verify: self.no_verify, persist: self.persist }
    }
}

pub fn write_order(text: &str) -> Result<Order> {
    let order: Order = text.parse()?;
    anyhow::ensure!(order.value.is_some(), "a write needs a value: {text}=VALUE");
    Ok(order)
}

/// Prepares the output that `-o` names.
pub fn open_output(path: &Path, kind_of_stdout: Kind, console: &mut Console) -> Result<Output> {
    take_stdout_for(path, console)?;
    Output::new(path, kind_of_stdout)
}

/// If `path` is `-`, keeps the results out of its way.
pub fn take_stdout_for(path: &Path, console: &mut Console) -> Result<()> {
    if output::is_stdout(path) && (console.json || std::mem::replace(&mut console.stdout_is_taken, true)) {
        return Err(Status::Usage
            .error("stdout cannot carry two things at once")
            .hint("name a file in place of `-`"));
    }
    Ok(())
}
