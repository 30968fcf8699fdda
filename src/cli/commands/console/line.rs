//! One line of input, with readline's usual keys and a history.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::style::Stylize;
use ratatui::text::{Line, Span};

use super::text::plain;
use crate::host::escape::is_control_code;

const MAX_LENGTH: usize = 4096;
const MAX_HISTORY: usize = 200;

#[derive(Default)]
pub struct LineEditor {
    /// The text on either side of the cursor.
    before: String,
    after: String,
    /// Oldest first.
    history: Vec<String>,
    /// How far back in the history the line is, and what had been typed before going there.
    recalled: usize,
    draft: String,
}

impl LineEditor {
    pub fn text(&self) -> String {
        format!("{}{}", self.before, self.after)
    }

    pub fn set(&mut self, text: &str) {
        (self.before, self.after, self.recalled) = (text.into(), String::new(), 0);
    }

    pub fn insert(&mut self, text: &str) {
        let room = MAX_LENGTH.saturating_sub(self.before.len() + self.after.len());
        let spaced = text.chars().map(|c| if c.is_whitespace() { ' ' } else { c });
        self.before.extend(spaced.filter(|&c| !is_control_code(c)).take(room));
    }

    /// Returns the line, and adds it to the history.
    pub fn enter(&mut self) -> String {
        let text = self.text().trim().to_owned();
        if !text.is_empty() && self.history.last() != Some(&text) {
            self.history.push(text.clone());
            self.history.drain(..self.history.len().saturating_sub(MAX_HISTORY));
        }
        self.recalled = 0;
        text
    }

    pub fn last_entered(&self) -> Option<&String> {
        self.history.last()
    }

    /// What lies between the cursor and the last of `separators`.
    pub fn word(&self, separators: &[char]) -> &str {
        self.before.rsplit(separators).next().unwrap_or_default()
    }

    pub fn replace_word(&mut self, separators: &[char], word: &str) {
        self.before.truncate(self.before.len() - self.word(separators).len());
        self.insert(word);
    }

    pub fn edit(&mut self, key: KeyEvent) {
        let control =
            |letter| key.modifiers.contains(KeyModifiers::CONTROL) && key.code == KeyCode::Char(letter);
        match key.code {
            code if code == KeyCode::Home || control('a') => {
                self.after.insert_str(0, &std::mem::take(&mut self.before))
            }
            code if code == KeyCode::End || control('e') => self.before += &std::mem::take(&mut self.after),
            code if code == KeyCode::Backspace || control('h') => _ = self.before.pop(),
            _ if control('u') => self.before.clear(),
            _ if control('k') => self.after.clear(),
            _ if control('w') => {
                self.before.truncate(self.before.trim_end().len());
                self.replace_word(&[' '], "");
            }
            KeyCode::Left => self.after.insert_str(0, &String::from_iter(self.before.pop())),
            KeyCode::Right if !self.after.is_empty() => self.before.push(self.after.remove(0)),
            KeyCode::Delete if !self.after.is_empty() => _ = self.after.remove(0),
            KeyCode::Up => self.recall((self.recalled + 1).min(self.history.len())),
            KeyCode::Down => self.recall(self.recalled.saturating_sub(1)),
            KeyCode::Char(c) if !key.modifiers.contains(KeyModifiers::CONTROL) => self.insert(&c.to_string()),
            _ => {}
        }
    }

    fn recall(&mut self, back: usize) {
        if self.recalled == 0 {
            self.draft = self.text();
        }
        let text = self.history.get(self.history.len() - back).unwrap_or(&self.draft).clone();
        self.set(&text);
        self.recalled = back;
    }

    /// With its cursor, which stays in sight however long the line is.
    pub fn render(&self, prompt: &str, columns: u16) -> Line<'static> {
        let room = usize::from(columns).saturating_sub(prompt.len() + 1);
        let before = plain(&self.before);
        let before: String = before.chars().skip(before.chars().count().saturating_sub(room)).collect();
        let after = plain(&self.after);
        let mut after = after.chars();
        let cursor = after.next().unwrap_or(' ').to_string().reversed();
        Line::from(vec![
            plain(prompt).bold(),
            Span::raw(before),
            cursor,
            Span::raw(after.as_str().to_owned()),
        ])
    }
}
