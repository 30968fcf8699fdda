//! Shows registers and controls. Each line of text starts with an assignment that `poke` would take.

use std::fmt::{self, Display};
use std::time::Duration;

use indexmap::IndexMap;
use serde::Serialize;

use crate::cli::printer::Printer;
use crate::notation::{BitRange, Hex, Name, Value};
use crate::profile::{Attribute, Target};
use crate::registers::{Applied, ReadBack, Reading, WriteOrigin};
use crate::tables::Masked;

/// Runs `command`, and reports what it read or wrote even if it then failed.
pub fn report<T>(
    printer: &mut Printer,
    explain: bool,
    command: impl FnOnce(&mut Vec<Reading>) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let mut readings = Vec::new();
    let result = command(&mut readings);
    show(printer, explain, &readings);
    result
}

pub fn show(printer: &mut Printer, explain: bool, readings: &[Reading]) {
    printer.report(&ReadingTable {
        registers: readings.iter().map(ReadingRow::new).collect(),
        waits: Vec::new(),
        explain,
    });
}

/// A file's writes, with their lines and the waits between them.
pub fn show_applied(printer: &mut Printer, applied: &Applied) {
    let row = |(reading, origin): (&Reading, &WriteOrigin)| {
        let mut row = ReadingRow { line: Some(origin.line), ..ReadingRow::new(reading) };
        if let Some(masked) = origin.masked {
            row.note_mask(reading, masked);
        }
        row
    };
    let registers = applied.readings.iter().zip(&applied.origins).map(row).collect();
    let waits = applied.waits.iter().map(|&(after, time)| Wait { after, seconds: time.as_secs_f64(), time });
    printer.report(&ReadingTable { registers, waits: waits.collect(), explain: false });
}

#[derive(Serialize)]
struct Wait {
    /// How many of the writes come before it.
    after: usize,
    seconds: f64,
    #[serde(skip)]
    time: Duration,
}

#[derive(Serialize)]
struct ReadingTable {
    registers: Vec<ReadingRow>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    waits: Vec<Wait>,
    #[serde(skip)]
    explain: bool,
}

/// One register or control, as JSON and as text.
#[derive(Default, Serialize)]
pub struct ReadingRow {
    space: Name,
    address: Option<u32>,
    name: Option<Name>,
    #[serde(flatten)]
    content: RowValue,
    fields: IndexMap<Name, i64>,
    /// For a write: whether it read back the same, or null if it was not read back.
    #[serde(skip_serializing_if = "Option::is_none")]
    verified: Option<Option<bool>>,
    /// Where a file has the write.
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<usize>,
    /// Where a file gives only some bits: which they are, and their values.
    #[serde(skip_serializing_if = "Option::is_none")]
    mask: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    masked_value: Option<u32>,
    #[serde(skip)]
    text: RowText,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum RowValue {
    Value(Option<i64>),
    /// For more than 32 bits.
    Bytes(Vec<u32>),
    /// For a long transfer through a port.
    Length(usize),
}

impl Default for RowValue {
    fn default() -> Self {
        Self::Value(None)
    }
}

#[derive(Default)]
struct RowText {
    assignment: String,
    /// The address, and what else fits on the line.
    remarks: Vec<String>,
    about: Option<String>,
    /// For each field, its assignment and its meaning.
    fields: Vec<(String, String)>,
}

impl ReadingRow {
    pub fn new(reading: &Reading) -> Self {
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
                    content: RowValue::Value(value.number().ok()),
                    text: RowText { assignment, remarks, about: control.about.clone(), fields: Vec::new() },
                    ..Self::default()
                }
            }
        }
    }

    fn of_register(target: &Target, items: Option<&[u32]>, verdict: ReadBack) -> Self {
        let register = &target.register;
        let mut row = Self {
            space: register.space.clone(),
            address: Some(register.address),
            name: register.name.clone().or(register.part_name.clone()),
            ..Self::default()
        };
        row.text = RowText {
            assignment: format!("{target}=unknown"),
            about: register.about.clone(),
            ..RowText::default()
        };
        row.text.remarks.extend(register.name.as_ref().map(|_| format!("{:#04X}", register.address)));
        row.text.remarks.extend(register.part_name.as_ref().map(Name::to_string));
        if let Some(items) = items {
            row.fill(target, items);
        }
        let (verified, remark) = match verdict {
            ReadBack::Read => return row,
            ReadBack::Partial => return row.only_of(target),
            ReadBack::Verified => (Some(true), "verified"),
            ReadBack::Differs => (Some(false), "differs from what was written"),
            ReadBack::Unverified => (None, "written, not verified"),
            ReadBack::NotWritten => (None, "not written: dry run"),
        };
        row.verified = Some(verified);
        row.text.remarks.push(format!("({remark})"));
        row
    }

    /// Drops all that it says of the register's other bits.
    fn only_of(mut self, target: &Target) -> Self {
        let mask = target.bits().mask();
        if let RowValue::Value(Some(value)) = std::mem::take(&mut self.content) {
            (self.mask, self.masked_value) = (Some(mask), Some(value as u32 & mask));
        }
        self.fields.retain(|name, _| target.register.fields[name].bits.mask() & !mask == 0);
        self.text.remarks.pop();
        self.text.fields.clear();
        self
    }

    fn note_mask(&mut self, reading: &Reading, Masked { mask, bits, may_be_banked }: Masked) {
        let Reading::Register { target, items, verdict } = reading else { return };
        let hex = |number| Hex(number, target.register.width);
        (self.mask, self.masked_value) = (Some(mask), Some(bits));
        self.text.remarks.push(format!("{} under mask {}", hex(bits), hex(mask)));
        if items.is_none() || may_be_banked && *verdict == ReadBack::NotWritten {
            let kept = !mask & !target.register.bits_with(Attribute::Trigger);
            let kept = hex(kept & BitRange::lowest(target.register.width).mask());
            (self.content, self.text.assignment) =
                (RowValue::default(), format!("{target}={target}&{kept}|{}", hex(bits)));
        }
    }

    fn fill(&mut self, target: &Target, items: &[u32]) {
        let register = &target.register;
        if register.is_too_long_to_show(items) {
            (self.content, self.text.assignment) =
                (RowValue::Length(items.len()), register.assignment(items));
            return;
        }
        let whole = Target::from(register.clone());
        self.content = register
            .number(items)
            .map_or_else(|| RowValue::Bytes(register.bytes(items)), |number| RowValue::Value(Some(number)));
        let value = target.value_in(items);
        if target.is_whole()
            && target.named_values().is_empty()
            && (register.driver.is_some() || !matches!(value, Value::Number(..0)))
        {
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
                let label = if field.assumed.is_some() { " (assumed)" } else { "" };
                let meaning =
                    format!("[{}] {}{label}", field.bits, field.about.as_deref().unwrap_or_default());
                self.text.fields.push((format!("{name}={}", value.by_name(&field.values)), meaning));
            }
        }
        if let Some(layout) = &register.layout {
            let label = if layout.assumed.is_some() { " (assumed)" } else { "" };
            for (name, field, value) in layout.read(items, register.width) {
                self.fields.extend(value.number().map(|number| (name.clone(), number)));
                let meaning = format!("{}{label}", field.about.as_deref().unwrap_or_default());
                self.text.fields.push((format!("{name}={}", value.by_name(&field.values)), meaning));
            }
            if let Some(why) = &layout.assumed {
                log::warn!("assumed: the layout of {register}: {why}");
            }
        }
        if !target.is_whole() && self.text.fields.len() == 1 {
            self.text.about = self.text.fields.pop().map(|(_, meaning)| meaning);
        }
    }
}

impl Display for ReadingTable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let lengths = self.registers.iter().map(|row| row.text.assignment.len());
        let width =
            lengths.filter(|&length| length < 48).max().unwrap_or(0).max(if self.explain { 32 } else { 0 });
        let mut waits = self.waits.iter().peekable();
        let mut waits_before = |index, f: &mut fmt::Formatter| {
            std::iter::from_fn(|| waits.next_if(|wait| wait.after <= index))
                .try_for_each(|wait| writeln!(f, "# wait {:?}", wait.time))
        };
        for (index, ReadingRow { text, .. }) in self.registers.iter().enumerate() {
            waits_before(index, f)?;
            let mut remarks = text.remarks.clone();
            let after_address = remarks.len().min(1);
            if self.explain {
                remarks.extend(text.about.clone());
            } else {
                remarks.splice(after_address..after_address, text.fields.iter().map(|field| field.0.clone()));
            }
            if remarks.is_empty() {
                writeln!(f, "{}", text.assignment)?
            } else {
                writeln!(f, "{:width$}  # {}", text.assignment, remarks.join(" "))?
            }
            for (assignment, meaning) in text.fields.iter().filter(|_| self.explain) {
                writeln!(f, "{:width$}  #   {}", format!("    .{assignment}"), meaning.trim_end())?;
            }
        }
        waits_before(self.registers.len(), f)
    }
}
