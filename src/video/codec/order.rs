//! The orders in which the samples or blocks of a picture's planes may be interleaved.

use std::str::FromStr;

use anyhow::{Error, Result, ensure};

/// The planes that successive samples or blocks belong to, as indices into Y, U, V, x. The pattern repeats.
/// An `x` is not used.
#[derive(Clone, Debug, PartialEq)]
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

/// The planes that successive 8x8 blocks belong to. The order repeats.
#[derive(Clone, Debug, PartialEq)]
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
#[derive(Clone, Debug, PartialEq)]
pub struct LinePatterns {
    pub patterns: Vec<SamplePattern>,
    /// The luma samples across and down that share one chroma sample.
    pub subsampling: Option<(usize, usize)>,
}

impl LinePatterns {
    pub fn new(patterns: Vec<SamplePattern>) -> Result<Self> {
        let carrying = |plane| patterns.iter().filter(move |pattern| pattern.count(plane) > 0);
        let fits = |&(across, down): &(usize, usize)| {
            [1, 2].into_iter().all(|plane| {
                carrying(plane).count() * down == patterns.len()
                    && carrying(plane).all(|pattern| pattern.count(plane) * across == pattern.count(0))
            })
        };
        let subsampling = [(1, 1), (2, 1), (2, 2)].into_iter().find(fits);
        let is_grey = carrying(1).chain(carrying(2)).count() == 0;
        ensure!(
            !patterns.is_empty() && (subsampling.is_some() || is_grey),
            "the lines must have 1 or 2 Y for each U and V, or 2 with each of U and V on every second line, or Y alone"
        );
        Ok(Self { patterns, subsampling })
    }
}
