//! A picture as lines of text. A character is taken to be twice as high as it is wide.

use std::fmt::Write;

use super::channels::{Channel, Channels};
use super::terminal::Palette;
use crate::notation::Size;

/// From dark to light, on a dark background.
const SHADES: &[u8] = b" .:-=+*#%@";
/// The levels along each side of xterm's cube of colours, which begins at index 16. Greys follow it.
const CUBE: [u8; 6] = [0, 95, 135, 175, 215, 255];
const FIRST_GREY: u8 = 232;

type Rgb = [u8; 3];

/// As large as fits in so many characters. Each line leaves the terminal's colours as they were.
pub fn draw(channels: &Channels, columns: usize, rows: usize, palette: Palette) -> Vec<String> {
    let cells = fit(channels.luma.size, columns, rows);
    if palette == Palette::Shades {
        return shades(channels, cells).chunks(cells.width).map(String::from_iter).collect();
    }
    let pixels = halves(channels, cells);
    let lines = pixels.chunks(2 * cells.width).map(|pair| pair.split_at(cells.width));
    lines.map(|(upper, lower)| half_blocks(upper, lower, palette)).collect()
}

/// A character for each cell, row by row.
pub fn shades(channels: &Channels, cells: Size) -> Vec<char> {
    let shade = |level: u8| char::from(SHADES[usize::from(level) * SHADES.len() / 256]);
    resample(&channels.luma, cells).into_iter().map(shade).collect()
}

/// A colour for each half of each cell, in twice as many rows.
pub fn halves(channels: &Channels, cells: Size) -> Vec<Rgb> {
    let halves = Size { height: 2 * cells.height, ..cells };
    match &channels.colours {
        Some(colours) => {
            let planes = colours.each_ref().map(|channel| resample(channel, halves));
            (0..halves.area()).map(|at| planes.each_ref().map(|plane| plane[at])).collect()
        }
        None => resample(&channels.luma, halves).into_iter().map(|level| [level; 3]).collect(),
    }
}

/// In characters.
pub fn fit(picture: Size, columns: usize, rows: usize) -> Size {
    let (width, height) = (picture.width as f64, picture.height as f64 / 2.0);
    let scale = (columns as f64 / width).min(rows as f64 / height);
    let side = |length: f64| ((length * scale).round() as usize).max(1);
    Size { width: side(width), height: side(height) }
}

/// Each new pixel is the mean of the area that it covers.
fn resample(channel: &Channel, size: Size) -> Vec<u8> {
    let rows: Vec<_> = channel.levels.chunks_exact(channel.size.width).collect();
    let across: Vec<Vec<_>> =
        (0..size.width).map(|x| covered(x, size.width, channel.size.width).collect()).collect();
    let area = channel.size.area() as u64;
    let mut levels = Vec::with_capacity(size.area());
    for y in 0..size.height {
        let mut sums = vec![0; channel.size.width];
        for (row, weight) in covered(y, size.height, channel.size.height) {
            sums.iter_mut().zip(rows[row]).for_each(|(sum, &level)| *sum += weight * u64::from(level));
        }
        let totals =
            across.iter().map(|columns| columns.iter().map(|&(x, weight)| weight * sums[x]).sum::<u64>());
        levels.extend(totals.map(|total| ((total + area / 2) / area) as u8));
    }
    levels
}

/// The old pixels under a new one, each with its overlap. The overlaps add up to `old_length`.
fn covered(place: usize, new_length: usize, old_length: usize) -> impl Iterator<Item = (usize, u64)> {
    let (start, end) = (place * old_length, (place + 1) * old_length);
    (start / new_length..end.div_ceil(new_length))
        .map(move |old| (old, (end.min((old + 1) * new_length) - start.max(old * new_length)) as u64))
}

/// A colour is sent only when it changes, for the sake of slow lines.
fn half_blocks(upper: &[Rgb], lower: &[Rgb], palette: Palette) -> String {
    let code = |&colour: &Rgb| match (palette, colour) {
        (Palette::TrueColour, [red, green, blue]) => format!("2;{red};{green};{blue}"),
        _ => format!("5;{}", nearest_index(colour)),
    };
    let (mut line, mut foreground, mut background) = (String::new(), String::new(), String::new());
    for (upper, lower) in upper.iter().map(code).zip(lower.iter().map(code)) {
        let is_plain = upper == lower;
        if lower != background {
            background = lower;
            let _ = write!(line, "\x1b[48;{background}m");
        }
        if upper != foreground && !is_plain {
            foreground = upper;
            let _ = write!(line, "\x1b[38;{foreground}m");
        }
        line.push(if is_plain { ' ' } else { '▀' });
    }
    line + "\x1b[0m"
}

/// The first 16 colours are left out, since themes change them.
pub fn nearest_index(colour: Rgb) -> u8 {
    let steps = colour
        .map(|level| (0..6).min_by_key(|&step| CUBE[usize::from(step)].abs_diff(level)).unwrap_or(0_u8));
    let mean = colour.iter().map(|&level| u16::from(level)).sum::<u16>() / 3;
    let grey = (mean.saturating_sub(3) / 10).min(23) as u8;
    let distance =
        |other: Rgb| colour.iter().zip(other).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum::<u32>();
    if distance([8 + 10 * grey; 3]) < distance(steps.map(|step| CUBE[usize::from(step)])) {
        FIRST_GREY + grey
    } else {
        16 + 36 * steps[0] + 6 * steps[1] + steps[2]
    }
}
