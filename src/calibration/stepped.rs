//! Searches among settings that lie some way apart, as those of a driver's control may.

use anyhow::{Result, ensure};

use super::search::{SearchAdvice, TuningSearch};
use crate::link::v4l2::{ControlInfo, ControlKind};
use crate::notation::Range;
use crate::profile::DriverValues;

/// The search works in floating point, where larger numbers are not exact.
const MAX_SETTING: u64 = 1 << 52;

/// The values that a search may try: the low end of the range, and every `step` from there.
#[derive(Clone, Copy)]
pub struct Settings {
    pub range: Range,
    pub step: i64,
}

impl Settings {
    /// Those that a driver's control takes now, as far as they lie `within` a script's range.
    pub fn of_driver(info: &ControlInfo, within: Option<Range>) -> Result<Self> {
        let values = DriverValues(info);
        let has_no_hole =
            info.kind == ControlKind::Menu && info.menu.len() as u64 > info.max.abs_diff(info.min);
        let is_a_number = matches!(info.kind, ControlKind::Integer | ControlKind::Integer64);
        ensure!(is_a_number || has_no_hole, "it takes {values}, which is not a range of numbers");
        let Range { low, high } = within.unwrap_or(Range { low: info.min, high: info.max });
        ensure!(info.min <= low && low <= high && high <= info.max, "it takes {values}, not {low}..{high}");
        let step = if is_a_number { values.step() } else { 1 };
        ensure!(
            low.unsigned_abs().max(high.unsigned_abs()).max(step) <= MAX_SETTING,
            "it takes {values}, which is too wide: give `within`"
        );
        let first = low + ((step - low.abs_diff(info.min) % step) % step) as i64;
        ensure!(first <= high, "it takes {values}, and none of that is in {low}..{high}");
        Ok(Self { range: Range { low: first, high }, step: step as i64 })
    }

    /// The highest setting that is not above `value`, or else the lowest.
    pub fn at_most(self, value: i64) -> i64 {
        self.setting(self.index(value.clamp(self.range.low, self.range.high)))
    }

    /// Numbers the settings from the low end, so that neighbours differ by 1.
    fn index(self, setting: i64) -> i64 {
        self.range.low + (setting - self.range.low) / self.step
    }

    fn setting(self, index: i64) -> i64 {
        self.range.low + (index - self.range.low) * self.step
    }
}

/// A [`TuningSearch`] that advises only some [`Settings`].
pub struct SteppedSearch {
    settings: Settings,
    search: TuningSearch,
}

impl SteppedSearch {
    pub fn new(settings: Settings, target: f64, tolerance: f64) -> Self {
        let range = Range { low: settings.range.low, high: settings.index(settings.range.high) };
        Self { settings, search: TuningSearch::new(range, target, tolerance) }
    }

    pub fn see(&mut self, setting: i64, value: f64) -> SearchAdvice {
        let at = |index| self.settings.setting(index);
        match self.search.see(self.settings.index(setting), value) {
            SearchAdvice::Done => SearchAdvice::Done,
            SearchAdvice::Try(index) => SearchAdvice::Try(at(index)),
            SearchAdvice::OutOfReach(index) => SearchAdvice::OutOfReach(at(index)),
            SearchAdvice::TooCoarse { under, over } => {
                SearchAdvice::TooCoarse { under: at(under), over: at(over) }
            }
        }
    }
}
