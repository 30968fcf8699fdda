//! Silicon Labs' CP2101 and CP2102 serial adapters, as Linux's `cp210x` drives them, with the chip on their wires.
//!
//! A byte gets the parity that is set when its turn on the wire comes. So a host that changes the
//! parity too early sends the wrong ninth bit, as it would with a real adapter.

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::Result;

use super::Spca554aBoard;
use super::link::frame_time;
use super::options::SerialAdapter;
use crate::link::{LinkFault, SetupPacket, UsbId};
use crate::sim::usb::{Adapter, DeviceLayout, EndpointLayout, Extras, Speed, VENDOR_CLASS};

const ID: UsbId = UsbId { vendor: 0x10C4, product: 0xEA60 };
const SEND_BUFFER: usize = 640;
const RECEIVE_BUFFER: usize = 576;

const SET_LINE: u8 = 0x03;
const GET_STATUS: u8 = 0x10;
const SET_BAUD: u8 = 0x1E;
const GET_PART: u8 = 0xFF;
/// Where the status has the number of bytes that wait to be sent.
const UNSENT: std::ops::Range<usize> = 12..16;

// The kinds of parity.
const ODD: u8 = 1;
const EVEN: u8 = 2;
const MARK: u8 = 3;
const SPACE: u8 = 4;

/// The serial adapter, with the bytes that wait in it in each direction.
pub struct Cp210x {
    part: SerialAdapter,
    board: Spca554aBoard,
    baud: u32,
    data_bits: u8,
    parity: u8,
    unsent: VecDeque<u8>,
    /// When the wire is free for the next frame.
    free_at: Duration,
    /// The chip's replies, and when each has arrived.
    received: VecDeque<(Duration, u8)>,
}

impl Cp210x {
    pub fn new(part: SerialAdapter, board: Spca554aBoard) -> Self {
        let (unsent, free_at, received) = Default::default();
        Self { part, board, baud: 115_200, data_bits: 8, parity: 0, unsent, free_at, received }
    }

    /// Sends each frame whose turn has come.
    fn run_until(&mut self, now: Duration) {
        while self.free_at <= now {
            let Some(byte) = self.unsent.pop_front() else {
                self.free_at = now;
                return;
            };
            self.free_at += frame_time(self.baud);
            self.board.chip.run_until(self.free_at);
            let reply =
                self.ninth_bit(byte).and_then(|ninth_bit| self.board.serial(self.baud, ninth_bit, byte));
            if let Some(reply) = reply
                && self.received.len() < RECEIVE_BUFFER
            {
                self.received.push_back((self.free_at + frame_time(self.baud), reply));
            }
        }
    }

    /// `None` if the frame has another length, and so means nothing to the chip.
    fn ninth_bit(&self, byte: u8) -> Option<bool> {
        let has_odd_ones = byte.count_ones() % 2 == 1;
        match (self.data_bits, self.parity, self.part) {
            (8, ODD, _) | (8, MARK, SerialAdapter::IgnoresCmspar) => Some(!has_odd_ones),
            (8, EVEN, _) | (8, SPACE, SerialAdapter::IgnoresCmspar) => Some(has_odd_ones),
            (8, MARK | SPACE, SerialAdapter::Cp2102) => Some(self.parity == MARK),
            _ => None,
        }
    }
}

impl Adapter for Cp210x {
    fn outline(&self) -> DeviceLayout {
        DeviceLayout {
            usb_version: 0x0110,
            speed: Speed::Full,
            id: ID,
            release: 0x0100,
            class: VENDOR_CLASS,
            settings: vec![vec![EndpointLayout::bulk(0x81, 64), EndpointLayout::bulk(0x01, 64)]],
            extras: Extras::default(),
        }
    }

    /// Requests about modem lines and flow control are accepted, and read as zeros.
    fn control(&mut self, now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault> {
        self.run_until(now);
        if setup.is_read() {
            data.fill(0);
        }
        match setup.request {
            SET_LINE => [self.data_bits, self.parity] = [(setup.value >> 8) as u8, setup.value as u8 >> 4],
            SET_BAUD => self.baud = u32::from_le_bytes(data.try_into().map_err(|_| LinkFault::Stall)?),
            GET_PART => data.fill(if self.part == SerialAdapter::Cp2101 { 1 } else { 2 }),
            GET_STATUS => {
                data.get_mut(UNSENT)
                    .ok_or(LinkFault::Stall)?
                    .copy_from_slice(&(self.unsent.len() as u32).to_le_bytes());
            }
            _ => {}
        }
        Ok(data.len())
    }

    fn take(&mut self, now: Duration, _endpoint: u8, data: &[u8]) -> bool {
        self.run_until(now);
        let has_room = self.unsent.is_empty() || self.unsent.len() + data.len() <= SEND_BUFFER;
        if has_room {
            self.unsent.extend(data);
        }
        has_room
    }

    fn give(&mut self, now: Duration, _endpoint: u8, room: usize) -> Option<Vec<u8>> {
        self.run_until(now);
        let arrived = self.received.iter().take(room).take_while(|(at, _)| *at <= now).count();
        (arrived > 0).then(|| self.received.drain(..arrived).map(|(_, byte)| byte).collect())
    }

    fn close(&mut self) -> Result<()> {
        self.board.close()
    }
}
