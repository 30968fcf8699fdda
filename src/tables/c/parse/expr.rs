//! Parses C's expressions.

use anyhow::{Context, Result, bail, ensure};

use super::types::{integer_bits, is_a_type_word};
use crate::error::Advise;
use crate::tables::c::token::{Token, Word, group, split};
use crate::tables::cell::{C_NUMBERS, c_digits};
use crate::tables::quoted;

/// Bounds the recursion of the parser, and of all that walks its trees.
const MAX_DEPTH: usize = 100;
/// By precedence, lowest first.
const OPERATORS: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", ">", "<=", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

pub enum Expr {
    Number(i128),
    Name(Word),
    /// A string, a fraction or a type: nothing that a register holds.
    Other(Word),
    Unary(Word, Box<Expr>),
    Binary(Word, Box<Expr>, Box<Expr>),
    /// `=`, or with an operator `+=` and the like. `++x` is `x += 1`.
    Assign(Option<Word>, Box<Expr>, Box<Expr>),
    /// `x++` and `x--`.
    Step(i128, Box<Expr>),
    Choice(Box<[Expr; 3]>),
    /// The name is the last one of `a->b.c(…)`.
    Call(Word, Vec<Expr>),
    Index(Box<Expr>, Box<Expr>),
    /// `.` and `->` alike.
    Member(Box<Expr>, Word),
    /// To an integer of so many bits.
    Cast(u32, Box<Expr>),
    Comma(Vec<Expr>),
    Braces(Vec<Expr>),
}

impl Expr {
    pub fn parse(tokens: &[Token]) -> Result<Self> {
        parse(tokens, 0)
    }

    pub fn name(&self) -> Option<&Word> {
        if let Self::Name(name) = self { Some(name) } else { None }
    }
}

fn parse(tokens: &[Token], depth: usize) -> Result<Expr> {
    let mut all = list(tokens, depth)?;
    match all.len() {
        0 => bail!("a number is missing"),
        1 => Ok(all.remove(0)),
        _ => Ok(Expr::Comma(all)),
    }
}

fn list(tokens: &[Token], depth: usize) -> Result<Vec<Expr>> {
    let one = |rest| {
        let mut parser = ExprParser { rest };
        let expr = parser.assignment(depth + 1)?;
        match parser.rest.first() {
            Some(next) => bail!("{} is not expected here: a comma may be missing", quoted(&next.text)),
            None => Ok(expr),
        }
    };
    split(tokens, ",").into_iter().map(one).collect()
}

/// A recursive-descent parser. It holds the tokens that are still to be read.
struct ExprParser<'a> {
    rest: &'a [Token],
}

fn deeper(depth: usize) -> Result<usize> {
    ensure!(depth < MAX_DEPTH, "the expression is too long");
    Ok(depth + 1)
}

impl<'a> ExprParser<'a> {
    fn take_if(&mut self, test: impl FnOnce(&str) -> bool) -> Option<Word> {
        let (first, rest) = self.rest.split_first().filter(|(first, _)| test(&first.text))?;
        self.rest = rest;
        Some(first.text.clone())
    }

    fn take_group(&mut self, open: &str) -> Option<&'a [Token]> {
        let (inner, rest) = group(self.rest, open)?;
        self.rest = rest;
        Some(inner)
    }

    fn assignment(&mut self, depth: usize) -> Result<Expr> {
        let left = self.binary(0, deeper(depth)?)?;
        if self.take_if(|text| text == "?").is_some() {
            let then = self.assignment(depth + 1)?;
            self.take_if(|text| text == ":").context("a `:` is missing")?;
            return Ok(Expr::Choice([left, then, self.assignment(depth + 1)?].into()));
        }
        let Some(mark) = self.take_if(|text| text.ends_with('=')) else { return Ok(left) };
        let operator = mark.strip_suffix('=').filter(|operator| !operator.is_empty()).map(Word::from);
        Ok(Expr::Assign(operator, left.into(), self.assignment(depth + 1)?.into()))
    }

    fn binary(&mut self, lowest: usize, mut depth: usize) -> Result<Expr> {
        let mut left = self.unary(depth)?;
        while let Some(next) = self.rest.first()
            && let Some(level) =
                (lowest..OPERATORS.len()).find(|&level| OPERATORS[level].contains(&&*next.text))
        {
            (self.rest, depth) = (&self.rest[1..], deeper(depth)?);
            left = Expr::Binary(next.text.clone(), left.into(), self.binary(level + 1, depth)?.into());
        }
        Ok(left)
    }

    fn unary(&mut self, depth: usize) -> Result<Expr> {
        let depth = deeper(depth)?;
        if let Some(mark) = self.take_if(|text| matches!(text, "++" | "--")) {
            return Ok(Expr::Assign(
                Some(mark[..1].into()),
                self.unary(depth)?.into(),
                Expr::Number(1).into(),
            ));
        }
        if let Some(mark) = self.take_if(|text| matches!(text, "-" | "+" | "~" | "!" | "*" | "&" | "sizeof"))
        {
            return Ok(Expr::Unary(mark, self.unary(depth)?.into()));
        }
        if let Some((words, rest)) = group(self.rest, "(")
            && is_a_cast(words, rest)
        {
            self.rest = rest;
            if rest.first().is_none_or(|next| matches!(&*next.text, "/" | "," | ")")) {
                return Ok(Expr::Other(words[0].text.clone()));
            }
            let operand = self.unary(depth)?;
            let bits = integer_bits(words).filter(|_| words.iter().all(Token::is_a_name));
            return Ok(if let Some(bits) = bits { Expr::Cast(bits, operand.into()) } else { operand });
        }
        self.postfix(depth)
    }

    fn postfix(&mut self, mut depth: usize) -> Result<Expr> {
        let mut expr = self.primary(depth)?;
        loop {
            expr = if let Some(index) = self.take_group("[") {
                Expr::Index(expr.into(), parse(index, depth)?.into())
            } else if let Expr::Name(name) | Expr::Member(_, name) = &expr
                && let Some(arguments) = self.take_group("(")
            {
                // An argument may be a type, or a string with macros in it.
                let argument = |tokens| parse(tokens, depth).unwrap_or_else(|_| Expr::Other(name.clone()));
                Expr::Call(name.clone(), split(arguments, ",").into_iter().map(argument).collect())
            } else if self.take_if(|text| matches!(text, "." | "->" | "::")).is_some() {
                Expr::Member(expr.into(), self.take_if(|_| true).context("a member's name is missing")?)
            } else if let Some(mark) = self.take_if(|text| matches!(text, "++" | "--")) {
                Expr::Step(if &*mark == "++" { 1 } else { -1 }, expr.into())
            } else {
                return Ok(expr);
            };
            depth = deeper(depth)?;
        }
    }

    fn primary(&mut self, depth: usize) -> Result<Expr> {
        if let Some(inner) = self.take_group("(") {
            return parse(inner, depth);
        }
        if let Some(inner) = self.take_group("{") {
            return list(inner, depth).map(Expr::Braces);
        }
        let token = self.rest.split_off_first().context("a number is missing")?;
        let text = token.text.clone();
        Ok(match text.as_bytes() {
            _ if token.is_a_name() => Expr::Name(text),
            [b'\'', character, b'\''] => Expr::Number((*character).into()),
            [b'"' | b'\'', ..] => Expr::Other(text),
            [b'0'..=b'9', ..] if text.contains('.') => Expr::Other(text),
            [b'0'..=b'9', ..] => Expr::Number(number(&text)?),
            b"(" => bail!("a `)` is missing"),
            _ => bail!("{} is here, where a number is expected", quoted(&text)),
        })
    }
}

/// Whether the `words` in brackets are a type. One from a missing header is known by what follows it.
fn is_a_cast(words: &[Token], rest: &[Token]) -> bool {
    let [first, ..] = words else { return false };
    let names = words.iter().take_while(|word| word.is_a_name()).count();
    let starts_a_value =
        |next: &Token| next.text.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_');
    names > 0
        && words[names..].iter().all(|word| word.is("*"))
        && (is_a_type_word(first) || words.len() > 1 || rest.first().is_some_and(starts_a_value))
}

/// Parses an integer literal, in which a leading zero means octal.
fn number(text: &str) -> Result<i128> {
    let (digits, radix) = c_digits(text);
    let number =
        u64::from_str_radix(digits, radix).ok().with_context(|| format!("{} is not a number", quoted(text)));
    number.map(i128::from).hint(C_NUMBERS)
}
