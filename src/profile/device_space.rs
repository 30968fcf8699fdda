//! The spaces that name a device on the sensor bus by its address, such as `i2c@0x50`. Every board has them.
//!
//! The name says all that an access needs, so a printed assignment reaches the same device when it is pasted back.

use std::sync::LazyLock;

use super::{BusAddress, I2c, Space};
use crate::notation::{DEVICE_PREFIX, Map, Name};

static SPACES: LazyLock<Map<Space>> = LazyLock::new(|| {
    let mut spaces = Map::new();
    for address in (0..0x80).map(BusAddress) {
        for (index_bits, value_bits) in [(8, 8), (8, 16), (16, 8), (16, 16)] {
            let space = Space::of_device(I2c { index_bits, ..I2c::at(address) }, value_bits);
            spaces.insert(space.name.clone(), space);
        }
    }
    spaces
});

impl Space {
    /// The space of a device that no profile describes.
    pub fn of_device(i2c: I2c, value_bits: u32) -> Self {
        let index = if i2c.index_bits == 16 { "_index16" } else { "" };
        let value = if value_bits == 16 { "_value16" } else { "" };
        let name = format!("{DEVICE_PREFIX}{}{index}{value}", i2c.address);
        Self::on_a_sensor_bus(name.as_str().into(), i2c, value_bits)
    }

    pub(super) fn of_device_named(name: &Name) -> Option<&'static Self> {
        if name.is_a_device() { SPACES.get(name) } else { None }
    }
}
