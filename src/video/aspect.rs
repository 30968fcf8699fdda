//! The shape of a pixel.

/// A pixel's width to its height, in lowest terms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PixelAspect {
    pub width: u32,
    pub height: u32,
}

impl PixelAspect {
    /// `None` unless both are positive, and small enough for the formats that state them.
    pub fn new(width: i64, height: i64) -> Option<Self> {
        let usable = |length| i32::try_from(length).ok().filter(|&length| length > 0).map(i32::unsigned_abs);
        let (width, height) = (usable(width)?, usable(height)?);
        let (mut divisor, mut rest) = (width, height);
        while rest > 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        Some(Self { width: width / divisor, height: height / divisor })
    }
}
