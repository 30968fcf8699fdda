//! From a UVC camera's descriptors to the framing and the pixel format of its video, live or in a capture.
//!
//! A format is restated as Linux's driver would state it. So both ways in give the same names and the same pictures.

use anyhow::Result;

use super::buffers::{BufferReader, format_name, size_of};
use crate::error::{Advise, Status};
use crate::link::uvc::{FormatDescriptor, FormatKind, FrameDescriptor};
use crate::link::v4l2::{FourCc, NodeFormat, PlaneFormat};
use crate::notation::{Name, Size};
use crate::profile::{Board, Framing};
use crate::steps::Variables;
use crate::video::codec::StreamDecoder;
use crate::video::framing::{Boundaries, Envelope, FrameContent, FramingRule, MAX_STATED_FRAME_BYTES};
use crate::video::{Frame, PixelFormat, RawFrame};

const MJPEG: FourCc = FourCc::new(b"MJPG");
/// Their frames open with a start code, and state their own size.
const BYTE_STREAMS: [FourCc; 2] = [FourCc::new(b"H264"), FourCc::new(b"HEVC")];

/// One of a UVC camera's formats, at one size.
#[derive(Clone)]
pub struct UvcFormat {
    /// V4L2's.
    pub name: Name,
    /// `None` if nothing states a usable one. Compressed frames need none.
    pub size: Option<Size>,
    pub(super) node: NodeFormat,
}

/// Frames and decodes one stream of a `UvcFormat`.
pub(super) struct UvcDecoder {
    pub rule: FramingRule,
    pixels: BufferReader,
}

pub fn uvc_format_name(format: &FormatDescriptor) -> Name {
    format_name(format.fourcc())
}

impl UvcFormat {
    pub fn new(format: &FormatDescriptor, frame: &FrameDescriptor) -> Self {
        let (fourcc, width) = (format.fourcc(), u32::from(frame.width));
        // The stated bits may be wrong, so they count only where the format is unknown.
        let planes = match format.kind {
            FormatKind::Uncompressed { bits_per_pixel, .. }
                if PixelFormat::with_fourcc(fourcc).is_err() && !BYTE_STREAMS.contains(&fourcc) =>
            {
                let stride = width * u32::from(bits_per_pixel) / 8;
                let length = u64::from(width) * u64::from(frame.height) * u64::from(bits_per_pixel) / 8;
                vec![PlaneFormat { stride, length: length.try_into().unwrap_or(u32::MAX) }]
            }
            _ => Vec::new(),
        };
        let ycbcr_enc = format.colour.map_or(0, |colour| ycbcr_encoding(colour.matrix));
        Self::of(NodeFormat {
            fourcc,
            width,
            height: frame.height.into(),
            ycbcr_enc,
            planes,
            ..NodeFormat::default()
        })
    }

    /// For input that does not state its format. `name` is the user's.
    pub fn named(name: &Name, size: Option<Size>) -> Result<Self> {
        let byte_stream = BYTE_STREAMS.into_iter().find(|&fourcc| format_name(fourcc) == *name);
        let fourcc = match byte_stream {
            Some(fourcc) => fourcc,
            None => PixelFormat::named(name.as_str())?
                .fourcc
                .ok_or_else(|| Status::Usage.error(format!("no UVC camera sends {name}")))?,
        };
        let (width, height) = size.map_or((0, 0), |size| (size.width as u32, size.height as u32));
        Ok(Self::of(NodeFormat { fourcc, width, height, ..NodeFormat::default() }))
    }

    /// MJPEG of any size.
    pub fn jpeg() -> Self {
        Self::of(NodeFormat { fourcc: MJPEG, ..NodeFormat::default() })
    }

    fn of(node: NodeFormat) -> Self {
        Self { name: format_name(node.fourcc), size: size_of(&node).ok(), node }
    }

    pub fn is_called(&self, name: &Name) -> bool {
        self.name == *name || self.pixels().is_some_and(|pixels| pixels.is_called(name.as_str()))
    }

    pub fn is_jpeg(&self) -> bool {
        self.pixels().is_some_and(|pixels| pixels.layout.is_none())
    }

    /// Whether it is uncompressed, and nothing has stated a usable size.
    pub fn lacks_its_size(&self) -> bool {
        self.size.is_none() && self.pixels().is_some() && !self.is_jpeg()
    }

    /// Why its frames can only be stored as `.bin`.
    pub fn refusal(&self) -> Option<String> {
        BufferReader::new(&self.node, 0).ok()?.refusal().map(String::from)
    }

    /// The length of every whole frame. `None` if it is compressed.
    pub fn frame_bytes(&self) -> Option<usize> {
        let bytes = match self.pixels() {
            Some(pixels) => pixels.frame_bytes(self.size?, &[]),
            None => self.node.planes.first()?.length as usize,
        };
        (bytes > 0).then_some(bytes)
    }

    fn pixels(&self) -> Option<&'static PixelFormat> {
        PixelFormat::with_fourcc(self.node.fourcc).ok()
    }

    /// Applies what the board's profile and `--var` say of the pixels.
    pub(super) fn decoder(&self, board: &Board, variables: &Variables) -> Result<UvcDecoder> {
        let Framing::Headers(headers) = &board.bridge.video()?.framing else {
            return Err(Status::Usage.error("a UVC camera's profile must have the framing `headers`"));
        };
        let pixels = BufferReader::on_board(board, variables, &self.node)?;
        let content = match self.frame_bytes() {
            _ if pixels.is_jpeg() => FrameContent::Jpeg,
            Some(bytes) if bytes > MAX_STATED_FRAME_BYTES => {
                let limit = MAX_STATED_FRAME_BYTES >> 20;
                return Err(
                    Status::Usage.error(format!("a frame of {} has more than {limit} MiB", self.node))
                );
            }
            Some(bytes) => FrameContent::Length(bytes),
            None if self.lacks_its_size() => {
                let error = Status::Usage.error(format!("frames of {} do not state their size", self.name));
                return Err(error.hint("add --size WxH"));
            }
            None if BYTE_STREAMS.contains(&self.node.fourcc) => FrameContent::ByteStream,
            None => FrameContent::Opaque,
        };
        let boundaries = Boundaries::Headers(headers.rule(content));
        Ok(UvcDecoder { rule: FramingRule { boundaries, envelope: Envelope::default() }, pixels })
    }
}

impl UvcDecoder {
    pub fn read(&mut self, raw: RawFrame, decoder: &mut StreamDecoder) -> Result<Frame> {
        self.pixels.read(raw, decoder)
    }
}

/// From the class's number for a matrix to V4L2's `enum v4l2_ycbcr_encoding`. What is not stated is BT.601.
fn ycbcr_encoding(matrix: u8) -> u32 {
    const BT601: u32 = 1;
    const BT709: u32 = 2;
    const SMPTE240M: u32 = 8;
    match matrix {
        1 => BT709,
        5 => SMPTE240M,
        _ => BT601,
    }
}
