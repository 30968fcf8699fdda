//! The capture of Linux's driver with a model of an OV511+, taken apart so that it can be written again.

pub const PCAP: &[u8] = include_bytes!("../data/ov511-linux-driver.pcap");
pub const PCAPNG: &[u8] = include_bytes!("../data/ov511-linux-driver.pcapng");
pub const TEXT: &str = include_str!("../data/ov511-linux-driver.usbmon.txt");
pub const FRAMES: &[u8] = include_bytes!("../data/ov511-linux-driver.yuv");
pub const FRAME_LENGTH: usize = 320 * 240 * 3 / 2;

pub const ISOCHRONOUS: u8 = 0;
pub const CONTROL: u8 = 2;

/// One usbmon record: the submission or the completion of a transfer.
pub struct Half {
    pub microseconds: u64,
    /// The whole record, with the 64-byte header.
    pub record: &'static [u8],
    pub id: u64,
    pub is_completion: bool,
    pub kind: u8,
    pub endpoint: u8,
    pub address: u8,
    pub status: i32,
    pub length: u32,
    /// In both halves of a control transfer, as is the data that went out.
    pub setup: &'static [u8],
    pub sent: &'static [u8],
    pub data: &'static [u8],
    /// In an isochronous completion. `None` is one that failed.
    pub packets: Vec<Option<&'static [u8]>>,
}

pub fn halves() -> Vec<Half> {
    let mut halves: Vec<Half> = Vec::new();
    let mut rest = &PCAP[24..];
    while !rest.is_empty() {
        let microseconds = u64::from(word(rest, 0)) * 1_000_000 + u64::from(word(rest, 4));
        let (record, after) = rest[16..].split_at(word(rest, 8) as usize);
        let mut half = Half::new(microseconds, record);
        if half.is_completion
            && let Some(submission) = halves.iter().rfind(|earlier| earlier.id == half.id)
        {
            (half.setup, half.sent) = (submission.setup, submission.sent);
        }
        halves.push(half);
        rest = after;
    }
    halves
}

impl Half {
    fn new(microseconds: u64, record: &'static [u8]) -> Self {
        let (descriptors, data) = record[64..].split_at(16 * word(record, 60) as usize);
        let is_completion = record[8] == b'C';
        let packet = |descriptor| match (word(descriptor, 0), word(descriptor, 8) as usize) {
            (0, 0) => Some(&[][..]),
            (0, length) => Some(&data[word(descriptor, 4) as usize..][..length]),
            _ => None,
        };
        Self {
            microseconds,
            record,
            id: u64::from(word(record, 4)) << 32 | u64::from(word(record, 0)),
            is_completion,
            kind: record[9],
            endpoint: record[10],
            address: record[11],
            status: word(record, 28) as i32,
            length: word(record, 32),
            setup: &record[40..48],
            sent: if is_completion { &[] } else { data },
            data,
            packets: descriptors.chunks(16).filter(|_| is_completion).map(packet).collect(),
        }
    }

    pub fn is_in(&self) -> bool {
        self.endpoint & 0x80 != 0
    }

    pub fn frames_ended(&self) -> usize {
        self.packets.iter().flatten().filter(|packet| ends_a_frame(packet)).count()
    }
}

/// The OV511's end marker: eight zeros, then a byte with bits 7 and 3 set.
pub fn ends_a_frame(packet: &[u8]) -> bool {
    packet.starts_with(&[0; 8]) && packet[8] & 0x88 == 0x88
}

fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap())
}
