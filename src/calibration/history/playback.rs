//! Finds in a history the steps, reads and frames that a script asks for.
//!
//! The steps that change the scene cut a history into scenes. Frames and reads are given only from the scene that the
//! script has reached, since under other settings the camera would have answered otherwise.

use std::collections::HashSet;
use std::ops::Range;

use anyhow::{Error, Result};

use super::{Event, KeptCapture, PerformedStep, Read, Request, Source, from_text};
use crate::calibration::CapturedFrames;
use crate::error::{Advise, Status};
use crate::host::plural::counted;
use crate::host::signals::Interrupt;
use crate::measure::{Levels, Metric};
use crate::notation::{BitRange, Map, Name, NamedValues, Path, Scope, Value, bare_word};
use crate::profile::actions::CaptureStep;

/// How far a script has come in a record's history. Places are indices of its events.
pub struct Playback {
    pub(super) source: Source,
    pub(super) interrupt: Interrupt,
    /// The place after the last step of the script that changed the scene.
    floor: usize,
    /// Where the present scene begins. A named capture may lead further than the steps.
    scene: usize,
    /// The places that have been given out.
    used: HashSet<usize>,
    last_capture: Option<usize>,
    /// A step that changed the recorded scene, and that the script has passed over.
    left_out: Option<String>,
    /// The script has no step that acts, and so a capture's name may lead past those of the history.
    pub(super) only_judges: bool,
    /// A step of the script that changed the scene, and that the history lacks. No more of the history applies.
    departure: Option<String>,
}

fn lacking(what: String, hint: impl std::fmt::Display) -> Error {
    Status::Usage.error(what).hint(hint)
}

impl std::fmt::Display for Request {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "`{}`", self.step)?;
        let using: Vec<_> = self.using.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        if using.is_empty() { Ok(()) } else { write!(f, " with {}", using.join(", ")) }
    }
}

impl Playback {
    pub fn new(source: Source, interrupt: Interrupt) -> Self {
        let (used, last_capture, left_out, departure) = Default::default();
        Self {
            source,
            interrupt,
            floor: 0,
            scene: 0,
            used,
            last_capture,
            left_out,
            only_judges: false,
            departure,
        }
    }

    fn events(&self, places: Range<usize>) -> impl DoubleEndedIterator<Item = (usize, &Event)> + Clone {
        self.source.history.events.iter().enumerate().take(places.end).skip(places.start)
    }

    fn changes(&self, places: Range<usize>) -> impl DoubleEndedIterator<Item = (usize, &Request)> {
        self.events(places).filter_map(|(place, event)| match event {
            Event::Step(step) if step.changes_scene => Some((place, &step.request)),
            _ => None,
        })
    }

    fn captures(
        &self,
        places: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = (usize, &KeptCapture)> + Clone {
        self.events(places).filter_map(|(place, event)| match event {
            Event::Capture(capture) => Some((place, capture)),
            _ => None,
        })
    }

    fn present_scene(&self) -> Range<usize> {
        self.scene..self.changes(self.scene..usize::MAX).next().map_or(usize::MAX, |(place, _)| place)
    }

    /// Goes on to the scene that holds `place`.
    fn enter_scene_of(&mut self, place: usize) {
        let passed_over = self.changes(self.scene..place).next().map(|(_, request)| request.to_string());
        let start = self.changes(0..place).next_back().map_or(0, |(place, _)| place + 1);
        (self.left_out, self.scene) = (self.left_out.take().or(passed_over), start);
    }

    /// `what` is what the script needs next.
    fn check_has_not_departed(&self, what: &str) -> Result<()> {
        let Some(step) = &self.departure else { return Ok(()) };
        Err(lacking(
            format!("the record has no {what} from after {step}, which its run did not do there"),
            "its `history` lists what was done; other settings need the camera",
        ))
    }

    /// Fails if the script has skipped a recorded step that changed the scene, since the later results depend on that step.
    pub(super) fn check_left_out_nothing(&self, what: &str) -> Result<()> {
        let Some(step) = &self.left_out else { return Ok(()) };
        Err(lacking(
            format!("the record has {what} only from after {step}, which the script leaves out"),
            format!(
                "put that step back, or leave out all such steps and ask for captures by name: {}",
                self.capture_names()
            ),
        ))
    }

    fn capture_names(&self) -> String {
        let names: Vec<_> = self.captures(0..usize::MAX).map(|(_, capture)| capture.name.as_str()).collect();
        if names.is_empty() { "it has none".into() } else { format!("it has {}", names.join(", ")) }
    }

    /// What came of a step, and how to ask for the frames that it left.
    pub(super) fn step(&mut self, request: &Request) -> Option<(PerformedStep, Option<CaptureStep>)> {
        let ahead = || self.events(self.scene..usize::MAX).filter(|(place, _)| !self.used.contains(place));
        let (place, step) = ahead().find_map(|(place, event)| match event {
            Event::Step(step) if step.request == *request && self.departure.is_none() => {
                Some((place, step.clone()))
            }
            _ => None,
        })?;
        self.used.insert(place);
        self.enter_scene_of(place);
        if step.changes_scene {
            (self.floor, self.scene) = (place + 1, place + 1);
        }
        let left = self.captures(place + 1..place + 2).next().filter(|(_, capture)| capture.of_tuning);
        let shot = left.map(|(_, capture)| CaptureStep {
            name: Some(capture.name.clone()),
            average: Some(capture.frames.len().clamp(1, u8::MAX.into()) as u8),
            ..CaptureStep::default()
        });
        Some((step, shot))
    }

    /// The error for a step that `step` has not found, and that the script cannot do without.
    pub(super) fn lacks(&self, request: &Request) -> Error {
        if let Err(error) = self.check_has_not_departed(&format!("result of {request}")) {
            return error;
        }
        let keyword = |request: &Request| request.step.split(':').next().map(String::from);
        let alike = self.events(self.scene..usize::MAX).find_map(|(_, event)| match event {
            Event::Step(step) if keyword(&step.request) == keyword(request) => Some(&step.request),
            _ => None,
        });
        let hint = alike
            .map_or("leave it out, or test the unit again".into(), |other| format!("its run did {other}"));
        lacking(format!("the record has no result of {request}, which needs the camera"), hint)
    }

    pub(super) fn depart(&mut self, request: &Request) {
        self.departure.get_or_insert_with(|| request.to_string());
    }

    pub fn frames(&mut self, shot: &CaptureStep) -> Result<CapturedFrames> {
        self.check_has_not_departed("frames")?;
        let (place, capture) = match &shot.name {
            Some(name) => self.named_capture(name),
            None => self.next_capture(),
        }
        .map(|(place, capture)| (place, capture.clone()))?;
        let (name, count) = (&capture.name, shot.count());
        if count > capture.frames.len() {
            let has = counted(capture.frames.len() as u64, "frame");
            return Err(lacking(
                format!("the script needs {count} frames, and the record's capture `{name}` has {has}"),
                "ask for fewer, or for another capture by its name",
            ));
        }
        if (shot.settle && !capture.settle) || shot.skip > capture.skip {
            return Err(lacking(
                format!("the record's capture `{name}` did not wait as long as the script asks"),
                format!("it had `settle: {}` and `skip: {}`", capture.settle, capture.skip),
            ));
        }
        self.enter_scene_of(place);
        if let Some(step) = self.left_out.take_if(|_| self.only_judges) {
            log::warn!("the capture `{name}` was taken after {step}, which the script leaves out");
        }
        self.check_left_out_nothing("frames")?;
        self.used.insert(place);
        self.last_capture = Some(place);
        self.source.frames(&capture, count)
    }

    fn named_capture(&self, name: &str) -> Result<(usize, &KeptCapture)> {
        let named = |from| self.captures(from..usize::MAX).filter(move |(_, capture)| capture.name == name);
        let unused = named(self.floor).find(|(place, _)| !self.used.contains(place));
        unused.ok_or_else(|| match (named(self.floor).next(), named(0).next()) {
            (Some(_), _) => {
                lacking(format!("the record has no further capture `{name}`"), "measure it in one place")
            }
            (_, Some(_)) => lacking(
                format!(
                    "the record's capture `{name}` was taken before steps that the script puts before it"
                ),
                "keep the order of its `history`",
            ),
            _ => lacking(format!("the record has no capture `{name}`"), self.capture_names()),
        })
    }

    fn next_capture(&self) -> Result<(usize, &KeptCapture)> {
        self.check_left_out_nothing("frames")?;
        let scene = self.present_scene();
        let from =
            self.last_capture.filter(|place| scene.contains(place)).map_or(scene.start, |place| place + 1);
        let found =
            self.captures(from..scene.end).find(|(place, one)| !one.of_tuning && !self.used.contains(place));
        found.ok_or_else(|| {
            let next = self.changes(from..usize::MAX).next();
            let before = next.map_or("at its end".into(), |(_, request)| format!("before {request}"));
            lacking(
                format!("the record has no more frames {before}"),
                format!(
                    "keep the steps of its run, or ask for a capture by its name: {}",
                    self.capture_names()
                ),
            )
        })
    }

    /// Fails if the mode of the last frames hides `metric`.
    pub fn check_shows(&self, metric: Metric) -> Result<()> {
        let last = self.last_capture.and_then(|place| self.captures(place..place + 1).next());
        match last.and_then(|(_, capture)| capture.hidden.get(&Name::from(metric.name().as_str()))) {
            Some(why) => {
                Err(lacking(format!("the record's mode hides {}: {why}", metric.name()), "leave it out"))
            }
            None => Ok(()),
        }
    }

    pub fn white_level(&self, is_linear: bool) -> Result<u16> {
        let first = self.captures(0..usize::MAX).find(|(_, capture)| is_linear && !capture.frames.is_empty());
        let Some((_, capture)) = first else { return Ok(self.source.history.white_level) };
        let frames = self.source.frames(&KeptCapture { linear: true, ..capture.clone() }, 1)?;
        Ok(Levels::of(frames.set()?, 0).white)
    }

    fn reads<'a>(&'a self, name: &str, places: Range<usize>) -> impl Iterator<Item = (usize, &'a Read)> {
        self.events(places).filter_map(move |(place, event)| match event {
            Event::Read(read) if read.name.eq_ignore_ascii_case(name) => Some((place, read)),
            _ => None,
        })
    }

    /// Whether the recorded run got `name` from the camera or its profile.
    pub fn has_read(&self, name: &str) -> bool {
        self.reads(name, 0..usize::MAX).next().is_some()
    }

    /// Returns the name's next recorded value in this scene. Once all are used, the last one repeats.
    fn read(&mut self, name: &str) -> Result<Value> {
        let what = format!("value of {name}");
        self.check_has_not_departed(&what)?;
        self.check_left_out_nothing(&format!("a {what}"))?;
        let reads: Vec<_> = self.reads(name, self.present_scene()).collect();
        let Some(&(place, read)) =
            reads.iter().find(|(place, _)| !self.used.contains(place)).or(reads.last())
        else {
            return Err(lacking(
                format!("the record has no {what}: its run did not read that here"),
                "check the name, or test the unit again",
            ));
        };
        let value = from_text(name, read.value.as_deref());
        self.used.insert(place);
        Ok(value)
    }

    /// Any recorded read of this name, for its named values and bit range, which never change.
    fn any_read(&self, path: &Path) -> Option<&Read> {
        self.reads(&path.to_string(), 0..usize::MAX).next().map(|(_, read)| read)
    }
}

/// The names in an expression, with a history in place of the camera.
pub(super) struct RecordedScope<'a> {
    pub playback: &'a mut Playback,
    pub variables: &'a Map<Value>,
}

impl Scope for RecordedScope<'_> {
    fn variable(&mut self, path: &Path) -> Result<Value> {
        let (whole, first) = (Name::from(path.to_string().as_str()), path.parts().first());
        match (self.variables.get(&whole), first.and_then(|first| self.variables.get(first))) {
            (Some(value), _) | (_, Some(value @ Value::Unknown(_))) => Ok(value.clone()),
            (_, Some(_)) => Ok(Value::unknown(format!("${path}"))),
            _ => self.playback.read(&format!("${path}")),
        }
    }

    /// Without the profile, a word is taken for itself only if something shows that it names no register.
    fn name(&mut self, path: &Path) -> Result<Value> {
        let Some((word, itself)) = path.word().map(|word| (word, bare_word(word))) else {
            return self.playback.read(&path.to_string());
        };
        let is_itself = match self.playback.any_read(path) {
            Some(read) => !matches!(itself, Value::Number(_)) && read.value.as_deref() == Some(word.as_str()),
            None => self.variables.values().any(|value| matches!(value, Value::Word(text) if text == word)),
        };
        if is_itself { Ok(itself) } else { self.playback.read(word.as_str()) }
    }

    fn burst(&mut self, path: &Path, length: usize) -> Result<Value> {
        self.playback.read(&format!("read({path}, {length})"))
    }

    fn named_values(&self, path: &Path) -> Option<NamedValues> {
        self.playback.any_read(path).map(|read| read.named_values.clone()).filter(|names| !names.is_empty())
    }

    fn field_bits(&self, path: &Path) -> Option<BitRange> {
        self.playback.any_read(path)?.bits.map(|[high, low]| BitRange { high, low })
    }
}
