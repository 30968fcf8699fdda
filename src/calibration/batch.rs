//! The units of one `run`: finds them, tests each, and keeps their records.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Error, Result, ensure};

use super::report::csv::CsvReport;
use super::report::junit;
use super::schedule::side_by_side;
use super::{Job, Record, Station, UnitFolder, UnitOutcome, sha256};
use crate::error::{Advise, Failure, Status, interrupted};
use crate::host::files::{FileKind, OutputFile, is_standard_stream};
use crate::host::{Host, progress};
use crate::notation::did_you_mean;
use crate::profile::{Bridges, ModeRequest, Script};
use crate::session::{
    self, DeviceSpec, ProfileChoice, ProfileOptions, Session, SessionOptions, split_variable,
};

/// What `run` has been asked to do.
pub struct BatchOptions {
    /// `-` means a dialogue, in which the caller supplies the steps.
    pub script: PathBuf,
    pub devices: Vec<DeviceSpec>,
    /// Adds every attached camera to `devices`.
    pub all: bool,
    /// The most units to test at once.
    pub jobs: Option<usize>,
    /// The parent of the units' folders.
    pub output: Option<PathBuf>,
    pub junit: Option<PathBuf>,
    pub csv: Option<PathBuf>,
    pub persist: bool,
    pub keep_detached: bool,
    pub mode: ModeRequest,
    pub profiles: ProfileOptions,
    pub session: SessionOptions,
}

/// One script, and the units to test with it.
pub struct Batch {
    pub units: Vec<DeviceSpec>,
    pub script: Script,
    /// The script's own variables have been taken out of these.
    options: BatchOptions,
    host: Host,
    /// For each unit, the bus that it shares with others.
    buses: Vec<Option<String>>,
    script_sha256: Option<String>,
    csv: Option<CsvReport>,
}

impl BatchOptions {
    pub fn is_a_dialogue(&self) -> bool {
        is_standard_stream(&self.script)
    }

    fn check_outputs(&self, host: &Host) -> Result<()> {
        // The folder comes first, since the other files may be meant to go in it.
        if let Some(parent) = &self.output {
            UnitFolder::create_parent(parent)?;
        }
        let outputs = [
            (&self.junit, FileKind::Junit),
            (&self.csv, FileKind::Results),
            (&self.session.trace, FileKind::Capture),
        ];
        for (output, kind) in outputs {
            let Some(output) = output else { continue };
            if is_standard_stream(output) {
                return Err(Status::Usage
                    .error("stdout carries the results")
                    .hint("name a file in place of `-`"));
            }
            OutputFile::check(output, kind, &host.files)?;
        }
        Ok(())
    }

    /// Moves each `--var` that is the script's into `script`, and leaves those that are a profile's.
    fn move_variables_into(&mut self, script: &mut Script, bridges: &Bridges) -> Result<()> {
        for variable in std::mem::take(&mut self.profiles.variables) {
            let (name, value) = split_variable(&variable)?;
            let is_listed = script.values.contains_key(&name);
            if !is_listed && bridges.all().any(|bridge| bridge.values.contains_key(&name)) {
                self.profiles.variables.push(variable);
            } else if is_listed || self.is_a_dialogue() {
                script.values.insert(name, value.into());
            } else {
                let hint = did_you_mean(name.as_str(), script.values.keys())
                    .unwrap_or_else(|| "list it under `values`".into());
                return Err(Status::Usage.error(format!("the script has no value `{name}`")).hint(hint));
            }
        }
        Ok(())
    }

    fn find_units(&self, bridges: &Bridges) -> Result<Vec<DeviceSpec>> {
        let mut units: Vec<_> = self.devices.iter().filter(|device| device.is_named()).cloned().collect();
        if self.all {
            for (camera, _) in session::attached_cameras(bridges) {
                if units.iter().all(|given| given.name != camera.name()) {
                    units.push(DeviceSpec::parse(&camera.name()));
                }
            }
        }
        match units.len() {
            0 if self.all => Err(Status::NoDevice.error("no camera found").hint(session::TRY_THE_SIMULATOR)),
            0 => Ok(vec![DeviceSpec::default()]),
            2.. if self.is_a_dialogue() || self.session.trace.is_some() => Err(Status::Usage
                .error("`run -` and --trace take one unit")
                .hint("with -o, each unit that does not pass keeps its trace")),
            _ => Ok(units),
        }
    }
}

impl Batch {
    /// Finds the mistakes that would fail every unit, before any is opened.
    pub fn prepare(mut options: BatchOptions, host: &Host) -> Result<Self> {
        let mut profiles = ProfileChoice::new(options.profiles.clone(), &host.files);
        if let Some(first) = options.devices.first() {
            // A trace carries the script that it was made with.
            profiles.open_replay(first, host)?;
        }
        options.check_outputs(host)?;
        let (mut script, mut script_sha256) = (Script::default(), None);
        if !options.is_a_dialogue() {
            let text = profiles.library.inputs.text(&options.script)?;
            script = Script::parse(&options.script.display().to_string(), &text).status(Status::Usage)?;
            script_sha256 = Some(sha256(&[text]));
        }
        let bridges = profiles.library.bridges_or(profiles.unmodified_bridge()?);
        options.move_variables_into(&mut script, &bridges)?;
        let csv = options.csv.as_ref().map(|path| CsvReport::open(path, &script)).transpose()?;
        let units = options.find_units(&bridges)?;
        let buses = units.iter().map(|unit| unit.shared_bus(&bridges)).collect();
        host.interrupt.catch_signals()?;
        Ok(Self { units, script, options, host: host.clone(), buses, script_sha256, csv })
    }

    pub fn test_all(&self) -> Vec<Record> {
        let bar = progress::spinner();
        bar.enable_steady_tick(Duration::from_millis(100));
        side_by_side(&self.buses, self.options.jobs, |index| {
            bar.set_message(format!("{} of {} units done", bar.position(), self.units.len()));
            let record = self.test(&self.units[index], |station| station.follow(&self.script));
            bar.inc(1);
            record
        })
    }

    /// Writes the JUnit report, and fails unless every unit passed.
    pub fn conclude(&self, units: &[Record]) -> Result<()> {
        if units.iter().any(|unit| !unit.tuned.is_empty() && !unit.persisted) {
            log::warn!(
                "tuned registers die with the power, and with the next initialisation: keep the unit's tuned.yaml (-o), or use --persist on a chip that can store them"
            );
        }
        if let Some(path) = &self.options.junit {
            junit::write(path, units, &self.host.files)?;
        }
        verdict(units)
    }

    /// Tests one unit with `body`. Any error, even a panic, ends up in its record and leaves the others running.
    pub fn test(&self, unit: &DeviceSpec, body: impl FnOnce(&mut Station) -> Result<()>) -> Record {
        let mut record =
            Record::begin(unit.label.clone(), unit.name.clone(), self.options.script.display().to_string());
        (record.script_sha256, record.values) = (self.script_sha256.clone(), self.script.values.clone());
        let created = self
            .options
            .output
            .as_ref()
            .map(|parent| UnitFolder::create(parent, &mut record, &self.host.files));
        let (folder, result) = match created.transpose() {
            Err(error) => (None, Err(error)),
            Ok(folder) => {
                let tried =
                    catch_unwind(AssertUnwindSafe(|| self.perform(unit, folder.as_ref(), &mut record, body)));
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
        self.store(&mut record, folder.as_ref());
        record
    }

    /// If any part of the record cannot be written, the unit counts as an error, not as a pass. `record.json` comes
    /// last, so that it says so.
    fn store(&self, record: &mut Record, folder: Option<&UnitFolder>) {
        if let Some(folder) = folder
            && let Err(error) = folder.finish(record)
        {
            record.conclude(UnitOutcome::Error, Some(&error));
        }
        if let Some(csv) = &self.csv
            && let Err(error) = csv.add(record)
        {
            record.conclude(UnitOutcome::Error, Some(&error));
        }
        if let Some(folder) = folder
            && let Err(error) = folder.write_record(record)
        {
            record.conclude(UnitOutcome::Error, Some(&error));
        }
    }

    fn perform(
        &self,
        unit: &DeviceSpec,
        folder: Option<&UnitFolder>,
        record: &mut Record,
        body: impl FnOnce(&mut Station) -> Result<()>,
    ) -> Result<()> {
        ensure!(!self.host.interrupt.is_raised(), interrupted("before its turn"));
        let options = &self.options;
        let job = Job {
            script: &self.script,
            request: options.mode.clone(),
            persist: options.persist,
            keep_detached: options.keep_detached,
            folder,
        };
        let profiles = ProfileChoice::new(options.profiles.clone(), &self.host.files);
        let trace = options.session.trace.clone().or(folder.map(UnitFolder::trace));
        let session_options = SessionOptions { trace, ..options.session.clone() };
        Session::run(unit.clone(), profiles, session_options, &self.host, |session| {
            if !options.is_a_dialogue() && options.script.is_file() {
                // Reading the script puts it in the unit's trace. If that fails, the trace only lacks it.
                let _ = session.profiles.library.inputs.bytes(&options.script);
            }
            session.with_unidentified_camera(|camera| job.perform(camera, record, body))
        })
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
    let failed = units.iter().filter(|unit| !unit.passed).count();
    let count = if units.len() > 1 {
        format!("{failed} of {} units did not pass; ", units.len())
    } else {
        String::new()
    };
    Err(Error::from(Failure {
        message: format!("{count}{}: {}", unit.name(), failure.message),
        ..failure.clone()
    }))
}
