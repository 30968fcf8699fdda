//! `colour_error`: finding the 24-patch chart, and what is measured on it.

use serde_json::Value;

use crate::photos::{HEIGHT, PATCHES, Photo, WIDTH, gains};
use crate::support::Bench;

const SRGB: &str = "--format RGB24";
const MOSAIC: &str = "--format SRGGB12 --black-level 256";
/// A sensor's channels overlap, and green is the strongest.
const SENSOR: [[f64; 3]; 3] = [[0.28, 0.1, 0.02], [0.12, 0.56, 0.12], [0.025, 0.125, 0.35]];

fn measure(frame: Vec<u8>, options: &str) -> Value {
    let bench = Bench::new();
    bench.write("chart.raw", frame);
    let outcome =
        bench.run(&format!("measure chart.raw --size {WIDTH}x{HEIGHT} {options} --of colour_error --json"));
    let measurement = outcome.json()["measurements"][0].clone();
    outcome.exits(measurement["value"].is_null().into());
    measurement
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
fn assert_null(measurement: Value, words: &str) {
    let reason = measurement["reason"].as_str().unwrap_or_default();
    assert!(measurement["value"].is_null() && reason.contains(words), "no `{words}` in {measurement}");
}

#[test]
fn true_colours_have_no_error_at_any_exposure() {
    for exposure in [0.3, 1.0] {
        let photo = Photo { response: gains([exposure; 3]), ..Photo::default() };
        let (srgb, raw) = (measure(photo.srgb(), SRGB), measure(photo.mosaic(), MOSAIC));
        // 8 bits round the colours, and cannot hold cyan.
        assert!(number(&srgb["value"]) < 0.6 && number(&raw["value"]) < 0.05, "{srgb}\n{raw}");
        assert!((number(&srgb["details"]["exposure_gain"]) * exposure - 1.0).abs() < 0.01);
        let patches = srgb["details"]["patches"].as_array().unwrap();
        let clipped = patches.iter().filter(|patch| patch["clipped"] == "black");
        assert_eq!(clipped.map(|patch| &patch["name"]).collect::<Vec<_>>(), ["cyan"]);
    }
}

#[test]
fn the_chart_is_found_however_it_lies() {
    let plain = Photo::default;
    for photo in [
        Photo { degrees: 90.0, ..plain() },
        Photo { degrees: 180.0, clutter: Some(44.0), ..plain() },
        Photo { degrees: 225.0, is_mirrored: true, ..plain() },
        Photo { degrees: 12.0, perspective: [0.07, -0.05], ..plain() },
        Photo { step: 14.0, centre: [400.0, 70.0], degrees: -30.0, clutter: Some(15.0), ..plain() },
        Photo { step: 72.0, vignetting: 0.5, noise: 0.01, ..plain() },
        Photo { response: SENSOR, noise: 0.005, degrees: 300.0, ..plain() },
    ] {
        let mut measurements = vec![measure(photo.srgb(), SRGB)];
        if photo.step > 24.0 {
            measurements.push(measure(photo.mosaic(), MOSAIC));
        }
        for measurement in measurements {
            assert!(measurement["ok"] == true, "{measurement} for {photo:?}");
            for at in 0..24 {
                let centre = &measurement["details"]["patches"][at]["centre"];
                let [u, v] = photo.place([number(&centre[0]), number(&centre[1])]);
                let miss = (u - (at % 6) as f64).hypot(v - (at / 6) as f64);
                assert!(miss < 0.1, "patch {at} is at {u}, {v} for {photo:?}");
            }
        }
    }
}

#[test]
fn a_cast_is_an_error_in_a_picture_but_is_balanced_in_a_mosaic() {
    let photo = Photo { response: gains([0.84, 0.7, 0.49]), ..Photo::default() };
    let (srgb, raw) = (measure(photo.srgb(), SRGB), measure(photo.mosaic(), MOSAIC));
    assert!(number(&srgb["value"]) > 5.0 && number(&raw["value"]) < 0.05, "{srgb}\n{raw}");
    for (measurement, is_applied) in [(srgb, false), (raw, true)] {
        let balance = &measurement["details"]["white_balance"];
        assert_eq!(balance["applied"], is_applied);
        assert!((number(&balance["red_over_green"]) - 1.2).abs() < 0.03, "{balance}");
        assert!((number(&balance["blue_over_green"]) - 0.7).abs() < 0.02, "{balance}");
    }
}

#[test]
fn the_matrix_undoes_the_mixing_of_channels() {
    let measurement = measure(Photo { response: SENSOR, ..Photo::default() }.mosaic(), MOSAIC);
    let details = &measurement["details"];
    assert!(number(&measurement["value"]) > 5.0, "{details}");
    // colour-science gives this much too. The greys are not quite neutral, so balancing on them leaves a little.
    assert!((number(&details["error_after_matrix"]) - 0.44).abs() < 0.03, "{details}");
    let balanced = SENSOR.map(|row| row.map(|weight| weight / row.iter().sum::<f64>()));
    for (at, row) in details["matrix"].as_array().unwrap().iter().enumerate() {
        assert!(((0..3).map(|column| number(&row[column])).sum::<f64>() - 1.0).abs() < 1e-9);
        let undone = [0, 1, 2].map(|to| (0..3).map(|by| number(&row[by]) * balanced[by][to]).sum::<f64>());
        for (to, weight) in undone.into_iter().enumerate() {
            assert!((weight - f64::from(at == to)).abs() < 0.02, "row {at} gives {undone:?}");
        }
    }
}

#[test]
fn a_camera_with_wrong_colours_gets_a_large_error() {
    let swapped = [[0.0, 0.0, 0.7], [0.0, 0.7, 0.0], [0.7, 0.0, 0.0]];
    let swapped = measure(Photo { response: swapped, ..Photo::default() }.srgb(), SRGB);
    let colourless = measure(Photo { response: [[0.15, 0.5, 0.05]; 3], ..Photo::default() }.srgb(), SRGB);
    assert!(number(&swapped["value"]) > 15.0 && number(&colourless["value"]) > 15.0);
    assert!(colourless["details"]["matrix"].is_null());
}

#[test]
fn other_grids_are_no_chart() {
    let plain = Photo::default;
    let steps = std::array::from_fn(|at| [0.9 * (1.0 - at as f64 / 25.0).powi(2); 3]);
    let shuffled = std::array::from_fn(|at| PATCHES[if at < 18 { (at * 7 + 3) % 18 } else { at }]);
    for photo in [
        Photo { centre: [-999.0; 2], ..plain() },
        Photo { centre: [-999.0; 2], clutter: Some(50.0), ..plain() },
        Photo { patches: [[0.5; 3]; 24], noise: 0.01, ..plain() },
        Photo { patches: steps, ..plain() },
        Photo { patches: shuffled, ..plain() },
    ] {
        assert_null(measure(photo.srgb(), SRGB), "no 24-patch chart");
    }
    assert_null(measure(plain().srgb(), &format!("{SRGB} --in 0,0,2,2")), "no 24-patch chart");
}

#[test]
fn a_chart_that_is_hidden_or_cut_off_is_not_measured() {
    let covered = |outline, colour| Photo { card: Some((outline, colour)), ..Photo::default() };
    for (photo, words) in [
        (covered([1.9, 0.9, 2.2, 1.2], [0.5; 3]), "at patch 9 "),
        (covered([-0.9, -0.9, 0.6, 0.5], [0.2, 0.1, 0.07]), "at patch 1 "),
        (covered([2.55, 1.55, 3.45, 2.45], [0.1; 3]), "chart"),
        (Photo { response: SENSOR, ..covered([0.57, 2.57, 1.43, 3.43], [0.43, 0.75, 0.15]) }, "at patch 20 "),
        (covered([4.5, 2.5, 6.0, 4.0], [0.3; 3]), "at patch 2"),
        // Only a margin; only the frame; and a grey that is nearly the patch's own.
        (covered([3.27, 0.7, 3.42, 1.2], [0.6, 0.7, 0.4]), "at patch 10 "),
        (covered([2.3, 2.42, 3.6, 2.58], [0.44; 3]), "partly hidden"),
        (covered([0.7, 2.7, 1.3, 3.0], [0.52; 3]), "at patch 20 "),
        (covered([4.5, -1.0, 6.0, 4.0], [0.4; 3]), "chart"),
        (Photo { centre: [120.0, 180.0], ..Photo::default() }, "cut off"),
        (Photo { centre: [240.0, 40.0], ..Photo::default() }, "chart"),
    ] {
        assert_null(measure(photo.srgb(), SRGB), words);
    }
    assert_null(measure(Photo::default().srgb(), &format!("{SRGB} --in 125,0,355,360")), "cut off");
}

#[test]
fn clipped_patches_and_unknown_black_give_null() {
    let exposed = |exposure| Photo { response: gains(exposure), ..Photo::default() };
    assert_null(measure(exposed([1.15; 3]).mosaic(), MOSAIC), "patch 19 (white) is clipped at white");
    assert_null(measure(exposed([2.0; 3]).srgb(), SRGB), "patches are clipped at white");
    assert_null(measure(exposed([0.7, 0.7, 0.0]).srgb(), SRGB), "greys are clipped at black");
    assert_null(measure(Photo::default().mosaic(), "--format SRGGB12"), "black level is unknown");
    assert_null(measure(vec![9; WIDTH * HEIGHT], "--format GREY"), "no colours");
}

#[test]
fn a_clipped_white_counts_as_it_appears_but_does_not_bend_the_matrix() {
    let measurement = measure(Photo { response: gains([1.3; 3]), ..Photo::default() }.srgb(), SRGB);
    let (white, matrix) = (&measurement["details"]["patches"][18], &measurement["details"]["matrix"]);
    assert!(white["clipped"] == "white" && number(&white["error"]) > 3.0, "{measurement}");
    assert!((0..3).all(|at| (number(&matrix[at][at]) - 1.0).abs() < 0.01), "{matrix}");
}

#[test]
fn the_simulated_module_gives_the_inverse_of_its_crosstalk() {
    let document = Bench::new().json("measure -d sim:mipi,scene=colours --size 640x480 --of colour_error");
    let details = &document["measurements"][0]["details"];
    for (at, wanted) in [1.283, 1.323, 1.361].into_iter().enumerate() {
        assert!((number(&details["matrix"][at][at]) - wanted).abs() < 0.03, "{}", details["matrix"]);
    }
}

#[test]
fn hot_pixels_do_not_hide_the_chart() {
    // With each, a hot pixel lies on a patch or on the frame beside it.
    for (seed, count) in [(1, 5), (4, 50), (5, 50), (8, 50)] {
        let error_with = |fault: &str| {
            let camera = format!("sim:mipi,scene=colours,seed={seed}{fault}");
            let measured =
                Bench::new().json(&format!("measure -d {camera} --size 640x480 --of colour_error"));
            number(&measured["measurements"][0]["value"])
        };
        let (healthy, spotted) = (error_with(""), error_with(&format!(",fault=hot-pixels:{count}")));
        assert!((healthy - spotted).abs() < 0.1, "seed {seed}: {healthy} and {spotted}");
    }
}
