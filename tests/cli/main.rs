//! Tests that call the binary as users do.

mod captures;
mod decode;
mod docs;
mod profiles;
mod registers;
mod replay;
mod snapshot;
mod stream;
mod support;
mod usage;
