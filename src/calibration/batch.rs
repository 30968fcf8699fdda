//! The units of one `run`: finds them, tests each, and keeps their records.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use anyhow::{Error, Result, ensure};
use indicatif::ProgressBar;

use super::golden::GoldenUnit;
use super::history::{KeepFrames, Playback, Source};
use super::operator::SharedTerminal;
use super::report::ReportFiles;
use super::schedule::run_in_parallel;
use super::verdict::{Evidence, Verdict};
use super::{BatchOptions, Job, Record, Station, UnitFolder, sha256};
use crate::error::{Advise, Failure, Status, interrupted, message};
use crate::host::{Host, progress};
use crate::notation::Map;
use crate::profile::Script;
use crate::profile::actions::Action;
use crate::session::{DeviceLocation, DeviceSpec, ProfileChoice, Session};
use crate::trace::TraceContents;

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
    /// The script's values that `--var` gave.
    given_values: Map<String>,
    golden: Option<GoldenUnit>,
    terminal: SharedTerminal,
    reports: ReportFiles,
}

impl Batch {
    /// Finds the mistakes that would fail every unit, before any is opened. The report files get that error too.
    pub fn prepare(options: BatchOptions, host: &Host) -> Result<Self> {
        let (reports, outputs) = options.claim_outputs(host);
        let mut batch = Self {
            units: options.devices.clone(),
            script: Script::default(),
            options,
            host: host.clone(),
            buses: Vec::new(),
            script_sha256: None,
            given_values: Map::new(),
            golden: None,
            terminal: SharedTerminal::default(),
            reports,
        };
        if batch.units.is_empty() {
            batch.units.push(DeviceSpec::default());
        }
        // Planning may wait, for the script or for the CSV file's lock, and be killed meanwhile.
        batch.reports.begin(&batch.unfinished_records())?;
        let planned = outputs.and_then(|()| batch.plan());
        let mut records = batch.unfinished_records();
        if let Err(error) = planned {
            for record in &mut records {
                record.verdict = Verdict::against(&error);
            }
            batch.reports.abandon(&records);
            return Err(error);
        }
        batch.reports.begin(&records).map(|()| batch)
    }

    fn unfinished_records(&self) -> Vec<Record> {
        let mut records: Vec<_> = self.units.iter().map(|unit| self.begin_record(unit)).collect();
        for record in &mut records {
            record.name_the_device();
        }
        records
    }

    /// Reads the script, and finds the units.
    fn plan(&mut self) -> Result<()> {
        let (options, host) = (&mut self.options, &self.host);
        options.check_labels()?;
        let mut profiles = ProfileChoice::new(options.profiles.clone(), &host.files);
        if let Some(first) = options.devices.first() {
            // A trace may carry the script that it was made with.
            profiles.open_replay(first, host)?;
        }
        if !options.is_a_dialogue() {
            let text = profiles.library.inputs.text(&options.script)?;
            self.script =
                Script::parse(&options.script.display().to_string(), &text).status(Status::Usage)?;
            self.script_sha256 = Some(sha256(&[text]));
        }
        let beside_the_script = self.script.golden.as_ref().map(|path| options.script.with_file_name(path));
        if let Some(path) = options.golden.clone().or(beside_the_script) {
            let (golden, variables) = GoldenUnit::read(&path, &profiles.library.inputs)?;
            (self.golden, self.script.golden_variables) = (Some(golden), variables);
        }
        let bridges = profiles.library.bridges_or(profiles.unmodified_bridge()?);
        self.given_values = options.move_variables_into(&mut self.script, &bridges)?;
        options.check_suit_records()?;
        self.reports.expect(&self.script)?;
        self.units = options.find_units(&bridges)?;
        self.buses = self.units.iter().map(|unit| unit.shared_bus(&bridges)).collect();
        let labels = self.units.iter().filter_map(|unit| unit.label.clone());
        self.terminal = SharedTerminal::new(labels, self.units.len());
        host.interrupt.catch_signals()
    }

    fn begin_record(&self, unit: &DeviceSpec) -> Record {
        let mut record =
            Record::begin(unit.label.clone(), unit.name.clone(), self.options.script.display().to_string());
        (record.script_sha256, record.values) = (self.script_sha256.clone(), self.script.values.clone());
        record.golden = self.golden.clone();
        record
    }

    pub fn test_all(&self) -> Vec<Record> {
        // A spinner would draw over a question.
        let prompts = self.script.actions().any(|action| matches!(action, Action::Prompt(_)));
        let bar = if prompts { ProgressBar::hidden() } else { progress::spinner() };
        bar.enable_steady_tick(Duration::from_millis(100));
        // Records wait for no camera, so more threads than cores would only take memory.
        let cores = self.units.iter().all(DeviceSpec::is_a_record).then(rayon::current_num_threads);
        run_in_parallel(&self.buses, self.options.jobs.or(cores), |index| {
            bar.set_message(format!("{} of {} units done", bar.position(), self.units.len()));
            let record = self.test(&self.units[index], |station| {
                station.follow(station.job.script).map(|()| station.finish())
            });
            bar.inc(1);
            record
        })
    }

    /// Writes the JUnit report, and fails unless every unit passed.
    pub fn conclude(&self, units: &[Record]) -> Result<()> {
        if units.iter().any(|unit| unit.verdict.passed() && !unit.tuned.is_empty() && !unit.persisted) {
            log::warn!(
                "tuned registers die with the power, and with the next initialisation: keep the unit's tuned.yaml (-o), or use --persist on a chip that can store them"
            );
        }
        self.reports.finish(units)?;
        gravest_error(units)
    }

    /// Tests one unit with `body`. Any error, even a panic, ends up in its record and leaves the others running.
    pub fn test(&self, unit: &DeviceSpec, body: impl FnOnce(&mut Station) -> Result<()>) -> Record {
        let mut record = self.begin_record(unit);
        // This comes first, since the folder is named by the label that it gives.
        let source = match &unit.location {
            DeviceLocation::Record(path) => Some(Source::open(path, &mut record, &self.host.files)),
            _ => None,
        };
        let first_label = record.label.clone();
        let created = self
            .options
            .output
            .as_ref()
            .map(|parent| UnitFolder::create(parent, &mut record, &self.host.files));
        let (mut folder, result) = match created.transpose() {
            Err(error) => (None, Err(error)),
            Ok(folder) => {
                let tried = catch_unwind(AssertUnwindSafe(|| {
                    self.perform(unit, source, folder.as_ref(), &mut record, body)
                }));
                (
                    folder,
                    tried.unwrap_or_else(|_| Err(Status::Device.error("bridgecam crashed on this unit"))),
                )
            }
        };
        if let Some(folder) = folder.as_mut().filter(|_| record.label != first_label)
            && let Err(error) = folder.rename(&mut record)
        {
            log::warn!("{}", message(&error));
        }
        record.name_the_device();
        record.verdict = Verdict::of(&result);
        self.store(&mut record, folder.as_ref());
        record
    }

    /// If any part of the record cannot be written, the unit counts as an error, not as a pass. The CSV row comes
    /// last, since it alone cannot be taken back.
    fn store(&self, record: &mut Record, folder: Option<&UnitFolder>) {
        if let Some(folder) = folder {
            folder.finish(record);
        }
        if let Err(error) = self.reports.add(record) {
            record.verdict = Verdict::against(&error);
            if let Some(folder) = folder {
                folder.finish(record);
            }
        }
        if let Some(folder) = folder.filter(|_| record.verdict.passed()) {
            folder.remove_trace();
            if self.options.keep_frames == KeepFrames::Failed {
                folder.remove_frames(record);
            }
        }
    }

    fn perform(
        &self,
        unit: &DeviceSpec,
        source: Option<Result<Source>>,
        folder: Option<&UnitFolder>,
        record: &mut Record,
        body: impl FnOnce(&mut Station) -> Result<()>,
    ) -> Result<Option<Evidence>> {
        ensure!(!self.host.interrupt.is_raised(), interrupted("before its turn"));
        let options = &self.options;
        let job = Job {
            script: &self.script,
            request: options.mode.clone(),
            is_a_dialogue: options.is_a_dialogue(),
            stakes: options.stakes(),
            keep_detached: options.keep_detached,
            folder,
            keeps_frames: folder.is_some() && options.keep_frames != KeepFrames::None,
            given_values: &self.given_values,
            terminal: &self.terminal,
        };
        if let Some(source) = source.transpose()? {
            let script = source.with_its_values(&self.script, &self.given_values);
            record.values.clone_from(&script.values);
            let playback = Playback::new(source, self.host.interrupt.clone());
            return Job { script: &script, ..job }.rejudge(playback, record, body);
        }
        let profiles = ProfileChoice::new(options.profiles.clone(), &self.host.files);
        let mut session_options = options.session.clone();
        if let (None, Some(folder)) = (&session_options.trace, folder) {
            // This trace is part of the unit's record, and stays on the station.
            session_options.trace = Some(folder.trace());
            session_options.trace_contents = TraceContents::EVERYTHING;
        }
        let mut evidence = None;
        Session::run(unit.clone(), profiles, session_options, &self.host, |session| {
            if !options.is_a_dialogue() && options.script.is_file() {
                // Reading the script puts it in the unit's trace. If that fails, the trace only lacks it.
                let _ = session.profiles.library.inputs.bytes(&options.script);
            }
            if let Some(golden) = self.golden.as_ref().filter(|golden| golden.path.is_file()) {
                let _ = session.profiles.library.inputs.bytes(&golden.path);
            }
            let performed = session.with_unidentified_camera(|camera| {
                evidence = job.perform(camera, record, body)?;
                Ok(())
            });
            record.changed_files = session.changed_files.clone();
            performed
        })?;
        Ok(evidence)
    }
}

/// The error of the unit with the highest status.
fn gravest_error(units: &[Record]) -> Result<()> {
    let Some((unit, failure)) = units
        .iter()
        .filter_map(|unit| Some((unit, unit.verdict.error()?)))
        .max_by_key(|(unit, _)| unit.status())
    else {
        return Ok(());
    };
    let failed = units.iter().filter(|unit| !unit.verdict.passed()).count();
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
