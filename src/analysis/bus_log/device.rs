//! What each device in a bus log is taken for: by the user's options, by its identity, or by its messages.

use std::cell::OnceCell;
use std::fmt::{self, Display};
use std::hash::Hasher;
use std::sync::Arc;

use anyhow::Result;
use indexmap::IndexMap;

use super::lengths::MessageLengths;
use super::survey::DeviceTraffic;
use crate::analysis::recorded_reads::Identification;
use crate::bus::RegisterWidths;
use crate::camera::{I2cTarget, sensor_named_by_driver};
use crate::error::{Advise, Status};
use crate::link::LinkKind;
use crate::link::v4l2::VideoNode;
use crate::notation::Name;
use crate::profile::{BARE_BUS, Board, BusAddress, Hook, Library, Profile, Side, unless_broken};
use crate::trace::UsbAddress;

/// What the user said about a log's devices, and the profiles to try on them.
pub struct BusOptions {
    pub(super) target: I2cTarget,
    pub(super) sensor: Option<Arc<Profile>>,
    pub(super) bridge: Arc<Profile>,
    /// The log is a trace of a V4L2 device, and `bridge` has its driver's controls.
    pub(super) is_behind_a_driver: bool,
    /// The sensor that this driver names, at its address.
    drivers_sensor: Option<Arc<Profile>>,
    library: Library,
    /// Loaded when a device's reads call for them.
    known_sensors: OnceCell<Vec<Arc<Profile>>>,
}

impl BusOptions {
    /// `bridge` counts only if it is a bare bus.
    pub fn new(
        library: &Library,
        bridge: Option<Arc<Profile>>,
        sensor: Option<Arc<Profile>>,
        target: I2cTarget,
    ) -> Result<Self> {
        // A profile that is only tried on a log does not belong in the command's trace.
        let mut library = library.clone();
        library.inputs = library.inputs.fork();
        let bridge = match bridge.filter(|bridge| bridge.is_a_bare_bus()) {
            Some(bridge) => bridge,
            None => library.load(BARE_BUS, Side::Bridge)?,
        };
        let (is_behind_a_driver, drivers_sensor, known_sensors) = Default::default();
        Ok(Self { target, sensor, bridge, is_behind_a_driver, drivers_sensor, library, known_sensors })
    }

    /// For a trace of this V4L2 node.
    pub fn behind_driver(mut self, node: &VideoNode) -> Result<Self> {
        if !self.bridge.links.has(LinkKind::V4l2) {
            self.bridge = self.library.load(LinkKind::V4l2.name(), Side::Bridge)?;
        }
        self.bridge = self.bridge.with_driver_controls(&node.controls).status(Status::File)?;
        self.is_behind_a_driver = true;
        if let Some(bound) = &node.sensor {
            let address = BusAddress(bound.address);
            let moved = |sensor: Arc<Profile>| {
                if sensor.bus_address() == Some(address) { sensor } else { sensor.moved_to(address).into() }
            };
            let named = sensor_named_by_driver(&bound.name, &self.bridge, &self.library);
            self.drivers_sensor = named.transpose().and_then(unless_broken).map(moved);
            self.sensor =
                self.sensor.map(|sensor| if sensor.eeprom().is_some() { sensor } else { moved(sensor) });
        }
        Ok(self)
    }

    /// The address that `--address` or `--sensor` points at.
    pub fn chosen_address(&self) -> Option<BusAddress> {
        self.target.address.or_else(|| self.sensor.as_ref()?.bus_address())
    }

    pub fn board_of(&self, device: Option<&BusDevice>) -> Board {
        Board { bridge: self.bridge.clone(), sensor: device.and_then(|device| device.sensor.clone()) }
    }

    /// The sensors that any bridge looks for, and the user's own. The others are only there to be extended.
    fn known_sensors(&self) -> &[Arc<Profile>] {
        self.known_sensors.get_or_init(|| {
            let (library, bridges) = (&self.library, self.library.bridges_or(None));
            let files: Vec<_> = library.named_files().map(|path| path.display().to_string()).collect();
            let own = files.iter().filter_map(|path| library.load(path, Side::Sensor).ok());
            let listed = std::iter::once(&self.bridge).chain(bridges.all());
            let listed = listed.flat_map(|bridge| library.sensors_of(bridge)).filter_map(unless_broken);
            let mut by_name = IndexMap::new();
            for sensor in listed.chain(own).filter(|sensor| sensor.hook(Hook::Identify).is_some()) {
                by_name.entry(sensor.name.clone()).or_insert(sensor);
            }
            by_name.into_values().collect()
        })
    }

    /// The sensor that the user's options put at this address.
    fn sensor_at(&self, address: BusAddress) -> Option<Arc<Profile>> {
        let sensor = self.sensor.as_ref().filter(|_| self.chosen_address() == Some(address))?;
        Some(if sensor.bus_address() == Some(address) {
            sensor.clone()
        } else {
            sensor.moved_to(address).into()
        })
    }

    /// The sensor whose identity the device's reads show.
    fn identify(&self, address: BusAddress, traffic: &DeviceTraffic) -> Option<Arc<Profile>> {
        if traffic.sample.is_empty() {
            return None;
        }
        let is_shown = |sensor: &&Arc<Profile>| {
            sensor.bus_address() == Some(address)
                && !traffic.lengths.contradict(widths_of(sensor).0)
                && traffic.sample.identify(sensor, &self.bridge) == Identification::Shown
        };
        self.drivers_sensor.iter().chain(self.known_sensors()).find(is_shown).cloned()
    }
}

/// Why a device is read as it is.
#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Evidence {
    Options,
    Identity,
    Driver,
    Lengths,
}

/// One address on one adapter.
#[derive(Clone)]
pub struct BusDevice {
    pub adapter: UsbAddress,
    pub address: BusAddress,
    pub sensor: Option<Arc<Profile>>,
    /// Its registers go by their names. Only one device on an adapter can be `sensor`; the others go by address.
    pub is_the_sensor: bool,
    pub index_bytes: Option<usize>,
    pub value_bytes: Option<usize>,
    pub evidence: Evidence,
    pub has_answered: bool,
    pub unanswered: u64,
    pub(super) failed_writes: u64,
    pub(super) digest_of_writes: u64,
    /// The multiplexer on several of whose channels this address was written.
    pub(super) switched_by: Option<BusAddress>,
    pub(super) lengths: MessageLengths,
    pub(super) in_span: MessageLengths,
}

impl BusDevice {
    pub(super) fn new(address: BusAddress, traffic: DeviceTraffic, options: &BusOptions) -> Self {
        let (target, lengths) = (options.target, &traffic.lengths);
        let named = options.sensor_at(address);
        let stated = target.byte_widths();
        let (sensor, stated, evidence) = if stated.is_some() && target.address == Some(address) {
            if let Some(named) = named {
                log::warn!("--index-bits and --value-bits take the place of the profile {}", named.name);
            }
            (None, stated, Evidence::Options)
        } else if let Some(named) = named {
            if traffic.sample.identify(&named, &options.bridge) == Identification::RuledOut {
                log::warn!("the identity that the log shows at {address} is not that of {}", named.name);
            }
            (Some(named), None, Evidence::Options)
        } else if let Some(identified) = options.identify(address, &traffic) {
            (Some(identified), None, Evidence::Identity)
        } else if let Some(bound) =
            options.drivers_sensor.as_ref().filter(|sensor| sensor.bus_address() == Some(address))
        {
            (Some(bound.clone()), None, Evidence::Driver)
        } else {
            // Without --address, the widths are not meant for a device that shows others.
            let stated = stated.filter(|&(index, _)| target.address.is_none() && !lengths.contradict(index));
            (None, stated, if stated.is_some() { Evidence::Options } else { Evidence::Lengths })
        };
        let (index_bytes, value_bytes) = match sensor.as_deref().map(widths_of).or(stated) {
            Some((index_bytes, value_bytes)) => (Some(index_bytes), Some(value_bytes)),
            None => {
                (lengths.index_bytes(), lengths.index_bytes().and_then(|index| lengths.value_bytes(index)))
            }
        };
        Self {
            adapter: traffic.adapter,
            address,
            sensor,
            is_the_sensor: false,
            index_bytes,
            value_bytes,
            evidence,
            has_answered: traffic.has_answered,
            unanswered: traffic.unanswered,
            failed_writes: traffic.failed_writes,
            digest_of_writes: traffic.written.finish(),
            switched_by: traffic.switched_by,
            lengths: traffic.lengths,
            in_span: traffic.in_span,
        }
    }

    pub fn widths(&self) -> Option<RegisterWidths> {
        self.index_bytes.zip(self.value_bytes)
    }

    /// How many reads and how many writes the register log has.
    pub fn accesses(&self) -> [u64; 2] {
        self.in_span.accesses(self.index_bytes, self.widths())
    }

    /// A write that the stated widths take for an index alone still counts, if the messages show that it is none.
    pub fn is_written(&self) -> bool {
        let shown = self.lengths.index_bytes().or(self.index_bytes);
        self.accesses()[1] > 0 || self.in_span.accesses(shown, None)[1] > 0
    }

    /// Says so if its messages do not fit the index that the user's options give it.
    pub(super) fn contradiction(&self) -> Option<String> {
        let (taken, shown) = (self.index_bytes? * 8, self.lengths.index_bytes()? * 8);
        (taken != shown).then(|| {
            format!("the messages to {} show an index of {shown} bits, and not of {taken}", self.address)
        })
    }

    /// What it is taken for, in a few words.
    pub fn description(&self) -> String {
        match (&self.sensor, self.index_bytes, self.value_bytes) {
            (Some(sensor), ..) => sensor.name.clone(),
            (_, Some(index), Some(value)) => format!("{}-bit index, {}-bit values", index * 8, value * 8),
            (_, Some(index), None) => format!("{}-bit index, values of unknown width", index * 8),
            _ => "unknown widths".into(),
        }
    }
}

impl Display for BusDevice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} ({})", self.address, self.description())
    }
}

pub(super) fn widths_of(sensor: &Profile) -> RegisterWidths {
    let space = sensor.spaces.get(&Name::from(Side::Sensor.name()));
    let widths = space.and_then(|space| Some((space.via.i2c?.index_bits, space.cell_bits())));
    widths.map_or((1, 1), |(index_bits, value_bits)| (index_bits as usize / 8, value_bits as usize / 8))
}
