//! How a register's bits lie in the cells at its addresses.

use super::{Attribute, Register};
use crate::notation::{BitRange, Name};

impl Register {
    /// How many cells it takes. Each has its own address, unless `is_at_one_address`.
    pub fn cells(&self) -> u32 {
        if self.stated_width == Some(0) {
            0
        } else {
            (self.width * self.count.unwrap_or(1)).div_ceil(self.cell_bits)
        }
    }

    pub fn addresses(&self) -> std::ops::Range<u32> {
        self.address..self.address.saturating_add(if self.is_at_one_address { 1 } else { self.cells() })
    }

    /// Where the cell at `address` starts in its value, or in its items laid end to end.
    fn first_bit_at(&self, address: u32) -> u32 {
        let offset = address - self.address;
        self.cell_bits * if self.is(Attribute::BigEndian) { self.cells() - 1 - offset } else { offset }
    }

    /// The address and the bit there that hold one bit of its value.
    pub fn place_of_bit(&self, bit: u32) -> (u32, u32) {
        if self.is_at_one_address {
            return (self.address, bit);
        }
        let cell = bit / self.cell_bits;
        let offset = if self.is(Attribute::BigEndian) { self.cells() - 1 - cell } else { cell };
        (self.address + offset, bit % self.cell_bits)
    }

    /// The bits of the cell at `address` that should read back as they were written.
    pub(in crate::profile) fn steady_bits_at(&self, address: u32) -> u32 {
        let (first, length) = (self.first_bit_at(address), self.width * self.count.unwrap_or(1));
        let is_steady =
            |bit: &u32| first + bit < length && self.steady_bits >> ((first + bit) % self.width) & 1 == 1;
        if self.is_safe_to_read() {
            (0..self.cell_bits).filter(is_steady).map(|bit| 1 << bit).sum()
        } else {
            0
        }
    }

    /// The notation for the cell at `address`: some bits of a number, or a list's item. A packed list's cells have none.
    pub(in crate::profile) fn name_of_part(&self, address: u32) -> Option<Name> {
        let (name, low) = (self.name.as_ref()?, self.first_bit_at(address));
        let part = match self.count {
            None => BitRange { high: (low + self.cell_bits).min(self.width) - 1, low }.to_string(),
            Some(_) if self.width == self.cell_bits => (low / self.width).to_string(),
            Some(_) => return None,
        };
        Some(format!("{name}[{part}]").as_str().into())
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.address < other.addresses().end
            && other.address < self.addresses().end
            && self.space == other.space
    }

    pub fn bytes(&self, items: &[u32]) -> Vec<u32> {
        regroup(items, self.width, 8)
    }

    /// Converts its items into cells, in the order of their addresses.
    pub fn pack(&self, items: &[u32]) -> Vec<u32> {
        let mut cells = regroup(items, self.width, self.cell_bits);
        cells.truncate(self.cells() as usize);
        if self.is(Attribute::BigEndian) {
            cells.reverse();
        }
        cells
    }

    /// The inverse of `pack`.
    pub fn unpack(&self, mut cells: Vec<u32>) -> Vec<u32> {
        if self.is(Attribute::BigEndian) {
            cells.reverse();
        }
        let mut items = regroup(&cells, self.cell_bits, self.width);
        items.resize(self.count.unwrap_or(1) as usize, 0);
        items
    }
}

/// Lays numbers of `from` bits end to end, low first, and cuts them into numbers of `to` bits.
pub fn regroup(numbers: &[u32], from: u32, to: u32) -> Vec<u32> {
    let mut regrouped = Vec::new();
    let (mut pending, mut length) = (0_u64, 0);
    for &number in numbers {
        pending |= u64::from(BitRange::lowest(from).get(number)) << length;
        length += from;
        while length >= to {
            regrouped.push(BitRange::lowest(to).get(pending as u32));
            (pending, length) = (pending >> to, length - to);
        }
    }
    if length > 0 {
        regrouped.push(pending as u32);
    }
    regrouped
}
