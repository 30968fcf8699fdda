//! Progress bars on stderr. Only a terminal shows them, and each is cleared when it is dropped.

use std::sync::LazyLock;

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

/// Even a slow link moves less than this in a moment.
const FEWEST_BYTES: usize = 256;

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

pub fn hide() {
    BARS.set_draw_target(ProgressDrawTarget::hidden());
}

/// Runs `print` with the bars out of its way.
pub fn above(print: impl FnOnce()) {
    BARS.suspend(print);
}

pub fn spinner() -> ProgressBar {
    shown(ProgressBar::new_spinner(), "{spinner} {wide_msg}")
}

pub fn of_bytes(length: usize, action: &'static str) -> ProgressBar {
    if length < FEWEST_BYTES {
        return ProgressBar::hidden();
    }
    shown(ProgressBar::new(length as u64), "{msg} {bar:30} {bytes} of {total_bytes}, {eta} left")
        .with_message(action)
}

fn shown(bar: ProgressBar, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner());
    BARS.add(bar).with_style(style).with_finish(ProgressFinish::AndClear)
}
