//! A picture as pixels to look at, or as YUV that other programs read correctly.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::colour::{self, Matrix};
use super::mosaic::MIN_PIXELS_PER_JOB;
use super::{Layout, Picture, YuvMatrix};
use crate::notation::Size;

impl Picture {
    /// Packed RGB, or for a grey picture its levels: 8 bits each, in full range.
    pub fn to_pixels(&self) -> Vec<u8> {
        match (&self.planes()[..], self.layout, self.layout.subsampling()) {
            ([luma, u, v], _, Some(subsampling)) => {
                Matrix::new(self.matrix, self.is_limited).rgb([luma, u, v], subsampling, self.is_cosited)
            }
            (_, Layout::Mosaic(mosaic), _) => mosaic.demosaic(self.size, &self.levels()),
            ([red, green, blue], Layout::Rgb { bits: 8 }, _) if !self.is_limited => {
                let samples = red.samples.par_iter().zip(green.samples).zip(blue.samples);
                let pixels = samples
                    .with_min_len(MIN_PIXELS_PER_JOB)
                    .map(|((&red, &green), &blue)| [red, green, blue]);
                pixels.collect::<Vec<_>>().into_flattened()
            }
            _ => {
                // As for a mosaic, so that 8-bit samples padded with zeros come back exactly.
                let step = 1 << (self.layout.bits() - 8);
                self.interleaved(0..self.size.height, |level| ((level + step / 2) / step).min(255) as u8)
            }
        }
    }

    /// Like `to_pixels`, for some rows of a mosaic, of grey or of RGB, with white at 65,535.
    pub fn to_deep_pixels(&self, rows: Range<usize>) -> Vec<u16> {
        // The bits are repeated, so a shift to the right gives the level back.
        let bits = self.layout.bits();
        let widened = |level: u32| (level << (16 - bits) | level >> (2 * bits - 16)) as u16;
        let Layout::Mosaic(mosaic) = self.layout else { return self.interleaved(rows, widened) };
        // The band has a row to spare on each side, and starts on an even row, so that its order is the picture's.
        let band = rows.start.saturating_sub(1) & !1..self.size.height.min(rows.end + 1);
        let size = Size { height: band.len(), ..self.size };
        let mut pixels = mosaic.order.interpolate(size, &self.rows(0, band.clone()), 0, widened);
        pixels.truncate(3 * size.width * (rows.end - band.start));
        pixels.drain(..3 * size.width * (rows.start - band.start));
        pixels
    }

    /// The values of the samples in some rows of one plane.
    pub fn rows(&self, plane: usize, rows: Range<usize>) -> Vec<u16> {
        let plane = &self.planes()[plane];
        let row_bytes = plane.size.width * self.layout.sample_bytes();
        self.layout.levels(&plane.samples[rows.start * row_bytes..rows.end * row_bytes])
    }

    /// The planes of grey or RGB as pixels. Each level is brought to full range, and passed through `finish`.
    fn interleaved<T: Copy + Default>(&self, rows: Range<usize>, finish: impl Fn(u32) -> T) -> Vec<T> {
        let (white, step) = (u32::from(self.layout.white()), 1 << (self.layout.bits() - 8));
        let (black, span) = if self.is_limited { (16 * step, 219 * step) } else { (0, white) };
        let full = |level: u32| (level.saturating_sub(black).min(span) * white + span / 2) / span;
        let table: Vec<T> = (0..=white).map(|level| finish(full(level))).collect();
        let count = self.planes().len();
        let mut pixels = vec![T::default(); count * self.size.width * rows.len()];
        for (y, row) in rows.zip(pixels.chunks_exact_mut(count * self.size.width)) {
            for plane in 0..count {
                for (pixel, level) in row.chunks_exact_mut(count).zip(self.rows(plane, y..y + 1)) {
                    pixel[plane] = table[usize::from(level).min(table.len() - 1)];
                }
            }
        }
        pixels
    }

    /// The same colours as YUV by BT.601. RGB becomes 4:4:4 in full range. Grey and mosaics stay as they are.
    pub fn to_bt601(&self) -> Cow<'_, Self> {
        match (&self.planes()[..], self.layout, self.layout.subsampling()) {
            ([luma, u, v], _, Some(subsampling)) if self.matrix == YuvMatrix::Bt709 => {
                let samples =
                    colour::bt709_to_bt601([luma, u, v], subsampling, self.is_cosited, self.is_limited);
                Cow::Owned(Self { matrix: YuvMatrix::Bt601, samples, ..*self })
            }
            (_, Layout::Rgb { .. }, _) => {
                let (pixels, area) = (self.to_pixels(), self.size.area());
                let mut samples = vec![0; 3 * area];
                for (place, &pixel) in pixels.as_chunks().0.iter().enumerate() {
                    [samples[place], samples[area + place], samples[2 * area + place]] = colour::yuv(pixel);
                }
                Cow::Owned(Self::new(self.size, Layout::Yuv444, samples))
            }
            _ => Cow::Borrowed(self),
        }
    }
}
