//! Realtek's RTS58xx, as public captures and scripts show it: a command on one selector, and its data on another.

use std::time::Duration;

use anyhow::Result;

use super::memory::SparseRegisters;
use super::{BLANK_FLASH, identity_xor, read_write};
use crate::link::{LinkFault, SetupPacket};
use crate::sim::spec::SimSpec;
use crate::sim::state::Bank;
use crate::sim::uvc::bridge::{ExtensionUnit, RequestError, UvcBridge};

const COMMAND: u8 = 0x0A;
const DATA: u8 = 0x0B;
const CONTROL_LENGTH: usize = 8;
const UNUSED: u8 = 0xBB;

// The first two bytes of a command.
const CANCEL: (u8, u8) = (0xFF, 0x00);
const READ_MEMORY: (u8, u8) = (0x00, 0xC2);
const WRITE_MEMORY: (u8, u8) = (0x00, 0x82);
const READ_WORD: (u8, u8) = (0x00, 0xCA);
const WRITE_WORD: (u8, u8) = (0x00, 0x8A);
const READ_SIGNATURE: (u8, u8) = (0x00, 0xD0);
const READ_STATUS: (u8, u8) = (0x00, 0xCD);
const READ_FLASH: (u8, u8) = (0x02, 0xC2);
const WRITE_FLASH: (u8, u8) = (0x02, 0x83);

const SIGNATURE: [u8; 8] = *b"REALSIL\0";
const FIRST_STATUS_PAGE: [u8; 8] = [0xDA, 0x0B, 0x75, 0x58, 0, 0, 0, 0];
const VERSION: [u16; 2] = [0xFE21, 0xFE22];
const VERSION_BYTE: u8 = 0x10;
const FLASH_CONTROLLER: [u16; 4] = [0xFEA0, 0xFEA1, 0xFEA6, 0xFEA7];
/// An address, and the value there that starts the boot loader.
const BOOT_LOADER_WRITE: (u16, u8) = (0xFF92, 0x01);
const BOOT_LOADER_REQUEST: u8 = 0x01;

/// The data that a command still has to move.
enum Unfinished {
    Reply(Vec<u8>),
    Bytes { address: u16, count: usize },
    Word { address: u16 },
}

/// The bridge. No command is known to reach its sensor.
pub struct Realtek {
    signature: [u8; 8],
    memory: SparseRegisters<u8>,
    words: SparseRegisters<u16>,
    last_command: [u8; CONTROL_LENGTH],
    unfinished: Option<Unfinished>,
    has_lost_firmware: bool,
}

impl Realtek {
    pub fn new(spec: &SimSpec) -> Self {
        Self {
            signature: SIGNATURE.map(|byte| byte ^ identity_xor(spec)),
            memory: SparseRegisters::default(),
            words: SparseRegisters::default(),
            last_command: [0; CONTROL_LENGTH],
            unfinished: None,
            has_lost_firmware: false,
        }
    }

    fn command(&mut self, command: [u8; CONTROL_LENGTH]) -> Result<(), RequestError> {
        let [target, operation, low, high, count_low, count_high, ..] = command;
        let address = u16::from_le_bytes([low, high]);
        let count = u16::from_le_bytes([count_low, count_high]);
        let reply = |bytes: &[u8]| Some(Unfinished::Reply(bytes.to_vec()));
        self.unfinished = match ((target, operation), count) {
            (CANCEL, _) => None,
            _ if self.unfinished.is_some() => return Err(RequestError::WrongState),
            (READ_MEMORY, 1..=8) => {
                reply(&(0..count).map(|step| self.read(address.wrapping_add(step))).collect::<Vec<_>>())
            }
            (WRITE_MEMORY, 1..=8) => Some(Unfinished::Bytes { address, count: count.into() }),
            (READ_WORD, 2) => reply(&self.words.get(address).to_be_bytes()),
            (WRITE_WORD, 2) => Some(Unfinished::Word { address }),
            (READ_SIGNATURE, 8) => reply(&self.signature),
            (READ_STATUS, 8) => reply(if address == 0 { &FIRST_STATUS_PAGE } else { &[0; 8] }),
            (READ_FLASH, 1..) => reply(&vec![BLANK_FLASH; count.into()]),
            (WRITE_FLASH, _) => {
                self.has_lost_firmware = true;
                None
            }
            _ => return Err(RequestError::OutOfRange),
        };
        self.last_command = command;
        Ok(())
    }

    fn read(&self, address: u16) -> u8 {
        if VERSION.contains(&address) { VERSION_BYTE } else { self.memory.get(address) }
    }

    fn write(&mut self, address: u16, value: u8) {
        if FLASH_CONTROLLER.contains(&address) || (address, value) == BOOT_LOADER_WRITE {
            self.has_lost_firmware = true;
        } else if !VERSION.contains(&address) {
            self.memory.set(address, value);
        }
    }

    fn receive(&mut self, data: [u8; CONTROL_LENGTH]) -> Result<(), RequestError> {
        match self.unfinished {
            Some(Unfinished::Bytes { address, count }) => {
                for (step, &value) in (0..).zip(&data[..count]) {
                    self.write(address.wrapping_add(step), value);
                }
            }
            Some(Unfinished::Word { address }) => {
                self.words.set(address, u16::from_be_bytes([data[0], data[1]]));
            }
            Some(Unfinished::Reply(_)) | None => return Err(RequestError::WrongState),
        }
        self.unfinished = None;
        Ok(())
    }
}

impl UvcBridge for Realtek {
    fn units(&self) -> Vec<ExtensionUnit> {
        let controls = read_write([COMMAND, DATA].map(|selector| (selector, CONTROL_LENGTH as u16)));
        vec![ExtensionUnit { id: 4, guid: 0x1229a78c_47b4_4094_b0ce_db07386fb938, controls }]
    }

    fn set(&mut self, _now: Duration, _unit: u8, selector: u8, data: &[u8]) -> Result<(), RequestError> {
        let data = data.try_into().or(Err(RequestError::NoRequest))?;
        if selector == COMMAND { self.command(data) } else { self.receive(data) }
    }

    fn get(&mut self, _now: Duration, _unit: u8, selector: u8, data: &mut [u8]) -> Result<(), RequestError> {
        if selector == COMMAND {
            data.copy_from_slice(&self.last_command);
            return Ok(());
        }
        let Some(Unfinished::Reply(reply)) = &mut self.unfinished else {
            return Err(RequestError::WrongState);
        };
        let count = reply.len().min(data.len());
        data.fill(UNUSED);
        data[..count].copy_from_slice(reply.drain(..count).as_slice());
        if reply.is_empty() {
            self.unfinished = None;
        }
        Ok(())
    }

    fn vendor_request(&mut self, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault> {
        if setup.request != BOOT_LOADER_REQUEST {
            return Err(LinkFault::Stall);
        }
        self.has_lost_firmware = true;
        Ok(data.len())
    }

    fn has_lost_firmware(&self) -> bool {
        self.has_lost_firmware
    }

    fn save(&mut self) -> [Bank; 2] {
        [self.memory.changes(), self.words.changes()]
    }

    fn restore(&mut self, [memory, words]: &[Bank; 2]) -> Result<()> {
        (self.memory, self.words) = (SparseRegisters::restored(memory)?, SparseRegisters::restored(words)?);
        Ok(())
    }
}
