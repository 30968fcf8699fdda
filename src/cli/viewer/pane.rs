//! A frame on a full screen, for `console`: its picture at any zoom, its histograms and the focus gauge.

use std::sync::Arc;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Color;

use super::ShownFrame;
use super::channels::Channels;
use super::chosen::ChosenMetrics;
use super::preview;
use super::stats::{BestSharpness, Stats};
use super::terminal::Palette;
use crate::notation::Size;
use crate::video::{Developer, Frame};

/// At the closest, a pixel is four columns wide.
const CLOSEST: i32 = -2;
/// One key moves the view by so many columns, which is one pixel at the closest.
const PAN_COLUMNS: usize = 4;

/// A frame with all the slow work done, so that drawing it is quick.
pub struct MeasuredFrame {
    shown: ShownFrame,
    channels: Channels,
    stats: Stats,
}

/// Which part of the picture is drawn.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Zoom {
    /// A column covers two to this power of pixels. `None` fits the whole picture in.
    level: Option<i32>,
    /// The first level that shows less than all.
    widest: i32,
    /// The pixel that is looked at, and the size of its picture.
    centre: (usize, usize),
    size: (usize, usize),
}

impl Zoom {
    pub fn closer(&mut self) {
        self.level = Some(self.level.map_or(self.widest, |level| level - 1).max(CLOSEST));
    }

    pub fn wider(&mut self) {
        self.level = self.level.map(|level| level + 1).filter(|&level| level <= self.widest);
    }

    pub fn pan(&mut self, right: isize, down: isize) {
        let Some(level) = self.level else { return };
        let step = pixels(PAN_COLUMNS, level) as isize;
        let moved =
            |at: usize, by, side: usize| at.saturating_add_signed(by * step).min(side.saturating_sub(1));
        self.centre = (moved(self.centre.0, right, self.size.0), moved(self.centre.1, down, self.size.1));
    }

    pub fn is_on(&self) -> bool {
        self.level.is_some()
    }

    /// Follows the sizes of the picture and of the screen.
    pub fn fit_to(&mut self, frame: &MeasuredFrame, area: Rect) {
        let Size { width, height } = frame.size();
        if self.size != (width, height) {
            (self.size, self.centre) = ((width, height), (width / 2, height / 2));
        }
        let across = width as f64 / f64::from(area.width.max(1));
        let down = height as f64 / 2.0 / f64::from(area.height.max(1));
        self.widest = ((across.max(down) / 1.25).log2().floor() as i32).max(CLOSEST);
        self.level = self.level.map(|level| level.min(self.widest));
    }
}

/// The pixels that so many columns, or half rows, cover at a level.
fn pixels(columns: usize, level: i32) -> usize {
    if level < 0 { columns >> -level } else { columns << level }
}

impl MeasuredFrame {
    /// `None` if the frame has no picture.
    pub fn of(frame: &Frame, developer: &Developer) -> Option<Self> {
        let picture = Arc::new(frame.picture.clone()?);
        let development = developer.development(frame);
        let shown = ShownFrame::of(frame, picture, developer, development, ChosenMetrics::default());
        Some(Self { channels: Channels::of(&shown.to_draw()), stats: Stats::of(&shown), shown })
    }

    pub fn size(&self) -> Size {
        self.shown.picture.size
    }

    pub fn count_in(&self, best: &mut BestSharpness) {
        best.count(&self.stats);
    }

    /// A histogram for each channel, by its name, and last the focus gauge.
    pub fn meters(&self, best: BestSharpness, columns: usize) -> Vec<(&'static str, String)> {
        self.stats.in_columns(best, columns)
    }

    /// The scale, the pixel that is looked at, and its value: a raw picture's own sample, or else the colour drawn.
    pub fn zoom_caption(&self, zoom: Zoom) -> Option<String> {
        let (level, (x, y), picture) = (zoom.level?, zoom.centre, &self.shown.picture);
        let at = y * picture.size.width + x;
        let value = match &self.channels.colours {
            _ if picture.layout.is_raw() => {
                let bytes = picture.layout.bits().div_ceil(8) as usize;
                let sample = picture.samples.get(at * bytes..(at + 1) * bytes)?;
                format!("raw {}", sample.iter().rfold(0, |level, &byte| level << 8 | u32::from(byte)))
            }
            Some([red, green, blue]) => {
                format!("RGB {} {} {}", red.levels.get(at)?, green.levels[at], blue.levels[at])
            }
            None => format!("grey {}", self.channels.luma.levels.get(at)?),
        };
        let scale = if level < 0 { format!("{}:1", 1 << -level) } else { format!("1:{}", 1 << level) };
        Some(format!("zoom {scale} at {x},{y}: {value}"))
    }

    /// The picture in the middle of `area`.
    pub fn draw(&self, zoom: Zoom, area: Rect, palette: Palette) -> Buffer {
        let (mut buffer, size) = (Buffer::empty(area), self.size());
        let (columns, rows) = (usize::from(area.width), usize::from(area.height));
        if columns < 4 || rows < 2 {
            return buffer;
        }
        let (part, cells, marker) = match zoom.level {
            None => (None, preview::fit(size, columns, rows), None),
            Some(level) => {
                let width = pixels(columns, level).min(size.width);
                let height = pixels(2 * rows, level).min(size.height);
                let left = zoom.centre.0.saturating_sub(width / 2).min(size.width - width);
                let top = zoom.centre.1.saturating_sub(height / 2).min(size.height - height);
                let to_cells = |across, down| (pixels(across, -level), pixels(down, -level) / 2);
                let (across, down) = to_cells(width, height);
                (
                    Some(self.channels.part(left, top, Size { width, height })),
                    Size { width: across.max(1), height: down.max(1) },
                    // It would hide a pixel that has only one cell.
                    (level < 0).then(|| to_cells(zoom.centre.0 - left, zoom.centre.1 - top)),
                )
            }
        };
        let channels = part.as_ref().unwrap_or(&self.channels);
        let corner = (area.x + (columns - cells.width) as u16 / 2, area.y + (rows - cells.height) as u16 / 2);
        let place = |at: usize| (corner.0 + (at % cells.width) as u16, corner.1 + (at / cells.width) as u16);
        if palette == Palette::Shades {
            for (at, shade) in preview::shades(channels, cells).into_iter().enumerate() {
                buffer[place(at)].set_char(shade);
            }
        } else {
            let colour = |pixel: [u8; 3]| match palette {
                Palette::TrueColour => Color::Rgb(pixel[0], pixel[1], pixel[2]),
                _ => Color::Indexed(preview::nearest_index(pixel)),
            };
            let halves = preview::halves(channels, cells);
            for at in 0..cells.area() {
                let upper = at + at / cells.width * cells.width;
                let (upper, lower) = (colour(halves[upper]), colour(halves[upper + cells.width]));
                let cell = buffer[place(at)].set_bg(lower);
                if upper != lower {
                    cell.set_char('▀').set_fg(upper);
                }
            }
        }
        if let Some((x, y)) = marker {
            let is_light = self.channels.luma.levels[zoom.centre.1 * size.width + zoom.centre.0] > 127;
            let ink = if is_light { Color::Black } else { Color::White };
            buffer[place(y * cells.width + x)].set_char('X').set_fg(ink);
        }
        buffer
    }
}
