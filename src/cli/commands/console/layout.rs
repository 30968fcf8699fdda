//! Lays the screen out: the title, the registers, the picture with its meters, the message line and the keys.

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Style, Stylize};
use ratatui::text::{Line, Span};

use super::text::{CHANGED, FAINT, fitted, notice_lines, put, rule, wrapped};
use super::view::{Focus, View};
use super::{detail, help, list};
use crate::capture::Outage;
use crate::explore::console::{LiveState, VideoStatus};
use crate::host::plural::counted;

const SMALLEST: (u16, u16) = (40, 12);
/// In a narrower window, `v` chooses between the registers and the picture.
const MIN_COLUMNS_FOR_BOTH: u16 = 72;
/// A long message covers the foot of the panes, so that they need not move.
const MAX_MESSAGE_ROWS: usize = 4;

/// Where the picture goes.
pub struct PictureArea {
    pub all: Rect,
    /// The part that no message covers.
    pub uncovered: Rect,
}

/// Draws all but the picture, which is slow and needs no lock. It also tells the main thread what to poll.
pub fn render(view: &mut View, state: &mut LiveState, buffer: &mut Buffer) -> Option<PictureArea> {
    let screen = buffer.area;
    if screen.width < SMALLEST.0 || screen.height < SMALLEST.1 {
        let words = format!("The console needs {}x{} characters. q ends it.", SMALLEST.0, SMALLEST.1);
        put(wrapped(&words, screen.width.into(), Style::new()), screen, buffer);
        return None;
    }
    let [title, body, message, foot] =
        Layout::vertical([Length(1), Fill(1), Length(1), Length(1)]).areas(screen);
    put([title_line(view, state, title.width)], title, buffer);
    put([help::foot(view, state.video.is_some(), foot.width)], foot, buffer);
    let rows = usize::from(body.height);
    let picture = match &mut view.focus {
        Focus::Help(skipped) => {
            let lines = help::page();
            *skipped = lines.len().saturating_sub(rows).min(*skipped);
            put(lines.into_iter().skip(*skipped), body, buffer);
            None
        }
        Focus::Messages(skipped) => {
            let lines: Vec<_> =
                state.notices.iter().flat_map(|notice| notice_lines(notice, body.width)).collect();
            let hidden = lines.len().saturating_sub(rows - 1);
            *skipped = hidden.min(*skipped);
            put(
                [rule("messages", body.width)].into_iter().chain(lines.into_iter().skip(hidden - *skipped)),
                body,
                buffer,
            );
            None
        }
        _ => panes(view, state, body, buffer),
    };
    let lines = message_lines(view, state, screen.width);
    let height = lines.len() as u16;
    let message = Rect { y: message.bottom() - height, height, ..message };
    put(lines, message, buffer);
    picture.map(|all| PictureArea {
        all,
        uncovered: Rect { height: all.height.min(message.y.saturating_sub(all.y)), ..all },
    })
}

fn panes(view: &mut View, state: &mut LiveState, body: Rect, buffer: &mut Buffer) -> Option<Rect> {
    view.follow_line(state);
    let (rows, cursor) = view.rows(state);
    let has_room = body.width >= MIN_COLUMNS_FOR_BOTH;
    let left = (body.width * 2 / 5).clamp(38, 64);
    let [left, right] = Layout::horizontal([Length(left), Fill(1)]).spacing(1).areas(body);
    let stacked = |area: Rect| Layout::vertical([Fill(1), Length((area.height / 2 + 1).min(16))]).areas(area);
    let ([list, detail], video) = match state.video.is_some() {
        true if view.is_picture_large => {
            // The chosen register stays in sight, since the keys still write to it.
            let [video, list] = Layout::vertical([Fill(1), Length(2)]).areas(body);
            ([list, Rect::ZERO], Some(video))
        }
        true if has_room => (stacked(left), Some(right)),
        false if has_room => ([left, right], None),
        _ => (stacked(body), None),
    };
    state.visible = list::render(view, state, (&rows, cursor), list, buffer);
    if cursor.is_some() && !detail.is_empty() {
        let part = if let Focus::Part(part) = view.focus { Some(part) } else { None };
        detail::render(&state.entries[view.chosen], part, detail, buffer);
    }
    video_pane(view, state, video?, buffer)
}

/// Returns the picture's place.
fn video_pane(view: &mut View, state: &LiveState, area: Rect, buffer: &mut Buffer) -> Option<Rect> {
    let VideoStatus { rate, whole, dropped, .. } = state.video.clone()?;
    let pace = match (state.outage(), rate) {
        (Some((Outage::NoVideo | Outage::Unplugged, _)), _) => "STOPPED".into(),
        (_, Some(rate)) => format!("{rate:.1} fps"),
        (_, None) => "- fps".into(),
    };
    put([rule(&format!("{pace}, {}, {dropped} dropped", counted(whole, "frame")), area.width)], area, buffer);
    let frame = view.frame.clone()?;
    let coloured = |(name, text): (&str, String)| match name {
        "red" => Line::from(text).red(),
        "blue" => Line::from(text).light_blue(),
        _ if name.starts_with('g') && name != "grey" => Line::from(text).green(),
        _ => Line::from(text),
    };
    let mut meters: Vec<_> = frame.meters(view.best, area.width.into()).into_iter().map(coloured).collect();
    if view.is_picture_large || area.height < 18 {
        meters.drain(..meters.len().saturating_sub(2));
    }
    // The gauge comes first, where a long message does not cover it.
    meters.rotate_right(1);
    let below = meters.len() as u16 + u16::from(view.zoom.is_on());
    let [_, picture, below] = Layout::vertical([Length(1), Fill(1), Length(below)]).areas(area);
    view.zoom.fit_to(&frame, picture);
    put(
        frame.zoom_caption(view.zoom).map(|caption| Line::from(caption).bold()).into_iter().chain(meters),
        below,
        buffer,
    );
    Some(picture)
}

fn title_line(view: &View, state: &LiveState, columns: u16) -> Line<'static> {
    let changes = counted(state.changes.len() as u64, "change");
    let status = match (state.is_restored, state.is_unsaved) {
        (true, _) => Span::styled(format!(" AT THE START, without {changes} "), CHANGED),
        (_, true) => Span::styled(format!(" {changes}, unsaved "), CHANGED),
        _ if state.changes.is_empty() => " no changes ".into(),
        _ => format!(" {changes}, saved ").into(),
    };
    let mode = state.video.as_ref().and_then(|video| video.mode.as_deref()).unwrap_or_default();
    // A simulator's options would push all else out.
    let device = view.device.split(',').next().unwrap_or_default();
    let words = format!(" {device}  {}  {mode}", view.board);
    Line::from(vec![fitted(&words, usize::from(columns).saturating_sub(status.width())).into(), status])
        .reversed()
}

/// An outage stays for as long as it lasts. Below it is the line that is being typed, or else the last message.
fn message_lines(view: &View, state: &LiveState, columns: u16) -> Vec<Line<'static>> {
    let mut lines = Vec::from_iter(state.outage().map(|(outage, details)| {
        let remedy = match outage {
            Outage::Unplugged if state.is_unsaved => "s saves the changes, q ends",
            Outage::Unplugged => "q ends",
            _ if state.can_undo => "u undoes that",
            _ if state.video.is_some() => "u initialises the camera again",
            _ => "u tries again",
        };
        let words = format!(" {}: {remedy}.  {details}", outage.words());
        Line::from(fitted(&words, columns.into())).light_red().bold().reversed()
    }));
    let limited = |mut lines: Vec<Line<'static>>, rest: &'static str| {
        if lines.len() > MAX_MESSAGE_ROWS {
            lines.truncate(MAX_MESSAGE_ROWS - 1);
            lines.push(Line::styled(rest, FAINT));
        }
        lines
    };
    let notice = state.shown.iter().flat_map(|notice| notice_lines(notice, columns));
    lines.extend(limited(notice.collect(), "… m shows the rest"));
    lines.extend(limited(wrapped(&view.offers.join(" "), columns.into(), Style::new().cyan()), "… and more"));
    lines.extend(match view.focus {
        Focus::Search => Some(view.search.render("/", columns)),
        Focus::Line => Some(view.line.render(":", columns)),
        Focus::Save { .. } => {
            let last = view.file.last_entered().map(|name| format!(" [{name}]")).unwrap_or_default();
            Some(view.file.render(&format!("save the changes in{last}: "), columns))
        }
        Focus::Quit if state.is_unsaved => {
            Some(Line::styled("The changes are not saved. Quit anyway?", CHANGED))
        }
        _ => None,
    });
    lines
}
