//! Names what has happened between two views.

use super::change::{Aspect, Change, chroma, colourfulness, distance, log_ratio, unexplained};
use super::scene::{REVERSAL_GAIN, SAME_CONTENT, Variation};
use super::view::View;
use crate::capture::Outage;

/// Caps the strength of a changed [`Aspect`], so that a move, a mirror, a test pattern or a new size always ranks higher.
const MAX_STRENGTH: f32 = 10.0;

/// What a flipped bit can do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    Size,
    Format,
    TestPattern,
    /// The columns, the rows, or both are in reverse.
    Reversed([bool; 2]),
    More(Aspect),
    Less(Aspect),
    Outage(Outage),
}

impl Effect {
    pub fn words(self) -> &'static str {
        use Aspect::*;
        match self {
            Self::Size => "another size",
            Self::Format => "another format",
            Self::TestPattern => "test pattern",
            Self::Reversed([true, true]) => "mirrored and flipped",
            Self::Reversed([true, false]) => "mirrored",
            Self::Reversed([false, _]) => "flipped",
            Self::More(Brightness) => "brighter",
            Self::Less(Brightness) => "darker",
            Self::More(Contrast) => "more contrast",
            Self::Less(Contrast) => "less contrast",
            Self::More(Noise) => "noisier",
            Self::Less(Noise) => "less noisy",
            Self::More(Sharpness) => "sharper",
            Self::Less(Sharpness) => "softer",
            Self::More(Red | Blue | Saturation | Colours) | Self::Less(Red | Blue | Saturation | Colours) => {
                "colour shift"
            }
            Self::More(Rate) | Self::Less(Rate) => "another rate",
            Self::More(Right | Down) | Self::Less(Right | Down) => "moved",
            Self::More(Content) | Self::Less(Content) => "changed",
            Self::Outage(outage) => outage.words(),
        }
    }
}

/// An effect, with its size.
#[derive(Clone, Debug)]
pub struct Observation {
    pub effect: Effect,
    /// Ranks the effects of one bit, of which the strongest is reported, and ranks the bits in the report.
    pub strength: f32,
    /// How much, in words. It may be empty.
    pub detail: String,
}

impl Observation {
    fn new(effect: Effect, strength: f32, detail: impl Into<String>) -> Self {
        Self { effect, strength, detail: detail.into() }
    }

    /// It ranks last, since it says least about what the bit is for.
    pub fn of_outage(outage: Outage) -> Self {
        Self::new(Effect::Outage(outage), 0.0, "")
    }
}

/// All that sets `to` apart from `from` by more than the scene does by itself.
pub fn observe(from: &View, to: &View, variation: &Variation) -> Vec<Observation> {
    if from.size != to.size {
        return vec![Observation::new(
            Effect::Size,
            3.0 * MAX_STRENGTH,
            format!("{} to {}", from.size, to.size),
        )];
    }
    if from.format != to.format {
        return vec![Observation::new(Effect::Format, 3.0 * MAX_STRENGTH, &to.format)];
    }
    let pattern = test_pattern(from, to).or_else(|| test_pattern(to, from).map(|_| "it goes away"));
    let pattern = pattern.map(|detail| Observation::new(Effect::TestPattern, 6.0 * MAX_STRENGTH, detail));
    let change = Change::between(from, to);
    let aspects =
        Aspect::ALL.into_iter().filter(|&aspect| change[aspect].abs() > variation.threshold(aspect));
    let aspects = aspects.filter_map(|aspect| {
        let effect = if change[aspect] > 0.0 { Effect::More(aspect) } else { Effect::Less(aspect) };
        Some(Observation::new(
            effect,
            strength(aspect, &change, from, to)?,
            detail(aspect, &change, from, to),
        ))
    });
    reversal(from, to).into_iter().chain(pattern).chain(aspects).collect()
}

fn reversal(from: &View, to: &View) -> Option<Observation> {
    if from.is_flat() || to.is_flat() {
        return None;
    }
    let misfit = |axes| unexplained(&from.luma, &to.reversed(&to.luma, axes));
    // In a scene that is nearly symmetrical one way, turning it both ways fits as well as the other way alone.
    let ways = [([true, false], 1.0), ([false, true], 1.0), ([true, true], 2.0)];
    let ways = ways.into_iter().map(|(axes, handicap)| (axes, handicap * misfit(axes)));
    let (axes, _) = ways.min_by(|one, other| one.1.total_cmp(&other.1))?;
    let in_place = misfit([false; 2]);
    if in_place < SAME_CONTENT || misfit(axes) > REVERSAL_GAIN * in_place {
        return None;
    }
    let detail = if changes_bayer_order(from, to, axes) { "the Bayer order changes too" } else { "" };
    Some(Observation::new(Effect::Reversed(axes), 5.0 * MAX_STRENGTH, detail))
}

/// Whether `to` has the colours of a mosaic that is read backwards, and still taken to be in its old order.
fn changes_bayer_order(from: &View, to: &View, axes: [bool; 2]) -> bool {
    let misread = |&[red, green, blue]: &[f32; 3]| match axes {
        [true, true] => [blue, green, red],
        _ => [green, (red + blue) / 2.0, green],
    };
    let expected = View { colours: from.colours.iter().map(misread).collect(), ..from.clone() };
    let seen = to.reversed(&chroma(to), axes);
    from.is_mosaic && distance(&chroma(&expected), &seen) < 0.5 * distance(&chroma(from), &seen)
}

/// What kind of pattern has taken the scene's place, if `view` shows something that no lens gave.
fn test_pattern(scene: &View, view: &View) -> Option<&'static str> {
    let is_noiseless = scene.noise > 0.05 && view.high_noise < 0.05 * scene.noise;
    if view.noise > (5.0 * scene.noise).max(20.0) && view.spread() < 0.5 * view.noise {
        Some("random samples")
    } else if view.is_flat() {
        // Clipping takes the noise away too.
        let is_clipped = view.is_white() || !view.is_linear && view.mean() < 24.0;
        (is_noiseless && !is_clipped && !scene.is_flat()).then_some("one even colour")
    } else if unexplained(&scene.luma, &view.luma) < 0.5 {
        None
    } else if view.is_bars() && !scene.is_bars() {
        Some("bars or a ramp")
    } else {
        (is_noiseless && view.spread() > 10.0).then_some("a still picture without noise")
    }
}

/// Weights the aspects so that a cause outranks its consequence: more gain is "brighter", not "noisier". Returns `None` for a
/// mere consequence.
fn strength(aspect: Aspect, change: &Change, from: &View, to: &View) -> Option<f32> {
    let size = change[aspect].abs();
    let beside_brightness =
        |weight: f32| Some(weight * size).filter(|&own| own > change[Aspect::Brightness].abs() / 2.0);
    let strength = match aspect {
        Aspect::Right | Aspect::Down => return Some(2.0 * MAX_STRENGTH + size.min(1000.0) / 1000.0),
        Aspect::Brightness => size,
        // In a picture that is nearly all green, more light tints it almost as much.
        Aspect::Red | Aspect::Blue => 0.75 * size,
        Aspect::Rate => 2.0 * size,
        // Raw samples have no tone curve. There, a change of contrast is only a gain above an unknown black level.
        Aspect::Contrast => {
            let level = log_ratio(from.mean(), to.mean(), 0.2).abs();
            (!from.is_linear && level < 0.25 && size > 1.5 * level).then_some(size)?
        }
        // In a grey scene any tint is a huge ratio, so it counts by how far the colours have moved.
        Aspect::Saturation => {
            beside_brightness((colourfulness(&chroma(to)) - colourfulness(&chroma(from))).abs() * 0.6 / size)?
        }
        Aspect::Colours | Aspect::Content => beside_brightness(0.5)?,
        Aspect::Sharpness => beside_brightness(0.9)?,
        Aspect::Noise => beside_brightness(0.3)?,
    };
    Some(strength.min(MAX_STRENGTH))
}

fn detail(aspect: Aspect, change: &Change, from: &View, to: &View) -> String {
    let percent = |aspect: Aspect| {
        let percent = 100.0 * change[aspect].exp_m1();
        // Adding 0 makes -0 plain.
        if percent.abs() < 10.0 {
            format!("{:+.1}%", (10.0 * percent).round() / 10.0 + 0.0)
        } else {
            format!("{percent:+.0}%")
        }
    };
    match aspect {
        Aspect::Brightness | Aspect::Contrast | Aspect::Noise | Aspect::Sharpness => percent(aspect),
        Aspect::Red | Aspect::Blue => format!("red {}, blue {}", percent(Aspect::Red), percent(Aspect::Blue)),
        Aspect::Saturation => format!("saturation {}", percent(aspect)),
        Aspect::Colours => "other hues".into(),
        Aspect::Content => "in a way that has no name here".into(),
        Aspect::Rate => {
            let [from, to] = [from, to].map(|view| view.period.map_or(f32::NAN, f32::recip));
            format!("{from:.1} to {to:.1} frames/s")
        }
        Aspect::Right | Aspect::Down => {
            let ways = [(Aspect::Right, ["left", "right"]), (Aspect::Down, ["up", "down"])];
            let moves = ways.into_iter().filter(|&(way, _)| change[way] != 0.0);
            let moves = moves.map(|(way, words)| {
                format!("{} px {}", change[way].abs(), words[usize::from(change[way] > 0.0)])
            });
            moves.collect::<Vec<_>>().join(", ")
        }
    }
}
