//! Two axes, and what is drawn between them.

use std::collections::HashSet;
use std::fmt::Write;

use super::axis::number;
use super::markup::text_width;
use super::{Axis, BLUE, Escaped, GREEN, INK, ORANGE, PURPLE, Svg, VERMILION};

/// In the order in which a chart's curves get them.
pub const CURVE_COLOURS: [&str; 6] = [BLUE, VERMILION, GREEN, PURPLE, ORANGE, INK];
/// Curves differ in their dashes too, for a print in grey.
const CURVE_DASHES: [&str; 6] = ["none", "8 3", "2 3", "8 3 2 3", "14 4", "4 4"];
/// Keeps a text legible over lines.
const HALO: &str = "stroke=\"#fff\" stroke-width=\"3\" stroke-linejoin=\"round\" paint-order=\"stroke\"";
const LINE_HEIGHT: f64 = 16.0;

/// A line across a chart at one value, such as a limit.
#[derive(Clone, Copy)]
pub struct Rule<'a> {
    pub value: f64,
    pub label: &'a str,
    pub colour: &'static str,
    pub is_dashed: bool,
}

/// Takes values in the axes' units. Its own pixels count from the top left of the area between the axes.
pub struct Chart {
    x: Axis,
    y: Axis,
    pub(super) width: f64,
    pub(super) height: f64,
    pub(super) body: String,
    /// The room that is needed to the right of the area.
    pub(super) right_margin: f64,
    curves: usize,
    /// The lines of text below the chart.
    notes: usize,
}

impl Chart {
    /// The size is that of the area between the axes.
    pub fn new(x: Axis, y: Axis, (width, height): (f64, f64)) -> Self {
        let mut chart =
            Self { x, y, width, height, body: String::new(), right_margin: 28.0, curves: 0, notes: 0 };
        let across =
            chart.y.ticks.iter().map(|tick| format!("M0 {:.1}H{width}", chart.place((0.0, tick.0)).1));
        let down =
            chart.x.ticks.iter().map(|tick| format!("M{:.1} 0V{height}", chart.place((tick.0, 0.0)).0));
        let grid: String = across.chain(down).collect();
        chart.stroke(&grid, "#e6e6e6", 1.0, "none");
        chart
    }

    /// Joins the points, with a gap at any that is not finite. A curve that has a name is listed below the chart.
    pub fn curve(&mut self, name: &str, points: &[(f64, f64)]) {
        let style = self.curves % CURVE_COLOURS.len();
        let (colour, dashes) = (CURVE_COLOURS[style], CURVE_DASHES[style]);
        self.curves += 1;
        self.line(points, colour, dashes);
        if !name.is_empty() {
            let y = self.next_note();
            self.stroke(&format!("M0 {}h28", y - 4.0), colour, 2.0, dashes);
            self.text((34.0, y), "", name);
        }
    }

    pub fn line(&mut self, points: &[(f64, f64)], colour: &str, dashes: &str) {
        let mut path = String::new();
        for run in points.split(|(x, y)| !x.is_finite() || !y.is_finite()) {
            for (count, &point) in run.iter().enumerate() {
                let (x, y) = self.place(point);
                _ = write!(path, "{}{x:.1} {y:.1}", if count == 0 { 'M' } else { 'L' });
            }
        }
        self.stroke(&path, colour, 2.0, dashes);
    }

    /// A ring on one point, with lines to the axes and its values.
    pub fn mark(&mut self, point: (f64, f64)) {
        let (x, y) = self.place(point);
        self.stroke(&format!("M0 {y:.1}H{x:.1}V{}", self.height), VERMILION, 1.0, "4 3");
        _ = writeln!(
            self.body,
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"4\" fill=\"#fff\" stroke=\"{VERMILION}\" stroke-width=\"2\"/>"
        );
        let label = format!("{} at {}", number(point.1), number(point.0));
        let left = (x + 9.0).min(self.width - text_width(&label) - 4.0);
        self.text((left, (y - 9.0).max(14.0)), &format!("font-weight=\"bold\" {HALO}"), &label);
    }

    pub fn dots(&mut self, points: impl IntoIterator<Item = (f64, f64)>, colour: &str, diameter: f64) {
        let path = self.symbols(points, 2.0, |x, y| format!("M{x} {y}h0"));
        self.stroke(&path, colour, diameter, "none");
    }

    pub fn crosses(&mut self, points: impl IntoIterator<Item = (f64, f64)>, colour: &str) {
        let path = self.symbols(points, 3.0, |x, y| format!("M{} {}l6 6m0-6l-6 6", x - 3.0, y - 3.0));
        self.stroke(&path, colour, 1.5, "none");
    }

    /// Draws one symbol in each square of side `grain`, so that a chart's size does not grow with its points.
    fn symbols(
        &self,
        points: impl IntoIterator<Item = (f64, f64)>,
        grain: f64,
        symbol: impl Fn(f64, f64) -> String,
    ) -> String {
        let mut taken = HashSet::new();
        let places = points.into_iter().map(|point| self.place(point));
        let apart = places.filter(|(x, y)| taken.insert(((x / grain) as u32, (y / grain) as u32)));
        apart.map(|(x, y)| symbol(x.round(), y.round())).collect()
    }

    /// A bar from `left` to `right`, and from `bottom` to `top`. It is never too low to be seen.
    pub fn bar(&mut self, [left, right]: [f64; 2], [bottom, top]: [f64; 2], colour: &str) {
        let ((left, bottom), (right, top)) = (self.place((left, bottom)), self.place((right, top)));
        let (width, height) = ((right - left - 1.0).max(1.5), (bottom - top).max(2.0));
        _ = writeln!(
            self.body,
            "<rect x=\"{:.1}\" y=\"{:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" fill=\"{colour}\"/>",
            left + 0.5,
            bottom - height
        );
    }

    pub fn vertical_rule(&mut self, rule: Rule) {
        let x = self.place((rule.value, 0.0)).0;
        self.rule(&format!("M{x:.1} 0V{}", self.height), rule);
        self.text((x, -5.0), "text-anchor=\"middle\"", rule.label);
    }

    pub fn horizontal_rule(&mut self, rule: Rule) {
        let y = self.place((0.0, rule.value)).1;
        self.rule(&format!("M0 {y:.1}H{}", self.width), rule);
        self.text((self.width + 4.0, y + 4.0), "", rule.label);
        self.right_margin = self.right_margin.max(text_width(rule.label) + 8.0);
    }

    fn rule(&mut self, path: &str, rule: Rule) {
        self.stroke(path, rule.colour, 1.5, if rule.is_dashed { "4 4" } else { "none" });
    }

    /// A line of text below the chart.
    pub fn note(&mut self, text: &str) {
        let y = self.next_note();
        self.text((0.0, y), "fill=\"#555\"", text);
        self.right_margin = self.right_margin.max(text_width(text) - self.width);
    }

    fn next_note(&mut self) -> f64 {
        self.notes += 1;
        self.height + 38.0 + LINE_HEIGHT * self.notes as f64
    }

    /// Stretches an image over the area. Its pixels stay squares with hard edges.
    pub(super) fn fill_with(&mut self, uri: &str) {
        _ = writeln!(
            self.body,
            "<image width=\"{}\" height=\"{}\" preserveAspectRatio=\"none\" style=\"image-rendering:pixelated\" \
             href=\"{uri}\"/>",
            self.width, self.height
        );
    }

    pub(super) fn place(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (self.x.share(x) * self.width, (1.0 - self.y.share(y)) * self.height)
    }

    pub(super) fn stroke(&mut self, path: &str, colour: &str, width: f64, dashes: &str) {
        if !path.is_empty() {
            _ = writeln!(
                self.body,
                "<path fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-dasharray=\"{dashes}\" \
                 stroke-linecap=\"round\" stroke-linejoin=\"round\" d=\"{path}\"/>"
            );
        }
    }

    pub(super) fn text(&mut self, (x, y): (f64, f64), attributes: &str, text: &str) {
        if !text.is_empty() {
            _ = writeln!(self.body, "<text x=\"{x:.1}\" y=\"{y:.1}\" {attributes}>{}</text>", Escaped(text));
        }
    }

    /// A text that reads upwards, centred on the area's height.
    pub(super) fn upright_text(&mut self, x: f64, text: &str) {
        self.text((-self.height / 2.0, x), "transform=\"rotate(-90)\" text-anchor=\"middle\"", text);
    }

    pub fn finish(mut self) -> Svg {
        const TOP_MARGIN: f64 = 20.0;
        let (width, height) = (self.width, self.height);
        let mut frame = format!("M0 0H{width}V{height}H0z");
        let mut free_from = f64::NEG_INFINITY;
        for (value, text) in std::mem::take(&mut self.x.ticks) {
            let (x, half) = (self.place((value, 0.0)).0, text_width(&text) / 2.0 + 2.0);
            _ = write!(frame, "M{x:.1} {height}v4");
            if x - half >= free_from {
                self.text((x, height + 17.0), "text-anchor=\"middle\"", &text);
                free_from = x + half;
            }
        }
        let (mut widest, mut last_y) = (text_width("0.000"), f64::INFINITY);
        for (value, text) in std::mem::take(&mut self.y.ticks) {
            let y = self.place((0.0, value)).1;
            _ = write!(frame, "M0 {y:.1}h-4");
            if (y - last_y).abs() >= 13.0 {
                self.text((-7.0, y + 4.0), "text-anchor=\"end\"", &text);
                (widest, last_y) = (widest.max(text_width(&text)), y);
            }
        }
        self.stroke(&frame, "#777", 1.0, "none");
        let labels = [&mut self.x.label, &mut self.y.label].map(std::mem::take);
        self.text((width / 2.0, height + 35.0), "text-anchor=\"middle\"", &labels[0]);
        self.upright_text(-widest - 14.0, &labels[1]);
        let left_margin = (widest + 30.0).ceil();
        Svg {
            width: (left_margin + width + self.right_margin).ceil(),
            height: TOP_MARGIN + height + 44.0 + LINE_HEIGHT * self.notes as f64,
            body: format!("<g transform=\"translate({left_margin} {TOP_MARGIN})\">\n{}</g>\n", self.body),
        }
    }
}
