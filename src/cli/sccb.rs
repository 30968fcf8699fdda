use std::fmt::{self, Display};

use anyhow::Result;
use clap::{Args, Subcommand};
use serde::Serialize;

use super::options::{WriteOptions, write_order};
use super::{Console, DeviceCommand, Invocation, readings};
use crate::camera::{Camera, Fitted, Order, Pattern, PokeOptions, SensorChoice};
use crate::notation::Reference;
use crate::profile::{BusAddress, I2c, Profile, Side};

/// Scan, read and write the sensor bus
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam sccb scan -d sim:ov511plus
  bridgecam sccb read -d sim:ov511plus MAKER COMA 0x60
  bridgecam sccb write -d sim:ov511plus COMA.MIRROR=1
  bridgecam sccb dump -d sim:ov511plus --address 0x21 0x00-0x2F")]
pub struct Sccb {
    #[command(subcommand)]
    action: Action,
    /// Reach the device at this 7-bit address, known or not [default: the sensor]
    #[arg(long, global = true)]
    address: Option<BusAddress>,
    /// The bits in that device's register numbers: 8 or 16 [default: 8]
    #[arg(long, global = true, value_name = "BITS", requires = "address", value_parser = eight_or_sixteen)]
    index_bits: Option<u32>,
    /// The bits in that device's registers: 8 or 16 [default: 8]
    #[arg(long, global = true, value_name = "BITS", requires = "address", value_parser = eight_or_sixteen)]
    value_bits: Option<u32>,
}

#[derive(Subcommand)]
enum Action {
    /// List the addresses that answer; no data is written to them
    #[command(after_help = "Example:\n  bridgecam sccb scan -d sim:ov511plus")]
    Scan,
    /// Read registers
    #[command(after_help = "Example:\n  bridgecam sccb read -d sim:ov511plus MAKER COMA.MIRROR 0x60")]
    Read {
        /// A register, field or bit range
        #[arg(value_name = "REG", required = true)]
        registers: Vec<Reference>,
    },
    /// Write registers and verify them
    #[command(after_help = "Example:\n  bridgecam sccb write -d sim:ov511plus COMA.MIRROR=1 0x06=0x70")]
    Write {
        /// A register, field or bit range, with the value to write
        #[arg(value_name = "REG=VALUE", required_unless_present = "from", value_parser = write_order)]
        orders: Vec<Order>,
        #[command(flatten)]
        write: WriteOptions,
    },
    /// Read a range of addresses
    #[command(after_help = "Example:\n  bridgecam sccb dump -d sim:ov511plus 0x00-0x2F")]
    Dump {
        /// The addresses to read
        #[arg(default_value = "0x00-0xFF")]
        range: Pattern,
    },
}

fn eight_or_sixteen(text: &str) -> Result<u32, &'static str> {
    text.parse().ok().filter(|bits| [8, 16].contains(bits)).ok_or("it is 8 or 16")
}

impl DeviceCommand for Sccb {
    fn run(self, invocation: &mut Invocation, console: &mut Console) -> Result<()> {
        let script =
            if let Action::Write { write, .. } = &self.action { write.script(invocation)? } else { None };
        invocation.with_camera(|camera| {
            self.aim(camera);
            camera.in_turn(|camera| match &self.action {
                Action::Scan => scan(camera, self.address).map(|found| console.report(&found)),
                Action::Dump { range } => readings::report(console, false, |readings| {
                    camera.dump(std::slice::from_ref(range), Side::Sensor, readings)
                }),
                Action::Read { registers } => {
                    let orders: Vec<_> = registers
                        .iter()
                        .map(|reference| Order { reference: reference.clone(), value: None })
                        .collect();
                    readings::report(console, false, |readings| {
                        camera.poke(&orders, Side::Sensor, PokeOptions::default(), readings)
                    })
                }
                Action::Write { orders, write } => {
                    readings::report(console, false, |readings| match &script {
                        Some(script) => camera.apply(script, Side::Sensor, write.for_poke(), readings),
                        None => camera.poke(orders, Side::Sensor, write.for_poke(), readings),
                    })
                }
            })
        })
    }
}

impl Sccb {
    /// Makes the device at `--address` the sensor.
    fn aim(&self, camera: &mut Camera) {
        let Some(address) = self.address else { return };
        camera.choice = match (&camera.choice, self.index_bits.unwrap_or(8), self.value_bits.unwrap_or(8)) {
            (SensorChoice::Given(profile), 8, 8) => SensorChoice::Given(profile.moved_to(address).into()),
            (SensorChoice::Detect, 8, 8) => SensorChoice::At(address),
            (_, index_bits, value_bits) => {
                SensorChoice::Given(Profile::anonymous(I2c { address, index_bits }, value_bits).into())
            }
        };
    }
}

#[derive(Serialize)]
struct Scan {
    addresses: Vec<Answer>,
}

#[derive(Serialize)]
struct Answer {
    address: BusAddress,
    sensor: Option<String>,
}

fn scan(camera: &mut Camera, only: Option<BusAddress>) -> Result<Scan> {
    // I2C reserves the addresses outside this range.
    let addresses = only.map_or(0x08..=0x77, |only| only.0..=only.0);
    camera.wake()?;
    let mut found = Vec::new();
    for address in addresses.map(BusAddress) {
        if camera.bus.answers(address)? {
            let sensor = if let Fitted::Known { profile, .. } = camera.recognise_at(address)? {
                Some(profile.name.clone())
            } else {
                None
            };
            found.push(Answer { address, sensor });
        }
    }
    Ok(Scan { addresses: found })
}

impl Display for Scan {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.addresses.is_empty() {
            return writeln!(f, "no address answers");
        }
        self.addresses.iter().try_for_each(|Answer { address, sensor }| {
            let sensor = sensor.as_deref().unwrap_or("unknown device");
            writeln!(
                f,
                "{address}  {sensor}  (8-bit: {:#04X} to write, {:#04X} to read)",
                address.0 << 1,
                address.0 << 1 | 1
            )
        })
    }
}
