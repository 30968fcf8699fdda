//! Simulated cameras: bridge chips, their sensors, and what those look at.
//!
//! A model sits below the link: it sees control transfers or bus cycles, and answers with bytes. It reads no
//! profile and shares no table with the decoders, so that a mistake in one shows against the other.

mod bare_bus;
mod chips;
mod choices;
mod coded;
mod eeprom;
mod faults;
mod injected;
mod lens;
mod lines;
mod mipi;
mod optics;
mod ov511;
mod ov519;
mod ov534;
mod random;
mod saa8116;
mod scene;
mod sensor;
mod spca554a;
mod spec;
mod state;
mod tiny_usb;
mod usb;
mod usbip;
mod uvc;
mod w9966cf;
mod w99681cf;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use crate::error::Status;
use crate::link::parport::ParportLink;
use crate::link::{Identity, Journal, Link, LinkKind, LinkSettings};
use bare_bus::BareBus;
use chips::Chip;
use mipi::MipiBoard;
use ov511::{Ov511, Variant};
use ov519::Ov519;
use ov534::Ov534;
use saa8116::{Ccd, Saa8116};
use scene::Scene;
use sensor::{I2cBusModel, Sensor};
use spca554a::{HostInterface, Spca554aBoard};
use spec::SimSpec;
use tiny_usb::TinyUsb;
use usb::{HubPort, Plugged, UsbModel, VirtualLink};
use uvc::UvcCamera;
use w9966cf::{Cable, Peripheral, VirtualPort, W9966cf};
use w99681cf::W99681cf;

pub use choices::{Parts, continuations};
#[cfg(fuzzing)]
pub use usbip::answer_offline;
pub use usbip::{BUS_ID, Server};

/// The virtual time for which a simulated link waits for video, before it reports that there was none.
const VIDEO_WAIT: Duration = Duration::from_millis(100);

/// Opens the camera that `spec` describes, such as `ov511plus,sensor=ov6620`, in virtual time. Its operator, if
/// it has one, goes into the journal.
pub fn open_with_journal(spec: &str, settings: LinkSettings, journal: &mut Journal) -> Result<Box<dyn Link>> {
    let name = format!("sim:{spec}");
    let identity = |link| Identity { name: name.clone(), link, simulated: true, ..Identity::default() };
    let camera = SimCamera::new(spec)?;
    if let Scene::Prompted(operator) = &*camera.scene {
        journal.operator = Some(Arc::new(operator.clone()));
    }
    let link: Box<dyn Link> = match camera.power_up()? {
        Model::Usb(port) => Box::new(VirtualLink::new(name, *port)),
        Model::Parport(peripheral) => {
            let port = VirtualPort::new(*peripheral, camera.spec.seed);
            Box::new(ParportLink::open(port, identity(LinkKind::Parport), settings.parport)?)
        }
        Model::Wired(board) => spca554a::open(name, *board, settings)?,
        Model::BareBus(bus) => Box::new(bus.named(name)),
        Model::Mipi(board) => Box::new(board.named(name)),
    };
    Ok(camera.spec.faults.injected.around(link, camera.spec.seed))
}

#[cfg(any(test, fuzzing))]
pub fn open(spec: &str, settings: LinkSettings) -> Result<Box<dyn Link>> {
    open_with_journal(spec, settings, &mut Journal::default())
}

/// The files that a camera reads for `spec`: its scene, its state and its descriptors.
pub fn input_files(spec: &str) -> Result<Vec<PathBuf>> {
    let SimSpec { scene, state, uvc, .. } = SimSpec::parse(spec)?;
    Ok(scene.filter(|name| Scene::is_file(name)).into_iter().chain(state).chain(uvc.descriptors).collect())
}

/// A model that is powered up, by the kind of link that reaches it.
enum Model {
    Usb(Box<HubPort>),
    Parport(Box<Peripheral>),
    /// On I2C, SPI or a serial line.
    Wired(Box<Spca554aBoard>),
    BareBus(Box<BareBus>),
    Mipi(Box<MipiBoard>),
}

/// A camera that is not plugged in yet.
struct SimCamera {
    spec: SimSpec,
    scene: Arc<Scene>,
}

impl SimCamera {
    fn new(spec: &str) -> Result<Self> {
        let spec = SimSpec::parse(spec)?;
        let scene = spec.scene.as_deref().map_or(Ok(Scene::Chart), |name| Scene::named(name, spec.seed))?;
        Ok(Self { spec, scene: Arc::new(scene) })
    }

    /// Powers the camera up for a USB/IP client. A chip that is not on USB comes behind an adapter.
    fn offer(&self) -> Result<Plugged> {
        Ok(match self.power_up()? {
            Model::Usb(port) => Plugged::Camera(port),
            Model::Parport(peripheral) => Plugged::adapter(Cable::new(*peripheral)),
            Model::Wired(board) => spca554a::offer(*board),
            Model::BareBus(_) if self.spec.host != bare_bus::HostSide::default() => {
                return Err(Status::Usage
                    .error("simulator options `adapter` and `driver` do not apply to `sim serve i2c-bus`"));
            }
            Model::BareBus(bus) => Plugged::adapter(TinyUsb::new(bus)),
            Model::Mipi(_) => {
                return Err(
                    Status::Usage.error("`sim serve` cannot offer mipi: no USB adapter carries a video node")
                );
            }
        })
    }

    /// Builds the model. Its registers come from the state file, if the spec names one.
    fn power_up(&self) -> Result<Model> {
        let spec = &self.spec;
        let scene = || Arc::clone(&self.scene);
        let bus = || I2cBusModel::new(Sensor::new(spec, scene()), spec.faults.bus, spec);
        match spec.chip {
            Chip::Ov511Plus => self.on_usb(Ov511::new(Variant::Plus, spec, bus())),
            Chip::Ov511 => self.on_usb(Ov511::new(Variant::Plain, spec, bus())),
            Chip::W99681cf => self.on_usb(W99681cf::new(spec, bus())),
            Chip::Saa8116 => self.on_usb(Saa8116::new(spec, Ccd::new(spec, scene()))),
            Chip::Ov534 => self.on_usb(Ov534::new(spec, scene())),
            Chip::Ov519 => self.on_usb(Ov519::new(spec, scene())),
            Chip::Uvc => self.on_usb(UvcCamera::new(spec, scene())?),
            Chip::W9966cf => {
                Ok(Model::Parport(Box::new(Peripheral::new(spec, W9966cf::new(spec, scene()))?)))
            }
            Chip::Spca554a if spec.board.wiring == HostInterface::Usb => {
                self.on_usb(spca554a::Spca554aUsb::new(spca554a::Spca554a::new(spec, bus())))
            }
            Chip::Spca554a => Ok(Model::Wired(Box::new(Spca554aBoard::new(spec, bus())?))),
            Chip::I2cBus => Ok(Model::BareBus(Box::new(BareBus::new(spec)))),
            Chip::Mipi => Ok(Model::Mipi(Box::new(MipiBoard::new(spec, scene())?))),
        }
    }

    fn on_usb(&self, device: impl UsbModel + 'static) -> Result<Model> {
        Ok(Model::Usb(Box::new(HubPort::new(&self.spec, Box::new(device))?)))
    }
}
