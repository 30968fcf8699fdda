//! What `decode` does with a capture: pictures, a summary, a log, steps, a comparison, or a smaller capture.

use std::fmt::{self, Display};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Error, Result};
use serde::Serialize;

use super::Decode;
use super::contents::Contents;
use crate::camera::modes::Mode;
use crate::cli::options::take_stdout_for;
use crate::cli::sink::{Sink, counted};
use crate::cli::{Console, Invocation};
use crate::error::{Advise, Status};
use crate::files::OutputFile;
use crate::profile::Board;
use crate::trace::{
    Device, Difference, Entry, Export, Finding, Folder, Follower, Input, Line, Notes, Profiles, Reader,
    Snapshot, Steps, Subject,
};

/// A capture that has been read to its end.
pub struct Read {
    pub reader: Reader,
    pub notes: Notes,
    pub devices: Vec<Device>,
}

/// Keeps to one camera: the first that gives something, and whatever it becomes by being plugged in again.
#[derive(Default)]
struct OneCamera(Option<usize>);

impl OneCamera {
    fn accepts(&mut self, devices: &[Device], index: usize) -> bool {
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
    pub(super) fn capture(
        &self,
        reader: Reader,
        invocation: &mut Invocation,
        console: &mut Console,
    ) -> Result<()> {
        match (&self.diff, &self.output) {
            _ if self.log => self.log(reader, invocation, console),
            _ if self.steps => self.steps(reader, invocation, console),
            (Some(other), _) => self.diff(reader, other, invocation, console),
            (_, Some(output)) if self.exports() => self.export(reader, output, invocation, console),
            _ => self.pictures(reader, invocation, console),
        }
    }

    fn is_in_time(&self, time: Duration) -> bool {
        self.span().contains(&time)
    }

    fn span(&self) -> std::ops::RangeInclusive<Duration> {
        self.since.unwrap_or_default()..=self.until.unwrap_or(Duration::MAX)
    }

    /// Gives `take` all that is found of the chosen devices, for as long as it gives true.
    fn read(
        &self,
        mut reader: Reader,
        invocation: &mut Invocation,
        wants_frames: bool,
        mut take: impl FnMut(&[Device], usize, Finding) -> Result<bool>,
    ) -> Result<Read> {
        let mut notes = Notes::default();
        let mut next_event = |notes: &mut Notes| {
            let event = reader.next_event().status(Status::File)?;
            notes.read(&mut reader).map(|_| event)
        };
        // A trace of ours brings its profiles along, in the notes before its first transfer.
        let mut event = next_event(&mut notes)?;
        invocation.adopt_what_loads(&notes.recording);
        let mut profiles =
            Profiles::new(invocation.library.clone(), invocation.bridge()?, invocation.sensor()?);
        (profiles.choice, profiles.request, profiles.wants_frames) =
            (self.only, self.mode.request(), wants_frames);
        if profiles.bridge.is_none()
            && notes.recording.header.is_none()
            && !invocation.variables()?.is_empty()
        {
            return Err(Status::Usage.error("--var changes a profile, so it needs -p here"));
        }
        let mut follower = Follower::new(profiles, self.span());

        let mut is_wanted = true;
        while is_wanted {
            is_wanted = event.is_some();
            let found = match event {
                Some(event) => follower.see(event),
                None => follower.finish(),
            };
            for (index, finding) in found.status(Status::File)? {
                if self.only.is_none_or(|only| only.includes(&follower.devices[index]))
                    && !take(&follower.devices, index, finding)?
                {
                    is_wanted = false;
                    break;
                }
            }
            event = if is_wanted { next_event(&mut notes)? } else { None };
        }
        let read = Read { reader, notes, devices: follower.devices };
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

    fn pictures(&self, reader: Reader, invocation: &mut Invocation, console: &mut Console) -> Result<()> {
        let wants_pictures = self.output.is_some() || self.look.is_asked_for();
        let tally = self.with_sink(&Mode::default(), console, |sink: &mut Sink, console| {
            let (mut contents, mut camera) = (Contents::default(), OneCamera::default());
            let read = self.read(reader, invocation, true, |devices, index, finding| match finding {
                Finding::Frame(frame) if camera.accepts(devices, index) => Ok(sink.take_from_file(*frame)),
                Finding::Transfer(event) if self.is_in_time(event.time) => {
                    contents.count(index, &event);
                    Ok(true)
                }
                _ => Ok(true),
            })?;
            console.report(&contents.of(&read, self.only, &self.input));
            if wants_pictures && sink.tally.whole + sink.tally.dropped() == 0 {
                return Err(read.lacks(&self.input, "frame"));
            }
            Ok(())
        })?;
        // A summary of damage is still a summary.
        if wants_pictures || self.damage.strict { self.damage.judge(&tally) } else { Ok(()) }
    }

    fn log(&self, reader: Reader, invocation: &mut Invocation, console: &mut Console) -> Result<()> {
        console.expect_lines();
        let mut folders = std::collections::BTreeMap::<usize, Folder>::new();
        let mut print = |device: &Device, entries: Vec<(Entry, u64)>| {
            entries.iter().filter(|(entry, _)| self.is_in_time(entry.time)).all(|(entry, repeats)| {
                let line = Line { device: device.address, entry, repeats: *repeats };
                (console.json && !line.is_an_access()) || console.line(&line)
            })
        };
        let read = self.read(reader, invocation, false, |devices, index, finding| {
            let Finding::Entry(entry) = finding else { return Ok(true) };
            let entries = match &entry.subject {
                _ if self.raw => vec![(entry, 1)],
                Subject::Request { setup, .. } if !setup.is_vendor() => Vec::new(),
                _ => folders.entry(index).or_default().push(entry),
            };
            Ok(print(&devices[index], entries))
        })?;
        folders.iter_mut().for_each(|(&index, folder)| _ = print(&read.devices[index], folder.finish()));
        read.warn_of_guessed_sensors();
        Ok(())
    }

    /// Gives `take` what is found of one camera, and returns its board.
    fn read_camera(
        &self,
        reader: Reader,
        input: &Path,
        invocation: &mut Invocation,
        mut take: impl FnMut(Finding),
    ) -> Result<Board> {
        let mut camera = OneCamera::default();
        let read = self.read(reader, invocation, false, |devices, index, finding| {
            let is_a_register =
                matches!(&finding, Finding::Entry(entry) if matches!(entry.subject, Subject::Access(_)));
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

    fn steps(&self, reader: Reader, invocation: &mut Invocation, console: &mut Console) -> Result<()> {
        let mut steps = Steps::default();
        let board = self.read_camera(reader, &self.input, invocation, |finding| match finding {
            Finding::Entry(entry) if self.is_in_time(entry.time) => steps.push(entry),
            _ => {}
        })?;
        let file = steps.finish(&board)?;
        match &self.output {
            Some(path) => take_stdout_for(path, console)
                .and_then(|()| OutputFile::new(path).append(&[file.to_string().as_bytes()]))?,
            None => console.report(&file),
        }
        Ok(())
    }

    fn diff(
        &self,
        reader: Reader,
        other: &Path,
        invocation: &mut Invocation,
        console: &mut Console,
    ) -> Result<()> {
        let Input::Capture(other_reader) = Input::open(other)? else {
            return Err(Status::File.error(format!("{} is no USB capture of a known kind", other.display())));
        };
        let snapshot = |reader, input: &Path| {
            let mut snapshot = Snapshot::default();
            let board = self.read_camera(reader, input, &mut invocation.afresh(), |finding| match &finding {
                Finding::Entry(entry) if !self.is_in_time(entry.time) => {}
                Finding::Transfer(event) if !self.is_in_time(event.time) => {}
                _ => snapshot.see(&finding),
            });
            board.with_context(|| format!("in {}", input.display())).map(|board| (snapshot, board))
        };
        let ((first, mut board), (second, other_board)) =
            (snapshot(reader, &self.input)?, snapshot(*other_reader, other)?);
        if board.to_string() != other_board.to_string() {
            log::warn!("the captures are of different cameras: {board}, and {other_board}");
        }
        board.sensor = board.sensor.or(other_board.sensor);
        let differences = first.differences(&second, &board);
        let count = differences.len() as u64;
        console.report(&Comparison { differences, inputs: [&self.input, other] });
        if count == 0 {
            Ok(())
        } else {
            Err(Status::Check.error(format!("the set-ups differ in {}", counted(count, "place"))))
        }
    }

    fn export(
        &self,
        reader: Reader,
        output: &Path,
        invocation: &mut Invocation,
        console: &mut Console,
    ) -> Result<()> {
        let mut export = Export::new(output, !self.no_video)?;
        let read = self.read(reader, invocation, false, |devices, index, finding| match finding {
            // Unless it is asked for, no other device is: it may be a keyboard.
            Finding::Transfer(event) if self.only.is_some() || devices[index].board().is_some() => {
                export.add(&event, self.is_in_time(event.time)).map(|()| true)
            }
            _ => Ok(true),
        })?;
        if export.transfers == 0 {
            return Err(read.lacks(&self.input, "transfer"));
        }
        console.report(&Exported {
            records: read.reader.records,
            exported_transfers: export.transfers,
            files: [output.display().to_string()],
        });
        Ok(())
    }
}

impl Read {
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

    fn warn_of_guessed_sensors(&self) {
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

    fn lacks(&self, input: &Path, what: &str) -> Error {
        let hint = match self.devices.iter().any(|device| device.board().is_some()) {
            true => "without other options, `bridgecam decode` sums up what it does hold",
            false => "-p names the camera's profile, and --only the device",
        };
        Status::File.error(format!("{} holds no {what} of a known camera", input.display())).hint(hint)
    }
}

#[derive(Serialize)]
struct Comparison<'a> {
    differences: Vec<Difference>,
    #[serde(skip)]
    inputs: [&'a Path; 2],
}

impl Display for Comparison<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.differences.is_empty() {
            return writeln!(f, "both set the camera up alike");
        }
        writeln!(
            f,
            "# when video began: first {}, then {}",
            self.inputs[0].display(),
            self.inputs[1].display()
        )?;
        self.differences.iter().try_for_each(|difference| writeln!(f, "{difference}"))
    }
}

#[derive(Serialize)]
struct Exported {
    records: u64,
    exported_transfers: u64,
    files: [String; 1],
}

impl Display for Exported {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}, in {}", counted(self.exported_transfers, "transfer"), self.files[0])
    }
}
