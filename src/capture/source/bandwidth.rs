//! The search for an isochronous packet size that the host has the bandwidth for.

use std::time::Duration;

use anyhow::{Error, Result};

use crate::camera::Camera;
use crate::capture::{CapturePlan, Mode};
use crate::error::Advise;
use crate::link::LinkFault;

/// Linux's driver gives the host this long before it asks for less bandwidth.
const BEFORE_STEPPING_DOWN: Duration = Duration::from_millis(20);
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

/// A source that can try one mode after another.
pub trait BandwidthSearch {
    type Candidate: Clone;

    /// The candidate as a mode with its packet size, or `None` if it is of no use. Starts nothing.
    fn prepare(&mut self, camera: &mut Camera, candidate: Self::Candidate) -> Result<Option<Mode>>;

    /// Tries once to start video in the mode that was last prepared. The host may refuse the bandwidth.
    fn start_mode(&mut self, camera: &mut Camera, plan: &CapturePlan, mode: &Mode) -> Result<()>;

    /// Whether this failure to start means only that the next candidate must be tried.
    fn is_unfit(&self, candidate: &Self::Candidate, error: &Error) -> bool;

    fn stop_mode(&mut self, camera: &mut Camera, plan: &CapturePlan) -> Result<()>;
}

/// Starts the first of `candidates` for which the host has the bandwidth. One without a packet size needs none.
pub fn start_what_fits<S: BandwidthSearch>(
    source: &mut S,
    camera: &mut Camera,
    plan: &CapturePlan,
    candidates: Vec<S::Candidate>,
) -> Result<Mode> {
    // The first size that the host refused, with its error.
    let mut first_refusal: Option<(usize, Error)> = None;
    let mut smallest_refused = usize::MAX;
    for candidate in candidates {
        let Some(mut mode) = source.prepare(camera, candidate.clone())? else { continue };
        let Some(size) = mode.packet_size else {
            return source.start_mode(camera, plan, &mode).map(|()| mode);
        };
        if size >= smallest_refused {
            continue;
        }
        if let Some(limit) = plan.wait_for_bandwidth {
            return retry_for_bandwidth(source, camera, plan, &mode, limit).map(|()| mode);
        }
        match source.start_mode(camera, plan, &mode) {
            Ok(()) => {
                if let Some((wanted, _)) = first_refusal {
                    let name =
                        mode.name(None, None).map(|name| format!(" in mode {name}")).unwrap_or_default();
                    log::warn!(
                        "the host refused packets of {wanted} bytes; using {size}{name}, which may cost frames or detail"
                    );
                    mode.refused_packet_size = Some(wanted);
                }
                return Ok(mode);
            }
            Err(error) if LinkFault::of(&error) == Some(LinkFault::NoBandwidth) => {
                smallest_refused = size;
                first_refusal.get_or_insert((size, error));
                source.stop_mode(camera, plan)?;
                camera.bus.link.sleep(BEFORE_STEPPING_DOWN);
            }
            Err(error) if source.is_unfit(&candidate, &error) => source.stop_mode(camera, plan)?,
            Err(error) => return Err(error),
        }
    }
    let (wanted, error) = first_refusal.unwrap_or((smallest_refused, LinkFault::NoBandwidth.into()));
    let smaller = if smallest_refused < wanted {
        format!(", or of any size down to {smallest_refused}")
    } else {
        String::new()
    };
    Err(error.context(format!("cannot start video with packets of {wanted} bytes{smaller}")))
        .hint("stop the other cameras and audio devices on this bus, plug this camera into another, or ask for a smaller size or a lower rate")
}

/// Keeps trying one mode, since another program's camera may soon be done with the bus.
fn retry_for_bandwidth(
    source: &mut impl BandwidthSearch,
    camera: &mut Camera,
    plan: &CapturePlan,
    mode: &Mode,
    limit: Duration,
) -> Result<()> {
    let began = camera.bus.link.now();
    loop {
        let error = match source.start_mode(camera, plan, mode) {
            Err(error) if LinkFault::of(&error) == Some(LinkFault::NoBandwidth) => error,
            other => return other,
        };
        if camera.bus.link.now() - began >= limit || camera.is_interrupted() {
            let size = mode.packet_size.unwrap_or_default();
            return Err(
                error.context(format!("the bus had no room for packets of {size} bytes within {limit:?}"))
            )
            .hint("the camera is not at fault: stop the other cameras and audio devices on its bus");
        }
        source.stop_mode(camera, plan)?;
        camera.bus.link.sleep(RETRY_INTERVAL);
    }
}
