//! Performs an access as messages: a command byte and data, or an I2C index and data.

use anyhow::{Result, bail};

use super::Bus;
use super::pins::PinDriver;
use super::route::{Carrier, Route};
use crate::error::Status;
use crate::host::progress;
use crate::link::{LinkFault, LinkKind, Message, MessageStart};
use crate::profile::{Attribute, BusAddress, BusMaster, Direction, Register, Slots};

/// The big-endian bytes of a number, as I2C devices take them.
pub(super) fn high_first(number: u32, bits: u32) -> Vec<u8> {
    number.to_be_bytes()[(4 - bits / 8) as usize..].to_vec()
}

pub fn number(high_first: &[u8]) -> u32 {
    high_first.iter().fold(0, |number, &byte| number << 8 | u32::from(byte))
}

/// How a transfer through a port ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PortTransferEnd {
    Whole,
    /// The device stopped sending or accepting data.
    Silence,
    Interrupted,
}

impl Bus {
    /// Whether a device acknowledges its address. No data is written to it.
    pub fn answers(&mut self, device: BusAddress) -> Result<bool> {
        // One retry, since most of a scan's addresses are empty.
        self.answers_within(device, 2)
    }

    /// Like `answers`, with up to `attempts` tries. A host's I2C adapter ignores that, and makes its own retries.
    pub fn answers_within(&mut self, device: BusAddress, attempts: u8) -> Result<bool> {
        let master = self.master()?;
        let ask = |bus: &mut Self| match &master {
            BusMaster::Engine(engine) => bus.engine_finds(engine, device, attempts),
            BusMaster::Pins(pins) => PinDriver { bus, pins }.answers(device, attempts),
            BusMaster::Requests(requests) => bus.requests_find(requests, device),
            BusMaster::Link => bus.adapter_finds(device),
        };
        Self::transaction(self, |bus| bus, ask)
    }

    /// Whether a device holds the sensor bus's clock low. False if the bridge does not show the lines.
    pub fn is_clock_held_low(&mut self) -> Result<bool> {
        let BusMaster::Pins(pins) = self.master()? else { return Ok(false) };
        Self::transaction(self, |bus| bus, |bus| PinDriver { bus, pins: &pins }.is_clock_held_low())
    }

    /// Moves `message`'s data to or from one address, and fills in its head.
    pub(super) fn send(
        &mut self,
        carrier: &Carrier,
        register: &Register,
        message: &mut Message,
    ) -> Result<()> {
        let address = register.address;
        let (i2c, pins) = match carrier {
            Carrier::I2c(i2c, pins) => (i2c, pins),
            Carrier::Command(command) => {
                message.head = command.encode(Slots { address, ..Slots::default() }, 8) as u8;
                return self.link.messages()?.exchange(message);
            }
        };
        let index = high_first(address, i2c.index_bits);
        message.head = i2c.address.0;
        let restarts =
            if pins.is_some() { i2c.restart } else { self.adapter_restarts(*i2c, message.data.len()) };
        let mut messages = match (message.is_read, restarts) {
            (false, _) => vec![Message { data: [&index[..], &message.data].concat(), ..message.clone() }],
            (true, true) => vec![Message { start: MessageStart::After(index), ..message.clone() }],
            (true, false) => {
                // Each read of a port continues where the last ended, so it can be split for an adapter's limit.
                let piece =
                    if register.is(Attribute::Port) { self.link.identity().longest.read } else { usize::MAX };
                let reads = message.data.chunks(piece.max(1)).map(|data| Message {
                    is_private: message.is_private,
                    ..Message::read(message.head, data.len())
                });
                std::iter::once(Message::write(message.head, index)).chain(reads).collect()
            }
        };
        match pins {
            Some(pins) => PinDriver { bus: self, pins }.exchange(&mut messages)?,
            None => messages.iter_mut().try_for_each(|message| self.send_on_adapter(message))?,
        }
        if message.is_read {
            message.data = messages
                .into_iter()
                .filter(|message| message.is_read)
                .flat_map(|message| message.data)
                .collect();
        }
        Ok(())
    }

    /// Reads or writes `data` at a port, a chunk at a time. If that ends early, `data` is cut to what was moved.
    pub fn through_port(
        &mut self,
        port: &Register,
        direction: Direction,
        data: &mut Vec<u8>,
    ) -> Result<PortTransferEnd> {
        self.check_reach(port, direction)?;
        let board = self.board.clone();
        let space = board.space(&port.space)?;
        let Route::Messages(carrier) = self.route(&board, space, direction, port.address)? else {
            bail!("{port} is not a data port");
        };
        let (identity, is_read, length) = (self.link.identity(), direction == Direction::Read, data.len());
        let longest = match (&carrier, is_read) {
            (Carrier::I2c(i2c, _), true) if !i2c.restart => usize::MAX,
            (Carrier::I2c(i2c, _), false) => {
                identity.longest.write.saturating_sub(i2c.index_bits as usize / 8)
            }
            (_, true) => identity.longest.read,
            (_, false) => identity.longest.write,
        };
        let chunk = board.bridge.links.chunk(identity.link, direction).min(longest).max(1);
        // Some chips may lose data on a new address cycle in mid-transfer, so none is made.
        let resumes = identity.link == LinkKind::Parport && matches!(carrier, Carrier::Command(_));

        let is_private = is_read && space.at(port.address, direction).is(Attribute::Port);

        let transfer = |bus: &mut Self| {
            bus.select_page(&board, space, port)?;
            bus.journal.describe(|| format!("{direction} {length} bytes at {port}"));
            let bar = progress::of_bytes(length, if is_read { "reading" } else { "writing" });
            let mut moved = 0;
            for piece in data.chunks_mut(chunk) {
                if bus.journal.is_interrupted() {
                    return Ok((moved, PortTransferEnd::Interrupted));
                }
                let start = if resumes && moved > 0 { MessageStart::Resumed } else { MessageStart::Fresh };
                let mut message = Message { is_read, start, is_private, ..Message::write(0, piece.into()) };
                bus.send(&carrier, port, &mut message)?;
                piece[..message.data.len()].copy_from_slice(&message.data);
                moved += message.data.len();
                bar.set_position(moved as u64);
                if message.data.len() < piece.len() {
                    return Ok((moved, PortTransferEnd::Silence));
                }
            }
            Ok((moved, PortTransferEnd::Whole))
        };
        let (moved, ending) = Self::transaction(self, |bus| bus, transfer)?;
        data.truncate(moved);
        Ok(ending)
    }

    /// Like `through_port`, but an early end is an error.
    pub(super) fn all_through_port(
        &mut self,
        port: &Register,
        direction: Direction,
        cells: &[u32],
    ) -> Result<Vec<u32>> {
        let mut data = cells.iter().map(|&cell| cell as u8).collect();
        let ending = self.through_port(port, direction, &mut data)?;
        let so_far = format!("after {} of {} bytes", data.len(), cells.len());
        match ending {
            PortTransferEnd::Whole => Ok(data.into_iter().map(u32::from).collect()),
            PortTransferEnd::Silence => Err(anyhow::Error::new(LinkFault::Timeout).context(so_far)),
            PortTransferEnd::Interrupted => Err(Status::Check.error(format!("interrupted {so_far}"))),
        }
    }
}

/// Turns a missing acknowledge into `false`.
pub(super) fn acknowledged(result: Result<()>) -> Result<bool> {
    match result {
        Err(error) if LinkFault::of(&error) == Some(LinkFault::NoAcknowledge) => Ok(false),
        other => other.map(|()| true),
    }
}
