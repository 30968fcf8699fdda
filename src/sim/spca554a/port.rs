//! The data port: transfers between the host and a buffer, with their count and checksum (data sheet 6.2.4).

use std::num::NonZeroU64;
use std::time::Duration;

use super::memory::{Buffer, Memory};
use super::options::Sum;
use crate::sim::faults::DataPortFaults;

const START_WRITE: u8 = 0x01;
const START_READ: u8 = 0x02;
const END: u8 = 0x04;
const BUFFER_NUMBER: u8 = 0x07;
const SWAP_BYTES: u8 = 0x10;
const SDRAM_READY: u8 = 0x01;
const DISPLAY_READY: u8 = 0x02;

/// Longer than the start of an I2C read, so that a host which does not poll loses bytes.
const READ_LATENCY: Duration = Duration::from_micros(500);
const FLIPPED_BIT: u8 = 0x04;

struct DataPortTransfer {
    buffer: Buffer,
    is_read: bool,
    swaps: bool,
    start: usize,
    began: Duration,
    is_spoilt: bool,
}

/// The data port, with the transfer under way.
pub struct DataPort {
    transfer: Option<DataPortTransfer>,
    /// The last byte that was written.
    pub echo: u8,
    /// The first half of a word.
    held: u8,
    count: usize,
    sum: u16,
    sum_kind: Sum,
    faults: DataPortFaults,
    /// Bytes through the port since power-on, by which faults are placed.
    passed: u64,
}

impl DataPortTransfer {
    fn is_ready(&self, now: Duration, memory: &Memory) -> bool {
        let has_waited = now.saturating_sub(self.began) >= READ_LATENCY;
        self.is_read
            && match self.buffer {
                Buffer::Sdram => has_waited && memory.has_sdram(),
                Buffer::Display => has_waited,
                Buffer::DataRam | Buffer::Other => true,
            }
    }

    fn address(&self, place: usize) -> usize {
        self.start + (place ^ usize::from(self.swaps))
    }
}

impl DataPort {
    pub fn new(sum_kind: Sum, faults: DataPortFaults) -> Self {
        Self { transfer: None, echo: 0, held: 0, count: 0, sum: 0, sum_kind, faults, passed: 0 }
    }

    /// The buffer and its address are taken as a transfer starts.
    pub fn control(&mut self, now: Duration, command: u8, selection: u8, memory: &Memory) {
        let buffer = match selection & BUFFER_NUMBER {
            0 => Buffer::DataRam,
            1 => Buffer::Sdram,
            3 => Buffer::Display,
            _ => Buffer::Other,
        };
        match command & (START_WRITE | START_READ | END) {
            0 => {}
            start @ (START_WRITE | START_READ) => {
                (self.count, self.sum) = (0, 0);
                self.transfer = Some(DataPortTransfer {
                    buffer,
                    is_read: start == START_READ,
                    swaps: selection & SWAP_BYTES != 0,
                    start: memory.start_of(buffer),
                    began: now,
                    is_spoilt: false,
                });
            }
            _ => self.transfer = None,
        }
    }

    pub fn ready_flags(&self, now: Duration, memory: &Memory) -> u8 {
        match self.transfer.as_ref().filter(|transfer| transfer.is_ready(now, memory)) {
            Some(DataPortTransfer { buffer: Buffer::Sdram, .. }) => SDRAM_READY,
            Some(DataPortTransfer { buffer: Buffer::Display, .. }) => DISPLAY_READY,
            _ => 0,
        }
    }

    /// The byte as it reaches the host, if it does.
    pub fn read(&mut self, now: Duration, memory: &Memory) -> Option<u8> {
        let ready = self.transfer.as_ref().filter(|transfer| transfer.is_ready(now, memory));
        let byte = ready.map(|transfer| memory.load(transfer.buffer, transfer.address(self.count)));
        if let Some(byte) = byte {
            self.tally(byte);
        }
        self.cross_wire(byte.unwrap_or_default())
    }

    pub fn write(&mut self, sent: u8, memory: &mut Memory) {
        let arrived = self.cross_wire(sent);
        let Some(transfer) = self.transfer.as_mut().filter(|transfer| !transfer.is_read) else { return };
        // Buffers take whole words, so an odd byte at the end is never stored.
        if let (Some(byte), 1) = (arrived, self.count % 2) {
            memory.store(transfer.buffer, transfer.address(self.count - 1), self.held);
            memory.store(transfer.buffer, transfer.address(self.count), byte);
        }
        transfer.is_spoilt |= arrived != Some(sent);
        if transfer.is_spoilt {
            memory.spoil(transfer.buffer, transfer.address(self.count));
        }
        if let Some(byte) = arrived {
            self.echo = byte;
            self.tally(byte);
        }
    }

    /// The checksum and the count, as their registers hold them.
    pub fn tallies(&self) -> [u8; 5] {
        let ([sum_low, sum_high], [low, middle, high, ..]) =
            (self.sum.to_le_bytes(), self.count.to_le_bytes());
        [sum_low, sum_high, low, middle, high]
    }

    pub fn restore(&mut self, [sum_low, sum_high, low, middle, high]: [u8; 5]) {
        self.sum = u16::from_le_bytes([sum_low, sum_high]);
        self.count = u32::from_le_bytes([low, middle, high, 0]) as usize;
    }

    fn tally(&mut self, byte: u8) {
        self.sum = self.sum.wrapping_add(match (self.sum_kind, self.count % 2) {
            (Sum::Bytes, _) => byte.into(),
            (Sum::Words, 0) => 0,
            (Sum::Words, _) => u16::from_le_bytes([self.held, byte]),
        });
        self.held = byte;
        self.count += 1;
    }

    fn cross_wire(&mut self, byte: u8) -> Option<u8> {
        self.passed += 1;
        let is_among = |places: &[NonZeroU64]| places.iter().any(|place| place.get() == self.passed);
        let flipped = if is_among(&self.faults.corrupt_bytes) { FLIPPED_BIT } else { 0 };
        (!is_among(&self.faults.lost_bytes)).then_some(byte ^ flipped)
    }
}
