//! A capture's writes, with its pauses, as steps that `poke --from` applies.

use std::fmt::{self, Display};
use std::time::Duration;

use serde::Serialize;
use serde::ser::{SerializeMap, Serializer};

use super::log::{Accessed, Subject};
use super::{Entry, Folder};
use crate::notation::{Hex, Value};
use crate::profile::{Board, Direction, MadeWith, Script, Target};

/// A shorter silence is taken for the bus's own slowness.
const SHORTEST_PAUSE: Duration = Duration::from_millis(10);
/// A longer one is a stream that runs, or a user who thinks, and no chip's need.
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Steps {
    folder: Folder,
    last_time: Option<Duration>,
    /// The longest silence before each entry that has not come out of the folder yet.
    silences: Vec<(Duration, Duration)>,
    entries: Vec<(Option<Duration>, Subject)>,
}

impl Steps {
    pub fn push(&mut self, entry: Entry) {
        let silence = self.last_time.replace(entry.time).map(|last| entry.time.saturating_sub(last));
        self.silences.extend(
            silence.filter(|&silence| silence >= SHORTEST_PAUSE).map(|silence| (entry.time, silence)),
        );
        self.folder.push(entry).into_iter().for_each(|(entry, _)| self.keep(entry));
    }

    fn keep(&mut self, Entry { time, subject }: Entry) {
        let writes = match &subject {
            Subject::Access(accessed) => accessed.access.direction == Direction::Write,
            Subject::Request { setup, .. } => setup.is_vendor() && !setup.is_read(),
            Subject::Message(message, _) => !message.is_read,
            Subject::Setting { .. } => true,
            Subject::Unanswered(_) => false,
        };
        if writes {
            let before =
                self.silences.extract_if(.., |(ended, _)| *ended <= time).map(|(_, silence)| silence);
            let pause = before.reduce(|sum, silence| sum + silence).filter(|_| !self.entries.is_empty());
            self.entries.push((pause.map(|pause| pause.min(LONGEST_PAUSE)), subject));
        }
    }

    /// Names the registers by `board`, which has the sensor that the whole capture points to.
    pub fn finish(mut self, board: &Board) -> anyhow::Result<StepFile> {
        self.folder.finish().into_iter().for_each(|(entry, _)| self.keep(entry));
        let mut steps = Vec::new();
        for (pause, subject) in self.entries {
            steps.extend(pause.map(Step::Wait));
            steps.push(match subject {
                Subject::Access(accessed) => write(&accessed, board),
                Subject::Setting { number, .. } => Step::Remark(format!("the host selects setting {number}")),
                Subject::Request { setup, .. } => {
                    Step::Remark(format!("left out, since no profile explains it or it failed: {setup}"))
                }
                Subject::Message(message, _) => {
                    Step::Remark(format!("left out, since no profile explains it or it failed: {message}"))
                }
                Subject::Unanswered(_) => continue,
            });
        }
        let sensor =
            board.sensor.as_ref().filter(|sensor| sensor.generation() > 0).map(|sensor| sensor.name.clone());
        let made_with = MadeWith { profile: Some(board.bridge.name.clone()), sensor };
        Ok(StepFile { preamble: Script::preamble(&made_with)?, made_with, steps })
    }
}

fn write(Accessed { access, device, .. }: &Accessed, board: &Board) -> Step {
    let (seen, items) = (&access.register, &access.items);
    // An early access may have been named after another sensor.
    let register = board
        .space(&seen.space)
        .ok()
        .filter(|_| device.is_some())
        .map_or(seen.clone(), |space| space.at(seen.address, Direction::Write));
    // A name takes only the values that its register documents. An address takes any.
    let named = register
        .name
        .as_ref()
        .and_then(|name| board.space(&register.space).ok()?.find(name).cloned())
        .map(Target::from);
    let value = Target::from(register.clone()).value_in(items);
    let assignment =
        match named.filter(|named| named.filled_by(&value).and_then(|named| named.encode(&value)).is_ok()) {
            Some(_) if matches!(value, Value::Number(..0)) => format!("{register} = {value}"),
            Some(_) => format!("{register} = {}", register.show(items)),
            None => format!("{}.{} = {}", register.space, Hex(register.address, 8), register.show(items)),
        };
    match device
        .filter(|&device| Some(device) != board.sensor.as_ref().and_then(|sensor| sensor.bus_address()))
    {
        Some(other) => Step::Remark(format!("left out, since it is for the device at {other}: {assignment}")),
        None if !register.allows(Direction::Write) => {
            Step::Remark(format!("left out, since it is read-only: {assignment}"))
        }
        None => Step::Write(assignment),
    }
}

#[derive(Serialize)]
pub struct StepFile {
    #[serde(skip)]
    preamble: String,
    made_with: MadeWith,
    #[serde(serialize_with = "without_remarks")]
    steps: Vec<Step>,
}

enum Step {
    Write(String),
    Wait(Duration),
    Remark(String),
}

fn without_remarks<S: Serializer>(steps: &[Step], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(steps.iter().filter(|step| !matches!(step, Step::Remark(_))))
}

impl Serialize for Step {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Write(text) | Self::Remark(text) => serializer.serialize_str(text),
            Self::Wait(time) => {
                let mut step = serializer.serialize_map(Some(1))?;
                step.serialize_entry("wait", &format!("{}ms", time.as_millis()))?;
                step.end()
            }
        }
    }
}

impl Display for StepFile {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let is_empty = self.steps.iter().all(|step| matches!(step, Step::Remark(_)));
        writeln!(f, "{}{}", self.preamble, if is_empty { " []" } else { "" })?;
        self.steps.iter().try_for_each(|step| match step {
            Step::Write(assignment) => writeln!(f, "  - {assignment}"),
            Step::Wait(time) => writeln!(f, "  - wait: {}ms", time.as_millis()),
            Step::Remark(text) => writeln!(f, "  # {text}"),
        })
    }
}
