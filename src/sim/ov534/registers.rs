//! The OV534's registers, and the stream that they ask for.
//!
//! Nobody knows what most of them mean. So the model asks for the values that drivers leave in them.

use anyhow::Result;

use super::sensor::{InputClock, Ov772xMode, Samples};
use crate::sim::state::Bank;

const VIDEO_INDEX: u8 = 0x1C;
const VIDEO_DATA: u8 = 0x1D;
const LED_DIRECTION: u8 = 0x21;
const LED_LEVEL: u8 = 0x23;
const TABLE_INDEX: u8 = 0x96;
const TABLE_DATA: u8 = 0x97;
const WIDTH: u8 = 0xC0;
const HEIGHT: u8 = 0xC1;
const RUN: u8 = 0xE0;
const SENSOR_CLOCK: u8 = 0xE5;
pub const SCCB_ADDRESS: u8 = 0xF1;
pub const SCCB_REGISTER: u8 = 0xF2;
pub const SCCB_WRITE_DATA: u8 = 0xF3;
pub const SCCB_READ_DATA: u8 = 0xF4;
pub const SCCB_COMMAND: u8 = 0xF5;
pub const SCCB_STATUS: u8 = 0xF6;

// Video registers, behind `VIDEO_INDEX`.
const SAMPLE_FORMAT: usize = 0x00;
const PAYLOAD_WORDS: usize = 0x01;
const FRAME_WORDS: usize = 0x03;
const HEADER_SWITCH: usize = 0x0A;

const LED_BIT: u8 = 0x80;
const HEADERS_ON: [u8; 2] = [0x08, 0x0E];
const STOPPED: u8 = 0x09;

#[rustfmt::skip]
const INITIALISED: &[(u8, u8)] = &[
    (0x1F, 0x81), (0x25, 0x42), (0x31, 0xF9), (0x34, 0x05), (0x76, 0x00), (0x89, 0x00), (0x92, 0x01),
    (0x93, 0x18), (0x94, 0x10), (0x95, 0x10), (0xE2, 0x00), (0xE3, 0x04), (0xE7, 0x2E),
];
/// The other bits of `LED_DIRECTION`.
const INITIALISED_PINS: u8 = 0x70;
const INITIALISED_TABLE: [u8; 9] = [0x20, 0x20, 0x20, 0x0A, 0x3F, 0x4A, 0x20, 0x15, 0x0B];
const FOR_YUYV: &[(u8, u8)] = &[(0x88, 0x00), (0x8D, 0x1C), (0x8E, 0x80), (0xC2, 0x0C), (0xC3, 0x69)];
const FOR_BAYER: &[(u8, u8)] = &[(0x88, 0x08), (0x8D, 0x00), (0x8E, 0x00), (0xC2, 0x01), (0xC3, 0x01)];
/// The power-on value of a register in which a driver must leave 0, so that a missing write shows.
const UNDEFINED: u8 = 0xA5;

/// How the bridge sends each frame.
#[derive(Clone, Copy)]
pub struct StreamFormat {
    pub mode: Ov772xMode,
    /// With the header.
    pub payload_size: usize,
    pub max_frame_size: usize,
    pub has_headers: bool,
}

/// The registers that requests reach, and the two banks that lie behind an index and a data register.
pub struct Ov534Registers {
    direct: [u8; 256],
    video: [u8; 256],
    table: [u8; 256],
}

impl Ov534Registers {
    pub fn power_on() -> Self {
        let mut registers = Self { direct: [0; 256], video: [0; 256], table: [0; 256] };
        for &(address, wanted) in [INITIALISED, FOR_YUYV, FOR_BAYER].into_iter().flatten() {
            if wanted == 0 {
                registers.set(address, UNDEFINED);
            }
        }
        registers.video[SAMPLE_FORMAT] = UNDEFINED;
        registers.set(RUN, STOPPED);
        registers
    }

    pub fn restored(direct: &Bank, video: &Bank, table: &Bank) -> Result<Self> {
        let fresh = Self::power_on();
        Ok(Self {
            direct: direct.over(fresh.direct)?,
            video: video.over(fresh.video)?,
            table: table.over(fresh.table)?,
        })
    }

    /// Of the direct registers, the video registers and the table.
    pub fn changes(&self) -> [Bank; 3] {
        let fresh = Self::power_on();
        [
            Bank::difference(&self.direct, &fresh.direct),
            Bank::difference(&self.video, &fresh.video),
            Bank::difference(&self.table, &fresh.table),
        ]
    }

    pub fn get(&self, address: u8) -> u8 {
        self.direct[usize::from(address)]
    }

    pub fn set(&mut self, address: u8, value: u8) {
        self.direct[usize::from(address)] = value;
    }

    /// A read by the host.
    pub fn read(&self, address: u8) -> u8 {
        match address {
            VIDEO_DATA => self.video[usize::from(self.get(VIDEO_INDEX))],
            TABLE_DATA => self.table[usize::from(self.get(TABLE_INDEX))],
            _ => self.get(address),
        }
    }

    /// A write by the host.
    pub fn write(&mut self, address: u8, value: u8) {
        match address {
            VIDEO_DATA => self.video[self.step_index(VIDEO_INDEX)] = value,
            TABLE_DATA => self.table[self.step_index(TABLE_INDEX)] = value,
            SCCB_READ_DATA | SCCB_STATUS => {}
            _ => self.set(address, value),
        }
    }

    pub fn is_running(&self) -> bool {
        self.get(RUN) == 0
    }

    pub fn is_led_on(&self) -> bool {
        self.get(LED_DIRECTION) & self.get(LED_LEVEL) & LED_BIT != 0
    }

    pub fn sensor_clock(&self) -> Option<InputClock> {
        match self.get(SENSOR_CLOCK) {
            0x02 => Some(InputClock::Fast),
            0x04 => Some(InputClock::Slow),
            _ => None,
        }
    }

    /// `None` if the initialisation is incomplete, or the registers agree on no format.
    pub fn stream_format(&self) -> Option<StreamFormat> {
        let is_initialised = self.hold(INITIALISED)
            && self.get(LED_DIRECTION) & !LED_BIT == INITIALISED_PINS
            && self.table.starts_with(&INITIALISED_TABLE);
        if !is_initialised {
            return None;
        }
        let samples = match self.video[SAMPLE_FORMAT] {
            0x40 if self.hold(FOR_YUYV) => Samples::Yuyv,
            0x00 if self.hold(FOR_BAYER) => Samples::Bayer,
            _ => return None,
        };
        let [width, height] = [WIDTH, HEIGHT].map(|address| 8 * usize::from(self.get(address)));
        Some(StreamFormat {
            mode: Ov772xMode { width, height, samples },
            payload_size: 4 * self.video_number(PAYLOAD_WORDS, 2),
            max_frame_size: 4 * self.video_number(FRAME_WORDS, 3),
            has_headers: self.video[HEADER_SWITCH..].starts_with(&HEADERS_ON),
        })
    }

    fn hold(&self, values: &[(u8, u8)]) -> bool {
        values.iter().all(|&(address, value)| self.get(address) == value)
    }

    /// High byte first.
    fn video_number(&self, first: usize, bytes: usize) -> usize {
        self.video[first..first + bytes].iter().fold(0, |number, &byte| number << 8 | usize::from(byte))
    }

    /// Returns the index as it was.
    fn step_index(&mut self, index_register: u8) -> usize {
        let index = self.get(index_register);
        self.set(index_register, index.wrapping_add(1));
        index.into()
    }
}
