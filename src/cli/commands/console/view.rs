//! What the user has chosen to look at. Keys change it, and the camera never hears of that.

use std::sync::Arc;

use wildmatch::WildMatch;

use super::line::LineEditor;
use crate::cli::viewer::{BestSharpness, MeasuredFrame, Zoom};
use crate::explore::console::{Entry, LiveState};
use crate::notation::{BitRange, Hex};
use crate::profile::{Board, Place, Side, Target};

/// What keys mean at the moment.
#[derive(Clone, Copy, PartialEq)]
pub enum Focus {
    List,
    /// One of the chosen register's `parts`.
    Part(usize),
    Search,
    Line,
    Save {
        then_quit: bool,
    },
    /// The user has asked to end. With unsaved changes, that is a question.
    Quit,
    /// With the lines that have been scrolled by.
    Help(usize),
    Messages(usize),
}

pub struct View {
    pub device: String,
    pub board: Board,
    pub home: Side,
    pub focus: Focus,
    /// The index of an entry, which the search may hide.
    pub chosen: usize,
    /// The list's first row on the screen, and how many rows it has.
    pub top: usize,
    pub page: usize,
    pub only_marked: bool,
    pub search: LineEditor,
    pub line: LineEditor,
    pub file: LineEditor,
    /// The completions of the last Tab.
    pub offers: Vec<String>,
    pub frame: Option<Arc<MeasuredFrame>>,
    pub best: BestSharpness,
    pub zoom: Zoom,
    pub is_picture_large: bool,
}

impl View {
    pub fn new(device: String, board: Board, home: Side) -> Self {
        Self {
            device,
            board,
            home,
            focus: Focus::List,
            chosen: 0,
            top: 0,
            page: 10,
            only_marked: false,
            search: LineEditor::default(),
            line: LineEditor::default(),
            file: LineEditor::default(),
            offers: Vec::new(),
            frame: None,
            best: BestSharpness::default(),
            zoom: Zoom::default(),
            is_picture_large: false,
        }
    }

    pub fn show(&mut self, frame: MeasuredFrame) {
        frame.count_in(&mut self.best);
        self.frame = Some(Arc::new(frame));
    }

    /// Goes to the entry that the last line has named, even if the list has hidden it.
    pub fn follow_line(&mut self, state: &mut LiveState) {
        let Some(index) = state.named.take() else { return };
        self.chosen = index;
        if relevance(&state.entries[index], &self.patterns()).is_none() {
            self.search.set("");
        }
    }

    /// The entries that are listed, and the cursor's place among them. The cursor moves if its entry is not.
    pub fn rows(&mut self, state: &LiveState) -> (Vec<usize>, Option<usize>) {
        let patterns = self.patterns();
        // A flip back to the start's value must not move the cursor to another register.
        let is_wanted = |&(index, entry): &(usize, &Entry)| {
            !self.only_marked || entry.mark().is_some() || index == self.chosen
        };
        let found = state.entries.iter().enumerate().filter(is_wanted);
        let mut found: Vec<_> =
            found.filter_map(|(index, entry)| Some((relevance(entry, &patterns)?, index))).collect();
        found.sort_unstable();
        let rows: Vec<_> = found.into_iter().map(|(_, index)| index).collect();
        let cursor = rows.iter().position(|&index| index == self.chosen).or((!rows.is_empty()).then_some(0));
        if let Some(cursor) = cursor {
            self.chosen = rows[cursor];
        }
        (rows, cursor)
    }

    /// What a key acts on: the chosen entry, or the chosen part of it.
    pub fn place(&mut self, state: &LiveState) -> Option<Place> {
        self.rows(state).1?;
        let entry = &state.entries[self.chosen];
        match self.focus {
            Focus::Part(index) => parts(entry).into_iter().nth(index).map(Place::Register),
            _ => Some(entry.place.clone()),
        }
    }

    /// For each word of the search: one for a whole name, and one for any part of a text.
    fn patterns(&self) -> Vec<[WildMatch; 2]> {
        let both = |word: &str| {
            [word.into(), format!("*{word}*")].map(|glob: String| WildMatch::new_case_insensitive(&glob))
        };
        self.search.text().split_whitespace().map(both).collect()
    }
}

/// `None` unless every word is found. The lower, the better: a whole name, a part of one, a field, a description.
fn relevance(entry: &Entry, patterns: &[[WildMatch; 2]]) -> Option<u8> {
    let of_one = |[whole, part]: &[WildMatch; 2]| {
        let (mut names, mut fields, mut abouts) = (vec![entry.name.clone()], Vec::new(), Vec::new());
        names.extend(entry.name.split_once('.').map(|(_, bare)| bare.into()));
        match &entry.place {
            Place::Control(place) => abouts.extend(&place.control().about),
            Place::Register(Target { register, .. }) => {
                names.push(Hex(register.address, 8).to_string());
                names.extend(register.also.iter().map(ToString::to_string));
                abouts.extend(&register.about);
                for (name, field) in &register.fields {
                    fields.extend(field.also.iter().chain([name]));
                    abouts.extend(&field.about);
                }
            }
        }
        let tests = [
            names.iter().any(|name| whole.matches(name)),
            names.iter().any(|name| part.matches(name)),
            fields.iter().any(|name| part.matches(name.as_str())),
            abouts.iter().any(|about| part.matches(about)),
        ];
        tests.iter().position(|&is_found| is_found).map(|rank| rank as u8)
    };
    patterns.iter().try_fold(0, |worst, pattern| Some(worst.max(of_one(pattern)?)))
}

/// A register's fields, and each bit that is in none, from the highest down. A driver's control is one number.
pub fn parts(entry: &Entry) -> Vec<Target> {
    let Place::Register(whole) = &entry.place else { return Vec::new() };
    let register = &whole.register;
    let mut parts: Vec<_> = register.fields.keys().filter_map(|name| whole.with_field(name)).collect();
    let in_fields = parts.iter().fold(0, |mask, part| mask | part.bits().mask());
    let loose = (0..register.width).filter(|bit| in_fields >> bit & 1 == 0 && register.driver.is_none());
    parts.extend(loose.filter_map(|bit| whole.clone().with_bits(BitRange { high: bit, low: bit }).ok()));
    parts.sort_by_key(|part| std::cmp::Reverse(part.bits().high));
    parts
}
