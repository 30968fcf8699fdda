//! How the SAA8116 lays a picture out in a frame: a header, plain lines or bands, and a trailer.

use std::array;

use super::band::{BandEncoder, BandSamples};
use super::mode::{Saa8116Format, Saa8116Mode};
use crate::sim::coded::garble;
use crate::sim::random::Random;
use crate::sim::sensor::{SensorImage, rgb};

const HEADER_SIZE: usize = 8;
const TRAILER_SIZE: usize = 4;
const BAND_LINES: usize = 4;

// The bits of the header's first byte whose meaning is known.
const BUTTON: u8 = 0x01;
const MIRRORED: u8 = 0x02;
const BAD_FRAMES_FOLLOW: u8 = 0x10;

const Y: usize = 0;
const U: usize = 1;
const V: usize = 2;
const RED: usize = 0;
const GREEN: usize = 1;
const BLUE: usize = 2;

type PixelLine = [[u8; 3]];
type Band<'a> = [&'a PixelLine; BAND_LINES];

/// Bytes whose meaning is unknown are random.
pub fn build(picture: &SensorImage, mode: &Saa8116Mode, button_down: bool, random: &mut Random) -> Vec<u8> {
    let mut frame: Vec<_> = (0..HEADER_SIZE).map(|_| random.nonzero_byte()).collect();
    frame[0] = frame[0] & !(BUTTON | MIRRORED | BAD_FRAMES_FOLLOW) | if button_down { BUTTON } else { 0 };

    let encoder = BandEncoder::new(mode.compression);
    let lines: Vec<_> = picture.pixels.chunks(picture.width).collect();
    for band in lines.as_chunks().0 {
        frame.extend(match mode.format {
            Saa8116Format::Plain => plain_lines(band),
            Saa8116Format::Bands => encoder.encode(&yuv_blocks(band), random),
            Saa8116Format::BayerBands => encoder.encode(&bayer_blocks(band), random),
        });
    }
    frame.extend((0..TRAILER_SIZE).map(|_| random.nonzero_byte()));
    frame
}

pub fn garble_bands(frame: &mut [u8], mode: &Saa8116Mode) {
    if !matches!(mode.format, Saa8116Format::Plain) {
        let end = frame.len() - TRAILER_SIZE;
        garble(&mut frame[HEADER_SIZE..end]);
    }
}

/// Four luma samples, then two of U on even lines and two of V on odd ones.
fn plain_lines(band: &Band) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (y, (line, channel)) in band.iter().zip([U, V, U, V]).enumerate() {
        for (group, pixels) in line.as_chunks::<4>().0.iter().enumerate() {
            bytes.extend(pixels.map(|pixel| pixel[Y]));
            bytes.extend([0, 1].map(|x| chroma(band, channel, 2 * group + x, y / 2)));
        }
    }
    bytes
}

fn yuv_blocks(band: &Band) -> [Vec<BandSamples>; 2] {
    let width = band[0].len();
    let luma = (0..width / 4).map(|number| block(|x, y| band[y][4 * number + x][Y]));
    // Two rows of eight are folded into a block: even columns outside, odd ones inside.
    const FOLD: [(usize, usize); 4] = [(0, 0), (1, 0), (1, 1), (0, 1)];
    let folded =
        |pair: usize, channel| block(|x, y| chroma(band, channel, 8 * pair + 2 * x + FOLD[y].0, FOLD[y].1));
    [luma.collect(), (0..width / 16).flat_map(|pair| [folded(pair, U), folded(pair, V)]).collect()]
}

/// A GRBG mosaic: green, then red and blue in turn. This is a hypothesis; no real frame is known.
fn bayer_blocks(band: &Band) -> [Vec<BandSamples>; 2] {
    let width = band[0].len();
    let green = (0..width / 8).map(|number| block(|x, y| level(band[y][8 * number + 2 * x + y % 2], GREEN)));
    // Two rows of eight fill a block in raster order.
    let sparse = |pair: usize, colour: usize, (left, top): (usize, usize)| {
        block(|x, y| level(band[y / 2 * 2 + top][16 * pair + 2 * (y % 2 * 4 + x) + left], colour))
    };
    let others = (0..width / 16).flat_map(|pair| [sparse(pair, RED, (1, 0)), sparse(pair, BLUE, (0, 1))]);
    [green.collect(), others.collect()]
}

fn block(sample: impl Fn(usize, usize) -> u8) -> BandSamples {
    array::from_fn(|y| array::from_fn(|x| sample(x, y)))
}

/// The mean of the four pixels that a chroma sample stands for.
fn chroma(band: &Band, channel: usize, x: usize, y: usize) -> u8 {
    let pair = |line: &PixelLine| u16::from(line[2 * x][channel]) + u16::from(line[2 * x + 1][channel]);
    ((pair(band[2 * y]) + pair(band[2 * y + 1]) + 2) / 4) as u8
}

fn level(pixel: [u8; 3], colour: usize) -> u8 {
    (rgb(pixel)[colour] + 0.5) as u8
}
