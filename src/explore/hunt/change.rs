//! The ways in which two views of the same size differ, each as a number.

use std::ops::Index;

use super::view::{View, is_clipped, mean, variance};

/// The tone curve that [`unexplained`] fits has so many steps.
const TONE_STEPS: usize = 32;

/// One way in which two views can differ. Most are the natural logarithm of a ratio.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aspect {
    Brightness,
    /// The ratio of red to green. `Blue` is likewise.
    Red,
    Blue,
    Saturation,
    /// How far the blocks' colours have moved, whichever way.
    Colours,
    Contrast,
    Noise,
    Sharpness,
    Rate,
    /// In pixels.
    Right,
    Down,
    /// The share of the picture that is not the same scene.
    Content,
}

impl Aspect {
    pub const ALL: [Self; 12] = {
        use Aspect::*;
        [Brightness, Red, Blue, Saturation, Colours, Contrast, Noise, Sharpness, Rate, Right, Down, Content]
    };

    /// The smallest change that is reported, even in a perfectly steady scene.
    pub fn floor(self) -> f32 {
        match self {
            Self::Brightness | Self::Red | Self::Blue => 0.005,
            Self::Saturation | Self::Contrast | Self::Rate => 0.02,
            Self::Colours | Self::Sharpness | Self::Content => 0.03,
            Self::Noise => 0.1,
            Self::Right | Self::Down => 0.5,
        }
    }
}

/// By how much each [`Aspect`] has changed.
#[derive(Clone, Copy)]
pub struct Change(pub [f32; Aspect::ALL.len()]);

impl Index<Aspect> for Change {
    type Output = f32;

    fn index(&self, which: Aspect) -> &f32 {
        &self.0[which as usize]
    }
}

impl Change {
    pub fn between(from: &View, to: &View) -> Self {
        let has_scene = !from.is_flat() && !to.is_flat();
        let is_lit = |&at: &usize| [from, to].iter().any(|view| !is_clipped(view.luma[at], view.is_linear));
        let lit: Vec<_> = (0..from.luma.len()).filter(is_lit).collect();
        let typical = |change: &dyn Fn(usize) -> f32| middle_mean(lit.iter().map(|&at| change(at)).collect());
        let (old, new) = (chroma(from), chroma(to));
        let sharpness = |view: &View| (view.edges.max(0.0) / variance(&view.luma)).sqrt();
        let pitch = if from.is_mosaic { 2.0 } else { 1.0 };
        Self(Aspect::ALL.map(|which| match which {
            // If the picture went from black to white, every block is clipped, so the means are compared.
            Aspect::Brightness if lit.is_empty() => log_ratio(from.mean(), to.mean(), 0.2),
            Aspect::Brightness => typical(&|at| log_ratio(from.luma[at], to.luma[at], 0.2)),
            Aspect::Red => typical(&|at| new[at][0] - old[at][0]),
            Aspect::Blue => typical(&|at| new[at][1] - old[at][1]),
            Aspect::Saturation => log_ratio(colourfulness(&old), colourfulness(&new), 0.05),
            Aspect::Colours => distance(&old, &new),
            Aspect::Noise => log_ratio(from.noise, to.noise, 0.05),
            Aspect::Rate => from.period.zip(to.period).map_or(0.0, |(from, to)| log_ratio(to, from, 1e-6)),
            _ if !has_scene => 0.0,
            Aspect::Contrast => log_ratio(from.spread(), to.spread(), 0.1),
            Aspect::Sharpness => log_ratio(sharpness(from), sharpness(to), 0.01),
            Aspect::Right => pitch * shift(&from.profiles[0], &to.profiles[0]),
            Aspect::Down => pitch * shift(&from.profiles[1], &to.profiles[1]),
            Aspect::Content => unexplained(&from.luma, &to.luma),
        }))
    }
}

/// `margin` keeps the ratio of two values near 0 from being all noise.
pub fn log_ratio(from: f32, to: f32, margin: f32) -> f32 {
    ((to.max(0.0) + margin) / (from.max(0.0) + margin)).ln()
}

/// The interquartile mean. Something that moves in a few blocks does not affect it.
fn middle_mean(mut values: Vec<f32>) -> f32 {
    values.sort_unstable_by(f32::total_cmp);
    mean(&values[values.len() / 4..values.len() - values.len() / 4])
}

/// Each block's red and blue against its green. More light leaves them as they are.
pub fn chroma(view: &View) -> Vec<[f32; 2]> {
    let margin = 0.05 * view.mean().max(0.0) + 0.2;
    view.colours
        .iter()
        .map(|&[red, green, blue]| [red, blue].map(|to| log_ratio(green, to, margin)))
        .collect()
}

pub fn colourfulness(chroma: &[[f32; 2]]) -> f32 {
    distance(chroma, &vec![[0.0; 2]; chroma.len()])
}

/// The root mean square of the blocks' distances.
pub fn distance(one: &[[f32; 2]], other: &[[f32; 2]]) -> f32 {
    let square =
        |(one, other): (&[f32; 2], &[f32; 2])| (one[0] - other[0]).powi(2) + (one[1] - other[1]).powi(2);
    mean(&one.iter().zip(other).map(square).collect::<Vec<_>>()).sqrt()
}

/// The share of the variance of `to` that no rising tone curve makes of `from`: 0 for the same scene, however it is
/// exposed or clipped, and near 1 for another.
pub fn unexplained(from: &[f32], to: &[f32]) -> f32 {
    let tones: Vec<_> = from.iter().map(|level| level.max(0.0).sqrt()).collect();
    let (low, high) =
        tones.iter().fold((f32::MAX, 0.0_f32), |(low, high), &tone| (low.min(tone), high.max(tone)));
    let centre = mean(to);
    let mut steps = [(0.0_f32, 0.0_f32); TONE_STEPS];
    for (tone, level) in tones.iter().zip(to) {
        let step = (tone - low) / (high - low + 1e-6) * TONE_STEPS as f32;
        let (sum, count) = &mut steps[(step as usize).min(TONE_STEPS - 1)];
        (*sum, *count) = (*sum + level - centre, *count + 1.0);
    }
    // Isotonic regression: a step that lies below the one before it is pooled with that.
    let mut pools: Vec<(f32, f32)> = Vec::new();
    for (mut sum, mut count) in steps.into_iter().filter(|&(_, count)| count > 0.0) {
        while let Some(last) = pools.pop_if(|last| last.0 / last.1 > sum / count) {
            (sum, count) = (sum + last.0, count + last.1);
        }
        pools.push((sum, count));
    }
    let explained: f32 = pools.iter().map(|(sum, count)| sum * sum / count).sum();
    (1.0 - explained / (variance(to) * to.len() as f32).max(1e-6)).clamp(0.0, 1.0)
}

/// How far the edges in a row or column profile have shifted. It is 0 unless a shift fits far better than none.
fn shift(from: &[f32], to: &[f32]) -> f32 {
    let [from, to] =
        [from, to].map(|levels| levels.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>());
    let misfit = |shift: isize| {
        let (from, to) = (&from[(-shift).max(0) as usize..], &to[shift.max(0) as usize..]);
        let [both, own, other] = from.iter().zip(to).fold([0.0_f32; 3], |[both, own, other], (from, to)| {
            [both + from * to, own + from * from, other + to * to]
        });
        1.0 - both / (own * other).sqrt().max(1e-9)
    };
    let (reach, in_place) = (from.len() as isize / 3, misfit(0));
    if in_place < 0.01 {
        return 0.0;
    }
    let best =
        (-reach..=reach).map(|shift| (shift, misfit(shift))).min_by(|one, other| one.1.total_cmp(&other.1));
    best.filter(|&(_, misfit)| misfit < (in_place / 3.0).min(0.3)).map_or(0.0, |(shift, _)| shift as f32)
}
