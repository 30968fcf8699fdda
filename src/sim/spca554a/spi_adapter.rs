//! A made-up USB adapter with the chip on its SPI wires. Linux's driver for it is `tests/judges/lib/spi-adapter.c`.

use std::time::Duration;

use anyhow::Result;

use super::Spca554aBoard;
use crate::link::{LinkFault, SetupPacket, UsbId};
use crate::sim::usb::{Adapter, DeviceLayout, Extras, Speed, VENDOR_CLASS};

const MADE_UP_ID: UsbId = UsbId { vendor: 0, product: 1 };

/// Sends its data under one chip select. wValue is the SPI mode.
const EXCHANGE: (u8, u8) = (0x40, 0);
/// Returns what was received meanwhile.
const FETCH: (u8, u8) = (0xC0, 0);

/// The adapter, with the bytes that it received during the last exchange.
pub struct SpiAdapter {
    board: Spca554aBoard,
    received: Vec<u8>,
}

impl SpiAdapter {
    pub fn new(board: Spca554aBoard) -> Self {
        Self { board, received: Vec::new() }
    }
}

impl Adapter for SpiAdapter {
    fn outline(&self) -> DeviceLayout {
        DeviceLayout {
            usb_version: 0x0110,
            speed: Speed::Full,
            id: MADE_UP_ID,
            release: 0x0100,
            class: VENDOR_CLASS,
            settings: vec![Vec::new()],
            extras: Extras { product_name: Some("made-up SPI adapter"), ..Extras::default() },
        }
    }

    fn control(&mut self, now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault> {
        self.board.chip.run_until(now);
        match (setup.request_type, setup.request) {
            EXCHANGE => {
                self.received = data.to_vec();
                self.board.spi(setup.value as u8, &mut self.received);
            }
            FETCH if data.len() == self.received.len() => data.copy_from_slice(&self.received),
            _ => return Err(LinkFault::Stall),
        }
        Ok(data.len())
    }

    fn close(&mut self) -> Result<()> {
        self.board.close()
    }
}
