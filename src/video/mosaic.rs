//! One plane of samples from behind a Bayer filter, and the colours that can be made of it.

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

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

/// Fewer pixels than this are not worth handing to another thread.
pub(super) const MIN_PIXELS_PER_JOB: usize = 1 << 16;

impl Mosaic {
    /// Packed 8-bit RGB.
    pub fn demosaic(self, size: Size, levels: &[u16]) -> Vec<u8> {
        // Depth is reduced by a power of two, so that 8-bit samples padded with zeros come back exactly.
        self.order.interpolate(size, levels, self.bits - 8, |level| level.min(255) as u8)
    }
}

impl BayerOrder {
    /// Red, green and blue for each pixel: less `dropped_bits`, rounded, and passed through `finish`.
    ///
    /// Bilinear: a colour that a pixel lacks is the mean of its neighbours that have it.
    pub fn interpolate<T: Copy + Default + Send>(
        self,
        size: Size,
        levels: &[u16],
        dropped_bits: u32,
        finish: impl Fn(u32) -> T + Sync,
    ) -> Vec<T> {
        let Size { width, height } = size;
        let mut pixels = vec![T::default(); 3 * size.area()];
        let rows = pixels.par_chunks_mut(3 * width).with_min_len(MIN_PIXELS_PER_JOB.div_ceil(width));
        rows.enumerate().for_each(|(y, row)| {
            let row = row.as_chunks_mut::<3>().0;
            let has_inside = y > 0 && y + 1 < height && width > 2;
            if has_inside {
                let near = [y - 1, y, y + 1].map(|y| &levels[y * width..][..width]);
                let of_four = |sum: u32| finish((sum + (2 << dropped_bits)) >> (2 + dropped_bits));
                dispatch!(Level::new(), _ => inside(self.0[y % 2], near, &mut row[1..width - 1], of_four));
            }
            for x in (0..width).step_by(if has_inside { width - 1 } else { 1 }) {
                row[x] = self.at_the_edge(size, levels, (x, y), dropped_bits).map(&finish);
            }
        });
        pixels
    }

    fn at_the_edge(
        self,
        Size { width, height }: Size,
        levels: &[u16],
        (x, y): (usize, usize),
        dropped_bits: u32,
    ) -> [u32; 3] {
        let colour_at = |x: usize, y: usize| usize::from(self.0[y % 2][x % 2]);
        let (mut sums, mut counts) = ([0_u32; 3], [0_u32; 3]);
        for near_y in y.saturating_sub(1)..(y + 2).min(height) {
            for near_x in x.saturating_sub(1)..(x + 2).min(width) {
                sums[colour_at(near_x, near_y)] += u32::from(levels[near_y * width + near_x]);
                counts[colour_at(near_x, near_y)] += 1;
            }
        }
        (sums[colour_at(x, y)], counts[colour_at(x, y)]) = (levels[y * width + x].into(), 1);
        [0, 1, 2].map(|colour| {
            let divisor = counts[colour] << dropped_bits;
            (sums[colour] + divisor / 2).checked_div(divisor).unwrap_or(0)
        })
    }
}

/// The pixels of a row that have all eight neighbours. `colours` are those of the row's first two samples.
#[inline(always)]
fn inside<T>(
    colours: [u8; 2],
    [above, own, below]: [&[u16]; 3],
    pixels: &mut [[T; 3]],
    of_four: impl Fn(u32) -> T,
) {
    const GREEN: u8 = 1;
    let (green_parity, has_red) = (usize::from(colours[1] == GREEN), colours.contains(&0));
    let near = above.windows(3).zip(own.windows(3)).zip(below.windows(3));
    for (x, (pixel, ((above, own), below))) in (1_usize..).zip(pixels.iter_mut().zip(near)) {
        let sum = |one: u16, other: u16| u32::from(one) + u32::from(other);
        let (centre, across, down) = (4 * u32::from(own[1]), sum(own[0], own[2]), sum(above[1], below[1]));
        // The colour that this row has beside green, then green, then the other rows' colour.
        let (ours, green, theirs) = match x % 2 == green_parity {
            true => (2 * across, centre, 2 * down),
            false => (centre, across + down, sum(above[0], above[2]) + sum(below[0], below[2])),
        };
        let (red, blue) = if has_red { (ours, theirs) } else { (theirs, ours) };
        *pixel = [of_four(red), of_four(green), of_four(blue)];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inside_follows_the_same_rule_as_the_edge() {
        for (&(_, order), width) in
            BayerOrder::ALL.iter().flat_map(|order| (1..8).map(move |width| (order, width)))
        {
            let size = Size { width, height: 5 };
            let levels: Vec<_> = (0..size.area()).map(|at| (at * at * 7919 % 65_536) as u16).collect();
            for dropped in [0, 2, 8] {
                let places = (0..size.area()).map(|at| (at % width, at / width));
                let slow: Vec<_> =
                    places.flat_map(|place| order.at_the_edge(size, &levels, place, dropped)).collect();
                assert_eq!(order.interpolate(size, &levels, dropped, |level| level), slow);
            }
        }
    }
}
