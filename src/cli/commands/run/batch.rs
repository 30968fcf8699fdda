//! The units of one `run`: finds them, tests each, and keeps their records.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use anyhow::{Error, Result};

use super::Run;
use crate::calibration::report::csv::CsvReport;
use crate::calibration::report::junit;
use crate::calibration::{Job, Record, Station, UnitFolder, UnitOutcome, sha256, side_by_side};
use crate::cli::invocation::{GlobalArgs, Invocation, split_variable};
use crate::error::{Advise, Failure, Status, interrupted};
use crate::host::files::{OutputFile, is_standard_stream};
use crate::host::{Host, progress};
use crate::notation::did_you_mean;
use crate::profile::{Bridges, Script};
use crate::session::{DeviceSpec, device};

pub struct Batch<'a> {
    options: &'a Run,
    host: Host,
    /// With only those of `--var` that are the profile's.
    global: GlobalArgs,
    /// As `-d` takes them. An empty one is the one attached camera.
    pub devices: Vec<String>,
    /// What each shares with others.
    buses: Vec<Option<String>>,
    pub script: Script,
    digest: Option<String>,
    sheet: Option<CsvReport>,
}

impl Run {
    fn check_outputs(&self, global: &GlobalArgs, host: &Host) -> Result<()> {
        // First, since the other files may be meant to go in it.
        self.output.iter().try_for_each(|parent| UnitFolder::create_parent(parent))?;
        for output in self.junit.iter().chain(&self.csv).chain(&global.trace) {
            if is_standard_stream(output) {
                return Err(Status::Usage
                    .error("stdout carries the results")
                    .hint("name a file in place of `-`"));
            }
            OutputFile::check(output, &host.files)?;
        }
        Ok(())
    }

    /// Gives the script its own of `variables`, and returns those that are a profile's.
    fn share_out(&self, variables: &[String], script: &mut Script, bridges: &Bridges) -> Result<Vec<String>> {
        let mut the_profiles = Vec::new();
        for variable in variables {
            let (name, value) = split_variable(variable)?;
            let is_listed = script.values.contains_key(&name);
            if !is_listed && bridges.all().any(|bridge| bridge.values.contains_key(&name)) {
                the_profiles.push(variable.clone());
            } else if is_listed || self.is_a_dialogue() {
                script.values.insert(name, value.into());
            } else {
                let hint = did_you_mean(name.as_str(), script.values.keys())
                    .unwrap_or_else(|| "list it under `values`".into());
                return Err(Status::Usage.error(format!("the script has no value `{name}`")).hint(hint));
            }
        }
        Ok(the_profiles)
    }

    fn devices(&self, global: &GlobalArgs, bridges: &Bridges) -> Result<Vec<String>> {
        let mut devices: Vec<_> = global.device.iter().filter(|device| !device.is_empty()).cloned().collect();
        if self.all {
            for (camera, _) in device::cameras(bridges) {
                if devices.iter().all(|given| device::split_label(given).1 != camera.name()) {
                    devices.push(camera.name());
                }
            }
        }
        match devices.len() {
            0 if self.all => Err(Status::NoDevice.error("no camera found").hint(device::TRY_THE_SIMULATOR)),
            0 => Ok(vec![String::new()]),
            2.. if self.is_a_dialogue() || global.trace.is_some() => Err(Status::Usage
                .error("`run -` and --trace take one unit")
                .hint("with -o, each unit that does not pass keeps its trace")),
            _ => Ok(devices),
        }
    }
}

impl<'a> Batch<'a> {
    /// Finds the mistakes that would spoil every unit's run.
    pub fn prepare(options: &'a Run, global: &GlobalArgs, host: &Host) -> Result<Self> {
        let mut invocation = Invocation::new(global.clone(), host);
        invocation.open_replay()?;
        options.check_outputs(global, host)?;
        let (mut script, mut digest) = (Script::default(), None);
        if !options.is_a_dialogue() {
            let text = invocation.library.inputs.text(&options.script)?;
            script = Script::parse(&options.script.display().to_string(), &text).status(Status::Usage)?;
            digest = Some(sha256(&[text]));
        }
        let bridges = invocation.library.bridges_or(invocation.bridge_alone()?);
        let mut global = global.clone();
        global.var = options.share_out(&global.var, &mut script, &bridges)?;
        let sheet = options.csv.as_ref().map(|path| CsvReport::open(path, &script)).transpose()?;

        let devices = options.devices(&global, &bridges)?;
        let bus_of = |unit: &String| {
            let name = Some(device::split_label(unit).1).filter(|name| !name.is_empty());
            DeviceSpec::parse(name).ok()?.bus(&bridges)
        };
        let buses = devices.iter().map(bus_of).collect();
        host.interrupt.catch_signals()?;
        Ok(Self { options, host: host.clone(), global, devices, buses, script, digest, sheet })
    }

    pub fn test_all(&self) -> Vec<Record> {
        let bar = progress::spinner();
        bar.enable_steady_tick(std::time::Duration::from_millis(100));
        side_by_side(&self.buses, self.options.jobs.map(usize::from), |unit| {
            bar.set_message(format!("{} of {} units done", bar.position(), self.devices.len()));
            let record = self.test(&self.devices[unit], |station| station.follow(&self.script));
            bar.inc(1);
            record
        })
    }

    pub fn conclude(&self, units: &[Record]) -> Result<()> {
        if units.iter().any(|unit| !unit.tuned.is_empty() && !unit.persisted) {
            log::warn!(
                "tuned registers die with the power, and with the next set-up: keep the unit's tuned.yaml (-o), or use --persist on a chip that can store them"
            );
        }
        self.options.junit.iter().try_for_each(|path| junit::write(path, units, &self.host.files))?;
        verdict(units)
    }

    /// Whatever goes wrong is this unit's alone, and ends up in its record.
    pub fn test(&self, unit: &str, body: impl FnOnce(&mut Station) -> Result<()>) -> Record {
        let (label, device) = device::split_label(unit);
        let mut record =
            Record::begin(label.map(String::from), device.into(), self.options.script.display().to_string());
        (record.script_sha256, record.values) = (self.digest.clone(), self.script.values.clone());
        let (folder, result) = match self
            .options
            .output
            .as_ref()
            .map(|parent| UnitFolder::create(parent, &mut record, &self.host.files))
            .transpose()
        {
            Err(error) => (None, Err(error)),
            Ok(folder) => {
                let tried = catch_unwind(AssertUnwindSafe(|| {
                    self.perform(device, folder.as_ref(), &mut record, body)
                }));
                (
                    folder,
                    tried.unwrap_or_else(|_| Err(Status::Device.error("bridgecam crashed on this unit"))),
                )
            }
        };
        if record.device.is_empty() {
            record.device = record.camera.port.clone().unwrap_or_else(|| "usb".into());
        }
        record.conclude(UnitOutcome::of(&result), result.as_ref().err());

        // A pass that has left no record is none.
        let mut keep = |store: &dyn Fn(&mut Record) -> Result<()>| {
            if let Err(error) = store(&mut record) {
                record.conclude(UnitOutcome::Error, Some(&error));
            }
        };
        keep(&|record| folder.iter().try_for_each(|folder| folder.finish(record)));
        keep(&|record| self.sheet.iter().try_for_each(|sheet| sheet.add(record)));
        keep(&|record| folder.iter().try_for_each(|folder| folder.write_record(record)));
        record
    }

    fn perform(
        &self,
        device: &str,
        folder: Option<&UnitFolder>,
        record: &mut Record,
        body: impl FnOnce(&mut Station) -> Result<()>,
    ) -> Result<()> {
        anyhow::ensure!(!self.host.interrupt.is_raised(), interrupted("before its turn"));
        let Run { persist, keep_detached, mode, script: path, .. } = self.options;
        let mut global = self.global.clone();
        (global.device, global.trace) =
            (vec![device.into()], global.trace.take().or(folder.map(UnitFolder::trace)));
        Invocation::new(global, &self.host).traced(|invocation| {
            note_in_the_trace(path, invocation);
            let job = Job {
                script: &self.script,
                request: mode.request(),
                persist: *persist,
                keep_detached: *keep_detached,
                folder,
            };
            invocation.with_unidentified_camera(|camera| job.perform(camera, record, body))
        })
    }
}

fn note_in_the_trace(script: &Path, invocation: &Invocation) {
    if !is_standard_stream(script) && script.is_file() {
        // It has been read once, so a failure now only leaves it out.
        let _ = invocation.library.inputs.bytes(script);
    }
}

/// The error of the unit with the highest status.
fn verdict(units: &[Record]) -> Result<()> {
    let Some((unit, failure)) = units
        .iter()
        .filter_map(|unit| Some((unit, unit.error.as_ref()?)))
        .max_by_key(|(unit, _)| unit.status())
    else {
        return Ok(());
    };
    let others = units.iter().filter(|unit| !unit.passed).count();
    let count = if units.len() > 1 {
        format!("{others} of {} units did not pass; ", units.len())
    } else {
        String::new()
    };
    Err(Error::from(Failure {
        message: format!("{count}{}: {}", unit.name(), failure.message),
        ..failure.clone()
    }))
}
