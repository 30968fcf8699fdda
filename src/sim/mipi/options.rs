//! The options and faults that only `sim:mipi` has.

use anyhow::Result;

use super::parts::{MipiSensor, SENSORS};
use crate::error::Status;
use crate::sim::faults::Faults;
use crate::sim::spec::find;

/// Each option with its two values. The first is the default.
const CHOICES: [(&str, [&str; 2]); 4] = [
    ("centric", ["media", "video"]),
    ("planar", ["single", "multi"]),
    ("pads", ["follow", "fixed"]),
    ("focus", ["fixed", "motor"]),
];

/// The kind of board.
#[derive(Clone, Copy)]
pub struct MipiOptions {
    pub sensor: &'static MipiSensor,
    pub is_video_centric: bool,
    pub is_multi_planar: bool,
    /// The pads keep their format whatever the node's is, as on a real media-centric board.
    pub has_fixed_pads: bool,
    pub has_focus_motor: bool,
}

/// Faults of the receiver, its driver and the media graph.
#[derive(Clone, Copy, Default)]
pub struct MipiFaults {
    pub error_after_frames: Option<u64>,
    pub pad_format: bool,
    pub disabled_link: bool,
    /// The sensor's driver has not taken it, so the graph has no sensor.
    pub unbound: bool,
    /// Another program holds buffers, and does not stream.
    pub busy: bool,
    pub shift: u32,
    /// A write to this register hangs the sensor.
    pub hang_on: Option<u16>,
}

impl Default for MipiOptions {
    fn default() -> Self {
        Self {
            sensor: &SENSORS[0],
            is_video_centric: false,
            is_multi_planar: false,
            has_fixed_pads: false,
            has_focus_motor: false,
        }
    }
}

impl MipiOptions {
    pub fn choices(option: &str) -> Vec<&'static str> {
        match CHOICES.iter().find(|choice| choice.0 == option) {
            Some((_, values)) => values.to_vec(),
            None => SENSORS.iter().map(|sensor| sensor.name).collect(),
        }
    }

    pub fn set(&mut self, option: &str, value: &str) -> Result<()> {
        let switch = match option {
            "centric" => &mut self.is_video_centric,
            "planar" => &mut self.is_multi_planar,
            "pads" => &mut self.has_fixed_pads,
            "focus" => &mut self.has_focus_motor,
            _ => {
                self.sensor = find("sensor", value, &SENSORS, |sensor| sensor.name.into())?;
                return Ok(());
            }
        };
        let values = Self::choices(option);
        *switch = *find(&format!("`{option}` value"), value, &values, |name| (*name).into())? != values[0];
        Ok(())
    }

    /// Refuses what would do nothing, or could not be, on this board.
    pub fn check(&self, faults: &Faults) -> Result<()> {
        let MipiSensor { name, depths, .. } = self.sensor;
        let bits = depths[0];
        let reason = if self.is_video_centric && self.has_fixed_pads {
            "option `pads=fixed` does not apply with `centric=video`: that driver sets the sensor's format itself".into()
        } else if (faults.lines.stuck_high | faults.lines.stuck_low) >> bits != 0 {
            format!("faults `stuck-high` and `stuck-low` take a bit from 0 to {} on the {name}", bits - 1)
        } else if faults.mipi.shift + bits > u16::BITS {
            format!("fault `shifted` takes at most {} bits on the {name}", u16::BITS - bits)
        } else {
            return Ok(());
        };
        Err(Status::Usage.error(format!("simulator {reason}")))
    }
}
