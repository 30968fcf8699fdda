//! Evaluates a constant expression by C's rules, with the file's own macros.

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::preprocess::{Macro, Macros};
use super::tokens::CToken;
use crate::error::Advise;
use crate::tables::cell::c_number;
use crate::tables::quoted;

/// Limits recursion, and macros that double in size at each level.
pub const MAX_TOKENS: usize = 256;
/// By precedence, lowest first.
const OPERATORS: [&[&str]; 6] = [&["|"], &["^"], &["&"], &["<<", ">>"], &["+", "-"], &["*", "/", "%"]];
const CASTS: [(&str, i64); 6] = [
    ("u8", 0xFF),
    ("__u8", 0xFF),
    ("uint8_t", 0xFF),
    ("u16", 0xFFFF),
    ("__u16", 0xFFFF),
    ("uint16_t", 0xFFFF),
];

pub fn evaluate(tokens: &[CToken], macros: &Macros) -> Result<u32> {
    let mut words = Vec::new();
    expand(tokens, macros, &mut words, &mut 0)?;
    let mut parser = CExprParser(&words);
    let value = parser.binary(0)?;
    ensure!(parser.0.is_empty(), "{} is not expected here: a comma may be missing", quoted(parser.0[0]));
    u32::try_from(value)
        .ok()
        .with_context(|| format!("{} is {value}, which no register holds", quoted(&words.join(" "))))
}

/// Appends `tokens` to `words` with their macros expanded. `seen` counts towards `MAX_TOKENS`.
fn expand<'a>(
    tokens: &[CToken<'a>],
    macros: &Macros<'a>,
    words: &mut Vec<&'a str>,
    seen: &mut usize,
) -> Result<()> {
    for (index, token) in tokens.iter().enumerate() {
        *seen += 1;
        ensure!(*seen <= MAX_TOKENS, "the expression is too long, or its macros never end");
        let is_called = token.is_a_name() && tokens.get(index + 1).is_some_and(|next| next.text == "(");
        let problem = match macros.get(token.text) {
            Some(Macro::Plain(body)) => {
                expand(body, macros, words, seen)?;
                continue;
            }
            Some(Macro::Ambiguous) => "is defined more than once, or under a condition",
            Some(Macro::WithArguments) => "is a macro with arguments, which is not expanded",
            None if is_called => "is a macro with arguments, which is not expanded",
            None if token.is_a_name() && CASTS.iter().all(|cast| cast.0 != token.text) => {
                "is not defined in this file"
            }
            None => {
                words.push(token.text);
                continue;
            }
        };
        return Err(anyhow!("{} {problem}", quoted(token.text))
            .hint("write the number, or give it one plain #define"));
    }
    Ok(())
}

/// A recursive-descent parser. It holds the words that are still to be read.
struct CExprParser<'a>(&'a [&'a str]);

impl<'a> CExprParser<'a> {
    fn next(&mut self) -> Result<&'a str> {
        self.0.split_off_first().copied().context("a number is missing")
    }

    fn binary(&mut self, level: usize) -> Result<i64> {
        let Some(operators) = OPERATORS.get(level) else { return self.unary() };
        let mut left = self.binary(level + 1)?;
        while self.0.first().is_some_and(|word| operators.contains(word)) {
            let (operator, right) = (self.next()?, self.binary(level + 1)?);
            let shift = u32::try_from(right).ok().filter(|&shift| shift < 32);
            let result = match operator {
                "|" => Some(left | right),
                "^" => Some(left ^ right),
                "&" => Some(left & right),
                "<<" => shift.and_then(|shift| left.checked_mul(1 << shift)),
                ">>" => shift.map(|shift| left >> shift),
                "+" => left.checked_add(right),
                "-" => left.checked_sub(right),
                "*" => left.checked_mul(right),
                "/" => left.checked_div(right),
                _ => left.checked_rem(right),
            };
            left = result.with_context(|| format!("{left} {operator} {right} has no value"))?;
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<i64> {
        match self.next()? {
            "~" => Ok(!self.unary()?),
            "-" => Ok(self.unary()?.saturating_neg()),
            "(" => {
                if let [name, ")", rest @ ..] = self.0
                    && let Some((_, bits)) = CASTS.iter().find(|cast| cast.0 == *name)
                {
                    self.0 = rest;
                    return Ok(self.unary()? & bits);
                }
                let inner = self.binary(0)?;
                ensure!(self.next().ok() == Some(")"), "a `)` is missing");
                Ok(inner)
            }
            word if word.starts_with(|c: char| c.is_ascii_digit()) => c_number(word).map(i64::from),
            word => bail!("{} stands where a number should", quoted(word)),
        }
    }
}
