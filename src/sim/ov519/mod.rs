//! OmniVision's OV519 with an OV7648: the EyeToy, as Linux's driver and PCSX2 know it. There is no data sheet.
//!
//! A wrong set-up never gives a good picture: `docs/reference/models/ov519.md` lists what it gives instead.

mod fifo;
mod format;
mod options;
mod registers;
mod sccb;
#[cfg(test)]
mod tests;

use std::num::NonZeroU64;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::random::{Random, RandomStream};
use super::scene::Scene;
use super::sensor::{I2cBusModel, Imager};
use super::spec::SimSpec;
use super::state::{Changes, Stateful};
use super::usb::{
    CameraDescriptors, CameraLayout, Extras, Microphone, PACKET_INTERVAL, Speed, Transport, UsbModel,
    VENDOR_CLASS, VideoPacket,
};
use crate::link::{LinkFault, SetupPacket, UsbId};
use fifo::{Ov519Fifo, PacketRole};
use format::Ov519Coder;
use registers::{BUTTON_RESET, Ov519Registers, SCCB_COMMAND};
use sccb::Ov519Sccb;

pub use options::Ov519Options;

/// The sensors for which the bridge's frame rates are known. The first is the default.
pub const SENSORS: [&str; 2] = ["ov7648", "ov7640"];

/// The last `LIT_BY_LOW` of them light their LED by a low level.
#[rustfmt::skip]
pub const IDS: &[UsbId] = &[
    id(0x054C, 0x0155), id(0x054C, 0x0154), id(0x05A9, 0x4519), id(0x05A9, 0x8519), id(0x041E, 0x405F),
    id(0x041E, 0x4060), id(0x041E, 0x4061), id(0x041E, 0x4064), id(0x041E, 0x4067), id(0x041E, 0x4068),
    id(0x05A9, 0x0519), id(0x05A9, 0x0530), id(0x041E, 0x4052), id(0x045E, 0x028C),
];
const LIT_BY_LOW: usize = 4;

const MICROPHONE: Microphone = Microphone { endpoint: 0x82, channels: 1, rates: &[(16_000, 40)] };

const REGISTER_REQUEST: u8 = 1;
// Values of bmRequestType. The recipient, in the lowest bit, does not matter.
const VENDOR_WRITE: u8 = 0x40;
const VENDOR_READ: u8 = 0xC0;
const LONG_READ: usize = 8;
/// Written to register 50 before a zero.
const CLEAR_BUTTON: u8 = 0x40;

const BANKS: [&str; 2] = ["bridge", "sensor"];

const fn id(vendor: u16, product: u16) -> UsbId {
    UsbId { vendor, product }
}

/// The bridge, with its sensor.
pub struct Ov519 {
    id: UsbId,
    options: Ov519Options,
    registers: Ov519Registers,
    sccb: Ov519Sccb,
    bus: I2cBusModel<Imager>,
    coder: Ov519Coder,
    fifo: Ov519Fifo,
    /// The frame without data that follows each start has been sent.
    has_started: bool,
    last_sent: PacketRole,
    frames_sent: u64,
    /// The frame during which the button is down, counted from 1.
    button_frame: Option<NonZeroU64>,
    button_down: bool,
    button_latched: bool,
}

impl Ov519 {
    pub fn new(spec: &SimSpec, scene: Arc<Scene>) -> Self {
        Self {
            id: spec.usb_id(),
            options: spec.ov519,
            registers: Ov519Registers::power_on(),
            sccb: Ov519Sccb::default(),
            bus: I2cBusModel::new(Imager::new(spec, scene), spec.faults.bus, spec),
            coder: Ov519Coder::new(spec),
            fifo: Ov519Fifo::new(spec.ov519.pads_packets, Random::new(spec.seed, RandomStream::IgnoredBits)),
            has_started: false,
            last_sent: PacketRole::Other,
            frames_sent: 0,
            button_frame: spec.button,
            button_down: false,
            button_latched: false,
        }
    }

    fn write(&mut self, address: u8, value: u8) {
        let (before, led_was_on) = (self.registers.get(address), self.is_led_on());
        self.registers.set(address, value);
        match address {
            SCCB_COMMAND => self.sccb.command(&self.registers),
            BUTTON_RESET if (before, value) == (CLEAR_BUTTON, 0) => self.button_latched &= self.button_down,
            _ => {}
        }
        if !self.registers.is_running() {
            self.stop_video();
        }
        if self.is_led_on() != led_was_on {
            log::debug!("the simulated LED goes {}", if led_was_on { "off" } else { "on" });
        }
    }

    /// Returns the bytes moved.
    fn long_read(&mut self, data: &mut [u8]) -> usize {
        self.sccb.finish(&mut self.registers, &mut self.bus, self.options.keeps_old_data);
        data.fill(self.registers.get(SCCB_COMMAND));
        if self.options.shortens_long_reads { 1 } else { data.len() }
    }

    fn is_led_on(&self) -> bool {
        let is_lit_by_low = IDS[IDS.len() - LIT_BY_LOW..].contains(&self.id);
        self.registers.led_pin() == Some(!is_lit_by_low)
    }

    fn stop_video(&mut self) {
        self.fifo.clear();
        self.coder.restart();
        self.has_started = false;
        self.button_down = false;
    }

    /// Lets time pass for the sensor, and returns the bridge's frame period if a frame began.
    fn run_sensor(&mut self, time: Duration) -> Option<Duration> {
        let sensor = self.bus.video_source().filter(|_| self.registers.is_sensor_on())?;
        // The rates are the same at both sizes, although the sensor sends fields at the smaller.
        let (sixths, fields) = (self.registers.rate_in_sixths().unwrap_or(6), sensor.pictures_per_frame());
        let began = sensor.run(time.saturating_mul(sixths) / (6 * fields), 1);
        began.then(|| sensor.frame_period() * 6 * fields / sixths)
    }

    fn take_frame(&mut self, period: Duration, packet_size: usize) {
        let Some(window) = self.registers.window() else { return };
        let packets = period.div_duration_f64(PACKET_INTERVAL) as usize;
        let budget = Ov519Fifo::capacity(packets, packet_size);
        let Some(jpeg) = self.coder.capture(&mut self.bus.sensor, window, budget) else { return };
        let is_first = !std::mem::replace(&mut self.has_started, true);
        self.fifo.load((!is_first).then_some(jpeg), packet_size);
    }
}

impl UsbModel for Ov519 {
    fn descriptors(&self) -> CameraLayout {
        CameraDescriptors {
            usb_version: 0x0110,
            speed: Speed::Full,
            id: self.id,
            release: 0x0100,
            video_class: VENDOR_CLASS,
            video_endpoint: 0x81,
            transport: Transport::Isochronous,
            packet_sizes: &[0, 384, 512, 768, 896],
            extras: Extras { microphone: Some(MICROPHONE), ..Extras::default() },
        }
        .into()
    }

    fn control(&mut self, _now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault> {
        let (Ok(address), REGISTER_REQUEST, 0) = (u8::try_from(setup.index), setup.request, setup.value)
        else {
            return Err(LinkFault::Stall);
        };
        match (setup.request_type & !1, data) {
            (VENDOR_WRITE, [byte]) => self.write(address, *byte),
            (VENDOR_READ, [byte]) => *byte = self.registers.get(address),
            (VENDOR_READ, data) if (address, data.len()) == (SCCB_COMMAND, LONG_READ) => {
                return Ok(self.long_read(data));
            }
            _ => return Err(LinkFault::Stall),
        }
        Ok(1)
    }

    fn select_setting(&mut self, _setting: u8) {
        self.stop_video();
    }

    fn next_packet(&mut self, max_size: usize) -> VideoPacket {
        // A frame that finds the one before it still on its way is skipped.
        if let Some(period) = self.run_sensor(PACKET_INTERVAL)
            && self.registers.is_running()
            && max_size > 0
            && self.fifo.is_empty()
        {
            self.take_frame(period, max_size);
        }
        let (role, packet) = self.fifo.next_packet(self.button_latched);
        self.last_sent = role;
        match role {
            PacketRole::Start if self.button_frame == NonZeroU64::new(self.frames_sent + 1) => {
                (self.button_down, self.button_latched) = (true, true);
            }
            PacketRole::End => {
                self.button_down = false;
                self.frames_sent += 1;
            }
            _ => {}
        }
        Ok(packet)
    }

    fn sent_marker(&self) -> bool {
        self.last_sent != PacketRole::Other
    }

    fn idle(&mut self, time: Duration) {
        self.run_sensor(time);
    }

    fn frames_sent(&self) -> u64 {
        self.frames_sent
    }
}

impl Stateful for Ov519 {
    fn save(&mut self) -> Changes {
        Changes::new(BANKS, [self.registers.changes(), self.bus.sensor.changes()])
    }

    fn restore(&mut self, changes: &Changes) -> Result<()> {
        let [bridge, sensor] = changes.banks(BANKS)?;
        self.registers = Ov519Registers::restored(&bridge)?;
        self.bus.sensor.restore(&sensor.entries()?);
        Ok(())
    }
}
