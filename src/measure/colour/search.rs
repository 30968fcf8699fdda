//! Finds the chart: a grid of even areas, in a reduced picture, whose colours follow the chart's.
//!
//! The camera's colours are what is being measured, so they need only be some mixture of the true ones.

use std::array::from_fn;

use super::cie::to_rgb;
use super::grid::{Grid, Placement};
use super::obstruction::obstruction;
use super::reference::{COUNT, GREYS, PATCHES, centre};
use super::sampler::{Sampler, Window};
use super::{MEASURED_REACH, blobs};
use crate::measure::Unmeasurable;
use crate::measure::least_squares::{dot, least_squares};

/// The longer sides of the reduced pictures, in the order of search. Finer ones show a small chart, and coarser ones
/// a noisy or blurred one.
const SEARCH_SIDES: [usize; 5] = [480, 240, 960, 120, 1920];
/// How much of the patches' variance a mixture of the true colours may leave unexplained.
const MAX_MISFIT: f64 = 0.3;

/// Each patch's red, green and blue, on a scale like the eye's.
pub type Brightness = [[f64; 3]; COUNT];

/// Where the chart lies, if all of it can be seen.
pub fn find_chart(sampler: &Sampler) -> Result<Placement, Unmeasurable> {
    let size = sampler.set.planes()[0].within(sampler.region).size;
    let truth = PATCHES.map(|(_, lab)| to_rgb(lab).map(|light| light.max(0.0).sqrt()));
    let factors = SEARCH_SIDES.map(|side| size.width.max(size.height).div_ceil(side).max(1));
    let mut reason = "no 24-patch chart was found".to_owned();
    for (tried, factor) in factors.into_iter().enumerate() {
        if factors[..tried].contains(&factor) {
            continue;
        }
        for grid in Grid::all(&blobs::find(sampler.set, sampler.region, factor)) {
            let fits = grid.placements().into_iter().filter_map(|placement| {
                let misfit = misfit(&brightness(sampler, &placement, 4), &truth)?;
                (misfit <= MAX_MISFIT).then_some((misfit, placement))
            });
            if let Some((_, placement)) = fits.min_by(|one, other| one.0.total_cmp(&other.0)) {
                match obstruction(sampler, &placement, &truth) {
                    Some(found) => reason = found,
                    None => return Ok(placement),
                }
            }
        }
    }
    Err(Unmeasurable(reason))
}

pub fn brightness(sampler: &Sampler, placement: &Placement, side: usize) -> Brightness {
    from_fn(|patch| {
        sampler.means(placement, Window::square(centre(patch), MEASURED_REACH), side, 1).brightness()
    })
}

/// What the best weights for each channel's `terms` leave of each patch.
pub fn residuals<const N: usize>(
    seen: &Brightness,
    terms: impl Fn(usize, usize) -> [f64; N],
) -> Option<Brightness> {
    let fit = |channel| least_squares((0..COUNT).map(|patch| (terms(patch, channel), seen[patch][channel])));
    let weights = [fit(0)?, fit(1)?, fit(2)?];
    Some(from_fn(|patch| {
        from_fn(|channel| seen[patch][channel] - dot(weights[channel], terms(patch, channel)))
    }))
}

/// The share of the patches' variance that no mixture of the true colours explains. `None` unless the white patch is brighter
/// than the black one.
fn misfit(seen: &Brightness, truth: &Brightness) -> Option<f64> {
    let [white, black] = [GREYS.start, GREYS.end - 1].map(|patch| seen[patch].iter().sum::<f64>());
    if white <= 1.3 * black {
        return None;
    }
    let squares =
        |residuals: Brightness| residuals.as_flattened().iter().map(|rest| rest * rest).sum::<f64>();
    let mixed = residuals(seen, |patch, _| [1.0, truth[patch][0], truth[patch][1], truth[patch][2]])?;
    Some(squares(mixed) / squares(residuals(seen, |_, _| [1.0])?))
}
