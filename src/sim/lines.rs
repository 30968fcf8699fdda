//! The data lines between a sensor and its bridge, and what can be wrong with them.
//!
//! A word holds all 16: luma in the high byte, and in the low one U and V in turn. Where 8 lines carry
//! every sample, a fault of one of them is in both bytes.

use std::collections::HashMap;

use super::sensor::SensorImage;

const NO_COLOUR: u8 = 0x80;

/// The faults of the data lines. A line, or a pair of them, is given as a mask of the word.
#[derive(Clone, Default, PartialEq)]
pub struct LineFaults {
    pub no_clock: bool,
    pub black: bool,
    pub white: bool,
    pub frozen: bool,
    pub swapped_buses: bool,
    pub short_field: bool,
    pub stuck_high: u16,
    pub stuck_low: u16,
    pub shorted: Vec<u16>,
    pub crossed: Vec<u16>,
}

/// Carries a sensor's samples to its bridge, and applies the faults of the lines.
pub struct DataLines {
    faults: LineFaults,
    frozen_picture: Option<SensorImage>,
    frozen_words: HashMap<(usize, usize), u16>,
    frozen_samples: Vec<u8>,
}

/// Reads `3` or `uv3`. The error says what was wanted.
pub fn line_mask(name: &str, has_chroma_lines: bool) -> Result<u16, &'static str> {
    match (name.as_bytes(), has_chroma_lines) {
        (&[digit @ b'0'..=b'7'], true) => Ok(0x0100 << (digit - b'0')),
        (&[b'u', b'v', digit @ b'0'..=b'7'], true) => Ok(0x0001 << (digit - b'0')),
        (&[digit @ b'0'..=b'7'], false) => Ok(0x0101 << (digit - b'0')),
        (_, true) => Err("a line from 0 to 7 or from uv0 to uv7"),
        (_, false) => Err("a line from 0 to 7, as this chip has no chroma lines"),
    }
}

/// Reads `3+4`.
pub fn pair_mask(names: &str, has_chroma_lines: bool) -> Result<u16, &'static str> {
    const WANTED: &str = "two lines of one bus, such as 3+4";
    let (first, second) = names.split_once('+').ok_or(WANTED)?;
    let pair = line_mask(first, has_chroma_lines)? | line_mask(second, has_chroma_lines)?;
    pair.to_be_bytes().iter().all(|bus| matches!(bus.count_ones(), 0 | 2)).then_some(pair).ok_or(WANTED)
}

impl DataLines {
    pub fn new(faults: &LineFaults) -> Self {
        Self {
            faults: faults.clone(),
            frozen_picture: None,
            frozen_words: HashMap::new(),
            frozen_samples: Vec::new(),
        }
    }

    pub fn are_faultless(&self) -> bool {
        self.faults == LineFaults::default()
    }

    pub fn have_clock(&self) -> bool {
        !self.faults.no_clock
    }

    /// How many of a field's rows are sent.
    pub fn rows_sent(&self, rows: usize) -> usize {
        if self.faults.short_field { rows * 3 / 4 } else { rows }
    }

    /// What arrives of a picture in Y, U and V.
    pub fn carry_picture(&mut self, picture: SensorImage) -> SensorImage {
        if self.are_faultless() {
            return picture;
        }
        let mut picture = self.freeze(picture);
        let rows = self.rows_sent(picture.height);
        (picture.height, picture.missing_rows) = (rows, picture.height - rows);
        picture.pixels.truncate(rows * picture.width);
        for pair in picture.pixels.chunks_mut(picture.width).flat_map(|row| row.chunks_mut(2)) {
            let ([first, u, _], [second, _, v]) = (pair[0], pair[pair.len() - 1]);
            let ([first, u], [second, v]) = (self.carry([first, u]), self.carry([second, v]));
            for (pixel, luma) in pair.iter_mut().zip([first, second]) {
                *pixel = [luma, u, v];
            }
        }
        picture
    }

    /// What arrives of a picture in raw red, green and blue, which all take the luma's lines.
    pub fn carry_raw(&mut self, picture: SensorImage) -> SensorImage {
        let mut picture = self.freeze(picture);
        for sample in picture.pixels.as_flattened_mut() {
            [*sample, _] = self.carry([*sample, NO_COLOUR]);
        }
        picture
    }

    /// Turns a frame that 8 lines carry into what arrives. Every second sample is chroma, unless the frame is raw.
    pub fn carry_samples(&mut self, samples: &mut [u8], is_raw: bool) {
        if self.are_faultless() {
            return;
        }
        if self.faults.frozen {
            if self.frozen_samples.len() != samples.len() {
                self.frozen_samples = samples.to_vec();
            }
            samples.copy_from_slice(&self.frozen_samples);
        }
        for pair in samples.as_chunks_mut().0 {
            *pair = match self.forced_level() {
                Some(level) if is_raw => self.miswire([level; 2]),
                _ => self.carry(*pair),
            };
        }
    }

    /// What arrives of the word at one place in a field.
    pub fn carry_word(&mut self, place: (usize, usize), word: u16) -> u16 {
        let word = if self.faults.frozen { *self.frozen_words.entry(place).or_insert(word) } else { word };
        u16::from_be_bytes(self.carry(word.to_be_bytes()))
    }

    /// Under `fault=frozen`, returns the first picture of this size in place of `picture`.
    fn freeze(&mut self, picture: SensorImage) -> SensorImage {
        if !self.faults.frozen {
            return picture;
        }
        self.frozen_picture.take_if(|kept| (kept.width, kept.height) != (picture.width, picture.height));
        self.frozen_picture.get_or_insert(picture).clone()
    }

    fn carry(&self, sent: [u8; 2]) -> [u8; 2] {
        self.miswire(self.forced_level().map_or(sent, |luma| [luma, NO_COLOUR]))
    }

    /// The luma of every pixel under `black` or `white`.
    fn forced_level(&self) -> Option<u8> {
        match (self.faults.black, self.faults.white) {
            (true, _) => Some(u8::MIN),
            (_, true) => Some(u8::MAX),
            _ => None,
        }
    }

    /// Applies the swapped, crossed, shorted and stuck lines.
    fn miswire(&self, mut buses: [u8; 2]) -> [u8; 2] {
        let faults = &self.faults;
        if faults.swapped_buses {
            buses.reverse();
        }
        let mut word = u16::from_be_bytes(buses);
        for &pair in &faults.crossed {
            word ^= differing(word, pair);
        }
        // Once for each short, so that a low level spreads along a chain of them.
        for _ in 0..faults.shorted.len() {
            for &pair in &faults.shorted {
                word &= !differing(word, pair);
            }
        }
        ((word | faults.stuck_high) & !faults.stuck_low).to_be_bytes()
    }
}

/// The pair, on each bus where its two lines differ. Only there does a crossing or a short show.
fn differing(word: u16, pair: u16) -> u16 {
    let on_each_bus = [pair & 0xFF00, pair & 0x00FF];
    on_each_bus.into_iter().filter(|pair| (word & pair).count_ones() == 1).sum()
}
