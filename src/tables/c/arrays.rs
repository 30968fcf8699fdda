//! Finds the lists in a file's initialisers that could be tables, also within arrays and structs.

use std::collections::HashMap;

use super::names::{self, CellRole};
use super::parse::types::Declared;
use super::parse::{Declarations, Struct, Variable};
use super::token::{Token, Word, braced, find, group, split};

const MAX_NESTING: usize = 12;
/// No entry of a register table has more cells.
pub const MAX_WIDTH: usize = 8;

/// A list of entries, or of plain numbers.
pub struct Array<'a> {
    /// `init`, `modes[1]` or `mode.regs`.
    pub name: String,
    /// All of it, with what introduces it.
    pub tokens: &'a [Token],
    pub items: Vec<&'a [Token]>,
    /// The entries' type. Pasted entries have none.
    pub base: Option<Word>,
    /// The `2` of `u8 init[][2]`.
    pub row_length: Option<usize>,
    /// The variable that holds it.
    pub variable: Option<&'a Variable<'a>>,
    pub part: Part,
}

/// Which part of its variable an array is.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Whole,
    /// `modes[1]`
    Element,
    Inner,
}

/// The type of a value in braces.
#[derive(Clone, Default)]
struct ValueType {
    base: Option<Word>,
    depth: usize,
    row_length: Option<usize>,
}

impl From<&Declared> for ValueType {
    fn from(declared: &Declared) -> Self {
        let row_length = declared.lengths.last().copied().flatten().filter(|_| declared.lengths.len() > 1);
        Self { base: Some(declared.base.clone()), depth: declared.depth(), row_length }
    }
}

impl<'a> Array<'a> {
    /// Entries that were pasted with both outer braces, with only the closing one, or with neither.
    pub fn pasted(mut tokens: &'a [Token]) -> Self {
        while let [rest @ .., last] = tokens
            && last.is(";")
        {
            tokens = rest;
        }
        let count = |brace| tokens.iter().filter(|token| token.is(brace)).count();
        let list = match (braced(tokens).filter(|inner| group(inner, "{").is_some()), tokens.split_last()) {
            (Some(inner), _) => inner,
            (_, Some((last, rest))) if last.is("}") && count("}") > count("{") => rest,
            _ => tokens,
        };
        let (name, items) = ("unnamed".into(), split(list, ","));
        Self { name, tokens, items, base: None, row_length: None, variable: None, part: Part::Whole }
    }
}

/// Whether a struct could be an entry: a few plain numbers, and perhaps a remark.
fn could_be_an_entry(members: &[Declared], file: &Declarations) -> bool {
    let is_plain = |member: &Declared| {
        member.depth() == 0 && !file.structs.contains_key(file.resolve(&member.base))
            || names::role_of(&member.name) == CellRole::Ignored
    };
    members.len() <= MAX_WIDTH && members.iter().all(is_plain)
}

/// Whether an item is in braces, with more braces inside.
fn holds_braces(item: &[Token]) -> bool {
    find(item, "{").and_then(|at| braced(&item[at..])).is_some_and(|inner| find(inner, "{").is_some())
}

pub fn arrays<'a>(file: &'a Declarations<'a>) -> Vec<Array<'a>> {
    let mut members: Vec<_> = file.structs.iter().collect();
    members.sort_by_key(|(tag, _)| *tag);
    let members = members.into_iter().flat_map(|(_, layout)| &layout.members);
    let members: HashMap<_, _> = members.map(|member| (&*member.name, member)).collect();
    let mut found = Vec::new();
    for variable in &file.variables {
        let mut search = Search { file, members: &members, variable, found: &mut found };
        let (name, shape) = (variable.name.text.to_string(), ValueType::from(&variable.declared));
        search.visit(name, shape, variable.initialiser, &variable.initialiser[1..], 0);
    }
    found
}

struct Search<'a, 'b> {
    file: &'a Declarations<'a>,
    /// The members of all structs, for where the struct around one is not known.
    members: &'b HashMap<&'a str, &'a Declared>,
    variable: &'a Variable<'a>,
    found: &'b mut Vec<Array<'a>>,
}

impl<'a> Search<'a, '_> {
    fn add(&mut self, name: String, shape: ValueType, tokens: &'a [Token], items: Vec<&'a [Token]>) {
        let part = match (name.matches(['[', '.']).count(), name.ends_with(']')) {
            (0, _) => Part::Whole,
            (1, true) => Part::Element,
            _ => Part::Inner,
        };
        let base = shape.base.map(|base| self.file.resolve(&base).clone());
        let (row_length, variable) = (shape.row_length, Some(self.variable));
        self.found.push(Array { name, tokens, items, base, row_length, variable, part });
    }

    fn holds_entries(&self, shape: &ValueType) -> bool {
        let layout = shape.base.as_ref().and_then(|base| self.file.structs.get(self.file.resolve(base)));
        layout.is_some_and(|layout| could_be_an_entry(&layout.members, self.file))
    }

    /// `value` is the end of `whole`.
    fn visit(
        &mut self,
        name: String,
        mut shape: ValueType,
        whole: &'a [Token],
        mut value: &'a [Token],
        nesting: usize,
    ) {
        if let Some((cast, rest)) = group(value, "(") {
            // A compound literal: `(const struct reg[]) {…}`.
            let base = cast.iter().take_while(|word| word.is_a_name()).last().map(|word| word.text.clone());
            let depth = cast.iter().filter(|token| token.is("[")).count();
            (shape, value) = (ValueType { base, depth, row_length: None }, rest);
        }
        let Some(list) = braced(value).filter(|_| nesting <= MAX_NESTING) else { return };
        let items = split(list, ",");
        let layout = shape.base.as_ref().and_then(|base| self.file.structs.get(self.file.resolve(base)));
        let is_a_table = match layout {
            Some(_) => shape.depth == 1 && self.holds_entries(&shape),
            None => shape.depth > 0 && !items.iter().any(|item| holds_braces(item)),
        };
        if is_a_table {
            if nesting == 0 || find(list, "{").is_some() {
                self.add(name, shape, whole, items);
            }
        } else if shape.depth == 0 {
            self.visit_members(&name, layout, whole, &items, nesting);
        } else {
            for (index, item) in items.into_iter().enumerate() {
                let (label, value) = match group(item, "[") {
                    Some((label, [_, value @ ..])) => (self.file.constants.evaluate(label).ok(), value),
                    _ => (None, item),
                };
                let name = format!("{name}[{}]", label.unwrap_or(index as i128));
                let (depth, base) = (shape.depth - 1, shape.base.clone());
                let shape = ValueType { base, depth, row_length: shape.row_length.filter(|_| depth > 1) };
                self.visit(name, shape, item, value, nesting + 1);
            }
        }
    }

    fn visit_members(
        &mut self,
        name: &str,
        layout: Option<&Struct>,
        whole: &'a [Token],
        items: &[&'a [Token]],
        nesting: usize,
    ) {
        let designator = |item: &'a [Token]| match item {
            [dot, member, rest @ ..] if dot.is(".") => Some((&member.text, rest)),
            _ => None,
        };
        let runs = items.chunk_by(|a, b| designator(a).zip(designator(b)).is_some_and(|(a, b)| a.0 == b.0));
        for (index, run) in runs.enumerate() {
            let (label, declared, value) = match designator(run[0]) {
                Some((member, rest)) => {
                    let value = rest.get(find(rest, "=").unwrap_or(rest.len()) + 1..).unwrap_or_default();
                    let own = layout
                        .and_then(|layout| layout.members.iter().take(256).find(|each| each.name == *member));
                    (member.to_string(), own.or_else(|| self.members.get(&**member).copied()), value)
                }
                None => {
                    let declared = layout.and_then(|layout| layout.members.get(index));
                    (
                        declared.map_or_else(|| index.to_string(), |member| member.name.to_string()),
                        declared,
                        run[0],
                    )
                }
            };

            let shape = declared.map_or_else(
                || ValueType {
                    base: Some(label.as_str().into()),
                    depth: usize::from(label.contains("reg")),
                    row_length: None,
                },
                ValueType::from,
            );
            let name = format!("{name}.{label}");
            if designator(run[0]).is_some_and(|(_, rest)| group(rest, "[").is_some())
                && shape.depth == 1
                && self.holds_entries(&shape)
            {
                // `.regs[0] = {…}, .regs[1] = {…}`
                self.add(name, shape, whole, run.iter().map(|item| &item[2..]).collect());
            } else if let [item] = run {
                self.visit(name, shape, item, value, nesting + 1);
            }
        }
    }
}
