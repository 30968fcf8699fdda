//! Serves one imported camera until its client leaves.
//!
//! Linux's virtual host controller keeps no time, so the bus's packet rate is kept here.

use std::collections::VecDeque;
use std::io::{BufReader, Write};
use std::net::{Shutdown, TcpStream};
use std::thread;
use std::time::Instant;

use anyhow::{Result, ensure};
use crossbeam_channel::{Receiver, at, bounded, never, select};

use super::protocol::{self, Command, Outcome, Request, Slot};
use crate::link::{Fault, Setup};
use crate::sim::usb::{PACKET_INTERVAL, Port};

const MAX_WAITING_TRANSFERS: usize = 1024;
const COMMANDS_READ_AHEAD: usize = 16;

struct Attachment<'a> {
    client: &'a TcpStream,
    port: &'a mut Port,
    plugged_in: Instant,
    waiting: VecDeque<VideoTransfer>,
}

struct VideoTransfer {
    sequence: u32,
    slots: Vec<Slot>,
    due: Instant,
}

/// Gives the reason why the attachment ended, be it only that the client closed the connection.
pub fn serve(client: &TcpStream, port: &mut Port) -> Result<()> {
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
        let end =
            Attachment { client, port, plugged_in: Instant::now(), waiting: VecDeque::new() }.run(commands);
        // Wakes the reader. It fails only if the connection has ended already.
        let _ = client.shutdown(Shutdown::Both);
        end
    })
}

impl Attachment<'_> {
    fn run(&mut self, commands: Receiver<Result<Command>>) -> Result<()> {
        while self.port.check_plugged_in().is_ok() {
            let due = self.waiting.front().map_or_else(never, |transfer| at(transfer.due));
            let reply = select! {
                recv(commands) -> command => self.obey(command??)?,
                recv(due) -> _ => self.waiting.pop_front().map(|transfer| self.complete(&transfer)),
            };
            if let Some(reply) = reply {
                self.client.write_all(&reply)?;
            }
        }
        Ok(())
    }

    /// Gives the reply, unless that has to wait.
    fn obey(&mut self, Command { sequence, request }: Command) -> Result<Option<Vec<u8>>> {
        Ok(match request {
            Request::Control { setup, data } => Some(self.control(sequence, setup, data)),
            Request::Stream { endpoint, slots } => {
                ensure!(self.waiting.len() < MAX_WAITING_TRANSFERS, "too many transfers are waiting");
                self.submit(sequence, endpoint, slots)
            }
            Request::Unlink { sequence: target } => {
                let place = self.waiting.iter().position(|transfer| transfer.sequence == target);
                let removed = place.and_then(|place| self.waiting.remove(place));
                Some(protocol::unlink_reply(sequence, removed.map_or(Outcome::Done, |_| Outcome::Unlinked)))
            }
        })
    }

    fn control(&mut self, sequence: u32, setup: Setup, mut data: Vec<u8>) -> Vec<u8> {
        let (outcome, moved) = match self.port.control(self.plugged_in.elapsed(), setup, &mut data) {
            Ok(moved) => (Outcome::Done, moved),
            // Linux answers a stalled SET_INTERFACE by trying another way, so that will not do.
            Err(Fault::NoBandwidth) => (Outcome::NoBandwidth, 0),
            Err(_) => (Outcome::Stalled, 0),
        };
        protocol::control_reply(sequence, outcome, moved, if setup.is_read() { &data[..moved] } else { &[] })
    }

    fn submit(&mut self, sequence: u32, endpoint: u32, slots: Vec<Slot>) -> Option<Vec<u8>> {
        let refuse = |outcome| Some(protocol::stream_reply(sequence, outcome, &slots, &[]));
        if endpoint != u32::from(self.port.descriptors().video_endpoint) || slots.is_empty() {
            return refuse(Outcome::NoEndpoint);
        }
        if self.port.check_submit().is_err() {
            return refuse(Outcome::NoBandwidth);
        }
        let now = Instant::now();
        let start = self.waiting.back().map_or(now, |last| last.due.max(now));
        let due = start + PACKET_INTERVAL * slots.len() as u32;
        self.waiting.push_back(VideoTransfer { sequence, slots, due });
        None
    }

    fn complete(&mut self, transfer: &VideoTransfer) -> Vec<u8> {
        let receive = |slot: &Slot| self.port.next_packet(slot.length as usize).ok();
        let packets: Vec<_> = transfer.slots.iter().map_while(receive).collect();
        protocol::stream_reply(transfer.sequence, Outcome::Done, &transfer.slots, &packets)
    }
}
