//! What a simulated sensor looks at, as gamma-encoded RGB under white light.

mod chart;
mod operator;
mod target;

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use image::imageops::{self, FilterType};
use image::{ImageReader, RgbImage};

use crate::error::{Advise, Status};
pub use operator::SimOperator;
pub use target::Target;

/// A sample is the light that it stands for, to the power of 1 / `GAMMA`.
pub const GAMMA: f32 = 2.2;

/// The shares of red, green and blue in luma (BT.601).
pub const LUMA_WEIGHTS: [f32; 3] = [0.299, 0.587, 0.114];

const PROMPTED: &str = "prompted";
const METER_SIZE: (u32, u32) = (80, 60);

/// What `scene=` puts before the camera.
pub enum Scene {
    Chart,
    Target(Target),
    /// The chart, until the operator puts up a target.
    Prompted(SimOperator),
    Picture(RgbImage),
}

impl Scene {
    /// The names of the built-in scenes.
    pub fn names() -> impl Iterator<Item = &'static str> {
        Target::ALL.into_iter().map(Target::name).chain([PROMPTED])
    }

    pub fn named(name: &Path, seed: u64) -> Result<Self> {
        match Target::ALL.into_iter().find(|target| name.as_os_str() == target.name()) {
            Some(target) => Ok(Self::Target(target)),
            None if name.as_os_str() == PROMPTED => Ok(Self::Prompted(SimOperator::new(seed))),
            None => Self::load(name),
        }
    }

    pub fn is_file(name: &Path) -> bool {
        Self::names().all(|known| name.as_os_str() != known)
    }

    fn load(path: &Path) -> Result<Self> {
        let decode = || anyhow::Ok(ImageReader::open(path)?.with_guessed_format()?.decode()?.into_rgb8());
        decode()
            .map(Self::Picture)
            .with_context(|| format!("cannot use {} as the simulator's scene", path.display()))
            .status(Status::File)
            .hint(format!(
                "`scene=` takes a PNG file, or one of {}",
                Vec::from_iter(Self::names()).join(", ")
            ))
    }

    fn target(&self) -> Option<Target> {
        match self {
            Self::Target(target) => Some(*target),
            Self::Prompted(operator) => operator.target(),
            Self::Chart | Self::Picture(_) => None,
        }
    }

    /// All that does not move, stretched to the given size.
    fn still(&self, (width, height): (u32, u32)) -> RgbImage {
        match (self, self.target()) {
            (_, Some(target)) => target.picture((width, height)),
            (Self::Picture(picture), _) => imageops::resize(picture, width, height, FilterType::Triangle),
            _ => chart::draw(width, height),
        }
    }

    fn mean_light(&self) -> f32 {
        let small = self.still(METER_SIZE);
        let light = |(&sample, weight)| (f32::from(sample) / 255.0).powf(GAMMA) * weight;
        let total: f32 = small.iter().zip(LUMA_WEIGHTS.into_iter().cycle()).map(light).sum();
        total / small.pixels().len() as f32
    }
}

/// One sensor's view of a scene. It keeps what need not be drawn again, with the target that it shows.
pub struct View {
    scene: Arc<Scene>,
    still: (Option<Target>, RgbImage),
    metered: Cell<(Option<Target>, f32)>,
}

impl View {
    pub fn new(scene: Arc<Scene>) -> Self {
        let metered = Cell::new((scene.target(), scene.mean_light()));
        Self { scene, still: Default::default(), metered }
    }

    /// `None` for the chart or a picture.
    pub fn target(&self) -> Option<Target> {
        self.scene.target()
    }

    /// What a light meter reads: from 0 for black to 1 for white.
    pub fn mean_light(&self) -> f32 {
        if self.metered.get().0 != self.target() {
            self.metered.set((self.target(), self.scene.mean_light()));
        }
        self.metered.get().1
    }

    pub fn at_frame(&mut self, frame: u64, size: (u32, u32)) -> RgbImage {
        let target = self.target();
        if (self.still.0, self.still.1.dimensions()) != (target, size) {
            self.still = (target, self.scene.still(size));
        }
        let mut image = self.still.1.clone();
        if target.is_none() && !matches!(*self.scene, Scene::Picture(_)) {
            chart::draw_ball(&mut image, frame);
        }
        image
    }
}
