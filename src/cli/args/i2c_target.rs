//! The options that point a register command at any device on the sensor bus.

use clap::Args;

use crate::camera::I2cTarget;
use crate::profile::BusAddress;

#[derive(Args)]
pub struct I2cTargetArgs {
    /// Use the device at this 7-bit I2C address, with or without a profile
    #[arg(long, global = true, help_heading = "I2C")]
    pub address: Option<BusAddress>,
    /// Width of its register addresses: 8 or 16 [default: 8]
    #[arg(long, global = true, value_name = "BITS", requires = "address", value_parser = eight_or_sixteen, help_heading = "I2C")]
    index_bits: Option<u32>,
    /// Width of its register values: 8 or 16 [default: 8]
    #[arg(long, global = true, value_name = "BITS", requires = "address", value_parser = eight_or_sixteen, help_heading = "I2C")]
    value_bits: Option<u32>,
}

fn eight_or_sixteen(text: &str) -> Result<u32, &'static str> {
    text.parse().ok().filter(|bits| [8, 16].contains(bits)).ok_or("expected 8 or 16")
}

impl I2cTargetArgs {
    pub fn parsed(&self) -> I2cTarget {
        I2cTarget { address: self.address, index_bits: self.index_bits, value_bits: self.value_bits }
    }
}
