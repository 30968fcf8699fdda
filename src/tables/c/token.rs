//! The tokens that leave the preprocessor, each with where it stands and what it depends on.

use std::iter::successors;
use std::rc::Rc;

use anyhow::{Error, anyhow};

use super::lexer::is_a_name;
use super::options::DelayUnit;
use crate::error::Advise;
use crate::tables::entry::LineError;
use crate::tables::quoted;

pub type Word = Rc<str>;

#[derive(Clone, Default)]
pub struct Token {
    pub text: Word,
    pub position: SourcePosition,
    pub condition: IfCondition,
    /// The macro that the file has here, as `REG_DELAY` for `0xFFFE`.
    pub written_as: Option<Word>,
    pub unit_in_comment: Option<DelayUnit>,
    /// For an opening bracket, how many tokens later it closes; 0 if it never does.
    pub span: usize,
    /// A macro's name within its own expansion is never expanded again.
    pub is_final: bool,
}

/// A line of the user's file, or of a header that it includes.
#[derive(Clone, Default)]
pub struct SourcePosition {
    pub line: usize,
    pub header: Option<Rc<IncludedHeader>>,
}

pub struct IncludedHeader {
    pub name: String,
    /// The line of the user's file that leads to it.
    pub included_at: usize,
}

/// The innermost branch around a token that only a compiler's options could decide, if there is one.
#[derive(Clone, Default)]
pub struct IfCondition(pub Option<Rc<OpenBranch>>);

pub struct OpenBranch {
    pub position: SourcePosition,
    /// The macro that the file tests and does not define.
    pub subject: Word,
    pub outer: IfCondition,
}

impl Token {
    pub fn is(&self, text: &str) -> bool {
        *self.text == *text
    }

    pub fn is_a_name(&self) -> bool {
        is_a_name(&self.text)
    }
}

impl SourcePosition {
    pub fn line_in_file(&self) -> usize {
        self.header.as_ref().map_or(self.line, |header| header.included_at)
    }

    pub fn refusal(&self, error: Error) -> LineError {
        let error = match &self.header {
            Some(header) => error.context(format!("{}:{}", header.name, self.line)),
            None => error,
        };
        LineError { line: self.line_in_file(), error }
    }
}

impl IfCondition {
    /// Whether this holds wherever `inner` does.
    pub fn encloses(&self, inner: &Self) -> bool {
        let Some(branch) = &self.0 else { return true };
        successors(inner.0.as_ref(), |around| around.outer.0.as_ref())
            .any(|around| Rc::ptr_eq(around, branch))
    }

    /// The first open branch that some of `tokens` depend on, and not all of them.
    pub fn within(tokens: &[Token]) -> Option<&Rc<OpenBranch>> {
        let (first, last) = (&tokens.first()?.condition, &tokens.last()?.condition);
        let is_partial = |token: &&Token| !token.condition.encloses(first) || !token.condition.encloses(last);
        tokens.iter().find(is_partial)?.condition.0.as_ref()
    }
}

impl OpenBranch {
    pub fn refusal(&self) -> LineError {
        let name = &self.subject;
        let error = anyhow!("the table depends on this #if condition, about {}", quoted(name));
        self.position
            .refusal(error.hint(format!("add -D {name}, -D {name}=VALUE, or -U {name} if it is not defined")))
    }
}

/// Sets each opening bracket's `span`.
pub fn pair_brackets(tokens: &mut [Token]) {
    for (open, close) in [("{", "}"), ("(", ")"), ("[", "]")] {
        let mut opened = Vec::new();
        for at in 0..tokens.len() {
            if tokens[at].is(open) {
                opened.push(at);
            } else if tokens[at].is(close)
                && let Some(start) = opened.pop()
            {
                tokens[start].span = at - start;
            }
        }
    }
}

/// If `tokens` start with the bracket `open`: what is inside the pair, and what follows it.
pub fn group<'a>(tokens: &'a [Token], open: &str) -> Option<(&'a [Token], &'a [Token])> {
    let span = tokens.first().filter(|first| first.is(open) && first.span > 0)?.span;
    Some((tokens.get(1..span)?, tokens.get(span + 1..)?))
}

/// What is inside the braces, if `tokens` are one pair of braces and no more.
pub fn braced(tokens: &[Token]) -> Option<&[Token]> {
    group(tokens, "{").filter(|(_, rest)| rest.is_empty()).map(|(inner, _)| inner)
}

/// The index of the first `mark` outside brackets.
pub fn find(tokens: &[Token], mark: &str) -> Option<usize> {
    let mut at = 0;
    while !tokens.get(at)?.is(mark) {
        at += tokens[at].span + 1;
    }
    Some(at)
}

/// Splits at each `mark` outside brackets. One at the very end is allowed.
pub fn split<'a>(mut tokens: &'a [Token], mark: &str) -> Vec<&'a [Token]> {
    let mut parts = Vec::new();
    while !tokens.is_empty() {
        let end = find(tokens, mark).unwrap_or(tokens.len());
        parts.push(&tokens[..end]);
        tokens = tokens.get(end + 1..).unwrap_or_default();
    }
    parts
}

/// The start of `tokens`, for a message.
pub fn shown(tokens: &[Token]) -> String {
    let mut text = String::new();
    for token in tokens.iter().take(32) {
        if text.ends_with(',') || token.is_a_name() && text.ends_with(super::lexer::is_in_a_word) {
            text.push(' ');
        }
        text.push_str(&token.text);
    }
    quoted(&text)
}
