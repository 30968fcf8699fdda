//! The `.ini` files of DevWare, the viewer for onsemi's (Aptina's, Micron's) sensors. Each preset is a table.

use std::collections::HashMap;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::{IniLine, after_page, arguments, field_write, lines, number};
use crate::error::Advise;
use crate::host::text::check_decoded;
use crate::profile::Side;
use crate::tables::entry::{Index, TableAction, TableChip, TableWrite};
use crate::tables::found::FoundTables;
use crate::tables::quoted;

const SENSOR: TableChip = TableChip::Side(Side::Sensor);
const WRITES: [&str; 5] = ["REG", "REG_BURST", "BITFIELD", "FIELD_WR", "SERIAL_REG"];
/// These change DevWare itself or its demo board, and no register.
const FOR_THE_VIEWER: [&str; 10] =
    ["STATE", "IMAGE", "ICON", "TOOLTIP", "MENUITEM", "OPTION", "LOG", "XMCLK", "SAVE_IMAGE", "SAVE_REGS"];

/// The conventions that the whole file follows. They are the only evidence of its registers' widths.
#[derive(Clone, Copy)]
struct Conventions {
    /// Values are printed at their registers' widths, so a short one is a byte.
    pads_values: bool,
    has_wide_indexes: bool,
}

/// Whether the text opens as such a file does, and has one of its writes.
pub fn is_a_script(text: &str) -> bool {
    let is_a_write = |line: &IniLine| {
        line.setting().is_some_and(|(key, rest)| {
            WRITES.contains(&key.as_str()) && rest.contains(',') && !rest.contains(['=', '(', '['])
        })
    };
    let opens = |line: &IniLine| {
        let is_a_command = |key: &str| ["DELAY", "LOAD"].contains(&key) || FOR_THE_VIEWER.contains(&key);
        is_a_write(line) || line.setting().is_some_and(|(key, _)| is_a_command(&key))
    };
    let lines = lines(text);
    lines.iter().any(is_a_write) && (opens(&lines[0]) || lines.iter().any(|line| line.section().is_some()))
}

pub fn read(text: &str) -> FoundTables {
    let lines = lines(text);
    // A name that two presets have belongs to neither.
    let mut presets = HashMap::new();
    for name in lines.iter().filter_map(IniLine::section) {
        presets.entry(name.to_lowercase()).and_modify(|known| *known = None).or_insert(Some(name));
    }
    let is_padded = |(key, rest): (String, &str)| {
        let value = arguments(rest).pop().unwrap_or_default().to_lowercase();
        key == "REG" && value.starts_with("0x00") && stated_bytes(&value) == Some(2)
    };
    let is_wide = |(key, rest): (String, &str)| {
        ["REG", "REG_BURST", "BITFIELD"].contains(&key.as_str())
            && number(arguments(rest)[0]).is_ok_and(|address| address > 0xFF)
    };
    let settings = || lines.iter().filter_map(IniLine::setting);
    let conventions =
        Conventions { pads_values: settings().any(is_padded), has_wide_indexes: settings().any(is_wide) };
    let mut tables = FoundTables::default();
    for line in &lines {
        match (line.section(), line.setting()) {
            (Some(name), _) => {
                tables.begin(name, line.number);
                if name.split(':').next().is_some_and(|kind| kind.trim().eq_ignore_ascii_case("python")) {
                    tables.refuse(
                        line.number,
                        anyhow!("the preset {} is Python, which is never run", quoted(name)),
                    );
                }
            }
            (_, Some((key, name))) if key == "LOAD" => {
                match presets.get(&name.trim_matches('"').to_lowercase()) {
                    Some(Some(name)) => tables.include(line.number, name),
                    Some(None) => {
                        tables.refuse(line.number, anyhow!("two presets are called {}", quoted(name)))
                    }
                    None => {
                        let error = anyhow!("this file has no preset {}", quoted(name));
                        tables
                            .refuse(line.number, error.hint("no other file is opened: copy the preset here"));
                    }
                }
            }
            _ => tables.add(line.number, actions(line, conventions)),
        }
    }
    tables
}

/// DevWare prints a value with two hex digits for each byte of its register.
fn stated_bytes(value: &str) -> Option<usize> {
    let digits = value.strip_prefix("0x").or(value.strip_prefix("0X"))?;
    [2, 4, 8].contains(&digits.len()).then_some(digits.len() / 2)
}

fn actions(line: &IniLine, conventions: Conventions) -> Result<Vec<TableAction>> {
    let (key, rest) = line.setting().unwrap_or_default();
    if FOR_THE_VIEWER.contains(&key.as_str()) || key == "PROMPT" && !rest.to_uppercase().contains("LOAD") {
        return Ok(vec![TableAction::skipped(format!("{} is for DevWare itself", quoted(&line.text)))]);
    }
    check_decoded(&line.text)?;
    let named = |name: &str| name.parse().map(Index::Named);
    let by_name = |name: &str, value| {
        Ok(vec![TableAction::Write(TableWrite {
            chip: SENSOR,
            index: named(name)?,
            value: number(value)?,
            mask: None,
        })])
    };
    match (key.as_str(), &arguments(rest)[..]) {
        ("DELAY", [time]) => Ok(vec![TableAction::wait_ms(number(time)?)?]),
        ("REG", all) => {
            let (mut actions, [address, value]) = after_page(SENSOR, all, "ADDRESS, VALUE")?;
            actions.push(register(number(address)?, value, conventions)?);
            Ok(actions)
        }
        ("REG_BURST", [address, values @ ..]) if !values.is_empty() => burst(number(address)?, values),
        ("BITFIELD", all) => {
            let (mut actions, [address, mask, value]) = after_page(SENSOR, all, "ADDRESS, MASK, VALUE")?;
            let address = number(address)?;
            if conventions.has_wide_indexes && stated_bytes(mask) == Some(2) {
                actions.push(TableAction::Widths { chip: SENSOR, index_bits: 16, value_bits: 16 });
            }
            actions.push(field_write(SENSOR, Index::Address(address), number(mask)?, number(value)?)?);
            Ok(actions)
        }
        ("FIELD_WR", [name, value]) => by_name(name, value),
        ("FIELD_WR", [name, mask, value]) if mask.starts_with(|c: char| c.is_ascii_digit()) => {
            Ok(vec![field_write(SENSOR, named(name)?, number(mask)?, number(value)?)?])
        }
        ("FIELD_WR", [name, field, value]) => by_name(&format!("{name}.{field}"), value),
        ("SERIAL_REG", [device, address, value, widths]) => {
            let chip = TableChip::at_8_bit(number(device)?)?;
            let (index_bits, value_bits) = widths.split_once(':').context("the widths are not as in 8:16")?;
            let (index_bits, value_bits) = (number(index_bits)?, number(value_bits)?);
            let write = TableAction::write(chip, number(address)?, number(value)?, None);
            Ok(vec![TableAction::Widths { chip, index_bits, value_bits }, write])
        }
        _ if key.starts_with("POLL") => {
            Err(anyhow!("{} waits for the sensor, which a table cannot", quoted(&line.text))
                .hint("put a DELAY in its place, or write steps with `until`"))
        }
        _ => Err(anyhow!("{} is not read", quoted(&line.text))
            .hint("a preset may have REG, REG_BURST, BITFIELD, FIELD_WR, SERIAL_REG, DELAY and LOAD")),
    }
}

/// Behind 16-bit indexes, one sensor has registers of several widths, and each byte has an address.
fn register(
    address: u32,
    text: &str,
    Conventions { pads_values, has_wide_indexes }: Conventions,
) -> Result<TableAction> {
    let value = number(text)?;
    let width = match stated_bytes(text) {
        _ if !has_wide_indexes => None,
        Some(1) if !pads_values => None,
        stated => stated,
    };
    let is_a_byte = has_wide_indexes && address % 2 == 1 && value <= 0xFF;
    Ok(match width.or(is_a_byte.then_some(1)) {
        Some(width) => {
            TableAction::Sized { chip: SENSOR, address, bytes: value.to_be_bytes()[4 - width..].to_vec() }
        }
        None => TableAction::write(SENSOR, address, value, None),
    })
}

fn burst(address: u32, values: &[&str]) -> Result<Vec<TableAction>> {
    if address <= 0xFF {
        bail!("the first number of this REG_BURST could be a page or an address");
    }
    let mut bytes = Vec::new();
    for value in values {
        let value = number(value)?;
        ensure!(value <= 0xFFFF, "{value:#X} is wider than the 16 bits of a burst's values");
        bytes.extend((value as u16).to_be_bytes());
    }
    if values.iter().all(|value| stated_bytes(value) == Some(1)) {
        bail!("the values of this REG_BURST could have 8 bits or 16: write them as REG lines");
    }
    Ok(vec![TableAction::Burst { chip: SENSOR, address, bytes }])
}
