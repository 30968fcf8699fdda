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
        Some(Self::write(self.head, bytes.clone()))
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
