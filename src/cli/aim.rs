//! The options that point a register command at any device on the sensor bus.

use std::sync::Arc;

use clap::Args;

use crate::camera::{Camera, SensorChoice};
use crate::profile::{BusAddress, I2c, Profile, Side};

#[derive(Args)]
pub struct Aim {
    /// Reach the device at this 7-bit address on the sensor bus, known or not
    #[arg(long, global = true)]
    pub address: Option<BusAddress>,
    /// The bits in that device's register numbers: 8 or 16 [default: 8]
    #[arg(long, global = true, value_name = "BITS", requires = "address", value_parser = eight_or_sixteen)]
    index_bits: Option<u32>,
    /// The bits in that device's registers: 8 or 16 [default: 8]
    #[arg(long, global = true, value_name = "BITS", requires = "address", value_parser = eight_or_sixteen)]
    value_bits: Option<u32>,
}

fn eight_or_sixteen(text: &str) -> Result<u32, &'static str> {
    text.parse().ok().filter(|bits| [8, 16].contains(bits)).ok_or("it is 8 or 16")
}

impl Aim {
    /// The sensor of a file, where there is no camera to ask. `address` is the one that the file states.
    pub fn without_camera(
        &self,
        named: Option<Arc<Profile>>,
        address: Option<BusAddress>,
    ) -> Option<Arc<Profile>> {
        let Some(address) = self.address.or(address) else { return named };
        Some(Arc::new(match named {
            Some(profile) if (self.index_bits, self.value_bits) == (None, None) => profile.moved_to(address),
            _ => {
                let i2c = I2c { index_bits: self.index_bits.unwrap_or(8), ..I2c::at(address) };
                Profile::anonymous(i2c, self.value_bits.unwrap_or(8))
            }
        }))
    }

    /// Makes the device at `--address` the sensor. Gives the side that bare names and addresses are then on.
    pub fn at(&self, camera: &mut Camera) -> Side {
        let Some(address) = self.address else { return camera.home() };
        camera.choice = match (&camera.choice, self.index_bits.unwrap_or(8), self.value_bits.unwrap_or(8)) {
            (SensorChoice::Given(profile), 8, 8) => SensorChoice::Given(profile.moved_to(address).into()),
            (SensorChoice::Detect, 8, 8) => SensorChoice::At(address),
            (_, index_bits, value_bits) => SensorChoice::Given(
                Profile::anonymous(I2c { index_bits, ..I2c::at(address) }, value_bits).into(),
            ),
        };
        Side::Sensor
    }
}
