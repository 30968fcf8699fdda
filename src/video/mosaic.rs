//! One plane of samples from behind a Bayer filter, and the colours that can be made of it.

use super::word::Word;
use crate::notation::Size;

/// The colours of the top left 2x2 pixels, row by row, as indices into red, green, blue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BayerOrder(pub [[u8; 2]; 2]);

impl BayerOrder {
    pub const GRBG: Self = Self([[1, 0], [2, 1]]);
}

impl Word for BayerOrder {
    const WHAT: &str = "a Bayer order";
    const ALL: &[(&str, Self)] = &[
        ("grbg", Self::GRBG),
        ("rggb", Self([[0, 1], [1, 2]])),
        ("bggr", Self([[2, 1], [1, 0]])),
        ("gbrg", Self([[1, 2], [0, 1]])),
    ];
}

/// The colour order and bit depth of a Bayer picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mosaic {
    pub order: BayerOrder,
    pub bits: u32,
}

impl Mosaic {
    /// Packed 8-bit RGB. Bilinear: a colour that a pixel lacks is the mean of its neighbours that have it.
    pub fn demosaic(self, Size { width, height }: Size, levels: &[u16]) -> Vec<u8> {
        let colours = self.order.0;
        let colour_at = |x: usize, y: usize| usize::from(colours[y % 2][x % 2]);
        let pixel = |x: usize, y: usize| {
            let (mut sums, mut counts) = ([0_u32; 3], [0_u32; 3]);
            for near_y in y.saturating_sub(1)..(y + 2).min(height) {
                for near_x in x.saturating_sub(1)..(x + 2).min(width) {
                    sums[colour_at(near_x, near_y)] += u32::from(levels[near_y * width + near_x]);
                    counts[colour_at(near_x, near_y)] += 1;
                }
            }
            (sums[colour_at(x, y)], counts[colour_at(x, y)]) = (levels[y * width + x].into(), 1);
            [0, 1, 2].map(|colour| {
                // Depth is reduced by a power of two, so that 8-bit samples padded with zeros come back exactly.
                let divisor = counts[colour] << (self.bits - 8);
                (sums[colour] + divisor / 2).checked_div(divisor).unwrap_or(0).min(255) as u8
            })
        };
        (0..height).flat_map(|y| (0..width).map(move |x| (x, y))).flat_map(|(x, y)| pixel(x, y)).collect()
    }
}
