//! Pictures that arrive as 8x8 blocks.
//!
//! Each plane is filled in raster order of its own blocks. So the blocks of one round are not a
//! macroblock: four Y blocks lie side by side, and the U and V blocks belong somewhere else.

use crate::notation::Size;
use crate::profile::BlockOrder;
use crate::video::picture::{Layout, Plane};
use crate::video::{Decoded, Picture};

const SIDE: usize = 8;

pub type Block = [[u8; SIDE]; SIDE];

/// `next_block` takes one block for the given plane off the data, or gives `None` if too little is left.
///
/// It is inlined to be compiled for its caller's vector instructions.
#[inline(always)]
pub fn decode(
    order: &BlockOrder,
    size: Size,
    mut data: &[u8],
    mut next_block: impl FnMut(&mut &[u8], usize) -> Option<Block>,
) -> (Picture, Decoded) {
    let luma_per_round = order.0.iter().filter(|&&plane| plane == 0).count();
    let mut picture =
        Picture::blank(size, if luma_per_round < order.0.len() { Layout::Yuv420 } else { Layout::Grey });
    let tile = if picture.layout == Layout::Grey { SIDE } else { 2 * SIDE };
    if !size.width.is_multiple_of(tile) || !size.height.is_multiple_of(tile) {
        log::warn!(
            "assumed: the order of blocks at {size}, which is known only for multiples of {tile}; grey fills any gap"
        );
    }

    let blocks = size.area() / (SIDE * SIDE * luma_per_round) * order.0.len();
    let mut planes: Vec<_> = picture.planes_mut().into_iter().map(Filling::new).collect();
    let mut count = 0;
    for &plane in order.0.iter().cycle().take(blocks) {
        let Some(block) = next_block(&mut data, plane) else { break };
        planes[plane].add(&block);
        count += 1;
    }
    (picture, Decoded { unit: "blocks", count, expected: blocks })
}

/// A block as 64 samples, row by row.
pub fn plain(data: &mut &[u8]) -> Option<Block> {
    data.split_off(..SIDE * SIDE)?.as_chunks().0.try_into().ok()
}

/// A plane, and the place of its next block.
struct Filling<'a> {
    plane: Plane<&'a mut [u8]>,
    left: usize,
    top: usize,
}

impl<'a> Filling<'a> {
    fn new(plane: Plane<&'a mut [u8]>) -> Self {
        Self { plane, left: 0, top: 0 }
    }

    /// Whatever falls outside the plane is dropped.
    #[inline(always)]
    fn add(&mut self, block: &Block) {
        let width = self.plane.size.width;
        if width < SIDE {
            return;
        }
        let rest = self.plane.samples.get_mut(self.top * width + self.left..).unwrap_or_default();
        for (y, samples) in block.iter().enumerate() {
            if let Some(row) = rest.get_mut(y * width..y * width + SIDE) {
                row.copy_from_slice(samples);
            }
        }
        self.left += SIDE;
        if self.left + SIDE > width {
            (self.left, self.top) = (0, self.top + SIDE);
        }
    }
}
