//! Splits C source into logical lines of words, numbers, literals and punctuation.

use anyhow::anyhow;

use super::options::DelayUnit;
use crate::tables::entry::LineError;

/// The most tokens in a file, with its headers.
pub const MAX_TOKENS: usize = 1_000_000;
/// Longest first.
const PUNCTUATION: [&str; 24] = [
    "<<=", ">>=", "...", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "++", "--", "->", "+=", "-=", "*=",
    "/=", "%=", "|=", "&=", "^=", "##", "::",
];

/// A token as the file spells it.
#[derive(Clone, Copy)]
pub struct Lexeme<'a> {
    pub text: &'a str,
    pub line: usize,
    /// In a definition, `F(` takes arguments and `F (` does not.
    pub touches_a_bracket: bool,
}

/// The tokens up to a line end that is neither escaped nor in a comment.
#[derive(Default)]
pub struct LogicalLine<'a> {
    pub lexemes: Vec<Lexeme<'a>>,
    pub comments: Vec<&'a str>,
}

/// Yields each logical line that is not blank.
pub struct Lexer<'a> {
    rest: &'a str,
    line: usize,
    count: usize,
    /// Why lexing stopped early: a comment that never ends, or too many tokens.
    pub refusal: Option<LineError>,
}

pub fn is_a_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
}

pub fn is_in_a_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

impl<'a> LogicalLine<'a> {
    pub fn texts(&self) -> Vec<&'a str> {
        self.lexemes.iter().map(|lexeme| lexeme.text).collect()
    }

    pub fn starts_with(&self, text: &str) -> bool {
        self.lexemes.first().is_some_and(|first| first.text == text)
    }

    /// The unit that a comment names, as in `u32 delay; /* ms */`.
    pub fn unit_in_comment(&self) -> Option<DelayUnit> {
        self.comments.iter().find_map(|comment| super::names::unit_in(comment))
    }

    /// The macros whose definitions are commented out, as in `// #define NIGHT`.
    pub fn switched_off(&self) -> impl Iterator<Item = &'a str> {
        self.comments.iter().filter_map(|comment| {
            let rest = comment.trim_start_matches(['/', '*', ' ', '\t']).strip_prefix("#define")?;
            rest.trim_start().split(|c| !is_in_a_word(c)).next()
        })
    }
}

impl<'a> Iterator for Lexer<'a> {
    type Item = LogicalLine<'a>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            let line = self.logical_line();
            if !line.lexemes.is_empty() || !line.comments.is_empty() {
                return Some(line);
            }
        }
        None
    }
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1, count: 0, refusal: None }
    }

    fn advance(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        self.rest = rest;
        taken
    }

    fn logical_line(&mut self) -> LogicalLine<'a> {
        let mut found = LogicalLine::default();
        while let Some(first) = self.rest.chars().next() {
            let (rest, line) = (self.rest, self.line);
            if first == '\n' {
                self.advance(1);
                break;
            } else if first == '\\' && rest[1..].trim_start_matches([' ', '\t']).starts_with('\n') {
                self.advance(rest.find('\n').unwrap_or_default() + 1);
            } else if first.is_whitespace() {
                self.advance(first.len_utf8());
            } else if rest.starts_with("//") {
                // A backslash carries the comment on to the next line.
                let end = rest.match_indices('\n').find(|&(at, _)| !rest[..at].ends_with('\\'));
                found.comments.push(self.advance(end.map_or(rest.len(), |(at, _)| at)));
            } else if let Some(comment) = rest.strip_prefix("/*") {
                let end = comment.find("*/").map(|end| end + 4);
                if end.is_none() {
                    self.refusal = Some(LineError { line, error: anyhow!("this comment never ends") });
                }
                found.comments.push(self.advance(end.unwrap_or(rest.len())));
            } else {
                let text = self.advance(token_length(rest, first));
                found.lexemes.push(Lexeme { text, line, touches_a_bracket: self.rest.starts_with('(') });
                self.count += 1;
                if self.count > MAX_TOKENS {
                    let error = anyhow!("a C file has at most {MAX_TOKENS} tokens");
                    (self.rest, self.refusal) = ("", Some(LineError { line, error }));
                }
            }
        }
        found
    }
}

fn token_length(text: &str, first: char) -> usize {
    match first {
        '"' | '\'' => literal_length(text, first),
        '{' | '}' | '(' | ')' | ',' | ';' => 1,
        '0'..='9' => text.find(|c| !is_in_a_word(c) && c != '.').unwrap_or(text.len()),
        _ if is_in_a_word(first) => text.find(|c| !is_in_a_word(c)).unwrap_or(text.len()),
        _ => PUNCTUATION
            .iter()
            .find(|mark| text.starts_with(**mark))
            .map_or(first.len_utf8(), |mark| mark.len()),
    }
}

/// The length of a string or character literal. An unclosed one ends with its line.
fn literal_length(text: &str, quote: char) -> usize {
    let mut is_escaped = false;
    for (at, c) in text.char_indices().skip(1) {
        if !is_escaped && (c == '\n' || c == quote) {
            return at + usize::from(c == quote);
        }
        is_escaped = c == '\\' && !is_escaped;
    }
    text.len()
}
