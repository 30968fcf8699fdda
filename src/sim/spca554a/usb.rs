//! The chip's own USB port: the internal registers, and the bulk endpoint (data sheet 6.10).
//!
//! That the host bridge shows among those registers in its own order, and all of the video, is made up.

use std::ops::Range;
use std::time::Duration;

use anyhow::Result;

use super::Spca554a;
use super::picture::CaptureCommand;
use crate::link::{LinkFault, SetupPacket, UsbId};
use crate::sim::state::{Changes, Stateful};
use crate::sim::usb::{
    CameraDescriptors, CameraLayout, EndpointLayout, Extras, Payload, Speed, Transport, UsbModel,
    VENDOR_CLASS,
};

/// The chip's real USB id is unknown.
const MADE_UP_ID: UsbId = UsbId { vendor: 0, product: 0 };
const PACKET_SIZE: u16 = 64;
const OTHER_ENDPOINTS: &[EndpointLayout] =
    &[EndpointLayout::bulk(0x03, PACKET_SIZE), EndpointLayout::interrupt(0x84, PACKET_SIZE)];

// Vendor requests, as bmRequestType and bRequest.
const WRITE_REGISTER: (u8, u8) = (0x40, 0);
const READ_REGISTER: (u8, u8) = (0xC0, 0);

const HOST_BRIDGE: Range<u16> = 0xB000..0xB080;
/// The same bytes as those of the capture command.
const VIDEO_ARGUMENTS: Range<u16> = 0x3000..0x3006;
const VIDEO_ON: u16 = 0x3006;

/// The chip as a USB device.
pub struct Spca554aUsb {
    chip: Spca554a,
    /// The frame that is sent next. Those that come while it waits are lost.
    waiting: Option<Vec<u8>>,
    frames_sent: u64,
}

impl Spca554aUsb {
    pub fn new(chip: Spca554a) -> Self {
        Self { chip, waiting: None, frames_sent: 0 }
    }

    fn read(&mut self, address: u16) -> Option<u8> {
        if HOST_BRIDGE.contains(&address) {
            self.chip.read(address as u8)
        } else {
            self.chip.memory.register(address)
        }
    }

    fn write(&mut self, now: Duration, address: u16, value: u8) -> Option<()> {
        if HOST_BRIDGE.contains(&address) {
            self.chip.write(address as u8, value);
            return Some(());
        }
        if address == VIDEO_ON {
            let arguments: Vec<_> = VIDEO_ARGUMENTS.filter_map(|at| self.chip.memory.register(at)).collect();
            let video = if value & 1 == 1 { Some(CaptureCommand::of(&arguments).ok()?) } else { None };
            self.chip.firmware.set_video(now, video);
            self.waiting = None;
        }
        self.chip.memory.set_register(address, value)
    }
}

impl UsbModel for Spca554aUsb {
    fn descriptors(&self) -> CameraLayout {
        CameraDescriptors {
            usb_version: 0x0110,
            speed: Speed::Full,
            id: MADE_UP_ID,
            release: 0x0100,
            video_class: VENDOR_CLASS,
            video_endpoint: 0x82,
            transport: Transport::Bulk,
            packet_sizes: &[PACKET_SIZE],
            extras: Extras {
                product_name: Some("SPCA554A model with a made-up id"),
                main_interface: 1,
                other_endpoints: OTHER_ENDPOINTS,
                ..Extras::default()
            },
        }
        .into()
    }

    /// Each USB packet interrupts the CPU, so we take it that the firmware answers.
    fn control(&mut self, now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault> {
        self.chip.run_until(now);
        if !self.chip.has_firmware_running() {
            return Err(LinkFault::Stall);
        }
        match ((setup.request_type, setup.request), &mut *data) {
            (WRITE_REGISTER, []) => {
                self.write(now, setup.index, setup.value as u8).ok_or(LinkFault::Stall)?
            }
            (READ_REGISTER, [byte]) => *byte = self.read(setup.index).ok_or(LinkFault::Stall)?,
            _ => return Err(LinkFault::Stall),
        }
        Ok(data.len())
    }

    fn next_payload(&mut self) -> Option<Payload> {
        let frame = self.waiting.take()?;
        self.frames_sent += 1;
        Some(Payload::short(frame))
    }

    fn idle(&mut self, time: Duration) {
        if let Some(frame) = self.chip.firmware.run_video(time, self.waiting.is_none()) {
            self.waiting = Some(frame);
        }
    }

    fn frames_sent(&self) -> u64 {
        self.frames_sent
    }
}

impl Stateful for Spca554aUsb {
    fn save(&mut self) -> Changes {
        self.chip.save()
    }

    fn restore(&mut self, changes: &Changes) -> Result<()> {
        self.chip.restore(changes)
    }
}
