//! Where each bit of a request comes from.
//!
//! Every bit is a constant, or one bit of `$address`, `$data` or `$device`. So the expression that builds a request
//! can also take one apart, which is how captures are read.

use anyhow::{Result, bail};

use super::UnknownName;
use super::shorthand::{Shorthand, shorthand};
use crate::notation::{BinaryOp, BitRange, Expr, NamedValues, Value};

/// The parts of a register access that a wiring can carry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slots {
    pub address: u32,
    pub data: u32,
    pub device: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Slot {
    Address,
    Data,
    Device,
}

impl Slots {
    fn of(&mut self, slot: Slot) -> &mut u32 {
        match slot {
            Slot::Address => &mut self.address,
            Slot::Data => &mut self.data,
            Slot::Device => &mut self.device,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum BitSource {
    #[default]
    Zero,
    One,
    Bit(Slot, u8),
}

/// The source of each bit of a 32-bit number, from bit 0 up.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Wiring([BitSource; 32]);

impl Wiring {
    /// Compiles `expr`. `names` are the named values of the register that the result is written to.
    pub fn new(expr: &Expr, names: &NamedValues) -> Result<Self> {
        let of = |operand: &Expr| Self::new(operand, names);
        Ok(match expr {
            Expr::Literal(Value::Number(constant)) => Self::constant(*constant)?,
            Expr::Name(path) => match path.word().and_then(|word| names.get(word)) {
                Some(&constant) => Self::constant(constant)?,
                None => {
                    let message = format!("`{path}` is not one of the register's named values");
                    return Err(UnknownName::error(path, message));
                }
            },
            Expr::Variable(path) => {
                let slot = match path.to_string().to_lowercase().as_str() {
                    "address" => Slot::Address,
                    "data" => Slot::Data,
                    "device" => Slot::Device,
                    _ => bail!("only $address, $data and $device can be wired, not ${path}"),
                };
                Self(std::array::from_fn(|bit| BitSource::Bit(slot, bit as u8)))
            }
            Expr::Slice(whole, bits) => of(whole)?.slice(*bits),
            Expr::Index(whole, bit) => of(whole)?.slice(BitRange::new(distance(bit)?, distance(bit)?)?),
            Expr::Binary(BinaryOp::ShiftLeft, whole, by) => of(whole)?.shifted_left(distance(by)?),
            Expr::Binary(BinaryOp::ShiftRight, whole, by) => of(whole)?.shifted_left(-distance(by)?),
            Expr::Binary(BinaryOp::BitOr, left, right) => of(left)?.joined(&of(right)?),
            _ => bail!(
                "`{expr}` cannot be reversed to decode a capture: use only shifts, `|` and bit ranges here"
            ),
        })
    }

    fn constant(value: i64) -> Result<Self> {
        let Ok(value) = u32::try_from(value) else { bail!("{value} does not fit in 32 bits") };
        Ok(Self(std::array::from_fn(
            |bit| if value >> bit & 1 == 1 { BitSource::One } else { BitSource::Zero },
        )))
    }

    fn shifted_left(&self, by: i64) -> Self {
        let source = |bit: usize| self.0.get(usize::try_from(bit as i64 - by).ok()?).copied();
        Self(std::array::from_fn(|bit| source(bit).unwrap_or_default()))
    }

    fn slice(&self, bits: BitRange) -> Self {
        let mut slice = self.shifted_left(-i64::from(bits.low));
        slice.0[bits.width() as usize..].fill(BitSource::Zero);
        slice
    }

    /// `|` of two wirings. Where two slots overlap, the lower-numbered bit wins: in `$address << 8 | $data`, data has
    /// eight bits.
    fn joined(&self, other: &Self) -> Self {
        let rank = |source: &BitSource| match source {
            BitSource::One => 0,
            BitSource::Bit(_, bit) => 1 + bit,
            BitSource::Zero => u8::MAX,
        };
        Self(std::array::from_fn(|bit| std::cmp::min_by_key(self.0[bit], other.0[bit], rank)))
    }

    /// The number of `width` bits that carries `slots`.
    pub fn encode(&self, mut slots: Slots, width: u32) -> u32 {
        self.0[..width as usize].iter().enumerate().fold(0, |value, (bit, source)| match *source {
            BitSource::Zero => value,
            BitSource::One => value | 1 << bit,
            BitSource::Bit(slot, from) => value | (*slots.of(slot) >> from & 1) << bit,
        })
    }

    /// Adds the bits that `value` carries to `slots`. Returns false if its constant bits do not match.
    pub fn decode(&self, value: u32, width: u32, slots: &mut Slots) -> bool {
        for (bit, source) in self.0[..width as usize].iter().enumerate() {
            let level = value >> bit & 1;
            match *source {
                BitSource::Zero if level != 0 => return false,
                BitSource::One if level != 1 => return false,
                BitSource::Bit(slot, to) => *slots.of(slot) |= level << to,
                _ => {}
            }
        }
        true
    }

    /// Whether any of its lowest `width` bits is one of `$data`.
    pub fn carries_data(&self, width: usize) -> bool {
        self.0[..width].iter().any(|source| matches!(source, BitSource::Bit(Slot::Data, _)))
    }

    /// Sets each bit of `slots` that the lowest `width` bits of this wiring carry.
    pub fn mark_carried(&self, width: u32, slots: &mut Slots) {
        let all_ones = Slots { address: u32::MAX, data: u32::MAX, device: u32::MAX };
        self.decode(self.encode(all_ones, width), width, slots);
    }
}

fn distance(expr: &Expr) -> Result<i64> {
    match expr {
        Expr::Literal(Value::Number(bits @ 0..32)) => Ok(*bits),
        _ => bail!("`{expr}` must be a plain number of bits, below 32"),
    }
}

shorthand!(Wiring);

impl Shorthand for Wiring {
    const EXPECTING: &str = "a number, or bits of $address and $data";

    fn from_text(text: &str) -> Result<Self> {
        Self::new(&text.parse()?, &NamedValues::new())
    }
}
