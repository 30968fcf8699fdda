//! The link to a real USB device, on libusb.
//!
//! Vendor requests need no claim, so register commands work beside a kernel driver or our own
//! capture. Only capture claims the interface.

mod attached;
mod errors;
mod host;
mod plan;
mod queue;
mod rebuild;
mod sysfs;
pub mod udev;

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result};
use rusb::DeviceHandle;

pub use attached::{UsbDevice, attached};
pub use plan::QueuePlan;
pub use sysfs::port_of_video_node;

use super::locks::Locks;
use super::{Descriptors, Identity, Link, LinkFault, LinkKind, SetupPacket};
use crate::error::{Advise, Status};
use crate::link::{Port, UsbPort, VideoPipe, VideoTransfer};
use errors::fault;
use host::OperatingSystem;
use queue::TransferQueue;

type Handle = Arc<DeviceHandle<rusb::Context>>;

/// The `Link` to a USB device.
pub struct UsbLink {
    identity: Identity,
    opened: Instant,
    queue: Option<TransferQueue>,
    handle: Handle,
    locks: Locks,
    claimed: Vec<u8>,
    /// The interfaces from which we have detached a driver, in that order.
    detached: Vec<u8>,
    force: bool,
}

impl UsbLink {
    /// With `force`, an interface is claimed even where that may crash the host.
    pub fn open(device: &UsbDevice, force: bool) -> Result<Self> {
        let (handle, locks) = device.open()?;
        let identity = Identity {
            link: LinkKind::Usb,
            name: device.name(),
            simulated: false,
            real_time: true,
            driver: device.driver(),
            descriptors: device.descriptors()?,
            ..Identity::default()
        };
        Ok(Self {
            identity,
            opened: Instant::now(),
            queue: None,
            handle: handle.into(),
            locks,
            claimed: Vec::new(),
            detached: Vec::new(),
            force,
        })
    }

    /// The error for a class request to an interface that a driver or another program holds, which Linux refuses.
    fn interface_is_taken(&self, interface: u8) -> Error {
        let name = &self.identity.name;
        let (holder, hint) = if self.handle.kernel_driver_active(interface) == Ok(true) {
            let node = sysfs::video_node(name.trim_start_matches("usb:")).unwrap_or("/dev/videoN".into());
            let hint = format!(
                "-d {} reaches it through that driver, which only a capture detaches",
                node.display()
            );
            (format!("the kernel driver {}", self.identity.driver.as_deref().unwrap_or("uvcvideo")), hint)
        } else {
            (
                "another program".into(),
                "stop that program; beside a stream, only -d /dev/videoN reaches a camera's units".into(),
            )
        };
        Error::new(LinkFault::Busy)
            .context(format!("{holder} has interface {interface} of {name}"))
            .status(Status::NoDevice)
            .hint(hint)
    }

    /// Gives the detached interfaces back to the kernel's driver. It does nothing until the last claim is released,
    /// since a driver may need several interfaces.
    fn reattach_drivers(&mut self) -> Result<()> {
        if !self.claimed.is_empty() {
            return Ok(());
        }
        for interface in std::mem::take(&mut self.detached) {
            // The driver of an earlier one may have taken it too.
            if self.handle.kernel_driver_active(interface) == Ok(true) {
                continue;
            }
            match self.handle.attach_kernel_driver(interface) {
                // It was unloaded meanwhile, or its own probe failed. That spoils no capture.
                Err(rusb::Error::NotFound) => {
                    log::warn!("no kernel driver took {} back; `dmesg` may say why", self.identity.name);
                }
                attached => attached.map_err(fault).context("cannot give the kernel's driver back")?,
            }
        }
        Ok(())
    }
}

impl Link for UsbLink {
    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn now(&self) -> Duration {
        self.opened.elapsed()
    }

    fn sleep(&mut self, time: Duration) {
        thread::sleep(time);
    }

    fn lock(&mut self) -> Result<()> {
        self.locks.lock_registers()
    }

    fn unlock(&mut self) {
        self.locks.unlock_registers();
    }

    fn port(&mut self) -> Port<'_> {
        Port::Usb(self)
    }

    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}

impl UsbPort for UsbLink {
    fn control(&mut self, setup: SetupPacket, data: &mut [u8], timeout: Duration) -> Result<usize> {
        let SetupPacket { request_type, request, value, index, .. } = setup;
        // libusb takes 0 to mean no limit.
        let timeout = timeout.max(Duration::from_millis(1));
        let moved = match setup.is_read() {
            true => self.handle.read_control(request_type, request, value, index, data, timeout),
            false => self.handle.write_control(request_type, request, value, index, data, timeout),
        };
        moved.map_err(|error| match error {
            _ if errors::is_interface_taken(error) && !setup.is_vendor() => {
                self.interface_is_taken(index as u8)
            }
            _ => OperatingSystem::THIS.lacks_a_driver(error).unwrap_or_else(|| errors::of_a_request(error)),
        })
    }

    fn claim(&mut self, interface: u8) -> Result<()> {
        OperatingSystem::THIS.allow_claim(Descriptors(&self.identity.descriptors), interface, self.force)?;
        self.locks.lock_capture()?;
        // Not libusb's auto-detach, which on release binds a driver even where there was none.
        if self.handle.kernel_driver_active(interface) == Ok(true) {
            let detached = self
                .handle
                .detach_kernel_driver(interface)
                .map_err(|error| OperatingSystem::THIS.explain_detaching(error));
            detached.context("cannot detach the kernel's driver").status(Status::NoDevice)?;
            self.detached.push(interface);
        }
        let Err(refusal) = self.handle.claim_interface(interface) else {
            self.claimed.push(interface);
            return Ok(());
        };
        self.reattach_drivers()?;
        Err(match refusal {
            rusb::Error::Busy => self.locks.in_use(None),
            rusb::Error::NotFound => Status::Device
                .error(format!("{} has no interface {interface}, or is not configured", self.identity.name))
                .hint(
                    "a hub without its own power supply may not give the camera enough current; see `dmesg`",
                ),
            other => OperatingSystem::THIS
                .lacks_a_driver(other)
                .unwrap_or_else(|| fault(other))
                .context(format!("cannot claim {}", self.identity.name)),
        })
    }

    fn release(&mut self, interface: u8, rebind: bool) -> Result<()> {
        self.stop_video();
        let released =
            self.handle.release_interface(interface).map_err(fault).context("cannot release the camera");
        self.claimed.retain(|&claimed| claimed != interface);
        let rebound = if rebind { self.reattach_drivers() } else { Ok(()) };
        released.and(rebound)
    }

    fn select_setting(&mut self, interface: u8, setting: u8) -> Result<()> {
        self.handle.set_alternate_setting(interface, setting).map_err(|error| match error {
            rusb::Error::Other | rusb::Error::Io => errors::refusal(errors::RefusedCall::SelectSetting),
            other => fault(other),
        })
    }

    fn start_video(&mut self, pipe: VideoPipe) -> Result<()> {
        self.stop_video();
        let plan =
            QueuePlan::new(pipe, self.handle.device().speed(), Descriptors(&self.identity.descriptors));
        self.queue = Some(TransferQueue::start(self.handle.clone(), plan, self.opened)?);
        Ok(())
    }

    fn next_transfer(&mut self) -> Result<Option<VideoTransfer>> {
        self.queue.as_ref().context("video was not started")?.next()
    }

    fn drop_backlog(&mut self) {
        if let Some(queue) = &self.queue {
            queue.drop_backlog();
        }
    }

    fn stop_video(&mut self) {
        self.queue = None;
    }

    fn clear_halt(&mut self, endpoint: u8) -> Result<()> {
        self.handle
            .clear_halt(endpoint)
            .map_err(errors::of_a_request)
            .context("cannot reset the video endpoint")
    }
}
