//! Colour error on the 24-patch chart, and the matrix that corrects it. `docs/reference/metrics/noise-and-colour.md` defines both.

mod blobs;
mod cie;
mod grid;
mod obstruction;
mod reference;
mod sampler;
mod search;

use std::array::from_fn;

use serde_json::{Map, Value, json};

use super::least_squares::{dot, least_squares};
use super::{FrameSet, Mark, Outcome, Plot, Reading, Region, Unmeasurable};
use cie::{Difference, Rgb, ciede2000, luminance, to_lab, to_rgb};
use reference::{COUNT, MID_GREYS, PATCHES, centre, describe};
use sampler::{Means, Sampler, Window};

/// From a patch's centre to the edge of the part that is measured, in steps from patch to patch.
const MEASURED_REACH: f64 = 0.25;
/// A patch is read at this many points, across and down.
const POINTS: usize = 64;
/// A patch is clipped if more than this share of one channel's samples are.
const MAX_CLIPPED: f64 = 0.05;
/// How many patches of a finished picture may be clipped at white.
const MAX_PATCHES_AT_WHITE: usize = 3;

type Matrix = [[f64; 3]; 3];

/// The mean CIEDE2000 difference of the chart's patches from their true colours.
pub fn colour_error(set: &FrameSet, region: Region) -> Outcome {
    set.tone.known_black()?;
    let sampler = Sampler::new(set, region);
    let placement = search::find_chart(&sampler)?;
    let is_mosaic = set.planes()[0].pitch > 1;
    let windows: [_; COUNT] = from_fn(|patch| Window::square(centre(patch), MEASURED_REACH));
    let patches = windows.map(|window| sampler.means(&placement, window, POINTS, set.frames.len()));
    let truth = PATCHES.map(|(_, lab)| to_rgb(lab));
    let (grey, true_grey) = (mid_grey(&patches.map(|patch| patch.light)), mid_grey(&truth));
    require_exposure(&patches, grey, is_mosaic)?;

    let scaled = |gains: Rgb| patches.map(|patch| from_fn(|channel| gains[channel] * patch.light[channel]));
    let gains: Rgb = from_fn(|channel| true_grey[channel] / grey[channel]);
    let (balanced, exposure) = (scaled(gains), luminance(true_grey) / luminance(grey));
    // A mosaic comes before white balance. In any other picture, a cast is part of the error.
    let judged = if is_mosaic { balanced } else { scaled([exposure; 3]) };
    let errors = differences(&judged);
    let outlines = windows.map(|window| window.outline(&placement));

    let clipped_ends = patches.map(|patch| {
        let ends = [("white", patch.at_white), ("black", patch.at_black)];
        ends.into_iter().find_map(|(end, shares)| is_clipped(shares).then_some(end))
    });
    let unclipped: Vec<_> = (0..COUNT).filter(|&patch| clipped_ends[patch].is_none()).collect();
    let matrix = fit_matrix(&unclipped, &balanced, &truth);
    let corrected = matrix.map(|matrix| differences(&balanced.map(|rgb| matrix.map(|row| dot(row, rgb)))));
    let of_patch = |patch: usize| {
        json!({
            "name": PATCHES[patch].0, "mean": patches[patch].samples, "lab": to_lab(judged[patch]),
            "error": errors[patch].total, "chroma_error": errors[patch].chroma,
            "centre": placement.pixel(centre(patch)), "clipped": clipped_ends[patch],
        })
    };
    let white_balance = json!({
        "red_over_green": grey[0] / grey[1], "blue_over_green": grey[2] / grey[1],
        "gains": gains.map(|gain| gain / gains[1]), "applied": is_mosaic,
    });
    let details = [
        ("max_error", json!(max_error(&errors))),
        ("chroma_error", json!(mean(&errors, |error| error.chroma))),
        ("exposure_gain", json!(if is_mosaic { gains[1] } else { exposure })),
        ("white_balance", white_balance),
        ("matrix", json!(matrix)),
        ("error_after_matrix", json!(corrected.as_ref().map(|errors| mean(errors, |error| error.total)))),
        ("max_error_after_matrix", json!(corrected.as_ref().map(max_error))),
        ("patches", (0..COUNT).map(of_patch).collect::<Value>()),
    ];
    let mark = |patch: usize| Mark {
        outline: outlines[patch].map(|[x, y]| (x, y)),
        label: format!(
            "{}: {:.1}{}",
            patch + 1,
            errors[patch].total,
            clipped_ends[patch].map_or("", |_| " clipped")
        ),
    };
    Ok(Reading {
        value: mean(&errors, |error| error.total),
        details: Map::from_iter(details.map(|(key, value)| (key.to_owned(), value))),
        plot: Some(Plot::Marks((0..COUNT).map(mark).collect())),
    })
}

fn is_clipped(shares: [f64; 3]) -> bool {
    shares.into_iter().any(|share| share > MAX_CLIPPED)
}

/// Clipping is part of how a finished picture shows the chart, so a few patches may count as they appear. In a mosaic
/// it is only a wrong exposure. The greys that set exposure and white balance must never clip.
fn require_exposure(patches: &[Means; COUNT], grey: Rgb, is_mosaic: bool) -> Result<(), Unmeasurable> {
    let clipped: Vec<_> = (0..COUNT).filter(|&patch| is_clipped(patches[patch].at_white)).collect();
    let allowed = if is_mosaic { 0 } else { MAX_PATCHES_AT_WHITE };
    if clipped.len() > allowed || clipped.iter().any(|patch| MID_GREYS.contains(patch)) {
        let which = match clipped[..] {
            [patch] => format!("{} is", describe(patch)),
            _ => format!("{} patches are", clipped.len()),
        };
        return Err(Unmeasurable(format!("{which} clipped at white: lower the exposure")));
    }
    if patches[MID_GREYS].iter().any(|patch| is_clipped(patch.at_black))
        || grey.iter().any(|&light| light <= 0.0)
    {
        return Err(Unmeasurable("the chart's greys are clipped at black, in one channel or more".into()));
    }
    Ok(())
}

fn mid_grey(colours: &[Rgb; COUNT]) -> Rgb {
    from_fn(|channel| colours[MID_GREYS].iter().map(|rgb| rgb[channel]).sum::<f64>() / MID_GREYS.len() as f64)
}

fn differences(colours: &[Rgb; COUNT]) -> [Difference; COUNT] {
    from_fn(|patch| ciede2000(to_lab(colours[patch]), PATCHES[patch].1))
}

fn mean(errors: &[Difference; COUNT], part: fn(&Difference) -> f64) -> f64 {
    errors.iter().map(part).sum::<f64>() / COUNT as f64
}

fn max_error(errors: &[Difference; COUNT]) -> f64 {
    errors.iter().map(|error| error.total).fold(0.0, f64::max)
}

/// The least-squares matrix whose rows sum to 1. `None` from under half of the patches, or if they have no colour.
fn fit_matrix(patches: &[usize], seen: &[Rgb; COUNT], truth: &[Rgb; COUNT]) -> Option<Matrix> {
    let has_colour = |&patch: &usize| {
        let [_, a, b] = to_lab(seen[patch]);
        a.hypot(b) > 5.0
    };
    if patches.len() < COUNT / 2 || !patches.iter().any(has_colour) {
        return None;
    }
    // Green's weight is what the other two leave of 1.
    let row = |channel: usize| {
        let [of_red, of_blue] = least_squares(patches.iter().map(|&patch| {
            let [red, green, blue] = seen[patch];
            ([red - green, blue - green], truth[patch][channel] - green)
        }))?;
        Some([of_red, 1.0 - of_red - of_blue, of_blue])
    };
    Some([row(0)?, row(1)?, row(2)?])
}
