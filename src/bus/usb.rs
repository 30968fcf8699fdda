//! Builds the USB control request for a register access, and recognises one.
//!
//! A request carries the values of one or more neighbouring cells, each low byte first. If the template
//! has a place for `$data`, a write's first value travels in the setup packet.

use anyhow::Result;

use crate::error::{Advise, Status};
use crate::link::SetupPacket;
use crate::profile::{Direction, Slots, UsbRequest, regroup};

/// libusb takes no more in one request, on Linux and on Windows.
const MAX_DATA_STAGE: usize = 4096;

/// Masks of the address and data bits that the setup packet carries.
pub fn carried(template: &UsbRequest) -> Slots {
    let mut carried = Slots::default();
    template.request.mark_carried(8, &mut carried);
    template.value.mark_carried(16, &mut carried);
    template.index.mark_carried(16, &mut carried);
    carried
}

fn request_type(template: &UsbRequest, direction: Direction) -> u8 {
    const VENDOR_IN: u8 = 0xC0;
    const VENDOR_OUT: u8 = 0x40;
    template.request_type.unwrap_or(if direction == Direction::Read { VENDOR_IN } else { VENDOR_OUT })
}

fn has_data_in_setup(template: &UsbRequest, direction: Direction) -> bool {
    direction == Direction::Write
        && (template.request.carries_data(8)
            || template.value.carries_data(16)
            || template.index.carries_data(16))
}

/// The setup packet and the data stage for `cells` of `width` bits. For a read, only the length of `cells` counts.
pub fn build(
    template: &UsbRequest,
    direction: Direction,
    address: u32,
    cells: &[u32],
    width: u32,
) -> Result<(SetupPacket, Vec<u8>)> {
    let (data, rest) = match cells {
        [first, rest @ ..] if has_data_in_setup(template, direction) => (*first, rest),
        _ => (0, cells),
    };
    let (slots, stage) = (Slots { address, data, device: 0 }, regroup(rest, width, 8));
    let setup = SetupPacket {
        request_type: request_type(template, direction),
        request: template.request.encode(slots, 8) as u8,
        value: template.value.encode(slots, 16) as u16,
        index: template.index.encode(slots, 16) as u16,
        length: stage.len() as u16,
    };
    if stage.len() > MAX_DATA_STAGE {
        return Err(Status::Usage
            .error(format!("a USB request carries {MAX_DATA_STAGE} bytes at most, not {}", stage.len()))
            .hint("describe it as several registers in the profile"));
    }
    if !stage.is_empty() && setup.is_read() != (direction == Direction::Read) {
        return Err(Status::Usage
            .error(format!("a request of type {:#04X} cannot {direction} data", setup.request_type))
            .hint("bit 7 of the profile's `type` is 1 for data from the device, and 0 for data to it"));
    }
    Ok((setup, stage.into_iter().map(|byte| byte as u8).collect()))
}

/// Whether a data stage of so many bytes completes the request.
pub fn is_enough(template: &UsbRequest, setup: SetupPacket, bytes: usize) -> bool {
    let asked = usize::from(setup.length);
    bytes == asked || bytes < asked && template.may_be_short && setup.is_read()
}

/// The inverse of [`build`]: the address and the cells, if the request fits the template.
pub fn recognise(
    template: &UsbRequest,
    direction: Direction,
    setup: SetupPacket,
    stage: &[u8],
    width: u32,
) -> Option<(u32, Vec<u32>)> {
    let mut slots = Slots::default();
    let fits = setup.request_type == request_type(template, direction)
        && template.request.decode(setup.request.into(), 8, &mut slots)
        && template.value.decode(setup.value.into(), 16, &mut slots)
        && template.index.decode(setup.index.into(), 16, &mut slots)
        && is_enough(template, setup, stage.len())
        && (u32::from(setup.length) * 8).is_multiple_of(width);
    if !fits {
        return None;
    }
    let mut stage = stage.to_vec();
    stage.resize(setup.length.into(), 0);
    let mut cells = cells(&stage, width);
    if has_data_in_setup(template, direction) {
        cells.insert(0, slots.data);
    }
    Some((slots.address, cells))
}

pub fn cells(stage: &[u8], width: u32) -> Vec<u32> {
    regroup(&stage.iter().map(|&byte| byte.into()).collect::<Vec<_>>(), 8, width)
}
