//! Text from a profile, a table or a capture must not steer the terminal. All that is printed passes through here.

use std::fmt::Write;

/// Control codes but the newline, and the marks that reorder or break a line.
pub fn is_control_code(c: char) -> bool {
    c.is_control() && c != '\n'
        || matches!(c, '\u{061C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Whether `text` shows as it is, on one line.
pub fn is_one_plain_line(text: &str) -> bool {
    !text.contains(|c| is_control_code(c) || c == '\n')
}

/// Escapes the characters that could control a terminal. The escapes are JSON's, so a JSON document keeps its meaning.
pub fn escape_controls(text: &str) -> String {
    // Without a branch for each byte, since register logs are long.
    if text.bytes().fold(true, |plain, byte| plain & matches!(byte, b' '..=b'~' | b'\n')) {
        return text.into();
    }
    let mut plain = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\t' | '\r' => plain.extend(c.escape_default()),
            _ if is_control_code(c) => _ = write!(plain, "\\u{:04x}", u32::from(c)),
            _ => plain.push(c),
        }
    }
    plain
}

/// Quotes text that a spreadsheet would take for a formula.
pub fn spreadsheet_text(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text.into() }
}
