//! The options that point a register command at any device on the sensor bus.

use std::sync::Arc;

use clap::Args;

use crate::camera::{Camera, SensorChoice};
use crate::profile::{BusAddress, I2c, Profile, Side};

#[derive(Args)]
pub struct I2cTargetArgs {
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

impl I2cTargetArgs {
    pub fn has_widths(&self) -> bool {
        self.index_bits.or(self.value_bits).is_some()
    }

    fn widths(&self) -> [u32; 2] {
        [self.index_bits, self.value_bits].map(|bits| bits.unwrap_or(8))
    }

    /// The sensor that the user `named`, moved to `address`, or else a device without names.
    fn device(&self, named: Option<&Profile>, address: BusAddress) -> Arc<Profile> {
        if let Some(profile) = named {
            if !self.has_widths() {
                return profile.moved_to(address).into();
            }
            log::warn!("--index-bits and --value-bits take the place of the profile {}", profile.name);
        }
        let [index_bits, value_bits] = self.widths();
        Profile::anonymous(I2c { index_bits, ..I2c::at(address) }, value_bits).into()
    }

    /// The sensor of a file, where there is no camera to ask. `address` is the one that the file states.
    pub fn without_camera(
        &self,
        named: Option<Arc<Profile>>,
        address: Option<BusAddress>,
    ) -> Option<Arc<Profile>> {
        self.address.or(address).map(|address| self.device(named.as_deref(), address)).or(named)
    }

    /// Makes the device at `--address` the sensor. Gives the side that bare names and addresses are then on.
    pub fn at(&self, camera: &mut Camera) -> Side {
        let Some(address) = self.address else { return camera.home() };
        camera.choice = match &camera.choice {
            SensorChoice::Given(profile) => SensorChoice::Given(self.device(Some(profile), address)),
            SensorChoice::Detect if self.widths() == [8, 8] => SensorChoice::At(address),
            _ => SensorChoice::Given(self.device(None, address)),
        };
        Side::Sensor
    }
}
