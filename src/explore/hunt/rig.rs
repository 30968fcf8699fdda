//! The camera's side of the trials: holds its loops, flips a bit, takes views, and brings the video back.

use anyhow::{Error, Result};

use super::choice::Bit;
use super::trial::TrialCamera;
use super::view::View;
use crate::calibration::Measurement;
use crate::capture::{Capture, FreshFrames, Outage, Recovery, Still};
use crate::error::{Advise, Status};
use crate::measure::{FrameSet, Metric, Region, Subject};
use crate::notation::Value;
use crate::profile::{Direction, Ownership, Place, Side, Target};
use crate::registers::{PokeOptions, RegisterOp, UndoHistory, UndoMark, running_loop};
use crate::video::Tally;

/// Writes are not verified: a bit that does not read back is reported, and does not end the hunt.
const OPTIONS: PokeOptions =
    PokeOptions { dry_run: false, no_verify: true, persist: false, stop_loops: true };

/// One bit's write, and what has been noticed while it was tried.
pub struct Flip {
    pub bit: Bit,
    /// The bit's flipped value.
    pub value: u32,
    /// The metrics of the first view with the bit flipped.
    pub measurements: Vec<Measurement>,
    pub reads_back: bool,
    pub had_an_outage: bool,
    pub needed_restart: bool,
}

/// A running camera, and the history by which it is put back.
pub struct HuntRig<'a, 'c> {
    pub capture: &'a mut Capture<'c>,
    pub history: &'a mut UndoHistory,
    pub frames: usize,
    pub metrics: &'a [Metric],
    pub flip: Option<Flip>,
}

impl HuntRig<'_, '_> {
    pub fn settle(&mut self) -> Result<()> {
        Still::default().take(self.capture, &mut Tally::default()).1
    }

    /// Switches off each running loop that the profiles know of, and returns their names.
    pub fn hold_loops(&mut self) -> Result<Vec<String>> {
        let camera = &mut *self.capture.camera;
        let (mut owners, mut values) = (Vec::new(), Vec::new());
        for (target, _) in Ownership::of(camera.board()).all() {
            let place = Place::Register(target.clone());
            let Some(owner) = running_loop(camera, &place)? else { continue };
            owners.push(owner);
            if target.register.is_safe_to_read() {
                values.push((target.clone(), camera.live(|interpreter| interpreter.read(&place))?));
            }
        }
        let (mut names, mut stopped) = (Vec::new(), Vec::new());
        for owner in owners {
            let name = owner.name.as_str().replace('_', " ");
            if !names.contains(&name) {
                names.push(name);
            }
            let stop = (owner.side, owner.stop_for_poke());
            if !stopped.contains(&stop) {
                let stops = owner.auto_loop.stop.0.iter().map(|stop| stop.to_string().parse());
                self.history.apply(camera, &stops.collect::<Result<Vec<_>>>()?, owner.side, OPTIONS)?;
                stopped.push(stop);
            }
        }
        // Some cameras then return to their manual values, which may give a useless picture. So the loops' last values are
        // written.
        for (target, value) in values {
            let place = Place::Register(target.clone());
            let may_be_written =
                target.check_allows(Direction::Write).is_ok() && target.encode(&value).is_ok();
            if may_be_written && camera.live(|interpreter| interpreter.read(&place))? != value {
                self.history.apply(camera, &[assignment(&target, &value)?], Side::Bridge, OPTIONS)?;
            }
        }
        Ok(names)
    }

    fn take(&mut self, skip: u32) -> Result<(View, FrameSet, Tally)> {
        let FreshFrames { frames, tally, .. } = self.capture.fresh_frames(self.frames, skip)?;
        let period = frames.first().zip(frames.last()).and_then(|(first, last)| {
            let seconds = last.raw.time?.checked_sub(first.raw.time?)?.as_secs_f32();
            (last.number > first.number).then(|| seconds / (last.number - first.number) as f32)
        });
        let sets = frames.into_iter().filter_map(|frame| FrameSet::of_frame(&frame, false));
        // After a change of size, the later frames count.
        let set = sets.reduce(|mut all, mut next| {
            if all.is_like(&next) {
                all.frames.append(&mut next.frames);
                next.frames = all.frames;
            }
            next
        });
        let taken = set.and_then(|set| Some((View::of(&set, period)?, set, tally)));
        taken.ok_or_else(|| {
            Status::Device
                .error("no two frames in a row have pictures of one size")
                .context(Outage::DamagedFrames)
        })
    }

    fn flip_and_view(&mut self, skip: u32) -> Result<View> {
        let Some(Flip { bit, value, .. }) = &self.flip else { return self.view(skip) };
        let (bit, value) = (bit.clone(), *value);
        self.history.apply(
            self.capture.camera,
            &[format!("{bit}={value}").parse()?],
            Side::Bridge,
            OPTIONS,
        )?;
        let (view, set, tally) = self.take(skip)?;
        // This also shows whether the bus still answers.
        let read = self.capture.camera.present_value(&bit.register)?;
        if let Some(flip) = &mut self.flip {
            flip.reads_back &= read.is_none_or(|items| items[0] >> bit.number & 1 == value);
            if flip.measurements.is_empty() {
                flip.measurements =
                    self.metrics.iter().map(|&metric| measure(metric, &set, &tally)).collect();
            }
        }
        Ok(view)
    }

    /// If `error` is a recoverable outage, recovers and returns its kind. Otherwise fails with `error`.
    fn recover(&mut self, error: Error, mark: UndoMark) -> Result<Outage> {
        let Some(outage) = Outage::of(&error).filter(|&outage| outage != Outage::Unplugged) else {
            return Err(error);
        };
        if self.capture.recover(self.history, mark)? == Recovery::Restarted {
            self.after_a_restart()?;
        }
        Ok(outage)
    }

    fn after_a_restart(&mut self) -> Result<()> {
        if let Some(flip) = &mut self.flip {
            flip.needed_restart = true;
        }
        self.settle()
    }
}

impl TrialCamera for HuntRig<'_, '_> {
    fn view(&mut self, skip: u32) -> Result<View> {
        let taken = self.take(skip).or_else(|error| {
            self.recover(error, self.history.mark())?;
            self.take(skip).hint("`bridgecam probe --check` looks for the cause")
        });
        Ok(taken?.0)
    }

    fn flipped_view(&mut self, skip: u32) -> Result<Result<View, Outage>> {
        let mark = self.history.mark();
        // Video that seems to stop may only have slowed down, so the next trials wait longer.
        if self.flip.as_ref().is_some_and(|flip| flip.had_an_outage) {
            self.capture.expect_slow_video();
        }
        let view = self.flip_and_view(skip);
        self.capture.expect_outages();
        if let Some(flip) = &mut self.flip {
            flip.had_an_outage |= view.is_err();
        }
        let view = match view {
            Ok(view) => view,
            Err(error) => return self.recover(error, mark).map(Err),
        };
        if self.history.undo_to(self.capture.camera, mark).is_err()
            && self.capture.recover(self.history, mark)? == Recovery::Restarted
        {
            self.after_a_restart()?;
        }
        Ok(Ok(view))
    }

    fn restart(&mut self) -> Result<()> {
        self.capture.restart(self.history, self.history.mark())?;
        self.after_a_restart()
    }
}

fn assignment(target: &Target, value: &Value) -> Result<RegisterOp> {
    format!("{target}={value}").parse()
}

fn measure(metric: Metric, set: &FrameSet, tally: &Tally) -> Measurement {
    let outcome = metric.measure(Subject { set, dark: None, tally: Some(tally) }, Region::whole(set.size));
    Measurement::of(metric.name(), &outcome, [None; 2], metric.unit())
}
