//! Writes findings as a profile that extends the one in use. Its names are guesses, and say so.

use std::fmt::Write;

use anyhow::Result;

use super::change::Aspect;
use super::effect::{Effect, Observation};
use super::{Bit, Finding};
use crate::error::{Advise, Status};
use crate::host::files::overlay_heading;
use crate::notation::{BitRange, Hex, Name};
use crate::profile::{Board, Register, Side};

/// The one chip that all `bits` are on, since a profile describes one.
pub fn side_of(board: &Board, bits: &[Bit]) -> Result<Side> {
    let side = bits.first().map_or(Side::Sensor, |bit| bit.side(board));
    if bits.iter().all(|bit| bit.side(board) == side) {
        return Ok(side);
    }
    Err(Status::Usage
        .error("an overlay describes one chip, and these bits are on both the bridge and the sensor"))
    .hint("sweep each chip by itself")
}

/// `parent` is the name or path for `extends`.
pub fn overlay(board: &Board, side: Side, parent: &str, findings: &[Finding]) -> Result<String> {
    let mut seen: Vec<_> =
        findings.iter().filter_map(|finding| Some((finding, finding.observation.as_ref()?))).collect();
    seen.sort_by_key(|(Finding { bit, .. }, _)| {
        (bit.register.space.to_string(), bit.register.address, bit.register.cells(), bit.number)
    });
    let (described, new): (Vec<_>, Vec<_>) =
        seen.into_iter().partition(|(finding, _)| finding.bit.field().is_some());

    let option = if side == Side::Sensor { "--sensor" } else { "-p" };
    let mut text = format!(
        "# Each name is a guess from one scene: check it, rename it, and delete its `assumed`. Load this file with {option}.\n"
    );
    for (finding, observation) in described {
        let field = finding.bit.field().map_or("", Name::as_str);
        writeln!(text, "# {} lies in {field} already. {}", finding.bit, sentence(finding, observation))?;
    }
    writeln!(text, "format: 1\nextends: {}", quoted(parent))?;
    if !new.is_empty() {
        text += "spaces:\n";
    }
    for in_space in new.chunk_by(|one, next| one.0.bit.register.space == next.0.bit.register.space) {
        let space = board.space(&in_space[0].0.bit.register.space)?;
        writeln!(text, "  {}:\n    registers:", space.name)?;
        for in_register in
            in_space.chunk_by(|one, next| one.0.bit.register.addresses() == next.0.bit.register.addresses())
        {
            let register = &in_register[0].0.bit.register;
            let made_up =
                || unused(format!("REG_{:02X}", register.address), |name| space.find(name).is_some());
            let name = register.name.as_ref().map_or_else(made_up, Name::to_string);
            writeln!(text, "      {name}:\n        address: {}\n        fields:", Hex(register.address, 8))?;
            write_fields(&mut text, register, in_register)?;
        }
    }
    Ok(overlay_heading(&text) + &text)
}

/// Neighbouring bits that move one amount the same way make one field.
fn write_fields(text: &mut String, register: &Register, findings: &[(&Finding, &Observation)]) -> Result<()> {
    let rises = |(finding, observation): &(&Finding, &Observation)| match observation.effect {
        Effect::More(_) => Some(finding.value == 1),
        Effect::Less(_) => Some(finding.value == 0),
        _ => None,
    };
    let runs = findings.chunk_by(|one, next| {
        one.0.bit.number + 1 == next.0.bit.number
            && guess(one.1.effect) == guess(next.1.effect)
            && rises(one).is_some()
            && rises(one) == rises(next)
    });
    let mut names: Vec<_> = register.fields.keys().cloned().collect();
    for run in runs {
        let bits = BitRange { high: run[run.len() - 1].0.bit.number, low: run[0].0.bit.number };
        let name = unused(format!("GUESS_{}", guess(run[0].1.effect)), |name| names.contains(name));
        let each = run.iter().map(|(finding, observation)| sentence(finding, observation));
        writeln!(text, "          {name}:\n            bits: \"{bits}\"")?;
        writeln!(text, "            about: {}", quoted(&each.collect::<Vec<_>>().join(". ")))?;
        writeln!(text, "            assumed: its name is a guess by `sweep --bits`")?;
        names.push(name.as_str().into());
    }
    Ok(())
}

fn sentence(
    Finding { bit, value, .. }: &Finding,
    Observation { effect, detail, .. }: &Observation,
) -> String {
    let detail = if detail.is_empty() { String::new() } else { format!(" ({detail})") };
    format!("Bit {} at {value}: {}{detail}", bit.number, effect.words())
}

fn guess(effect: Effect) -> &'static str {
    match effect {
        Effect::Size => "SIZE",
        Effect::Format => "FORMAT",
        Effect::TestPattern => "TEST_PATTERN",
        Effect::Reversed([true, true]) => "ROTATE",
        Effect::Reversed([true, false]) => "MIRROR",
        Effect::Reversed([false, _]) => "FLIP",
        Effect::Outage(_) => "STOPS_VIDEO",
        Effect::More(aspect) | Effect::Less(aspect) => match aspect {
            Aspect::Brightness => "BRIGHTNESS",
            Aspect::Red | Aspect::Blue | Aspect::Colours => "COLOUR",
            Aspect::Saturation => "SATURATION",
            Aspect::Contrast => "CONTRAST",
            Aspect::Noise => "NOISE",
            Aspect::Sharpness => "SHARPNESS",
            Aspect::Rate => "RATE",
            Aspect::Right => "X",
            Aspect::Down => "Y",
            Aspect::Content => "PICTURE",
        },
    }
}

/// `name`, or that with the first number from 2 that makes it free.
fn unused(name: String, is_taken: impl Fn(&Name) -> bool) -> String {
    let mut names = std::iter::once(name.clone()).chain((2..).map(|number| format!("{name}_{number}")));
    names.find(|name| !is_taken(&name.as_str().into())).unwrap_or_default()
}

/// JSON's strings are YAML's too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
