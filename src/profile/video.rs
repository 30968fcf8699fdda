//! How a bridge's video arrives, where its frames begin and end, and which format they are in.

use std::str::FromStr;
use std::time::Duration;

use anyhow::{Error, Result, bail, ensure};
use schemars::JsonSchema;
use serde::Deserialize;

use super::shorthand::{self, any_form, kind, shorthand};
use super::{Check, Codec};
use crate::notation::{Expr, Map, Name, Reference};

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Video {
    /// Where frames come from.
    #[serde(deserialize_with = "kind::<Source, _, _>")]
    pub source: Source,
    /// How they begin and end.
    #[serde(deserialize_with = "kind::<Framing, _, _>")]
    pub framing: Framing,
    /// The bytes before a frame's picture data, which expressions see as `$head`.
    #[serde(default, deserialize_with = "shorthand::number")]
    pub head: u16,
    /// The bytes after it: `$tail`.
    #[serde(default, deserialize_with = "shorthand::number")]
    pub tail: u16,
    /// Aligned runs of this many zeros are not data.
    #[serde(default, deserialize_with = "shorthand::some_number")]
    pub padding: Option<u16>,
    /// The whole frames that the chip may have stored before the one that it is about to capture.
    #[serde(default, deserialize_with = "shorthand::number")]
    pub buffered: u8,
    /// In pixels. The default is the mode's.
    pub width: Option<Expr>,
    /// In lines. The default is the mode's.
    pub height: Option<Expr>,
    /// Whether the camera's button was pressed.
    pub button: Option<Expr>,
    /// A frame that fails one of these is damaged.
    #[serde(default, deserialize_with = "any_form")]
    pub whole: Vec<Check>,
    /// The first whose `when` holds is the frame's.
    pub formats: Map<Format>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "lowercase")]
pub enum Source {
    /// An isochronous USB endpoint.
    Iso(Iso),
    /// Each frame is asked for by `before_frame`, and then read from a register.
    Port {
        /// One that is a port.
        register: Reference,
        /// The bytes in a frame.
        length: Expr,
    },
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Iso {
    /// Its address, such as 0x81.
    #[serde(deserialize_with = "shorthand::number")]
    pub endpoint: u8,
    /// The time from one packet to the next.
    #[serde(default = "full_speed", deserialize_with = "shorthand::time")]
    pub every: Duration,
    /// The bytes that a mode's packets need. Without it, the largest setting is tried first.
    pub at_least: Option<Expr>,
}

impl Video {
    pub fn framing_of(&self, format: Option<&Name>) -> &Framing {
        format.and_then(|name| self.formats.get(name)?.framing.as_ref()).unwrap_or(&self.framing)
    }

    /// Whether frames of this format lose detail.
    pub fn compresses(&self, format: Option<&Name>) -> bool {
        let codec = format.and_then(|name| self.formats.get(name)).map(|format| &format.codec);
        matches!(codec, Some(Codec::Jpeg { .. } | Codec::Bands { .. } | Codec::Omnice { .. }))
    }

    pub fn iso(&self) -> Option<&Iso> {
        if let Source::Iso(iso) = &self.source { Some(iso) } else { None }
    }
}

fn full_speed() -> Duration {
    Duration::from_millis(1)
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "lowercase")]
pub enum Framing {
    /// Patterns at the start of a packet open and close a frame.
    Markers(Markers),
    /// A short packet ends a frame.
    Short {
        /// A packet of fewer bytes is the last.
        below: Expr,
        /// The bytes in a whole frame.
        length: Expr,
    },
    /// Nothing marks a frame, which has so many bytes.
    Length(Expr),
    /// From a packet that opens with JPEG's start marker, to its end marker.
    Jpeg {},
}

impl Framing {
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Short { below, length } => vec![below, length],
            Self::Length(length) => vec![length],
            Self::Markers(markers) => markers.length.iter().collect(),
            Self::Jpeg {} => Vec::new(),
        }
    }
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Markers {
    /// What a frame's first packet opens with.
    pub start: Pattern,
    /// `start` may lie at any byte, even across two packets.
    #[serde(default, deserialize_with = "shorthand::switch")]
    pub anywhere: bool,
    /// What its last packet opens with. Without it, a frame ends at its length, or else at the next start.
    pub end: Option<Pattern>,
    /// The bytes that a frame must have, with its head and tail.
    pub length: Option<Expr>,
    /// The bytes at the start of each packet that are no part of the frame, unless a marker opens it.
    #[serde(default, deserialize_with = "shorthand::number")]
    pub strip: u16,
    /// A byte in every packet that counts up from the frame's first, and is no part of the frame.
    pub counter: Option<Counter>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Counter {
    /// Its place in a packet.
    pub at: CounterPlace,
    /// What follows 255.
    #[serde(default, deserialize_with = "shorthand::number")]
    pub wraps_to: u8,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum CounterPlace {
    First,
    Last,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Format {
    /// The default is that the mode asks for this format.
    pub when: Option<Expr>,
    /// In place of the video's. `when` must then depend on registers alone.
    #[serde(default, deserialize_with = "kind::<Framing, _, _>")]
    pub framing: Option<Framing>,
    /// How the data holds a picture.
    #[serde(deserialize_with = "kind::<Codec, _, _>")]
    pub codec: Codec,
    /// What is not known about it. Users are warned when it is used.
    pub assumed: Option<String>,
}

/// Bytes to look for. Each is two hex digits or eight bits, where `x` stands for any.
#[derive(Clone, Debug)]
pub struct Pattern(Vec<MaskedByte>);

#[derive(Clone, Copy, Debug)]
struct MaskedByte {
    value: u8,
    mask: u8,
}

impl Pattern {
    pub fn opens(&self, bytes: &[u8]) -> bool {
        bytes.len() >= self.0.len() && self.could_open(bytes)
    }

    /// Like `opens`, but `bytes` may end early.
    pub fn could_open(&self, bytes: &[u8]) -> bool {
        // Backwards, because markers start with zeros, and so does padding.
        self.0.iter().zip(bytes).rev().all(|(wanted, byte)| byte & wanted.mask == wanted.value)
    }

    /// The first place in `bytes` that it opens.
    pub fn find(&self, bytes: &[u8]) -> Option<usize> {
        // So many places at once, in loops that become vector instructions.
        const STRIDE: usize = 64;
        let is_among = |start: &usize| {
            let mut wrong_bits = [0; STRIDE];
            // The last few bytes rule out nearly every place.
            for (offset, wanted) in self.0.iter().enumerate().rev().take(3) {
                let Some(bytes) = bytes.get(start + offset..).and_then(<[u8]>::first_chunk::<STRIDE>) else {
                    return true;
                };
                wrong_bits
                    .iter_mut()
                    .zip(bytes)
                    .for_each(|(wrong, byte)| *wrong |= byte & wanted.mask ^ wanted.value);
            }
            wrong_bits.into_iter().fold(u8::MAX, u8::min) == 0
        };
        let strides = (0..bytes.len()).step_by(STRIDE).filter(is_among);
        strides.flat_map(|start| start..bytes.len().min(start + STRIDE)).find(|&at| self.opens(&bytes[at..]))
    }

    pub fn length(&self) -> usize {
        self.0.len()
    }
}

impl FromStr for Pattern {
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

shorthand!(Pattern => "bytes such as FF FF 0xxx1xxx");
