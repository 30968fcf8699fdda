//! The trials on a desk that no simulated camera has: the light drifts, flickers and is switched, and things move.

use anyhow::Result;

use super::trial::{Conclusion, Observer, TrialCamera};
use super::view::View;
use crate::capture::Outage;
use crate::measure::FrameSet;
use crate::notation::Size;
use crate::video::{Layout, Picture};

const SIZE: Size = Size { width: 80, height: 60 };

/// What the flipped bit does to a pixel's level, given the scene as a function of the place.
type Action = fn(&dyn Fn(f32, f32) -> f32, f32, f32) -> f32;
/// The light in a frame.
type Lamp = fn(f32) -> f32;

const NONE: Action = |scene, x, y| scene(x, y);
const GAIN: Action = |scene, x, y| 1.4 * scene(x, y);
const MIRROR: Action = |scene, x, y| scene(79.0 - x, y);

const LAMPS: [(&str, Lamp); 5] = [
    ("sunrise", |frame| 0.7 + frame / 1500.0),
    ("clouds", |frame| 1.0 + 0.05 * (frame / 40.0).sin() + 0.02 * (frame / 7.0).sin()),
    // A view takes five frames, so each flipped one would meet the same phase.
    ("a beat with the trials", |frame| 1.0 + 0.03 * (frame * std::f32::consts::TAU / 10.0).sin()),
    ("a lamp that is switched on", |frame| if frame > 57.0 { 1.2 } else { 0.8 }),
    ("a passing shadow", |frame| if frame % 83.0 > 76.0 { 0.6 } else { 1.0 }),
];

struct Desk {
    frame: u32,
    random: u64,
    lamp: Lamp,
    action: Action,
    /// The action lasts until a restart, and has been started.
    latch: Option<bool>,
}

impl Desk {
    fn new(seed: u64, lamp: Lamp) -> Self {
        Self { frame: 0, random: seed, lamp, action: NONE, latch: None }
    }

    fn picture(&mut self, action: Action) -> Picture {
        self.frame += 1;
        let (time, light) = (self.frame as f32, (self.lamp)(self.frame as f32));
        let hand = (40.0 + 30.0 * (time / 11.0).sin(), 30.0 + 20.0 * (time / 17.0).cos());
        let scene = |x: f32, y: f32| {
            let tile = ((x / 9.0).floor().powi(2) * 3.0 + (y / 7.0).floor().powi(2) * 5.0) % 11.0;
            light * if (x - hand.0).hypot(y - hand.1) < 4.0 { 150.0 } else { 30.0 + 11.0 * tile }
        };
        let sample = |at: usize| {
            self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let noise = (self.random >> 61) as f32 - 3.5;
            (action(&scene, (at % SIZE.width) as f32, (at / SIZE.width) as f32) + noise) as u8
        };
        Picture::new(SIZE, Layout::GREY, (0..SIZE.area()).map(sample).collect())
    }

    fn view_with(&mut self, action: Action, skip: u32) -> View {
        self.frame += 2 + skip;
        let pictures = [(); 3].map(|()| self.picture(action));
        View::of(&FrameSet::new(&pictures.each_ref(), false, None).unwrap(), None).unwrap()
    }

    fn words_for(&mut self, observer: &mut Observer, action: Action) -> &'static str {
        self.action = action;
        match observer.examine(self).unwrap() {
            Conclusion::Effect(observation) => observation.effect.words(),
            Conclusion::Nothing | Conclusion::Unsure => "",
        }
    }
}

impl TrialCamera for Desk {
    fn view(&mut self, skip: u32) -> Result<View> {
        Ok(self.view_with(if self.latch == Some(true) { self.action } else { NONE }, skip))
    }

    fn flipped_view(&mut self, skip: u32) -> Result<Result<View, Outage>> {
        self.latch = self.latch.map(|_| true);
        Ok(Ok(self.view_with(self.action, skip)))
    }

    fn restart(&mut self) -> Result<()> {
        self.latch = self.latch.map(|_| false);
        Ok(())
    }
}

#[test]
fn a_restless_scene_neither_fakes_an_effect_nor_hides_a_plain_one() {
    for (name, lamp) in LAMPS {
        let mut desk = Desk::new(1, lamp);
        let mut observer = Observer::new(&mut desk).unwrap();
        for round in 0..3 {
            for _ in 0..8 {
                assert_eq!(desk.words_for(&mut observer, NONE), "", "{name}, round {round}");
            }
            assert_eq!(desk.words_for(&mut observer, GAIN), "brighter", "{name}, round {round}");
            assert_eq!(desk.words_for(&mut observer, MIRROR), "mirrored", "{name}, round {round}");
        }
    }
}

#[test]
fn each_change_of_the_picture_has_its_word() {
    let cases: [(Action, &str); 9] = [
        (|scene, x, y| 0.9 * scene(x, y), "darker"),
        (|scene, x, y| 3.0 * scene(x, y), "brighter"),
        (|scene, x, y| scene(x, 59.0 - y), "flipped"),
        (|scene, x, y| scene(79.0 - x, 59.0 - y), "mirrored and flipped"),
        (|scene, x, y| scene(x + 2.0, y), "moved"),
        (
            |scene, x, y| {
                (scene(x - 1.0, y) + scene(x + 1.0, y) + scene(x, y - 1.0) + scene(x, y + 1.0) + scene(x, y))
                    / 5.0
            },
            "softer",
        ),
        (|scene, x, y| 1.3 * (scene(x, y) - 85.0) + 85.0, "more contrast"),
        (|_, x, _| 25.0 * (x / 10.0).floor(), "test pattern"),
        (|scene, x, y| 170.0 - scene(x, y), "changed"),
    ];
    let mut desk = Desk::new(2, |_| 1.0);
    let mut observer = Observer::new(&mut desk).unwrap();
    assert_eq!(observer.blind_spots(), [""; 0]);
    for (action, words) in cases {
        assert_eq!(desk.words_for(&mut observer, action), words);
    }
}

#[test]
fn an_effect_that_outlasts_its_bit_is_found_by_a_restart() {
    let mut desk = Desk { latch: Some(false), ..Desk::new(3, |_| 1.0) };
    let mut observer = Observer::new(&mut desk).unwrap();
    assert_eq!(desk.words_for(&mut observer, MIRROR), "mirrored");
    assert_eq!(desk.latch, Some(false));
}
