//! Simulated cameras: bridge chips, their sensors, and what those look at.
//!
//! A model sits below the link: it sees control transfers or bus cycles, and answers with bytes. It reads no
//! profile and shares no table with the decoders, so that a mistake in one shows against the other.

mod chips;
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
mod w9966cf;
mod w99681cf;

use std::sync::Arc;

use anyhow::Result;

use crate::link::parport::ParportLink;
use crate::link::{Identity, Link, LinkKind, Settings};
use chips::Chip;
use ov511::{Ov511, Variant};
use saa8116::{Ccd, Saa8116};
use scene::Scene;
use sensor::{Sensor, SensorBus};
use spec::Spec;
use state::StateFile;
use usb::{Device, Plugged, Port, VirtualLink};
use w9966cf::{Cable, Peripheral, VirtualPort, W9966cf};
use w99681cf::W99681cf;

pub use usbip::{BUS_ID, Server};

/// Opens the camera that `spec` describes, such as `ov511plus,sensor=ov6620`, in virtual time.
pub fn open(spec: &str, settings: Settings) -> Result<Box<dyn Link>> {
    if spec.split(',').next() == Some(i2c::NAME) {
        return Ok(Box::new(i2c::BareBus::new(spec)?));
    }
    let (camera, name) = (Camera::new(spec)?, format!("sim:{spec}"));
    let identity = |link| Identity { name: name.clone(), link, simulated: true, ..Identity::default() };
    Ok(match camera.power_up()? {
        Model::Usb(port) => Box::new(VirtualLink::new(name, *port)),
        Model::Parport(peripheral) => {
            let port = VirtualPort::new(*peripheral, camera.spec.seed);
            Box::new(ParportLink::open(port, identity(LinkKind::Parport), settings.parport)?)
        }
    })
}

/// A camera with power, by the link that it waits on.
enum Model {
    Usb(Box<Port>),
    Parport(Box<Peripheral>),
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
        Ok(match self.power_up()? {
            Model::Usb(port) => Plugged::Camera(port),
            Model::Parport(peripheral) => Plugged::adapter(Cable::new(*peripheral)),
        })
    }

    /// With the registers of its state file, if it has one.
    fn power_up(&self) -> Result<Model> {
        let spec @ &Spec { seed, faults, button, .. } = &self.spec;
        let scene = || Arc::clone(&self.scene);
        let bus = || SensorBus::new(Sensor::new(spec.sensor, scene(), seed), faults.bus, seed);
        match spec.chip {
            Chip::Ov511Plus => self.on_usb(Ov511::new(Variant::Plus, bus(), button, seed)),
            Chip::Ov511 => self.on_usb(Ov511::new(Variant::Plain, bus(), button, seed)),
            Chip::W99681cf => self.on_usb(W99681cf::new(spec.usb_id(), bus(), seed)),
            Chip::Saa8116 => {
                let ccd = Ccd::new(scene(), !faults.bus.no_sensor, seed);
                self.on_usb(Saa8116::new(spec.usb_id(), ccd, button, seed))
            }
            Chip::W9966cf => {
                let peripheral =
                    Peripheral::new(W9966cf::new(scene(), faults, seed), faults.port, self.state_file())?;
                Ok(Model::Parport(Box::new(peripheral)))
            }
        }
    }

    fn on_usb(&self, device: impl Device + 'static) -> Result<Model> {
        let mut port = Port::new(Box::new(device), self.spec.faults.wire, self.spec.seed);
        if let Some(state) = self.state_file() {
            port = port.with_state(state)?;
        }
        Ok(Model::Usb(Box::new(port)))
    }

    fn state_file(&self) -> Option<StateFile> {
        let spec = &self.spec;
        spec.state.as_ref().map(|path| StateFile::new(path, spec.chip.name(), spec.sensor_name()))
    }
}
