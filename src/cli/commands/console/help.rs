//! The keys in words: the row at the foot of the screen, and the page of `?`.

use ratatui::style::Stylize;
use ratatui::text::{Line, Span};

use super::text::{CHANGED, MOVING};
use super::view::{Focus, View};

const KEYS: [(&str, &str); 19] = [
    ("Up Down", "choose a register; also j k, PgUp PgDn, Home End"),
    ("Right Left", "go into its fields and bits, and back; also Tab, l h"),
    ("/", "search names, addresses, fields and descriptions; Esc lists all"),
    ("*", "list only what has changed"),
    ("+ -  > <", "step the value by 1, or by 16"),
    ("Space", "flip a bit or a switch, or go to the next named value"),
    ("0 to 9", "flip that bit of the register"),
    ("Enter", "type a value for it"),
    (":", "type a line: gain=32 COMA.MIRROR=1, or to read, sensor.0x00-0x7F"),
    ("r", "read it now, even if a read has an effect"),
    ("u", "undo; after an outage, also bring the video back"),
    ("c", "compare: flip between the start and now"),
    ("s", "save the changes as .c, .h, .csv, .sh or .yaml"),
    ("p", "save the picture as console-N.png"),
    ("z x", "zoom in and out; H J K L or Shift and the arrows move the view"),
    ("v  f", "make the picture large; forget the best focus so far"),
    ("m", "list the messages so far"),
    ("Ctrl-Z Ctrl-L", "suspend; draw all again"),
    ("q", "end, and print the changes; it asks if they are not saved"),
];

pub fn page() -> Vec<Line<'static>> {
    let keys = KEYS.map(|(keys, words)| Line::from(vec![format!(" {keys:14}").bold(), words.into()]));
    let marks = Line::from(vec![
        Span::styled(" * differs from the start", CHANGED),
        Span::styled("   ~ changes by itself", MOVING),
        "   (0x12) is not live: r reads it".dim(),
    ]);
    keys.into_iter().chain([Line::default(), marks]).collect()
}

/// The most useful keys that fit. The last two always do.
pub fn foot(view: &View, has_video: bool, columns: u16) -> Line<'static> {
    let mut keys = match view.focus {
        Focus::Search => vec![("Up Down", "choose"), ("Enter", "keep"), ("Esc", "list all")],
        Focus::Line => vec![("Tab", "complete"), ("Up Down", "history"), ("Enter", "run"), ("Esc", "cancel")],
        Focus::Save { .. } => {
            vec![
                ("", "as .c .h .csv .sh or .yaml"),
                ("Tab", "complete"),
                ("Enter", "save"),
                ("Esc", "cancel"),
            ]
        }
        Focus::Quit => {
            vec![("s", "save and quit"), ("b", "put back and quit"), ("q", "quit"), ("Esc", "stay")]
        }
        Focus::Help(_) | Focus::Messages(_) => vec![("Up Down", "scroll"), ("Esc", "back")],
        Focus::List | Focus::Part(_) => {
            let sideways = if view.focus == Focus::List { ("Tab", "fields") } else { ("Tab", "list") };
            let mut keys =
                vec![("+-", "step"), sideways, ("/", "find"), (":", "line"), ("u", "undo"), ("s", "save")];
            if view.focus != Focus::List {
                keys.insert(1, ("Space", "flip"));
            }
            if view.zoom.is_on() {
                keys.splice(0..0, [("HJKL", "move"), ("x", "out")]);
            }
            keys.extend([("c", "compare"), ("0-9", "flip bit")]);
            keys.extend([("z", "zoom"), ("p", "snapshot"), ("v", "large")].iter().filter(|_| has_video));
            keys.extend([("*", "changed"), ("m", "messages"), ("?", "help"), ("q", "quit")]);
            keys
        }
    };
    let width =
        |keys: &[(&str, &str)]| keys.iter().map(|(key, words)| key.len() + words.len() + 3).sum::<usize>();
    while keys.len() > 2 && width(&keys) > usize::from(columns) + 2 {
        keys.remove(keys.len() - 3);
    }
    keys.into_iter().flat_map(|(key, words)| [key.bold(), format!(" {words}  ").dim()]).collect()
}
