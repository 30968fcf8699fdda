//! What the terminal on stderr can do, as far as it and the environment say. It is never asked.

use console::Term;

const USUAL_SIZE: (usize, usize) = (80, 24);
const MAX_SIDE: usize = 1000;
/// Parts of `TERM`, which ssh passes on as it does not `COLORTERM`. tmux converts for whatever is outside it.
const WITH_TRUE_COLOUR: [&str; 10] =
    ["direct", "truecolor", "24bit", "tmux", "kitty", "alacritty", "foot", "ghostty", "wezterm", "iterm"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Palette {
    TrueColour,
    /// The 256 colours of xterm.
    Indexed,
    /// ASCII, with no escape codes.
    Shades,
}

pub struct Terminal {
    pub columns: usize,
    pub rows: usize,
    pub palette: Palette,
    pub can_redraw: bool,
    pub is_remote: bool,
}

impl Terminal {
    pub fn detect() -> Self {
        let term = Term::stderr();
        // On Windows, asking is also what switches escape codes on.
        let has_codes = if cfg!(windows) { term.features().colors_supported() } else { !console::is_dumb() };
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
}

/// A bare `C` locale is common on boards, and says nothing of the terminal. Only another named encoding does.
pub fn has_block_characters() -> bool {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"].map(variable).into_iter().find(|locale| !locale.is_empty());
    let is_foreign = locale.is_some_and(|locale| locale.contains('.') && !locale.contains(".utf"));
    !is_foreign && variable("TERM") != "dumb"
}

fn palette(has_codes: bool) -> Palette {
    let name = variable("TERM");
    let is_forced = is_set("CLICOLOR_FORCE") && variable("CLICOLOR_FORCE") != "0";
    let has_colour =
        has_codes && !name.starts_with("vt1") && !name.starts_with("vt2") && has_block_characters();
    if is_set("NO_COLOR") || !(is_forced || has_colour) {
        return Palette::Shades;
    }
    let is_known_to = ["truecolor", "24bit"].contains(&variable("COLORTERM").as_str())
        || WITH_TRUE_COLOUR.iter().any(|part| name.contains(part))
        || variable("LC_TERMINAL") == "iterm2"
        || is_set("WT_SESSION");
    // GNU screen inherits those variables, but not the colours.
    if is_known_to && !is_set("STY") { Palette::TrueColour } else { Palette::Indexed }
}

/// In lower case, and empty if it is not set.
fn variable(name: &str) -> String {
    std::env::var(name).unwrap_or_default().to_lowercase()
}

fn is_set(name: &str) -> bool {
    !variable(name).is_empty()
}
