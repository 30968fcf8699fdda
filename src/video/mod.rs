//! From packets to frames to pictures to files. Nothing here touches a bus.

pub mod codec;
mod frame;
pub mod framing;
mod jpeg;
mod mosaic;
pub mod output;
mod picture;
mod tally;
mod word;

pub use frame::{Damage, Frame, Harm, RawFrame};
pub use picture::{Average, Picture};
pub use tally::Tally;
