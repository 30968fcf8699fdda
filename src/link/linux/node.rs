//! An open device file, and what all links on one have in common.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::time::Instant;

use anyhow::{Error, Result};

use crate::error::{Advise, Status};
use crate::link::locks::Locks;
use crate::link::{Identity, LinkFault, LinkKind};

/// An open file under `/dev`, with its locks and its clock.
pub struct DeviceNode {
    pub file: File,
    pub identity: Identity,
    pub locks: Locks,
    pub opened: Instant,
}

impl DeviceNode {
    pub fn open(kind: LinkKind, path: &Path) -> Result<Self> {
        let (group, how_to_find) = match kind {
            LinkKind::Parport => {
                ("lp", "`sudo modprobe ppdev` makes the nodes, and `ls /dev/parport*` lists them")
            }
            LinkKind::Spi => (
                "spi",
                "the board's device tree must give a chip select to spidev; `ls /dev/spidev*` lists those",
            ),
            LinkKind::Serial => ("dialout", "`ls /dev/serial/by-id` lists the USB adapters"),
            LinkKind::V4l2 => {
                ("video", "`bridgecam probe` lists the video nodes, and `dmesg` says why a driver made none")
            }
            _ => ("i2c", "`sudo modprobe i2c-dev` makes the nodes, and `ls /dev/i2c-*` lists them"),
        };
        // A blocking read of a parallel port never times out, and a blocking open of a terminal waits for a modem.
        let opened =
            File::options().read(true).write(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(path);
        let file = opened.map_err(|error| {
            Status::NoDevice.error(format!("cannot open {}: {error}", path.display())).hint(
                match error.kind() {
                    ErrorKind::PermissionDenied => {
                        format!("join the group that owns it, usually {group}, or use sudo")
                    }
                    ErrorKind::ResourceBusy => {
                        format!(
                            "its driver admits one program at a time; `sudo fuser -v {}` names the other",
                            path.display()
                        )
                    }
                    _ => how_to_find.into(),
                },
            )
        })?;
        if !file.metadata()?.file_type().is_char_device() {
            return Err(Status::NoDevice
                .error(format!("{} is not a device file", path.display()))
                .hint(how_to_find));
        }
        let name = format!("{}:{}", kind.name(), path.display());
        let locks = Locks::new(Some(file.try_clone()?), name.clone());
        let identity = Identity { name, link: kind, real_time: true, ..Identity::default() };
        Ok(Self { locks, file, identity, opened: Instant::now() })
    }

    /// The error for a file that rejects the first ioctl, and so is another kind of device.
    pub fn wrong_kind(&self, what: &str) -> Error {
        Status::NoDevice.error(format!("{} is not {what}", self.identity.name))
    }

    /// Replaces `error` with `Unplugged` if the device file has been removed. Drivers have no common error number for
    /// that.
    pub fn unless_gone(&self, error: Error) -> Error {
        if self.file.metadata().is_ok_and(|node| node.nlink() == 0) {
            LinkFault::Unplugged.into()
        } else {
            error
        }
    }

    /// Returns the count that some requests return.
    ///
    /// # Safety
    /// `argument` is what `request` takes.
    pub unsafe fn ioctl<T>(&self, request: libc::Ioctl, argument: *mut T) -> io::Result<usize> {
        // SAFETY: the descriptor is open, and the caller vouches for the rest.
        let count = unsafe { libc::ioctl(self.file.as_raw_fd(), request, argument) };
        count.try_into().map_err(|_| io::Error::last_os_error())
    }
}

/// Implements the methods of `Link` for a message port that has a field `node`.
macro_rules! link_methods_of_node {
    () => {
        fn identity(&self) -> &$crate::link::Identity {
            &self.node.identity
        }

        fn now(&self) -> std::time::Duration {
            self.node.opened.elapsed()
        }

        fn sleep(&mut self, time: std::time::Duration) {
            std::thread::sleep(time);
        }

        fn lock(&mut self) -> anyhow::Result<()> {
            self.node.locks.lock_registers()
        }

        fn unlock(&mut self) {
            self.node.locks.unlock_registers();
        }

        fn port(&mut self) -> $crate::link::Port<'_> {
            $crate::link::Port::Message(self)
        }

        fn close(&mut self) -> anyhow::Result<()> {
            Ok(())
        }
    };
}
pub(super) use link_methods_of_node;
