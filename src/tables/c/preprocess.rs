//! The part of the C preprocessor that needs nothing outside the file: `#define`, `#if 0` and include guards.

use std::collections::HashMap;

use anyhow::anyhow;

use super::expr::MAX_TOKENS;
use super::tokens::{CToken, Lexer, UndecidedIf};
use crate::host::text::check_decoded;
use crate::tables::entry::TableRefusal;

/// What a `#define` made of a name.
pub enum Macro<'a> {
    Plain(Vec<CToken<'a>>),
    WithArguments,
    /// It has several definitions, or one under an `#if` that cannot be decided.
    Ambiguous,
}

pub type Macros<'a> = HashMap<&'a str, Macro<'a>>;

/// A file without its directives, comments and skipped branches. Macros are not yet expanded.
pub struct Preprocessed<'a> {
    pub tokens: Vec<CToken<'a>>,
    pub macros: Macros<'a>,
    /// Why the file cannot be trusted at all, such as a comment or an `#if` that never ends.
    pub refusal: Option<TableRefusal>,
}

/// One `#if`, and the branch of it that we are in.
#[derive(Clone, Copy)]
struct Branch<'a> {
    line: usize,
    is_skipped: bool,
    /// This branch or an earlier one was taken, so all later ones are skipped.
    is_settled: bool,
    is_within_skipped: bool,
    undecided: Option<UndecidedIf<'a>>,
}

pub fn preprocess(text: &str) -> Preprocessed<'_> {
    let mut lexer = Lexer::new(text);
    let mut lines = lexer.by_ref().peekable();
    let (mut tokens, mut macros, mut branches) = (Vec::new(), Macros::new(), Vec::<Branch>::new());
    let mut stray = None;
    while let Some(line) = lines.next() {
        let (is_skipped, undecided) =
            branches.last().map_or((false, None), |branch| (branch.is_skipped, branch.undecided));
        let number = line[0].line;
        if !is_skipped && stray.is_none() {
            stray = stray_bytes(&line);
        }
        match &texts(&line)[..] {
            ["#", directive @ ("if" | "ifdef" | "ifndef"), condition @ ..] => {
                let is_include_guard =
                    *directive == "ifndef" && lines.peek().is_some_and(|next| defines(next, condition));
                let condition = match is_include_guard {
                    true if macros.contains_key(condition[0]) => &["0"],
                    true => &["1"],
                    false => condition,
                };
                let fresh = Branch {
                    line: number,
                    is_skipped,
                    is_settled: false,
                    is_within_skipped: is_skipped,
                    undecided,
                };
                branches.push(fresh.entered(condition, number));
            }
            ["#", directive @ ("elif" | "else"), condition @ ..] => {
                if let Some(branch) = branches.last_mut() {
                    *branch = branch.entered(if *directive == "else" { &["1"] } else { condition }, number);
                }
            }
            ["#", "endif", ..] => {
                branches.pop();
            }
            _ if is_skipped => {}
            ["#", "define", name, body @ ..] => {
                let differs = |old: &Macro| !matches!(old, Macro::Plain(old) if texts(old) == body);
                let definition = match name.strip_suffix('(') {
                    Some(_) => Macro::WithArguments,
                    None if undecided.is_some() || macros.get(name).is_some_and(differs) => Macro::Ambiguous,
                    // A longer body is cut here, and refused where it is used.
                    None => Macro::Plain(line[3..].iter().take(MAX_TOKENS + 1).copied().collect()),
                };
                macros.insert(name.trim_end_matches('('), definition);
            }
            // Kept as a token, so that a table which includes another file is refused.
            ["#", "include", ..] => tokens.push(CToken { text: "#include", line: number, undecided }),
            ["#", ..] => {}
            _ => tokens.extend(line.iter().map(|token| CToken { undecided, ..*token })),
        }
    }
    let open = branches
        .last()
        .map(|branch| TableRefusal { line: branch.line, error: anyhow!("this #if has no #endif") });
    Preprocessed { tokens, macros, refusal: stray.or(lexer.refusal).or(open) }
}

/// Bytes that are not UTF-8, outside comments and strings. They could hide a directive or a whole array.
fn stray_bytes(line: &[CToken]) -> Option<TableRefusal> {
    if matches!(texts(line)[..], ["#", "error" | "warning" | "pragma", ..]) {
        return None;
    }
    let mut code = line.iter().filter(|token| !token.text.starts_with(['"', '\'']));
    code.find_map(|token| Some(TableRefusal { line: token.line, error: check_decoded(token.text).err()? }))
}

fn defines(line: &[CToken], name: &[&str]) -> bool {
    matches!(&texts(line)[..], ["#", "define", defined, ..] if [*defined] == name)
}

fn texts<'a>(tokens: &[CToken<'a>]) -> Vec<&'a str> {
    tokens.iter().map(|token| token.text).collect()
}

impl<'a> Branch<'a> {
    /// The state after an `#if`, `#elif` or `#else` with this condition.
    fn entered(self, condition: &[&'a str], line: usize) -> Self {
        match condition {
            _ if self.is_within_skipped || self.is_settled => Self { is_skipped: true, ..self },
            ["0"] | ["(", "0", ")"] => Self { is_skipped: true, ..self },
            ["1"] | ["(", "1", ")"] => Self { is_skipped: false, is_settled: true, ..self },
            _ => {
                let subject = condition.iter().find(|word| !["defined", "(", "!"].contains(word));
                let undecided = UndecidedIf { line, subject: subject.copied().unwrap_or_default() };
                Self { is_skipped: false, undecided: self.undecided.or(Some(undecided)), ..self }
            }
        }
    }
}
