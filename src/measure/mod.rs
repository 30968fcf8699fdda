//! Metrics of a rectangle of a picture. `docs/reference/measurements.md` defines each.
//!
//! `Metric::measure` is the one way in, for scripts, `--stats` and `measure` alike.

mod blemishes;
mod colour;
mod defects;
mod emva;
mod even_field;
mod frame_set;
mod grid;
mod histogram;
mod least_squares;
mod levels;
mod metric;
mod mtf;
mod optical_centre;
mod reading;
mod shading;
mod shading_table;
mod sharpness;
mod temporal;

pub use frame_set::{Colour, FrameSet, SamplePlane, Tone};
pub use histogram::Histogram;
pub use levels::{Levels, Luma};
pub use metric::{Metric, Subject};
pub use reading::{Mark, Outcome, Plot, Reading, Unmeasurable};
pub use sharpness::sharpness;

use crate::notation::Size;

/// Percentages are relative to the mean level, but to no less than this: near black, the ratio would be all noise.
const MIN_MEAN: f64 = 16.0;

/// A rectangle, in pixels from the top left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Region {
    pub left: usize,
    pub top: usize,
    pub size: Size,
}

impl Region {
    pub fn whole(size: Size) -> Self {
        Self { left: 0, top: 0, size }
    }
}
