//! Chooses a command's profiles: from `-p`, `--sensor` and `--var`, from the device's name, or from a trace.

use std::cell::Cell;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::digests::{ChangedFile, refuse_unnamed};
use super::{DeviceLocation, DeviceSpec};
use crate::camera::SensorChoice;
use crate::error::{Advise, Status};
use crate::host::Host;
use crate::host::files::FileClaims;
use crate::notation::{self, Map, Name, Value};
use crate::profile::{BusAddress, Library, Profile, Side};
use crate::trace::{Recording, Replay, TraceHeader, WITHHELD};

/// What the user said about profiles, as it was typed.
#[derive(Clone, Default)]
pub struct ProfileOptions {
    pub bridge: Option<String>,
    /// A profile, or `none`.
    pub sensor: Option<String>,
    /// Each is `NAME=VALUE`.
    pub variables: Vec<String>,
}

/// The profiles that a command works with. Each is loaded when it is asked for.
pub struct ProfileChoice {
    pub library: Library,
    pub used: Rc<UsedOptions>,
    claims: FileClaims,
    /// The user's alone.
    typed: ProfileOptions,
    /// The user's, completed by what the device or a trace implies.
    options: ProfileOptions,
    /// The bridge's, on I2C.
    address: Option<BusAddress>,
}

/// What a command has asked for. An option about anything else had no effect.
#[derive(Default)]
pub struct UsedOptions {
    pub device: Cell<bool>,
    pub bridge: Cell<bool>,
    pub sensor: Cell<bool>,
    pub variables: Cell<bool>,
}

impl ProfileChoice {
    pub fn new(options: ProfileOptions, claims: &FileClaims) -> Self {
        Self {
            library: Library::new(claims),
            used: Rc::default(),
            claims: claims.clone(),
            typed: options.clone(),
            options,
            address: None,
        }
    }

    /// With the same options, and none of the files that a trace brought along.
    pub fn without_trace(&self) -> Self {
        Self {
            used: self.used.clone(),
            typed: self.typed.clone(),
            ..Self::new(self.options.clone(), &self.claims)
        }
    }

    /// Takes the bridge's address from the device's name, and its profile too unless the user gave one.
    pub(super) fn adopt_device(&mut self, device: &DeviceSpec) -> Result<()> {
        self.address = device.address()?;
        if self.options.bridge.is_none() {
            self.options.bridge = device.implied_profile(&self.library);
        }
        Ok(())
    }

    /// If the device is a trace, opens it. The profiles and inputs that it carries then stand in for those on the disk.
    pub fn open_replay(&mut self, device: &DeviceSpec, host: &Host) -> Result<Option<Replay>> {
        let DeviceLocation::Replay(path) = &device.location else { return Ok(None) };
        let replay = Replay::open(path, host)?;
        self.adopt_trace(replay.recording());
        Ok(Some(replay))
    }

    /// Takes over the profiles of a trace of ours, unless the user names others.
    fn adopt_trace(&mut self, recording: &Recording) {
        let Some(header) = &recording.header else { return };
        self.library = recording.library(&self.claims);
        self.address = header.address.filter(|&address| address < 0x80).map(BusAddress);
        // A trace is untrusted, so with `@` it may name only a file that it holds.
        let is_safe = |text: &&String| match text.split_once('@') {
            Some((_, path)) => recording.embedded().contains_key(Path::new(path)),
            None => !text.ends_with(WITHHELD),
        };
        let name_in = |text: &str| split_variable(text).ok().map(|(name, _)| name);
        let given: Vec<_> = self.options.variables.iter().map(|text| name_in(text)).collect();
        let recorded = header.variables.iter().filter(is_safe).filter(|text| !given.contains(&name_in(text)));
        self.options.variables.extend(recorded.cloned());
        for (option, recorded) in
            [(&mut self.options.bridge, &header.profile), (&mut self.options.sensor, &header.sensor)]
        {
            if option.is_none() {
                *option = recorded.clone().filter(|name| self.library.is_safe_to_load(name));
            }
        }
    }

    /// Takes over a trace's profiles only if they load. A trace that reports a broken profile can then still be read.
    pub fn adopt_what_loads(&mut self, recording: &Recording) {
        let own = self.options.clone();
        self.adopt_trace(recording);
        if self.bridge().and(self.sensor()).and(self.variables()).is_err() {
            self.options = own;
        }
        let Some(header) = &recording.header else { return };
        for (option, chosen, recorded) in [
            ("-p", &self.options.bridge, &header.profile),
            ("--sensor", &self.options.sensor, &header.sensor),
        ] {
            if let (None, Some(name)) = (chosen, recorded)
                && recording.withheld().next().is_some()
            {
                log::warn!(
                    "the trace was recorded with the profile {name}, and does not hold it; {option} gives it"
                );
            }
        }
    }

    /// Fails if a replay has come upon a `changed` profile that the user did not ask for.
    ///
    /// Naming a profile asks for those that it extends. Naming a bridge also asks for the sensors that it looks for,
    /// since `--sensor` would skip their detection, which the trace holds.
    pub(super) fn check_were_named(&self, changed: &[ChangedFile], bridge: &Profile) -> Result<()> {
        let name_the_bridge = format!("-p {}", self.library.name_of(bridge));
        if self.typed.bridge.is_none() {
            refuse_unnamed(changed, &self.library.files_of(bridge), &name_the_bridge)?;
        }
        match self.sensor()? {
            Some(sensor) if self.typed.sensor.is_none() => {
                let name_the_sensor = format!("--sensor {}", self.library.name_of(&sensor));
                refuse_unnamed(changed, &self.library.files_of(&sensor), &name_the_sensor)
            }
            None if self.options.sensor.is_none() && self.typed.bridge.is_none() => {
                let sensors = self.library.sensors_of(bridge).flatten();
                let files: Vec<_> = sensors.flat_map(|sensor| self.library.files_of(&sensor)).collect();
                refuse_unnamed(changed, &files, &name_the_bridge)
            }
            _ => Ok(()),
        }
    }

    /// The part of a trace's header from which `adopt_trace` makes this choice again.
    pub(super) fn trace_header(&self) -> TraceHeader {
        TraceHeader {
            profile: self.options.bridge.clone(),
            sensor: self.options.sensor.clone(),
            address: self.address.map(|address| address.0),
            variables: self.options.variables.clone(),
            ..TraceHeader::default()
        }
    }

    /// The values of `--var`.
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
        self.options.variables.iter().map(variable).collect::<Result<_>>().status(Status::Usage)
    }

    /// Whether the user gave `--var`. Otherwise any values are a trace's.
    pub fn has_typed_variables(&self) -> bool {
        !self.typed.variables.is_empty()
    }

    /// The bridge that has been named, with its address and `--var` applied.
    pub fn bridge(&self) -> Result<Option<Arc<Profile>>> {
        self.unmodified_bridge()?.map(|bridge| self.apply_options(bridge)).transpose()
    }

    /// The bridge that has been named, as its file has it.
    pub fn unmodified_bridge(&self) -> Result<Option<Arc<Profile>>> {
        self.used.bridge.set(true);
        self.options.bridge.as_ref().map(|name| self.library.load(name, Side::Bridge)).transpose()
    }

    /// Applies the address and `--var` to a bridge's profile.
    pub(super) fn apply_options(&self, mut bridge: Arc<Profile>) -> Result<Arc<Profile>> {
        if let Some(address) = self.address {
            if bridge.is_a_bare_bus() {
                return Err(Status::Usage
                    .error("@ADDRESS is only for a bridge chip on I2C")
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

    /// The sensor that has been named.
    pub fn sensor(&self) -> Result<Option<Arc<Profile>>> {
        self.used.sensor.set(true);
        let name = self.options.sensor.as_ref().filter(|name| !name.eq_ignore_ascii_case("none"));
        name.map(|name| self.library.load(name, Side::Sensor)).transpose()
    }

    pub(super) fn sensor_choice(&self) -> Result<SensorChoice> {
        Ok(match self.sensor()? {
            Some(given) => SensorChoice::Given(given),
            None if self.options.sensor.is_some() => SensorChoice::None,
            None => SensorChoice::Detect,
        })
    }
}

/// Splits an argument of `--var` into its name and its value.
pub fn split_variable(text: &str) -> Result<(Name, &str)> {
    let Some((name, value)) = text.split_once('=') else {
        return Err(Status::Usage.error(format!("--var {text} lacks a value: write NAME=VALUE")));
    };
    Ok((name.trim_start_matches('$').into(), value))
}
