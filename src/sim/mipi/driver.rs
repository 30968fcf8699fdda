//! The sensor's kernel driver. It keeps the controls in a cache, and writes them to the sensor only while it streams.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};

use super::chip::SensorChip;
use super::controls::{self, *};
use super::parts::{BayerOrder, MipiSensor};
use super::registers::{BitField, MipiRegisters};
use crate::link::LinkFault;
use crate::link::v4l2::{ControlInfo, ControlKind, ControlOwner};

/// The driver's state, which lasts while the sensor has no power.
pub struct SensorDriver {
    part: &'static MipiSensor,
    owner: ControlOwner,
    size: [u32; 2],
    values: BTreeMap<u32, i64>,
    is_streaming: bool,
}

impl SensorDriver {
    pub fn new(part: &'static MipiSensor, owner: ControlOwner, has_focus_motor: bool) -> Self {
        let size = part.modes[0];
        let controls = controls::list(part, owner, size, part.default_frame_length(size[1]), has_focus_motor);
        let values = controls.iter().map(|control| (control.id, control.default)).collect();
        Self { part, owner, size, values, is_streaming: false }
    }

    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    pub fn frame_length(&self) -> u32 {
        self.size[1] + self.cached(VERTICAL_BLANKING)
    }

    /// The focus motor's position, if there is one.
    pub fn focus(&self) -> Option<u32> {
        self.values.contains_key(&FOCUS).then(|| self.cached(FOCUS))
    }

    pub fn bayer_order(&self) -> Option<BayerOrder> {
        let flips = [HORIZONTAL_FLIP, VERTICAL_FLIP]
            .map(|id| self.part.flips.change_bayer_order && self.cached(id) != 0);
        self.part.mosaic.map(|order| order.flipped(flips))
    }

    /// A new mode brings its own blanking.
    pub fn set_size(&mut self, size: [u32; 2]) {
        if size != self.size {
            self.size = size;
            self.values.insert(VERTICAL_BLANKING, (self.part.default_frame_length(size[1]) - size[1]).into());
            self.fit_to_ranges();
        }
    }

    pub fn controls(&self) -> Vec<ControlInfo> {
        let mut controls =
            controls::list(self.part, self.owner, self.size, self.frame_length(), self.focus().is_some());
        for control in &mut controls {
            let is_a_flip = matches!(control.id, HORIZONTAL_FLIP | VERTICAL_FLIP);
            if is_a_flip && self.is_streaming && self.part.flips.are_grabbed {
                control.flags |= ControlInfo::GRABBED;
            }
            if self.is_automatic(control.id) {
                control.flags |= ControlInfo::INACTIVE;
            }
            if self.volatile_field(control.id).is_some() {
                control.flags |= ControlInfo::VOLATILE;
            }
        }
        controls
    }

    pub fn query(&self, owner: ControlOwner, id: u32) -> Result<ControlInfo> {
        let found = self.controls().into_iter().find(|control| (control.owner, control.id) == (owner, id));
        found.context(LinkFault::Invalid)
    }

    /// Only a volatile control is read from the sensor.
    pub fn get(&self, id: u32, chip: &SensorChip) -> i64 {
        match self.volatile_field(id) {
            Some(field) if self.is_streaming => chip.registers.get(field).into(),
            _ => self.cached(id).into(),
        }
    }

    pub fn set(&mut self, id: u32, wanted: i64, chip: &mut SensorChip) -> Result<()> {
        let control = self.query(self.owner, id)?;
        ensure!(!control.has(ControlInfo::READ_ONLY), LinkFault::Invalid);
        ensure!(!control.has(ControlInfo::GRABBED), LinkFault::Busy);
        let value = match control.kind {
            ControlKind::Menu => {
                ensure!(control.menu.iter().any(|item| i64::from(item.index) == wanted), LinkFault::Invalid);
                wanted
            }
            ControlKind::Boolean => (wanted != 0).into(),
            _ => nearest(&control, wanted),
        };
        // V4L2 calls the driver only for a value that differs from the cache.
        if control.has(ControlInfo::VOLATILE) || value == self.values[&id] {
            return Ok(());
        }
        let freed = CLUSTERS.iter().filter(|cluster| cluster.0 == id).map(|cluster| cluster.2);
        // A volatile control goes on from where its loop has left it.
        for member in freed.clone() {
            self.values.insert(member, self.get(member, chip));
        }
        self.values.insert(id, value);
        let exposure = self.cached(EXPOSURE);
        self.fit_to_ranges();
        let follows_blanking =
            exposure != self.cached(EXPOSURE) || self.part.exposure.counts_from_start.is_some();
        let dependent = (id == VERTICAL_BLANKING && follows_blanking).then_some(EXPOSURE);
        if self.is_streaming {
            for id in [id].into_iter().chain(freed).chain(dependent) {
                self.apply(id, &mut chip.registers);
            }
        }
        Ok(())
    }

    /// Powers the sensor up, writes the mode and every control, and ends standby.
    pub fn start(&mut self, chip: &mut SensorChip) {
        chip.set_power(true);
        for (&field, length) in self.part.output_size.iter().flatten().zip(self.size) {
            chip.registers.set(field, length);
        }
        for &id in self.values.keys() {
            self.apply(id, &mut chip.registers);
        }
        let (run, value) = self.part.run;
        chip.registers.set(run, value);
        self.is_streaming = true;
    }

    pub fn stop(&mut self, chip: &mut SensorChip) {
        chip.set_power(false);
        self.is_streaming = false;
    }

    /// The writable controls that differ from their defaults.
    pub fn changes(&self) -> Vec<(u32, u32)> {
        let is_changed = |control: &ControlInfo| self.values[&control.id] != control.default;
        self.controls()
            .into_iter()
            .filter(is_changed)
            .map(|control| (control.id, self.cached(control.id)))
            .collect()
    }

    fn cached(&self, id: u32) -> u32 {
        self.values[&id] as u32
    }

    fn is_automatic(&self, id: u32) -> bool {
        let is_held = |&(automatic, manual, member): &(u32, i64, u32)| {
            member == id && self.values.get(&automatic).is_some_and(|&value| value != manual)
        };
        CLUSTERS.iter().any(is_held)
    }

    fn volatile_field(&self, id: u32) -> Option<BitField> {
        match id {
            EXPOSURE if self.is_automatic(id) => Some(self.part.exposure.field),
            ANALOGUE_GAIN if self.is_automatic(id) => Some(self.part.gain.field),
            _ => None,
        }
    }

    fn fit_to_ranges(&mut self) {
        for control in self.controls() {
            self.values.insert(control.id, nearest(&control, self.values[&control.id]));
        }
    }

    /// Writes one control to the sensor, unless a loop has charge of it.
    fn apply(&self, id: u32, registers: &mut MipiRegisters) {
        if !self.is_automatic(id)
            && let Some((field, value)) = self.register_of(id)
        {
            registers.set(field, value);
        }
    }

    fn register_of(&self, id: u32) -> Option<(BitField, u32)> {
        let (part, value) = (self.part, self.cached(id));
        let loops = part.loops.as_ref();
        Some(match id {
            EXPOSURE => (part.exposure.field, part.exposure.convert(value, self.frame_length())),
            ANALOGUE_GAIN => (part.gain.field, value),
            DIGITAL_GAIN => (part.digital_gain?.0, value),
            VERTICAL_BLANKING => (part.frame_length, self.frame_length()),
            HORIZONTAL_FLIP => (part.flips.fields[0], value ^ u32::from(part.flips.is_mirrored)),
            VERTICAL_FLIP => (part.flips.fields[1], value),
            TEST_PATTERN => {
                let patterns = &part.test_pattern;
                (patterns.field, patterns.menu.iter().find(|item| item.0 == value)?.2)
            }
            AUTO_EXPOSURE => (loops?.manual_exposure, value),
            AUTO_GAIN => (loops?.manual_gain, value ^ 1),
            AUTO_WHITE_BALANCE => (loops?.manual_balance, value ^ 1),
            RED_BALANCE => (loops?.balance[0], value),
            BLUE_BALANCE => (loops?.balance[2], value),
            _ => return None,
        })
    }
}
