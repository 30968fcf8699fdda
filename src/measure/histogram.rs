//! How many pixels have each level, and the figures that follow from that.

use super::{Channel, Region};

/// Noise in the chroma, and compression, move a clipped pixel a little off the end of the scale.
const LEVELS_AT_EACH_END: usize = 3;

pub struct Histogram([u64; 256]);

pub fn histogram(channel: &Channel, region: Region) -> Histogram {
    let mut counts = [0; 256];
    channel.rows(region).flatten().for_each(|&level| counts[usize::from(level)] += 1);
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

    fn per_pixel(&self, sum: u64) -> f64 {
        sum as f64 / self.0.iter().sum::<u64>().max(1) as f64
    }
}
