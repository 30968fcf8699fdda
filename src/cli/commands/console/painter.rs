//! Works out the bytes that bring the screen up to date: only the cells that have changed.

use std::io;
use std::sync::{Arc, Weak};
use std::time::Instant;

use ratatui::backend::{Backend, CrosstermBackend};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Color;

use super::layout;
use super::threads::Shared;
use crate::cli::viewer::{MeasuredFrame, Palette, Terminal, Zoom, has_block_characters};
use crate::host::sync::lock;

/// Remembers what is on the screen.
#[derive(Default)]
pub struct Painter {
    shown: Buffer,
    /// The picture's cells, and what they were made from.
    picture: Buffer,
    frame: Weak<MeasuredFrame>,
    zoom: Zoom,
    /// On a slow line the picture waits until then, and the text does not.
    picture_due: Option<Instant>,
}

impl Painter {
    pub fn redraw(&mut self, shared: &Shared) -> io::Result<Vec<u8>> {
        let terminal = Terminal::detect();
        let mut next = Buffer::empty(Rect::new(0, 0, terminal.columns as u16, terminal.rows as u16));
        let (area, frame, zoom) = {
            let mut view = lock(&shared.view);
            let area = layout::render(&mut view, &mut lock(&shared.state), &mut next);
            (area, view.frame.clone(), view.zoom)
        };
        let mut has_new_picture = false;
        if let Some((picture, frame)) = area.zip(frame) {
            let is_due = self.picture_due.is_none_or(|due| Instant::now() >= due);
            let is_newer = !self.frame.ptr_eq(&Arc::downgrade(&frame));
            if picture.all != self.picture.area || is_due && (is_newer || zoom != self.zoom) {
                self.picture = frame.draw(zoom, picture.all, terminal.palette);
                (self.frame, self.zoom, has_new_picture) = (Arc::downgrade(&frame), zoom, true);
            }
            for at in picture.uncovered.positions() {
                next[at] = self.picture[at].clone();
            }
        }
        simplify(&mut next, terminal.palette);

        let mut bytes = Vec::new();
        let mut backend = CrosstermBackend::new(&mut bytes);
        if shared.screen.take_staleness() || next.area != self.shown.area {
            backend.clear()?;
            self.shown = Buffer::empty(next.area);
        }
        let changes = self.shown.diff(&next);
        if !changes.is_empty() {
            backend.draw(changes.into_iter())?;
        }
        if has_new_picture {
            self.picture_due = Some(Instant::now() + terminal.time_for(bytes.len()));
        }
        self.shown = next;
        Ok(bytes)
    }
}

/// Takes out what the terminal cannot show, or the user does not want.
fn simplify(buffer: &mut Buffer, palette: Palette) {
    let is_ascii = !has_block_characters();
    for cell in &mut buffer.content {
        if palette == Palette::Shades {
            cell.set_fg(Color::Reset).set_bg(Color::Reset);
        }
        if is_ascii && !cell.symbol().is_ascii() {
            cell.set_char(match cell.symbol() {
                "─" => '-',
                "│" => '|',
                "…" => '>',
                _ => '?',
            });
        }
    }
}
