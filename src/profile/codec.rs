//! The ways in which a frame's data may hold a picture.

use std::str::FromStr;

use anyhow::{Error, Result, ensure};
use serde::Deserialize;

use super::shorthand::{any_form, shorthand};
use crate::notation::Expr;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "lowercase")]
pub enum Codec {
    /// Plain samples, line by line.
    Packed { lines: Lines },
    /// Baseline JPEG, with the quantiser tables in zig-zag order if the data lacks them.
    Jpeg { luma: Option<Expr>, chroma: Option<Expr>, sampling: Option<Sampling> },
    /// Bands of four lines in 4x4 DCT blocks. With `mosaic`, they hold Bayer samples.
    Bands { table: Expr, dc_bits: Expr, band_bytes: Expr, mosaic: Option<Expr> },
    /// Plain 8x8 blocks.
    Blocks { order: BlockOrder },
    /// 8x8 blocks, each transformed and quantised by a table of shifts.
    Omnice { order: BlockOrder, luma: Expr, chroma: Option<Expr> },
    /// Frames can be stored, but not decoded: says why.
    Refuse(String),
}

/// How much chroma a picture has.
#[derive(Clone, Copy, Debug, Deserialize)]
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
    pub const WORDS: [&str; 0] = [];

    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Omnice { luma, chroma, .. } => std::iter::once(luma).chain(chroma).collect(),
            Self::Jpeg { luma, chroma, .. } => luma.iter().chain(chroma).collect(),
            Self::Bands { table, dc_bits, band_bytes, mosaic } => {
                [table, dc_bits, band_bytes].into_iter().chain(mosaic).collect()
            }
            Self::Packed { .. } | Self::Blocks { .. } | Self::Refuse(_) => Vec::new(),
        }
    }
}

/// The planes that successive samples or blocks belong to, as indices into Y, U, V. The pattern repeats.
#[derive(Clone, Debug)]
pub struct Planes(pub Vec<usize>);

impl FromStr for Planes {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let plane =
            |letter: &str| ["Y", "U", "V"].iter().position(|plane| plane.eq_ignore_ascii_case(letter));
        let planes: Vec<_> = text.split_whitespace().map(plane).collect::<Option<_>>().unwrap_or_default();
        ensure!(planes.contains(&0), "`{text}` is not a pattern of Y, U and V with at least one Y");
        Ok(Self(planes))
    }
}

/// How many of Y, U and V there are in these patterns.
fn counts(patterns: &[Planes]) -> [usize; 3] {
    [0, 1, 2]
        .map(|plane| patterns.iter().flat_map(|pattern| &pattern.0).filter(|&&other| other == plane).count())
}

#[derive(Clone, Debug)]
pub struct BlockOrder(pub Vec<usize>);

impl FromStr for BlockOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let order = [text.parse()?];
        ensure!(
            matches!(counts(&order), [1, 0, 0] | [4, 1, 1]),
            "an order is `Y` alone, or four Y with one U and one V"
        );
        let [Planes(order)] = order;
        Ok(Self(order))
    }
}

/// A pattern for each line, in turn.
#[derive(Clone, Debug)]
pub struct Lines {
    pub patterns: Vec<Planes>,
    /// The luma samples across and down that share one chroma sample.
    pub subsampling: Option<(usize, usize)>,
}

impl<'de> Deserialize<'de> for Lines {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let patterns: Vec<Planes> = any_form(deserializer)?;
        let subsampling = match counts(&patterns) {
            [(1..), 0, 0] => None,
            [y, u @ (1..), v] if u == v && y == u => Some((1, 1)),
            [y, u @ (1..), v] if u == v && y == 2 * u => Some((2, 1)),
            [y, u @ (1..), v] if u == v && y == 4 * u => Some((2, 2)),
            _ => {
                return Err(serde::de::Error::custom(
                    "the lines must have 1, 2 or 4 Y for each U and V, or Y alone",
                ));
            }
        };
        Ok(Self { patterns, subsampling })
    }
}

shorthand!(Planes => "a pattern such as U Y V Y");
shorthand!(BlockOrder => "an order of blocks such as U V Y Y Y Y");
