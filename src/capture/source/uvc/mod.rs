//! Our own driver for the USB Video Class. It does what Linux's does, and every packet can be traced.

mod endpoint;
mod idle;
mod probe;
mod start;

use std::time::Duration;

use anyhow::{Context, Error, Result};

pub use endpoint::VideoEndpoint;
pub use idle::UvcIdleStream;
pub use probe::NegotiationFailure;

use super::bandwidth::{self, BandwidthSearch};
use super::packets::PacketStream;
use super::{FrameSource, SourceStatistics, stale_frames};
use crate::camera::{Camera, StreamOwner};
use crate::capture::modes::driver::{self, NodeMode};
use crate::capture::modes::uvc::{UvcCatalogue, UvcMode};
use crate::capture::{CapturePlan, FrameReader, ListedMode, Mode, user_writes};
use crate::error::{Advise, Status};
use crate::link::uvc::{self, Function, PROBE, ProbeBlock, Request, StreamingInterface};
use crate::link::{Descriptors, Identity, PlannedAccess};
use crate::profile::{Hook, Side};
use crate::registers::StartPart;
use crate::video::Frame;
use start::{Candidate, Rank, Starter};

/// The `FrameSource` for a UVC camera on a USB link.
pub struct UvcSource {
    device: UvcDevice,
    /// The streaming interface on which video may have been started.
    active: Option<usize>,
    /// The interfaces of a second function, which are claimed only for a mode of theirs.
    borrowed: Vec<u8>,
    is_running: bool,
    stream: PacketStream,
}

/// What a UVC camera's descriptors say. It has at least one function, and one mode.
pub struct UvcDevice {
    identity: Identity,
    pub functions: Vec<Function>,
    pub interfaces: Vec<StreamingInterface>,
}

impl UvcDevice {
    pub fn of(identity: &Identity) -> Result<Self> {
        if identity.descriptors.is_empty() {
            return Err(Status::Usage
                .error("a UVC capture depends on the camera's descriptors, so it needs a camera")
                .hint("name one, as in -d /dev/video0 or -d sim:uvc"));
        }
        let descriptors = Descriptors(&identity.descriptors);
        let (functions, interfaces) = (uvc::functions(descriptors), uvc::streaming_interfaces(descriptors));
        let device = Self { identity: identity.clone(), functions, interfaces };
        let lacks = match (device.functions.first(), device.catalogue().default_mode()) {
            (Some(_), Some(_)) => return Ok(device),
            (None, _) => "no video control interface",
            (_, None) => "no format with a size",
        };
        Err(Status::Device
            .error(format!("the descriptors of {} have {lacks}", identity.name))
            .hint("check that it is a UVC camera; `lsusb -v` shows its descriptors"))
    }

    pub fn endpoint(&self, interface: &StreamingInterface) -> Result<VideoEndpoint<'_>> {
        VideoEndpoint::of(&self.identity, interface)
    }

    fn catalogue(&self) -> UvcCatalogue<'_> {
        UvcCatalogue { device: &self.identity.name, interfaces: &self.interfaces }
    }

    /// One that no function lists counts as the first one's.
    fn function_of(&self, interface: &StreamingInterface) -> &Function {
        let lists_it = |function: &&Function| function.streaming_interfaces.contains(&interface.number);
        self.functions.iter().find(lists_it).unwrap_or(&self.functions[0])
    }

    pub fn interfaces_in(&self, function: &Function) -> impl Iterator<Item = &StreamingInterface> {
        self.interfaces.iter().filter(move |own| self.function_of(own).interface == function.interface)
    }

    /// The control interface comes first: detaching Linux's driver from it frees the others.
    fn interfaces_of(&self, function: &Function) -> Vec<u8> {
        let own = self.interfaces_in(function);
        let all = std::iter::once(function.interface).chain(own.map(|interface| interface.number));
        all.collect::<indexmap::IndexSet<_>>().into_iter().collect()
    }

    /// Finds all that is wrong with `plan` before anything is changed.
    fn prepare(&self, camera: &mut Camera, plan: &CapturePlan) -> Result<(NodeMode, UvcMode<'_>)> {
        plan.check_no_init_has_no_mode()?;
        camera.look_for_sensor()?;
        let (wanted, mode) = self.choose(camera, plan)?;
        self.endpoint(mode.interface)?;
        if !plan.no_init {
            FrameReader::new(camera.board().clone(), camera.variables.clone())
                .set_uvc_format(&mode.uvc_format())?;
        }
        user_writes::check(camera, plan)?;
        Ok((wanted, mode))
    }

    fn choose(&self, camera: &Camera, plan: &CapturePlan) -> Result<(NodeMode, UvcMode<'_>)> {
        let mut catalogue = self.catalogue();
        let wanted = NodeMode::choose(camera.board(), &mut catalogue, plan)?;
        let mode = catalogue.find(&wanted)?;
        Ok((wanted, mode))
    }
}

impl UvcSource {
    pub fn new(camera: &Camera) -> Result<Self> {
        let (device, stream) = (UvcDevice::of(camera.identity())?, PacketStream::new(camera));
        Ok(Self { device, active: None, borrowed: Vec::new(), is_running: false, stream })
    }
}

/// Claims all of `interfaces`, or none.
fn claim_all(camera: &mut Camera, interfaces: &[u8]) -> Result<()> {
    for (claimed, &interface) in interfaces.iter().enumerate() {
        if let Err(error) = camera.bus.link.usb()?.claim(interface) {
            let _ = release_all(camera, &interfaces[..claimed], true);
            return Err(error);
        }
    }
    Ok(())
}

/// Tries each, and returns the first error.
fn release_all(camera: &mut Camera, interfaces: &[u8], rebind: bool) -> Result<()> {
    let port = camera.bus.link.usb()?;
    let results: Vec<_> = interfaces.iter().rev().map(|&interface| port.release(interface, rebind)).collect();
    results.into_iter().collect()
}

impl FrameSource for UvcSource {
    fn claim(&self, camera: &mut Camera) -> Result<()> {
        camera.stop_stream()?;
        claim_all(camera, &self.device.interfaces_of(&self.device.functions[0]))?;
        camera.is_claimed = true;
        camera.bus.must_warn_of_driver = false;
        Ok(())
    }

    fn release(&self, camera: &mut Camera, rebind: bool) -> Result<()> {
        let stopped = camera.stop_stream();
        camera.is_claimed = false;
        stopped.and(release_all(camera, &self.device.interfaces_of(&self.device.functions[0]), rebind))
    }

    fn list_modes(&self, _camera: &mut Camera) -> Result<Vec<ListedMode>> {
        driver::list(&mut self.device.catalogue())
    }

    fn best_mode(&self, camera: &mut Camera, plan: &CapturePlan) -> Result<Option<Mode>> {
        Ok(Some(self.device.choose(camera, plan)?.1.mode(&camera.variables)))
    }

    fn start(&mut self, camera: &mut Camera, plan: &CapturePlan) -> Result<Mode> {
        // A stream may be running only to power the sensor for a register access.
        camera.stop_stream()?;
        let device = &self.device;
        let (wanted, mut best) = device.prepare(camera, plan)?;
        let (interface, function) = (best.interface, device.function_of(best.interface));
        if function.interface != device.functions[0].interface {
            log::warn!(
                "{} is a mode of a second camera in this device; controls reach the first",
                best.name()
            );
            let interfaces = device.interfaces_of(function);
            claim_all(camera, &interfaces)?;
            self.borrowed = interfaces;
        }
        // Some cameras misbehave unless this comes before any class request.
        camera.bus.link.usb()?.select_setting(interface.number, 0).context("cannot select setting 0")?;
        if plan.no_init {
            let present = probe::present_mode(&mut *camera.bus.link, best, function.version)?;
            let present = present.context("the camera does not tell which mode it is in");
            best = present.status(Status::Device).hint("leave out --no-init")?;
        } else {
            camera.run(Side::Bridge, Hook::Init)?;
            camera.variables = best.mode(&camera.variables).variables;
            camera.run(Side::Bridge, Hook::Configure)?;
        }
        user_writes::apply_part(camera, plan, StartPart::Before)?;
        let exposure = camera.bus.keep_exposure()?;

        let mut candidates = [Rank::Best, Rank::Modest].map(|rank| Candidate { mode: best, rank }).to_vec();
        if !plan.no_init {
            let lesser = device.catalogue().lesser_modes(best, &wanted, plan.needs_jpeg);
            candidates.extend(lesser.into_iter().map(|mode| Candidate { mode, rank: Rank::Lesser }));
        }
        let mut starter = Starter {
            interface: interface.number,
            endpoint: device.endpoint(interface)?,
            version: function.version,
            is_rate_fixed: wanted.interval.is_some(),
            agreement: None,
            stream: &mut self.stream,
        };
        self.active = device.interfaces.iter().position(|own| std::ptr::eq(own, interface));
        let mode = bandwidth::start_what_fits(&mut starter, camera, plan, candidates)?;
        // The firmware sets its sensor up meanwhile, which would undo the user's writes.
        if !starter.stream.await_data(camera)? {
            // After a suspend, a Logitech C910 sends nothing until its setting is dropped and selected again.
            starter.stop_mode(camera, plan)?;
            starter.start_mode(camera, plan, &mode)?;
            starter.stream.await_data(camera)?;
        }
        self.is_running = true;
        camera.note_stream(StreamOwner::Capture);
        if camera.bus.restore_exposure(exposure)? {
            self.flush(camera)?;
        }
        camera.confirm_given_sensor()?;
        camera.run(Side::Bridge, Hook::Start)?;
        user_writes::apply_part(camera, plan, StartPart::After)?;
        if plan.from.is_some() || !plan.set.is_empty() {
            self.flush(camera)?;
        }
        Ok(mode)
    }

    fn started(&self) -> Duration {
        self.stream.started
    }

    fn next(&mut self, camera: &mut Camera) -> Result<Option<Frame>> {
        self.stream.next(camera)
    }

    /// Also lets go by the frames on which a write that was just made does not show yet.
    fn flush(&mut self, camera: &mut Camera) -> Result<()> {
        self.stream.stale = stale_frames(camera);
        self.stream.flush(camera)
    }

    fn leftovers(&mut self, camera: &Camera) -> Vec<Frame> {
        self.stream.leftovers(camera)
    }

    fn stop(&mut self, camera: &mut Camera, plan: &CapturePlan) -> Result<()> {
        let was_running = std::mem::take(&mut self.is_running);
        let told = if was_running { camera.run(Side::Bridge, Hook::Stop) } else { Ok(()) };
        let told = told.and(camera.stop_stream());
        let stopped = match self.active.take().map(|index| &self.device.interfaces[index]) {
            Some(interface) => {
                self.device.endpoint(interface)?.stop(camera.bus.link.usb()?, interface.number)
            }
            None => Ok(()),
        };
        let released = release_all(camera, &std::mem::take(&mut self.borrowed), plan.rebinds_driver());
        told.and(stopped).and(released)
    }

    fn statistics(&self) -> SourceStatistics {
        self.stream.statistics()
    }

    fn silence(&self, camera: &Camera) -> Error {
        self.stream.silence(camera)
    }

    /// The commit repeats the camera's answer, so it and the setting are unknown.
    fn dry_run(&mut self, camera: &mut Camera, plan: &CapturePlan) -> Result<Vec<PlannedAccess>> {
        let (_, mode) = self.device.prepare(camera, plan)?;
        let (interface, endpoint) = (mode.interface.number, self.device.endpoint(mode.interface)?);
        let length = ProbeBlock::length_for(self.device.function_of(mode.interface).version);
        camera.dry_run(|offline| {
            let log = offline.bus.dry_run.clone().unwrap_or_default();
            offline.variables = mode.mode(&offline.variables).variables;
            offline.bus.link.usb()?.select_setting(interface, 0)?;
            if !plan.no_init {
                offline.run(Side::Bridge, Hook::Init)?;
                offline.run(Side::Bridge, Hook::Configure)?;
            }
            user_writes::apply_part(offline, plan, StartPart::Before)?;
            if plan.no_init {
                log.note_unknown("read the camera's mode, and probe it".into());
            } else {
                let _access = log.begin(format!("probe {}", mode.name()));
                let mut block = probe::proposal(mode, length).to_bytes();
                for request in [Request::SetCur, Request::GetCur] {
                    offline.bus.link.query_unit(probe::query(request, mode, PROBE), &mut block)?;
                }
            }
            log.note_unknown("commit the camera's answer".into());
            if !endpoint.is_bulk {
                log.note_unknown("select the least setting that holds its payloads".into());
            }
            log.note_unknown(format!("receive payloads from {:#04X}", endpoint.address));
            offline.run(Side::Bridge, Hook::Start)?;
            user_writes::apply_part(offline, plan, StartPart::After)?;
            offline.run(Side::Bridge, Hook::Stop)?;
            endpoint.stop(offline.bus.link.usb()?, interface)
        })
    }
}
