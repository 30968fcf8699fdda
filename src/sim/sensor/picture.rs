//! What a sensor hands to its bridge.

use crate::sim::scene::LUMA_WEIGHTS;

/// Y, U and V of each pixel, row by row, in the full range of JPEG.
#[derive(Clone)]
pub struct SensorImage {
    /// Where the window begins on the array.
    pub left: usize,
    pub top: usize,
    pub width: usize,
    pub height: usize,
    /// Rows of the window below these, which a faulty sensor did not send.
    pub missing_rows: usize,
    pub pixels: Vec<[u8; 3]>,
}

impl SensorImage {
    /// Filters each row. The taps' sum must be positive; it stands for a gain of 1.
    pub fn filter_luma(&mut self, taps: [i32; 5]) {
        let total: i32 = taps.iter().sum();
        for row in self.pixels.chunks_mut(self.width) {
            let luma = |x: usize| i32::from(row[x.saturating_sub(2).min(row.len() - 1)][0]);
            let extended: Vec<_> = (0..row.len() + 4).map(luma).collect();
            for (pixel, around) in row.iter_mut().zip(extended.windows(taps.len())) {
                let sum: i32 = around.iter().zip(taps).map(|(luma, tap)| luma * tap).sum();
                pixel[0] = ((sum + total / 2) / total).clamp(0, 255) as u8;
            }
        }
    }
}

/// A pixel's red, green and blue, for a bridge that sends a mosaic. They may lie beyond 0 to 255.
pub fn rgb(pixel: [u8; 3]) -> [f32; 3] {
    let [red_share, green_share, blue_share] = LUMA_WEIGHTS;
    let [luma, u, v] = pixel.map(f32::from);
    let red = luma + (v - 128.0) * 2.0 * (1.0 - red_share);
    let blue = luma + (u - 128.0) * 2.0 * (1.0 - blue_share);
    [red, (luma - red * red_share - blue * blue_share) / green_share, blue]
}
