//! Runs the analysis of a capture with `decode`'s options.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;

use super::DecodeCommand;
use crate::analysis::{
    Analysis, CameraSelector, CandidateProfiles, CaptureAnalyser, LogEntry, LogSubject, Observation,
    TrackedDevice,
};
use crate::cli::args::stored_length;
use crate::error::Status;
use crate::host::files::RereadableInput;
use crate::profile::{Board, Profile, SensorBus};
use crate::session::ProfileChoice;
use crate::trace::{CaptureReader, Input};

impl DecodeCommand {
    pub(super) fn is_in_time(&self, time: Duration) -> bool {
        self.span().contains(&time)
    }

    pub(super) fn span(&self) -> std::ops::RangeInclusive<Duration> {
        self.since.unwrap_or_default()..=self.until.unwrap_or(Duration::MAX)
    }

    /// Another reader of a capture, from its start.
    pub(super) fn reopen(&self, source: &RereadableInput, profiles: &ProfileChoice) -> Result<CaptureReader> {
        let Input::Capture(reader) = Input::reopen(source)? else {
            return Err(Status::File.error(format!("{} changed while it was read", source.name.display())));
        };
        Ok(self.expecting_address(*reader, profiles))
    }

    /// The device that the user names settles whether an analyser's addresses have 7 bits or 8.
    pub(super) fn expecting_address(
        &self,
        mut reader: CaptureReader,
        profiles: &ProfileChoice,
    ) -> CaptureReader {
        // A profile that does not load may yet be one that a trace holds.
        let of_the_sensor = || profiles.without_trace().sensor().ok()??.bus_address();
        if let Some(address) = self.target.address.or_else(of_the_sensor) {
            reader.expect_address(address.0);
        }
        reader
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
        let mut candidates = self.candidates(&analyser, profiles, wants_frames)?;
        candidates.works_ahead = wants_frames && stored_length(&self.input).is_some();
        let analysis = analyser.run(candidates, self.span(), take)?;
        let bridges = || analysis.devices.iter().filter_map(|device| Some(&device.board()?.bridge));
        let takes_widths = |bridge: &Profile| match &bridge.sensor_bus {
            Some(SensorBus::Link {} | SensorBus::Pins(_) | SensorBus::Requests(_)) => true,
            Some(SensorBus::Engine(_)) => bridge.is_for_uvc(),
            _ => false,
        };
        if self.target.parsed().has_widths() && !bridges().any(|bridge| takes_widths(bridge)) {
            log::warn!("--index-bits and --value-bits have no effect here");
        }
        Ok(analysis)
    }

    /// Reads the input from its start, apart from the main reading. `work` gets the analyser and its profiles.
    pub(super) fn read_ahead<T>(
        &self,
        source: &RereadableInput,
        profiles: &ProfileChoice,
        wants_frames: bool,
        work: impl FnOnce(CaptureAnalyser, CandidateProfiles) -> Result<T>,
    ) -> Result<T> {
        let analyser = CaptureAnalyser::new(self.reopen(source, profiles)?)?;
        let candidates = self.candidates(&analyser, &mut profiles.without_trace(), wants_frames)?;
        let result = work(analyser, candidates);
        source.check_copy().and(result)
    }

    /// Whether the input has frames of a camera that a profile lists, beside those of `webcam`.
    pub(super) fn has_a_listed_camera(
        &self,
        source: &RereadableInput,
        profiles: &ProfileChoice,
        webcam: &TrackedDevice,
    ) -> Result<bool> {
        if source.is_a_pipe() {
            log::info!(
                "reading on, in case a camera that a profile lists follows; --only {} takes the UVC camera at once",
                webcam.address
            );
        }
        self.read_ahead(source, profiles, true, |analyser, candidates| {
            analyser.has_a_listed_camera(candidates, self.span())
        })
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
        candidates.widths = self.target.parsed().byte_widths();
        candidates.request = self.mode.request();
        candidates.wants_frames = wants_frames;
        if candidates.bridge.is_none() {
            candidates.values = profiles.variables()?;
            candidates.values_must_fit = profiles.has_typed_variables();
            if analyser.recording().header.is_none() && !candidates.has_only_class_values() {
                return Err(Status::Usage.error("--var changes a profile, so it needs -p here"));
            }
        }
        Ok(candidates)
    }

    /// Calls `take` with a state and each observation of one camera. Returns that state, and the camera's board.
    ///
    /// A camera that only its class identifies may be the machine's own webcam, so any other comes first.
    pub(super) fn read_camera<T: Default>(
        &self,
        reader: CaptureReader,
        input: &Path,
        profiles: &mut ProfileChoice,
        take: impl Fn(&mut T, Observation),
    ) -> Result<(T, Board)> {
        let (mut listed, mut unlisted) = <((CameraSelector, T), (CameraSelector, T))>::default();
        let analysis = self.read(reader, profiles, false, |devices, index, observation| {
            let (camera, state) = if devices[index].is_unlisted { &mut unlisted } else { &mut listed };
            let is_a_setting = matches!(
                observation,
                Observation::Entry(LogEntry {
                    subject: LogSubject::Access(_) | LogSubject::Uvc(_) | LogSubject::Driver(_),
                    ..
                })
            );
            if camera.chosen == Some(index) || (is_a_setting && camera.accepts(devices, index)) {
                take(state, observation);
            }
            Ok(true)
        })?;
        analysis.warn_of_guessed_sensors();
        if let (Some(_), Some(webcam)) = (listed.0.chosen, unlisted.0.chosen) {
            CameraSelector::leave_out(&analysis.devices[webcam]);
        }
        let (camera, state) = if listed.0.chosen.is_some() { listed } else { unlisted };
        let board = camera.chosen.and_then(|index| analysis.devices[index].board().cloned());
        Ok((state, board.ok_or_else(|| analysis.lacks(input, "register access"))?))
    }
}
