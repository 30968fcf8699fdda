//! One measured value with its limits, as records, `measure` and `sweep` give it.

use serde::Serialize;

use crate::measure::{Outcome, Unmeasurable};

/// One measured value, with its limits.
#[derive(Clone, Debug, Serialize)]
pub struct Measurement {
    pub name: String,
    /// Null in JSON if it is not finite.
    pub value: f64,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub unit: String,
    pub ok: bool,
    #[serde(flatten)]
    pub margins: Option<Margins>,
    /// Why the value is null, or why it has no limits to meet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Results to take away, such as a shading table.
    #[serde(skip_serializing_if = "serde_json::Map::is_empty")]
    pub details: serde_json::Map<String, serde_json::Value>,
    /// The file in the record's folder that shows it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plot: Option<String>,
}

/// A measurement's marginal limits, and whether its value passed only narrowly.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Margins {
    marginal: bool,
    marginal_min: Option<f64>,
    marginal_max: Option<f64>,
}

impl Measurement {
    pub fn new(name: String, value: f64, [min, max]: [Option<f64>; 2], unit: &str) -> Self {
        let ok =
            value.is_finite() && min.is_none_or(|min| value >= min) && max.is_none_or(|max| value <= max);
        Self {
            name,
            value,
            min,
            max,
            unit: unit.into(),
            ok,
            margins: None,
            reason: None,
            details: serde_json::Map::new(),
            plot: None,
        }
    }

    pub fn of(name: String, outcome: &Outcome, limits: [Option<f64>; 2], unit: &str) -> Self {
        match outcome {
            Ok(reading) => {
                Self { details: reading.details.clone(), ..Self::new(name, reading.value, limits, unit) }
            }
            Err(Unmeasurable(reason)) => {
                Self { reason: Some(reason.clone()), ..Self::new(name, f64::NAN, limits, unit) }
            }
        }
    }

    pub fn with_marginal_limits(self, [marginal_min, marginal_max]: [Option<f64>; 2]) -> Self {
        let is_near = marginal_min.is_some_and(|min| self.value <= min)
            || marginal_max.is_some_and(|max| self.value >= max);
        let margins = Margins { marginal: self.ok && is_near, marginal_min, marginal_max };
        Self { margins: marginal_min.or(marginal_max).map(|_| margins), ..self }
    }

    pub fn is_marginal(&self) -> bool {
        self.margins.is_some_and(|margins| margins.marginal)
    }

    /// Its limits in words, and the marginal one that it has crossed.
    pub fn limits_and_margin(&self) -> String {
        let crossed = match self.margins.filter(|margins| margins.marginal) {
            Some(Margins { marginal_min: Some(min), .. }) if self.value <= min => {
                format!("up to {}", shown(min))
            }
            Some(Margins { marginal_max: Some(max), .. }) => format!("from {}", shown(max)),
            _ => return self.limits(),
        };
        format!("{} (marginal {crossed})", self.limits()).trim_start().into()
    }

    pub fn has_limits(&self) -> bool {
        self.min.is_some() || self.max.is_some()
    }

    pub fn limits(&self) -> String {
        match (self.min.map(shown), self.max.map(shown)) {
            (Some(min), Some(max)) => format!("{min} to {max}"),
            (Some(min), None) => format!("at least {min}"),
            (None, Some(max)) => format!("at most {max}"),
            (None, None) => String::new(),
        }
    }

    pub fn complaint(&self) -> String {
        if let Some(reason) = self.reason.as_ref().filter(|_| self.value.is_finite()) {
            format!("{} cannot be judged: {reason}", self.name)
        } else if self.value.is_finite() {
            format!("{} is {}, and should be {}", self.name, shown(self.value), self.limits())
        } else {
            let reason = self.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
            format!("{} cannot be measured{reason}", self.name)
        }
    }
}

/// Rounds to four decimals for display.
pub fn shown(number: f64) -> String {
    if number.is_finite() { ((number * 1e4).round() / 1e4).to_string() } else { "none".into() }
}
