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
    let mut planes = picture.planes_mut();
    let mut placed = [0; 3];
    for &plane in order.0.iter().cycle().take(blocks) {
        let Some(block) = next_block(&mut data, plane) else { break };
        place(&mut planes[plane], placed[plane], &block);
        placed[plane] += 1;
    }
    (picture, Decoded { unit: "blocks", count: placed.iter().sum(), expected: blocks })
}

/// A block as 64 samples, row by row.
pub fn plain(data: &mut &[u8]) -> Option<Block> {
    data.split_off(..SIDE * SIDE)?.as_chunks().0.try_into().ok()
}

/// Whatever falls outside the plane is dropped.
fn place(plane: &mut Plane<&mut [u8]>, number: usize, block: &Block) {
    let width = plane.size.width;
    let Some(row_of_blocks) = number.checked_div(width / SIDE) else { return };
    let left = number % (width / SIDE) * SIDE;
    for (row, samples) in plane.samples.chunks_exact_mut(width).skip(row_of_blocks * SIDE).zip(block) {
        row[left..left + SIDE].copy_from_slice(samples);
    }
}
