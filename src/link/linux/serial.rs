//! A serial line of nine bits, on a Linux terminal. The parity bit serves as the ninth.
//!
//! Each byte gets odd or even parity, whichever gives it the wanted bit. Mark and space parity would need fewer changes,
//! but the drivers of i.MX, STM32, Amlogic and Renesas UARTs accept `CMSPAR` and then ignore it.

use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use libc::{CMSPAR, IGNPAR, INPCK, PARENB, PARODD, tcflag_t};
use serial2::{SerialPort, Settings};

use super::node::{DeviceNode, link_methods_of_node};
use crate::error::{Advise, Status};
use crate::link::{Link, LinkFault, Message, MessagePort, SerialSettings};

/// A start bit, eight of data, the ninth, and a stop bit.
const FRAME_BITS: u32 = 11;
const PARITY_FLAGS: tcflag_t = PARENB | CMSPAR | PARODD;
/// A USB adapter may begin to send this long after it was given the bytes.
const ADAPTER_DELAY: Duration = Duration::from_millis(2);

/// The `Link` to a device on a serial line.
pub struct SerialLink {
    node: DeviceNode,
    port: SerialPort,
    settings: SerialSettings,
    termios: Settings,
    /// When all that has been written will have left the wire.
    drained_at: Instant,
}

impl SerialLink {
    pub fn new(node: DeviceNode, settings: SerialSettings) -> Result<Self> {
        let mut port = SerialPort::from(OwnedFd::from(node.file.try_clone()?));
        let mut termios = port.get_configuration().map_err(|_| node.wrong_kind("a serial port"))?;
        port.set_read_timeout(settings.timeout)?;
        port.set_write_timeout(settings.timeout)?;
        termios.set_raw();
        termios.set_baud_rate(settings.baud)?;
        // Bytes then arrive whatever their ninth bit is.
        termios.as_termios_mut().c_iflag &= !(INPCK | IGNPAR);
        termios.as_termios_mut().c_cflag |= libc::CLOCAL | libc::CREAD;
        let mut link = Self { node, port, settings, termios, drained_at: Instant::now() };
        // Another process may be in the middle of a message.
        link.lock()?;
        let parity = link.set_parity(PARENB);
        link.unlock();
        parity.map_err(|_| {
            Status::Device
                .error(format!("{} cannot send a parity bit at {} bit/s", link.node.identity.name, settings.baud))
                .hint("the ninth bit travels as parity, which a pseudo-terminal and the Raspberry Pi's mini UART lack")
        })?;
        Ok(link)
    }

    /// Fails if the driver silently ignores one of the flags.
    fn set_parity(&mut self, flags: tcflag_t) -> io::Result<()> {
        // Several USB adapters report an empty transmitter while it is still sending.
        std::thread::sleep(self.drained_at.saturating_duration_since(Instant::now()));
        let control = &mut self.termios.as_termios_mut().c_cflag;
        *control = *control & !PARITY_FLAGS | flags;
        self.port.set_configuration(&self.termios)
    }

    fn send(&mut self, ninth_bit: bool, bytes: &[u8]) -> io::Result<()> {
        let parity_for =
            |byte: u8| if ninth_bit == (byte.count_ones() % 2 == 1) { PARENB } else { PARENB | PARODD };
        for run in bytes.chunk_by(|&one, &next| parity_for(one) == parity_for(next)) {
            if self.termios.as_termios().c_cflag & PARITY_FLAGS != parity_for(run[0]) {
                self.set_parity(parity_for(run[0]))?;
            }
            self.port.write_all(run)?;
            let on_the_wire =
                Duration::from_secs((FRAME_BITS * run.len() as u32).into()) / self.settings.baud;
            self.drained_at = self.drained_at.max(Instant::now() + ADAPTER_DELAY) + on_the_wire;
        }
        Ok(())
    }

    /// Stops early if the device does.
    fn receive(&mut self, data: &mut Vec<u8>) -> io::Result<()> {
        let mut filled = 0;
        while filled < data.len() {
            match self.port.read(&mut data[filled..]) {
                Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(moved) => filled += moved,
                Err(error) if error.kind() == ErrorKind::TimedOut => data.truncate(filled),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        // An answer shows that the command has left.
        if filled > 0 {
            self.drained_at = Instant::now();
        }
        Ok(())
    }

    fn transact(&mut self, Message { head, is_read, data, .. }: &mut Message) -> io::Result<()> {
        // Between two of our messages, another process may have left the other parity.
        self.termios = self.port.get_configuration()?;
        if *is_read {
            self.port.discard_input_buffer()?;
        }
        self.send(self.settings.command_bit, &[*head])?;
        if *is_read { self.receive(data) } else { self.send(!self.settings.command_bit, data) }
    }
}

impl Link for SerialLink {
    link_methods_of_node!();
}

impl MessagePort for SerialLink {
    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        self.transact(message).context("the serial port failed").map_err(|error| self.node.unless_gone(error))
    }

    fn exchange_combined(&mut self, _: &mut [Message]) -> Result<()> {
        Err(LinkFault::CannotCombine.into())
    }

    fn lock_capture(&mut self) -> Result<()> {
        self.node.locks.lock_capture()
    }
}

impl Drop for SerialLink {
    /// The next program may change the parity at once.
    fn drop(&mut self) {
        std::thread::sleep(self.drained_at.saturating_duration_since(Instant::now()));
    }
}
