//! The last stage: what the pictures themselves say about the board.
//!
//! A live sensor is noisy even in the dark, so only the absence of all noise counts as a fault.

use anyhow::{Error, Result, bail};

use super::lines::{LINES, LevelPairs, planes_on};
use super::{Cause, StageVerdict, raw_bits};
use crate::error::{Advise, Status};
use crate::profile::DataBus;
use crate::video::{Layout, Picture};

/// With this little spread of luma, a picture shows no scene.
const FLAT_BELOW: f64 = 8.0;
const DARK_BELOW: f64 = 24.0;

/// The luma level, if every pixel has the same.
pub fn only_level(picture: &Picture) -> Option<u16> {
    let first = *picture.rows(0, 0..1).first()?;
    let is_flat = |y| picture.rows(0, y..y + 1).iter().all(|&level| level == first);
    (0..picture.size.height).all(is_flat).then_some(first)
}

/// Fails if uncompressed pictures have no noise at all.
fn check_is_live(pictures: &[Picture], last: &Picture) -> Result<()> {
    if pictures.iter().any(|picture| picture != last) {
        return Ok(());
    }
    match only_level(last).map(|level| (level, level >> (last.layout.bits() - 8))) {
        Some((level, ..64)) => {
            bail!(Cause::Black.seen_in(format!("it is all black: every pixel is {level}, with no noise")))
        }
        Some((level, 192..)) => {
            bail!(Cause::White.seen_in(format!("it is all white: every pixel is {level}, with no noise")))
        }
        _ => bail!(Cause::Frozen.seen_in(format!(
            "it is frozen: {} frames in a row are the same to the last bit",
            pictures.len()
        ))),
    }
}

fn too_few(doubt: &mut Option<Error>) -> StageVerdict {
    let why = "fewer than two pictures came, so none can be compared";
    *doubt = Some(Status::Device.error(why));
    StageVerdict::Skipped(why.into())
}

/// Like `judge`, for a sensor's own samples from a V4L2 driver.
pub fn judge_raw(pictures: &[Picture], doubt: &mut Option<Error>) -> Result<StageVerdict> {
    let [.., _, last] = pictures else { return Ok(too_few(doubt)) };
    check_is_live(pictures, last)?;
    let bits = raw_bits::judge(pictures)?;
    if bits.is_in_doubt {
        let hint = "show the camera a scene with many shades, from dark to bright";
        *doubt = Some(Status::Check.error(&bits.remark).hint(hint));
    }
    let (mean, spread) = mean_and_spread(last.levels().into_iter().map(f64::from));
    let white = last.layout.white();
    Ok(StageVerdict::Passed(format!("mean level {mean:.0} of {white}, spread {spread:.0}; {}", bits.remark)))
}

/// Judges consecutive pictures. `exact` lists the buses whose samples reach the host unchanged.
///
/// `doubt` is set if the scene or the mode could hide a fault that this chip lets through to be seen.
pub fn judge(
    pictures: &[Picture],
    is_lossless: bool,
    exact: &[DataBus],
    doubt: &mut Option<Error>,
) -> Result<StageVerdict> {
    let [.., _, last] = pictures else { return Ok(too_few(doubt)) };
    let (mean, spread) = mean_and_spread(
        last.levels()[..last.size.area()]
            .iter()
            .map(|&level| f64::from(level) / f64::from(1 << (last.layout.bits() - 8))),
    );
    if is_lossless {
        check_is_live(pictures, last)?;
    }
    if is_lossless && matches!(last.layout, Layout::Rgb { .. }) {
        let means: Vec<_> = last.means().iter().map(|mean| format!("{mean:.0}")).collect();
        return Ok(StageVerdict::Passed(format!(
            "mean red, green and blue {}; it cannot tell the data lines from RGB",
            means.join(", ")
        )));
    }
    if last.layout.subsampling().is_some() && has_swapped_buses(last) {
        bail!(
            Cause::SwappedBuses
                .seen_in("luma and chroma are swapped: U and V both show the scene, and luma does not")
        );
    }

    let mut remarks = vec![format!("mean luma {mean:.0}, spread {spread:.0}")];
    if spread < FLAT_BELOW {
        let remark = if mean < DARK_BELOW {
            "the scene is dark, so it cannot tell a blind sensor from a capped lens, or swapped luma and chroma"
        } else {
            "the scene is flat, so it cannot tell swapped luma and chroma"
        };
        remarks.push(remark.into());
    }
    if !is_lossless {
        let remark =
            "the compression hides noise, so it cannot tell a black or frozen picture from a still scene";
        *doubt =
            Some(Status::Usage.error(remark).hint("give the profile's `diagnosis` an uncompressed mode"));
        remarks.push(remark.into());
    }
    let buses = [DataBus::Luma, DataBus::Chroma].into_iter().filter(|&bus| !planes_on(bus, last).is_empty());
    let can_be_read = is_lossless
        && last.layout.bits() == 8
        && pictures.iter().all(|picture| picture.shape() == last.shape());
    let (readable, hidden): (Vec<_>, Vec<_>) = buses.partition(|bus| can_be_read && exact.contains(bus));
    for bus in readable {
        match LevelPairs::of(pictures, bus).judge()? {
            None => remarks.push(format!("all {LINES} {bus} lines are good")),
            Some(untested) => {
                let hint = "show the camera a still scene with many shades and colours, in steady light";
                *doubt = Some(Status::Check.error(untested.clone()).hint(hint));
                remarks.push(untested);
            }
        }
    }
    if !hidden.is_empty() {
        let hidden = hidden.iter().map(DataBus::to_string).collect::<Vec<_>>().join(" and ");
        remarks.push(format!("it cannot tell the {hidden} lines, since the chip processes their samples"));
    }
    Ok(StageVerdict::Passed(remarks.join("; ")))
}

fn mean_and_spread(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let (count, sum, squares) = values.fold((0.0, 0.0, 0.0), |(count, sum, squares), value| {
        (count + 1.0, sum + value, squares + value * value)
    });
    let mean = sum / count;
    (mean, (squares / count - mean * mean).max(0.0).sqrt())
}

/// With swapped buses, U and V hold the luma of neighbouring pixels, and so are nearly equal. Luma stays near 128.
fn has_swapped_buses(picture: &Picture) -> bool {
    let [luma, u, v] = &picture.planes()[..] else { return false };
    let [(luma_mean, luma_spread), (_, chroma_spread)] =
        [luma, u].map(|plane| mean_and_spread(plane.samples.iter().map(|&sample| sample.into())));
    let alike = u
        .samples
        .iter()
        .zip(v.samples)
        .filter(|(u, v)| f64::from(u.abs_diff(**v)) <= 0.2 * chroma_spread)
        .count();
    chroma_spread > 2.0 * FLAT_BELOW
        && chroma_spread > 1.2 * luma_spread
        && (luma_mean - 128.0).abs() < 32.0
        && alike * 10 > u.samples.len() * 7
}
