//! `sweep --bits`: its options, and its findings as text, JSON and an overlay.

use std::fmt::{self, Display};
use std::path::{Component, Path, PathBuf};

use anyhow::Result;
use indexmap::IndexMap;
use serde::Serialize;

use super::Sweep;
use crate::calibration::{Measurement, shown};
use crate::camera::Camera;
use crate::capture;
use crate::cli::args::{claim_output, has_extension};
use crate::cli::printer::Printer;
use crate::cli::report::write_table;
use crate::error::{Advise, Status};
use crate::explore::hunt::{self, Bit, DEFAULT_FRAMES, Finding, Findings, Hunt, LeftOut, MIN_FRAMES};
use crate::host::files::{FileKind, folder_of, is_standard_stream};
use crate::host::plural::counted;
use crate::notation::Name;
use crate::profile::Side;
use crate::registers::check_patterns;
use crate::session::Session;

/// The text names so many registers for one reason. JSON has them all.
const MAX_NAMES_SHOWN: usize = 12;

pub fn run(sweep: &Sweep, session: &mut Session, printer: &mut Printer) -> Result<()> {
    let hunt = hunt_of(sweep)?;
    let plan = sweep.setup.plan(None, sweep.setup.file(&session.profiles)?);
    let output = output_of(sweep, printer)?;
    let prepare = |camera: &mut Camera| {
        check_patterns(camera, &sweep.bits, camera.home())?;
        capture::check_offline(camera, &plan)
    };
    let mut findings = Findings::default();
    if sweep.setup.dry_run {
        session.is_a_dry_run = true;
        return session.with_prepared_camera(prepare, |camera, ()| {
            let bits = hunt::choose(camera, &sweep.bits, &mut findings.left_out)?;
            let would_flip = bits.iter().map(Bit::to_string).collect();
            printer.report(&PlannedBits { would_flip, left_out: Omission::all_of(&findings.left_out) });
            Ok(())
        });
    }

    let (mut is_chosen, mut overlay) = (false, None);
    let result = session.with_prepared_camera(prepare, |camera, ()| {
        capture::capture(camera, &plan, |capture| {
            let bits = hunt::choose(capture.camera, &sweep.bits, &mut findings.left_out)?;
            let side = output.map(|_| hunt::side_of(capture.camera.board(), &bits)).transpose()?;
            is_chosen = true;
            let result = if bits.is_empty() { Ok(()) } else { hunt.run(capture, &bits, &mut findings) };
            if let Some((path, side)) = output.zip(side).filter(|_| !findings.bits.is_empty()) {
                let parent = parent_of(capture.camera, side, path)?;
                overlay = Some(hunt::overlay(capture.camera.board(), side, &parent, &findings.bits)?);
            }
            result
        })
    });
    // What was found before a failure or Ctrl-C is kept.
    if is_chosen {
        printer.report(&HuntReport::of(&findings, !sweep.of.is_empty()));
    }
    let stored = output.zip(overlay).map_or(Ok(()), |(path, text)| printer.store(path, text.as_bytes()));
    result.and(stored)?;
    if findings.bits.is_empty() {
        return Err(Status::Usage.error("none of these bits may be flipped")).hint(
            "a profile that extends this one can name a sensor's registers, or state a range of them as `writable`",
        );
    }
    Ok(())
}

fn hunt_of(sweep: &Sweep) -> Result<Hunt> {
    if sweep.region.is_some() {
        return Err(Status::Usage.error("--in cannot be used with --bits, which compares whole pictures"))
            .hint("use --crop to capture only a part of the sensor");
    }
    let metrics = sweep.metrics();
    let needed = metrics.iter().map(|metric| metric.fewest_frames()).max().unwrap_or(0);
    let frames = sweep.frames.unwrap_or(DEFAULT_FRAMES.max(needed.try_into().unwrap_or(u8::MAX)));
    if frames < MIN_FRAMES {
        return Err(Status::Usage
            .error(format!("--bits needs {MIN_FRAMES} frames or more, to tell noise from detail")));
    }
    Ok(Hunt { frames, metrics })
}

fn output_of<'a>(sweep: &'a Sweep, printer: &mut Printer) -> Result<Option<&'a Path>> {
    match &sweep.output[..] {
        [] => Ok(None),
        [path] if is_standard_stream(path) || has_extension(path, &["yaml", "yml"]) => {
            claim_output(path, FileKind::Overlay, printer)?;
            Ok(Some(path))
        }
        _ => Err(Status::Usage.error("with --bits, -o takes one .yaml file, for a profile overlay"))
            .hint("--json gives every bit's result"),
    }
}

/// What the overlay at `path` must say to extend the profile in use. A parent's path counts from the overlay's folder.
fn parent_of(camera: &Camera, side: Side, path: &Path) -> Result<String> {
    let name =
        camera.board().profile(side).map(|profile| camera.library.name_of(profile)).unwrap_or_default();
    if camera.library.has(&name) {
        return Ok(name);
    }
    // A replay has no such file.
    let resolved = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path));
    let (parent, folder) = (resolved(Path::new(&name))?, resolved(folder_of(path))?);
    let shared = parent.components().zip(folder.components()).take_while(|(one, other)| one == other).count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    Ok(up.chain(parent.components().skip(shared)).collect::<PathBuf>().display().to_string())
}

#[derive(Serialize)]
struct HuntReport<'a> {
    /// By rank, and then in the order in which they were tried.
    points: Vec<BitPoint<'a>>,
    held: &'a [String],
    blind_spots: &'a [String],
    left_out: Vec<Omission>,
    #[serde(skip)]
    shows_measurements: bool,
}

#[derive(Serialize)]
struct BitPoint<'a> {
    name: String,
    bit: u32,
    /// What the bit was set to.
    value: u32,
    field: Option<&'a str>,
    effect: Option<&'static str>,
    detail: Option<&'a str>,
    doubt: Option<&'static str>,
    restarted: bool,
    measurements: &'a [Measurement],
}

impl<'a> HuntReport<'a> {
    fn of(Findings { bits, left_out, held, blind_spots }: &'a Findings, shows_measurements: bool) -> Self {
        let strength = |finding: &Finding| finding.observation.as_ref().map_or(-1.0, |seen| seen.strength);
        let mut ranked: Vec<_> = bits.iter().collect();
        ranked.sort_by(|one, other| strength(other).total_cmp(&strength(one)));
        let point = |finding: &'a Finding| BitPoint {
            name: finding.bit.register.to_string(),
            bit: finding.bit.number,
            value: finding.value,
            field: finding.bit.field().map(Name::as_str),
            effect: finding.observation.as_ref().map(|seen| seen.effect.words()),
            detail: finding
                .observation
                .as_ref()
                .map(|seen| &*seen.detail)
                .filter(|detail| !detail.is_empty()),
            doubt: finding.doubt,
            restarted: finding.needed_restart,
            measurements: &finding.measurements,
        };
        let (points, left_out) = (ranked.into_iter().map(point).collect(), Omission::all_of(left_out));
        Self { points, held, blind_spots, left_out, shows_measurements }
    }

    fn row(&self, point: &BitPoint) -> [String; 4] {
        let measured = point.measurements.iter().filter(|_| self.shows_measurements);
        let measured =
            measured.map(|measurement| format!("{} {}", measurement.name, shown(measurement.value)));
        let restarted = point.restarted.then_some("only initialising the camera again undid it");
        let remarks: Vec<_> =
            point.detail.into_iter().chain(restarted).map(String::from).chain(measured).collect();
        [
            format!("{}[{}]={}", point.name, point.bit, point.value),
            point.field.unwrap_or_default().into(),
            point.effect.unwrap_or("nothing").into(),
            remarks.join("; "),
        ]
    }
}

impl Display for HuntReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let listed = self
            .points
            .iter()
            .filter(|point| point.effect.is_some() || self.shows_measurements && point.doubt.is_none());
        write_table(f, &listed.map(|point| self.row(point)).collect::<Vec<_>>())?;
        if !self.points.is_empty() {
            let count = |has: fn(&&BitPoint) -> bool| self.points.iter().filter(has).count();
            let (active, idle) = (
                count(|point| point.effect.is_some()),
                count(|point| point.effect.or(point.doubt).is_none()),
            );
            let all = counted(self.points.len() as u64, "bit");
            writeln!(
                f,
                "{all} flipped: {active} with an effect, {idle} with nothing beyond the scene's own noise"
            )?;
            match self.held {
                [] => writeln!(f, "held: no automatic loop, since none that the profiles state was running")?,
                held => writeln!(f, "held: automatic {}", held.join(", "))?,
            }
        }
        let mut doubts = IndexMap::<_, Vec<_>>::new();
        for BitPoint { name, bit, doubt, .. } in &self.points {
            if let Some(doubt) = doubt {
                doubts.entry(doubt).or_default().push(format!("{name}[{bit}]"));
            }
        }
        for (doubt, names) in doubts {
            writeln!(f, "unknown: {}: {doubt}", some_of(&names))?;
        }
        self.left_out.iter().try_for_each(|omission| omission.fmt(f))
    }
}

/// What a dry run lists. It has read no value, and some values rule a flip out.
#[derive(Serialize)]
struct PlannedBits {
    would_flip: Vec<String>,
    left_out: Vec<Omission>,
}

impl Display for PlannedBits {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let register = |bit: &'_ String| bit.split('[').next().map(String::from);
        for bits in self.would_flip.chunk_by(|one, next| register(one) == register(next)) {
            let rest = bits[1..].iter().filter_map(|bit| Some(format!(" {}", &bit[bit.find('[')?..])));
            writeln!(f, "{}{}", bits[0], rest.collect::<String>())?;
        }
        writeln!(f, "at most {} would be flipped", counted(self.would_flip.len() as u64, "bit"))?;
        self.left_out.iter().try_for_each(|omission| omission.fmt(f))
    }
}

/// The registers and bits that are left out for one reason.
#[derive(Serialize)]
struct Omission {
    names: Vec<String>,
    reason: String,
}

impl Omission {
    fn all_of(left_out: &LeftOut) -> Vec<Self> {
        left_out.by_reason().into_iter().map(|(reason, names)| Self { names, reason }).collect()
    }
}

impl Display for Omission {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "left out: {}: {}", some_of(&self.names), self.reason)
    }
}

fn some_of(names: &[String]) -> String {
    match names.split_at_checked(MAX_NAMES_SHOWN) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => names.join(", "),
    }
}
