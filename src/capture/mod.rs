//! Sets a camera up for video, and takes frames from it.

mod buffers;
mod dry_run;
mod format;
mod frame_loop;
mod fresh;
mod hardware_still;
mod interpret;
pub mod modes;
mod outage;
mod plan;
mod reader;
mod running;
mod setup;
mod sink;
mod source;
mod stated_pixels;
mod still;
mod stream;
mod times;
mod user_writes;
mod uvc_format;

pub use buffers::{BufferReader, format_name};
pub use dry_run::dry_run;
pub use frame_loop::{FrameConsumer, GiveUp, LoopEnd};
pub use fresh::FreshFrames;
pub use modes::{ListedMode, Mode, ModeFamily};
pub use outage::{Outage, Recovery};
pub use plan::CapturePlan;
pub use reader::FrameReader;
pub use running::{Capture, capture, claimed, stream};
pub use setup::{best_mode, check_can_capture, initialise, list_modes};
pub use sink::{FrameObserver, FrameSink};
pub use source::{
    FileSource, NegotiationFailure, PlainFile, PlainSource, Silence, UvcDevice, UvcIdleStream, VideoEndpoint,
};
pub use still::Still;
pub use stream::Stream;
pub use times::FrameTimes;
pub use user_writes::{UserFile, check_offline};
pub use uvc_format::{UvcFormat, uvc_format_name};
