//! An I2C adapter through Linux's i2c-dev, as `Documentation/i2c/dev-interface.rst` describes it.

use std::io::{self, ErrorKind};

use anyhow::{Error, Result};
use libc::{Ioctl, c_ulong};

use super::node::{DeviceNode, link_methods_of_node};
use crate::error::{Advise, Status};
use crate::link::{I2cAdapter, Link, LinkFault, Message, MessageLimits, MessagePort, MessageStart};

const I2C_SLAVE: Ioctl = 0x0703;
const I2C_FUNCS: Ioctl = 0x0705;
const I2C_SLAVE_FORCE: Ioctl = 0x0706;
const I2C_RDWR: Ioctl = 0x0707;
const I2C_SMBUS: Ioctl = 0x0720;
const I2C_FUNC_I2C: c_ulong = 1;
const I2C_FUNC_SMBUS_QUICK: c_ulong = 0x0001_0000;
const I2C_FUNC_SMBUS_WRITE_I2C_BLOCK: c_ulong = 0x0800_0000;
const MAX_MESSAGE: usize = 8192;
const I2C_RDWR_IOCTL_MAX_MSGS: usize = 42;

// The kinds of SMBus transfer.
const QUICK: u32 = 0;
const BYTE: u32 = 1;
const BYTE_DATA: u32 = 2;
const WORD_DATA: u32 = 3;
const I2C_BLOCK_DATA: u32 = 8;
const MAX_BLOCK: usize = 32;

/// `struct i2c_msg`
#[repr(C)]
struct PlainMessage {
    /// `addr`
    address: u16,
    /// `flags`
    is_read: u16,
    /// `len`
    length: u16,
    /// `buf`
    data: *mut u8,
}

/// `struct i2c_rdwr_ioctl_data`
#[repr(C)]
struct PlainTransfer {
    /// `msgs`
    messages: *mut PlainMessage,
    /// `nmsgs`
    count: u32,
}

/// `union i2c_smbus_data`: a byte, a word, or a length and a block.
#[repr(C, align(2))]
struct SmbusData([u8; MAX_BLOCK + 2]);

/// `struct i2c_smbus_ioctl_data`
#[repr(C)]
struct SmbusTransfer {
    /// `read_write`
    is_read: u8,
    command: u8,
    /// `size`
    kind: u32,
    data: *mut SmbusData,
}

/// The `Link` to the devices on an I2C adapter.
pub struct I2cLink {
    node: DeviceNode,
    /// The adapter can send plain I2C messages. If not, it has only SMBus's fixed transfers.
    is_plain: bool,
}

impl I2cLink {
    pub fn new(mut node: DeviceNode) -> Result<Self> {
        let mut abilities: c_ulong = 0;
        // SAFETY: this request stores one unsigned long.
        unsafe { node.ioctl(I2C_FUNCS, &raw mut abilities) }
            .map_err(|_| node.wrong_kind("an I2C adapter"))?;
        let is_plain = abilities & I2C_FUNC_I2C != 0;
        node.identity.longest = match (is_plain, abilities & I2C_FUNC_SMBUS_WRITE_I2C_BLOCK) {
            (true, _) => MessageLimits::both(MAX_MESSAGE),
            (false, 0) => MessageLimits { read: 1, write: 2 },
            (false, _) => MessageLimits { read: 1, write: 1 + MAX_BLOCK },
        };
        let has_quick = abilities & I2C_FUNC_SMBUS_QUICK != 0;
        node.identity.adapter = Some(I2cAdapter { is_smbus_only: !is_plain, has_quick });
        Ok(Self { node, is_plain })
    }

    /// Needed before plain transfers too, since only this request tells that a driver owns the address.
    fn select(&self, message: &Message) -> Result<()> {
        let request = if message.is_forced { I2C_SLAVE_FORCE } else { I2C_SLAVE };
        // SAFETY: this request takes the address itself, in the pointer's place.
        unsafe { self.node.ioctl(request, std::ptr::without_provenance_mut::<()>(message.head.into())) }
            .map(drop)
            .map_err(|error| match error.raw_os_error() {
                Some(libc::EBUSY) => LinkFault::Owned.into(),
                _ => Error::from(error),
            })
    }

    fn send(&self, message: &mut Message) -> io::Result<()> {
        if self.is_plain {
            self.plain(message.preface().iter_mut().chain([message]))
        } else {
            self.smbus(message)
        }
    }

    fn plain<'m>(&self, messages: impl IntoIterator<Item = &'m mut Message>) -> io::Result<()> {
        let mut parts = Vec::new();
        for Message { head, is_read, data, .. } in messages {
            if data.len() > MAX_MESSAGE {
                return Err(ErrorKind::Unsupported.into());
            }
            parts.push(PlainMessage {
                address: (*head).into(),
                is_read: (*is_read).into(),
                length: data.len() as u16,
                data: data.as_mut_ptr(),
            });
        }
        let mut transfer = PlainTransfer { messages: parts.as_mut_ptr(), count: parts.len() as u32 };
        // SAFETY: `count` messages, whose buffers have `length` bytes and outlive the call.
        let done = unsafe { self.node.ioctl(I2C_RDWR, &raw mut transfer) }?;
        // Some adapters give no error, and only count the messages before the one that failed.
        if done == parts.len() { Ok(()) } else { Err(io::Error::from_raw_os_error(libc::EIO)) }
    }

    /// Sends a message as the SMBus transfer that puts the same bytes on the wire.
    fn smbus(&self, Message { is_read, data, start, .. }: &mut Message) -> io::Result<()> {
        let mut buffer = SmbusData([0; MAX_BLOCK + 2]);
        let index = if let MessageStart::After(index) = start { &index[..] } else { &[] };
        let (kind, command, rest) = match (*is_read, index, data.as_slice()) {
            (true, [], [_]) => (BYTE, 0, Vec::new()),
            (true, &[command], [_]) => (BYTE_DATA, command, Vec::new()),
            (true, &[command], [_, _]) => (WORD_DATA, command, Vec::new()),
            (false, _, []) => (QUICK, 0, Vec::new()),
            (false, _, &[command]) => (BYTE, command, Vec::new()),
            (false, _, &[command, byte]) => (BYTE_DATA, command, vec![byte]),
            (false, _, &[command, low, high]) => {
                (WORD_DATA, command, u16::from_le_bytes([low, high]).to_ne_bytes().into())
            }
            (false, _, [command, block @ ..]) if block.len() <= MAX_BLOCK => {
                (I2C_BLOCK_DATA, *command, [&[block.len() as u8], block].concat())
            }
            _ => return Err(ErrorKind::Unsupported.into()),
        };
        buffer.0[..rest.len()].copy_from_slice(&rest);
        let mut transfer = SmbusTransfer { is_read: (*is_read).into(), command, kind, data: &raw mut buffer };
        // SAFETY: the structure and its buffer have the kernel's layout, and outlive the call.
        unsafe { self.node.ioctl(I2C_SMBUS, &raw mut transfer) }?;
        let [first, second, ..] = buffer.0;
        match (*is_read, kind) {
            (true, WORD_DATA) => *data = u16::from_ne_bytes([first, second]).to_le_bytes().into(),
            (true, _) => *data = vec![first],
            (false, _) => {}
        }
        Ok(())
    }

    fn explain(&self, error: io::Error, message: &Message) -> Error {
        match error.raw_os_error() {
            // Adapters report a missing acknowledge with different error numbers. Some use a timeout's, which only the
            // time that it took tells apart.
            Some(libc::ENXIO | libc::EREMOTEIO | libc::ENODEV | libc::EIO | libc::ECONNREFUSED) => {
                LinkFault::NoAcknowledge.into()
            }
            Some(libc::ETIMEDOUT) => LinkFault::Timeout.into(),
            Some(libc::EBUSY) => Error::new(LinkFault::BusStuck)
                .hint("check that its clock and data lines have pull-ups and are not held low"),
            Some(libc::EAGAIN) => Error::msg("the adapter lost the bus to another master")
                .hint("if there is none, check for a data line that is held low"),
            _ if error.kind() == ErrorKind::Unsupported => Status::Device
                .error(format!(
                    "this {}adapter cannot {} {} bytes in one message",
                    if self.is_plain { "" } else { "SMBus-only " },
                    if message.is_read { "read" } else { "write" },
                    message.data.len()
                ))
                .hint("for a bridge, a smaller `chunk` under the profile's `links` may help"),
            _ => error.into(),
        }
    }
}

impl Link for I2cLink {
    link_methods_of_node!();
}

impl MessagePort for I2cLink {
    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        self.select(message)?;
        match self.send(message) {
            // Some adapters claim that they can send an address alone, and cannot. A read is acknowledged in the same way.
            Err(error) if error.kind() == ErrorKind::Unsupported && message.data.is_empty() => {
                self.send(&mut Message::read(message.head, 1))
            }
            sent => sent,
        }
        .map_err(|error| self.node.unless_gone(self.explain(error, message)))
    }

    fn exchange_combined(&mut self, messages: &mut [Message]) -> Result<()> {
        if !self.is_plain || messages.len() > I2C_RDWR_IOCTL_MAX_MSGS {
            return Err(LinkFault::CannotCombine.into());
        }
        let Some(first) = messages.first().cloned() else { return Ok(()) };
        self.select(&first)?;
        self.plain(messages).map_err(|error| match error.kind() {
            // An adapter with limits on the number or the order of messages sends none of them.
            ErrorKind::Unsupported => LinkFault::CannotCombine.into(),
            _ => self.node.unless_gone(self.explain(error, &first)),
        })
    }

    fn lock_capture(&mut self) -> Result<()> {
        self.node.locks.lock_capture()
    }
}
