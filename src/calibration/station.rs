//! Carries out a script's steps on a streaming camera, and decides what their end means for the unit.

use std::fmt;
use std::time::Duration;

use anyhow::{Context, Error, Result, bail};

use super::held::Held;
use super::record::{sha256, shown};
use super::{Folder, Measurement, Outcome, Record};
use crate::camera::{Camera, Capture, Plan};
use crate::error::{Advise, Status, interrupted, message};
use crate::link::LinkKind;
use crate::notation::{Map, Reference, Value};
use crate::profile::actions::{Action, Amount, Area, Decimal, Figure, Limit, Measuring, Rectangle, Shot};
use crate::profile::{Direction, Procedure, Request, Side, Step};
use crate::steps::Unmet;
use crate::video::{Average, Frame};

/// For a bus that another program is using.
const WAIT_FOR_BANDWIDTH: Duration = Duration::from_secs(60);
/// For a figure over time, where the script has captured nothing.
const FRAMES_OVER_TIME: u8 = 8;

/// What is to be done to a unit.
pub struct Job<'a> {
    pub script: &'a Procedure,
    pub request: Request,
    pub persist: bool,
    pub keep_detached: bool,
    pub folder: Option<&'a Folder>,
}

/// The unit is bad, and nothing is wrong with the station.
#[derive(Debug)]
pub(super) struct Rejected(pub String);

impl fmt::Display for Rejected {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Rejected {}

impl Outcome {
    pub fn of(result: &Result<()>) -> Self {
        match result {
            Ok(()) => Self::Pass,
            Err(error) if error.is::<Rejected>() => Self::Fail,
            Err(_) => Self::Error,
        }
    }
}

pub struct Station<'s, 'c> {
    pub record: &'s mut Record,
    pub(super) capture: &'s mut Capture<'c>,
    pub(super) job: &'s Job<'s>,
    variables: &'s mut Map<Value>,
    /// The last capture, until a write outdates it.
    pub(super) held: Option<Held>,
    shots: u32,
}

impl Job<'_> {
    /// Starts the camera for `body`, and ends with the script's `finally`. Any measurement out of its limits is an error.
    pub fn perform(
        &self,
        camera: &mut Camera,
        record: &mut Record,
        body: impl FnOnce(&mut Station) -> Result<()>,
    ) -> Result<()> {
        let identity = camera.identity();
        (record.camera.port, record.camera.simulated) =
            (Some(identity.name.clone()), Some(identity.simulated));
        record.camera.profile = Some(camera.board().bridge.name.clone());
        let plan = self.check(camera)?;
        if camera.identity().link != LinkKind::Usb {
            camera.identify_bridge()?;
        }
        let mut variables = self.script.variables();
        variables.insert("passed".into(), true.into());
        let result = camera.claimed(&plan, |camera| {
            let streamed = camera.stream(&plan, |capture| {
                Station { record, capture, job: self, variables: &mut variables, held: None, shots: 0 }
                    .run(body)
            });
            let result = streamed.and_then(|()| self.accept(camera, record));
            variables.insert("passed".into(), result.is_ok().into());
            let ended = camera.run_steps(&self.script.finally, &mut variables).context("in `finally`");
            if let (Err(_), Err(also)) = (&result, &ended) {
                log::warn!("{}: {}", record.name(), message(also));
            }
            result.and(ended.map(drop))
        });
        record.seconds = camera.bus.link.now().as_millis() as f64 / 1e3;
        result
    }

    /// Sends nothing.
    fn check(&self, camera: &Camera) -> Result<Plan> {
        let plan = Plan {
            request: if self.request == Request::default() { &self.script.mode } else { &self.request }
                .clone(),
            still: true,
            keep_detached: self.keep_detached,
            insist_for: Some(WAIT_FOR_BANDWIDTH),
            ..Plan::default()
        };
        camera.check_script_could_fit(self.script)?;
        camera.check_can_capture(&plan)?;
        if self.persist && !camera.can_store() {
            return Err(
                Status::Device.error(format!("{} cannot store registers", camera.board().bridge.name))
            )
            .hint("leave out --persist, and apply tuned.yaml with `poke --from` after each set-up");
        }
        Ok(plan)
    }

    /// Only a unit that has met every limit is stored.
    fn accept(&self, camera: &mut Camera, record: &mut Record) -> Result<()> {
        let complaints: Vec<_> = record
            .measurements
            .iter()
            .filter(|measurement| !measurement.ok)
            .map(Measurement::complaint)
            .collect();
        if !complaints.is_empty() {
            return Err(Error::new(Rejected(complaints.join("; "))).status(Status::Check));
        }
        if self.persist {
            camera.store()?;
            record.persisted = true;
        }
        Ok(())
    }
}

impl Station<'_, '_> {
    fn run(mut self, body: impl FnOnce(&mut Station) -> Result<()>) -> Result<()> {
        let (camera, facts) = (&self.capture.camera, &mut self.record.camera);
        facts.sensor = camera.known_sensor().map(|sensor| sensor.name.clone());
        facts.profile_sha256 = Some(sha256(&camera.profile_texts()?));
        (facts.mode, facts.packet_size) = (self.capture.mode.name(None, None), self.capture.mode.packet_size);
        body(&mut self)
    }

    /// Checks all of `script`, and then carries out its steps.
    pub fn follow(&mut self, script: &Procedure) -> Result<()> {
        self.capture.camera.check_script(script, self.variables, self.job.persist)?;
        self.steps(&script.steps)
    }

    fn steps(&mut self, steps: &[Step]) -> Result<()> {
        steps.iter().try_for_each(|step| {
            anyhow::ensure!(!self.capture.camera.is_interrupted(), interrupted("between two steps"));
            self.variables.insert(
                "passed".into(),
                self.record.measurements.iter().all(|measurement| measurement.ok).into(),
            );
            match step {
                Step::Action(action) => self.action(action),
                Step::If { condition, then, otherwise } => {
                    let holds = self.capture.camera.work_out(condition, self.variables)?.number()? != 0;
                    self.steps(if holds { then } else { otherwise })
                }
                _ => self.plain(step),
            }
        })
    }

    fn plain(&mut self, step: &Step) -> Result<()> {
        let wrote = self.capture.camera.run_steps(std::slice::from_ref(step), self.variables);
        self.held.take_if(|_| !matches!(wrote, Ok(false)));
        match wrote {
            Err(error) if error.is::<Unmet>() => {
                Err(Error::new(Rejected(message(&error))).status(Status::Check))
            }
            other => other.map(drop),
        }
    }

    fn action(&mut self, action: &Action) -> Result<()> {
        match action {
            Action::Capture(shot) => self.take(shot).and_then(|()| self.keep_pictures(shot)),
            Action::Measure(measuring) => self.measure(measuring),
            Action::Limit(limit @ Limit { value, min, max, unit, .. }) => {
                let value = self.capture.camera.work_out(value, self.variables)?.number()?;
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
            Action::Save(references) => {
                references.iter().try_for_each(|reference| match self.capture.camera.get(reference)? {
                    Value::Unknown(_) => {
                        bail!("cannot save {reference}: it cannot be read, and has not been written")
                    }
                    value => self.note_tuned(reference, value),
                })
            }
        }
    }

    pub(super) fn take(&mut self, shot: &Shot) -> Result<()> {
        let held = self.held.insert(Held::take(self.capture, shot)?);
        self.record.frames += held.frames.len() as u64;
        self.record.frames_discarded += held.discarded;
        Ok(())
    }

    pub(super) fn keep_pictures(&mut self, shot: &Shot) -> Result<()> {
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
            let facts = &self.record.camera;
            let simulated =
                (facts.simulated == Some(true)).then(|| "yes: no camera took this picture".into());
            let labels = [
                ("device", facts.port.clone()),
                ("label", self.record.label.clone()),
                ("mode", facts.mode.clone()),
                ("simulated", simulated),
            ];
            frame.labels.extend(labels.into_iter().filter_map(|(key, text)| Some((key, text?))));
            self.record.files.push(folder.write_picture(&name, frame)?);
        }
        Ok(())
    }

    fn measure(&mut self, measuring @ Measuring { of, area, min, max, .. }: &Measuring) -> Result<()> {
        if self.held.is_none() {
            let shot =
                Shot { average: (of.fewest_frames() > 1).then_some(FRAMES_OVER_TIME), ..Shot::default() };
            self.take(&shot).and_then(|()| self.keep_pictures(&shot))?;
        }
        let value = self.figure(*of, area).with_context(|| format!("cannot measure {}", measuring.name()))?;
        let limits = match measuring.target.as_ref().zip(measuring.tolerance.as_ref()) {
            Some((target, tolerance)) => self
                .aim(target, tolerance)
                .map(|(target, tolerance)| [target - tolerance, target + tolerance].map(Some))?,
            None => self.limits(min, max)?,
        };
        let measurement = Measurement::new(measuring.name(), value, limits, of.unit());
        let blames_the_light = *of == Figure::Flicker && !measurement.ok && value.is_finite();
        self.record.measurements.push(measurement);
        if blames_the_light {
            return Err(Status::Check
                .error(format!("the light flickers by {}%, which is no fault of the unit", shown(value))))
            .hint("light the chart from a steady supply, or set control.mains");
        }
        Ok(())
    }

    pub(super) fn figure(&self, figure: Figure, area: &Option<Area>) -> Result<f64> {
        let rectangle: Option<Rectangle> = area.as_ref().and_then(|area| match area {
            Area::Named(name) => self.job.script.regions.get(name).copied(),
            Area::Stated(rectangle) => Some(*rectangle),
        });
        self.held.as_ref().context("nothing has been captured")?.measure(figure, rectangle)
    }

    /// A tolerance in percent is of the target.
    pub(super) fn aim(&mut self, target: &Amount, tolerance: &Amount) -> Result<(f64, f64)> {
        let (target, tolerance) = (self.amount(target)?.number, self.amount(tolerance)?);
        Ok((target, (tolerance.number * if tolerance.is_percent { target / 100.0 } else { 1.0 }).abs()))
    }

    fn amount(&mut self, amount: &Amount) -> Result<Decimal> {
        match amount {
            Amount::Stated(decimal) => Ok(*decimal),
            Amount::Computed(expr) => match self.capture.camera.work_out(expr, self.variables)? {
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
    pictures.for_each(|picture| average.add(picture));
    Some(Frame { picture: Some(average.finish()), ..frames.last()?.clone() })
}
