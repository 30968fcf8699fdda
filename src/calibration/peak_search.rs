//! Finds the setting at which a score is highest, as for focus, in few tries.
//!
//! A coarse scan finds the hill, since far from it the score is flat or missing. Halving then closes in, and a parabola
//! through the top three tries gives the peak. It stops halving while those still differ by more than noise.

use std::collections::BTreeMap;

use anyhow::Result;

/// The intervals of the first scan. It is made finer while the score is flat, and finer still while there is none.
const SCANS: [i64; 3] = [8, 16, 32];
/// A peak must rise by more than this share of its own score.
const MIN_HEIGHT: f64 = 0.05;
/// Halving ends once the best try's neighbours are within this share of the hill's height.
const NEAR_THE_TOP: f64 = 0.2;
/// A peak is not looked for nearer to an end than this part of the range.
const FINEST_AT_AN_END: i64 = 64;

/// Why the search found nothing. Settings count from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NoPeak {
    NeverMeasured,
    /// The score changes too little, or no more than its noise.
    Flat,
    /// The score does not fall again before this end of the range.
    AtTheEnd(i64),
    /// The score goes missing beside this setting, before it has fallen.
    CutOff(i64),
    /// Back at this setting, the score was far below the best.
    NotRepeated(i64),
}

/// Gives a setting's score, if there is one.
type Score<'a> = &'a mut dyn FnMut(i64) -> Result<Option<f64>>;

/// Searches `0..=last`. The peak is the setting that was tried last.
pub fn find_peak(last: i64, score: Score) -> Result<Result<i64, NoPeak>> {
    let mut tries = Tries { by_setting: BTreeMap::new(), score };
    for intervals in SCANS {
        tries.add((0..=intervals).map(|nth| last * nth / intervals))?;
        if tries.best().is_some() && (!tries.is_flat() || intervals > SCANS[0]) {
            break;
        }
    }
    let (at, top) = loop {
        let Some((at, top)) = tries.best() else { return Ok(Err(NoPeak::NeverMeasured)) };
        if tries.is_flat() {
            return Ok(Err(NoPeak::Flat));
        }
        let neighbours = tries.neighbours(at);
        let is_near_enough = match neighbours {
            [Some((_, Some(below))), Some((_, Some(above)))] => {
                top - below.midpoint(above) <= NEAR_THE_TOP * tries.height()
            }
            [None, Some((other, _))] | [Some((other, _)), None] => {
                (other - at).abs() <= last / FINEST_AT_AN_END
            }
            _ => false,
        };
        if is_near_enough
            || !tries.add(neighbours.into_iter().flatten().map(|(other, _)| at.midpoint(other)))?
        {
            break (at, top);
        }
    };
    if let Some(flaw) = tries.flaw(at, top, last) {
        return Ok(Err(flaw));
    }
    let (peak, height) = (tries.vertex(at, top), tries.height());
    let is_repeated = (tries.score)(peak)?.is_some_and(|again| top - again <= NEAR_THE_TOP * height);
    Ok(if is_repeated { Ok(peak) } else { Err(NoPeak::NotRepeated(peak)) })
}

struct Tries<'a> {
    by_setting: BTreeMap<i64, Option<f64>>,
    score: Score<'a>,
}

impl Tries<'_> {
    /// Returns whether any of the settings was new.
    fn add(&mut self, settings: impl Iterator<Item = i64>) -> Result<bool> {
        let before = self.by_setting.len();
        for setting in settings {
            if !self.by_setting.contains_key(&setting) {
                let score = (self.score)(setting)?;
                self.by_setting.insert(setting, score);
            }
        }
        Ok(self.by_setting.len() > before)
    }

    fn scored(&self) -> impl Iterator<Item = (i64, f64)> {
        self.by_setting.iter().filter_map(|(&setting, &score)| Some((setting, score?)))
    }

    /// Of several that are equal, the middle one.
    fn best(&self) -> Option<(i64, f64)> {
        let top = self.scored().map(|(_, score)| score).reduce(f64::max)?;
        let equals: Vec<_> = self.scored().filter(|&(_, score)| score == top).collect();
        Some(equals[equals.len() / 2])
    }

    fn height(&self) -> f64 {
        let top = self.best().map_or(0.0, |(_, top)| top);
        self.scored().map(|(_, score)| top - score).fold(0.0, f64::max)
    }

    /// A few scores among missing ones may all lie on the top of a narrow hill.
    fn is_flat(&self) -> bool {
        let has_enough = 2 * self.scored().count() > self.by_setting.len();
        has_enough && self.best().is_some_and(|(_, top)| self.height() <= MIN_HEIGHT * top.abs())
    }

    fn neighbours(&self, at: i64) -> [Option<(i64, Option<f64>)>; 2] {
        [self.by_setting.range(..at).next_back(), self.by_setting.range(at + 1..).next()]
            .map(|neighbour| neighbour.map(|(&setting, &score)| (setting, score)))
    }

    /// Why the best try is not a real peak. Away from a peak the score only falls, so any rise there measures the noise.
    fn flaw(&self, at: i64, top: f64, last: i64) -> Option<NoPeak> {
        let below: Vec<_> = self.by_setting.range(..at).rev().map(|(_, &score)| score).collect();
        let above: Vec<_> = self.by_setting.range(at + 1..).map(|(_, &score)| score).collect();
        let mut noise = 0.0_f64;
        let sides = [(below, 0), (above, last)].map(|(scores, end)| {
            let mut lowest = top;
            for &score in scores.iter().flatten() {
                noise = noise.max(score - lowest);
                lowest = lowest.min(score);
            }
            (top - lowest, scores.contains(&None), end)
        });
        let height = self.height();
        if height <= (3.0 * noise).max(MIN_HEIGHT * top.abs()) {
            return Some(NoPeak::Flat);
        }
        let (_, goes_missing, end) =
            sides.into_iter().find(|&(fall, ..)| fall <= noise.max(0.02 * height))?;
        Some(if goes_missing { NoPeak::CutOff(at) } else { NoPeak::AtTheEnd(end) })
    }

    /// The top of the parabola through the best try and its neighbours.
    fn vertex(&self, at: i64, top: f64) -> i64 {
        let [Some((left, Some(below))), Some((right, Some(above)))] = self.neighbours(at) else { return at };
        let (back, on) = ((at - left) as f64, (right - at) as f64);
        let (rise, fall) = ((top - below) / back, (top - above) / on);
        if rise + fall == 0.0 {
            return at;
        }
        // The slope is `rise` halfway to the left neighbour, and `-fall` halfway to the right one.
        at + ((rise * on - fall * back) / (rise + fall) / 2.0).round() as i64
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The result, and the number of tries.
    fn search(last: i64, mut score: impl FnMut(f64) -> Option<f64>) -> (Result<i64, NoPeak>, usize) {
        let mut tries = 0;
        let found = find_peak(last, &mut |setting| {
            assert!((0..=last).contains(&setting));
            tries += 1;
            Ok(score(setting as f64))
        });
        (found.unwrap(), tries)
    }

    /// As MTF50 falls with defocus.
    fn lens(distance: f64, depth: f64) -> f64 {
        1.0 / (distance / depth).hypot(1.0)
    }

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn a_noisy_peak_between_missing_scores_is_found_in_few_tries(
            (best, depth, reach) in (150.0..870.0_f64, 30.0..200.0_f64, 2.0..20.0_f64),
            noise in prop::collection::vec(-0.01..0.01_f64, 64),
        ) {
            let mut noise = noise.into_iter();
            let (found, tries) = search(1023, |at| {
                ((at - best).abs() < reach * depth).then(|| lens(at - best, depth) + noise.next().unwrap())
            });
            prop_assert!(found.is_ok_and(|at| lens(at as f64 - best, depth) > 0.99), "{found:?}");
            prop_assert!(tries <= 24, "{tries} tries");
        }

        #[test]
        fn noise_alone_is_no_peak(noise in prop::collection::vec(-0.02..0.02_f64, 64)) {
            let mut noise = noise.into_iter();
            prop_assert_eq!(search(1023, |_| Some(1.0 + noise.next().unwrap())).0, Err(NoPeak::Flat));
        }
    }

    #[test]
    fn what_is_no_peak_is_told_apart_by_why() {
        assert_eq!(search(1023, |_| None), (Err(NoPeak::NeverMeasured), 33));
        assert_eq!(search(1023, |at| Some(lens(at - 1100.0, 100.0))).0, Err(NoPeak::AtTheEnd(1023)));
        assert_eq!(search(1023, |at| Some(-at)).0, Err(NoPeak::AtTheEnd(0)));
        assert_eq!(search(1023, |at| (at <= 700.0).then_some(at)).0, Err(NoPeak::CutOff(700)));
        let mut seen = std::collections::HashSet::new();
        let slips = |at: f64| Some(if seen.insert(at as i64) { lens(at - 4.0, 1.0) } else { 0.0 });
        assert_eq!(search(8, slips).0, Err(NoPeak::NotRepeated(4)));
        assert_eq!(search(2, |at| Some(lens(at - 1.0, 1.0))).0, Ok(1));
        assert_eq!(search(0, |_| Some(1.0)).0, Err(NoPeak::Flat));
    }
}
