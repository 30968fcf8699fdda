//! Evaluates constant expressions by C's rules, with the file's enums and the helpers that Linux's drivers use.

use std::collections::HashMap;
use std::fmt;
use std::rc::Rc;

use anyhow::{Context, Result, anyhow, bail};

use super::parse::expr::Expr;
use super::token::{IfCondition, OpenBranch, Token, Word, split};
use crate::tables::quoted;

/// Set in the value of `CCI_REG8(…)` and its kin. Drivers' own macros put a width into the same bits, with other
/// byte orders.
const CCI_TAG: i128 = 1 << 80;
const CCI_WIDTH_SHIFT: u32 = 16;
const CCI_LITTLE_ENDIAN: i128 = 1 << 20;

/// The error for a name that has no value.
#[derive(Debug)]
pub struct Undefined(pub String);

impl fmt::Display for Undefined {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} is not defined in this file", quoted(&self.0))
    }
}

impl std::error::Error for Undefined {}

/// A register as Linux's `CCI_REG` macros describe it.
pub struct CciRegister {
    pub address: u32,
    pub bytes: usize,
    pub is_little_endian: bool,
}

impl CciRegister {
    pub fn of(value: i128) -> Option<Self> {
        (value > 0 && value & CCI_TAG != 0).then_some(Self {
            address: (value & 0xFFFF) as u32,
            bytes: (value >> CCI_WIDTH_SHIFT & 0xF) as usize,
            is_little_endian: value & CCI_LITTLE_ENDIAN != 0,
        })
    }
}

enum Constant {
    Known(i128),
    /// Its own expression has no value, or that of an earlier name in its enum.
    Unknown(String),
    DependsOn(Rc<OpenBranch>),
}

/// The file's enumerators and `const` integers.
#[derive(Default)]
pub struct Constants(HashMap<Word, Constant>);

impl Constants {
    pub fn add_enum(&mut self, body: &[Token], around: &IfCondition) {
        let mut next = Constant::Known(0);
        for item in split(body, ",") {
            let Some((name, rest)) = item.split_first() else { continue };
            let value = if rest.is_empty() { next } else { self.value_of(rest, around) };
            next = match (&value, &name.condition.0) {
                (_, Some(branch)) if !name.condition.encloses(around) => Constant::DependsOn(branch.clone()),
                (Constant::Known(value), _) => Constant::Known(value.saturating_add(1)),
                (Constant::Unknown(why), _) => Constant::Unknown(why.clone()),
                (Constant::DependsOn(branch), _) => Constant::DependsOn(branch.clone()),
            };
            self.insert(&name.text, value, &name.condition);
        }
    }

    /// Adds a `const` integer. `tokens` start with its `=`.
    pub fn add(&mut self, name: &Word, tokens: &[Token], bits: Option<u32>) {
        let value = match (self.value_of(tokens, &tokens[0].condition), bits) {
            (Constant::Known(value), Some(bits)) => Constant::Known(truncated(value, bits)),
            (value, _) => value,
        };
        self.insert(name, value, &tokens[0].condition);
    }

    fn value_of(&self, tokens: &[Token], around: &IfCondition) -> Constant {
        let open = tokens.iter().find(|token| !token.condition.encloses(around));
        match (open.and_then(|token| token.condition.0.clone()), self.evaluate(&tokens[1..])) {
            (Some(branch), _) => Constant::DependsOn(branch),
            (None, Ok(value)) => Constant::Known(value),
            (None, Err(error)) => Constant::Unknown(error.root_cause().to_string()),
        }
    }

    fn insert(&mut self, name: &Word, value: Constant, condition: &IfCondition) {
        let value = match (self.0.get(name), value, &condition.0) {
            (Some(Constant::Known(old)), Constant::Known(new), _) if *old == new => return,
            (Some(_), _, Some(branch)) => Constant::DependsOn(branch.clone()),
            (_, value, _) => value,
        };
        self.0.insert(name.clone(), value);
    }

    pub fn contains(&self, name: &str) -> bool {
        self.0.contains_key(name) || well_known(name).is_some()
    }

    pub fn get(&self, name: &str) -> Option<i128> {
        match self.0.get(name) {
            Some(Constant::Known(value)) => Some(*value),
            Some(_) => None,
            None => well_known(name),
        }
    }

    pub fn evaluate(&self, tokens: &[Token]) -> Result<i128> {
        self.value(&Expr::parse(tokens)?)
    }

    pub fn value(&self, expr: &Expr) -> Result<i128> {
        match expr {
            Expr::Number(number) => Ok(*number),
            Expr::Name(name) => self.get(name).ok_or_else(|| match self.0.get(name) {
                Some(Constant::Unknown(why)) => anyhow!("{why}"),
                Some(Constant::DependsOn(branch)) => branch.refusal().error,
                _ => Undefined(name.to_string()).into(),
            }),
            Expr::Unary(operator, operand) => unary(operator, self.value(operand)?)
                .with_context(|| format!("{} gives no constant", quoted(operator))),
            Expr::Binary(operator, left, right) => match (&**operator, self.value(left), self.value(right)) {
                // One side may decide, whatever the other is.
                ("&&", Ok(0), _) | ("&&", _, Ok(0)) => Ok(0),
                ("||", Ok(1..), _) | ("||", _, Ok(1..)) => Ok(1),
                (_, left, right) => {
                    let (left, right) = (left?, right?);
                    binary(operator, left, right)
                        .with_context(|| format!("{left} {operator} {right} has no value"))
                }
            },
            Expr::Choice(parts) => self.value(&parts[if self.value(&parts[0])? != 0 { 1 } else { 2 }]),
            Expr::Cast(bits, operand) => Ok(truncated(self.value(operand)?, *bits)),
            Expr::Call(name, arguments) => {
                let arguments =
                    arguments.iter().map(|argument| self.value(argument)).collect::<Result<Vec<_>>>()?;
                helper(name, &arguments).ok_or_else(|| Undefined(name.to_string()).into())
            }
            Expr::Other(text) => bail!("{} is here, where a whole number is expected", quoted(text)),
            _ => bail!("this is not a constant: its value is known only when the driver runs"),
        }
    }
}

pub fn truncated(value: i128, bits: u32) -> i128 {
    // A cast to `int` keeps a sign, and one to `u32` keeps a CCI register's description.
    if bits >= 32 && (value < 0 || value & CCI_TAG != 0) { value } else { value & ((1 << bits) - 1) }
}

pub fn unary(operator: &str, operand: i128) -> Option<i128> {
    match operator {
        "-" => operand.checked_neg(),
        "+" => Some(operand),
        "~" => Some(!operand),
        "!" => Some((operand == 0).into()),
        _ => None,
    }
}

pub fn binary(operator: &str, left: i128, right: i128) -> Option<i128> {
    let shift = || u32::try_from(right).ok().filter(|&shift| shift < 64);
    match operator {
        "|" => Some(left | right),
        "^" => Some(left ^ right),
        "&" => Some(left & right),
        "<<" => left.checked_mul(1 << shift()?),
        // What comes in from the left of a negative number depends on its type.
        ">>" => (left >= 0).then_some(left >> shift()?),
        "+" => left.checked_add(right),
        "-" => left.checked_sub(right),
        "*" => left.checked_mul(right),
        "/" => left.checked_div(right),
        "%" => left.checked_rem(right),
        "==" => Some((left == right).into()),
        "!=" => Some((left != right).into()),
        "<" => Some((left < right).into()),
        ">" => Some((left > right).into()),
        "<=" => Some((left <= right).into()),
        ">=" => Some((left >= right).into()),
        "&&" => Some((left != 0 && right != 0).into()),
        "||" => Some((left != 0 || right != 0).into()),
        _ => None,
    }
}

/// Constants from headers that are not beside a driver. A scheduler's tick counts as a millisecond.
fn well_known(name: &str) -> Option<i128> {
    Some(match name {
        "false" | "FALSE" | "NULL" => 0,
        "true" | "TRUE" | "portTICK_PERIOD_MS" | "portTICK_RATE_MS" => 1,
        "USEC_PER_MSEC" | "MSEC_PER_SEC" | "HZ_PER_KHZ" | "KILO" => 1000,
        "USEC_PER_SEC" | "HZ_PER_MHZ" | "MEGA" => 1_000_000,
        "U8_MAX" | "UINT8_MAX" => 0xFF,
        "U16_MAX" | "UINT16_MAX" => 0xFFFF,
        _ => return picture_size(name),
    })
}

/// `VGA_WIDTH` and the like, from Linux's `<media/v4l2-image-sizes.h>`.
fn picture_size(name: &str) -> Option<i128> {
    let (size, side) = name.rsplit_once('_')?;
    let (width, height) = match size {
        "QQCIF" => (88, 72),
        "QCIF" => (176, 144),
        "CIF" => (352, 288),
        "QQVGA" => (160, 120),
        "QVGA" => (320, 240),
        "VGA" => (640, 480),
        "SVGA" => (800, 600),
        "XGA" => (1024, 768),
        "SXGA" => (1280, 1024),
        "UXGA" => (1600, 1200),
        "HD_720" => (1280, 720),
        "HD_1080" => (1920, 1080),
        _ => return None,
    };
    [("WIDTH", width), ("HEIGHT", height)].into_iter().find(|each| each.0 == side).map(|each| each.1)
}

/// The macros with arguments from those headers.
pub fn helper(name: &str, arguments: &[i128]) -> Option<i128> {
    let lowest_bit = |mask: i128| (mask > 0).then(|| mask & -mask);
    match (name, arguments) {
        ("BIT" | "BIT_ULL" | "_BV" | "_BITUL", &[bit]) => binary("<<", 1, bit),
        ("GENMASK" | "GENMASK_ULL", &[high, low]) if high >= low => {
            Some(binary("<<", 2, high)? - binary("<<", 1, low)?)
        }
        ("FIELD_PREP" | "FIELD_PREP_CONST", &[mask, value]) => {
            Some(value.checked_mul(lowest_bit(mask)?)? & mask)
        }
        ("FIELD_GET", &[mask, value]) => Some((value & mask) / lowest_bit(mask)?),
        ("DIV_ROUND_UP", &[a @ 0..=0xFFFF_FFFF_FFFF, b @ 1..=0xFFFF_FFFF]) => Some((a + b - 1) / b),
        ("DIV_ROUND_CLOSEST", &[a @ 0..=0xFFFF_FFFF_FFFF, b @ 1..=0xFFFF_FFFF]) => Some((a + b / 2) / b),
        ("ALIGN" | "round_up" | "roundup", &[a, b]) => Some(helper("DIV_ROUND_UP", &[a, b])? * b),
        ("ALIGN_DOWN" | "round_down" | "rounddown", &[a, b]) if a >= 0 && b > 0 => Some(a - a % b),
        ("min" | "MIN", &[a, b]) => Some(a.min(b)),
        ("max" | "MAX", &[a, b]) => Some(a.max(b)),
        ("lower_16_bits", &[value]) => Some(value & 0xFFFF),
        ("upper_16_bits", &[value]) => Some(value >> 16 & 0xFFFF),
        ("lowByte" | "CY_U3P_GET_LSB", &[value]) => Some(value & 0xFF),
        ("highByte" | "CY_U3P_GET_MSB", &[value]) => Some(value >> 8 & 0xFF),
        ("pdMS_TO_TICKS" | "RTK_MS_TO_TICK" | "msecs_to_jiffies", &[time]) => Some(time),
        (_, &[address @ 0..=0xFFFF]) => {
            let width = name.strip_prefix("CCI_REG")?;
            let order = if width.ends_with("_LE") { CCI_LITTLE_ENDIAN } else { 0 };
            let bits = i128::from(width.trim_end_matches("_LE").parse::<u8>().ok()?);
            [8, 16, 24, 32, 64]
                .contains(&bits)
                .then_some(CCI_TAG | order | (bits / 8) << CCI_WIDTH_SHIFT | address)
        }
        _ => None,
    }
}
