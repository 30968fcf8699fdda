//! What a run depends on beside its transfers, so that a trace can record it and a replay can repeat it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::host::signals::Interrupt;

/// Something on the host that changes the course of a run, yet never reaches the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HostEvent {
    Interrupted,
    OutputFull,
    OutputClosed,
}

impl HostEvent {
    /// Whether it holds for the rest of the run.
    pub fn is_permanent(self) -> bool {
        self != Self::OutputFull
    }
}

/// The operator's answer to a prompt. Like a host event, it is recorded in a trace.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    Enter,
    Yes,
    No,
    Label(String),
    /// Not from the operator: the time that a script stores in a unit, in seconds since 1970. A replay needs the same
    /// one.
    Time(i64),
    Interrupted,
    InputEnded,
    /// In a replay: the recorded run had no prompt here.
    NotRecorded,
}

/// A trace that is being written or replayed.
pub trait JournalBackend: Send + Sync {
    fn describe(&self, purpose: &str);

    fn expect_answer(&self, used_bytes: usize);

    /// Returns whether the run is to act on `event`. The arguments are those of [`Journal::poll_event`].
    fn poll_event(&self, event: HostEvent, nth_frame: Option<u64>, happened: bool) -> bool;

    fn is_a_replay(&self) -> bool;

    /// Returns the answer that the run is to act on. A replay gets none, and gives the recorded one.
    fn pass_answer(&self, answer: Answer) -> Answer;
}

/// A simulated person at the station, who takes the terminal's place.
pub trait Operator: Send + Sync {
    /// Does what a prompt asks.
    fn follow(&self, prompt: &str);

    /// What a scan of the unit's barcode gives.
    fn serial_number(&self) -> String;
}

/// A session's trace comments and host events. Clones share them.
///
/// Code that decides by a host event asks here and never the host itself, or a replay would decide otherwise.
#[derive(Clone, Default)]
pub struct Journal {
    /// A trace of format 1 is being replayed. It lacks the transfers that confirm an access on the sensor bus.
    pub replays_format_1: bool,
    /// Only a simulated camera with `scene=prompted` brings one.
    pub operator: Option<Arc<dyn Operator>>,
    interrupt: Interrupt,
    backends: Vec<Arc<dyn JournalBackend>>,
}

impl Journal {
    pub fn new(interrupt: Interrupt) -> Self {
        Self { interrupt, ..Self::default() }
    }

    /// Each backend receives the answer of the one before, so a replay is attached before a trace of that replay.
    pub fn attach(&mut self, backend: Arc<dyn JournalBackend>) {
        self.backends.push(backend);
    }

    pub fn interrupt(&self) -> &Interrupt {
        &self.interrupt
    }

    /// Says what the next transfers are for. A trace shows it beside them.
    pub fn describe(&self, purpose: impl FnOnce() -> String) {
        if !self.backends.is_empty() {
            let purpose = purpose();
            for backend in &self.backends {
                backend.describe(&purpose);
            }
        }
    }

    /// Says how many bytes of the next answer are used. A trace leaves out the rest, which may be a serial number.
    pub fn expect_answer(&self, used_bytes: usize) {
        for backend in &self.backends {
            backend.expect_answer(used_bytes);
        }
    }

    pub fn is_a_replay(&self) -> bool {
        self.backends.iter().any(|backend| backend.is_a_replay())
    }

    /// The operator's answer to a prompt. A replay has it already, and does not `ask`.
    pub fn answer(&self, ask: impl FnOnce() -> Answer) -> Answer {
        let given = if self.is_a_replay() { Answer::NotRecorded } else { ask() };
        self.backends.iter().fold(given, |answer, backend| backend.pass_answer(answer))
    }

    pub fn is_interrupted(&self) -> bool {
        self.poll_event(HostEvent::Interrupted, None, self.interrupt.is_raised())
    }

    /// Returns whether the run is to act on `event`, which the host says has `happened`.
    ///
    /// One transfer may end several frames, so an event that affects a frame must say which.
    /// `nth_frame` counts from 1, over the frames that the event could have affected.
    pub fn poll_event(&self, event: HostEvent, nth_frame: Option<u64>, mut happened: bool) -> bool {
        for backend in &self.backends {
            happened = backend.poll_event(event, nth_frame, happened);
        }
        happened
    }
}
