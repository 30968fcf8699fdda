//! Our own file of steps. It names registers, so it needs no page selections and none of the profile's pauses.

use std::fmt::Write;
use std::sync::Arc;

use anyhow::Result;

use super::{ListItem, WriteList, WriteValue, comment};
use crate::notation::{BitRange, Hex, Value};
use crate::profile::{Attribute, Board, Direction, Register, StepsFile, Target};

pub fn write(list: &WriteList) -> Result<String> {
    let (made_with, address) = list.made_with();
    let is_empty = list.items.iter().all(|item| matches!(item, ListItem::Remark(_)));
    let mut text = StepsFile::preamble_for(&made_with, address)? + if is_empty { " []\n" } else { "\n" };
    for item in &list.items {
        match item {
            ListItem::Write(register, value) => {
                let assignment = value.assignment_to(register, &list.board);
                let address = register.name.iter().map(|_| Hex(register.address, 8).to_string());
                let remarks = [address.collect(), comment::meanings(register, value)].concat().join(" ");
                if remarks.is_empty() {
                    writeln!(text, "  - {assignment}")?;
                } else {
                    writeln!(text, "  - {assignment:36} # {}", comment::plain(&remarks))?;
                }
            }
            ListItem::Wait(time) => writeln!(text, "  - wait: {}", format!("{time:?}").replace('µ', "u"))?,
            ListItem::Remark(remark) => writeln!(text, "  # {}", comment::plain(remark))?,
        }
    }
    Ok(text)
}

impl WriteValue {
    /// The step that gives this value to `register`.
    pub fn assignment_to(&self, register: &Arc<Register>, board: &Board) -> String {
        let named =
            register.name.as_ref().and_then(|name| board.space(&register.space).ok()?.find(name).cloned());
        let by_address = format!("{}.{}", register.space, Hex(register.address, 8));
        let (mask, bits) = match self {
            Self::Masked { mask, bits } => (*mask, *bits),
            Self::Whole(items) => {
                // A name takes only the values that its register documents. An address takes any.
                let value = Target::from(register.clone()).value_in(items);
                let takes_it =
                    |named: &Target| named.filled_by(&value).and_then(|named| named.encode(&value)).is_ok();
                return match named.map(Target::from).filter(takes_it) {
                    Some(_) if matches!(value, Value::Number(..0)) => format!("{register} = {value}"),
                    Some(_) => format!("{register} = {}", register.show(items)),
                    None => format!("{by_address} = {}", register.show(items)),
                };
            }
        };
        let named = named.filter(|named| named.width == register.width).map(Target::from);
        let fields =
            named.iter().flat_map(|named| register.fields.keys().filter_map(|name| named.with_field(name)));
        let takes_it = |field: &Target| {
            field.check_allows(Direction::Write).is_ok() && field.encode(&field.value_in(&[bits])).is_ok()
        };
        if let Some(field) = fields.filter(|field| field.bits().mask() == mask).find(takes_it) {
            return format!("{field} = {}", field.value_in(&[bits]));
        }
        let place = named.map_or(by_address, |named| named.to_string());
        if let Some(span) = BitRange::of_mask(mask) {
            return format!("{place}[{span}] = {}", Value::Number(span.get(bits).into()));
        }
        // Trigger bits are not kept, since writing back a 1 that was read would start the action again.
        let kept = BitRange::lowest(register.width).mask() & !mask & !register.bits_with(Attribute::Trigger);
        format!("{place} = {place} & {} | {}", Hex(kept, register.width), Hex(bits, register.width))
    }
}
