//! One file or folder for each command.

pub mod completions;
pub mod console;
pub mod decode;
pub mod dump_regs;
pub mod man_pages;
pub mod measure;
pub mod poke;
pub mod probe;
pub mod profile;
pub mod report;
pub mod run;
pub mod sccb;
pub mod sim;
pub mod snapshot;
pub mod stream;
pub mod sweep;
pub mod udev_rules;
