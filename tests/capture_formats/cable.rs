//! The original's transfers as a hardware sniffer would see them (USB 2.0, chapter 8), on a bus where
//! the device often is not ready and handshakes get lost.

use super::container::Record;
use super::original::{CONTROL, Half, ISOCHRONOUS, ends_a_frame, halves};

const OUT: u8 = 0b0001;
const IN: u8 = 0b1001;
const SOF: u8 = 0b0101;
const SETUP: u8 = 0b1101;
const DATA: [u8; 2] = [0b0011, 0b1011];
const ACK: u8 = 0b0010;
const NAK: u8 = 0b1010;
const STALL: u8 = 0b1110;

const ROOT_HUB: u8 = 1;
const CONTROL_PACKET_SIZE: usize = 8;

pub fn packets() -> Vec<Record> {
    let mut cable = Cable::default();
    for half in halves().iter().filter(|half| half.is_completion && half.address != ROOT_HUB) {
        cable.microseconds = cable.microseconds.max(half.microseconds);
        match half.kind {
            CONTROL => cable.control(half),
            ISOCHRONOUS => half.packets.iter().flatten().for_each(|packet| cable.isochronous(half, packet)),
            _ => {}
        }
    }
    cable.records
}

#[derive(Default)]
struct Cable {
    records: Vec<Record>,
    microseconds: u64,
    frame_number: u16,
}

impl Cable {
    fn control(&mut self, half: &Half) {
        self.transaction(half, SETUP, Some((DATA[0], half.setup)), Some(ACK));
        if half.status != 0 {
            return self.transaction(half, IN, None, Some(STALL));
        }
        let (token, data) = if half.is_in() { (IN, half.data) } else { (OUT, half.sent) };
        for (number, payload) in (1..).zip(data.chunks(CONTROL_PACKET_SIZE)) {
            let data = Some((DATA[number % 2], payload));
            self.transaction(half, token, data.filter(|_| token == OUT), Some(NAK));
            // The sender misses the first handshake.
            self.transaction(half, token, data, Some(ACK));
            self.transaction(half, token, data, Some(ACK));
        }
        let (token, nothing) = (if half.is_in() { OUT } else { IN }, Some((DATA[1], &[][..])));
        self.transaction(half, token, nothing.filter(|_| token == OUT), Some(NAK));
        self.transaction(half, token, nothing, Some(ACK));
    }

    fn isochronous(&mut self, half: &Half, payload: &[u8]) {
        self.frame_number = (self.frame_number + 1) % 2048;
        self.token(SOF, self.frame_number);
        self.transaction(half, IN, Some((DATA[0], payload)), None);
        self.records.last_mut().unwrap().frames_ended = ends_a_frame(payload).into();
        self.microseconds += 997;
    }

    fn transaction(&mut self, half: &Half, token: u8, data: Option<(u8, &[u8])>, handshake: Option<u8>) {
        self.token(token, u16::from(half.endpoint & 0x0F) << 7 | u16::from(half.address));
        if let Some((pid, payload)) = data {
            let bits = payload.iter().flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1 == 1));
            self.packet(pid, &[payload, &crc(bits, 16, 0x8005).to_le_bytes()].concat());
        }
        if let Some(pid) = handshake {
            self.packet(pid, &[]);
        }
    }

    fn token(&mut self, pid: u8, fields: u16) {
        let crc = crc((0..11).map(|bit| fields >> bit & 1 == 1), 5, 0b00101);
        self.packet(pid, &(crc << 11 | fields).to_le_bytes());
    }

    fn packet(&mut self, pid: u8, body: &[u8]) {
        self.microseconds += 1;
        let data = [&[!pid << 4 | pid], body].concat();
        self.records.push(Record { microseconds: self.microseconds, interface: 0, data, frames_ended: 0 });
    }
}

/// The shift register of section 8.3.5. Its result is inverted, and sent highest bit first.
fn crc(bits: impl Iterator<Item = bool>, width: u32, polynomial: u16) -> u16 {
    let shift = |register: u16, bit| {
        let carry = register >> (width - 1) & 1 == 1;
        register << 1 ^ if carry != bit { polynomial } else { 0 }
    };
    (!bits.fold(u16::MAX, shift)).reverse_bits() >> (16 - width)
}
