//! `decode --packets`: what a device sends beside its control traffic. It needs no profile.

use std::fmt::{self, Display};

use anyhow::Result;
use serde::Serialize;

use super::Decode;
use crate::cli::{Console, Invocation};
use crate::link::{Packet, PacketError};
use crate::trace::{Content, Event, Finding, Outcome, Reader};

/// Enough for the markers and headers of the known chips.
const FIRST_BYTES: usize = 16;
const LAST_BYTES: usize = 4;

#[derive(Serialize)]
struct Line {
    /// When its transfer ended.
    time: f64,
    #[serde(flatten)]
    packet: Shown,
    /// Packets without data are counted, and not listed.
    repeats: u64,
}

#[derive(PartialEq, Serialize)]
struct Shown {
    device: String,
    endpoint: u8,
    kind: &'static str,
    length: usize,
    first: Vec<u8>,
    /// Only those that `first` does not have.
    last: Vec<u8>,
    #[serde(rename = "flaw")]
    error: Option<&'static str>,
}

impl Decode {
    pub(super) fn packets(
        &self,
        reader: Reader,
        invocation: &mut Invocation,
        console: &mut Console,
    ) -> Result<()> {
        console.expect_lines();
        let mut held: Option<Line> = None;
        let read = self.read(reader, invocation, false, |_, _, finding| {
            let Finding::Transfer(event) = finding else { return Ok(true) };
            let lines = if self.is_in_time(event.time) { lines(&event) } else { Vec::new() };
            Ok(lines.into_iter().all(|line| match &mut held {
                Some(held) if held.packet.length == 0 && held.packet == line.packet => {
                    held.repeats += 1;
                    true
                }
                held => held.replace(line).is_none_or(|earlier| console.line(&earlier)),
            }))
        });
        match held {
            Some(last) => _ = console.line(&last),
            None if read.is_ok() => log::warn!("there are no packets but those of control transfers"),
            None => {}
        }
        read.map(drop)
    }
}

fn lines(event: &Event) -> Vec<Line> {
    let whole = |data| match event.outcome {
        Outcome::Done | Outcome::Cancelled => Ok(data),
        Outcome::Blanked => Err(PacketError::Cut),
        _ => Err(PacketError::Spoilt),
    };
    let (kind, packets): (_, Vec<Packet>) = match &event.content {
        Content::Isochronous(transfer) => ("isochronous", transfer.packets().collect()),
        Content::Bulk(data) => ("bulk", vec![whole(&data[..])]),
        Content::Interrupt(data) => ("interrupt", vec![whole(&data[..])]),
        Content::Control { .. } | Content::Message(..) => return Vec::new(),
    };
    let line = |packet: Packet| {
        let data = packet.unwrap_or_default();
        let (first, rest) = data.split_at(data.len().min(FIRST_BYTES));
        let packet = Shown {
            device: event.device.to_string(),
            endpoint: event.endpoint,
            kind,
            length: data.len(),
            first: first.into(),
            last: rest[rest.len().saturating_sub(LAST_BYTES)..].into(),
            error: packet.err().map(|error| match error {
                PacketError::Spoilt => "spoilt",
                PacketError::Missed => "missed",
                PacketError::Cut => "cut",
            }),
        };
        Line { time: event.time.as_micros() as f64 / 1e6, packet, repeats: 1 }
    };
    packets.into_iter().map(line).collect()
}

impl Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Shown { device, endpoint, kind, length, first, last, error } = &self.packet;
        let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!(" {byte:02X}")).collect::<String>();
        let gap = if first.len() + last.len() < *length { " .." } else { "" };
        write!(f, "{:11.6}  {device}  {endpoint:#04X} {kind} {length:4} ", self.time)?;
        match error {
            Some(error) => write!(f, " {error}")?,
            None if *length == 0 => write!(f, " empty")?,
            None => write!(f, "{}{gap}{}", hex(first), hex(last))?,
        }
        if self.repeats > 1 { writeln!(f, " ({} times)", self.repeats) } else { writeln!(f) }
    }
}
