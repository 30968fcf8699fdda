//! Carries out a script's steps on a streaming camera.

use anyhow::{Context, Result};

use super::frames::CapturedFrames;
use super::job::rejected;
use super::record::shown;
use super::{Job, Measurement, Record, script, sha256};
use crate::capture::Capture;
use crate::error::{Advise, Status, interrupted, message};
use crate::notation::{Map, Reference, Value};
use crate::profile::actions::{
    Action, Amount, Area, CaptureStep, Decimal, Limit, MeasureStep, Metric, Rectangle,
};
use crate::profile::{Direction, Script, Side, Step};
use crate::steps::CheckFailed;
use crate::video::{Average, Frame};

/// The frames to capture for a temporal metric, if the script has captured none.
const FRAMES_OVER_TIME: u8 = 8;

/// Runs a script's steps on one streaming camera, and adds their results to the unit's record.
pub struct Station<'s, 'c> {
    pub record: &'s mut Record,
    pub(super) capture: &'s mut Capture<'c>,
    job: &'s Job<'s>,
    variables: &'s mut Map<Value>,
    /// The last capture, until a write outdates it.
    pub(super) held: Option<CapturedFrames>,
    shots: u32,
}

impl<'s, 'c> Station<'s, 'c> {
    /// Notes the sensor and the mode in `record`.
    pub(super) fn new(
        job: &'s Job<'s>,
        capture: &'s mut Capture<'c>,
        record: &'s mut Record,
        variables: &'s mut Map<Value>,
    ) -> Result<Self> {
        let (camera, facts) = (&capture.camera, &mut record.camera);
        facts.sensor = camera.known_sensor().map(|sensor| sensor.name.clone());
        facts.profile_sha256 = Some(sha256(&script::profile_texts(camera)?));
        (facts.mode, facts.packet_size) = (capture.mode.name(None, None), capture.mode.packet_size);
        Ok(Self { record, capture, job, variables, held: None, shots: 0 })
    }

    /// Checks all of `script`, and then carries out its steps.
    pub fn follow(&mut self, script: &Script) -> Result<()> {
        script::check(self.capture.camera, script, self.variables, self.job.persist)?;
        self.steps(&script.steps)
    }

    fn steps(&mut self, steps: &[Step]) -> Result<()> {
        for step in steps {
            anyhow::ensure!(!self.capture.camera.is_interrupted(), interrupted("between two steps"));
            self.variables.insert(
                "passed".into(),
                self.record.measurements.iter().all(|measurement| measurement.ok).into(),
            );
            match step {
                Step::Action(action) => self.action(action),
                Step::If { condition, then, otherwise } => {
                    let holds =
                        script::evaluate(self.capture.camera, condition, self.variables)?.number()? != 0;
                    self.steps(if holds { then } else { otherwise })
                }
                _ => self.register_step(step),
            }?;
        }
        Ok(())
    }

    fn register_step(&mut self, step: &Step) -> Result<()> {
        let wrote = script::run_steps(self.capture.camera, std::slice::from_ref(step), self.variables);
        if !matches!(wrote, Ok(false)) {
            self.held = None;
        }
        match wrote {
            Err(error) if error.is::<CheckFailed>() => Err(rejected(message(&error))),
            other => other.map(drop),
        }
    }

    fn action(&mut self, action: &Action) -> Result<()> {
        match action {
            Action::Capture(shot) => self.take(shot).and_then(|()| self.keep_pictures(shot)),
            Action::Measure(measuring) => self.measure(measuring),
            Action::Limit(limit @ Limit { value, min, max, unit, .. }) => {
                let value = script::evaluate(self.capture.camera, value, self.variables)?.number()?;
                let limits = self.limits(min, max)?;
                self.record.measurements.push(Measurement::new(
                    limit.name(),
                    value as f64,
                    limits,
                    unit.as_deref().unwrap_or_default(),
                ));
                Ok(())
            }
            Action::Tune(tunings) => self.tune(tunings),
            Action::Save(references) => references.iter().try_for_each(|reference| {
                match script::get(self.capture.camera, reference)? {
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

    pub(super) fn take(&mut self, shot: &CaptureStep) -> Result<()> {
        let held = self.held.insert(CapturedFrames::take(self.capture, shot)?);
        self.record.frames += held.frames.len() as u64;
        self.record.frames_discarded += held.discarded;
        Ok(())
    }

    pub(super) fn keep_pictures(&mut self, shot: &CaptureStep) -> Result<()> {
        // Read even without a folder, so that a trace replays with and without -o.
        let exposure = self.capture.read_exposure()?;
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
            None => mean_of(&held.frames).map(|frame| (name, frame)).into_iter().collect(),
        };
        for (name, mut frame) in pictures {
            self.capture.label(&mut frame, exposure);
            frame.labels.extend(self.record.label.clone().map(|label| ("label", label)));
            self.record.files.push(folder.write_picture(&name, frame)?);
        }
        Ok(())
    }

    fn measure(&mut self, measuring @ MeasureStep { of, area, min, max, .. }: &MeasureStep) -> Result<()> {
        if self.held.is_none() {
            let shot = CaptureStep {
                average: (of.fewest_frames() > 1).then_some(FRAMES_OVER_TIME),
                ..CaptureStep::default()
            };
            self.take(&shot).and_then(|()| self.keep_pictures(&shot))?;
        }
        let value = self.metric(*of, area).with_context(|| format!("cannot measure {}", measuring.name()))?;
        let limits = match measuring.target.as_ref().zip(measuring.tolerance.as_ref()) {
            Some((target, tolerance)) => self
                .target_and_tolerance(target, tolerance)
                .map(|(target, tolerance)| [target - tolerance, target + tolerance].map(Some))?,
            None => self.limits(min, max)?,
        };
        let measurement = Measurement::new(measuring.name(), value, limits, of.unit());
        let blames_the_light = *of == Metric::Flicker && !measurement.ok && value.is_finite();
        self.record.measurements.push(measurement);
        if blames_the_light {
            return Err(Status::Check
                .error(format!("the light flickers by {}%, which is no fault of the unit", shown(value))))
            .hint("light the chart from a steady supply, or set control.mains");
        }
        Ok(())
    }

    pub(super) fn metric(&self, metric: Metric, area: &Option<Area>) -> Result<f64> {
        let rectangle: Option<Rectangle> = area.as_ref().and_then(|area| match area {
            Area::Named(name) => self.job.script.regions.get(name).copied(),
            Area::Stated(rectangle) => Some(*rectangle),
        });
        self.held.as_ref().context("nothing has been captured")?.measure(metric, rectangle)
    }

    /// Evaluates a target and its tolerance. `2%` allows 2% of the target either way.
    pub(super) fn target_and_tolerance(&mut self, target: &Amount, tolerance: &Amount) -> Result<(f64, f64)> {
        let (target, tolerance) = (self.amount(target)?.number, self.amount(tolerance)?);
        Ok((target, (tolerance.number * if tolerance.is_percent { target / 100.0 } else { 1.0 }).abs()))
    }

    fn amount(&mut self, amount: &Amount) -> Result<Decimal> {
        match amount {
            Amount::Stated(decimal) => Ok(*decimal),
            Amount::Computed(expr) => match script::evaluate(self.capture.camera, expr, self.variables)? {
                Value::Word(text) => text.as_str().parse(),
                value => value.number().map(|number| Decimal { number: number as f64, is_percent: false }),
            },
        }
        .status(Status::Usage)
    }

    fn limits(&mut self, min: &Option<Amount>, max: &Option<Amount>) -> Result<[Option<f64>; 2]> {
        let mut limit = |amount: &Option<Amount>| {
            amount.as_ref().map(|amount| anyhow::Ok(self.amount(amount)?.number)).transpose()
        };
        Ok([limit(min)?, limit(max)?])
    }

    pub(super) fn note_tuned(&mut self, reference: &Reference, value: Value) -> Result<()> {
        let place = self.capture.camera.board().resolve(reference, Side::Bridge, Direction::Write)?;
        self.record.tuned.insert(place.to_string(), value);
        Ok(())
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
