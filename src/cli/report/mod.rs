//! Results as tables, summaries and JSON.

pub mod changes;
pub mod check;
pub mod comparison;
pub mod dry_run;
pub mod readings;
mod summary;

pub use comparison::CompareOptions;
pub use summary::Summary;
