//! The list of controls and registers.

use std::time::Duration;

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Style, Stylize};
use ratatui::text::{Line, Span};

use super::text::{FAINT, chosen, fitted, name_of, put, rule, scrolled, shown, style_of};
use super::view::{Focus, View};
use crate::explore::console::{Entry, LiveState, Mark};
use crate::notation::{Hex, Value};

/// A value that has changed by itself is bold for so long.
const FRESH_FOR: Duration = Duration::from_secs(1);
const VALUE_COLUMNS: usize = 8;
const MAX_NAME_COLUMNS: usize = 34;

/// `rows` and `cursor` are those of `View::rows`. Returns the entries that are on the screen.
pub fn render(
    view: &mut View,
    state: &LiveState,
    (rows, cursor): (&[usize], Option<usize>),
    area: Rect,
    buffer: &mut Buffer,
) -> Vec<usize> {
    let [head, body] = Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(area);
    let what = if view.only_marked { "changed" } else { "registers" };
    let search = Some(view.search.text()).filter(|text| !text.is_empty()).map(|text| format!(" /{text}"));
    let title =
        format!("{what}{} {}/{}", search.unwrap_or_default(), cursor.map_or(0, |at| at + 1), rows.len());
    put([rule(&title, head.width)], head, buffer);
    let Some(cursor) = cursor else {
        let words =
            if state.entries.is_empty() { " None has a name. Try :0x00-0xFF" } else { " Nothing found." };
        put([Line::from(words)], body, buffer);
        return Vec::new();
    };
    view.page = usize::from(body.height).max(1);
    // The cursor's neighbours stay in sight, if there is room.
    for row in [cursor.saturating_sub(1), (cursor + 1).min(rows.len() - 1), cursor] {
        view.top = scrolled(view.top, row, view.page, rows.len());
    }
    let visible: Vec<_> = rows.iter().copied().skip(view.top).take(view.page).collect();
    let lines = visible.iter().map(|&index| {
        let line = row(&state.entries[index], body.width.into());
        match view.focus {
            _ if index != view.chosen => line,
            Focus::Part(_) => line.underlined(),
            _ => chosen(line, style_of(state.entries[index].mark())),
        }
    });
    put(lines, body, buffer);
    visible
}

/// The mark, the name, the address if there is room, the value, and what that means.
fn row(entry: &Entry, columns: usize) -> Line<'static> {
    let mut style = style_of(entry.mark());
    if entry.mark().is_some() && entry.moved.is_some_and(|moved| moved.elapsed() < FRESH_FOR) {
        style = style.bold();
    }
    let mark = match entry.mark() {
        Some(Mark::Changed) => '*',
        Some(Mark::ChangesByItself) => '~',
        None => ' ',
    };
    let (value, value_style) = match &entry.value {
        _ if entry.problem.is_some() => ("error".into(), Style::new().red()),
        Some(value) if entry.is_polled => (shown(&entry.place, value), style),
        Some(value) => (format!("({})", shown(&entry.place, value)), style),
        None => ("-".into(), FAINT),
    };
    let meaning = entry.value.as_ref().and_then(|value| match (name_of(&entry.place, value), value) {
        (Some(name), _) => Some(name.into()),
        (None, Value::Number(number)) if shown(&entry.place, value).starts_with("0x") => {
            Some(number.to_string())
        }
        _ => None,
    });
    let address = entry.register().filter(|register| register.driver.is_none());
    let address = address.map(|register| Hex(register.address, 8).to_string()).unwrap_or_default();
    let address = if columns >= 48 { fitted(&address, 7) } else { String::new() };
    let name_columns = columns.saturating_sub(VALUE_COLUMNS + 8 + address.len()).min(MAX_NAME_COLUMNS);
    // A long name pushes its value aside rather than be cut.
    let longest = columns.saturating_sub(value.len().min(VALUE_COLUMNS) + 2 + address.len());
    let name_columns = entry.name.len().min(longest).max(name_columns);
    let room = columns.saturating_sub(name_columns + 2 + address.len());
    let value_columns = (value.len() + 1).max(VALUE_COLUMNS).min(room).max(1);
    Line::from(vec![
        Span::styled(format!("{mark}{} ", fitted(&entry.name, name_columns)), style),
        Span::styled(address, FAINT),
        Span::styled(fitted(&value, value_columns), value_style),
        Span::styled(fitted(&meaning.unwrap_or_default(), columns), FAINT),
    ])
}
