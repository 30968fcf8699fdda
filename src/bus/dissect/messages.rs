//! Recognises register accesses in the I2C messages that a bridge makes on its pins.

use std::collections::HashMap;

use super::WidthLookup;
use crate::bus::SensorBusAccess;
use crate::bus::messages::number;
use crate::link::Message;
use crate::profile::{BusAddress, Direction};

/// Turns I2C messages into accesses. It tracks each device's register pointer, by bus address.
#[derive(Default)]
pub struct I2cDissector(HashMap<u8, u32>);

impl I2cDissector {
    pub fn see(
        &mut self,
        message: &Message,
        is_acknowledged: bool,
        widths_of: WidthLookup,
    ) -> Vec<SensorBusAccess> {
        let device = BusAddress(message.head);
        let direction = if message.is_read { Direction::Read } else { Direction::Write };
        // A write to an unknown device is taken for one access, so that repeating it sends the same bytes.
        let (index_bytes, value_bytes) = widths_of(device).unwrap_or(match (direction, message.data.len()) {
            (Direction::Write, 3) => (2, 1),
            (Direction::Write, 4) => (2, 2),
            _ => (1, 1),
        });
        let widths = (index_bytes, value_bytes);

        let access =
            |address, value| SensorBusAccess { direction, device: Some(device), address, value, widths };

        let (address, values) = match (direction, message.data.split_at_checked(index_bytes)) {
            (Direction::Read, _) => (self.0.get(&device.0).copied(), &message.data[..]),
            (Direction::Write, Some((index, values))) => (Some(number(index)), values),
            (Direction::Write, None) => (None, &[][..]),
        };
        if !is_acknowledged {
            return vec![access(address, None)];
        }
        let Some(address) = address else { return Vec::new() };
        self.0.insert(device.0, address);
        (address..)
            .zip(values.chunks_exact(value_bytes))
            .map(|(address, value)| access(Some(address), Some(number(value))))
            .collect()
    }
}
