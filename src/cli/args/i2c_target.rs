//! The options that point a register command at any device on the sensor bus.

use clap::Args;

use crate::camera::I2cTarget;
use crate::profile::BusAddress;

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
    pub fn parsed(&self) -> I2cTarget {
        I2cTarget { address: self.address, index_bits: self.index_bits, value_bits: self.value_bits }
    }
}
