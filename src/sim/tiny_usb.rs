//! Till Harbaum's i2c-tiny-usb adapter, as Linux's driver of that name knows it, before any simulated I2C bus.

use std::time::Duration;

use anyhow::Result;

use super::usb::{Adapter, DeviceLayout, Extras, Speed, VENDOR_CLASS};
use crate::link::{Link, LinkFault, Message, SetupPacket, UsbId};

const ID: UsbId = UsbId { vendor: 0x0403, product: 0xC631 };

const GET_ABILITIES: u8 = 1;
const SET_DELAY: u8 = 2;
const GET_STATUS: u8 = 3;
/// The two low bits tell whether the message is the first and the last of its transfer.
const MESSAGES: std::ops::RangeInclusive<u8> = 4..=7;
const ACKNOWLEDGED: u8 = 1;
const NOT_ACKNOWLEDGED: u8 = 2;

/// Linux's `I2C_FUNC_` bits: plain messages, and all of SMBus that can be made from them.
const PLAIN_I2C: u32 = 0x0EFF_0009;
/// Quick, byte and byte data; writes of a word and of a block.
const SMBUS_ONLY: u32 = 0x085F_0000;

/// The adapter, with the status of its last message.
pub struct TinyUsb {
    bus: Box<dyn Link>,
    status: u8,
    last_request: Duration,
}

impl TinyUsb {
    pub fn new(bus: Box<dyn Link>) -> Self {
        Self { bus, status: 0, last_request: Duration::ZERO }
    }

    fn carry(&mut self, setup: SetupPacket, data: &mut [u8]) -> Result<(), LinkFault> {
        let mut message =
            Message { is_read: setup.is_read(), ..Message::write(setup.index as u8, data.to_vec()) };
        self.status = match self.bus.messages().and_then(|port| port.exchange(&mut message)) {
            Ok(()) => ACKNOWLEDGED,
            Err(error) if LinkFault::of(&error) == Some(LinkFault::NoAcknowledge) => NOT_ACKNOWLEDGED,
            Err(_) => return Err(LinkFault::Stall),
        };
        data.copy_from_slice(&message.data);
        Ok(())
    }
}

impl Adapter for TinyUsb {
    fn outline(&self) -> DeviceLayout {
        let (settings, extras) = (vec![Vec::new()], Extras::default());
        DeviceLayout {
            usb_version: 0x0110,
            speed: Speed::Full,
            id: ID,
            release: 0x0100,
            class: VENDOR_CLASS,
            settings,
            extras,
        }
    }

    fn control(&mut self, now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault> {
        self.bus.sleep(now.saturating_sub(self.last_request));
        self.last_request = now;
        let abilities = if self.bus.identity().longest.read > 1 { PLAIN_I2C } else { SMBUS_ONLY };
        match (setup.request, data.len()) {
            (GET_ABILITIES, 4) => data.copy_from_slice(&abilities.to_le_bytes()),
            (SET_DELAY, 0) => {}
            (GET_STATUS, 1) => data.fill(self.status),
            (request, _) if MESSAGES.contains(&request) => self.carry(setup, data)?,
            _ => return Err(LinkFault::Stall),
        }
        Ok(data.len())
    }

    fn close(&mut self) -> Result<()> {
        self.bus.close()
    }
}
