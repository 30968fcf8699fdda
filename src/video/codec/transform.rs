//! The inverse 8x8 cosine transform in integers: columns first, as the coefficients arrive, and then rows.
//!
//! Each codec has its own cosines and rounding, so that it equals its reference decoder to the bit. No real
//! picture makes a sum wrap.

use fearless_simd::prelude::*;
use fearless_simd::{i32x8, u16x16};

use super::blocks::Block;

/// Eight samples of a cosine, or of a sum of them.
pub type Wave = [i32; 8];

/// The second pass. `columns` has each horizontal frequency's amplitude in each row, and `cosines` its shape.
/// A sample is `(start + their sum) >> scale`.
#[inline(always)]
pub fn rows<S: Simd>(simd: S, columns: &[Wave], cosines: &[Wave], start: i32, scale: u32) -> Block {
    let mut sums = [i32x8::splat(simd, start); 8];
    for (column, cosine) in columns.iter().zip(cosines) {
        // The compiler would shuffle each amplitude out of a register, which is slower than loading it.
        for (sum, &amplitude) in sums.iter_mut().zip(std::hint::black_box(column)) {
            *sum += i32x8::from_slice(simd, cosine) * amplitude;
        }
    }
    let mut block = Block::default();
    for (half, [a, b, c, d]) in block.as_flattened_mut().chunks_exact_mut(32).zip(sums.as_chunks().0) {
        levels(*a >> scale, *b >> scale).relaxed_narrow(levels(*c >> scale, *d >> scale)).store_slice(half);
    }
    block
}

/// Clamps sixteen samples to the range of a byte.
#[inline(always)]
pub fn levels<S: Simd>(first: i32x8<S>, second: i32x8<S>) -> u16x16<S> {
    first.saturating_narrow(second).clamp(0, 255).bitcast()
}
