//! Reads from descriptors which units and modes the camera must have. What cannot be read is left out.

use super::controls::UnitKind;
use super::formats::{Content, FormatKind};
use crate::sim::usb::{DescriptorSet, InterfaceSetting, Transport, VENDOR_CLASS, VideoSource};

pub const INTERFACE: u8 = 4;
pub const CLASS_INTERFACE: u8 = 0x24;
pub const VIDEO_CLASS: u8 = 0x0E;
pub const CONTROL_SUBCLASS: u8 = 1;
pub const STREAMING_SUBCLASS: u8 = 2;

/// The first subtype on either kind of interface.
pub const HEADER: u8 = 1;
pub const INPUT_TERMINAL: u8 = 2;
pub const PROCESSING_UNIT: u8 = 5;
pub const EXTENSION_UNIT: u8 = 6;
pub const CAMERA: u16 = 0x0201;

pub const UNCOMPRESSED_FORMAT: u8 = 4;
pub const UNCOMPRESSED_FRAME: u8 = 5;
pub const MJPEG_FORMAT: u8 = 6;
pub const MJPEG_FRAME: u8 = 7;
pub const FRAME_BASED_FORMAT: u8 = 0x10;
pub const FRAME_BASED_FRAME: u8 = 0x11;

pub const INTERVALS_PER_SECOND: u32 = 10_000_000;
/// Stands in where a frame has no usable interval.
const USUAL_INTERVAL: u32 = INTERVALS_PER_SECOND / 30;

/// A control interface.
pub struct ControlInterface {
    pub number: u8,
    version: u16,
    clock_hz: u32,
    pub units: Vec<DescribedUnit>,
}

/// A terminal or a unit that has controls.
pub struct DescribedUnit {
    pub id: u8,
    pub role: UnitRole,
    bitmap: Vec<u8>,
}

/// Who answers for a unit's controls.
#[derive(Clone, Copy)]
pub enum UnitRole {
    Standard(UnitKind),
    /// With its GUID as it is on the wire.
    Extension([u8; 16]),
}

/// A streaming interface.
pub struct StreamingInterface {
    pub source: VideoSource,
    /// The UVC version and the clock, copied from its control interface.
    pub version: u16,
    pub clock_hz: u32,
    pub transport: Transport,
    /// Each setting that has the endpoint, with its capacity.
    pub capacities: Vec<(u8, usize)>,
    pub formats: Vec<OfferedFormat>,
}

/// A format with its sizes.
pub struct OfferedFormat {
    pub index: u8,
    pub kind: FormatKind,
    pub content: Content,
    pub bits: u8,
    pub default_frame: u8,
    pub frames: Vec<OfferedFrame>,
}

/// A size with its intervals, in units of 100 ns.
pub struct OfferedFrame {
    pub index: u8,
    pub width: u16,
    pub height: u16,
    pub default_interval: u32,
    intervals: Vec<u32>,
    /// `intervals` holds the least, the most and the step.
    is_range: bool,
}

impl DescribedUnit {
    pub fn has_bit(&self, bit: u8) -> bool {
        self.bitmap.get(usize::from(bit / 8)).is_some_and(|byte| byte >> (bit % 8) & 1 == 1)
    }

    fn read(bytes: &[u8]) -> Option<Self> {
        let (role, length_at) = match *bytes.get(2)? {
            INPUT_TERMINAL if word(bytes, 4)? == CAMERA => (UnitRole::Standard(UnitKind::Camera), 14),
            PROCESSING_UNIT => (UnitRole::Standard(UnitKind::Processing), 7),
            EXTENSION_UNIT => {
                (UnitRole::Extension(bytes.get(4..20)?.try_into().ok()?), 22 + usize::from(*bytes.get(21)?))
            }
            _ => return None,
        };
        let bitmap =
            bytes.iter().skip(length_at + 1).take((*bytes.get(length_at)?).into()).copied().collect();
        Some(Self { id: bytes[3], role, bitmap })
    }
}

impl OfferedFormat {
    fn read(bytes: &[u8]) -> Option<Self> {
        let (kind, content, bits, default_frame) = match *bytes.get(2)? {
            MJPEG_FORMAT => (FormatKind::Mjpeg, Content::Jpeg, 16, 6),
            UNCOMPRESSED_FORMAT => {
                (FormatKind::Uncompressed, Content::of(bytes.get(5..9)?), *bytes.get(21)?, 22)
            }
            FRAME_BASED_FORMAT => (FormatKind::FrameBased, Content::Filler, 16, 22),
            _ => return None,
        };
        let default_frame = *bytes.get(default_frame)?;
        Some(Self { index: bytes[3], kind, content, bits, default_frame, frames: Vec::new() })
    }
}

impl OfferedFrame {
    pub fn nearest_interval(&self, wanted: u32) -> u32 {
        let nearest = match self.intervals[..] {
            [least, most, step] if self.is_range => {
                let (above, step) = (wanted.min(most).saturating_sub(least), step.max(1));
                let steps = (above.saturating_add(step / 2) / step).min(most.saturating_sub(least) / step);
                Some(least + steps * step)
            }
            _ => self.intervals.iter().copied().filter(|&it| it > 0).min_by_key(|it| it.abs_diff(wanted)),
        };
        nearest.filter(|&interval| interval > 0).unwrap_or(USUAL_INTERVAL)
    }

    fn read(bytes: &[u8]) -> Option<Self> {
        let default_at = match *bytes.get(2)? {
            UNCOMPRESSED_FRAME | MJPEG_FRAME => 21,
            FRAME_BASED_FRAME => 17,
            _ => return None,
        };
        let count = usize::from(*bytes.get(default_at + 4)?);
        let places = (26..).step_by(4).take(if count == 0 { 3 } else { count });
        Some(Self {
            index: bytes[3],
            width: word(bytes, 5)?,
            height: word(bytes, 7)?,
            default_interval: long(bytes, default_at)?,
            intervals: places.map_while(|place| long(bytes, place)).collect(),
            is_range: count == 0,
        })
    }
}

/// The video interfaces of a device.
#[derive(Default)]
pub struct Functions {
    pub controls: Vec<ControlInterface>,
    pub streams: Vec<StreamingInterface>,
}

impl Functions {
    pub fn read(descriptors: &DescriptorSet) -> Self {
        let (mut functions, settings) = (Self::default(), descriptors.settings());
        let mut within = None;
        for bytes in descriptors.walk() {
            match (bytes, within) {
                (&[_, INTERFACE, number, _, _, VIDEO_CLASS | VENDOR_CLASS, subclass, ..], _) => {
                    within = Some((number, subclass))
                }
                ([_, INTERFACE, ..], _) => within = None,
                ([_, CLASS_INTERFACE, _, ..], Some((number, CONTROL_SUBCLASS))) => {
                    functions.read_control(number, bytes);
                }
                ([_, CLASS_INTERFACE, _, ..], Some((number, STREAMING_SUBCLASS))) => {
                    functions.read_streaming(number, bytes, &settings);
                }
                _ => {}
            }
        }
        functions
    }

    fn read_control(&mut self, number: u8, bytes: &[u8]) -> Option<()> {
        if bytes[2] == HEADER {
            let (version, clock_hz) = (word(bytes, 3)?, long(bytes, 7)?);
            self.controls.push(ControlInterface { number, version, clock_hz, units: Vec::new() });
        } else {
            self.controls.last_mut()?.units.push(DescribedUnit::read(bytes)?);
        }
        Some(())
    }

    fn read_streaming(&mut self, interface: u8, bytes: &[u8], settings: &[InterfaceSetting]) -> Option<()> {
        if bytes[2] == HEADER {
            let source = VideoSource { interface, endpoint: *bytes.get(6)? };
            let ours = settings.iter().filter(|setting| setting.interface == interface);
            let endpoints: Vec<_> = ours
                .filter_map(|setting| Some((setting.number, setting.endpoint(source.endpoint)?)))
                .collect();
            let &ControlInterface { version, clock_hz, .. } = self.controls.last()?;
            self.streams.push(StreamingInterface {
                source,
                version,
                clock_hz,
                transport: endpoints
                    .first()
                    .and_then(|found| found.1.transport())
                    .unwrap_or(Transport::Isochronous),
                capacities: endpoints.iter().map(|(number, endpoint)| (*number, endpoint.capacity)).collect(),
                formats: Vec::new(),
            });
            return Some(());
        }
        let formats =
            &mut self.streams.last_mut().filter(|stream| stream.source.interface == interface)?.formats;
        match OfferedFormat::read(bytes) {
            Some(format) => formats.push(format),
            None => formats.last_mut()?.frames.push(OfferedFrame::read(bytes)?),
        }
        Some(())
    }
}

fn word(bytes: &[u8], place: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*bytes.get(place..)?.first_chunk()?))
}

fn long(bytes: &[u8], place: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(place..)?.first_chunk()?))
}
