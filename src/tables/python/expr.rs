//! Works out Python's constant expressions. It knows numbers, lists and a few built-in functions, and runs nothing.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};

use anyhow::{Context, Result, bail, ensure};

use super::tokens::{PyTokens, items, last_group, outside_brackets, split};
use super::value::{self, PyKind, PyList, PyValue};
use crate::error::message;
use crate::host::text::check_decoded;
use crate::tables::quoted;

/// For one file, in tokens looked at and values made.
const MAX_WORK: usize = 50_000_000;
const MAX_NESTING: usize = 100;
/// The binary operators, those that bind least first.
const LEVELS: [&[&str]; 10] = [
    &["or"],
    &["and"],
    &["==", "!=", "<", "<=", ">", ">=", "in", "is"],
    &["|"],
    &["^"],
    &["&"],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "//", "%"],
    &["**"],
];
const COMPARISON: usize = 2;
const POWER: usize = 9;

pub type Names<'a> = HashMap<&'a str, PyValue>;

/// The functions that are one expression, which drivers use as C's macros: their parameters, and that expression.
pub type Formulas<'a> = HashMap<&'a str, (Vec<&'a str>, PyTokens<'a>)>;

/// The names that an expression can see.
pub struct PyScope<'a, 'b> {
    pub globals: &'b Names<'a>,
    pub formulas: &'b Formulas<'a>,
    pub locals: Names<'a>,
    pub work: &'b Cell<usize>,
}

pub fn shown(tokens: PyTokens) -> String {
    let mut text = String::new();
    for (at, token) in tokens.iter().enumerate().take(24) {
        let is_spaced =
            at > 0 && (tokens[at - 1].text == "," || tokens[at - 1].is_a_name() && token.is_a_name());
        text.extend([if is_spaced { " " } else { "" }, token.text]);
    }
    quoted(&text)
}

/// The last name of `NAME` or `owner.NAME`. A class's constants share one scope with the file's.
pub fn dotted_name<'a>(tokens: PyTokens<'a>) -> Option<&'a str> {
    let is_dotted =
        tokens.chunks(2).all(|pair| pair[0].is_a_name() && pair.get(1).is_none_or(|dot| dot.text == "."));
    tokens.last().filter(|last| is_dotted && last.is_a_name()).map(|last| last.text)
}

impl<'a> PyScope<'a, '_> {
    pub fn spend(&self, work: usize) -> Result<()> {
        self.work.set(self.work.get().saturating_add(work));
        ensure!(
            self.work.get() <= MAX_WORK,
            "this file's lists and loops take more than {MAX_WORK} operations"
        );
        Ok(())
    }

    /// What cannot be worked out is an unknown value.
    pub fn value(&self, tokens: PyTokens<'a>) -> PyValue {
        self.nested(tokens, 0)
    }

    /// The result of `left OPERATOR right`.
    pub fn combined(&self, left: &PyValue, operator: &str, right: &PyValue) -> PyValue {
        let result = self.spend(left.size() + right.size()).and_then(|()| left.binary(operator, right));
        let result = result.and_then(|value| self.spend(value.size()).map(|()| value));
        result.unwrap_or_else(|error| PyValue::unknown(message(&error)).or_line(left.line.or(right.line)))
    }

    fn nested(&self, tokens: PyTokens<'a>, depth: usize) -> PyValue {
        self.evaluate(tokens, depth + 1).unwrap_or_else(|error| PyValue::unknown(message(&error)))
    }

    fn evaluate(&self, tokens: PyTokens<'a>, depth: usize) -> Result<PyValue> {
        self.spend(tokens.len() + 1)?;
        ensure!(depth <= MAX_NESTING, "an expression nests at most {MAX_NESTING} deep");
        let [first, rest @ ..] = tokens else { bail!("a value is missing") };
        if split(tokens, ",").is_some() {
            return PyValue::list(self.each(tokens, depth));
        }
        if let Some((one, rest)) = split(tokens, "if")
            && let Some((condition, other)) = split(rest, "else")
        {
            return Ok(self.nested(if self.nested(condition, depth).is_true()? { one } else { other }, depth));
        }
        let unary = |operand: &PyValue, number| Ok(PyValue::from(PyKind::Int(number)).or_line(operand.line));
        match (weakest_operator(tokens), first.text) {
            (Some((level, at)), word)
                if level < COMPARISON || word != "not" && (level < POWER || !"-+~".contains(word)) =>
            {
                self.binary(tokens, at, depth)
            }
            (_, "not") => {
                let operand = self.nested(rest, depth);
                unary(&operand, (!operand.is_true()?).into())
            }
            (_, "~") => {
                let operand = self.nested(rest, depth);
                unary(&operand, !operand.int()?)
            }
            (_, sign @ ("-" | "+")) => {
                Ok(self.combined(&PyKind::Int(0).into(), sign, &self.nested(rest, depth)))
            }
            _ => self.operand(tokens, depth),
        }
    }

    fn binary(&self, tokens: PyTokens<'a>, at: usize, depth: usize) -> Result<PyValue> {
        let (left, operator, right) = match (&tokens[..at], tokens[at].text, &tokens[at + 1..]) {
            ([left @ .., not], "in", right) if not.text == "not" => (left, "not in", right),
            (left, "is", [not, right @ ..]) if not.text == "not" => (left, "is not", right),
            parts => parts,
        };
        let compares = |found: Option<(usize, usize)>| found.is_some_and(|(level, _)| level == COMPARISON);
        let is_a_chain = LEVELS[COMPARISON].contains(&tokens[at].text) && compares(weakest_operator(left));
        ensure!(!is_a_chain, "{} is a chain of comparisons, which is not read", shown(tokens));
        let left = self.nested(left, depth);
        Ok(match operator {
            "and" | "or" if left.is_true()? == (operator == "or") => left,
            "and" | "or" => self.nested(right, depth).or_line(left.line),
            _ => self.combined(&left, operator, &self.nested(right, depth)),
        })
    }

    /// The items between commas, each with its line.
    fn each(&self, tokens: PyTokens<'a>, depth: usize) -> Vec<PyValue> {
        let item =
            |item: PyTokens<'a>| self.nested(item, depth).or_line(item.first().map(|first| first.line));
        items(tokens).into_iter().map(item).collect()
    }

    fn operand(&self, tokens: PyTokens<'a>, depth: usize) -> Result<PyValue> {
        let not_constant = || format!("{} is not a constant, and the file is never run", shown(tokens));
        if let Some(name) = dotted_name(tokens) {
            return self.named(name);
        }
        if tokens.iter().all(|token| token.is_a_string()) {
            let parts = tokens.iter().map(|token| value::string(token.text, token.line));
            let mut parts = parts.collect::<Result<Vec<_>>>()?;
            self.spend(parts.iter().map(PyValue::size).sum())?;
            if parts.len() == 1 {
                return Ok(parts.remove(0));
            }
            return PyValue::list(parts.iter().map(PyValue::items).collect::<Result<Vec<_>>>()?.concat());
        }
        if let [number] = tokens {
            check_decoded(number.text)?;
            return Ok(value::number(number.text)?.into());
        }
        match last_group(tokens).with_context(not_constant)? {
            (_, _, inner) if split(inner, "for").is_some() => bail!(not_constant()),
            ([], "(", inner) if !inner.is_empty() => Ok(self.nested(inner, depth)),
            ([], "{", inner) => self.dictionary(inner, depth),
            ([], _, inner) => PyValue::list(self.each(inner, depth)),
            (list, "[", index) => self.subscript(&self.nested(list, depth), index, depth),
            (function, _, arguments) => self.call(function, arguments, depth)?.with_context(not_constant),
        }
    }

    fn named(&self, name: &str) -> Result<PyValue> {
        let value = match (name, self.locals.get(name).or(self.globals.get(name))) {
            ("None", _) => PyKind::None.into(),
            ("True" | "False", _) => PyKind::Int((name == "True").into()).into(),
            (_, Some(value)) => value.clone(),
            (_, None) => PyValue::unknown(format!("{} is not defined in this file", quoted(name))),
        };
        Ok(PyValue { name: Some(name.into()), ..value })
    }

    fn dictionary(&self, tokens: PyTokens<'a>, depth: usize) -> Result<PyValue> {
        let (mut pairs, mut keys) = (Vec::new(), HashSet::new());
        for item in items(tokens) {
            let (key, value) = split(item, ":").context("a set has no order")?;
            let line = Some(item[0].line);
            let pair = [key, value].map(|part| self.nested(part, depth).or_line(line));
            if let Ok(key) = pair[0].int() {
                ensure!(keys.insert(key), "{key:#04X} is a key twice, and Python keeps only one of them");
            }
            pairs.push(PyValue::list(pair.into())?.or_line(line));
        }
        Ok(PyKind::Dict(PyList::new(pairs)?).into())
    }

    fn subscript(&self, list: &PyValue, index: PyTokens<'a>, depth: usize) -> Result<PyValue> {
        let all = list.items()?;
        let position = |tokens: PyTokens<'a>, default: usize| -> Result<i64> {
            let index = if tokens.is_empty() { default as i64 } else { self.nested(tokens, depth).int()? };
            Ok(if index < 0 { index + all.len() as i64 } else { index })
        };
        let Some((start, rest)) = split(index, ":") else {
            let item = usize::try_from(position(index, all.len())?).ok().and_then(|index| all.get(index));
            return item.cloned().context("the list ends before this index");
        };
        let (end, step) = split(rest, ":").unwrap_or((rest, &[]));
        let step = if step.is_empty() { 1 } else { self.nested(step, depth).int()? };
        ensure!(step > 0, "a slice that runs backwards is not read");
        let [start, end] = [position(start, 0)?, position(end, all.len())?].map(|at| at.max(0) as usize);
        let part: Vec<_> = all.iter().take(end).skip(start).step_by(step as usize).cloned().collect();
        self.spend(part.len())?;
        PyValue::list(part)
    }

    /// The result of a formula or a built-in function, or `None` for any other.
    fn call(&self, function: PyTokens<'a>, arguments: PyTokens<'a>, depth: usize) -> Result<Option<PyValue>> {
        let arguments: Vec<_> = items(arguments).into_iter().map(|item| self.nested(item, depth)).collect();
        let int = |number: i64| PyValue::from(PyKind::Int(number));
        let list = |items: Vec<PyValue>| self.spend(items.len()).and_then(|()| PyValue::list(items));
        let pair = |one, other| PyValue::list(vec![one, other]);
        let Some(name) = function.last() else { return Ok(None) };
        if let Some((parameters, body)) = self.formulas.get(name.text)
            && parameters.len() == arguments.len()
        {
            let scope = PyScope { locals: parameters.iter().copied().zip(arguments).collect(), ..*self };
            return Ok(Some(scope.nested(body, depth)));
        }
        Ok(Some(match (name.text, &arguments[..]) {
            ("const", [value]) => value.clone(),
            ("int", [value]) => int(value.float()? as i64).or_line(value.line),
            ("list" | "tuple" | "memoryview", [value]) | ("array", [_, value]) => {
                value.items().map(|_| value.clone())?
            }
            ("bytes" | "bytearray", [value]) => {
                self.spend(value.size())?;
                let wide = value
                    .items()?
                    .iter()
                    .filter_map(|item| item.int().ok())
                    .find(|item| !(0..=0xFF).contains(item));
                if let Some(wide) = wide {
                    bail!("{wide:#X} is in a list of bytes, but does not fit in a byte");
                }
                value.clone()
            }
            ("fromhex" | "unhexlify", [PyValue { kind: PyKind::Text(text), .. }]) => {
                let bytes = hex::decode(text.split_whitespace().collect::<String>())?;
                list(bytes.into_iter().map(|byte| int(byte.into()).or_line(Some(name.line))).collect())?
            }
            ("len", [value]) => int(value.items()?.len() as i64),
            ("range", bounds) => {
                let (start, end, step) = match bounds.iter().map(PyValue::int).collect::<Result<Vec<_>>>()?[..]
                {
                    [end] => (0, end, 1),
                    [start, end] => (start, end, 1),
                    [start, end, step @ (1..)] => (start, end, step),
                    _ => return Ok(None),
                };
                let numbers = (start..end).step_by(step as usize);
                list(numbers.take(value::MAX_SIZE).map(int).collect())?
            }
            ("enumerate", [value]) => list(
                (0..)
                    .zip(value.items()?)
                    .map(|(at, item)| pair(int(at), item.clone()))
                    .collect::<Result<_>>()?,
            )?,
            ("zip", [one, other]) => {
                let both = one.items()?.iter().zip(other.items()?);
                list(both.map(|(one, other)| pair(one.clone(), other.clone())).collect::<Result<_>>()?)?
            }
            ("items", []) if function.len() > 2 => {
                match self.nested(&function[..function.len() - 2], depth).known()? {
                    PyKind::Dict(pairs) => PyKind::List(pairs.clone()).into(),
                    _ => return Ok(None),
                }
            }
            _ => return Ok(None),
        }))
    }
}

/// The level and the index of the binary operator that is applied last.
fn weakest_operator(tokens: PyTokens) -> Option<(usize, usize)> {
    let level = |at: usize| LEVELS.iter().position(|level| level.contains(&tokens[at].text));
    // A sign follows another operator.
    let is_binary = |at: usize| at > 0 && level(at - 1).is_none() && tokens[at - 1].text != "~";
    let operators =
        outside_brackets(tokens).filter(|&at| is_binary(at)).filter_map(|at| Some((level(at)?, at)));
    // Only `**` groups from the right.
    operators.min_by_key(|&(level, at)| (level, if level == POWER { at } else { tokens.len() - at }))
}
