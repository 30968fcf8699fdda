//! Words that could stand where the cursor is.

use std::collections::HashSet;
use std::fmt::Display;

use clap_complete::CompletionCandidate;
use clap_complete::engine::{PathCompleter, ValueCompleter};
use serde::Serialize;

/// A word to offer, and its description. The shell puts no space after a word that ends in one of `=:/.,`.
#[derive(Clone, Serialize)]
pub struct Completion {
    pub word: String,
    pub about: String,
}

impl Completion {
    pub fn new(word: impl Display, about: Option<impl Display>) -> Self {
        Self { word: word.to_string(), about: about.map(|about| about.to_string()).unwrap_or_default() }
    }

    pub fn of(candidate: &CompletionCandidate) -> Option<Self> {
        let help = candidate.get_help().map(ToString::to_string).unwrap_or_default();
        Some(Self::new(candidate.get_value().to_str()?, help.lines().next()))
    }
}

impl<T: AsRef<str>> From<T> for Completion {
    fn from(word: T) -> Self {
        Self { word: word.as_ref().into(), about: String::new() }
    }
}

impl From<Completion> for CompletionCandidate {
    fn from(offer: Completion) -> Self {
        Self::new(offer.word).help(Some(offer.about.into()))
    }
}

/// Those that start with `typed`, each once. Case is ignored only if it must be, since it tells `gain` from `GAIN`.
pub fn fitting(typed: &str, offers: impl IntoIterator<Item = Completion>) -> Vec<Completion> {
    let mut seen = HashSet::new();
    let fits = |offer: &Completion| {
        offer.word.get(..typed.len()).is_some_and(|start| start.eq_ignore_ascii_case(typed))
    };
    let (exact, loose): (Vec<_>, _) = offers
        .into_iter()
        .filter(|offer| fits(offer) && seen.insert(offer.word.clone()))
        .partition(|offer| offer.word.starts_with(typed));
    if exact.is_empty() { loose } else { exact }
}

/// The same offers, for a word that has `start` before them.
pub fn after(start: &str, offers: Vec<Completion>) -> Vec<Completion> {
    offers.into_iter().map(|offer| Completion { word: format!("{start}{}", offer.word), ..offer }).collect()
}

pub fn files(typed: &str) -> Vec<Completion> {
    PathCompleter::any().complete(typed.as_ref()).iter().filter_map(Completion::of).collect()
}
