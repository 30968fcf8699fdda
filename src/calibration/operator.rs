//! The steps that need a person: `prompt`, `confirm` and `scan`.

use std::collections::HashSet;
use std::sync::Mutex;

use anyhow::Result;
use wildmatch::WildMatch;

use super::{Job, Measurement, Station};
use crate::camera::Camera;
use crate::error::{Advise, Status, interrupted};
use crate::host::escape::is_one_plain_line;
use crate::host::sync::lock;
use crate::host::terminal;
use crate::link::{Answer, Operator};
use crate::profile::actions::Action;
use crate::profile::prompts::{Prompt, Wanted};
use crate::profile::{Piece, Remark, Step};
use crate::trace::WITHHELD;

const MAX_LABEL: usize = 200;

/// The one terminal that all units of a run share.
#[derive(Default)]
pub struct SharedTerminal {
    /// The labels in use. Its lock is a unit's turn at the terminal.
    labels: Mutex<HashSet<String>>,
    has_several_units: bool,
}

impl SharedTerminal {
    pub fn new(labels: impl Iterator<Item = String>, units: usize) -> Self {
        Self { labels: Mutex::new(labels.collect()), has_several_units: units > 1 }
    }

    /// Asks until the answer is of the kind that is wanted.
    fn ask(&self, unit: &str, text: &str, wanted: &Wanted, camera: &Camera) -> Answer {
        let (mut labels, interrupt) = (lock(&self.labels), camera.bus.journal.interrupt());
        let whose = if self.has_several_units { format!("{unit}: ") } else { String::new() };
        let question = match wanted {
            Wanted::Enter => format!("{whose}{text} [Enter]"),
            Wanted::Yes { .. } => format!("{whose}{text} [y/n]"),
            Wanted::Label { .. } => format!("{whose}{text}:"),
        };
        let mut objection = String::new();
        while !interrupt.is_raised()
            && let Some(line) = terminal::ask(&format!("{objection}{question}"), interrupt)
        {
            objection = match (wanted, line.to_lowercase().as_str()) {
                (Wanted::Enter, _) => return Answer::Enter,
                (Wanted::Yes { .. }, "y" | "yes") => return Answer::Yes,
                (Wanted::Yes { .. }, "n" | "no") => return Answer::No,
                (Wanted::Yes { .. }, _) => "Type y or n.\n".into(),
                (Wanted::Label { .. }, "") => String::new(),
                (Wanted::Label { .. }, _)
                    if !is_one_plain_line(&line) || line.chars().count() > MAX_LABEL =>
                {
                    format!("A label is plain text, of at most {MAX_LABEL} characters.\n")
                }
                (Wanted::Label { pattern: Some(pattern) }, _) if !WildMatch::new(pattern).matches(&line) => {
                    format!("`{line}` does not match `{pattern}`.\n")
                }
                (Wanted::Label { .. }, _) if line != unit && labels.contains(&line) => {
                    format!("Another unit of this run has the label `{line}`.\n")
                }
                (Wanted::Label { .. }, _) => {
                    labels.insert(line.clone());
                    return Answer::Label(line);
                }
            };
        }
        if interrupt.is_raised() { Answer::Interrupted } else { Answer::InputEnded }
    }
}

fn simulate(operator: &dyn Operator, text: &str, wanted: &Wanted) -> Result<Answer> {
    let Wanted::Label { pattern } = wanted else {
        operator.follow(text);
        return Ok(if *wanted == Wanted::Enter { Answer::Enter } else { Answer::Yes });
    };
    let label = operator.serial_number();
    match pattern.as_ref().filter(|pattern| !WildMatch::new(pattern).matches(&label)) {
        Some(pattern) => {
            Err(Status::Usage
                .error(format!("the simulated serial number {label} does not match `{pattern}`")))
        }
        None => Ok(Answer::Label(label)),
    }
}

impl Job<'_> {
    /// Fails if a prompt is sure to come, and nobody could answer it. One under an `if` is checked when it comes.
    pub(super) fn check_prompts(&self, camera: &Camera) -> Result<()> {
        let prompts =
            |step: &Step| matches!(step, Step::Action(action) if matches!(**action, Action::Prompt(_)));
        if self.script.steps.iter().any(prompts) { self.check_is_attended(camera) } else { Ok(()) }
    }

    fn check_is_attended(&self, camera: &Camera) -> Result<()> {
        let journal = &camera.bus.journal;
        if journal.operator.is_some() {
            return Ok(());
        }
        if self.is_a_dialogue && !journal.is_a_replay() {
            return Err(Status::Usage
                .error("`run -` cannot ask the operator, since stdin carries the steps")
                .hint("ask from your own program, and give the label as in -d SN123=usb"));
        }
        if journal.is_a_replay() || terminal::is_attended() {
            return Ok(());
        }
        Err(Status::Usage.error("the script asks the operator, and there is no terminal").hint(
            "run it with stdin and stderr on a terminal, or put `prompt`, `confirm` and `scan` under an `if`",
        ))
    }
}

impl Station<'_, '_> {
    pub(super) fn prompt(&mut self, Prompt { text, wanted }: &Prompt) -> Result<()> {
        // The operator may change the scene.
        self.held = None;
        let text = self.expand_text(text)?;
        match (self.answer(&text, wanted)?, wanted) {
            (Answer::Enter, Wanted::Enter) => {}
            (answer @ (Answer::Yes | Answer::No), Wanted::Yes { name }) => {
                let value = f64::from(answer == Answer::Yes);
                self.record.measurements.push(Measurement::new(
                    name.clone(),
                    value,
                    [Some(1.0), None],
                    "yes",
                ));
            }
            (Answer::Label(label), Wanted::Label { .. }) => {
                // A trace that is made to be shared lacks it, and -d may then give it.
                if label != WITHHELD {
                    self.record.label = Some(label);
                }
            }
            (Answer::Interrupted, _) => return Err(interrupted("at a prompt")),
            (Answer::InputEnded, _) => {
                return Err(
                    Status::File.error(format!("the terminal's input ended with no answer to `{text}`"))
                );
            }
            _ => {
                return Err(Status::File
                    .error(format!("the trace holds no answer to `{text}`"))
                    .hint("replay it with the script that it was recorded with"));
            }
        }
        Ok(())
    }

    fn answer(&mut self, text: &str, wanted: &Wanted) -> Result<Answer> {
        let camera = &*self.rig.live()?.camera;
        self.job.check_is_attended(camera)?;
        let unit = if self.record.name().is_empty() { &camera.identity().name } else { self.record.name() };
        let journal = &camera.bus.journal;
        let simulated =
            journal.operator.as_deref().map(|operator| simulate(operator, text, wanted)).transpose()?;
        Ok(journal.answer(|| simulated.unwrap_or_else(|| self.job.terminal.ask(unit, text, wanted, camera))))
    }

    pub(super) fn expand_text(&mut self, remark: &Remark) -> Result<String> {
        let spell = |piece: &Piece| match piece {
            Piece::Words(words) => Ok(words.clone()),
            Piece::Decimal(expr) => Ok(self.evaluate(expr)?.in_decimal()),
            Piece::Hex(expr) => Ok(self.evaluate(expr)?.to_string()),
        };
        remark.0.iter().map(spell).collect()
    }
}
