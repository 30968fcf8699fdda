//! The values of `--of` and `--in`.

use std::sync::LazyLock;

use anyhow::{Result, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::measure::Metric;
use crate::profile::actions::Rectangle;

pub fn metric_parser() -> impl TypedValueParser<Value = Metric> {
    static NAMES: LazyLock<Vec<String>> = LazyLock::new(|| Metric::ALL.map(Metric::name).into());
    PossibleValuesParser::new(NAMES.iter().map(String::as_str))
        .try_map(|name| serde_json::from_value(name.into()))
}

pub fn parse_rectangle(text: &str) -> Result<Rectangle> {
    let [x, y, width, height] = text.split(',').map(str::trim).collect::<Vec<_>>()[..] else {
        bail!("a region is its left, top, width and height, as in 40,30,100,80 or 45%,45%,10%,10%");
    };
    Ok(Rectangle { x: x.parse()?, y: y.parse()?, width: width.parse()?, height: height.parse()? })
}

/// How many frames a camera is asked for, if `--frames` is not given. `None` if one is enough.
pub fn default_frames(metrics: &[Metric]) -> Option<u8> {
    metrics.iter().any(|metric| metric.fewest_frames() > 1).then_some(Metric::FRAMES_OVER_TIME)
}
