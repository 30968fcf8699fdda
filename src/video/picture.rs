//! Decoded samples, in the chip's own subsampling.
//!
//! Colour is taken to be full-range BT.601 with centred chroma, as in JPEG. The chips' drivers
//! treat it so; the datasheets do not say.

use crate::notation::Size;

const NEUTRAL: u8 = 128;

#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    pub size: Size,
    pub layout: Layout,
    /// The planes, one after another.
    pub samples: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Grey,
    /// One plane, whose rows go green, red, green, red and blue, green, blue, green in turn.
    Mosaic,
    Yuv420,
    Yuv422,
    Yuv444,
}

impl Layout {
    /// The luma samples across and down that share one chroma sample.
    pub fn subsampling(self) -> Option<(usize, usize)> {
        match self {
            Self::Grey | Self::Mosaic => None,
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
        let mut picture = Self { size, layout, samples: Vec::new() };
        picture.samples = vec![NEUTRAL; picture.plane_sizes().map(Size::area).sum()];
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
        let mut rest = self.samples.as_slice();
        self.plane_sizes()
            .filter_map(|size| Some(Plane { size, samples: rest.split_off(..size.area())? }))
            .collect()
    }

    pub fn planes_mut(&mut self) -> Vec<Plane<&mut [u8]>> {
        let sizes = self.plane_sizes();
        let mut rest = self.samples.as_mut_slice();
        sizes.filter_map(|size| Some(Plane { size, samples: rest.split_off_mut(..size.area())? })).collect()
    }

    pub fn shape(&self) -> (Size, Layout) {
        (self.size, self.layout)
    }

    /// The mean of each plane.
    pub fn means(&self) -> Vec<f64> {
        let sum = |samples: &[u8]| samples.iter().map(|&sample| u64::from(sample)).sum::<u64>();
        self.planes().iter().map(|plane| sum(plane.samples) as f64 / plane.samples.len() as f64).collect()
    }

    /// Packed RGB, or for a grey picture its levels.
    pub fn to_pixels(&self) -> Vec<u8> {
        let (planes, Size { width, height }) = (self.planes(), self.size);
        let ([luma, u, v], Some(subsampling)) = (&planes[..], self.layout.subsampling()) else {
            let places = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
            return if self.layout == Layout::Mosaic {
                places.flat_map(|(x, y)| self.demosaiced(x, y)).collect()
            } else {
                self.samples.clone()
            };
        };
        let mut pixels = vec![0; 3 * luma.samples.len()];
        for (y, (row, luma)) in
            pixels.chunks_exact_mut(3 * width).zip(luma.samples.chunks_exact(width)).enumerate()
        {
            let chroma = u.full_row(y, subsampling).into_iter().zip(v.full_row(y, subsampling));
            for ((pixel, &luma), (u, v)) in row.chunks_exact_mut(3).zip(luma).zip(chroma) {
                pixel.copy_from_slice(&rgb(luma, u, v));
            }
        }
        pixels
    }

    /// Bilinear: a colour that a pixel lacks is the mean of its neighbours that have it.
    fn demosaiced(&self, x: usize, y: usize) -> [u8; 3] {
        let Size { width, height } = self.size;
        let colour_at = |x: usize, y: usize| [[1, 0], [2, 1]][y % 2][x % 2];
        let (mut sums, mut counts) = ([0_u32; 3], [0_u32; 3]);
        for near_y in y.saturating_sub(1)..(y + 2).min(height) {
            for near_x in x.saturating_sub(1)..(x + 2).min(width) {
                sums[colour_at(near_x, near_y)] += u32::from(self.samples[near_y * width + near_x]);
                counts[colour_at(near_x, near_y)] += 1;
            }
        }
        let mut pixel = [0, 1, 2]
            .map(|colour| (sums[colour] + counts[colour] / 2).checked_div(counts[colour]).unwrap_or(0) as u8);
        pixel[colour_at(x, y)] = self.samples[y * width + x];
        pixel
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

/// `u` and `v` are in sixteenths, and the matrix in 65,536ths.
fn rgb(luma: u8, u: i32, v: i32) -> [u8; 3] {
    let (u, v) = (u - 16 * i32::from(NEUTRAL), v - 16 * i32::from(NEUTRAL));
    let differences = [91_881 * v, -22_554 * u - 46_802 * v, 116_130 * u];
    differences.map(|difference| (i32::from(luma) + ((difference + (1 << 19)) >> 20)).clamp(0, 255) as u8)
}

/// The mean of several pictures of one shape.
pub struct Average {
    first: Picture,
    sums: Vec<u32>,
    count: u32,
}

impl Average {
    pub fn starting_with(first: Picture) -> Self {
        Self { sums: first.samples.iter().map(|&sample| sample.into()).collect(), first, count: 1 }
    }

    pub fn count(&self) -> u32 {
        self.count
    }

    /// A picture of another shape starts the average afresh.
    pub fn add(&mut self, picture: Picture) {
        if picture.shape() != self.first.shape() {
            return *self = Self::starting_with(picture);
        }
        self.sums.iter_mut().zip(picture.samples).for_each(|(sum, sample)| *sum += u32::from(sample));
        self.count += 1;
    }

    pub fn finish(self) -> Picture {
        Picture {
            samples: self.sums.iter().map(|sum| ((sum + self.count / 2) / self.count) as u8).collect(),
            ..self.first
        }
    }
}
