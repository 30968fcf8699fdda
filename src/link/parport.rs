//! A device on a parallel port, by IEEE 1284: negotiation, address and data cycles, and our own time limits.
//!
//! The cycles themselves are a [`ParallelPort`]'s, so a real port and a model run the same code.

use std::time::Duration;

use anyhow::{Result, bail};

use super::{Identity, Link, LinkFault, Message, MessageStart, ParportSettings};
use crate::error::{Advise, Status};
use crate::link::{MessagePort, Port};

/// Far longer than any real device ID. It ends the reading of a device that never stops.
const MAX_DEVICE_ID: usize = 2048;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ieee1284Mode {
    /// The state at rest, which needs no answer.
    Compatible,
    DeviceId,
    Ecp,
    Epp,
}

/// A device's answer to the request for an IEEE 1284 mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Negotiation {
    Accepted,
    Refused,
    Silence,
}

/// A claimed port. Each transfer gives the bytes moved, which are too few if the device pauses for about 40 ms.
pub trait ParallelPort: Send {
    fn negotiate(&mut self, mode: Ieee1284Mode) -> Result<Negotiation>;
    fn write_address(&mut self, address: u8) -> Result<usize>;
    fn write(&mut self, data: &[u8]) -> Result<usize>;
    fn read(&mut self, data: &mut [u8]) -> Result<usize>;
    /// Pulses nInit with nSelectIn low, which returns a device's interface to rest.
    fn reset(&mut self) -> Result<()>;

    fn now(&self) -> Duration;
    fn sleep(&mut self, time: Duration);
    /// The last call, after the port has been put to rest.
    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}

/// The `Link` to a device on a parallel port.
pub struct ParportLink<P: ParallelPort> {
    port: P,
    identity: Identity,
    mode: Ieee1284Mode,
    timeout: Duration,
    /// After a failed handshake the two sides may disagree on the direction of the bus.
    is_synchronised: bool,
}

impl<P: ParallelPort> ParportLink<P> {
    /// Reads the device ID into `identity`, and enters the mode.
    pub fn open(port: P, identity: Identity, settings: ParportSettings) -> Result<Self> {
        let mode = if settings.is_epp { Ieee1284Mode::Epp } else { Ieee1284Mode::Ecp };
        let mut link = Self { port, identity, mode, timeout: settings.timeout, is_synchronised: true };
        link.identity.device_id = link.device_id()?;
        if let Some(id) = link.identity.device_id.as_ref().filter(|id| is_a_printer(id)) {
            return Err(Status::NoDevice
                .error(format!("{} is a printer, so nothing is sent to it: {id}", link.identity.name))
                .hint("check the port's number"));
        }
        link.enter().map(|()| link)
    }

    /// Reads the IEEE 1284 device ID. Many devices have none, and some state a wrong length.
    fn device_id(&mut self) -> Result<Option<String>> {
        if self.port.negotiate(Ieee1284Mode::DeviceId)? != Negotiation::Accepted {
            return Ok(None);
        }
        let (mut id, mut length) = (vec![0; MAX_DEVICE_ID], 0);
        while let moved @ 1.. = self.port.read(&mut id[length..])? {
            length += moved;
            if length == id.len() {
                break;
            }
        }
        self.port.negotiate(Ieee1284Mode::Compatible)?;
        let text = String::from_utf8_lossy(id.get(2..length).unwrap_or_default());
        Ok(Some(text.trim_end_matches('\0').to_owned()).filter(|text| !text.is_empty()))
    }

    fn enter(&mut self) -> Result<()> {
        let (name, mode) = (&self.identity.name, if self.mode == Ieee1284Mode::Epp { "EPP" } else { "ECP" });
        match self.port.negotiate(self.mode)? {
            Negotiation::Accepted => Ok(()),
            Negotiation::Refused => Err(Status::Device
                .error(format!("the device on {name} refuses {mode}"))
                .hint("check that the profile (-p) is this device's")),
            Negotiation::Silence => Err(Status::NoDevice
                .error(format!("nothing on {name} answers an IEEE 1284 negotiation"))
                .hint("check the cable and the camera's power, and that the kernel has CONFIG_PARPORT_1284")),
        }
    }

    fn recover(&mut self) -> Result<()> {
        self.port.negotiate(Ieee1284Mode::Compatible)?;
        self.port.reset()?;
        self.enter()
    }

    /// Returns false, and shortens `data`, if the device falls silent.
    fn read(&mut self, data: &mut Vec<u8>) -> Result<bool> {
        let (mut filled, mut last_byte) = (0, self.port.now());
        while filled < data.len() {
            match self.port.read(&mut data[filled..])? {
                0 if self.port.now() - last_byte >= self.timeout => {
                    data.truncate(filled);
                    return Ok(false);
                }
                // A port may say at once that it has nothing.
                0 => self.port.sleep(Duration::from_millis(1)),
                moved => (filled, last_byte) = (filled + moved, self.port.now()),
            }
        }
        Ok(true)
    }

    fn write(&mut self, mut data: &[u8]) -> Result<()> {
        while !data.is_empty() {
            match self.port.write(data)? {
                0 => bail!(LinkFault::Timeout),
                moved => data = &data[moved..],
            }
        }
        Ok(())
    }
}

fn is_a_printer(id: &str) -> bool {
    id.to_uppercase()
        .split(';')
        .filter_map(|entry| entry.split_once(':'))
        .any(|(key, class)| matches!(key.trim(), "CLS" | "CLASS") && class.trim() == "PRINTER")
}

impl<P: ParallelPort> Link for ParportLink<P> {
    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn now(&self) -> Duration {
        self.port.now()
    }

    fn sleep(&mut self, time: Duration) {
        self.port.sleep(time);
    }

    fn close(&mut self) -> Result<()> {
        self.port.negotiate(Ieee1284Mode::Compatible)?;
        self.port.close()
    }

    fn lock(&mut self) -> Result<()> {
        Ok(())
    }

    fn unlock(&mut self) {}

    fn port(&mut self) -> Port<'_> {
        Port::Message(self)
    }
}

impl<P: ParallelPort> MessagePort for ParportLink<P> {
    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        if !self.is_synchronised {
            self.recover()?;
        }
        // It stays false if any step below fails.
        self.is_synchronised = false;
        if message.start != MessageStart::Resumed && self.port.write_address(message.head)? == 0 {
            bail!(LinkFault::Timeout);
        }
        self.is_synchronised = match message.is_read {
            true => self.read(&mut message.data)?,
            false => self.write(&message.data).map(|()| true)?,
        };
        Ok(())
    }

    fn exchange_combined(&mut self, _: &mut [Message]) -> Result<()> {
        Err(LinkFault::CannotCombine.into())
    }

    /// The claim on the port keeps other processes off already.
    fn lock_capture(&mut self) -> Result<()> {
        Ok(())
    }
}
