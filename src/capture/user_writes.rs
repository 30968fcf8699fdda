//! Applies `--from` and `--set` to a camera that has been set up, so that they hold while it streams.

use std::sync::Arc;

use anyhow::Result;

use super::CapturePlan;
use crate::bus::Registers;
use crate::camera::Camera;
use crate::link::v4l2::ControlInfo;
use crate::notation::Hex;
use crate::profile::{Attribute, Direction, Register, Side, Target};
use crate::registers::{self, Applied, PokeOptions, RegisterOp, StartPart};
use crate::steps::Written;
use crate::tables::RegisterFile;

/// The file of `--from`.
pub struct UserFile {
    pub source: RegisterFile,
    /// The chip that its bare addresses are on.
    pub home: Side,
}

const OPTIONS: PokeOptions =
    PokeOptions { dry_run: false, no_verify: false, persist: false, stop_loops: true };

/// Refuses what is wrong whichever sensor is fitted. Sends nothing.
pub fn check_offline(camera: &Camera, plan: &CapturePlan) -> Result<()> {
    registers::check_names(camera, &plan.set, camera.home())?;
    let Some(UserFile { source, home }) = &plan.from else { return Ok(()) };
    registers::check_names_in(camera, source, *home)?;
    match source {
        RegisterFile::Table(table) if !table.is_a_dump => {
            camera.check_fits_a_sensor(|board| table.check(board, *home))
        }
        _ => Ok(()),
    }
}

/// Refuses what is wrong for the sensor that has been found.
pub(super) fn check(camera: &mut Camera, plan: &CapturePlan) -> Result<()> {
    if let Some(UserFile { source, home }) = &plan.from {
        registers::check_file(camera, source, *home, OPTIONS)?;
    }
    registers::check_operations(camera, &plan.set, camera.home(), PokeOptions::default())
}

/// Makes those of the user's writes that belong on one side of the start of a V4L2 driver's stream.
pub(super) fn apply_part(camera: &mut Camera, plan: &CapturePlan, part: StartPart) -> Result<()> {
    let (early, late): (Vec<_>, Vec<_>) =
        plan.set.iter().cloned().partition(|operation| early_control(camera, operation).is_some());
    if let Some(UserFile { source, home }) = &plan.from {
        // `--set` outranks the file, whose registers may overlap its controls.
        let kept = if part == StartPart::After { present_values(camera, &early)? } else { Vec::new() };
        let mut applied = Applied::default();
        registers::apply_part(camera, source, *home, part, OPTIONS, &mut applied)?;
        if !applied.written.is_empty() {
            registers::poke(camera, &kept, camera.home(), OPTIONS, &mut Vec::new())?;
        }
    }
    let operations = if part == StartPart::Before { early } else { late };
    registers::poke(camera, &operations, camera.home(), OPTIONS, &mut Vec::new())
}

/// The driver's control that `operation` sets before the start. A button is pressed after it.
fn early_control(camera: &Camera, operation: &RegisterOp) -> Option<Arc<Register>> {
    let board = camera.board();
    let place = board.resolve(&operation.reference, camera.home(), Direction::Write).ok()?;
    let needs_no_sensor = board.sets_only_the_driver(&operation.assignment()?);
    board.driver_control_of(&place).filter(|register| needs_no_sensor && !register.is(Attribute::Trigger))
}

/// The writes that give the controls of `operations` their present values again.
fn present_values(camera: &mut Camera, operations: &[RegisterOp]) -> Result<Vec<RegisterOp>> {
    let mut writes = Vec::new();
    for operation in operations {
        if let Some(register) = early_control(camera, operation)
            && register.is_safe_to_read()
            && !camera.bus.query_control(&register)?.has(ControlInfo::INACTIVE)
            && let Some(items) = camera.bus.read(&register)?
        {
            writes.push(register.assignment(&items).parse()?);
        }
    }
    Ok(writes)
}

/// Makes the user's writes, and then runs `start`.
///
/// A chip latches its format when it starts, so they come first. Any that `start` overwrites are then repeated.
pub(super) fn apply_around(
    camera: &mut Camera,
    plan: &CapturePlan,
    start: impl FnOnce(&mut Camera) -> Result<Vec<Written>>,
) -> Result<()> {
    let mut applied = Applied::default();
    if let Some(UserFile { source, home }) = &plan.from {
        registers::apply(camera, source, *home, OPTIONS, &mut applied)?;
    }
    registers::poke(camera, &plan.set, Side::Bridge, OPTIONS, &mut Vec::new())?;
    let by_start = start(camera)?;
    let is_overwritten =
        |own: &Target| by_start.iter().any(|write| write.target.register.overlaps(&own.register));
    // A dump holds the registers that start the video too, as they were while none ran.
    if plan.from.as_ref().is_some_and(|file| !file.source.is_a_dump()) {
        registers::poke(
            camera,
            &settings_of(&applied, is_overwritten)?,
            Side::Bridge,
            OPTIONS,
            &mut Vec::new(),
        )?;
    }
    for operation in &plan.set {
        let Some(assignment) = operation.assignment() else { continue };
        // A field of a trigger register is not a setting, and cannot be written again by itself.
        if let Ok(target) = camera.board().target(&operation.reference, Side::Bridge, Direction::Write)
            && !target.is_whole()
            && target.register.is(Attribute::Trigger)
        {
            continue;
        }
        let own = camera.rehearse(|interpreter| interpreter.assign(Side::Bridge, &assignment))?.written;
        if own.iter().any(|own| is_overwritten(&own.target)) {
            registers::poke(camera, std::slice::from_ref(operation), Side::Bridge, OPTIONS, &mut Vec::new())?;
        }
    }
    Ok(())
}

/// A file's writes to the registers that are `wanted`, without its commands.
fn settings_of(applied: &Applied, wanted: impl Fn(&Target) -> bool) -> Result<Vec<RegisterOp>> {
    let mut operations = Vec::new();
    for (Written { target, items, .. }, origin) in applied.written.iter().zip(&applied.origins) {
        let register = &target.register;
        let resets = items.as_ref().is_some_and(|items| register.is_reset_by(items));
        let assignment = match (origin.masked, items) {
            _ if !wanted(target) || register.is(Attribute::Trigger) || resets => continue,
            (Some(masked), _) => {
                let place = format!("{}.{}", register.space, Hex(register.address, 8));
                format!("{place} = {place} & ~{} | {}", masked.mask, masked.bits)
            }
            (None, Some(items)) => format!("{target} = {}", target.value_in(items)),
            (None, None) => continue,
        };
        operations.push(assignment.parse()?);
    }
    Ok(operations)
}
