//! The formats that a camera can announce, and the layout of the bytes that each stands for.

use crate::sim::sensor::BayerCell;

/// What follows the four characters in most GUIDs.
const GUID_TAIL: [u8; 12] = [0x00, 0x00, 0x10, 0x00, 0x80, 0x00, 0x00, 0xAA, 0x00, 0x38, 0x9B, 0x71];

const BGGR: BayerCell = [[2, 1], [1, 0]];
const GBRG: BayerCell = [[1, 2], [0, 1]];
const GRBG: BayerCell = [[1, 0], [2, 1]];
const RGGB: BayerCell = [[0, 1], [1, 2]];

/// What a frame's bytes hold.
#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Jpeg,
    Yuyv,
    Uyvy,
    Nv12,
    I420,
    Yv12,
    /// One sample a pixel: grey, or a mosaic. More than 8 bits lie at the low end of a 16-bit word.
    Plane {
        mosaic: Option<BayerCell>,
        bits: u8,
    },
    /// 8-bit grey of twice the announced width.
    WideGrey,
    /// Bytes that stand for no picture.
    Filler,
}

/// Which descriptors announce a format.
#[derive(Clone, Copy, PartialEq)]
pub enum FormatKind {
    Uncompressed,
    Mjpeg,
    FrameBased,
}

/// A format that `formats=` can ask for.
pub struct NamedFormat {
    pub name: &'static str,
    pub kind: FormatKind,
    code: [u8; 4],
    pub bits: u8,
    /// What it sends, if that is not what it announces.
    pub lie: Option<Content>,
}

/// A camera has the first two by default.
pub const NAMED_FORMATS: &[NamedFormat] = &[
    NamedFormat { kind: FormatKind::Mjpeg, ..uncompressed("mjpeg", b"MJPG", 16) },
    uncompressed("yuy2", b"YUY2", 16),
    uncompressed("uyvy", b"UYVY", 16),
    uncompressed("nv12", b"NV12", 12),
    uncompressed("i420", b"I420", 12),
    uncompressed("grey", b"Y800", 8),
    uncompressed("y10", b"Y10 ", 16),
    uncompressed("y16", b"Y16 ", 16),
    uncompressed("bayer", b"GRBG", 8),
    uncompressed("bayer16", b"GR16", 16),
    uncompressed("unknown", b"ZZZZ", 16),
    NamedFormat { kind: FormatKind::FrameBased, ..uncompressed("h264", b"H264", 16) },
    called_yuy2("grey-as-yuy2", Content::WideGrey),
    called_yuy2("y16-as-yuy2", Content::Plane { mosaic: None, bits: 16 }),
    called_yuy2("raw10-as-yuy2", Content::Plane { mosaic: Some(GRBG), bits: 10 }),
    called_yuy2("raw12-as-yuy2", Content::Plane { mosaic: Some(GRBG), bits: 12 }),
];

const fn uncompressed(name: &'static str, code: &[u8; 4], bits: u8) -> NamedFormat {
    NamedFormat { name, kind: FormatKind::Uncompressed, code: *code, bits, lie: None }
}

const fn called_yuy2(name: &'static str, content: Content) -> NamedFormat {
    NamedFormat { lie: Some(content), ..uncompressed(name, b"YUY2", 16) }
}

impl NamedFormat {
    pub fn guid(&self) -> Vec<u8> {
        [&self.code[..], &GUID_TAIL].concat()
    }
}

impl Content {
    /// By the first four bytes of an uncompressed format's GUID.
    pub fn of(code: &[u8]) -> Self {
        let grey = |bits| Self::Plane { mosaic: None, bits };
        let bayer = |cell, bits| Self::Plane { mosaic: Some(cell), bits };
        match code {
            b"YUY2" => Self::Yuyv,
            b"UYVY" => Self::Uyvy,
            b"NV12" => Self::Nv12,
            b"I420" => Self::I420,
            b"YV12" => Self::Yv12,
            b"Y800" | b"Y8  " | [0x32, 0, 0, 0] => grey(8),
            b"Y10 " => grey(10),
            b"Y12 " => grey(12),
            b"Y16 " | b"Z16 " => grey(16),
            b"BA81" | b"BY8 " => bayer(BGGR, 8),
            b"GBRG" => bayer(GBRG, 8),
            b"GRBG" => bayer(GRBG, 8),
            b"RGGB" => bayer(RGGB, 8),
            b"BG16" => bayer(BGGR, 16),
            b"GB16" => bayer(GBRG, 16),
            b"GR16" => bayer(GRBG, 16),
            b"RG16" => bayer(RGGB, 16),
            _ => Self::Filler,
        }
    }
}
