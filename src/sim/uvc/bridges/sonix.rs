//! Sonix's SN9C2xx, as its test program and SDK use it: bridge registers, an I2C engine among them, and the flash.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::memory::SparseRegisters;
use super::sensor_bus::FirmwareBus;
use super::{BLANK_FLASH, identity_xor, read_write};
use crate::link::{LinkFault, Message};
use crate::sim::scene::Scene;
use crate::sim::sensor::SensorEffects;
use crate::sim::spec::SimSpec;
use crate::sim::state::Bank;
use crate::sim::uvc::bridge::{ExtensionUnit, RequestError, UvcBridge};

/// The first is the default.
pub const SONIX_CHIPS: [SonixChip; 5] = [
    SonixChip { name: "sn9c292a", identity: 0x92, variant: 0x00, is_first_generation: true },
    SonixChip { name: "sn9c291b", identity: 0x92, variant: 0x03, is_first_generation: true },
    SonixChip { name: "sn9c291a", identity: 0x90, variant: 0x00, is_first_generation: true },
    SonixChip { name: "second-generation", identity: 0x85, variant: 0x00, is_first_generation: false },
    SonixChip { name: "second-generation-90", identity: 0x90, variant: 0x00, is_first_generation: false },
];

const SYSTEM_UNIT: u8 = 3;
const CODER_UNIT: u8 = 4;
// Selectors of the system unit.
const REGISTER: u8 = 1;
const FLASH: u8 = 3;
const ROM: u8 = 4;
/// The length of every control but `REGISTER`.
const LONG_CONTROL: u16 = 11;
const READ_MARK: u8 = 0xFF;
const FLASH_READ: u8 = 0x80;
const FLASH_COUNT: u8 = 0x0F;

const IDENTITY: u16 = 0x101F;
const VARIANT: u16 = 0x1607;
/// Invented: the real flash controller is among the registers, but its place is unknown.
const FLASH_CONTROLLER: RangeInclusive<u16> = 0x1080..=0x1087;

const ENGINE: RangeInclusive<u16> = I2C_CONTROL..=I2C_MASTER;
const I2C_CONTROL: u16 = 0x10D0;
const I2C_DEVICE: u16 = 0x10D1;
const I2C_BUFFER: RangeInclusive<u16> = 0x10D2..=0x10D6;
const I2C_START: u16 = 0x10D7;
const I2C_OPEN_DRAIN: u16 = 0x10D8;
const I2C_MASTER: u16 = 0x10D9;
const START: u8 = 0x10;
// Bits of `I2C_CONTROL`.
const ENABLE: u8 = 0x80;
const FAILED: u8 = 0x08;
const DONE: u8 = 0x04;
const READ: u8 = 0x02;
const FAST: u8 = 0x01;

/// One value of `chip=`.
#[derive(Clone, Copy)]
pub struct SonixChip {
    pub name: &'static str,
    identity: u8,
    variant: u8,
    /// Only these have the I2C engine at the known addresses.
    is_first_generation: bool,
}

/// The outcome of the cycle under way, which the host sees when it has ended.
struct EngineCycle {
    ends: Duration,
    status: u8,
    received: Vec<u8>,
}

/// The bridge, with its sensor.
pub struct Sonix {
    chip: SonixChip,
    registers: SparseRegisters<u8>,
    bus: FirmwareBus,
    cycle: Option<EngineCycle>,
    /// The register that the last SET named.
    selected: u16,
    /// The address and the command of the last SET of the flash or the ROM.
    memory_request: [u8; 3],
    has_lost_firmware: bool,
}

impl Sonix {
    pub fn new(spec: &SimSpec, scene: Arc<Scene>) -> Self {
        let chip = spec.uvc.sonix_chip;
        let is_first_generation = chip.is_first_generation && !spec.faults.unknown_bridge;
        Self {
            chip: SonixChip { identity: chip.identity ^ identity_xor(spec), is_first_generation, ..chip },
            registers: SparseRegisters::default(),
            bus: FirmwareBus::new(spec, scene),
            cycle: None,
            selected: 0,
            memory_request: [0; 3],
            has_lost_firmware: false,
        }
    }

    fn read(&self, address: u16) -> u8 {
        match address {
            IDENTITY => self.chip.identity,
            VARIANT => self.chip.variant,
            _ => self.registers.get(address),
        }
    }

    fn write(&mut self, now: Duration, address: u16, value: u8) {
        // What other chips have in the engine's place is unknown, so the model assumes the worst.
        let flash_controller = if self.chip.is_first_generation { FLASH_CONTROLLER } else { ENGINE };
        match address {
            _ if flash_controller.contains(&address) => self.has_lost_firmware = true,
            IDENTITY | VARIANT => {}
            I2C_CONTROL => self.registers.set(address, value & !(DONE | FAILED)),
            I2C_START if value == START => self.start_cycle(now),
            _ => self.registers.set(address, value),
        }
    }

    /// Nothing happens unless the engine is set up and idle.
    fn start_cycle(&mut self, now: Duration) {
        let control = self.registers.get(I2C_CONTROL) & !(DONE | FAILED);
        let is_master = [I2C_MASTER, I2C_OPEN_DRAIN].map(|address| self.registers.get(address)) == [1, 1];
        if !is_master || control & ENABLE == 0 || self.cycle.is_some() {
            return;
        }
        let (device, count) = (self.registers.get(I2C_DEVICE) & 0x7F, usize::from(control >> 4 & 7));
        let mut message = if control & READ != 0 {
            Message::read(device, count)
        } else {
            Message::write(device, I2C_BUFFER.take(count).map(|at| self.registers.get(at)).collect())
        };
        let (time, outcome) = if count > I2C_BUFFER.len() {
            (Duration::ZERO, Err(LinkFault::Invalid))
        } else {
            self.bus.carry(&mut message)
        };
        self.registers.set(I2C_CONTROL, control);
        // While the clock is held low, the cycle never ends.
        self.cycle = (!matches!(outcome, Err(LinkFault::Timeout))).then(|| EngineCycle {
            ends: now.saturating_add(if control & FAST != 0 { time / 4 } else { time }),
            status: if outcome.is_ok() { DONE } else { DONE | FAILED },
            received: if message.is_read && outcome.is_ok() { message.data } else { Vec::new() },
        });
    }

    /// Shows the outcome of a cycle that is over by `now`.
    fn catch_up(&mut self, now: Duration) {
        let Some(cycle) = self.cycle.take_if(|cycle| cycle.ends <= now) else { return };
        self.registers.set(I2C_CONTROL, self.registers.get(I2C_CONTROL) | cycle.status);
        for (address, &byte) in I2C_BUFFER.rev().zip(cycle.received.iter().rev()) {
            self.registers.set(address, byte);
        }
    }
}

impl UvcBridge for Sonix {
    fn units(&self) -> Vec<ExtensionUnit> {
        let system = read_write([(REGISTER, 4), (FLASH, LONG_CONTROL), (ROM, LONG_CONTROL)]);
        let coder = read_write((1..=7).map(|selector| (selector, LONG_CONTROL)));
        vec![
            ExtensionUnit { id: SYSTEM_UNIT, guid: 0x28f03370_6311_4a2e_ba2c_6890eb334016, controls: system },
            ExtensionUnit { id: CODER_UNIT, guid: 0xdddf7394_973e_4727_bed9_04ed6426dc67, controls: coder },
        ]
    }

    fn set(&mut self, now: Duration, unit: u8, selector: u8, data: &[u8]) -> Result<(), RequestError> {
        self.catch_up(now);
        match (unit, selector, data) {
            (SYSTEM_UNIT, REGISTER, &[low, high, value, mark]) => {
                self.selected = u16::from_le_bytes([low, high]);
                if mark != READ_MARK {
                    self.write(now, self.selected, value);
                }
            }
            (SYSTEM_UNIT, FLASH | ROM, &[low, high, command, ..]) => {
                self.memory_request = [low, high, command];
                self.has_lost_firmware |= selector == FLASH && command & FLASH_READ == 0;
            }
            _ => {}
        }
        Ok(())
    }

    fn get(&mut self, now: Duration, unit: u8, selector: u8, data: &mut [u8]) -> Result<(), RequestError> {
        self.catch_up(now);
        match (unit, selector) {
            (SYSTEM_UNIT, REGISTER) => {
                let [low, high] = self.selected.to_le_bytes();
                data.copy_from_slice(&[low, high, self.read(self.selected), 0]);
            }
            (SYSTEM_UNIT, _) => {
                let (echo, bytes) = data.split_at_mut(self.memory_request.len());
                echo.copy_from_slice(&self.memory_request);
                let count = usize::from(self.memory_request[2] & FLASH_COUNT).min(bytes.len());
                bytes[..count].fill(BLANK_FLASH);
            }
            _ => {}
        }
        Ok(())
    }

    fn set_streaming(&mut self, is_streaming: bool) {
        self.bus.set_streaming(is_streaming);
        // The firmware sets the sensor up through the same engine.
        if is_streaming {
            self.cycle = None;
            for address in ENGINE {
                self.registers.set(address, 0);
            }
        }
    }

    fn sensor_effects(&mut self) -> SensorEffects {
        self.bus.next_effects()
    }

    fn has_lost_firmware(&self) -> bool {
        self.has_lost_firmware
    }

    fn save(&mut self) -> [Bank; 2] {
        self.catch_up(Duration::MAX);
        [self.registers.changes(), self.bus.changes()]
    }

    fn restore(&mut self, [bridge, sensor]: &[Bank; 2]) -> Result<()> {
        self.registers = SparseRegisters::restored(bridge)?;
        self.bus.restore(sensor)
    }
}
