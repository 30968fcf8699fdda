//! `sccb dump -o FILE.bin` and `sccb write --from FILE.bin`: an EEPROM's bytes as a file.

use std::fmt::{self, Display};
use std::path::Path;

use anyhow::{Error, Result};
use serde::Serialize;

use crate::camera::{Camera, I2cTarget};
use crate::cli::args::{WriteArgs, claim_output, has_extension};
use crate::cli::printer::Printer;
use crate::cli::report::dry_run;
use crate::error::{Advise, Status};
use crate::host::files::{FileKind, is_standard_stream};
use crate::profile::{BusAddress, Eeprom};
use crate::registers::RegisterPattern;
use crate::session::Session;

pub fn is_named_as_one(path: &Path) -> bool {
    has_extension(path, &["bin"])
}

pub fn needs_a_part(what: &str) -> Error {
    Status::Usage
        .error(format!("{what} an EEPROM's image, and no EEPROM is named"))
        .hint("name the part, as in --sensor 24c64; `dump-regs --save` and `poke --from` move other chips' registers")
}

/// The part that `--sensor` names, where `--address` puts it.
fn chosen(session: &Session, target: I2cTarget, what: &str) -> Result<Eeprom> {
    let sensor = target.offline_sensor(session.profiles.sensor()?, None);
    sensor.and_then(|sensor| sensor.eeprom()).ok_or_else(|| needs_a_part(what))
}

fn with_eeprom(
    session: &mut Session,
    target: I2cTarget,
    eeprom: &Eeprom,
    body: impl FnOnce(&mut Camera) -> Result<()>,
) -> Result<()> {
    let prepare = |camera: &mut Camera| {
        target.select(camera);
        camera.bus.check_reach_of_eeprom(eeprom)
    };
    session.with_prepared_camera(prepare, |camera, ()| camera.need_sensor().and_then(|()| body(camera)))
}

pub fn dump(
    path: &Path,
    range: Option<&RegisterPattern>,
    target: I2cTarget,
    session: &mut Session,
    printer: &mut Printer,
) -> Result<()> {
    let eeprom = chosen(session, target, "-o stores")?;
    let offsets = match range {
        None => 0..eeprom.geometry.size,
        Some(RegisterPattern::Range { space: None, addresses }) => {
            *addresses.start()..addresses.end().saturating_add(1)
        }
        Some(other) => {
            return Err(
                Status::Usage.error(format!("`{other}` is not a range of offsets, such as 0x00-0xFF"))
            );
        }
    };
    eeprom.check_holds(&offsets)?;
    claim(path, offsets.len(), printer)?;
    with_eeprom(session, target, &eeprom, |camera| {
        let bytes = camera.with_sensor_bus(|bus| bus.read_eeprom(&eeprom, offsets.clone()))?;
        printer.store(path, &bytes)
    })
}

/// Frames are stored as `.bin` too, and neither has a signature. Only the length tells an earlier image from them.
fn claim(path: &Path, length: usize, printer: &mut Printer) -> Result<()> {
    if !is_named_as_one(path) && !is_standard_stream(path) {
        return Err(Status::Usage
            .error(format!("an EEPROM image is a binary file, so {} must end in .bin", path.display()))
            .hint("`dump-regs --save` stores registers as text"));
    }
    claim_output(path, FileKind::Bytes, printer)?;
    let held = path.metadata().ok().filter(|file| file.is_file() && !is_standard_stream(path));
    match held.map(|file| file.len()) {
        Some(held) if held != 0 && held != length as u64 => Err(Status::Usage
            .error(format!(
                "{} holds {held} bytes of something else, and is not replaced with an image of {length}",
                path.display()
            ))
            .hint("give the output another name, or delete that file first")),
        _ => Ok(()),
    }
}

/// Without an `offset`, the file is all of the part.
pub fn write(
    path: &Path,
    offset: Option<u32>,
    options: &WriteArgs,
    target: I2cTarget,
    session: &mut Session,
    printer: &mut Printer,
) -> Result<()> {
    let eeprom = chosen(session, target, "--from FILE.bin writes")?;
    options.check_suit_an_image()?;
    let bytes = session.profiles.library.inputs.bytes(path)?;
    let (length, size) = (bytes.len(), eeprom.geometry.size);
    if length == 0 || offset.is_none() && length != size as usize {
        return Err(Status::Usage
            .error(format!("{} has {length} bytes, and {eeprom} has {size}", path.display()))
            .hint(
                "check the file and the part's name; --offset writes a shorter image to a part of the memory",
            ));
    }
    let offset = offset.unwrap_or(0);
    eeprom.check_holds(&(offset..offset.saturating_add(length as u32)))?;
    if !options.persist && !options.dry_run {
        return Err(Status::Usage
            .error(format!("a write to {eeprom} is permanent"))
            .hint("save what it holds with `sccb dump -o`, and add --persist"));
    }
    session.is_a_dry_run = options.dry_run;
    with_eeprom(session, target, &eeprom, |camera| {
        let changes = if options.dry_run {
            let changes = camera.with_sensor_bus(|bus| bus.plan_eeprom_write(&eeprom, offset, &bytes))?;
            dry_run::report(camera.dry_run(|offline| offline.bus.change_eeprom(&eeprom, &changes))?, printer);
            changes
        } else {
            camera.with_sensor_bus(|bus| bus.write_eeprom(&eeprom, offset, &bytes))?
        };
        let image = WrittenImage {
            address: eeprom.i2c.address,
            offset,
            length,
            pages_changed: changes.pages_changed,
            pages_unchanged: changes.pages_unchanged,
            written: !options.dry_run,
        };
        printer.report(&ImageReport { image });
        Ok(())
    })
}

#[derive(Serialize)]
struct ImageReport {
    image: WrittenImage,
}

#[derive(Serialize)]
struct WrittenImage {
    address: BusAddress,
    offset: u32,
    length: usize,
    pages_changed: usize,
    pages_unchanged: usize,
    written: bool,
}

impl Display for ImageReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let WrittenImage { address, offset, length, pages_changed, pages_unchanged, written } = self.image;
        let (mark, done) = if written { ("", "written and read back") } else { ("# ", "to write") };
        writeln!(
            f,
            "{mark}{length} bytes at offset {offset:#04X} of {address}; pages {done}: {pages_changed}, unchanged: {pages_unchanged}"
        )
    }
}
