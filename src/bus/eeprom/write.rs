//! Writes an EEPROM a page at a time, and reads each write back. A failure says what the part then holds.

use std::fmt;
use std::ops::Range;
use std::time::Duration;

use anyhow::{Error, Result, ensure};

use super::{Bus, explain_silence, is_refusal, pieces};
use crate::error::{Advise, Status, interrupted};
use crate::host::progress;
use crate::profile::{BusAddress, Direction, Eeprom};

const POLL_INTERVAL: Duration = Duration::from_micros(500);
/// A write cycle times out after this multiple of the part's write time: 25 ms for most parts, as in Linux.
const TIMEOUT_IN_WRITE_TIMES: u32 = 5;

/// The writes that make a part hold an image.
pub struct EepromChanges {
    offset: u32,
    wanted: Vec<u8>,
    held: Vec<u8>,
    /// In rising order. None crosses the end of a page.
    writes: Vec<Range<u32>>,
    pub pages_changed: usize,
    pub pages_unchanged: usize,
}

impl EepromChanges {
    fn part<'b>(&self, bytes: &'b [u8], offsets: &Range<u32>) -> &'b [u8] {
        &bytes[(offsets.start - self.offset) as usize..][..offsets.len()]
    }

    fn differs(&self, offsets: &Range<u32>) -> bool {
        self.part(&self.wanted, offsets) != self.part(&self.held, offsets)
    }

    fn offsets(&self) -> Range<u32> {
        self.offset..self.offset + self.wanted.len() as u32
    }

    /// What the part holds, once the writes before `next` have been read back.
    fn state(&self, next: &Range<u32>, has_begun: bool) -> String {
        let new = (next.start > self.offset)
            .then(|| format!("{} hold the new data", span(&(self.offset..next.start))));
        let unknown = has_begun.then(|| format!("{} are unknown", span(next)));
        let parts: Vec<_> = new.into_iter().chain(unknown).chain(["the rest is as it was".into()]).collect();
        parts.join(", ")
    }
}

/// Error context: the part did not keep what it was given, though the bus works.
#[derive(Debug)]
pub struct NotStored;

impl fmt::Display for NotStored {
    fn fmt(&self, _: &mut fmt::Formatter) -> fmt::Result {
        Ok(())
    }
}

fn span(offsets: &Range<u32>) -> String {
    format!("bytes {:#04X} to {:#04X}", offsets.start, offsets.end - 1)
}

pub(super) fn protected(device: BusAddress, symptom: &str, other_cause: &str) -> Error {
    Status::Check
        .error(format!(
            "the EEPROM at {device} {symptom}, so it is write-protected{other_cause}; its data is unchanged"
        ))
        .hint("its pin WP or WC must be low during a write")
        .context(NotStored)
}

/// Fails at the first byte that is not as wanted.
fn compare(offset: u32, read: &[u8], wanted: &[u8]) -> Result<()> {
    let Some((at, (read, wanted))) = (offset..).zip(read.iter().zip(wanted)).find(|(_, (a, b))| a != b)
    else {
        return Ok(());
    };
    Err(Status::Check
        .error(format!("offset {at:#04X} reads {read:#04X}, and should hold {wanted:#04X}"))
        .hint("check the part's name, since a smaller part or page wraps round; some parts protect only their upper half")
        .context(NotStored))
}

impl Bus {
    /// Makes the part hold `bytes` from `offset` on. Pages that hold theirs already are not written.
    pub fn write_eeprom(&mut self, eeprom: &Eeprom, offset: u32, bytes: &[u8]) -> Result<EepromChanges> {
        eeprom.check_holds(&(offset..offset.saturating_add(bytes.len() as u32)))?;
        self.check_reach_of_eeprom(eeprom)?;
        let write = |bus: &mut Self| {
            bus.check_offset_width(eeprom.i2c, Some(eeprom.geometry.write_time)).map_err(explain_silence)?;
            let changes = bus.plan_eeprom_write(eeprom, offset, bytes)?;
            bus.change_eeprom(eeprom, &changes).map(|()| changes)
        };
        Self::transaction(self, |bus| bus, write)
    }

    /// Reads the part, to find what must be written. Offline, that is everything.
    pub fn plan_eeprom_write(&mut self, eeprom: &Eeprom, offset: u32, bytes: &[u8]) -> Result<EepromChanges> {
        let (offsets, page) = (offset..offset.saturating_add(bytes.len() as u32), eeprom.geometry.page);
        eeprom.check_holds(&offsets)?;
        let held = if self.is_dry_run() {
            bytes.iter().map(|byte| !byte).collect()
        } else {
            self.read_range(eeprom, offsets.clone())?
        };
        let mut changes = EepromChanges {
            offset,
            wanted: bytes.into(),
            held,
            writes: Vec::new(),
            pages_changed: 0,
            pages_unchanged: 0,
        };
        let pages = || pieces(offsets.clone(), page, usize::MAX);
        changes.pages_changed = pages().filter(|page| changes.differs(page)).count();
        changes.pages_unchanged = pages().count() - changes.pages_changed;

        let mut rest = offsets.clone();
        // One byte goes first and alone. A two-byte part takes it for an offset, and would store a page in the wrong place.
        if eeprom.i2c.index_bits == 8
            && let Some(first) = pieces(offsets.clone(), page, 1).find(|byte| changes.differs(byte))
        {
            rest.start = first.end;
            changes.writes.push(first);
        }
        let longest = self.longest_run(eeprom.i2c, Direction::Write);
        let writes: Vec<_> = pieces(rest, page, longest).filter(|piece| changes.differs(piece)).collect();
        changes.writes.extend(writes);
        Ok(changes)
    }

    /// Carries out a plan.
    pub fn change_eeprom(&mut self, eeprom: &Eeprom, changes: &EepromChanges) -> Result<()> {
        let bar = progress::of_bytes(changes.wanted.len(), "writing");
        for (number, piece) in changes.writes.iter().enumerate() {
            if self.journal.is_interrupted() {
                return Err(interrupted(&format!(
                    "while {eeprom} was written: {}",
                    changes.state(piece, false)
                )));
            }
            let wanted = changes.part(&changes.wanted, piece);
            let partly = |error: Error| {
                error.context(format!("{eeprom} is partly written ({})", changes.state(piece, true)))
            };
            let (is_taken, read) = self.write_and_read(eeprom, piece, wanted).map_err(partly)?;
            if self.is_dry_run() {
                continue;
            }
            if number == 0 && read == changes.part(&changes.held, piece) {
                return Err(self.explain_unchanged(eeprom, is_taken));
            }
            compare(piece.start, &read, wanted).map_err(partly)?;
            bar.set_position((piece.end - changes.offset).into());
        }
        drop(bar);
        // In a part that is smaller than its profile says, a later write lands on an earlier one.
        if changes.pages_changed + changes.pages_unchanged > 1
            && !changes.writes.is_empty()
            && !self.is_dry_run()
        {
            self.read_range(eeprom, changes.offsets())
                .and_then(|read| compare(changes.offset, &read, &changes.wanted))
                .map_err(|error| {
                    error.context(format!("{eeprom} is written, but what it holds is unknown"))
                })?;
        }
        ensure!(
            self.is_present(eeprom.i2c.address) || !changes.writes.is_empty(),
            "{eeprom} may not be there: this bus shows no acknowledge, and an empty address reads like these bytes"
        );
        Ok(())
    }

    /// Returns whether the data was acknowledged, and what those offsets then hold.
    fn write_and_read(
        &mut self,
        eeprom: &Eeprom,
        piece: &Range<u32>,
        bytes: &[u8],
    ) -> Result<(bool, Vec<u8>)> {
        let (i2c, index) = eeprom.locate(piece.start);
        let mut write = || {
            let is_taken = match self.move_bytes(i2c, index, Direction::Write, bytes) {
                Err(error) if is_refusal(&error) => false,
                other => other.map(|_| true)?,
            };
            self.await_write_cycle(i2c.address, eeprom.geometry.write_time).map(|()| is_taken)
        };
        // One refusal may be a glitch, and must not be taken for write protection.
        let is_taken = write()? || write()?;
        Ok((is_taken, self.read_piece(eeprom, piece)?))
    }

    fn await_write_cycle(&mut self, device: BusAddress, write_time: Duration) -> Result<()> {
        if !self.can_scan() || self.is_dry_run() {
            self.link.sleep(write_time);
            return Ok(());
        }
        self.journal.describe(|| format!("wait until {device} has stored that"));
        let (began, limit) = (self.link.now(), write_time * TIMEOUT_IN_WRITE_TIMES);
        loop {
            // The time is taken first, so that a stall of our own process cannot fail the last poll.
            let is_last_poll = self.link.now().saturating_sub(began) > limit;
            self.next_access = None;
            if self.answers_within(device, 1)? {
                return Ok(());
            }
            if is_last_poll {
                return Err(Status::Device
                    .error(format!("it still acknowledges nothing {limit:?} after a write"))
                    .hint("check its power, and the profile's `write_time`")
                    .context(NotStored));
            }
            self.link.sleep(POLL_INTERVAL);
        }
    }

    fn explain_unchanged(&self, eeprom: &Eeprom, is_taken: bool) -> Error {
        let device = eeprom.i2c.address;
        match (self.sees_acknowledges(), is_taken, eeprom.i2c.index_bits) {
            (false, ..) => protected(device, "stores nothing", ", absent, or another part"),
            (true, false, _) => protected(device, "refuses data", ""),
            (true, true, 8) => {
                protected(device, "acknowledges data and stores none", ", or a 24C32 or larger")
            }
            (true, true, _) => protected(device, "acknowledges data and stores none", ""),
        }
    }
}
