//! A register, one of its fields or some of its bits: what a reference stands for.

use std::fmt::{self, Display};
use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::{Attribute, Direction, DriverValues, Field, Register};
use crate::error::{Advise, Status};
use crate::link::v4l2::ControlKind;
use crate::notation::{BitRange, Name, NamedValues, Range, Value};

/// A register, or the part of one that is read or written.
#[derive(Clone, Debug)]
pub struct Target {
    pub register: Arc<Register>,
    part: TargetPart,
}

#[derive(Clone, Debug)]
enum TargetPart {
    Whole,
    Field(usize),
    Bits(BitRange),
}

impl From<Arc<Register>> for Target {
    fn from(register: Arc<Register>) -> Self {
        Self { register, part: TargetPart::Whole }
    }
}

impl Target {
    pub fn with_field(&self, name: &Name) -> Option<Self> {
        let index = self.register.fields.get_index_of(&name.without_punctuation());
        index.map(|index| Self::of_field(self.register.clone(), index)).or_else(|| self.with_also(name))
    }

    /// The one field that has `name` among its further names.
    pub(super) fn with_also(&self, name: &Name) -> Option<Self> {
        let (fields, name) = (&self.register.fields, name.without_punctuation());
        let is_also = |field: &Field| field.also.iter().any(|also| also.without_punctuation() == name);
        let is_unique = fields.values().filter(|field| is_also(field)).count() == 1;
        let index = fields.values().position(is_also).filter(|_| is_unique)?;
        Some(Self::of_field(self.register.clone(), index))
    }

    pub(super) fn of_field(register: Arc<Register>, index: usize) -> Self {
        Self { register, part: TargetPart::Field(index) }
    }

    /// Narrows it to `bits`, which are counted from its own lowest bit.
    ///
    /// A field's own place in its register, which data sheets print as in `M420[1]`, stands for all of the field.
    pub fn with_bits(self, bits: BitRange) -> Result<Self> {
        ensure!(!self.register.is_64_bit(), "{self} has 64 bits: write all of it");
        ensure!(!self.register.is_a_unit_control(), "{self} is a list of bytes: read or write all of it");
        ensure!(self.register.count.is_none(), "{self} is a list: write all of it, or one of its addresses");
        let own = self.bits();
        if self.field().is_some() && own.low > 0 && bits == own {
            return Ok(self);
        }
        ensure!(bits.high < own.width(), "{self} has no bit {}: it has {} bits", bits.high, own.width());
        Ok(Self {
            part: TargetPart::Bits(BitRange { high: own.low + bits.high, low: own.low + bits.low }),
            ..self
        })
    }

    /// The target that a write of `value` touches. A port or a partial list takes the length of `value`.
    pub fn filled_by(&self, value: &Value) -> Result<Self> {
        let register = &self.register;
        Ok(match value {
            Value::List(items) if items.is_empty() && register.is_a_unit_control() => {
                return Err(Status::Usage.error(format!("{self} takes one byte at least")));
            }
            Value::List(items) if register.is(Attribute::Port) => {
                Arc::new(register.as_port(items.len())?).into()
            }
            Value::List(items)
                if register.is(Attribute::Partial) && Some(items.len() as u32) < register.count =>
            {
                Arc::new(Register { count: Some(items.len() as u32), ..Register::clone(register) }).into()
            }
            _ => self.clone(),
        })
    }

    pub fn field_name(&self) -> Option<&Name> {
        let TargetPart::Field(index) = self.part else { return None };
        Some(self.register.fields.get_index(index)?.0)
    }

    /// Whether both stand for the same bits of the chip, as fields of overlapping registers may.
    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        let start = |target: &Self| target.register.place_of_bit(target.bits().low);
        self.register.space == other.register.space
            && start(self) == start(other)
            && self.bits().width() == other.bits().width()
    }

    pub fn field(&self) -> Option<&Field> {
        let TargetPart::Field(index) = self.part else { return None };
        Some(&self.register.fields[index])
    }

    pub fn bits(&self) -> BitRange {
        match self.part {
            TargetPart::Whole => BitRange::lowest(self.register.width),
            TargetPart::Field(index) => self.register.fields[index].bits,
            TargetPart::Bits(bits) => bits,
        }
    }

    /// Whether they have a bit in common.
    pub fn overlaps(&self, other: &Self) -> bool {
        let is_one_register = self.register.addresses() == other.register.addresses();
        self.register.overlaps(&other.register)
            && (!is_one_register || self.bits().mask() & other.bits().mask() != 0)
    }

    /// The `assumed` notes of its register, and of each field that it touches.
    pub fn assumptions(&self) -> impl Iterator<Item = String> {
        let register = &self.register;
        let touched = register.fields.iter().filter(|(_, field)| field.bits.mask() & self.bits().mask() != 0);
        let of_fields = touched
            .filter_map(move |(name, field)| Some(format!("{register}.{name}: {}", field.assumed.as_ref()?)));
        register.assumed.iter().cloned().chain(of_fields)
    }

    pub fn is_whole(&self) -> bool {
        self.bits().width() == self.register.width
    }

    pub fn named_values(&self) -> &NamedValues {
        static NONE: std::sync::LazyLock<NamedValues> = std::sync::LazyLock::new(NamedValues::new);
        match self.part {
            TargetPart::Whole => &self.register.values,
            TargetPart::Field(index) => &self.register.fields[index].values,
            TargetPart::Bits(_) => &NONE,
        }
    }

    fn is_signed(&self) -> bool {
        match self.part {
            TargetPart::Whole => self.register.is(Attribute::Signed),
            _ => self.field().is_some_and(|field| field.is.contains(&Attribute::Signed)),
        }
    }

    /// The values that it takes. Without a stated range, a signed target also takes its bit patterns, such as 0xFF.
    pub fn range(&self) -> Range {
        let stated = match self.part {
            TargetPart::Whole => self.register.range,
            _ => self.field().and_then(|field| field.range),
        };
        if self.register.is_64_bit() {
            return Range { low: i64::MIN, high: i64::MAX };
        }
        let span = 1_i64 << self.bits().width();
        stated.unwrap_or(Range { low: if self.is_signed() { -span / 2 } else { 0 }, high: span - 1 })
    }

    pub fn check_allows(&self, direction: Direction) -> Result<()> {
        if let Some(reason) = self.register.refuse.as_ref().filter(|_| self.register.driver.is_some()) {
            return Err(Status::Device.error(format!("{self} is left alone: {reason}")));
        }
        let read_only_field = self.field().is_some_and(|field| field.is.contains(&Attribute::ReadOnly));
        match direction {
            Direction::Read if !self.register.allows(direction) => {
                Err(Status::Usage
                    .error(format!("{self} is write-only: a read would not give what was written")))
            }
            Direction::Write if !self.register.allows(direction) || read_only_field => {
                Err(Status::Usage.error(format!("{self} is read-only")))
            }
            _ => Ok(()),
        }
    }

    /// Its value, when its register holds `items`.
    pub fn value_in(&self, items: &[u32]) -> Value {
        if self.register.is_64_bit() {
            return self.register.number(items).map_or_else(|| Value::unknown(self), Value::Number);
        }
        let bits = self.bits();
        let number = |&item: &u32| {
            let negative = self.is_signed() && item >> bits.high & 1 == 1;
            i64::from(bits.get(item)) - (i64::from(negative) << bits.width())
        };
        match (self.register.count, items) {
            (None, [item]) => Value::Number(number(item)),
            _ => Value::List(items.iter().map(number).collect()),
        }
    }

    /// The bits that stand for `value`, one number per item. Refuses what does not fit.
    pub fn encode(&self, value: &Value) -> Result<Vec<u32>> {
        let encode = || {
            let value = &value.rounded()?;
            if let Some(info) = self.register.driver.as_ref().filter(|_| self.is_whole()) {
                let (number, values) = (value.number()?, DriverValues(info));
                // Only the driver knows the present range of a number, and the bus asks it.
                let is_a_number = matches!(info.kind, ControlKind::Integer | ControlKind::Integer64);
                let items = self.register.items_of(number);
                let fits = self.register.number(&items) == Some(number);
                ensure!(
                    fits && (is_a_number || values.contains(number)),
                    "{self} takes {values}, not {number}"
                );
                return Ok(items);
            }
            let numbers = match (self.register.count, value) {
                (None, _) => vec![value.number()?],
                (Some(count), Value::Number(each)) => vec![*each; count as usize],
                (Some(count), _) if value.list()?.len() == count as usize => value.list()?.to_vec(),
                (Some(count), _) => {
                    let at_most = if self.register.is(Attribute::Partial) { "at most " } else { "" };
                    bail!("{self} takes a list of {at_most}{count}, not of {}", value.list()?.len())
                }
            };
            let range = self.range();
            if let Some(&outside) = numbers.iter().find(|&&number| !range.contains(number)) {
                bail!("{self} takes {range}, and {outside} ({}) is outside that", Value::Number(outside));
            }
            Ok(numbers
                .into_iter()
                .map(|number| BitRange::lowest(self.bits().width()).get(number as u32))
                .collect())
        };
        encode().status(Status::Usage)
    }
}

impl Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.part {
            TargetPart::Whole => self.register.fmt(f),
            TargetPart::Field(index) => write!(f, "{}.{}", self.register, self.register.fields.keys()[index]),
            TargetPart::Bits(bits) => write!(f, "{}[{bits}]", self.register),
        }
    }
}
