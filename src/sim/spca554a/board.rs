//! The chip as its host wires show it: I2C messages, SPI bytes and nine-bit frames (data sheet 2.1.3 to 2.1.5).

use anyhow::{Result, ensure};

use super::eeprom::Eeprom;
use super::options::USUAL_ADDRESS;
use super::{Options, Spca554a};
use crate::link::{LinkFault, Message};
use crate::sim::sensor::I2cBusModel;
use crate::sim::spec::SimSpec;
use crate::sim::state::StateFile;

const ADDRESS_BITS: u8 = 0x7F;
const SPI_MODE: u8 = 0;
const SPI_READ: u8 = 0x01;
const BAUD: u32 = 9600;
const SERIAL_READ: u8 = 0x80;
/// What is read from a line that nothing drives.
const FLOATING: u8 = 0xFF;

/// The chip on its board, with the state of the wires to the host.
pub struct Spca554aBoard {
    pub chip: Spca554a,
    pub options: Options,
    state: StateFile,
    answers: bool,
    eeprom: Option<Eeprom>,
    /// The register that data goes to or comes from. It never steps.
    selected: u8,
    /// The last serial command was a write.
    takes_data: bool,
}

impl Spca554aBoard {
    pub fn new(spec: &SimSpec, bus: I2cBusModel) -> Result<Self> {
        let mut chip = Spca554a::new(spec, bus);
        let state = StateFile::open(spec, &mut chip)?;
        let (options, answers) = (spec.board, !spec.faults.port.no_answer);
        let eeprom = spec.faults.eeprom.then(Eeprom::new);
        Ok(Self { chip, options, state, answers, eeprom, selected: 0, takes_data: false })
    }

    /// One message, from its start to its stop or repeated start.
    pub fn i2c(&mut self, message: &mut Message) -> Result<(), LinkFault> {
        if let Some(eeprom) = &mut self.eeprom
            && message.head == USUAL_ADDRESS
        {
            eeprom.exchange(message);
        } else if !self.answers || message.head != self.options.address.unwrap_or(USUAL_ADDRESS) {
            return Err(LinkFault::NoAcknowledge);
        } else if message.is_read {
            message.data.fill_with(|| self.clock_out());
        } else if let Some((&address, values)) = message.data.split_first() {
            self.selected = address & ADDRESS_BITS;
            for &value in values {
                self.chip.write(self.selected, value);
            }
        }
        Ok(())
    }

    /// One period of the chip select. The bytes that were sent are replaced by those received.
    pub fn spi(&mut self, mode: u8, bytes: &mut [u8]) {
        if !self.answers {
            bytes.fill(FLOATING);
            return;
        }
        // On the wrong clock edge, each side sees the other's bits one place late.
        let is_late = mode != SPI_MODE;
        if is_late {
            delay_by_one_bit(bytes);
        }
        let Some((command, data)) = bytes.split_first_mut() else { return };
        let command = std::mem::take(command);
        self.selected = command >> 1;
        if command & SPI_READ == 0 {
            for byte in data {
                self.chip.write(self.selected, std::mem::take(byte));
            }
        } else {
            data.fill_with(|| self.clock_out());
        }
        if is_late {
            delay_by_one_bit(bytes);
        }
    }

    /// One frame to the chip, and the data of the frame that it sends back.
    pub fn serial(&mut self, baud: u32, ninth_bit: bool, byte: u8) -> Option<u8> {
        if !self.answers || baud != BAUD {
            return None;
        }
        if ninth_bit {
            (self.selected, self.takes_data) = (byte & ADDRESS_BITS, byte & SERIAL_READ == 0);
            return if self.takes_data { None } else { self.chip.read(self.selected) };
        }
        if self.takes_data {
            self.chip.write(self.selected, byte);
        }
        None
    }

    /// Fails if the EEPROM was written, so that no such mistake goes unseen.
    pub fn close(&mut self) -> Result<()> {
        self.state.save(&mut self.chip)?;
        let count = self.eeprom.as_ref().map_or(0, |eeprom| eeprom.bytes_written);
        ensure!(count == 0, "the simulated EEPROM at {USUAL_ADDRESS:#04X} was overwritten ({count} bytes)");
        Ok(())
    }

    /// A host that supplies the clock cannot miss a byte, so the next one takes the place of a lost one.
    fn clock_out(&mut self) -> u8 {
        loop {
            if let Some(byte) = self.chip.read(self.selected) {
                return byte;
            }
        }
    }
}

fn delay_by_one_bit(bytes: &mut [u8]) {
    let mut carry = 0;
    for byte in bytes {
        (*byte, carry) = (carry | *byte >> 1, *byte << 7);
    }
}
