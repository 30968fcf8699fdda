//! The internal registers, the CPU's data RAM and the SDRAM. What any internal register does is made up.

use anyhow::{Context, Result};

use super::options::Boot;
use crate::sim::state::Bank;

const REGISTERS: usize = 0xD000;
const DATA_RAM_SIZE: usize = 8 << 10;
const SDRAM_SIZE: usize = 2 << 20;
/// Where pictures start in the SDRAM. The addresses below it hold the firmware.
const PICTURE_START: usize = 512 << 10;
/// How much of the SDRAM a state file keeps, from 0 and from the picture's start.
const KEPT: usize = 8 << 10;

const SHADOWING: usize = 0x1008;
const SDRAM_ENABLE: usize = 0x7010;
const SDRAM_ADDRESS: usize = 0x7020;
const SDRAM_ADDRESS_BYTES: usize = 3;
const ON: u8 = 0x01;

/// What a transfer through the data port reads or writes.
#[derive(Clone, Copy, PartialEq)]
pub enum Buffer {
    DataRam,
    Sdram,
    Display,
    /// The 2D engine's queue and the JPEG tables, which keep nothing here.
    Other,
}

/// All that the host reaches indirectly or through the data port.
pub struct Memory {
    registers: Vec<u8>,
    data_ram: Vec<u8>,
    sdram: Vec<u8>,
    /// What the display shows. It is black beyond this.
    pub display: Vec<u8>,
    /// The host has written from address 0 on, and the wire has spoilt none of it.
    pub has_whole_image: bool,
}

impl Memory {
    pub fn new(boot: Boot) -> Self {
        let [registers, data_ram, sdram] = [REGISTERS, DATA_RAM_SIZE, SDRAM_SIZE].map(|size| vec![0; size]);
        let mut memory = Self { registers, data_ram, sdram, display: Vec::new(), has_whole_image: false };
        if boot == Boot::Rom {
            memory.prepare_to_run();
        }
        memory
    }

    pub fn register(&self, address: u16) -> Option<u8> {
        self.registers.get(usize::from(address)).copied()
    }

    pub fn set_register(&mut self, address: u16, value: u8) -> Option<()> {
        self.registers.get_mut(usize::from(address)).map(|register| *register = value)
    }

    /// What the boot ROM does.
    pub fn prepare_to_run(&mut self) {
        self.registers[SDRAM_ENABLE] |= ON;
        self.registers[SHADOWING] |= ON;
    }

    pub fn can_run(&self) -> bool {
        self.has_sdram() && self.registers[SHADOWING] & ON != 0 && self.has_whole_image
    }

    pub fn has_sdram(&self) -> bool {
        self.registers[SDRAM_ENABLE] & ON != 0
    }

    /// Where a transfer begins.
    pub fn start_of(&self, buffer: Buffer) -> usize {
        let bytes = self.registers[SDRAM_ADDRESS..][..SDRAM_ADDRESS_BYTES].iter();
        match buffer {
            Buffer::Sdram => bytes.rfold(0, |address, &byte| address << 8 | usize::from(byte)),
            _ => 0,
        }
    }

    pub fn load(&self, buffer: Buffer, address: usize) -> u8 {
        match buffer {
            Buffer::DataRam => self.data_ram[address % DATA_RAM_SIZE],
            Buffer::Sdram => self.sdram[address % SDRAM_SIZE],
            Buffer::Display => self.display.get(address).copied().unwrap_or_default(),
            Buffer::Other => 0,
        }
    }

    pub fn store(&mut self, buffer: Buffer, address: usize, byte: u8) {
        match buffer {
            Buffer::DataRam => self.data_ram[address % DATA_RAM_SIZE] = byte,
            Buffer::Sdram if self.has_sdram() => {
                self.sdram[address % SDRAM_SIZE] = byte;
                self.has_whole_image |= address == 0;
            }
            _ => {}
        }
    }

    /// Records a corrupt write to this address. A firmware image with one does not run.
    pub fn spoil(&mut self, buffer: Buffer, address: usize) {
        self.has_whole_image &= buffer != Buffer::Sdram || address >= PICTURE_START;
    }

    pub fn store_picture(&mut self, picture: &[u8]) {
        for (address, &byte) in (PICTURE_START..).zip(picture) {
            self.store(Buffer::Sdram, address, byte);
        }
        self.registers[SDRAM_ADDRESS..][..SDRAM_ADDRESS_BYTES]
            .copy_from_slice(&PICTURE_START.to_le_bytes()[..SDRAM_ADDRESS_BYTES]);
    }

    /// In words, so that a state file stays within its limit even if every byte has changed.
    pub fn changes(&mut self, boot: Boot) -> [Bank; 4] {
        let words =
            |bytes: &mut [u8]| Vec::from_iter(bytes.as_chunks().0.iter().copied().map(u16::from_le_bytes));
        let (now, power_on) = (self.kept().map(words), Self::new(boot).kept().map(words));
        std::array::from_fn(|bank| Bank::difference(&now[bank], &power_on[bank]))
    }

    pub fn restore(&mut self, banks: &[Bank; 4]) -> Result<()> {
        for (bytes, bank) in self.kept().into_iter().zip(banks) {
            for (place, word) in bank.entries::<u16, u16>()? {
                let pair = bytes.as_chunks_mut().0.get_mut(usize::from(place));
                *pair.with_context(|| format!("there is no word {place:#06X}"))? = word.to_le_bytes();
            }
        }
        Ok(())
    }

    fn kept(&mut self) -> [&mut [u8]; 4] {
        let (firmware, picture) = self.sdram.split_at_mut(PICTURE_START);
        [&mut self.registers, &mut self.data_ram, &mut firmware[..KEPT], &mut picture[..KEPT]]
    }
}
