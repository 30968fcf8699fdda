//! Exploring a sensor by changing its registers and looking at the picture: `sweep`, `sweep --bits` and `console`.

pub mod console;
pub mod hunt;
pub mod sweep;
