//! Finds the pixels of one plane of one frame that stand out: alone, in clusters, or in lines.
//!
//! A defect stands out from the pixels that it is compared with. In fine detail a good pixel does too, but then those
//! pixels differ among themselves, so their spread is added to the margin.

use super::scale::{LEVELS, LineRule, MARGIN};
use crate::measure::Region;
use crate::notation::Size;

/// Lines and clusters of up to this width are counted in full, in any picture.
const MAX_LINE_WIDTH: usize = 3;
/// The radius of the largest ring is this part of the shorter side. Anything larger may belong to the scene.
const RINGS_ACROSS: usize = 40;
/// This part of a region's pixels, at each end of the histogram, does not count towards the region's own spread.
const OUTLIER_PARTS: usize = 20;
/// A row is searched in pieces of at least this length, so that the quiet ones can be passed over.
const MIN_PIECE: usize = 32;

/// 1 for hot, -1 for dead and 0 for good. As a number, a whole row's can be worked out with vector instructions.
pub type Sign = i16;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Line {
    Column(usize),
    Row(usize),
}

/// The defects of a region. Both lists are sorted.
#[derive(Default)]
pub struct Found {
    /// Each by its row and its column.
    pub pixels: Vec<(u32, u32, Sign)>,
    /// The long lines, which are found in the whole plane.
    pub lines: Vec<(Line, Sign)>,
}

impl Found {
    /// Keeps what another frame has too.
    pub fn intersect(&mut self, other: &Self) {
        self.pixels.retain(|pixel| other.pixels.binary_search(pixel).is_ok());
        self.lines.retain(|line| other.lines.binary_search(line).is_ok());
    }

    /// Adds what another search of the same frame has found.
    pub fn unite(&mut self, other: Self) {
        self.pixels.extend(other.pixels);
        self.pixels.sort_by_key(|&(y, x, _)| (y, x));
        self.pixels.dedup_by_key(|&mut (y, x, _)| (y, x));
        self.lines.extend(other.lines);
        self.lines.sort();
        self.lines.dedup();
    }
}

/// The lowest and the highest level of the pixels that another is compared with.
#[derive(Clone, Copy)]
struct Spread {
    low: i16,
    high: i16,
}

impl Spread {
    const EMPTY: Self = Self { low: i16::MAX, high: 0 };

    fn with(self, level: i16) -> Self {
        Self { low: self.low.min(level), high: self.high.max(level) }
    }

    fn of(levels: &[i16]) -> Self {
        levels.iter().fold(Self::EMPTY, |spread, &level| spread.with(level))
    }

    fn judge(self, level: i16, margin: i16) -> Sign {
        let margin = margin + self.high - self.low;
        Sign::from(level >= self.high + margin) - Sign::from(level <= self.low - margin)
    }
}

pub struct Detector<'a> {
    pub size: Size,
    pub levels: &'a [i16],
    /// As `Scale::is_even`.
    pub is_even: bool,
    pub line_rule: LineRule,
}

impl Detector<'_> {
    /// Pixels outside the region serve as neighbours.
    pub fn find(&self, region: Region) -> Found {
        let Size { width, height } = self.size;
        let mut found = Found::default();
        if region.size.area() == 0 {
            return found;
        }
        let (mut signs, mut in_line) = (vec![0; width], vec![0; width]);
        let (background, columns) = (self.background(region), self.long_columns());
        found.lines.extend(columns.iter().map(|&(x, sign)| (Line::Column(x), sign)));

        // The first comparison in which a pixel stands out decides.
        for y in region.top..region.top + region.size.height {
            for (sign, &level) in signs.iter_mut().zip(self.row(y)) {
                *sign = background.judge(level, MARGIN);
            }
            if !columns.is_empty() {
                self.against_left_and_right(y, &mut in_line);
                for &(x, sign) in &columns {
                    if signs[x] == 0 && in_line[x] == sign {
                        signs[x] = sign;
                    }
                }
            }
            self.against_above_and_below(y, &mut in_line);
            for sign in [-1, 1] {
                if any(&in_line)
                    && self.is_long(in_line.iter().filter(|&&own| own == sign).count(), width, y, height)
                {
                    found.lines.push((Line::Row(y), sign));
                    for (own, _) in
                        signs.iter_mut().zip(&in_line).filter(|pair| *pair.0 == 0 && *pair.1 == sign)
                    {
                        *own = sign;
                    }
                }
            }
            self.against_rings(y, &mut signs);

            let within = signs[region.left..][..region.size.width].chunks(MIN_PIECE);
            for (left, piece) in
                (region.left..).step_by(MIN_PIECE).zip(within).filter(|(_, piece)| any(piece))
            {
                let pixels = (left..).zip(piece).filter(|&(_, &sign)| sign != 0);
                found.pixels.extend(pixels.map(|(x, &sign)| (y as u32, x as u32, sign)));
            }
        }
        found
    }

    fn row(&self, y: usize) -> &[i16] {
        &self.levels[y * self.size.width..][..self.size.width]
    }

    /// The levels of the region, less its outliers.
    fn background(&self, region: Region) -> Spread {
        let mut counts = vec![0_usize; LEVELS];
        for y in region.top..region.top + region.size.height {
            for &level in &self.row(y)[region.left..][..region.size.width] {
                counts[level as usize] += 1;
            }
        }
        let mut so_far = 0;
        for count in &mut counts {
            so_far += *count;
            *count = so_far;
        }
        let level_of = |rank: usize| counts.partition_point(|&count| count <= rank) as i16;
        Spread { low: level_of(so_far / OUTLIER_PARTS), high: level_of(so_far - so_far / OUTLIER_PARTS - 1) }
    }

    fn long_columns(&self) -> Vec<(usize, Sign)> {
        let Size { width, height } = self.size;
        let (mut signs, mut dead, mut hot) = (vec![0; width], vec![0_u32; width], vec![0_u32; width]);
        for y in 0..height {
            self.against_left_and_right(y, &mut signs);
            for ((dead, hot), &sign) in dead.iter_mut().zip(&mut hot).zip(&signs) {
                *dead += u32::from(sign < 0);
                *hot += u32::from(sign > 0);
            }
        }
        let counts = (0..width).flat_map(|x| [(x, -1, dead[x]), (x, 1, hot[x])]);
        counts
            .filter(|&(x, _, count)| self.is_long(count as usize, height, x, width))
            .map(|(x, sign, _)| (x, sign))
            .collect()
    }

    /// With one side only, an edge in a scene looks like a line too, so more of the outermost lines must stand out.
    fn is_long(&self, standing_out: usize, length: usize, position: usize, lines: usize) -> bool {
        let is_outermost = position == 0 || position + 1 == lines;
        let parts_needed = if is_outermost && !self.is_even { 2 } else { 1 };
        standing_out * self.line_rule.parts >= parts_needed * length
    }

    /// Compares each pixel of a row with the two that lie equally far to either side. The outermost have only one.
    fn against_left_and_right(&self, y: usize, signs: &mut [Sign]) {
        let (row, last) = (self.row(y), self.size.width - 1);
        signs.fill(0);
        for distance in 1..=MAX_LINE_WIDTH.min(last / 2) {
            self.between(&mut signs[distance..], &row[distance..], row, &row[2 * distance..]);
        }
        if last > 0 {
            for (x, beside) in [(0, 1), (last, last - 1)] {
                signs[x] = Spread::EMPTY.with(row[beside]).judge(row[x], self.line_rule.margin);
            }
        }
    }

    fn against_above_and_below(&self, y: usize, signs: &mut [Sign]) {
        let last = self.size.height - 1;
        signs.fill(0);
        for distance in 1..=MAX_LINE_WIDTH.min(y).min(last - y) {
            self.between(signs, self.row(y), self.row(y - distance), self.row(y + distance));
        }
        if last > 0 && (y == 0 || y == last) {
            let beside = self.row(y.abs_diff(1));
            self.between(signs, self.row(y), beside, beside);
        }
    }

    /// Judges the pixels that have no sign yet, each against one pixel of `one` and one of `other`.
    fn between(&self, signs: &mut [Sign], own: &[i16], one: &[i16], other: &[i16]) {
        let margin = self.line_rule.margin;
        for ((sign, &level), (&one, &other)) in signs.iter_mut().zip(own).zip(one.iter().zip(other)) {
            let judged = Spread { low: one.min(other), high: one.max(other) }.judge(level, margin);
            *sign = if *sign == 0 { judged } else { *sign };
        }
    }

    /// Compares each pixel that has no sign yet with ever larger squares around it, one of which clears its cluster.
    fn against_rings(&self, y: usize, signs: &mut [Sign]) {
        let Size { width, height } = self.size;
        let largest = (width.min(height) / RINGS_ACROSS).max(MAX_LINE_WIDTH);
        // Every ring has a pixel in this row, within the next piece at most.
        let (row, length) = (self.row(y), largest.max(MIN_PIECE));
        let pieces: Vec<_> = row.chunks(length).map(Spread::of).collect();
        for (index, signs) in signs.chunks_mut(length).enumerate() {
            let around = &pieces[index.saturating_sub(1)..(index + 2).min(pieces.len())];
            let Spread { low, high } =
                around.iter().fold(Spread::EMPTY, |all, one| all.with(one.low).with(one.high));
            if high - low < MARGIN {
                continue;
            }
            for (x, sign) in (index * length..).zip(signs).filter(|(_, sign)| **sign == 0) {
                // In a scene, a ring that is cut off by the border could miss what the pixel belongs to.
                let to_the_edge = x.min(y).min(width - 1 - x).min(height - 1 - y);
                let reach = if self.is_even { x.max(width - 1 - x) } else { to_the_edge };
                let largest = largest.min(reach);
                let sides = [&row[x.saturating_sub(largest)..x], &row[x + 1..(x + 1 + largest).min(width)]];
                let differs = |side: &[i16]| {
                    let Spread { low, high } = Spread::of(side).with(row[x]);
                    side.len() < largest || (high - row[x]).max(row[x] - low) >= MARGIN
                };
                if sides.into_iter().all(differs) {
                    let mut rings = (1..=largest).map(|radius| self.against_ring((x, y), radius));
                    *sign = rings.find(|&sign| sign != 0).unwrap_or(0);
                }
            }
        }
    }

    /// The part of the ring that lies outside the picture is left out.
    fn against_ring(&self, (x, y): (usize, usize), radius: usize) -> Sign {
        let (Size { width, height }, level) = (self.size, self.row(y)[x]);
        let ends = |at: usize, length| {
            [at.checked_sub(radius), Some(at + radius).filter(|&end| end < length)].into_iter().flatten()
        };
        let span = |at: usize, length: usize| at.saturating_sub(radius)..(at + radius + 1).min(length);
        // Four pixels of the ring rule out nearly every good one, and save reading the rest.
        let cross = ends(x, width).map(|x| (x, y)).chain(ends(y, height).map(|y| (x, y)));
        let with = |spread: Spread, (x, y): (usize, usize)| spread.with(self.row(y)[x]);
        let spread = cross.fold(Spread::EMPTY, with);
        if spread.judge(level, MARGIN) == 0 {
            return 0;
        }
        let rows = ends(y, height).flat_map(|y| span(x, width).map(move |x| (x, y)));
        let columns = ends(x, width).flat_map(|x| span(y, height).map(move |y| (x, y)));
        rows.chain(columns).fold(spread, with).judge(level, MARGIN)
    }
}

/// Has no early exit, so that it becomes vector instructions.
fn any(signs: &[Sign]) -> bool {
    signs.iter().fold(0, |all, sign| all | sign) != 0
}
