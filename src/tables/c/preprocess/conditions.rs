//! Decides `#if` conditions. One that the file does not settle stays open, and all its branches are kept.

use std::rc::Rc;

use super::macros::Macros;
use crate::tables::c::constant::{Constants, Undefined};
use crate::tables::c::token::{IfCondition, OpenBranch, SourcePosition, Token, Word, pair_brackets};
use crate::tables::entry::LineError;

pub enum Truth {
    Known(bool),
    /// It depends on this macro.
    Open(Word),
}

/// One `#if`, and the branch of it that we are in.
pub struct Conditional {
    pub position: SourcePosition,
    pub is_skipped: bool,
    pub condition: IfCondition,
    /// This branch or an earlier one is certain, so all later ones are skipped.
    is_settled: bool,
    /// What an earlier branch depends on.
    subject: Option<Word>,
    outer: IfCondition,
    brace_depth: isize,
}

impl Conditional {
    pub fn new(position: SourcePosition, around: Option<&Self>, brace_depth: isize) -> Self {
        let outer = around.map(|around| around.condition.clone()).unwrap_or_default();
        let is_settled = around.is_some_and(|around| around.is_skipped);
        Self {
            position,
            is_skipped: true,
            condition: outer.clone(),
            is_settled,
            subject: None,
            outer,
            brace_depth,
        }
    }

    /// Goes on to the next branch. `truth` is asked only if it matters.
    pub fn enter(
        &mut self,
        position: &SourcePosition,
        brace_depth: isize,
        truth: impl FnOnce(&IfCondition) -> Result<Truth, LineError>,
    ) -> Result<(), LineError> {
        // If each branch opened a brace and all were kept, the braces would no longer pair.
        self.is_settled |= brace_depth != self.brace_depth;
        self.is_skipped = true;
        if self.is_settled {
            return Ok(());
        }
        match truth(&self.outer)? {
            Truth::Known(false) => return Ok(()),
            Truth::Known(true) => self.is_settled = true,
            Truth::Open(subject) if self.subject.is_none() => {
                (self.subject, self.position) = (Some(subject), position.clone());
            }
            Truth::Open(_) => {}
        }
        self.is_skipped = false;
        if let Some(subject) = self.subject.clone() {
            let branch = OpenBranch { position: self.position.clone(), subject, outer: self.outer.clone() };
            self.condition = IfCondition(Some(Rc::new(branch)));
        }
        Ok(())
    }
}

impl Truth {
    pub fn negated(self) -> Self {
        if let Self::Known(truth) = self { Self::Known(!truth) } else { self }
    }
}

impl Macros {
    pub fn is_defined(&self, name: &str, here: &IfCondition) -> Truth {
        match self.defined.get(name).map(|definition| &definition.condition) {
            Some(condition @ IfCondition(Some(branch))) if !condition.encloses(here) => {
                Truth::Open(branch.subject.clone())
            }
            Some(_) => Truth::Known(true),
            None if self.undefined.contains(name) => Truth::Known(false),
            None => Truth::Open(name.into()),
        }
    }

    /// Evaluates the expression of an `#if` or `#elif`.
    pub fn decide(&mut self, mut rest: &[Token], here: &IfCondition) -> Result<Truth, LineError> {
        let mut tokens = Vec::new();
        while let Some((first, after)) = rest.split_first() {
            let is_a_test = first.is("defined") || first.is("IS_ENABLED");
            let (name, after) = match after {
                [open, name, _, after @ ..] if is_a_test && open.is("(") => (name, after),
                [name, after @ ..] if is_a_test => (name, after),
                _ => (first, after),
            };
            rest = after;
            tokens.push(match self.is_defined(&name.text, here) {
                _ if !name.is_a_name() => name.clone(),
                Truth::Known(truth) if is_a_test => final_token(u8::from(truth).to_string().into()),
                Truth::Known(_) => Token { condition: here.clone(), ..name.clone() },
                Truth::Open(subject) => final_token(subject),
            });
        }
        let mut tokens = self.expand(tokens)?;
        for token in &mut tokens {
            if let Some(branch) = token.condition.0.as_ref().filter(|_| !token.condition.encloses(here)) {
                *token = final_token(branch.subject.clone());
            } else if self.undefined.contains(&token.text) {
                token.text = "0".into();
            }
        }
        pair_brackets(&mut tokens);
        Ok(match Constants::default().evaluate(&tokens) {
            Ok(value) => Truth::Known(value != 0),
            Err(error) => {
                let first = || tokens.iter().find(|token| token.is_a_name()).map(|token| token.text.clone());
                let name =
                    error.downcast_ref::<Undefined>().map(|name| name.0.as_str().into()).or_else(first);
                Truth::Open(name.unwrap_or_else(|| "NAME".into()))
            }
        })
    }
}

/// A token that no macro replaces.
fn final_token(text: Word) -> Token {
    Token { text, is_final: true, ..Token::default() }
}
