//! Says what a camera sent in place of frames, and what to try.

use std::fmt;
use std::time::Duration;

use anyhow::Error;

use crate::camera::Camera;
use crate::error::{Advise, Status};

/// The slowest sensor needs a quarter of a second for a frame.
pub const MAX_SILENCE: Duration = Duration::from_secs(3);

/// What a camera sent in place of frames.
#[derive(Clone, Copy, Debug)]
pub enum Silence {
    NoMarker,
    NoEnd,
    Errors,
    Zeros,
    NoPackets,
    NoBytes,
    NoBuffers,
}

impl Silence {
    /// The error for this symptom, which began at `since` on the link's clock.
    pub(super) fn error(self, camera: &Camera, since: Duration) -> Error {
        let lasted = camera.bus.link.now().saturating_sub(since);
        let context = format!("no picture from {} for {lasted:.1?}", camera.identity().name);
        let hint = if camera.board().bridge.is_for_uvc() { self.hint_for_uvc() } else { self.hint() };
        Error::msg(self).context(context).status(Status::Device).hint(hint)
    }

    /// The firmware sets its sensor up, so no profile is to blame.
    fn hint_for_uvc(self) -> &'static str {
        match self {
            Self::Errors => self.hint(),
            Self::NoMarker | Self::NoEnd => {
                "its payload headers are wrong; `bridgecam probe --check` tests each stage"
            }
            _ => {
                "plug it in again, see whether it has a privacy switch or needs a trigger, and try a smaller size or a lower rate"
            }
        }
    }

    fn hint(self) -> &'static str {
        match self {
            Self::NoMarker | Self::NoEnd => {
                "check that the profile (-p) is this chip's, and any --set of the packet format"
            }
            Self::Errors => "try another cable or port, without a hub",
            Self::Zeros | Self::NoBytes => {
                "a bridge does that when the sensor is not running, or when its window, clock, bus width or format is wrong; `bridgecam probe --check` tests each stage"
            }
            Self::NoPackets => "check the cable and the power, and see `dmesg`",
            Self::NoBuffers => {
                "a receiver is silent when the sensor's lanes or clock are wrong, or its cable is; see `dmesg`, and `bridgecam probe --check` tests each stage"
            }
        }
    }
}

impl fmt::Display for Silence {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::NoMarker => "it sent data without a frame marker",
            Self::NoEnd => "it sent data, but no frame came to an end",
            Self::Errors => "it sent mostly packets with errors",
            Self::Zeros => "it sent only zeros or empty packets",
            Self::NoPackets => "it sent no packets",
            Self::NoBytes => "it sent no picture data",
            Self::NoBuffers => "the stream has started, but the driver hands over no frame",
        })
    }
}
