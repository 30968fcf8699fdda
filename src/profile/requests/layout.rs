//! The bytes of a request or a reply, as in `0x01, be16($address), $data, _`.

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Deserializer};

use super::Shape;
use crate::notation::{BitRange, Expr, NamedValues, Value, constant};
use crate::profile::schema::written_as;
use crate::profile::shorthand::{Shorthand, invalid, shorthand};
use crate::profile::{Slots, Wiring};

/// Bytes as the profile states them. How many they are may depend on the access.
#[derive(Clone, Debug, Default)]
pub struct ByteLayout(Vec<LayoutItem>);

#[derive(Clone, Debug)]
enum LayoutItem {
    Any,
    /// Without a count of `bytes`, it is `$data` or `$address`, and as long as that is.
    Number {
        value: Expr,
        bytes: Option<usize>,
        is_high_first: bool,
    },
}

/// One byte of a request or a reply.
#[derive(Clone, Debug)]
pub enum TemplateByte {
    /// Sent as 0, and never compared.
    Any,
    Wired(Wiring),
    /// This byte of the data, counted from the lowest.
    Data(usize),
}

impl TemplateByte {
    /// A mask of the bits that are the same in every access, and their levels.
    pub(super) fn constant_bits(&self) -> (u32, u32) {
        let Self::Wired(wiring) = self else { return (0, 0) };
        let mut carried = Slots::default();
        wiring.mark_carried(8, &mut carried);
        let levels = wiring.encode(Slots::default(), 8);
        (!(levels ^ wiring.encode(carried, 8)) & 0xFF, levels)
    }
}

impl ByteLayout {
    /// The fields of a setup packet: bRequest, wValue and wIndex.
    pub(super) fn of_setup(request: &Expr, value: Option<&Expr>, index: Option<&Expr>) -> Self {
        let field = |(value, bytes): (Option<&Expr>, _)| LayoutItem::Number {
            value: value.cloned().unwrap_or(Expr::Literal(Value::Number(0))),
            bytes: Some(bytes),
            is_high_first: false,
        };
        Self([(Some(request), 1), (value, 2), (index, 2)].map(field).into())
    }

    pub fn uses(&self, variable: &str) -> bool {
        self.0.iter().any(|item| match item {
            LayoutItem::Any => false,
            LayoutItem::Number { value, .. } => value.all().into_iter().any(|part| is(part, variable)),
        })
    }

    /// Its bytes in an access of this shape. Without a shape, `$length` is unknown, and takes the slot of `$data`.
    pub fn patterns(&self, shape: Option<Shape>) -> Result<Vec<TemplateByte>> {
        let mut patterns = Vec::new();
        for item in &self.0 {
            let LayoutItem::Number { value, bytes, is_high_first } = item else {
                patterns.push(TemplateByte::Any);
                continue;
            };
            let start = patterns.len();
            match (bytes, shape) {
                (Some(bytes), _) => patterns.extend(low_first(&with_lengths(value, shape)?, *bytes)?),
                (None, Some(shape)) if is(value, "data") => {
                    patterns.extend((0..shape.length).map(TemplateByte::Data));
                }
                (None, Some(shape)) => patterns.extend(low_first(value, index_length(shape)?)?),
                (None, None) => bail!("say how many bits `{value}` has here, as in le16({value})"),
            }
            if *is_high_first {
                patterns[start..].reverse();
            }
        }
        Ok(patterns)
    }
}

fn is(expr: &Expr, variable: &str) -> bool {
    matches!(expr, Expr::Variable(path) if path.word().is_some_and(|word| *word == *variable))
}

fn index_length(shape: Shape) -> Result<usize> {
    ensure!(
        shape.index_bytes > 0,
        "an address has a length of its own only on a sensor bus: write le16($address) or be16($address)"
    );
    Ok(shape.index_bytes)
}

fn low_first(value: &Expr, bytes: usize) -> Result<Vec<TemplateByte>> {
    if let Expr::Literal(Value::Number(number)) = value {
        ensure!((0..1 << (8 * bytes)).contains(number), "{number} does not fit in {} bits", 8 * bytes);
    }
    let byte = |index: u32| {
        let part = Expr::Slice(value.clone().into(), BitRange { high: 8 * index + 7, low: 8 * index });
        Wiring::new(&part, &NamedValues::new()).map(TemplateByte::Wired)
    };
    (0..bytes as u32).map(byte).collect()
}

/// Puts numbers in the place of the lengths, and works out what is then constant. So `$length - 1` can be wired.
fn with_lengths(expr: &Expr, shape: Option<Shape>) -> Result<Expr> {
    let number = |number: usize| Expr::Literal(Value::Number(number as i64));
    let inner = |operand: &Expr| with_lengths(operand, shape).map(Box::new);
    let replaced = match (expr, shape) {
        (_, Some(shape)) if is(expr, "length") => number(shape.length),
        (_, None) if is(expr, "length") => "$data".parse()?,
        (_, Some(shape)) if is(expr, "index_length") => number(index_length(shape)?),
        (Expr::Variable(path), _) if !["address", "data", "device"].iter().any(|slot| is(expr, slot)) => {
            bail!("a request has $address, $data, $device, $length and $index_length, but no ${path}")
        }
        (Expr::Name(word), _) => bail!("`{word}` is not a number: write hex as in 0xC2"),
        (Expr::Binary(op, left, right), _) => Expr::Binary(*op, inner(left)?, inner(right)?),
        (Expr::Slice(whole, bits), _) => Expr::Slice(inner(whole)?, *bits),
        (Expr::Index(whole, bit), _) => Expr::Index(inner(whole)?, inner(bit)?),
        _ => expr.clone(),
    };
    let has_a_slot = replaced.all().into_iter().any(|part| matches!(part, Expr::Variable(_)));
    Ok(if has_a_slot { replaced } else { Expr::Literal(Value::Number(constant(&replaced)?.number()?)) })
}

impl LayoutItem {
    fn parse(text: &str) -> Result<Self> {
        let text = text.trim();
        if text == "_" {
            return Ok(Self::Any);
        }
        let call = text.strip_suffix(')').and_then(|call| call.split_once('('));
        let order = call.and_then(|(name, inner)| Some((name.split_at_checked(2)?, inner)));
        let Some(((order @ ("le" | "be"), bits), inner)) = order else {
            let value = text.parse().context("bytes are separated by commas, and `_` is any byte")?;
            return Ok(Self::Number { value, bytes: Some(1), is_high_first: false });
        };
        let value = inner.parse()?;
        let bytes = match bits {
            "" if is(&value, "data") || is(&value, "address") => None,
            "16" => Some(2),
            "24" => Some(3),
            "32" => Some(4),
            _ => bail!("`{text}` needs its bits: write {order}16, {order}24 or {order}32"),
        };
        Ok(Self::Number { value, bytes, is_high_first: order == "be" })
    }
}

shorthand!(ByteLayout);
written_as!(ByteLayout => ["string", "number", "array"]);

impl Shorthand for ByteLayout {
    const EXPECTING: &str = "bytes such as `0x01, be16($address), $data, _`";

    fn from_text(text: &str) -> Result<Self> {
        text.split(',').map(LayoutItem::parse).collect::<Result<_>>().map(Self)
    }

    fn from_list<'de, D: Deserializer<'de>>(list: D) -> Result<Self, D::Error> {
        Self::from_text(&Vec::<String>::deserialize(list)?.join(",")).map_err(invalid)
    }
}
