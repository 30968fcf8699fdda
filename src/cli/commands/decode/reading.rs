//! Reads a capture to its end, and hands on what is found of the devices that the user chose.

use std::path::Path;
use std::time::Duration;

use anyhow::{Error, Result};

use super::Decode;
use crate::analysis::{CandidateProfiles, DeviceTracker, LogSubject, Observation, TrackedDevice};
use crate::cli::console::counted;
use crate::error::{Advise, Status};
use crate::profile::Board;
use crate::session::ProfileChoice;
use crate::trace::{CaptureReader, NoteReader};

/// A capture that has been read to its end.
pub struct AnalysedCapture {
    pub reader: CaptureReader,
    pub notes: NoteReader,
    pub devices: Vec<TrackedDevice>,
}

/// Keeps to one camera: the first that gives something, and whatever it becomes by being plugged in again.
#[derive(Default)]
pub struct CameraSelector(Option<usize>);

impl CameraSelector {
    pub(super) fn accepts(&mut self, devices: &[TrackedDevice], index: usize) -> bool {
        let (current, device) = (&devices[*self.0.get_or_insert(index)], &devices[index]);
        if device.id == current.id && device.seen.0 > current.seen.1 {
            self.0 = Some(index);
        } else if self.0 != Some(index) {
            log::warn!("a second camera is left out; --only {} picks it", device.address);
        }
        self.0 == Some(index)
    }
}

impl Decode {
    pub(super) fn is_in_time(&self, time: Duration) -> bool {
        self.span().contains(&time)
    }

    fn span(&self) -> std::ops::RangeInclusive<Duration> {
        self.since.unwrap_or_default()..=self.until.unwrap_or(Duration::MAX)
    }

    /// Gives `take` all that is found of the chosen devices, for as long as it gives true.
    pub(super) fn read(
        &self,
        mut reader: CaptureReader,
        profiles: &mut ProfileChoice,
        wants_frames: bool,
        mut take: impl FnMut(&[TrackedDevice], usize, Observation) -> Result<bool>,
    ) -> Result<AnalysedCapture> {
        let mut notes = NoteReader::default();
        let mut next_event = |notes: &mut NoteReader| {
            let event = reader.next_event().status(Status::File)?;
            notes.read(&mut reader).map(|_| event)
        };
        // A trace of ours brings its profiles along, in the notes before its first transfer.
        let mut event = next_event(&mut notes)?;
        profiles.adopt_what_loads(&notes.recording);
        let mut candidates =
            CandidateProfiles::new(profiles.library.clone(), profiles.bridge()?, profiles.sensor()?);
        (candidates.choice, candidates.request, candidates.wants_frames) =
            (self.only, self.mode.request(), wants_frames);
        if candidates.bridge.is_none()
            && notes.recording.header.is_none()
            && !profiles.variables()?.is_empty()
        {
            return Err(Status::Usage.error("--var changes a profile, so it needs -p here"));
        }
        let mut tracker = DeviceTracker::new(candidates, self.span());

        let mut is_wanted = true;
        while is_wanted {
            is_wanted = event.is_some();
            let found = match event {
                Some(event) => tracker.see(event),
                None => tracker.finish(),
            };
            for (index, finding) in found.status(Status::File)? {
                if self.only.is_none_or(|only| only.includes(&tracker.devices[index]))
                    && !take(&tracker.devices, index, finding)?
                {
                    is_wanted = false;
                    break;
                }
            }
            event = if is_wanted { next_event(&mut notes)? } else { None };
        }
        let read = AnalysedCapture { reader, notes, devices: tracker.devices };
        read.warn();
        match self.only {
            Some(only) if !read.devices.iter().any(|device| only.includes(device)) => {
                let all: Vec<_> = read.devices.iter().map(|device| device.address.to_string()).collect();
                Err(Status::Usage
                    .error("the capture has no such device")
                    .hint(format!("--only takes one of {}", all.join(", "))))
            }
            _ => Ok(read),
        }
    }

    /// Gives `take` what is found of one camera, and returns its board.
    pub(super) fn read_camera(
        &self,
        reader: CaptureReader,
        input: &Path,
        profiles: &mut ProfileChoice,
        mut take: impl FnMut(Observation),
    ) -> Result<Board> {
        let mut camera = CameraSelector::default();
        let read = self.read(reader, profiles, false, |devices, index, finding| {
            let is_a_register =
                matches!(&finding, Observation::Entry(entry) if matches!(entry.subject, LogSubject::Access(_)));
            if camera.0 == Some(index) || (is_a_register && camera.accepts(devices, index)) {
                take(finding);
            }
            Ok(true)
        })?;
        read.warn_of_guessed_sensors();
        camera
            .0
            .and_then(|index| read.devices[index].board().cloned())
            .ok_or_else(|| read.lacks(input, "register access"))
    }
}

impl AnalysedCapture {
    fn warn(&self) {
        let recording = &self.notes.recording;
        self.reader.flaws().iter().for_each(|flaw| log::warn!("{flaw}"));
        if recording.left_out > 0 {
            log::warn!(
                "the trace lacks {} of video, because its disk was too slow",
                counted(recording.left_out, "transfer")
            );
        }
        for device in &self.devices {
            if let Some(profile) = &device.resembles {
                log::warn!(
                    "device {} may be {profile}, but the capture shows too little to be sure; -p {profile} takes it for one",
                    device.address
                );
            }
        }
    }

    pub(super) fn warn_of_guessed_sensors(&self) {
        for device in self.devices.iter().filter(|device| device.certain_sensor().is_none()) {
            if let Some(sensor) = device
                .board()
                .and_then(|board| board.sensor.as_ref())
                .filter(|sensor| sensor.generation() > 0)
            {
                log::warn!(
                    "assumed: the sensor is {}, since the capture does not show its identity; --sensor says otherwise",
                    sensor.name
                );
            }
        }
    }

    pub(super) fn lacks(&self, input: &Path, what: &str) -> Error {
        let hint = match self.devices.iter().any(|device| device.board().is_some()) {
            true => "without other options, `bridgecam decode` sums up what it does hold",
            false => "-p names the camera's profile, and --only the device",
        };
        Status::File.error(format!("{} holds no {what} of a known camera", input.display())).hint(hint)
    }
}
