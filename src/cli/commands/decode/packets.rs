//! `decode --packets`: what a device sends beside its control traffic. It needs no profile.

use std::fmt::{self, Display};

use anyhow::Result;
use serde::Serialize;

use super::DecodeCommand;
use crate::analysis::Observation;
use crate::cli::printer::Printer;
use crate::link::{Packet, PacketError};
use crate::session::ProfileChoice;
use crate::trace::{CaptureReader, Event, EventContent, TransferStatus};

/// Enough for the markers and headers of the known chips.
const FIRST_BYTES: usize = 16;
const LAST_BYTES: usize = 4;

#[derive(Serialize)]
struct PacketLine {
    /// When its transfer ended.
    time: f64,
    #[serde(flatten)]
    packet: PacketSummary,
    /// Packets without data are counted, and not listed.
    repeats: u64,
}

#[derive(PartialEq, Serialize)]
struct PacketSummary {
    device: String,
    endpoint: u8,
    kind: &'static str,
    length: usize,
    first: Vec<u8>,
    /// The last bytes, without any that are in `first`.
    last: Vec<u8>,
    #[serde(rename = "flaw")]
    error: Option<&'static str>,
}

impl DecodeCommand {
    pub(super) fn packets(
        &self,
        reader: CaptureReader,
        profiles: &mut ProfileChoice,
        printer: &mut Printer,
    ) -> Result<()> {
        printer.expect_lines();
        let mut pending: Option<PacketLine> = None;
        let read = self.read(reader, profiles, false, |_, _, observation| {
            let Observation::Transfer(event) = observation else { return Ok(true) };
            if !self.is_in_time(event.time) {
                return Ok(true);
            }
            for line in lines(&event) {
                if let Some(last) = &mut pending
                    && last.packet.length == 0
                    && last.packet == line.packet
                {
                    last.repeats += 1;
                } else if let Some(earlier) = pending.replace(line)
                    && !printer.line(&earlier)
                {
                    return Ok(false);
                }
            }
            Ok(true)
        });
        match pending {
            Some(last) => _ = printer.line(&last),
            None if read.is_ok() => {
                log::warn!("there are no packets to list: the capture has only control transfers")
            }
            None => {}
        }
        read.map(drop)
    }
}

fn lines(event: &Event) -> Vec<PacketLine> {
    let whole = |data| match event.outcome {
        TransferStatus::Done | TransferStatus::Cancelled => Ok(data),
        TransferStatus::Blanked => Err(PacketError::Cut),
        _ => Err(PacketError::Corrupt),
    };
    let (kind, packets): (_, Vec<Packet>) = match &event.content {
        EventContent::Isochronous(transfer) => ("isochronous", transfer.packets().collect()),
        EventContent::Bulk(transfer) => ("bulk", vec![whole(&transfer.data[..])]),
        EventContent::Interrupt(data) => ("interrupt", vec![whole(&data[..])]),
        EventContent::V4l2(exchange) => match exchange.buffer() {
            Some(header) if header.has_error => ("buffer", vec![Err(PacketError::Corrupt)]),
            Some(_) => ("buffer", vec![whole(&exchange.data[..])]),
            None => return Vec::new(),
        },
        EventContent::Control { .. } | EventContent::Message(..) => return Vec::new(),
    };
    let line = |packet: Packet| {
        let data = packet.unwrap_or_default();
        let (first, rest) = data.split_at(data.len().min(FIRST_BYTES));
        let packet = PacketSummary {
            device: event.device.to_string(),
            endpoint: event.endpoint,
            kind,
            length: data.len(),
            first: first.into(),
            last: rest[rest.len().saturating_sub(LAST_BYTES)..].into(),
            error: packet.err().map(|error| match error {
                PacketError::Corrupt => "spoilt",
                PacketError::Missed => "missed",
                PacketError::Cut => "cut",
            }),
        };
        PacketLine { time: event.time.as_micros() as f64 / 1e6, packet, repeats: 1 }
    };
    packets.into_iter().map(line).collect()
}

impl Display for PacketLine {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let PacketSummary { device, endpoint, kind, length, first, last, error } = &self.packet;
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
