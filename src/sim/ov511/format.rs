//! The OV511's picture path: scales and crops the sensor's picture, and puts it in blocks of 8x8.

use super::omnice::{self, OmniceBlock, OmniceQuantiser};
use super::registers::*;
use crate::sim::random::Random;
use crate::sim::sensor::{Sensor, SensorImage};

const LUMA: usize = 0;
const U: usize = 1;
const V: usize = 2;
/// The height of a row of chroma blocks.
const STRIP_LINES: usize = 16;

/// The settings that the chip takes up as it leaves reset.
#[derive(Clone, Copy, PartialEq)]
pub struct Ov511Format {
    pub width: usize,
    pub height: usize,
    /// Sensor pixels to one of ours, across and down.
    divisor: (usize, usize),
    filter_luma: bool,
    colour: bool,
    /// For luma and for chroma, if the frames are compressed.
    quantisers: Option<[OmniceQuantiser; 2]>,
}

impl Ov511Format {
    /// `None` for settings that give no picture, or none whose layout is known.
    pub fn of(registers: &Ov511Registers) -> Option<Self> {
        let (colour, compress) = (registers.any(COLOUR_INPUT), registers.any(COMPRESS));
        let input_works =
            registers.get(INPUT_DELAY) == 0 && registers.any(RISING_EDGE) && !registers.any(PARALLEL_IO_ON);
        let luma_ready = registers.any(COMPRESS_LUMA) && registers.any(LUMA_TABLE_ON);
        let chroma_ready = registers.any(COMPRESS_CHROMA) && registers.any(CHROMA_TABLE_ON);
        let compressor_ready = luma_ready && (chroma_ready || !colour);
        if !input_works || (colour && !registers.any(SAMPLE_420)) || (compress && !compressor_ready) {
            return None;
        }

        let pixels = |address| (usize::from(registers.get(address)) + 1) * 8;
        let table =
            |first: u8| OmniceQuantiser::unpack(std::array::from_fn(|at| registers.get(first + at as u8)));
        Some(Self {
            width: pixels(WIDTH),
            height: pixels(HEIGHT),
            divisor: (1 << registers.get(PIXEL_DIVISOR), 1 << registers.get(LINE_DIVISOR)),
            filter_luma: registers.any(LUMA_FILTER),
            colour,
            quantisers: compress.then(|| [LUMA_TABLE, CHROMA_TABLE].map(table)),
        })
    }

    pub fn is_compressed(&self) -> bool {
        self.quantisers.is_some()
    }

    /// The sensor's current frame and the format that it came out in, if the sensor sends what is needed.
    pub fn capture(&self, sensor: &mut Sensor, random: &mut Random) -> Option<(Self, Vec<u8>)> {
        if self.colour && sensor.has_narrow_bus() {
            return None;
        }
        let picture = sensor.picture()?;
        let (across, down) = self.divisor;
        let rows = picture.height + picture.missing_rows;
        let covered = picture.width >= self.width * across && rows >= self.height * down;
        // A field that ends early ends the frame after its last whole strip.
        let arrived = picture.height / down;
        let height = if arrived < self.height { arrived / STRIP_LINES * STRIP_LINES } else { self.height };
        let format = Self { height, ..*self };
        (covered && height > 0).then(|| (format, format.encode(&picture, random)))
    }

    fn encode(&self, picture: &SensorImage, random: &mut Random) -> Vec<u8> {
        let mut data = Vec::new();
        let mut send = |plane: &Ov511Plane, number: usize| match &self.quantisers {
            Some([luma, chroma]) => {
                let quantiser = if plane.channel == LUMA { luma } else { chroma };
                omnice::encode(&plane.block(number), quantiser, random, &mut data);
            }
            // A run of zeros would be taken for padding.
            None => data.extend(plane.block(number).as_flattened().iter().map(|&sample| sample.max(1))),
        };

        let luma = self.plane(picture, LUMA);
        let luma_blocks = self.width * self.height / 64;
        if self.colour {
            let (u, v) = (self.plane(picture, U), self.plane(picture, V));
            for segment in 0..luma_blocks / 4 {
                send(&u, segment);
                send(&v, segment);
                for number in 4 * segment..4 * segment + 4 {
                    send(&luma, number);
                }
            }
        } else {
            for number in 0..luma_blocks {
                send(&luma, number);
            }
        }
        data
    }

    fn plane(&self, picture: &SensorImage, channel: usize) -> Ov511Plane {
        let shrink = if channel == LUMA { 1 } else { 2 };
        let (width, height) = (self.width / shrink, self.height / shrink);
        let (across, down) = (self.divisor.0 * shrink, self.divisor.1 * shrink);
        // Each sample is the mean of the pixels that it stands for or, unfiltered, the first of them.
        let (columns, rows) = if channel == LUMA && !self.filter_luma { (1, 1) } else { (across, down) };
        let count_bits = (columns * rows).ilog2();

        let mut samples = Vec::with_capacity(width * height);
        let mut sums = vec![0u32; width];
        for y in 0..height {
            sums.fill((1 << count_bits) / 2);
            for line in picture.pixels.chunks(picture.width).skip(y * down).take(rows) {
                for column in 0..columns {
                    for (sum, cell) in sums.iter_mut().zip(line.chunks_exact(across)) {
                        *sum += u32::from(cell[column][channel]);
                    }
                }
            }
            samples.extend(sums.iter().map(|sum| (sum >> count_bits) as u8));
        }
        Ov511Plane { channel, width, height, samples }
    }
}

struct Ov511Plane {
    channel: usize,
    width: usize,
    height: usize,
    samples: Vec<u8>,
}

impl Ov511Plane {
    /// Blocks are numbered in raster order. One that overhangs the plane repeats its edge.
    fn block(&self, number: usize) -> OmniceBlock {
        let per_row = (self.width / 8).max(1);
        let (left, top) = (number % per_row * 8, number / per_row * 8);
        std::array::from_fn(|y| {
            let row = &self.samples[(top + y).min(self.height - 1) * self.width..][left..self.width];
            row.first_chunk().copied().unwrap_or_else(|| std::array::from_fn(|x| row[x.min(row.len() - 1)]))
        })
    }
}
