//! A sensor alone on an I2C bus, beside an EEPROM. It has an identity, and otherwise only keeps what is written.
//!
//! The host's side is simulated too: its adapter, and a kernel driver that owns the sensor.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use anyhow::{Result, ensure};

use super::faults::BusFaults;
use super::random::{Random, RandomStream};
use super::sensor::{BridgedSensor, I2cBusModel, I2cPeripheral, SensorEffects};
use super::spec::SimSpec;
use crate::link::{
    I2cAdapter, Identity, Link, LinkFault, LinkKind, Message, MessageLimits, MessagePort, Port,
};

/// Nine clocks at 100 kHz.
pub const BYTE_TIME: Duration = Duration::from_micros(90);
/// How long an adapter waits for a clock that is held low.
const TIME_LIMIT: Duration = Duration::from_secs(1);

/// The share of the gaps between our transfers in which a streaming driver writes the exposure.
const DRIVER_WRITE_CHANCE: f64 = 0.01;
/// What the driver's write leaves in the wrong bank.
const STRAY_VALUE: u8 = 0xEE;
/// The limits of an SMBus-only adapter: it reads one byte, and writes a command byte and a block.
pub const SMBUS_LONGEST: MessageLimits = MessageLimits { read: 1, write: 33 };

pub const ADAPTERS: [(&str, AdapterModel); 3] =
    [("plain", AdapterModel::Plain), ("smbus", AdapterModel::Smbus), ("cp2112", AdapterModel::Cp2112)];
pub const DRIVERS: [(&str, DriverState); 2] =
    [("idle", DriverState::Idle), ("streaming", DriverState::Streaming)];

/// The options that describe the host.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct HostSide {
    pub adapter: AdapterModel,
    pub driver: Option<DriverState>,
}

/// The value of `adapter=`.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum AdapterModel {
    #[default]
    Plain,
    Smbus,
    /// It cannot send an address alone, and reports a missing acknowledge as a timeout.
    Cp2112,
}

/// The value of `driver=`: what the kernel driver that owns the sensor is doing.
#[derive(Clone, Copy, PartialEq)]
pub enum DriverState {
    /// It has powered the sensor down.
    Idle,
    Streaming,
}

/// How one kind of sensor on the bare bus is addressed and identified.
pub struct BusDevice {
    pub name: &'static str,
    address: u8,
    index_bytes: usize,
    /// The register whose lowest bit picks a bank. The identity is then in bank 1.
    bank_select: Option<u16>,
    pub identity: &'static [(u16, u8)],
    /// The register that a driver writes while it streams. It is in bank 1, if there are banks.
    exposure: u16,
}

#[rustfmt::skip]
pub static PARTS: [BusDevice; 10] = [
    BusDevice { name: "ov5640", address: 0x3C, index_bytes: 2, bank_select: None, exposure: 0x3502, identity: &[(0x300A, 0x56), (0x300B, 0x40)] },
    BusDevice { name: "ov5647", address: 0x36, index_bytes: 2, bank_select: None, exposure: 0x3502, identity: &[(0x300A, 0x56), (0x300B, 0x47)] },
    BusDevice { name: "imx219", address: 0x10, index_bytes: 2, bank_select: None, exposure: 0x015B, identity: &[(0x0000, 0x02), (0x0001, 0x19)] },
    BusDevice { name: "imx477", address: 0x1A, index_bytes: 2, bank_select: None, exposure: 0x0203, identity: &[(0x0016, 0x04), (0x0017, 0x77)] },
    BusDevice { name: "imx708", address: 0x1A, index_bytes: 2, bank_select: None, exposure: 0x0203, identity: &[(0x0016, 0x07), (0x0017, 0x08)] },
    BusDevice { name: "imx296", address: 0x1A, index_bytes: 2, bank_select: None, exposure: 0x308F, identity: &[(0x3148, 0x00), (0x3149, 0x4A)] },
    BusDevice { name: "imx290", address: 0x1A, index_bytes: 2, bank_select: None, exposure: 0x3022, identity: &[] },
    BusDevice { name: "ov9281", address: 0x60, index_bytes: 2, bank_select: None, exposure: 0x3502, identity: &[(0x300A, 0x92), (0x300B, 0x81)] },
    BusDevice { name: "ov7670", address: 0x21, index_bytes: 1, bank_select: None, exposure: 0x10, identity: &[(0x0A, 0x76), (0x0B, 0x73), (0x1C, 0x7F), (0x1D, 0xA2)] },
    BusDevice { name: "ov2640", address: 0x30, index_bytes: 1, bank_select: Some(0xFF), exposure: 0x10, identity: &[(0x0A, 0x26), (0x0B, 0x42), (0x1C, 0x7F), (0x1D, 0xA2)] },
];

/// A sensor that only keeps what is written.
pub struct BareSensor {
    part: &'static BusDevice,
    pointer: u16,
    bank: u8,
    written: HashMap<(u8, u16), u8>,
}

/// The `Link` behind `sim:i2c-bus`.
pub struct BareBus {
    identity: Identity,
    now: Duration,
    bus: I2cBusModel<BareSensor>,
    host: HostSide,
    /// The driver selects its bank once, and then assumes that nobody changes it.
    driver_has_selected_its_bank: bool,
    random: Random,
}

impl BareSensor {
    pub fn new(part: &'static BusDevice) -> Self {
        Self { part, pointer: 0, bank: 0, written: HashMap::new() }
    }

    /// A driver's write of an unchanged exposure. It moves the index, and in the wrong bank it spoils another register.
    fn rewrite_exposure(&mut self) {
        if self.part.bank_select.is_some() && self.bank & 1 == 0 {
            self.written.insert((0, self.part.exposure), STRAY_VALUE);
        }
        self.pointer = self.part.exposure + 1;
    }

    fn selected_identity(&self) -> Option<u8> {
        let has_identity = self.part.bank_select.is_none() || self.bank & 1 == 1;
        self.part.identity.iter().find(|entry| has_identity && entry.0 == self.pointer).map(|entry| entry.1)
    }
}

/// Only for a part with 8-bit indices, whose bank is stored as the high byte of an address.
impl BridgedSensor for BareSensor {
    fn set_up(&mut self) {
        *self = Self::new(self.part);
    }

    fn next_effects(&mut self) -> SensorEffects {
        SensorEffects::NONE
    }

    fn stored(&self) -> BTreeMap<u16, u8> {
        let written =
            self.written.iter().map(|(&(bank, index), &value)| (u16::from(bank) << 8 | index, value));
        written.chain(self.part.bank_select.map(|index| (index, self.bank))).collect()
    }

    fn load(&mut self, address: u16, value: u8) -> bool {
        let [bank, index] = address.to_be_bytes();
        if self.part.bank_select == Some(address) {
            self.bank = value;
        } else {
            self.written.insert((bank, index.into()), value);
        }
        bank <= self.part.bank_select.is_some().into()
    }
}

impl I2cPeripheral for BareSensor {
    fn address(&self) -> u8 {
        self.part.address
    }

    fn select(&mut self, index: u8) {
        let earlier = if self.part.index_bytes == 1 { 0 } else { self.pointer << 8 };
        self.pointer = earlier | u16::from(index);
    }

    fn write_selected(&mut self, value: u8) {
        if self.part.bank_select == Some(self.pointer) {
            self.bank = value;
        } else {
            self.written.insert((self.bank & 1, self.pointer), value);
        }
    }

    fn read_selected(&self) -> u8 {
        match self.selected_identity() {
            _ if self.part.bank_select == Some(self.pointer) => self.bank,
            Some(value) => value,
            None => self.written.get(&(self.bank & 1, self.pointer)).copied().unwrap_or_default(),
        }
    }

    fn selects_identity(&self) -> bool {
        self.selected_identity().is_some()
    }

    fn select_next(&mut self) -> bool {
        self.pointer = self.pointer.wrapping_add(1);
        true
    }
}

impl BareBus {
    pub fn new(spec: &SimSpec) -> Self {
        let sensor = BareSensor::new(spec.bare_sensor);
        let host = spec.host;
        let is_smbus_only = host.adapter == AdapterModel::Smbus;
        let identity = Identity {
            link: LinkKind::I2c,
            simulated: true,
            longest: if is_smbus_only { SMBUS_LONGEST } else { MessageLimits::default() },
            adapter: Some(I2cAdapter { is_smbus_only, has_quick: host.adapter != AdapterModel::Cp2112 }),
            ..Identity::default()
        };
        let no_sensor = spec.faults.bus.no_sensor || host.driver == Some(DriverState::Idle);
        let faults = BusFaults { second_chip: spec.eeprom.is_none(), no_sensor, ..spec.faults.bus };
        Self {
            identity,
            now: Duration::ZERO,
            bus: I2cBusModel::new(sensor, faults, spec),
            host,
            driver_has_selected_its_bank: false,
            random: Random::new(spec.seed, RandomStream::KernelDriver),
        }
    }

    pub fn named(mut self, name: String) -> Self {
        self.identity.name = name;
        self
    }

    fn check_not_owned(&self, message: &Message) -> Result<()> {
        let is_owned = self.host.driver.is_some() && message.head == self.bus.sensor.part.address;
        ensure!(!is_owned || message.is_forced, LinkFault::Owned);
        Ok(())
    }

    fn run_driver(&mut self) {
        if self.host.driver == Some(DriverState::Streaming) && self.random.chance(DRIVER_WRITE_CHANCE) {
            if !self.driver_has_selected_its_bank {
                self.bus.sensor.bank = self.bus.sensor.part.bank_select.is_some().into();
                self.driver_has_selected_its_bank = true;
            }
            self.bus.sensor.rewrite_exposure();
        }
    }

    fn can_carry(&self, message: &Message) -> bool {
        match (self.host.adapter, message.preface()) {
            (AdapterModel::Plain, _) => true,
            (AdapterModel::Cp2112, _) => !message.data.is_empty(),
            (AdapterModel::Smbus, Some(index)) => index.data.len() == 1 && message.data.len() <= 2,
            (AdapterModel::Smbus, None) => {
                message.data.len() <= if message.is_read { SMBUS_LONGEST.read } else { SMBUS_LONGEST.write }
            }
        }
    }

    fn carry(&mut self, message: &mut Message) -> Result<()> {
        let index_bytes = self.bus.sensor.part.index_bytes;
        self.bus.run_until(self.now);
        let (time, outcome) = carry(&mut self.bus, index_bytes, message);
        self.now += time;
        ensure!(outcome.is_ok() || self.host.adapter != AdapterModel::Cp2112, LinkFault::Timeout);
        Ok(outcome?)
    }
}

/// Puts one message on the wires, from its start to the next start or stop, and says how long that took.
pub fn carry(
    bus: &mut I2cBusModel<impl I2cPeripheral>,
    index_bytes: usize,
    message: &mut Message,
) -> (Duration, Result<(), LinkFault>) {
    let Message { head: device, is_read, data, .. } = message;
    if bus.is_blocked() {
        return (TIME_LIMIT, Err(LinkFault::Timeout));
    }
    let time = BYTE_TIME * (1 + data.len() as u32);
    if !bus.is_addressed(*device << 1 | u8::from(*is_read)) {
        return (time, Err(LinkFault::NoAcknowledge));
    }
    if let Some(mut eeprom) = bus.addressed_eeprom().filter(|_| !*is_read) {
        eeprom.pass(time);
        for &byte in data.iter() {
            eeprom.receive(byte);
        }
        return (time, if eeprom.has_refused() { Err(LinkFault::NoAcknowledge) } else { Ok(()) });
    }
    if *is_read {
        for byte in data {
            *byte = bus.read_selected();
            bus.select_next();
        }
    } else if let Some((index, values)) = data.split_at_checked(index_bytes) {
        for &byte in index {
            bus.select(byte);
        }
        for &value in values {
            bus.write_selected(value);
            bus.select_next();
        }
    }
    (time, Ok(()))
}

impl Link for BareBus {
    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn now(&self) -> Duration {
        self.now
    }

    fn sleep(&mut self, time: Duration) {
        self.now += time;
    }

    fn lock(&mut self) -> Result<()> {
        Ok(())
    }

    fn unlock(&mut self) {}

    fn port(&mut self) -> Port<'_> {
        Port::Message(self)
    }

    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}

impl MessagePort for BareBus {
    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        self.check_not_owned(message)?;
        ensure!(self.can_carry(message), "the adapter cannot carry {message}");
        self.run_driver();
        if let Some(mut preface) = message.preface() {
            self.carry(&mut preface)?;
        }
        self.carry(message)
    }

    fn exchange_combined(&mut self, messages: &mut [Message]) -> Result<()> {
        ensure!(self.host.adapter == AdapterModel::Plain, LinkFault::CannotCombine);
        messages.iter().try_for_each(|message| self.check_not_owned(message))?;
        self.run_driver();
        messages.iter_mut().try_for_each(|message| self.carry(message))
    }

    fn lock_capture(&mut self) -> Result<()> {
        Ok(())
    }
}
