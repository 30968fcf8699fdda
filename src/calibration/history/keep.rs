//! Writes a unit's history while its camera runs.

use anyhow::Result;

use super::role::Role;
use super::{Event, History, KeptCapture, KeptFrame, PerformedStep, Read, crc32, to_text};
use crate::calibration::verdict::blames_the_unit;
use crate::calibration::{Job, Station, frames, visibility};
use crate::capture::Mode;
use crate::error::message;
use crate::profile::Step;
use crate::profile::actions::{Action, CaptureStep};
use crate::profile::prompts::{Prompt, Wanted};
use crate::steps::NameRead;

impl History {
    pub(in crate::calibration) fn begin(job: &Job, mode: &Mode) -> Self {
        Self {
            mode: job.mode_request().to_string(),
            variables: job.given_values.clone(),
            white_level: frames::white_of(mode),
            events: Vec::new(),
        }
    }
}

impl Station<'_, '_> {
    /// Carries out a step on the camera. If only a camera can do that, the history gets what came of it.
    pub(in crate::calibration) fn perform_and_note(&mut self, step: &Step) -> Result<()> {
        let role = self.record.history.as_ref().map(|_| Role::of(step, self.job.script, self.variables));
        let (Some(Role::Acts { request, .. }), Some(history)) = (role, &mut self.record.history) else {
            return self.perform(step);
        };
        // The step's event goes before those of any frames that it takes.
        let place = history.events.len();
        let (variables, checks, measured) =
            (self.variables.clone(), self.step_results.checks_held, self.record.measurements.len());
        let (changes, had_doubt) = (self.scene_changes, self.doubt.is_some());
        let action = if let Step::Action(action) = step { Some(&**action) } else { None };

        self.is_acting = true;
        let mut result = self.perform(step).map_err(|error| self.explain_unknown(error));
        if let (Ok(()), Some(Action::Tune(tunings))) = (&result, action) {
            result = self.keep_frames(&tunings[0].name(), &CaptureStep::default());
        }
        self.is_acting = false;

        let changed = self.variables.iter().filter(|&(name, value)| variables.get(name) != Some(value));
        let mut performed = PerformedStep {
            request,
            changes_scene: match action {
                None => result.is_err() || self.scene_changes > changes,
                Some(Action::Diagnose(_) | Action::Prompt(Prompt { wanted: Wanted::Label { .. }, .. })) => {
                    false
                }
                Some(_) => true,
            },
            sets: changed.map(|(name, value)| (name.clone(), to_text(value))).collect(),
            checks: (self.step_results.checks_held - checks) as u32,
            measurements: (measured..self.record.measurements.len()).collect(),
            ..PerformedStep::default()
        };
        performed.trouble.doubt = self.doubt.as_ref().filter(|_| !had_doubt).map(message);
        match &result {
            Err(error) if blames_the_unit(error) => performed.trouble.rejection = Some(message(error)),
            Err(error) => performed.trouble.error = Some(message(error)),
            Ok(()) => {}
        }
        if let Some(history) = &mut self.record.history {
            history.events.insert(place, Event::Step(performed));
        }
        result
    }

    /// Records what an expression has read, unless that was part of a step that is recorded as a whole.
    pub(in crate::calibration) fn note_reads(&mut self, reads: Vec<NameRead>) {
        let Some(history) = self.record.history.as_mut().filter(|_| !self.is_acting) else { return };
        history.events.extend(reads.into_iter().map(|NameRead { name, value, named_values, bits }| {
            let bits = bits.map(|bits| [bits.high, bits.low]);
            Event::Read(Read { name, value: to_text(&value), named_values, bits })
        }));
    }

    /// Writes the frames that are held into the unit's folder.
    pub(in crate::calibration) fn keep_frames(&mut self, name: &str, shot: &CaptureStep) -> Result<()> {
        let (Some(folder), Some(held), Some(history)) =
            (self.job.folder, &self.held, &mut self.record.history)
        else {
            return Ok(());
        };
        let (files, capture) = (folder.write_frames(name, &held.frames)?, self.rig.live()?);
        let frames =
            held.frames.iter().zip(files).zip(&held.drops).map(|((frame, file), &drops)| KeptFrame {
                file,
                crc32: crc32(frame),
                nanoseconds: frame.raw.time.map(|time| time.as_nanos() as u64),
                drops,
                format: frame.format.as_ref().map(ToString::to_string),
                mode: frame.mode.as_ref().map(ToString::to_string),
            });
        history.events.push(Event::Capture(KeptCapture {
            name: name.into(),
            of_tuning: self.is_acting,
            settle: shot.settle,
            skip: shot.skip,
            discarded: held.discarded,
            linear: held.own_tone.0,
            black_level: held.own_tone.1,
            hidden: visibility::hidden(capture.camera, &held.actual_mode(&capture.mode)),
            frames: frames.collect(),
        }));
        Ok(())
    }
}
