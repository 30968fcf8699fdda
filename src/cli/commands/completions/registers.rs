//! Completes `[space.]NAME[.FIELD][=VALUE]`, one part at a time.

use super::line::PartialLine;
use super::offers::{Completion, after, fitting};
use crate::notation::Name;
use crate::profile::{Board, Direction, Place, Register, Side, Space};

/// What the command will do with the register that is being named.
#[derive(Clone, Copy, PartialEq)]
pub enum RegisterUse {
    Read,
    Write,
    Either,
    /// To look it up.
    Show,
}

pub fn names(line: &PartialLine, typed: &str, purpose: RegisterUse) -> Vec<Completion> {
    let boards = line.boards();
    let lookups: Vec<_> = boards.iter().map(|board| Lookup { board, home: line.home(board) }).collect();
    complete(&lookups, typed, purpose)
}

pub fn of_a_profile(line: &PartialLine, typed: &str) -> Vec<Completion> {
    let Some((board, home)) = line.shown() else { return Vec::new() };
    complete(&[Lookup { board: &board, home }], typed, RegisterUse::Show)
}

pub fn on_a_board(board: &Board, home: Side, typed: &str) -> Vec<Completion> {
    complete(&[Lookup { board, home }], typed, RegisterUse::Either)
}

fn complete(lookups: &[Lookup], typed: &str, purpose: RegisterUse) -> Vec<Completion> {
    if let Some((name, value)) = typed.split_once('=') {
        let values = lookups
            .iter()
            .filter(|_| matches!(purpose, RegisterUse::Write | RegisterUse::Either))
            .flat_map(|lookup| lookup.values_of(name));
        return after(&format!("{name}="), fitting(value, values));
    }
    let level = |typed: &str| fitting(typed, lookups.iter().flat_map(|lookup| lookup.level(typed, purpose)));
    let offers = level(typed);
    let [only] = &offers[..] else { return offers };
    let name = only.word.trim_end_matches('=');
    if name.ends_with('.') {
        return offers;
    }
    // With more than one offer, the shell leaves the word open.
    let to_write = lookups
        .iter()
        .filter(|_| purpose == RegisterUse::Either)
        .find_map(|lookup| lookup.offer(name, RegisterUse::Write));
    let fields = level(&format!("{name}."));
    offers.iter().cloned().chain(to_write).chain(fields).collect()
}

/// Looks names up on one board.
struct Lookup<'a> {
    board: &'a Board,
    home: Side,
}

impl Lookup<'_> {
    /// All that can follow the last dot in `typed`.
    fn level(&self, typed: &str, purpose: RegisterUse) -> Vec<Completion> {
        let Some((parent, begun)) = typed.rsplit_once('.') else { return self.first_level(typed, purpose) };
        let names = match (self.board.space(&parent.into()), self.place(parent, Direction::Read)) {
            _ if parent.eq_ignore_ascii_case("control") => self.controls(),
            (Ok(space), _) if begun.is_empty() => registers(space),
            (Ok(space), _) => [registers(space), further_names(space)].concat(),
            (_, Some(Place::Register(target))) if begun.is_empty() => {
                target.register.fields.keys().cloned().collect()
            }
            (_, Some(Place::Register(target))) => field_names(&target.register).collect(),
            _ => Vec::new(),
        };
        names.iter().filter_map(|name| self.offer(&format!("{parent}.{name}"), purpose)).collect()
    }

    /// Fields and the registers of other spaces need no prefix either, but are too many to list unasked.
    fn first_level(&self, typed: &str, purpose: RegisterUse) -> Vec<Completion> {
        let controls = self.controls();
        let spaces =
            self.board.spaces().map(|space| space.name.as_str()).chain(controls.first().map(|_| "control"));
        let listed = self.board.spaces().filter(|space| !typed.is_empty() || space.name == *self.home.name());
        let further = self.board.spaces().filter(|_| !typed.is_empty()).flat_map(further_names);
        let names = controls.iter().cloned().chain(listed.flat_map(registers)).chain(further);
        let spaces = spaces.map(|space| Completion::from(format!("{space}.")));
        spaces.chain(names.filter_map(|name| self.offer(name.as_str(), purpose))).collect()
    }

    fn controls(&self) -> Vec<Name> {
        self.board.controls().into_iter().map(|control| control.name).collect()
    }

    /// `None` unless the name means one thing, which can be used so.
    fn offer(&self, name: &str, purpose: RegisterUse) -> Option<Completion> {
        let usable = |direction| {
            self.place(name, direction).filter(|place| match place {
                Place::Register(target) => target.check_allows(direction).is_ok(),
                Place::Control(place) if direction == Direction::Read => place.control().is_readable(),
                Place::Control(place) => {
                    place.control().register.is_some() || !place.control().set.is_empty()
                }
            })
        };
        let to_read = || usable(Direction::Read).map(|place| Completion::new(name, about(&place)));
        let to_write =
            || usable(Direction::Write).map(|place| Completion::new(format!("{name}="), about(&place)));
        match purpose {
            RegisterUse::Read => to_read(),
            RegisterUse::Write => to_write(),
            RegisterUse::Either => to_read().or_else(to_write),
            RegisterUse::Show => {
                self.place(name, Direction::Read).map(|place| Completion::new(name, about(&place)))
            }
        }
    }

    fn values_of(&self, name: &str) -> Vec<Completion> {
        let Some(place) = self.place(name, Direction::Write) else { return Vec::new() };
        place.named_values().iter().map(|(name, value)| Completion::new(name, Some(value))).collect()
    }

    fn place(&self, name: &str, direction: Direction) -> Option<Place> {
        self.board.find(&name.parse().ok()?, self.home, direction).ok()?
    }
}

fn registers(space: &Space) -> Vec<Name> {
    space.registers.keys().cloned().collect()
}

/// The data sheet's names for its registers, and the names of their fields.
fn further_names(space: &Space) -> Vec<Name> {
    let registers = space.registers.values();
    registers
        .flat_map(|register| register.also.iter().map(Name::without_punctuation).chain(field_names(register)))
        .collect()
}

/// Without punctuation, which the shell would need quoted.
fn field_names(register: &Register) -> impl Iterator<Item = Name> {
    let names = register.fields.iter().flat_map(|(name, field)| std::iter::once(name).chain(&field.also));
    names.map(Name::without_punctuation)
}

fn about(place: &Place) -> Option<String> {
    match place {
        Place::Control(place) => place.control().about.clone(),
        Place::Register(target) => {
            target.field().map_or(&target.register.about, |field| &field.about).clone()
        }
    }
}
