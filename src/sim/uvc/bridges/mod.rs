//! The bridge chips that `bridge=` can put behind the class. None was compared with a real camera.

mod leopard;
mod memory;
mod realtek;
mod sensor_bus;
mod sonix;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::bridge::{ExtensionControl, READABLE, UvcBridge, WRITABLE};
use super::plain::PlainBridge;
use crate::link::UsbId;
use crate::sim::scene::Scene;
use crate::sim::spec::SimSpec;
use leopard::Leopard;
use realtek::Realtek;
use sensor_bus::SENSORS;
use sonix::Sonix;

pub use sonix::{SONIX_CHIPS, SonixChip};

/// The models hold no firmware image.
const BLANK_FLASH: u8 = 0xFF;

/// A bridge that can be built, with what the camera then says of itself.
pub struct BridgeKind {
    pub name: &'static str,
    pub id: UsbId,
    pub product: &'static str,
    /// The first is the default. A bridge without any reaches no sensor.
    pub sensors: &'static [&'static str],
    pub build: fn(&SimSpec, Arc<Scene>) -> Box<dyn UvcBridge>,
}

/// The first is the default.
pub const BRIDGES: &[BridgeKind] = &[
    BridgeKind {
        name: "sonix",
        id: UsbId { vendor: 0x0C45, product: 0x6366 },
        product: "Simulated Sonix camera",
        sensors: SENSORS,
        build: |spec, scene| Box::new(Sonix::new(spec, scene)),
    },
    BridgeKind {
        name: "realtek",
        id: UsbId { vendor: 0x0BDA, product: 0x5767 },
        product: "Simulated Realtek camera",
        sensors: &[],
        build: |spec, _| Box::new(Realtek::new(spec)),
    },
    BridgeKind {
        name: "leopard-fx3",
        // Leopard's vendor id, with an invented product.
        id: UsbId { vendor: 0x2A0B, product: 0x00F0 },
        product: "Simulated Leopard camera",
        sensors: SENSORS,
        build: |spec, scene| Box::new(Leopard::new(spec, scene)),
    },
    BridgeKind {
        name: "none",
        // A test id of pid.codes.
        id: UsbId { vendor: 0x1209, product: 0x0002 },
        product: "Simulated UVC camera",
        sensors: &[],
        build: |_, _| Box::new(PlainBridge::default()),
    },
];

/// Controls that can be read and written, from their selectors and lengths.
fn read_write(controls: impl IntoIterator<Item = (u8, u16)>) -> Vec<ExtensionControl> {
    let control = |(selector, length)| ExtensionControl { selector, length, info: READABLE | WRITABLE };
    controls.into_iter().map(control).collect()
}

/// The bits in which each byte of the bridge's identity is wrong.
fn identity_xor(spec: &SimSpec) -> u8 {
    if spec.faults.unknown_bridge { 0x25 } else { 0 }
}
