//! Turns samples into levels on which one margin suits every brightness.

use crate::measure::even_field::Field;
use crate::measure::grid::{higher, quantile};
use crate::measure::{FrameSet, Region, SamplePlane};

/// How many levels a defect must stand out by. At 8 bits, the centre of a Siemens star can stand out by 50.
pub const MARGIN: i16 = 64;
/// Every level is below this, and none is negative.
pub const LEVELS: usize = 2048;

/// On an even field, the margin is this factor of the light…
const LIT_FACTOR: f64 = 1.3;
/// …but no less than this part of the range from black to white.
const DARK_SHARE: f64 = 0.03;
/// Samples of 16 bits often hold only 12. So beyond that range, the margin in the dark grows only as the noise demands.
const TRUSTED_RANGE: f64 = 4095.0;
/// In median differences between neighbours, each of which is about one sigma.
const NOISE_MARGIN: f64 = 20.0;
/// Noise would cross the narrow margin, unless this share of neighbours differ by no more than this many levels.
const NOISY_SHARE: f32 = 0.95;
const MAX_NOISY_STEP: f32 = 36.0;
/// In 8-bit levels. At mid-grey it is about an eighth of the light.
const SRGB_LINE_MARGIN: i16 = 8;
/// A line must stand out along this part of its length. Anything shorter may belong to the scene.
const LINE_PARTS: usize = 3;
/// A scene has more that is faint, so there a faint line must be longer.
const FAINT_LINE_PARTS: usize = 2;
/// Leaves room for samples below black.
const BLACK_LEVEL: f64 = 512.0;
/// Linear samples of a scene are judged as a viewer would see them.
const GAMMA: f64 = 2.2;

pub struct Scale {
    /// The level of each sample value up to white.
    levels: Vec<i16>,
    /// The samples are linear, and show an even field or darkness. With no detail to be mistaken, the margin is narrow.
    pub is_even: bool,
    /// On an even field a line shows at a smaller step than a pixel does.
    pub line_rule: LineRule,
    /// Finds further lines in a scene.
    pub faint_line_rule: Option<LineRule>,
}

/// A row or column is a line if one in `parts` of its pixels stands out by `margin` levels.
#[derive(Clone, Copy)]
pub struct LineRule {
    pub margin: i16,
    pub parts: usize,
}

impl Scale {
    pub fn of(set: &FrameSet, region: Region) -> Self {
        let white = set.tone.white;
        let tabulate = |is_even, level: &dyn Fn(f64) -> f64| {
            let levels =
                (0..=white).map(|sample| (level(sample.into()) + 0.5).clamp(0.0, (LEVELS - 1) as f64) as i16);
            let line_rule = LineRule { margin: if is_even { MARGIN / 3 } else { MARGIN }, parts: LINE_PARTS };
            Self { levels: levels.collect(), is_even, line_rule, faint_line_rule: None }
        };
        if !set.tone.is_linear {
            let step = (f64::from(white) + 1.0) / 256.0;
            return tabulate(false, &|sample| (sample / step).floor());
        }
        let black = set.tone.black_level.unwrap_or(0.0);
        let range = f64::from(white) - black;
        let mut dark_margin = DARK_SHARE * range;
        if range > TRUSTED_RANGE {
            dark_margin = (NOISE_MARGIN * f64::from(step(&set.planes()[0], 0.5, f32::from)))
                .clamp(DARK_SHARE * TRUSTED_RANGE, dark_margin);
        }
        let wide = || tabulate(false, &|sample| 255.0 * (sample / f64::from(white)).powf(1.0 / GAMMA));
        if !is_even(set, region, (dark_margin / range) as f32) {
            return wide();
        }
        // A straight line from black, which goes on as a logarithm from where their slopes are equal.
        let knee = dark_margin / LIT_FACTOR.ln();
        let narrow = tabulate(true, &|sample| {
            let knees = (sample - black) / knee;
            let curve = if knees < 1.0 { knees } else { 1.0 + knees.ln() };
            BLACK_LEVEL + f64::from(MARGIN) / LIT_FACTOR.ln() * curve
        });
        let level = |sample: u16| f32::from(narrow.level(sample.into()));
        let is_quiet = set.planes().iter().all(|plane| step(plane, NOISY_SHARE, level) <= MAX_NOISY_STEP);
        if is_quiet { narrow } else { wide() }
    }

    /// For lines alone, a picture in sRGB has a narrow margin too. Its count of pixels must stay as it was released.
    pub fn for_lines(set: &FrameSet, region: Region) -> Self {
        let mut scale = Self::of(set, region);
        if set.tone.is_linear {
            return scale;
        }
        if is_even(set, region, DARK_SHARE as f32) {
            scale.line_rule.margin = SRGB_LINE_MARGIN;
        } else {
            scale.faint_line_rule = Some(LineRule { margin: SRGB_LINE_MARGIN, parts: FAINT_LINE_PARTS });
        }
        scale
    }

    pub fn is_narrow(&self) -> bool {
        self.line_rule.margin < MARGIN
    }

    fn level(&self, sample: usize) -> i16 {
        self.levels[sample.min(self.levels.len() - 1)]
    }

    /// The levels of one plane, or of the luma of red, green and blue.
    pub fn levels(&self, planes: &[SamplePlane]) -> Vec<i16> {
        let [red, green, blue] = planes else {
            return planes[0].samples.iter().map(|&sample| self.level(sample.into())).collect();
        };
        let pixels = red.samples.iter().zip(&green.samples).zip(&blue.samples);
        let luma = |red, green, blue| {
            (299 * u32::from(red) + 587 * u32::from(green) + 114 * u32::from(blue) + 500) / 1000
        };
        pixels.map(|((&red, &green), &blue)| self.level(luma(red, green, blue) as usize)).collect()
    }
}

/// Light below `floor` can hold no detail that stands out. A region too small to tell goes by the whole picture.
fn is_even(set: &FrameSet, region: Region, floor: f32) -> bool {
    let field = Field::coarse(set, region).or_else(|_| Field::coarse(set, Region::whole(set.size)));
    field.is_ok_and(|field| field.surface(&field.light().map(|light| higher(light, floor))).is_even())
}

/// The difference between neighbours' values that `share` of them stay below, from a part of them.
fn step(plane: &SamplePlane, share: f32, value: impl Fn(u16) -> f32) -> f32 {
    let pairs = plane.samples.windows(2).step_by(plane.samples.len() / 5000 + 1);
    let steps: Vec<_> = pairs.map(|pair| (value(pair[0]) - value(pair[1])).abs()).collect();
    if steps.is_empty() { 0.0 } else { quantile(steps, share) }
}
