//! Keeps processes from getting in each other's way, by two advisory locks on the device's node.
//!
//! `flock` gives turns on the registers, so scripts can join in with flock(1). A POSIX lock marks the
//! one process that captures, because the kernel can say who holds that kind. Kernel drivers heed
//! neither. Where there is no node, as on other systems, both always succeed.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::error::{Advise, Status};

const LONGEST_TURN: Duration = Duration::from_secs(20);
const RETRY_AFTER: Duration = Duration::from_millis(2);

pub struct Locks(Option<File>);

impl Locks {
    pub fn on(node: &Path) -> Self {
        Self(File::options().read(true).write(true).open(node).ok())
    }

    #[cfg(target_os = "linux")]
    pub fn of(node: File) -> Self {
        Self(Some(node))
    }

    pub fn lock_registers(&self) -> Result<()> {
        let started = Instant::now();
        while let Some(Err(TryLockError::WouldBlock)) = self.0.as_ref().map(File::try_lock) {
            if started.elapsed() > LONGEST_TURN {
                let held = format!("another process has held its registers for {LONGEST_TURN:?}");
                return Err(Status::NoDevice.error(held).hint("`lslocks` shows which"));
            }
            thread::sleep(RETRY_AFTER);
        }
        Ok(())
    }

    pub fn unlock_registers(&self) {
        // If this fails, closing the node unlocks it.
        let _ = self.0.as_ref().map(File::unlock);
    }

    /// Held until the process ends. The error describes the holder, where that can be found out.
    #[cfg(target_os = "linux")]
    #[allow(unsafe_code)]
    pub fn lock_capture(&self) -> Result<(), Option<String>> {
        use std::os::fd::AsRawFd;

        let Some(node) = &self.0 else { return Ok(()) };
        // SAFETY: `flock` is plain integers, for which zero is valid; it then means the whole file.
        let mut lock: libc::flock = unsafe { std::mem::zeroed() };
        lock.l_type = libc::F_WRLCK as _;
        // SAFETY: the descriptor is open, and both commands take a pointer to one `flock`.
        let held_by_another = unsafe {
            libc::fcntl(node.as_raw_fd(), libc::F_SETLK, &raw const lock) != 0
                && libc::fcntl(node.as_raw_fd(), libc::F_GETLK, &raw mut lock) == 0
                && lock.l_type != libc::F_UNLCK as libc::c_short
        };
        if !held_by_another {
            return Ok(());
        }
        let program = std::fs::read_to_string(format!("/proc/{}/comm", lock.l_pid));
        Err(program.ok().map(|program| format!("{} (pid {})", program.trim(), lock.l_pid)))
    }

    #[cfg(not(target_os = "linux"))]
    pub fn lock_capture(&self) -> Result<(), Option<String>> {
        Ok(())
    }
}
