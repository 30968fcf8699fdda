//! A histogram of levels, and the metrics that follow from it.

use super::{Channel, Region};

/// How many levels count as clipped. Chroma noise and compression move a clipped pixel a little off the end.
const LEVELS_AT_EACH_END: usize = 3;

/// The number of pixels at each level.
pub struct Histogram([u64; 256]);

pub fn histogram(channel: &Channel, region: Region) -> Histogram {
    let mut counts = [0; 256];
    for row in channel.rows(region) {
        for &level in row {
            counts[usize::from(level)] += 1;
        }
    }
    Histogram(counts)
}

impl Histogram {
    pub fn counts(&self) -> &[u64] {
        &self.0
    }

    pub fn mean(&self) -> f64 {
        self.per_pixel((0..).zip(self.0).map(|(level, count)| level * count).sum())
    }

    pub fn clipped_low(&self) -> f64 {
        self.per_pixel(self.0.iter().take(LEVELS_AT_EACH_END).sum())
    }

    pub fn clipped_high(&self) -> f64 {
        self.per_pixel(self.0.iter().rev().take(LEVELS_AT_EACH_END).sum())
    }

    /// The lowest and the highest level, once one pixel in `parts` has been left out at each end.
    pub fn range_without(&self, parts: u64) -> (u8, u8) {
        let (all, mut so_far) = (self.0.iter().sum::<u64>(), 0);
        let at_or_below = self.0.map(|count| {
            so_far += count;
            so_far
        });
        let level_of = |rank: u64| at_or_below.partition_point(|&count| count <= rank).min(255) as u8;
        (level_of(all / parts), level_of((all - all / parts).saturating_sub(1)))
    }

    fn per_pixel(&self, sum: u64) -> f64 {
        sum as f64 / self.0.iter().sum::<u64>().max(1) as f64
    }
}
