//! A register's value as a number, and as text.

use super::{Attribute, Register, regroup};
use crate::notation::Hex;
use crate::profile::DriverValues;

impl Register {
    /// Its value in the notation: in hex, unless it is a driver's control.
    pub fn show(&self, items: &[u32]) -> String {
        if let Some((info, number)) = self.driver.as_ref().zip(self.number(items)) {
            return DriverValues(info).show(number);
        }
        match (self.count, items) {
            (None, [item]) => Hex(*item, self.width.max(8)).to_string(),
            _ => {
                let digits = self.width.max(8).div_ceil(4) as usize;
                format!(
                    "hex({})",
                    items.iter().map(|item| format!("{item:0digits$X}")).collect::<Vec<_>>().join(" ")
                )
            }
        }
    }

    /// `REG=VALUE`, or only the length for a long transfer through a port.
    pub fn assignment(&self, items: &[u32]) -> String {
        if self.is_too_long_to_show(items) {
            format!("{self} ({} bytes)", items.len())
        } else {
            format!("{self}={}", self.show(items))
        }
    }

    pub fn is_too_long_to_show(&self, items: &[u32]) -> bool {
        self.is(Attribute::Port) && items.len() > 32 && !self.is_a_unit_control()
    }

    /// Its value as one number, unless it is a list of more than 32 bits.
    pub fn number(&self, items: &[u32]) -> Option<i64> {
        if let (true, &[low, high]) = (self.is_64_bit(), items) {
            return Some(i64::from(high) << 32 | i64::from(low));
        }
        if !(1..=32 / self.width as usize).contains(&items.len()) {
            return None;
        }
        let number = i64::from(regroup(items, self.width, 32)[0]);
        if self.is(Attribute::Signed) && self.count.is_none() {
            // Extend the sign.
            let unused = 64 - self.width * items.len() as u32;
            return Some(number << unused >> unused);
        }
        Some(number)
    }
}
