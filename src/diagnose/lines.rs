//! Finds a data line that is stuck, shorted or crossed, from a sensor's noise.
//!
//! In a still scene a pixel mostly differs from itself in the next frame by a level or none. A wiring fault renumbers the
//! levels, so that two neighbouring ones arrive far apart. Each possible fault is undone in turn, and is believed only if
//! that brings many more pairs together than it parts. A level that the scene never crosses proves nothing either way.
//!
//! Flicker makes pixels jump too, but it moves a whole row one way. Such rows are left out.

use anyhow::{Result, bail};

use super::{Cause, StageFailure};
use crate::notation::Size;
use crate::profile::DataBus;
use crate::video::{Picture, Plane};

pub const LINES: u32 = 8;
/// Fewer pairs than this may be chance, or something that moved.
const CONVINCING: u64 = 12;

pub fn planes_on(bus: DataBus, picture: &Picture) -> Vec<Plane<&[u8]>> {
    let planes = picture.planes().into_iter();
    if bus == DataBus::Luma { planes.take(1).collect() } else { planes.skip(1).collect() }
}

/// A wiring fault on a data bus.
#[derive(Clone, Copy, Debug, PartialEq)]
enum LineDefect {
    Stuck {
        bit: u32,
        is_high: bool,
    },
    /// Where the two lines differ, both read high if `high_wins`, and otherwise low.
    Shorted {
        bits: [u32; 2],
        high_wins: bool,
    },
    Crossed {
        bits: [u32; 2],
    },
}

impl LineDefect {
    fn all() -> impl Iterator<Item = Self> {
        let stuck = (0..LINES).flat_map(|bit| [false, true].map(|is_high| Self::Stuck { bit, is_high }));
        let pairs = (0..LINES).flat_map(|high| (0..high).map(move |low| [low, high]));
        stuck.chain(pairs.flat_map(|bits| {
            [
                Self::Shorted { bits, high_wins: false },
                Self::Shorted { bits, high_wins: true },
                Self::Crossed { bits },
            ]
        }))
    }

    fn bits(self) -> Vec<u32> {
        match self {
            Self::Stuck { bit, .. } => vec![bit],
            Self::Shorted { bits, .. } | Self::Crossed { bits } => bits.into(),
        }
    }

    /// What arrives when `level` is sent.
    fn corrupt(self, level: u8) -> u8 {
        let mask = self.bits().iter().fold(0, |mask, bit| mask | 1 << bit);
        let forced = |is_high: bool| if is_high { level | mask } else { level & !mask };
        match self {
            Self::Stuck { is_high, .. } => forced(is_high),
            _ if (level & mask).count_ones() != 1 => level,
            Self::Shorted { high_wins, .. } => forced(high_wins),
            Self::Crossed { .. } => level ^ mask,
        }
    }

    fn cause(self) -> (Cause, &'static str) {
        match self {
            Self::Stuck { is_high: true, .. } => (Cause::StuckHigh, "is stuck high"),
            Self::Stuck { is_high: false, .. } => (Cause::StuckLow, "is stuck low"),
            Self::Shorted { .. } => (Cause::Shorted, "are shorted together"),
            Self::Crossed { .. } => (Cause::Crossed, "are crossed"),
        }
    }

    fn describe(self, bus: DataBus) -> String {
        match self.bits()[..] {
            [one, other] => format!("{bus} lines {one} and {other} {}", self.cause().1),
            ref bits => format!("{bus} line {} {}", bits[0], self.cause().1),
        }
    }
}

/// Some bridges keep 0 and 255 for themselves, and send the next level in their place.
fn clamped(level: u8) -> usize {
    level.clamp(1, 254).into()
}

/// The evidence for and against one defect.
struct Evidence {
    defect: LineDefect,
    /// A level arrived that this defect would never let through.
    is_impossible: bool,
    /// The pairs that are neighbouring levels only if it is there, and only if it is not.
    joined: u64,
    parted: u64,
}

impl Evidence {
    fn speaks_for(&self) -> bool {
        !self.is_impossible && outweighs(self.joined, self.parted)
    }

    fn speaks_against(&self) -> bool {
        self.is_impossible || outweighs(self.parted, self.joined)
    }
}

/// Whether `one` exceeds `other` by a fifth, and by five standard deviations.
fn outweighs(one: u64, other: u64) -> bool {
    one >= other + other / 5 + CONVINCING && (one - other).pow(2) > 25 * other
}

/// How often a pixel had each pair of levels in two frames in a row.
pub struct LevelPairs {
    bus: DataBus,
    counts: Vec<[u64; 256]>,
    /// The levels that arrived, in any row.
    seen: [bool; 256],
    /// Most rows were left out, because their light changed.
    is_unsteady: bool,
}

/// For each row, whether its light stayed the same. Noise moves as many pixels up as down, however the lines are wired.
fn steady_rows(before: &Picture, after: &Picture) -> Vec<bool> {
    let [before, after] = [before, after]
        .map(|picture| picture.samples[..picture.size.area()].chunks_exact(picture.size.width));
    let is_steady = |(before, after): (&[u8], &[u8])| {
        let ups = before.iter().zip(after).filter(|(before, after)| after > before).count() as u64;
        let downs = before.iter().zip(after).filter(|(before, after)| after < before).count() as u64;
        ups.max(downs) <= 2 * ups.min(downs) + CONVINCING
    };
    before.zip(after).map(is_steady).collect()
}

impl LevelPairs {
    /// The pictures must have one shape, and samples of 8 bits.
    pub fn of(pictures: &[Picture], bus: DataBus) -> Self {
        let (mut counts, mut seen) = (vec![[0; 256]; 256], [false; 256]);
        let (mut all_rows, mut rows_used) = (0, 0);
        for (before, after) in pictures.iter().zip(&pictures[1..]) {
            let is_steady = steady_rows(before, after);
            for (before, after) in planes_on(bus, before).into_iter().zip(planes_on(bus, after)) {
                let Size { width, height } = before.size;
                let rows = before.samples.chunks_exact(width).zip(after.samples.chunks_exact(width));
                for (y, (before, after)) in rows.enumerate() {
                    let is_used = is_steady[y * is_steady.len() / height];
                    all_rows += 1;
                    rows_used += usize::from(is_used);
                    for (&one, &other) in before.iter().zip(after) {
                        let (low, high) = (clamped(one.min(other)), clamped(one.max(other)));
                        (seen[low], seen[high]) = (true, true);
                        counts[low][high] += u64::from(is_used);
                    }
                }
            }
        }
        Self { bus, counts, seen, is_unsteady: 2 * rows_used < all_rows }
    }

    fn weigh(&self, defect: LineDefect) -> Evidence {
        let seen = &self.seen;
        let arrives = |level: u8| clamped(defect.corrupt(level));
        let mut is_possible = [false; 256];
        for level in 0..=u8::MAX {
            is_possible[arrives(level)] = true;
        }
        let steps = (0..u8::MAX).map(|level| (arrives(level), arrives(level + 1)));
        let steps: std::collections::BTreeSet<_> =
            steps.map(|(one, other)| (one.min(other), one.max(other))).collect();
        // Clipping piles the noise up at either end, and that can pass for crossed low bits.
        let ends = [seen.iter().position(|&seen| seen), seen.iter().rposition(|&seen| seen)];
        let may_be_clipped =
            |low: usize, high: usize| ends.iter().flatten().any(|end| [low / 16, high / 16] == [end / 16; 2]);
        let count = |&(low, high): &(usize, usize)| match defect {
            LineDefect::Crossed { bits: [_, ..4] } if may_be_clipped(low, high) => 0,
            _ => self.counts[low][high],
        };
        // Noise alone makes a jump no more often than a shorter one within it. Crossed lines make those too.
        let beyond_noise = |step @ &(low, high): &(usize, usize)| match defect {
            LineDefect::Crossed { .. } => count(step),
            // Two levels arrive as this one, so the shorter jump is as common.
            _ if low == clamped(0) || high == clamped(u8::MAX) => count(step),
            _ => count(step).saturating_sub(self.counts[low + 1][high].max(self.counts[low][high - 1])),
        };
        Evidence {
            defect,
            is_impossible: seen.iter().zip(is_possible).any(|(&seen, is_possible)| seen && !is_possible),
            joined: steps.iter().filter(|(low, high)| high - low > 1).map(beyond_noise).sum(),
            parted: (1..254)
                .map(|level| (level, level + 1))
                .filter(|step| !steps.contains(step))
                .map(|step| count(&step))
                .sum(),
        }
    }

    /// Fails with the likeliest defect. Returns what it cannot tell, or `None` if every line is proved good.
    pub fn judge(&self) -> Result<Option<String>> {
        let bus = self.bus;
        let all: Vec<_> = LineDefect::all().map(|defect| self.weigh(defect)).collect();
        let gain = |evidence: &Evidence| evidence.joined - evidence.parted;
        let mut likely: Vec<_> = all.iter().filter(|evidence| evidence.speaks_for()).collect();
        likely.sort_by_key(|evidence| std::cmp::Reverse(gain(evidence)));
        if let Some(best) = likely.first() {
            let as_good = likely.iter().filter(|evidence| gain(best) - gain(evidence) < CONVINCING);
            let mut names: Vec<_> = as_good.map(|evidence| evidence.defect.describe(bus)).collect();
            names.dedup();
            let doubt = if names.len() > 1 {
                "; the scene cannot tell which, so try one with more shades"
            } else {
                ""
            };
            let evidence = format!(
                "{}: {} pixels jump between frames as only that explains{doubt}",
                names.join(", or "),
                best.joined
            );
            bail!(StageFailure {
                bus: Some(bus),
                bits: best.defect.bits(),
                ..best.defect.cause().0.seen_in(evidence)
            });
        }
        let is_open = |bit: &u32| {
            all.iter().any(|evidence| !evidence.speaks_against() && evidence.defect.bits().contains(bit))
        };
        let open: Vec<_> = (0..LINES).filter(is_open).map(|bit| bit.to_string()).collect();
        let why = if self.is_unsteady {
            "the light flickers, or the exposure has not settled"
        } else {
            "the scene has too few shades"
        };
        Ok(match open.len() as u32 {
            0 => None,
            LINES => Some(format!("{why}, so it cannot tell the {bus} lines")),
            _ => {
                Some(format!("{why}, so it cannot tell {bus} lines {}; the others are good", open.join(", ")))
            }
        })
    }
}
