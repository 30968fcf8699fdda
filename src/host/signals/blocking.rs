//! A signal ends no blocked read or write, so whatever may block for long first waits here.
//!
//! Windows cannot be asked whether a file is ready. There a blocked command ends with the farewell's limit.

use std::io::{self, Read};

use super::{GRACE, interrupted, since_interrupted};

#[cfg(unix)]
pub use std::os::fd::AsRawFd as Pollable;

#[cfg(not(unix))]
pub trait Pollable {}
#[cfg(not(unix))]
impl<T> Pollable for T {}

/// Waits until a line can be written without blocking. False if the user will wait no longer.
pub fn wait_for_room(output: &impl Pollable) -> bool {
    while !is_ready(output, true) {
        if since_interrupted().is_some_and(|time| time > GRACE) {
            return false;
        }
    }
    true
}

/// An input that Ctrl-C ends, even while it is silent. It must have no buffer of its own.
pub struct Interruptible<R>(pub R);

impl<R: Read + Pollable> Read for Interruptible<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !interrupted() {
            if is_ready(&self.0, false) {
                return self.0.read(buffer);
            }
        }
        Ok(0)
    }
}

/// Waits a moment, unless the user's patience has run out. An error is left to the read or write that follows.
#[cfg(unix)]
fn is_ready(file: &impl Pollable, to_write: bool) -> bool {
    use std::time::Duration;

    use filedescriptor::{POLLIN, POLLOUT, poll, pollfd};

    let events = if to_write { POLLOUT } else { POLLIN };
    let wait = if since_interrupted().is_some_and(|time| time > GRACE) {
        Duration::ZERO
    } else {
        crate::host::signals::POLL_INTERVAL
    };
    match poll(&mut [pollfd { fd: file.as_raw_fd(), events, revents: 0 }], Some(wait)) {
        Ok(ready) => ready > 0,
        Err(_) => !interrupted(),
    }
}

#[cfg(not(unix))]
fn is_ready(_: &impl Pollable, _: bool) -> bool {
    true
}
