//! Reads the picture's own samples within a rectangle of the chart.

use super::cie::Rgb;
use super::grid::Placement;
use crate::measure::{Colour, FrameSet, Region, SamplePlane};

/// From this share of white a sample counts as clipped: sensors and JPEG both stop a little short.
const NEAR_WHITE: f64 = 0.99;

/// A plane's place in an `Rgb`.
pub fn channel_of(plane: &SamplePlane) -> usize {
    match plane.colour {
        Colour::Red => 0,
        Colour::Green | Colour::Grey => 1,
        Colour::Blue => 2,
    }
}

/// A rectangle of the chart.
#[derive(Clone, Copy)]
pub struct Window {
    pub centre: [f64; 2],
    /// Half its width and height.
    pub reach: [f64; 2],
}

impl Window {
    pub fn square(centre: [f64; 2], reach: f64) -> Self {
        Self { centre, reach: [reach; 2] }
    }

    /// The point at `offset`, which goes from -1 to 1 each way.
    pub fn point(self, offset: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.centre[axis] + offset[axis] * self.reach[axis])
    }

    pub fn outline(self, placement: &Placement) -> [[f64; 2]; 4] {
        [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|corner| placement.pixel(self.point(corner)))
    }
}

/// The offsets of `side` by `side` evenly spread points in a window.
pub fn spread(side: usize) -> impl Iterator<Item = [f64; 2]> {
    (0..side * side).map(move |at| [at % side, at / side].map(|at| (2 * at + 1) as f64 / side as f64 - 1.0))
}

/// Means over a window, by channel.
#[derive(Clone, Copy, Default)]
pub struct Means {
    pub samples: [f64; 3],
    pub light: Rgb,
    /// The shares of samples that are clipped.
    pub at_black: [f64; 3],
    pub at_white: [f64; 3],
}

impl Means {
    /// The light on a scale like the eye's.
    pub fn brightness(&self) -> [f64; 3] {
        self.light.map(|light| light.max(0.0).sqrt())
    }
}

pub struct Sampler<'a> {
    pub set: &'a FrameSet,
    pub region: Region,
    light: Vec<f32>,
}

impl<'a> Sampler<'a> {
    pub fn new(set: &'a FrameSet, region: Region) -> Self {
        Self { set, region, light: set.tone.light_table() }
    }

    /// Whether a point is within both the region and the picture.
    pub fn sees(&self, [x, y]: [f64; 2]) -> bool {
        let (Region { left, top, size }, picture) = (self.region, self.set.size);
        (left as f64..=(left + size.width).min(picture.width) as f64).contains(&x)
            && (top as f64..=(top + size.height).min(picture.height) as f64).contains(&y)
    }

    /// Averages the samples nearest to `side` by `side` points, in the first `frames` frames.
    pub fn means(&self, placement: &Placement, window: Window, side: usize, frames: usize) -> Means {
        let points: Vec<_> = spread(side).map(|offset| placement.pixel(window.point(offset))).collect();
        let near_white = (NEAR_WHITE * f64::from(self.set.tone.white)).ceil() as u16;
        let (mut sums, mut counts) = (Means::default(), [0.0; 3]);
        for (index, plane) in self.set.planes().iter().enumerate() {
            let channel = channel_of(plane);
            let places: Vec<_> = points.iter().map(|&point| nearest_sample(plane, point)).collect();
            for planes in self.set.frames.iter().take(frames) {
                let (mut samples, mut light, mut at_black, mut at_white) = (0_u32, 0.0, 0_u32, 0_u32);
                for &place in &places {
                    let sample = planes[index].samples[place];
                    samples += u32::from(sample);
                    light += f64::from(self.light[usize::from(sample)]);
                    at_black += u32::from(sample == 0);
                    at_white += u32::from(sample >= near_white);
                }
                sums.samples[channel] += f64::from(samples);
                sums.light[channel] += light;
                sums.at_black[channel] += f64::from(at_black);
                sums.at_white[channel] += f64::from(at_white);
                counts[channel] += places.len() as f64;
            }
        }
        let [samples, light, at_black, at_white] = [sums.samples, sums.light, sums.at_black, sums.at_white]
            .map(|sums| [0, 1, 2].map(|channel| sums[channel] / counts[channel]));
        Means { samples, light, at_black, at_white }
    }

    /// Each channel's mean light in a small window of the first frame. The brightest and the darkest quarter of the
    /// samples are left out, so that a defective pixel does not change the result.
    pub fn typical_light(&self, placement: &Placement, window: Window) -> Rgb {
        let points: Vec<_> = spread(6).map(|offset| placement.pixel(window.point(offset))).collect();
        let mut lights: [Vec<f32>; 3] = Default::default();
        for plane in self.set.planes() {
            let light_at = |&point| self.light[usize::from(plane.samples[nearest_sample(plane, point)])];
            lights[channel_of(plane)].extend(points.iter().map(light_at));
        }
        lights.map(|mut lights| {
            lights.sort_unstable_by(f32::total_cmp);
            let middle = &lights[lights.len() / 4..lights.len() - lights.len() / 4];
            f64::from(middle.iter().sum::<f32>()) / middle.len() as f64
        })
    }
}

/// The index of the sample that lies nearest to a point of the picture.
fn nearest_sample(plane: &SamplePlane, [x, y]: [f64; 2]) -> usize {
    let nearest = |pixel: f64, origin: usize, length: usize| {
        (((pixel - 0.5 - origin as f64) / plane.pitch as f64 + 0.5) as usize).min(length - 1)
    };
    let (width, height) = (plane.size.width, plane.size.height);
    nearest(y, plane.origin.1, height) * width + nearest(x, plane.origin.0, width)
}
