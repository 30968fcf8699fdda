//! What a camera of the USB Video Class says about its video: its streaming descriptors, and the commit of a mode.

use super::descriptors::INTERFACE;
use super::{Descriptors, SetupPacket};

const VIDEO_CLASS: u8 = 0x0E;
const STREAMING_SUBCLASS: u8 = 2;
const CLASS_INTERFACE: u8 = 0x24;

// Subtypes of a streaming interface's descriptors.
const INPUT_HEADER: u8 = 0x01;
const UNCOMPRESSED_FORMAT: u8 = 0x04;
const UNCOMPRESSED_FRAME: u8 = 0x05;
const MJPEG_FORMAT: u8 = 0x06;
const MJPEG_FRAME: u8 = 0x07;
const FRAME_BASED_FORMAT: u8 = 0x10;
const FRAME_BASED_FRAME: u8 = 0x11;

const SET_REQUEST: u8 = 0x21;
const SET_CUR: u8 = 0x01;
const COMMIT_SELECTOR: u16 = 0x0200;
/// The length of a commit in UVC 1.0, 1.1 and 1.5.
const COMMIT_LENGTHS: [usize; 3] = [26, 34, 48];

/// The name of the one format that has no GUID.
pub const MJPEG: &str = "mjpeg";

/// An interface through which a camera sends video.
pub struct StreamingInterface {
    pub number: u8,
    pub endpoint: u8,
    pub formats: Vec<FormatDescriptor>,
}

/// A format that a streaming interface offers.
pub struct FormatDescriptor {
    pub index: u8,
    /// `mjpeg`, or the four characters that open its GUID, in lower case.
    pub name: String,
    pub frames: Vec<FrameDescriptor>,
}

/// A size in which a format is offered.
#[derive(Clone, Copy)]
pub struct FrameDescriptor {
    pub index: u8,
    pub width: u16,
    pub height: u16,
}

/// The interfaces that send video. What is cut or malformed is left out.
pub fn streaming_interfaces(descriptors: Descriptors) -> Vec<StreamingInterface> {
    let mut interfaces: Vec<StreamingInterface> = Vec::new();
    // The streaming interface that the descriptors at hand belong to. Audio interfaces use the same subtypes.
    let mut owner = None;
    for descriptor in descriptors.each() {
        match (descriptor, owner) {
            (&[_, INTERFACE, number, _, _, class, subclass, ..], _) => {
                owner = ((class, subclass) == (VIDEO_CLASS, STREAMING_SUBCLASS)).then_some(number);
            }
            (&[_, CLASS_INTERFACE, INPUT_HEADER, _, _, _, endpoint, ..], Some(number)) => {
                interfaces.push(StreamingInterface { number, endpoint, formats: Vec::new() });
            }
            (&[_, CLASS_INTERFACE, ..], Some(number)) => {
                if let Some(interface) = interfaces.last_mut().filter(|interface| interface.number == number)
                {
                    interface.add(descriptor);
                }
            }
            _ => {}
        }
    }
    interfaces
}

impl StreamingInterface {
    /// The format and the size that a commit chose.
    pub fn mode(&self, commit: Commit) -> Option<(&FormatDescriptor, FrameDescriptor)> {
        let format = self.formats.iter().find(|format| format.index == commit.format_index)?;
        Some((format, *format.frames.iter().find(|frame| frame.index == commit.frame_index)?))
    }

    /// Each frame descriptor follows that of its format.
    fn add(&mut self, descriptor: &[u8]) {
        match (&descriptor[2..], self.formats.last_mut()) {
            (&[MJPEG_FORMAT, index, ..], _) => {
                self.formats.push(FormatDescriptor { index, name: MJPEG.into(), frames: Vec::new() })
            }
            (&[UNCOMPRESSED_FORMAT | FRAME_BASED_FORMAT, index, _, a, b, c, d, ..], _) => {
                self.formats.push(FormatDescriptor {
                    index,
                    name: name_of([a, b, c, d]),
                    frames: Vec::new(),
                });
            }
            (
                &[UNCOMPRESSED_FRAME | MJPEG_FRAME | FRAME_BASED_FRAME, index, _, w0, w1, h0, h1, ..],
                Some(format),
            ) => {
                format.frames.push(FrameDescriptor {
                    index,
                    width: u16::from_le_bytes([w0, w1]),
                    height: u16::from_le_bytes([h0, h1]),
                });
            }
            _ => {}
        }
    }
}

/// The start of a GUID as text, or in hex if it is not text.
fn name_of(code: [u8; 4]) -> String {
    let letters = code.trim_ascii_end();
    if !letters.is_empty() && letters.iter().all(u8::is_ascii_alphanumeric) {
        String::from_utf8_lossy(letters).to_lowercase()
    } else {
        format!("guid_{:08x}", u32::from_le_bytes(code))
    }
}

/// The request by which the host fixes the mode of a streaming interface.
#[derive(Clone, Copy)]
pub struct Commit {
    pub interface: u8,
    pub format_index: u8,
    pub frame_index: u8,

    /// The most bytes in one payload, with its header. Some cameras say 0.
    pub max_payload: usize,
}

impl Commit {
    /// `None` for any other request.
    pub fn of(setup: SetupPacket, data: &[u8]) -> Option<Self> {
        let is_a_commit =
            (setup.request_type, setup.request, setup.value) == (SET_REQUEST, SET_CUR, COMMIT_SELECTOR);
        if !is_a_commit || !COMMIT_LENGTHS.contains(&setup.length.into()) {
            return None;
        }

        Some(Self {
            // The high byte names a unit, and a commit goes to none.
            interface: u8::try_from(setup.index).ok()?,
            format_index: *data.get(2)?,
            frame_index: *data.get(3)?,

            max_payload: u32::from_le_bytes(*data.get(22..)?.first_chunk()?) as usize,
        })
    }
}
