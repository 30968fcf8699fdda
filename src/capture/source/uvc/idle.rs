//! Runs a UVC camera's stream only so that its sensor has power. No packet is asked for.

use anyhow::Result;

use super::{UvcDevice, claim_all, probe, release_all};
use crate::camera::{Camera, IdleStream};
use crate::capture::CapturePlan;
use crate::capture::modes::uvc::UvcMode;

/// The `IdleStream` of a UVC camera on a USB link. As a video node does, it keeps the mode that the camera is in.
pub struct UvcIdleStream;

impl IdleStream for UvcIdleStream {
    fn start(&self, camera: &mut Camera) -> Result<()> {
        let device = UvcDevice::of(camera.identity())?;
        let usual = device.choose(camera, &CapturePlan::default())?.1;
        let function = device.function_of(usual.interface);
        // This fails while a kernel driver is bound, so the claim below never detaches a driver.
        let mode = probe::present_mode(&mut *camera.bus.link, usual, function.version)?.unwrap_or(usual);
        if !camera.is_claimed {
            claim_all(camera, &device.interfaces_of(function))?;
        }
        let started = start(camera, &device, mode);
        if started.is_err() {
            _ = self.stop(camera);
        }
        started
    }

    fn stop(&self, camera: &mut Camera) -> Result<()> {
        let device = UvcDevice::of(camera.identity())?;
        let interface = device.choose(camera, &CapturePlan::default())?.1.interface;
        let stopped = device
            .endpoint(interface)
            .and_then(|endpoint| endpoint.stop(camera.bus.link.usb()?, interface.number));
        if camera.is_claimed {
            return stopped;
        }
        stopped.and(release_all(camera, &device.interfaces_of(device.function_of(interface)), true))
    }
}

fn start(camera: &mut Camera, device: &UvcDevice, mode: UvcMode) -> Result<()> {
    let (link, interface) = (&mut *camera.bus.link, mode.interface);
    let endpoint = device.endpoint(interface)?;
    link.usb()?.select_setting(interface.number, 0)?;
    let agreement = probe::negotiate(link, mode, device.function_of(interface).version, false)?;
    agreement.commit(link)?;
    match endpoint.setting_for(agreement.block.payload_size()).number {
        0 => Ok(()),
        setting => link.usb()?.select_setting(interface.number, setting),
    }
}
