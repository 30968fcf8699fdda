//! `--preview` and `--stats`: frames and their metrics in the terminal.
//!
//! Nothing here touches the camera or steers a capture, so a replay runs alike with and without it.

mod channels;
mod chosen;
mod live;
mod pane;
mod panel;
mod preview;
mod stats;
mod terminal;

use std::borrow::Cow;
use std::fmt::{self, Display};
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use serde::Serialize;

use super::args::{metric_parser, parse_rectangle};
use super::printer::Printer;
use crate::measure::Metric;
use crate::profile::actions::Rectangle;
use crate::video::{Developer, Development, Extent, Frame, Picture};
use channels::Channels;
use chosen::ChosenMetrics;
use live::LiveView;
pub use pane::{MeasuredFrame, Zoom};
pub use stats::BestSharpness;
use stats::Stats;
pub use terminal::{Palette, Terminal, has_block_characters};

/// The interval between lines of metrics where nothing can be redrawn, on the frames' own clock.
const BETWEEN_LINES: Duration = Duration::from_millis(500);
/// For the caption, the summary and the prompt.
const ROWS_BELOW_A_PREVIEW: usize = 4;

#[derive(Args, Clone)]
pub struct ViewerArgs {
    /// Draw the picture in the terminal, on stderr
    #[arg(long, help_heading = "Preview")]
    preview: bool,
    /// Show each channel's mean, clipping and histogram, and the sharpness
    #[arg(long, help_heading = "Preview")]
    stats: bool,
    /// More metrics for --stats, comma-separated; `measure --help` lists them
    #[arg(long, requires = "stats", value_name = "METRIC", value_delimiter = ',', hide_possible_values = true, value_parser = metric_parser(), help_heading = "Preview")]
    of: Vec<Metric>,
    /// Region for --of: left, top, width and height, in pixels or %
    #[arg(long = "in", requires = "of", value_name = "X,Y,W,H", value_parser = parse_rectangle, help_heading = "Preview")]
    region: Option<Rectangle>,
}

impl ViewerArgs {
    pub fn is_asked_for(&self) -> bool {
        self.preview || self.stats
    }

    pub fn draws(&self) -> bool {
        self.preview
    }

    pub fn has_metrics(&self) -> bool {
        !self.of.is_empty()
    }

    pub fn viewer(&self, developer: Developer) -> Viewer {
        let chosen =
            ChosenMetrics { metrics: self.of.clone(), region: self.region, ..ChosenMetrics::default() };
        Viewer {
            options: self.clone(),
            chosen,
            developer,
            last: None,
            first_damaged: None,
            live: None,
            lines: None,
        }
    }
}

/// As much of a frame as it takes to show it.
struct ShownFrame {
    number: u64,
    picture: Arc<Picture>,
    is_linear: bool,
    black_level: Option<f64>,
    chosen: ChosenMetrics,
    /// Only of a damaged frame.
    extent: Option<Extent>,
    /// For the preview. Metrics are of the picture as it came.
    development: Option<Arc<Development>>,
}

impl ShownFrame {
    fn of(
        frame: &Frame,
        picture: Arc<Picture>,
        developer: &Developer,
        development: Option<Arc<Development>>,
        chosen: ChosenMetrics,
    ) -> Self {
        Self {
            number: frame.number,
            picture,
            is_linear: frame.is_linear,
            black_level: developer
                .black_level
                .map(f64::from)
                .or(frame.black_level)
                .filter(|_| frame.is_linear),
            chosen,
            extent: (!frame.is_whole()).then(|| Extent::of(frame)),
            development,
        }
    }

    fn to_draw(&self) -> Cow<'_, Picture> {
        match &self.development {
            Some(development) => Cow::Owned(development.apply(&self.picture)),
            None => Cow::Borrowed(&self.picture),
        }
    }

    fn caption(&self) -> String {
        let damage = self.extent.map(|extent| format!(", damaged: {extent}")).unwrap_or_default();
        format!("frame {}, {}{damage}", self.number, self.picture.size)
    }
}

/// Shows frames in the terminal: live while they come, and the last one at the end.
pub struct Viewer {
    options: ViewerArgs,
    chosen: ChosenMetrics,
    developer: Developer,
    /// The last whole frame, or else the last damaged one.
    last: Option<Arc<ShownFrame>>,
    first_damaged: Option<Arc<ShownFrame>>,
    live: Option<LiveView>,
    /// If metrics come in lines: when the next is due.
    lines: Option<(Duration, BestSharpness)>,
}

impl Viewer {
    /// Shows frames as they come, and not only at the end.
    pub fn go_live(&mut self, printer: &Printer) {
        if !self.options.is_asked_for() {
            return;
        }
        // Rows of `--times -` would land in the middle of the picture.
        let is_shared = printer.stdout_is_taken && io::stdout().is_terminal();
        let redraws = Terminal::detect().can_redraw && !is_shared;
        self.lines = (self.options.stats && !redraws).then(Default::default);
        self.live =
            (redraws || self.options.stats).then(|| LiveView::start(self.options.clone(), redraws, printer));
    }

    pub fn see(&mut self, frame: &Frame) {
        if !self.options.is_asked_for() {
            return;
        }
        if let Some((format, reason)) = frame.format.as_ref().zip(frame.refusal.as_ref()) {
            log::warn!("cannot show or measure {format}: {reason}");
        }
        self.chosen.tally.count(frame);
        let Some(picture) = frame.picture.clone().map(Arc::new) else { return };
        if frame.is_whole() {
            self.chosen.remember(&picture);
        }
        let development = if self.options.preview { self.developer.development(frame) } else { None };
        let shown =
            Arc::new(ShownFrame::of(frame, picture, &self.developer, development, self.chosen.clone()));
        match (&mut self.lines, frame.raw.time, &self.live) {
            (Some((due, best)), Some(time), Some(live)) if time >= *due => {
                let stats = Stats::of(&shown);
                best.count(&stats);
                live.print_line(&stats.in_a_line(time, *best));
                *due = BETWEEN_LINES * (time.div_duration_f64(BETWEEN_LINES) as u32).saturating_add(1);
            }
            (None, _, Some(live)) => live.show(shown.clone()),
            _ => {}
        }
        if !frame.is_whole() {
            self.first_damaged.get_or_insert_with(|| shown.clone());
        }
        if frame.is_whole() || self.last.as_ref().is_none_or(|last| last.extent.is_some()) {
            self.last = Some(shown);
        }
    }

    /// False if there is no live view to show it in.
    pub fn show_status(&self, status: &str) -> bool {
        let Some(live) = &self.live else { return false };
        live.show_status(status);
        true
    }

    /// Takes the live view away, and leaves what should stay on the screen.
    pub fn finish(&mut self, printer: &mut Printer) {
        let is_read = self.live.take().is_none_or(LiveView::finish);
        if let Some(development) = self.developer.applied() {
            printer.report(&Developed { developed: development });
        }
        let Some(last) = self.last.take() else { return };
        let stats = self.options.stats.then(|| Stats::of(&last));
        if self.options.preview && is_read {
            let table = stats.as_ref().filter(|_| !printer.json).map(|stats| stats.to_string());
            let below = ROWS_BELOW_A_PREVIEW + table.map_or(0, |table| table.lines().count());
            if let Some(damaged) = self.first_damaged.take().filter(|damaged| !Arc::ptr_eq(damaged, &last)) {
                draw(&damaged, below);
            }
            draw(&last, below);
        }
        if let Some(stats) = stats {
            printer.report(&stats.as_result());
        }
    }
}

/// What `--develop` applied.
#[derive(Serialize)]
struct Developed {
    developed: Arc<Development>,
}

impl Display for Developed {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "developed with {}", self.developed)
    }
}

fn draw(shown: &ShownFrame, rows_below: usize) {
    let channels = &Channels::of(&shown.to_draw());
    let terminal = Terminal::detect();
    // In a low window, scrolling is better than a tiny picture.
    let rows = terminal.rows.saturating_sub(rows_below).max(terminal.rows / 2);
    let mut lines = preview::draw(channels, terminal.columns, rows, terminal.palette);
    lines.push(shown.caption() + "\n");
    let _ = io::stderr().write_all(lines.join("\n").as_bytes());
}
