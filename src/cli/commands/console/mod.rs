//! `console`: registers beside the live picture, on a full screen.
//!
//! The main thread has the camera. Others read the keys, measure the newest frame, and draw. They share only the newest
//! state, and none holds a lock while it waits for the terminal. So a stalled terminal costs nothing but redraws.

mod detail;
mod help;
mod keys;
mod layout;
mod line;
mod list;
mod painter;
mod screen;
mod text;
mod threads;
mod view;

use std::fmt::{self, Display};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use clap::Args;
use serde::Serialize;

use crate::camera::Camera;
use crate::capture::{self, CapturePlan};
use crate::cli::DeviceCommand;
use crate::cli::args::{I2cTargetArgs, PictureArgs, SetupArgs};
use crate::cli::printer::Printer;
use crate::cli::report::dry_run;
use crate::cli::viewer::Terminal;
use crate::error::{Advise, Status};
use crate::explore::console::{Explorer, LiveState, Saver, Subject};
use crate::host::plural::counted;
use crate::host::sync::lock;
use crate::host::terminal::is_attended;
use crate::profile::{ModeRequest, Side};
use crate::registers::{self, RegisterPattern};
use crate::session::{DeviceLocation, Session};
use threads::Interface;

/// Edit registers interactively beside the live picture, in the terminal
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam console -d sim:ov511plus
  bridgecam console -d sim:mipi --size 640x480 --develop
  bridgecam console -d i2c:/dev/i2c-1 --address 0x21 0x00-0xFF

In the console, ? explains the keys and q ends it.")]
pub struct ConsoleCommand {
    /// More registers to list, such as sensor.0x00-0xFF
    #[arg(value_name = "PATTERN")]
    patterns: Vec<RegisterPattern>,
    /// Registers only: no initialisation and no video; --address implies it
    #[arg(long)]
    no_video: bool,
    /// Allow writes to non-volatile memory; with -f, also unlisted writes to a UVC bridge, which can erase its firmware
    #[arg(long)]
    persist: bool,
    #[command(flatten)]
    target: I2cTargetArgs,
    #[command(flatten)]
    picture: PictureArgs,
    #[command(flatten)]
    setup: SetupArgs,
}

/// What is printed once the screen is gone.
#[derive(Serialize)]
struct Findings {
    changes: Vec<String>,
    put_back: bool,
    files: Vec<PathBuf>,
}

impl DeviceCommand for ConsoleCommand {
    fn gives_pictures(&self) -> bool {
        true
    }

    fn run(self, session: &mut Session, printer: &mut Printer) -> Result<()> {
        if matches!(session.device.location, DeviceLocation::Replay(_)) {
            return Err(Status::Usage
                .error("the console cannot be replayed, since a trace holds no keys")
                .hint("`bridgecam decode FILE --log` lists its register accesses, and -o gives its frames"));
        }
        let plan = self.setup.plan(None, self.setup.file(&session.profiles)?);
        if self.setup.dry_run {
            return dry_run::capture(&plan, session, printer);
        }
        if !is_attended() || !Terminal::detect().can_redraw {
            return Err(Status::Usage
                .error("the console needs a terminal")
                .hint("over ssh, add -t; from a script or a pipe, use `bridgecam run -`"));
        }
        let prepare = |camera: &mut Camera| {
            let home = self.target.parsed().select(camera);
            registers::check_patterns(camera, &self.patterns, home)?;
            let has_video =
                !self.no_video && self.target.address.is_none() && camera.board().bridge.video.is_some();
            if has_video { capture::check_offline(camera, &plan) } else { self.check_needs_no_video(&plan) }?;
            Ok((home, has_video))
        };
        let mut findings = None;
        let result = session.with_prepared_camera(prepare, |camera, (home, has_video)| {
            if has_video {
                return capture::capture(camera, &plan, |capture| {
                    self.explore(Subject::Video(capture), home, printer, &mut findings)
                });
            }
            if camera.home() == Side::Sensor && camera.board().driver().is_none()
                || self.target.address.is_some()
            {
                camera.need_sensor()?;
            } else {
                camera.look_for_sensor()?;
            }
            self.explore(Subject::Registers(camera), home, printer, &mut findings)
        });
        // The camera has stopped by now, so a stalled terminal holds nothing up.
        if let Some((interface, findings)) = findings {
            interface.close();
            printer.report(&findings);
        }
        result
    }
}

impl ConsoleCommand {
    fn check_needs_no_video(&self, plan: &CapturePlan) -> Result<()> {
        let others =
            [(plan.request != ModeRequest::default(), "a mode"), (self.picture.develops(), "--develop")];
        let given = others.into_iter().find_map(|(is_given, what)| is_given.then_some(what));
        match self.setup.first_for_a_camera().or(given) {
            Some(what) => Err(Status::Usage
                .error(format!("{what} is for video, and this console has none"))
                .hint("leave it out; `bridgecam poke` writes registers beforehand")),
            None => Ok(()),
        }
    }

    fn explore(
        &self,
        mut subject: Subject,
        home: Side,
        printer: &Printer,
        findings: &mut Option<(Interface, Findings)>,
    ) -> Result<()> {
        let (state, developer) = (Arc::<Mutex<LiveState>>::default(), self.picture.developer());
        let saver = Saver::new(&printer.host.files, developer.clone(), self.picture.demosaics());
        let (device, board) = (subject.camera().identity().name.clone(), subject.camera().board().clone());
        let mut explorer = Explorer::new(subject, home, self.persist, &self.patterns, saver, &state)?;
        let interface = Interface::open(&state, view::View::new(device, board, home), developer, printer)?;
        if !explorer.run(&interface.requests, &interface.redraw) {
            explorer.rescue();
        }
        let (saver, result) = explorer.finish();
        let (files, state) = (saver.files(), lock(&state));
        *findings = Some((
            interface,
            Findings { changes: state.changes.clone(), put_back: state.is_restored, files },
        ));
        result
    }
}

impl Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if !self.changes.is_empty() {
            let fate = if self.put_back { "put back" } else { "not put back" };
            writeln!(f, "{}, {fate}:", counted(self.changes.len() as u64, "change"))?;
        }
        self.changes.iter().try_for_each(|change| writeln!(f, "  {change}"))?;
        self.files.iter().try_for_each(|file| writeln!(f, "saved in {}", file.display()))
    }
}
