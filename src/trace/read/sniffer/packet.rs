//! One packet on the cable, from its PID to its CRC (USB 2.0, sections 8.3 and 8.4).

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BusPacket<'a> {
    Token(Token),
    Data {
        toggle: bool,
        payload: &'a [u8],
    },
    Handshake(Handshake),
    StartOfFrame,
    /// The next transaction is for a hub to carry out at a lower speed.
    Split,
    /// The next packet goes out at low speed.
    Preamble,
    /// The next packet is the second half of a token for power management.
    Extension,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Token {
    pub purpose: TokenKind,
    pub address: u8,
    pub endpoint: u8,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TokenKind {
    Setup,
    In,
    /// Also PING, which is an OUT without its data.
    Out,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Handshake {
    /// ACK, or NYET, which takes this packet and no more.
    Ack,
    Nak,
    Stall,
}

impl<'a> BusPacket<'a> {
    /// `None` if its PID, length or CRC is wrong.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (&pid, body) = bytes.split_first()?;
        let token = |purpose| {
            let bits = checked_bits(body, 2)?;
            Some(Self::Token(Token {
                purpose,
                address: bits as u8 & 0x7F,
                endpoint: (bits >> 7) as u8 & 0x0F,
            }))
        };
        let alone = |packet| body.is_empty().then_some(packet);
        // The upper half of a PID is the complement of the lower.
        match pid {
            0x2D => token(TokenKind::Setup),
            0x69 => token(TokenKind::In),
            0xE1 | 0xB4 => token(TokenKind::Out),
            0xA5 => checked_bits(body, 2).map(|_| Self::StartOfFrame),
            0xF0 => checked_bits(body, 2).map(|_| Self::Extension),
            0x78 => checked_bits(body, 3).map(|_| Self::Split),
            0xC3 | 0x4B | 0x87 | 0x0F => {
                let (payload, &crc) = body.split_last_chunk()?;
                (crc16(payload) == u16::from_le_bytes(crc))
                    .then_some(Self::Data { toggle: pid == 0x4B, payload })
            }
            0xD2 | 0x96 => alone(Self::Handshake(Handshake::Ack)),
            0x5A => alone(Self::Handshake(Handshake::Nak)),
            0x1E => alone(Self::Handshake(Handshake::Stall)),
            0x3C => alone(Self::Preamble),
            _ => None,
        }
    }
}

/// The fields of a token, if it has `length` bytes and the CRC in its last five bits is right.
fn checked_bits(body: &[u8], length: usize) -> Option<u32> {
    if body.len() != length {
        return None;
    }
    let bits = body.iter().rev().fold(0, |bits, &byte| bits << 8 | u32::from(byte));
    let covered = 8 * length - 5;
    let crc =
        (0..covered).fold(0x1F, |crc, at| crc >> 1 ^ if (crc ^ bits >> at) & 1 == 1 { 0x14 } else { 0 });
    (crc ^ 0x1F == bits >> covered).then_some(bits)
}

fn crc16(payload: &[u8]) -> u16 {
    const TABLE: [u16; 256] = {
        let mut table = [0; 256];
        let mut byte = 0;
        while byte < 256 {
            let (mut crc, mut bit) = (byte as u16, 0);
            while bit < 8 {
                crc = crc >> 1 ^ if crc & 1 == 1 { 0xA001 } else { 0 };
                bit += 1;
            }
            table[byte] = crc;
            byte += 1;
        }
        table
    };
    !payload.iter().fold(0xFFFF, |crc, &byte| crc >> 8 ^ TABLE[usize::from(crc as u8 ^ byte)])
}
