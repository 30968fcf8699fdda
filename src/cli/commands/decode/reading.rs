//! Runs the analysis of a capture with `decode`'s options.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;

use super::DecodeCommand;
use crate::analysis::{
    Analysis, CameraSelector, CandidateProfiles, CaptureAnalyser, LogSubject, Observation, TrackedDevice,
};
use crate::error::Status;
use crate::host::Host;
use crate::host::files::is_standard_stream;
use crate::profile::Board;
use crate::session::ProfileChoice;
use crate::trace::{CaptureReader, Input};

impl DecodeCommand {
    pub(super) fn is_in_time(&self, time: Duration) -> bool {
        self.span().contains(&time)
    }

    fn span(&self) -> std::ops::RangeInclusive<Duration> {
        self.since.unwrap_or_default()..=self.until.unwrap_or(Duration::MAX)
    }

    /// Calls `take` with each observation of the chosen devices, for as long as it returns true.
    pub(super) fn read(
        &self,
        reader: CaptureReader,
        profiles: &mut ProfileChoice,
        wants_frames: bool,
        take: impl FnMut(&[TrackedDevice], usize, Observation) -> Result<bool>,
    ) -> Result<Analysis> {
        let analyser = CaptureAnalyser::new(reader)?;
        let candidates = self.candidates(&analyser, profiles, wants_frames)?;
        analyser.run(candidates, self.span(), take)
    }

    /// Whether the input also has frames of a camera that a profile lists. Only a file can be read ahead to see.
    pub(super) fn has_a_listed_camera(&self, profiles: &mut ProfileChoice, host: &Host) -> Result<bool> {
        if self.only.is_some() || is_standard_stream(&self.input) || !self.input.is_file() {
            return Ok(false);
        }
        let Input::Capture(reader) = Input::open(&self.input, host)? else { return Ok(false) };
        let analyser = CaptureAnalyser::new(*reader)?;
        let candidates = self.candidates(&analyser, profiles, true)?;
        analyser.has_a_listed_camera(candidates, self.span())
    }

    fn candidates(
        &self,
        analyser: &CaptureAnalyser,
        profiles: &mut ProfileChoice,
        wants_frames: bool,
    ) -> Result<CandidateProfiles> {
        profiles.adopt_what_loads(analyser.recording());
        let mut candidates =
            CandidateProfiles::new(profiles.library.clone(), profiles.bridge()?, profiles.sensor()?);
        candidates.choice = self.only;
        candidates.request = self.mode.request();
        candidates.wants_frames = wants_frames;
        if candidates.bridge.is_none()
            && analyser.recording().header.is_none()
            && !profiles.variables()?.is_empty()
        {
            return Err(Status::Usage.error("--var changes a profile, so it needs -p here"));
        }
        Ok(candidates)
    }

    /// Calls `take` with each observation of one camera, and returns its board.
    pub(super) fn read_camera(
        &self,
        reader: CaptureReader,
        input: &Path,
        profiles: &mut ProfileChoice,
        mut take: impl FnMut(Observation),
    ) -> Result<Board> {
        let mut camera = CameraSelector::default();
        let analysis = self.read(reader, profiles, false, |devices, index, observation| {
            let is_a_register =
                matches!(&observation, Observation::Entry(entry) if matches!(entry.subject, LogSubject::Access(_)));
            if camera.chosen == Some(index) || (is_a_register && camera.accepts(devices, index)) {
                take(observation);
            }
            Ok(true)
        })?;
        analysis.warn_of_guessed_sensors();
        camera
            .chosen
            .and_then(|index| analysis.devices[index].board().cloned())
            .ok_or_else(|| analysis.lacks(input, "register access"))
    }
}
