//! Sets a camera up for capture, and leaves it in order whatever happens.

use std::time::Duration;

use anyhow::{Error, Result};

use super::modes::{self, Mode};
use super::{Camera, Capture, Order, PokeOptions};
use crate::bus::Registers;
use crate::error::{Advise, Status};
use crate::link::{Descriptors, Fault, Setting};
use crate::notation::{Assignment, Destination, Expr, Name};
use crate::profile::{Codec, Direction, Request, Side, Source};
use crate::video::output::not_jpeg;

/// Linux's driver gives the host this long before it asks for less bandwidth.
const BEFORE_STEPPING_DOWN: Duration = Duration::from_millis(20);

/// How to set a camera up.
#[derive(Default)]
pub struct Plan {
    pub request: Request,
    /// What the request leaves open is the profile's choice for a still picture.
    pub still: bool,
    /// The output is a JPEG file, so only a JPEG mode will do.
    pub needs_jpeg: bool,
    /// The button will be waited for.
    pub needs_button: bool,
    /// Write only what starts and stops the stream.
    pub no_init: bool,
    pub keep_detached: bool,
    /// Applied last.
    pub set: Vec<Order>,
}

/// The interface and endpoint that carry video.
struct Pipe {
    interface: u8,
    endpoint: u8,
    /// From the largest packet size down.
    settings: Vec<Setting>,
}

impl Camera {
    /// Runs `body` while the camera streams. Every way out stops it and gives the kernel its driver back.
    pub fn capture<T>(&mut self, plan: &Plan, body: impl FnOnce(&mut Capture) -> Result<T>) -> Result<T> {
        let pipe = self.pipe()?;
        if plan.needs_button && self.board().bridge.video()?.button.is_none() {
            return Err(Status::Device
                .error(format!("{} has no button that can be read over USB", self.board().bridge.name)));
        }
        let sequences: &[_] =
            if plan.no_init { &["resume", "start", "stop"] } else { &["init", "configure", "start", "stop"] };
        self.rehearse(|machine| {
            sequences.iter().try_for_each(|sequence| machine.run(Side::Bridge, sequence))
        })?;

        self.bus.link.claim(pipe.interface)?;
        self.bus.beside_a_driver = false;
        let started = self.in_turn(|camera| camera.set_up(plan, &pipe));
        let result = started.and_then(|mode| body(&mut Capture::new(self, mode)?));
        let stopped = self.stop(plan, &pipe);
        let released = self.bus.link.release(pipe.interface, !(plan.keep_detached || plan.no_init));
        result.and_then(|value| stopped.and(released).map(|()| value))
    }

    fn pipe(&self) -> Result<Pipe> {
        let bridge = &self.board().bridge;
        let Source::Iso { endpoint, .. } = bridge.video()?.source;
        let interface = bridge.links.usb.as_ref().map_or(0, |usb| usb.interface);
        let mut settings = Descriptors(&self.identity().descriptors).settings(interface, endpoint);
        settings.sort_by_key(|setting| std::cmp::Reverse(setting.packet_size));
        if settings.first().is_none_or(|largest| largest.packet_size == 0) {
            let missing =
                format!("{} has no endpoint {endpoint:#04X} on interface {interface}", self.identity().name);
            return Err(Status::Device.error(missing).hint("check that the profile (-p) is this chip's"));
        }
        Ok(Pipe { interface, endpoint, settings })
    }

    fn set_up(&mut self, plan: &Plan, pipe: &Pipe) -> Result<Mode> {
        if plan.no_init {
            self.wake()?;
            self.learn_registers()?;
        } else {
            self.identify_bridge()?;
            self.run(Side::Bridge, "init")?;
            self.awake = true;
            self.reset_sensor()?;
        }
        let candidates = self.candidates(plan, pipe)?;
        self.check_orders(&plan.set, Side::Bridge, PokeOptions::default())?;
        if !plan.no_init {
            self.run(Side::Sensor, "init")?;
        }

        let mut refused: Option<(usize, Error)> = None;
        let mut ceiling = usize::MAX;
        for mode in candidates {
            let Some(setting) =
                pipe.settings.iter().find(|setting| Some(setting.packet_size) == mode.packet_size)
            else {
                continue;
            };
            if setting.packet_size >= ceiling {
                continue;
            }
            match (self.start(plan, pipe, &mode, *setting), &refused) {
                (Ok(()), None) => return Ok(mode),
                (Ok(()), Some((wanted, _))) => {
                    log::warn!(
                        "the host refused packets of {wanted} bytes; using {}{}, which may cost frames or detail",
                        setting.packet_size,
                        mode.name(None, None).map(|name| format!(" in mode {name}")).unwrap_or_default()
                    );
                    return Ok(mode);
                }
                (Err(error), _) if Fault::of(&error) == Some(Fault::NoBandwidth) => {
                    ceiling = setting.packet_size;
                    refused.get_or_insert((ceiling, error));
                    self.stop(plan, pipe)?;
                    self.bus.link.sleep(BEFORE_STEPPING_DOWN);
                }
                (Err(error), _) => return Err(error),
            }
        }
        let (wanted, first_error) = refused.unwrap_or((ceiling, Fault::NoBandwidth.into()));
        let smaller =
            if ceiling < wanted { format!(", or of any size down to {ceiling}") } else { String::new() };
        Err(first_error.context(format!("cannot start video with packets of {wanted} bytes{smaller}")))
            .hint("stop the other cameras and audio devices on this bus, plug this camera into another, or ask for a lesser mode")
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

    fn candidates(&self, plan: &Plan, pipe: &Pipe) -> Result<Vec<Mode>> {
        let sizes: Vec<_> =
            pipe.settings.iter().map(|setting| setting.packet_size).filter(|&size| size > 0).collect();
        let search = |request: &Request| modes::search(self.board(), &self.variables, request, &sizes);
        if plan.no_init && !self.resumes_with_a_mode()? {
            if plan.request != Request::default() {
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
        let suitable = |request: &Request| {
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
        let as_still =
            plan.still.then(|| suitable(&plan.request.clone().or(&self.board().bridge.modes.still)).ok());
        as_still.flatten().map_or_else(|| suitable(&plan.request), Ok)
    }

    /// Whether even `--no-init` must send a mode, because the chip does not tell which one it is in.
    fn resumes_with_a_mode(&self) -> Result<bool> {
        Ok(self
            .rehearse(|machine| machine.run(Side::Bridge, "resume"))?
            .written
            .iter()
            .any(|write| write.items.is_none()))
    }

    fn start(&mut self, plan: &Plan, pipe: &Pipe, mode: &Mode, setting: Setting) -> Result<()> {
        self.variables = mode.variables.clone();
        if plan.no_init {
            self.run(Side::Bridge, "resume")?;
        } else {
            self.run(Side::Bridge, "configure")?;
            self.run(Side::Sensor, "configure")?;
        }
        self.bus.link.select_setting(pipe.interface, setting.number)?;
        self.light_led(plan, true)?;
        // A chip takes a new format only when it starts, so the user's writes come before that. Those
        // that starting overwrites are then made again.
        self.poke(&plan.set, Side::Bridge, PokeOptions::default(), &mut Vec::new())?;
        let started = self.writes_of(|machine| machine.run(Side::Bridge, "start"))?;
        for order in &plan.set {
            let own = self.rehearse(|machine| {
                order.assignment().iter().try_for_each(|set| machine.assign(Side::Bridge, set))
            })?;
            if own
                .written
                .iter()
                .any(|own| started.iter().any(|write| write.target.register.overlaps(&own.target.register)))
            {
                self.poke(
                    std::slice::from_ref(order),
                    Side::Bridge,
                    PokeOptions::default(),
                    &mut Vec::new(),
                )?;
            }
        }
        self.video_started = self.bus.link.now();
        self.bus.link.start_video(pipe.endpoint, setting.packet_size)
    }

    /// Does all that it can, and gives the first error.
    fn stop(&mut self, plan: &Plan, pipe: &Pipe) -> Result<()> {
        let stopped = self.run(Side::Bridge, "stop").and_then(|()| self.light_led(plan, false));
        self.bus.link.stop_video();
        // By size, since on some chips setting 0 takes the most bandwidth.
        let idle = pipe.settings.iter().min_by_key(|setting| setting.packet_size);
        stopped.and(idle.map_or(Ok(()), |idle| self.bus.link.select_setting(pipe.interface, idle.number)))
    }

    fn light_led(&mut self, plan: &Plan, lit: bool) -> Result<()> {
        if plan.no_init || !self.board().bridge.controls.contains_key(&Name::from("led")) {
            return Ok(());
        }
        let assignment = Assignment {
            to: Destination::Register("control.led".parse()?),
            value: Expr::Literal(lit.into()),
        };
        self.live(|machine| machine.assign(Side::Bridge, &assignment))
    }
}
