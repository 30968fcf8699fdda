//! Writes on a thread of its own, so that a slow disk or a stalled pipe never holds up the bus.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use crossbeam_channel::{Receiver, RecvTimeoutError, SendTimeoutError, Sender};

use crate::signals;

const A_MOMENT: Duration = Duration::from_millis(50);
/// After Ctrl-C, how long a write may make no progress. One to a stalled pipe never returns.
const GRACE: Duration = Duration::from_millis(1500);

pub struct Background<Item, Outcome> {
    items: Sender<Item>,
    outcome: Receiver<Result<Outcome>>,
    taken: Arc<AtomicU64>,
}

impl<Item: Send + 'static, Outcome: Default + Send + 'static> Background<Item, Outcome> {
    /// Up to `capacity` items wait for `work`, or any number.
    pub fn start(
        capacity: Option<usize>,
        work: impl FnOnce(&mut dyn Iterator<Item = Item>) -> Result<Outcome> + Send + 'static,
    ) -> Self {
        let (items, queue) = capacity.map_or_else(crossbeam_channel::unbounded, crossbeam_channel::bounded);
        let (report, outcome) = crossbeam_channel::bounded(1);
        let taken = Arc::new(AtomicU64::new(0));
        let count = taken.clone();
        thread::spawn(move || {
            let _ =
                report.send(work(&mut queue.iter().inspect(|_| _ = count.fetch_add(1, Ordering::Relaxed))));
        });
        Self { items, outcome, taken }
    }

    pub fn is_full(&self) -> bool {
        self.items.is_full()
    }

    /// Whether the work has stopped early. `finish` says why.
    pub fn has_ended(&self) -> bool {
        !self.outcome.is_empty()
    }

    /// Waits for room, but not beyond Ctrl-C.
    pub fn send(&self, mut item: Item) {
        while let Err(SendTimeoutError::Timeout(returned)) = self.items.send_timeout(item, A_MOMENT) {
            if signals::interrupted() {
                return;
            }
            item = returned;
        }
    }

    /// Waits for the items that are queued.
    pub fn finish(self) -> Result<Outcome> {
        drop(self.items);
        let (mut taken, mut since) = (0, Instant::now());
        loop {
            match self.outcome.recv_timeout(A_MOMENT) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(anyhow!("the output stopped unexpectedly"));
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            if std::mem::replace(&mut taken, self.taken.load(Ordering::Relaxed)) != taken {
                since = Instant::now();
            } else if signals::interrupted() && since.elapsed() > GRACE {
                log::warn!("an output is not being read, so its end was not written");
                return Ok(Outcome::default());
            }
        }
    }
}
