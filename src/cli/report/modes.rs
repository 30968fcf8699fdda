//! `probe --modes`: a camera's modes as a table.

use std::fmt::{self, Display};

use anyhow::Result;
use indexmap::IndexSet;
use serde::Serialize;

use super::write_table;
use crate::bus::Bus;
use crate::camera::Camera;
use crate::capture::{self, CapturePlan, ListedMode};
use crate::diagnose::SensorReport;
use crate::error::message;

/// A camera's modes, or the reason why it has none.
#[derive(Serialize)]
pub struct ModeList {
    modes: Vec<ListedMode>,
    no_modes: Option<String>,
    /// Whether the camera takes `--crop`.
    can_crop: bool,
}

impl ModeList {
    /// For a camera that has been identified. Changes nothing.
    pub fn of(camera: &mut Camera, sensor: &SensorReport) -> Result<Self> {
        let none = |why: String| Ok(Self { modes: Vec::new(), no_modes: Some(why), can_crop: false });
        if let Err(error) = capture::check_can_capture(camera, &CapturePlan::default()) {
            return none(message(&error));
        }
        let states_its_modes = camera.video_node().is_some() || camera.board().bridge.is_for_uvc();
        if !states_its_modes && lacks_its_sensor(&camera.bus, sensor) {
            return none(
                "they depend on the sensor, which is not known; --sensor NAME says which it is".into(),
            );
        }
        let modes = capture::list_modes(camera)?;
        if modes.is_empty() {
            return none(match camera.video_node() {
                Some(node) => format!("the driver {} lists none", node.driver),
                None => format!("the mode tables of {} name none", camera.board()),
            });
        }
        Ok(Self { modes, no_modes: None, can_crop: camera.board().bridge.can_crop() })
    }
}

/// Without a sensor bus, the bridge's firmware looks after the sensor.
fn lacks_its_sensor(bus: &Bus, sensor: &SensorReport) -> bool {
    !matches!(sensor, SensorReport::Known { .. } | SensorReport::LeftOut) && bus.master().is_ok()
}

impl Display for ModeList {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(why) = &self.no_modes {
            return writeln!(f, "modes   none: {why}");
        }
        let mut footnotes = IndexSet::new();
        let mut rows = vec![["mode", "size", "frames/s", "format", "notes"].map(String::from)];
        rows.extend(self.modes.iter().map(|mode| row(mode, &mut footnotes)));
        if rows[1..].iter().all(|[.., notes]| notes.is_empty()) {
            rows[0][4].clear();
        }
        writeln!(f)?;
        write_table(f, &rows)?;
        writeln!(f)?;
        for (index, footnote) in footnotes.iter().enumerate() {
            writeln!(f, "[{}] {footnote}", index + 1)?;
        }
        if self.modes.iter().any(|mode| mode.free_size) {
            writeln!(f, "Where the size is free, --size takes others too, within the chip's limits.")?;
        }
        let crop = if self.can_crop { ", and --crop WxH+X+Y a part of the sensor" } else { "" };
        writeln!(f, "--mode takes a name from the first column{crop}.")
    }
}

fn row<'a>(mode: &'a ListedMode, footnotes: &mut IndexSet<&'a str>) -> [String; 5] {
    let mut mark = |text: &'a String| format!("[{}]", footnotes.insert_full(text.as_str()).0 + 1);
    let mut notes = Vec::new();
    if mode.free_size {
        notes.push("free size".to_string());
    }
    if !mode.assumed.is_empty() {
        notes.push(format!("assumed {}", mode.assumed.iter().map(&mut mark).collect::<String>()));
    }
    if let Some(why) = &mode.undecodable {
        notes.push(format!(".bin only {}", mark(why)));
    }
    let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".into());
    [
        mode.name.clone(),
        or_dash(mode.width.zip(mode.height).map(|(width, height)| format!("{width}x{height}"))),
        or_dash(mode.fps.map(|fps| fps.to_string())),
        or_dash(mode.format.as_ref().map(ToString::to_string)),
        notes.join(", "),
    ]
}
