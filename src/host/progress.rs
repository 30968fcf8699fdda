//! Progress bars. Like log records, they go to the active [`Messages`]. A terminal shows each until it is dropped.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::messages::Messages;

/// Even a slow link moves less than this in a moment.
const MIN_BYTES_FOR_A_BAR: usize = 256;

pub fn spinner() -> ProgressBar {
    show(ProgressBar::new_spinner(), "{spinner} {wide_msg}")
}

pub fn of_bytes(length: usize, action: &'static str) -> ProgressBar {
    if length < MIN_BYTES_FOR_A_BAR {
        return ProgressBar::hidden();
    }
    show(ProgressBar::new(length as u64), "{msg} {bar:30} {bytes} of {total_bytes}, {eta} left")
        .with_message(action)
}

/// Its message names the step that is under way. It is not padded, since an echoed `^C` would then wrap the line.
pub fn of_steps(count: usize) -> ProgressBar {
    show(ProgressBar::new(count as u64), "{bar:30} {pos} of {len}, {eta} left  {msg}")
}

fn show(bar: ProgressBar, template: &str) -> ProgressBar {
    let Some(messages) = Messages::active() else { return ProgressBar::hidden() };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner());
    messages.add_bar(bar).with_style(style).with_finish(ProgressFinish::AndClear)
}
