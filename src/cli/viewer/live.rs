//! The thread that writes to stderr during `stream --preview` or `--stats`.
//!
//! Capture only leaves its newest frame and its lines here, so a slow terminal costs redraws and never frames.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use super::panel::Panel;
use super::{ShownFrame, ViewerArgs};
use crate::cli::Printer;
use crate::host::messages::Messages;
use crate::host::signals;
use crate::host::signals::Interrupt;
use crate::host::sync::lock;

const BETWEEN_REDRAWS: Duration = Duration::from_millis(100);

/// What capture has left for the next redraw.
#[derive(Default)]
struct Newest {
    shown: Option<Arc<ShownFrame>>,
    status: Option<String>,
}

/// The handle of the thread that draws.
pub struct LiveView {
    messages: Messages,
    interrupt: Interrupt,
    newest: Arc<Mutex<Newest>>,
    /// Nothing is sent on these. Dropping `running` stops the thread, and `painting` closes when it has ended.
    running: Sender<()>,
    painting: Receiver<()>,
}

impl LiveView {
    /// Unless it `redraws`, it only passes lines on.
    pub fn start(options: ViewerArgs, redraws: bool, printer: &Printer) -> Self {
        let newest = Arc::new(Mutex::new(Newest::default()));
        let ((running, stop), (done, painting)) =
            (crossbeam_channel::bounded(0), crossbeam_channel::bounded(0));
        let (shared, messages) = (newest.clone(), printer.messages.clone());
        thread::spawn(move || {
            paint(&shared, redraws.then(|| Panel::new(options)), &stop, &messages);
            drop(done);
        });
        Self {
            messages: printer.messages.clone(),
            interrupt: printer.host.interrupt.clone(),
            newest,
            running,
            painting,
        }
    }

    pub fn print_line(&self, line: &str) {
        self.messages.print_line(line);
    }

    pub fn show(&self, shown: Arc<ShownFrame>) {
        lock(&self.newest).shown = Some(shown);
    }

    /// The first status takes stderr over. Until then a bar may show a slow frame's progress.
    pub fn show_status(&self, status: &str) {
        self.messages.hide_bars();
        self.messages.hold_lines();
        lock(&self.newest).status = Some(status.into());
    }

    /// Clears the panel. Returns false if stderr is still blocked after an interrupt.
    pub fn finish(self) -> bool {
        drop(self.running);
        let since = Instant::now();
        while self.painting.recv_timeout(BETWEEN_REDRAWS) == Err(RecvTimeoutError::Timeout) {
            if self.interrupt.is_raised() && since.elapsed() > signals::GRACE {
                return false;
            }
        }
        true
    }
}

fn paint(newest: &Mutex<Newest>, mut panel: Option<Panel>, stop: &Receiver<()>, messages: &Messages) {
    // A terminal that has gone is no reason to end a recording.
    let write = |text: String| _ = io::stderr().write_all(text.as_bytes());
    while stop.recv_timeout(BETWEEN_REDRAWS) == Err(RecvTimeoutError::Timeout) {
        let mut newest = lock(newest);
        let Some(status) = newest.status.clone() else { continue };
        let shown = newest.shown.take();
        drop(newest);
        write(match &mut panel {
            Some(panel) => panel.redraw(shown, status, messages),
            None => messages.take_lines(true),
        });
    }
    write(panel.map(Panel::clear).unwrap_or_default() + &messages.take_lines(true));
    write(messages.take_lines(false));
}
