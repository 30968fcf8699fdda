//! Counts the pixels that are hot in every frame, or dead in every frame: alone, in clusters, or in lines.
//!
//! A defect stands out from the pixels that it is compared with. In fine detail a good pixel does too, but then those
//! pixels differ among themselves, so their spread is added to the margin.

use super::{Channel, Region, histogram};
use crate::notation::Size;
use crate::video::Picture;

/// How many levels a defect must stand out by. The centre of a Siemens star can stand out by 50.
const MARGIN: i16 = 64;
/// Lines and clusters of up to this width are counted in full, in any picture.
const MAX_LINE_WIDTH: usize = 3;
/// The radius of the largest ring is this part of the shorter side. Anything larger may belong to the scene.
const RINGS_ACROSS: usize = 40;
/// A line must stand out along this part of its length. Anything shorter may belong to the scene.
const LINE_PARTS: usize = 3;
/// This part of a region's pixels, at each end of the histogram, does not count towards the region's own spread.
const OUTLIER_PARTS: u64 = 20;

#[derive(Clone, Copy, PartialEq)]
enum Defect {
    Hot,
    Dead,
}

/// The lowest and the highest level of the pixels that another is compared with.
#[derive(Clone, Copy)]
struct Spread {
    low: u8,
    high: u8,
}

impl Spread {
    fn of(levels: impl Iterator<Item = u8>) -> Option<Self> {
        levels
            .map(|level| Self { low: level, high: level })
            .reduce(|all, one| Self { low: all.low.min(one.low), high: all.high.max(one.high) })
    }

    fn judge(self, level: u8) -> Option<Defect> {
        let [low, high, level] = [self.low, self.high, level].map(i16::from);
        let margin = MARGIN + high - low;
        if level >= high + margin {
            Some(Defect::Hot)
        } else if level <= low - margin {
            Some(Defect::Dead)
        } else {
            None
        }
    }
}

/// Pixels outside the region serve as neighbours. All frames must have the same size.
pub fn defects(frames: &[&Channel], region: Region) -> u64 {
    let Some((first, others)) = frames.split_first() else { return 0 };
    let span = |start: usize, length: usize, whole: usize| start..start.saturating_add(length).min(whole);
    let columns = span(region.left, region.size.width, first.size.width);
    let rows = span(region.top, region.size.height, first.size.height);

    let detector = Detector::new(first, region);
    let places = rows.flat_map(|y| columns.clone().map(move |x| (x, y)));
    let mut found: Vec<_> = places.filter_map(|place| Some((place, detector.defect_at(place)?))).collect();
    for frame in others {
        if found.is_empty() {
            break;
        }
        let detector = Detector::new(frame, region);
        found.retain(|&(place, defect)| detector.defect_at(place) == Some(defect));
    }
    found.len() as u64
}

/// The same for Bayer pictures. Demosaicing would smear a defect, so each of the four channels is judged alone.
pub fn mosaic_defects(frames: &[&Picture], region: Region) -> u64 {
    let count = |(x, y): (usize, usize)| {
        let channels: Vec<_> = frames.iter().map(|frame| mosaic_channel(frame, (x, y))).collect();
        // The channel's pixels that lie before an edge of the region.
        let before = |edge: usize, offset: usize| (edge + 1 - offset) / 2;
        let (left, top) = (before(region.left, x), before(region.top, y));
        let width = before(region.left + region.size.width, x) - left;
        let height = before(region.top + region.size.height, y) - top;
        defects(&channels.iter().collect::<Vec<_>>(), Region { left, top, size: Size { width, height } })
    };
    [(0, 0), (1, 0), (0, 1), (1, 1)].into_iter().map(count).sum()
}

/// Every other sample of every other row, from `(x, y)`, in 8 bits.
fn mosaic_channel(picture: &Picture, (x, y): (usize, usize)) -> Channel {
    let (samples, shift) = (picture.levels(), picture.layout.bits() - 8);
    let rows = samples.chunks_exact(picture.size.width).skip(y).step_by(2);
    let levels = rows.flat_map(|row| row.iter().skip(x).step_by(2)).map(|sample| (sample >> shift) as u8);
    let size = Size { width: (picture.size.width + 1 - x) / 2, height: (picture.size.height + 1 - y) / 2 };
    Channel { name: "mosaic", size, levels: levels.collect() }
}

#[derive(Clone, Copy)]
enum Line {
    Column,
    Row,
}

/// Finds the defects of one frame.
struct Detector<'a> {
    channel: &'a Channel,
    /// The levels of the region, less its outliers.
    background: Spread,
    /// For each column and each row, how many of its pixels are hot, and dead, against the lines beside it.
    columns: Vec<[usize; 2]>,
    rows: Vec<[usize; 2]>,
}

impl<'a> Detector<'a> {
    fn new(channel: &'a Channel, region: Region) -> Self {
        let Size { width, height } = channel.size;
        let (low, high) = histogram(channel, region).range_without(OUTLIER_PARTS);
        let mut detector = Self {
            channel,
            background: Spread { low, high },
            columns: vec![[0; 2]; width],
            rows: vec![[0; 2]; height],
        };
        for y in 0..height {
            for x in 0..width {
                if let Some(defect) = detector.against_sides((x, y), Line::Column) {
                    detector.columns[x][defect as usize] += 1;
                }
                if let Some(defect) = detector.against_sides((x, y), Line::Row) {
                    detector.rows[y][defect as usize] += 1;
                }
            }
        }
        detector
    }

    fn level(&self, (x, y): (usize, usize)) -> u8 {
        self.channel.levels[y * self.channel.size.width + x]
    }

    fn defect_at(&self, place: (usize, usize)) -> Option<Defect> {
        self.background
            .judge(self.level(place))
            .or_else(|| self.in_a_line(place, Line::Column))
            .or_else(|| self.in_a_line(place, Line::Row))
            .or_else(|| self.against_rings(place))
    }

    fn in_a_line(&self, (x, y): (usize, usize), line: Line) -> Option<Defect> {
        let (lines, position, length) = match line {
            Line::Column => (&self.columns, x, self.rows.len()),
            Line::Row => (&self.rows, y, self.columns.len()),
        };
        // With one side only, an edge in the scene looks like a line too, so more of it must stand out.
        let parts_needed = if position == 0 || position + 1 == lines.len() { 2 } else { 1 };
        let is_long = |defect: Defect| lines[position][defect as usize] * LINE_PARTS >= parts_needed * length;
        if !is_long(Defect::Hot) && !is_long(Defect::Dead) {
            return None;
        }
        self.against_sides((x, y), line).filter(|&defect| is_long(defect))
    }

    /// Compares a pixel with the two that lie equally far to either side of its line. The outermost line has only one.
    fn against_sides(&self, (x, y): (usize, usize), line: Line) -> Option<Defect> {
        let Size { width, height } = self.channel.size;
        let (position, lines, stride) = match line {
            Line::Column => (x, width, 1),
            Line::Row => (y, height, width),
        };
        let (levels, at) = (&self.channel.levels, y * width + x);
        for distance in 1..MAX_LINE_WIDTH + 1 {
            let (one, other) = match (position >= distance, position + distance < lines) {
                (true, true) => (levels[at - distance * stride], levels[at + distance * stride]),
                (true, false) if distance == 1 => {
                    (levels[at - distance * stride], levels[at - distance * stride])
                }
                (false, true) if distance == 1 => {
                    (levels[at + distance * stride], levels[at + distance * stride])
                }
                _ => return None,
            };
            if let Some(defect) = (Spread { low: one.min(other), high: one.max(other) }).judge(levels[at]) {
                return Some(defect);
            }
        }
        None
    }

    /// Compares a pixel with ever larger squares around it, one of which clears the cluster that it is in.
    fn against_rings(&self, (x, y): (usize, usize)) -> Option<Defect> {
        let (Size { width, height }, level) = (self.channel.size, self.level((x, y)));
        let largest = (width.min(height) / RINGS_ACROSS).max(MAX_LINE_WIDTH);
        let to_the_edge = x.min(y).min(width - 1 - x).min(height - 1 - y);
        for radius in 1..largest.min(to_the_edge) + 1 {
            // One pixel of the ring rules out nearly every good one, and saves reading the rest.
            if i16::from(self.level((x + radius, y)).abs_diff(level)) < MARGIN {
                continue;
            }
            let square =
                (y - radius..=y + radius).flat_map(|y| (x - radius..=x + radius).map(move |x| (x, y)));
            let ring = square.filter(|place| place.0.abs_diff(x).max(place.1.abs_diff(y)) == radius);
            if let Some(defect) = Spread::of(ring.map(|place| self.level(place)))?.judge(level) {
                return Some(defect);
            }
        }
        None
    }
}
