//! A frame, and the ways in which one can be damaged.

use std::fmt::{self, Display};
use std::time::Duration;

use serde::Deserialize;

use super::{DecodeProgress, FieldOrder, Picture, PixelAspect};
use crate::notation::{Name, Size};
use crate::video::codec::Decoded;

/// Why a frame was lost. Losses are counted by kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DamageKind {
    LostPacket,
    #[serde(rename = "spoilt_packet")]
    CorruptPacket,
    CutPacket,
    NoStart,
    NoEnd,
    WrongLength,
    ShortData,
    BadData,
    BadHeader,
    BadChecksum,
    /// A V4L2 driver numbered it, and never handed it over.
    LostFrame,
    FlaggedFrame,
    /// The driver's buffer holds less than the picture needs.
    CutFrame,
    /// It was whole, but the output was not ready for it.
    SlowOutput,
}

impl DamageKind {
    /// Its name in JSON and in `--times`.
    pub fn key(self) -> &'static str {
        match self {
            Self::LostPacket => "lost_packet",
            Self::CorruptPacket => "spoilt_packet",
            Self::CutPacket => "cut_packet",
            Self::NoStart => "no_start",
            Self::NoEnd => "no_end",
            Self::WrongLength => "wrong_length",
            Self::ShortData => "short_data",
            Self::BadData => "bad_data",
            Self::BadHeader => "bad_header",
            Self::BadChecksum => "bad_checksum",
            Self::LostFrame => "lost_frame",
            Self::FlaggedFrame => "flagged_frame",
            Self::CutFrame => "cut_frame",
            Self::SlowOutput => "slow_output",
        }
    }

    pub fn with_key(key: &str) -> Option<Self> {
        serde_json::from_value(key.into()).ok()
    }

    pub fn because(self, detail: impl Display) -> Damage {
        Damage { kind: self, detail: detail.to_string() }
    }
}

/// What is wrong with a frame: a kind to count by, and details for the user.
#[derive(Clone, Debug, PartialEq)]
pub struct Damage {
    pub kind: DamageKind,
    pub detail: String,
}

impl Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.detail)
    }
}

/// A frame as the chip sent it.
#[derive(Clone, Debug, Default)]
pub struct RawFrame {
    /// Head, data and tail: what a `.bin` file holds.
    pub bytes: Vec<u8>,
    /// When its first packet came. A file of frames does not say.
    pub time: Option<Duration>,
    pub has_head: bool,
    pub has_tail: bool,
    /// How many bytes it should have, if its framing says.
    pub expected_length: Option<usize>,
    /// In order. Only a damaged frame has any.
    pub gaps: Vec<Gap>,
    pub damage: Option<Damage>,
}

/// Where among a frame's bytes some were lost, and about how many.
#[derive(Clone, Copy, Debug)]
pub struct Gap {
    pub at: usize,
    pub length: usize,
}

impl RawFrame {
    /// Keeps only the first damage, since any later damage follows from it.
    pub fn mark_damaged(&mut self, damage: Damage) {
        self.damage.get_or_insert(damage);
    }
}

/// A raw frame, with its picture and whatever else decoding found.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub raw: RawFrame,
    /// Counts every frame of the stream, whole or not, from 0.
    pub number: u64,
    pub format: Option<Name>,
    pub size: Option<Size>,
    /// `None` if it depends on something unknown.
    pub pixel_aspect: Option<PixelAspect>,
    /// `None` unless it is interlaced.
    pub field_order: Option<FieldOrder>,
    /// The row of the profile's table that the registers show.
    pub mode: Option<Name>,
    /// Whether the button was down, if the frame says.
    pub button: Option<bool>,
    /// It is the chip's own still, whose size and format may differ from the stream's.
    pub is_still: bool,
    /// As much as could be decoded, even of a damaged frame.
    pub picture: Option<Picture>,
    pub decoded: Option<DecodeProgress>,
    /// Why a damaged frame has no picture.
    pub obstacle: Option<String>,
    /// If the chip sent JPEG: that, with the tables that a file needs.
    pub jpeg: Option<Vec<u8>>,
    /// Why its format cannot be decoded.
    pub refusal: Option<String>,
    /// A PNG shows its mosaic in 8 bits, however deep. The manual promises that of a profile's `bayer` codec.
    pub has_8_bit_png: bool,
    /// Its samples are proportional to the light. So are those of a mosaic, and of grey, in a standard pixel format.
    pub is_linear: bool,
    /// The sample value of no light, if its source states one.
    pub black_level: Option<f64>,
    /// What a PNG records about it.
    pub labels: Vec<(&'static str, String)>,
}

impl Frame {
    pub fn is_whole(&self) -> bool {
        self.raw.damage.is_none()
    }

    /// The bytes that its data and its picture take.
    pub fn memory(&self) -> usize {
        let picture = self.picture.as_ref().map_or(0, |picture| picture.samples.len());
        self.raw.bytes.len() + picture + self.jpeg.as_ref().map_or(0, Vec::len)
    }

    /// Frees the undecoded bytes. Call it before keeping a frame of which only the picture is needed.
    pub fn drop_raw_bytes(&mut self) {
        self.raw.bytes = Vec::new();
    }

    /// Adds what a codec made of its data.
    pub fn fill(
        &mut self,
        Decoded { picture, progress, damage, obstacle, jpeg, has_8_bit_png, is_linear, .. }: Decoded,
    ) {
        if let Some(damage) = damage {
            self.raw.mark_damaged(damage);
        }
        self.size = picture.as_ref().map(|picture| picture.size).or(self.size);
        self.picture = picture;
        self.decoded = progress;
        self.obstacle = obstacle;
        self.jpeg = jpeg;
        self.has_8_bit_png = has_8_bit_png;
        self.is_linear = is_linear;
    }

    /// A copy without bytes or picture, which can be counted after the frame has gone to the output.
    pub fn without_data(&self) -> Self {
        let raw =
            RawFrame { bytes: Vec::new(), gaps: Vec::new(), damage: self.raw.damage.clone(), ..self.raw };
        Self {
            raw,
            format: self.format.clone(),
            mode: self.mode.clone(),
            picture: None,
            obstacle: None,
            jpeg: None,
            refusal: None,
            labels: Vec::new(),
            ..*self
        }
    }
}
