//! The `.cfg` files of ArduCAM's USB camera shields, as their own opening comments describe them.

use anyhow::{Context, Result, anyhow, bail};

use super::{IniLine, after_page, arguments, lines, number};
use crate::host::plural::counted;
use crate::host::text::check_decoded;
use crate::profile::Side;
use crate::tables::entry::{TableAction, TableChip};
use crate::tables::found::FoundTables;
use crate::tables::quoted;

/// How the shield is plugged in: the end of a section's name, and the name of the table for it.
const CONNECTIONS: [(&str, &str); 3] = [
    ("dev2", "USB 2 shield, dev2"),
    ("dev3inf2", "USB 3 shield on a USB 2 port, inf2"),
    ("dev3inf3", "USB 3 shield on a USB 3 port, inf3"),
];
const WRITES: [&str; 3] = ["REG", "BITSET", "BITCLR"];

#[derive(Clone, Copy, PartialEq)]
enum SectionKind {
    Camera,
    Board,
    Control,
    Registers,
    Unknown,
}

struct CfgSection<'a> {
    kind: SectionKind,
    /// The one connection that it is for, if it is not for all.
    connection: Option<&'static str>,
    heading: &'a IniLine,
    lines: &'a [IniLine],
}

fn kind_of(heading: &str) -> (SectionKind, Option<&'static str>) {
    let name = heading.to_lowercase().replace(['[', ']', ' ', '\t'], "");
    let Some((kind, end)) = name.split_once("parameter") else { return (SectionKind::Unknown, None) };
    let connection = CONNECTIONS.into_iter().map(|known| known.0).find(|known| *known == end);
    let kind = match kind {
        _ if connection.is_none() && !end.is_empty() => SectionKind::Unknown,
        "camera" => SectionKind::Camera,
        "board" => SectionKind::Board,
        "control" => SectionKind::Control,
        "register" => SectionKind::Registers,
        _ => SectionKind::Unknown,
    };
    (kind, connection)
}

pub fn is_a_heading(line: &str) -> bool {
    line.trim_start().starts_with('[')
        && line.split_once(']').is_some_and(|(first, _)| {
            matches!(kind_of(first).0, SectionKind::Camera | SectionKind::Registers)
        })
}

fn is_a_write(line: &IniLine) -> bool {
    line.setting().is_some_and(|(key, _)| WRITES.contains(&key.as_str()))
}

pub fn read(text: &str) -> FoundTables {
    let lines = lines(text);
    let sections: Vec<_> = lines.chunk_by(|_, next| next.section().is_none()).map(CfgSection::new).collect();
    let differs = |section: &CfgSection| match section.kind {
        SectionKind::Registers => !section.lines.is_empty(),
        _ => section.lines.iter().any(is_a_write),
    };
    let mut tables = FoundTables::default();
    if sections.iter().any(|section| section.connection.is_some() && differs(section)) {
        for (connection, name) in CONNECTIONS {
            tables.resume(name);
            let applies = |section: &&CfgSection| section.connection.is_none_or(|own| own == connection);
            add_table(&sections.iter().filter(applies).collect::<Vec<_>>(), &mut tables);
        }
    } else {
        add_table(&sections.iter().collect::<Vec<_>>(), &mut tables);
    }
    tables
}

impl<'a> CfgSection<'a> {
    /// The lines above the first heading make a section of unknown kind.
    fn new(all: &'a [IniLine]) -> Self {
        let heading = &all[0];
        let ((kind, connection), lines) = match heading.section() {
            Some(name) => (kind_of(name), &all[1..]),
            None => ((SectionKind::Unknown, None), all),
        };
        Self { kind, connection, heading, lines }
    }
}

fn add_table(sections: &[&CfgSection], tables: &mut FoundTables) {
    let (cameras, others): (Vec<&CfgSection>, Vec<_>) =
        sections.iter().partition(|section| section.kind == SectionKind::Camera);
    let chip = add_header(cameras.iter().flat_map(|section| section.lines).collect(), tables);
    for section in others {
        let mut left_out = 0;
        for line in section.lines {
            match section.kind {
                SectionKind::Registers => tables.add(line.number, actions(line, chip)),
                SectionKind::Board if is_a_write(line) => tables.add(line.number, actions(line, chip)),
                SectionKind::Unknown if is_a_write(line) => {
                    let error =
                        anyhow!("this write is outside [register parameter], so the shield ignores it");
                    tables.refuse(line.number, error);
                }
                _ => left_out += 1,
            }
        }
        let purpose = match section.kind {
            SectionKind::Board => "VRCMD and its waits set up ArduCAM's own board",
            SectionKind::Control => "a control is for ArduCAM's viewer",
            _ => "it is not a section of registers",
        };
        if left_out > 0 {
            let why =
                format!("{} of {}: {purpose}", counted(left_out, "line"), quoted(&section.heading.text));
            tables.add(section.heading.number, Ok([TableAction::Skipped(why)]));
        }
    }
}

/// Reads `[camera parameter]`, and returns the chip that the writes are for.
fn add_header(lines: Vec<&IniLine>, tables: &mut FoundTables) -> TableChip {
    let (mut chip, mut mode, mut left_out) = (TableChip::Side(Side::Sensor), None, Vec::new());
    for line in &lines {
        match line.setting() {
            Some((key, address)) if key == "I2C_ADDR" => {
                match number(address).and_then(TableChip::at_8_bit) {
                    Ok(device) => chip = device,
                    Err(error) => tables.refuse(line.number, error),
                }
            }
            Some((key, value)) if key == "I2C_MODE" => mode = Some((line.number, value)),
            Some((key, _)) if !is_a_write(line) => left_out.push(key),
            _ => tables.refuse(line.number, anyhow!("{} is not a camera parameter", quoted(&line.text))),
        }
    }
    if let Some((line, mode)) = mode {
        tables.add(line, widths(chip, mode).map(|action| [action]));
    }
    if !left_out.is_empty() {
        let why = format!("{}: for ArduCAM's viewer", left_out.join(", "));
        tables.add(lines[0].number, Ok([TableAction::Skipped(why)]));
    }
    chip
}

fn widths(chip: TableChip, mode: &str) -> Result<TableAction> {
    const MODES: [(u32, u32); 4] = [(8, 8), (8, 16), (16, 8), (16, 16)];
    let &(index_bits, value_bits) = MODES.get(number(mode)? as usize).context("I2C_MODE is 0 to 3")?;
    Ok(TableAction::Widths { chip, index_bits, value_bits })
}

fn actions(line: &IniLine, chip: TableChip) -> Result<Vec<TableAction>> {
    check_decoded(&line.text)?;
    let (key, rest) = line.setting().unwrap_or_default();
    let write = |usage, value_and_mask: fn(u32) -> (u32, Option<u32>)| {
        let (mut actions, [address, operand]) = after_page(chip, &arguments(rest), usage)?;
        let (value, mask) = value_and_mask(number(operand)?);
        actions.push(TableAction::write(chip, number(address)?, value, mask));
        Ok(actions)
    };
    match key.as_str() {
        "REG" => write("ADDRESS, VALUE", |value| (value, None)),
        "BITSET" => write("ADDRESS, MASK", |mask| (mask, Some(mask))),
        "BITCLR" => write("ADDRESS, MASK", |mask| (0, Some(mask))),
        "DELAY" => Ok(vec![TableAction::wait_ms(number(rest)?)?]),
        "VRCMD" => Ok(vec![TableAction::skipped("VRCMD sets up ArduCAM's own board")]),
        _ => bail!("{} is not REG, BITSET, BITCLR or DELAY", quoted(&line.text)),
    }
}
