//! Completes a register as its profile is loaded, and checks it.

use anyhow::{Context, Result, bail, ensure};

use super::{Attribute, Direction, Register};
use crate::notation::{BitRange, Name};

const MAX_LIST: u32 = 65_536;

/// Bits with any of these attributes may not read back as they were written.
const UNSTEADY: [Attribute; 6] = [
    Attribute::Port,
    Attribute::ReadOnly,
    Attribute::WriteOnly,
    Attribute::Volatile,
    Attribute::ReadEffect,
    Attribute::Trigger,
];

impl Register {
    /// Fills in what follows from its place in a profile, and checks that its parts fit together.
    pub(in crate::profile) fn complete(
        &mut self,
        space: &Name,
        name: &Name,
        cell_bits: Option<u32>,
    ) -> Result<()> {
        (self.space, self.name) = (space.clone(), Some(name.clone()));
        (self.cell_bits, self.is_at_one_address) = (cell_bits.unwrap_or(8), cell_bits.is_none());
        self.width = self.stated_width.unwrap_or(self.cell_bits).max(1);
        if self.is_at_one_address {
            self.is.push(Attribute::Burst);
        }
        let is_a_command = self.is_at_one_address && self.is(Attribute::WriteOnly);
        ensure!(
            self.stated_width != Some(0) || is_a_command,
            "only a write-only register in a space of any width can have no bits"
        );
        ensure!(name.is_identifier(), "`{name}` cannot name a register: use letters, digits and _");
        ensure!(self.width <= 32, "a width is at most 32 bits: make a longer register a list, with `count`");
        ensure!(self.count.is_none_or(|count| (1..=MAX_LIST).contains(&count)), "`count` is 1 to {MAX_LIST}");
        ensure!(self.count.is_none() || self.fields.is_empty(), "a list cannot have fields");
        if let Some(layout) = &self.layout {
            layout.check(self.count.context("only a list has a `layout`: use `fields`")?, self.width)?;
        }
        ensure!(
            !self.is(Attribute::Port) || (self.width, self.cell_bits, self.count) == (8, 8, None),
            "a port is one byte wide"
        );
        ensure!(!self.is(Attribute::Partial) || self.count.is_some(), "only a list can be partial");
        ensure!(self.address.checked_add(self.cells().max(1)).is_some(), "the address is out of range");
        ensure!(
            self.allows(Direction::Read) || self.allows(Direction::Write),
            "it is both read-only and write-only"
        );
        let all = BitRange::lowest(self.width).mask();
        ensure!(
            self.reset.is_none_or(|reset| reset & !all == 0),
            "the reset value is wider than {} bits",
            self.width
        );
        self.steady_bits =
            UNSTEADY.iter().fold(self.defined_bits(), |bits, &attribute| bits & !self.bits_with(attribute));
        Ok(())
    }

    /// Checks the field at `index` against the register, and against those before it.
    pub(in crate::profile) fn check_field(&self, index: usize) -> Result<()> {
        let (name, bits) = (&self.fields.keys()[index], self.fields[index].bits);
        ensure!(name.is_identifier(), "`{name}` cannot name a field: use letters, digits and _");
        ensure!(bits.high < self.width, "it lies outside the register's {} bits", self.width);
        // A field may lie within a wider one that is listed before it.
        let clashes = |other: BitRange| {
            let lies_within = other != bits && bits.mask() & !other.mask() == 0;
            other.mask() & bits.mask() != 0 && !lies_within
        };
        match self.fields.iter().take(index).find(|other| clashes(other.1.bits)) {
            Some((other, field)) => bail!("[{bits}] overlaps {other}, which has [{}]", field.bits),
            None => Ok(()),
        }
    }

    /// Notes that it lies within `whole`. Unless it states attributes of its own, it takes those of `whole`.
    pub(in crate::profile) fn place_within(&mut self, whole: &Self) {
        let is_one_cell = self.cells() == 1;
        self.part_of = Some(whole.address);
        self.part_name = whole.name_of_part(self.address).filter(|_| is_one_cell).or(whole.name.clone());
        if self.is.is_empty() {
            self.is = whole.attributes_of_parts();
            if UNSTEADY.iter().any(|&attribute| self.is(attribute)) {
                self.steady_bits = 0;
            } else if is_one_cell {
                self.steady_bits &= whole.steady_bits_at(self.address);
            }
        }
    }

    /// Its attributes, but for those that say how its cells make up a value.
    pub(in crate::profile) fn attributes_of_parts(&self) -> Vec<Attribute> {
        let layout = [Attribute::Signed, Attribute::BigEndian, Attribute::Burst, Attribute::Partial];
        self.is.iter().copied().filter(|attribute| !layout.contains(attribute)).collect()
    }
}
