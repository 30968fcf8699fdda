//! How a bridge's video arrives, where its frames begin and end, and which format they are in.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::shorthand::{self, any_form, kind};
use super::{BytePattern, Check, Codec};
use crate::notation::{Expr, Map, Name, Reference};

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Video {
    /// Where frames come from.
    #[serde(deserialize_with = "kind::<VideoSource, _, _>")]
    pub source: VideoSource,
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
pub enum VideoSource {
    /// An isochronous USB endpoint.
    Iso(IsoSource),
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
pub struct IsoSource {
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

    pub fn iso(&self) -> Option<&IsoSource> {
        if let VideoSource::Iso(iso) = &self.source { Some(iso) } else { None }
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
    pub start: BytePattern,
    /// `start` may lie at any byte, even across two packets.
    #[serde(default, deserialize_with = "shorthand::switch")]
    pub anywhere: bool,
    /// What its last packet opens with. Without it, a frame ends at its length, or else at the next start.
    pub end: Option<BytePattern>,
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
