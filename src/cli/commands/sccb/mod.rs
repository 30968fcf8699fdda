mod image;

use std::fmt::{self, Display};
use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand};
use serde::Serialize;

use crate::camera::{Camera, ScanGuess, ScannedDevice};
use crate::cli::DeviceCommand;
use crate::cli::args::{I2cTargetArgs, WriteArgs, parse_write};
use crate::cli::printer::Printer;
use crate::cli::report::readings;
use crate::error::{Advise, Status};
use crate::notation::{Reference, parse_address};
use crate::profile::Side;
use crate::registers;
use crate::registers::{PokeOptions, RegisterOp, RegisterPattern};
use crate::session::Session;

/// Scan, read and write the sensor bus (I2C or SCCB), including EEPROMs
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
        bridgecam sccb write --from table.csv --radix hex\n  \
        bridgecam sccb write --sensor 24c64 --from unit.bin --persist")]
    Write {
        /// A register, field or bit range, with the value to write
        #[arg(value_name = "REG=VALUE", required_unless_present = "from", value_parser = parse_write)]
        operations: Vec<RegisterOp>,
        /// Write the EEPROM image of --from FILE.bin at this offset; it may then be shorter than the EEPROM
        #[arg(long, value_name = "ADDRESS", requires = "from", value_parser = parse_address)]
        offset: Option<u32>,
        #[command(flatten)]
        write: WriteArgs,
    },
    /// Read a range of registers, or save an EEPROM image
    #[command(after_help = "Examples:\n  bridgecam sccb dump -d sim:ov511plus 0x00-0x2F\n  \
        bridgecam sccb dump -d sim:mipi --sensor 24c64 -o unit.bin")]
    Dump {
        /// The addresses to read [default: 0x00-0xFF, or all of an EEPROM]
        range: Option<RegisterPattern>,
        /// Save the EEPROM that --sensor names as a .bin image
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
}

impl DeviceCommand for Sccb {
    fn run(self, session: &mut Session, printer: &mut Printer) -> Result<()> {
        let target = self.target.parsed();
        let write = if let SccbAction::Write { write, .. } = &self.action { Some(write) } else { None };
        let image = write.and_then(|write| write.from.as_deref()).filter(|path| image::is_named_as_one(path));
        let names_an_eeprom = session.profiles.sensor()?.is_some_and(|sensor| sensor.eeprom().is_some());
        match (&self.action, image) {
            (SccbAction::Dump { range, output: Some(path) }, _) => {
                return image::dump(path, range.as_ref(), target, session, printer);
            }
            (SccbAction::Write { offset, write, .. }, Some(path)) if names_an_eeprom || offset.is_some() => {
                return image::write(path, *offset, write, target, session, printer);
            }
            (SccbAction::Write { offset: Some(_), .. }, _) => {
                return Err(Status::Usage
                    .error("--offset is for an EEPROM's image")
                    .hint("give --from FILE.bin"));
            }
            _ => {}
        }
        let source = match write.map(|write| write.source(&session.profiles, target)).transpose() {
            // A table may have any name, so the file has been tried as one.
            Err(_) if image.is_some_and(|path| path.is_file()) => {
                return Err(image::needs_a_part("the file is not a register table, so it is treated as"));
            }
            source => source?.flatten(),
        };
        if let SccbAction::Write { operations, write, .. } = &self.action {
            write.claim_output(operations, printer)?;
        }
        session.is_a_dry_run = write.is_some_and(|write| write.dry_run);
        if matches!(self.action, SccbAction::Scan) && target.has_widths() {
            log::warn!("--index-bits and --value-bits have no effect on a scan");
        }
        let prepare = |camera: &mut Camera| {
            target.select(camera);
            match &self.action {
                SccbAction::Scan => Ok(()),
                SccbAction::Dump { range, .. } => {
                    registers::check_patterns(camera, &[range_to_dump(range, camera)], Side::Sensor)
                }
                SccbAction::Read { registers: references } => {
                    registers::check_names(camera, &reads_of(references), Side::Sensor)
                }
                SccbAction::Write { operations, .. } => match &source {
                    Some(source) => registers::check_names_in(camera, source, Side::Sensor),
                    None => registers::check_names(camera, operations, Side::Sensor),
                },
            }
        };
        session.with_prepared_camera(prepare, |camera, ()| {
            camera.transaction(|camera| match &self.action {
                SccbAction::Scan => {
                    let addresses = camera.scan(self.target.address)?;
                    printer.report(&ScanReport { addresses, by_identity: !camera.bus.can_scan() });
                    Ok(())
                }
                SccbAction::Dump { range, .. } => readings::report(printer, false, |readings| {
                    registers::read_matching(camera, &[range_to_dump(range, camera)], Side::Sensor, readings)
                }),
                SccbAction::Read { registers: references } => {
                    let operations = reads_of(references);
                    readings::report(printer, false, |readings| {
                        registers::poke(camera, &operations, Side::Sensor, PokeOptions::default(), readings)
                    })
                }
                SccbAction::Write { operations, write, .. } => {
                    write.poke(camera, source.as_ref(), operations, Side::Sensor, printer)
                }
            })
        })
    }
}

fn range_to_dump(given: &Option<RegisterPattern>, camera: &Camera) -> RegisterPattern {
    let last = camera.named_eeprom().map_or(0xFF, |eeprom| eeprom.geometry.size - 1);
    given.clone().unwrap_or(RegisterPattern::Range { space: None, addresses: 0..=last })
}

fn reads_of(references: &[Reference]) -> Vec<RegisterOp> {
    references.iter().map(|reference| RegisterOp { reference: reference.clone(), value: None }).collect()
}

#[derive(Serialize)]
struct ScanReport {
    addresses: Vec<ScannedDevice>,
    /// The bus cannot tell which addresses answer, so only the expected sensors were looked for.
    by_identity: bool,
}

impl Display for ScanReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.by_identity {
            writeln!(
                f,
                "this bus cannot tell which addresses answer, so sensors were looked for by their identity"
            )?;
        }
        if self.addresses.is_empty() {
            return writeln!(f, "{}", if self.by_identity { "none was found" } else { "no address answers" });
        }
        for ScannedDevice { address, sensor, guess } in &self.addresses {
            write!(f, "{address}  {}", sensor.as_deref().unwrap_or("unknown device"))?;
            if let Some(ScanGuess { candidates, owned }) = guess {
                if !candidates.is_empty() {
                    write!(f, ", perhaps {}", candidates.join(" or "))?;
                }
                if *owned {
                    write!(f, ", owned by a kernel driver")?;
                }
            }
            writeln!(f, "  (8-bit: {:#04X} to write, {:#04X} to read)", address.0 << 1, address.0 << 1 | 1)?;
        }
        Ok(())
    }
}
