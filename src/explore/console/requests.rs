//! What the user can ask of the camera, and how each request is carried out.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};

use super::{Explorer, Severity, Subject};
use crate::capture::{Outage, Recovery};
use crate::error::{Advise, Status, message};
use crate::host::plural::counted;
use crate::notation::{Assignments, Destination, Value};
use crate::profile::{Direction, Place};
use crate::registers::{Reading, RegisterOp, UndoMark};

/// A message names no more values than this.
const MAX_VALUES_SHOWN: usize = 6;

/// What a key or a line asks for. Requests are carried out in their order, and none is dropped.
pub enum Request {
    Step(Place, i64),
    Flip(Place),
    /// Writes, or names and ranges to read, in the usual notation.
    Line(String),
    Undo,
    /// Switches between the initial values and the edited ones.
    Compare,
    Snapshot,
    Save(PathBuf),
    End(Ending),
}

/// What becomes of the changes when the console ends.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    /// End only if every change has been saved.
    IfSaved,
    Leave,
    PutBack,
}

impl Explorer<'_, '_> {
    /// Returns whether the console is to end. An error only goes to the message line.
    pub(super) fn carry_out(&mut self, request: Request) -> bool {
        let ends = match request {
            Request::End(Ending::IfSaved) => return !self.state().is_unsaved,
            Request::End(Ending::Leave) => return true,
            Request::End(Ending::PutBack) => true,
            _ => false,
        };
        let result = match request {
            Request::Save(path) => self.save(&path),
            Request::Snapshot => self.snapshot(),
            _ if self.unplugged.is_some() => Err(anyhow!("the camera is gone")),
            Request::Step(place, by) => self.write_by_key(&place, Some(by)),
            Request::Flip(place) => self.write_by_key(&place, None),
            Request::Line(line) => self.run_line(&line),
            Request::Undo => self.noting_writes(Self::undo),
            Request::Compare if self.history.is_restored() => self.redo().map(|()| "back to now".into()),
            Request::Compare | Request::End(_) => self.noting_writes(Self::restore),
        };
        let changes = self.assignments_since(UndoMark::default());
        let mut state = self.state();
        state.is_unsaved = !changes.is_empty() && changes != self.saver.saved;
        (state.changes, state.can_undo, state.is_restored) =
            (changes, !self.history.is_empty(), self.history.is_restored());
        match result {
            Ok(words) if words.is_empty() => {}
            Ok(words) => state.say(Severity::Info, words),
            Err(error) => {
                state.say_error(&error);
                drop(state);
                if self.unless_unplugged(error).is_some_and(|error| Outage::of(&error).is_some()) {
                    self.check_bus();
                }
                return false;
            }
        }
        ends
    }

    /// For an end that the user did not choose: saves what is unsaved, so that no finding is lost with the terminal.
    pub fn rescue(&mut self) {
        if self.state().is_unsaved
            && let Err(error) = self.saver.rescue(self.subject.camera(), &self.history, self.home)
        {
            log::warn!("the changes are not saved: {}", message(&error));
        }
    }

    /// Steps a value, or else flips it.
    fn write_by_key(&mut self, place: &Place, step: Option<i64>) -> Result<String> {
        if let Place::Register(target) = place {
            target.check_allows(Direction::Write)?;
        }
        self.redo()?;
        let camera = self.subject.camera();
        let value = match step {
            Some(by) => self.stepper.stepped(camera, place, by)?,
            None => self.stepper.flipped(camera, place)?,
        };
        let (readings, words) = self.write(&[format!("{place}={value}").parse()?])?;
        let held = match (place, readings.last()) {
            (Place::Register(_), _) => Some(value),
            (_, Some(Reading::Control { value, .. })) => value.number().ok(),
            _ => None,
        };
        self.stepper.note_write(place, value, held);
        Ok(words)
    }

    fn run_line(&mut self, line: &str) -> Result<String> {
        let words = || line.split([' ', ',']).filter(|word| !word.is_empty());
        if !line.contains('=') {
            let patterns: Vec<_> = words().map(str::parse).collect::<Result<_>>()?;
            return Ok(if patterns.is_empty() {
                String::new()
            } else {
                described(&self.read_patterns(&patterns)?)
            });
        }
        // As in a file of steps, or else as `poke`'s arguments.
        let operations: Vec<RegisterOp> = match line.parse() {
            Ok(Assignments(all)) => all
                .into_iter()
                .map(|assignment| match assignment.to {
                    Destination::Register(reference) => {
                        Ok(RegisterOp { reference, value: Some(assignment.value) })
                    }
                    _ => Err(Status::Usage.error("the console has no variables")),
                })
                .collect::<Result<_>>()?,
            Err(error) => words().map(str::parse).collect::<Result<_>>().map_err(|_| error)?,
        };
        self.redo()?;
        let (_, words) = self.write(&operations)?;
        // An address that the profile does not name gets a row now. Its value at the start is what the write replaced.
        let board = self.subject.camera().board().clone();
        let places =
            operations.iter().flat_map(|one| board.resolve(&one.reference, self.home, Direction::Write));
        let places: Vec<_> = places.collect();
        let indices = self.list(places.into_iter())?;
        let mut state = self.state();
        for change in self.history.changes(&board) {
            let name = change.register.to_string();
            if let Some(entry) =
                state.entries.iter_mut().find(|entry| entry.name == name && entry.value.is_none())
                && let Place::Register(whole) = &entry.place
            {
                (entry.start, entry.value) = (
                    change.before.map(|before| whole.value_in(&before)),
                    Some(whole.value_in(&change.after)),
                );
            }
        }
        state.named = indices.first().copied();
        Ok(words)
    }

    /// Makes the writes, and returns their readings and a message. The message also names any other registers that a control
    /// or an automatic loop caused to be written.
    fn write(&mut self, operations: &[RegisterOp]) -> Result<(Vec<Reading>, String)> {
        self.stepper.forget();
        let mark = self.history.mark();
        let readings = self.noting_writes(|this| {
            this.history.apply(this.subject.camera(), operations, this.home, this.options)
        })?;
        let mut words = described(&readings);
        let assignments = self.assignments_since(mark);
        let is_named = |assignment: &String| {
            let name = assignment.split('=').next().unwrap_or_default();
            readings.iter().any(|reading| matches!(reading, Reading::Register { target, .. } if target.register.to_string() == name))
        };
        if !assignments.iter().all(is_named) {
            words += &format!(", by {}", joined_and_capped(assignments));
        }
        Ok((readings, words))
    }

    fn assignments_since(&mut self, mark: UndoMark) -> Vec<String> {
        let board = self.subject.camera().board();
        self.history.changes_since(board, mark).iter().map(|change| change.assignment(board)).collect()
    }

    fn redo(&mut self) -> Result<()> {
        if !self.history.is_restored() {
            return Ok(());
        }
        self.noting_writes(|this| this.history.redo(this.subject.camera()))
    }

    fn restore(&mut self) -> Result<String> {
        if self.history.is_empty() {
            return Ok("nothing has been changed".into());
        }
        self.history.restore(self.subject.camera())?;
        self.warn_of(&self.history.lasting_since(UndoMark::default()));
        Ok("the changes are taken back; c makes them again".into())
    }

    /// Shows which effects cannot be undone. `log::warn!` would show each only once.
    fn warn_of(&self, lasting: &[String]) {
        if !lasting.is_empty() {
            self.state().say(Severity::Warning, format!("warning: {}", lasting.join("; ")));
        }
    }

    /// Undoes the last edit. After an outage it undoes every edit since video last worked, and restarts the camera if needed.
    fn undo(&mut self) -> Result<String> {
        self.stepper.forget();
        let has_outage = self.state().outage().is_some();
        let mark = match self.history.before_last() {
            Some(mark) if has_outage && matches!(self.subject, Subject::Video(_)) => mark.min(self.last_good),
            Some(mark) => mark,
            None if has_outage => self.history.mark(),
            None => return Ok("there is nothing to undo".into()),
        };
        let undone = joined_and_capped(self.assignments_since(mark));
        let mut words = if undone.is_empty() { "undone".into() } else { format!("undid {undone}") };
        let lasting = self.history.lasting_since(mark);
        match &mut self.subject {
            Subject::Video(capture) if has_outage || self.history.has_reset_since(mark) => {
                let recovery = capture.recover(&mut self.history, mark);
                self.frames.restart();
                if recovery? == Recovery::Restarted {
                    words += "; the camera was initialised again, with the earlier changes";
                }
                self.state().video_outage = None;
            }
            subject => {
                self.history.undo_to(subject.camera(), mark)?;
                self.warn_of(&lasting);
            }
        }
        // If the initial values are being shown, the remaining edits are now applied again.
        self.history.redo(self.subject.camera())?;
        if has_outage {
            self.check_bus();
        }
        Ok(words)
    }

    fn save(&mut self, path: &Path) -> Result<String> {
        let changes = self.state().changes.clone();
        if changes.is_empty() {
            return Err(Status::Usage
                .error("there is no change to save")
                .hint("`dump-regs --save` saves all registers"));
        }
        self.saver.save(path, self.subject.camera(), &self.history, self.home)?;
        self.saver.saved = changes;
        Ok(format!("saved {} in {}", counted(self.saver.saved.len() as u64, "change"), path.display()))
    }

    fn snapshot(&mut self) -> Result<String> {
        let frame = self.state().frame.clone().ok_or_else(|| anyhow!("there is no picture"))?;
        if !frame.is_whole() {
            return Err(anyhow!("the last frame is damaged, so it is not saved"));
        }
        self.report_snapshot(true);
        self.saver.snapshot(frame).map(|()| String::new())
    }

    pub(super) fn report_snapshot(&mut self, must_wait: bool) {
        match self.saver.finished_snapshot(must_wait) {
            Some(Ok(file)) => {
                self.state().say(Severity::Info, format!("saved the picture in {}", file.display()))
            }
            Some(Err(error)) => self.state().say_error(&error),
            None => {}
        }
    }
}

/// The readings as `REG=VALUE`, on one line.
fn described(readings: &[Reading]) -> String {
    let one = |reading: &Reading| match reading {
        Reading::Register { target, items: Some(items), .. } if target.is_whole() => {
            target.register.assignment(items)
        }
        Reading::Register { target, items: Some(items), .. } => {
            format!("{target}={}", target.value_in(items))
        }
        Reading::Register { target, .. } => format!("{target} is not known"),
        Reading::Control { place, value: Value::Number(number) } => {
            format!("control.{}={number}", place.name)
        }
        Reading::Control { place, value } => format!("control.{}={value}", place.name),
    };
    joined_and_capped(readings.iter().map(one).collect())
}

fn joined_and_capped(mut values: Vec<String>) -> String {
    if values.len() > MAX_VALUES_SHOWN {
        let more = values.split_off(MAX_VALUES_SHOWN).len();
        values.push(format!("and {more} more"));
    }
    values.join(" ")
}
