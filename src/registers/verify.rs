//! Reads registers back after a command's writes, and reports each write with the result.

use std::collections::HashMap;

use anyhow::Result;

use super::{PokeOptions, ReadBack, Reading};
use crate::bus::Registers;
use crate::camera::Camera;
use crate::error::{Advise, Status};
use crate::link::v4l2::ControlInfo;
use crate::steps::Written;

/// Reads back the last write to each register, as far as the profile says that it can be.
pub(super) fn verify(
    camera: &mut Camera,
    written: &[Written],
    options: PokeOptions,
    readings: &mut Vec<Reading>,
) -> Result<()> {
    let place = |write: &Written| (write.target.register.space.clone(), write.target.register.address);
    let last: HashMap<_, _> =
        written.iter().enumerate().map(|(index, write)| (place(write), index)).collect();
    for (index, write @ Written { target, items, .. }) in written.iter().enumerate() {
        let (register, Some(wrote)) = (&target.register, items) else { continue };
        if register.driver.is_some() {
            readings.push(verify_control(camera, write, last[&place(write)] == index, options)?);
            continue;
        }
        let mask = register.steady_bits & target.bits().mask();
        // A later write, reset or sensor access may have changed the register on purpose.
        let is_current = last[&place(write)] == index && camera.bus.cache().get(register) == *items;
        if options.no_verify || mask == 0 || !is_current || !register.is_safe_to_read() {
            readings.push(Reading::Register {
                target: target.clone(),
                items: items.clone(),
                verdict: ReadBack::Unverified,
            });
            continue;
        }
        let read = camera.bus.read_items(register)?;
        if camera.bus.is_dry_run() {
            continue;
        }
        let agrees = read.iter().zip(wrote).all(|(read, wrote)| (read ^ wrote) & mask == 0);
        let verdict = if agrees { ReadBack::Verified } else { ReadBack::Differs };
        readings.push(Reading::Register { target: target.clone(), items: Some(read.clone()), verdict });
        if !agrees {
            let (wrote, read) = (register.show(wrote), register.show(&read));
            return Err(Status::Check.error(format!("{register} reads {read} after {wrote} was written")))
                .hint("the chip may be setting these bits itself; --no-verify skips the read-back");
        }
    }
    Ok(())
}

/// Checks one of a kernel driver's controls again. The bus read it back after its write, but a later write may have
/// changed it: a new blanking clamps the exposure, for example.
fn verify_control(
    camera: &mut Camera,
    Written { target, items, .. }: &Written,
    is_last: bool,
    options: PokeOptions,
) -> Result<Reading> {
    let register = &target.register;
    let is_checked = is_last
        && !options.no_verify
        && register.is_safe_to_read()
        && camera.bus.reads_back(register)
        && !camera.bus.is_dry_run();
    let mut verdict = ReadBack::Unverified;
    if is_checked && let Some(wrote) = items {
        let read = match camera.bus.cache().get(register) {
            Some(read) => read,
            None => camera.bus.read_items(register)?,
        };
        if read == *wrote {
            verdict = ReadBack::Verified;
        } else if !camera.bus.query_control(register)?.has(ControlInfo::VOLATILE) {
            let (wrote, read) = (register.show(wrote), register.show(&read));
            return Err(Status::Check.error(format!("{register} reads {read} after {wrote} was written")))
                .hint("a later write has changed this control, so write it last");
        }
    }
    Ok(Reading::Register { target: target.clone(), items: items.clone(), verdict })
}
