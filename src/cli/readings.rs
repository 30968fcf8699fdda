//! Shows registers and controls. Each line of text starts with an assignment that `poke` would take.

use std::fmt::{self, Display};

use indexmap::IndexMap;
use serde::Serialize;

use super::Console;
use crate::camera::{Reading, Verdict};
use crate::notation::{Name, Value};
use crate::profile::Target;

/// Runs `command`, and reports what it read or wrote even if it then failed.
pub fn report<T>(
    console: &mut Console,
    explain: bool,
    command: impl FnOnce(&mut Vec<Reading>) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let mut readings = Vec::new();
    let result = command(&mut readings);
    console.report(&Table { registers: readings.iter().map(Row::new).collect(), explain });
    result
}

#[derive(Serialize)]
struct Table {
    registers: Vec<Row>,
    #[serde(skip)]
    explain: bool,
}

#[derive(Default, Serialize)]
struct Row {
    space: Name,
    address: Option<u32>,
    name: Option<Name>,
    #[serde(flatten)]
    content: Content,
    fields: IndexMap<Name, i64>,
    /// For a write: whether it read back the same, or null if it was not read back.
    #[serde(skip_serializing_if = "Option::is_none")]
    verified: Option<Option<bool>>,
    #[serde(skip)]
    text: Text,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Content {
    Value(Option<i64>),
    /// For more than 32 bits.
    Bytes(Vec<u32>),
    /// For a long transfer through a port.
    Length(usize),
}

impl Default for Content {
    fn default() -> Self {
        Self::Value(None)
    }
}

#[derive(Default)]
struct Text {
    assignment: String,
    /// The address, and what else fits on the line.
    remarks: Vec<String>,
    about: Option<String>,
    /// For each field, its assignment and its meaning.
    fields: Vec<(String, String)>,
}

impl Row {
    fn new(reading: &Reading) -> Self {
        match reading {
            Reading::Register { target, items, verdict } => {
                Self::of_register(target, items.as_deref(), *verdict)
            }
            Reading::Control { place, value } => {
                let control = place.control();
                let assignment = format!("control.{}={}", place.name, value.by_name(&control.values));
                let remarks =
                    value.number().ok().filter(|&number| number > 9).iter().map(i64::to_string).collect();
                Self {
                    space: "control".into(),
                    name: Some(place.name.clone()),
                    content: Content::Value(value.number().ok()),
                    text: Text { assignment, remarks, about: control.about.clone(), fields: Vec::new() },
                    ..Self::default()
                }
            }
        }
    }

    fn of_register(target: &Target, items: Option<&[u32]>, verdict: Verdict) -> Self {
        let register = &target.register;
        let mut row = Self {
            space: register.space.clone(),
            address: Some(register.address),
            name: register.name.clone(),
            ..Self::default()
        };
        row.text = Text {
            assignment: format!("{target}=unknown"),
            about: register.about.clone(),
            ..Text::default()
        };
        row.text.remarks.extend(register.name.as_ref().map(|_| format!("{:#04X}", register.address)));
        if let Some(items) = items {
            row.fill(target, items);
        }
        let (verified, remark) = match verdict {
            Verdict::Read => return row,
            Verdict::Verified => (Some(true), "verified"),
            Verdict::Differs => (Some(false), "differs from what was written"),
            Verdict::Unverified => (None, "written, not verified"),
            Verdict::NotWritten => (None, "not written: dry run"),
        };
        row.verified = Some(verified);
        row.text.remarks.push(format!("({remark})"));
        row
    }

    fn fill(&mut self, target: &Target, items: &[u32]) {
        let register = &target.register;
        if register.is_too_long_to_show(items) {
            (self.content, self.text.assignment) = (Content::Length(items.len()), register.assignment(items));
            return;
        }
        let whole = Target::from(register.clone());
        self.content = register
            .number(items)
            .map_or_else(|| Content::Bytes(register.bytes(items)), |number| Content::Value(Some(number)));
        let value = target.value_in(items);
        if target.is_whole() && target.named_values().is_empty() && !matches!(value, Value::Number(..0)) {
            self.text.assignment = format!("{target}={}", register.show(items));
        } else {
            self.text.assignment = format!("{target}={}", value.by_name(target.named_values()));
        }
        if !target.is_whole() {
            self.text.remarks.push(format!("holds {}", register.show(items)));
        }
        for (name, field) in &register.fields {
            let Some(value) = whole.with_field(name).map(|field| field.value_in(items)) else { continue };
            self.fields.extend(value.number().map(|number| (name.clone(), number)));
            if field.bits.mask() & target.bits().mask() != 0 {
                let meaning = format!("[{}] {}", field.bits, field.about.as_deref().unwrap_or_default());
                self.text.fields.push((format!("{name}={}", value.by_name(&field.values)), meaning));
            }
        }
        if !target.is_whole() && self.text.fields.len() == 1 {
            self.text.about = self.text.fields.pop().map(|(_, meaning)| meaning);
        }
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let lengths = self.registers.iter().map(|row| row.text.assignment.len());
        let width =
            lengths.filter(|&length| length < 48).max().unwrap_or(0).max(if self.explain { 32 } else { 0 });
        for Row { text, .. } in &self.registers {
            let mut remarks = text.remarks.clone();
            let after_address = remarks.len().min(1);
            match self.explain {
                true => remarks.extend(text.about.clone()),
                false => {
                    drop(remarks.splice(
                        after_address..after_address,
                        text.fields.iter().map(|field| field.0.clone()),
                    ))
                }
            }
            match remarks.is_empty() {
                true => writeln!(f, "{}", text.assignment)?,
                false => writeln!(f, "{:width$}  # {}", text.assignment, remarks.join(" "))?,
            }
            for (assignment, meaning) in text.fields.iter().filter(|_| self.explain) {
                writeln!(f, "{:width$}  #   {}", format!("    .{assignment}"), meaning.trim_end())?;
            }
        }
        Ok(())
    }
}
