//! What users do with registers: read, write, apply a file, select, dump, compare and watch.

mod apply;
mod difference;
mod dump;
mod poke;
mod select;
mod sequences;

pub use apply::{Applied, WriteOrigin};
pub use difference::{Difference, ValuePair};
pub use dump::{Behaviour, Dump, Mismatch};
pub use poke::{PokeOptions, ReadBack, Reading, RegisterOp, check_persistence};
pub use select::RegisterPattern;
