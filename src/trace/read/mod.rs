//! Reads a capture as a stream of events, in bounded memory.
//!
//! A container gives records. The dialect for their link type makes each into half of a transfer,
//! its submission or its completion. Those are then paired.

mod input;
mod pairing;
mod pcap;
mod urb;
mod usbmon;

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::Result;

pub use input::Input;

use super::Event;
use input::Stream;
use pairing::Pairing;
use pcap::Pcap;

pub struct Reader {
    /// How many have been read, whether or not they hold USB traffic.
    pub records: u64,
    container: Pcap,
    usbmon: usbmon::Usbmon,
    pairing: Pairing,
    start: Option<Duration>,
    ready: VecDeque<Event>,
}

impl Reader {
    fn new(stream: Stream) -> Result<Self> {
        let (usbmon, pairing, ready) = Default::default();
        Ok(Self { records: 0, container: Pcap::new(stream)?, usbmon, pairing, start: None, ready })
    }

    /// One sentence for each thing that is wrong with the capture so far.
    pub fn flaws(&self) -> Vec<String> {
        self.container.early_end.iter().cloned().collect()
    }

    /// A few words, such as "pcapng, usbmon, gzip".
    pub fn format(&self) -> String {
        "pcap, usbmon".into()
    }

    /// What a trace of ours says before and on the records that have been read since the last call.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.container.notes)
    }

    pub fn next_event(&mut self) -> Result<Option<Event>> {
        while self.ready.is_empty() {
            let more = self.container.read(&mut |mut record| {
                self.records += 1;
                record.time = record.time.saturating_sub(*self.start.get_or_insert(record.time));
                if usbmon::LINK_TYPES.contains(&record.link_type) {
                    self.ready.extend(self.usbmon.read(&record).and_then(|urb| self.pairing.add(urb)));
                }
            })?;
            if !more {
                break;
            }
        }
        Ok(self.ready.pop_front())
    }
}
