//! Decides what one bit does: by the views before, with the bit flipped, and after it is put back, until they agree.

use anyhow::Result;

use super::effect::{Effect, Observation, observe};
use super::scene::Variation;
use super::view::View;
use crate::capture::Outage;

/// The views at the start from which the scene's own variation is first known.
const QUIET_VIEWS: u32 = 8;
/// An effect is reported once this many trials in a row have shown it. An outage needs fewer: it is unambiguous, and slow.
const REPEATS: u32 = 3;
const REPEATS_OF_AN_OUTAGE: u32 = 2;
const MAX_TRIALS: u32 = 7;

/// A camera with one bit to flip. Each view lets `skip` frames go by first.
pub trait TrialCamera {
    fn view(&mut self, skip: u32) -> Result<View>;

    /// Flips the bit, takes a view, and puts the bit back.
    fn flipped_view(&mut self, skip: u32) -> Result<Result<View, Outage>>;

    /// Initialises the camera again.
    fn restart(&mut self) -> Result<()>;
}

/// What the trials of one bit come to.
#[derive(Debug)]
pub enum Conclusion {
    Effect(Observation),
    Nothing,
    /// The trials never agreed.
    Unsure,
}

/// Knows the scene: how it looked last, and how much it varies.
pub struct Observer {
    latest: View,
    variation: Variation,
}

impl Observer {
    /// Watches the scene for a while, with nothing flipped.
    pub fn new(camera: &mut impl TrialCamera) -> Result<Self> {
        let views = (0..QUIET_VIEWS).map(|index| camera.view(index % 3)).collect::<Result<Vec<_>>>()?;
        Ok(Self { variation: Variation::of(&views), latest: views[views.len() - 1].clone() })
    }

    pub fn blind_spots(&self) -> Vec<String> {
        self.variation.blind_spots(&self.latest)
    }

    pub fn examine(&mut self, camera: &mut impl TrialCamera) -> Result<Conclusion> {
        let (mut agreed, mut in_a_row) = (Vec::new(), 0);
        for trial in 0..MAX_TRIALS {
            // Each trial skips a different number of frames, so that a periodic flicker cannot keep step with the trials.
            let Some(seen) = self.trial(camera, trial % 3)? else { continue };
            if seen.is_empty() {
                return Ok(Conclusion::Nothing);
            }
            agreed = common(agreed, &seen);
            (agreed, in_a_row) = if agreed.is_empty() { (seen, 1) } else { (agreed, in_a_row + 1) };
            let strongest = agreed.iter().max_by(|one, other| one.strength.total_cmp(&other.strength));
            let needed = |seen: &Observation| match seen.effect {
                Effect::Outage(_) => REPEATS_OF_AN_OUTAGE,
                _ => REPEATS,
            };
            if let Some(strongest) = strongest.filter(|strongest| in_a_row >= needed(strongest)) {
                return Ok(Conclusion::Effect(strongest.clone()));
            }
        }
        Ok(Conclusion::Unsure)
    }

    /// What sets the flipped view apart from both of its neighbours. `None` if the scene has spoilt the trial.
    fn trial(&mut self, camera: &mut impl TrialCamera, skip: u32) -> Result<Option<Vec<Observation>>> {
        let flipped = camera.flipped_view(skip)?;
        let before = std::mem::replace(&mut self.latest, camera.view(0)?);
        let flipped = match flipped {
            Ok(view) => view,
            Err(outage) => return Ok(Some(vec![Observation::of_outage(outage)])),
        };
        let came = observe(&before, &flipped, &self.variation);
        let stayed = observe(&before, &self.latest, &self.variation);
        let mut seen = common(came.clone(), &observe(&self.latest, &flipped, &self.variation));
        if seen.is_empty() && !common(came.clone(), &stayed).is_empty() {
            // Either the bit's effect persists after it is restored, or the scene has changed. A restart undoes only the
            // first.
            camera.restart()?;
            self.latest = camera.view(0)?;
            seen = common(came, &observe(&self.latest, &flipped, &self.variation));
        }
        self.variation.add(&before, &self.latest);
        Ok((!seen.is_empty() || stayed.is_empty()).then_some(seen))
    }
}

/// The effects that both have, each at the lesser of its two strengths.
fn common(own: Vec<Observation>, others: &[Observation]) -> Vec<Observation> {
    let shared = |own: Observation| {
        let other = others.iter().find(|other| other.effect == own.effect)?;
        Some(if other.strength < own.strength { other.clone() } else { own })
    };
    own.into_iter().filter_map(shared).collect()
}
