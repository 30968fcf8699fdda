use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use clap::Args;

use crate::camera::Camera;
use crate::cli::DeviceCommand;
use crate::cli::args::{I2cTargetArgs, TableArgs, take_stdout_for};
use crate::cli::console::Console;
use crate::cli::report::{CompareOptions, comparison, readings};
use crate::cli::watch::RegisterWatcher;
use crate::error::{Advise, Status};
use crate::host::files::OutputFile;
use crate::notation::parse_time;
use crate::profile::{Board, Profile, Side};
use crate::registers::{Dump, Reading, RegisterPattern};
use crate::session::Session;
use crate::tables::{NoSensor, RegisterFile};

const RESET: &str = "reset";
const BARE_BUS: &str = "i2c-bus";

/// Read registers by name, glob, range or space; explain, save, compare or watch them
#[derive(Args)]
#[command(after_help = "\
Examples:
  bridgecam dump-regs -d sim:ov511plus
  bridgecam dump-regs -d sim:ov511plus --fields 'BUS_*' 0x50-0x55 sensor.COMA
  bridgecam dump-regs -d sim:ov511plus --save good.yaml
  bridgecam dump-regs -d sim:ov511plus --diff good.yaml
  bridgecam dump-regs -d sim:ov511plus --watch --duration 2s control
  bridgecam dump-regs --from good.yaml --diff reset")]
pub struct DumpRegs {
    /// What to read [default: every named register that is safe to read]
    #[arg(value_name = "PATTERN")]
    patterns: Vec<RegisterPattern>,
    /// Explain each register and each of its fields
    #[arg(long)]
    fields: bool,
    /// Store them in a file that `poke --from` restores; - is stdout
    #[arg(long, value_name = "FILE", conflicts_with = "diff")]
    save: Option<PathBuf>,
    /// Show only what differs from a saved dump, a table or the reset values; status 1 if anything does
    #[arg(long, value_name = "FILE|reset")]
    diff: Option<PathBuf>,
    /// Let values that change by themselves make the status 1 too
    #[arg(long, requires = "diff")]
    strict: bool,
    /// Read a saved dump or a register table, and no camera
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// Print each change as it happens, until Ctrl-C
    #[arg(long, conflicts_with_all = ["save", "diff", "from", "fields"], help_heading = "Watching")]
    watch: bool,
    /// The time from one pass to the next
    #[arg(long, value_name = "T", default_value = "200ms", value_parser = parse_time, requires = "watch", help_heading = "Watching")]
    every: Duration,
    /// Stop after this long, such as 10s
    #[arg(long, value_name = "T", value_parser = parse_time, requires = "watch", help_heading = "Watching")]
    duration: Option<Duration>,
    #[command(flatten)]
    table: TableArgs,
    #[command(flatten)]
    target: I2cTargetArgs,
}

impl DeviceCommand for DumpRegs {
    fn run(self, session: &mut Session, console: &mut Console) -> Result<()> {
        let other = self.diff.as_deref().filter(|path| !path.as_os_str().eq_ignore_ascii_case(RESET));
        let [from, other] = self.table.load([self.from.as_deref(), other], &session.profiles)?;
        if let Some(path) = &self.save {
            take_stdout_for(path, console)?;
            OutputFile::check(path, &console.host.files)?;
        }
        if let Some(from) = &from {
            return self.of_file(from, other.as_ref(), session, console).map_err(|error| {
                match error.is::<NoSensor>() {
                    true => {
                        error.hint("name it with --sensor NAME, or with --address if no profile describes it")
                    }
                    false => error,
                }
            });
        }
        let is_a_replay = session.device.is_a_replay();
        session.with_camera(|camera| {
            let home = self.target.at(camera);
            if self.watch {
                console.expect_lines();
                let watch = RegisterWatcher {
                    every: self.every,
                    duration: self.duration,
                    json: console.json,
                    is_a_replay,
                };
                return watch.run(camera, &self.patterns, home);
            }
            self.of_camera(camera, other.as_ref(), home, console)
        })
    }
}

impl DumpRegs {
    fn of_camera(
        &self,
        camera: &mut Camera,
        other: Option<&RegisterFile>,
        home: Side,
        console: &mut Console,
    ) -> Result<()> {
        let (patterns, mut readings) = (&self.patterns[..], Vec::new());
        match (other, &self.diff, &self.save) {
            (Some(other), ..) => {
                let (ours, theirs) = camera.transaction(|camera| {
                    let theirs = camera.dump_in(other, home)?;
                    Ok((camera.read_like(&theirs, patterns, home)?, theirs))
                })?;
                self.compare((&ours, "the camera"), Some(&theirs), camera.board(), console)
            }
            (_, Some(_), _) => {
                camera.transaction(|camera| camera.dump(patterns, home, &mut readings))?;
                self.compare((&Dump::of_readings(&readings), "the camera"), None, camera.board(), console)
            }
            (.., Some(path)) => {
                camera.transaction(|camera| camera.read_to_save(patterns, home, &mut readings))?;
                self.save(path, readings, camera.board(), console)
            }
            _ => readings::report(console, self.fields, |readings| {
                camera.transaction(|camera| camera.dump(patterns, home, readings))
            }),
        }
    }

    fn of_file(
        &self,
        from: &RegisterFile,
        other: Option<&RegisterFile>,
        session: &Session,
        console: &mut Console,
    ) -> Result<()> {
        let board = self.board_of(&[from].into_iter().chain(other).collect::<Vec<_>>(), session)?;
        let is_the_sensors = self.target.address.is_some() || board.bridge.is_a_bare_bus();
        let home = if is_the_sensors { Side::Sensor } else { Side::Bridge };
        let dump = Dump::of_file(from, &board, home)?;
        if self.diff.is_some() {
            let theirs = other.map(|other| Dump::of_file(other, &board, home)).transpose()?;
            let name = self.from.clone().unwrap_or_default().display().to_string();
            let ours = dump.narrowed(&self.patterns, &board, home)?;
            return self.compare((&ours, &name), theirs.as_ref(), &board, console);
        }
        match &self.save {
            Some(path) => self.save(
                path,
                dump.narrowed(&self.patterns, &board, home)?.readings(&[], &board, home)?,
                &board,
                console,
            ),
            None => readings::report(console, self.fields, |readings| {
                dump.readings(&self.patterns, &board, home).map(|read| *readings = read)
            }),
        }
    }

    /// The chips that the user names, or else the first that a file does.
    fn board_of(&self, sources: &[&RegisterFile], session: &Session) -> Result<Board> {
        let scripts = || {
            sources.iter().filter_map(|source| {
                if let RegisterFile::Steps(script) = source { Some(script) } else { None }
            })
        };
        let load = |name: Option<&String>, side, option| -> Result<Option<Arc<Profile>>> {
            match name {
                // A file's word never leads to a path.
                Some(name) if !session.profiles.library.has(name) => Err(Status::Usage
                    .error(format!("the file was made with the profile `{name}`, which is not known here"))
                    .hint(format!("give its path with {option}"))),
                _ => name.map(|name| session.profiles.library.load(name, side)).transpose(),
            }
        };
        let sensor = match session.profiles.sensor()? {
            None => {
                load(scripts().find_map(|script| script.made_with.sensor.as_ref()), Side::Sensor, "--sensor")?
            }
            named => named,
        };
        let sensor = self.target.without_camera(sensor, scripts().find_map(|script| script.address));
        let bridge = match session.profiles.bridge()? {
            None => load(scripts().find_map(|script| script.made_with.profile.as_ref()), Side::Bridge, "-p")?,
            named => named,
        };
        let bridge = match (bridge, &sensor) {
            (Some(bridge), _) => bridge,
            (None, Some(_)) => session.profiles.library.load(BARE_BUS, Side::Bridge)?,
            (None, None) => {
                return Err(Status::Usage
                    .error("the file does not say which chip it is for")
                    .hint("name it, as in --sensor ov7620 or -p ov511plus"));
            }
        };
        Ok(Board { bridge, sensor })
    }

    /// Without `theirs`, with the reset values.
    fn compare(
        &self,
        ours: comparison::NamedDump,
        theirs: Option<&Dump>,
        board: &Board,
        console: &mut Console,
    ) -> Result<()> {
        let (reset, path) =
            (Dump::after_reset(board), self.diff.clone().unwrap_or_default().display().to_string());
        if theirs.is_none() && ours.0.registers().all(|register| reset.get(register).is_none()) {
            return Err(Status::Usage
                .error(format!("{board} states no reset value for any of these registers"))
                .hint("--save the registers of a camera just plugged in, and --diff with that file"));
        }
        let theirs = theirs.map_or((&reset, "the reset values"), |theirs| (theirs, &path));
        comparison::report(
            [ours, theirs],
            board,
            CompareOptions { explain: self.fields, strict: self.strict },
            console,
        )
    }

    fn save(&self, path: &Path, read: Vec<Reading>, board: &Board, console: &mut Console) -> Result<()> {
        let dump = Dump::of_readings(&read);
        if dump.registers().next().is_none() {
            return Err(Status::Usage
                .error("there is no register to save")
                .hint("name a range, such as sensor.0x00-0xFF"));
        }
        console.store(path, dump.to_text(board)?.as_bytes())?;
        if console.stdout_is_taken {
            return Ok(());
        }
        readings::report(console, self.fields, |readings| {
            *readings = read;
            Ok(())
        })
    }
}
