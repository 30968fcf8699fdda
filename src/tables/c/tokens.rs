//! Cuts C text into tokens, and does as much of the preprocessor's work as needs nothing outside the file.

use std::collections::HashMap;

use anyhow::{Error, anyhow};

use super::expr::MOST_TOKENS;
use crate::error::Advise;
use crate::tables::entry::Refusal;
use crate::tables::quoted;

/// In tokens.
const LONGEST_FILE: usize = 1_000_000;

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub text: &'a str,
    pub line: usize,
    /// The condition that it stands under, if only a compiler could decide that.
    pub doubt: Option<Doubt<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Doubt<'a> {
    line: usize,
    /// The name that the condition starts with.
    subject: &'a str,
}

impl Doubt<'_> {
    pub fn refusal(self) -> Refusal {
        let error: Error = anyhow!("the table depends on this #if condition, about {}", quoted(self.subject));
        Refusal { line: self.line, error: error.hint("change it to #if 0 or #if 1") }
    }
}

impl Token<'_> {
    pub fn is_a_name(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
    }
}

pub enum Macro<'a> {
    Plain(Vec<Token<'a>>),
    WithArguments,
    /// It has several definitions, or one under an open condition.
    Unsettled,
}

pub type Macros<'a> = HashMap<&'a str, Macro<'a>>;

pub struct Code<'a> {
    pub tokens: Vec<Token<'a>>,
    pub macros: Macros<'a>,
    /// A comment or a condition that never ends, or a file too long: entries may be hidden.
    pub unclosed: Option<Refusal>,
}

/// One `#if`, and the branch of it that we are in.
#[derive(Clone, Copy)]
struct Branch<'a> {
    line: usize,
    is_skipped: bool,
    /// This branch or an earlier one holds.
    is_settled: bool,
    is_within_skipped: bool,
    doubt: Option<Doubt<'a>>,
}

struct Lexer<'a> {
    rest: &'a str,
    line: usize,
    count: usize,
    unclosed: Option<Refusal>,
}

impl<'a> Lexer<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += taken.matches('\n').count();
        self.rest = rest;
        taken
    }

    /// The tokens up to the next line end that is neither escaped nor in a comment.
    fn logical_line(&mut self) -> Vec<Token<'a>> {
        let mut tokens: Vec<Token> = Vec::new();
        while let Some(first) = self.rest.chars().next() {
            let (rest, line) = (self.rest, self.line);
            let line_end = || rest.find('\n').unwrap_or(rest.len());
            let in_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
            if first == '\n' {
                self.take(1);
                break;
            } else if rest.starts_with("\\\n") {
                self.take(2);
            } else if first.is_whitespace() {
                self.take(first.len_utf8());
            } else if rest.starts_with("//") {
                self.take(line_end());
            } else if let Some(comment) = rest.strip_prefix("/*") {
                let end = comment.find("*/").map(|end| end + 4);
                if end.is_none() {
                    self.unclosed = Some(Refusal { line, error: anyhow!("this comment never ends") });
                }
                self.take(end.unwrap_or(rest.len()));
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
                tokens.push(Token { text: self.take(length), line, doubt: None });
                self.count += 1;
                if self.count > LONGEST_FILE {
                    let error = anyhow!("a C file has at most {LONGEST_FILE} tokens");
                    (self.rest, self.unclosed) = ("", Some(Refusal { line, error }));
                }
            }
        }
        tokens
    }
}

/// A string or a character, which ends with its line at the latest.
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

pub fn preprocess(text: &str) -> Code<'_> {
    let mut lexer = Lexer { rest: text, line: 1, count: 0, unclosed: None };
    let mut lines = std::iter::from_fn(|| (!lexer.rest.is_empty()).then(|| lexer.logical_line()))
        .filter(|line| !line.is_empty())
        .peekable();
    let (mut tokens, mut macros, mut branches) = (Vec::new(), Macros::new(), Vec::<Branch>::new());
    while let Some(line) = lines.next() {
        let (is_skipped, doubt) =
            branches.last().map_or((false, None), |branch| (branch.is_skipped, branch.doubt));
        let number = line[0].line;
        match &texts(&line)[..] {
            ["#", directive @ ("if" | "ifdef" | "ifndef"), condition @ ..] => {
                let is_a_guard = |next: &Vec<Token>| matches!(&texts(next)[..], ["#", "define", name, ..] if [*name] == condition);
                let guards = *directive == "ifndef" && lines.peek().is_some_and(is_a_guard);
                let condition = match guards {
                    true if macros.contains_key(condition[0]) => &["0"],
                    true => &["1"],
                    false => condition,
                };
                let fresh = Branch {
                    line: number,
                    is_skipped,
                    is_settled: false,
                    is_within_skipped: is_skipped,
                    doubt,
                };
                branches.push(fresh.entered(condition, number));
            }
            ["#", "elif", condition @ ..] => {
                branches.last_mut().into_iter().for_each(|branch| *branch = branch.entered(condition, number))
            }
            ["#", "else", ..] => {
                branches.last_mut().into_iter().for_each(|branch| *branch = branch.entered(&["1"], number))
            }
            ["#", "endif", ..] => drop(branches.pop()),
            _ if is_skipped => {}
            ["#", "define", name, body @ ..] => {
                let differs = |old: &Macro| !matches!(old, Macro::Plain(old) if texts(old) == body);
                let definition = match name.strip_suffix('(') {
                    Some(_) => Macro::WithArguments,
                    None if doubt.is_some() || macros.get(name).is_some_and(differs) => Macro::Unsettled,
                    // What is longer is refused where it is used.
                    None => Macro::Plain(line[3..].iter().take(MOST_TOKENS + 1).copied().collect()),
                };
                macros.insert(name.trim_end_matches('('), definition);
            }
            // It is left in, so that a table with a part in another file is refused.
            ["#", "include", ..] => tokens.push(Token { text: "#include", line: number, doubt }),
            ["#", ..] => {}
            _ => tokens.extend(line.iter().map(|token| Token { doubt, ..*token })),
        }
    }
    let open =
        branches.last().map(|branch| Refusal { line: branch.line, error: anyhow!("this #if has no #endif") });
    Code { tokens, macros, unclosed: lexer.unclosed.or(open) }
}

fn texts<'a>(tokens: &[Token<'a>]) -> Vec<&'a str> {
    tokens.iter().map(|token| token.text).collect()
}

impl<'a> Branch<'a> {
    fn entered(self, condition: &[&'a str], line: usize) -> Self {
        match condition {
            _ if self.is_within_skipped || self.is_settled => Self { is_skipped: true, ..self },
            ["0"] | ["(", "0", ")"] => Self { is_skipped: true, ..self },
            ["1"] | ["(", "1", ")"] => Self { is_skipped: false, is_settled: true, ..self },
            _ => {
                let subject = condition.iter().find(|word| !["defined", "(", "!"].contains(word));
                let doubt = Doubt { line, subject: subject.copied().unwrap_or_default() };
                Self { is_skipped: false, doubt: self.doubt.or(Some(doubt)), ..self }
            }
        }
    }
}
