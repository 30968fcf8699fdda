//! Sends messages on one of the host's I2C adapters, where other devices and their kernel drivers share the bus.

use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::{Error, Result};

use super::Bus;
use super::messages::acknowledged;
use super::route::{Carrier, Route};
use crate::error::{Advise, Status};
use crate::link::v4l2::VideoNode;
use crate::link::{LinkFault, Message};
use crate::profile::{BusAddress, Direction, I2c, Register};

/// On a PC's SMBus, any write to these addresses is a command to the memory modules' EEPROMs. One locks them for good.
const MEMORY_COMMANDS: RangeInclusive<u8> = 0x30..=0x37;
/// The addresses at which I2C EEPROMs answer.
pub const EEPROM_ADDRESSES: RangeInclusive<u8> = 0x50..=0x5F;
/// SMBus lets a device hold the clock for this long, so no adapter gives up on the clock sooner.
const MIN_CLOCK_TIMEOUT: Duration = Duration::from_millis(25);
/// A busy host can make a prompt answer look late, so a scan reports a timeout only after this many in a row.
const SCAN_ATTEMPTS: usize = 3;

impl Bus {
    /// Whether a message to `device` has shown that a kernel driver owns it.
    pub fn is_owned(&self, device: BusAddress) -> bool {
        self.board.bridge.is_a_bare_bus() && self.owned.contains(&device)
    }

    /// `-f` covers the chip that the user named: a bridge on the link, or else the sensor.
    fn is_forced_by_option(&self, device: BusAddress) -> bool {
        let is_named = self.board.sensor.as_ref().is_some_and(|sensor| {
            sensor.bus_address() == Some(device)
                || sensor.eeprom().is_some_and(|eeprom| eeprom.answers_at(device))
        });
        self.force && (!self.board.bridge.is_a_bare_bus() || is_named)
    }

    /// `v4l2:` asks for the sensor behind a driver, so that address needs no `-f`.
    pub(super) fn is_forced(&self, device: BusAddress) -> bool {
        let is_the_videos_sensor = |node: &VideoNode| match (&node.sensor, &self.board.sensor) {
            (Some(bound), _) => bound.address == device.0,
            // `--address` may point at any chip.
            (None, Some(named)) => {
                !named.is_at_a_given_address
                    && named.eeprom().is_none()
                    && named.bus_address() == Some(device)
            }
            (None, None) => false,
        };
        self.is_forced_by_option(device)
            || self.link.identity().video_node.as_deref().is_some_and(is_the_videos_sensor)
    }

    /// Whether a device acknowledges its address. No data is written to it.
    pub(super) fn adapter_finds(&mut self, device: BusAddress) -> Result<bool> {
        let adapter = self.link.identity().adapter;
        // An empty write can harm an EEPROM, so i2cdetect reads at these addresses too.
        let is_read = MEMORY_COMMANDS.contains(&device.0)
            || EEPROM_ADDRESSES.contains(&device.0)
            || adapter.is_some_and(|adapter| !adapter.has_quick);
        let mut message =
            if is_read { Message::read(device.0, 1) } else { Message::write(device.0, Vec::new()) };
        let mut tries_left = if adapter.is_some() { SCAN_ATTEMPTS } else { 1 };
        loop {
            tries_left -= 1;
            match self.exchange_with_consent(&mut message) {
                Err(error) if LinkFault::of(&error) == Some(LinkFault::Timeout) && tries_left > 0 => {}
                result => return acknowledged(result),
            }
        }
    }

    /// Sends one message of a register access.
    pub(super) fn send_on_adapter(&mut self, message: &mut Message) -> Result<()> {
        let device = BusAddress(message.head);
        let is_smbus = self.link.identity().adapter.is_some_and(|adapter| adapter.is_smbus_only);
        let bound = self.link.identity().video_node.as_ref().and_then(|node| node.sensor.as_ref());
        let is_no_memory =
            self.is_forced_by_option(device) || bound.is_some_and(|bound| bound.address == device.0);
        if is_smbus && MEMORY_COMMANDS.contains(&device.0) && !is_no_memory && !self.is_dry_run() {
            return Err(Status::NoDevice
                .error("on an SMBus-only adapter, even a register's number sent to 0x30-0x37 can lock a memory module's EEPROM for good")
                .hint(format!("`i2cdetect -l` names the adapter; if no memory is on it, {}", self.how_to_force(device))));
        }
        match self.exchange_with_consent(message) {
            Err(error)
                if LinkFault::of(&error) == Some(LinkFault::NoAcknowledge) && self.is_owned(device) =>
            {
                Err(Error::new(LinkFault::PoweredDown)
                    .hint("start a capture in another program, and run this while it lasts"))
            }
            sent => sent,
        }
    }

    fn how_to_force(&self, device: BusAddress) -> String {
        let sensor = self.board.sensor.as_ref().and_then(|sensor| sensor.bus_address());
        if self.board.bridge.is_a_bare_bus() && sensor != Some(device) {
            format!("-f with --address {device} reaches it, since -f covers only the sensor's address")
        } else {
            "-f reaches it".into()
        }
    }

    /// Overrides a driver only where `is_forced` allows it. Its first refusal is how we learn that there is one.
    fn exchange_with_consent(&mut self, message: &mut Message) -> Result<()> {
        let device = BusAddress(message.head);
        message.is_forced = self.owned.contains(&device) && self.is_forced(device);
        match self.exchange(message) {
            Err(error) if LinkFault::of(&error) == Some(LinkFault::Owned) && self.is_forced(device) => {
                self.owned.insert(device);
                message.is_forced = true;
                self.exchange(message)
            }
            Err(error) if LinkFault::of(&error) == Some(LinkFault::Owned) => {
                Err(error.status(Status::NoDevice).hint(format!(
                    "{}; a sensor may have power only during a capture",
                    self.how_to_force(device)
                )))
            }
            result => result,
        }
    }

    /// The CP2112 reports a missing acknowledge as a timeout. It does so at once, which a real timeout never does.
    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        let began = self.link.now();
        let result = self.link.messages()?.exchange(message);
        let is_prompt = self.link.identity().adapter.is_some()
            && self.link.now().saturating_sub(began) < MIN_CLOCK_TIMEOUT;
        match result {
            Err(error) if LinkFault::of(&error) == Some(LinkFault::Timeout) && is_prompt => {
                Err(LinkFault::NoAcknowledge.into())
            }
            result => result,
        }
    }

    /// Whether a read of so many bytes follows its index after a repeated start. If not, a stop comes between them.
    pub(super) fn adapter_restarts(&self, i2c: I2c, bytes: usize) -> bool {
        let adapter = self.link.identity().adapter;
        i2c.restart && adapter.is_none_or(|adapter| adapter.can_restart(i2c.index_bits as usize / 8, bytes))
    }

    /// Whether all of a wide register goes in one message, so that no frame gets half of a new value.
    pub(super) fn fits_one_message(&self, route: &Route, register: &Register, direction: Direction) -> bool {
        let identity = self.link.identity();
        let (Route::Messages(Carrier::I2c(i2c, None)), Some(_)) = (route, identity.adapter) else {
            return false;
        };
        let bytes = (register.cells() * register.cell_bits / 8) as usize;
        let fits = match direction {
            Direction::Read => bytes <= identity.longest.read,
            Direction::Write => i2c.index_bits as usize / 8 + bytes <= identity.longest.write,
        };
        i2c.increments && register.count.is_none() && fits
    }
}
