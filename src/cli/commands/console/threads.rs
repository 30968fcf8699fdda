//! The threads on the terminal's side: keys, measuring, drawing, and a watch for the end.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};
use std::{io, panic, thread};

use anyhow::{Context, Result};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use ratatui::crossterm::event::{self, Event, KeyCode, KeyEvent, KeyModifiers};
use signal_hook::consts::SIGINT;
use signal_hook::low_level::raise;

use super::keys::Effect;
use super::painter::Painter;
use super::screen::Screen;
use super::view::View;
use crate::cli::printer::Printer;
use crate::cli::viewer::MeasuredFrame;
use crate::explore::console::{LiveState, Request, Severity};
use crate::host::messages::Messages;
use crate::host::signals::{GRACE, Interrupt};
use crate::host::sync::lock;
use crate::host::terminal::is_attended;
use crate::video::Developer;

/// How soon a thread notices the end, and the screen a new value. A key is drawn at once.
const TICK: Duration = Duration::from_millis(40);
const BETWEEN_PICTURES: Duration = Duration::from_millis(66);

/// What the threads share. Whoever needs both locks takes `view` first.
pub struct Shared {
    pub view: Mutex<View>,
    pub state: Arc<Mutex<LiveState>>,
    pub screen: Screen,
    messages: Messages,
    interrupt: Interrupt,
}

/// The main thread's handle of the console's screen. Dropping it gives the terminal back.
pub struct Interface {
    pub requests: Receiver<Request>,
    pub redraw: Sender<()>,
    shared: Arc<Shared>,
    /// `watch` holds the log for as long as it runs, and this closes when it has ended.
    watching: Receiver<()>,
    /// The warnings that stderr had shown before the screen covered it.
    warnings_shown: usize,
}

impl Interface {
    pub fn open(
        state: &Arc<Mutex<LiveState>>,
        view: View,
        developer: Developer,
        printer: &Printer,
    ) -> Result<Self> {
        let shared = Arc::new(Shared {
            view: Mutex::new(view),
            state: state.clone(),
            screen: Screen::default(),
            messages: printer.messages.clone(),
            interrupt: printer.host.interrupt.clone(),
        });
        let (sender, requests) = crossbeam_channel::unbounded();
        let (redraw, redraws) = crossbeam_channel::bounded(1);
        let warnings = shared.messages.warnings();
        for warning in &warnings {
            lock(state).say(Severity::Warning, format!("warning: {warning}"));
        }
        shared.messages.hide_bars();
        shared.messages.hold_lines();
        close_on_panic(Arc::downgrade(&shared));
        let (watched, watching) = crossbeam_channel::bounded(0);
        let interface =
            Self { requests, redraw: redraw.clone(), shared, watching, warnings_shown: warnings.len() };
        interface.spawn(move |shared| watch(shared, watched));
        interface.shared.screen.take_keys().context("cannot take the terminal over")?;

        let measured = redraw.clone();
        interface.spawn(move |shared| read_keys(shared, &sender, &redraw));
        interface.spawn(move |shared| measure(shared, &developer, &measured));
        interface.spawn(move |shared| draw(shared, &redraws));
        Ok(interface)
    }

    /// Gives the terminal back, and prints the warnings that only the screen has shown.
    pub fn close(self) {
        let (messages, shown) = (self.shared.messages.clone(), self.warnings_shown);
        drop(self);
        for warning in messages.warnings().iter().skip(shown) {
            messages.print_line(&format!("warning: {warning}"));
        }
    }

    /// A thread that fails has lost the terminal.
    fn spawn(&self, body: impl FnOnce(&Shared) -> io::Result<()> + Send + 'static) {
        let shared = self.shared.clone();
        thread::spawn(move || {
            if body(&shared).is_err() {
                shared.end();
            }
        });
    }
}

impl Drop for Interface {
    /// After an interrupt, a terminal that takes no output is waited for only briefly.
    fn drop(&mut self) {
        let (shared, (done, closing)) = (self.shared.clone(), crossbeam_channel::bounded::<()>(0));
        thread::spawn(move || {
            shared.screen.close();
            drop(done);
        });
        while closing.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout)
            && self.shared.interrupt.elapsed().is_none_or(|time| time < GRACE)
        {}
        _ = self.watching.recv();
        // `close` prints the warnings among them.
        self.shared.messages.take_lines(false);
    }
}

impl Shared {
    fn end(&self) {
        lock(&self.state).is_terminal_lost = true;
        self.screen.close();
    }
}

/// A panic's message must land on the shell's screen. `watch` then ends the main thread's loop.
fn close_on_panic(shared: Weak<Shared>) {
    let earlier = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        // No lock of ours is taken, since this thread may hold it.
        if let Some(shared) = shared.upgrade() {
            shared.screen.close();
        }
        earlier(panic);
    }));
}

fn read_keys(shared: &Shared, requests: &Sender<Request>, redraw: &Sender<()>) -> io::Result<()> {
    let ctrl_c = Event::Key(KeyEvent::new(KeyCode::Char('c'), KeyModifiers::CONTROL));
    let mut typed_ahead = VecDeque::new();
    while !shared.screen.is_closed() {
        let must_wait = lock(&shared.state).is_line_pending;
        if must_wait && typed_ahead.back() == Some(&ctrl_c) {
            // It may be a range that takes minutes to read.
            typed_ahead.clear();
            raise(SIGINT)?;
        }
        let Some(event) = (if must_wait { None } else { typed_ahead.pop_front() }) else {
            if event::poll(if typed_ahead.is_empty() { TICK } else { Duration::from_millis(1) })? {
                typed_ahead.push_back(event::read()?);
            }
            continue;
        };
        let effects = lock(&shared.view).handle(event, &mut lock(&shared.state));
        for effect in effects {
            match effect {
                Effect::Request(request) => _ = requests.send(request),
                Effect::Complete => {
                    // Without the state's lock, since a folder may be slow to list.
                    lock(&shared.view).complete();
                }
                Effect::Repaint => shared.screen.spoil(),
                Effect::Suspend => shared.screen.suspend()?,
                Effect::Interrupt => raise(SIGINT)?,
            }
        }
        _ = redraw.try_send(());
    }
    Ok(())
}

/// A large frame takes long to measure, and neither the camera nor the echo of a key should wait for that.
fn measure(shared: &Shared, developer: &Developer, redraw: &Sender<()>) -> io::Result<()> {
    let mut last = Weak::new();
    while !shared.screen.is_closed() {
        let newest = lock(&shared.state).frame.clone();
        let since = Instant::now();
        let Some(frame) = newest.filter(|frame| !last.ptr_eq(&Arc::downgrade(frame))) else {
            thread::sleep(TICK / 4);
            continue;
        };
        last = Arc::downgrade(&frame);
        if let Some(measured) = MeasuredFrame::of(&frame, developer) {
            lock(&shared.view).show(measured);
            _ = redraw.try_send(());
        }
        drop(frame);
        // It takes at most half of a core, which a small board needs for the frames.
        thread::sleep(BETWEEN_PICTURES.saturating_sub(since.elapsed()).max(since.elapsed()));
    }
    Ok(())
}

fn draw(shared: &Shared, redraws: &Receiver<()>) -> io::Result<()> {
    let mut painter = Painter::default();
    shared.screen.take()?;
    while !shared.screen.is_closed() {
        shared.screen.write(&painter.redraw(shared)?)?;
        _ = redraws.recv_timeout(TICK);
    }
    Ok(())
}

/// Passes the log on to the message line. After a signal it gives the terminal back at once, since the camera may be
/// slow to stop and a second signal ends the process.
fn watch(shared: &Shared, watched: Sender<()>) -> io::Result<()> {
    let is_continued = Arc::new(AtomicBool::new(false));
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGCONT, is_continued.clone())?;
    while !shared.screen.is_closed() && !shared.interrupt.is_raised() && is_attended() {
        if is_continued.swap(false, Ordering::Relaxed) {
            shared.screen.take_keys()?;
            shared.screen.spoil();
        }
        for line in shared.messages.take_lines(true).lines() {
            let severity = if line.starts_with("warning: ") { Severity::Warning } else { Severity::Detail };
            lock(&shared.state).say(severity, line);
        }
        thread::sleep(TICK);
    }
    drop(watched);
    shared.end();
    Ok(())
}
