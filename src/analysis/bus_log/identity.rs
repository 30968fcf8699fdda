//! Names a device on the bus, by running each sensor's `identify` on the reads that the log shows.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use super::decoder::DeviceDecoder;
use crate::analysis::LogSubject;
use crate::analysis::recorded_reads::{Identification, RecordedReads};
use crate::link::Message;
use crate::profile::{Board, Direction, Profile};

/// An identity is a few bytes. A longer message is a table's or an EEPROM's.
const MAX_BYTES: usize = 16;
/// The most reads that are kept for one device.
const MAX_READS: usize = 256;
/// A register that is polled must not use up the room.
const MAX_READS_OF_ONE_INDEX: u8 = 8;
/// Enough for a read's index, and for what selects its bank.
const WRITES_BEFORE_A_READ: usize = 4;

/// A device's first reads, each with the writes that led up to it.
#[derive(Default)]
pub struct ReadSample {
    messages: Vec<Message>,
    recent_writes: VecDeque<Message>,
    times_read: HashMap<Vec<u8>, u8>,
    reads: usize,
}

impl ReadSample {
    /// Takes a message that was answered. `room` is the number of reads that all samples together may still keep.
    pub fn see(&mut self, message: &Message, room: &mut usize) {
        if self.reads == MAX_READS || *room == 0 || message.data.is_empty() {
            return;
        }
        let data = message.data[..message.data.len().min(MAX_BYTES)].to_vec();
        let message = Message { is_read: message.is_read, ..Message::write(message.head, data) };
        if !message.is_read {
            if self.recent_writes.len() == WRITES_BEFORE_A_READ {
                self.recent_writes.pop_front();
            }
            self.recent_writes.push_back(message);
            return;
        }
        let Some(index) = self.recent_writes.pop_back() else { return };
        let times = self.times_read.entry(index.data.clone()).or_default();
        if *times < MAX_READS_OF_ONE_INDEX {
            (*times, self.reads, *room) = (*times + 1, self.reads + 1, *room - 1);
            self.messages.extend(self.recent_writes.drain(..).chain([index, message]));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.messages.is_empty()
    }

    /// What the reads say of `sensor`. Once they have shown it, later ones cannot undo that.
    pub fn identify(&self, sensor: &Arc<Profile>, bridge: &Arc<Profile>) -> Identification {
        let board = Board { bridge: bridge.clone(), sensor: Some(sensor.clone()) };
        let (mut decoder, mut answers) = (DeviceDecoder::of_sensor(sensor), RecordedReads::default());
        let mut result = Identification::Open;
        for message in &self.messages {
            for subject in decoder.see_answered(message) {
                if let LogSubject::Access(logged) = subject
                    && logged.access.direction == Direction::Read
                {
                    answers.note(&logged.access.register, logged.access.items[0]);
                }
            }
            if message.is_read {
                result = answers.identify(board.clone());
            }
            if result == Identification::Shown {
                break;
            }
        }
        result
    }
}
