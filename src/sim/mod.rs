//! Simulated cameras: bridge chips, their sensors, and what those look at.
//!
//! A model sits below the link: it sees control transfers and answers with bytes. It reads no
//! profile and shares no table with the decoders, so that a mistake in one shows against the other.

mod faults;
mod i2c;
mod ov511;
mod random;
mod saa8116;
mod scene;
mod sensor;
mod spec;
mod state;
mod usb;
mod usbip;
mod w99681cf;

use std::sync::Arc;

use anyhow::Result;

use crate::link::{Link, Settings};
use ov511::Ov511;
use saa8116::{Ccd, Saa8116};
use scene::Scene;
use sensor::{Sensor, SensorBus};
use spec::{Chip, Spec};
use state::StateFile;
use usb::{Device, Plugged, Port, VirtualLink};
use w99681cf::W99681cf;

pub use usbip::{BUS_ID, Server};

/// Opens the camera that `spec` describes, such as `ov511plus,sensor=ov6620`, in virtual time.
pub fn open(spec: &str, _settings: Settings) -> Result<Box<dyn Link>> {
    if spec.split(',').next() == Some(i2c::NAME) {
        return Ok(Box::new(i2c::BareBus::new(spec)?));
    }
    Ok(Box::new(VirtualLink::new(format!("sim:{spec}"), Camera::new(spec)?.plug_in()?)))
}

/// A camera that is not plugged in yet.
struct Camera {
    spec: Spec,
    scene: Arc<Scene>,
}

impl Camera {
    fn new(spec: &str) -> Result<Self> {
        let spec = Spec::parse(spec)?;
        let scene = spec.scene.as_deref().map_or(Ok(Scene::Chart), Scene::load)?;
        Ok(Self { spec, scene: Arc::new(scene) })
    }

    /// Powers the camera up for a USB/IP client. A chip that is not on USB comes behind an adapter.
    fn offer(&self) -> Result<Plugged> {
        self.plug_in().map(Plugged::camera)
    }

    /// Powers the camera up, with the registers of its state file if it has one.
    fn plug_in(&self) -> Result<Port> {
        let spec = &self.spec;
        let scene = || Arc::clone(&self.scene);
        let bus = || SensorBus::new(Sensor::new(spec.sensor, scene(), spec.seed), spec.faults.bus, spec.seed);
        let device: Box<dyn Device> = match spec.chip {
            Chip::Ov511(variant) => Box::new(Ov511::new(variant, bus(), spec.button, spec.seed)),
            Chip::W99681cf => Box::new(W99681cf::new(spec.id, bus(), spec.seed)),
            Chip::Saa8116 => {
                let ccd = Ccd::new(scene(), !spec.faults.bus.no_sensor, spec.seed);
                Box::new(Saa8116::new(spec.id, ccd, spec.button, spec.seed))
            }
        };
        let port = Port::new(device, spec.faults.wire, spec.seed);
        match &spec.state {
            Some(path) => port.with_state(StateFile::new(path, spec.chip.name(), spec.sensor_name())),
            None => Ok(port),
        }
    }
}
