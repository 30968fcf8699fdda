//! Takes the terminal over, and gives it back. Any thread may do either, at any time.
//!
//! The screen is stderr, so that the results can go to a file or a pipe.

use std::io::{self, Write};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use ratatui::crossterm::event::{DisableBracketedPaste, EnableBracketedPaste};
use ratatui::crossterm::style::{Attribute, SetAttribute};
use ratatui::crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use ratatui::crossterm::{cursor, execute};

/// The terminal's state. Its flags change only under stderr's lock, so nothing is drawn on the shell's screen.
#[derive(Default)]
pub struct Screen {
    is_taken: AtomicBool,
    /// It has been given back for good.
    is_closed: AtomicBool,
    /// What it shows is not known, so all must be drawn.
    is_stale: AtomicBool,
}

impl Screen {
    /// Keys come one by one from now on. It never waits for the terminal.
    pub fn take_keys(&self) -> io::Result<()> {
        // A shell may have set its own modes while we were stopped.
        terminal::disable_raw_mode()?;
        if self.is_closed() { Ok(()) } else { terminal::enable_raw_mode() }
    }

    /// Writes `bytes`, if the screen is ours.
    pub fn write(&self, bytes: &[u8]) -> io::Result<()> {
        let mut out = io::stderr().lock();
        if self.is_taken.load(SeqCst) { out.write_all(bytes) } else { Ok(()) }
    }

    pub fn take(&self) -> io::Result<()> {
        let mut out = io::stderr().lock();
        if !self.is_closed() && !self.is_taken.swap(true, SeqCst) {
            // With its brackets, pasted text is not taken for keys that write.
            execute!(out, EnterAlternateScreen, cursor::Hide, EnableBracketedPaste)?;
        }
        self.spoil();
        Ok(())
    }

    /// The modes come first, since they can be set even on a terminal that takes no output.
    pub fn give_back(&self) {
        _ = terminal::disable_raw_mode();
        let mut out = io::stderr().lock();
        if self.is_taken.swap(false, SeqCst) {
            let plain = SetAttribute(Attribute::Reset);
            _ = execute!(out, plain, DisableBracketedPaste, cursor::Show, LeaveAlternateScreen);
        }
    }

    pub fn close(&self) {
        self.is_closed.store(true, SeqCst);
        self.give_back();
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed.load(SeqCst)
    }

    pub fn spoil(&self) {
        self.is_stale.store(true, SeqCst);
    }

    /// Whether all must be drawn, which the caller then does.
    pub fn take_staleness(&self) -> bool {
        self.is_stale.swap(false, SeqCst)
    }

    /// Ctrl-Z. It returns once the shell has continued us, and at once where there is no shell to do that.
    pub fn suspend(&self) -> io::Result<()> {
        #[cfg(unix)]
        {
            self.give_back();
            signal_hook::low_level::raise(signal_hook::consts::SIGTSTP)?;
            self.take_keys()?;
        }
        self.take()
    }
}
