//! `sweep --bits`: flips each bit in turn, and says what that does to the picture. `docs/reference/hunt.md` has the method.

mod change;
mod choice;
mod effect;
mod hazards;
mod overlay;
mod rig;
mod scene;
#[cfg(test)]
mod tests;
mod trial;
mod view;

use anyhow::{Error, Result};

pub use choice::{Bit, LeftOut, choose};
pub use effect::Observation;
pub use overlay::{overlay, side_of};

use crate::calibration::Measurement;
use crate::capture::Capture;
use crate::error::{interrupted, message};
use crate::host::progress;
use crate::link::LinkFault;
use crate::measure::Metric;
use rig::{Flip, HuntRig};
use trial::{Conclusion, Observer};

/// Noise and rate are measured between frames.
pub const MIN_FRAMES: u8 = 2;
pub const DEFAULT_FRAMES: u8 = 3;

/// What one bit did.
pub struct Finding {
    pub bit: Bit,
    /// The bit's flipped value.
    pub value: u32,
    pub observation: Option<Observation>,
    /// Why it is not known whether the bit does anything.
    pub doubt: Option<&'static str>,
    /// The camera had to be initialised again to get the picture back.
    pub needed_restart: bool,
    pub measurements: Vec<Measurement>,
}

/// What a hunt has found so far.
#[derive(Default)]
pub struct Findings {
    /// In the order in which they were tried.
    pub bits: Vec<Finding>,
    pub left_out: LeftOut,
    /// The names of the automatic loops that were switched off meanwhile.
    pub held: Vec<String>,
    /// What the scene cannot show, as sentences.
    pub blind_spots: Vec<String>,
}

/// How each bit is looked at.
pub struct Hunt {
    /// The number of frames in each view.
    pub frames: u8,
    /// These are only reported. No effect is judged by them.
    pub metrics: Vec<Metric>,
}

impl Hunt {
    /// Tries each of `bits`. However it ends, the registers are put back, and `findings` says how far it got.
    pub fn run(&self, capture: &mut Capture, bits: &[Bit], findings: &mut Findings) -> Result<()> {
        let (frames, metrics) = (self.frames.into(), &self.metrics);
        capture.trying(|capture, history| {
            try_all(&mut HuntRig { capture, history, frames, metrics, flip: None }, bits, findings)
        })
    }
}

fn try_all(rig: &mut HuntRig, bits: &[Bit], findings: &mut Findings) -> Result<()> {
    let progress = progress::of_steps(bits.len()).with_message("watching the scene");
    rig.settle()?;
    findings.held = rig.hold_loops()?;
    rig.capture.expect_outages();
    let mut observer = Observer::new(rig)?;
    findings.blind_spots = observer.blind_spots();
    for sentence in &findings.blind_spots {
        log::warn!("{sentence}");
    }
    progress.reset_eta();
    for bit in bits {
        if rig.capture.camera.is_interrupted() {
            return Err(interrupted(&format!("before {bit}")));
        }
        progress.set_message(bit.to_string());
        let mark = rig.history.mark();
        match try_bit(rig, &mut observer, bit) {
            Ok(Ok(finding)) => findings.bits.push(finding),
            Ok(Err(reason)) => findings.left_out.add(reason, &bit.register, 1 << bit.number),
            Err(error) if is_a_refusal(&error) => {
                log::debug!("{bit}: {}", message(&error));
                rig.capture.recover(rig.history, mark)?;
                findings.left_out.add("the camera refused the access", &bit.register, 1 << bit.number);
            }
            Err(error) => return Err(error.context(format!("while {bit} was tried"))),
        }
        progress.inc(1);
    }
    Ok(())
}

/// Gives the reason in place of a finding if the register's present value rules the flip out.
fn try_bit(rig: &mut HuntRig, observer: &mut Observer, bit: &Bit) -> Result<Result<Finding, &'static str>> {
    let camera = &mut *rig.capture.camera;
    let Some(&[present]) = camera.present_value(&bit.register)?.as_deref() else {
        return Ok(Err("it cannot be read and has not been written, so it could not be put back"));
    };
    if let Some(reason) = hazards::of_value(camera.board(), &bit.register, present, bit.number) {
        return Ok(Err(reason));
    }
    let value = !present >> bit.number & 1;
    rig.flip = Some(Flip {
        bit: bit.clone(),
        value,
        measurements: Vec::new(),
        reads_back: true,
        had_an_outage: false,
        needed_restart: false,
    });
    let conclusion = observer.examine(rig)?;
    let Flip { bit, measurements, reads_back, needed_restart, .. } =
        rig.flip.take().expect("it was set above");
    let (observation, doubt) = match conclusion {
        Conclusion::Effect(observation) => (Some(observation), None),
        Conclusion::Unsure => (None, Some("the picture kept changing, and the trials did not agree")),
        Conclusion::Nothing if !reads_back => {
            (None, Some("it does not stay flipped, so it is read-only, or an automatic loop owns it"))
        }
        Conclusion::Nothing => (None, None),
    };
    // If the bit had no effect, the restart was caused by a change of the scene.
    let needed_restart = needed_restart && observation.is_some();
    Ok(Ok(Finding { bit, value, observation, doubt, needed_restart, measurements }))
}

/// Whether the camera rejected the access. Firmware may answer an invalid value with a USB stall.
fn is_a_refusal(error: &Error) -> bool {
    matches!(LinkFault::of(error), Some(LinkFault::Stall | LinkFault::Invalid))
}
