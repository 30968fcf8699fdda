//! Serves one imported device until its client leaves.

#[cfg(any(test, fuzzing))]
pub mod offline;
mod video;

use std::io::{BufReader, Write};
use std::net::{Shutdown, TcpStream};
use std::thread;
use std::time::Instant;

use anyhow::{Result, ensure};
use crossbeam_channel::{Receiver, after, at, bounded, never, select};

use super::protocol::{self, DataDirection, IsoSlot, UsbipCommand, UsbipOutcome, UsbipRequest};
use crate::link::{LinkFault, SetupPacket};
use crate::sim::injected::{FaultSchedule, InjectedFault};
use crate::sim::usb::{PACKET_INTERVAL, Plugged, Transport, is_standard};
use video::VideoQueue;

const MAX_WAITING_TRANSFERS: usize = 1024;
const COMMANDS_READ_AHEAD: usize = 16;

/// A device while a client has it, with the transfers that have no reply yet.
struct Attachment<'a> {
    device: &'a mut Plugged,
    plugged_in: Instant,
    video: VideoQueue,
    /// An adapter's bulk and interrupt transfers.
    pending: Vec<DataTransfer>,
    injected: FaultSchedule,
    /// The transfers that are left without a reply, until the client takes them back.
    ignored: Vec<u32>,
}

struct DataTransfer {
    sequence: u32,
    endpoint: u8,
    flow: DataDirection,
}

/// Serves the device until the attachment ends. Even a client that only closes the connection gives an error, which
/// says why it ended.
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
        Self {
            device,
            plugged_in: Instant::now(),
            video: VideoQueue::new(),
            pending: Vec::new(),
            injected,
            ignored: Vec::new(),
        }
    }

    fn run(&mut self, mut client: &TcpStream, commands: Receiver<Result<UsbipCommand>>) -> Result<()> {
        while self.device.is_there() && self.injected.lasting != Some(InjectedFault::Unplug) {
            let due = self.video.next_due().map_or_else(never, at);
            let retry = if self.pending.is_empty() { never() } else { after(PACKET_INTERVAL) };
            let reply = select! {
                recv(commands) -> command => self.handle(command??)?,
                recv(due) -> _ => self.serve_video(),
                recv(retry) -> _ => None,
            };
            let replies = [reply.unwrap_or_default(), self.retry_pending()].concat();
            client.write_all(&replies)?;
        }
        Ok(())
    }

    /// Returns the reply, unless that has to wait.
    fn handle(&mut self, UsbipCommand { sequence, request }: UsbipCommand) -> Result<Option<Vec<u8>>> {
        let queued = self.queued();
        ensure!(queued <= MAX_WAITING_TRANSFERS, "too many transfers are waiting");
        Ok(match request {
            UsbipRequest::Control { setup, data } => self.control_with_faults(sequence, setup, data),
            UsbipRequest::Stream { endpoint, slots } => self.submit(sequence, endpoint, slots),
            UsbipRequest::Data { endpoint, flow } => match (&self.device, flow) {
                (Plugged::Camera(port), DataDirection::In { room })
                    if port.has_video_endpoint(endpoint, Transport::Bulk) =>
                {
                    self.video.submit_bulk(sequence, room);
                    None
                }
                // No camera's model has an event to report.
                (Plugged::Camera(port), _) if port.has_interrupt_endpoint(endpoint) => {
                    self.ignored.push(sequence);
                    None
                }
                (Plugged::Adapter(port), flow) if port.has_endpoint(endpoint) => {
                    self.pending.push(DataTransfer { sequence, endpoint, flow });
                    None
                }
                _ => Some(protocol::data_reply(sequence, UsbipOutcome::NoEndpoint, 0, &[])),
            },
            UsbipRequest::Unlink { sequence: target } => {
                self.video.unlink(target);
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
        self.video.len() + self.pending.len() + self.ignored.len()
    }

    /// Serves a control transfer, with any injected fault. Standard requests are not counted and never fail, since
    /// their number differs from host to host.
    fn control_with_faults(&mut self, sequence: u32, setup: SetupPacket, data: Vec<u8>) -> Option<Vec<u8>> {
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
            // A stall would not do for a lack of bandwidth: Linux answers a stalled SET_INTERFACE by trying another
            // way.
            Err(LinkFault::NoBandwidth) => (UsbipOutcome::NoBandwidth, 0),
            Err(_) => (UsbipOutcome::Stalled, 0),
        };
        protocol::data_reply(sequence, outcome, moved, if setup.is_read() { &data[..moved] } else { &[] })
    }

    fn submit(&mut self, sequence: u32, endpoint: u8, slots: Vec<IsoSlot>) -> Option<Vec<u8>> {
        let refuse = |outcome| Some(protocol::stream_reply(sequence, outcome, &slots, &[]));
        let Plugged::Camera(port) = &self.device else { return refuse(UsbipOutcome::NoEndpoint) };
        if !port.has_video_endpoint(endpoint, Transport::Isochronous) {
            return refuse(UsbipOutcome::NoEndpoint);
        }
        if port.check_submit().is_err() {
            return refuse(UsbipOutcome::NoBandwidth);
        }
        self.video.submit_isochronous(sequence, slots, port.descriptors().speed.bus_frame());
        None
    }

    fn serve_video(&mut self) -> Option<Vec<u8>> {
        let Plugged::Camera(port) = self.device else { return None };
        self.video.serve_first(port)
    }

    /// Returns the replies to the bulk and interrupt transfers that can end now.
    fn retry_pending(&mut self) -> Vec<u8> {
        let Plugged::Adapter(port) = self.device else { return Vec::new() };
        let now = self.plugged_in.elapsed();
        let mut replies = Vec::new();
        for transfer in std::mem::take(&mut self.pending) {
            let DataTransfer { sequence, endpoint, ref flow } = transfer;
            let done = |moved, data: &[u8]| protocol::data_reply(sequence, UsbipOutcome::Done, moved, data);
            let reply = match flow {
                // The transfers of one endpoint keep their order.
                _ if self.pending.iter().any(|earlier| earlier.endpoint == endpoint) => None,
                DataDirection::In { room } => {
                    port.adapter.give(now, endpoint, *room).map(|data| done(data.len(), &data))
                }
                DataDirection::Out(data) => {
                    port.adapter.take(now, endpoint, data).then(|| done(data.len(), &[]))
                }
            };
            match reply {
                Some(reply) => replies.extend(reply),
                None => self.pending.push(transfer),
            }
        }
        replies
    }
}
