//! What the terminal on stderr can do, according to the environment. No query is ever sent to it.

use std::time::Duration;

use console::Term;

/// Limits the picture over ssh, which buffers megabytes. A slow connection would lag long before a write blocked.
const REMOTE_BYTES_PER_SECOND: f64 = 100e3;
const LOCAL_BYTES_PER_SECOND: f64 = 2e6;
const USUAL_SIZE: (usize, usize) = (80, 24);
const MAX_SIDE: usize = 1000;

/// The colours that a preview may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Palette {
    TrueColour,
    /// The 256 colours of xterm.
    Indexed,
    /// ASCII, with no escape codes.
    Shades,
}

/// The size and abilities of the terminal on stderr.
pub struct Terminal {
    pub columns: usize,
    pub rows: usize,
    pub palette: Palette,
    pub can_redraw: bool,
    is_remote: bool,
}

impl Terminal {
    pub fn detect() -> Self {
        let term = Term::stderr();
        let has_codes = anstyle_query::windows::enable_ansi_colors() == Some(true)
            || anstyle_query::term_supports_ansi_color();
        let can_redraw = term.is_term() && has_codes;
        let stated = |name, usual| variable(name).parse().ok().filter(|&side| side > 0).unwrap_or(usual);
        let (columns, rows) = match term.size_checked() {
            Some((rows, columns)) => (columns.into(), rows.into()),
            None => (stated("COLUMNS", USUAL_SIZE.0), stated("LINES", USUAL_SIZE.1)),
        };
        Self {
            columns: columns.min(MAX_SIDE),
            rows: rows.min(MAX_SIDE),
            palette: palette(can_redraw),
            can_redraw,
            is_remote: is_set("SSH_CONNECTION") || is_set("SSH_TTY"),
        }
    }

    /// How long to wait before the next picture, after one of so many bytes.
    pub fn time_for(&self, bytes: usize) -> Duration {
        let rate = if self.is_remote { REMOTE_BYTES_PER_SECOND } else { LOCAL_BYTES_PER_SECOND };
        Duration::from_secs_f64(bytes as f64 / rate)
    }
}

/// False if the locale names an encoding other than UTF-8. A bare `C` locale is common on boards, and does not count.
pub fn has_block_characters() -> bool {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"].map(variable).into_iter().find(|locale| !locale.is_empty());
    let is_foreign = locale.is_some_and(|locale| locale.contains('.') && !locale.contains(".utf"));
    !is_foreign && variable("TERM") != "dumb"
}

fn palette(has_codes: bool) -> Palette {
    let has_colour = anstyle_query::clicolor_force() || has_codes && has_block_characters();
    if anstyle_query::no_color() || !has_colour {
        Palette::Shades
    } else if anstyle_query::truecolor() {
        Palette::TrueColour
    } else {
        Palette::Indexed
    }
}

/// In lower case, and empty if it is not set.
fn variable(name: &str) -> String {
    std::env::var(name).unwrap_or_default().to_lowercase()
}

fn is_set(name: &str) -> bool {
    !variable(name).is_empty()
}
