//! The messages of USB/IP 1.1.1 (Linux, `Documentation/usb/usbip_protocol.rst`). Numbers are big-endian.

use std::io::{self, Read};

use anyhow::{Result, bail, ensure};

use crate::link::SetupPacket;
use crate::sim::BUS_ID;
use crate::sim::usb::{DescriptorSet, Speed, VideoPacket};

const VERSION: u32 = 0x0111 << 16;
const REQUEST_LIST: u32 = VERSION | 0x8005;
const REPLY_LIST: u32 = VERSION | 0x0005;
const REQUEST_IMPORT: u32 = VERSION | 0x8003;
const REPLY_IMPORT: u32 = VERSION | 0x0003;

const SUBMIT: u32 = 1;
const UNLINK: u32 = 2;
const SUBMIT_REPLY: u32 = 3;
const UNLINK_REPLY: u32 = 4;

const HEADER_SIZE: usize = 48;
const PATH_SIZE: usize = 256;
const BUS_ID_SIZE: usize = 32;
const BUS_NUMBER: u32 = 1;
const DEVICE_NUMBER: u32 = 2;
const FULL_SPEED: u32 = 2;
const HIGH_SPEED: u32 = 3;
const DIRECTION_IN: u32 = 1;
/// Either may stand for the packet count of a transfer that is not isochronous.
const NO_PACKETS: [u32; 2] = [0, u32::MAX];

const MAX_PACKETS: u32 = 1024;
const MAX_ENDPOINT: u32 = 15;
const MAX_BULK_LENGTH: u32 = 1 << 17;
/// All the memory that usbfs has by default.
const MAX_READ_LENGTH: u32 = 16 << 20;
const MAX_CONTROL_LENGTH: u32 = u16::MAX as u32;

/// How a transfer or packet ended: Linux's error numbers, negated.
#[derive(Clone, Copy)]
pub enum UsbipOutcome {
    Done = 0,
    NoEndpoint = -2,
    NoBandwidth = -28,
    Stalled = -32,
    Corrupt = -71,
    Unlinked = -104,
}

/// The status of an import that fails.
pub enum UsbipRefusal {
    Busy = 2,
    NoSuchDevice = 4,
}

/// The first message on a connection.
pub enum Greeting {
    List,
    Import { bus_id: String },
}

/// A message to an imported device.
pub struct UsbipCommand {
    pub sequence: u32,
    pub request: UsbipRequest,
}

/// A transfer to submit, or one to cancel.
pub enum UsbipRequest {
    /// `data` holds what is written, or is the buffer to read into.
    Control {
        setup: SetupPacket,
        data: Vec<u8>,
    },
    /// An isochronous read. Here and below, an endpoint has its direction in bit 7.
    Stream {
        endpoint: u8,
        slots: Vec<IsoSlot>,
    },
    /// For a bulk or interrupt endpoint.
    Data {
        endpoint: u8,
        flow: DataDirection,
    },
    Unlink {
        sequence: u32,
    },
}

/// The direction of a bulk or interrupt transfer, with its buffer size or its data.
pub enum DataDirection {
    In { room: usize },
    Out(Vec<u8>),
}

/// The place of one isochronous packet in the client's buffer.
pub struct IsoSlot {
    offset: u32,
    pub length: u32,
}

pub fn read_greeting(client: &mut impl Read) -> Result<Greeting> {
    let [code, _status] = read_words(client)?;
    match code {
        REQUEST_LIST => Ok(Greeting::List),
        REQUEST_IMPORT => {
            let field: [u8; BUS_ID_SIZE] = read_bytes(client)?;
            let text = field.split(|&byte| byte == 0).next().unwrap_or_default();
            Ok(Greeting::Import { bus_id: String::from_utf8_lossy(text).into_owned() })
        }
        _ => bail!("{code:#010X} is no USB/IP 1.1.1 request"),
    }
}

pub fn read_command(client: &mut impl Read) -> Result<UsbipCommand> {
    let [code, sequence, _device, direction, endpoint] = read_words(client)?;
    let [flags_or_target, length, _start_frame, packets, _interval] = read_words(client)?;
    let setup = SetupPacket::from_bytes(read_bytes(client)?);
    let reads = direction == DIRECTION_IN;
    let request = match code {
        UNLINK => UsbipRequest::Unlink { sequence: flags_or_target },
        SUBMIT if endpoint == 0 => {
            ensure!(length <= MAX_CONTROL_LENGTH, "a control transfer cannot have {length} bytes");
            ensure!(length == 0 || reads == setup.is_read(), "a control transfer goes both ways");
            let mut data = vec![0; length as usize];
            if !reads {
                client.read_exact(&mut data)?;
            }
            UsbipRequest::Control { setup, data }
        }
        SUBMIT if endpoint > MAX_ENDPOINT => bail!("there is no endpoint {endpoint}"),
        SUBMIT if reads && NO_PACKETS.contains(&packets) => {
            ensure!(length <= MAX_READ_LENGTH, "a transfer cannot have {length} bytes");
            UsbipRequest::Data {
                endpoint: endpoint as u8 | 0x80,
                flow: DataDirection::In { room: length as usize },
            }
        }
        SUBMIT if reads => {
            UsbipRequest::Stream { endpoint: endpoint as u8 | 0x80, slots: read_slots(client, packets)? }
        }
        SUBMIT => {
            ensure!(NO_PACKETS.contains(&packets), "endpoint {endpoint} takes no isochronous packets");
            ensure!(length <= MAX_BULK_LENGTH, "a transfer cannot have {length} bytes");
            let mut data = vec![0; length as usize];
            client.read_exact(&mut data)?;
            UsbipRequest::Data { endpoint: endpoint as u8, flow: DataDirection::Out(data) }
        }
        _ => bail!("{code} is no USB/IP command"),
    };
    Ok(UsbipCommand { sequence, request })
}

pub fn list_reply(device: &DescriptorSet) -> Vec<u8> {
    let interfaces =
        device.interfaces().iter().flat_map(|found| [found.class, found.subclass, 0, 0]).collect();
    [words([REPLY_LIST, 0, 1]), describe(device), interfaces].concat()
}

pub fn import_reply(answer: Result<&DescriptorSet, UsbipRefusal>) -> Vec<u8> {
    match answer {
        Ok(device) => [words([REPLY_IMPORT, 0]), describe(device)].concat(),
        Err(refusal) => words([REPLY_IMPORT, refusal as u32]),
    }
}

/// `moved` counts the bytes in either direction, but only those read by the host are in `data`.
pub fn data_reply(sequence: u32, outcome: UsbipOutcome, moved: usize, data: &[u8]) -> Vec<u8> {
    [&header([SUBMIT_REPLY, sequence, 0, 0, 0, outcome as u32, moved as u32]), data].concat()
}

/// The payloads go without gaps, yet each packet keeps the offset that was asked for.
pub fn stream_reply(
    sequence: u32,
    outcome: UsbipOutcome,
    slots: &[IsoSlot],
    packets: &[VideoPacket],
) -> Vec<u8> {
    let (mut data, mut table, mut errors) = (Vec::new(), Vec::new(), 0);
    for (number, slot) in slots.iter().enumerate() {
        let (payload, outcome) = match packets.get(number) {
            Some(Ok(payload)) => (payload.as_slice(), UsbipOutcome::Done),
            Some(Err(_)) | None => (&[][..], UsbipOutcome::Corrupt),
        };
        errors += u32::from(matches!(outcome, UsbipOutcome::Corrupt));
        data.extend_from_slice(payload);
        table.extend(words([slot.offset, slot.length, payload.len() as u32, outcome as u32]));
    }
    let (length, count) = (data.len() as u32, slots.len() as u32);
    [header([SUBMIT_REPLY, sequence, 0, 0, 0, outcome as u32, length, 0, count, errors]), data, table]
        .concat()
}

pub fn unlink_reply(sequence: u32, outcome: UsbipOutcome) -> Vec<u8> {
    header([UNLINK_REPLY, sequence, 0, 0, 0, outcome as u32])
}

fn describe(device: &DescriptorSet) -> Vec<u8> {
    let speed = match device.speed {
        Speed::Full => FULL_SPEED,
        Speed::High => HIGH_SPEED,
    };
    let byte = |place: usize| device.device.get(place).copied().unwrap_or_default();
    let (ids_and_release, class) = ([9, 8, 11, 10, 13, 12].map(byte), [4, 5, 6].map(byte));
    let configuration_and_counts = vec![device.configuration_value(), 1, device.interfaces().len() as u8];
    [
        filled(format!("/bridgecam/{BUS_ID}").into(), PATH_SIZE),
        filled(BUS_ID.into(), BUS_ID_SIZE),
        words([BUS_NUMBER, DEVICE_NUMBER, speed]),
        ids_and_release.into(),
        class.into(),
        configuration_and_counts,
    ]
    .concat()
}

fn read_slots(client: &mut impl Read, count: u32) -> Result<Vec<IsoSlot>> {
    ensure!(count <= MAX_PACKETS, "a transfer cannot have {count} packets");
    let read_slot = |_| read_words(client).map(|[offset, length, _, _]| IsoSlot { offset, length });
    Ok((0..count).map(read_slot).collect::<io::Result<_>>()?)
}

fn read_bytes<const N: usize>(client: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    client.read_exact(&mut bytes).map(|()| bytes)
}

fn read_words<const N: usize>(client: &mut impl Read) -> io::Result<[u32; N]> {
    let mut words = [[0; 4]; N];
    client.read_exact(words.as_flattened_mut()).map(|()| words.map(u32::from_be_bytes))
}

fn header<const N: usize>(fields: [u32; N]) -> Vec<u8> {
    filled(words(fields), HEADER_SIZE)
}

fn words<const N: usize>(fields: [u32; N]) -> Vec<u8> {
    fields.map(u32::to_be_bytes).concat()
}

fn filled(mut bytes: Vec<u8>, size: usize) -> Vec<u8> {
    bytes.resize(size, 0);
    bytes
}
