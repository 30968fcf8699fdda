//! The stages that concern the bridge alone.

use anyhow::{Result, bail};

use super::{Cause, StageFailure, StageVerdict};
use crate::bus::Registers;
use crate::camera::Camera;
use crate::error::message;
use crate::link::{Descriptors, LinkKind};
use crate::profile::{Direction, Register, Side};

pub fn access(camera: &Camera) -> StageVerdict {
    let identity = camera.identity();
    let remark = match &identity.driver {
        _ if identity.simulated => ", and is simulated".into(),
        Some(driver) => format!("; the kernel driver {driver} is detached meanwhile"),
        None => String::new(),
    };
    StageVerdict::Passed(format!("{} is open for reading and writing{remark}", identity.name))
}

pub fn descriptors(camera: &Camera) -> Result<StageVerdict> {
    let (identity, bridge) = (camera.identity(), &camera.board().bridge);
    let descriptors = Descriptors(&identity.descriptors);
    let (Some(id), Some(usb)) = (descriptors.id(), &bridge.links.usb) else {
        return Ok(match (&identity.device_id, identity.link) {
            (Some(id), _) => StageVerdict::Passed(format!("its device ID is {id}")),
            (None, LinkKind::Parport) => {
                StageVerdict::Skipped("it gives no device ID, which it need not".into())
            }
            (None, link) => StageVerdict::Skipped(format!("a device on {} has none", link.name())),
        });
    };
    let listed =
        format!("{id} is {}listed in {}", if usb.ids.contains(&id) { "" } else { "not " }, bridge.name);
    let Some(endpoint) = bridge.video.as_ref().and_then(|video| video.endpoint()) else {
        return Ok(StageVerdict::Passed(listed));
    };
    let sizes = descriptors.settings(usb.interface, endpoint).into_iter().map(|setting| setting.packet_size);
    match sizes.max() {
        Some(largest @ 1..) => Ok(StageVerdict::Passed(format!(
            "{listed}; endpoint {endpoint:#04X} has packets of up to {largest} bytes"
        ))),
        _ => {
            bail!(Cause::WrongDescriptors.seen_in(format!(
                "{listed}; interface {} has no video endpoint {endpoint:#04X}",
                usb.interface
            )))
        }
    }
}

/// Leaves the bridge initialised.
pub fn registers(camera: &mut Camera) -> Result<StageVerdict> {
    camera.identify_bridge()?;
    let board = camera.board().clone();
    let scratch = board
        .bridge
        .diagnosis
        .scratch
        .as_ref()
        .map(|name| board.target(name, Side::Bridge, Direction::Write));
    let verdict = match scratch.transpose()?.map(|target| target.register) {
        Some(scratch) => match camera.bus.check_reach(&scratch, Direction::Write) {
            Ok(()) => walk(camera, &scratch)?,
            Err(out_of_reach) => return Ok(StageVerdict::Skipped(message(&out_of_reach))),
        },
        None if board.bridge.spaces.is_empty() => StageVerdict::Skipped("there is no bridge".into()),
        None => StageVerdict::Skipped(format!(
            "{} names no register that is harmless to write",
            board.bridge.name
        )),
    };
    crate::capture::initialise(camera).map(|()| verdict)
}

/// A walking-ones and walking-zeros test of the scratch register, which is restored afterwards.
fn walk(camera: &mut Camera, scratch: &Register) -> Result<StageVerdict> {
    let (mask, own) = (scratch.steady_bits, camera.bus.read_items(scratch)?);
    let bits_of = |mask: u32| (0..u32::BITS).filter(move |bit| mask >> bit & 1 == 1);
    let patterns =
        bits_of(mask).flat_map(|bit| [1 << bit, !(1 << bit)]).map(|pattern| pattern & mask | own[0] & !mask);
    let round_trip = |pattern| {
        camera.bus.write(scratch, Some(&[pattern]))?;
        Ok((pattern, camera.bus.read_items(scratch)?[0]))
    };
    let trips: Result<Vec<_>> = patterns.map(round_trip).collect();
    let restored = camera.bus.write(scratch, Some(&own));
    let trips = trips?;
    restored?;

    let wrong = trips.iter().fold(0, |wrong, (wrote, read)| wrong | (wrote ^ read) & mask);
    let Some(&(wrote, read)) = trips.iter().find(|(wrote, read)| (wrote ^ read) & mask != 0) else {
        return Ok(StageVerdict::Passed(format!(
            "each of the {} bits of {scratch} follows what is written; it is restored",
            mask.count_ones()
        )));
    };
    let always_reads = |level: u32| trips.iter().all(|(_, read)| read & wrong == level);
    let behaviour = if always_reads(0) {
        "always reads 0"
    } else if always_reads(wrong) {
        "always reads 1"
    } else {
        "does not follow what is written"
    };
    let bits: Vec<_> = bits_of(wrong).collect();
    let listed = bits.iter().map(u32::to_string).collect::<Vec<_>>().join(", ");
    let (wrote, read) = (scratch.show(&[wrote]), scratch.show(&[read]));
    let evidence = format!("bit {listed} of {scratch} {behaviour}: {wrote} came back as {read}");
    bail!(StageFailure { bits, ..Cause::RegisterBits.seen_in(evidence) })
}
