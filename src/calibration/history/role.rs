//! What a step needs of the camera, and the words by which a history knows it.

use super::Request;
use crate::notation::{Destination, Expr, Map, Name, Value};
use crate::profile::actions::{Action, Amount, Area, Length, Peak, Rectangle, Tuning};
use crate::profile::prompts::{Prompt, Wanted};
use crate::profile::{Piece, Script, Step};

/// How a step is handled when a record stands in for the camera.
pub(super) enum Role {
    /// It needs only frames and reads, and so is carried out anew.
    Judges,
    /// It needs the camera or the operator, so its result is taken from the history.
    Acts {
        request: Request,
        /// It judges nothing and sets no variable, so the steps after it can do without it, until one needs the camera.
        only_changes_scene: bool,
    },
    /// It keeps results for the unit, and is left out.
    Stores(String),
}

impl Role {
    pub fn of(step: &Step, script: &Script, variables: &Map<Value>) -> Self {
        let is_variable = |to: &Destination| matches!(to, Destination::Variable(_));
        let acts = |text: String, only_changes_scene| Self::Acts {
            request: Request { step: text, using: used_by(step.expressions(), script, variables) },
            only_changes_scene,
        };
        match step {
            Step::Check(_) | Step::Say(_) | Step::Warn(_) | Step::If { .. } => Self::Judges,
            Step::Assign(all) if all.0.iter().all(|one| is_variable(&one.to)) => Self::Judges,
            Step::Assign(all) => acts(joined(&all.0), !all.0.iter().any(|one| is_variable(&one.to))),
            Step::Wait(time) => acts(format!("wait: {time:?}"), true),
            Step::Until { condition, within, .. } => {
                acts(format!("until: {condition}, within: {within:?}"), false)
            }
            Step::Do { sequence, with } => {
                let with = with.iter().map(|(name, value)| format!("{name}: {value}"));
                acts(joined([format!("do: {sequence}")].into_iter().chain(with)), false)
            }
            Step::Action(action) => match &**action {
                Action::Capture(_) | Action::Measure(_) | Action::Limit(_) => Self::Judges,
                Action::Save(references) => Self::Stores(format!("save: {}", joined(references))),
                Action::Store(store) => Self::Stores(format!("store: {}", store.name())),
                Action::Diagnose(diagnose) => acts(format!("diagnose: {}", diagnose.name()), false),
                Action::Prompt(Prompt { wanted: Wanted::Label { .. }, .. }) => acts("scan".into(), true),
                Action::Prompt(Prompt { text, wanted: Wanted::Enter }) => {
                    acts(format!("prompt: {}", template(&text.0)), true)
                }
                Action::Prompt(Prompt { text, wanted: Wanted::Yes { name } }) => {
                    acts(format!("confirm: {}, name: {name}", template(&text.0)), false)
                }
                Action::Tune(tunings) => Self::Acts {
                    request: tune_request(tunings, script, variables),
                    only_changes_scene: false,
                },
            },
        }
    }
}

fn joined(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn template(pieces: &[Piece]) -> String {
    let piece = |piece: &Piece| match piece {
        Piece::Words(words) => words.clone(),
        Piece::Decimal(expr) | Piece::Hex(expr) => format!("{{{expr}}}"),
    };
    pieces.iter().map(piece).collect()
}

/// The script's variables in `expressions`. One of its `values` goes by its text, since `98 / 100` is 0 only outside a limit.
fn used_by(expressions: Vec<&Expr>, script: &Script, variables: &Map<Value>) -> Map<String> {
    let used = |expr: &Expr| {
        let Expr::Variable(path) = expr else { return None };
        let name = Name::from(path.to_string().as_str());
        let value = variables.get(&name)?;
        let own_text = script.values.get(&name).filter(|_| script.variable(&name).as_ref() == Some(value));
        Some((name, own_text.cloned().unwrap_or_else(|| value.to_string())))
    };
    expressions.into_iter().flat_map(Expr::all).filter_map(used).collect()
}

fn tune_request(tunings: &[Tuning], script: &Script, variables: &Map<Value>) -> Request {
    let amounts = tunings.iter().flat_map(|tuning| tuning.target.iter().chain(&tuning.tolerance));
    let computed = amounts.chain(&script.black_level).filter_map(|amount| match amount {
        Amount::Computed(expr) => Some(expr),
        Amount::Stated(_) => None,
    });
    let mut using = used_by(computed.collect(), script, variables);
    using.extend(script.black_level.as_ref().map(|level| ("script.black_level".into(), amount_text(level))));
    using.extend(script.linear.then(|| ("script.linear".into(), "true".into())));
    let each = tunings.iter().map(|tuning| format!("{{{}}}", tuning_text(tuning, script)));
    Request { step: format!("tune: {}", joined(each)), using }
}

fn tuning_text(tuning: &Tuning, script: &Script) -> String {
    let Tuning { moves, within, measure, area, target, tolerance, peak, wait, average, .. } = tuning;
    let rectangle = area.as_ref().and_then(|area| match area {
        Area::Named(name) => script.regions.get(name),
        Area::Stated(rectangle) => Some(rectangle),
    });
    let keys = [
        ("name", Some(tuning.name())),
        ("move", Some(format!("[{}]", joined(moves)))),
        ("within", within.map(|range| range.to_string())),
        ("measure", Some(measure.name())),
        ("in", rectangle.map(rectangle_text)),
        ("target", target.as_ref().map(amount_text)),
        ("tolerance", tolerance.as_ref().map(amount_text)),
        ("peak", peak.map(|peak| if peak == Peak::Max { "max" } else { "min" }.into())),
        ("wait", wait.map(|time| format!("{time:?}"))),
        ("average", average.map(|frames| frames.to_string())),
    ];
    joined(keys.into_iter().filter_map(|(key, value)| Some(format!("{key}: {}", value?))))
}

fn amount_text(amount: &Amount) -> String {
    match amount {
        Amount::Stated(decimal) => format!("{}{}", decimal.number, if decimal.is_percent { "%" } else { "" }),
        Amount::Computed(expr) => expr.to_string(),
    }
}

fn rectangle_text(&Rectangle { x, y, width, height }: &Rectangle) -> String {
    let lengths = [x, y, width, height].map(|length| match length {
        Length::Pixels(pixels) => pixels.to_string(),
        Length::Fraction(share) => format!("{share:?}"),
    });
    format!("[{}]", lengths.join(", "))
}
