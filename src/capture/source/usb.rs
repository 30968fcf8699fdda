//! The isochronous endpoint that carries video, and the search for a packet size that the host accepts.

use std::time::Duration;

use anyhow::{Error, Result};

use crate::camera::Camera;
use crate::capture::modes::Mode;
use crate::capture::setup::CapturePlan;
use crate::error::{Advise, Status};
use crate::link::{AltSetting, Descriptors, LinkFault};

/// Linux's driver gives the host this long before it asks for less bandwidth.
const BEFORE_STEPPING_DOWN: Duration = Duration::from_millis(20);
const BETWEEN_TRIES: Duration = Duration::from_secs(1);

/// The interface and endpoint that carry video.
pub struct VideoEndpoint {
    pub interface: u8,
    pub endpoint: u8,
    /// From the largest packet size down.
    pub settings: Vec<AltSetting>,
}

impl Camera {
    /// `None` if frames come through a port, or in a dry run without a camera.
    pub fn pipe(&self) -> Result<Option<VideoEndpoint>> {
        let bridge = &self.board().bridge;
        let video = bridge.video().hint("`probe`, `dump-regs`, `poke` and `sccb` work without it")?;
        let Some(endpoint) = video.iso().map(|iso| iso.endpoint) else { return Ok(None) };
        if self.bus.is_dry_run() && self.identity().descriptors.is_empty() {
            return Ok(None);
        }
        let interface = bridge.links.usb.as_ref().map_or(0, |usb| usb.interface);
        let mut settings = Descriptors(&self.identity().descriptors).settings(interface, endpoint);
        settings.sort_by_key(|setting| std::cmp::Reverse(setting.packet_size));
        if settings.first().is_none_or(|largest| largest.packet_size == 0) {
            let missing =
                format!("{} has no endpoint {endpoint:#04X} on interface {interface}", self.identity().name);
            return Err(Status::Device.error(missing).hint("check that the profile (-p) is this chip's"));
        }
        Ok(Some(VideoEndpoint { interface, endpoint, settings }))
    }

    /// Another program's camera may soon be done with the bus.
    fn retry_for_bandwidth(
        &mut self,
        plan: &CapturePlan,
        pipe: &VideoEndpoint,
        mode: &Mode,
        setting: AltSetting,
        patience: Duration,
    ) -> Result<()> {
        let began = self.bus.link.now();
        loop {
            match self.start(plan, mode, Some((pipe, setting))) {
                Err(error) if LinkFault::of(&error) == Some(LinkFault::NoBandwidth) => {
                    if self.bus.link.now() - began >= patience || self.is_interrupted() {
                        return Err(error.context(format!("the bus had no room for packets of {} bytes within {patience:?}", setting.packet_size)))
                            .hint("this is no fault of the camera: stop the other cameras and audio devices on its bus");
                    }
                }
                other => return other,
            }
            self.stop(plan, Some(pipe))?;
            self.bus.link.sleep(BETWEEN_TRIES);
        }
    }

    /// Starts the first of `candidates` for which the host has the bandwidth.
    pub fn start_within_bandwidth(
        &mut self,
        plan: &CapturePlan,
        pipe: &VideoEndpoint,
        candidates: Vec<Mode>,
    ) -> Result<Mode> {
        let mut refused: Option<(usize, Error)> = None;
        let mut ceiling = usize::MAX;
        for mut mode in candidates {
            let Some(setting) =
                pipe.settings.iter().find(|setting| Some(setting.packet_size) == mode.packet_size)
            else {
                continue;
            };
            if setting.packet_size >= ceiling {
                continue;
            }
            if let Some(patience) = plan.wait_for_bandwidth {
                return self.retry_for_bandwidth(plan, pipe, &mode, *setting, patience).map(|()| mode);
            }
            match (self.start(plan, &mode, Some((pipe, *setting))), &refused) {
                (Ok(()), None) => return Ok(mode),
                (Ok(()), Some((wanted, _))) => {
                    log::warn!(
                        "the host refused packets of {wanted} bytes; using {}{}, which may cost frames or detail",
                        setting.packet_size,
                        mode.name(None, None).map(|name| format!(" in mode {name}")).unwrap_or_default()
                    );
                    mode.refused_packet_size = Some(*wanted);
                    return Ok(mode);
                }
                (Err(error), _) if LinkFault::of(&error) == Some(LinkFault::NoBandwidth) => {
                    ceiling = setting.packet_size;
                    refused.get_or_insert((ceiling, error));
                    self.stop(plan, Some(pipe))?;
                    self.bus.link.sleep(BEFORE_STEPPING_DOWN);
                }
                (Err(error), _) => return Err(error),
            }
        }
        let (wanted, first_error) = refused.unwrap_or((ceiling, LinkFault::NoBandwidth.into()));
        let smaller =
            if ceiling < wanted { format!(", or of any size down to {ceiling}") } else { String::new() };
        Err(first_error.context(format!("cannot start video with packets of {wanted} bytes{smaller}")))
            .hint("stop the other cameras and audio devices on this bus, plug this camera into another, or ask for a lesser mode")
    }
}
