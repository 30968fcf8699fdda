//! Reads a capture to its end, and hands on what it shows of the devices that the user chose.

use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Duration;

use anyhow::{Error, Result};

use super::bus_log::i2c_message;
use super::{CandidateProfiles, DeviceFilter, DeviceTracker, Observation, TrackedDevice};
use crate::error::{Advise, Status};
use crate::host::plural::counted;
use crate::link::v4l2::VideoNode;
use crate::trace::{CaptureReader, Event, EventContent, NoteReader, Recording, V4l2Answer};

/// A capture that has been read up to its first transfer. A trace of ours has by then shown its profiles.
pub struct CaptureAnalyser {
    reader: CaptureReader,
    notes: NoteReader,
    next: Option<Event>,
}

/// A capture that has been read to its end, or as far as anybody wanted it.
pub struct Analysis {
    pub reader: CaptureReader,
    pub notes: NoteReader,
    pub devices: Vec<TrackedDevice>,
}

impl CaptureAnalyser {
    pub fn new(reader: CaptureReader) -> Result<Self> {
        let mut analyser = Self { reader, notes: NoteReader::default(), next: None };
        analyser.advance()?;
        Ok(analyser)
    }

    pub fn recording(&self) -> &Recording {
        &self.notes.recording
    }

    pub fn begins_with_i2c(&self) -> bool {
        self.next.as_ref().and_then(i2c_message).is_some()
    }

    /// The node that a trace of a V4L2 device begins with.
    pub fn video_node(&self) -> Option<&VideoNode> {
        let EventContent::V4l2(exchange) = &self.next.as_ref()?.content else { return None };
        if let V4l2Answer::Node(node) = &exchange.answer { Some(node) } else { None }
    }

    /// Calls `take` with each observation of the chosen devices, with its device's index, for as long as it returns true.
    /// Frames outside `span` are left out.
    pub fn run(
        self,
        profiles: CandidateProfiles,
        span: RangeInclusive<Duration>,
        take: impl FnMut(&[TrackedDevice], usize, Observation) -> Result<bool>,
    ) -> Result<Analysis> {
        let only = profiles.choice;
        let analysis = self.read(profiles, span, take)?;
        analysis.warn();
        if only.is_some_and(|only| !analysis.devices.iter().any(|device| only.includes(device))) {
            let all: Vec<_> = analysis.devices.iter().map(|device| device.address.to_string()).collect();
            return Err(Status::Usage
                .error("the capture has no such device")
                .hint(format!("--only takes one of {}", all.join(", "))));
        }
        Ok(analysis)
    }

    /// Whether any camera has a frame within `span`, not counting cameras that only their USB class identifies.
    pub fn has_a_listed_camera(
        self,
        mut profiles: CandidateProfiles,
        span: RangeInclusive<Duration>,
    ) -> Result<bool> {
        profiles.by_class = false;
        let mut has_a_frame = false;
        self.read(profiles, span, |_, _, observation| {
            has_a_frame = matches!(observation, Observation::Frame(_));
            Ok(!has_a_frame)
        })?;
        Ok(has_a_frame)
    }

    fn read(
        mut self,
        profiles: CandidateProfiles,
        span: RangeInclusive<Duration>,
        mut take: impl FnMut(&[TrackedDevice], usize, Observation) -> Result<bool>,
    ) -> Result<Analysis> {
        let only = profiles.choice;
        let mut tracker = DeviceTracker::new(profiles, span);
        let mut hand_on = |devices: &[TrackedDevice], found: Vec<(usize, Observation)>| {
            for (index, observation) in found {
                let is_chosen = only.is_none_or(|only| only.includes(&devices[index]));
                if is_chosen && !take(devices, index, observation)? {
                    return Ok(false);
                }
            }
            anyhow::Ok(true)
        };
        // An error waits for the frames that came before it.
        let mut outcome = Ok(());
        'reading: loop {
            let next = self.next.take().filter(|_| outcome.is_ok());
            while let Some(found) = tracker.due_frame(next.as_ref()).status(Status::File)? {
                if !hand_on(&tracker.devices, found)? {
                    break 'reading;
                }
            }
            outcome?;
            let (found, is_the_end) = match next {
                Some(event) => (tracker.see(event), false),
                None => (tracker.finish(), true),
            };
            outcome = match found.status(Status::File) {
                Ok(found) => {
                    if !hand_on(&tracker.devices, found)? || is_the_end {
                        break;
                    }
                    self.advance()
                }
                Err(error) => Err(error),
            };
        }
        Ok(Analysis { reader: self.reader, notes: self.notes, devices: tracker.devices })
    }

    fn advance(&mut self) -> Result<()> {
        self.next = self.reader.next_event().status(Status::File)?;
        self.notes.read(&mut self.reader).map(drop)
    }
}

impl Analysis {
    fn warn(&self) {
        let recording = &self.notes.recording;
        for flaw in self.reader.flaws() {
            log::warn!("{flaw}");
        }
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

    pub fn warn_of_guessed_sensors(&self) {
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

    /// The error for a capture without frames. It gives the reason for each camera that `only` includes.
    pub fn lacks_frames(&self, input: &Path, only: Option<DeviceFilter>) -> Error {
        let chosen = self.devices.iter().filter(|device| only.is_none_or(|only| only.includes(device)));
        let reasons: Vec<_> = chosen
            .filter_map(|device| Some(format!("device {}: {}", device.address, device.why_no_frames()?)))
            .collect();
        if reasons.is_empty() {
            return self.lacks(input, "frame");
        }
        Status::File
            .error(format!("{} holds no frame of a known camera; {}", input.display(), reasons.join("; ")))
            .hint("without other options, `bridgecam decode` sums up what it does hold")
    }

    /// The error for a capture in which no known camera has any `what`.
    pub fn lacks(&self, input: &Path, what: &str) -> Error {
        let hint = match self.devices.iter().any(TrackedDevice::is_a_known_camera) {
            true => "without other options, `bridgecam decode` sums up what it does hold",
            false => "-p names the camera's profile, and --only the device",
        };
        Status::File.error(format!("{} holds no {what} of a known camera", input.display())).hint(hint)
    }
}
