//! An I2C adapter through Linux's i2c-dev, as `Documentation/i2c/dev-interface.rst` describes it.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Error, Result};
use libc::c_ulong;

use super::locks::Locks;
use super::{Fault, Identity, Link, LinkKind, Message};
use crate::error::{Advise, Status};

const I2C_SLAVE: c_ulong = 0x0703;
const I2C_FUNCS: c_ulong = 0x0705;
const I2C_SLAVE_FORCE: c_ulong = 0x0706;
const I2C_RDWR: c_ulong = 0x0707;
const I2C_SMBUS: c_ulong = 0x0720;
const I2C_FUNC_I2C: c_ulong = 1;

// The kinds of SMBus transfer.
const QUICK: u32 = 0;
const BYTE: u32 = 1;
const BYTE_DATA: u32 = 2;
const WORD_DATA: u32 = 3;
const I2C_BLOCK_DATA: u32 = 8;
const LONGEST_BLOCK: usize = 32;

/// `struct i2c_msg`
#[repr(C)]
struct PlainMessage {
    address: u16,
    is_read: u16,
    length: u16,
    data: *mut u8,
}

/// `struct i2c_rdwr_ioctl_data`
#[repr(C)]
struct PlainTransfer {
    messages: *mut PlainMessage,
    count: u32,
}

/// `union i2c_smbus_data`: a byte, a word, or a length and a block.
#[repr(C, align(2))]
struct SmbusData([u8; LONGEST_BLOCK + 2]);

/// `struct i2c_smbus_ioctl_data`
#[repr(C)]
struct SmbusTransfer {
    is_read: u8,
    command: u8,
    kind: u32,
    data: *mut SmbusData,
}

pub struct I2cLink {
    node: File,
    locks: Locks,
    identity: Identity,
    opened: Instant,
    /// Otherwise it has only SMBus's fixed shapes of transfer.
    is_plain: bool,
    force: bool,
}

impl I2cLink {
    /// With `force`, addresses that a kernel driver owns are reached too.
    pub fn open(path: &Path, force: bool) -> Result<Self> {
        let shown = path.display();
        let node = File::options().read(true).write(true).open(path).map_err(|error| {
            Status::NoDevice.error(format!("cannot open {shown}: {error}")).hint(match error.kind() {
                ErrorKind::PermissionDenied => "join the group that owns it, usually i2c, or use sudo",
                _ => "`sudo modprobe i2c-dev` makes the nodes, and `ls /dev/i2c-*` lists them",
            })
        })?;
        let mut abilities: c_ulong = 0;
        // SAFETY: this request stores one unsigned long.
        unsafe { ioctl(&node, I2C_FUNCS, (&raw mut abilities).cast()) }
            .map_err(|_| Status::NoDevice.error(format!("{shown} is no I2C adapter")))?;
        let identity = Identity {
            name: format!("i2c:{shown}"),
            link: LinkKind::I2c,
            real_time: true,
            ..Identity::default()
        };
        let is_plain = abilities & I2C_FUNC_I2C != 0;
        Ok(Self { node, locks: Locks::on(path), identity, opened: Instant::now(), is_plain, force })
    }

    /// Needed before plain transfers too, since only this request tells that a driver owns the address.
    fn select(&self, device: u8) -> io::Result<()> {
        let request = if self.force { I2C_SLAVE_FORCE } else { I2C_SLAVE };
        // SAFETY: this request takes the address itself, in the pointer's place.
        unsafe { ioctl(&self.node, request, std::ptr::without_provenance_mut(device.into())) }
    }

    fn send(&self, message: &mut Message) -> io::Result<()> {
        if self.is_plain { self.plain(message) } else { self.smbus(message) }
    }

    fn plain(&self, Message { device, is_read, data }: &mut Message) -> io::Result<()> {
        let mut message = PlainMessage {
            address: (*device).into(),
            is_read: (*is_read).into(),
            length: data.len().try_into().map_err(|_| ErrorKind::Unsupported)?,
            data: data.as_mut_ptr(),
        };
        let mut transfer = PlainTransfer { messages: &raw mut message, count: 1 };
        // SAFETY: one message, whose buffer has `length` bytes and outlives the call.
        unsafe { ioctl(&self.node, I2C_RDWR, (&raw mut transfer).cast()) }
    }

    /// By the SMBus transfer that puts the same bytes on the wire.
    fn smbus(&self, Message { is_read, data, .. }: &mut Message) -> io::Result<()> {
        let mut buffer = SmbusData([0; LONGEST_BLOCK + 2]);
        let (kind, command, rest) = match (*is_read, data.as_slice()) {
            (true, [_]) => (BYTE, 0, Vec::new()),
            (false, []) => (QUICK, 0, Vec::new()),
            (false, &[command]) => (BYTE, command, Vec::new()),
            (false, &[command, byte]) => (BYTE_DATA, command, vec![byte]),
            (false, &[command, low, high]) => {
                (WORD_DATA, command, u16::from_le_bytes([low, high]).to_ne_bytes().into())
            }
            (false, [command, block @ ..]) if block.len() <= LONGEST_BLOCK => {
                (I2C_BLOCK_DATA, *command, [&[block.len() as u8], block].concat())
            }
            _ => return Err(ErrorKind::Unsupported.into()),
        };
        buffer.0[..rest.len()].copy_from_slice(&rest);
        let mut transfer = SmbusTransfer { is_read: (*is_read).into(), command, kind, data: &raw mut buffer };
        // SAFETY: the structure and its buffer have the kernel's layout, and outlive the call.
        unsafe { ioctl(&self.node, I2C_SMBUS, (&raw mut transfer).cast()) }?;
        if *is_read {
            data[0] = buffer.0[0];
        }
        Ok(())
    }

    fn explain(&self, error: io::Error, message: &Message) -> Error {
        match error.raw_os_error() {
            // Adapters do not agree on how to say it.
            Some(libc::ENXIO | libc::EREMOTEIO | libc::ENODEV | libc::EIO) => Fault::NoAcknowledge.into(),
            Some(libc::ETIMEDOUT) => Fault::Timeout.into(),
            _ if error.kind() == ErrorKind::Unsupported => Status::Device.error(format!(
                "this {}adapter cannot {} {} bytes in one message",
                if self.is_plain { "" } else { "SMBus-only " },
                if message.is_read { "read" } else { "write" },
                message.data.len()
            )),
            _ => error.into(),
        }
    }
}

/// # Safety
/// `argument` is what `request` takes.
unsafe fn ioctl(node: &File, request: c_ulong, argument: *mut libc::c_void) -> io::Result<()> {
    // SAFETY: the descriptor is open, and the caller vouches for the rest.
    match unsafe { libc::ioctl(node.as_raw_fd(), request as _, argument) } {
        ..0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

impl Link for I2cLink {
    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn now(&self) -> Duration {
        self.opened.elapsed()
    }

    fn sleep(&mut self, time: Duration) {
        std::thread::sleep(time);
    }

    fn i2c(&mut self, message: &mut Message) -> Result<()> {
        self.select(message.device).map_err(|error| match error.raw_os_error() {
            Some(libc::EBUSY) => Fault::Owned.into(),
            _ => Error::from(error),
        })?;
        match self.send(message) {
            // Some adapters cannot send an address alone. A read is acknowledged in the same way.
            Err(error) if error.kind() == ErrorKind::Unsupported && message.data.is_empty() => {
                self.send(&mut Message::read(message.device, 1))
            }
            sent => sent,
        }
        .map_err(|error| self.explain(error, message))
    }

    fn lock(&mut self) -> Result<()> {
        self.locks.lock_registers()
    }

    fn unlock(&mut self) {
        self.locks.unlock_registers();
    }
}
