//! Sets a camera up for capture, and leaves it in order whatever happens.

use std::time::Duration;

use anyhow::{Context, Result};

use super::modes::{self, Mode};
use super::running::Capture;
use super::source::VideoEndpoint;
use crate::bus::Registers;
use crate::camera::Camera;
use crate::error::{Advise, Status};
use crate::link::{AltSetting, LinkKind, Port, VideoPipe};
use crate::notation::{Assignment, Destination, Expr, Name};
use crate::profile::{Codec, Direction, Hook, ModeRequest, Side, VideoSource};
use crate::registers;
use crate::registers::{PokeOptions, RegisterOp};
use crate::video::output::not_jpeg;

/// How to set a camera up.
#[derive(Default)]
pub struct CapturePlan {
    pub request: ModeRequest,
    /// What the request leaves open is the profile's choice for a still picture.
    pub still: bool,
    /// The output is a JPEG file, so only a JPEG mode will do.
    pub needs_jpeg: bool,
    /// The button will be waited for.
    pub needs_button: bool,
    /// Write only what starts and stops the stream.
    pub no_init: bool,
    pub keep_detached: bool,
    /// Wait so long for the bandwidth of the best mode, and take no other.
    pub wait_for_bandwidth: Option<Duration>,
    /// Applied last.
    pub set: Vec<RegisterOp>,
}

impl Camera {
    /// Runs `body` while the camera streams. Every way out stops it and gives the kernel its driver back.
    pub fn capture<T>(
        &mut self,
        plan: &CapturePlan,
        body: impl FnOnce(&mut Capture) -> Result<T>,
    ) -> Result<T> {
        self.check_can_capture(plan)?;
        self.claimed(plan, |camera| camera.stream(plan, body))
    }

    /// Runs `body` as the only program that captures from the device, and without the kernel's driver.
    pub fn claimed<T>(&mut self, plan: &CapturePlan, body: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        // Without a video endpoint there is no interface to take from its driver.
        let (is_on_usb, pipe) = (self.identity().link == LinkKind::Usb, self.pipe().ok().flatten());
        let Some(interface) = pipe.map(|pipe| pipe.interface).or((!is_on_usb).then_some(0)) else {
            return body(self);
        };
        let _guard = self.bus.journal.interrupt().shutdown_guard();
        match self.bus.link.port() {
            Port::Usb(port) => port.claim(interface)?,
            Port::Message(port) => port.lock_capture()?,
        }
        self.bus.beside_a_driver = false;
        let result = body(self);
        let released = match self.bus.link.port() {
            Port::Usb(port) => port.release(interface, !(plan.keep_detached || plan.no_init)),
            Port::Message(_) => Ok(()),
        };
        result.and_then(|value| released.map(|()| value))
    }

    /// Like `capture`, on a camera that has been claimed.
    pub fn stream<T>(
        &mut self,
        plan: &CapturePlan,
        body: impl FnOnce(&mut Capture) -> Result<T>,
    ) -> Result<T> {
        let pipe = self.pipe()?;
        let started = self.transaction(|camera| camera.set_up(plan, pipe.as_ref()));
        let result = started.and_then(|mode| body(&mut Capture::new(self, mode)?));
        let stopped = self.stop(plan, pipe.as_ref());
        result.and_then(|value| stopped.map(|()| value))
    }

    /// Finds all that the profile or the device lacks for a capture, and sends nothing.
    pub fn check_can_capture(&self, plan: &CapturePlan) -> Result<()> {
        self.pipe()?;
        if plan.needs_button && self.board().bridge.video()?.button.is_none() {
            return Err(Status::Device
                .error(format!("{} has no button that can be read", self.board().bridge.name))
                .hint("leave out --button"));
        }
        let set_up: &[_] = if plan.no_init { &[Hook::Resume] } else { &[Hook::Init, Hook::Configure] };
        let source = &self.board().bridge.video()?.source;
        if let VideoSource::Port { register, .. } = source {
            self.bus.check_reach(
                &self.board().target(register, Side::Bridge, Direction::Read)?.register,
                Direction::Read,
            )?;
        }
        let rehearsal = self.rehearse(|interpreter| {
            let hooks = set_up.iter().chain(&[Hook::Start, Hook::BeforeFrame, Hook::AfterFrame, Hook::Stop]);
            hooks.into_iter().try_for_each(|&hook| interpreter.run(Side::Bridge, hook))?;
            let VideoSource::Port { length, .. } = source else { return Ok(()) };
            interpreter.evaluate(Side::Bridge, length).map(drop)
        });
        rehearsal.map(drop)
    }

    /// Resets the bridge.
    pub fn initialise(&mut self) -> Result<()> {
        self.identify_bridge()?;
        self.awake = true;
        self.run(Side::Bridge, Hook::Init)
    }

    /// The mode that `plan` would try first, once the sensor is known.
    pub fn best_mode(&self, plan: &CapturePlan) -> Result<Option<Mode>> {
        Ok(self.candidates(plan, self.pipe()?.as_ref())?.into_iter().next())
    }

    pub fn set_up(&mut self, plan: &CapturePlan, pipe: Option<&VideoEndpoint>) -> Result<Mode> {
        if plan.no_init {
            self.wake()?;
            self.learn_registers()?;
        } else {
            self.initialise()?;
            self.reset_sensor()?;
        }
        let candidates = self.candidates(plan, pipe)?;
        registers::check_operations(self, &plan.set, Side::Bridge, PokeOptions::default())?;
        if !plan.no_init {
            self.run(Side::Sensor, Hook::Init)?;
        }

        match (pipe, candidates.first()) {
            (None, Some(mode)) => self.start(plan, mode, None).map(|()| mode.clone()),
            (pipe, _) => self.start_within_bandwidth(plan, pipe.context("there is no mode")?, candidates),
        }
    }

    /// The picture's format is told from registers, which an earlier command has set.
    fn learn_registers(&mut self) -> Result<()> {
        let bridge = self.board().bridge.clone();
        for register in bridge.spaces.values().flat_map(|space| space.registers.values()) {
            if register.is_safe_to_read() && self.bus.check_reach(register, Direction::Read).is_ok() {
                self.bus.read(register)?;
            }
        }
        Ok(())
    }

    fn candidates(&self, plan: &CapturePlan, pipe: Option<&VideoEndpoint>) -> Result<Vec<Mode>> {
        let sizes: Vec<_> = pipe
            .iter()
            .flat_map(|pipe| &pipe.settings)
            .map(|setting| setting.packet_size)
            .filter(|&size| size > 0)
            .collect();
        let search = |request: &ModeRequest| modes::search(self.board(), &self.variables, request, &sizes);
        if plan.no_init && !self.resumes_with_a_mode()? {
            if plan.request != ModeRequest::default() {
                return Err(Status::Usage
                    .error("--no-init keeps the mode that the camera is in")
                    .hint(format!("leave out {}", plan.request)));
            }
            return Ok(search(&plan.request)?.into_iter().map(Mode::only_its_packet_size).collect());
        }
        let formats = &self.board().bridge.video()?.formats;
        let is_jpeg = |mode: &Mode| {
            mode.format
                .as_ref()
                .and_then(|name| formats.get(name))
                .is_some_and(|format| matches!(format.codec, Codec::Jpeg { .. }))
        };
        let suitable = |request: &ModeRequest| {
            let mut modes = search(request)?;
            if self.board().bridge.modes.has_column(&"size".into())
                && modes.iter().all(|mode| mode.size.is_none())
            {
                return Err(Status::Usage
                    .error("without a sensor, nothing says the picture's size")
                    .hint("give it with --size"));
            }
            modes.retain(|mode| !plan.needs_jpeg || is_jpeg(mode));
            if modes.is_empty() {
                Err(not_jpeg(format!("{} in this mode", self.board().bridge.name)))
            } else {
                Ok(modes)
            }
        };
        let mut still = self.board().bridge.modes.still.clone();
        // The best format may be one on which a quality has no effect.
        still.format.take_if(|_| plan.request.quality.is_some());
        let as_still = plan.still.then(|| suitable(&plan.request.clone().or(&still)).ok());
        as_still.flatten().map_or_else(|| suitable(&plan.request), Ok)
    }

    /// Whether even `--no-init` must send a mode, because the chip does not tell which one it is in.
    fn resumes_with_a_mode(&self) -> Result<bool> {
        let hooks = [Hook::Resume, Hook::BeforeFrame];
        let rehearsal = self
            .rehearse(|interpreter| hooks.iter().try_for_each(|&hook| interpreter.run(Side::Bridge, hook)))?;
        Ok(rehearsal.written.iter().any(|write| write.items.is_none()))
    }

    pub fn start(
        &mut self,
        plan: &CapturePlan,
        mode: &Mode,
        usb: Option<(&VideoEndpoint, AltSetting)>,
    ) -> Result<()> {
        self.variables = mode.variables.clone();
        if plan.no_init {
            self.run(Side::Bridge, Hook::Resume)?;
        } else {
            self.run(Side::Bridge, Hook::Configure)?;
            self.run(Side::Sensor, Hook::Configure)?;
        }
        usb.iter().try_for_each(|(pipe, setting)| {
            self.bus.link.usb()?.select_setting(pipe.interface, setting.number)
        })?;
        self.light_led(plan, true)?;
        // A chip takes a new format only when it starts, so the user's writes come before that. Those
        // that starting overwrites are then made again.
        registers::poke(self, &plan.set, Side::Bridge, PokeOptions::default(), &mut Vec::new())?;
        let started = self.writes_of(|interpreter| interpreter.run(Side::Bridge, Hook::Start))?;
        for order in &plan.set {
            let own = self.rehearse(|interpreter| {
                order.assignment().iter().try_for_each(|set| interpreter.assign(Side::Bridge, set))
            })?;
            if own
                .written
                .iter()
                .any(|own| started.iter().any(|write| write.target.register.overlaps(&own.target.register)))
            {
                registers::poke(
                    self,
                    std::slice::from_ref(order),
                    Side::Bridge,
                    PokeOptions::default(),
                    &mut Vec::new(),
                )?;
            }
        }
        self.video_started = self.bus.link.now();
        usb.iter().try_for_each(|(pipe, setting)| {
            self.bus.link.usb()?.start_video(VideoPipe::Isochronous {
                endpoint: pipe.endpoint,
                packet_size: setting.packet_size,
            })
        })
    }

    /// Does all that it can, and gives the first error.
    pub fn stop(&mut self, plan: &CapturePlan, pipe: Option<&VideoEndpoint>) -> Result<()> {
        let stopped = self.run(Side::Bridge, Hook::Stop).and_then(|()| self.light_led(plan, false));
        let Some(pipe) = pipe else { return stopped };
        self.bus.link.usb()?.stop_video();
        // By size, since on some chips setting 0 takes the most bandwidth.
        let idle = pipe.settings.iter().min_by_key(|setting| setting.packet_size);
        stopped
            .and(idle.map_or(Ok(()), |idle| self.bus.link.usb()?.select_setting(pipe.interface, idle.number)))
    }

    fn light_led(&mut self, plan: &CapturePlan, lit: bool) -> Result<()> {
        if plan.no_init || !self.board().bridge.controls.contains_key(&Name::from("led")) {
            return Ok(());
        }
        let assignment = Assignment {
            to: Destination::Register("control.led".parse()?),
            value: Expr::Literal(lit.into()),
        };
        self.live(|interpreter| interpreter.assign(Side::Bridge, &assignment))
    }
}
