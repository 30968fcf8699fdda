//! Binds what a table gives as bytes or with stated widths, by the widths in the device's profile.

use anyhow::{Result, anyhow, ensure};

use super::binder::Binder;
use crate::error::Advise;
use crate::profile::{Attribute, BusAddress, Direction, Side};
use crate::tables::entry::{Index, TableChip, TableWrite};

impl Binder<'_> {
    pub fn check_widths(&self, chip: TableChip, index_bits: u32, value_bits: u32) -> Result<()> {
        let main = self.main_space(chip)?;
        let Some(i2c) = main.via.i2c else { return Ok(()) };
        if (i2c.index_bits, main.cell_bits()) == (index_bits, value_bits) {
            return Ok(());
        }
        let address = if let TableChip::Device(device) = chip { device } else { i2c.address };
        Err(anyhow!(
            "this is for {index_bits}-bit indexes and {value_bits}-bit values, and the device has {} and {} bits",
            i2c.index_bits,
            main.cell_bits()
        )
        .hint(format!("give --address {address} --index-bits {index_bits} --value-bits {value_bits}")))
    }

    /// Writes each 16-bit value to the next register, or all to one that the profile calls a port.
    pub fn burst(&mut self, chip: TableChip, first: u32, bytes: &[u8]) -> Result<()> {
        let is_a_port = self.register_at(self.main_space(chip)?, first, Direction::Write).is(Attribute::Port);
        if bytes.len() > 2 && !is_a_port {
            self.remarks.push(format!("taken as {} registers in a row, from {first:#04X}", bytes.len() / 2));
        }
        for (offset, value) in (0..).step_by(2).zip(bytes.chunks(2)) {
            self.sized(chip, first.saturating_add(if is_a_port { 0 } else { offset }), value)?;
        }
        Ok(())
    }

    /// Writes a register of a stated width: as one value if the device's values are as wide, or else byte by byte.
    pub fn sized(&mut self, chip: TableChip, address: u32, bytes: &[u8]) -> Result<()> {
        let cell_bytes = self.main_space(chip)?.cell_bits().div_ceil(8) as usize;
        if cell_bytes != 1 && cell_bytes != bytes.len() {
            let (stated, cell) = (bytes.len() * 8, cell_bytes * 8);
            return Err(anyhow!("this register has {stated} bits, and the device's values have {cell}")
                .hint("with --value-bits 8, registers of every width are written byte by byte"));
        }
        for (offset, cell) in (0..).zip(bytes.chunks(cell_bytes)) {
            let value = cell.iter().fold(0, |value, &byte| value << 8 | u32::from(byte));
            let index = Index::Address(address.saturating_add(offset));
            self.write(&TableWrite { chip, index, value, mask: None })?;
        }
        Ok(())
    }

    /// Splits a raw I2C write into an index and values, by the widths in the device's profile.
    pub fn message(&mut self, device: BusAddress, bytes: &[(u8, u8)]) -> Result<()> {
        let chip = TableChip::Device(device);
        let main = self.main_space(chip)?;
        let index_bytes = main.via.i2c.map_or(1, |i2c| i2c.index_bits as usize / 8);
        let value_bytes = main.cell_bits() as usize / 8;
        let join = |bytes: &[(u8, u8)]| {
            bytes.iter().fold((0, 0), |(value, mask), byte| {
                (value << 8 | u32::from(byte.0), mask << 8 | u32::from(byte.1))
            })
        };
        let (index, data) = bytes.split_at(index_bytes.min(bytes.len()));
        ensure!(
            bytes.iter().take(index_bytes).all(|byte| byte.1 == 0xFF),
            "the mask would apply to the low byte of the 16-bit index, and not to a value"
        );
        if data.is_empty() {
            self.skip("it has no value, so it only sets the device's read pointer");
            return Ok(());
        }
        ensure!(
            data.len().is_multiple_of(value_bytes),
            "the data is not a whole number of this device's 16-bit values"
        );
        let (first, count) = (join(index).0, data.len() / value_bytes);
        let is_a_port = self.register_at(main, first, Direction::Write).is(Attribute::Port);
        if count > 1 && !is_a_port {
            if index_bytes == 1 && self.is_undescribed(&main.name) || self.side(chip)? == Side::Bridge {
                return Err(anyhow!(
                    "these {} bytes could be a 16-bit index, a 16-bit value or a run of registers",
                    bytes.len()
                )
                .hint("add --index-bits 16 or --value-bits 16, or write one register to a line"));
            }
            self.remarks.push(format!("taken as {count} registers in a row, from {first:#04X}"));
        }
        for (offset, cell) in (0..).zip(data.chunks(value_bytes)) {
            let (value, mask) = join(cell);
            let index = Index::Address(first + if is_a_port { 0 } else { offset });
            self.write(&TableWrite { chip, index, value, mask: Some(mask) })?;
        }
        Ok(())
    }
}
