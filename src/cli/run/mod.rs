mod dialogue;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use anyhow::{Error, Result};
use clap::Args;

use super::options::ModeOptions;
use super::{Console, Global, Invocation};
use crate::calibration::report::{Results, csv::Sheet, junit};
use crate::calibration::{Folder, Job, Outcome, Record, Station, sha256, side_by_side};
use crate::device::{self, Device};
use crate::error::{Advise, Failure, Status, interrupted};
use crate::files::{OutputFile, is_stdout};
use crate::notation::{Name, did_you_mean};
use crate::profile::Procedure;
use crate::{progress, signals};

/// Run a calibration or test script on one or more units
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam run calibrate.yaml -o records
  bridgecam run calibrate.yaml -d SN123=usb:1-4.2 -d SN124=usb:2-1 --var station=A --csv line.csv
  bridgecam run end-of-line.yaml --all --junit results.xml
  echo 'measure: {of: luma}' | bridgecam run -")]
pub struct Run {
    /// The script, or - to take one step from each line of stdin and answer each with a line of JSON
    script: PathBuf,
    /// Give each unit a new folder here, for its record, tuned registers, pictures and, unless it passes, trace
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Take every attached camera
    #[arg(long)]
    all: bool,
    /// Run at most so many units at once [default: all, but one on each bus]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Add a row for each unit to this file, which several runs may share
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Store the settings in each unit that passes, if its chip can
    #[arg(long)]
    persist: bool,
    /// Leave the kernel's driver detached; binding it again resets the tuned registers
    #[arg(long)]
    keep_detached: bool,
    #[command(flatten)]
    mode: ModeOptions,
}

/// What all units have in common.
struct Batch<'a> {
    options: &'a Run,
    /// With only those of `--var` that are the profile's.
    global: Global,
    script: Procedure,
    digest: Option<String>,
    sheet: Option<Sheet>,
}

impl Run {
    pub fn run(self, global: &Global, console: &mut Console) -> Result<()> {
        let is_a_dialogue = is_stdout(&self.script);
        if is_a_dialogue {
            console.json = true;
            console.expect_lines();
        }
        let mut invocation = Invocation::new(global.clone());
        invocation.open_replay()?;
        let batch = self.prepare(global, &invocation)?;
        let devices = self.devices(global, &invocation)?;
        if devices.len() > 1 && (is_a_dialogue || global.trace.is_some()) {
            return Err(Status::Usage
                .error("`run -` and --trace take one unit")
                .hint("with -o, each unit that does not pass keeps its trace"));
        }
        signals::catch()?;

        let units = if is_a_dialogue {
            vec![batch.test(&devices[0], |station| dialogue::hold(station, &batch.script))]
        } else {
            let bridges = invocation.library.bridges_or(None);
            let bus_of = |text: &String| {
                Device::parse(Some(device::split_label(text).1).filter(|name| !name.is_empty()))
                    .ok()?
                    .bus(&bridges)
            };
            let bar = progress::spinner();
            bar.enable_steady_tick(std::time::Duration::from_millis(100));
            side_by_side(&devices, bus_of, self.jobs.map(usize::from), |device| {
                bar.set_message(format!("{} of {} units done", bar.position(), devices.len()));
                let record = batch.test(device, |station| station.follow(&batch.script));
                bar.inc(1);
                record
            })
        };
        if !is_a_dialogue {
            console.report(&Results::of(&units));
        }
        if units.iter().any(|unit| !unit.tuned.is_empty() && !unit.persisted) {
            log::warn!(
                "tuned registers die with the power, and with the next set-up: keep the unit's tuned.yaml (-o), or use --persist on a chip that can store them"
            );
        }
        self.junit.iter().try_for_each(|path| junit::write(path, &units))?;
        verdict(&units)
    }

    /// Finds the mistakes that would spoil every unit's run.
    fn prepare(&self, global: &Global, invocation: &Invocation) -> Result<Batch<'_>> {
        // First, since the other files may be meant to go in it.
        self.output.iter().try_for_each(|parent| Folder::create_parent(parent))?;
        for output in self.junit.iter().chain(&self.csv).chain(&global.trace) {
            if is_stdout(output) {
                return Err(Status::Usage
                    .error("stdout carries the results")
                    .hint("name a file in place of `-`"));
            }
            OutputFile::check(output)?;
        }
        let text =
            (!is_stdout(&self.script)).then(|| invocation.library.inputs.text(&self.script)).transpose()?;
        let parse =
            |text: &String| Procedure::parse(&self.script.display().to_string(), text).status(Status::Usage);
        let mut script = text.as_ref().map(parse).transpose()?.unwrap_or_default();

        let (mut global, bridges) = (global.clone(), invocation.bridge_alone()?);
        let bridges = invocation.library.bridges_or(bridges);
        for variable in std::mem::take(&mut global.var) {
            let (name, value) = variable.split_once('=').ok_or_else(|| {
                Status::Usage.error(format!("--var {variable} lacks a value: write NAME=VALUE"))
            })?;
            let name = Name::from(name.trim_start_matches('$'));
            if script.values.contains_key(&name) || text.is_none() {
                script.values.insert(name, value.into());
            } else if bridges.all().any(|bridge| bridge.values.contains_key(&name)) {
                global.var.push(variable);
            } else {
                let hint = did_you_mean(name.as_str(), script.values.keys())
                    .unwrap_or_else(|| "list it under `values`".into());
                return Err(Status::Usage.error(format!("the script has no value `{name}`")).hint(hint));
            }
        }
        let sheet = self.csv.as_ref().map(|path| Sheet::open(path, &script)).transpose()?;
        Ok(Batch { options: self, global, digest: text.map(|text| sha256(&[text])), script, sheet })
    }

    /// As `-d` takes them. An empty one is the one attached camera.
    fn devices(&self, global: &Global, invocation: &Invocation) -> Result<Vec<String>> {
        let mut devices: Vec<_> = global.device.iter().filter(|device| !device.is_empty()).cloned().collect();
        if self.all {
            let attached = device::cameras(&invocation.library.bridges_or(invocation.bridge_alone()?));
            let names = attached.into_iter().map(|(camera, _)| camera.name());
            let others: Vec<_> = names
                .filter(|name| devices.iter().all(|given| device::split_label(given).1 != name))
                .collect();
            devices.extend(others);
            if devices.is_empty() {
                return Err(Status::NoDevice.error("no camera found").hint(device::TRY_THE_SIMULATOR));
            }
        }
        Ok(if devices.is_empty() { vec![String::new()] } else { devices })
    }
}

impl Batch<'_> {
    /// Whatever goes wrong is this unit's alone, and ends up in its record.
    fn test(&self, unit: &str, body: impl FnOnce(&mut Station) -> Result<()>) -> Record {
        let (label, device) = device::split_label(unit);
        let mut record =
            Record::begin(label.map(String::from), device.into(), self.options.script.display().to_string());
        (record.script_sha256, record.values) = (self.digest.clone(), self.script.values.clone());
        let (folder, result) = match self
            .options
            .output
            .as_ref()
            .map(|parent| Folder::create(parent, &mut record))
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
        record.conclude(Outcome::of(&result), result.as_ref().err());

        // A pass that has left no record is none.
        let mut keep = |store: &dyn Fn(&mut Record) -> Result<()>| {
            if let Err(error) = store(&mut record) {
                record.conclude(Outcome::Error, Some(&error));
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
        folder: Option<&Folder>,
        record: &mut Record,
        body: impl FnOnce(&mut Station) -> Result<()>,
    ) -> Result<()> {
        anyhow::ensure!(!signals::interrupted(), interrupted("before its turn"));
        let Run { persist, keep_detached, mode, script: path, .. } = self.options;
        let mut global = self.global.clone();
        (global.device, global.trace) =
            (vec![device.into()], global.trace.take().or(folder.map(Folder::trace)));
        Invocation::new(global).traced(|invocation| {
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
    if !is_stdout(script) && script.is_file() {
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
