//! A register access as a USB control request, in both directions.

use crate::link::Setup;
use crate::profile::{Direction, Slots, UsbRequest, regroup};

/// The bits of an access that the setup packet has a place for.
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

/// The setup packet and the data stage for one address of `width` bits.
pub fn build(template: &UsbRequest, direction: Direction, slots: Slots, width: u32) -> (Setup, Vec<u8>) {
    let data_in_setup = direction == Direction::Write && carried(template).data != 0;
    let data = if data_in_setup { Vec::new() } else { regroup(&[slots.data], width, 8) };
    let setup = Setup {
        request_type: request_type(template, direction),
        request: template.request.encode(slots, 8) as u8,
        value: template.value.encode(slots, 16) as u16,
        index: template.index.encode(slots, 16) as u16,
        length: data.len() as u16,
    };
    (setup, data.into_iter().map(|byte| byte as u8).collect())
}

/// The access that [`build`] would have made this request for, if there is one.
pub fn recognise(
    template: &UsbRequest,
    direction: Direction,
    setup: Setup,
    data: &[u8],
    width: u32,
) -> Option<Slots> {
    let mut slots = Slots::default();
    let fits = setup.request_type == request_type(template, direction)
        && template.request.decode(setup.request.into(), 8, &mut slots)
        && template.value.decode(setup.value.into(), 16, &mut slots)
        && template.index.decode(setup.index.into(), 16, &mut slots);
    if !fits {
        return None;
    }
    if direction == Direction::Write && setup.length == 0 {
        return (carried(template).data != 0).then_some(slots);
    }
    let one_value = u32::from(setup.length) * 8 == width && data.len() == usize::from(setup.length);
    one_value.then(|| Slots { data: little_endian(data), ..slots })
}

pub fn little_endian(data: &[u8]) -> u32 {
    data.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte))
}
