//! Builds the descriptors of the made-up camera.

use super::bridge::ExtensionUnit;
use super::controls::{self, UnitKind};
use super::formats::{FormatKind, NamedFormat};
use super::functions::*;
use super::options::UvcOptions;
use super::quirks::{Quirk, Quirks};
use crate::sim::usb::{DescriptorSet, EndpointLayout, Speed, Transport, VENDOR_CLASS, descriptor};

const DEVICE: u8 = 1;
const CONFIGURATION: u8 = 2;
const ASSOCIATION: u8 = 0x0B;
const CLASS_ENDPOINT: u8 = 0x25;
const OUTPUT_TERMINAL: u8 = 3;
const COLOUR: u8 = 0x0D;

const CONTROL_INTERFACE: u8 = 0;
const STREAMING_INTERFACE: u8 = 1;
const CAMERA_ID: u8 = 1;
const PROCESSING_ID: u8 = 2;
const OUTPUT_ID: u8 = 9;
const VIDEO_ENDPOINT: u8 = 0x81;
const STATUS_ENDPOINT: u8 = 0x83;
const STATUS_SIZE: u8 = 16;
const CLOCK_HZ: u32 = 15_000_000;

/// The bytes in a microframe, from setting 1. They are out of order, since a host may assume none.
const CAPACITIES: [u16; 6] = [128, 256, 1600, 800, 2400, 3072];
const BULK_PACKET_SIZE: u16 = 512;
const RATES: [u32; 4] = [30, 15, 10, 5];
/// What the largest setting carries in a second, with some to spare.
const MAX_BYTE_RATE: u32 = 22_000_000;

/// Writes the descriptors that the options ask for, spoilt by the quirks.
pub struct Describer<'a> {
    pub options: &'a UvcOptions,
    pub units: &'a [ExtensionUnit],
    pub quirks: Quirks,
}

impl Describer<'_> {
    pub fn descriptors(&self) -> DescriptorSet {
        let bridge = self.options.bridge;
        let (has_associations, strings, configurations) = ([0xEF, 2, 1], [1, 2, 0], [1]);
        let device = descriptor(
            DEVICE,
            &[
                &0x0200_u16.to_le_bytes(),
                &has_associations,
                &[Speed::High.control_packet_size()],
                &bridge.id.vendor.to_le_bytes(),
                &bridge.id.product.to_le_bytes(),
                &0x0100_u16.to_le_bytes(),
                &strings,
                &configurations,
            ],
        );
        let association = descriptor(ASSOCIATION, &[&[CONTROL_INTERFACE, 2, self.class(), 3, 0, 0]]);
        let body = [association, self.control_interface(), self.streaming_interface()].concat();
        let head = descriptor(CONFIGURATION, &[&total_length(9, &body), &[2, 1, 0, 0x80, 250]]);
        DescriptorSet {
            speed: Speed::High,
            device,
            configuration: [head, body].concat(),
            strings: vec!["bridgecam".into(), bridge.product.into()],
        }
    }

    fn class(&self) -> u8 {
        self.either(VIDEO_CLASS, Quirk::VendorClass, VENDOR_CLASS)
    }

    fn either<T>(&self, right: T, quirk: Quirk, wrong: T) -> T {
        if self.quirks.has(quirk) { wrong } else { right }
    }

    fn setting(
        &self,
        interface: u8,
        number: u8,
        subclass: u8,
        class_part: &[u8],
        endpoint: &[u8],
    ) -> Vec<u8> {
        let protocol = u8::from(self.options.version >= 0x0150);
        let fields = [interface, number, u8::from(!endpoint.is_empty()), self.class(), subclass, protocol, 0];
        let rest = self.either([class_part, endpoint], Quirk::LateDescriptors, [endpoint, class_part]);
        [descriptor(INTERFACE, &[&fields]), rest.concat()].concat()
    }

    fn control_interface(&self) -> Vec<u8> {
        let UvcOptions { version, has_colour_temperature, .. } = *self.options;
        let bitmap = |unit| controls::bitmap(unit, has_colour_temperature).to_le_bytes();
        let (no_optics, no_multiplier) = ([0; 8], [0; 2]);
        let video_standards: &[u8] = if version >= 0x0110 { &[0] } else { &[] };
        let mut units = vec![
            class_descriptor(
                INPUT_TERMINAL,
                &[&[CAMERA_ID], &CAMERA.to_le_bytes(), &no_optics, &[3], &bitmap(UnitKind::Camera)[..3]],
            ),
            class_descriptor(
                PROCESSING_UNIT,
                &[
                    &[PROCESSING_ID, CAMERA_ID],
                    &no_multiplier,
                    &[3],
                    &bitmap(UnitKind::Processing)[..3],
                    &[0],
                    video_standards,
                ],
            ),
        ];
        let mut source = PROCESSING_ID;
        for unit in self.units {
            units.push(self.extension_unit(unit, source));
            source = unit.id;
        }
        units.push(class_descriptor(OUTPUT_TERMINAL, &[&[OUTPUT_ID, 0x01, 0x01, 0, source, 0]]));

        let units = units.concat();
        let version: u16 =
            self.either(version, Quirk::WrongVersion, if version == 0x0100 { 0x0110 } else { 0x0100 });
        let header = class_descriptor(
            HEADER,
            &[
                &version.to_le_bytes(),
                &total_length(13, &units),
                &CLOCK_HZ.to_le_bytes(),
                &[1, STREAMING_INTERFACE],
            ],
        );
        let status = EndpointLayout::interrupt(STATUS_ENDPOINT, STATUS_SIZE.into()).with_interval(6);
        [
            self.setting(
                CONTROL_INTERFACE,
                0,
                CONTROL_SUBCLASS,
                &[header, units].concat(),
                &status.descriptor(),
            ),
            descriptor(CLASS_ENDPOINT, &[&[3, STATUS_SIZE, 0]]),
        ]
        .concat()
    }

    fn extension_unit(&self, unit: &ExtensionUnit, source: u8) -> Vec<u8> {
        let mut bitmap = vec![self.either(0_u8, Quirk::AllSelectors, 0xFF); 3];
        for bit in unit.controls.iter().map(|control| usize::from(control.selector - 1)) {
            bitmap.resize(bitmap.len().max(bit / 8 + 1), 0);
            bitmap[bit / 8] |= 1 << (bit % 8);
        }
        let count = bitmap.iter().map(|byte| byte.count_ones() as u8).sum::<u8>();
        let count = self.either(count, Quirk::WrongControlCount, count + 5);
        let guid = self.either(wire_guid(unit.guid), Quirk::SwappedGuid, unit.guid.to_be_bytes());
        class_descriptor(
            EXTENSION_UNIT,
            &[&[unit.id], &guid, &[count, 1, source, bitmap.len() as u8], &bitmap, &[0]],
        )
    }

    fn streaming_interface(&self) -> Vec<u8> {
        let formats: Vec<u8> =
            (1..).zip(&self.options.formats).flat_map(|(index, format)| self.format(index, format)).collect();
        let count = self.options.formats.len() as u8;
        let count = self.either(count, Quirk::WrongFormatCount, count + 1);
        let format_controls = vec![0; count.into()];
        let header = class_descriptor(
            HEADER,
            &[
                &[count],
                &total_length(13 + format_controls.len(), &formats),
                &[VIDEO_ENDPOINT, 0, OUTPUT_ID, 0, 0, 0, 1],
                &format_controls,
            ],
        );
        let class_part = [header, formats].concat();
        let setting = |number, class_part: &[u8], endpoint: &[u8]| {
            self.setting(STREAMING_INTERFACE, number, STREAMING_SUBCLASS, class_part, endpoint)
        };
        match self.options.transport {
            Transport::Bulk => {
                setting(0, &class_part, &EndpointLayout::bulk(VIDEO_ENDPOINT, BULK_PACKET_SIZE).descriptor())
            }
            Transport::Isochronous => {
                let others = (1..).zip(CAPACITIES).flat_map(|(number, capacity)| {
                    setting(number, &[], &EndpointLayout::isochronous(VIDEO_ENDPOINT, capacity).descriptor())
                });
                setting(0, &class_part, &[]).into_iter().chain(others).collect()
            }
        }
    }

    /// With its frames and its colour.
    fn format(&self, index: u8, format: &NamedFormat) -> Vec<u8> {
        let mut sizes = self.options.sizes.clone();
        if self.quirks.has(Quirk::RepeatedSize) {
            sizes.push(sizes[0]);
        }
        let (start, default_frame_and_flags) = ([index, sizes.len() as u8], [1, 0, 0, 0, 0]);
        let (guid, bits) = (format.guid(), [self.either(format.bits, Quirk::WrongBits, format.bits * 2)]);
        let head = match format.kind {
            FormatKind::Mjpeg => class_descriptor(MJPEG_FORMAT, &[&start, &[0], &default_frame_and_flags]),
            FormatKind::Uncompressed => {
                class_descriptor(UNCOMPRESSED_FORMAT, &[&start, &guid, &bits, &default_frame_and_flags])
            }
            FormatKind::FrameBased => {
                class_descriptor(FRAME_BASED_FORMAT, &[&start, &guid, &bits, &default_frame_and_flags, &[1]])
            }
        };
        let frames = (1..).zip(sizes).flat_map(|(index, size)| self.frame(index, size, format)).collect();
        [head, frames, class_descriptor(COLOUR, &[&[1, 1, 4]])].concat()
    }

    fn frame(&self, index: u8, (width, height): (u16, u16), format: &NamedFormat) -> Vec<u8> {
        let bytes = u32::from(width) * u32::from(height) * u32::from(format.bits) / 8;
        let fits = |rate: &u32| format.kind != FormatKind::Uncompressed || bytes * rate <= MAX_BYTE_RATE;
        let rates: Vec<u32> = RATES.into_iter().filter(fits).collect();
        let (fastest, slowest) = (rates[0], rates[rates.len() - 1]);
        let shortest = INTERVALS_PER_SECOND / fastest;

        let (count, intervals) = if self.options.has_rate_range || self.quirks.has(Quirk::ZeroStep) {
            (0, vec![shortest, shortest * (fastest / slowest), self.either(shortest, Quirk::ZeroStep, 0)])
        } else {
            let zero = self.either(None, Quirk::ZeroInterval, Some(0));
            let list: Vec<u32> =
                zero.into_iter().chain(rates.iter().map(|rate| INTERVALS_PER_SECOND / rate)).collect();
            (list.len() as u8, list)
        };
        let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
        let start = [
            &[index, 0][..],
            &width.to_le_bytes(),
            &height.to_le_bytes(),
            &words(&[8 * bytes * slowest, 8 * bytes * fastest]),
        ]
        .concat();
        let default = self.either(shortest, Quirk::WrongDefaultInterval, shortest / 3);
        let buffer_size = self.either(bytes, Quirk::WrongBufferSize, bytes / 16);
        let sized = |subtype| {
            class_descriptor(
                subtype,
                &[&start, &words(&[buffer_size, default]), &[count], &words(&intervals)],
            )
        };
        match format.kind {
            FormatKind::Mjpeg => sized(MJPEG_FRAME),
            FormatKind::Uncompressed => sized(UNCOMPRESSED_FRAME),
            FormatKind::FrameBased => class_descriptor(
                FRAME_BASED_FRAME,
                &[&start, &words(&[default]), &[count], &words(&[0]), &words(&intervals)],
            ),
        }
    }
}

/// A GUID's first three groups are little-endian on the wire.
pub fn wire_guid(guid: u128) -> [u8; 16] {
    let mut bytes = guid.to_be_bytes();
    for group in [0..4, 4..6, 6..8] {
        bytes[group].reverse();
    }
    bytes
}

fn class_descriptor(subtype: u8, fields: &[&[u8]]) -> Vec<u8> {
    descriptor(CLASS_INTERFACE, &[&[subtype], &fields.concat()])
}

fn total_length(header_length: usize, body: &[u8]) -> [u8; 2] {
    ((header_length + body.len()) as u16).to_le_bytes()
}
