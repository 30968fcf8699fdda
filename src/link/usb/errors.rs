//! Translates libusb's errors. libusb has few error codes, so several causes share one.

use anyhow::{Error, anyhow};

use crate::error::Advise;
use crate::link::LinkFault;

pub fn fault(error: rusb::Error) -> Error {
    match error {
        rusb::Error::Pipe => LinkFault::Stall.into(),
        rusb::Error::Timeout => LinkFault::Timeout.into(),
        rusb::Error::NoDevice => LinkFault::Unplugged.into(),
        other => Error::new(other).context("libusb"),
    }
}

pub fn of_a_request(error: rusb::Error) -> Error {
    match error {
        rusb::Error::Io => garbled(),
        rusb::Error::Overflow => anyhow!("the device sent more than was asked for")
            .hint("check that the profile (-p) is this chip's, and the register's width"),
        other => fault(other),
    }
}

/// Whether a request failed because a driver or a program has its interface. Call it at once, since it reads `errno`.
pub fn is_interface_taken(error: rusb::Error) -> bool {
    let is_busy = std::io::Error::last_os_error().kind() == std::io::ErrorKind::ResourceBusy;
    cfg!(target_os = "linux") && matches!(error, rusb::Error::Io | rusb::Error::Busy) && is_busy
}

/// Requests also fail like this after an unplugging, until the hub notices it.
fn garbled() -> Error {
    anyhow!("the device's answer was missing or garbled")
        .hint("check the cable and the power, and see `dmesg`")
}

/// The calls at which a host may refuse a camera's bandwidth.
#[derive(Clone, Copy)]
pub enum RefusedCall {
    SelectSetting,
    FirstSubmit,
}

/// Explains `Other` or `Io` from such a call. Call it at once, since it reads `errno`.
///
/// No libusb error means "no bandwidth": xHCI refuses the setting and older hosts the submit. So that is
/// what they are taken for, unless the system's own error number says otherwise.
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
pub fn refusal(call: RefusedCall) -> Error {
    #[cfg(target_os = "linux")]
    match std::io::Error::last_os_error().raw_os_error() {
        Some(libc::EPIPE) => return LinkFault::Stall.into(),
        Some(libc::ETIMEDOUT) => return LinkFault::Timeout.into(),
        Some(libc::ESHUTDOWN) => return LinkFault::Unplugged.into(),
        Some(libc::EPROTO | libc::EILSEQ | libc::ETIME) => return garbled(),
        // This is how xHCI says that the controller has no room for another endpoint.
        Some(libc::ENOMEM) if matches!(call, RefusedCall::SelectSetting) => {
            return Error::new(LinkFault::NoBandwidth)
                .context("the USB controller has no resources left for this setting")
                .hint("unplug other devices from this controller, or use a port of another; `lsusb -t` lists them");
        }
        // Smaller packets need less memory, so stepping down may help here too.
        Some(libc::ENOMEM) => {
            return Error::new(LinkFault::NoBandwidth).context("the host has no memory left for USB transfers").hint(
                "stop other programs that use USB, or raise /sys/module/usbcore/parameters/usbfs_memory_mb",
            );
        }
        _ => {}
    }
    LinkFault::NoBandwidth.into()
}
