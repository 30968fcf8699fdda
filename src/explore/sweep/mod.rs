//! Sets each value of one register in turn, or each pair of values of two, and measures the picture.

mod chart;
mod files;
mod range;
mod results;
mod swept;

use anyhow::{Context, Error, Result};

pub use files::SweepFile;
pub use range::SweepRange;
pub use results::{Point, SweepResults};

use crate::calibration::{CapturedFrames, Measurement, region_of, visibility};
use crate::camera::Camera;
use crate::capture::{self, Capture, CapturePlan, Outage, Recovery};
use crate::error::{Advise, Status, interrupted, message};
use crate::host::progress;
use crate::link::PlannedAccess;
use crate::measure::{Metric, Unmeasurable};
use crate::notation::{Size, Value};
use crate::plot::TilePicture;
use crate::profile::actions::{CaptureStep, Rectangle};
use crate::profile::{Direction, Side};
use crate::registers::{self, PokeOptions, UndoHistory};
use range::MAX_POINTS;

const OPTIONS: PokeOptions =
    PokeOptions { dry_run: false, no_verify: false, persist: false, stop_loops: true };
/// A larger contact sheet could not be looked at.
const MAX_TILES: usize = 1024;

/// What a sweep of values is to do.
pub struct ValueSweep {
    /// The last one's values change fastest.
    pub ranges: Vec<SweepRange>,
    pub metrics: Vec<Metric>,
    pub region: Option<Rectangle>,
    /// The number of frames to measure at each point.
    pub frames: u8,
    /// Keep a small picture of each point, for a contact sheet.
    pub keeps_pictures: bool,
}

impl ValueSweep {
    /// Refuses what is wrong on any camera.
    pub fn check(&self) -> Result<()> {
        if self.ranges.len() > 2 {
            return Err(Status::Usage
                .error("a sweep takes one register, or two for a grid")
                .hint("--set holds others at one value"));
        }
        let count: usize = self.ranges.iter().map(|range| range.values.len()).product();
        let (most, whose) =
            if self.keeps_pictures { (MAX_TILES, "a contact sheet") } else { (MAX_POINTS, "a sweep") };
        if count > most {
            return Err(Status::Usage
                .error(format!("that is {count} points, and {whose} has at most {most}"))
                .hint("give a larger step, as in FROM..TO:STEP"));
        }
        match self.metrics.iter().find(|metric| metric.fewest_frames() > self.frames.into()) {
            Some(metric) => Err(Status::Usage
                .error(format!("{} needs {} frames or more", metric.name(), metric.fewest_frames()))
                .hint("leave out --frames")),
            None => Ok(()),
        }
    }

    /// Refuses a name that is wrong whichever sensor is fitted. Sends nothing.
    pub fn check_names(&self, camera: &Camera) -> Result<()> {
        registers::check_names(camera, &swept::first_writes(&self.ranges)?, camera.home())
    }

    /// Checks all values, and lists the transfers that would write them.
    pub fn dry_run(&self, camera: &mut Camera, plan: &CapturePlan) -> Result<Vec<PlannedAccess>> {
        self.check_names(camera)?;
        capture::dry_run(camera, plan)?;
        let swept = camera.transaction(|camera| swept::look_up(camera, &self.ranges))?;
        let (home, options) = (camera.home(), PokeOptions { no_verify: true, ..OPTIONS });
        camera.dry_run(|offline| {
            swept::combinations(&swept).iter().try_for_each(|values| {
                registers::poke(offline, &swept::writes(&swept, values), home, options, &mut Vec::new())
            })
        })
    }

    /// Sweeps, and puts the registers back however that ends. `results` has the points so far even after an error.
    pub fn run(&self, capture: &mut Capture, results: &mut SweepResults) -> Result<()> {
        results.metrics.clone_from(&self.metrics);
        results.swept = capture.camera.transaction(|camera| {
            let swept = swept::look_up(camera, &self.ranges)?;
            swept::check_can_be_restored(camera, &swept).map(|()| swept)
        })?;
        results.size = Some(self.settle(capture)?);
        results.is_simulated = capture.camera.identity().simulated;
        capture.expect_slow_video();

        capture.trying(|capture, history| self.visit_all(capture, history, results))
    }

    /// Waits for the automatic loops, since those that are switched off stay where they are. Then refuses metrics and
    /// regions that do not suit the picture, and returns its size.
    fn settle(&self, capture: &mut Capture) -> Result<Size> {
        let step = CaptureStep { settle: true, ..CaptureStep::default() };
        let frames = CapturedFrames::take(capture, &step)?;
        let (mode, set) = (frames.actual_mode(&capture.mode), frames.set()?);
        let region = region_of(self.region, set.size).status(Status::Usage)?;
        for &metric in &self.metrics {
            visibility::check(capture.camera, &mode, metric)?;
            let suits = metric.check_region(set, region).and(metric.check_colours(set));
            suits.map_err(|Unmeasurable(why)| Status::Usage.error(why))?;
        }
        Ok(set.size)
    }

    fn visit_all(
        &self,
        capture: &mut Capture,
        history: &mut UndoHistory,
        results: &mut SweepResults,
    ) -> Result<()> {
        let combinations = swept::combinations(&results.swept);
        let (count, home) = (combinations.len(), capture.camera.home());
        let (bar, mut watch) = (progress::of_steps(count), ExposureWatch::default());
        for values in combinations {
            let (mark, setting) = (history.mark(), results.setting(&values).join(" "));
            bar.set_message(setting.clone());
            let written =
                history.apply(capture.camera, &swept::writes(&results.swept, &values), home, OPTIONS);
            let is_written = written.is_ok();
            let taken = written.and_then(|_| {
                let step = CaptureStep { frames: Some(self.frames), ..CaptureStep::default() };
                let frames = CapturedFrames::take(capture, &step)?;
                watch.look(capture).map(|()| frames)
            });
            match taken {
                Ok(frames) => results.points.push(self.measure(values, &frames, results.size, count)),
                Err(_) if capture.camera.is_interrupted() => {
                    return Err(interrupted(&format!("after {} of {count} points", results.points.len())));
                }
                Err(error) => {
                    let effect = match Outage::of(&error) {
                        None if !is_written => "write failed",
                        None | Some(Outage::Unplugged) => return Err(error.context(format!("at {setting}"))),
                        Some(outage) => outage.words(),
                    };
                    results.points.push(self.without_a_picture(values, effect, &error));
                    let recovery =
                        capture.recover(history, mark).with_context(|| format!("after {setting}"))?;
                    if recovery == Recovery::Restarted {
                        self.settle(capture)?;
                    }
                }
            }
            bar.inc(1);
        }
        Ok(())
    }

    /// A write may have changed the picture's size or format, so whatever cannot be measured is only a null.
    fn measure(&self, values: Vec<i64>, frames: &CapturedFrames, start: Option<Size>, count: usize) -> Point {
        let measurement = |&metric: &Metric| {
            let outcome = frames.measure(metric, self.region, None);
            let outcome = outcome.unwrap_or_else(|error| Err(Unmeasurable(message(&error))));
            let measurement = Measurement::of(metric.name(), &outcome, [None; 2], metric.unit());
            // Tables for every point would fill the memory.
            Measurement { details: serde_json::Map::new(), ..measurement }
        };
        let set = frames.set().ok();
        let new_size = set.map(|set| set.size).filter(|&size| Some(size) != start);
        Point {
            values,
            measurements: self.metrics.iter().map(measurement).collect(),
            effect: new_size.map(|_| "another size"),
            detail: new_size.map(|size| size.to_string()),
            has_frames: true,
            picture: set.filter(|_| self.keeps_pictures).map(|set| {
                TilePicture::new(set, self.region.and_then(|_| region_of(self.region, set.size).ok()), count)
            }),
        }
    }

    fn without_a_picture(&self, values: Vec<i64>, effect: &'static str, error: &Error) -> Point {
        let outcome = Err(Unmeasurable(effect.into()));
        let null = |metric: &Metric| Measurement::of(metric.name(), &outcome, [None; 2], metric.unit());
        Point {
            values,
            measurements: self.metrics.iter().map(null).collect(),
            effect: Some(effect),
            detail: Some(message(error)),
            has_frames: false,
            picture: None,
        }
    }
}

/// Warns if automatic exposure changes during a sweep. It keeps running unless it controls a swept register, and may
/// then cancel the change in brightness that the sweep is meant to show.
#[derive(Default)]
struct ExposureWatch {
    first: Option<i64>,
    has_moved: bool,
}

impl ExposureWatch {
    /// Reads the exposure. That also detects a bus that the last write has hung, so that the next value is not blamed.
    fn look(&mut self, capture: &mut Capture) -> Result<()> {
        let Some(exposure) = capture.read_exposure()? else { return Ok(()) };
        if *self.first.get_or_insert(exposure) == exposure || std::mem::replace(&mut self.has_moved, true) {
            return Ok(());
        }
        let switch =
            capture.camera.board().find(&"control.auto_exposure".parse()?, Side::Bridge, Direction::Read)?;
        let is_on = switch.map(|switch| capture.camera.live(|interpreter| interpreter.read(&switch)));
        if matches!(is_on, Some(Ok(Value::Number(1..)))) {
            log::warn!(
                "automatic exposure has moved during the sweep, and may hide the effect; --set exposure=VALUE holds it"
            );
        }
        Ok(())
    }
}
