//! What a simulated sensor looks at, as gamma-encoded RGB under white light.

mod chart;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use image::imageops::{self, FilterType};
use image::{ImageReader, Rgb, RgbImage};

use crate::error::{Advise, Status};

/// A sample is the light that it stands for, to the power of 1 / `GAMMA`.
pub const GAMMA: f32 = 2.2;

/// The shares of red, green and blue in luma (BT.601).
pub const LUMA_WEIGHTS: [f32; 3] = [0.299, 0.587, 0.114];

const CARD: Rgb<u8> = Rgb([128; 3]);
const METER_SIZE: (u32, u32) = (80, 60);

/// What `scene=` puts before the camera.
pub enum Scene {
    Chart,
    /// An even grey card.
    Flat,
    Picture(RgbImage),
}

impl Scene {
    /// `flat`, or else a file.
    pub fn named(name: &Path) -> Result<Self> {
        if Self::is_file(name) { Self::load(name) } else { Ok(Self::Flat) }
    }

    pub fn is_file(name: &Path) -> bool {
        name.as_os_str() != "flat"
    }

    fn load(path: &Path) -> Result<Self> {
        let decode = || anyhow::Ok(ImageReader::open(path)?.with_guessed_format()?.decode()?.into_rgb8());
        decode()
            .map(Self::Picture)
            .with_context(|| format!("cannot use {} as the simulator's scene", path.display()))
            .status(Status::File)
            .hint("`scene=` takes a PNG file, or `flat` for a grey card")
    }

    /// All that does not move, stretched to the given size.
    fn still(&self, (width, height): (u32, u32)) -> RgbImage {
        match self {
            Self::Chart => chart::draw(width, height),
            Self::Flat => RgbImage::from_pixel(width, height, CARD),
            Self::Picture(picture) => imageops::resize(picture, width, height, FilterType::Triangle),
        }
    }
}

/// One sensor's view of a scene. It keeps what need not be drawn again.
pub struct View {
    scene: Arc<Scene>,
    still: RgbImage,
    mean_light: f32,
}

impl View {
    pub fn new(scene: Arc<Scene>) -> Self {
        let small = scene.still(METER_SIZE);
        let light = |(&sample, weight)| (f32::from(sample) / 255.0).powf(GAMMA) * weight;
        let total: f32 = small.iter().zip(LUMA_WEIGHTS.into_iter().cycle()).map(light).sum();
        Self { scene, still: RgbImage::default(), mean_light: total / small.pixels().len() as f32 }
    }

    /// What a light meter reads: from 0 for black to 1 for white.
    pub fn mean_light(&self) -> f32 {
        self.mean_light
    }

    pub fn at_frame(&mut self, frame: u64, size: (u32, u32)) -> RgbImage {
        if self.still.dimensions() != size {
            self.still = self.scene.still(size);
        }
        let mut image = self.still.clone();
        if let Scene::Chart = *self.scene {
            chart::draw_ball(&mut image, frame);
        }
        image
    }
}
