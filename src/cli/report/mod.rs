//! Results as tables, summaries and JSON.

pub mod changed_files;
pub mod changes;
pub mod check;
pub mod comparison;
pub mod dry_run;
mod frames;
mod modes;
pub mod readings;
mod summary;
mod table;
mod uvc;
mod video_node;

pub use comparison::CompareOptions;
pub use frames::FrameDisplay;
pub use modes::ModeList;
pub use summary::{SizeOnTrust, Summary};
pub use table::{measurement_cells, one_line, write_table};
pub use uvc::FunctionReport;
pub use video_node::NodeReport;
