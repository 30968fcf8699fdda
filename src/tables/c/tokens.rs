//! Splits C source into tokens.

use anyhow::anyhow;

use crate::error::Advise;
use crate::tables::entry::TableRefusal;
use crate::tables::quoted;

/// The most tokens in one file.
const MAX_FILE_TOKENS: usize = 1_000_000;

/// A word, number, literal or punctuation mark.
#[derive(Clone, Copy, Debug)]
pub struct CToken<'a> {
    pub text: &'a str,
    pub line: usize,
    /// The enclosing `#if`, if only a compiler could decide it.
    pub undecided: Option<UndecidedIf<'a>>,
}

/// An `#if` whose condition depends on something outside the file.
#[derive(Clone, Copy, Debug)]
pub struct UndecidedIf<'a> {
    pub line: usize,
    /// The name that the condition starts with.
    pub subject: &'a str,
}

impl UndecidedIf<'_> {
    pub fn refusal(self) -> TableRefusal {
        let error = anyhow!("the table depends on this #if condition, about {}", quoted(self.subject));
        TableRefusal { line: self.line, error: error.hint("change it to #if 0 or #if 1") }
    }
}

impl CToken<'_> {
    pub fn is_a_name(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
    }
}

/// Yields the tokens of each logical line, skipping empty lines.
pub struct Lexer<'a> {
    rest: &'a str,
    line: usize,
    count: usize,
    /// Why lexing stopped early: a comment that never ends, or too many tokens.
    pub refusal: Option<TableRefusal>,
}

impl<'a> Iterator for Lexer<'a> {
    type Item = Vec<CToken<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            let line = self.logical_line();
            if !line.is_empty() {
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
        self.line += taken.matches('\n').count();
        self.rest = rest;
        taken
    }

    /// The tokens up to the next line end that is neither escaped nor in a comment.
    fn logical_line(&mut self) -> Vec<CToken<'a>> {
        let mut tokens: Vec<CToken> = Vec::new();
        while let Some(first) = self.rest.chars().next() {
            let (rest, line) = (self.rest, self.line);
            let line_end = || rest.find('\n').unwrap_or(rest.len());
            let in_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
            if first == '\n' {
                self.advance(1);
                break;
            } else if rest.starts_with("\\\n") {
                self.advance(2);
            } else if first.is_whitespace() {
                self.advance(first.len_utf8());
            } else if rest.starts_with("//") {
                self.advance(line_end());
            } else if let Some(comment) = rest.strip_prefix("/*") {
                let end = comment.find("*/").map(|end| end + 4);
                if end.is_none() {
                    self.refusal = Some(TableRefusal { line, error: anyhow!("this comment never ends") });
                }
                self.advance(end.unwrap_or(rest.len()));
            } else {
                let length = match first {
                    '"' | '\'' => literal_length(rest, first),
                    _ if in_word(first) => {
                        let end = rest.find(|c| !in_word(c)).unwrap_or(rest.len());
                        // In a definition, `F(` takes arguments and `F (` does not.
                        let is_defined =
                            matches!(&tokens[..], [hash, word] if (hash.text, word.text) == ("#", "define"));
                        end + usize::from(is_defined && rest[end..].starts_with('('))
                    }
                    _ if rest.starts_with("<<") || rest.starts_with(">>") => 2,
                    _ => first.len_utf8(),
                };
                tokens.push(CToken { text: self.advance(length), line, undecided: None });
                self.count += 1;
                if self.count > MAX_FILE_TOKENS {
                    let error = anyhow!("a C file has at most {MAX_FILE_TOKENS} tokens");
                    (self.rest, self.refusal) = ("", Some(TableRefusal { line, error }));
                }
            }
        }
        tokens
    }
}

/// The length of a string or character literal. An unclosed one ends with its line.
fn literal_length(text: &str, quote: char) -> usize {
    let mut is_escaped = false;
    for (at, c) in text.char_indices().skip(1) {
        if c == '\n' || c == quote && !is_escaped {
            return at + usize::from(c == quote);
        }
        is_escaped = c == '\\' && !is_escaped;
    }
    text.len()
}
