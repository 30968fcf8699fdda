//! Sets a camera up for video, and takes frames from it.

pub mod modes;
mod reader;
mod running;
mod setup;
mod source;
mod still;

pub use modes::{Mode, ModeFamily};
pub use reader::FrameReader;
pub use running::{Capture, Silence};
pub use setup::CapturePlan;
pub use still::Still;
