//! Tests that call the binary as users do.

mod bare_bus;
mod captures;
mod check;
mod decode;
mod docs;
mod dumps;
mod faults;
mod layouts;
mod limits;
mod looking;
mod noise;
mod profiles;
mod registers;
mod replay;
mod run;
mod saa8116;
mod saved;
mod snapshot;
mod spca554a;
mod strangers;
mod stream;
mod support;
mod tables;
mod usage;
mod w9966cf;
mod w99681cf;
