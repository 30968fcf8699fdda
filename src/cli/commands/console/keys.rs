//! What each key does. It changes the view at once, and leaves to the main thread whatever needs the camera.

use std::path::PathBuf;

use ratatui::crossterm::event::KeyCode::{self, Char};
use ratatui::crossterm::event::{Event, KeyEvent, KeyEventKind, KeyModifiers};

use super::line::LineEditor;
use super::view::{Focus, View, parts};
use crate::cli::commands::completions;
use crate::explore::console::{Ending, LiveState, Request, Severity};
use crate::notation::BitRange;
use crate::profile::Place;

const LARGE_STEP: i64 = 16;
const BETWEEN_NAMES: [char; 2] = [' ', ','];

/// What a key needs done beyond the view.
pub enum Effect {
    Request(Request),
    Complete,
    Repaint,
    Suspend,
    Interrupt,
}

impl View {
    pub fn handle(&mut self, event: Event, state: &mut LiveState) -> Vec<Effect> {
        match event {
            Event::Key(key) if key.kind == KeyEventKind::Release => Vec::new(),
            // Over a slow line, Esc and the next key arrive together, and look like Alt.
            Event::Key(key)
                if key.modifiers == KeyModifiers::ALT
                    || key.modifiers == KeyModifiers::ALT | KeyModifiers::SHIFT =>
            {
                let alone = KeyEvent::new(key.code, key.modifiers - KeyModifiers::ALT);
                [KeyCode::Esc.into(), alone].into_iter().flat_map(|key| self.press(key, state)).collect()
            }
            Event::Key(key) => self.press(key, state),
            Event::Paste(text) => {
                if self.editor().is_none() {
                    self.open_line("");
                }
                if let Some(editor) = self.editor() {
                    editor.insert(text.trim());
                }
                Vec::new()
            }
            Event::Resize(..) => vec![Effect::Repaint],
            _ => Vec::new(),
        }
    }

    /// Completes the word at the cursor as far as all offers agree, and lists them if there are several.
    pub fn complete(&mut self) {
        let separators: &[char] = if self.focus == Focus::Line { &BETWEEN_NAMES } else { &[] };
        self.offers = match self.focus {
            Focus::Line => completions::names_on(&self.board, self.home, self.line.word(separators)),
            _ => completions::file_names(self.file.word(separators)),
        };
        let Some(mut shared) = self.offers.first().cloned() else { return };
        for offer in &self.offers {
            shared = shared
                .chars()
                .zip(offer.chars())
                .take_while(|(one, other)| one == other)
                .map(|(one, _)| one)
                .collect();
        }
        if let Some(editor) = self.editor().filter(|editor| shared.len() >= editor.word(separators).len()) {
            editor.replace_word(separators, &shared);
        }
        if self.offers.len() == 1 {
            self.offers.clear();
        }
    }

    fn editor(&mut self) -> Option<&mut LineEditor> {
        match self.focus {
            Focus::Search => Some(&mut self.search),
            Focus::Line => Some(&mut self.line),
            Focus::Save { .. } => Some(&mut self.file),
            _ => None,
        }
    }

    fn open_line(&mut self, text: &str) {
        self.line.set(text);
        self.focus = Focus::Line;
    }

    fn press(&mut self, mut key: KeyEvent, state: &mut LiveState) -> Vec<Effect> {
        state.shown.clear();
        self.follow_line(state);
        self.offers.clear();
        if key.modifiers.contains(KeyModifiers::CONTROL) {
            match key.code {
                Char('c') if self.editor().is_some() => key = KeyCode::Esc.into(),
                Char('c') => return vec![Effect::Interrupt],
                Char('z') => return vec![Effect::Suspend],
                Char('l') => return vec![Effect::Repaint],
                // A line feed, from a terminal that sends one for Enter.
                Char('j') => key = KeyCode::Enter.into(),
                _ if self.editor().is_none() => return Vec::new(),
                _ => {}
            }
        }
        let requests = match self.focus {
            Focus::Line | Focus::Save { .. } if key.code == KeyCode::Tab => return vec![Effect::Complete],
            Focus::List | Focus::Part(_) => Vec::from_iter(self.browse(key, state)),
            Focus::Search => {
                self.edit_search(key, state);
                Vec::new()
            }
            Focus::Line | Focus::Save { .. } => self.edit_line(key),
            Focus::Quit => Vec::from_iter(self.answer(key.code)),
            Focus::Help(_) | Focus::Messages(_) => {
                self.turn_page(key.code);
                Vec::new()
            }
        };
        state.is_line_pending |= requests.iter().any(|request| matches!(request, Request::Line(_)));
        requests.into_iter().map(Effect::Request).collect()
    }

    fn browse(&mut self, key: KeyEvent, state: &mut LiveState) -> Option<Request> {
        let (page, shifted) = (self.page as isize, key.modifiers.contains(KeyModifiers::SHIFT));
        let arrow = |arrow, letter| shifted && key.code == arrow || key.code == Char(letter);
        match key.code {
            Char('+' | '=') => return Some(Request::Step(self.place(state)?, 1)),
            Char('-' | '_') => return Some(Request::Step(self.place(state)?, -1)),
            Char('>' | '.') => return Some(Request::Step(self.place(state)?, LARGE_STEP)),
            Char('<' | ',') => return Some(Request::Step(self.place(state)?, -LARGE_STEP)),
            Char(' ') => return Some(Request::Flip(self.place(state)?)),
            Char(digit @ '0'..='9') => return self.flip_bit(digit.to_digit(10)?, state),
            Char('r') => return Some(Request::Line(self.place(state)?.to_string())),
            Char('u') => return Some(Request::Undo),
            Char('c') => return Some(Request::Compare),
            Char('p') => return Some(Request::Snapshot),
            Char('q') => {
                self.focus = Focus::Quit;
                return Some(Request::End(Ending::IfSaved));
            }
            KeyCode::Enter => {
                let place = self.place(state)?;
                self.open_line(&format!("{place}="));
            }
            Char(':') => self.open_line(""),
            Char('s') => self.focus = Focus::Save { then_quit: false },
            Char('/') => {
                self.search.set("");
                self.focus = Focus::Search;
            }
            Char('*') => {
                (self.only_marked, self.focus) = (!self.only_marked, Focus::List);
                let first = state.entries.iter().position(|entry| entry.mark().is_some());
                self.chosen = first.filter(|_| self.only_marked).unwrap_or(self.chosen);
            }
            Char('?') | KeyCode::F(1) => self.focus = Focus::Help(0),
            Char('m') => self.focus = Focus::Messages(0),
            Char('v') => self.is_picture_large = !self.is_picture_large,
            Char('f') => self.best = Default::default(),
            Char('z') => self.zoom.closer(),
            Char('x' | 'Z') => self.zoom.wider(),
            _ if arrow(KeyCode::Left, 'H') => self.zoom.pan(-1, 0),
            _ if arrow(KeyCode::Right, 'L') => self.zoom.pan(1, 0),
            _ if arrow(KeyCode::Up, 'K') => self.zoom.pan(0, -1),
            _ if arrow(KeyCode::Down, 'J') => self.zoom.pan(0, 1),
            KeyCode::Up | Char('k') => self.move_by(-1, state),
            KeyCode::Down | Char('j') => self.move_by(1, state),
            KeyCode::PageUp => self.move_by(-page, state),
            KeyCode::PageDown => self.move_by(page, state),
            KeyCode::Home | Char('g') => self.move_by(isize::MIN, state),
            KeyCode::End | Char('G') => self.move_by(isize::MAX, state),
            KeyCode::Right | KeyCode::Tab | Char('l') if self.focus == Focus::List => {
                self.rows(state).1?;
                if !parts(&state.entries[self.chosen]).is_empty() {
                    self.focus = Focus::Part(0);
                }
            }
            KeyCode::Esc if self.focus == Focus::List => {
                self.search.set("");
                self.only_marked = false;
            }
            KeyCode::Left | KeyCode::Tab | KeyCode::Esc | Char('h') => self.focus = Focus::List,
            _ => {}
        }
        None
    }

    fn move_by(&mut self, by: isize, state: &LiveState) {
        let (rows, Some(cursor)) = self.rows(state) else { return };
        let moved = |at: usize, count: usize| at.saturating_add_signed(by).min(count.saturating_sub(1));
        match &mut self.focus {
            Focus::Part(part) => *part = moved(*part, parts(&state.entries[self.chosen]).len()),
            _ => self.chosen = rows[moved(cursor, rows.len())],
        }
    }

    fn flip_bit(&mut self, bit: u32, state: &mut LiveState) -> Option<Request> {
        self.rows(state).1?;
        let target = match &state.entries[self.chosen].place {
            Place::Register(whole) => whole.clone().with_bits(BitRange { high: bit, low: bit }),
            control => Err(anyhow::anyhow!("{control} has no bits of its own")),
        };
        let target = target.inspect_err(|error| state.say(Severity::Error, format!("error: {error}")));
        Some(Request::Flip(Place::Register(target.ok()?)))
    }

    fn edit_search(&mut self, key: KeyEvent, state: &LiveState) {
        match key.code {
            KeyCode::Enter | KeyCode::Tab => self.focus = Focus::List,
            KeyCode::Esc => {
                self.search.set("");
                self.focus = Focus::List;
            }
            KeyCode::Up => self.move_by(-1, state),
            KeyCode::Down => self.move_by(1, state),
            _ => {
                self.search.edit(key);
                self.chosen = self.rows(state).0.first().copied().unwrap_or(self.chosen);
            }
        }
    }

    fn edit_line(&mut self, key: KeyEvent) -> Vec<Request> {
        let focus = self.focus;
        let editor = if focus == Focus::Line { &mut self.line } else { &mut self.file };
        if !matches!(key.code, KeyCode::Enter | KeyCode::Esc) {
            editor.edit(key);
            return Vec::new();
        }
        let mut text = if key.code == KeyCode::Enter { editor.enter() } else { String::new() };
        editor.set("");
        if key.code == KeyCode::Enter && focus != Focus::Line {
            // An empty name means the last one.
            text = editor.last_entered().cloned().unwrap_or_default();
        }
        self.focus = Focus::List;
        match focus {
            _ if text.is_empty() => Vec::new(),
            Focus::Save { then_quit: true } => {
                self.focus = Focus::Quit;
                vec![Request::Save(expanded(&text)), Request::End(Ending::IfSaved)]
            }
            Focus::Save { .. } => vec![Request::Save(expanded(&text))],
            _ => vec![Request::Line(text)],
        }
    }

    fn answer(&mut self, key: KeyCode) -> Option<Request> {
        match key {
            Char('q') => return Some(Request::End(Ending::Leave)),
            Char('b') => return Some(Request::End(Ending::PutBack)),
            Char('s') => self.focus = Focus::Save { then_quit: true },
            _ => self.focus = Focus::List,
        }
        None
    }

    fn turn_page(&mut self, key: KeyCode) {
        let down = match key {
            KeyCode::Up | Char('k') => -1,
            KeyCode::Down | Char('j') => 1,
            KeyCode::PageUp => -10,
            KeyCode::PageDown => 10,
            _ => 0,
        };
        self.focus = match self.focus {
            Focus::Help(lines) if down != 0 => Focus::Help(lines.saturating_add_signed(down)),
            // The messages are scrolled from their end.
            Focus::Messages(lines) if down != 0 => Focus::Messages(lines.saturating_add_signed(-down)),
            _ => Focus::List,
        };
    }
}

/// No shell has seen the name.
fn expanded(name: &str) -> PathBuf {
    name.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest))).unwrap_or(name.into())
}
