//! Frames of one length, which end with a short or empty packet.

use super::check_length;
use super::framer::Assembly;

pub struct Cutter {
    below: usize,
    length: usize,
    /// The bytes that the last frame was short of. A packet that arrives empty cuts a frame in two.
    missing: usize,
}

impl Cutter {
    pub fn new(below: usize, length: usize) -> Self {
        Self { below, length, missing: 0 }
    }

    pub fn packet<'a>(&mut self, packet: &'a [u8], assembly: &mut Assembly) -> &'a [u8] {
        if assembly.frame.is_none() && !packet.is_empty() {
            assembly.start();
        }
        assembly.add(packet);
        if packet.len() < self.below {
            self.end(assembly);
        }
        packet
    }

    fn end(&mut self, assembly: &mut Assembly) {
        let Some(received) = assembly.frame.as_ref().map(|frame| frame.bytes.len()) else { return };
        let is_the_rest_of_another = received <= self.missing;
        let began_before_the_stream = !assembly.is_in_step && received < self.length;
        self.missing = if is_the_rest_of_another {
            self.missing - received
        } else {
            self.length.saturating_sub(received)
        };
        if is_the_rest_of_another || began_before_the_stream {
            (assembly.frame, assembly.is_in_step) = (None, true);
            self.missing *= usize::from(is_the_rest_of_another);
        } else if let Some(frame) = assembly.end() {
            check_length(frame, self.length);
        }
    }
}
