//! The sequences that bridgecam itself runs, by name. A profile defines those that its chip needs.

use super::Side;

/// A moment at which a profile's sequence of that name is run. `docs/reference/profiles/steps.md` says what each must do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hook {
    Identify,
    Describe,
    Wake,
    Init,
    Reset,
    Configure,
    Resume,
    Start,
    BeforeFrame,
    AfterFrame,
    TakeStill,
    Stop,
    Store,
}

impl Hook {
    /// The hooks that are run on a chip on this side, but for `BeforeFrame`, which only video from a port has.
    pub fn of(side: Side) -> &'static [Self] {
        use Hook::*;
        match side {
            Side::Sensor => &[Reset, Identify, Init, Configure, Stop],
            Side::Bridge => &[
                Identify, Describe, Wake, Init, Configure, Resume, Start, AfterFrame, TakeStill, Stop, Store,
            ],
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Identify => "identify",
            Self::Describe => "describe",
            Self::Wake => "wake",
            Self::Init => "init",
            Self::Reset => "reset",
            Self::Configure => "configure",
            Self::Resume => "resume",
            Self::Start => "start",
            Self::BeforeFrame => "before_frame",
            Self::AfterFrame => "after_frame",
            Self::TakeStill => "take_still",
            Self::Stop => "stop",
            Self::Store => "store",
        }
    }
}
