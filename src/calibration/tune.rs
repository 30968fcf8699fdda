//! The `tune` step: moves registers or controls until their measurements meet their targets.

use anyhow::{Context, Result};

use super::job::rejected;
use super::record::shown;
use super::search::{SearchAdvice, TuningSearch};
use super::{Measurement, Station, script};
use crate::error::{Advise, Status};
use crate::notation::{Range, Reference, Value};
use crate::profile::actions::{CaptureStep, Tuning};
use crate::profile::{Direction, Side};

/// Loops that are tuned together may keep pushing each other out of tolerance.
const MAX_ROUNDS: usize = 60;

struct TuningLoop<'t> {
    tuning: &'t Tuning,
    target: f64,
    tolerance: f64,
    /// Which of `moves` is being moved, and its value.
    mover: usize,
    setting: i64,
    search: TuningSearch,
    /// Whether the one before it ran out with the measurement too low.
    fell_short: bool,
    /// A coarse mover has been set past the target, and the one before it is taking that back.
    is_trimming: bool,
}

impl TuningLoop<'_> {
    fn reference(&self) -> &Reference {
        &self.tuning.moves[self.mover]
    }

    fn measurement(&self, value: f64) -> Measurement {
        let limits = [self.target - self.tolerance, self.target + self.tolerance].map(Some);
        Measurement::new(self.tuning.name(), value, limits, self.tuning.measure.unit())
    }
}

impl Station<'_, '_> {
    pub(super) fn tune(&mut self, tunings: &[Tuning]) -> Result<()> {
        let mut loops = tunings.iter().map(|tuning| self.open_loop(tuning)).collect::<Result<Vec<_>>>()?;
        let frames = tunings
            .iter()
            .map(|tuning| tuning.average.unwrap_or(1).max(tuning.measure.fewest_frames() as u8));
        let shot =
            CaptureStep { average: frames.max(), name: Some(tunings[0].name()), ..CaptureStep::default() };
        for round in 1.. {
            self.take(&shot)?;
            let values = tunings
                .iter()
                .map(|tuning| self.metric(tuning.measure, &tuning.area))
                .collect::<Result<Vec<_>>>()?;
            let measurements: Vec<_> =
                loops.iter().zip(&values).map(|(each, &value)| each.measurement(value)).collect();
            let mut obstacle =
                (round >= MAX_ROUNDS).then(|| format!("the tuning did not settle in {MAX_ROUNDS} tries"));
            for (each, measurement) in
                loops.iter_mut().zip(&measurements).filter(|(_, measurement)| !measurement.ok)
            {
                obstacle = obstacle
                    .map_or_else(|| self.advance(each, measurement.value), |earlier| Ok(Some(earlier)))?;
            }
            if obstacle.is_some() || measurements.iter().all(|measurement| measurement.ok) {
                self.record.measurements.extend(measurements);
                let Some(obstacle) = obstacle else { break };
                self.keep_pictures(&shot)?;
                self.held = None;
                return Err(rejected(obstacle));
            }
        }
        Ok(())
    }

    fn open_loop<'t>(&mut self, tuning: &'t Tuning) -> Result<TuningLoop<'t>> {
        let (target, tolerance) = self.aim(&tuning.target, &tuning.tolerance)?;
        let (setting, range) = self.take_hold(tuning, 0)?;
        let search = TuningSearch::new(range, target, tolerance);
        Ok(TuningLoop {
            tuning,
            target,
            tolerance,
            mover: 0,
            setting,
            search,
            fell_short: false,
            is_trimming: false,
        })
    }

    /// Writes a mover's own value back, which ends any automatic loop on it.
    fn take_hold(&mut self, tuning: &Tuning, mover: usize) -> Result<(i64, Range)> {
        let (reference, board) = (&tuning.moves[mover], self.capture.camera.board());
        let range = board.range_of_place(&board.resolve(reference, Side::Bridge, Direction::Write)?);
        let range = tuning
            .within
            .filter(|_| mover == 0)
            .or(range)
            .with_context(|| format!("{reference} has no range"))
            .status(Status::Usage)
            .hint("put it first in `move`, and give `within`")?;
        let now =
            script::get(self.capture.camera, reference)?.number().unwrap_or(range.low.midpoint(range.high));
        let setting = now.clamp(range.low, range.high);
        self.move_to(reference, setting).map(|()| (setting, range))
    }

    fn move_to(&mut self, reference: &Reference, setting: i64) -> Result<()> {
        script::set(self.capture.camera, reference, setting)?;
        self.note_tuned(reference, Value::Number(setting))
    }

    /// Makes the next move, or else gives the reason why there is none.
    fn advance(&mut self, each: &mut TuningLoop, value: f64) -> Result<Option<String>> {
        let (what, reference) = (each.tuning.measure.name(), each.reference().clone());
        if !value.is_finite() {
            return Ok(Some(format!("{what} cannot be measured, so {reference} cannot be tuned")));
        }
        let wanted = format!("{} ± {}", shown(each.target), shown(each.tolerance));
        let has_a_successor = each.mover + 1 < each.tuning.moves.len() && !each.is_trimming;
        let (setting, next_mover) = match each.search.see(each.setting, value) {
            SearchAdvice::Done => return Ok(None),
            SearchAdvice::Try(setting) => (setting, None),
            SearchAdvice::OutOfReach(best) if has_a_successor => {
                each.fell_short = value < each.target;
                (best, Some(each.mover + 1))
            }
            SearchAdvice::TooCoarse { under, over } if each.mover > 0 && !each.is_trimming => {
                each.is_trimming = true;
                (if each.fell_short { over } else { under }, Some(each.mover - 1))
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
        each.setting = setting;
        if let Some(mover) = next_mover {
            let (setting, range) = self.take_hold(each.tuning, mover)?;
            (each.mover, each.setting, each.search) =
                (mover, setting, TuningSearch::new(range, each.target, each.tolerance));
        }
        Ok(None)
    }
}
