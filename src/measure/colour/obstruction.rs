//! Tells whether a chart that was found can be measured: all of it in view, and nothing before it.

use std::array::from_fn;

use super::MEASURED_REACH;
use super::grid::Placement;
use super::reference::{COLUMNS, COUNT, GREYS, MID_GREYS, ROWS, centre, describe};
use super::sampler::{Sampler, Window, spread};
use super::search::{Brightness, brightness, residuals};
use crate::measure::least_squares::{dot, least_squares};

/// How far one patch may be from the fit that allows for shading too, as a share of white.
const MAX_STRAY: f64 = 0.14;
/// How many times redder or bluer one grey may look than the others. In light, the ratio is squared.
const MAX_TINT: f64 = 1.25;
/// From a patch's centre to just inside its edge, in steps of the grid.
const PATCH_REACH: f64 = 0.4;
/// The least change from a patch to the frame around it, as a share of the patch's brightness.
const MIN_EDGE: f64 = 0.07;
/// How much a patch may vary beyond the others' noise, as a share of its brightness.
const MAX_UNEVENNESS: f64 = 0.008;
/// Each side of a patch, as the axis that crosses it and the direction.
const SIDES: [(usize, f64); 4] = [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)];

/// Thin strips along the sides of the patches, outside the part that is measured.
struct Strips {
    /// From a patch's centre. A strip may lie at any of them, since a lens bends the grid. The first is the usual one.
    distances: &'static [f64],
    /// Half a strip's thickness.
    reach: f64,
    /// Each lies between two patches.
    are_shared: bool,
    /// How far one may be from what the others imply, beyond their noise, as a share of white.
    tolerance: f64,
}

const MARGINS: Strips = Strips { distances: &[0.31], reach: 0.03, are_shared: false, tolerance: 0.12 };
const GAPS: Strips = Strips { distances: &[0.5, 0.46, 0.54], reach: 0.02, are_shared: true, tolerance: 0.05 };

/// Why a chart that lies there cannot be measured.
pub fn obstruction(sampler: &Sampler, placement: &Placement, truth: &Brightness) -> Option<String> {
    let is_cut_off = |&patch: &usize| {
        !Window::square(centre(patch), PATCH_REACH).outline(placement).into_iter().all(|at| sampler.sees(at))
    };
    if let Some(patch) = (0..COUNT).find(is_cut_off) {
        return Some(format!("the chart is cut off at {}", describe(patch)));
    }
    let seen = brightness(sampler, placement, 16);
    let white = seen.as_flattened().iter().copied().fold(0.0, f64::max);
    let hidden = uneven_patch(sampler, placement, &seen, white)
        .or_else(|| patch_without_edge(sampler, placement, &seen))
        .or_else(|| stray_patch(&seen, truth, white))
        .or_else(|| tinted_grey(&seen))
        .or_else(|| odd_strip(sampler, placement, &seen, white, &MARGINS))
        .or_else(|| odd_strip(sampler, placement, &seen, white, &GAPS))?;
    Some(format!("the chart is partly hidden, or has glare or a shadow, at {}", describe(hidden)))
}

/// A patch that is partly covered varies more than noise makes the others vary.
fn uneven_patch(sampler: &Sampler, placement: &Placement, seen: &Brightness, white: f64) -> Option<usize> {
    const PARTS: usize = 5;
    let deviations: [f64; COUNT] = from_fn(|patch| {
        let whole = Window::square(centre(patch), MEASURED_REACH);
        let brightness_at = |offset| {
            let part = Window::square(whole.point(offset), MEASURED_REACH / PARTS as f64);
            sampler.typical_light(placement, part).map(|light| light.max(0.0).sqrt())
        };
        let parts: Vec<_> = spread(PARTS).map(brightness_at).collect();
        let squares = (0..3).flat_map(|channel| {
            let levels = parts.iter().map(move |part| part[channel]);
            let mean = levels.clone().sum::<f64>() / parts.len() as f64;
            levels.map(move |level| (level - mean).powi(2))
        });
        (squares.sum::<f64>() / (3 * PARTS * PARTS) as f64).sqrt()
    });
    let mut sorted = deviations;
    sorted.sort_by(f64::total_cmp);
    let noise = 3.0 * sorted[COUNT / 2] + 0.005 * white;
    (0..COUNT).find(|&patch| {
        deviations[patch] > noise + MAX_UNEVENNESS * seen[patch].into_iter().fold(0.0, f64::max)
    })
}

/// What covers a whole patch covers the frame beside it too. Black may match the frame anyway.
fn patch_without_edge(sampler: &Sampler, placement: &Placement, seen: &Brightness) -> Option<usize> {
    let has_edge = |patch: usize, axis: usize, sign: f64| {
        let least = MIN_EDGE * seen[patch].into_iter().fold(0.0, f64::max);
        [0.44, 0.5, 0.56].into_iter().any(|distance| {
            let mut strip = Window::square(centre(patch), MEASURED_REACH);
            strip.centre[axis] += sign * distance;
            strip.reach[axis] = 0.02;
            let beside = sampler.means(placement, strip, 8, 1).brightness();
            beside.into_iter().zip(seen[patch]).any(|(beside, within)| (beside - within).abs() > least)
        })
    };
    (0..COUNT - 1).find(|&patch| !SIDES.into_iter().all(|(axis, sign)| has_edge(patch, axis, sign)))
}

/// A patch whose colour the others do not explain, or a grey that is lighter than the one before it.
fn stray_patch(seen: &Brightness, truth: &Brightness, white: f64) -> Option<usize> {
    // Near 0 the scale is steep, and a vivid colour's weakest channel would stray in any camera.
    let lifted = |all: &Brightness, white: f64| all.map(|rgb| rgb.map(|level| level.hypot(0.25 * white)));
    let truth = lifted(truth, 1.0);
    let shaded = residuals(&lifted(seen, white), |patch, channel| {
        let ([red, green, blue], own, [u, v]) = (truth[patch], truth[patch][channel], centre(patch));
        [1.0, red, green, blue, own * u, own * v, own * (u * u + v * v)]
    })?;
    let stray = |patch: usize| shaded[patch].into_iter().map(f64::abs).fold(0.0, f64::max) / white;
    let worst = (0..COUNT).max_by(|&one, &other| stray(one).total_cmp(&stray(other)));
    let level = |patch: usize| seen[patch].iter().sum::<f64>();
    worst
        .filter(|&patch| stray(patch) > MAX_STRAY)
        .or_else(|| GREYS.skip(1).find(|&patch| level(patch) > 1.05 * level(patch - 1)))
}

/// The light greys share the camera's cast, unless they are clipped. One that does not would spoil the white balance.
fn tinted_grey(seen: &Brightness) -> Option<usize> {
    let is_unclipped = |&patch: &usize| seen[patch].iter().all(|level| (0.05..0.97).contains(level));
    let greys: Vec<_> = (GREYS.start..MID_GREYS.end).filter(is_unclipped).collect();
    let tint = |patch: usize, channel: usize| seen[patch][channel] / seen[patch][1];
    let differ = |one: usize, other: usize| {
        [0, 2]
            .into_iter()
            .any(|channel| (tint(one, channel) / tint(other, channel)).ln().abs() > MAX_TINT.ln())
    };
    greys.iter().copied().find(|&patch| greys.iter().filter(|&&other| differ(patch, other)).count() >= 2)
}

/// A patch beside which a strip is unlike all the others. Blur makes each a like mixture of its patches and the frame.
fn odd_strip(
    sampler: &Sampler,
    placement: &Placement,
    seen: &Brightness,
    white: f64,
    kind: &Strips,
) -> Option<usize> {
    struct Strip {
        patch: usize,
        /// The light of the patch that it lies in, or the mean of the two that it lies between.
        beside: [f64; 3],
        /// Its own light, at each distance.
        lights: Vec<[f64; 3]>,
    }
    let mut strips = Vec::new();
    for (patch, (axis, sign)) in (0..COUNT).flat_map(|patch| SIDES.map(|side| (patch, side))) {
        let has_next = sign > 0.0 && centre(patch)[axis] + 1.0 < [COLUMNS, ROWS][axis] as f64;
        let other = match (kind.are_shared, has_next) {
            (false, _) => patch,
            (true, true) => patch + [1, COLUMNS][axis],
            (true, false) => continue,
        };
        let beside = from_fn(|channel| seen[patch][channel].powi(2).midpoint(seen[other][channel].powi(2)));
        for along in [-0.24, 0.0, 0.24] {
            let light_at = |distance: &f64| {
                let mut window = Window::square(centre(patch), 0.08);
                window.centre[axis] += sign * distance;
                window.centre[1 - axis] += along;
                window.reach[axis] = kind.reach;
                sampler.typical_light(placement, window)
            };
            strips.push(Strip { patch, beside, lights: kind.distances.iter().map(light_at).collect() });
        }
    }
    let fit = |channel: usize| {
        least_squares(strips.iter().map(|strip| ([1.0, strip.beside[channel]], strip.lights[0][channel])))
    };
    let weights = [fit(0)?, fit(1)?, fit(2)?];
    let miss = |strip: &Strip| {
        let miss_of = |light: &[f64; 3]| {
            let pairs = [0, 1, 2].map(|at| [light[at], dot(weights[at], [1.0, strip.beside[at]])]);
            let misses = pairs.map(|[own, usual]| (own.max(0.0).sqrt() - usual.max(0.0).sqrt()).abs());
            misses.into_iter().fold(0.0, f64::max)
        };
        (strip.lights.iter().map(miss_of).fold(f64::INFINITY, f64::min), strip.patch)
    };
    let mut misses: Vec<_> = strips.iter().map(miss).collect();
    misses.sort_by(|one, other| one.0.total_cmp(&other.0));
    let (&(worst, patch), (usual, _)) = (misses.last()?, misses[misses.len() / 2]);
    (worst > 4.0 * usual + kind.tolerance * white).then_some(patch)
}
