//! Text for the screen. Whatever comes from a profile, a device or the user passes through `plain`.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Widget};

use crate::explore::console::{Mark, Notice, Severity};
use crate::host::escape::escape_controls;
use crate::notation::{Hex, Value};
use crate::profile::Place;

pub const CHANGED: Style = Style::new().yellow().bold();
pub const MOVING: Style = Style::new().cyan();
pub const FAINT: Style = Style::new().dim();

/// On one line, with whatever would steer the terminal spelt out.
pub fn plain(text: &str) -> String {
    escape_controls(text).replace('\n', " ")
}

/// Exactly so many columns wide.
pub fn fitted(text: &str, columns: usize) -> String {
    let text = plain(text);
    let cut = if console::measure_text_width(&text) > columns { Some("…") } else { None };
    console::pad_str(&text, columns, console::Alignment::Left, cut).into()
}

/// Broken at spaces, and within a word that is too long for any line.
pub fn wrapped(text: &str, columns: usize, style: Style) -> Vec<Line<'static>> {
    let (mut lines, text) = (Vec::<String>::new(), plain(text));
    for word in text.split_whitespace() {
        for piece in word.chars().collect::<Vec<_>>().chunks(columns.max(1)).map(String::from_iter) {
            match lines.last_mut() {
                Some(line) if Span::raw(&*line).width() + Span::raw(&piece).width() < columns => {
                    *line += &format!(" {piece}")
                }
                _ => lines.push(piece),
            }
        }
    }
    lines.into_iter().map(|line| Line::styled(line, style)).collect()
}

/// As many as fit, in place of what was there.
pub fn put<'a>(lines: impl IntoIterator<Item = Line<'a>>, area: Rect, buffer: &mut Buffer) {
    for (line, row) in lines.into_iter().zip(area.rows()) {
        Clear.render(row, buffer);
        line.render(row, buffer);
    }
}

/// A heading, with a line to the end of the row.
pub fn rule(title: &str, columns: u16) -> Line<'static> {
    Line::from(vec!["─ ".dim(), plain(title).bold(), format!(" {}", "─".repeat(columns.into())).dim()])
}

/// The cursor's row: one bar, in the colour of its mark.
pub fn chosen(line: Line<'static>, mark: Style) -> Line<'static> {
    Line::styled(line.to_string(), mark.reversed())
}

pub fn style_of(mark: Option<Mark>) -> Style {
    match mark {
        Some(Mark::Changed) => CHANGED,
        Some(Mark::ChangesByItself) => MOVING,
        None => Style::new(),
    }
}

pub fn notice_lines(Notice { severity, text }: &Notice, columns: u16) -> Vec<Line<'static>> {
    let style = match severity {
        Severity::Detail => FAINT,
        Severity::Info => Style::new().green(),
        Severity::Warning => Style::new().yellow(),
        Severity::Error => Style::new().light_red().bold(),
    };
    wrapped(text, columns.into(), style)
}

/// A chip's register in hex, and a control or a field in decimal.
pub fn shown(place: &Place, value: &Value) -> String {
    match (place, value) {
        (Place::Register(target), &Value::Number(number @ 0..=0xFFFF_FFFF))
            if target.register.driver.is_none() && target.is_whole() =>
        {
            Hex(number as u32, target.register.width.max(8)).to_string()
        }
        (_, Value::Number(number)) => number.to_string(),
        _ => value.to_string(),
    }
}

pub fn name_of<'p>(place: &'p Place, value: &Value) -> Option<&'p str> {
    let mut named = place.named_values().iter();
    named.find(|&(_, &number)| *value == Value::Number(number)).map(|(name, _)| name.as_str())
}

/// The first row to show of `count`, so that `chosen` is among the `rows` and the view moves as little as it can.
pub fn scrolled(top: usize, chosen: usize, rows: usize, count: usize) -> usize {
    top.min(count.saturating_sub(rows)).max((chosen + 1).saturating_sub(rows)).min(chosen)
}
