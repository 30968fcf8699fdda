//! Sorts the defective pixels of all planes into lines, clusters and single pixels of the picture.

use std::collections::BTreeMap;

use super::detector::{Found, Line, Sign};
use crate::measure::{Region, SamplePlane};
use crate::notation::Size;

/// The most groups of each kind that are listed. All are counted.
const MAX_LISTED: usize = 100;
/// A cluster that is more than this many times as long as it is wide is a piece of a line.
const MAX_ELONGATION: usize = 8;

/// One line, cluster or single pixel.
pub struct Group {
    pub kind: &'static str,
    pub bounds: Region,
    hot: usize,
    dead: usize,
}

impl Group {
    fn new(kind: &'static str) -> Self {
        Self { kind, bounds: Region::whole(Size { width: 0, height: 0 }), hot: 0, dead: 0 }
    }

    fn add(&mut self, (x, y): (usize, usize), sign: Sign) {
        let is_first = self.pixels() == 0;
        let widen = |start: &mut usize, length: &mut usize, at: usize| {
            let (first, end) =
                if is_first { (at, at + 1) } else { (at.min(*start), (at + 1).max(*start + *length)) };
            (*start, *length) = (first, end - first);
        };
        widen(&mut self.bounds.left, &mut self.bounds.size.width, x);
        widen(&mut self.bounds.top, &mut self.bounds.size.height, y);
        self.hot += usize::from(sign > 0);
        self.dead += usize::from(sign < 0);
    }

    pub fn pixels(&self) -> usize {
        self.hot + self.dead
    }

    pub fn state(&self) -> &'static str {
        match (self.hot, self.dead) {
            (_, 0) => "hot",
            (0, _) => "dead",
            _ => "mixed",
        }
    }
}

/// The groups of one kind.
#[derive(Default)]
pub struct Tally {
    pub count: usize,
    pub listed: Vec<Group>,
}

impl Tally {
    fn add(&mut self, group: Group) {
        self.count += 1;
        if self.listed.len() < MAX_LISTED {
            self.listed.push(group);
        }
    }
}

#[derive(Default)]
pub struct Groups {
    pub pixels: usize,
    pub lines: Tally,
    pub clusters: Tally,
    pub singles: Tally,
}

impl Groups {
    pub fn of(planes: &[(&SamplePlane, Found)], size: Size) -> Self {
        let pixels = || {
            planes.iter().flat_map(|(plane, found)| {
                found.pixels.iter().map(|&(y, x, sign)| (plane.pixel_of((x as usize, y as usize)), sign))
            })
        };
        // A line of a mosaic lies in two planes. One that shows in either takes the defects of both.
        let mut long = BTreeMap::new();
        for (plane, found) in planes {
            long.extend(found.lines.iter().map(|&(line, sign)| {
                let line = match line {
                    Line::Column(x) => Line::Column(plane.pixel_of((x, 0)).0),
                    Line::Row(y) => Line::Row(plane.pixel_of((0, y)).1),
                };
                (line, (sign, Group::new(kind_of(line))))
            }));
        }
        let mut groups = Self::default();
        let mut rest = Ungrouped { size, pitch: planes[0].0.pitch, signs: vec![0; size.area()] };
        for ((x, y), sign) in pixels() {
            groups.pixels += 1;
            // Where two lines cross, the pixel goes to the one that it looks like.
            let lines = [Line::Column(x), Line::Row(y)].into_iter().filter(|line| long.contains_key(line));
            match lines.min_by_key(|line| long[line].0 != sign).and_then(|line| long.get_mut(&line)) {
                Some((_, group)) => group.add((x, y), sign),
                None => rest.signs[y * size.width + x] = sign as i8,
            }
        }
        for (_, group) in long.into_values().filter(|(_, group)| group.pixels() > 0) {
            groups.lines.add(group);
        }
        for (place, _) in pixels() {
            groups.add(&rest.take_touching(place));
        }
        groups
    }

    fn add(&mut self, touching: &[(u32, u32, i8)]) {
        let pixels = touching.iter().map(|&(x, y, sign)| ((x as usize, y as usize), Sign::from(sign)));
        let mut group = Group::new(if touching.len() == 1 { "pixel" } else { "cluster" });
        for (place, sign) in pixels.clone() {
            group.add(place, sign);
        }
        let Size { width, height } = group.bounds.size;
        match touching.len() {
            0 => {}
            1 => self.singles.add(group),
            _ if width.max(height) <= MAX_ELONGATION * width.min(height) => self.clusters.add(group),
            _ => {
                let mut lines = BTreeMap::new();
                for ((x, y), sign) in pixels {
                    let line = if height > width { Line::Column(x) } else { Line::Row(y) };
                    lines.entry(line).or_insert_with(|| Group::new(kind_of(line))).add((x, y), sign);
                }
                for line in lines.into_values() {
                    self.lines.add(line);
                }
            }
        }
    }
}

fn kind_of(line: Line) -> &'static str {
    match line {
        Line::Column(_) => "column",
        Line::Row(_) => "row",
    }
}

/// The sign of each pixel of the picture that is defective, and in no group yet.
struct Ungrouped {
    size: Size,
    pitch: usize,
    signs: Vec<i8>,
}

impl Ungrouped {
    /// Takes out a pixel and all that are connected to it: as neighbours in the picture, or in their colour's plane.
    fn take_touching(&mut self, (x, y): (usize, usize)) -> Vec<(u32, u32, i8)> {
        let (mut touching, mut next) = (Vec::new(), 0);
        touching.extend(self.take(x, y));
        while let Some(&(x, y, _)) = touching.get(next) {
            next += 1;
            for step in 1..=self.pitch {
                // A step beyond the top or the left wraps to far outside the picture.
                let around = |at: u32| [(at as usize).wrapping_sub(step), at as usize, at as usize + step];
                for y in around(y) {
                    touching.extend(around(x).into_iter().filter_map(|x| self.take(x, y)));
                }
            }
        }
        touching
    }

    fn take(&mut self, x: usize, y: usize) -> Option<(u32, u32, i8)> {
        if x >= self.size.width || y >= self.size.height {
            return None;
        }
        let sign = std::mem::take(&mut self.signs[y * self.size.width + x]);
        (sign != 0).then_some((x as u32, y as u32, sign))
    }
}
