//! Progress bars on stderr, and the lines between them. Only a terminal shows a bar, until it is dropped.

use std::io::{self, Write};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use super::escape::escape_controls;

/// Even a slow link moves less than this in a moment.
const MIN_BYTES_FOR_A_BAR: usize = 256;
/// Bounds our memory when nobody reads stderr.
const MAX_HELD_LINES: usize = 100_000;

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);
static HELD: Mutex<Option<HeldLines>> = Mutex::new(None);

#[derive(Default)]
struct HeldLines {
    lines: Vec<String>,
    left_out: u64,
}

pub fn hide() {
    BARS.set_draw_target(ProgressDrawTarget::hidden());
}

/// Prints a line on stderr with the bars out of its way, unless lines are being held.
pub fn say(line: String) {
    let line = escape_controls(&line);
    if let Some(held) = &mut *held() {
        return if held.lines.len() < MAX_HELD_LINES { held.lines.push(line) } else { held.left_out += 1 };
    }
    if crate::host::signals::wait_for_room(&io::stderr()) {
        BARS.suspend(|| _ = io::stderr().write_all((line + "\n").as_bytes()));
    }
}

/// From now on lines wait for `take_lines`, so that whoever says one never waits for the terminal.
pub fn hold_lines() {
    held().get_or_insert_default();
}

/// The lines that wait, each with its newline. Unless `keep_holding`, later ones are printed at once again.
pub fn take_lines(keep_holding: bool) -> String {
    let taken = std::mem::replace(&mut *held(), keep_holding.then(HeldLines::default));
    let HeldLines { mut lines, left_out } = taken.unwrap_or_default();
    if left_out > 0 {
        lines.push(format!("warning: stderr was too slow for {left_out} more lines"));
    }
    lines.into_iter().map(|line| line + "\n").collect()
}

fn held() -> MutexGuard<'static, Option<HeldLines>> {
    HELD.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn spinner() -> ProgressBar {
    shown(ProgressBar::new_spinner(), "{spinner} {wide_msg}")
}

pub fn of_bytes(length: usize, action: &'static str) -> ProgressBar {
    if length < MIN_BYTES_FOR_A_BAR {
        return ProgressBar::hidden();
    }
    shown(ProgressBar::new(length as u64), "{msg} {bar:30} {bytes} of {total_bytes}, {eta} left")
        .with_message(action)
}

fn shown(bar: ProgressBar, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner());
    BARS.add(bar).with_style(style).with_finish(ProgressFinish::AndClear)
}
