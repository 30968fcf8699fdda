//! OmniVision's OV534 with an OV772x: the PlayStation Eye, as its drivers are known to use it. There is no data sheet.
//!
//! A wrong set-up never gives a good picture: `docs/reference/models/ov534.md` lists what it gives instead.

mod exposure;
mod frame;
mod registers;
mod sccb;
mod sensor;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::random::{Random, RandomStream};
use super::scene::Scene;
use super::sensor::I2cBusModel;
use super::spec::SimSpec;
use super::state::{Changes, Stateful};
use super::usb::{
    CameraDescriptors, CameraLayout, EndpointLayout, Extras, Microphone, Payload, Speed, Transport, UsbModel,
    VENDOR_CLASS,
};
use crate::link::{LinkFault, SetupPacket, UsbId};
use frame::OutgoingFrame;
use registers::{Ov534Registers, SCCB_COMMAND};
use sccb::Ov534Sccb;

pub use sensor::Ov772x;

pub const IDS: &[UsbId] = &[UsbId { vendor: 0x1415, product: 0x2000 }];
const UNUSED_ENDPOINTS: &[EndpointLayout] =
    &[EndpointLayout::bulk(0x02, 512), EndpointLayout::interrupt(0x83, 64).with_interval(10)];
const MICROPHONE: Microphone = Microphone { endpoint: 0x84, channels: 4, rates: &[(16_000, 128)] };

// Vendor requests, as bmRequestType and bRequest.
const WRITE_REGISTER: (u8, u8) = (0x40, 1);
const READ_REGISTER: (u8, u8) = (0xC0, 1);

const BANKS: [&str; 4] = ["bridge", "video", "table", "sensor"];

/// The bridge, with its sensor.
pub struct Ov534 {
    registers: Ov534Registers,
    sccb: Ov534Sccb,
    bus: I2cBusModel<Ov772x>,
    /// The sensor's current frame, if the bridge is sending it.
    frame: Option<OutgoingFrame>,
    /// The header bit that changes with each frame.
    toggle: bool,
    /// Video time since power-on, from which the time stamps come.
    clock: Duration,
    frames_sent: u64,
    random: Random,
}

impl Ov534 {
    pub fn new(spec: &SimSpec, scene: Arc<Scene>) -> Self {
        Self {
            registers: Ov534Registers::power_on(),
            sccb: Ov534Sccb::default(),
            bus: I2cBusModel::new(Ov772x::new(spec, scene), spec.faults.bus, spec),
            frame: None,
            toggle: false,
            clock: Duration::ZERO,
            frames_sent: 0,
            random: Random::new(spec.seed, RandomStream::IgnoredBits),
        }
    }

    fn write(&mut self, now: Duration, address: u8, value: u8) {
        let led_was_on = self.registers.is_led_on();
        self.registers.write(address, value);
        if address == SCCB_COMMAND {
            self.sccb.command(value, now, &mut self.registers, &mut self.bus);
        }
        if !self.registers.is_running() {
            self.frame = None;
        }
        if self.registers.is_led_on() != led_was_on {
            log::debug!("the simulated LED goes {}", if led_was_on { "off" } else { "on" });
        }
    }

    /// `None` unless video runs, and bridge and sensor are set up for the same mode.
    fn begin_frame(&mut self) -> Option<OutgoingFrame> {
        let format = self.registers.stream_format()?;
        if !self.registers.is_running() || self.bus.sensor.mode() != Some(format.mode) {
            return None;
        }
        self.toggle = !self.toggle;
        // Linux takes a stamp of 0 for that of the frame before.
        let stamp = (self.clock.as_micros() as u32).max(1);
        Some(OutgoingFrame::new(format, self.bus.sensor.bytes_sent(format.mode), self.toggle, stamp))
    }
}

impl UsbModel for Ov534 {
    fn descriptors(&self) -> CameraLayout {
        CameraDescriptors {
            usb_version: 0x0200,
            speed: Speed::High,
            id: IDS[0],
            release: 0x0200,
            video_class: VENDOR_CLASS,
            video_endpoint: 0x81,
            transport: Transport::Bulk,
            packet_sizes: &[512],
            extras: Extras {
                other_endpoints: UNUSED_ENDPOINTS,
                microphone: Some(MICROPHONE),
                ..Extras::default()
            },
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
            READ_REGISTER => *byte = self.registers.read(address),
            _ => return Err(LinkFault::Stall),
        }
        Ok(1)
    }

    fn next_payload(&mut self) -> Option<Payload> {
        let (frame, sensor) = (self.frame.as_mut()?, &mut self.bus.sensor);
        let payload = frame.next_payload(sensor, &mut self.random)?;
        if frame.is_sent() {
            self.frame = None;
            self.frames_sent += 1;
        }
        Some(payload)
    }

    fn idle(&mut self, time: Duration) {
        self.clock = self.clock.saturating_add(time);
        let (Some(clock), Some(sensor)) = (self.registers.sensor_clock(), self.bus.video_source()) else {
            return;
        };
        if sensor.run(time, clock) {
            self.frame = self.begin_frame();
        }
    }

    fn frames_sent(&self) -> u64 {
        self.frames_sent
    }
}

impl Stateful for Ov534 {
    fn save(&mut self) -> Changes {
        self.sccb.catch_up(Duration::MAX, &mut self.registers);
        let [bridge, video, table] = self.registers.changes();
        Changes::new(BANKS, [bridge, video, table, self.bus.sensor.changes()])
    }

    fn restore(&mut self, changes: &Changes) -> Result<()> {
        let [bridge, video, table, sensor] = changes.banks(BANKS)?;
        self.registers = Ov534Registers::restored(&bridge, &video, &table)?;
        self.bus.sensor.restore(&sensor.entries()?);
        Ok(())
    }
}
