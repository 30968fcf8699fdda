//! Works out whether a log's addresses have 7 bits or 8. Analysers offer both, and do not say which they wrote.
//!
//! Transfers are held back until one of them settles it, or until so many have come that none is likely to.

use std::collections::{BTreeSet, VecDeque};
use std::ops::RangeInclusive;

use anyhow::{Result, anyhow};

use super::Transfer;
use crate::error::Advise;
use crate::trace::TransferStatus;

const MAX_HELD_BYTES: usize = 2 << 20;
/// I2C reserves the others.
const DEVICE_ADDRESSES: RangeInclusive<u8> = 0x08..=0x77;

/// The ways in which a program may have written addresses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AddressForms {
    SevenBits,
    /// 7 bits unless the user asked for the whole byte.
    Sigrok,
    /// 7 bits, the whole byte, or the byte with its direction bit cleared. The default depends on the version.
    Saleae,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Width {
    Seven,
    Eight,
}

/// Takes transfers with the log's addresses, and gives them back in order with 7-bit ones.
pub struct Addresses {
    /// The 7-bit addresses of devices that the user has named.
    pub expected: Vec<u8>,
    /// What was taken for granted, in words.
    pub assumption: Option<String>,
    forms: AddressForms,
    width: Option<Width>,
    held: VecDeque<Transfer>,
    held_bytes: usize,
}

impl Addresses {
    pub(super) fn new(forms: AddressForms) -> Self {
        let width = (forms == AddressForms::SevenBits).then_some(Width::Seven);
        Self { expected: Vec::new(), assumption: None, forms, width, held: VecDeque::new(), held_bytes: 0 }
    }

    pub(super) fn add(&mut self, transfer: Transfer) -> Result<()> {
        let (address, is_odd) = (transfer.message.head, transfer.message.head % 2 == 1);
        let proven = match (transfer.message.is_read, is_odd) {
            _ if address > 0x7F => Some(Width::Eight),
            (false, true) => Some(Width::Seven),
            (true, false) if self.forms == AddressForms::Sigrok => Some(Width::Seven),
            _ => None,
        };
        if proven.zip(self.width).is_some_and(|(proven, width)| proven != width) {
            let bits = if self.width == Some(Width::Seven) { 7 } else { 8 };
            let line = transfer.line;
            let error = anyhow!(
                "line {line}: {address:#04X} is not an address of {bits} bits, unlike those before it"
            );
            return Err(error.hint("give each export a file of its own, or name a device with --address"));
        }
        self.width = self.width.or(proven);
        self.held_bytes += size_of::<Transfer>() + transfer.message.data.len();
        self.held.push_back(transfer);
        if self.held_bytes > MAX_HELD_BYTES { self.settle() } else { Ok(()) }
    }

    pub(super) fn next_settled(&mut self) -> Option<Transfer> {
        let width = self.width?;
        let mut transfer = self.held.pop_front()?;
        self.held_bytes -= size_of::<Transfer>() + transfer.message.data.len();
        transfer.message.head >>= u8::from(width == Width::Eight);
        Some(transfer)
    }

    /// Decides by the transfers that are held, each of which is possible in both widths.
    pub(super) fn settle(&mut self) -> Result<()> {
        let (None, Some(first)) = (self.width, self.held.front()) else { return Ok(()) };
        let answering = |is_read| -> BTreeSet<u8> {
            let answered = self.held.iter().filter(|transfer| transfer.outcome != TransferStatus::Failed);
            let messages = answered.map(|transfer| &transfer.message);
            messages.filter(|message| message.is_read == is_read).map(|message| message.head).collect()
        };
        let (written, read) = (answering(false), answering(true));
        let all = &written | &read;
        let either = |seven: bool, eight: bool| match (seven, eight) {
            (true, false) => Some(Width::Seven),
            (false, true) => Some(Width::Eight),
            _ => None,
        };
        let is_named = |shift: u8| all.iter().any(|address| self.expected.contains(&(address >> shift)));
        let is_legal = |shift: u8| all.iter().all(|address| DEVICE_ADDRESSES.contains(&(address >> shift)));
        // A register is read by writing its index first, so a device shows at an address and the next.
        let has_a_pair = read.iter().any(|&address| address % 2 == 1 && written.contains(&(address - 1)));
        self.width = either(false, has_a_pair)
            .or(either(is_named(0), is_named(1)))
            .or(either(is_legal(0), is_legal(1)));
        if self.width.is_some() {
            return Ok(());
        }

        let address = all.first().copied().unwrap_or(first.message.head);
        let other = address >> 1;
        if self.forms == AddressForms::Saleae && read.iter().all(|address| address % 2 == 1) {
            let doubt = anyhow!("the log does not show whether its addresses have 7 bits or 8");
            return Err(doubt.hint(format!(
                "name the device by its 7-bit address: --address {address:#04X} or --address {other:#04X}"
            )));
        }
        self.width = Some(Width::Seven);
        self.assumption = Some(format!(
            "assumed: the log's addresses have 7 bits; if {address:#04X} has 8, say --address {other:#04X}"
        ));
        Ok(())
    }
}
