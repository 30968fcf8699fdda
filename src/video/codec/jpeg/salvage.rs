//! Takes every block that it can from damaged baseline JPEG (ITU-T T.81, annex F), and counts them.
//!
//! A strict decoder stops at the first fault. This one goes on at each restart marker and each scan.

use std::f32::consts::{FRAC_1_SQRT_2, PI};
use std::sync::LazyLock;

use super::scans::{Blocks, Walk};
use crate::video::picture::Plane;
use crate::video::{Decoded, Picture};

/// The vertical and horizontal frequency of each coefficient, in the order in which they are sent.
static ZIG_ZAG: LazyLock<[(usize, usize); 64]> = LazyLock::new(|| {
    let mut order = std::array::from_fn(|index| (index / 8, index % 8));
    order.sort_by_key(|&(v, u)| (v + u, if (v + u) % 2 == 0 { u } else { v }));
    order
});

/// The cosine of each frequency at each sample.
static BASIS: LazyLock<[[f32; 8]; 8]> = LazyLock::new(|| {
    let scale = |frequency| if frequency == 0 { FRAC_1_SQRT_2 / 2.0 } else { 0.5 };
    std::array::from_fn(|u| std::array::from_fn(|x| scale(u) * (((2 * x + 1) * u) as f32 * PI / 16.0).cos()))
});

/// `picture` is blank, and of the size and layout that `file` states. `None` if the file is not baseline.
pub fn fill(picture: &mut Picture, file: &[u8]) -> Option<Decoded> {
    let expected = blocks_of(picture);
    let mut salvage = Salvage { planes: picture.planes_mut(), rows: Default::default(), placed: 0 };
    Walk::through(file, &mut salvage)?;
    Some(Decoded { unit: "blocks", count: salvage.placed.min(expected), expected })
}

pub fn blocks_of(picture: &Picture) -> usize {
    picture.planes().iter().map(blocks_in).map(|(across, down)| across * down).sum()
}

struct Salvage<'a> {
    planes: Vec<Plane<&'a mut [u8]>>,
    /// Of the block under way. Each holds one vertical frequency, already transformed along the line.
    rows: [[f32; 8]; 8],
    /// Without the blocks that only pad a coded unit.
    placed: usize,
}

impl Blocks for Salvage<'_> {
    fn coefficient(&mut self, index: usize, value: i16, quantiser: &[u8]) {
        if index == 0 {
            self.rows = Default::default();
        }
        let Some(&step) = quantiser.get(index) else { return };
        let ((v, u), value) = (ZIG_ZAG[index], f32::from(value) * f32::from(step));
        self.rows[v].iter_mut().zip(BASIS[u]).for_each(|(sum, cosine)| *sum += value * cosine);
    }

    fn end(&mut self, plane: usize, (column, row): (usize, usize)) {
        let Some(plane) = self.planes.get_mut(plane) else { return };
        let basis = &*BASIS;
        for (y, line) in plane.samples.chunks_exact_mut(plane.size.width).skip(8 * row).take(8).enumerate() {
            for (x, place) in line.iter_mut().skip(8 * column).take(8).enumerate() {
                *place = ((0..8).map(|v| self.rows[v][x] * basis[v][y]).sum::<f32>() + 128.5) as u8;
            }
        }
        let (across, down) = blocks_in(plane);
        self.placed += usize::from(column < across && row < down);
    }
}

fn blocks_in<Samples>(plane: &Plane<Samples>) -> (usize, usize) {
    (plane.size.width.div_ceil(8), plane.size.height.div_ceil(8))
}
