//! Black level, SNR, DSNU and PRNU, as EMVA 1288 defines them. `docs/reference/metrics/noise-and-colour.md` has the formulas.
//!
//! Each channel is measured alone. The black level is the channels' mean. The others are those of the worst channel, so
//! that a limit holds for all.

mod conditions;
mod spatial;
mod stack;

use serde_json::{Map, Value, json};

use super::{FrameSet, Outcome, Reading, Region, Unmeasurable};
use conditions::{require, require_dark, require_distinct_frames, require_plain_samples};
use spatial::Variances;
use stack::Stack;

/// Below this temporal variance, in squared sample values, rounding hides the noise.
const MIN_TEMPORAL_VARIANCE: f64 = 0.24;
/// PRNU is relative to the signal, which must be this many times the temporal noise.
const MIN_PRNU_SNR: f64 = 10.0;
/// No sensor's pixels differ by more, in percent. It is detail in the scene.
const MAX_PRNU: f64 = 10.0;

/// The mean of dark frames, in sample values.
pub fn black_level(set: &FrameSet, region: Region) -> Outcome {
    let stacks = dark_stacks(set, region)?;
    let has_noise = set.frames.len() > 1 && require_distinct_frames(set, region).is_ok();
    let channels = stacks.iter().map(|stack| {
        let noise = has_noise.then(|| dark_noise(stack));
        (stack.name, json!({ "black_level": stack.mean, "temporal_noise": noise }))
    });
    let value = stacks.iter().map(|stack| stack.mean).sum::<f64>() / stacks.len() as f64;
    Ok(Reading { value, details: details(set, channels), plot: None })
}

/// The standard deviation of the fixed pattern in dark frames, in sample values.
pub fn dsnu(set: &FrameSet, region: Region) -> Outcome {
    let stacks = dark_stacks(set, region)?;
    require_distinct_frames(set, region)?;
    let channels = stacks.iter().map(|stack| {
        let Variances { total, rows, columns, pixels } = stack.spatial;
        let results = json!({
            "dsnu": root(total), "rows": root(rows), "columns": root(columns), "pixels": root(pixels),
            "black_level": stack.mean, "temporal_noise": dark_noise(stack),
        });
        (stack.name, results)
    });
    let value = highest(stacks.iter().map(|stack| root(stack.spatial.total)), set)?;
    Ok(Reading { value, details: details(set, channels), plot: None })
}

/// The signal over its temporal noise, in dB.
pub fn snr(set: &FrameSet, dark: Option<&FrameSet>, region: Region) -> Outcome {
    let lit = lit_channels(set, dark, region, Stack::of)?;
    for channel in &lit {
        require(channel.stack.temporal >= MIN_TEMPORAL_VARIANCE, || {
            format!("the noise in {} is under half a sample value, so rounding hides it", channel.stack.name)
        })?;
        channel.require_snr(1.0)?;
    }
    let decibels = |channel: &LitChannel| 20.0 * channel.snr().log10();
    let channels = lit.iter().map(|channel| {
        let LitChannel { stack, black, .. } = channel;
        let results = json!({
            "snr": decibels(channel), "mean": stack.mean, "black_level": black,
            "temporal_noise": stack.temporal.sqrt(),
        });
        (stack.name, results)
    });
    let value = lit.iter().map(decibels).fold(f64::INFINITY, f64::min);
    Ok(Reading { value, details: details(set, channels), plot: None })
}

/// The standard deviation of the fixed pattern in evenly lit frames, without shading, in percent of the signal.
pub fn prnu(set: &FrameSet, dark: Option<&FrameSet>, region: Region) -> Outcome {
    let lit = lit_channels(set, dark, region, Stack::with_high_pass)?;
    // One dark frame gives a black level, but cannot tell its fixed pattern from its noise.
    let dark = dark.filter(|dark| dark.frames.len() > 1);
    if let Some(dark) = dark {
        require_distinct_frames(dark, region).map_err(of_dark_frames)?;
    }
    let (mut values, mut channels) = (Vec::new(), Vec::new());
    for channel in &lit {
        channel.require_snr(MIN_PRNU_SNR)?;
        let stack = &channel.stack;
        let (mut filtered, mut unfiltered) = (stack.high_passed, stack.spatial);
        if let (Some(_), Some(dark)) = (dark, &channel.dark) {
            (filtered, unfiltered) = (filtered - dark.high_passed, unfiltered - dark.spatial);
        }
        let percent = |variance| root(variance).map(|deviation| 100.0 * deviation / channel.signal());
        values.push(percent(filtered.total));
        let results = json!({
            "prnu": percent(filtered.total), "rows": percent(filtered.rows),
            "columns": percent(filtered.columns), "pixels": percent(filtered.pixels),
            "unfiltered": percent(unfiltered.total), "mean": stack.mean, "black_level": channel.black,
            "temporal_noise": stack.temporal.sqrt(),
        });
        channels.push((stack.name, results));
    }
    let value = highest(values.into_iter(), set)?;
    require(value <= MAX_PRNU, || {
        format!("the region is not an even field: its fine detail is {value:.0}% of the signal")
    })?;
    let mut details = details(set, channels.into_iter());
    details.insert("dsnu_subtracted".into(), dark.is_some().into());
    Ok(Reading { value, details, plot: None })
}

/// One channel of lit frames, with what is known of it in the dark.
struct LitChannel {
    stack: Stack,
    dark: Option<Stack>,
    black: f64,
}

impl LitChannel {
    fn signal(&self) -> f64 {
        self.stack.mean - self.black
    }

    fn snr(&self) -> f64 {
        self.signal() / self.stack.temporal.max(MIN_TEMPORAL_VARIANCE).sqrt()
    }

    fn require_snr(&self, least: f64) -> Result<(), Unmeasurable> {
        require(self.snr() >= least, || {
            let (name, signal, noise) = (self.stack.name, self.signal(), self.stack.temporal.sqrt());
            format!("there is too little light: {name} is {signal:.1} above black, with noise of {noise:.1}")
        })
    }
}

fn lit_channels(
    set: &FrameSet,
    dark: Option<&FrameSet>,
    region: Region,
    stack_of: fn(&FrameSet, usize, Region) -> Stack,
) -> Result<Vec<LitChannel>, Unmeasurable> {
    require_plain_samples(set, region)?;
    require_distinct_frames(set, region)?;
    if let Some(dark) = dark {
        require_dark(dark, region).map_err(of_dark_frames)?;
    }
    let channel = |plane| {
        let dark = dark.map(|dark| stack_of(dark, plane, region));
        let black = dark.as_ref().map_or_else(|| set.tone.known_black(), |dark| Ok(dark.mean))?;
        Ok(LitChannel { stack: stack_of(set, plane, region), dark, black })
    };
    (0..set.planes().len()).map(channel).collect()
}

fn dark_stacks(set: &FrameSet, region: Region) -> Result<Vec<Stack>, Unmeasurable> {
    require_dark(set, region)?;
    Ok((0..set.planes().len()).map(|plane| Stack::of(set, plane, region)).collect())
}

fn of_dark_frames(Unmeasurable(reason): Unmeasurable) -> Unmeasurable {
    Unmeasurable(format!("in the dark frames, {reason}"))
}

fn dark_noise(stack: &Stack) -> f64 {
    stack.temporal.max(MIN_TEMPORAL_VARIANCE).sqrt()
}

/// An estimated variance is negative when the pattern is too faint for the number of frames.
fn root(variance: f64) -> Option<f64> {
    (variance >= 0.0).then(|| variance.sqrt())
}

/// A channel whose pattern is too faint to measure is not the worst.
fn highest(channels: impl Iterator<Item = Option<f64>>, set: &FrameSet) -> Result<f64, Unmeasurable> {
    channels.flatten().reduce(f64::max).ok_or_else(|| {
        Unmeasurable(format!(
            "the spatial variance is negative: the noise of {} frames hides the fixed pattern, so take more",
            set.frames.len()
        ))
    })
}

fn details(set: &FrameSet, channels: impl Iterator<Item = (&'static str, Value)>) -> Map<String, Value> {
    let channels = channels.map(|(name, results)| (name.to_owned(), results)).collect();
    Map::from_iter([("frames".into(), set.frames.len().into()), ("channels".into(), Value::Object(channels))])
}
