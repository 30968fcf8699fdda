//! The ways in which a frame's data may hold a picture.

use std::str::FromStr;

use anyhow::{Error, Result, ensure};
use schemars::JsonSchema;
use serde::Deserialize;

use super::shorthand::{any_form, shorthand};
use crate::notation::Expr;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "lowercase")]
pub enum Codec {
    /// Plain samples, line by line.
    Packed {
        /// The order of samples, such as U Y V Y, with x for an unused byte; or a list of orders, line after line.
        lines: LinePatterns,
        /// Whether all samples are XOR 0x80.
        signed: Option<Expr>,
        /// Whether U and V are.
        signed_chroma: Option<Expr>,
        /// Whether U and V change places.
        swap_uv: Option<Expr>,
        /// Whether samples have BT.601's limited range.
        limited: Option<Expr>,
        /// Whether the bytes of each 16-bit word change places first.
        swap_bytes: Option<Expr>,
        /// Bytes per line. 0 is no padding.
        stride: Option<Expr>,
    },
    /// Plain samples from behind a colour filter, line by line.
    Bayer {
        /// Of the top left 2x2 pixels: grbg, rggb, bggr or gbrg.
        order: Expr,
        /// In a sample: 8 or 10.
        bits: Expr,
        /// Of eight 10-bit samples in five words: lsb, msb or split.
        packing: Option<Expr>,
        /// Whether the bytes of each 16-bit word change places first.
        swap_bytes: Option<Expr>,
        /// Bytes per line. 0 is no padding.
        stride: Option<Expr>,
    },
    /// Baseline JPEG.
    Jpeg {
        /// The quantisers in zig-zag order, for data that lacks them.
        luma: Option<Expr>,
        /// The same for U and V.
        chroma: Option<Expr>,
        /// What a frame must have.
        sampling: Option<Sampling>,
    },
    /// Philips's bands of four lines, in 4x4 DCT blocks.
    Bands {
        /// Which table of quantisers.
        table: Expr,
        /// The bits of a block's mean.
        dc_bits: Expr,
        /// The length of a band.
        band_bytes: Expr,
        /// Whether they hold Bayer samples.
        mosaic: Option<Expr>,
    },
    /// Plain 8x8 blocks.
    Blocks {
        /// Y alone, or four Y with a U and a V.
        order: BlockOrder,
    },
    /// OmniVision's 8x8 blocks, each transformed and quantised.
    Omnice {
        /// Y alone, or four Y with a U and a V.
        order: BlockOrder,
        /// How far each coefficient is shifted, row by row.
        luma: Expr,
        /// The same for U and V.
        chroma: Option<Expr>,
    },
    /// Frames can be stored, but not decoded: says why.
    Refuse(String),
}

/// How much chroma a picture has.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
pub enum Sampling {
    #[serde(rename = "420")]
    Quarter,
    #[serde(rename = "422")]
    Half,
    #[serde(rename = "444")]
    Full,
}

impl Sampling {
    /// The luma samples across and down that share one chroma sample.
    pub fn subsampling(self) -> (usize, usize) {
        match self {
            Self::Quarter => (2, 2),
            Self::Half => (2, 1),
            Self::Full => (1, 1),
        }
    }
}

impl Codec {
    /// The bare words that a codec's parameters may be.
    pub const WORDS: [&str; 7] = ["grbg", "rggb", "bggr", "gbrg", "lsb", "split", "msb"];

    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Omnice { luma, chroma, .. } => std::iter::once(luma).chain(chroma).collect(),
            Self::Jpeg { luma, chroma, .. } => luma.iter().chain(chroma).collect(),
            Self::Bands { table, dc_bits, band_bytes, mosaic } => {
                [table, dc_bits, band_bytes].into_iter().chain(mosaic).collect()
            }
            Self::Packed { lines: _, signed, signed_chroma, swap_uv, limited, swap_bytes, stride } => {
                [signed, signed_chroma, swap_uv, limited, swap_bytes, stride].into_iter().flatten().collect()
            }
            Self::Bayer { order, bits, packing, swap_bytes, stride } => {
                [order, bits].into_iter().chain([packing, swap_bytes, stride].into_iter().flatten()).collect()
            }
            Self::Blocks { .. } | Self::Refuse(_) => Vec::new(),
        }
    }
}

/// The planes that successive samples or blocks belong to, as indices into Y, U, V, x. The pattern repeats.
/// An `x` is not used.
#[derive(Clone, Debug)]
pub struct SamplePattern(pub Vec<usize>);

impl SamplePattern {
    /// Where in the pattern this plane is.
    pub fn places(&self, plane: usize) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(move |&place| self.0[place] == plane)
    }

    pub fn count(&self, plane: usize) -> usize {
        self.places(plane).count()
    }
}

impl FromStr for SamplePattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let plane =
            |letter: &str| ["Y", "U", "V", "x"].iter().position(|plane| plane.eq_ignore_ascii_case(letter));
        let planes: Vec<_> = text.split_whitespace().map(plane).collect::<Option<_>>().unwrap_or_default();
        ensure!(planes.contains(&0), "`{text}` is not a pattern of Y, U, V and x with at least one Y");
        Ok(Self(planes))
    }
}

#[derive(Clone, Debug)]
pub struct BlockOrder(pub Vec<usize>);

impl FromStr for BlockOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let order: SamplePattern = text.parse()?;
        ensure!(
            matches!([0, 1, 2, 3].map(|plane| order.count(plane)), [1, 0, 0, 0] | [4, 1, 1, 0]),
            "an order is `Y` alone, or four Y with one U and one V"
        );
        Ok(Self(order.0))
    }
}

/// A pattern for each line, in turn.
#[derive(Clone, Debug)]
pub struct LinePatterns {
    pub patterns: Vec<SamplePattern>,
    /// The luma samples across and down that share one chroma sample.
    pub subsampling: Option<(usize, usize)>,
}

impl<'de> Deserialize<'de> for LinePatterns {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let patterns: Vec<SamplePattern> = any_form(deserializer)?;
        let carrying = |plane| patterns.iter().filter(move |pattern| pattern.count(plane) > 0);
        let fits = |&(across, down): &(usize, usize)| {
            [1, 2].into_iter().all(|plane| {
                carrying(plane).count() * down == patterns.len()
                    && carrying(plane).all(|pattern| pattern.count(plane) * across == pattern.count(0))
            })
        };
        let subsampling = [(1, 1), (2, 1), (2, 2)].into_iter().find(fits);
        if patterns.is_empty() || (subsampling.is_none() && carrying(1).chain(carrying(2)).count() > 0) {
            return Err(serde::de::Error::custom(
                "the lines must have 1 or 2 Y for each U and V, or 2 with each of U and V on every second line, or Y alone",
            ));
        }
        Ok(Self { patterns, subsampling })
    }
}

shorthand!(SamplePattern => "a pattern such as U Y V Y");
shorthand!(BlockOrder => "an order of blocks such as U V Y Y Y Y");
