//! The camera's lens, sensor and automatic modes: from the scene and the controls to a frame's bytes.

use std::sync::Arc;

use image::{RgbImage, imageops};

use super::controls::{Control, Control::*, StandardControls};
use super::formats::{Content, FormatKind};
use super::jpeg::{self, JpegStyle};
use super::negotiation::AgreedMode;
use super::samples;
use crate::sim::coded::garble_jpeg;
use crate::sim::lines::DataLines;
use crate::sim::optics::{Optics, Shutter};
use crate::sim::scene::{Scene, View};
use crate::sim::sensor::{
    ColourResponse, ImageSettings, SampleSettings, Sampler, Sampling, SensorEffects, TARGET_LIGHT,
    colour_bars,
};
use crate::sim::spec::SimSpec;

/// A larger mode sends no frames. Only corrupt descriptors have one.
const MAX_PIXELS: u64 = 1 << 24;
const MAX_FRAME_BYTES: usize = 64 << 20;

const GAIN_PER_DOUBLING: f32 = 25.0;
/// At this colour temperature the red and blue gains suit the nominal unit under the lamp.
const LAMP_KELVIN: f32 = 4000.0;
/// The powers of the temperature with which the red and the blue gain go.
const KELVIN_POWERS: [f32; 2] = [0.7, -0.9];
/// The blur, as a share of the width, for each count away from the best focus.
const BLUR_PER_COUNT: f32 = 0.00006;
/// The width and height of the view, in arc seconds.
const FIELD_OF_VIEW: [f32; 2] = [60.0 * 3600.0, 45.0 * 3600.0];
/// The start code and the head of an H.264 unit that holds only filler.
const FILLER_UNIT: [u8; 5] = [0, 0, 0, 1, 0x0C];

/// Takes the pictures.
pub struct Imager {
    view: View,
    optics: Optics,
    response: ColourResponse,
    sampler: Sampler,
    lines: DataLines,
    jpeg: JpegStyle,
    is_garbled: bool,
    frames: u64,
}

impl Imager {
    pub fn new(spec: &SimSpec, scene: Arc<Scene>) -> Self {
        Self {
            view: View::new(scene),
            optics: Optics::new(spec, Shutter::Rolling),
            response: ColourResponse::of_unit(spec.seed),
            sampler: Sampler::new(spec.seed),
            lines: DataLines::new(&spec.faults.lines),
            jpeg: spec.uvc.jpeg,
            is_garbled: spec.faults.garbled,
            frames: 0,
        }
    }

    /// Lets each automatic mode that is on set its value. They settle at once.
    pub fn regulate(&self, controls: &mut StandardControls) {
        let [red, green, blue] = self.response.0;
        if controls.is_automatic(Exposure) {
            let target = TARGET_LIGHT * (1.0 + controls.get(Backlight) as f32 / 4.0);
            let light = self.view.mean_light().max(f32::EPSILON) * green * gain(controls);
            controls.put(Exposure, [Exposure.default_value() as f32 * target / light; 2]);
        }
        if controls.is_automatic(BlueRed) {
            controls
                .put(BlueRed, [blue, red].map(|response| BlueRed.default_value() as f32 * green / response));
        }
        if controls.is_automatic(Temperature) {
            let [lamp_red, _, lamp_blue] = ColourResponse::of_unit(0).0;
            let tint = (blue / lamp_blue) / (red / lamp_red);
            controls
                .put(Temperature, [LAMP_KELVIN * tint.powf(1.0 / (KELVIN_POWERS[0] - KELVIN_POWERS[1])); 2]);
        }
        for control in [Focus, Hue] {
            if controls.is_automatic(control) {
                controls.put(control, [control.default_value() as f32; 2]);
            }
        }
    }

    /// One frame, or `None` if no picture reaches the bridge.
    pub fn take(
        &mut self,
        mode: AgreedMode,
        controls: &StandardControls,
        effects: SensorEffects,
    ) -> Option<Vec<u8>> {
        let (width, height) = mode.size;
        let is_possible = (1..=MAX_PIXELS).contains(&(u64::from(width) * u64::from(height)))
            && mode.frame_bytes <= MAX_FRAME_BYTES;
        if !(is_possible && effects.is_running && self.lines.have_clock()) {
            return None;
        }
        self.frames += 1;
        let (sampling, width) = match mode.content {
            Content::Filler => return Some(self.filler(mode)),
            Content::Plane { mosaic, .. } => (Sampling::Plane(mosaic), width),
            Content::WideGrey => (Sampling::Plane(None), 2 * width),
            content => {
                (Sampling::Yuyv { is_full_range: content == Content::Jpeg }, width.next_multiple_of(2))
            }
        };
        let neutral = SampleSettings::neutral((width as usize, height as usize), sampling);
        let (scan, settings) = if effects.test_pattern {
            (colour_bars((width, height)), neutral)
        } else {
            let (sine, cosine) = (controls.get(Hue) as f32 / 100.0).to_radians().sin_cos();
            let (scan, image_settings) =
                (self.scan((width, height), controls), self.image_settings(controls, effects));
            (
                scan,
                SampleSettings {
                    image_settings,
                    chroma_matrix: [[cosine, -sine], [sine, cosine]],
                    ..neutral
                },
            )
        };
        let mut samples = self.sampler.sample(scan, settings);
        self.lines.carry_samples(&mut samples, matches!(sampling, Sampling::Plane(_)));

        if mode.content != Content::Jpeg {
            let mut bytes = samples::pack(samples, width as usize, mode.content);
            bytes.resize(mode.frame_bytes, 0);
            return Some(bytes);
        }
        let mut file = jpeg::encode(&samples, mode.size, self.jpeg)?;
        if self.is_garbled {
            garble_jpeg(&mut file);
        }
        Some(file)
    }

    fn filler(&self, mode: AgreedMode) -> Vec<u8> {
        if mode.kind == FormatKind::Uncompressed {
            return (0..mode.frame_bytes).map(|place| (place as u64 + self.frames) as u8).collect();
        }
        let length = mode.frame_bytes / 64 + (self.frames % 16) as usize * 37;
        [&FILLER_UNIT[..], &vec![0xFF; length], &[0x80]].concat()
    }

    /// The light on the array. With the controls at their defaults this costs one copy.
    fn scan(&mut self, size: (u32, u32), controls: &StandardControls) -> RgbImage {
        let mut scan = self.view.at_frame(self.frames, size);
        let (zoom, turn) = (relative(controls, Zoom), controls.pair(PanTilt));
        if zoom != 1.0 || turn != [0, 0] {
            let place = |pixel: u32, pixels: u32, shift: f32| {
                let across = ((pixel as f32 + 0.5) / pixels as f32 - 0.5) / zoom + 0.5 + shift;
                ((across * pixels as f32) as u32).min(pixels - 1)
            };
            let (right, down) = (turn[0] as f32 / FIELD_OF_VIEW[0], -turn[1] as f32 / FIELD_OF_VIEW[1]);
            scan = RgbImage::from_fn(size.0, size.1, |x, y| {
                *scan.get_pixel(place(x, size.0, right), place(y, size.1, down))
            });
        }
        let defocus =
            controls.get(Focus).abs_diff(Focus.default_value()) as f32 * BLUR_PER_COUNT * size.0 as f32;
        let sharpening = (controls.get(Sharpness) - Sharpness.default_value()) as f32 / 3.0;
        let blur = defocus + (-sharpening).max(0.0);
        if blur > 0.0 {
            scan = imageops::blur(&scan, blur);
        }
        if sharpening > 0.0 {
            scan = imageops::unsharpen(&scan, sharpening, 0);
        }
        self.optics.pass(scan, self.frames)
    }

    fn image_settings(&self, controls: &StandardControls, effects: SensorEffects) -> ImageSettings {
        let shutter = if controls.get(Privacy) == 0 { relative(controls, Exposure) } else { 0.0 };
        let light = shutter / relative(controls, Iris).powi(2) * gain(controls) * effects.light;
        let [red_gain, blue_gain] = if controls.has(BlueRed) {
            let [blue, red] = controls.pair(BlueRed);
            [red, blue].map(|gain| gain as f32 / BlueRed.default_value() as f32)
        } else {
            let kelvin =
                if controls.has(Temperature) { controls.get(Temperature) as f32 } else { LAMP_KELVIN };
            let ([red, _, blue], [of_red, of_blue]) =
                (ColourResponse::of_unit(0).0, KELVIN_POWERS.map(|power| (kelvin / LAMP_KELVIN).powf(power)));
            [of_red / red, of_blue / blue]
        };
        let [red, green, blue] = self.response.0;
        ImageSettings {
            gains: [red * red_gain, green, blue * blue_gain].map(|gain| gain * light),
            gamma: relative(controls, Gamma),
            contrast: relative(controls, Contrast),
            lift: controls.get(Brightness) as f32,
            saturation: relative(controls, Saturation),
            noise: gain(controls).sqrt(),
            mirror: effects.mirror,
            flip: effects.flip,
        }
    }
}

fn relative(controls: &StandardControls, control: Control) -> f32 {
    controls.get(control) as f32 / control.default_value() as f32
}

fn gain(controls: &StandardControls) -> f32 {
    (controls.get(Gain) as f32 / GAIN_PER_DOUBLING).exp2()
}
