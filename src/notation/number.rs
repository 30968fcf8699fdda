//! Numbers, times, sizes and rates as people write them.
//!
//! Data sheets print bare hex, so a number that could be hex or decimal is refused, and the error shows both readings.

use std::fmt::{self, Display};
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, Error, Result, anyhow, bail, ensure};

/// `0x3D`, `3Dh`, `0b1010` or decimal, perhaps negative.
pub fn parse_number(text: &str) -> Result<i64> {
    let (sign, magnitude) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let lower = magnitude.to_ascii_lowercase();
    let (radix, digits) = match (lower.strip_prefix("0x"), lower.strip_suffix('h'), lower.strip_prefix("0b"))
    {
        (Some(digits), ..) | (_, Some(digits), _) => (16, digits),
        (.., Some(digits)) if !digits.is_empty() => (2, digits),
        _ => (10, lower.as_str()),
    };
    if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
        if !lower.is_empty() && lower.chars().all(|c| c.is_ascii_hexdigit()) {
            bail!("`{text}` is not a number: for hex, write 0x{magnitude}");
        }
        bail!("`{text}` is not a number such as 0x3D, 3Dh, 0b1010 or 61");
    }
    let value = i64::from_str_radix(digits, radix).map_err(|_| anyhow!("`{text}` is too large"))?;
    if radix == 10 && digits.len() > 1 && digits.starts_with('0') {
        return Err(both_readings(digits, value));
    }
    Ok(sign * value)
}

/// Parses an address. Bare decimal above 9 is refused, since it was probably meant as hex.
pub fn parse_address(text: &str) -> Result<u32> {
    let value = parse_number(text)?;
    if value > 9 && text.bytes().all(|byte| byte.is_ascii_digit()) {
        bail!(
            "address `{text}` could be hex or decimal: write 0x{text} for hex, or {value:#04X} for decimal {value}"
        );
    }
    // Address ranges are half-open, so `u32::MAX` cannot be an address.
    u32::try_from(value)
        .ok()
        .filter(|&address| address < u32::MAX)
        .with_context(|| format!("`{text}` is not an address"))
}

fn both_readings(digits: &str, decimal: i64) -> Error {
    anyhow!("`{digits}` could be hex or decimal: write 0x{digits} for hex, or {decimal} for decimal")
}

/// A time with its unit, such as `150us` or `1.5s`.
pub fn parse_time(text: &str) -> Result<Duration> {
    const UNITS: [(&str, f64); 7] =
        [("ns", 1.0), ("us", 1e3), ("µs", 1e3), ("ms", 1e6), ("s", 1e9), ("m", 60e9), ("min", 60e9)];
    let (amount, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let scale = UNITS.iter().find(|(name, _)| unit.trim().eq_ignore_ascii_case(name));
    let (Ok(amount), Some((_, scale))) = (amount.parse::<f64>(), scale) else {
        bail!("`{text}` is not a time with a unit, such as 150us, 20ms, 2s or 5min");
    };
    let nanoseconds = (amount * scale).round();
    ensure!(nanoseconds < i64::MAX as f64, "`{text}` is too long a time");
    Ok(Duration::from_nanos(nanoseconds as u64))
}

/// `Hex(value, bits)` displays `value` in hex, padded with zeros to that many bits.
pub struct Hex(pub u32, pub u32);

impl Display for Hex {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "0x{:0digits$X}", self.0, digits = self.1.div_ceil(4) as usize)
    }
}

/// `low..high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    pub fn contains(self, value: i64) -> bool {
        (self.low..=self.high).contains(&value)
    }
}

impl FromStr for Range {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (low, high) =
            text.split_once("..").with_context(|| format!("`{text}` is not a range such as 0..255"))?;
        let range = Self { low: parse_number(low.trim())?, high: parse_number(high.trim())? };
        ensure!(range.low <= range.high, "the range `{text}` is empty: write the low end first");
        Ok(range)
    }
}

impl Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}..{}", self.low, self.high)
    }
}

/// A picture's size in pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub width: usize,
    pub height: usize,
}

impl Size {
    const MAX_SIDE: i64 = 8192;
    const MAX_LARGE_SIDE: i64 = 16_384;
    const MAX_LARGE_AREA: i64 = 1 << 27;

    /// For a size that the user, a profile or a kernel driver states, or a file that holds all of its samples.
    pub fn large(width: i64, height: i64) -> Result<Self> {
        let sides = 1..=Self::MAX_LARGE_SIDE;
        ensure!(
            sides.contains(&width) && sides.contains(&height) && width * height <= Self::MAX_LARGE_AREA,
            "{width}x{height} is not a valid picture size: each side has 1 to {} pixels, and the whole at most {} million",
            Self::MAX_LARGE_SIDE,
            Self::MAX_LARGE_AREA / 1_000_000
        );
        Ok(Self { width: width as usize, height: height as usize })
    }

    /// For a size that a chip or a frame's header claims. A few bytes could otherwise cost much memory.
    pub fn new(width: i64, height: i64) -> Result<Self> {
        let sides = 1..=Self::MAX_SIDE;
        ensure!(
            sides.contains(&width) && sides.contains(&height),
            "{width}x{height} is not a valid picture size: each side has 1 to {} pixels",
            Self::MAX_SIDE
        );
        Ok(Self { width: width as usize, height: height as usize })
    }

    pub fn area(self) -> usize {
        self.width * self.height
    }
}

impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split_once(['x', 'X']).map(|(width, height)| (width.parse(), height.parse())) {
            Some((Ok(width), Ok(height))) => Self::large(width, height),
            _ => bail!("`{text}` is not a size such as 640x480"),
        }
    }
}

impl Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

/// Frames per second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rate(pub f64);

impl Rate {
    pub fn of_period(period: Duration) -> Self {
        Self(1.0 / period.as_secs_f64().max(1e-6))
    }

    pub fn period(self) -> Duration {
        Duration::from_secs_f64(1.0 / self.0)
    }

    /// Whether `exact` rounds to this rate at some number of decimals: 5 stands for 5.45.
    pub fn stands_for(self, exact: Self) -> bool {
        let same_at = |scale: f64| ((exact.0 * scale).round() / scale - self.0).abs() < 1e-6;
        [1.0, 10.0, 100.0, 1000.0].into_iter().any(same_at)
    }
}

impl FromStr for Rate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let rate = text.parse().ok().filter(|rate| (0.001..=10_000.0).contains(rate));
        rate.map(Self).with_context(|| format!("`{text}` is not a frame rate such as 15 or 7.5"))
    }
}

impl Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", (self.0 * 100.0).round() / 100.0)
    }
}
