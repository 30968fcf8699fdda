//! Cuts a frame into payloads as the sensor delivers it. The bridge has no memory for a whole frame.

use super::registers::StreamFormat;
use super::sensor::Ov772x;
use crate::sim::random::Random;
use crate::sim::usb::Payload;

const HEADER_SIZE: usize = 12;

// Byte 1 of a header.
const TOGGLE: u8 = 0x01;
const LAST_PAYLOAD: u8 = 0x02;
/// Bit 2 announces the time stamp. Bits 3 and 7 are as in the USB video class; the real chip's are unknown.
const ALWAYS_SET: u8 = 0x8C;

/// What the bridge holds for a host that is late. The true size is unknown.
const FIFO_SIZE: usize = 16 << 10;

/// The frame that the bridge is sending.
pub struct OutgoingFrame {
    format: StreamFormat,
    /// The bytes of picture in the whole frame.
    length: usize,
    toggle: bool,
    stamp: u32,
    /// Drawn when the host takes the first payload, since that costs real time.
    samples: Option<Vec<u8>>,
    /// Where in the picture the next payload begins.
    position: usize,
}

impl OutgoingFrame {
    /// `length` is what the sensor sends.
    pub fn new(format: StreamFormat, length: usize, toggle: bool, stamp: u32) -> Self {
        Self { format, length: length.min(format.max_frame_size), toggle, stamp, samples: None, position: 0 }
    }

    pub fn is_sent(&self) -> bool {
        self.position == self.length
    }

    /// The oldest payload in the FIFO, if the sensor has filled one.
    pub fn next_payload(&mut self, sensor: &mut Ov772x, random: &mut Random) -> Option<Payload> {
        let StreamFormat { mode, payload_size, has_headers, .. } = self.format;
        let room = payload_size.saturating_sub(if has_headers { HEADER_SIZE } else { 0 });
        if room == 0 || self.is_sent() {
            return None;
        }
        let delivered = self.length.min((mode.frame_size() as f64 * sensor.readout_progress()) as usize);
        let overflow = delivered.saturating_sub(self.position + room + FIFO_SIZE);
        self.position += overflow / room * room;
        let picture = self.position..self.length.min(self.position + room);
        if picture.end > delivered {
            return None;
        }

        self.position = picture.end;
        let mut data = Vec::with_capacity(payload_size);
        if has_headers {
            data.extend(self.header(random));
        }
        data.extend_from_slice(&self.samples.get_or_insert_with(|| sensor.picture(mode))[picture]);
        Some(Payload { is_full: data.len() == payload_size, data })
    }

    /// For the payload that ends at `position`. Its last six bytes, which a host must ignore, are random.
    fn header(&self, random: &mut Random) -> [u8; HEADER_SIZE] {
        let toggle = if self.toggle { TOGGLE } else { 0 };
        let last = if self.is_sent() { LAST_PAYLOAD } else { 0 };
        let mut header = [0; HEADER_SIZE];
        header[..2].copy_from_slice(&[HEADER_SIZE as u8, ALWAYS_SET | toggle | last]);
        header[2..6].copy_from_slice(&self.stamp.to_le_bytes());
        header[6..].copy_from_slice(&random.bits().to_le_bytes()[..6]);
        header
    }
}
