//! What the scene does by itself, and which effects it cannot show.

use std::collections::VecDeque;

use super::change::{Aspect, Change, unexplained};
use super::view::{View, quantile};

/// A change is significant from this multiple of the scene's own median change. For Gaussian noise that is four sigmas.
const MARGIN: f32 = 6.0;
const RECENT: usize = 9;
/// A picture is recognised as reversed only if that leaves no more than this share of its misfit.
pub const REVERSAL_GAIN: f32 = 1.0 / 3.0;
/// With less [`unexplained`] than this, two pictures are the same.
pub const SAME_CONTENT: f32 = 0.02;
/// A scene whose brightness must change by more than this is called unsteady.
const UNSTEADY: f32 = 0.05;

/// How much views differ between which nothing was changed.
pub struct Variation {
    /// The changes between successive views at the start. They are kept, since later views lie further apart and may alias a
    /// flicker.
    at_first: Vec<Change>,
    recent: VecDeque<Change>,
}

impl Variation {
    pub fn of(views: &[View]) -> Self {
        let at_first: Vec<_> = views.windows(2).filter_map(|pair| own_change(&pair[0], &pair[1])).collect();
        Self { recent: at_first.iter().copied().collect(), at_first }
    }

    pub fn add(&mut self, one: &View, next: &View) {
        self.recent.extend(own_change(one, next));
        if self.recent.len() > RECENT {
            self.recent.pop_front();
        }
    }

    /// The scene's typical change. It is a median, so that one person walking past does not raise the thresholds.
    fn typical(&self, aspect: Aspect) -> f32 {
        let size = |change: &Change| change[aspect].abs();
        quantile(self.at_first.iter().map(size).collect(), 0.5)
            .max(quantile(self.recent.iter().map(size).collect(), 0.5))
    }

    /// The least change that is not the scene's own.
    pub fn threshold(&self, aspect: Aspect) -> f32 {
        aspect.floor().max(MARGIN * self.typical(aspect))
    }

    /// A sentence for each kind of effect that this scene would hide.
    pub fn blind_spots(&self, view: &View) -> Vec<String> {
        let all_of_shape = "a mirror, a flip, a move or a change of sharpness";
        if view.is_black() {
            return vec![format!(
                "the scene is black, so it cannot show {all_of_shape}, nor a darker picture or a colour shift; give it light"
            )];
        }
        if view.is_white() {
            return vec![format!(
                "the scene is white, so it cannot show {all_of_shape}, nor a brighter picture or a colour shift; shorten the exposure"
            )];
        }
        let mut sentences = Vec::new();
        if view.is_flat() {
            sentences.push(format!(
                "the scene is flat, so it cannot show {all_of_shape}; aim the camera at something with detail"
            ));
        } else {
            let needed = SAME_CONTENT.max(self.typical(Aspect::Content) / REVERSAL_GAIN);
            for (axes, way, effect) in
                [([true, false], "left to right", "mirror"), ([false, true], "top to bottom", "flip")]
            {
                if unexplained(&view.luma, &view.reversed(&view.luma, axes)) < 1.5 * needed {
                    sentences.push(format!("the scene is nearly symmetrical from {way}, or changes too much, so it may not show a {effect}; put something in one corner"));
                }
            }
        }
        let least = self.threshold(Aspect::Brightness);
        if least > UNSTEADY {
            let percent = 100.0 * least.exp_m1();
            sentences.push(format!("the scene is unsteady, so it cannot show a change of brightness under {percent:.0}%; try daylight, or more --frames"));
        }
        sentences
    }
}

fn own_change(one: &View, next: &View) -> Option<Change> {
    (one.size == next.size && one.format == next.format).then(|| Change::between(one, next))
}
