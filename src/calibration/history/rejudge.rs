//! Runs a script with an earlier record in place of the camera.

use anyhow::Result;

use super::playback::RecordedScope;
use super::role::Role;
use super::{PerformedStep, Playback, Request, Source, StepErrors, from_text};
use crate::calibration::verdict::{self, Evidence, rejected};
use crate::calibration::{Job, Record, Station};
use crate::capture::Capture;
use crate::error::{Advise, Status};
use crate::notation::{self, Destination, Expr, Map, Name, Value};
use crate::profile::actions::Action;
use crate::profile::prompts::{Prompt, Wanted};
use crate::profile::{Board, ModeRequest, Script, Step};

/// What a script's steps run on.
pub enum Rig<'s, 'c> {
    Camera(&'s mut Capture<'c>),
    Record(&'s mut Playback),
}

impl<'c> Rig<'_, 'c> {
    pub fn live(&self) -> Result<&Capture<'c>> {
        match self {
            Self::Camera(capture) => Ok(capture),
            Self::Record(_) => Err(no_camera()),
        }
    }

    pub fn live_mut(&mut self) -> Result<&mut Capture<'c>> {
        match self {
            Self::Camera(capture) => Ok(capture),
            Self::Record(_) => Err(no_camera()),
        }
    }

    /// Whether a trace of release 0.1.0 is being replayed. That release did not make the reads and captures that only
    /// confirm a result, so the replay must leave them out, or it would depart from the recording.
    pub fn replays_format_1(&self) -> bool {
        self.live().is_ok_and(|capture| capture.camera.bus.journal.replays_format_1)
    }

    pub fn is_interrupted(&mut self) -> bool {
        match self {
            Self::Camera(capture) => capture.camera.is_interrupted(),
            Self::Record(playback) => playback.interrupt.is_raised(),
        }
    }

    /// Whether `$name` is the profile's or bridgecam's own.
    pub fn gives_variable(&self, name: &Name) -> bool {
        match self {
            Self::Camera(capture) => Script::is_given_variable(capture.camera.board(), name),
            Self::Record(playback) => {
                Script::is_given_variable(&Board::new(Default::default()), name)
                    || playback.has_read(&format!("${name}"))
            }
        }
    }
}

fn no_camera() -> anyhow::Error {
    Status::Usage.error("that step needs a camera, so it cannot run with `-d record:`")
}

impl Source {
    /// `script`, with the values that `--var` gave to the recorded run and has not `given` to this one.
    pub fn with_its_values(&self, script: &Script, given: &Map<String>) -> Script {
        let mut script = script.clone();
        for (name, text) in self.history.variables.iter().filter(|(name, _)| !given.contains_key(*name)) {
            if script.values.contains_key(name) || script.steps.is_empty() {
                script.values.insert(name.clone(), text.clone());
            }
        }
        script
    }
}

impl Playback {
    pub fn evaluate(&mut self, expr: &Expr, variables: &Map<Value>) -> Result<Value> {
        notation::evaluate(expr, &mut RecordedScope { playback: self, variables }, None)
    }
}

impl Job<'_> {
    /// Like `perform`. Nothing is stored, and `finally` is left out.
    pub fn rejudge(
        &self,
        mut playback: Playback,
        record: &mut Record,
        body: impl FnOnce(&mut Station) -> Result<()>,
    ) -> Result<Option<Evidence>> {
        let (request, recorded) = (self.mode_request(), &playback.source.history.mode);
        let by_name =
            ModeRequest { row: record.camera.mode.as_deref().map(Name::from), ..ModeRequest::default() };
        if ![&ModeRequest::default(), &by_name].contains(&request) && request.to_string() != *recorded {
            return Err(Status::Usage
                .error(format!("the record has no frames of `{request}`: its run asked for `{recorded}`"))
                .hint("ask for the same mode, or for none"));
        }
        let mut variables = self.script.variables();
        variables.insert("passed".into(), true.into());
        let acts = |step: &Step| matches!(Role::of(step, self.script, &variables), Role::Acts { .. });
        playback.only_judges = !Step::with_nested(&self.script.steps).into_iter().any(acts);
        let step_results =
            Station::new(self, Rig::Record(&mut playback), record, &mut variables)?.run_and_collect(body)?;
        if !self.script.finally.is_empty() {
            note_skipped(record, "finally".into());
        }
        verdict::weigh(step_results, &record.measurements, self.stakes)
    }
}

fn note_skipped(record: &mut Record, step: String) {
    log::warn!("left out: `{step}`, since a record has no camera");
    if let Some(origin) = &mut record.rejudged {
        origin.skipped.push(step);
    }
}

impl Station<'_, '_> {
    pub(in crate::calibration) fn perform_on_record(&mut self, step: &Step) -> Result<()> {
        match Role::of(step, self.job.script, self.variables) {
            Role::Judges => self.judge_anew(step),
            Role::Acts { request, only_changes_scene } => self.recall(step, &request, only_changes_scene),
            Role::Stores(text) => {
                note_skipped(self.record, text);
                Ok(())
            }
        }
    }

    /// Runs a step that only judges. On a camera the interpreter runs assignments, checks and remarks; here they are
    /// evaluated on the history.
    fn judge_anew(&mut self, step: &Step) -> Result<()> {
        match step {
            Step::Assign(assignments) => {
                for assignment in &assignments.0 {
                    if let Destination::Variable(name) = &assignment.to {
                        let value = self.evaluate(&assignment.value)?;
                        self.variables.insert(name.clone(), value);
                    }
                }
            }
            Step::Check(check) if self.evaluate(&check.condition)?.is_true()? => {
                self.step_results.checks_held += 1
            }
            Step::Check(check) => {
                return Err(rejected(match &check.or {
                    Some(text) => self.expand_text(&text.parse()?)?,
                    None => check.complaint(),
                }));
            }
            Step::Say(remark) => {
                let text = self.expand_text(remark)?;
                log::info!("{text}");
            }
            Step::Warn(remark) => {
                let text = self.expand_text(remark)?;
                log::warn!("{text}");
            }
            _ => return self.perform(step),
        }
        Ok(())
    }

    /// Takes what came of a step from the history.
    fn recall(&mut self, step: &Step, request: &Request, only_changes_scene: bool) -> Result<()> {
        let Rig::Record(playback) = &mut self.rig else { return Ok(()) };
        let action = if let Step::Action(action) = step { Some(&**action) } else { None };
        let Some((performed, frames)) = playback.step(request) else {
            if !only_changes_scene {
                return Err(playback.lacks(request));
            }
            if !matches!(action, Some(Action::Prompt(Prompt { wanted: Wanted::Label { .. }, .. }))) {
                playback.depart(request);
            }
            self.held = None;
            note_skipped(self.record, request.step.clone());
            return Ok(());
        };
        if !only_changes_scene {
            playback.check_left_out_nothing(&format!("a result of {request}"))?;
        }
        let PerformedStep { changes_scene, sets, checks, measurements, trouble, .. } = performed;
        for index in measurements {
            self.record.measurements.push(playback.source.measurement(index)?);
        }
        if changes_scene || action.is_some() {
            self.held = None;
        }
        for (name, text) in sets {
            self.variables.insert(name.clone(), from_text(name.as_str(), text.as_deref()));
        }
        self.step_results.checks_held += checks as usize;
        let StepErrors { rejection, error, doubt } = trouble;
        self.doubt = doubt.map(|doubt| Status::Device.error(doubt)).or(self.doubt.take());
        match (rejection, error, frames) {
            (Some(why), ..) => Err(rejected(why)),
            (_, Some(why), _) => {
                Err(Status::Device.error(format!("the recorded run met an error here: {why}")))
            }
            (.., Some(shot)) => self.take(&shot),
            _ => Ok(()),
        }
    }
}
