//! A sensor that belongs to a V4L2 driver. The driver names it, and starts the stream that powers it.

use std::sync::Arc;

use anyhow::{Error, Result};

use super::{Camera, SensorChoice, StreamOwner};
use crate::error::{Advise, Status};
use crate::link::LinkFault;
use crate::link::v4l2::VideoNode;
use crate::notation::Name;
use crate::profile::{BusAddress, Library, Profile, Side};

/// The fewest V4L2 buffers to ask for. Some drivers start only once three are queued.
pub const MIN_BUFFERS: u32 = 4;

/// The profile for the sensor that a driver calls `name`.
pub fn sensor_named_by_driver(
    name: &str,
    bridge: &Profile,
    library: &Library,
) -> Result<Option<Arc<Profile>>> {
    let driver = bridge.video.as_ref().and_then(|video| video.driver());
    let profile_for = |word: &str| {
        let alias = driver.and_then(|driver| driver.sensor_aliases.get(&Name::from(word)));
        let names = std::iter::once(word.to_lowercase()).chain(alias.map(ToString::to_string));
        names.into_iter().find(|name| library.is_safe_to_load(name) && library.has(name))
    };
    // A variant adds words to the chip's name, as in imx708_wide_noir.
    let words = name.split(|c: char| !c.is_ascii_alphanumeric());
    std::iter::once(name)
        .chain(words)
        .find_map(profile_for)
        .map(|name| library.load(&name, Side::Sensor))
        .transpose()
}

impl Camera {
    /// `None` unless a V4L2 driver delivers the video.
    pub fn video_node(&self) -> Option<Arc<VideoNode>> {
        self.identity().video_node.clone()
    }

    /// Starts the driver's stream in the node's present format. A refusal names its cause.
    pub fn start_stream(&mut self, buffers: u32, owner: StreamOwner) -> Result<()> {
        if let Err(error) = self.bus.link.v4l2()?.start_stream(buffers) {
            let error = self.pipeline_obstacle(&error).unwrap_or(error);
            return Err(self.explain_driver(error, "start the stream"));
        }
        self.note_stream(owner);
        Ok(())
    }

    /// Adds what was being done, and a hint that suits the driver's answer.
    pub fn explain_driver(&self, error: Error, action: &str) -> Error {
        let error = error.context(format!("cannot {action} on {}", self.identity().name));
        match LinkFault::of(&error) {
            Some(LinkFault::Busy) => error
                .status(Status::NoDevice)
                .hint("another program is using the node; `fuser -v /dev/video*` names it"),
            Some(LinkFault::NoBandwidth) => {
                error.hint("stop the other cameras and audio devices on this bus, or ask for a smaller size or a lower frame rate")
            }
            Some(LinkFault::Unplugged) => error.hint("check the cable and the power, and see `dmesg`"),
            _ => error.status(Status::Device).hint("`dmesg` may have the driver's reason"),
        }
    }

    /// A better error for a refused start, if the pipeline explains it. Some drivers say only that it is invalid.
    fn pipeline_obstacle(&mut self, refusal: &Error) -> Option<Error> {
        use LinkFault::{BrokenPipeline, Invalid, MissingLink};
        LinkFault::of(refusal).filter(|fault| [BrokenPipeline, MissingLink, Invalid].contains(fault))?;
        let port = self.bus.link.v4l2().ok()?;
        let obstacle = port.pipeline().ok()??.obstacle(&port.format().ok()?)?;
        Some(Error::msg(obstacle.evidence.clone()).hint(obstacle.hint()).context(obstacle.fault))
    }

    /// The address of the sensor that the driver names.
    pub(super) fn bound_address(&self) -> Option<BusAddress> {
        Some(BusAddress(self.identity().video_node.as_ref()?.sensor.as_ref()?.address))
    }

    /// The profile for the sensor that the driver names, at the driver's address. Sends nothing.
    pub(super) fn drivers_sensor(&self) -> Result<Option<Arc<Profile>>> {
        let Some(bound) = self.identity().video_node.as_ref().and_then(|node| node.sensor.as_ref()) else {
            return Ok(None);
        };
        let sensor = sensor_named_by_driver(&bound.name, &self.board().bridge, &self.library)?;
        Ok(sensor.map(|sensor| self.at_bound_address(sensor)))
    }

    /// The driver's name for its sensor, if that leads to another profile than `sensor`.
    pub(super) fn other_name_by_driver(&self, sensor: &Profile) -> Option<String> {
        let is_another = self.drivers_sensor().ok()??.name != sensor.name;
        let bound = self.identity().video_node.as_ref()?.sensor.as_ref()?;
        is_another.then(|| bound.name.clone())
    }

    /// A board may strap its sensor to another address than the profile's. The driver knows which.
    pub(super) fn at_bound_address(&self, sensor: Arc<Profile>) -> Arc<Profile> {
        match self.bound_address() {
            Some(address)
                if !sensor.is_at_a_given_address
                    && sensor.eeprom().is_none()
                    && sensor.bus_address() != Some(address) =>
            {
                sensor.moved_to(address).into()
            }
            _ => sensor,
        }
    }

    /// Why no sensor's profile is in use on this node.
    pub(super) fn no_sensor_behind(&self, node: &VideoNode) -> Error {
        match (&node.sensor, &node.i2c, &self.choice) {
            (_, None, SensorChoice::Detect) => self.no_adapter(),
            (Some(bound), ..) => Status::Usage
                .error(format!("no profile describes the driver's sensor, {}", bound.name))
                .hint(format!(
                    "name a similar sensor with --sensor, or give its address and register widths, as in --address {} --index-bits 16",
                    BusAddress(bound.address)
                )),
            (None, ..) => Status::Usage
                .error("the driver names no sensor, and no device on the adapter is written to on a guess")
                .hint("name it with --sensor NAME or --address; `bridgecam sccb scan` lists the likely ones"),
        }
    }

    pub(super) fn no_adapter(&self) -> Error {
        Status::Device
            .error(format!(
                "no I2C adapter is known for {}, so no sensor's registers can be reached",
                self.identity().name
            ))
            .hint(
                "name the adapter and the sensor, as in -d v4l2:/dev/video0,i2c=/dev/i2c-10 --sensor imx219",
            )
    }
}
