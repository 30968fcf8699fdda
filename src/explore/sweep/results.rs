//! What a sweep of values has found.

use anyhow::Result;

use super::swept::{self, SweptRegister};
use crate::calibration::Measurement;
use crate::error::{Advise, Status};
use crate::measure::Metric;
use crate::notation::Size;
use crate::plot::TilePicture;

/// One setting, and what the picture was like with it.
pub struct Point {
    /// One for each swept register.
    pub values: Vec<i64>,
    /// One for each metric.
    pub measurements: Vec<Measurement>,
    /// What happened that the metrics do not show, such as `video stopped`.
    pub effect: Option<&'static str>,
    pub detail: Option<String>,
    pub has_frames: bool,
    pub(super) picture: Option<TilePicture>,
}

impl Point {
    /// Its effect, and why any metric has no value. It is empty for an ordinary point.
    pub fn remarks(&self) -> Vec<String> {
        let effect = self.effect.into_iter().chain(self.detail.as_deref()).collect::<Vec<_>>().join(": ");
        let nulls = self.measurements.iter().filter(|_| self.has_frames);
        let reasons = nulls.filter_map(|null| Some(format!("no {}: {}", null.name, null.reason.as_ref()?)));
        self.effect.map(|_| effect).into_iter().chain(reasons).collect()
    }
}

/// The points of a sweep, in order. If the sweep was cut short, the later ones are missing.
#[derive(Default)]
pub struct SweepResults {
    pub swept: Vec<SweptRegister>,
    pub metrics: Vec<Metric>,
    /// The picture's size before the first write.
    pub size: Option<Size>,
    pub is_simulated: bool,
    pub points: Vec<Point>,
}

impl SweepResults {
    /// The arguments with which `poke` sets these values.
    pub fn setting(&self, values: &[i64]) -> Vec<String> {
        swept::setting(&self.swept, values)
    }

    /// The value of the metric with this index at each point. It is not finite where there is none.
    pub fn series(&self, metric: usize) -> impl Iterator<Item = f64> + Clone {
        self.points.iter().map(move |point| point.measurements[metric].value)
    }

    /// Fails if a metric could not be measured at any point. Single points without a value are normal.
    pub fn check_measured(&self) -> Result<()> {
        let nulls =
            self.metrics.iter().enumerate().filter(|&(index, _)| !self.series(index).any(f64::is_finite));
        match nulls.map(|(_, metric)| metric.name()).collect::<Vec<_>>().join(", ").as_str() {
            "" => Ok(()),
            names => Err(Status::Check
                .error(format!("cannot measure {names} at any point"))
                .hint("each point says why")),
        }
    }

    /// Such as "exposure and gain, 640x480".
    pub(super) fn subject(&self) -> String {
        let names: Vec<_> = self.swept.iter().map(|register| register.name.as_str()).collect();
        let size = self.size.map(|size| format!(", {size}")).unwrap_or_default();
        format!("{}{size}{}", names.join(" and "), if self.is_simulated { ", simulated" } else { "" })
    }
}
