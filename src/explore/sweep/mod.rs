//! Sets each value of a register in turn, and measures the picture.

mod range;

pub use range::SweepRange;
