//! The one notation for names, numbers and expressions.
//!
//! It means the same on the command line, in a profile and in the register log, and what the tool
//! prints in it can be pasted back.

mod eval;
mod expr;
mod name;
mod number;
mod parse;
mod value;

pub use eval::{NamedValues, Scope, bare_word, constant, evaluate};
pub use expr::{Assignment, Assignments, BinaryOp, Destination, Expr, Function};
pub use name::{Bits, Map, Name, Path, Reference, did_you_mean};
pub use number::{Hex, Range, Rate, Size, parse_address, parse_number, parse_time};
pub use value::Value;
