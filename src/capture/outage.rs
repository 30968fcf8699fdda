//! Tells soon that a write has stopped the video or the bus, and brings the camera back.

use std::fmt;
use std::time::Duration;

use anyhow::{Context, Error, Result};

use super::{Capture, Silence, setup};
use crate::bus::{CycleTimeout, DataLineLow};
use crate::error::{Advise, Failure, Status, message};
use crate::link::LinkFault;
use crate::notation::Rate;
use crate::registers::{UndoHistory, UndoMark};

/// Shorter silences are normal: one bit of a frame length or a clock divider can make a frame some 30 times as long.
const SHORT_SILENCE: Duration = Duration::from_millis(1500);
const PERIODS_OF_SILENCE: u32 = 3;
const UVC_EXPOSURE_UNIT: Duration = Duration::from_micros(100);

/// The ways in which a camera stops working. [`Outage::of`] finds one in an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outage {
    NoVideo,
    /// Frames come, but damaged, or in a form that cannot be decoded.
    DamagedFrames,
    SilentBus,
    /// The only one from which there is no recovery.
    Unplugged,
}

impl Outage {
    /// `None` for any other error, such as a refused write or Ctrl-C.
    pub fn of(error: &Error) -> Option<Self> {
        use LinkFault::*;
        match LinkFault::of(error) {
            Some(Unplugged) => Some(Self::Unplugged),
            Some(NoAcknowledge | BusStuck | PoweredDown | Timeout) => Some(Self::SilentBus),
            Some(StreamFailed) => Some(Self::NoVideo),
            _ if error.is::<Silence>() => Some(Self::NoVideo),
            _ if error.is::<CycleTimeout>() || error.is::<DataLineLow>() => Some(Self::SilentBus),
            _ => error.downcast_ref().copied(),
        }
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::NoVideo => "video stopped",
            Self::DamagedFrames => "frames damaged",
            Self::SilentBus => "bus silent",
            Self::Unplugged => "camera unplugged",
        }
    }

    /// Marks a frame source's error that does not say by its type what has stopped.
    pub(super) fn mark(error: Error) -> Error {
        match Failure::from(&error).status {
            _ if Self::of(&error).is_some() => error,
            // The registers describe no picture.
            status if status == Status::Usage as u8 => error.context(Self::DamagedFrames),
            status if status == Status::Device as u8 => error.context(Self::NoVideo),
            _ => error,
        }
    }
}

// An `Outage` is attached to an error as context, and adds nothing to the message.
impl fmt::Display for Outage {
    fn fmt(&self, _: &mut fmt::Formatter) -> fmt::Result {
        Ok(())
    }
}

/// How the video was recovered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recovery {
    Undone,
    /// The camera was initialised again. `Capture::elapsed` starts anew, and running loops have to settle.
    Restarted,
}

/// Notices that video has stopped. `since` is when `progress` last changed.
#[derive(Clone, Copy)]
pub(super) struct Watchdog {
    progress: Option<u64>,
    since: Duration,
    /// How long the silence may last, once it has passed `SHORT_SILENCE`.
    limit: Option<Duration>,
    /// Only the frame source's own, longer limit holds.
    allows_slow_video: bool,
}

impl Capture<'_> {
    /// Call it before trying writes that may do anything. From now on an outage is an error after a second or two, and
    /// fresh frames are told by count as well as by time, since the rate may not be the mode's.
    pub fn expect_outages(&mut self) {
        self.start_watchdog(false);
    }

    /// Like `expect_outages`, but it waits as long as `stream` does. A clock's divider may leave seconds between frames.
    pub fn expect_slow_video(&mut self) {
        self.start_watchdog(true);
    }

    fn start_watchdog(&mut self, allows_slow_video: bool) {
        let (progress, since) = (self.statistics().progress(), self.camera.bus.link.now());
        self.watchdog = Some(Watchdog { progress, since, limit: None, allows_slow_video });
    }

    /// Starts the wait for video anew.
    pub(super) fn reset_watchdog(&mut self) {
        if let Some(watchdog) = self.watchdog {
            self.start_watchdog(watchdog.allows_slow_video);
        }
    }

    /// Fails if no video has come for too long.
    pub(super) fn check_watchdog(&mut self) -> Result<()> {
        let Some(watchdog) = self.watchdog.filter(|watchdog| !watchdog.allows_slow_video) else {
            return Ok(());
        };
        let progress = self.statistics().progress();
        if progress.is_none() || progress != watchdog.progress {
            self.reset_watchdog();
            return Ok(());
        }
        let lasted = self.camera.bus.link.now().saturating_sub(watchdog.since);
        if lasted <= SHORT_SILENCE {
            return Ok(());
        }
        let limit = match watchdog.limit {
            Some(limit) => limit,
            None => SHORT_SILENCE + PERIODS_OF_SILENCE * self.longest_period()?,
        };
        self.watchdog = Some(Watchdog { limit: Some(limit), ..watchdog });
        if lasted > limit { Err(self.silence()) } else { Ok(()) }
    }

    fn longest_period(&mut self) -> Result<Duration> {
        let stated = self.mode.rate.map(Rate::period).unwrap_or_default();
        // A UVC camera lowers its rate to fit its exposure in.
        let exposure = if self.camera.board().bridge.is_for_uvc() { self.read_exposure()? } else { None };
        let exposure = UVC_EXPOSURE_UNIT * exposure.and_then(|units| units.try_into().ok()).unwrap_or(0);
        Ok(stated.max(exposure).max(self.source.present_period(self.camera)?))
    }

    /// Takes back the edits since `mark`, and sees to it that whole frames come.
    ///
    /// If undoing is not enough, it initialises the camera again and repeats the earlier edits. After Ctrl-C it still
    /// puts back, but waits for no frame.
    pub fn recover(&mut self, history: &mut UndoHistory, mark: UndoMark) -> Result<Recovery> {
        if !history.has_reset_since(mark) {
            match history.undo_to(self.camera, mark).and_then(|()| self.await_video()) {
                Ok(()) => return Ok(Recovery::Undone),
                Err(error) if Outage::of(&error) == Some(Outage::Unplugged) => return Err(error),
                Err(error) => log::debug!("undoing was not enough: {}", message(&error)),
            }
        }
        self.restart(history, mark).map(|()| Recovery::Restarted)
    }

    /// Runs `body` with a history of its own, and takes all its edits back however it ends.
    pub fn trying(&mut self, body: impl FnOnce(&mut Self, &mut UndoHistory) -> Result<()>) -> Result<()> {
        let (mut history, start) = (UndoHistory::default(), UndoMark::default());
        let result = body(self, &mut history);
        let restored = history.restore(self.camera).or_else(|error| match Outage::of(&error) {
            Some(Outage::SilentBus) => self.restart(&mut history, start),
            _ => Err(error),
        });
        if let (Err(_), Err(also)) = (&result, &restored) {
            log::warn!("{}", message(also));
        }
        result.and(restored)
    }

    /// Initialises the camera again, and repeats the edits from before `mark`. The later ones are forgotten.
    pub fn restart(&mut self, history: &mut UndoHistory, mark: UndoMark) -> Result<()> {
        let abandoned = history.abandon(mark);
        self.set_up_again()
            .and_then(|()| history.rebuild(self.camera, abandoned))
            .and_then(|()| self.await_video())
            .context("the camera does not recover, even when it is initialised again")
            .hint("unplug it and plug it in again")
    }

    fn await_video(&mut self) -> Result<()> {
        match self.fresh_frames(1, 0) {
            Err(_) if self.camera.is_interrupted() => Ok(()),
            frames => frames.map(drop),
        }
    }

    fn set_up_again(&mut self) -> Result<()> {
        if let Err(error) = self.source.stop(self.camera, self.plan) {
            // A sensor that has hung cannot be told to stop, and is about to be reset.
            log::debug!("the video was not stopped cleanly: {}", message(&error));
        }
        self.exposure = None;
        self.mode = setup::set_up(self.camera, self.plan, &mut *self.source)?;
        self.reset_watchdog();
        Ok(())
    }
}
