//! Finds the setting at which a measurement meets its target, in few tries.
//!
//! It assumes only that the measurement goes one way as the setting rises. It steps along the line through its best
//! tries, on logarithmic scales, where a gain behind a gamma curve is straight. Halving takes over if that is slow.

use crate::notation::Range;

/// The exponent of the first step: a camera's levels grow about as the square root of its gains.
const FIRST_GUESS: f64 = 2.0;
/// The most noise that is assumed, as a share of the target. A wide tolerance does not mean much noise.
const MAX_NOISE: f64 = 0.02;
/// A value is near the target if it is within this many times the noise.
const NEAR: f64 = 6.0;
const MAX_TRIES: usize = 40;

/// What to do after a try.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SearchAdvice {
    Done,
    Try(i64),
    /// With the setting that came nearest.
    OutOfReach(i64),
    /// Neighbouring settings give too little and too much.
    TooCoarse {
        under: i64,
        over: i64,
    },
}

/// One try: a setting, and what was measured with it.
#[derive(Clone, Copy, Debug)]
struct Point {
    setting: i64,
    value: f64,
}

/// The search for one setting. It is told each measurement, and advises the next try.
pub struct TuningSearch {
    range: Range,
    target: f64,
    tolerance: f64,
    /// Sorted by setting.
    points: Vec<Point>,
    /// After each try: the distance between the two settings that enclose the target, and the nearer one's miss.
    progress: Vec<(i64, f64)>,
    tries: usize,
    has_retried: bool,
}

impl TuningSearch {
    pub fn new(range: Range, target: f64, tolerance: f64) -> Self {
        Self {
            range,
            target,
            tolerance,
            points: Vec::new(),
            progress: Vec::new(),
            tries: 0,
            has_retried: false,
        }
    }

    pub fn see(&mut self, setting: i64, value: f64) -> SearchAdvice {
        if (value - self.target).abs() <= self.tolerance {
            return SearchAdvice::Done;
        }
        self.points.retain(|point| point.setting != setting);
        self.points.push(Point { setting, value });
        self.points.sort_by_key(|point| point.setting);
        self.tries += 1;

        let miss = |point: &Point| (point.value - self.target).abs();
        let mut by_miss = self.points.clone();
        by_miss.sort_by(|one, other| miss(one).total_cmp(&miss(other)));
        let best = by_miss[0];

        let other = by_miss.into_iter().find(|point| (point.value - best.value).abs() > self.noise() / 2.0);
        let encloses = |pair: &&[Point]| (pair[0].value < self.target) != (pair[1].value < self.target);
        let pairs = self.points.windows(2).filter(encloses);
        match pairs.min_by(|one, other| {
            (miss(&one[0]) + miss(&one[1])).total_cmp(&(miss(&other[0]) + miss(&other[1])))
        }) {
            _ if self.tries >= MAX_TRIES => SearchAdvice::OutOfReach(best.setting),
            Some(&[low, high]) => {
                self.between(low, high, setting, other.map(|other| self.along(best, other)))
            }
            _ => self.beyond(best, other),
        }
    }

    fn between(&mut self, low: Point, high: Point, last: i64, guess: Option<i64>) -> SearchAdvice {
        let gap = high.setting - low.setting;
        if gap == 1 {
            // One of the two may have been an outlier, so one more try is made.
            let (under, over) = if low.value < self.target { (low, high) } else { (high, low) };
            if self.has_retried {
                return SearchAdvice::TooCoarse { under: under.setting, over: over.setting };
            }
            self.has_retried = true;
            return SearchAdvice::Try(if last == low.setting { high.setting } else { low.setting });
        }
        let miss = |point: Point| (point.value - self.target).abs();
        let (nearest, worse) = if miss(low) > miss(high) { (miss(high), low) } else { (miss(low), high) };
        // Interpolation fails where the picture clips, so slow progress means bisection. Near the target, noise can
        // hide progress for a try or two.
        let (patience, gap_counts) = if nearest > NEAR * self.noise() { (1, false) } else { (3, true) };
        let was_twice_this = |&(earlier_gap, miss): &(i64, f64)| {
            miss >= 2.0 * nearest || (gap_counts && earlier_gap >= 2 * gap)
        };
        let is_slow =
            self.progress.iter().nth_back(patience - 1).is_some_and(|earlier| !was_twice_this(earlier));
        self.progress.push((gap, nearest));
        let guess = guess
            .filter(|guess| (low.setting..=high.setting).contains(guess) && *guess != worse.setting)
            .unwrap_or(self.along(low, high));
        SearchAdvice::Try(if is_slow {
            low.setting + gap / 2
        } else {
            guess.clamp(low.setting + 1, high.setting - 1)
        })
    }

    fn beyond(&self, best: Point, other: Option<Point>) -> SearchAdvice {
        let Range { low, high } = self.range;
        let is_new = |setting: &i64| {
            (low..=high).contains(setting) && self.points.iter().all(|point| point.setting != *setting)
        };
        let rises = other.is_none_or(|other| (other.value > best.value) == (other.setting > best.setting));
        let step = if (best.value < self.target) == rises { 1 } else { -1 };
        let [near_end, far_end] = if step > 0 { [high, low] } else { [low, high] };
        let guess = match other {
            Some(other) => self.along(best, other),
            None if self.points.len() == 1 && best.value > 0.0 && self.target > 0.0 => {
                self.setting_at(self.place(best.setting) + FIRST_GUESS * (self.target / best.value).ln())
            }
            None => near_end,
        };
        let guess = if (guess - best.setting) * step > 0 { guess } else { best.setting + step };
        let is_sure_of_the_way =
            self.points.iter().any(|point| (point.value - best.value).abs() > 3.0 * self.noise());
        // If the first setting is at the end of the range, a modest step back finds the direction without clipping.
        let step_back = (self.points.len() == 1).then_some(best.setting - step * ((high - low) / 4).max(1));
        let choices = [Some(guess), Some(near_end), step_back, (!is_sure_of_the_way).then_some(far_end)];
        choices
            .into_iter()
            .flatten()
            .find(is_new)
            .map_or(SearchAdvice::OutOfReach(best.setting), SearchAdvice::Try)
    }

    /// The assumed noise. It is at most the tolerance, or no search could succeed.
    fn noise(&self) -> f64 {
        if self.target == 0.0 { self.tolerance } else { self.tolerance.min(MAX_NOISE * self.target.abs()) }
    }

    /// Where the line through two points meets the target.
    fn along(&self, one: Point, other: Point) -> i64 {
        if [one.value, other.value, self.target].iter().all(|&value| value > 0.0) {
            let share = (self.target / one.value).ln() / (other.value / one.value).ln();
            return self.setting_at(
                self.place(one.setting) + share * (self.place(other.setting) - self.place(one.setting)),
            );
        }
        let share = (self.target - one.value) / (other.value - one.value);
        ((one.setting as f64 + share * (other.setting - one.setting) as f64).round() as i64)
            .clamp(self.range.low, self.range.high)
    }

    fn place(&self, setting: i64) -> f64 {
        ((setting - self.range.low + 1) as f64).ln()
    }

    fn setting_at(&self, place: f64) -> i64 {
        (place.exp().round() as i64 - 1).clamp(0, self.range.high - self.range.low) + self.range.low
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The last advice, the last setting, and the number of tries.
    fn search(
        high: i64,
        mut setting: i64,
        target: f64,
        tolerance: f64,
        mut measure: impl FnMut(i64) -> f64,
    ) -> (SearchAdvice, i64, usize) {
        let mut search = TuningSearch::new(Range { low: 0, high }, target, tolerance);
        for tries in 1.. {
            match search.see(setting, measure(setting)) {
                SearchAdvice::Try(next) => setting = next,
                advice => return (advice, setting, tries),
            }
        }
        unreachable!()
    }

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn a_target_in_reach_is_met_in_few_tries(
            (start, answer) in (0..=1023_i64, 100..=900_i64),
            (power, clip) in (0.4..2.0_f64, 1.1..4.0_f64),
            falls: bool,
            noise in prop::collection::vec(-0.3..0.3_f64, MAX_TRIES),
        ) {
            let turned = |setting: i64| if falls { 1023 - setting } else { setting } as f64;
            let level = |setting| 100.0 * (turned(setting) / turned(answer)).powf(power).min(clip);
            let mut noise = noise.into_iter();
            let (advice, setting, tries) = search(1023, start, 100.0, 1.0, |setting| level(setting) + noise.next().unwrap());
            prop_assert_eq!(advice, SearchAdvice::Done);
            prop_assert!((level(setting) - 100.0).abs() <= 1.3 && tries <= 14, "{tries} tries");
        }
    }

    #[test]
    fn a_target_that_cannot_be_met_is_told_apart_by_why() {
        assert_eq!(search(255, 50, 300.0, 1.0, |setting| setting as f64).0, SearchAdvice::OutOfReach(255));
        assert_eq!(
            search(255, 50, 300.0, 1.0, |setting| 255.0 - setting as f64).0,
            SearchAdvice::OutOfReach(0)
        );
        assert!(matches!(search(255, 50, 300.0, 1.0, |_| 7.0), (SearchAdvice::OutOfReach(_), _, ..=4)));
        assert_eq!(
            search(255, 50, 105.0, 1.0, |setting| 10.0 * setting as f64).0,
            SearchAdvice::TooCoarse { under: 10, over: 11 }
        );
    }
}
