//! The pan and tilt motor of Logitech's QuickCam Orbit. It arrives at once.

use anyhow::{Result, ensure};
use image::{Rgb, RgbImage, imageops};

use crate::sim::state::Bank;

// Selectors.
const MOVE: u16 = 1;
const CENTRE: u16 = 2;
const STATUS: u16 = 3;
const STATUS_SIZE: usize = 5;

/// Angles are in 1/64 degree: pan to the right, then tilt downwards.
const DEGREE: i16 = 64;
const REACH: [i16; 2] = [70 * DEGREE, 30 * DEGREE];
const FIELD_OF_VIEW: [i16; 2] = [40 * DEGREE, 30 * DEGREE];
/// What the scene hangs on.
const WALL: Rgb<u8> = Rgb([72; 3]);

/// The pan and the tilt angle, in 1/64 degree.
#[derive(Default)]
pub struct Motor([i16; 2]);

impl Motor {
    /// The host's request; `None` if it is refused.
    pub fn write(&mut self, selector: u16, data: &[u8]) -> Option<()> {
        let [pan, tilt] = self.0;
        self.move_to(match (selector, data) {
            (MOVE, &[pan_low, pan_high, tilt_low, tilt_high]) => [
                pan.checked_add(i16::from_le_bytes([pan_low, pan_high]))?,
                tilt.checked_add(i16::from_le_bytes([tilt_low, tilt_high]))?,
            ],
            (CENTRE, &[axes @ 0..=3]) => {
                [if axes & 1 == 0 { pan } else { 0 }, if axes & 2 == 0 { tilt } else { 0 }]
            }
            _ => return None,
        })
    }

    /// The host's request; `None` if it is refused.
    pub fn read(&self, selector: u16, data: &mut [u8]) -> Option<()> {
        (selector == STATUS && data.len() == STATUS_SIZE).then(|| data.fill(0))
    }

    /// What the camera sees of a scene that fills its view when it looks straight ahead.
    pub fn aim(&self, scene: RgbImage) -> RgbImage {
        if self.0 == [0, 0] {
            return scene;
        }
        let shift = |axis: usize, pixels| {
            -i64::from(self.0[axis]) * i64::from(pixels) / i64::from(FIELD_OF_VIEW[axis])
        };
        let (width, height) = scene.dimensions();
        let mut view = RgbImage::from_pixel(width, height, WALL);
        imageops::replace(&mut view, &scene, shift(0, width), shift(1, height));
        view
    }

    pub fn changes(&self) -> Bank {
        Bank::difference(&self.0.map(i16::cast_unsigned), &[0, 0])
    }

    pub fn restore(&mut self, changes: &Bank) -> Result<()> {
        let angles = changes.over([0u16; 2])?.map(u16::cast_signed);
        ensure!(self.move_to(angles).is_some(), "the motor cannot turn that far");
        Ok(())
    }

    fn move_to(&mut self, angles: [i16; 2]) -> Option<()> {
        let reachable = angles.iter().zip(REACH).all(|(angle, reach)| (-reach..=reach).contains(angle));
        if !reachable {
            return None;
        }
        self.0 = angles;
        Some(())
    }
}
