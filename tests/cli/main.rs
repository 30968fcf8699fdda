//! Tests that call the binary as users do.

mod decode;
mod profiles;
mod registers;
mod snapshot;
mod stream;
mod support;
mod usage;
