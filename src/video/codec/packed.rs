//! Plain samples, with the planes interleaved in a pattern that repeats along each line.

use crate::notation::Size;
use crate::profile::Lines;
use crate::video::picture::Layout;
use crate::video::{Damage, Harm, Picture};

pub fn decode(lines: &Lines, size: Size, mut data: &[u8]) -> (Picture, Option<Damage>) {
    let mut picture =
        Picture::blank(size, lines.subsampling.and_then(Layout::with_subsampling).unwrap_or(Layout::Grey));
    // Each plane fills up in order, wherever in the pattern its samples lie.
    let mut planes: Vec<_> = picture.planes_mut().into_iter().map(|plane| plane.samples.iter_mut()).collect();
    for (y, pattern) in lines.patterns.iter().cycle().take(size.height).enumerate() {
        let repeats = size.width.div_ceil(pattern.0.iter().filter(|&&plane| plane == 0).count());
        let Some(line) = data.split_off(..repeats * pattern.0.len()) else {
            drop(planes);
            return (
                picture,
                Some(Harm::ShortData.because(format!("its data ends after {y} of {} lines", size.height))),
            );
        };
        for group in line.chunks_exact(pattern.0.len()) {
            for (&plane, &sample) in pattern.0.iter().zip(group) {
                planes[plane].next().into_iter().for_each(|place| *place = sample);
            }
        }
    }
    drop(planes);
    (picture, None)
}
