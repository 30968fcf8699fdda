//! A link to the board in this process. Its time is virtual, and each byte takes as long as on the wire.

use std::time::Duration;

use anyhow::Result;

use super::{HostInterface, Spca554aBoard};
use crate::error::Status;
use crate::link::{
    I2cAdapter, Identity, Link, LinkFault, LinkKind, LinkSettings, Message, MessageLimits, MessagePort, Port,
};
use crate::sim::bare_bus::{BYTE_TIME, SMBUS_LONGEST};

/// What Linux's i2c-dev and spidev allow.
const I2C_LONGEST: MessageLimits = MessageLimits { read: 8192, write: 8192 };
const SPI_LONGEST: MessageLimits = MessageLimits { read: 4095, write: 4095 };
/// A start bit, nine of data, and a stop bit.
const FRAME_BITS: u32 = 11;

/// The `Link` behind `sim:spca554a` on I2C, SPI or a serial line.
pub struct WiredLink {
    identity: Identity,
    settings: LinkSettings,
    board: Spca554aBoard,
    now: Duration,
}

impl WiredLink {
    pub fn new(name: String, board: Spca554aBoard, settings: LinkSettings) -> Self {
        let (link, longest) = match board.options.wiring {
            HostInterface::Spi => (LinkKind::Spi, SPI_LONGEST),
            HostInterface::Serial => (LinkKind::Serial, MessageLimits::default()),
            HostInterface::Smbus => (LinkKind::I2c, SMBUS_LONGEST),
            _ => (LinkKind::I2c, I2C_LONGEST),
        };
        let is_smbus_only = board.options.wiring == HostInterface::Smbus;
        let adapter = (link == LinkKind::I2c).then_some(I2cAdapter { is_smbus_only, has_quick: true });
        let identity = Identity { name, link, longest, adapter, simulated: true, ..Identity::default() };
        Self { identity, settings, board, now: Duration::ZERO }
    }

    /// A read is answered as its data begins, and a write acts as it ends.
    fn clocked<T>(
        &mut self,
        byte_time: Duration,
        message: &mut Message,
        act: impl FnOnce(&mut Spca554aBoard, &mut Message) -> T,
    ) -> T {
        let data_time = byte_time * message.data.len() as u32;
        let after = if message.is_read { data_time } else { Duration::ZERO };
        self.sleep(byte_time + data_time - after);
        let outcome = act(&mut self.board, message);
        self.sleep(after);
        outcome
    }

    fn i2c(&mut self, message: &mut Message) -> Result<()> {
        for part in message.preface().iter_mut().chain([message]) {
            self.clocked(BYTE_TIME, part, Spca554aBoard::i2c)?;
        }
        Ok(())
    }

    fn spi(&mut self, message: &mut Message) {
        let spi = self.settings.spi;
        self.clocked(
            bit_times(u8::BITS, spi.hertz),
            message,
            |board, Message { head, is_read, data, .. }| {
                if *is_read {
                    data.fill(spi.filler);
                }
                let mut bytes = [&[*head], &data[..]].concat();
                board.spi(spi.mode, &mut bytes);
                if *is_read {
                    data.copy_from_slice(&bytes[1..]);
                }
            },
        );
    }

    fn serial(&mut self, Message { head, is_read, data, .. }: &mut Message) {
        let serial = self.settings.serial;
        let frame_time = frame_time(serial.baud);
        let mut send = |ninth_bit, byte| {
            self.sleep(frame_time);
            self.board.serial(serial.baud, ninth_bit, byte)
        };
        let reply = send(serial.command_bit, *head);
        if !*is_read {
            for &byte in data.iter() {
                send(!serial.command_bit, byte);
            }
            return;
        }
        let wanted = data.len();
        *data = reply.into_iter().take(wanted).collect();
        self.sleep(frame_time * data.len() as u32);
        if data.len() < wanted {
            self.sleep(serial.timeout);
        }
    }
}

pub fn frame_time(baud: u32) -> Duration {
    bit_times(FRAME_BITS, baud)
}

fn bit_times(bits: u32, per_second: u32) -> Duration {
    Duration::from_secs(bits.into()) / per_second.max(1)
}

impl Link for WiredLink {
    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn now(&self) -> Duration {
        self.now
    }

    fn sleep(&mut self, time: Duration) {
        self.now = self.now.saturating_add(time);
        self.board.chip.run_until(self.now);
    }

    fn close(&mut self) -> Result<()> {
        self.board.close()
    }

    fn lock(&mut self) -> Result<()> {
        Ok(())
    }

    fn unlock(&mut self) {}

    fn port(&mut self) -> Port<'_> {
        Port::Message(self)
    }
}

impl MessagePort for WiredLink {
    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        let MessageLimits { read, write } = self.identity.longest;
        let longest = if message.is_read { read } else { write };
        if message.data.len() > longest {
            return Err(
                Status::Device.error(format!("the adapter cannot carry {message}; its limit is {longest}"))
            );
        }
        match self.identity.link {
            LinkKind::Spi => self.spi(message),
            LinkKind::Serial => self.serial(message),
            _ => self.i2c(message)?,
        }
        Ok(())
    }

    fn exchange_combined(&mut self, _: &mut [Message]) -> Result<()> {
        Err(LinkFault::CannotCombine.into())
    }

    fn lock_capture(&mut self) -> Result<()> {
        Ok(())
    }
}
