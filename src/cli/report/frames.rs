//! What the user sees of a stream's frames as they go by: the preview, the damage, and a line of progress.

use indicatif::ProgressBar;

use crate::capture::FrameObserver;
use crate::cli::args::{DamageArgs, KeptDamage};
use crate::cli::printer::Printer;
use crate::cli::viewer::Viewer;
use crate::host::progress;
use crate::video::{Frame, Tally};

pub struct FrameDisplay {
    pub viewer: Viewer,
    damaged: KeptDamage,
    /// `None` until there is progress to show.
    spinner: Option<ProgressBar>,
}

impl FrameDisplay {
    pub fn new(viewer: Viewer, damage: &DamageArgs, printer: &Printer) -> Self {
        Self { viewer, damaged: KeptDamage::new(damage, printer), spinner: None }
    }

    /// Shows what was asked for.
    pub fn finish(&mut self, printer: &mut Printer) {
        self.spinner = None;
        self.viewer.finish(printer);
        self.damaged.report(printer);
    }
}

impl FrameObserver for FrameDisplay {
    fn see(&mut self, frame: &Frame) {
        self.damaged.tell(frame);
        self.viewer.see(frame);
    }

    fn show_progress(&mut self, tally: &Tally) {
        let rate = tally.rate().map_or_else(|| "-".into(), |rate| format!("{:.1}", rate.0));
        let status = format!("{} frames  {rate} frames/s  {} dropped", tally.whole, tally.dropped());
        if !self.viewer.show_status(&status) {
            let spinner = self.spinner.get_or_insert_with(progress::spinner);
            spinner.set_message(status);
            spinner.tick();
        }
    }
}
