//! The test chart. Places are fractions of its width and height; `docs/reference/simulator.md` lists them.

use std::f32::consts::{PI, TAU};

use image::{Rgb, RgbImage};

type Colour = [f32; 3];

const ASPECT: f32 = 4.0 / 3.0;

const BACKGROUND: Colour = [72.0; 3];
const INK: Colour = [24.0; 3];
const PAPER: Colour = [224.0; 3];
const MID_GREY: Colour = [128.0; 3];
const PATCHES: [Colour; 6] = [
    [200.0, 40.0, 40.0],
    [40.0, 170.0, 60.0],
    [40.0, 70.0, 200.0],
    [40.0, 180.0, 200.0],
    [190.0, 50.0, 170.0],
    [230.0, 210.0, 40.0],
];
const STEPS: [f32; 9] = [8.0, 38.0, 68.0, 98.0, 128.0, 158.0, 188.0, 218.0, 248.0];

const PATCH_ROW: ChartArea = ChartArea { left: 0.05, right: 0.95, top: 0.05, bottom: 0.25 };
const GREY_PATCH: ChartArea = ChartArea { left: 0.4, right: 0.6, top: 0.35, bottom: 0.65 };
const GREY_MOUNT: ChartArea = ChartArea { left: 0.3875, right: 0.6125, top: 1.0 / 3.0, bottom: 2.0 / 3.0 };
const STEP_ROW: ChartArea = ChartArea { left: 0.05, right: 0.95, top: 0.75, bottom: 0.875 };
const SWEEP_ROW: ChartArea = ChartArea { left: 0.05, right: 0.95, top: 0.9, bottom: 0.95 };
const STAR: Disc = Disc { x: 0.2, y: 0.5, radius: 0.2 };
const DIAL: Disc = Disc { x: 0.8, y: 0.5, radius: 0.2 };

/// The part of a patch's width, on each side, that is left as a gap.
const PATCH_MARGIN: f32 = 1.0 / 24.0;
const STAR_SPOKES: f32 = 12.0;
const SWEEP_CYCLES: f32 = 48.0;
/// Where the dial's ring of hues begins, as a part of its radius.
const DIAL_RING: f32 = 0.72;
const BALL_ORBIT: f32 = 0.09;
const BALL_RADIUS: f32 = 0.035;
/// A prime, so that the ball still moves when only every nth frame is sent.
const FRAMES_PER_ORBIT: u64 = 31;

struct ChartArea {
    left: f32,
    right: f32,
    top: f32,
    bottom: f32,
}

impl ChartArea {
    /// How far across the area a point lies, from 0 to 1, if it is inside.
    fn across(&self, x: f32, y: f32) -> Option<f32> {
        let inside = (self.top..self.bottom).contains(&y) && (self.left..self.right).contains(&x);
        inside.then(|| (x - self.left) / (self.right - self.left))
    }
}

/// The radius is a fraction of the chart's height.
struct Disc {
    x: f32,
    y: f32,
    radius: f32,
}

impl Disc {
    /// A point's distance from the centre, from 0 to 1, and its angle, if it is inside.
    fn polar(&self, x: f32, y: f32) -> Option<(f32, f32)> {
        let (right, down) = ((x - self.x) * ASPECT / self.radius, (y - self.y) / self.radius);
        let squared = right * right + down * down;
        (squared < 1.0).then(|| (squared.sqrt(), down.atan2(right)))
    }
}

pub fn draw(width: u32, height: u32) -> RgbImage {
    RgbImage::from_fn(width, height, |column, row| smooth_pixel((column, row), (width, height), colour_at))
}

/// Adds the one thing that moves: a ball that goes clockwise round the dial.
pub fn draw_ball(chart: &mut RgbImage, frame: u64) {
    let angle = (frame % FRAMES_PER_ORBIT) as f32 / FRAMES_PER_ORBIT as f32 * TAU;
    let (x, y) = (DIAL.x + angle.sin() * BALL_ORBIT / ASPECT, DIAL.y - angle.cos() * BALL_ORBIT);
    let ball = Disc { x, y, radius: BALL_RADIUS };
    let colour = |x, y| if ball.polar(x, y).is_some() { PAPER } else { colour_at(x, y) };

    let (width, height) = chart.dimensions();
    let span = |centre: f32, pixels: u32| {
        let pixel = |place: f32| (place * pixels as f32) as u32;
        pixel(centre - BALL_RADIUS)..=pixel(centre + BALL_RADIUS)
    };
    for row in span(y, height) {
        for column in span(x, width) {
            chart.put_pixel(column, row, smooth_pixel((column, row), (width, height), colour));
        }
    }
}

/// The mean of four points in the pixel, against jagged edges.
fn smooth_pixel(pixel: (u32, u32), size: (u32, u32), colour: impl Fn(f32, f32) -> Colour) -> Rgb<u8> {
    let points = [(0.375, 0.125), (0.875, 0.375), (0.125, 0.625), (0.625, 0.875)].map(|(right, down)| {
        colour((pixel.0 as f32 + right) / size.0 as f32, (pixel.1 as f32 + down) / size.1 as f32)
    });
    Rgb([0, 1, 2].map(|channel| (points.iter().map(|point| point[channel]).sum::<f32>() / 4.0 + 0.5) as u8))
}

fn colour_at(x: f32, y: f32) -> Colour {
    if let Some(across) = PATCH_ROW.across(x, y) {
        let (colour, within) = cell(&PATCHES, across);
        if (PATCH_MARGIN..1.0 - PATCH_MARGIN).contains(&within) { colour } else { BACKGROUND }
    } else if let Some(across) = STEP_ROW.across(x, y) {
        [cell(&STEPS, across).0; 3]
    } else if let Some(across) = SWEEP_ROW.across(x, y) {
        stripe(across * across * SWEEP_CYCLES * TAU)
    } else if GREY_PATCH.across(x, y).is_some() {
        MID_GREY
    } else if GREY_MOUNT.across(x, y).is_some() {
        PAPER
    } else if let Some((_, angle)) = STAR.polar(x, y) {
        stripe(angle * STAR_SPOKES)
    } else if let Some((distance, angle)) = DIAL.polar(x, y) {
        if distance < DIAL_RING { INK } else { hue(angle) }
    } else {
        BACKGROUND
    }
}

/// Which of some equally wide cells a place falls in, and how far across that cell.
fn cell<T: Copy>(cells: &[T], across: f32) -> (T, f32) {
    let place = across * cells.len() as f32;
    let index = (place as usize).min(cells.len() - 1);
    (cells[index], place - index as f32)
}

fn stripe(phase: f32) -> Colour {
    if phase.rem_euclid(TAU) < PI { PAPER } else { INK }
}

fn hue(angle: f32) -> Colour {
    [0.0, 1.0, 2.0].map(|third| 135.0 + 95.0 * (angle - third * TAU / 3.0).cos())
}
