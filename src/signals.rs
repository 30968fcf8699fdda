//! Turns Ctrl-C and SIGTERM into a flag, so that the camera is put in order before we leave.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::thread;
use std::time::Duration;

use anyhow::Result;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// A later signal ends the process at once. timeout(1) sends two together, which must count as one.
const IMPATIENT_AFTER: Duration = Duration::from_secs(2);

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub fn catch() -> Result<()> {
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
        while !interrupted() {
            thread::sleep(Duration::from_millis(250));
        }
        thread::sleep(IMPATIENT_AFTER);
        impatient.store(true, Ordering::Relaxed);
    });
    Ok(())
}

pub fn interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}
