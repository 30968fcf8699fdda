//! The chosen register or control: its value bit by bit, its description, its named values and its fields.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Style, Stylize};
use ratatui::text::{Line, Span};

use super::text::{self, FAINT, fitted, name_of, plain, put, rule, scrolled, shown, style_of, wrapped};
use super::view::parts;
use crate::explore::console::{Entry, Mark};
use crate::notation::{Hex, Value};
use crate::profile::{Attribute, Place, Target};

/// Of the whole register's description, so many rows come before its fields. A chosen field's may take half.
const DESCRIPTION_ROWS: usize = 2;

/// `chosen` is the index of one of its parts.
pub fn render(entry: &Entry, chosen: Option<usize>, area: Rect, buffer: &mut Buffer) {
    let (columns, parts) = (usize::from(area.width), parts(entry));
    let title = match entry.register().filter(|register| register.driver.is_none() && register.name.is_some())
    {
        Some(register) => format!("{} at {}", entry.name, Hex(register.address, 8)),
        None => entry.name.clone(),
    };
    let mut lines = vec![rule(&title, area.width), value_line(entry)];
    let rows = usize::from(area.height).saturating_sub(lines.len());
    let has_fields = entry.register().is_some_and(|register| !register.fields.is_empty());
    let listed = if has_fields || chosen.is_some() { parts.len() } else { 0 };

    let part = chosen.and_then(|index| parts.get(index)).map(|part| Place::Register(part.clone()));
    let width = columns.saturating_sub(1);
    let mut description = describe(entry, part.as_ref(), width);
    let kept = description.len().min(if chosen.is_some() { rows / 2 } else { DESCRIPTION_ROWS });
    let part_rows = listed.min(rows.saturating_sub(kept));
    let top = scrolled(0, chosen.unwrap_or(0), part_rows, listed);
    for (index, part) in parts.iter().enumerate().skip(top).take(part_rows) {
        let has_more = index + 1 == top + part_rows && index + 1 < listed || index == top && top > 0;
        let is_changed =
            entry.start.is_some() && value_of(part, &entry.value) != value_of(part, &entry.start);
        let mark = style_of(entry.mark().filter(|_| is_changed));
        let line = part_line(entry, part, mark, has_more, columns);
        lines.push(if chosen == Some(index) { text::chosen(line, mark) } else { line });
    }
    if let Some(last) = (rows - part_rows).checked_sub(1).filter(|&last| last + 1 < description.len()) {
        let cut = format!("{} {}", description[last], description[last + 1]);
        description[last] = Line::styled(fitted(&cut, width), description[last].style);
    }
    for line in &mut description {
        line.spans.insert(0, " ".into());
    }
    put(lines.into_iter().chain(description), area, buffer);
}

/// The value, with each bit that differs from the start marked, and the value at the start.
fn value_line(entry: &Entry) -> Line<'static> {
    let Some(value) = &entry.value else { return Line::styled(" not known", FAINT) };
    let style = style_of(entry.mark());
    let mut spans = vec![Span::styled(format!(" {} ", plain(&shown(&entry.place, value))), style.bold())];
    let start = entry.start.as_ref().filter(|&start| start != value);
    match (entry.register().filter(|register| register.driver.is_none()), value) {
        (Some(register), Value::Number(number)) => {
            let differing = start.and_then(|start| start.number().ok()).map_or(0, |start| start ^ number);
            for bit in (0..register.width).rev() {
                let gap = if bit % 4 == 3 { " " } else { "" };
                let style = if differing >> bit & 1 == 1 { style.underlined() } else { Style::new() };
                spans.extend([gap.into(), Span::styled((number >> bit & 1).to_string(), style)]);
            }
        }
        _ => spans.extend(entry.range.map(|range| format!(" of {}..{}", range.low, range.high).dim())),
    }
    spans.extend(start.map(|start| format!("  was {}", plain(&shown(&entry.place, start))).dim()));
    Line::from(spans)
}

fn part_line(entry: &Entry, part: &Target, style: Style, has_more: bool, columns: usize) -> Line<'static> {
    let (place, value) = (Place::Register(part.clone()), value_of(part, &entry.value));
    let name = fitted(part.field_name().map_or("", |name| name.as_str()), (columns / 2).min(24));
    let number = value.as_ref().map_or("-".into(), |value| shown(&place, value));
    let meaning = value.as_ref().and_then(|value| name_of(&place, value));
    let about = part.field().and_then(|field| field.about.as_deref()).filter(|_| columns >= 56);
    Line::from(vec![
        Span::styled(format!("{}{:>5} ", if has_more { '…' } else { ' ' }, part.bits().to_string()), FAINT),
        Span::styled(format!("{name} {number:3} "), style),
        Span::styled(fitted(meaning.or(about).unwrap_or_default(), columns), FAINT),
    ])
}

fn value_of(part: &Target, whole: &Option<Value>) -> Option<Value> {
    let Some(Value::Number(whole)) = whole else { return None };
    Some(part.value_in(&[*whole as u32]))
}

/// Of the part if one is chosen, and otherwise of the whole.
fn describe(entry: &Entry, part: Option<&Place>, columns: usize) -> Vec<Line<'static>> {
    let place = part.unwrap_or(&entry.place);
    let (about, assumed, attributes): (_, _, &[Attribute]) = match place {
        Place::Control(place) => (&place.control().about, &place.control().assumed, &[]),
        Place::Register(target) => match target.field() {
            Some(field) => (&field.about, &field.assumed, &field.is),
            None => (&target.register.about, &target.register.assumed, &target.register.is),
        },
    };
    let mut remarks: Vec<_> = attributes
        .iter()
        .filter_map(|attribute| serde_json::to_value(attribute).ok()?.as_str().map(String::from))
        .collect();
    match place {
        Place::Control(place) => {
            remarks.extend(place.control().register.iter().map(|held| format!("in {held}")))
        }
        Place::Register(target) if part.is_some() => {
            remarks
                .extend(target.field().and_then(|field| field.range).map(|range| format!("takes {range}")));
        }
        Place::Register(Target { register, .. }) => {
            remarks
                .extend(register.reset.map(|reset| format!("reset {}", Hex(reset, register.width.max(8)))));
            remarks.extend(register.also.iter().map(|also| format!("also {also}")));
        }
    }
    if entry.mark() == Some(Mark::ChangesByItself) {
        remarks.insert(0, "changes by itself".into());
    } else if !entry.is_polled {
        remarks.insert(0, "not polled".into());
    }
    let named: Vec<_> =
        place.named_values().iter().map(|(name, number)| format!("{name}={number}")).collect();
    let paragraphs = [
        (entry.problem.clone(), Style::new().red()),
        (about.clone(), Style::new()),
        (Some(named.join(" ")), Style::new().green()),
        (assumed.as_ref().map(|assumed| format!("assumed: {assumed}")), Style::new().yellow()),
        (Some(remarks.join(", ")), FAINT),
    ];
    paragraphs
        .into_iter()
        .flat_map(|(text, style)| wrapped(&text.unwrap_or_default(), columns, style))
        .collect()
}
