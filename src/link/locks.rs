//! Keeps processes from getting in each other's way, by two advisory locks on the device's node.
//!
//! `flock` guards each register transaction, so scripts can take part with flock(1). A POSIX lock marks the
//! one process that captures, because the kernel can say who holds that kind. Kernel drivers ignore
//! both. Where there is no node, as on other systems, both always succeed.

use std::fs::{File, TryLockError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Error, Result};

use crate::error::{Advise, Status};

const MAX_LOCK_WAIT: Duration = Duration::from_secs(20);
const RETRY_AFTER: Duration = Duration::from_millis(2);

/// The register lock and the capture lock of one device.
pub struct Locks {
    node: Option<File>,
    /// As `-d` takes it.
    device: String,
}

impl Locks {
    pub fn new(node: Option<File>, device: String) -> Self {
        Self { node, device }
    }

    pub fn lock_registers(&self) -> Result<()> {
        let started = Instant::now();
        while let Some(Err(TryLockError::WouldBlock)) = self.node.as_ref().map(File::try_lock) {
            if started.elapsed() > MAX_LOCK_WAIT {
                let held = format!(
                    "another process has held the registers of {} for {MAX_LOCK_WAIT:?}",
                    self.device
                );
                return Err(Status::NoDevice.error(held).hint("`lslocks` shows which"));
            }
            thread::sleep(RETRY_AFTER);
        }
        Ok(())
    }

    pub fn unlock_registers(&self) {
        if let Some(node) = &self.node {
            // If this fails, closing the node unlocks it.
            let _ = node.unlock();
        }
    }

    /// Held until the process ends.
    pub fn lock_capture(&self) -> Result<()> {
        #[cfg(target_os = "linux")]
        if let Some(Err(pid)) = self.node.as_ref().map(posix_lock) {
            let program = std::fs::read_to_string(format!("/proc/{pid}/comm"));
            return Err(self.in_use(program.ok().map(|program| format!("{} (pid {pid})", program.trim()))));
        }
        Ok(())
    }

    /// The error for a device from which `holder` captures.
    pub fn in_use(&self, holder: Option<String>) -> Error {
        let holder = holder.as_deref().unwrap_or("another program");
        Status::NoDevice
            .error(format!("{} is in use: {holder} is capturing from it", self.device))
            .hint("stop that capture first; register commands such as `poke` work beside it")
    }
}

/// Takes the capture lock, or fails with the id of the process that holds it.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn posix_lock(node: &File) -> Result<(), libc::pid_t> {
    use std::os::fd::AsRawFd;

    // SAFETY: `flock` is plain integers, for which zero is valid; it then means the whole file.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    lock.l_type = libc::F_WRLCK as _;
    // SAFETY: the descriptor is open, and both commands take a pointer to one `flock`.
    let held_by_another = unsafe {
        libc::fcntl(node.as_raw_fd(), libc::F_SETLK, &raw const lock) != 0
            && libc::fcntl(node.as_raw_fd(), libc::F_GETLK, &raw mut lock) == 0
            && lock.l_type != libc::F_UNLCK as libc::c_short
    };
    if held_by_another { Err(lock.l_pid) } else { Ok(()) }
}
