//! JPEG frames: from a packet that opens with the start marker, to the end marker wherever it falls.

use super::assembly::Assembly;
use crate::video::DamageKind;
use crate::video::jpeg::{JpegEnd, MarkerParser, START};

/// Finds frame boundaries by JPEG's own markers.
#[derive(Default)]
pub struct JpegSplitter {
    parser: MarkerParser,
    /// Between frames: the byte before, since an end marker may straddle two packets.
    last_byte: u8,
}

impl JpegSplitter {
    pub fn packet<'a>(&mut self, packet: &'a [u8], assembly: &mut Assembly) -> &'a [u8] {
        if packet.starts_with(&START) {
            assembly.start();
            assembly.is_synchronised = true;
            self.parser = MarkerParser::default();
        }
        assembly.add(packet);
        let Some(frame) = &mut assembly.frame else {
            // Nobody knows what may follow a frame. Only an end marker shows that one has lost its start.
            let mut pairs = std::iter::once(&self.last_byte).chain(packet).zip(packet);
            if pairs.any(|pair| pair == (&0xFF, &0xD9)) {
                assembly.end();
            }
            self.last_byte = packet.last().copied().unwrap_or(self.last_byte);
            return packet;
        };
        match self.parser.find_end(&frame.bytes) {
            Some(JpegEnd::Marker(length)) => {
                frame.bytes.truncate(length);
                frame.has_tail = true;
                self.last_byte = 0;
                assembly.end();
            }
            Some(JpegEnd::NextStart(_)) => {
                frame.mark_damaged(DamageKind::NoEnd.because("another frame starts within it"))
            }
            None => {}
        }
        packet
    }
}
