//! What a command has to work with: the global options, the profiles, and a trace to write or to replay.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use anyhow::{Context, Error, Result};
use clap::Args;
use log::LevelFilter;

use super::DeviceCommand;
use super::args::take_stdout_for;
use super::console::Console;
use crate::bus::{Bus, RegisterCache};
use crate::camera::{Camera, SensorChoice};
use crate::error::{Advise, Failure, Status, message};
use crate::host::Host;
use crate::host::files::OutputFile;
use crate::link::{Identity, Journal, LinkFault, LinkKind};
use crate::notation::{self, Map, Name, Value};
use crate::profile::{Board, BusAddress, Library, Profile, Side};
use crate::session::{DeviceSpec, device};
use crate::trace::{Recording, Replay, Trace, TraceHeader};

const DEVICE_VARIABLE: &str = "BRIDGECAM_DEVICE";

#[derive(Args, Clone)]
pub struct GlobalArgs {
    /// The camera: usb:05a9:a511, usb:1-4.2, /dev/video0, i2c:/dev/i2c-1[@0x56], parport:/dev/parport0, spi:/dev/spidev0.0, serial:/dev/ttyUSB0, sim:ov511plus or replay:FILE [default: the one attached]
    #[arg(short, long, global = true, env = DEVICE_VARIABLE, hide_env_values = true)]
    pub device: Vec<String>,
    /// The bridge's profile, by name or path [default: by USB id]
    #[arg(short, long, global = true)]
    profile: Option<String>,
    /// The sensor's profile, by name or path, or `none` [default: detected]
    #[arg(long, global = true, value_name = "PROFILE")]
    sensor: Option<String>,
    /// Set a value of the profile, or one that a sequence takes: a number, a word, hex(01 02), or @FILE for a file's bytes
    #[arg(long, global = true, value_name = "NAME=VALUE")]
    pub var: Vec<String>,
    /// Reach an I2C address even if a kernel driver owns it; on macOS, capture even if that may crash the system
    #[arg(short, long, global = true)]
    force: bool,
    /// Print one JSON document, errors included
    #[arg(long, global = true)]
    pub json: bool,
    /// Record the whole conversation with the camera as pcapng, for a bug report
    #[arg(long, global = true, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Leave picture data and serial numbers out of the trace
    #[arg(long, global = true, requires = "trace")]
    trace_no_video: bool,
    /// Show every register access
    #[arg(short, long, global = true, conflicts_with = "quiet")]
    verbose: bool,
    /// Show no progress and no warnings
    #[arg(short, long, global = true)]
    quiet: bool,
}

impl GlobalArgs {
    pub fn log_level(&self) -> LevelFilter {
        match (self.verbose, self.quiet) {
            (true, _) => LevelFilter::Debug,
            (_, true) => LevelFilter::Off,
            _ => LevelFilter::Info,
        }
    }
}

pub struct Invocation {
    pub library: Library,
    host: Host,
    /// With a profile and no device, no camera is then looked for.
    pub is_a_dry_run: bool,
    /// As the user gave them.
    given: GlobalArgs,
    /// With what the device or a trace implies.
    options: GlobalArgs,
    /// The bridge's, on I2C.
    address: Option<BusAddress>,
    trace: Option<Trace>,
    replay: Option<Replay>,
    used: Rc<Used>,
}

/// What the command has asked for. The global options that say anything else were idle.
#[derive(Default)]
struct Used {
    camera: Cell<bool>,
    bridge: Cell<bool>,
    sensor: Cell<bool>,
    variables: Cell<bool>,
}

impl Invocation {
    pub fn new(options: GlobalArgs, host: &Host) -> Self {
        Self {
            library: Library::new(&host.files),
            host: host.clone(),
            is_a_dry_run: false,
            given: options.clone(),
            options,
            address: None,
            trace: None,
            replay: None,
            used: Rc::default(),
        }
    }

    /// With the same options, and nothing that an earlier trace brought along.
    pub fn without_trace(&self) -> Self {
        Self { used: self.used.clone(), ..Self::new(self.options.clone(), &self.host) }
    }

    /// Only a warning, since a script may pass the same global options to every command.
    pub fn warn_of_idle_options(&self) {
        let (GlobalArgs { device, profile, sensor, var, force, trace, .. }, used) = (&self.given, &self.used);
        let is_typed =
            |device: &String| !device.is_empty() && std::env::var(DEVICE_VARIABLE).as_ref() != Ok(device);
        for (option, is_given, is_used) in [
            ("-d", device.iter().any(is_typed), &used.camera),
            ("-f", *force, &used.camera),
            ("--trace", trace.is_some(), &used.camera),
            ("-p", profile.is_some(), &used.bridge),
            ("--sensor", sensor.is_some(), &used.sensor),
            ("--var", !var.is_empty(), &used.variables),
        ] {
            if is_given && !is_used.get() {
                log::warn!("{option} has no effect here");
            }
        }
    }

    /// Runs a command that talks to a device. Its trace is whole however it ends.
    pub(super) fn on_device(&mut self, command: impl DeviceCommand, console: &mut Console) -> Result<()> {
        if self.options.device.len() > 1 {
            return Err(Status::Usage.error("only `run` takes several devices").hint("give -d once"));
        }
        if let Some(path) = &self.options.trace {
            take_stdout_for(path, console)?;
            OutputFile::check(path, &console.host.files)?;
        }
        self.traced(|invocation| command.run(invocation, console))
    }

    /// Runs `body` with the replay and the trace that the options ask for.
    pub fn traced(&mut self, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.open_replay()?;
        if self.replay.is_none() {
            let device = DeviceSpec::parse(self.device())?;
            let implied = self.options.profile.clone().or_else(|| device.implied_profile(&self.library));
            (self.address, self.options.profile) = (device.address, implied);
        }
        self.trace = self.options.trace.as_deref().map(|path| self.start_trace(path));
        let result = body(self);
        let traced = self
            .trace
            .take()
            .map_or(Ok(()), |trace| trace.finish(&self.library, result.as_ref().err().map(Failure::from)));
        if let (Err(_), Err(also)) = (&result, &traced) {
            log::warn!("the trace is not whole: {}", message(also));
        }
        result.and(traced)
    }

    /// If the device is a trace, its profiles and inputs stand in for those on the disk.
    pub fn open_replay(&mut self) -> Result<()> {
        let Some(path) = self.device().and_then(|device| device.strip_prefix("replay:")).map(PathBuf::from)
        else {
            return Ok(());
        };
        let replay = Replay::open(&path, &self.host)?;
        self.adopt(replay.recording());
        self.replay = Some(replay);
        Ok(())
    }

    fn start_trace(&self, path: &Path) -> Trace {
        let arguments = std::env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
        let header = TraceHeader {
            command: std::iter::once("bridgecam".into()).chain(arguments).collect(),
            profile: self.options.profile.clone(),
            sensor: self.options.sensor.clone(),
            address: self.address.map(|address| address.0),
            variables: self.options.var.clone(),
            has_video: !self.options.trace_no_video,
            ..TraceHeader::default()
        };
        Trace::create(path, header, &self.host)
    }

    /// Takes over the profiles of a trace of ours, unless the user names others.
    fn adopt(&mut self, recording: &Recording) {
        let Some(header) = &recording.header else { return };
        self.library = recording.library(&self.host.files);
        self.address = header.address.filter(|&address| address < 0x80).map(BusAddress);
        if self.options.var.is_empty() {
            // A stranger wrote them, so none may lead to a file.
            self.options.var = header.variables.iter().filter(|text| !text.contains('@')).cloned().collect();
        }
        for (option, recorded) in
            [(&mut self.options.profile, &header.profile), (&mut self.options.sensor, &header.sensor)]
        {
            if option.is_none() {
                *option = recorded.clone().filter(|name| self.library.vouches_for(name));
            }
        }
    }

    /// Like `adopt`, for reading a trace. A broken profile may be just what it reports, so that is left aside.
    pub fn adopt_what_loads(&mut self, recording: &Recording) {
        let own = self.options.clone();
        self.adopt(recording);
        if self.bridge().and(self.sensor()).is_err() {
            self.options = own;
        }
    }

    /// An empty `BRIDGECAM_DEVICE` counts as none.
    pub fn device(&self) -> Option<&str> {
        self.options
            .device
            .first()
            .map(|device| device::split_label(device).1)
            .filter(|device| !device.is_empty())
    }

    /// What `--var` says.
    pub fn variables(&self) -> Result<Map<Value>> {
        self.used.variables.set(true);
        let variable = |text: &String| {
            let (name, value) = split_variable(text)?;
            let value = match value.strip_prefix('@') {
                Some(path) => Value::bytes(&self.library.inputs.bytes(Path::new(path))?),
                None => value
                    .parse()
                    .and_then(|expr| notation::constant(&expr))
                    .with_context(|| format!("--var {text}"))?,
            };
            Ok((name, value))
        };
        self.options.var.iter().map(variable).collect::<Result<_>>().status(Status::Usage)
    }

    /// The bridge that the user named.
    pub fn bridge(&self) -> Result<Option<Arc<Profile>>> {
        self.bridge_alone()?.map(|bridge| self.adjusted(bridge)).transpose()
    }

    /// The same, as its file has it.
    pub fn bridge_alone(&self) -> Result<Option<Arc<Profile>>> {
        self.used.bridge.set(true);
        self.options.profile.as_ref().map(|name| self.library.load(name, Side::Bridge)).transpose()
    }

    /// With what the command line changes in it.
    fn adjusted(&self, mut bridge: Arc<Profile>) -> Result<Arc<Profile>> {
        if let Some(address) = self.address {
            if bridge.is_a_bare_bus() {
                return Err(Status::Usage
                    .error("an address after @ is a bridge's")
                    .hint(format!("for a sensor, write --address {address}")));
            }
            bridge = bridge.moved_to(address).into();
        }
        let values = self.variables()?;
        if values.is_empty() {
            return Ok(bridge);
        }
        let sensors: Vec<_> =
            self.sensor()?.into_iter().chain(self.library.sensors_of(&bridge).flatten()).collect();
        bridge.with_values(&values, &sensors).map(Arc::new)
    }

    /// The sensor that the user named.
    pub fn sensor(&self) -> Result<Option<Arc<Profile>>> {
        self.used.sensor.set(true);
        let name = self.options.sensor.as_ref().filter(|name| !name.eq_ignore_ascii_case("none"));
        name.map(|name| self.library.load(name, Side::Sensor)).transpose()
    }

    /// Opens the camera for `body`, and closes it whatever happens.
    pub fn with_camera(&mut self, body: impl FnOnce(&mut Camera) -> Result<()>) -> Result<()> {
        self.with_unidentified_camera(|camera| {
            // Only USB says what a device is. Elsewhere nothing is written before that has been checked.
            if camera.identity().link != LinkKind::Usb {
                camera.identify_bridge()?;
            }
            body(camera).map_err(with_fallback_hint)
        })
    }

    /// The words that make another command reach the same camera.
    pub fn device_options(&self) -> Vec<String> {
        let GlobalArgs { device, profile, sensor, var, .. } = &self.given;
        let options = [("-d", device.first()), ("-p", profile.as_ref()), ("--sensor", sensor.as_ref())]
            .into_iter()
            .filter_map(|(option, value)| Some((option, value?)));
        options
            .chain(var.iter().map(|value| ("--var", value)))
            .flat_map(|(option, value)| [option.into(), value.clone()])
            .collect()
    }

    pub fn with_unidentified_camera(&mut self, body: impl FnOnce(&mut Camera) -> Result<()>) -> Result<()> {
        let bridge = self.bridge()?;
        let sensor = match self.sensor()? {
            Some(given) => SensorChoice::Given(given),
            None if self.options.sensor.is_some() => SensorChoice::None,
            None => SensorChoice::Detect,
        };
        if let Some(bridge) = bridge.clone().filter(|_| self.is_a_dry_run && self.device().is_none()) {
            let identity =
                Identity { name: "paper".into(), link: bridge.links.usual(), ..Identity::default() };
            let bus = Bus::offline(identity, Board::new(bridge), RegisterCache::default())?;
            return body(&mut Camera::new(bus, sensor, self.library.clone()));
        }
        let bridges = self.library.bridges_or(bridge.clone());
        self.used.camera.set(true);
        self.host.interrupt.catch_signals()?;
        let mut journal = Journal::new(self.host.interrupt.clone());
        let mut link = match self.replay.take() {
            Some(replay) => replay.into_link(&mut journal)?,
            None => DeviceSpec::parse(self.device())?.open(
                bridge.as_deref(),
                &bridges,
                self.options.force,
                &self.host.files,
            )?,
        };
        let bridge =
            bridge.map_or_else(|| self.adjusted(device::profile_for(link.identity(), &bridges)?), Ok);
        if let Some(trace) = &self.trace {
            bridge.iter().for_each(|bridge| self.library.note_use_of(bridge));
            link = trace.record(link, &mut journal, &self.library);
        }
        let bridge = bridge?;
        device::check_suits(&bridge, link.identity().link, link.identity().simulated)?;
        bridge.made_up.iter().for_each(|what| log::warn!("the profile {} makes up {what}", bridge.name));
        bridge.links.assumed(link.identity().link).iter().for_each(|what| log::warn!("assumed: {what}"));
        let mut camera = Camera::new(Bus::new(link, journal, bridge)?, sensor, self.library.clone());

        let result = body(&mut camera);
        result.and(camera.bus.link.close())
    }
}

/// Takes an argument of `--var` apart.
pub fn split_variable(text: &str) -> Result<(Name, &str)> {
    let lacks = || Status::Usage.error(format!("--var {text} lacks a value: write NAME=VALUE"));
    text.split_once('=').map(|(name, value)| (name.trim_start_matches('$').into(), value)).ok_or_else(lacks)
}

/// For a failure of the device that nothing nearer to its cause has advice on.
fn with_fallback_hint(error: Error) -> Error {
    match LinkFault::of(&error) {
        _ if Failure::from(&error).status != Status::Device as u8 => error,
        // It was refused on purpose, so nothing is broken.
        None if error.is::<Status>() => error,
        Some(LinkFault::Timeout | LinkFault::Unplugged) => {
            error.hint("check the cable and the power, and see `dmesg`")
        }
        _ => {
            error.hint("check the camera's wiring and its input; `bridgecam probe --check` tests each stage")
        }
    }
}
