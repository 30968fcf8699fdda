//! A UVC camera's requests and reports as entries of the register log. `docs/reference/uvc-captures.md` shows them.

mod comparison;
mod entry;
mod mode;
mod names;
mod topology;

pub use comparison::UvcState;
pub use entry::{ClassRequest, UvcEntry};
pub use mode::StreamMode;
pub use names::ControlNames;
pub use topology::{Addressee, Topology};
