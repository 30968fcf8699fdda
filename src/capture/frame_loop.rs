//! The one loop that takes frames from a running camera, for `stream`, `snapshot`, `run` and `probe --check`.

use anyhow::Result;

use super::Capture;
use crate::video::{Frame, Tally};

/// `GiveUp::WhenMostlyDamaged` ends a capture that has no whole frame after this many damaged ones.
const MAX_DROPS: u64 = 30;
/// The same for `GiveUp::Soon`.
const FEW_DROPS: u64 = 12;
/// Each whole frame raises either limit by this much.
const DROPS_PER_WHOLE_FRAME: u64 = 10;

/// What the frame loop feeds.
pub trait FrameConsumer {
    /// The loop calls this before each wait for a frame, so a time limit also works while no frame arrives.
    fn is_done(&self, capture: &Capture) -> bool;

    /// Takes a frame, whole or damaged.
    fn take(&mut self, capture: &mut Capture, frame: Frame) -> Result<()>;

    /// The counts to which `GiveUp` is applied.
    fn tally(&self) -> &Tally;
}

/// When damaged frames end the loop.
#[derive(Clone, Copy)]
pub enum GiveUp {
    /// For a consumer that has a time limit of its own.
    Never,
    /// No frame has been whole for so long that waiting would be a hang.
    AfterLongDamage,
    /// Whole frames are too rare to be worth measuring.
    WhenMostlyDamaged,
    /// Likewise, but sooner, since a write may well have spoilt them.
    Soon,
}

/// Why the frame loop returned.
#[must_use]
#[derive(Clone, Copy, PartialEq)]
pub enum LoopEnd {
    Done,
    Interrupted,
    GaveUp,
}

impl GiveUp {
    fn applies_to(self, tally: &Tally) -> bool {
        match self {
            Self::Never => false,
            Self::AfterLongDamage => tally.is_too_damaged(),
            Self::WhenMostlyDamaged => tally.dropped() >= MAX_DROPS + DROPS_PER_WHOLE_FRAME * tally.whole,
            Self::Soon => tally.dropped() >= FEW_DROPS + DROPS_PER_WHOLE_FRAME * tally.whole,
        }
    }
}

impl Capture<'_> {
    /// Feeds `consumer` until it is done, the user interrupts, or `give_up` applies. A camera that falls silent is an error.
    pub fn run(&mut self, consumer: &mut impl FrameConsumer, give_up: GiveUp) -> Result<LoopEnd> {
        while !consumer.is_done(self) {
            if self.camera.is_interrupted() {
                return Ok(LoopEnd::Interrupted);
            }
            let Some(frame) = self.next_frame()? else { continue };
            consumer.take(self, frame)?;
            if give_up.applies_to(consumer.tally()) && !consumer.is_done(self) {
                return Ok(LoopEnd::GaveUp);
            }
        }
        Ok(LoopEnd::Done)
    }
}
