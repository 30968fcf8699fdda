//! Serves one imported device until its client leaves.
//!
//! Linux's virtual host controller keeps no time, so the bus's packet rate is kept here.

#[cfg(any(test, fuzzing))]
pub mod offline;

use std::collections::VecDeque;
use std::io::{BufReader, Write};
use std::net::{Shutdown, TcpStream};
use std::thread;
use std::time::Instant;

use anyhow::{Result, ensure};
use crossbeam_channel::{Receiver, after, at, bounded, never, select};

use super::protocol::{self, Flow, IsoSlot, UsbipCommand, UsbipOutcome, UsbipRequest};
use crate::link::{LinkFault, SetupPacket};
use crate::sim::injected::{FaultSchedule, InjectedFault};
use crate::sim::usb::{PACKET_INTERVAL, Plugged, is_standard};

const MAX_WAITING_TRANSFERS: usize = 1024;
const COMMANDS_READ_AHEAD: usize = 16;

struct Attachment<'a> {
    device: &'a mut Plugged,
    plugged_in: Instant,
    waiting: VecDeque<PendingVideo>,
    pending: Vec<DataTransfer>,
    injected: FaultSchedule,
    /// The transfers that a fault leaves without a reply, until the client takes them back.
    ignored: Vec<u32>,
}

struct PendingVideo {
    sequence: u32,
    slots: Vec<IsoSlot>,
    due: Instant,
}

struct DataTransfer {
    sequence: u32,
    endpoint: u8,
    flow: Flow,
}

/// Gives the reason why the attachment ended, be it only that the client closed the connection.
pub fn serve(client: &TcpStream, device: &mut Plugged, injected: FaultSchedule) -> Result<()> {
    thread::scope(|scope| {
        // Requests and unlinks arrive while transfers wait, so reading has a thread of its own.
        let (sender, commands) = bounded(COMMANDS_READ_AHEAD);
        scope.spawn(move || {
            let mut client = BufReader::new(client);
            loop {
                let command = protocol::read_command(&mut client);
                let is_last = command.is_err();
                if sender.send(command).is_err() || is_last {
                    break;
                }
            }
        });
        let end = Attachment::new(device, injected).run(client, commands);
        // Wakes the reader. It fails only if the connection has ended already.
        let _ = client.shutdown(Shutdown::Both);
        end
    })
}

impl<'a> Attachment<'a> {
    fn new(device: &'a mut Plugged, injected: FaultSchedule) -> Self {
        let (waiting, pending, ignored) = Default::default();
        Self { device, plugged_in: Instant::now(), waiting, pending, injected, ignored }
    }

    fn run(&mut self, mut client: &TcpStream, commands: Receiver<Result<UsbipCommand>>) -> Result<()> {
        while self.device.is_there() && self.injected.lasting != Some(InjectedFault::Unplug) {
            let due = self.waiting.front().map_or_else(never, |transfer| at(transfer.due));
            let retry = if self.pending.is_empty() { never() } else { after(PACKET_INTERVAL) };
            let reply = select! {
                recv(commands) -> command => self.obey(command??)?,
                recv(due) -> _ => self.waiting.pop_front().and_then(|transfer| self.complete(&transfer)),
                recv(retry) -> _ => None,
            };
            let replies = [reply.unwrap_or_default(), self.retry_pending()].concat();
            client.write_all(&replies)?;
        }
        Ok(())
    }

    /// Gives the reply, unless that has to wait.
    fn obey(&mut self, UsbipCommand { sequence, request }: UsbipCommand) -> Result<Option<Vec<u8>>> {
        let queued = self.queued();
        ensure!(queued <= MAX_WAITING_TRANSFERS, "too many transfers are waiting");
        Ok(match request {
            UsbipRequest::Control { setup, data } => self.upset_control(sequence, setup, data),
            UsbipRequest::Stream { endpoint, slots } => self.submit(sequence, endpoint, slots),
            UsbipRequest::Data { endpoint, flow } => match &self.device {
                Plugged::Adapter(port) if port.has_endpoint(endpoint) => {
                    self.pending.push(DataTransfer { sequence, endpoint, flow });
                    None
                }
                _ => Some(protocol::data_reply(sequence, UsbipOutcome::NoEndpoint, 0, &[])),
            },
            UsbipRequest::Unlink { sequence: target } => {
                self.waiting.retain(|transfer| transfer.sequence != target);
                self.pending.retain(|transfer| transfer.sequence != target);
                self.ignored.retain(|&ignored| ignored != target);
                let was_queued = self.queued() < queued;
                Some(protocol::unlink_reply(
                    sequence,
                    if was_queued { UsbipOutcome::Unlinked } else { UsbipOutcome::Done },
                ))
            }
        })
    }

    fn queued(&self) -> usize {
        self.waiting.len() + self.pending.len() + self.ignored.len()
    }

    /// Standard requests are spared and not counted, since each host makes its own.
    fn upset_control(&mut self, sequence: u32, setup: SetupPacket, data: Vec<u8>) -> Option<Vec<u8>> {
        match if is_standard(setup) { None } else { self.injected.count_one() } {
            None => return Some(self.control(sequence, setup, data)),
            Some(InjectedFault::Stall) => {
                return Some(protocol::data_reply(sequence, UsbipOutcome::Stalled, 0, &[]));
            }
            Some(InjectedFault::Short) if setup.length == 0 => {
                return Some(self.control(sequence, setup, data));
            }
            Some(InjectedFault::Short) => {
                return Some(protocol::data_reply(sequence, UsbipOutcome::Done, 0, &[]));
            }
            Some(InjectedFault::LostReply) => drop(self.control(sequence, setup, data)),
            Some(InjectedFault::Timeout | InjectedFault::Hang | InjectedFault::Unplug) => {}
        }
        self.ignored.push(sequence);
        None
    }

    fn control(&mut self, sequence: u32, setup: SetupPacket, mut data: Vec<u8>) -> Vec<u8> {
        let (outcome, moved) = match self.device.control(self.plugged_in.elapsed(), setup, &mut data) {
            Ok(moved) => (UsbipOutcome::Done, moved),
            // Linux answers a stalled SET_INTERFACE by trying another way, so that will not do.
            Err(LinkFault::NoBandwidth) => (UsbipOutcome::NoBandwidth, 0),
            Err(_) => (UsbipOutcome::Stalled, 0),
        };
        protocol::data_reply(sequence, outcome, moved, if setup.is_read() { &data[..moved] } else { &[] })
    }

    fn submit(&mut self, sequence: u32, endpoint: u8, slots: Vec<IsoSlot>) -> Option<Vec<u8>> {
        let refuse = |outcome| Some(protocol::stream_reply(sequence, outcome, &slots, &[]));
        let Plugged::Camera(port) = &self.device else { return refuse(UsbipOutcome::NoEndpoint) };
        if endpoint != port.descriptors().video_endpoint {
            return refuse(UsbipOutcome::NoEndpoint);
        }
        if port.check_submit().is_err() {
            return refuse(UsbipOutcome::NoBandwidth);
        }
        let now = Instant::now();
        let start = self.waiting.back().map_or(now, |last| last.due.max(now));
        let due = start + PACKET_INTERVAL * slots.len() as u32;
        self.waiting.push_back(PendingVideo { sequence, slots, due });
        None
    }

    fn complete(&mut self, transfer: &PendingVideo) -> Option<Vec<u8>> {
        let Plugged::Camera(port) = self.device else { return None };
        let receive = |slot: &IsoSlot| port.next_packet(slot.length as usize).ok();
        let packets: Vec<_> = transfer.slots.iter().map_while(receive).collect();
        Some(protocol::stream_reply(transfer.sequence, UsbipOutcome::Done, &transfer.slots, &packets))
    }

    /// Gives the replies to the bulk and interrupt transfers that can end now.
    fn retry_pending(&mut self) -> Vec<u8> {
        let Plugged::Adapter(port) = self.device else { return Vec::new() };
        let (now, mut replies, mut blocked) = (self.plugged_in.elapsed(), Vec::new(), Vec::new());
        self.pending.retain(|&DataTransfer { sequence, endpoint, ref flow }| {
            let done = |moved, data: &[u8]| protocol::data_reply(sequence, UsbipOutcome::Done, moved, data);
            let reply = match flow {
                _ if blocked.contains(&endpoint) => return true,
                Flow::In { room } => {
                    port.adapter.give(now, endpoint, *room).map(|data| done(data.len(), &data))
                }
                Flow::Out(data) => port.adapter.take(now, endpoint, data).then(|| done(data.len(), &[])),
            };
            match &reply {
                Some(reply) => replies.extend_from_slice(reply),
                None => blocked.push(endpoint),
            }
            reply.is_none()
        });
        replies
    }
}
