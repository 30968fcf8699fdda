//! The chip's own USB port, which reaches only the internal registers (data sheet 6.10).

use std::time::Duration;

use super::Spca554a;
use crate::link::{LinkFault, SetupPacket, UsbId};
use crate::sim::usb::{CameraDescriptors, Extras, Speed, Transport, UsbModel, VENDOR_CLASS, VideoPacket};

/// The real one is unknown.
const MADE_UP_ID: UsbId = UsbId { vendor: 0, product: 0 };

// Vendor requests, as bmRequestType and bRequest.
const WRITE_REGISTER: (u8, u8) = (0x40, 0);
const READ_REGISTER: (u8, u8) = (0xC0, 0);

impl UsbModel for Spca554a {
    fn descriptors(&self) -> CameraDescriptors {
        CameraDescriptors {
            usb_version: 0x0110,
            speed: Speed::Full,
            id: MADE_UP_ID,
            release: 0x0100,
            video_class: VENDOR_CLASS,
            video_endpoint: 0x81,
            transport: Transport::Isochronous,
            packet_sizes: &[0],
            extras: Extras { product_name: Some("SPCA554A model with a made-up id"), ..Extras::default() },
        }
    }

    /// Each USB packet interrupts the CPU, so we take it that the firmware answers.
    fn control(&mut self, _now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault> {
        if !self.has_firmware_running() {
            return Err(LinkFault::Stall);
        }
        match ((setup.request_type, setup.request), &mut *data) {
            (WRITE_REGISTER, []) => {
                self.memory.set_register(setup.index, setup.value as u8).ok_or(LinkFault::Stall)?
            }
            (READ_REGISTER, [byte]) => *byte = self.memory.register(setup.index).ok_or(LinkFault::Stall)?,
            _ => return Err(LinkFault::Stall),
        }
        Ok(data.len())
    }

    fn next_packet(&mut self, _max_size: usize) -> VideoPacket {
        Ok(Vec::new())
    }

    fn idle(&mut self, _time: Duration) {}

    fn frames_sent(&self) -> u64 {
        0
    }
}
