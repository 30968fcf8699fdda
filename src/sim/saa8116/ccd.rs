//! The SAA8116's CCD and signal path: what the controls do to the picture, and the firmware's loops.

use std::sync::Arc;

use image::RgbImage;

use super::controls::*;
use super::motor::Motor;
use crate::sim::lines::DataLines;
use crate::sim::optics::{Optics, Shutter};
use crate::sim::random::{Random, RandomStream};
use crate::sim::scene::{Scene, View};
use crate::sim::sensor::{ColourResponse, ImagePipeline, ImageSettings, SensorImage, TARGET_LIGHT, approach};
use crate::sim::spec::SimSpec;

/// Shutter steps times gain that show the scene as it is.
const UNIT_EXPOSURE: f32 = 356.0;
const SHUTTER_STEPS: f32 = 256.0;
const UNIT_COLOUR_GAIN: f32 = 128.0;
/// The counts that double the gain. Both scales end at a gain of 8.
const MANUAL_GAIN_OCTAVE: f32 = 21.0;
const AUTO_GAIN_OCTAVE: f32 = 53.0;
const BACKLIGHT_BOOST: f32 = 1.5;
/// What each level of noise reduction leaves of the noise.
const NOISE_LEFT: [f32; 4] = [1.6, 1.3, 1.0, 0.7];
const GAMMA_OCTAVE: f32 = 16.0;
/// The counts of contrast that add 1 to the slope.
const CONTRAST_SCALE: f32 = 64.0;
/// The sum of the contour filter's taps. The softest setting is then nearly a 1-2-1 filter.
const CONTOUR_SCALE: i32 = 128;

/// Turns the scene into pictures, as the controls ask.
pub struct Ccd {
    view: View,
    optics: Optics,
    response: [f32; 3],
    noise: Random,
    lines: DataLines,
}

impl Ccd {
    pub fn new(spec: &SimSpec, scene: Arc<Scene>) -> Self {
        let (seed, faults) = (spec.seed, &spec.faults);
        Self {
            view: View::new(scene),
            optics: Optics::new(spec, Shutter::Global),
            response: if faults.bus.no_sensor { [f32::EPSILON; 3] } else { ColourResponse::of_unit(seed).0 },
            noise: Random::new(seed, RandomStream::Noise),
            lines: DataLines::new(&faults.lines),
        }
    }

    /// One frame's step of each loop that is switched on.
    pub fn regulate(&self, controls: &mut Controls) {
        if !controls.is_on(MANUAL_EXPOSURE) {
            self.regulate_exposure(controls);
        }
        if controls.get(WHITE_BALANCE) == AUTO_BALANCE {
            let [red, green, blue] = self.response;
            for (selector, response) in [(RED_IN_USE, red), (BLUE_IN_USE, blue)] {
                let wanted = approach(steps(controls, selector), UNIT_COLOUR_GAIN * green / response);
                set_steps(controls, selector, wanted);
            }
        }
    }

    pub fn picture(
        &mut self,
        frame: u64,
        size: (u32, u32),
        controls: &Controls,
        motor: &Motor,
    ) -> SensorImage {
        let mut scan = self.optics.pass(motor.aim(self.view.at_frame(frame, size)), frame);
        let mut image_settings = self.image_settings(controls);
        // If the lines have no fault, one pass does the work of both the converter and the chip.
        if !self.lines.are_faultless() {
            self.cross_lines(&mut scan, controls, image_settings.noise);
            image_settings = ImageSettings { gains: colour_gains(controls), noise: 0.0, ..image_settings };
        }
        let mut picture = ImagePipeline::new(&image_settings).develop_whole(&scan, &mut self.noise);
        let contour = deviation(controls, CONTOUR);
        if contour != 0 && !controls.is_on(AUTO_CONTOUR) {
            picture.filter_luma([0, -contour, CONTOUR_SCALE + 2 * contour, -contour, 0]);
        }
        picture
    }

    /// Replaces the light by the converter's samples, as they reach the chip.
    fn cross_lines(&mut self, scan: &mut RgbImage, controls: &Controls, noise: f32) {
        let gains = self.response.map(|response| response * exposure(controls));
        let raw = ImagePipeline::new(&ImageSettings { gains, noise, ..ImageSettings::NONE })
            .digitise(scan, &mut self.noise);
        scan.copy_from_slice(self.lines.carry_raw(raw).pixels.as_flattened());
    }

    /// Prefers the shutter to gain, which costs noise.
    fn regulate_exposure(&self, controls: &mut Controls) {
        let target = TARGET_LIGHT * if controls.is_on(BACKLIGHT) { BACKLIGHT_BOOST } else { 1.0 };
        let ideal = UNIT_EXPOSURE * target / (self.view.mean_light().max(f32::EPSILON) * self.response[1]);
        let shutter = steps(controls, SHUTTER_IN_USE);
        let wanted = approach(shutter * gain(controls), ideal);

        let longest = if controls.has_manual_shutter() { shutter } else { SHUTTER_STEPS };
        let code = ((wanted / longest).log2() * AUTO_GAIN_OCTAVE).ceil() as u16;
        controls.set(GAIN_IN_USE, code.min(MAX_GAIN_IN_USE));
        if !controls.has_manual_shutter() {
            set_steps(controls, SHUTTER_IN_USE, wanted / gain(controls));
        }
    }

    fn image_settings(&self, controls: &Controls) -> ImageSettings {
        let colour = colour_gains(controls);
        let percent = f32::from((controls.get(SATURATION) as u8).cast_signed());
        ImageSettings {
            gains: [0, 1, 2].map(|channel| self.response[channel] * colour[channel] * exposure(controls)),
            gamma: (deviation(controls, GAMMA) as f32 / GAMMA_OCTAVE).exp2(),
            contrast: 1.0 + deviation(controls, CONTRAST) as f32 / CONTRAST_SCALE,
            lift: deviation(controls, BRIGHTNESS) as f32,
            saturation: if controls.is_on(COLOUR) { 1.0 + percent / 100.0 } else { 0.0 },
            noise: gain(controls).sqrt() * NOISE_LEFT[usize::from(controls.get(NOISE_REDUCTION))],
            ..ImageSettings::NONE
        }
    }
}

fn exposure(controls: &Controls) -> f32 {
    steps(controls, SHUTTER_IN_USE) * gain(controls) / UNIT_EXPOSURE
}

fn colour_gains(controls: &Controls) -> [f32; 3] {
    let colour = |selector| steps(controls, selector) / UNIT_COLOUR_GAIN;
    [colour(RED_IN_USE), 1.0, colour(BLUE_IN_USE)]
}

fn gain(controls: &Controls) -> f32 {
    let octave = if controls.is_on(MANUAL_EXPOSURE) { MANUAL_GAIN_OCTAVE } else { AUTO_GAIN_OCTAVE };
    (f32::from(controls.get(GAIN_IN_USE)) / octave).exp2()
}

/// The shutter and the colour gains count from 0 for one step.
fn steps(controls: &Controls, selector: u8) -> f32 {
    f32::from(controls.get(selector)) + 1.0
}

fn set_steps(controls: &mut Controls, selector: u8, steps: f32) {
    controls.set(selector, u16::from((steps - 1.0).round() as u8));
}

/// How far a control is from its factory setting, which leaves the picture alone.
fn deviation(controls: &Controls, selector: u8) -> i32 {
    i32::from(controls.get(selector)) - i32::from(Controls::factory().get(selector))
}
