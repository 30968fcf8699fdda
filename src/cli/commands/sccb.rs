use std::fmt::{self, Display};

use anyhow::Result;
use clap::{Args, Subcommand};
use serde::Serialize;

use crate::camera::{Camera, DetectedSensor};
use crate::cli::DeviceCommand;
use crate::cli::args::{I2cTargetArgs, WriteArgs, write_order};
use crate::cli::console::Console;
use crate::cli::report::readings;
use crate::error::{Advise, Status};
use crate::link::LinkFault;
use crate::notation::Reference;
use crate::profile::{BusAddress, Side};
use crate::registers::{PokeOptions, RegisterOp, RegisterPattern};
use crate::session::Session;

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
    action: SccbAction,
    #[command(flatten)]
    target: I2cTargetArgs,
}

#[derive(Subcommand)]
enum SccbAction {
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
    #[command(after_help = "Examples:\n  bridgecam sccb write -d sim:ov511plus COMA.MIRROR=1 0x06=0x70\n  \
        bridgecam sccb write --from table.csv --radix hex")]
    Write {
        /// A register, field or bit range, with the value to write
        #[arg(value_name = "REG=VALUE", required_unless_present = "from", value_parser = write_order)]
        orders: Vec<RegisterOp>,
        #[command(flatten)]
        write: WriteArgs,
    },
    /// Read a range of addresses
    #[command(after_help = "Example:\n  bridgecam sccb dump -d sim:ov511plus 0x00-0x2F")]
    Dump {
        /// The addresses to read
        #[arg(default_value = "0x00-0xFF")]
        range: RegisterPattern,
    },
}

impl DeviceCommand for Sccb {
    fn run(self, session: &mut Session, console: &mut Console) -> Result<()> {
        let write = if let SccbAction::Write { write, .. } = &self.action { Some(write) } else { None };
        let source = write.map(|write| write.source(&session.profiles)).transpose()?.flatten();
        session.is_a_dry_run = write.is_some_and(|write| write.dry_run);
        if matches!(self.action, SccbAction::Scan) && self.target.has_widths() {
            log::warn!("--index-bits and --value-bits have no effect on a scan");
        }
        session.with_camera(|camera| {
            self.target.at(camera);
            camera.transaction(|camera| match &self.action {
                SccbAction::Scan => scan(camera, self.target.address).map(|found| console.report(&found)),
                SccbAction::Dump { range } => readings::report(console, false, |readings| {
                    camera.dump(std::slice::from_ref(range), Side::Sensor, readings)
                }),
                SccbAction::Read { registers } => {
                    let orders: Vec<_> = registers
                        .iter()
                        .map(|reference| RegisterOp { reference: reference.clone(), value: None })
                        .collect();
                    readings::report(console, false, |readings| {
                        camera.poke(&orders, Side::Sensor, PokeOptions::default(), readings)
                    })
                }
                SccbAction::Write { orders, write } => {
                    write.poke(camera, source.as_ref(), orders, Side::Sensor, console)
                }
            })
        })
    }
}

#[derive(Serialize)]
struct ScanReport {
    addresses: Vec<ScanRow>,
}

#[derive(Serialize)]
struct ScanRow {
    address: BusAddress,
    sensor: Option<String>,
    #[serde(flatten)]
    guess: Option<ScanGuess>,
}

/// On a bare bus, where nothing is identified.
#[derive(Serialize)]
struct ScanGuess {
    /// The profiles that could sit there.
    candidates: Vec<String>,
    /// A kernel driver owns the address, so it was not tried.
    owned: bool,
}

fn scan(camera: &mut Camera, only: Option<BusAddress>) -> Result<ScanReport> {
    // I2C reserves the addresses outside this range.
    let addresses = only.map_or(0x08..=0x77, |only| only.0..=only.0);
    camera.wake()?;
    let mut found = Vec::new();
    for address in addresses.clone().map(BusAddress) {
        let owned = match camera.bus.answers(address) {
            Ok(false) => continue,
            Err(error) if LinkFault::of(&error) == Some(LinkFault::Owned) => true,
            answered => answered.map(|_| false)?,
        };
        let sensor = match camera.recognise_at(address)? {
            DetectedSensor::Known { profile, .. } => Some(profile.name.clone()),
            _ => None,
        };
        let guess = match camera.shares_its_bus() {
            true => Some(ScanGuess { candidates: camera.candidates_at(address)?, owned }),
            false => None,
        };
        found.push(ScanRow { address, sensor, guess });
    }
    if only.is_none() && found.len() == addresses.len() {
        return Err(Status::Device
            .error("every address seems to answer, so the bus's data line is held low")
            .hint("check for a short, the pull-ups, and a device without power"));
    }
    Ok(ScanReport { addresses: found })
}

impl Display for ScanReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.addresses.is_empty() {
            return writeln!(f, "no address answers");
        }
        self.addresses.iter().try_for_each(|ScanRow { address, sensor, guess }| {
            let mut sensor = sensor.clone().unwrap_or_else(|| "unknown device".into());
            if let Some(ScanGuess { candidates, owned }) = guess {
                sensor.extend(
                    (!candidates.is_empty()).then(|| format!(", perhaps {}", candidates.join(" or "))),
                );
                sensor.extend(owned.then_some(", owned by a kernel driver"));
            }
            writeln!(
                f,
                "{address}  {sensor}  (8-bit: {:#04X} to write, {:#04X} to read)",
                address.0 << 1,
                address.0 << 1 | 1
            )
        })
    }
}
