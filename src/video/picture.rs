//! Decoded samples, in the chip's own subsampling.
//!
//! Colour is taken to be BT.601 with centred chroma, in full range as in JPEG unless the profile says
//! otherwise. The chips' drivers treat it so; the datasheets do not say.

use std::fmt::{self, Display};

use super::mosaic::Mosaic;
use super::word::Word;
use crate::notation::Size;

const NEUTRAL: u8 = 128;

#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    pub size: Size,
    pub layout: Layout,
    /// Whether luma goes from 16 to 235 and chroma from 16 to 240, as in television.
    pub is_limited: bool,
    /// The planes, one after another. A sample of more than 8 bits has two bytes, low first.
    pub samples: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Grey,
    Mosaic(Mosaic),
    Yuv420,
    Yuv422,
    Yuv444,
}

/// What pictures must share to be averaged, or to go into one film.
#[derive(Clone, Copy, PartialEq)]
pub struct Shape(Size, Layout, bool);

impl Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self(size, layout, is_limited) = self;
        let layout = match layout {
            Layout::Mosaic(Mosaic { order, bits }) => format!("{bits}-bit {} mosaic", order.word()),
            other => format!("{other:?}").to_lowercase(),
        };
        write!(f, "{size} ({layout}{})", if *is_limited { ", limited range" } else { "" })
    }
}

impl Layout {
    pub fn bits(self) -> u32 {
        if let Self::Mosaic(mosaic) = self { mosaic.bits } else { 8 }
    }

    fn sample_bytes(self) -> usize {
        self.bits().div_ceil(8) as usize
    }

    /// The luma samples across and down that share one chroma sample.
    pub fn subsampling(self) -> Option<(usize, usize)> {
        match self {
            Self::Grey | Self::Mosaic(_) => None,
            Self::Yuv420 => Some((2, 2)),
            Self::Yuv422 => Some((2, 1)),
            Self::Yuv444 => Some((1, 1)),
        }
    }

    pub fn with_subsampling(wanted: (usize, usize)) -> Option<Self> {
        [Self::Yuv420, Self::Yuv422, Self::Yuv444]
            .into_iter()
            .find(|layout| layout.subsampling() == Some(wanted))
    }
}

pub struct Plane<Samples> {
    pub size: Size,
    pub samples: Samples,
}

impl Picture {
    /// Mid-grey, which is what shows wherever a decoder has no data.
    pub fn blank(size: Size, layout: Layout) -> Self {
        let mut picture = Self { size, layout, is_limited: false, samples: Vec::new() };
        let grey = (u16::from(NEUTRAL) << (layout.bits() - 8)).to_le_bytes();
        picture.samples = grey[..layout.sample_bytes()].repeat(picture.plane_sizes().map(Size::area).sum());
        picture
    }

    fn plane_sizes(&self) -> impl Iterator<Item = Size> + use<> {
        let Size { width, height } = self.size;
        let chroma = self
            .layout
            .subsampling()
            .map(|(across, down)| Size { width: width.div_ceil(across), height: height.div_ceil(down) });
        [Some(self.size), chroma, chroma].into_iter().flatten()
    }

    pub fn planes(&self) -> Vec<Plane<&[u8]>> {
        let (mut rest, bytes) = (self.samples.as_slice(), self.layout.sample_bytes());
        self.plane_sizes()
            .filter_map(|size| Some(Plane { size, samples: rest.split_off(..bytes * size.area())? }))
            .collect()
    }

    pub fn planes_mut(&mut self) -> Vec<Plane<&mut [u8]>> {
        let (sizes, bytes) = (self.plane_sizes(), self.layout.sample_bytes());
        let mut rest = self.samples.as_mut_slice();
        sizes
            .filter_map(|size| Some(Plane { size, samples: rest.split_off_mut(..bytes * size.area())? }))
            .collect()
    }

    pub fn shape(&self) -> Shape {
        Shape(self.size, self.layout, self.is_limited)
    }

    /// The value of each sample.
    pub fn levels(&self) -> Vec<u16> {
        match self.layout.sample_bytes() {
            1 => self.samples.iter().map(|&sample| sample.into()).collect(),
            _ => self.samples.as_chunks().0.iter().map(|&sample| u16::from_le_bytes(sample)).collect(),
        }
    }

    /// The mean of each plane, in levels of 255.
    pub fn means(&self) -> Vec<f64> {
        let mut levels = self.levels().into_iter().map(u64::from);
        let mean = |area: usize| levels.by_ref().take(area).sum::<u64>() as f64 / area as f64;
        let step = f64::from(1 << (self.layout.bits() - 8));
        self.plane_sizes().map(Size::area).map(mean).map(|mean| mean / step).collect()
    }

    /// Packed RGB, or for a grey picture its levels: 8 bits each, in full range.
    pub fn to_pixels(&self) -> Vec<u8> {
        let (planes, width) = (self.planes(), self.size.width);
        let matrix = if self.is_limited { Matrix::LIMITED } else { Matrix::FULL };
        let ([luma, u, v], Some(subsampling)) = (&planes[..], self.layout.subsampling()) else {
            return match self.layout {
                Layout::Mosaic(mosaic) => mosaic.demosaic(self.size, &self.levels()),
                _ if self.is_limited => self.samples.iter().map(|&luma| matrix.level(luma, 0)).collect(),
                _ => self.samples.clone(),
            };
        };
        let mut pixels = vec![0; 3 * luma.samples.len()];
        for (y, (row, luma)) in
            pixels.chunks_exact_mut(3 * width).zip(luma.samples.chunks_exact(width)).enumerate()
        {
            let chroma = u.full_row(y, subsampling).into_iter().zip(v.full_row(y, subsampling));
            for ((pixel, &luma), (u, v)) in row.chunks_exact_mut(3).zip(luma).zip(chroma) {
                pixel.copy_from_slice(&matrix.rgb(luma, u, v));
            }
        }
        pixels
    }
}

impl Plane<&[u8]> {
    /// This chroma plane at luma row `y`, in sixteenths: 3 parts of the nearer sample to 1 of the next.
    fn full_row(&self, y: usize, (across, down): (usize, usize)) -> Vec<i32> {
        let Size { width, height } = self.size;
        let nearest_two = |place: usize, factor: usize, length: usize| match (factor, place % 2) {
            (1, _) => (place, place),
            (_, 0) => (place / 2, (place / 2).saturating_sub(1)),
            _ => (place / 2, (place / 2 + 1).min(length - 1)),
        };
        let row = |y: usize| self.samples[y * width..][..width].iter().map(|&sample| i32::from(sample));
        let (near, next) = nearest_two(y, down, height);
        let mixed: Vec<_> = row(near).zip(row(next)).map(|(near, next)| 3 * near + next).collect();
        (0..width * across)
            .map(|x| nearest_two(x, across, width))
            .map(|(near, next)| 3 * mixed[near] + mixed[next])
            .collect()
    }
}

/// From BT.601 to full-range RGB, in 65,536ths.
struct Matrix {
    black: i32,
    luma: i32,
    /// V's part in red, U's and V's in green, and U's in blue.
    chroma: [i32; 4],
}

impl Matrix {
    const FULL: Self = Self { black: 0, luma: 65_536, chroma: [91_881, -22_554, -46_802, 116_130] };
    const LIMITED: Self = Self { black: 16, luma: 76_309, chroma: [104_597, -25_675, -53_279, 132_201] };

    /// `u` and `v` are in sixteenths.
    fn rgb(&self, luma: u8, u: i32, v: i32) -> [u8; 3] {
        let (u, v) = (u - 16 * i32::from(NEUTRAL), v - 16 * i32::from(NEUTRAL));
        let [red_v, green_u, green_v, blue_u] = self.chroma;
        [red_v * v, green_u * u + green_v * v, blue_u * u].map(|difference| self.level(luma, difference))
    }

    fn level(&self, luma: u8, difference: i32) -> u8 {
        let luma = 16 * self.luma * (i32::from(luma) - self.black);
        ((luma + difference + (1 << 19)) >> 20).clamp(0, 255) as u8
    }
}

/// The mean of several pictures of one shape.
pub struct Average {
    first: Picture,
    sums: Vec<u32>,
    count: u32,
}

impl Average {
    pub fn starting_with(first: Picture) -> Self {
        Self { sums: first.levels().into_iter().map(u32::from).collect(), first, count: 1 }
    }

    pub fn count(&self) -> u32 {
        self.count
    }

    /// A picture of another shape starts the average afresh.
    pub fn add(&mut self, picture: Picture) {
        if picture.shape() != self.first.shape() {
            return *self = Self::starting_with(picture);
        }
        self.sums.iter_mut().zip(picture.levels()).for_each(|(sum, sample)| *sum += u32::from(sample));
        self.count += 1;
    }

    pub fn finish(self) -> Picture {
        let bytes = self.first.layout.sample_bytes();
        let means = self.sums.iter().map(|sum| (sum + self.count / 2) / self.count);
        Picture {
            samples: means.flat_map(|mean| mean.to_le_bytes().into_iter().take(bytes)).collect(),
            ..self.first
        }
    }
}
