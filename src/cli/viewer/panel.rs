//! The picture and metrics of a running stream, redrawn in place below whatever else is said.
//!
//! No mode of the terminal is changed, and the cursor rests below the panel. So even `kill -9` leaves it usable.

use std::sync::Arc;
use std::time::Instant;

use super::channels::Channels;
use super::stats::{BestSharpness, Stats};
use super::terminal::Terminal;
use super::{ShownFrame, ViewerArgs, preview};
use crate::host::messages::Messages;

const CLEAR_LINE_END: &str = "\x1b[K";
/// Clears from the second column. From the top left corner, tmux would first copy the screen to its history.
const CLEAR_BELOW: &str = " \x1b[J\r\x1b[K";
const TO_THE_TOP: &str = "\x1b[H";

/// Remembers what is on the screen, so that a redraw sends only what has changed.
pub struct Panel {
    options: ViewerArgs,
    best: BestSharpness,
    /// Of the newest frame.
    channels: Option<Channels>,
    metrics: Vec<String>,
    is_picture_stale: bool,
    picture_due: Instant,
    /// What is on the screen, and the columns and rows that it was drawn for.
    picture_rows: usize,
    text: Vec<String>,
    window: (usize, usize),
}

impl Panel {
    pub fn new(options: ViewerArgs) -> Self {
        Self {
            options,
            best: BestSharpness::default(),
            channels: None,
            metrics: Vec::new(),
            is_picture_stale: false,
            picture_due: Instant::now(),
            picture_rows: 0,
            text: Vec::new(),
            window: (0, 0),
        }
    }

    /// What to write to bring the screen up to date. The metrics keep their pace when the picture cannot.
    pub fn redraw(&mut self, shown: Option<Arc<ShownFrame>>, status: String, messages: &Messages) -> String {
        if let Some(shown) = &shown {
            self.measure(shown);
        }
        let terminal = Terminal::detect();
        let window = (terminal.columns, terminal.rows);
        // A line that wrapped, or a panel that scrolled, could not be found again.
        let (columns, rows) = (terminal.columns - 1, terminal.rows - 1);
        let lines = self.metrics.iter().chain([&status]).skip((self.metrics.len() + 1).saturating_sub(rows));
        let text: Vec<String> = lines.map(|line| line.chars().take(columns).collect()).collect();

        let must_move = window != self.window || text.len() != self.text.len();
        let is_due = must_move || Instant::now() >= self.picture_due;
        let said = if is_due { messages.take_lines(true) } else { String::new() };
        let mut out = String::new();
        if must_move || !said.is_empty() || (is_due && self.is_picture_stale) {
            let has_shrunk = window.0 < self.window.0 || window.1 < self.window.1;
            // The terminal has wrapped the old lines in its own way.
            out += &if has_shrunk { TO_THE_TOP.into() } else { up(self.picture_rows + self.text.len()) };
            if must_move || !said.is_empty() {
                out = out + CLEAR_BELOW + &said;
            }
            out += &self.picture(&terminal, columns, rows - text.len());
        } else if text == self.text {
            return out;
        } else {
            out += &up(self.text.len());
        }
        out = out + &overwriting(&text) + CLEAR_BELOW;
        (self.text, self.window) = (text, window);
        out
    }

    /// What to write to take it off the screen.
    pub fn clear(self) -> String {
        up(self.picture_rows + self.text.len()) + CLEAR_BELOW
    }

    fn measure(&mut self, shown: &ShownFrame) {
        self.metrics = vec![shown.caption()];
        if self.options.stats {
            let stats = Stats::of(shown);
            self.best.count(&stats);
            self.metrics.extend(stats.to_focus_by(self.best));
        }
        if self.options.preview {
            let channels = Channels::of(&shown.to_draw());
            (self.channels, self.is_picture_stale) = (Some(channels), true);
        }
    }

    fn picture(&mut self, terminal: &Terminal, columns: usize, rows: usize) -> String {
        let channels = self.channels.as_ref().filter(|_| rows > 0 && columns > 0);
        let lines = channels
            .map(|channels| preview::draw(channels, columns, rows, terminal.palette))
            .unwrap_or_default();
        let drawn = overwriting(&lines);
        self.picture_due = Instant::now() + terminal.time_for(drawn.len());
        (self.picture_rows, self.is_picture_stale) = (lines.len(), false);
        drawn
    }
}

/// To the start of a line so many rows up. The terminal may have echoed `^C` on this one.
fn up(rows: usize) -> String {
    if rows == 0 { "\r".into() } else { format!("\r\x1b[{rows}A") }
}

/// Clearing first would flicker.
fn overwriting(lines: &[String]) -> String {
    lines.iter().flat_map(|line| [line, CLEAR_LINE_END, "\n"]).collect()
}
