//! The bytes that mark a frame's start or end.

use std::str::FromStr;

use anyhow::{Error, Result, bail, ensure};

/// Bytes to look for. Each is two hex digits or eight bits, where `x` stands for any.
#[derive(Clone, Debug)]
pub struct BytePattern(Vec<MaskedByte>);

#[derive(Clone, Copy, Debug)]
struct MaskedByte {
    value: u8,
    mask: u8,
}

impl BytePattern {
    pub fn opens(&self, bytes: &[u8]) -> bool {
        bytes.len() >= self.0.len() && self.could_open(bytes)
    }

    /// Like `opens`, but `bytes` may end early.
    pub fn could_open(&self, bytes: &[u8]) -> bool {
        // Backwards, because markers start with zeros, and so does padding.
        self.0.iter().zip(bytes).rev().all(|(wanted, byte)| byte & wanted.mask == wanted.value)
    }

    /// The offset of the first match in `bytes`.
    pub fn find(&self, bytes: &[u8]) -> Option<usize> {
        // This many offsets are tested at once, in loops that compile to vector instructions.
        const STRIDE: usize = 64;
        let may_match = |start: &usize| {
            let mut wrong_bits = [0; STRIDE];
            // The last few bytes rule out nearly every place.
            for (offset, wanted) in self.0.iter().enumerate().rev().take(3) {
                let Some(bytes) = bytes.get(start + offset..).and_then(<[u8]>::first_chunk::<STRIDE>) else {
                    return true;
                };
                for (wrong, byte) in wrong_bits.iter_mut().zip(bytes) {
                    *wrong |= byte & wanted.mask ^ wanted.value;
                }
            }
            wrong_bits.into_iter().fold(u8::MAX, u8::min) == 0
        };
        let strides = (0..bytes.len()).step_by(STRIDE).filter(may_match);
        strides.flat_map(|start| start..bytes.len().min(start + STRIDE)).find(|&at| self.opens(&bytes[at..]))
    }

    pub fn length(&self) -> usize {
        self.0.len()
    }
}

impl FromStr for BytePattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let byte = |word: &str| {
            let (radix, all_ones) = match word.len() {
                2 => (16, 'f'),
                8 => (2, '1'),
                _ => bail!("`{word}` is neither two hex digits nor eight bits"),
            };
            let mask: String = word.chars().map(|digit| if digit == 'x' { '0' } else { all_ones }).collect();
            let [Ok(value), Ok(mask)] =
                [word.replace('x', "0"), mask].map(|digits| u8::from_str_radix(&digits, radix))
            else {
                bail!("`{word}` is not a byte such as 3D, 3x or 0xxx1xxx")
            };
            Ok(MaskedByte { value, mask })
        };
        ensure!(!text.trim().is_empty(), "a pattern needs at least one byte");
        text.to_lowercase().split_whitespace().map(byte).collect::<Result<_>>().map(Self)
    }
}
