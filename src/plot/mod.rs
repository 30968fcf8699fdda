//! Plots as SVG text. They use no script, style sheet, id or outside file, so they can stand alone or inside a page.
//! A contact sheet is a PNG.

mod axis;
mod chart;
mod contact_sheet;
mod font;
mod map;
mod marks;
mod markup;
mod thumbnail;

pub use axis::{Axis, significant};
pub use chart::{CURVE_COLOURS, Chart, Rule};
pub use contact_sheet::{Tile, TilePicture, contact_sheet};
pub use map::draw as draw_map;
pub use markup::{Escaped, Svg, data_uri};
pub use thumbnail::thumbnail;

use crate::measure::{FrameSet, Plot, Region};

// Okabe and Ito's colours, which stay distinct under each kind of colour blindness.
pub const BLUE: &str = "#0072b2";
pub const VERMILION: &str = "#d55e00";
pub const ORANGE: &str = "#e69f00";
const GREEN: &str = "#009e73";
const PURPLE: &str = "#cc79a7";
const YELLOW: &str = "#f0e442";
pub const INK: &str = "#222";

/// The longest side of a picture or a map, in the plot's pixels.
const PICTURE_SIDE: usize = 640;

/// One SVG file with these plots, each under its title. `picture` is what was measured.
pub fn sheet(figures: &[(&str, &Plot)], picture: &FrameSet) -> String {
    let figures = figures.iter().map(|&(title, plot)| figure(plot, picture).titled(title));
    format!("{}\n", Svg::stack(figures))
}

fn figure(plot: &Plot, picture: &FrameSet) -> Svg {
    match plot {
        Plot::Curve { x_label, y_label, points, marked } => {
            let all = || points.iter().chain(marked);
            let x = Axis::covering(x_label, all().map(|point| point.0));
            let y = Axis::covering(y_label, all().map(|point| point.1).chain([0.0]));
            let mut chart = Chart::new(x, y, (PICTURE_SIDE as f64, 320.0));
            chart.curve("", points);
            if let Some(point) = marked {
                chart.mark(*point);
            }
            chart.finish()
        }
        Plot::Map { unit, region, columns, cells, marks } => {
            let mut chart = chart_of(*region);
            map::draw(&mut chart, unit, *columns, cells);
            marks::draw(&mut chart, marks);
            chart.finish()
        }
        Plot::Marks(marks) => {
            let mut chart = chart_of(Region::whole(picture.size));
            chart.fill_with(&thumbnail(picture, PICTURE_SIDE));
            marks::draw(&mut chart, marks);
            if marks.is_empty() {
                chart.note("nothing to mark");
            }
            chart.finish()
        }
    }
}

/// A chart in the picture's own pixels, with the region's shape.
fn chart_of(Region { left, top, size }: Region) -> Chart {
    const MIN_SIDE: f64 = 80.0;
    let [left, top, width, height] = [left, top, size.width.max(1), size.height.max(1)].map(|n| n as f64);
    let scale = PICTURE_SIDE as f64 / width.max(height);
    let [across, down] = [width, height].map(|side| (side * scale).round().max(MIN_SIDE));
    let x = Axis::between("x, pixels", left, left + width).counting();
    Chart::new(x, Axis::between("y, pixels", top + height, top).counting(), (across, down))
}
