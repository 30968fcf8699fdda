//! Works out the write that a key stands for: a step up or down, or a flip.

use anyhow::Result;

use super::poll::read_without_side_effects;
use crate::camera::Camera;
use crate::error::{Advise, Status};
use crate::link::v4l2::ControlKind;
use crate::notation::{Range, Value};
use crate::profile::{DriverValues, Place};

/// Remembers the last step, since a control may round what it is given, or may not be readable at all.
#[derive(Default)]
pub struct Stepper {
    /// The place, what it was given, and what it then held.
    last: Option<(String, i64, Option<i64>)>,
}

/// The values that a place takes.
enum Choices {
    /// With the step between them.
    Span(Range, i64),
    /// In rising order.
    Listed(Vec<i64>),
}

impl Stepper {
    /// The value that is `by` steps on. It stops at either end.
    pub fn stepped(&self, camera: &mut Camera, place: &Place, by: i64) -> Result<i64> {
        let now = self.present(camera, place)?;
        let next = match choices(camera, place)? {
            Choices::Span(Range { low, high }, step) => {
                now.saturating_add(by.saturating_mul(step)).min(high).max(low)
            }
            Choices::Listed(mut values) => {
                values.retain(|value| value.cmp(&now) == by.cmp(&0));
                values.sort_by_key(|value| value.abs_diff(now));
                values.into_iter().take(by.unsigned_abs() as usize).next_back().unwrap_or(now)
            }
        };
        if next == now {
            let end = if by > 0 { "highest" } else { "lowest" };
            return Err(Status::Usage.error(format!("{place} is already at its {end} value")));
        }
        Ok(next)
    }

    /// The other value of a switch, or the next that has a name.
    pub fn flipped(&self, camera: &mut Camera, place: &Place) -> Result<i64> {
        let values = match choices(camera, place)? {
            Choices::Span(Range { low, high }, _) if high.abs_diff(low) == 1 => vec![low, high],
            Choices::Span(..) => named(place),
            Choices::Listed(values) => values,
        };
        let Some(&first) = values.first() else {
            return Err(Status::Usage
                .error(format!("{place} is not an on/off value"))
                .hint("+ and - step it"));
        };
        let now = self.present(camera, place)?;
        Ok(values.into_iter().find(|&value| value > now).unwrap_or(first))
    }

    pub fn note_write(&mut self, place: &Place, given: i64, held: Option<i64>) {
        self.last = Some((place.to_string(), given, held));
    }

    pub fn forget(&mut self) {
        self.last = None;
    }

    fn present(&self, camera: &mut Camera, place: &Place) -> Result<i64> {
        let held = match read_without_side_effects(camera, place)? {
            Value::Unknown(_) => None,
            Value::Number(number) => Some(number),
            _ => return Err(no_number(place)),
        };
        match &self.last {
            Some((name, given, then)) if *name == place.to_string() && *then == held => Ok(*given),
            _ => held.ok_or_else(|| {
                Status::Usage
                    .error(format!("{place} is not known"))
                    .hint("r reads it, and Enter gives it a value")
            }),
        }
    }
}

fn no_number(place: &Place) -> anyhow::Error {
    Status::Usage.error(format!("{place} is not a single number")).hint("Enter gives it a value")
}

fn choices(camera: &mut Camera, place: &Place) -> Result<Choices> {
    let is_a_part = matches!(place, Place::Register(target) if !target.is_whole());
    if let Some(register) = camera.board().driver_control_of(place).filter(|_| !is_a_part) {
        // Its range may depend on other controls.
        let info = camera.bus.query_control(&register)?;
        let is_direct = match place {
            Place::Control(place) => place.control().get.is_none(),
            Place::Register(_) => true,
        };
        if is_direct {
            return Ok(match info.kind {
                ControlKind::Menu => {
                    Choices::Listed(info.menu.iter().map(|item| item.index.into()).collect())
                }
                _ => {
                    Choices::Span(Range { low: info.min, high: info.max }, DriverValues(&info).step() as i64)
                }
            });
        }
    }
    match (camera.board().range_of_place(place), named(place)) {
        (Some(range), _) => Ok(Choices::Span(range, 1)),
        (None, named) if !named.is_empty() => Ok(Choices::Listed(named)),
        (None, _) => Ok(Choices::Span(Range { low: i64::MIN, high: i64::MAX }, 1)),
    }
}

fn named(place: &Place) -> Vec<i64> {
    let mut values: Vec<_> = place.named_values().values().copied().collect();
    values.sort_unstable();
    values.dedup();
    values
}
