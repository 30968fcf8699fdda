//! The mean of several pictures of one shape.

use super::Picture;

/// Sums pictures, sample by sample.
pub struct Average {
    first: Picture,
    sums: Vec<u32>,
    count: u32,
}

impl Average {
    pub fn starting_with(first: Picture) -> Self {
        Self { sums: first.levels().into_iter().map(u32::from).collect(), first, count: 1 }
    }

    pub fn count(&self) -> u32 {
        self.count
    }

    /// A picture of another shape restarts the average.
    pub fn add(&mut self, picture: Picture) {
        if picture.shape() != self.first.shape() {
            *self = Self::starting_with(picture);
            return;
        }
        for (sum, sample) in self.sums.iter_mut().zip(picture.levels()) {
            *sum += u32::from(sample);
        }
        self.count += 1;
    }

    pub fn finish(self) -> Picture {
        let bytes = self.first.layout.sample_bytes();
        let means = self.sums.iter().map(|sum| (sum + self.count / 2) / self.count);
        Picture {
            samples: means.flat_map(|mean| mean.to_le_bytes().into_iter().take(bytes)).collect(),
            ..self.first
        }
    }
}
