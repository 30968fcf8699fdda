//! The targets of a module line: a dark cap, an even field, slanted edges and the 24-patch colour chart.
//!
//! Each is rectangles on an even ground. A Gaussian blur of a rectangle has a closed form, so a target is drawn
//! with exactly the blur that a lens has at each pixel. `docs/reference/simulated-line.md` lists the places.

use std::f32::consts::SQRT_2;

use image::{Rgb, RgbImage};

use super::GAMMA;

/// Linear sRGB, in which white is 1.
type Light = [f32; 3];

/// The even field's level in an 8-bit picture.
const CARD: u8 = 128;
/// The blur of a target in an 8-bit picture, in pixels. It stands for the pixel's area.
const PIXEL_BLUR: f32 = 0.6;
/// Beyond so many standard deviations, a blur moves no light.
const BLUR_REACH: f32 = 4.0;

const EDGE_GROUND: f32 = 0.8;
const EDGE_CONTRAST: f32 = 4.0;
const EDGE_DEGREES: f32 = 5.0;
/// As fractions of the width and the height.
const EDGE_CENTRES: [[f32; 2]; 5] = [[0.5, 0.5], [0.2, 0.2], [0.8, 0.2], [0.2, 0.8], [0.8, 0.8]];
const EDGE_HALF_SIZE: [f32; 2] = [0.1, 0.13];

const CHART_GROUND: f32 = 0.18;
const CHART_FRAME: f32 = 0.02;
/// How many patches would fit across and down the picture.
const CHART_ROOM: [f32; 2] = [10.0, 7.5];
const PATCH_SHARE: f32 = 0.84;

/// X-Rite's L*, a* and b* under D50 for charts made since November 2014, as the colour-science package lists them.
#[rustfmt::skip]
const PATCHES: [[f32; 3]; 24] = [
    [37.54, 14.37, 14.92], [64.66, 19.27, 17.5], [49.32, -3.82, -22.54],
    [43.46, -12.74, 22.72], [54.94, 9.61, -24.79], [70.48, -32.26, -0.37],
    [62.73, 35.83, 56.5], [39.43, 10.75, -45.17], [50.57, 48.64, 16.67],
    [30.1, 22.54, -20.87], [71.77, -24.13, 58.19], [71.51, 18.24, 67.37],
    [28.37, 15.42, -49.8], [54.38, -39.72, 32.27], [42.43, 51.05, 28.62],
    [81.8, 2.67, 80.41], [50.63, 51.28, -14.12], [49.57, -29.71, -28.32],
    [95.19, -1.03, 2.93], [81.29, -0.57, 0.44], [66.89, -0.75, -0.06],
    [50.76, -0.13, 0.14], [35.63, -0.46, -0.48], [20.64, 0.07, -0.46],
];
const D50: [f32; 3] = [0.96422, 1.0, 0.82521];
/// From XYZ under D50, with Bradford's adaptation.
const XYZ_TO_SRGB: [[f32; 3]; 3] =
    [[3.133856, -1.616867, -0.490615], [-0.978768, 1.916142, 0.033454], [0.071945, -0.228991, 1.405243]];

/// What a station puts before a camera.
#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    Dark,
    Flat,
    Edges,
    Colours,
}

/// In pixels. It adds `step` to what lies under it.
struct Rectangle {
    centre: [f32; 2],
    half_size: [f32; 2],
    radians: f32,
    step: Light,
}

impl Target {
    pub const ALL: [Self; 4] = [Self::Dark, Self::Flat, Self::Edges, Self::Colours];

    pub fn name(self) -> &'static str {
        match self {
            Self::Dark => "dark",
            Self::Flat => "flat",
            Self::Edges => "edges",
            Self::Colours => "colours",
        }
    }

    /// The light at each pixel, row by row. `blur` gives a Gaussian's standard deviation at a place, in pixels, and
    /// `seen` what the pixel in a column and row makes of a colour. That must be linear.
    pub fn draw(
        self,
        [width, height]: [usize; 2],
        blur: impl Fn([f32; 2]) -> f32,
        seen: impl Fn([usize; 2], Light) -> f32,
    ) -> Vec<f32> {
        let size = [width as f32, height as f32];
        let mut light = vec![self.ground(); width * height];
        // No lens here is softer anywhere than in a corner.
        let softest =
            [[0.0, 0.0], [size[0], 0.0], [0.0, size[1]], size].map(&blur).into_iter().fold(0.0, f32::max);
        for Rectangle { centre, half_size, radians, step } in self.rectangles(size) {
            let (sine, cosine) = radians.sin_cos();
            let [columns, rows] = [0, 1].map(|axis| {
                let reach = half_size[axis] + half_size[1 - axis] * sine + softest * BLUR_REACH;
                (centre[axis] - reach) as usize..(centre[axis] + reach).ceil().min(size[axis]) as usize
            });
            for y in rows {
                for x in columns.clone() {
                    let place = [x as f32 + 0.5, y as f32 + 0.5];
                    let (right, down, sigma) = (place[0] - centre[0], place[1] - centre[1], blur(place));
                    let across = blurred_bar(right * cosine + down * sine, half_size[0], sigma);
                    let along = blurred_bar(down * cosine - right * sine, half_size[1], sigma);
                    light[y * width + x] += across * along * seen([x, y], step);
                }
            }
        }
        light
    }

    /// As an sRGB picture, for the cameras that work in 8 bits.
    pub fn picture(self, (width, height): (u32, u32)) -> RgbImage {
        if self == Self::Flat {
            return RgbImage::from_pixel(width, height, Rgb([CARD; 3]));
        }
        let size = [width as usize, height as usize];
        let planes = [0, 1, 2].map(|channel| self.draw(size, |_| PIXEL_BLUR, |_, light| light[channel]));
        RgbImage::from_fn(width, height, |x, y| {
            Rgb(planes.each_ref().map(|plane| srgb_level(plane[(y * width + x) as usize])))
        })
    }

    /// Every ground is grey.
    fn ground(self) -> f32 {
        match self {
            Self::Dark => 0.0,
            Self::Flat => (f32::from(CARD) / 255.0).powf(GAMMA),
            Self::Edges => EDGE_GROUND,
            Self::Colours => CHART_GROUND,
        }
    }

    fn rectangles(self, [width, height]: [f32; 2]) -> Vec<Rectangle> {
        match self {
            Self::Dark | Self::Flat => Vec::new(),
            Self::Edges => Vec::from(EDGE_CENTRES.map(|[x, y]| Rectangle {
                centre: [x * width, y * height],
                half_size: [EDGE_HALF_SIZE[0] * width, EDGE_HALF_SIZE[1] * height],
                radians: EDGE_DEGREES.to_radians(),
                step: [EDGE_GROUND / EDGE_CONTRAST - EDGE_GROUND; 3],
            })),
            Self::Colours => {
                let pitch = (width / CHART_ROOM[0]).min(height / CHART_ROOM[1]);
                let upright = |[right, down]: [f32; 2], half_size: [f32; 2], step| Rectangle {
                    centre: [width / 2.0 + right * pitch, height / 2.0 + down * pitch],
                    half_size: half_size.map(|patches| patches * pitch),
                    radians: 0.0,
                    step,
                };
                let frame = upright([0.0; 2], [3.2, 2.2], [CHART_FRAME - CHART_GROUND; 3]);
                let patches = PATCHES.iter().enumerate().map(|(index, &lab)| {
                    let place = [(index % 6) as f32 - 2.5, (index / 6) as f32 - 1.5];
                    upright(place, [PATCH_SHARE / 2.0; 2], light_of(lab).map(|light| light - CHART_FRAME))
                });
                [frame].into_iter().chain(patches).collect()
            }
        }
    }
}

/// How much of a bar's light is left at `distance` from its middle.
fn blurred_bar(distance: f32, half_width: f32, sigma: f32) -> f32 {
    let distance = distance.abs();
    normal_tail((distance - half_width) / sigma) - normal_tail((distance + half_width) / sigma)
}

/// The share of a normal distribution above `z`, by formula 7.1.26 of Abramowitz and Stegun.
fn normal_tail(z: f32) -> f32 {
    let x = z.abs() / SQRT_2;
    let tail = if z.abs() > BLUR_REACH {
        0.0
    } else {
        let t = 1.0 / (1.0 + 0.327_591_1 * x);
        let series =
            t * (0.254_829_6 + t * (-0.284_496_7 + t * (1.421_413_7 + t * (-1.453_152 + t * 1.061_405_4))));
        series * (-x * x).exp() / 2.0
    };
    if z < 0.0 { 1.0 - tail } else { tail }
}

/// Cyan lies outside sRGB, so its red is negative.
fn light_of([lightness, a, b]: [f32; 3]) -> Light {
    let middle = (lightness + 16.0) / 116.0;
    // No patch is dark enough for the straight part of CIE's curve.
    let roots = [middle + a / 500.0, middle, middle - b / 200.0];
    XYZ_TO_SRGB.map(|row| (0..3).map(|axis| row[axis] * D50[axis] * roots[axis].powi(3)).sum())
}

fn srgb_level(light: f32) -> u8 {
    let level = if light <= 0.003_130_8 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 };
    (level * 255.0 + 0.5) as u8
}
