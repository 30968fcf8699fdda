//! For `fault=eeprom`: a writable EEPROM that has the chip's usual I2C address.

use crate::link::Message;

/// An EEPROM of 256 bytes that counts what is written to it.
pub struct Eeprom {
    bytes: [u8; 256],
    pointer: u8,
    pub bytes_written: usize,
}

impl Eeprom {
    /// It holds 5A at 7A, as the chip does, so that one read cannot tell them apart.
    pub fn new() -> Self {
        Self { bytes: std::array::from_fn(|place| place as u8 ^ 0x20), pointer: 0, bytes_written: 0 }
    }

    pub fn exchange(&mut self, Message { is_read, data, .. }: &mut Message) {
        if *is_read {
            data.fill_with(|| *self.next_cell());
        } else if let Some((&pointer, values)) = data.split_first() {
            self.pointer = pointer;
            // Warn at once. Closing the link reports it too, but that error is lost if the command has already failed.
            if self.bytes_written == 0 && !values.is_empty() {
                log::warn!("the simulated EEPROM is being overwritten");
            }
            self.bytes_written += values.len();
            for &value in values {
                *self.next_cell() = value;
            }
        }
    }

    fn next_cell(&mut self) -> &mut u8 {
        let place = usize::from(self.pointer);
        self.pointer = self.pointer.wrapping_add(1);
        &mut self.bytes[place]
    }
}
