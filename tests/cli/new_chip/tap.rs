//! Talks to the bridge, and writes the conversation down as usbmon would, in pcapng.

use serde_json::{Value, json};

use super::bridge::{Bridge, ENDPOINT, Request};

const PACKETS_IN_A_TRANSFER: usize = 32;
const CONTROL: u8 = 2;
const ISOCHRONOUS: u8 = 0;
const IN_PROGRESS: i32 = -115;
const STALLED: i32 = -32;

pub struct Tap {
    pub bridge: Bridge,
    pub file: Vec<u8>,
    /// The packet with data, counted from 0, that is to arrive empty.
    pub lose: Option<usize>,
    is_a_trace: bool,
    milliseconds: u64,
    packets_with_data: usize,
}

/// One half of a transfer.
#[derive(Default)]
struct Record<'a> {
    id: u64,
    kind: u8,
    endpoint: u8,
    status: i32,
    setup: Option<Vec<u8>>,
    length: usize,
    /// The offset and length of each.
    packets: Vec<(usize, usize)>,
    data: &'a [u8],
    notes: Vec<Value>,
}

impl Tap {
    /// With `notes` the file is a trace, as `docs/reference/trace-format.md` describes it, and without them any capture.
    pub fn new(bridge: Bridge, notes: &[Value]) -> Self {
        let section = block(0x0A0D_0D0A, words(&[0x1A2B_3C4D, 1, u32::MAX, u32::MAX]), notes);
        let file = [section, block(1, words(&[220, 0]), &[])].concat();
        let is_a_trace = !notes.is_empty();
        let mut tap = Self { bridge, file, lose: None, is_a_trace, milliseconds: 0, packets_with_data: 0 };
        for (value, length) in [(0x0100, 18), (0x0200, 57)] {
            tap.control(&Request { kind: 0x80, request: 6, value, index: 0, length, data: Vec::new() });
        }
        tap
    }

    pub fn wait(&mut self, milliseconds: u64) {
        self.milliseconds += milliseconds;
    }

    pub fn control(&mut self, request: &Request) -> Option<Vec<u8>> {
        let (answer, id) = (self.bridge.answer(request), self.file.len() as u64);
        let fields = [request.value, request.index, request.length].map(u16::to_le_bytes);
        let stall = json!({"failed": {"call": "control", "fault": "stall", "time": self.milliseconds * 1_000_000,
            "error": {"message": "the device refused the request (stall)", "status": 4}}});
        let both = || Record { id, kind: CONTROL, endpoint: request.kind & 0x80, ..Record::default() };
        self.record(Record {
            status: IN_PROGRESS,
            setup: Some([&[request.kind, request.request], fields.as_flattened()].concat()),
            length: request.length.into(),
            data: &request.data,
            notes: (self.is_a_trace && answer.is_none()).then_some(stall).into_iter().collect(),
            ..both()
        });
        self.wait(1);
        self.record(match &answer {
            Some(data) => Record { length: data.len() + request.data.len(), data, ..both() },
            None => Record { status: STALLED, ..both() },
        });
        answer
    }

    pub fn video(&mut self) {
        let (size, id) = (self.bridge.packet_size(), self.file.len() as u64);
        let (mut data, mut packets) = (Vec::new(), Vec::new());
        for offset in (0..PACKETS_IN_A_TRANSFER).map(|number| number * size) {
            let packet = self.bridge.next_packet();
            let arrives = !packet.is_empty() && self.lose != Some(self.packets_with_data);
            self.packets_with_data += usize::from(!packet.is_empty());
            packets.push((offset, if arrives { packet.len() } else { 0 }));
            if arrives {
                data.resize(offset, 0);
                data.extend(packet);
            }
        }
        let half = |status, packets: Vec<(usize, usize)>| {
            let length = packets.iter().map(|packet| packet.1).sum();
            Record { id, kind: ISOCHRONOUS, endpoint: ENDPOINT, status, length, packets, ..Record::default() }
        };
        self.record(half(IN_PROGRESS, packets.iter().map(|&(offset, _)| (offset, size)).collect()));
        self.wait(PACKETS_IN_A_TRANSFER as u64);
        self.record(Record { data: &data, ..half(0, packets) });
    }

    /// See Linux's `Documentation/usb/usbmon.rst`.
    fn record(&mut self, record: Record) {
        let Record { id, kind, endpoint, status, setup, length, packets, data, notes } = record;
        let (count, microseconds) = (packets.len() as u32, self.milliseconds as u32 * 1000);
        let stage = if status == IN_PROGRESS { b'S' } else { b'C' };
        let flags = [if setup.is_some() { 0 } else { b'-' }, if data.is_empty() { b'<' } else { 0 }];
        let captured = 16 * count + data.len() as u32;
        let bytes = [
            id.to_le_bytes().into(),
            vec![stage, kind, endpoint, 2, 1, 0, flags[0], flags[1]],
            words(&[
                microseconds / 1_000_000,
                0,
                microseconds % 1_000_000,
                status as u32,
                length as u32,
                captured,
            ]),
            setup.unwrap_or_else(|| words(&[0, count])),
            words(&[count.min(1), 0, 0, count]),
            packets
                .iter()
                .flat_map(|&(offset, length)| words(&[0, offset as u32, length as u32, 0]))
                .collect(),
            data.into(),
        ]
        .concat();
        let header = words(&[0, 0, microseconds, bytes.len() as u32, bytes.len() as u32]);
        self.file.extend(block(6, [header, bytes].concat(), &notes));
    }
}

fn block(kind: u32, mut body: Vec<u8>, notes: &[Value]) -> Vec<u8> {
    let pad = |bytes: &mut Vec<u8>| bytes.resize(bytes.len().next_multiple_of(4), 0);
    pad(&mut body);
    for comment in notes.iter().map(|note| format!("bridgecam: {note}")) {
        body.extend(words(&[(comment.len() as u32) << 16 | 1]).into_iter().chain(comment.bytes()));
        pad(&mut body);
    }
    body.extend(words(if notes.is_empty() { &[] } else { &[0] }));
    let length = body.len() as u32 + 12;
    [words(&[kind, length]), body, words(&[length])].concat()
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}
