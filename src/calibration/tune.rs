//! The `tune` step: moves registers or controls until their measurements meet their targets.

use anyhow::{Context, Result};

use super::measurement::shown;
use super::search::SearchAdvice;
use super::stepped::{Settings, SteppedSearch};
use super::verdict::{flickering_light, rejected};
use super::{Measurement, Station, script};
use crate::error::{Advise, Status};
use crate::measure::Metric;
use crate::notation::{Assignment, Assignments, Destination, Expr, Reference, Value};
use crate::profile::actions::{CaptureStep, Tuning};
use crate::profile::{Direction, Place, Side, Step};
use crate::registers::running_loop;

/// Loops that are tuned together may keep pushing each other out of tolerance.
const MAX_ROUNDS: usize = 60;
/// The frames on which the light is checked after a tuning has failed.
const FLICKER_FRAMES: u8 = 6;
/// In percent. A steady lamp measures less.
const MAX_FLICKER: f64 = 1.0;

/// The state of one entry of a `tune` step.
struct TuningLoop<'t> {
    tuning: &'t Tuning,
    target: f64,
    tolerance: f64,
    /// The index, in the tuning's `moves`, of the register or control that is being adjusted.
    move_index: usize,
    /// Its current value.
    setting: i64,
    search: SteppedSearch,
    /// Whether the previous register reached the end of its range with the measurement still too low.
    fell_short: bool,
    /// A coarse register has been set past the target, and the previous, finer one is correcting that.
    is_trimming: bool,
}

impl TuningLoop<'_> {
    fn reference(&self) -> &Reference {
        &self.tuning.moves[self.move_index]
    }

    fn measurement(&self, value: f64) -> Measurement {
        let limits = [self.target - self.tolerance, self.target + self.tolerance].map(Some);
        Measurement::new(self.tuning.name(), value, limits, self.tuning.measure.unit())
    }
}

impl Station<'_, '_> {
    pub(super) fn tune(&mut self, tunings: &[Tuning]) -> Result<()> {
        if let [tuning @ Tuning { peak: Some(peak), .. }] = tunings {
            return self.tune_to_peak(tuning, *peak);
        }
        let mut loops = tunings.iter().map(|tuning| self.open_loop(tuning)).collect::<Result<Vec<_>>>()?;
        let frames = tunings.iter().map(Tuning::frames);
        let shot =
            CaptureStep { average: frames.max(), name: Some(tunings[0].name()), ..CaptureStep::default() };
        for round in 1.. {
            self.take(&shot)?;
            let values = tunings
                .iter()
                .map(|tuning| self.metric(tuning.measure, &tuning.area))
                .collect::<Result<Vec<_>>>()?;
            let measurements: Vec<_> = loops
                .iter()
                .zip(&values)
                .map(|(tuning_loop, &value)| tuning_loop.measurement(value))
                .collect();
            let mut obstacle =
                (round >= MAX_ROUNDS).then(|| format!("the tuning did not settle in {MAX_ROUNDS} tries"));
            for (tuning_loop, measurement) in
                loops.iter_mut().zip(&measurements).filter(|(_, measurement)| !measurement.ok)
            {
                if obstacle.is_none() {
                    obstacle = self.advance(tuning_loop, measurement.value)?;
                }
            }
            if obstacle.is_some() || measurements.iter().all(|measurement| measurement.ok) {
                self.record.measurements.extend(measurements);
                let Some(obstacle) = obstacle else { break };
                self.keep_pictures(&shot)?;
                let light = self.check_light(&loops);
                self.held = None;
                return light.and(Err(rejected(obstacle)));
            }
        }
        Ok(())
    }

    /// Blames the light if its flicker is enough to throw a measurement out of its tolerance.
    fn check_light(&mut self, loops: &[TuningLoop]) -> Result<()> {
        if self.rig.replays_format_1() {
            return Ok(());
        }
        self.take(&CaptureStep { average: Some(FLICKER_FRAMES), ..CaptureStep::default() })?;
        for TuningLoop { tuning, target, tolerance, .. } in loops {
            // Flicker is a standard deviation, and single frames stray twice as far.
            let tolerable = MAX_FLICKER.max(100.0 * tolerance / target.abs() / 2.0);
            if let Ok(flicker) = self.metric(Metric::Flicker, &tuning.area)
                && flicker > tolerable
            {
                return Err(flickering_light(flicker));
            }
        }
        Ok(())
    }

    /// Refuses a register that a running automatic loop would set back after each try. A control stops its loop itself.
    fn check_not_owned(&mut self, reference: &Reference) -> Result<()> {
        let place = self.place_of(reference)?;
        if self.rig.replays_format_1() || matches!(place, Place::Control(_)) {
            return Ok(());
        }
        let Some(owner) = self.rig.live_mut()?.camera.transaction(|camera| running_loop(camera, &place))?
        else {
            return Ok(());
        };
        let stop: Vec<_> = owner.auto_loop.stop.0.iter().map(ToString::to_string).collect();
        Err(Status::Usage
            .error(format!("cannot tune {place} while {owner} owns it"))
            .hint(format!("tune a control, or put the step `{}` first", stop.join(", "))))
    }

    fn open_loop<'t>(&mut self, tuning: &'t Tuning) -> Result<TuningLoop<'t>> {
        let (target, tolerance) =
            tuning.target.as_ref().zip(tuning.tolerance.as_ref()).context("there is no `target`")?;
        let target = self.amount(target)?.in_unit(tuning.measure.unit())?;
        let tolerance = self.amount(tolerance)?.as_tolerance_of(target);
        let (setting, settings) = self.take_control(tuning, 0)?;
        let search = SteppedSearch::new(settings, target, tolerance);
        Ok(TuningLoop {
            tuning,
            target,
            tolerance,
            move_index: 0,
            setting,
            search,
            fell_short: false,
            is_trimming: false,
        })
    }

    /// Writes a setting's current value back, which ends a control's automatic loop. Returns that value and those that it takes.
    pub(super) fn take_control(&mut self, tuning: &Tuning, move_index: usize) -> Result<(i64, Settings)> {
        self.check_not_owned(&tuning.moves[move_index])?;
        let (reference, board) = (&tuning.moves[move_index], self.rig.live()?.camera.board());
        let place = board.resolve(reference, Side::Bridge, Direction::Write)?;
        let within = tuning.within.filter(|_| move_index == 0);
        let range = within
            .or(board.range_of_place(&place))
            .with_context(|| format!("{reference} has no range"))
            .status(Status::Usage)
            .hint("put it first in `move`, and give `within`")?;
        let settings = match board.driver_control_of(&place) {
            Some(register) => {
                Settings::of_driver(&self.rig.live_mut()?.camera.bus.query_control(&register)?, within)
                    .with_context(|| format!("cannot tune {place}"))
                    .status(Status::Usage)?
            }
            None => Settings { range, step: 1 },
        };
        let now = script::get(self.rig.live_mut()?.camera, reference)?
            .number()
            .unwrap_or(range.low.midpoint(range.high));
        let setting = settings.at_most(now);
        self.move_to(reference, setting).map(|()| (setting, settings))
    }

    pub(super) fn move_to(&mut self, reference: &Reference, setting: i64) -> Result<()> {
        let assignment = Assignment {
            to: Destination::Register(reference.clone()),
            value: Expr::Literal(Value::Number(setting)),
        };
        let step = Step::Assign(Assignments(vec![assignment.clone()]));
        self.with_undo(&[step], |camera, _| script::set(camera, &assignment))?;
        self.note_tuned(reference, Value::Number(setting))
    }

    /// Makes the next move, or else returns the reason why there is none.
    fn advance(&mut self, tuning_loop: &mut TuningLoop, value: f64) -> Result<Option<String>> {
        let (what, reference) = (tuning_loop.tuning.measure.name(), tuning_loop.reference().clone());
        if !value.is_finite() {
            return Ok(Some(format!("{what} cannot be measured, so {reference} cannot be tuned")));
        }
        let wanted = format!("{} ± {}", shown(tuning_loop.target), shown(tuning_loop.tolerance));
        let has_a_successor =
            tuning_loop.move_index + 1 < tuning_loop.tuning.moves.len() && !tuning_loop.is_trimming;
        let (setting, next_index) = match tuning_loop.search.see(tuning_loop.setting, value) {
            SearchAdvice::Done => return Ok(None),
            SearchAdvice::Try(setting) => (setting, None),
            SearchAdvice::OutOfReach(best) if has_a_successor => {
                tuning_loop.fell_short = value < tuning_loop.target;
                (best, Some(tuning_loop.move_index + 1))
            }
            SearchAdvice::TooCoarse { under, over }
                if tuning_loop.move_index > 0 && !tuning_loop.is_trimming =>
            {
                tuning_loop.is_trimming = true;
                (if tuning_loop.fell_short { over } else { under }, Some(tuning_loop.move_index - 1))
            }
            SearchAdvice::OutOfReach(best) => {
                return Ok(Some(format!(
                    "{what} cannot reach {wanted}: {reference} = {best} comes nearest, and the last try gave {}",
                    shown(value)
                )));
            }
            SearchAdvice::TooCoarse { under, over } => {
                return Ok(Some(format!(
                    "{what} jumps past {wanted} between {reference} = {under} and {over}"
                )));
            }
        };
        self.move_to(&reference, setting)?;
        tuning_loop.setting = setting;
        if let Some(move_index) = next_index {
            let (setting, settings) = self.take_control(tuning_loop.tuning, move_index)?;
            (tuning_loop.move_index, tuning_loop.setting, tuning_loop.search) = (
                move_index,
                setting,
                SteppedSearch::new(settings, tuning_loop.target, tuning_loop.tolerance),
            );
        }
        Ok(None)
    }
}
