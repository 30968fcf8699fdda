//! OmniVision's OV511+ and OV511 (OV511+ data sheet rev. 1.2, and what its drivers are known to do).
//!
//! A wrong set-up never gives a picture: `docs/reference/models/ov511.md` lists what it gives instead.

mod fifo;
mod format;
mod omnice;
mod pio;
mod registers;
mod sccb;
mod still;
#[cfg(test)]
mod tests;

use std::num::NonZeroU64;
use std::time::Duration;

use anyhow::Result;

use super::coded::garble;
use super::random::{Random, RandomStream};
use super::sensor::I2cBusModel;
use super::spec::SimSpec;
use super::state::{Changes, Stateful};
use super::usb::{
    CameraDescriptors, CameraLayout, Extras, PACKET_INTERVAL, Speed, Transport, UsbModel, VENDOR_CLASS,
    VideoPacket,
};
use crate::link::{LinkFault, PacketError, SetupPacket, UsbId};
use fifo::{Ov511Fifo, SegmentKind};
use format::Ov511Format;
use pio::PioDevice;
use registers::*;
use still::StillState;

// Vendor requests, as bmRequestType and bRequest.
const WRITE_REGISTER: (u8, u8) = (0x40, 2);
const READ_REGISTER: (u8, u8) = (0xC0, 3);
/// The Mac driver reads with the write request's number.
const READ_REGISTER_TOO: (u8, u8) = (0xC0, 2);

const BANKS: [&str; 3] = ["bridge", "sensor", "pio"];

/// The OV511+ or the older OV511.
#[derive(Clone, Copy, PartialEq)]
pub enum Variant {
    Plus,
    Plain,
}

impl Variant {
    pub fn ids(self) -> &'static [UsbId; 1] {
        match self {
            Self::Plus => &[UsbId { vendor: 0x05A9, product: 0xA511 }],
            Self::Plain => &[UsbId { vendor: 0x05A9, product: 0x0511 }],
        }
    }
}

/// The bridge, with its sensor.
pub struct Ov511 {
    variant: Variant,
    registers: Ov511Registers,
    sccb: sccb::SccbMaster,
    bus: I2cBusModel,
    pio: PioDevice,
    still: StillState,
    /// As the registers were when the video path last left reset.
    format: Option<Ov511Format>,
    fifo: Ov511Fifo,
    frames_sent: u64,
    sent_marker: bool,
    garbled: bool,
    /// The frame during which the button is down, counted from 1.
    button_frame: Option<NonZeroU64>,
    button_down: bool,
    random: Random,
}

impl Ov511 {
    pub fn new(variant: Variant, spec: &SimSpec, bus: I2cBusModel) -> Self {
        Self {
            variant,
            registers: Ov511Registers::new(variant, spec.custom_id),
            sccb: sccb::SccbMaster::default(),
            bus,
            pio: PioDevice::new(),
            still: StillState::Ready,
            format: None,
            fifo: Ov511Fifo::default(),
            frames_sent: 0,
            sent_marker: false,
            garbled: spec.faults.garbled,
            button_frame: spec.button,
            button_down: false,
            random: Random::new(spec.seed, RandomStream::IgnoredBits),
        }
    }

    fn write(&mut self, now: Duration, address: u8, value: u8) {
        let was_releasing = self.registers.any(RELEASE_BUTTON);
        let was_ordered = self.registers.any(SOFTWARE_STILL);
        let was_held = self.registers.any(HOLD_VIDEO);
        self.registers.write(address, value);
        match address {
            SCCB_CONTROL => self.sccb.command(value, now, &mut self.registers, &mut self.bus),
            SNAPSHOT => {
                if was_releasing && !self.registers.any(RELEASE_BUTTON) && !self.button_down {
                    self.registers.switch(BUTTON_LATCH, false);
                    self.still = StillState::Ready;
                }
                if !was_ordered && self.registers.any(SOFTWARE_STILL) {
                    self.still.trigger(&self.registers, &mut self.bus);
                }
            }
            PARALLEL_IO => self.pio.cycle(&mut self.registers),
            RESET => self.reset_blocks(was_held),
            _ => {}
        }
    }

    fn reset_blocks(&mut self, video_was_held: bool) {
        if self.registers.any(HOLD_SCCB) {
            self.sccb = sccb::SccbMaster::default();
            self.registers.set(SCCB_CONTROL, 0);
        }
        if self.registers.any(HOLD_VIDEO) {
            self.fifo.clear();
            self.button_down = false;
        } else if video_was_held {
            self.format = Ov511Format::of_video(&self.registers);
        }
    }

    /// Lets time pass for the sensor, and tells whether it began a frame.
    fn run_sensor(&mut self, time: Duration) -> bool {
        let divisor = u32::from(self.registers.get(CAMERA_CLOCK)) + 1;
        self.registers.any(POWERED) && self.bus.video_source().is_some_and(|sensor| sensor.run(time, divisor))
    }

    fn take_frame(&mut self) {
        self.still.count_frame();
        // Flow control skips this frame for the one being sent. Without it, that one is cut short.
        if self.registers.any(WHOLE_FRAMES) && !self.fifo.is_empty() {
            return;
        }
        // A change of format needs a reset; until then there is no picture.
        if self.format != Ov511Format::of_video(&self.registers) {
            return;
        }
        let mut format = self.format;
        if self.still == StillState::Due {
            self.still = StillState::Taken;
            format = Ov511Format::of_still(&self.registers);
        }
        if let (Some(format), Some(sensor)) = (format, self.bus.video_source())
            && let Some((format, mut data)) = format.capture(sensor, &mut self.random)
        {
            if self.garbled && format.is_compressed() {
                garble(&mut data);
            }
            let period = sensor.frame_period().div_duration_f64(PACKET_INTERVAL);
            self.fifo.load(&data, &format, period, &self.registers, &mut self.random);
        }
    }

    fn send_packet(&mut self) -> Vec<u8> {
        let (kind, packet) = self.fifo.next_packet(&self.registers);
        self.sent_marker = kind != SegmentKind::Other;
        match kind {
            SegmentKind::Start
                if self.button_frame.is_some_and(|frame| frame.get() == self.frames_sent + 1) =>
            {
                self.button_down = true;
                if self.registers.any(BUTTON_TAKES_STILL) && !self.registers.any(BUTTON_LATCH) {
                    self.still.trigger(&self.registers, &mut self.bus);
                }
                self.registers.switch(BUTTON_LATCH, true);
            }
            SegmentKind::End => {
                self.button_down = false;
                self.frames_sent += 1;
            }
            SegmentKind::Start | SegmentKind::Other => {}
        }
        packet
    }
}

impl UsbModel for Ov511 {
    fn descriptors(&self) -> CameraLayout {
        let packet_sizes = match self.variant {
            Variant::Plus => &[0, 33, 129, 257, 385, 513, 769, 961],
            Variant::Plain => &[992, 993, 768, 769, 512, 513, 257, 0],
        };
        CameraDescriptors {
            usb_version: 0x0100,
            speed: Speed::Full,
            id: self.variant.ids()[0],
            release: 0x0100,
            video_class: VENDOR_CLASS,
            video_endpoint: 0x81,
            transport: Transport::Isochronous,
            packet_sizes,
            extras: Extras::default(),
        }
        .into()
    }

    fn control(&mut self, now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault> {
        let (Ok(address), 0, [byte]) = (u8::try_from(setup.index), setup.value, data) else {
            return Err(LinkFault::Stall);
        };
        self.sccb.catch_up(now, &mut self.registers);
        match (setup.request_type, setup.request) {
            WRITE_REGISTER => self.write(now, address, *byte),
            READ_REGISTER | READ_REGISTER_TOO => *byte = self.registers.read(address),
            _ => return Err(LinkFault::Stall),
        }
        Ok(1)
    }

    fn next_packet(&mut self, max_size: usize) -> VideoPacket {
        self.sent_marker = false;
        let frame_began = self.run_sensor(PACKET_INTERVAL);
        if !self.registers.any(POWERED) || self.registers.any(HOLD_VIDEO) || max_size == 0 {
            return Ok(Vec::new());
        }
        if !fifo::suits_setting(&self.registers, max_size) {
            return Err(PacketError::Corrupt);
        }
        if frame_began {
            self.take_frame();
        }
        Ok(self.send_packet())
    }

    fn sent_marker(&self) -> bool {
        self.sent_marker
    }

    fn idle(&mut self, time: Duration) {
        self.run_sensor(time);
    }

    fn frames_sent(&self) -> u64 {
        self.frames_sent
    }
}

impl Stateful for Ov511 {
    fn save(&mut self) -> Changes {
        self.sccb.catch_up(Duration::MAX, &mut self.registers);
        Changes::new(BANKS, [self.registers.changes(), self.bus.sensor.changes(), self.pio.changes()])
    }

    fn restore(&mut self, changes: &Changes) -> Result<()> {
        let [bridge, sensor, pio] = changes.banks(BANKS)?;
        self.pio = PioDevice::restore(&pio)?;
        self.registers.restore(&bridge.entries()?);
        self.bus.sensor.restore(&sensor.entries()?);
        self.format = Ov511Format::of_video(&self.registers);
        Ok(())
    }
}
