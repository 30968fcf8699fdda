//! Defines and expands macros by C's rules, with arguments, `##` and `...`.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use anyhow::anyhow;

use crate::tables::c::token::{IfCondition, Token, Word};
use crate::tables::entry::LineError;

/// The most tokens that the macros of one file may produce or take as arguments.
const MAX_GROWTH: usize = 2_000_000;
const MAX_NESTING: usize = 64;
const MAX_PASTED_BYTES: usize = 256;

pub struct Macro {
    /// With `...`, the last one takes the remaining arguments.
    parameters: Option<HashMap<Word, usize>>,
    is_variadic: bool,
    pub body: Vec<Token>,
    /// It stands for one value, and not for a list or for whole entries.
    is_a_value: bool,
}

/// The latest definition of a name.
#[derive(Clone)]
pub struct MacroDefinition {
    pub meaning: Rc<Macro>,
    pub condition: IfCondition,
    /// Where the condition does not hold, the file gives the name another meaning.
    pub is_ambiguous: bool,
}

#[derive(Default)]
pub struct Macros {
    pub defined: HashMap<Word, MacroDefinition>,
    /// The names that are known not to be defined. Any other could come from a compiler's options.
    pub undefined: HashSet<Word>,
    expanding: HashSet<Word>,
    growth: usize,
}

/// What is still to be scanned, last first.
enum Pending {
    Token(Token),
    EndOf(Word),
}

impl Macro {
    /// `tokens` follow the name in a `#define`.
    pub fn new(tokens: &[Token], takes_arguments: bool) -> Self {
        let close = tokens.iter().position(|token| token.is(")")).filter(|_| takes_arguments);
        let (list, body) = close.map_or((&[][..], tokens), |close| (&tokens[1..close], &tokens[close + 1..]));
        let name = |part: &[Token]| match part.first()? {
            first if first.is("...") => Some(Word::from("__VA_ARGS__")),
            first => Some(first.text.clone()),
        };
        Self {
            parameters: close.map(|_| list.split(|token| token.is(",")).filter_map(name).zip(0..).collect()),
            is_variadic: list.last().is_some_and(|last| last.is("...")),
            is_a_value: close.is_none() && !body.iter().any(|token| token.is("{") || token.is(",")),
            body: body.to_vec(),
        }
    }

    fn is_like(&self, other: &Self) -> bool {
        self.parameters == other.parameters
            && self.body.iter().map(|token| &token.text).eq(other.body.iter().map(|token| &token.text))
    }

    fn parameter(&self, token: &Token) -> Option<usize> {
        self.parameters.as_ref()?.get(&token.text).copied()
    }
}

impl Macros {
    pub fn define(&mut self, name: Word, meaning: Macro, condition: &IfCondition) {
        let is_ambiguous = match self.defined.get(&name) {
            Some(old) if condition.encloses(&old.condition) && !old.is_ambiguous => false,
            Some(old) if old.is_ambiguous || !old.meaning.is_like(&meaning) => true,
            Some(old) if old.condition.encloses(condition) => return,
            _ => false,
        };
        self.defined.insert(
            name,
            MacroDefinition { meaning: meaning.into(), condition: condition.clone(), is_ambiguous },
        );
    }

    pub fn undefine(&mut self, name: &str, condition: &IfCondition) {
        match self.defined.get_mut(name) {
            Some(old) if !condition.encloses(&old.condition) => {
                (old.condition, old.is_ambiguous) = (condition.clone(), true);
            }
            _ => {
                self.defined.remove(name);
                if condition.0.is_none() {
                    self.undefined.insert(name.into());
                }
            }
        }
    }

    pub fn expand(&mut self, tokens: Vec<Token>) -> Result<Vec<Token>, LineError> {
        self.expand_nested(tokens, 0)
    }

    fn expand_nested(&mut self, tokens: Vec<Token>, depth: usize) -> Result<Vec<Token>, LineError> {
        let mut output = Vec::with_capacity(tokens.len());
        let mut pending: Vec<_> = tokens.into_iter().rev().map(Pending::Token).collect();
        while let Some(mut token) = self.next(&mut pending) {
            let definition = self.defined.get(&token.text).filter(|_| !token.is_final).cloned();
            let Some(definition) = definition else {
                output.push(token);
                continue;
            };
            let Some(arguments) = self.arguments(&token, &definition.meaning, &mut pending)? else {
                output.push(token);
                continue;
            };
            if definition.is_ambiguous && !definition.condition.encloses(&token.condition) {
                token.condition = definition.condition;
            }
            let body = self.substitute(&token, &definition.meaning, &arguments, depth)?;
            self.expanding.insert(token.text.clone());
            pending.push(Pending::EndOf(token.text));
            pending.extend(body.into_iter().rev().map(Pending::Token));
        }
        Ok(output)
    }

    fn next(&mut self, pending: &mut Vec<Pending>) -> Option<Token> {
        loop {
            match pending.pop()? {
                Pending::EndOf(name) => drop(self.expanding.remove(&name)),
                Pending::Token(mut token) => {
                    token.is_final |= !self.expanding.is_empty() && self.expanding.contains(&token.text);
                    return Some(token);
                }
            }
        }
    }

    fn grow(&mut self, count: usize, name: &Token) -> Result<(), LineError> {
        self.growth += count;
        if self.growth > MAX_GROWTH {
            return Err(name.position.refusal(anyhow!("the macros grow to more than {MAX_GROWTH} tokens")));
        }
        Ok(())
    }

    /// Takes the arguments that follow a macro's name. `None` if it needs some and they are not there.
    fn arguments(
        &mut self,
        name: &Token,
        meaning: &Macro,
        pending: &mut Vec<Pending>,
    ) -> Result<Option<Vec<Vec<Token>>>, LineError> {
        let Some(parameters) = &meaning.parameters else { return Ok(Some(Vec::new())) };
        let (mut taken, mut depth) = (Vec::new(), 0);
        while let Some(token) = self.next(pending) {
            self.grow(1, name)?;
            depth += i32::from(token.is("(")) - i32::from(token.is(")"));
            taken.push(token);
            if depth <= 0 {
                break;
            }
        }
        if let ([_, inner @ .., _], 0) = (&taken[..], depth) {
            let mut arguments = vec![Vec::new()];
            for token in inner {
                depth += i32::from(token.is("(")) - i32::from(token.is(")"));
                let count = arguments.len();
                if depth == 0 && token.is(",") && !(meaning.is_variadic && count == parameters.len()) {
                    arguments.push(Vec::new());
                } else {
                    arguments[count - 1].push(token.clone());
                }
            }
            let lacks_only_the_rest = meaning.is_variadic && arguments.len() + 1 == parameters.len();
            if arguments.len() == parameters.len().max(1) || lacks_only_the_rest {
                return Ok(Some(arguments));
            }
        }
        pending.extend(taken.into_iter().rev().map(Pending::Token));
        Ok(None)
    }

    /// The macro's body as it replaces `name`.
    fn substitute(
        &mut self,
        name: &Token,
        meaning: &Macro,
        arguments: &[Vec<Token>],
        depth: usize,
    ) -> Result<Vec<Token>, LineError> {
        if depth > MAX_NESTING {
            return Err(name.position.refusal(anyhow!("macros are nested more than {MAX_NESTING} deep")));
        }
        self.grow(meaning.body.len() + 1, name)?;
        let written_as = name.written_as.clone().or_else(|| meaning.is_a_value.then(|| name.text.clone()));
        let placed = |text: Word| Token { text, written_as: written_as.clone(), ..name.clone() };
        let mut output: Vec<Token> = Vec::new();
        // Whether a `##` came last, and whether what stands before it is empty.
        let (mut pastes, mut follows_nothing) = (false, true);
        let mut body = meaning.body.iter().peekable();
        while let Some(token) = body.next() {
            if token.is("##") {
                pastes = true;
                continue;
            }
            let mut part = match meaning.parameter(token) {
                // No table holds a string, so what is in one does not matter.
                None if token.is("#") && body.next_if(|next| meaning.parameter(next).is_some()).is_some() => {
                    vec![placed("\"\"".into())]
                }
                None => vec![placed(token.text.clone())],
                Some(index) => {
                    let argument = arguments.get(index).cloned().unwrap_or_default();
                    let is_pasted = pastes || body.peek().is_some_and(|next| next.is("##"));
                    let mut part =
                        if is_pasted { argument } else { self.expand_nested(argument, depth + 1)? };
                    self.grow(part.len(), name)?;
                    for token in &mut part {
                        if token.condition.encloses(&name.condition) {
                            token.condition = name.condition.clone();
                        }
                    }
                    part
                }
            };
            let is_empty = part.is_empty();
            if pastes && !follows_nothing {
                paste(&mut output, &mut part)?;
            }
            output.append(&mut part);
            (pastes, follows_nothing) = (false, is_empty && (follows_nothing || !pastes));
        }
        Ok(output)
    }
}

/// Joins the first token of `right` to the last of `left`.
fn paste(left: &mut Vec<Token>, right: &mut Vec<Token>) -> Result<(), LineError> {
    let Some(last) = left.last_mut() else { return Ok(()) };
    if last.is(",") {
        // GNU's `, ## __VA_ARGS__` drops the comma if there are no arguments.
        left.truncate(left.len() - usize::from(right.is_empty()));
    } else if !right.is_empty() {
        (last.text, last.is_final) = (format!("{}{}", last.text, right.remove(0).text).into(), false);
        if last.text.len() > MAX_PASTED_BYTES {
            let error = anyhow!("the macros grow a name to more than {MAX_PASTED_BYTES} characters");
            return Err(last.position.refusal(error));
        }
    }
    Ok(())
}
