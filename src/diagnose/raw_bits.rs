//! Finds a stuck bit in raw samples.
//!
//! A bit that never changes proves little: a dark scene never sets the top one. It is stuck only if the scene crosses
//! a level at which it should change. Neighbouring pixels of one colour, which noise puts on either side of that
//! level, then arrive far apart, and come together once the bit is turned over in one of them.

use std::collections::HashSet;

use anyhow::{Result, bail};

use super::{Cause, StageFailure};
use crate::video::Picture;

/// Fewer different pairs of levels may be the edges of a test pattern.
const CONVINCING: usize = 8;

/// What the samples say of their bits, none of which is stuck.
pub struct BitReport {
    pub remark: String,
    /// The scene could hide a stuck bit.
    pub is_in_doubt: bool,
}

/// The pictures must be grey or a mosaic, and have one shape.
pub fn judge(pictures: &[Picture]) -> Result<BitReport> {
    let bits = pictures.first().map_or(0, |picture| picture.layout.bits());
    let frames: Vec<_> = pictures.iter().map(|picture| (picture.levels(), picture.size.width)).collect();
    let levels = frames.iter().flat_map(|(levels, _)| levels);
    let (ever_set, always_set) = levels.fold((0, u16::MAX), |(any, all), level| (any | level, all & level));
    // Sensors have an even number of bits. Fewer than the format's are padded with zeros.
    let padding = (ever_set.trailing_zeros() & !1).min(bits.saturating_sub(8));
    let constant: Vec<_> = (padding..bits).filter(|bit| (ever_set ^ always_set) >> bit & 1 == 0).collect();

    let is_stuck = |&bit: &u32| {
        let rows = frames.iter().flat_map(|(levels, width)| levels.chunks_exact(*width));
        is_crossed(rows, bit - padding, padding, bits)
    };
    let stuck: Vec<_> = constant.iter().copied().filter(is_stuck).collect();
    if let Some(&first) = stuck.first() {
        let is_high = |bit: u32| always_set >> bit & 1 == 1;
        let describe =
            |&bit: &u32| format!("bit {bit} is stuck {}", if is_high(bit) { "high" } else { "low" });
        let evidence = format!(
            "{}: it is the same in every {bits}-bit sample, though the scene crosses the levels at which it changes",
            stuck.iter().map(describe).collect::<Vec<_>>().join(", and ")
        );
        let cause = if is_high(first) { Cause::StuckHigh } else { Cause::StuckLow };
        bail!(StageFailure { bits: stuck, ..cause.seen_in(evidence) });
    }

    let mut remarks = Vec::new();
    // A 16-bit format leaves the sensor's depth open.
    if padding > 0 && bits < 16 {
        remarks.push(format!(
            "the lowest {padding} bits are always 0, so it cannot tell a sensor of {} bits from stuck bits, or from a dark scene whose samples are shifted",
            bits - padding
        ));
    }
    if !constant.is_empty() {
        let listed: Vec<_> = constant.iter().map(u32::to_string).collect();
        remarks.push(format!("the scene has too few shades, so it cannot tell bit {}", listed.join(", ")));
    }
    let is_in_doubt = !remarks.is_empty();
    let remark = if is_in_doubt {
        remarks.join("; ")
    } else {
        format!("none of the {} bits is stuck", bits - padding)
    };
    Ok(BitReport { remark, is_in_doubt })
}

/// Whether the scene crosses a level at which `bit` should change. `bit` counts from the lowest bit above the padding.
fn is_crossed<'a>(rows: impl Iterator<Item = &'a [u16]>, bit: u32, padding: u32, bits: u32) -> bool {
    let weight = 1_u16 << bit;
    // Well below any black level, so that an edge between black and a bright area does not pass for noise.
    let near = (weight / 4).clamp(1, 1 << (bits - padding - 6));
    let mut pairs = HashSet::new();
    for row in rows {
        for (one, other) in row.iter().zip(row.iter().skip(2)) {
            let (one, other) = (one >> padding, other >> padding);
            let undone = (one ^ weight).abs_diff(other).min(one.abs_diff(other ^ weight));
            if undone <= near && undone < one.abs_diff(other) {
                pairs.insert((one.min(other), one.max(other)));
            }
        }
        if pairs.len() >= CONVINCING {
            return true;
        }
    }
    false
}
