//! A register file with 16-bit addresses, and numbers that span several of its bytes.

use std::collections::BTreeMap;

/// Some bits of a number that lies in neighbouring registers.
#[derive(Clone, Copy)]
pub struct BitField {
    address: u16,
    bytes: u16,
    is_big_endian: bool,
    shift: u32,
    mask: u32,
}

impl BitField {
    pub const fn big(address: u16, bytes: u16) -> Self {
        Self { address, bytes, is_big_endian: true, shift: 0, mask: (1 << (8 * bytes)) - 1 }
    }

    pub const fn little(address: u16, bytes: u16) -> Self {
        Self { is_big_endian: false, ..Self::big(address, bytes) }
    }

    pub const fn bit(address: u16, bit: u32) -> Self {
        Self::big(address, 1).bits(bit, 1)
    }

    pub const fn bits(self, lowest: u32, count: u32) -> Self {
        Self { shift: lowest, mask: (1 << count) - 1, ..self }
    }

    pub fn covers(self, address: u16) -> bool {
        (self.address..self.address + self.bytes).contains(&address)
    }

    /// Each byte's address, and the place of its lowest bit in the number.
    fn places(self) -> impl Iterator<Item = (u16, u16)> {
        (0..self.bytes).map(move |byte| {
            (self.address + byte, 8 * if self.is_big_endian { self.bytes - 1 - byte } else { byte })
        })
    }
}

/// Values by address. A register that was never written holds 0.
#[derive(Default)]
pub struct MipiRegisters(pub BTreeMap<u16, u8>);

impl MipiRegisters {
    pub fn byte(&self, address: u16) -> u8 {
        self.0.get(&address).copied().unwrap_or_default()
    }

    pub fn get(&self, field: BitField) -> u32 {
        (self.number(field) >> field.shift) & field.mask
    }

    pub fn is_set(&self, field: BitField) -> bool {
        self.get(field) != 0
    }

    pub fn set(&mut self, field: BitField, value: u32) {
        let others = self.number(field) & !(field.mask << field.shift);
        let number = others | ((value & field.mask) << field.shift);
        self.0.extend(field.places().map(|(address, place)| (address, (number >> place) as u8)));
    }

    fn number(&self, field: BitField) -> u32 {
        field.places().map(|(address, place)| u32::from(self.byte(address)) << place).sum()
    }
}
