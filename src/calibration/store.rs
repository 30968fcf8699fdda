//! `--persist`: stores a unit's settings, and reads back what was stored.

use std::collections::HashMap;

use anyhow::Result;

use super::eeprom::{StoredImage, write_images};
use super::verdict::{Evidence, reject_failed_check, rejected};
use crate::camera::Camera;
use crate::error::{Advise, Status};
use crate::profile::{Attribute, Direction, Hook, Side};
use crate::steps::Written;

pub fn check_has_store(camera: &Camera) -> Result<()> {
    let bridge = &camera.board().bridge;
    if bridge.hook(Hook::Store).is_some() {
        return Ok(());
    }
    Err(Status::Device
        .error(format!("{} cannot store registers", bridge.name))
        .hint("for an EEPROM, the script needs a `store` step; or leave out --persist, and apply tuned.yaml with `poke --from` after each initialisation"))
}

/// Writes the images to their EEPROMs, and runs any `store` hook. A unit that does not keep them is rejected.
pub fn store(camera: &mut Camera, images: &mut [StoredImage], evidence: &Evidence) -> Result<()> {
    if !images.is_empty() && camera.board().bridge.hook(Hook::Store).is_none() {
        return write_images(camera, images, evidence);
    }
    check_has_store(camera)?;
    check_can_confirm(camera)?;
    write_images(camera, images, evidence)?;
    camera.transaction(|camera| {
        let written = camera.writes_of(|interpreter| interpreter.run(Side::Bridge, Hook::Store));
        read_back(camera, &written.map_err(reject_failed_check)?)
    })
}

/// Refuses a `store` hook whose success nothing would show. Sends nothing.
fn check_can_confirm(camera: &Camera) -> Result<()> {
    let log = camera.rehearse(|interpreter| interpreter.run(Side::Bridge, Hook::Store))?;
    let has_a_check = log.held_checks + log.open_checks + log.failed_checks > 0;
    let readable = readable_writes(&log.written);
    let persistent_readable = readable.iter().filter(|write| write.is_persistent()).count();
    let persistent = log.written.iter().filter(|write| write.is_persistent()).count();
    if has_a_check || (!readable.is_empty() && persistent_readable == persistent) {
        return Ok(());
    }
    Err(Status::Usage
        .error(format!("what `store` of {} writes cannot be read back", camera.board().bridge.name))
        .hint("end that sequence with a `check` that the settings were kept"))
}

/// The bits of a write that should read back as they were written.
fn steady_bits(write: &Written) -> u32 {
    write.target.register.steady_bits & write.target.bits().mask()
}

/// The writes that can be read back, and that no later one has replaced.
fn readable_writes(written: &[Written]) -> Vec<&Written> {
    let mut replaced = HashMap::new();
    let mut readable = Vec::new();
    for write in written.iter().rev() {
        let register = &write.target.register;
        let later = replaced.entry((&register.space, register.address)).or_insert(0);
        let is_readable = register.allows(Direction::Read) && register.bits_with(Attribute::ReadEffect) == 0;
        if is_readable && steady_bits(write) != 0 && steady_bits(write) & *later == 0 {
            readable.push(write);
        }
        *later |= write.target.bits().mask();
    }
    readable.reverse();
    readable
}

/// Rejects the unit unless each register holds what was last written to it.
pub fn read_back(camera: &mut Camera, written: &[Written]) -> Result<()> {
    for write in readable_writes(written) {
        let (register, Some(wrote)) = (&write.target.register, &write.items) else { continue };
        let read = camera.bus.read_items(register)?;
        if read.iter().zip(wrote).any(|(read, wrote)| (read ^ wrote) & steady_bits(write) != 0) {
            let (wrote, read) = (register.show(wrote), register.show(&read));
            return Err(rejected(format!("{register} reads {read} after {wrote} was stored"))
                .hint("check that the memory is fitted, and not write-protected"));
        }
    }
    Ok(())
}
