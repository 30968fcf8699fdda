//! Numbers and times as tables spell them.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::quoted;
use crate::error::Advise;
use crate::notation::parse_time;

/// How to read a number that has no prefix or suffix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Radix {
    Hex,
    #[value(alias = "dec")]
    Decimal,
}

fn is_in(radix: u32, digits: &str) -> bool {
    !digits.is_empty() && digits.chars().all(|c| c.is_digit(radix))
}

fn in_radix(radix: u32, digits: &str, whole: &str) -> Result<u32> {
    ensure!(is_in(radix, digits), "{} is not a number", quoted(whole));
    u32::from_str_radix(digits, radix).ok().with_context(|| format!("{} is too large", quoted(whole)))
}

pub fn is_bare_hex(text: &str) -> bool {
    is_in(16, text)
}

/// Parses a number of a form that is all hex, so `0x` is optional.
pub fn hex(text: &str) -> Result<u32> {
    in_radix(16, text.strip_prefix("0x").or(text.strip_prefix("0X")).unwrap_or(text), text)
}

/// Parses a number by C's rules, in which a leading zero means octal.
pub fn c_number(text: &str) -> Result<u32> {
    let (digits, radix) = c_digits(text);
    in_radix(radix, digits, text).hint(C_NUMBERS)
}

/// The hint for a number that C would not accept.
pub const C_NUMBERS: &str = "C's rules hold here: 0x1F is hex, 31 is decimal, and 037 is octal";

/// The digits of a C integer literal, without its prefix and suffix, and their radix.
pub fn c_digits(literal: &str) -> (&str, u32) {
    let number = literal.trim_end_matches(['u', 'U', 'l', 'L']);
    match number.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (digits, 16),
        Some(("0b" | "0B", digits)) => (digits, 2),
        _ => (number, if number.starts_with('0') { 8 } else { 10 }),
    }
}

/// Whether a cell was meant as a number, in whatever radix.
pub fn is_numeric(text: &str) -> bool {
    csv_number(text, Some(Radix::Hex)).is_ok()
        || text.to_ascii_lowercase().starts_with("0x") && !text.contains([' ', ',', ';', '\t', '|'])
        || is_reformatted(text)
}

/// Whether a spreadsheet has rewritten the cell in scientific notation: hex 1E2 becomes 1.00E+02.
fn is_reformatted(text: &str) -> bool {
    text.to_ascii_uppercase().contains("E+") && text.replace(',', ".").parse::<f64>().is_ok()
}

/// Parses a number in a CSV cell. Bare digits need `radix`, unless they can only mean one value.
pub fn csv_number(text: &str, radix: Option<Radix>) -> Result<u32> {
    let lower = text.to_ascii_lowercase();
    let marked = ["0x", "$", "&h", "8'h", "16'h"].iter().find_map(|mark| lower.strip_prefix(mark));
    if let Some(digits) = marked.or(lower.strip_suffix('h')) {
        return in_radix(16, &digits.replace('_', ""), text);
    }
    if is_reformatted(text) {
        return Err(anyhow!(
            "{} is in scientific notation, as a spreadsheet rewrites hex such as 1E2",
            quoted(text)
        )
        .hint("format the column as text, or write 0x before each number"));
    }
    // `0B10` could be binary, or a 16-bit address in bare hex.
    let binary = lower.strip_prefix("0b").filter(|digits| is_in(2, digits));
    if let Some(digits) = binary.filter(|digits| digits.len() > 2 || radix == Some(Radix::Decimal)) {
        return in_radix(2, digits, text);
    }
    let as_hex = in_radix(16, &lower, text).hint("write a whole number, such as 0x3D")?;
    match (radix, in_radix(10, &lower, text)) {
        (Some(Radix::Hex), _) => Ok(as_hex),
        (Some(Radix::Decimal), decimal) => decimal.context("the numbers are to be decimal"),
        (None, Ok(decimal)) if decimal != as_hex => {
            Err(anyhow!("{} could be hex ({as_hex:#04X}) or decimal ({decimal:#04X})", quoted(text))
                .hint("say which with --radix hex or --radix decimal"))
        }
        (None, _) if binary.is_some() => {
            Err(anyhow!("{} could be hex or binary", quoted(text))
                .hint("add --radix hex, or write 0x before it"))
        }
        (None, _) => Ok(as_hex),
    }
}

/// Parses a time. A bare number is a count of `unit`.
pub fn time(text: &str, unit: &str) -> Result<Duration> {
    let text = text.replace(',', ".").replace('\u{3BC}', "µ");
    if text.to_ascii_lowercase().starts_with("0x") {
        return parse_time(&format!("{}{unit}", hex(&text)?));
    }
    match parse_time(&text).or_else(|_| parse_time(&format!("{text}{unit}"))) {
        Ok(time) => Ok(time),
        Err(_) => bail!("{} is not a time such as 10ms", quoted(&text)),
    }
}
