//! What the events are, where pictures cannot show it; and that no damage makes a reader panic.

use std::io::{self, Cursor, Read};
use std::time::Duration;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::seeded;
use crate::trace::{CaptureReader, Event, EventContent, Input, TransferStatus};

const PCAP: &[u8] = include_bytes!("../../../tests/data/ov511-linux-driver.pcap");
const PCAPNG: &[u8] = include_bytes!("../../../tests/data/ov511-linux-driver.pcapng");
const TEXT: &str = include_str!("../../../tests/data/ov511-linux-driver.usbmon.txt");

// Packets for address 0, endpoints 0 and 1.
const SETUP: &[u8] = &[0x2D, 0x00, 0x10];
const IN_0: &[u8] = &[0x69, 0x00, 0x10];
const IN_1: &[u8] = &[0x69, 0x80, 0xA0];
const GET_DESCRIPTOR: &[u8] = &[0xC3, 0x80, 0x06, 0x00, 0x01, 0x00, 0x00, 0x40, 0x00, 0xDD, 0x94];
const EMPTY_0: &[u8] = &[0xC3, 0x00, 0x00];
const EMPTY_1: &[u8] = &[0x4B, 0x00, 0x00];
const ACK: &[u8] = &[0xD2];
const NAK: &[u8] = &[0x5A];
const STALL: &[u8] = &[0x1E];

fn read_all(mut reader: Box<CaptureReader>) -> (Vec<Event>, Box<CaptureReader>) {
    (std::iter::from_fn(|| reader.next_event().ok()?).collect(), reader)
}

fn read_stream(stream: impl Read + Send + 'static) -> (Vec<Event>, Box<CaptureReader>) {
    let Ok(Input::Capture(reader)) = Input::recognise(Box::new(stream)) else { panic!("not a capture") };
    read_all(reader)
}

fn read(bytes: impl Into<Vec<u8>>) -> (Vec<Event>, Box<CaptureReader>) {
    read_stream(Cursor::new(bytes.into()))
}

fn pcap(link_type: u32, records: &[impl AsRef<[u8]>]) -> Vec<u8> {
    let mut file = [&PCAP[..20], &link_type.to_le_bytes()].concat();
    for (second, record) in (1..).zip(records) {
        let length = record.as_ref().len() as u32;
        file.extend([second, 0, length, length].map(u32::to_le_bytes).as_flattened());
        file.extend(record.as_ref());
    }
    file
}

/// Big-endian, with one interface for each offset of the clock, and these blocks' types and words.
fn pcapng(version: u32, snap_length: u32, offsets: &[u32], blocks: &[(u32, &[u32])]) -> Vec<u8> {
    let block = |kind: u32, body: &[u32]| {
        let length = 4 * body.len() as u32 + 12;
        [&[kind, length], body, &[length]].concat()
    };
    let mut words = block(0x0A0D_0D0A, &[0x1A2B_3C4D, version << 16, u32::MAX, u32::MAX]);
    words.extend(
        offsets.iter().flat_map(|&offset| block(1, &[220 << 16, snap_length, 14 << 16 | 8, 0, offset, 0])),
    );
    words.extend(blocks.iter().flat_map(|&(kind, body)| block(kind, body)));
    words.into_iter().flat_map(u32::to_be_bytes).collect()
}

#[test]
fn pcapng_is_read_by_its_version_its_clock_offsets_and_its_snap_length() {
    let open = |file: Vec<u8>| super::Pcap::new(&file.clone(), Box::new(Cursor::new(file)));
    let blocks: [(u32, &[u32]); 3] =
        [(6, &[0, 0, 1_000_000, 0, 0]), (6, &[1, 0, 1_000_000, 0, 0]), (3, &[100, 0, 0])];
    let (mut pcap, mut records) = (open(pcapng(1, 5, &[0, 60], &blocks)).unwrap(), Vec::new());
    while pcap.read(&mut |record| records.push((record.time.as_secs(), record.data.len()))) {}
    assert_eq!(records, [(1, 0), (61, 0), (0, 5)]);
    assert!(open(pcapng(2, 5, &[0], &[])).is_err_and(|error| error.to_string().contains("version 2")));
}

/// The vendor requests, with their data.
fn registers(events: &[Event]) -> Vec<String> {
    let access = |event: &Event| match &event.content {
        EventContent::Control { setup, data } if setup.request_type & 0x40 != 0 => {
            Some(format!("{setup:?} {data:?}"))
        }
        _ => None,
    };
    events.iter().filter_map(access).collect()
}

#[test]
fn text_has_the_registers_of_the_binary_form_however_it_was_saved() {
    let expected = registers(&read(PCAP).0);
    assert_eq!(expected.len(), 350 + 88);
    let windows = format!("\u{FEFF}{}", TEXT.replace('\n', "\r\n"));
    let utf16 = |order: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(order).collect::<Vec<_>>();
    let pasted = format!("$ sudo cat 1u\n{}", TEXT.trim_end());
    for text in [TEXT.into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), windows.into(), pasted.into()]
    {
        let (events, reader) = read(text);
        assert_eq!((registers(&events), reader.records), (expected.clone(), 1029));
    }
}

#[test]
fn the_older_text_form_is_read_across_a_wrap_of_its_clock() {
    let (events, reader) = read(
        "d5ea89a0 4095999900 S Ci:002:00 s c0 03 0000 0040 0001 1 <\n\
         d5ea89a0 150 C Ci:002:00 0 1 = 5a\n\
         d5ea8000 200 C Zi:002:01 0 961 = 00000000\n\
         d5ea89a0 300 S Co:002:00 s 40 02 0000 0050 0002 2 = 3d",
    );
    assert_eq!((events.len(), events[0].time), (2, Duration::from_micros(250)));
    assert!(
        matches!(&events[0].content, EventContent::Control { setup, data } if setup.index == 0x40 && data == &[0x5A])
    );
    assert!(reader.flaws()[0].contains("cut off"), "{:?}", reader.flaws());
}

#[test]
fn a_sniffer_tells_endpoints_apart_by_their_handshakes() {
    let (events, _) =
        read(pcap(288, &[IN_1, NAK, IN_1, EMPTY_0, ACK, IN_1, EMPTY_0, ACK, IN_1, EMPTY_1, ACK]));
    assert!(matches!(
        events[..],
        [Event { content: EventContent::Bulk(_), .. }, Event { content: EventContent::Bulk(_), .. }]
    ));

    let (events, _) =
        read(pcap(288, &[IN_1, EMPTY_0, IN_1, IN_1, EMPTY_0, SETUP, GET_DESCRIPTOR, ACK, IN_0, STALL]));
    let [Event { content: EventContent::Isochronous(transfer), endpoint: 0x81, .. }, control] = &events[..]
    else {
        panic!("{events:?}");
    };
    assert_eq!((transfer.packets().len(), control.outcome), (3, TransferStatus::Stalled));
}

#[test]
fn a_bulk_write_is_one_event_in_every_version_of_usbpcap() {
    let record = |info, data: &[u8]| {
        [&[27, 0][..], &[0; 14], &[info, 1, 0, 2, 0, 0x04, 3, data.len() as u8, 0, 0, 0], data].concat()
    };
    let (write, done) = (record(0, &[7]), record(1, &[]));
    for records in [&[&write, &write][..], &[&write, &done, &write, &done]] {
        let (events, reader) = read(pcap(249, records));
        assert_eq!((events.len(), reader.flaws()), (2, vec![]));
        assert!(
            events
                .iter()
                .all(|event| matches!(&event.content, EventContent::Bulk(transfer) if transfer.data == [7]))
        );
    }
}

#[test]
fn a_read_that_fails_keeps_what_came_before() {
    struct BadDisk;
    impl Read for BadDisk {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("bad sector"))
        }
    }
    let (_, reader) = read_stream(PCAPNG.chain(BadDisk));
    assert_eq!((reader.records, reader.format()), (1029, "pcapng, usbmon".into()));
    assert_eq!(reader.flaws(), [format!("the file cannot be read beyond byte {}: bad sector", PCAPNG.len())]);
}

fn survives(bytes: Vec<u8>) {
    if let Ok(Input::Capture(reader)) = Input::recognise(Box::new(Cursor::new(bytes))) {
        read_all(reader).1.flaws();
    }
}

/// Mostly the values that select a branch or sit at a limit.
fn telling_byte() -> impl Strategy<Value = u8> {
    prop_oneof![4 => Just(0), 3 => 0..4_u8, 2 => select(&b"\x1B\x1C\x27\x28\x80\xFFSC"[..]), 1 => any::<u8>()]
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn damaged_files_never_panic(
        file in select(vec![&PCAP[..3000], &PCAPNG[..600], &TEXT.as_bytes()[TEXT.len() - 3000..]]),
        changes in vec((any::<Index>(), telling_byte()), 1..8),
    ) {
        let mut bytes = file.to_vec();
        changes.into_iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte);
        survives(bytes);
    }

    #[test]
    fn senseless_records_never_panic(
        link_type in select(&[189, 220, 249, 266][..]),
        shape in vec(telling_byte(), 160),
        records in vec((vec((0..64_usize, telling_byte()), 0..6), 0..160_usize), 1..30),
    ) {
        // Variations on one record meet each other in the pairing.
        let vary = |(changes, length): (Vec<(usize, u8)>, usize)| {
            let mut record = shape.clone();
            match link_type {
                249 => (record[0], record[1]) = (51, 0),
                266 => record[2] = 32,
                _ => record[8] = b"SC"[length % 2],
            }
            changes.into_iter().for_each(|(at, byte)| record[at] = byte);
            record[..length].to_vec()
        };
        survives(pcap(link_type, &records.into_iter().map(vary).collect::<Vec<_>>()));
    }

    #[test]
    fn bus_packets_in_any_order_never_panic(
        packets in vec(select(vec![SETUP, IN_0, IN_1, GET_DESCRIPTOR, EMPTY_0, EMPTY_1, ACK, NAK, STALL, &[], &[0xC3; 9]]), 0..100),
    ) {
        survives(pcap(288, &packets));
    }
}
