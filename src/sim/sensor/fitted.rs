//! The part that a board has behind its bridge: an image sensor, or a video decoder in its place.

use std::sync::Arc;
use std::time::Duration;

use super::{Decoder, I2cPeripheral, Imager, SensorImage, Timing};
use crate::sim::scene::Scene;
use crate::sim::spec::{SensorKind, SimSpec};
use crate::sim::state::Bank;

/// The source of a bridge's video, and the chip on its sensor bus.
pub enum Sensor {
    Imager(Box<Imager>),
    /// Each of its pictures is one field, in the limited range of BT.601.
    Decoder(Box<Decoder>),
}

impl Sensor {
    pub fn new(spec: &SimSpec, scene: Arc<Scene>) -> Self {
        match spec.source {
            SensorKind::Decoder => Self::Decoder(Decoder::new(spec, scene).into()),
            _ => Self::Imager(Imager::new(spec, scene).into()),
        }
    }

    /// Lets time pass, and tells whether a picture began. A decoder has its own clock, which no bridge divides.
    pub fn run(&mut self, time: Duration, input_divisor: u32) -> bool {
        match self {
            Self::Imager(imager) => imager.run(time, input_divisor),
            Self::Decoder(decoder) => decoder.run(time),
        }
    }

    pub fn frame_period(&self) -> Duration {
        match self {
            Self::Imager(imager) => imager.frame_period(),
            Self::Decoder(decoder) => decoder.standard.field_time,
        }
    }

    /// Whether the output is on 8 data lines, with none left for U and V.
    pub fn has_narrow_bus(&self) -> bool {
        match self {
            Self::Imager(imager) => imager.has_narrow_bus(),
            Self::Decoder(decoder) => decoder.has_narrow_bus(),
        }
    }

    pub fn timing(&self) -> Timing {
        match self {
            Self::Imager(imager) => imager.timing(),
            Self::Decoder(_) => Decoder::TIMING,
        }
    }

    /// The current picture as the bridge gets it, if one is sent. Only this call costs real time.
    pub fn picture(&mut self) -> Option<SensorImage> {
        match self {
            Self::Imager(imager) => imager.picture(),
            Self::Decoder(decoder) => decoder.picture(),
        }
    }

    /// Returns every register to its value at power-on.
    pub fn reset(&mut self) {
        match self {
            Self::Imager(imager) => imager.reset(),
            Self::Decoder(decoder) => decoder.reset(),
        }
    }

    pub fn changes(&self) -> Bank {
        match self {
            Self::Imager(imager) => imager.changes(),
            Self::Decoder(decoder) => decoder.changes(),
        }
    }

    pub fn restore(&mut self, changes: &[(u8, u8)]) {
        match self {
            Self::Imager(imager) => imager.restore(changes),
            Self::Decoder(decoder) => decoder.restore(changes),
        }
    }

    fn chip(&self) -> &dyn I2cPeripheral {
        match self {
            Self::Imager(imager) => &**imager,
            Self::Decoder(decoder) => &**decoder,
        }
    }

    fn chip_mut(&mut self) -> &mut dyn I2cPeripheral {
        match self {
            Self::Imager(imager) => &mut **imager,
            Self::Decoder(decoder) => &mut **decoder,
        }
    }
}

impl I2cPeripheral for Sensor {
    fn address(&self) -> u8 {
        self.chip().address()
    }

    fn select(&mut self, index: u8) {
        self.chip_mut().select(index);
    }

    fn write_selected(&mut self, value: u8) {
        self.chip_mut().write_selected(value);
    }

    fn read_selected(&self) -> u8 {
        self.chip().read_selected()
    }

    fn selects_identity(&self) -> bool {
        self.chip().selects_identity()
    }

    fn select_next(&mut self) -> bool {
        self.chip_mut().select_next()
    }
}
