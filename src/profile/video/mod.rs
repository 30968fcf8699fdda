//! How a bridge's video arrives, where its frames begin and end, and which format they are in.

mod framing;

use std::time::Duration;

use anyhow::{Result, ensure};
use schemars::JsonSchema;
use serde::Deserialize;

pub use framing::Framing;

use super::shorthand::{self, any_form, kind};
use super::{Check, Codec};
use crate::notation::{Expr, Map, Name, Reference};
use crate::video::framing::Envelope;
use crate::video::{Layout, PixelFormat};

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
    /// A pixel's width, in any unit that `pixel_height` shares. The default is 1.
    pub pixel_width: Option<Expr>,
    /// A pixel's height. The default is 1.
    pub pixel_height: Option<Expr>,
    /// Whether the data holds two fields, one after the other. They are woven into a frame.
    pub interlaced: Option<Expr>,
    /// Whether the first of them has the frame's second line.
    pub bottom_first: Option<Expr>,
    /// Whether the camera's button was pressed.
    pub button: Option<Expr>,
    /// Whether the frame is the chip's own still. With this, the profile offers `--hardware`.
    pub still: Option<Expr>,
    /// Whether the frame holds no picture, as some chips' first does. It then counts neither as a frame nor as a loss.
    pub empty: Option<Expr>,
    /// The length that a frame states for its own picture data.
    pub stated_length: Option<StatedLength>,
    /// A frame that fails one of these is damaged.
    #[serde(default, deserialize_with = "any_form")]
    pub whole: Vec<Check>,
    /// For the sources `uvc` and `v4l2`: the pixel format that uncompressed frames really have. `native` believes the camera.
    pub pixels: Option<Expr>,
    /// For those sources: how far each 16-bit word is shifted right to give its sample. The default is 0.
    pub shift: Option<Expr>,
    /// The first whose `when` holds is the frame's.
    #[serde(default)]
    pub formats: Map<Format>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StatedLength {
    /// Without head and tail. It is usually taken from one of them.
    pub bytes: Expr,
    /// For a length that is rounded: the true one may differ by less than this. By default it must be exact.
    #[serde(default, deserialize_with = "shorthand::number")]
    pub within: u16,
    /// Whether some cameras state no true length. 0 then stands for none, and a wrong one damages a frame only after
    /// a whole frame has stated its own rightly.
    pub hint: Option<Expr>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "lowercase")]
pub enum VideoSource {
    /// An isochronous USB endpoint.
    Iso(IsoSource),
    /// A bulk USB endpoint.
    Bulk(BulkSource),
    /// A camera of the USB Video Class, whose descriptors and commit give the endpoint and the mode. Such a profile is for any camera of the class.
    Uvc {},
    /// A kernel driver, which states the modes and the formats, and sets the sensor up.
    V4l2(DriverSource),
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

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BulkSource {
    /// Its address, such as 0x81.
    #[serde(deserialize_with = "shorthand::number")]
    pub endpoint: u8,
    /// The most bytes in one payload, which framing sees as a packet. A short transfer ends one sooner.
    pub payload: Expr,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DriverSource {
    /// For a sensor that its driver calls by another name than its profile's: that profile.
    #[serde(default)]
    pub sensor_aliases: Map<Name>,
}

impl Video {
    /// The value of `pixels` that leaves the format as the camera states it.
    pub const NATIVE_PIXELS: &str = "native";

    /// The settings for a V4L2 driver, if one delivers the video.
    pub fn driver(&self) -> Option<&DriverSource> {
        if let VideoSource::V4l2(driver) = &self.source { Some(driver) } else { None }
    }

    /// Whether the camera or its driver states the formats, which are then the standard pixel formats.
    pub fn has_standard_formats(&self) -> bool {
        matches!(self.source, VideoSource::Uvc { .. } | VideoSource::V4l2(_))
    }

    /// Fails if a key would have no effect with this source.
    pub(super) fn check_suits_source(&self) -> Result<()> {
        let is_a_drivers = self.driver().is_some();
        ensure!(
            is_a_drivers == matches!(self.framing, Framing::Buffers {}),
            "the source `v4l2` and the framing `buffers` go only with each other"
        );
        let expressions = [
            &self.width,
            &self.height,
            &self.pixel_width,
            &self.pixel_height,
            &self.interlaced,
            &self.bottom_first,
            &self.button,
            &self.still,
            &self.empty,
        ];
        let describes_frames = expressions.iter().any(|expr| expr.is_some())
            || (self.head, self.tail, self.padding) != (0, 0, None)
            || !self.whole.is_empty()
            || self.stated_length.is_some()
            || !self.formats.is_empty();
        ensure!(!(is_a_drivers && describes_frames), "a V4L2 driver describes its frames itself");
        let is_a_port = matches!(self.source, VideoSource::Port { .. });
        ensure!(
            !(is_a_port && self.empty.is_some()),
            "`empty` is for frames that come by themselves, not from a port"
        );
        if self.has_standard_formats() {
            ensure!(!describes_frames, "a UVC camera describes its frames itself; `pixels` corrects it");
        } else {
            ensure!(
                self.pixels.is_none() && self.shift.is_none(),
                "`pixels` and `shift` are for the sources `uvc` and `v4l2`"
            );
        }
        Ok(())
    }

    /// The standard format of this name, if the camera or its driver states the formats.
    fn pixel_format(&self, format: Option<&Name>) -> Option<&'static PixelFormat> {
        format.filter(|_| self.has_standard_formats()).and_then(|name| PixelFormat::named(name.as_str()).ok())
    }

    /// Whether `name` is that of one of its own formats, or of a standard one that it may have.
    pub fn has_format(&self, name: &Name) -> bool {
        let is_standard = || {
            *name == *Self::NATIVE_PIXELS
                || PixelFormat::all().iter().any(|format| format.is_called(name.as_str()))
        };
        self.formats.contains_key(name) || (self.has_standard_formats() && is_standard())
    }

    /// The expressions that judge a frame.
    pub fn checks(&self) -> impl Iterator<Item = &Expr> {
        let stated_length =
            self.stated_length.iter().flat_map(|stated| stated.hint.iter().chain([&stated.bytes]));
        self.whole.iter().map(|check| &check.condition).chain(&self.empty).chain(stated_length)
    }

    /// The format of every frame, if there is just one and it has no `when`.
    pub fn sole_format(&self) -> Option<(&Name, &Format)> {
        self.formats.first().filter(|(_, format)| self.formats.len() == 1 && format.when.is_none())
    }

    pub fn framing_of(&self, format: Option<&Name>) -> &Framing {
        format.and_then(|name| self.formats.get(name)?.framing.as_ref()).unwrap_or(&self.framing)
    }

    /// Whether frames of this format lose detail.
    pub fn compresses(&self, format: Option<&Name>) -> bool {
        let codec = format.and_then(|name| self.formats.get(name)).map(|format| &format.codec);
        matches!(codec, Some(Codec::Jpeg { .. } | Codec::Bands { .. } | Codec::Omnice { .. }))
            || self.pixel_format(format).is_some_and(|format| format.layout.is_none())
    }

    /// Whether frames of this format have luma alone.
    pub fn is_grey(&self, format: Option<&Name>) -> bool {
        match format.and_then(|name| self.formats.get(name)).map(|format| &format.codec) {
            Some(Codec::Packed { lines, .. }) => lines.subsampling.is_none(),
            Some(Codec::Jpeg { sampling, .. }) => {
                sampling.is_some_and(|sampling| sampling.layout() == Layout::GREY)
            }
            Some(Codec::Blocks { order, mosaic: None, .. } | Codec::Omnice { order, .. }) => {
                order.0.len() == 1
            }
            _ => matches!(
                self.pixel_format(format).and_then(|format| format.layout),
                Some(Layout::Grey { .. })
            ),
        }
    }

    /// The USB endpoint, if the profile names one.
    pub fn endpoint(&self) -> Option<u8> {
        match &self.source {
            VideoSource::Iso(IsoSource { endpoint, .. }) | VideoSource::Bulk(BulkSource { endpoint, .. }) => {
                Some(*endpoint)
            }
            VideoSource::Uvc {} | VideoSource::V4l2(_) | VideoSource::Port { .. } => None,
        }
    }

    pub fn envelope(&self) -> Envelope {
        Envelope { head: self.head.into(), tail: self.tail.into(), padding: self.padding.map(usize::from) }
    }

    pub fn iso(&self) -> Option<&IsoSource> {
        if let VideoSource::Iso(iso) = &self.source { Some(iso) } else { None }
    }
}

fn full_speed() -> Duration {
    Duration::from_millis(1)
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
