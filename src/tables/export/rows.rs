//! Spells a `WriteList` out for a program that has no profile: one row for each address, with the page selections and
//! the pauses that bridgecam would add by itself.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};

use super::{ListItem, WriteList, WriteValue, comment};
use crate::error::Advise;
use crate::notation::BitRange;
use crate::profile::{Attribute, Board, BusAddress, Direction, Page, Register, Side, Space};

/// A table as it goes over the bus. It has at least one write.
pub struct Rows<'a> {
    pub board: &'a Board,
    /// The chips that it is for, as plain text.
    pub subject: String,
    /// The pause before the first write.
    pub first_wait: Duration,
    pub lines: Vec<Line<'a>>,
}

pub enum Line<'a> {
    Write(Row<'a>),
    /// Plain text, for a comment.
    Remark(String),
}

/// A write to one address, and the pause after it.
pub struct Row<'a> {
    /// The space that has the address. It is never a page.
    pub space: &'a Space,
    /// The register that it is a part of, for messages.
    pub register: Arc<Register>,
    pub address: u32,
    pub value: u32,
    /// The bits that change. `None` means all of them.
    pub mask: Option<u32>,
    /// The width of `value` and `mask`.
    pub value_bits: u32,
    /// Plain text.
    pub comment: String,
    /// The profile's own pause after this write, and the sum of the waits that follow it in the list.
    settle: Duration,
    waits: Duration,
}

impl Row<'_> {
    /// The pause after the write: the longer of the profile's and the list's. With their sum, it would grow each time
    /// an exported table was exported again.
    pub fn wait(&self) -> Duration {
        self.settle.max(self.waits)
    }

    pub fn is_the_bridges(&self) -> bool {
        self.space.name == *Side::Bridge.name()
    }

    /// Its address on the sensor bus. A capture that began after the sensor was selected shows none.
    pub fn device(&self) -> Option<BusAddress> {
        self.space.on_the_sensor_bus().map(|i2c| i2c.address).filter(|address| address.0 != 0)
    }

    pub fn address_bits(&self) -> u32 {
        let needed = (u32::BITS - self.address.leading_zeros()).next_multiple_of(8);
        needed.max(self.space.via.i2c.map_or(8, |i2c| i2c.index_bits))
    }
}

/// The unit of a table's waits.
#[derive(Clone, Copy)]
pub struct WaitUnit {
    pub name: &'static str,
    nanoseconds: u128,
}

impl WaitUnit {
    /// Rounds up, since a wait is a minimum.
    pub fn count(self, time: Duration) -> u128 {
        time.as_nanos().div_ceil(self.nanoseconds)
    }
}

impl<'a> Rows<'a> {
    pub fn of(list: &'a WriteList) -> Result<Self> {
        let (made_with, _) = list.made_with();
        let bridge = made_with.profile.filter(|_| !list.board.bridge.is_a_bare_bus());
        let chips: Vec<_> =
            bridge.into_iter().chain(made_with.sensor).filter(|name| !name.is_empty()).collect();
        let subject =
            if chips.is_empty() { "an I2C bus".into() } else { comment::plain(&chips.join(" with ")) };
        let rows = Self { board: &list.board, subject, first_wait: Duration::ZERO, lines: Vec::new() };
        let mut builder = RowBuilder { rows, last_write: None, selectors: Vec::new() };
        for item in &list.items {
            match item {
                ListItem::Write(register, value) => builder.write(register, value)?,
                ListItem::Wait(time) => builder.wait(*time),
                ListItem::Remark(text) => builder.remark(text),
            }
        }
        ensure!(builder.last_write.is_some(), "there is no write to put in it");
        builder.finish()
    }

    pub fn writes(&self) -> impl Iterator<Item = &Row<'a>> {
        self.lines.iter().filter_map(|line| match line {
            Line::Write(row) => Some(row),
            Line::Remark(_) => None,
        })
    }

    pub fn waits(&self) -> impl Iterator<Item = Duration> {
        self.writes().map(Row::wait).chain([self.first_wait])
    }

    /// Milliseconds, unless a wait needs microseconds.
    pub fn wait_unit(&self) -> WaitUnit {
        if self.waits().all(|time| time.as_nanos().is_multiple_of(1_000_000)) {
            WaitUnit { name: "ms", nanoseconds: 1_000_000 }
        } else {
            WaitUnit { name: "us", nanoseconds: 1_000 }
        }
    }

    /// Whether `row` is for the main space of the board's sensor.
    pub fn is_the_sensors(&self, row: &Row) -> bool {
        self.board.space(&Side::Sensor.name().into()).is_ok_and(|space| space.name == row.space.name)
    }
}

/// Some known bits of a register.
#[derive(Clone, Copy, Default)]
struct KnownBits {
    mask: u32,
    bits: u32,
}

impl KnownBits {
    fn set(&mut self, mask: u32, bits: u32) {
        *self = Self { mask: self.mask | mask, bits: self.bits & !mask | bits & mask };
    }

    fn has(self, mask: u32, bits: u32) -> bool {
        mask & !self.mask == 0 && (self.bits ^ bits) & mask == 0
    }
}

/// A register that selects pages.
struct Selector {
    register: Arc<Register>,
    /// What the rows so far have put there.
    held: KnownBits,
    /// What the list itself has put there.
    asked: KnownBits,
    /// The bits that rows of our own have changed since.
    overridden: u32,
}

struct RowBuilder<'a> {
    rows: Rows<'a>,
    /// The index of the last write among the lines.
    last_write: Option<usize>,
    selectors: Vec<Selector>,
}

impl<'a> RowBuilder<'a> {
    fn last_row(&mut self) -> Option<&mut Row<'a>> {
        match &mut self.rows.lines[self.last_write?] {
            Line::Write(row) => Some(row),
            Line::Remark(_) => None,
        }
    }

    fn wait(&mut self, time: Duration) {
        match self.last_row() {
            Some(row) => row.waits += time,
            None => self.rows.first_wait += time,
        }
    }

    fn remark(&mut self, text: &str) {
        self.rows.lines.push(Line::Remark(comment::plain(text)));
    }

    /// Adds a write of the list, on the page where `Bus` would make it.
    fn write(&mut self, register: &Arc<Register>, value: &WriteValue) -> Result<()> {
        let board = self.rows.board;
        let space = board.space(&register.space)?;
        let parent = space.page.as_ref().map_or(&space.name, |page| &page.of);
        match &space.page {
            Some(page) => self.select(page)?,
            // The parent's own registers are on every page.
            None if space.covering(register.address, Direction::Read).is_some() => {}
            None => {
                for (_, page) in board.pages_of(parent) {
                    if !self.restore(&page.selector)? {
                        return Err(anyhow!(
                            "{register} is on whichever page was selected at the start, and a table cannot return there"
                        )
                        .hint(format!("name its page, or first write {}", page.selector)));
                    }
                }
            }
        }
        let first = self.rows.lines.len();
        self.push(register, value)?;
        for (_, page) in board.pages_of(&register.space) {
            self.note_selection(&page.selector, first);
        }
        if register.is_reset_by(value.items()) {
            let reset = self.selectors.iter_mut().filter(|selector| selector.register.space == *parent);
            for selector in reset {
                selector.held = KnownBits::default();
            }
        }
        Ok(())
    }

    fn selector(&mut self, register: &Arc<Register>) -> &mut Selector {
        let index = self.selectors.iter().position(|selector| selector.register.overlaps(register));
        let index = index.unwrap_or_else(|| {
            let (held, asked, overridden) = Default::default();
            self.selectors.push(Selector { register: register.clone(), held, asked, overridden });
            self.selectors.len() - 1
        });
        &mut self.selectors[index]
    }

    /// Notes what the lines from `first` on, which the list asked for, have written to a selector.
    fn note_selection(&mut self, register: &Arc<Register>, first: usize) {
        let written = self.rows.lines[first..].iter().find_map(|line| match line {
            Line::Write(row) if row.address == register.address => Some((row.mask, row.value)),
            _ => None,
        });
        if let Some((mask, bits)) = written {
            let (selector, mask) = (self.selector(register), mask.unwrap_or(u32::MAX));
            selector.held.set(mask, bits);
            selector.asked.set(mask, bits);
            selector.overridden &= !mask;
        }
    }

    fn select(&mut self, page: &Page) -> Result<()> {
        let (mask, bits) = (page.bits.mask(), page.bits.set(0, page.value));
        let selector = self.selector(&page.selector);
        if !selector.held.has(mask, bits) {
            selector.overridden |= mask;
        }
        self.set_selector(&page.selector, mask, bits)
    }

    /// Returns to the page that the list selected. Returns false if that is needed, and it selected none.
    fn restore(&mut self, register: &Arc<Register>) -> Result<bool> {
        let selector = self.selector(register);
        if selector.overridden & !selector.asked.mask != 0 {
            return Ok(false);
        }
        let (mask, bits) = (std::mem::take(&mut selector.overridden), selector.asked.bits);
        self.set_selector(register, mask, bits & mask).map(|()| true)
    }

    fn set_selector(&mut self, register: &Arc<Register>, mask: u32, bits: u32) -> Result<()> {
        let held = &mut self.selector(register).held;
        if held.has(mask, bits) {
            return Ok(());
        }
        held.set(mask, bits);
        let is_known = BitRange::lowest(register.width).mask() & !held.mask == 0;
        let value =
            if is_known { WriteValue::Whole(vec![held.bits]) } else { WriteValue::Masked { mask, bits } };
        self.push(register, &value)
    }

    /// Adds a row for each address that the write changes.
    fn push(&mut self, register: &Arc<Register>, value: &WriteValue) -> Result<()> {
        let own = self.rows.board.space(&register.space)?;
        let space = own.page.as_ref().map_or(Ok(own), |page| self.rows.board.space(&page.of))?;
        let (value_bits, cells) = cells_of(register, value)?;
        let all = BitRange::lowest(value_bits).mask();
        for (offset, (bits, mask)) in (0..).zip(cells).filter(|(_, (_, mask))| *mask != 0) {
            let address = register.address + if register.is_at_one_address { 0 } else { offset };
            let mask = Some(mask).filter(|mask| all & !mask != 0);
            let part =
                mask.map_or_else(|| WriteValue::Whole(vec![bits]), |mask| WriteValue::Masked { mask, bits });
            self.last_write = Some(self.rows.lines.len());
            self.rows.lines.push(Line::Write(Row {
                space,
                register: register.clone(),
                address,
                value: bits,
                mask,
                value_bits,
                comment: comment::of_cell(&own.at(address, Direction::Write), &part),
                settle: Duration::ZERO,
                waits: Duration::ZERO,
            }));
        }
        if let (Some(row), Some(&item)) = (self.last_row(), value.items().first()) {
            row.settle = register.settle_after(item);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Rows<'a>> {
        let registers: Vec<_> = self.selectors.iter().map(|selector| selector.register.clone()).collect();
        for register in registers {
            if !self.restore(&register)? {
                self.remark(&format!("{register} is left as it was last written here."));
            }
        }
        Ok(self.rows)
    }
}

impl WriteValue {
    fn items(&self) -> &[u32] {
        match self {
            Self::Whole(items) => items,
            Self::Masked { bits, .. } => std::slice::from_ref(bits),
        }
    }
}

/// Returns the bits in one row's value, and each row's value and mask, in the order of their addresses.
fn cells_of(register: &Register, value: &WriteValue) -> Result<(u32, Vec<(u32, u32)>)> {
    let masks = match value {
        WriteValue::Whole(_) => None,
        WriteValue::Masked { mask, .. } => Some(*mask),
    };
    let refusal = |what| {
        Err(anyhow!("{register} is {what}, which cannot be written as rows of address and value")
            .hint("a .yaml file can hold it"))
    };
    if register.cells() == 0 {
        return refusal("a command without data");
    }
    if register.is_at_one_address && !register.is(Attribute::Port) {
        return match (register.count, value.items()) {
            (None, &[item]) => Ok((register.width, vec![(item, masks.unwrap_or(u32::MAX))])),
            _ => refusal("a list that goes in one request"),
        };
    }
    let cells = register.pack(value.items());
    let masks = masks.map_or_else(|| vec![u32::MAX; cells.len()], |mask| register.pack(&[mask]));
    Ok((register.cell_bits, cells.into_iter().zip(masks).collect()))
}
