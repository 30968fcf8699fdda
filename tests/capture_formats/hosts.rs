//! The original's transfers as each system would record them: `usbmon.rst` for Linux, `USBPcap.h` for
//! Windows, and Wireshark's `packet-usb.c` for macOS.

use super::container::Order::{self, Big, Little};
use super::container::Record;
use super::original::{CONTROL, Half, ISOCHRONOUS, halves};

fn convert<R: IntoIterator<Item = Vec<u8>>>(records_of: impl Fn(&Half) -> R) -> Vec<Record> {
    let records = |half: Half| {
        let (microseconds, frames_ended) = (half.microseconds, half.frames_ended());
        records_of(&half).into_iter().map(move |data| Record {
            microseconds,
            interface: 0,
            data,
            frames_ended,
        })
    };
    halves().into_iter().flat_map(records).collect()
}

/// `header_length` is 48 or 64.
pub fn usbmon(order: Order, header_length: usize) -> Vec<Record> {
    convert(|half| {
        let mut record = half.record.to_vec();
        if order == Big {
            let words_end = record.len() - half.data.len();
            let is_setup = |at: &usize| half.kind != ISOCHRONOUS && (40..48).contains(at);
            let words = (24..words_end).step_by(4).filter(|at| !is_setup(at)).map(|at| at..at + 4);
            [0..8, 12..14, 16..24].into_iter().chain(words).for_each(|field| record[field].reverse());
        }
        record.drain(header_length..64);
        [record]
    })
}

/// As usbmon0 and usbmon1 give them together: a little apart, and in batches.
pub fn on_two_interfaces(records: &[Record]) -> Vec<Record> {
    let copy =
        |record: &Record| Record { interface: 1, microseconds: record.microseconds + 12, ..record.clone() };
    let batches = records.chunks(25).enumerate().flat_map(|(number, batch)| {
        let mut both = [batch.to_vec(), batch.iter().map(copy).collect()];
        both.rotate_left(number % 2);
        both.concat()
    });
    batches.collect()
}

/// Version 1.5 and later.
pub fn usbpcap() -> Vec<Record> {
    convert(|half| {
        [match (half.kind, half.is_completion) {
            (CONTROL, false) => usbpcap_record(half, &[0], &[half.setup, half.sent].concat()),
            (CONTROL, true) => usbpcap_record(half, &[3], half.data),
            (ISOCHRONOUS, _) => usbpcap_isochronous(half),
            _ => usbpcap_record(half, &[], half.data),
        }]
    })
}

/// A record for each stage of a control transfer, and none for the empty half of an interrupt transfer.
pub fn old_usbpcap() -> Vec<Record> {
    convert(|half| match (half.kind, half.is_completion) {
        (CONTROL, false) => vec![usbpcap_record(half, &[0], half.setup)],
        (CONTROL, true) => {
            let data = if half.is_in() { half.data } else { half.sent };
            let data_stage = (!data.is_empty()).then(|| usbpcap_record(half, &[1], data));
            data_stage.into_iter().chain([usbpcap_record(half, &[2], &[])]).collect()
        }
        (ISOCHRONOUS, _) => vec![usbpcap_isochronous(half)],
        (_, true) => vec![usbpcap_record(half, &[], half.data)],
        (_, false) => vec![],
    })
}

fn usbpcap_isochronous(half: &Half) -> Vec<u8> {
    const NOT_ACCESSED: u64 = 0xC002_0000;
    let mut header = Little.pack(&[(0, 4), (half.packets.len() as u64, 4), (0, 4)]);
    let mut data = Vec::new();
    for packet in &half.packets {
        let (payload, status) = packet.map_or((&[][..], NOT_ACCESSED), |payload| (payload, 0));
        header.extend(Little.pack(&[(data.len() as u64, 4), (payload.len() as u64, 4), (status, 4)]));
        data.extend(payload);
    }
    usbpcap_record(half, &header, &data)
}

fn usbpcap_record(half: &Half, more_header: &[u8], data: &[u8]) -> Vec<u8> {
    let function = [0x0A, 0x09, 0x08, 0x09][usize::from(half.kind)];
    let header = Little.pack(&[
        (27 + more_header.len() as u64, 2),
        (half.id, 8),
        (status(half, 0xC000_0004, 0xC001_0000), 4),
        (function, 2),
        (half.is_completion.into(), 1),
        (1, 2),
        (half.address.into(), 2),
        (half.endpoint.into(), 1),
        (half.kind.into(), 1),
        (data.len() as u64, 4),
    ]);
    [&header, more_header, data].concat()
}

pub fn darwin() -> Vec<Record> {
    const ABORTED: u64 = 0xE000_02EB;
    convert(|half| {
        let mut record = Little.pack(&[
            (0x0101, 2),
            (40, 1),
            (half.is_completion.into(), 1),
            (half.length.into(), 4),
            (status(half, 0xE000_5000, ABORTED), 4),
            (half.packets.len() as u64, 4),
            (half.id, 8),
            (0x1410_0000, 4),
            (1, 1),
            (half.address.into(), 1),
            (half.endpoint.into(), 1),
            ([1, 3, 0, 2][usize::from(half.kind)], 1),
            (0, 8),
        ]);
        match (half.kind, half.is_completion) {
            (CONTROL, false) => record.extend(half.setup),
            (ISOCHRONOUS, _) | (_, false) => {}
            (_, true) => record.extend(if half.is_in() { half.data } else { half.sent }),
        }
        for (number, packet) in (0..).zip(&half.packets) {
            let (payload, status) = packet.map_or((&[][..], ABORTED), |payload| (payload, 0));
            record.extend(Little.pack(&[
                (28, 4),
                (payload.len() as u64, 4),
                (status, 4),
                (number, 8),
                (0, 8),
            ]));
            record.extend(payload);
            record.resize(record.len().next_multiple_of(4), 0);
        }
        [record]
    })
}

fn status(half: &Half, stalled: u64, cancelled: u64) -> u64 {
    match half.status {
        0 | -115 => 0,
        -32 => stalled,
        _ => cancelled,
    }
}
