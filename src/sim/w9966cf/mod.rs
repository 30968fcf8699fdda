//! The Winbond W9966CF, by default wired as in the LifeView FlyCam Supra: 128 KiB of SRAM and an SAA7111A video decoder.
//!
//! The chip works on the address and data cycles of its data sheet (version 1.0, section 7.3.3).
//! [`Peripheral`] puts the modes of IEEE 1284 before it.

mod board;
mod cable;
mod capture;
mod ccd;
mod encoder;
mod fifo;
mod peripheral;
mod pins;
mod port;
mod registers;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::faults::BusFaults;
use super::lines::DataLines;
use super::random::{Random, RandomStream};
use super::scene::Scene;
use super::sensor::{Decoder, FieldChoice, I2cBusModel, I2cPins, PinLevels, Standard};
use super::spec::{SensorKind, SimSpec};
use super::state::{Changes, Stateful};
use fifo::W9966cfFifo;
use registers::*;

pub use board::W9966cfBoard;
pub use cable::Cable;
pub use ccd::GreyCcd;
pub use peripheral::Peripheral;
pub use port::VirtualPort;

const BANKS: [&str; 2] = ["bridge", "sensor"];

/// What the last address cycle chose for the data cycles.
#[derive(Clone, Copy)]
enum Selected {
    Nothing,
    Read(u8),
    Write(u8),
    Picture,
}

/// The bridge, on its board.
pub struct W9966cf {
    board: W9966cfBoard,
    registers: W9966cfRegisters,
    selected: Selected,
    serial_bus: I2cPins,
    bus: I2cBusModel<Decoder>,
    /// If there is one, the decoder is absent.
    ccd: Option<GreyCcd>,
    standard: &'static Standard,
    lines: DataLines,
    dead_bits: u8,
    /// The number of the first field that is being captured, counted from power-on.
    awaited_field: Option<u64>,
    fifo: W9966cfFifo,
    random: Random,
}

impl W9966cf {
    pub fn new(spec: &SimSpec, scene: Arc<Scene>) -> Self {
        let (seed, faults) = (spec.seed, &spec.faults);
        let has_a_ccd = spec.source == SensorKind::GreyCcd;
        let bus_faults = BusFaults { no_sensor: faults.bus.no_sensor || has_a_ccd, ..faults.bus };
        let mut chip = Self {
            board: spec.w9966cf,
            ccd: (has_a_ccd && !faults.bus.no_sensor).then(|| GreyCcd::new(spec, scene.clone())),
            registers: W9966cfRegisters::new(seed),
            selected: Selected::Nothing,
            serial_bus: I2cPins::default(),
            bus: I2cBusModel::new(Decoder::new(spec, scene), bus_faults, spec),
            standard: spec.standard,
            lines: DataLines::new(&faults.lines),
            dead_bits: faults.dead_bits as u8,
            awaited_field: None,
            fifo: W9966cfFifo::new(faults.port, seed),
            random: Random::new(seed, RandomStream::Noise),
        };
        chip.drive_serial_bus();
        chip
    }

    fn address(&mut self, byte: u8) {
        let register = byte & 0x1F;
        self.selected = match byte >> 5 {
            0b100 => Selected::Read(register),
            0b101 => Selected::Picture,
            0b110 => Selected::Write(register),
            _ => Selected::Nothing,
        };
    }

    fn forget_address(&mut self) {
        self.selected = Selected::Nothing;
    }

    fn write(&mut self, now: Duration, value: u8) {
        self.bus.run_until(now);
        let Selected::Write(register) = self.selected else { return };
        self.finish_capture(now);
        let was_capturing = self.registers.has(CAPTURE_ON);
        self.registers.write(register, value);
        match register {
            RESET if self.registers.has(RESET_FIFO) => self.fifo.reset(),
            CAPTURE if !self.registers.has(CAPTURE_ON) => {
                self.awaited_field = None;
                self.fifo.end_frame();
            }
            CAPTURE if !was_capturing => self.awaited_field = Some(self.next_field(now)),
            SERIAL_BUS => self.drive_serial_bus(),
            _ => {}
        }
    }

    /// The byte for the next data cycle. It is used up only by `acknowledge`.
    fn offer(&mut self, now: Duration) -> Option<u8> {
        let selected = self.selected;
        match selected {
            Selected::Read(register) => Some(self.read(register) & !self.dead_bits),
            Selected::Picture if self.lets_video_through() => {
                self.finish_capture(now);
                self.fifo.offer(now)
            }
            _ => None,
        }
    }

    fn read(&self, register: u8) -> u8 {
        let PinLevels { clock, data } = self.serial_bus.levels();
        match register {
            SERIAL_BUS => self.registers.read(register) | u8::from(data) << 3 | u8::from(clock) << 2,
            PIN_DATA => self.board.pins(&self.registers),
            _ => self.registers.read(register),
        }
    }

    fn acknowledge(&mut self) {
        if let Selected::Picture = self.selected {
            self.fifo.acknowledge();
        }
    }

    fn drive_serial_bus(&mut self) {
        let before = self.serial_bus.driven();
        let after =
            PinLevels { clock: self.registers.has(RELEASE_CLOCK), data: self.registers.has(RELEASE_DATA) };
        // If both wires change at once, their order is undefined. So the decoder drops the transfer.
        if before.clock != after.clock && before.data != after.data {
            self.serial_bus.abandon();
        }
        self.serial_bus.drive(after, &mut self.bus);
    }

    fn lets_video_through(&mut self) -> bool {
        self.registers.let_video_through()
            && self.board.has_its_pins_set(&self.registers)
            && self.lines.have_clock()
            && (self.ccd.is_some() || self.bus.video_source().is_some_and(|decoder| decoder.drives_outputs()))
    }

    fn fields_in_a_picture(&self) -> u64 {
        if self.registers.has(INTERLACED) { 2 } else { 1 }
    }

    fn next_field(&self, now: Duration) -> u64 {
        let pictures = if self.registers.has(SKIP_FIELDS) { 2 } else { 1 };
        (self.standard.field_at(now) + 1).next_multiple_of(pictures * self.fields_in_a_picture())
    }

    /// Stores the awaited picture if it has ended. Nothing that shapes it has been written since.
    fn finish_capture(&mut self, now: Duration) {
        let (count, field_time) = (self.fields_in_a_picture(), self.standard.field_time);
        let has_ended = |first: &mut u64| now >= field_time.mul_f64((*first + count) as f64);
        if let Some(first) = self.awaited_field.take_if(has_ended)
            && self.lets_video_through()
        {
            let choice = if count == 1 { FieldChoice::Alone } else { FieldChoice::OfFrame };
            let plain =
                (0..count).flat_map(|nth| self.take_field(choice(first + nth), nth as usize)).collect();
            if let Some((bytes, end)) = encoder::encode(&self.registers, plain, &mut self.random) {
                self.fifo.begin_frame(self.board.through_sram(&self.registers, bytes, end));
            }
        }
    }

    /// The plain bytes of the `nth` field of a picture.
    fn take_field(&mut self, choice: FieldChoice, nth: usize) -> Vec<u8> {
        let all_rows = self.standard.field_rows();
        let rows = Some(self.lines.rows_sent(all_rows)).filter(|&rows| rows < all_rows);
        let mut source: Box<dyn FnMut(usize, usize) -> u16> = match &mut self.ccd {
            Some(ccd) => Box::new(ccd.field(choice)),
            None => {
                let mut field = self.bus.sensor.field(choice);
                Box::new(move |x, y| field.data_lines(x, y))
            }
        };
        // DIN15-0: here, and only here, the source's data lines reach the bridge.
        capture::field(&self.registers, rows, |x, y| self.lines.carry_word((x, 2 * y + nth), source(x, y)))
    }
}

impl Stateful for W9966cf {
    fn save(&mut self) -> Changes {
        Changes::new(BANKS, [self.registers.save(), self.bus.sensor.changes()])
    }

    fn restore(&mut self, changes: &Changes) -> Result<()> {
        let [bridge, decoder] = changes.banks(BANKS)?;
        self.registers.restore(&bridge)?;
        self.drive_serial_bus();
        self.serial_bus.abandon();
        self.bus.sensor.restore(&decoder.entries()?);
        Ok(())
    }
}
