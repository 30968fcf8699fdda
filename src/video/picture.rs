//! Decoded samples, in the chip's own subsampling.
//!
//! Colour is taken to be full-range BT.601 with centred chroma, as in JPEG. The chips' drivers
//! treat it so; the datasheets do not say.

use crate::notation::Size;

const NEUTRAL: u8 = 128;

/// Planar Y, or Y, U and V with 4:2:0 subsampling.
#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    pub size: Size,
    pub has_colour: bool,
    /// The planes, one after another.
    pub samples: Vec<u8>,
}

pub struct Plane<Samples> {
    pub size: Size,
    pub samples: Samples,
}

impl Picture {
    /// Mid-grey, which is what shows wherever a decoder has no data.
    pub fn blank(size: Size, has_colour: bool) -> Self {
        let mut picture = Self { size, has_colour, samples: Vec::new() };
        picture.samples = vec![NEUTRAL; picture.plane_sizes().map(Size::area).sum()];
        picture
    }

    fn plane_sizes(&self) -> impl Iterator<Item = Size> + use<> {
        let chroma = Size { width: self.size.width.div_ceil(2), height: self.size.height.div_ceil(2) };
        [self.size, chroma, chroma].into_iter().take(if self.has_colour { 3 } else { 1 })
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

    pub fn has_layout_of(&self, other: &Self) -> bool {
        (self.size, self.has_colour) == (other.size, other.has_colour)
    }

    /// The mean of each plane.
    pub fn means(&self) -> Vec<f64> {
        let sum = |samples: &[u8]| samples.iter().map(|&sample| u64::from(sample)).sum::<u64>();
        self.planes().iter().map(|plane| sum(plane.samples) as f64 / plane.samples.len() as f64).collect()
    }

    /// Packed RGB, or for a picture without colour, its grey levels.
    pub fn to_pixels(&self) -> Vec<u8> {
        let [luma, u, v] = &self.planes()[..] else { return self.samples.clone() };
        let mut pixels = vec![0; 3 * luma.samples.len()];
        let rows =
            pixels.chunks_exact_mut(3 * self.size.width).zip(luma.samples.chunks_exact(self.size.width));
        for (y, (row, luma)) in rows.enumerate() {
            let chroma = u.doubled_row(y).into_iter().zip(v.doubled_row(y));
            for ((pixel, &luma), (u, v)) in row.chunks_exact_mut(3).zip(luma).zip(chroma) {
                pixel.copy_from_slice(&rgb(luma, u, v));
            }
        }
        pixels
    }
}

impl Plane<&[u8]> {
    /// Row `y` of this plane at twice its size, in sixteenths: 3 parts of the nearer sample to 1 of the next.
    fn doubled_row(&self, y: usize) -> Vec<i32> {
        let Size { width, height } = self.size;
        let next_row =
            if y.is_multiple_of(2) { (y / 2).saturating_sub(1) } else { (y / 2 + 1).min(height - 1) };
        let row = |y: usize| self.samples[y * width..][..width].iter().map(|&sample| i32::from(sample));
        let mixed: Vec<_> = row(y / 2).zip(row(next_row)).map(|(near, next)| 3 * near + next).collect();
        let pair =
            |x: usize| [x.saturating_sub(1), (x + 1).min(width - 1)].map(|next| 3 * mixed[x] + mixed[next]);
        (0..width).flat_map(pair).collect()
    }
}

/// `u` and `v` are in sixteenths, and the matrix in 65,536ths.
fn rgb(luma: u8, u: i32, v: i32) -> [u8; 3] {
    let (u, v) = (u - 16 * i32::from(NEUTRAL), v - 16 * i32::from(NEUTRAL));
    let differences = [91_881 * v, -22_554 * u - 46_802 * v, 116_130 * u];
    differences.map(|difference| (i32::from(luma) + ((difference + (1 << 19)) >> 20)).clamp(0, 255) as u8)
}

/// The mean of several pictures of one layout.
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

    /// A picture of another layout starts the average afresh.
    pub fn add(&mut self, picture: Picture) {
        if !picture.has_layout_of(&self.first) {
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
