//! The values of constant Python expressions, and the operators on them.

use std::rc::Rc;

use anyhow::{Context, Result, bail, ensure};

use crate::tables::quoted;

/// The most values in one list, those of its inner lists included.
pub const MAX_SIZE: usize = 1_000_000;
const MAX_DEPTH: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub enum PyKind {
    Int(i64),
    Float(f64),
    Text(Rc<str>),
    None,
    /// A list, a tuple or bytes.
    List(Rc<PyList>),
    /// Its pairs of key and value.
    Dict(Rc<PyList>),
    /// Why only running the file could tell. It is a fault only where the value is needed.
    Unknown(Rc<str>),
}

#[derive(Debug, PartialEq)]
pub struct PyList {
    pub items: Vec<PyValue>,
    pub size: usize,
    depth: usize,
}

/// A value, with where it comes from.
#[derive(Clone, Debug)]
pub struct PyValue {
    pub kind: PyKind,
    /// Its line in a list, or that of the value it was worked out from.
    pub line: Option<usize>,
    /// The name by which it was written.
    pub name: Option<Rc<str>>,
}

impl PartialEq for PyValue {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

impl From<PyKind> for PyValue {
    fn from(kind: PyKind) -> Self {
        Self { kind, line: None, name: None }
    }
}

impl PyList {
    pub fn new(items: Vec<PyValue>) -> Result<Rc<Self>> {
        let size = 1 + items.iter().map(PyValue::size).sum::<usize>();
        let depth = 1 + items.iter().filter_map(PyValue::container).map(|list| list.depth).max().unwrap_or(0);
        ensure!(size <= MAX_SIZE, "a list has at most {MAX_SIZE} values");
        ensure!(depth <= MAX_DEPTH, "lists nest at most {MAX_DEPTH} deep");
        Ok(Rc::new(Self { items, size, depth }))
    }
}

impl PyValue {
    pub fn unknown(why: impl Into<Rc<str>>) -> Self {
        PyKind::Unknown(why.into()).into()
    }

    pub fn list(items: Vec<Self>) -> Result<Self> {
        Ok(PyKind::List(PyList::new(items)?).into())
    }

    pub fn or_line(self, line: Option<usize>) -> Self {
        Self { line: self.line.or(line), ..self }
    }

    pub fn container(&self) -> Option<&PyList> {
        if let PyKind::List(list) | PyKind::Dict(list) = &self.kind { Some(list) } else { None }
    }

    pub fn size(&self) -> usize {
        self.container().map_or(1, |list| list.size)
    }

    pub fn known(&self) -> Result<&PyKind> {
        match &self.kind {
            PyKind::Unknown(why) => bail!("{why}"),
            kind => Ok(kind),
        }
    }

    pub fn items(&self) -> Result<&[Self]> {
        let PyKind::List(list) = self.known()? else { bail!("a list is needed here") };
        Ok(&list.items)
    }

    pub fn int(&self) -> Result<i64> {
        let &PyKind::Int(number) = self.known()? else { bail!("a whole number is needed here") };
        Ok(number)
    }

    pub fn float(&self) -> Result<f64> {
        if let PyKind::Float(number) = self.kind { Ok(number) } else { Ok(self.int()? as f64) }
    }

    /// As an address or a register's value, which may be given as a single byte.
    pub fn unsigned(&self) -> Result<u32> {
        let number = if let Ok([byte]) = self.items() { byte.int()? } else { self.int()? };
        u32::try_from(number).ok().with_context(|| format!("{number} is not a valid address or value"))
    }

    pub fn is_true(&self) -> Result<bool> {
        Ok(match self.known()? {
            PyKind::Text(text) => !text.is_empty(),
            PyKind::None => false,
            PyKind::List(list) | PyKind::Dict(list) => !list.items.is_empty(),
            _ => self.float()? != 0.0,
        })
    }

    pub fn binary(&self, operator: &str, right: &Self) -> Result<Self> {
        let truth = |holds: bool| PyKind::Int(holds.into());
        let kind = match (operator, self.known()?, right.known()?) {
            ("==" | "is", one, other) => truth(one == other),
            ("!=" | "is not", one, other) => truth(one != other),
            ("in", ..) => truth(right.items()?.contains(self)),
            ("not in", ..) => truth(!right.items()?.contains(self)),
            ("<", ..) => truth(self.float()? < right.float()?),
            ("<=", ..) => truth(self.float()? <= right.float()?),
            (">", ..) => truth(self.float()? > right.float()?),
            (">=", ..) => truth(self.float()? >= right.float()?),
            ("+", PyKind::List(one), PyKind::List(other)) => {
                return Self::list([&one.items[..], &other.items].concat());
            }
            ("*", PyKind::List(list), &PyKind::Int(times)) => {
                let times = usize::try_from(times).unwrap_or(0);
                ensure!(list.size.saturating_mul(times) <= MAX_SIZE, "a list has at most {MAX_SIZE} values");
                return Self::list(
                    list.items.iter().cycle().take(list.items.len() * times).cloned().collect(),
                );
            }
            ("/", ..) => PyKind::Float(self.float()? / right.float()?),
            (_, &PyKind::Int(one), &PyKind::Int(other)) => PyKind::Int(
                arithmetic(one, operator, other)
                    .with_context(|| format!("{one} {operator} {other} is out of range"))?,
            ),
            ("*", ..) => PyKind::Float(self.float()? * right.float()?),
            ("+", ..) => PyKind::Float(self.float()? + right.float()?),
            _ => bail!("`{operator}` needs whole numbers"),
        };
        Ok(Self::from(kind).or_line(self.line.or(right.line)))
    }
}

fn arithmetic(one: i64, operator: &str, other: i64) -> Option<i64> {
    let count = u32::try_from(other).ok();
    match operator {
        "+" => one.checked_add(other),
        "-" => one.checked_sub(other),
        "*" => one.checked_mul(other),
        "//" if other > 0 => Some(one.div_euclid(other)),
        "%" if other > 0 => Some(one.rem_euclid(other)),
        "**" => one.checked_pow(count?),
        "<<" => one.checked_mul(2_i64.checked_pow(count?)?),
        ">>" => one.checked_shr(count?),
        "&" => Some(one & other),
        "|" => Some(one | other),
        "^" => Some(one ^ other),
        _ => None,
    }
}

pub fn number(text: &str) -> Result<PyKind> {
    let plain = text.to_ascii_lowercase().replace('_', "");
    let whole = |digits, radix| i64::from_str_radix(digits, radix).ok().map(PyKind::Int);
    let number = match plain.split_at_checked(2) {
        Some(("0x", digits)) => whole(digits, 16),
        Some(("0o", digits)) => whole(digits, 8),
        Some(("0b", digits)) => whole(digits, 2),
        _ if plain.contains('.') => plain.parse().ok().map(PyKind::Float),
        // A leading zero meant octal to Python 2, and is an error since.
        _ if plain.starts_with('0') && plain.contains(|c| c != '0') => None,
        _ => whole(&plain, 10),
    };
    number.with_context(|| format!("{} is not a number", quoted(text)))
}

/// The value of a string token that starts on `line`. Bytes become a list.
pub fn string(token: &str, mut line: usize) -> Result<PyValue> {
    let (prefix, rest) = token.split_at(token.find(['"', '\'']).unwrap_or(0));
    let quotes = if rest.starts_with("\"\"\"") || rest.starts_with("'''") { 3 } else { 1 };
    let body = &rest[quotes..rest.len() - quotes];
    match prefix {
        "" => return Ok(PyKind::Text(body.into()).into()),
        "b" | "B" => ensure!(body.is_ascii(), "bytes are written in ASCII"),
        _ => bail!("a string with the prefix `{prefix}` is not read"),
    }
    let (mut bytes, mut rest) = (Vec::new(), body);
    while !rest.is_empty() {
        let (byte, length) = match rest.as_bytes() {
            [b'\\', b'\n', ..] => (None, 2),
            [b'\\', b'x', ..] => {
                let byte = rest.get(2..4).and_then(|digits| hex::decode(digits).ok());
                (Some(byte.context("`\\x` takes two hex digits")?[0]), 4)
            }
            [b'\\', b'0'..=b'7', ..] => {
                let digits =
                    rest[1..].bytes().take(3).take_while(|digit| matches!(digit, b'0'..=b'7')).count();
                (Some(u8::from_str_radix(&rest[1..=digits], 8)?), 1 + digits)
            }
            [b'\\', letter, ..] if escaped(*letter).is_some() => (escaped(*letter), 2),
            all => (Some(all[0]), 1),
        };
        bytes.extend(byte.map(|byte| PyValue::from(PyKind::Int(byte.into())).or_line(Some(line))));
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
    }
    PyValue::list(bytes)
}

/// The byte that a backslash and `letter` stand for.
fn escaped(letter: u8) -> Option<u8> {
    let at = b"abtnvfr\\'\"".iter().position(|&known| known == letter)?;
    Some(b"\x07\x08\t\n\x0B\x0C\r\\'\""[at])
}
