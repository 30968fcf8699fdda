//! Counts the pixels that are hot in every frame, or dead in every frame.
//!
//! In fine detail, a good pixel can also be brighter than all its neighbours. But then the neighbours differ among
//! themselves, so their spread is added to the margin.

use super::{Channel, Region};

/// How many levels a defect must stand out by. The centre of a Siemens star can stand out by 50.
const MARGIN: i16 = 64;

#[derive(PartialEq)]
enum Defect {
    Hot,
    Dead,
}

/// The pixels on the region's border are only used as neighbours. All frames must have the same size.
pub fn defects(frames: &[&Channel], region: Region) -> u64 {
    let frames: Vec<Vec<_>> = frames.iter().map(|frame| frame.rows(region).collect()).collect();
    let Some((first, others)) = frames.split_first() else { return 0 };
    let inner = |length: usize| 1..length.saturating_sub(1);
    let places = inner(first.len()).flat_map(|y| inner(first[y].len()).map(move |x| (x, y)));
    let lasts = |&place: &(usize, usize)| {
        let defect = defect_at(first, place);
        defect.is_some() && others.iter().all(|rows| defect_at(rows, place) == defect)
    };
    places.filter(lasts).count() as u64
}

fn defect_at(rows: &[&[u8]], (x, y): (usize, usize)) -> Option<Defect> {
    let three = |y: usize| rows.get(y)?.get(x - 1..)?.first_chunk::<3>().copied();
    let ([a, b, c], [d, pixel, e], [f, g, h]) = (three(y - 1)?, three(y)?, three(y + 1)?);
    let neighbours = [a, b, c, d, e, f, g, h].map(i16::from);
    let (darkest, brightest) = (*neighbours.iter().min()?, *neighbours.iter().max()?);
    let margin = MARGIN + brightest - darkest;
    match i16::from(pixel) {
        level if level >= brightest + margin => Some(Defect::Hot),
        level if level <= darkest - margin => Some(Defect::Dead),
        _ => None,
    }
}
