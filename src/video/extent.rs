//! How much of a frame arrived, beside how much should have.

use std::fmt::{self, Display};

use serde::Serialize;

use super::{Damage, DamageKind, Frame};

/// How far a decoder came, in the pieces that its format has.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct DecodeProgress {
    /// Lines, blocks or bands.
    pub unit: &'static str,
    pub count: usize,
    pub expected: usize,
}

impl DecodeProgress {
    pub fn shortfall(self) -> Option<Damage> {
        (self.count < self.expected)
            .then(|| DamageKind::ShortData.because(format!("its data ends after {self}")))
    }
}

impl Display for DecodeProgress {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} of {} {}", self.count, self.expected, self.unit)
    }
}

/// How much of a frame was received and decoded, and how much was expected.
#[derive(Clone, Copy, Serialize)]
pub struct Extent {
    received_bytes: usize,
    /// Compressed and padded frames have no set length.
    expected_bytes: Option<usize>,
    decoded: Option<DecodeProgress>,
}

impl Extent {
    pub fn of(frame: &Frame) -> Self {
        let (received_bytes, expected_bytes, mut decoded) =
            (frame.raw.bytes.len(), frame.raw.expected_length, frame.decoded);
        if let Some(decoded) = &mut decoded
            && let Some(length) = expected_bytes
            && !frame.raw.gaps.is_empty()
        {
            // The decoder counted the filler in the gaps as data.
            decoded.count = decoded.count.min(decoded.expected * received_bytes / length);
        }
        Self { received_bytes, expected_bytes, decoded }
    }

    /// The text chunks that record this in a PNG.
    pub fn labels(self) -> [(&'static str, String); 2] {
        let size = |bytes: Option<usize>, pieces: Option<(usize, &str)>| {
            let amounts = bytes.map(|bytes| (bytes, "bytes")).into_iter().chain(pieces);
            amounts.map(|(count, unit)| format!("{count} {unit}")).collect::<Vec<_>>().join(", ")
        };
        let Self { received_bytes, expected_bytes, decoded } = self;
        [
            ("expected", size(expected_bytes, decoded.map(|decoded| (decoded.expected, decoded.unit)))),
            ("received", size(Some(received_bytes), decoded.map(|decoded| (decoded.count, decoded.unit)))),
        ]
    }
}

impl Display for Extent {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "received {}", self.received_bytes)?;
        if let Some(expected) = &self.expected_bytes {
            write!(f, " of {expected}")?;
        }
        match self.decoded {
            Some(decoded) => write!(f, " bytes, decoded {decoded}"),
            None => write!(f, " bytes"),
        }
    }
}
