//! Leopard Imaging's firmware for the Cypress FX3, as its camera tool uses it. The firmware runs each I2C access whole.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::read_write;
use super::sensor_bus::FirmwareBus;
use crate::link::Message;
use crate::sim::scene::Scene;
use crate::sim::sensor::SensorEffects;
use crate::sim::spec::SimSpec;
use crate::sim::state::Bank;
use crate::sim::uvc::bridge::{ExtensionUnit, RequestError, UvcBridge};

// Selectors.
const REVISIONS: u8 = 0x07;
const TRIGGER: u8 = 0x09;
const TRIGGER_MODE: u8 = 0x0B;
const STORE_REGISTERS: u8 = 0x0C;
const SENSOR: u8 = 0x0E;
const FIRMWARE: u8 = 0x0F;
const ANY_DEVICE: u8 = 0x10;
#[rustfmt::skip]
const LENGTHS: [(u8, u16); 7] = [
    (REVISIONS, 49), (TRIGGER, 2), (TRIGGER_MODE, 2), (STORE_REGISTERS, 256), (SENSOR, 5), (FIRMWARE, 2),
    (ANY_DEVICE, 262),
];

const WRITE_SERIAL_NUMBER: u8 = 0xA5;
const ERASE: u8 = 0x9A;
const REBOOT: u8 = 0x9B;
/// In the first byte for `ANY_DEVICE`, beside the length of the index.
const WRITE: u8 = 0x80;
/// What a device that does not acknowledge seems to send.
const UNDRIVEN: u8 = 0xFF;

/// The top four bits say YUY2.
const HARDWARE_REVISION: u16 = 0x4001;
/// For `fault=unknown-bridge`: the top four bits name no known pixel format.
const UNKNOWN_HARDWARE: u16 = 0x0000;
const FIRMWARE_REVISION: u16 = 0x0100;
const TEXT: &[u8] = b"simulated";

/// The board, with its sensor.
pub struct Leopard {
    hardware_revision: u16,
    bus: FirmwareBus,
    /// What the next GET of `SENSOR`, and of `ANY_DEVICE`, gives.
    sensor_reply: Vec<u8>,
    device_reply: Vec<u8>,
    trigger_mode: [u8; 2],
    is_triggered: bool,
    has_lost_firmware: bool,
}

impl Leopard {
    pub fn new(spec: &SimSpec, scene: Arc<Scene>) -> Self {
        Self {
            hardware_revision: if spec.faults.unknown_bridge { UNKNOWN_HARDWARE } else { HARDWARE_REVISION },
            bus: FirmwareBus::new(spec, scene),
            sensor_reply: Vec::new(),
            device_reply: Vec::new(),
            trigger_mode: [0; 2],
            is_triggered: false,
            has_lost_firmware: false,
        }
    }

    /// Returns whether the device took it all, which the host is never told.
    fn write(&mut self, device: u8, index: &[u8], values: &[u8]) -> bool {
        self.bus.carry(&mut Message::write(device, [index, values].concat())).1.is_ok()
    }

    fn read(&mut self, device: u8, index: &[u8], count: usize) -> Vec<u8> {
        let mut message = Message::read(device, count);
        let is_answered = self.write(device, index, &[]) && self.bus.carry(&mut message).1.is_ok();
        if is_answered { message.data } else { vec![UNDRIVEN; count] }
    }

    /// The firmware knows its sensor, whose values have 8 bits, and leaves out the bytes that it has no use for.
    fn access_sensor(&mut self, operation: u8, address: [u8; 2], value: u8) -> Result<(), RequestError> {
        let (device, index_bytes) = self.bus.sensor_format();
        let index = &address[address.len() - index_bytes..];
        let value = match operation {
            0 => self.read(device, index, 1)[0],
            1 => {
                self.write(device, index, &[value]);
                value
            }
            _ => return Err(RequestError::OutOfRange),
        };
        self.sensor_reply = vec![operation, address[0], address[1], 0, value];
        Ok(())
    }

    fn access_device(&mut self, request: &[u8]) -> Result<(), RequestError> {
        let (head, values) = request.split_first_chunk::<6>().ok_or(RequestError::NoRequest)?;
        let [flags, last, 0, device, address @ ..] = *head else { return Err(RequestError::OutOfRange) };
        let index = match flags & !WRITE {
            1 => &address[1..],
            2 => &address[..],
            _ => return Err(RequestError::OutOfRange),
        };
        let mut values = values[..=usize::from(last)].to_vec();
        if flags & WRITE != 0 {
            self.write(device >> 1, index, &values);
        } else {
            values = self.read(device >> 1, index, values.len());
        }
        self.device_reply = [&head[..], &values].concat();
        Ok(())
    }
}

impl UvcBridge for Leopard {
    fn units(&self) -> Vec<ExtensionUnit> {
        vec![ExtensionUnit {
            id: 3,
            guid: 0x78e321e1_c8ac_40a5_8ac9_75a2a02c74fb,
            controls: read_write(LENGTHS),
        }]
    }

    fn set(&mut self, _now: Duration, _unit: u8, selector: u8, data: &[u8]) -> Result<(), RequestError> {
        match (selector, data) {
            (SENSOR, &[operation, high, low, _, value]) => {
                self.access_sensor(operation, [high, low], value)?
            }
            (ANY_DEVICE, _) => self.access_device(data)?,
            (TRIGGER_MODE, &[first, second]) => self.trigger_mode = [first, second],
            (TRIGGER, _) => self.is_triggered = true,
            (FIRMWARE, [ERASE | REBOOT, 0])
            | (STORE_REGISTERS, _)
            | (REVISIONS, [WRITE_SERIAL_NUMBER, ..]) => {
                self.has_lost_firmware = true;
            }
            _ => return Err(RequestError::OutOfRange),
        }
        Ok(())
    }

    fn get(&mut self, _now: Duration, _unit: u8, selector: u8, data: &mut [u8]) -> Result<(), RequestError> {
        let reply: &[u8] = match selector {
            REVISIONS => {
                &[&self.hardware_revision.to_le_bytes(), &FIRMWARE_REVISION.to_le_bytes(), TEXT].concat()
            }
            SENSOR => &self.sensor_reply,
            ANY_DEVICE => &self.device_reply,
            TRIGGER_MODE => &self.trigger_mode,
            _ => &[],
        };
        data[..reply.len()].copy_from_slice(reply);
        Ok(())
    }

    fn set_streaming(&mut self, is_streaming: bool) {
        self.bus.set_streaming(is_streaming);
    }

    fn sensor_effects(&mut self) -> SensorEffects {
        let is_due = std::mem::take(&mut self.is_triggered) || self.trigger_mode == [0; 2];
        if is_due { self.bus.next_effects() } else { SensorEffects::STOPPED }
    }

    fn has_lost_firmware(&self) -> bool {
        self.has_lost_firmware
    }

    fn save(&mut self) -> [Bank; 2] {
        [Bank::difference(&self.trigger_mode, &[0; 2]), self.bus.changes()]
    }

    fn restore(&mut self, [bridge, sensor]: &[Bank; 2]) -> Result<()> {
        self.trigger_mode = bridge.over([0; 2])?;
        self.bus.restore(sensor)
    }
}
