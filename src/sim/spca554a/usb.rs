//! The chip's own USB port, which reaches only the internal registers (data sheet 6.10).

use std::time::Duration;

use anyhow::Result;

use super::chip::Chip;
use crate::link::{Fault, Setup, UsbId};
use crate::sim::state::Changes;
use crate::sim::usb::{Descriptors, Device, Extras, VENDOR_CLASS, VideoPacket};

/// The real one is unknown.
const MADE_UP_ID: UsbId = UsbId { vendor: 0, product: 0 };

// Vendor requests, as bmRequestType and bRequest.
const WRITE_REGISTER: (u8, u8) = (0x40, 0);
const READ_REGISTER: (u8, u8) = (0xC0, 0);

impl Device for Chip {
    fn descriptors(&self) -> Descriptors {
        Descriptors {
            usb_version: 0x0110,
            id: MADE_UP_ID,
            release: 0x0100,
            video_class: VENDOR_CLASS,
            video_endpoint: 0x81,
            packet_sizes: &[0],
            extras: Extras { product_name: Some("SPCA554A model with a made-up id"), ..Extras::default() },
        }
    }

    /// Each USB packet interrupts the CPU, so we take it that the firmware answers.
    fn control(&mut self, _now: Duration, setup: Setup, data: &mut [u8]) -> Result<usize, Fault> {
        let moved = match ((setup.request_type, setup.request), data) {
            _ if !self.has_firmware_running() => None,
            (WRITE_REGISTER, []) => self.memory.set_register(setup.index, setup.value as u8).map(|()| 0),
            (READ_REGISTER, [byte]) => {
                self.memory.register(setup.index).map(|value| *byte = value).map(|()| 1)
            }
            _ => None,
        };
        moved.ok_or(Fault::Stall)
    }

    fn next_packet(&mut self, _max_size: usize) -> VideoPacket {
        Ok(Vec::new())
    }

    fn idle(&mut self, _time: Duration) {}

    fn frames_sent(&self) -> u64 {
        0
    }

    fn save(&mut self) -> Changes {
        Chip::save(self)
    }

    fn restore(&mut self, changes: &Changes) -> Result<()> {
        Chip::restore(self, changes)
    }
}
