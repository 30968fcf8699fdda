//! How far the darkest corner falls below the centre, in percent.

use super::{Channel, MIN_MEAN, Region, histogram};
use crate::notation::Size;

/// Each corner and the centre are measured in a patch of one eighth of the region's width and height.
const PATCHES_ACROSS: usize = 8;

/// Negative if every corner is brighter than the centre.
pub fn shading(channel: &Channel, region: Region) -> f64 {
    let width = channel.rows(region).next().map_or(0, <[u8]>::len);
    let height = channel.rows(region).count();
    let size = Size { width: width.div_ceil(PATCHES_ACROSS), height: height.div_ceil(PATCHES_ACROSS) };
    let mean =
        |(x, y)| histogram(channel, Region { left: region.left + x, top: region.top + y, size }).mean();

    let (right, bottom) = (width - size.width, height - size.height);
    let corners = [(0, 0), (right, 0), (0, bottom), (right, bottom)].map(mean);
    let darkest = corners.into_iter().fold(f64::INFINITY, f64::min);
    let centre = mean((right / 2, bottom / 2));
    100.0 * (centre - darkest) / centre.max(MIN_MEAN)
}
