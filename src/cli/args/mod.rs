//! The groups of options that commands share.

mod damage;
mod global;
mod i2c_target;
mod metrics;
mod output;
mod picture;
mod pixels;
mod setup;
mod table;
mod word_order;
mod write;

pub use damage::{DamageArgs, KeptDamage};
pub use global::{DEVICE_VARIABLE, GlobalArgs};
pub use i2c_target::I2cTargetArgs;
pub use metrics::{default_frames, metric_parser, parse_rectangle};
pub use output::{claim_export, claim_output, has_extension, open_output, take_stdout_for};
pub use picture::{PictureArgs, parse_level};
pub use pixels::{PixelArgs, standard_format, stored_length};
pub use setup::{ModeArgs, SetupArgs, parse_write};
pub use table::TableArgs;
pub use word_order::names_first;
pub use write::WriteArgs;
