//! The camera's side of `console`: it takes frames, reads the registers that are on the screen, and carries out requests.
//!
//! It runs on the main thread, and never touches the terminal. Requests come by a channel, and all that is shown is
//! left in a [`LiveState`], of which others take the newest.

mod entry;
mod files;
mod pace;
mod poll;
mod requests;
mod state;
mod step;
mod video;

use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use anyhow::{Error, Result};
use crossbeam_channel::{Receiver, Sender};

pub use entry::{Entry, Mark};
pub use files::Saver;
pub use requests::{Ending, Request};
pub use state::{LiveState, Notice, Severity, VideoStatus};

use self::pace::Pace;
use self::poll::Poller;
use self::step::Stepper;
use self::video::FrameCounter;
use crate::camera::Camera;
use crate::capture::{Capture, GiveUp, Outage};
use crate::error::message;
use crate::host::sync::lock;
use crate::profile::Side;
use crate::registers::{PokeOptions, RegisterPattern, UndoHistory, UndoMark};

/// How long each pass of the loop waits for a frame before it polls registers.
const TURN: Duration = Duration::from_millis(20);
/// The longest time that queued requests may delay frames. The link buffers more video than this.
const MAX_REQUEST_TIME: Duration = Duration::from_millis(50);
/// So many frames after a write may have been exposed or queued before it.
const MAX_STALE_FRAMES: u32 = 5;

/// A camera, with its video if it has any.
pub enum Subject<'a, 'c> {
    Video(&'a mut Capture<'c>),
    Registers(&'a mut Camera),
}

impl Subject<'_, '_> {
    pub fn camera(&mut self) -> &mut Camera {
        match self {
            Self::Video(capture) => capture.camera,
            Self::Registers(camera) => camera,
        }
    }
}

/// The console's camera, with the history of the user's edits.
pub struct Explorer<'a, 'c> {
    subject: Subject<'a, 'c>,
    /// Where bare names and addresses are looked up.
    home: Side,
    options: PokeOptions,
    state: &'a Mutex<LiveState>,
    history: UndoHistory,
    /// The last point in the history at which video is known to have worked, and the whole frames since the last write.
    last_good: UndoMark,
    frames_since_write: u32,
    saver: Saver,
    poller: Poller,
    stepper: Stepper,
    frames: FrameCounter,
    /// Set once the camera has gone. The edits can still be saved.
    unplugged: Option<Error>,
}

impl<'a, 'c> Explorer<'a, 'c> {
    /// Lists the named registers and those that `patterns` pick, and reads their values at the start.
    pub fn new(
        subject: Subject<'a, 'c>,
        home: Side,
        persist: bool,
        patterns: &[RegisterPattern],
        saver: Saver,
        state: &'a Mutex<LiveState>,
    ) -> Result<Self> {
        let mut explorer = Self {
            subject,
            home,
            options: PokeOptions { persist, stop_loops: true, ..PokeOptions::default() },
            state,
            history: UndoHistory::default(),
            last_good: UndoMark::default(),
            frames_since_write: 0,
            saver,
            poller: Poller::default(),
            stepper: Stepper::default(),
            frames: FrameCounter::default(),
            unplugged: None,
        };
        let entries = entry::all_named(explorer.subject.camera())?;
        explorer.state().entries = entries;
        explorer.read_all()?;
        if !patterns.is_empty() {
            explorer.read_patterns(patterns)?;
        }
        if let Subject::Video(capture) = &mut explorer.subject {
            lock(state).video = Some(VideoStatus::default());
            capture.expect_outages();
            // The link's queue may have overflowed while the registers were read.
            capture.drop_backlog()?;
        }
        Ok(explorer)
    }

    /// Runs the console. Returns true if the user ended it, and false after an interrupt or the loss of the terminal.
    ///
    /// `redraw` is told whenever a request has been carried out.
    pub fn run(&mut self, requests: &Receiver<Request>, redraw: &Sender<()>) -> bool {
        let mut pace = Pace::new(self.subject.camera());
        let mut wait = Duration::ZERO;
        while !self.subject.camera().is_interrupted() && !self.state().is_terminal_lost {
            let first = requests.recv_timeout(wait.min(TURN)).ok();
            let since = Instant::now();
            let later = std::iter::from_fn(|| {
                if since.elapsed() < MAX_REQUEST_TIME { requests.try_recv().ok() } else { None }
            });
            for request in first.into_iter().chain(later) {
                let is_a_line = matches!(request, Request::Line(_));
                if self.carry_out(request) {
                    return true;
                }
                self.state().is_line_pending &= !is_a_line;
                _ = redraw.try_send(());
            }
            self.report_snapshot(false);
            wait = if self.unplugged.is_some() { TURN } else { pace.lead(self.subject.camera()) };
            if wait.is_zero() {
                wait = self.take_frames(requests, pace.is_virtual());
                self.poll(requests);
            }
        }
        false
    }

    /// Ends the console. The result is an error if the camera was unplugged.
    pub fn finish(self) -> (Saver, Result<()>) {
        (self.saver, self.unplugged.map_or(Ok(()), Err))
    }

    /// Runs the frame loop briefly. Returns how long the caller should then wait: zero if this has already waited for video.
    fn take_frames(&mut self, requests: &Receiver<Request>, is_virtual: bool) -> Duration {
        let Subject::Video(capture) = &mut self.subject else {
            if !is_virtual {
                return TURN;
            }
            self.subject.camera().bus.link.sleep(TURN);
            return Duration::ZERO;
        };
        let mut turn = self.frames.turn(capture, requests);
        let result = capture.run(&mut turn, GiveUp::Never);
        let frame = turn.newest;
        if frame.as_ref().is_some_and(|frame| frame.is_whole()) {
            self.frames_since_write = self.frames_since_write.saturating_add(1);
            if self.frames_since_write > MAX_STALE_FRAMES && !self.history.is_restored() {
                self.last_good = self.history.mark();
            }
        }
        self.frames.publish(capture, frame, self.state);
        let Err(error) = result else { return Duration::ZERO };
        if let Some(error) = self.unless_unplugged(error) {
            let outage = Outage::of(&error).unwrap_or(Outage::NoVideo);
            let mut state = self.state();
            if state.video_outage.replace((outage, message(&error))).is_none() {
                state.say(Severity::Detail, format!("{}: {}", outage.words(), message(&error)));
            }
        }
        // A stream that has failed may fail again at once.
        TURN
    }

    /// Records `error` and returns `None` if it says that the camera is unplugged. Returns any other error.
    fn unless_unplugged(&mut self, error: Error) -> Option<Error> {
        if Outage::of(&error) != Some(Outage::Unplugged) {
            return Some(error);
        }
        self.state().is_unplugged = true;
        self.unplugged.get_or_insert(error);
        None
    }

    /// Locks the shared state. Never hold the lock during a transfer, since the keys and the screen would wait.
    fn state(&self) -> MutexGuard<'a, LiveState> {
        lock(self.state)
    }
}
