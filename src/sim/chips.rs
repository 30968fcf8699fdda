//! The chips that are simulated, and which options and faults apply to each.

use anyhow::Result;

use super::ov511::Variant;
use super::{saa8116, w99681cf};
use crate::error::Status;
use crate::link::UsbId;
use Chip::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Chip {
    Ov511Plus,
    Ov511,
    W99681cf,
    Saa8116,
    W9966cf,
    Spca554a,
}

pub const CHIPS: [Chip; 6] = [Ov511Plus, Ov511, W99681cf, Saa8116, W9966cf, Spca554a];
const ON_USB: &[Chip] = &[Ov511Plus, Ov511, W99681cf, Saa8116];

/// Options and faults, the only chips that take them, and why another does not. Any chip takes the rest.
#[rustfmt::skip]
const SCOPES: &[(&[&str], &[Chip], &str)] = &[
    (&["sensor"], &[Ov511Plus, Ov511, W99681cf, Spca554a], "it has no choice of sensors"),
    (&["button"], &[Ov511Plus, Ov511, Saa8116], "it has no button that can be read"),
    (&["slow-bus"], &[Ov511Plus, Ov511], "it sets the pace of no sensor bus"),
    (&["flaky-ack"], &[Ov511Plus, Ov511, W99681cf], "the host does not work an SCCB bus on it"),
    (&["scl-low", "sda-low", "no-signal"], &[W9966cf], "it has no video decoder"),
    (&["id", "unplug", "bandwidth", "submit-bandwidth"], ON_USB, "it sends no video over USB"),
    (&["packet-loss", "packet-errors", "lost-packets"], ON_USB, "it sends no packets"),
    (&["lost-markers"], &[Ov511Plus, Ov511], "it sends no marker packets"),
    (&["no-answer"], &[W9966cf, Spca554a], "it is on USB"),
    (&["no-ecp", "no-id", "printer"], &[W9966cf], "it is not on a parallel port"),
    (&["stalled-write", "pause", "short-frames"], &[W9966cf], "it is not on a parallel port"),
    (&["link", "address", "adapter", "eeprom"], &[Spca554a], "it has no choice of links"),
    (&["boot", "hung-firmware"], &[Spca554a], "it has no firmware to load"),
    (&["sum", "corrupt", "lose"], &[Spca554a], "it has no data port with a checksum"),
];

impl Chip {
    pub fn name(self) -> &'static str {
        match self {
            Ov511Plus => "ov511plus",
            Ov511 => "ov511",
            W99681cf => "w99681cf",
            Saa8116 => "saa8116",
            W9966cf => "w9966cf",
            Spca554a => "spca554a",
        }
    }

    /// The first is the default.
    pub fn usb_ids(self) -> &'static [UsbId] {
        match self {
            Ov511Plus => Variant::Plus.ids(),
            Ov511 => Variant::Plain.ids(),
            W99681cf => w99681cf::IDS,
            Saa8116 => saa8116::IDS,
            W9966cf | Spca554a => &[],
        }
    }

    /// Refuses an option or a fault that would do nothing on this chip.
    pub fn check_applies(self, kind: &str, name: &str) -> Result<()> {
        let Some(reason) = self.objection(name) else { return Ok(()) };
        Err(Status::Usage
            .error(format!("simulator {kind} `{name}` does not apply to {}: {reason}", self.name())))
    }

    /// Those that it takes, of forms such as `seed=N` and `unplug:FRAMES`.
    pub fn applicable(self, forms: &[&'static str]) -> Vec<&'static str> {
        let applies =
            |form: &&str| form.split(['=', ':']).next().and_then(|name| self.objection(name)).is_none();
        forms.iter().copied().filter(applies).collect()
    }

    fn objection(self, name: &str) -> Option<&'static str> {
        let scope = SCOPES.iter().find(|(names, chips, _)| names.contains(&name) && !chips.contains(&self));
        scope.map(|&(.., reason)| reason)
    }
}
