//! Turns Ctrl-C and SIGTERM into a flag, so that the camera is put in order before we leave.

mod blocking;

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::{Duration, Instant};
use std::{process, thread};

use anyhow::Result;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::error::{self, Status};
pub use blocking::{Interruptible, wait_for_room};

/// How long an output may then take nothing.
pub const GRACE: Duration = Duration::from_millis(1500);
/// A later signal ends the process at once. timeout(1) sends two together, which must count as one.
const SECOND_SIGNAL_AFTER: Duration = Duration::from_secs(2);
/// Once no camera is claimed, the process ends within this time, whatever it is waiting for.
const MAX_SHUTDOWN_TIME: Duration = Duration::from_secs(10);
const POLL_INTERVAL: Duration = Duration::from_millis(100);

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static CLAIMS: AtomicUsize = AtomicUsize::new(0);

/// While one lives, only a second signal ends the process: a slow camera must still get its driver back.
pub struct ShutdownGuard(());

impl ShutdownGuard {
    pub fn begin() -> Self {
        CLAIMS.fetch_add(1, Ordering::Relaxed);
        Self(())
    }
}

impl Drop for ShutdownGuard {
    fn drop(&mut self) {
        CLAIMS.fetch_sub(1, Ordering::Relaxed);
    }
}

/// Until this is called, a signal ends the process at once.
pub fn catch() -> Result<()> {
    static CAUGHT: AtomicBool = AtomicBool::new(false);
    if CAUGHT.swap(true, Ordering::Relaxed) {
        return Ok(());
    }
    let impatient = Arc::new(AtomicBool::new(false));
    #[cfg(unix)]
    let signals = [SIGINT, SIGTERM, signal_hook::consts::SIGHUP];
    #[cfg(not(unix))]
    let signals = [SIGINT, SIGTERM];
    for signal in signals {
        flag::register_conditional_default(signal, impatient.clone())?;
        flag::register(signal, INTERRUPTED.clone())?;
    }
    thread::spawn(move || {
        while since_interrupted().is_none() {
            thread::sleep(POLL_INTERVAL);
        }
        thread::sleep(SECOND_SIGNAL_AFTER);
        impatient.store(true, Ordering::Relaxed);
        let mut left = MAX_SHUTDOWN_TIME - SECOND_SIGNAL_AFTER;
        while !left.is_zero() {
            thread::sleep(POLL_INTERVAL);
            left = if CLAIMS.load(Ordering::Relaxed) > 0 { MAX_SHUTDOWN_TIME } else { left - POLL_INTERVAL };
        }
        // Stderr may be the very thing that is stuck.
        thread::spawn(|| {
            writeln!(io::stderr(), "error: interrupted, and still stuck after {MAX_SHUTDOWN_TIME:?}")
        });
        thread::sleep(POLL_INTERVAL);
        process::exit(Status::Check as i32);
    });
    Ok(())
}

/// Makes a file that outgrows `ulimit -f` fail like one on a full disk. It would kill us otherwise.
pub fn survive_file_limit() {
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}

/// Whether the user has asked the command to stop.
#[derive(Clone, Default)]
pub struct Interrupt(());

impl Interrupt {
    pub fn is_raised(&self) -> bool {
        interrupted()
    }
}

pub fn interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

pub fn since_interrupted() -> Option<Duration> {
    static NOTICED: OnceLock<Instant> = OnceLock::new();
    interrupted().then(|| NOTICED.get_or_init(Instant::now).elapsed())
}

/// For work on an [`Interruptible`] input. Whatever it makes of the early end, the cause is Ctrl-C.
pub fn during(work: impl FnOnce() -> Result<()>) -> Result<()> {
    let result = catch().and_then(|()| work());
    if interrupted() { Err(error::interrupted("before the input's end")) } else { result }
}
