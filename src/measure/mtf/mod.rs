//! `mtf50`: the spatial frequency response of a slanted edge, by ISO 12233. `docs/reference/metrics/sharpness.md` defines it.

mod edge;
mod find;
mod spread;

use serde_json::{Map, Value, json};

use super::{Colour, FrameSet, Outcome, Plot, Reading, Region, SamplePlane, Unmeasurable};
use edge::Edge;
use spread::{Spread, Window};

/// In degrees, from an axis or a diagonal.
const MIN_SLANT: f64 = 1.0;
/// In pixels, as are the next three.
const MIN_LENGTH: f64 = 20.0;
/// A longer edge is measured in its middle, since a lens is not equally sharp all along it.
const MAX_ROWS: f64 = 400.0;
/// How far from a sharp edge its sides are taken to be plain, which is past any halo, and how far they are used.
const MIN_SIDE: f64 = 8.0;
const MIN_REACH: f64 = 32.0;
/// The same two distances for a blurred edge, in σ.
const SIDE_IN_BLURS: f64 = 2.5;
const REACH_IN_BLURS: f64 = 7.0;
/// Nothing else may lie within so many σ.
const CLEAR_BLURS: f64 = 4.0;
/// How far the light on the fitted edge may be from halfway between its sides, as a share of the step.
const MAX_OFF_MIDDLE: f64 = 0.1;
/// The step over the sum of both sides.
const MIN_CONTRAST: f64 = 0.1;
/// The shares of a side's samples that may be at black and at white.
const MAX_CLIPPED: [f64; 2] = [0.1, 0.02];
/// The step over one sample's noise.
const MIN_SNR: f64 = 5.0;
/// The standard deviation that noise may give the result, as a share of it.
const MAX_UNCERTAINTY: f64 = 0.04;
const MAX_CANDIDATES: usize = 40;
const CURVE_STEPS: u32 = 100;
const NYQUIST: f64 = 0.5;
const MAX_BLUR_FOR_NYQUIST: f64 = 4.0;

/// What is being measured.
struct Scene<'a> {
    set: &'a FrameSet,
    region: Region,
    /// For each sample value.
    light: Vec<f32>,
    /// The least sample that counts as white. Conversions may take a level off.
    saturation: u16,
    /// The plane in which the edge is located: the grey one, or the first green.
    guide: usize,
}

/// Why an edge was not measured.
enum Flaw {
    /// The candidate is not a usable slanted edge, as a side of the chart is not. A weaker candidate may be.
    Shape(String),
    /// The edge has a usable shape, but the picture around it would give an unreliable result.
    Picture(String),
}

/// Measures the strongest edge in the region that can be measured. Frames are averaged.
pub fn mtf50(set: &FrameSet, region: Region) -> Outcome {
    let guide = set.planes().iter().position(|plane| plane.colour == Colour::Green).unwrap_or(0);
    let saturation = set.tone.white - set.tone.white / 255;
    let scene = Scene { set, region, light: set.tone.light_table(), saturation, guide };
    let (mut of_shape, mut of_picture) = (None, None);
    for candidate in find::candidates(&scene).into_iter().take(MAX_CANDIDATES) {
        // Whatever is much weaker than a spoilt edge is not the chart.
        if of_picture.as_ref().is_some_and(|&(_, strength)| candidate.strength < strength / 2.0) {
            break;
        }
        match locate(&scene, candidate.edge).and_then(|(edge, window)| measure(&scene, edge, window)) {
            Ok(reading) => return Ok(reading),
            Err(Flaw::Shape(why)) => _ = of_shape.get_or_insert((why, candidate.strength)),
            Err(Flaw::Picture(why)) => _ = of_picture.get_or_insert((why, candidate.strength)),
        }
    }
    let weighed = of_shape.into_iter().chain(of_picture.map(|(why, strength)| (why, 2.0 * strength)));
    Err(Unmeasurable(weighed.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(NO_EDGE.into(), |(why, _)| why)))
}

const NO_EDGE: &str = "there is no straight edge in the region";

/// Fits a rough edge, finds its blur, and chooses how much of its sides to use.
fn locate(scene: &Scene, rough: Edge) -> Result<(Edge, Window), Flaw> {
    let none = || Flaw::Shape(NO_EDGE.into());
    let pitch = scene.set.planes()[scene.guide].pitch as f64;
    let rough = rough.shortened(MAX_ROWS.max(20.0 * rough.blur));
    let side_of = |blur: f64| MIN_SIDE.max(SIDE_IN_BLURS * blur);
    let reach_of = |blur: f64| MIN_REACH.max(REACH_IN_BLURS * blur);
    let mut edge = rough;
    let (mut found, mut rows) = (None, Vec::new());
    for _ in 0..2 {
        let whole = Edge { from: rough.from, to: rough.to, ..edge };
        edge = whole.fitted(scene, 3.5 * edge.blur + 3.0 * pitch).ok_or_else(none)?;
        rows = edge.rows(scene, scene.guide, 1.5 * reach_of(edge.blur));
        let spread = found.insert(Spread::of(&mut rows, edge.blur).ok_or_else(none)?);
        // The sides lie beyond the blur, and the blur is measured between the sides.
        for _ in 0..4 {
            edge.blur = spread.blur(spread.sides(side_of(edge.blur), edge.blur)).ok_or_else(none)?;
        }
    }
    let (spread, blur, side) = (found.ok_or_else(none)?, edge.blur, side_of(edge.blur));
    let [before, after] = spread.sides(side, blur);
    let [near_before, near_after] = spread.sides(blur, blur);
    let step = (after - before).abs();
    // A thin line has a steep flank, but the same light on both sides.
    if step < spread.noise || step < 0.4 * (near_after - near_before).abs() {
        return Err(none());
    }
    let contrast = step / (before + after).max(step);
    // The region's border draws the fit off the middle of a slope that has no plain side, such as a grating's.
    let is_drawn_off = spread.reach() < CLEAR_BLURS * blur
        && (spread.sides(0.0, blur)[0] - before.midpoint(after)).abs() > MAX_OFF_MIDDLE * step;
    if spread.reach() < side || is_drawn_off {
        let side = side.max(spread.reach().ceil());
        return Err(Flaw::Shape(if contrast < MIN_CONTRAST {
            NO_EDGE.into()
        } else {
            format!("the region ends within {side:.0} pixels of the edge, which is too near for its blur")
        }));
    }
    check_shape(&edge, pitch).map_err(Flaw::Shape)?;
    let whole_rows = Spread::of_whole_rows(&rows, blur);
    // A fine grating also gives a small step and seems noisy, but more light or more frames would not help.
    if (contrast < MIN_CONTRAST || step < MIN_SNR * spread.noise)
        && let Some(distance) = whole_rows.as_ref().and_then(|whole| whole.obstacle(side, blur, spread.noise))
        && distance < 2.0 * side
    {
        return Err(Flaw::Picture(format!(
            "something else lies {distance:.0} pixels from the edge, as in a grating: an edge needs plain sides"
        )));
    }
    if contrast < MIN_CONTRAST {
        let (contrast, least) = (100.0 * contrast, 100.0 * MIN_CONTRAST);
        return Err(Flaw::Picture(format!(
            "the edge's contrast is {contrast:.1}%, and must be {least}% or more"
        )));
    }
    if step < MIN_SNR * spread.noise {
        let snr = step / spread.noise;
        return Err(Flaw::Picture(format!(
            "there is too much noise: the edge's step is only {snr:.1} times the noise"
        )));
    }
    let mut reach = reach_of(blur).min(spread.reach());
    // A grating's outermost flank looks like an edge as far as its shorter side goes.
    if let Some(distance) = whole_rows.ok_or_else(none)?.obstacle(side, blur, 0.0) {
        if distance < (CLEAR_BLURS * blur).max(1.5 * MIN_SIDE) {
            return Err(Flaw::Shape(format!(
                "something else lies {distance:.0} pixels from the edge, which is too near for its blur"
            )));
        }
        reach = reach.min(side.max(distance - 2.0 * blur - 1.0));
    }
    Ok((edge, Window { flat: (3.5 * blur).clamp(0.5 * reach, 0.9 * reach), reach }))
}

fn slant(edge: &Edge) -> f64 {
    let degrees = edge.slope().atan().to_degrees();
    degrees.min(90.0 - degrees)
}

/// The rows must meet the edge at every phase of a sample, or there is nothing to oversample.
fn check_shape(edge: &Edge, pitch: f64) -> Result<(), String> {
    let (slant, length) = (slant(edge), edge.length());
    let drift = edge.slope().min((1.0 - edge.slope()).abs());
    let needed = MIN_LENGTH.max(pitch / drift * edge.slope().hypot(1.0));
    if length >= MIN_LENGTH && slant.min(45.0 - slant) < MIN_SLANT {
        let near = if slant < MIN_SLANT { 0 } else { 45 };
        return Err(format!(
            "the edge's slant is {slant:.1}°, which is too near {near}°: turn the chart to about 5°"
        ));
    }
    if length < needed {
        let needed = if length < MIN_LENGTH { MIN_LENGTH } else { needed.ceil() };
        return Err(format!("the edge is too short: it has {length:.0} pixels, and needs {needed}"));
    }
    Ok(())
}

/// The plane's share in luminance, by the standard's weights.
fn weight(plane: &SamplePlane) -> f64 {
    match plane.colour {
        Colour::Grey => 1.0,
        Colour::Red => 0.213,
        Colour::Green => 0.715 / plane.pitch as f64,
        Colour::Blue => 0.072,
    }
}

fn measure(scene: &Scene, edge: Edge, window: Window) -> Result<Reading, Flaw> {
    let highest = (1.5 / edge.blur).min(1.0);
    let mut frequencies: Vec<_> =
        (0..=CURVE_STEPS).map(|at| highest * f64::from(at) / f64::from(CURVE_STEPS)).collect();
    frequencies.push(NYQUIST);
    let mut luminance = vec![[0.0; 2]; frequencies.len()];
    let (mut sides, mut spreads, mut channels) = ([0.0; 2], Vec::new(), Map::new());
    for (index, plane) in scene.set.planes().iter().enumerate() {
        let spread = Spread::of(&mut edge.rows(scene, index, window.reach), edge.blur);
        let spread = spread.ok_or_else(|| Flaw::Shape(NO_EDGE.into()))?;
        let [at_black, at_white] = [0, 1].map(|end| spread.clipped[end] > MAX_CLIPPED[end]);
        // Under a coloured light, red or blue may well be black. That hardly shows in luminance.
        if at_white || (at_black && index == scene.guide) {
            let (end, cure) = if at_white { ("white", "lower") } else { ("black", "raise") };
            return Err(Flaw::Picture(format!("the edge is clipped at {end}: {cure} the exposure")));
        }
        let (transform, own) = (spread.transform(window, &frequencies), spread.sides(window.flat, edge.blur));
        for (sum, part) in luminance.iter_mut().chain([&mut sides]).zip(transform.iter().chain([&own])) {
            *sum = [0, 1].map(|at| sum[at] + weight(plane) * part[at]);
        }
        let step = (own[1] - own[0]).abs();
        let has_an_edge = !at_black && step > (MIN_SNR * spread.noise).max(MIN_CONTRAST * (own[0] + own[1]));
        let own_mtf50 = Response::of(&frequencies, &transform).falls_to(0.5, 0).filter(|_| has_an_edge);
        channels.insert(plane.name.into(), own_mtf50.map(rounded).into());
        spreads.push((plane, spread));
    }

    let response = Response::of(&frequencies, &luminance);
    let mtf50 = response.falls_to(0.5, 0).ok_or_else(|| {
        Flaw::Picture(format!(
            "the MTF never falls to half by {highest:.2} cycles/pixel: the edge is drawn or aliased"
        ))
    })?;
    // A mosaic's planes are other pixels, with noise of their own. A colour picture's are made from the same ones.
    let scatters = spreads.iter().map(|(plane, spread)| weight(plane) * spread.scatter(window, mtf50));
    let scatter: f64 = match spreads[0].0.pitch {
        1 => scatters.sum(),
        _ => scatters.fold(0.0, f64::hypot),
    };
    // At its half, a Gaussian falls by ln 2 times the share by which the frequency rises.
    let uncertainty = scatter / luminance[0][0].abs() / std::f64::consts::LN_2;
    if uncertainty > MAX_UNCERTAINTY {
        return Err(Flaw::Picture(format!(
            "there is too much noise: the result would be uncertain by {:.0}%; average more frames",
            100.0 * uncertainty
        )));
    }

    let (peak_at, peak) = response.peak_below(mtf50);
    let (x, y) = edge.point(edge.from.midpoint(edge.to), 0.0);
    let mut details = Map::new();
    let mut note = |key: &str, value: Value| details.insert(key.into(), value);
    note("orientation", json!(if edge.is_upright { "vertical" } else { "horizontal" }));
    for (key, value) in [
        ("x", x),
        ("y", y),
        ("length", edge.length()),
        ("slant", slant(&edge)),
        ("contrast", 100.0 * (sides[1] - sides[0]).abs() / (sides[0] + sides[1])),
        ("uncertainty", 100.0 * uncertainty),
        ("overshoot", 100.0 * (peak - 1.0)),
    ] {
        note(key, rounded(value).into());
    }
    // The bins of a very blurred edge are too wide to show it.
    note("nyquist", (edge.blur <= MAX_BLUR_FOR_NYQUIST).then(|| rounded(response.at_nyquist)).into());
    note("mtf50p", response.falls_to(peak / 2.0, peak_at).map(rounded).into());
    note("channels", channels.into());
    note("curve_step", frequencies[1].into());
    note("curve", response.points.iter().map(|&(_, mtf)| rounded(mtf)).collect());
    let plot = Plot::Curve {
        x_label: "cycles/pixel",
        y_label: "MTF",
        points: response.points,
        marked: Some((mtf50, 0.5)),
    };
    Ok(Reading { value: mtf50, details, plot: Some(plot) })
}

/// The MTF against the frequency.
struct Response {
    points: Vec<(f64, f64)>,
    at_nyquist: f64,
}

impl Response {
    /// The first frequency is 0, and the last one Nyquist's.
    fn of(frequencies: &[f64], transform: &[[f64; 2]]) -> Self {
        let mtf = transform.iter().map(|[real, imaginary]| real.hypot(*imaginary) / transform[0][0].abs());
        let mut points: Vec<_> = frequencies.iter().copied().zip(mtf).collect();
        let at_nyquist = points.pop().map_or(0.0, |(_, mtf)| mtf);
        Self { points, at_nyquist }
    }

    /// The first frequency, from one of the points on, at which it falls to `level`.
    fn falls_to(&self, level: f64, from: usize) -> Option<f64> {
        let pair = self.points[from..].windows(2).find(|pair| pair[1].1 <= level)?;
        let ((before, above), (after, below)) = (pair[0], pair[1]);
        Some(before + (after - before) * (above - level) / (above - below))
    }

    /// Which point is the highest below a frequency, and its MTF.
    fn peak_below(&self, frequency: f64) -> (usize, f64) {
        let mtfs = self.points.iter().take_while(|(at, _)| *at < frequency).map(|&(_, mtf)| mtf);
        mtfs.enumerate().fold((0, 1.0), |peak, point| if point.1 > peak.1 { point } else { peak })
    }
}

fn rounded(value: f64) -> f64 {
    (value * 1e5).round() / 1e5
}

/// `None` without a value.
fn quantile(values: impl Iterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<_> = values.filter(|value| value.is_finite()).collect();
    let at = (share * values.len().checked_sub(1)? as f64) as usize;
    Some(*values.select_nth_unstable_by(at, f64::total_cmp).1)
}
