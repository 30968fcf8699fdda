//! One write as C gives it, whether by an entry or by a call.

use anyhow::{Context, Result, ensure};

use super::constant::CciRegister;
use crate::tables::entry::{Index, TableAction, TableChip, TableWrite};

#[derive(Default)]
pub struct CWrite {
    pub chip: Option<TableChip>,
    pub address: i128,
    /// In place of the address, a name that the file does not define.
    pub symbol: Option<String>,
    pub value: i128,
    pub mask: Option<u32>,
    /// The register's width, if the file states it. Its high byte comes first.
    pub bytes: Option<usize>,
}

pub fn in_32_bits(number: i128) -> Result<u32> {
    u32::try_from(number).ok().with_context(|| format!("{number} is negative or wider than 32 bits"))
}

impl CWrite {
    pub fn action(self) -> Result<TableAction> {
        let Self { address, value, mask, .. } = self;
        let (chip, cci) = (self.chip.unwrap_or(TableChip::Unstated), CciRegister::of(address));
        let address = cci.as_ref().map_or_else(|| in_32_bits(address), |cci| Ok(cci.address))?;
        let count = cci.as_ref().map(|cci| cci.bytes).or(self.bytes);
        let Some(count) = count.filter(|&count| count > 1 || mask.is_none() && self.symbol.is_none()) else {
            let index = self.symbol.map_or(Index::Address(address), Index::Symbol);
            return Ok(TableAction::Write(TableWrite { chip, index, value: in_32_bits(value)?, mask }));
        };
        ensure!(
            mask.is_none() && self.symbol.is_none(),
            "a register of {count} bytes needs an address, and no mask"
        );
        ensure!(
            (0..1 << (8 * count)).contains(&value),
            "the value {value:#04X} is too wide for {} bits",
            8 * count
        );
        let mut bytes = value.to_le_bytes()[..count].to_vec();
        if !cci.is_some_and(|cci| cci.is_little_endian) {
            bytes.reverse();
        }
        Ok(TableAction::Sized { chip, address, bytes })
    }
}
