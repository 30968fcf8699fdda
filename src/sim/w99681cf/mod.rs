//! Winbond's W99681CF (data sheet rev. A1, and what the drivers of the W9967CF and W9968CF do).
//!
//! A wrong set-up never gives a good picture: `docs/reference/models/w99681cf.md` lists what it gives instead.

mod board;
mod dram;
mod fifo;
mod jpeg;
mod memory;
mod registers;
mod scaler;
#[cfg(test)]
mod tests;

use std::time::Duration;

use anyhow::Result;

use super::coded::garble_jpeg;
use super::sensor::{I2cBusModel, I2cPins, PinLevels};
use super::spec::SimSpec;
use super::state::{Changes, Stateful};
use super::usb::{
    CameraDescriptors, CameraLayout, Extras, PACKET_INTERVAL, Speed, Transport, UsbModel, VideoPacket,
};
use crate::link::{LinkFault, SetupPacket, UsbId};
use board::ByteOrder;
pub use board::W99681cfBoard;
use dram::Dram;
use fifo::W99681cfFifo;
use jpeg::Jpeg;
use memory::Buffers;
use registers::*;
use scaler::{ScaledPlane, Scaler};

/// Without an EEPROM.
const OWN_ID: UsbId = UsbId { vendor: 0x1046, product: 0x9967 };
pub const IDS: &[UsbId] = &[OWN_ID, UsbId { vendor: 0x041E, product: 0x4003 }];
const PACKET_SIZES: &[u16] =
    &[0, 1023, 959, 895, 831, 767, 703, 639, 575, 511, 447, 383, 319, 255, 191, 127, 63];

// Vendor requests, as bmRequestType and bRequest.
const WRITE_REGISTERS: (u8, u8) = (0x40, 0);
const READ_REGISTERS: (u8, u8) = (0xC0, 1);

const BANKS: [&str; 2] = ["bridge", "sensor"];

/// The bridge, with its sensor.
pub struct W99681cf {
    id: UsbId,
    registers: W99681cfRegisters,
    dram: Dram,
    /// In which the sensor sends 8-bit video.
    byte_order: ByteOrder,
    pins: I2cPins,
    bus: I2cBusModel,
    /// The sensor's frames since the capture register was written.
    frames_seen: u64,
    /// The memory holds a frame that has not been sent.
    frame_waits: bool,
    garbled: bool,
    fifo: W99681cfFifo,
}

impl W99681cf {
    pub fn new(spec: &SimSpec, bus: I2cBusModel) -> Self {
        let board = spec.w99681cf;
        let (id, mut registers) = (spec.usb_id(), W99681cfRegisters::new(board.straps()));
        registers.switch(HAS_EEPROM, id != OWN_ID);
        let at_rest = bus.levels(PinLevels { clock: registers.any(CLOCK_IN), data: registers.any(DATA_IN) });
        registers.switch(CLOCK_IN, at_rest.clock);
        registers.switch(DATA_IN, at_rest.data);
        Self {
            id,
            registers,
            dram: Dram::new(board.memory_words(), spec.faults.memory),
            byte_order: board.byte_order(),
            pins: I2cPins::default(),
            bus,
            frames_seen: 0,
            frame_waits: false,
            garbled: spec.faults.garbled,
            fifo: W99681cfFifo::new(spec.seed),
        }
    }

    fn write(&mut self, address: u8, value: u16) {
        self.registers.write(address, value);
        match address {
            SYSTEM if !self.registers.any(POWERED) => {
                self.bus.sensor.reset();
                self.drive_pins(self.pins.driven());
            }
            SERIAL_BUS => self.follow_bus_register(),
            WAVEFORM_END if self.registers.any(FAST_BUS) => self.play_waveform(),
            WINDOW_HIGH => self.open_window(),
            WINDOW_DATA if self.registers.any(WINDOW_WRITES) => {
                self.dram.write_next(value, self.registers.memory_works());
            }
            CAPTURE => self.frames_seen = 0,
            _ => {}
        }
        if !self.is_running() {
            self.abandon_frames();
        }
    }

    fn read(&mut self, address: u8) -> u16 {
        if address == WINDOW_DATA && !self.registers.any(WINDOW_WRITES) {
            return self.dram.read_next(self.registers.memory_works());
        }
        self.registers.read(address)
    }

    /// In read mode, the chip fetches the first word at once.
    fn open_window(&mut self) {
        self.dram.seek(self.registers.pair(WINDOW_ADDRESS));
        if !self.registers.any(WINDOW_WRITES) {
            self.dram.read_next(self.registers.memory_works());
        }
    }

    fn follow_bus_register(&mut self) {
        if !self.registers.any(FAST_BUS) {
            self.drive_pins(PinLevels {
                clock: self.registers.any(CLOCK_OUT),
                data: self.registers.any(DATA_OUT),
            });
        }
    }

    /// Each register holds eight slots of two bits, lowest first: data, then clock.
    fn play_waveform(&mut self) {
        for address in WAVEFORM {
            let word = self.registers.get(address);
            for slot in (0..u16::BITS).step_by(2).map(|place| word >> place) {
                self.drive_pins(PinLevels { data: slot & 1 != 0, clock: slot & 2 != 0 });
            }
        }
    }

    fn drive_pins(&mut self, host: PinLevels) {
        self.pins.drive(host, &mut self.bus);
        if !self.registers.any(POWERED) {
            self.pins.abandon();
        }
        let PinLevels { clock, data } = self.pins.levels();
        self.registers.switch(CLOCK_IN, clock);
        self.registers.switch(DATA_IN, data);
    }

    fn is_running(&self) -> bool {
        [POWERED, CAPTURE_ON, TRANSFER_ON].into_iter().all(|bits| self.registers.all(bits))
            && !self.registers.any(HOLD_VIDEO)
            && self.registers.memory_works()
    }

    fn abandon_frames(&mut self) {
        self.fifo.clear();
        self.frame_waits = false;
    }

    /// Lets time pass for the sensor, and tells whether it began a frame.
    fn run_sensor(&mut self, time: Duration) -> bool {
        self.registers.any(POWERED) && self.bus.video_source().is_some_and(|sensor| sensor.run(time, 1))
    }

    fn see_frame(&mut self) {
        let wanted = match (self.registers.any(HOLD_AFTER_ONE), self.registers.any(EVERY_OTHER)) {
            (false, false) => true,
            (false, true) => self.frames_seen.is_multiple_of(2),
            (true, false) => self.frames_seen == 0,
            (true, true) => false,
        };
        self.frames_seen += 1;
        // JPEG is sent from a buffer of its own, which frees the picture's.
        let has_room =
            self.fifo.is_empty() || self.registers.any(DOUBLE_BUFFER) || self.registers.any(PLANAR);
        self.frame_waits |= wanted && has_room;
    }

    /// The data of the sensor's current frame, if everything is set up for it.
    fn capture(&mut self) -> Option<Vec<u8>> {
        let registers = &mut self.registers;
        let scaler = Scaler::of(registers, self.byte_order)?;
        let buffers = Buffers::of(registers, &scaler, self.dram.words)?;
        let sensor = self.bus.video_source()?;
        if registers.any(PLANAR) {
            let mut data = Jpeg::of(registers, &scaler)?.encode(&scaler.capture(sensor)?)?;
            if self.garbled {
                garble_jpeg(&mut data);
            }
            self.dram.carry(registers.pair(JPEG_BUFFERS[0]), &mut data);
            let words = data.len() / 2;
            registers.set_pair(JPEG_WORDS, words);
            buffers.have_room_for_jpeg(registers, words).then_some(data)
        } else if registers.any(ENCODER_ON) {
            None
        } else {
            let mut data = packed(&scaler.capture(sensor)?)?;
            data.resize(2 * registers.pair(TRANSFER_WORDS), 0);
            self.dram.carry(registers.pair(Y_BUFFERS[0]), &mut data);
            Some(data).filter(|data| !data.is_empty())
        }
    }
}

/// Lines of U, Y, V, Y. In 4:2:0 every second line has only Y, which is made up: nobody knows the chip's order.
fn packed([y, u, v]: &[ScaledPlane; 3]) -> Option<Vec<u8>> {
    let lines_per_chroma = y.height.checked_div(u.height).filter(|lines| lines * u.height == y.height)?;
    let mut chroma = u.samples.iter().zip(&v.samples);
    let mut data = Vec::new();
    for (number, line) in y.samples.chunks_exact(y.width).enumerate() {
        if number % lines_per_chroma == 0 {
            data.extend(line.chunks_exact(2).zip(&mut chroma).flat_map(|(y, (&u, &v))| [u, y[0], v, y[1]]));
        } else {
            data.extend(line);
        }
    }
    Some(data)
}

impl UsbModel for W99681cf {
    fn descriptors(&self) -> CameraLayout {
        CameraDescriptors {
            usb_version: 0x0110,
            speed: Speed::Full,
            id: self.id,
            release: 0x0110,
            video_class: 0,
            video_endpoint: 0x81,
            transport: Transport::Isochronous,
            packet_sizes: PACKET_SIZES,
            extras: Extras {
                maker_name: Some("WINBOND"),
                product_name: Some("W99681CF"),
                ..Extras::default()
            },
        }
        .into()
    }

    fn control(&mut self, _now: Duration, setup: SetupPacket, data: &mut [u8]) -> Result<usize, LinkFault> {
        let (words, []) = data.as_chunks_mut::<2>() else { return Err(LinkFault::Stall) };
        let addresses = |count: usize| match usize::from(setup.index) + count {
            end @ ..=COUNT if count > 0 => Ok(setup.index as u8..end as u8),
            _ => Err(LinkFault::Stall),
        };
        match (setup.request_type, setup.request) {
            WRITE_REGISTERS => {
                let values = [setup.value].into_iter().chain(words.iter().copied().map(u16::from_le_bytes));
                for (address, value) in addresses(1 + words.len())?.zip(values) {
                    self.write(address, value);
                }
            }
            READ_REGISTERS if setup.value == 0 => {
                for (address, word) in addresses(words.len())?.zip(words) {
                    *word = self.read(address).to_le_bytes();
                }
            }
            _ => return Err(LinkFault::Stall),
        }
        Ok(data.len())
    }

    fn select_setting(&mut self, _setting: u8) {
        self.abandon_frames();
    }

    fn next_packet(&mut self, max_size: usize) -> VideoPacket {
        let frame_began = self.run_sensor(PACKET_INTERVAL);
        if !self.is_running() || max_size == 0 {
            return Ok(Vec::new());
        }
        if frame_began {
            self.see_frame();
        }
        // Taken before the next frame is loaded, so that an empty packet comes before every frame.
        let packet = self.fifo.next_packet(max_size);
        if self.fifo.is_empty()
            && std::mem::take(&mut self.frame_waits)
            && let Some(data) = self.capture()
        {
            self.fifo.load(data, self.registers.any(PLANAR));
            let second = self.registers.any(DOUBLE_BUFFER) && !self.registers.any(SECOND_BUFFER_ACTIVE);
            self.registers.switch(SECOND_BUFFER_ACTIVE, second);
        }
        Ok(packet)
    }

    fn idle(&mut self, time: Duration) {
        self.run_sensor(time);
    }

    fn frames_sent(&self) -> u64 {
        self.fifo.frames_sent()
    }
}

impl Stateful for W99681cf {
    fn save(&mut self) -> Changes {
        Changes::new(BANKS, [self.registers.changes(), self.bus.sensor.changes()])
    }

    fn restore(&mut self, changes: &Changes) -> Result<()> {
        let [bridge, sensor] = changes.banks(BANKS)?;
        self.registers.restore(&bridge.entries()?);
        self.bus.sensor.restore(&sensor.entries()?);
        self.open_window();
        // Under the fast bus the register does not tell the levels, so they are those of a bus at rest.
        self.drive_pins(PinLevels { clock: true, data: true });
        self.follow_bus_register();
        Ok(())
    }
}
