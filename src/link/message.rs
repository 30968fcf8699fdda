//! What travels on the links that are not USB: one byte that says where, then data in one direction.

use std::fmt;

use serde::{Deserialize, Serialize};

/// One read or write on I2C, SPI, a parallel port or a serial line.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Message {
    /// On I2C the 7-bit address. Elsewhere the command byte, which the link marks as such.
    pub head: u8,
    pub is_read: bool,
    pub data: Vec<u8>,
    pub start: MessageStart,
    /// It may be part of a picture, so a trace without video leaves its data out.
    pub is_private: bool,
    /// On I2C: it is sent even if a kernel driver owns the address.
    pub is_forced: bool,
}

/// How a message begins on the wire.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum MessageStart {
    #[default]
    Fresh,
    /// On I2C: these bytes are written first, and a repeated start follows in place of a stop.
    After(Vec<u8>),
    /// On a parallel port: it goes on where the last one ended, with no new address cycle.
    Resumed,
}

impl Message {
    pub fn write(head: u8, data: Vec<u8>) -> Self {
        Self { head, data, ..Self::default() }
    }

    pub fn read(head: u8, length: usize) -> Self {
        Self { head, is_read: true, data: vec![0; length], ..Self::default() }
    }

    /// The write that comes before its repeated start, if it has one.
    pub fn preface(&self) -> Option<Self> {
        let MessageStart::After(bytes) = &self.start else { return None };
        Some(Self { is_forced: self.is_forced, ..Self::write(self.head, bytes.clone()) })
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const SHOWN: usize = 16;
        let Self { head, data, .. } = self;
        match (self.is_read, data.len()) {
            (true, length) => write!(f, "a read of {length} bytes from {head:#04X}"),
            (false, ..=SHOWN) => write!(f, "a write of {data:02X?} to {head:#04X}"),
            (false, length) => write!(f, "a write of {length} bytes to {head:#04X}"),
        }
    }
}

/// The most data bytes in one message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MessageLimits {
    pub read: usize,
    pub write: usize,
}

impl MessageLimits {
    pub fn both(length: usize) -> Self {
        Self { read: length, write: length }
    }
}

impl Default for MessageLimits {
    fn default() -> Self {
        Self::both(u16::MAX.into())
    }
}

/// What one of the host's I2C adapters can put on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct I2cAdapter {
    /// It has only SMBus's fixed transfers, and no plain I2C messages.
    pub is_smbus_only: bool,
    /// It can send an address with no data, which SMBus calls a quick command.
    pub has_quick: bool,
}

impl I2cAdapter {
    pub const PLAIN: Self = Self { is_smbus_only: false, has_quick: true };

    /// Whether it can join the write of an index to a read by a repeated start.
    pub fn can_restart(self, index_bytes: usize, data_bytes: usize) -> bool {
        !self.is_smbus_only || (index_bytes == 1 && data_bytes <= 2)
    }
}
