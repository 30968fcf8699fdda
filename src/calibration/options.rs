//! The options of `run`: checks them, claims their output files, and finds the units that they name.

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::Result;

use super::UnitFolder;
use super::history::{KeepFrames, each_record};
use super::report::ReportFiles;
use super::verdict::Stakes;
use crate::error::{Advise, Status};
use crate::host::Host;
use crate::host::files::{FileKind, is_standard_stream};
use crate::notation::{Map, did_you_mean};
use crate::profile::{Bridges, ModeRequest, Script};
use crate::session::{self, DeviceSpec, ProfileOptions, SessionOptions, split_variable};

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
    /// Replaces the script's `golden`.
    pub golden: Option<PathBuf>,
    pub keep_frames: KeepFrames,
    pub persist: bool,
    pub keep_detached: bool,
    pub mode: ModeRequest,
    pub profiles: ProfileOptions,
    pub session: SessionOptions,
}

impl BatchOptions {
    pub fn is_a_dialogue(&self) -> bool {
        is_standard_stream(&self.script)
    }

    pub(super) fn stakes(&self) -> Stakes {
        let is_recorded = self.output.is_some() || self.junit.is_some() || self.csv.is_some();
        Stakes { is_recorded, persist: self.persist }
    }

    /// Returns the report files that can be written, and the first output that cannot.
    pub(super) fn claim_outputs(&self, host: &Host) -> (ReportFiles, Result<()>) {
        // The folder comes first, since the other files may be meant to go in it.
        let folder = self.output.as_deref().map_or(Ok(()), UnitFolder::create_parent);
        let (reports, claimed) = ReportFiles::claim(self.junit.as_deref(), self.csv.as_deref(), &host.files);
        let trace = self
            .session
            .trace
            .as_ref()
            .map_or(Ok(()), |path| ReportFiles::check_output(path, FileKind::Capture, &host.files));
        (reports, folder.and(claimed).and(trace))
    }

    pub(super) fn check_labels(&self) -> Result<()> {
        let mut seen = HashSet::new();
        for label in self.devices.iter().filter_map(|device| device.label.as_ref()) {
            if !seen.insert(label) {
                return Err(Status::Usage
                    .error(format!("two units have the label `{label}`"))
                    .hint("give each its own, so that their results can be told apart"));
            }
        }
        Ok(())
    }

    /// Moves each `--var` that is the script's into `script`, and leaves those that are a profile's. Returns those that it moved.
    pub(super) fn move_variables_into(
        &mut self,
        script: &mut Script,
        bridges: &Bridges,
    ) -> Result<Map<String>> {
        let mut moved = Map::new();
        for variable in std::mem::take(&mut self.profiles.variables) {
            let (name, value) = split_variable(&variable)?;
            let is_listed = script.values.contains_key(&name);
            if !is_listed && bridges.all().any(|bridge| bridge.values.contains_key(&name)) {
                self.profiles.variables.push(variable);
            } else if is_listed || self.is_a_dialogue() {
                moved.insert(name, value.into());
            } else {
                let hint = did_you_mean(name.as_str(), script.values.keys())
                    .unwrap_or_else(|| "list it under `values`".into());
                return Err(Status::Usage.error(format!("the script has no value `{name}`")).hint(hint));
            }
        }
        script.values.extend(moved.clone());
        Ok(moved)
    }

    pub(super) fn check_suit_records(&self) -> Result<()> {
        let given = [
            ("--persist", self.persist),
            ("--trace", self.session.trace.is_some()),
            ("a profile's --var", !self.profiles.variables.is_empty()),
        ];
        match given.iter().find(|(_, is_given)| *is_given && self.devices.iter().any(DeviceSpec::is_a_record))
        {
            Some((option, _)) => Err(Status::Usage
                .error(format!("{option} needs a camera, so it cannot be used with `-d record:`"))
                .hint("leave it out")),
            None => Ok(()),
        }
    }

    pub(super) fn find_units(&self, bridges: &Bridges) -> Result<Vec<DeviceSpec>> {
        let named = self.devices.iter().filter(|device| device.is_named()).cloned();
        let mut units = named.map(each_record).collect::<Result<Vec<_>>>()?.concat();
        if self.all {
            for (camera, bridge) in session::attached_cameras(bridges) {
                let name = session::usual_name(&camera, &bridge);
                let names = [&camera.name(), &name, name.trim_start_matches("v4l2:")];
                if units.iter().all(|given| !names.contains(&given.name.as_str())) {
                    units.push(DeviceSpec::parse(&name));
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
