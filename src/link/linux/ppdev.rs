//! A parallel port through Linux's ppdev, as `include/uapi/linux/ppdev.h` describes it.
//!
//! Modes are changed only by negotiating: `PPSETMODE` would also make the kernel forget the bus's direction.

use std::io::{self, ErrorKind, Read, Write};
use std::ptr::null_mut;
use std::time::Duration;

use anyhow::{Context, Result};
use libc::{_IO, _IOR, _IOW, Ioctl, c_int, c_uint};

use super::node::DeviceNode;
use crate::error::{Advise, Status};
use crate::link::ParportSettings;
use crate::link::parport::{Ieee1284Mode, Negotiation, ParallelPort};

const PP: u32 = b'p' as u32;
const PPWCONTROL: Ioctl = _IOW::<u8>(PP, 0x84);
const PPCLAIM: Ioctl = _IO(PP, 0x8B);
const PPRELEASE: Ioctl = _IO(PP, 0x8C);
const PPEXCL: Ioctl = _IO(PP, 0x8F);
const PPNEGOT: Ioctl = _IOW::<c_int>(PP, 0x91);
const PPGETMODES: Ioctl = _IOR::<c_uint>(PP, 0x97);

// What a port can do.
const CAN_RELEASE_DATA_LINES: c_uint = 0x02;
const CAN_EPP: c_uint = 0x04;
const CAN_ECP: c_uint = 0x08;

// The kernel's numbers for modes.
const COMPATIBLE: c_int = 0x0100;
const DEVICE_ID: c_int = 0x0004;
const ECP: c_int = 0x0010;
const ECP_IN_SOFTWARE: c_int = 0x0400;
const EPP: c_int = 0x0040;
const EPP_IN_SOFTWARE: c_int = 0x1000;
const ADDRESS_CYCLES: c_int = 0x2000;

// Levels of the control lines.
const RESETTING: u8 = 0x08;
const AT_REST: u8 = 0x0C;
const RESET_PULSE: Duration = Duration::from_micros(50);

/// A claimed port. If the process dies, the kernel leaves the mode and releases the port.
pub struct Ppdev {
    node: DeviceNode,
    /// The hardware modes that we may use.
    abilities: c_uint,
    mode: c_int,
}

impl Ppdev {
    pub fn claim(node: DeviceNode, settings: ParportSettings) -> Result<Self> {
        // Without PPEXCL, a claim waits for the holder for ever, and blocks the holder's own requests too.
        // SAFETY: this request takes no argument.
        unsafe { node.ioctl(PPEXCL, null_mut::<()>()) }.map_err(|_| node.wrong_kind("a parallel port"))?;
        // SAFETY: this request takes no argument.
        unsafe { node.ioctl(PPCLAIM, null_mut::<()>()) }.map_err(|error| {
            Status::NoDevice
                .error(format!("cannot claim {}: it is in use, or there is no such port ({error})", node.identity.name))
                .hint("a port serves one program at a time; if the printer driver has it, `sudo rmmod lp` frees it")
        })?;
        let mut abilities: c_uint = 0;
        // SAFETY: this request stores one unsigned int.
        unsafe { node.ioctl(PPGETMODES, &raw mut abilities) }?;
        if abilities & (CAN_RELEASE_DATA_LINES | CAN_EPP | CAN_ECP) == 0 {
            log::warn!(
                "{} may be unable to read: set the port to ECP in the PC's firmware settings",
                node.identity.name
            );
        }
        Ok(Self { node, abilities: if settings.in_software { 0 } else { abilities }, mode: COMPATIBLE })
    }

    fn request(&self, mut mode: c_int) -> io::Result<()> {
        // SAFETY: this request reads one int.
        with_signals_blocked(|| unsafe { self.node.ioctl(PPNEGOT, &raw mut mode) }).map(drop)
    }

    fn set_control_lines(&self, mut levels: u8) -> io::Result<()> {
        // SAFETY: this request reads one byte.
        unsafe { self.node.ioctl(PPWCONTROL, &raw mut levels) }.map(drop)
    }
}

/// A signal would end a handshake half way, and lose a byte.
fn with_signals_blocked<T>(handshake: impl FnOnce() -> T) -> T {
    // SAFETY: a signal set is plain integers, for which zero is valid.
    let [mut all, mut before]: [libc::sigset_t; 2] = unsafe { std::mem::zeroed() };
    // SAFETY: both sets are valid, and outlive the calls.
    unsafe {
        libc::sigfillset(&raw mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &raw const all, &raw mut before);
    }
    let result = handshake();
    // SAFETY: as above.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &raw const before, null_mut()) };
    result
}

fn moved(result: io::Result<usize>) -> Result<usize> {
    match result {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(0),
        other => other.context("the parallel port failed"),
    }
}

impl ParallelPort for Ppdev {
    fn negotiate(&mut self, mode: Ieee1284Mode) -> Result<Negotiation> {
        // The kernel does not check that a port has the routines for a mode.
        let best = |ability, in_hardware, in_software| {
            if self.abilities & ability != 0 { in_hardware } else { in_software }
        };
        let number = match mode {
            Ieee1284Mode::Compatible => COMPATIBLE,
            Ieee1284Mode::DeviceId => DEVICE_ID,
            Ieee1284Mode::Ecp => best(CAN_ECP, ECP, ECP_IN_SOFTWARE),
            Ieee1284Mode::Epp => best(CAN_EPP, EPP, EPP_IN_SOFTWARE),
        };
        let answer = match self.request(number) {
            Ok(()) => Negotiation::Accepted,
            Err(error) if error.raw_os_error() == Some(libc::ENXIO) => Negotiation::Refused,
            Err(error) if error.raw_os_error() == Some(libc::EIO) => Negotiation::Silence,
            Err(error) => return Err(error).context("cannot negotiate on the parallel port"),
        };
        self.mode = if answer == Negotiation::Accepted { number } else { COMPATIBLE };
        Ok(answer)
    }

    /// Sends one address cycle. Toggling `ADDRESS_CYCLES` causes no handshake, but the flag must be clear when a mode
    /// is entered or left.
    fn write_address(&mut self, address: u8) -> Result<usize> {
        self.request(self.mode | ADDRESS_CYCLES)?;
        let written = self.write(&[address]);
        self.request(self.mode)?;
        written
    }

    fn write(&mut self, data: &[u8]) -> Result<usize> {
        moved(with_signals_blocked(|| self.node.file.write(data)))
    }

    fn read(&mut self, data: &mut [u8]) -> Result<usize> {
        moved(with_signals_blocked(|| self.node.file.read(data)))
    }

    fn reset(&mut self) -> Result<()> {
        self.set_control_lines(RESETTING)?;
        self.sleep(RESET_PULSE);
        Ok(self.set_control_lines(AT_REST)?)
    }

    fn now(&self) -> Duration {
        self.node.opened.elapsed()
    }

    fn sleep(&mut self, time: Duration) {
        std::thread::sleep(time);
    }
}

impl Drop for Ppdev {
    fn drop(&mut self) {
        // If either fails, closing the file does the same.
        let _ = self.request(COMPATIBLE);
        // SAFETY: this request takes no argument.
        let _ = unsafe { self.node.ioctl(PPRELEASE, null_mut::<()>()) };
    }
}
