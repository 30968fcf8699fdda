//! `mtf50`, on pictures whose answers are known.

use std::f64::consts::PI;

use serde_json::Value;

use crate::support::Bench;

const WIDTH: usize = 160;
const HEIGHT: usize = 120;
/// A Gaussian blur's MTF50, times its σ.
const GAUSSIAN: f64 = 0.18739;

/// The share of a Gaussian that lies below `z` σ, by Simpson's rule.
fn below(z: f64) -> f64 {
    let step = z.clamp(-6.0, 6.0) / 32.0;
    let density = |at: i32| (-(f64::from(at) * step).powi(2) / 2.0).exp() / (2.0 * PI).sqrt();
    let pairs = (0..16).map(|at| density(2 * at) + 4.0 * density(2 * at + 1) + density(2 * at + 2));
    0.5 + pairs.sum::<f64>() * step / 3.0
}

/// 12-bit samples from `level(across, along, index)`, in axes that are turned about the middle.
fn drawn(degrees: f64, level: impl Fn(f64, f64, usize) -> f64) -> Vec<u8> {
    let (sine, cosine) = degrees.to_radians().sin_cos();
    let sample = |at: usize| {
        let (x, y) = ((at % WIDTH) as f64 - 80.2, (at / WIDTH) as f64 - 60.0);
        level(x * cosine - y * sine, x * sine + y * cosine, at).round().clamp(0.0, 4095.0) as u16
    };
    (0..WIDTH * HEIGHT).flat_map(|at| sample(at).to_le_bytes()).collect()
}

fn edge(degrees: f64, blur: f64, [dark, light]: [f64; 2]) -> Vec<u8> {
    drawn(degrees, |across, _, _| dark + (light - dark) * below(across / blur))
}

/// Evenly spread, with a standard deviation of 1.
fn noise(at: usize) -> f64 {
    let mix = |bits: u64| (bits ^ bits >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mix(mix(mix(at as u64 + 1))) as f64 / u64::MAX as f64 - 0.5) * 12_f64.sqrt()
}

fn measured(samples: &[u8], options: &str) -> Value {
    let bench = Bench::new();
    bench.write("edge.raw", samples);
    let outcome = bench.run(&format!("measure edge.raw --size {WIDTH}x{HEIGHT} --of mtf50 --json {options}"));
    let measurement = outcome.json()["measurements"][0].clone();
    outcome.exits(measurement["value"].is_null().into());
    measurement
}

#[track_caller]
fn assert_near(seen: &Value, wanted: f64, share: f64) {
    assert!(seen.as_f64().is_some_and(|seen| (seen / wanted - 1.0).abs() < share), "{seen}, not {wanted}");
}

const LEVELS: [f64; 2] = [700.0, 2800.0];

#[test]
fn either_orientation_and_polarity_gives_the_blurs_mtf50() {
    for (degrees, blur, orientation) in [
        (5.0, 0.6, "vertical"),
        (97.0, 1.0, "horizontal"),
        (176.0, 3.0, "vertical"),
        // A slope of a half fills only every other bin.
        (26.565, 0.6, "vertical"),
        (5.0, 15.0, "vertical"),
    ] {
        for format in ["--format Y12", "--format SRGGB12"] {
            let measurement = measured(&edge(degrees, blur, LEVELS), format);
            assert_near(&measurement["value"], GAUSSIAN / blur, 0.01);
            let details = &measurement["details"];
            assert_eq!(details["orientation"], orientation);
            assert_near(&details["slant"], (degrees - 90.0 * (degrees / 90.0).round()).abs(), 0.01);
            assert_near(&details["contrast"], 60.0, 0.02);
            assert_near(&details["x"], 80.0, 0.02);
        }
    }
}

#[test]
fn a_square_gives_a_side_and_an_upright_border_is_passed_over() {
    let picture = drawn(5.0, |across, along, at| {
        let inside = |place: f64| below((place + 25.0) / 1.5) - below((place - 25.0) / 1.5);
        if at % WIDTH < 15 {
            50.0
        } else {
            2800.0 - 2100.0 * inside(across) * inside(along) + 5.0 * noise(at)
        }
    });
    let measurement = measured(&picture, "--format Y12");
    assert_near(&measurement["value"], GAUSSIAN / 1.5, 0.02);
    assert_near(&measurement["details"]["length"], 48.0, 0.15);
    assert_eq!(measured(&picture, "--format Y12 --in 60,70,45,40")["details"]["orientation"], "horizontal");
}

/// At a slope of a third, each bin holds only some of the rows, and a corner darkens only those bins.
#[test]
fn a_squares_corners_leave_no_ripple() {
    let inside = |place: f64| below((place + 40.0) / 0.6) - below((place - 40.0) / 0.6);
    let picture = drawn(18.43, |across, along, _| 2800.0 - 2100.0 * inside(across) * inside(along));
    assert_near(&measured(&picture, "--format SRGGB12")["value"], GAUSSIAN / 0.6, 0.01);
}

#[test]
fn each_plane_of_a_mosaic_has_its_own_result() {
    let blurs = [1.0, 1.5, 1.5, 2.5];
    let picture =
        drawn(5.0, |across, _, at| 700.0 + 2100.0 * below(across / blurs[at / WIDTH % 2 * 2 + at % 2]));
    let measurement = measured(&picture, "--format SRGGB12");
    for (name, blur) in ["red", "green_r", "green_b", "blue"].into_iter().zip(blurs) {
        assert_near(&measurement["details"]["channels"][name], GAUSSIAN / blur, 0.01);
    }
}

#[test]
fn sharpening_shows_as_overshoot() {
    let picture = drawn(5.0, |across, _, _| 700.0 + 2100.0 * (2.0 * below(across) - below(across / 2.0)));
    let measurement = measured(&picture, "--format Y12");
    let details = &measurement["details"];
    // Of the curve 2 exp(-2π²f²) - exp(-8π²f²).
    assert_near(&measurement["value"], 0.2643, 0.01);
    assert_near(&details["overshoot"], 19.06, 0.02);
    assert_near(&details["mtf50p"], 0.2464, 0.01);
    assert_near(&details["nyquist"], 0.0144, 0.1);
    assert_near(&details["curve_step"], 0.01, 1e-9);
    assert_near(&details["curve"][20], 0.8656, 0.01);
}

#[test]
fn what_cannot_be_measured_is_null_with_the_reason() {
    let noisy = |blur: f64, sigma: f64| {
        drawn(5.0, |across, _, at| 1200.0 + 1200.0 * below(across / blur) + sigma * noise(at))
    };
    for (picture, region, reason) in [
        (drawn(5.0, |_, _, _| 900.0), "", "no straight edge"),
        (drawn(5.0, |_, _, at| 900.0 + 30.0 * noise(at)), "", "no straight edge"),
        (drawn(5.0, |across, _, _| 700.0 + 2000.0 * (-across * across / 4.0).exp()), "", "no straight edge"),
        (edge(5.0, 1.0, LEVELS), "--in 80,60,1,1", "no straight edge"),
        (edge(5.0, 1.0, [700.0, 800.0]), "", "contrast is 6.7%"),
        (edge(5.0, 1.0, [700.0, 5000.0]), "", "clipped at white"),
        (edge(5.0, 1.0, [-200.0, 2800.0]), "", "clipped at black"),
        (edge(0.3, 1.0, LEVELS), "", "too near 0°"),
        (edge(44.7, 1.0, LEVELS), "", "too near 45°"),
        (edge(5.0, 1.0, LEVELS), "--in 0,50,160,14", "too short"),
        (edge(5.0, 12.0, LEVELS), "--in 60,0,40,120", "the region ends"),
        (noisy(0.7, 120.0), "", "too much noise"),
        (noisy(3.0, 400.0), "", "too much noise"),
        (edge(5.0, 0.01, LEVELS), "", "never falls to half"),
    ] {
        let measurement = measured(&picture, &format!("--format Y12 {region}"));
        let said = measurement["reason"].as_str().unwrap_or_default();
        assert!(measurement["value"].is_null() && said.contains(reason), "{reason}: {measurement}");
    }
}

#[test]
fn a_sine_grating_is_no_edge() {
    for period in [6.0, 10.0, 12.0, 13.0, 20.0, 24.0, 30.0, 45.0, 70.0, 100.0, 150.0] {
        for (degrees, phase) in [(5.0, 0.0), (8.0, 1.0), (170.0, 2.0)] {
            let grating = drawn(degrees, |across, _, at| {
                1750.0 + 1000.0 * (2.0 * PI * across / period + phase).sin() + 4.0 * noise(at)
            });
            let measurement = measured(&grating, "--format Y12");
            assert!(
                measurement["reason"].as_str().is_some_and(|reason| !reason.contains("noise")),
                "{period} pixels at {degrees}°: {measurement}"
            );
        }
    }
}
