//! Carries out a script's steps on a streaming camera, or on an earlier record.

use anyhow::{Context, Error, Result};
use indexmap::{IndexMap, IndexSet};

use super::frames::{self, CapturedFrames, DarkFrames};
use super::history::{History, Rig};
use super::trials::Trials;
use super::verdict::{StepResults, blames_the_unit, flickering_light, reject_failed_check};
use super::{Job, Record, script, sha256, visibility};
use crate::error::{Advise, Status, interrupted};
use crate::measure::{Levels, Metric, Outcome};
use crate::notation::{Expr, Map, Name, Reference, Value};
use crate::profile::actions::{Action, Area, CaptureStep, MeasureStep, Rectangle};
use crate::profile::{Script, Step};
use crate::video::{Average, Frame};

/// Runs a script's steps on one streaming camera, and adds their results to the unit's record.
pub struct Station<'s, 'c> {
    pub record: &'s mut Record,
    pub(super) rig: Rig<'s, 'c>,
    pub(super) job: &'s Job<'s>,
    pub(super) variables: &'s mut Map<Value>,
    /// The variables that are measurements.
    pub(super) published: IndexSet<Name>,
    pub(super) step_results: StepResults,
    /// The last capture, until a write or a wait outdates it.
    pub(super) held: Option<CapturedFrames>,
    dark: Option<DarkFrames>,
    /// Whether a `capture` step took those frames, and not a step that needed some.
    held_by_request: bool,
    /// The registers and controls in `record.tuned`, by the same keys.
    pub(super) tuned: IndexMap<String, Reference>,
    /// Whether a step has written a register, which `diagnose` would undo.
    pub(super) has_written: bool,
    /// Set if `diagnose` was inconclusive. It becomes the error of a unit that nothing else fails.
    pub(super) doubt: Option<Error>,
    /// How many steps have written or waited.
    pub(super) scene_changes: usize,
    /// True during a step that the history records as one event. Its reads are then not recorded separately.
    pub(super) is_acting: bool,
    shots: u32,
    /// Only a dialogue keeps its writes, to take them back if they stop the video.
    pub(super) trials: Option<Trials>,
}

impl<'s, 'c> Station<'s, 'c> {
    /// Notes the sensor and the mode in `record`.
    pub(super) fn new(
        job: &'s Job<'s>,
        rig: Rig<'s, 'c>,
        record: &'s mut Record,
        variables: &'s mut Map<Value>,
    ) -> Result<Self> {
        if let Rig::Camera(capture) = &rig {
            let (camera, facts) = (&capture.camera, &mut record.camera);
            facts.sensor = camera.known_sensor().map(|sensor| sensor.name.clone());
            facts.profile_sha256 = Some(sha256(&script::profile_texts(camera)?));
            (facts.mode, facts.packet_size) = (capture.mode.name(None, None), capture.mode.packet_size);
            record.history = job.keeps_frames.then(|| History::begin(job, &capture.mode));
        }
        let trials = (job.is_a_dialogue && !rig.replays_format_1()).then(Trials::default);
        Ok(Self {
            record,
            rig,
            job,
            variables,
            published: IndexSet::new(),
            step_results: StepResults::default(),
            held: None,
            dark: None,
            held_by_request: false,
            tuned: IndexMap::new(),
            has_written: false,
            doubt: None,
            scene_changes: 0,
            is_acting: false,
            shots: 0,
            trials,
        })
    }

    /// Lets `body` carry out the steps, and returns what they showed.
    pub(super) fn run_and_collect(
        mut self,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<StepResults> {
        let result = body(&mut self);
        let camera_still_works = result.as_ref().err().is_none_or(blames_the_unit);
        let refreshed = if camera_still_works { self.refresh_tuned() } else { Ok(()) };
        result.and(refreshed).map(|()| self.step_results)
    }

    /// Says that there are no more steps. No unit passes without it.
    pub fn finish(&mut self) {
        self.step_results.is_finished = true;
    }

    /// Goes on after a step's error. The unit can then no longer pass.
    pub fn outlive(&mut self, error: Error) {
        self.step_results.note_error(error);
    }

    /// Drops the frames that no `capture` asked for, since the scene may change before the next step.
    pub fn pause(&mut self) {
        if !self.held_by_request && !self.rig.replays_format_1() {
            self.held = None;
        }
    }

    /// Checks all of `script`, and then carries out its steps.
    pub fn follow(&mut self, script: &Script) -> Result<()> {
        match &self.rig {
            Rig::Camera(capture) => {
                script::check(capture.camera, script, self.variables, self.job.stakes.persist)?;
                visibility::check_steps(capture.camera, &capture.mode, &script.steps)?;
            }
            Rig::Record(_) => script.check_without_a_chip(self.variables).status(Status::Usage)?,
        }
        self.note_white_level()?;
        let measured_before = self.record.measurements.len();
        let result = self.steps(&script.steps).map_err(|error| self.explain_unknown(error));
        // An inconclusive diagnosis is reported last, since the other steps may find its cause, or fail the unit anyway.
        let is_fine = self.record.measurements[measured_before..].iter().all(|measurement| measurement.ok);
        match self.doubt.take() {
            Some(doubt) if result.is_ok() && is_fine => Err(doubt),
            _ => result,
        }
    }

    fn steps(&mut self, steps: &[Step]) -> Result<()> {
        for step in steps {
            anyhow::ensure!(!self.rig.is_interrupted(), interrupted("between two steps"));
            self.variables.insert(
                "passed".into(),
                (self.doubt.is_none() && self.record.measurements.iter().all(|measurement| measurement.ok))
                    .into(),
            );
            self.step(step)?;
        }
        Ok(())
    }

    fn step(&mut self, step: &Step) -> Result<()> {
        let measured_before = self.record.measurements.len();
        let result = match self.rig {
            Rig::Camera(_) => self.perform_and_note(step),
            Rig::Record(_) => self.perform_on_record(step),
        };
        if matches!(step, Step::Action(_)) {
            self.publish_from(measured_before);
        }
        result
    }

    pub(super) fn perform(&mut self, step: &Step) -> Result<()> {
        match step {
            Step::Action(action) => self.action(action),
            Step::If { condition, then, otherwise } => {
                let holds = self.evaluate(condition)?.is_true()?;
                self.steps(if holds { then } else { otherwise })
            }
            _ => self.register_step(step),
        }
    }

    pub(super) fn evaluate(&mut self, expr: &Expr) -> Result<Value> {
        let mut reads = Vec::new();
        let value = match &mut self.rig {
            Rig::Camera(capture) => script::evaluate(capture.camera, expr, self.variables, &mut reads),
            Rig::Record(playback) => playback.evaluate(expr, self.variables),
        };
        self.note_reads(reads);
        value
    }

    fn register_step(&mut self, step: &Step) -> Result<()> {
        let held = self.held.take();
        self.forget_tuned_by(step)?;
        let (steps, mut reads) = (std::slice::from_ref(step), Vec::new());
        let effect = self
            .with_undo(steps, |camera, variables| script::run_steps(camera, steps, variables, &mut reads));
        self.note_reads(reads);
        let effect = effect.map_err(reject_failed_check)?;
        self.scene_changes += usize::from(effect.outdates_pictures);
        self.has_written |= effect.has_written;
        if !effect.outdates_pictures {
            self.held = held;
        }
        self.step_results.checks_held += match step {
            Step::Check(_) | Step::Do { .. } => effect.checks_held,
            Step::Until { .. } => 1,
            // A check in a control guards the write, and says nothing of the unit.
            _ => 0,
        };
        Ok(())
    }

    fn action(&mut self, action: &Action) -> Result<()> {
        match action {
            Action::Capture(shot) => {
                self.take(shot)?;
                self.held_by_request = true;
                self.keep_pictures(shot)
            }
            Action::Measure(measuring) => self.measure(measuring),
            Action::Limit(limit) => self.limit(limit),
            Action::Tune(tunings) => {
                self.has_written = true;
                self.tune(tunings)
            }
            Action::Prompt(prompt) => self.prompt(prompt),
            Action::Store(step) => self.store(step),
            Action::Diagnose(step) => self.diagnose(step),
            Action::Save(references) => references.iter().try_for_each(|reference| {
                match script::get(self.rig.live_mut()?.camera, reference)? {
                    Value::Unknown(_) => Err(Status::Usage
                        .error(format!(
                            "cannot save {reference}: it cannot be read, and has not been written"
                        ))
                        .hint("write it in an earlier step")),
                    value => self.note_tuned(reference, value),
                }
            }),
        }
    }

    /// Sets `$white_level`, unless the script has a value of that name.
    fn note_white_level(&mut self) -> Result<()> {
        if self.variables.contains_key(&Name::from("white_level")) {
            return Ok(());
        }
        // Only a picture shows the depth of a chip's own format.
        if self.job.script.linear && matches!(self.rig, Rig::Camera(_)) {
            self.take(&CaptureStep::default())?;
        }
        let white = match (self.held.take(), &self.rig) {
            (Some(held), _) => Levels::of(held.set()?, 0).white,
            (_, Rig::Camera(capture)) => frames::white_of(&capture.mode),
            (_, Rig::Record(playback)) => playback.white_level(self.job.script.linear)?,
        };
        self.variables.insert("white_level".into(), Value::Number(white.into()));
        Ok(())
    }

    pub(super) fn take(&mut self, shot: &CaptureStep) -> Result<()> {
        (self.held, self.held_by_request) = (None, false);
        let script = &self.job.script;
        let black =
            script.black_level.as_ref().map(|level| self.amount(level)?.in_unit("levels")).transpose()?;
        let held = self.held.insert(match &mut self.rig {
            Rig::Camera(capture) => CapturedFrames::take(capture, shot)?,
            Rig::Record(playback) => playback.frames(shot)?,
        });
        if let Some(trials) = &mut self.trials {
            trials.note_video();
        }
        self.record.frames += held.frames.len() as u64;
        self.record.frames_discarded += held.discarded;
        held.interpret((script.linear, black), shot.dark, &mut self.dark)
    }

    pub(super) fn keep_pictures(&mut self, shot: &CaptureStep) -> Result<()> {
        // A record that is judged again has its pictures already.
        let Rig::Camera(capture) = &mut self.rig else { return Ok(()) };
        // Read even without a folder, so that a trace replays with and without -o.
        let exposure = capture.read_exposure()?;
        let (Some(folder), Some(held)) = (self.job.folder, &self.held) else { return Ok(()) };
        self.shots += 1;
        let name = shot.name.clone().unwrap_or_else(|| format!("capture-{}", self.shots));
        let pictures: Vec<(String, Frame)> = match shot.frames {
            Some(_) => held
                .frames
                .iter()
                .enumerate()
                .map(|(index, frame)| (format!("{name}-{index}"), frame.clone()))
                .collect(),
            None => mean_of(&held.frames).map(|frame| (name.clone(), frame)).into_iter().collect(),
        };
        for (name, mut frame) in pictures {
            capture.label(&mut frame, exposure);
            frame.labels.extend(self.record.label.clone().map(|label| ("label", label)));
            self.record.files.push(folder.write_picture(&name, frame)?);
        }
        self.keep_frames(&name, shot)
    }

    fn measure(&mut self, measuring @ MeasureStep { of, area, .. }: &MeasureStep) -> Result<()> {
        if self.held.is_none() {
            let shot = CaptureStep {
                average: (of.fewest_frames() > 1).then_some(Metric::FRAMES_OVER_TIME),
                ..CaptureStep::default()
            };
            self.take(&shot).and_then(|()| self.keep_pictures(&shot))?;
        }
        let outcome =
            self.outcome(*of, area).with_context(|| format!("cannot measure {}", measuring.name()))?;
        let mut measurement = self.judge(measuring.name(), &outcome, &measuring.limits(), of.unit())?;
        measurement.plot = self.keep_plot(&measurement.name, &outcome)?;
        let value = measurement.value;
        let blames_the_light = *of == Metric::Flicker && !measurement.ok && measurement.reason.is_none();
        self.record.measurements.push(measurement);
        if blames_the_light {
            return Err(flickering_light(value));
        }
        Ok(())
    }

    /// Returns the name of the file, if there is a plot and a folder for it.
    fn keep_plot(&mut self, name: &str, outcome: &Outcome) -> Result<Option<String>> {
        let plot = outcome.as_ref().ok().and_then(|reading| reading.plot.as_ref());
        let (Some(plot), Some(folder), Some(held)) = (plot, self.job.folder, &self.held) else {
            return Ok(None);
        };
        let file = folder.write_plot(name, &crate::plot::sheet(&[(name, plot)], held.set()?))?;
        self.record.files.push(file.clone());
        Ok(Some(file))
    }

    /// NaN if the metric's conditions are not met.
    pub(super) fn metric(&self, metric: Metric, area: &Option<Area>) -> Result<f64> {
        Ok(self.outcome(metric, area)?.map_or(f64::NAN, |reading| reading.value))
    }

    pub(super) fn outcome(&self, metric: Metric, area: &Option<Area>) -> Result<Outcome> {
        let rectangle: Option<Rectangle> = area.as_ref().and_then(|area| match area {
            Area::Named(name) => self.job.script.regions.get(name).copied(),
            Area::Stated(rectangle) => Some(*rectangle),
        });
        let held = self.held.as_ref().context("nothing has been captured")?;
        match &self.rig {
            Rig::Camera(capture) => {
                visibility::check(capture.camera, &held.actual_mode(&capture.mode), metric)
            }
            Rig::Record(playback) => playback.check_shows(metric),
        }?;
        held.measure(metric, rectangle, self.dark.as_ref())
    }
}

fn mean_of(frames: &[Frame]) -> Option<Frame> {
    let mut pictures = frames.iter().filter_map(|frame| frame.picture.clone());
    let mut average = Average::starting_with(pictures.next()?);
    for picture in pictures {
        average.add(picture);
    }
    Some(Frame { picture: Some(average.finish()), ..frames.last()?.clone() })
}
