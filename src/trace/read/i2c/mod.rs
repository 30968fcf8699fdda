//! Reads I2C logs in text: the exports of logic analysers, and Linux's trace events.
//!
//! A dialect turns lines into transfers. A transfer of which any part is missing or unreadable is counted and
//! left out, since its other bytes could land in the wrong registers.

mod addresses;
mod ftrace;
mod ftrace_line;
mod lines;
mod logic1;
mod logic2;
mod radix;
mod sheet;
mod sigrok;
#[cfg(test)]
mod tests;
mod wire;

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};

use super::flaws::{Flaw, Flaws};
use super::pairing::Pairing;
use super::stream::ByteStream;
use crate::error::Advise;
use crate::host::text;
use crate::link::{LinkKind, Message};
use crate::trace::{Event, EventContent, TransferStatus, UsbAddress, messages};
use addresses::{AddressForms, Addresses};
use lines::Lines;

/// Nanoseconds on the log's own clock. They are negative before an analyser's trigger.
type Timestamp = i64;

/// One program's way of writing a log.
pub trait LogDialect: Send {
    fn name(&self) -> &'static str;

    fn address_forms(&self) -> AddressForms {
        AddressForms::SevenBits
    }

    /// `line` is trimmed, and not empty.
    fn read(&mut self, line: &str, found: &mut Findings) -> Result<LineKind>;

    /// Gives up the transfers that an unreadable line may have belonged to.
    fn lose_line(&mut self, found: &mut Findings) -> Result<()>;

    fn finish(&mut self, found: &mut Findings) -> Result<()>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineKind {
    Record,
    /// A heading, a comment, or what a record repeats.
    Filler,
    /// A record of something other than I2C.
    Foreign,
    Unreadable,
}

/// One message, with its address as the log spells it.
struct Transfer {
    bus: u16,
    line: u64,
    time: Option<Timestamp>,
    message: Message,
    outcome: TransferStatus,
}

/// Where a dialect puts what a line has shown.
pub struct Findings<'a> {
    line: u64,
    transfers: &'a mut Vec<Transfer>,
    flaws: &'a mut Flaws,
}

/// The dialect of the log that starts with this text. Fails for a log that holds nothing for us.
pub fn recognise(start: &str) -> Result<Option<Box<dyn LogDialect>>> {
    let start = text::normalise(start);
    let lines: Vec<_> = start.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    let others = [logic1::recognise, sigrok::recognise, logic2::recognise_terminal, ftrace::recognise];
    Ok(logic2::recognise_table(&lines)?.or_else(|| others.iter().find_map(|recognise| recognise(&lines))))
}

/// A log may have a prompt above it, but a driver's source that quotes a few lines of a log is no log.
fn holds_for_most(lines: &[&str], is_of_the_log: impl Fn(&str) -> bool) -> bool {
    let count = lines.iter().filter(|line| is_of_the_log(line)).count();
    count > 0 && 2 * count >= lines.iter().filter(|line| !line.starts_with("# ")).count()
}

/// Reads an I2C log, one line at a time.
pub struct I2cLog {
    dialect: Box<dyn LogDialect>,
    lines: Lines,
    pub addresses: Addresses,
    transfers: Vec<Transfer>,
    /// The time of the first transfer.
    origin: Option<Timestamp>,
    has_a_transfer: bool,
    /// The line of each event that has not been taken yet.
    pub lines_of_events: VecDeque<u64>,
}

impl I2cLog {
    pub fn new(dialect: Box<dyn LogDialect>, stream: ByteStream) -> Self {
        let addresses = Addresses::new(dialect.address_forms());
        let lines = Lines::new(stream);
        Self {
            dialect,
            lines,
            addresses,
            transfers: Vec::new(),
            origin: None,
            has_a_transfer: false,
            lines_of_events: VecDeque::new(),
        }
    }

    pub fn name(&self) -> &'static str {
        self.dialect.name()
    }

    /// Reads one line, and counts it in `records` if it is one. Returns false at the end of the log.
    pub fn read(&mut self, pairing: &mut Pairing, records: &mut u64) -> Result<bool> {
        let Some((number, line)) = self.lines.next_line() else { return Ok(false) };
        let mut found = Findings { line: number, transfers: &mut self.transfers, flaws: &mut pairing.flaws };
        let kind = match line.as_deref().map(str::trim) {
            Some("") => Ok(LineKind::Filler),
            Some(line) => self.dialect.read(line, &mut found),
            None => Ok(LineKind::Unreadable),
        };
        match kind.with_context(|| format!("line {number}"))? {
            LineKind::Record => *records += 1,
            LineKind::Filler => {}
            LineKind::Foreign => found.flaws.note_at(Flaw::NotI2c, number),
            LineKind::Unreadable => {
                found.flaws.note_at(Flaw::UnreadableLine, number);
                self.dialect.lose_line(&mut found)?;
            }
        }
        self.release(pairing)?;
        Ok(true)
    }

    /// `is_broken` says that the stream ended early, so that more was to come.
    pub fn finish(&mut self, pairing: &mut Pairing, is_broken: bool) -> Result<()> {
        let line = self.lines.number;
        let mut found = Findings { line, transfers: &mut self.transfers, flaws: &mut pairing.flaws };
        if is_broken {
            self.dialect.lose_line(&mut found)?;
        }
        self.dialect.finish(&mut found)?;
        self.release(pairing)?;
        self.addresses.settle()?;
        self.release(pairing)?;
        if self.has_a_transfer {
            return Ok(());
        }
        let causes: String = pairing.flaws.sentences().map(|flaw| format!("; {flaw}")).collect();
        Err(anyhow!("the log ({}) holds no whole I2C transfer{causes}", self.name())
            .hint("a log needs each transfer's address, data and end; docs/reference/traces.md says how to make one"))
    }

    /// Makes events of the transfers whose 7-bit address is known by now.
    fn release(&mut self, pairing: &mut Pairing) -> Result<()> {
        for transfer in self.transfers.drain(..) {
            self.addresses.add(transfer)?;
        }
        while let Some(Transfer { bus, line, time, message, outcome }) = self.addresses.next_settled() {
            let since_origin = time.map_or(0, |time| time.saturating_sub(*self.origin.get_or_insert(time)));
            self.has_a_transfer = true;
            self.lines_of_events.push_back(line);
            pairing.events.push_back(Event {
                time: Duration::from_nanos(since_origin.try_into().unwrap_or(0)),
                device: UsbAddress { bus, address: messages::DEVICE },
                endpoint: 0,
                outcome,
                content: EventContent::Message(LinkKind::I2c, message),
            });
        }
        Ok(())
    }
}

/// A decimal number of some unit, each of which has `nanoseconds`.
fn timestamp(number: &str, nanoseconds: f64) -> Option<Timestamp> {
    let time = number.parse::<f64>().ok()? * nanoseconds;
    (time.abs() < Timestamp::MAX as f64).then_some(time.round() as Timestamp)
}

/// Exactly two digits, so that a number that is cut is not taken for a smaller one.
fn hex_byte(digits: &str) -> Option<u8> {
    let mut byte = [0];
    hex::decode_to_slice(digits, &mut byte).ok().map(|()| byte[0])
}
