//! The metrics of an even field and of single pixels, on pictures with known answers.

use serde_json::{Value, json};

use crate::support::Bench;

const WIDTH: usize = 320;
const HEIGHT: usize = 240;
const BLACK: f64 = 200.0;
const GREY: &str = "a.raw --format Y12 --size 320x240 --black-level 200";
const MOSAIC: &str = "a.raw --format SRGGB12 --size 320x240 --black-level 200";

type Light<'a> = &'a dyn Fn(usize, usize) -> f64;

/// Stores 12-bit samples with even noise of up to `noise` either way. `light` is given each pixel's column and row.
fn drawn(noise: f64, light: impl Fn(usize, usize) -> f64) -> Bench {
    let (bench, mut state) = (Bench::new(), 1_u32);
    let samples = (0..WIDTH * HEIGHT).flat_map(|at| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let noise = noise * (f64::from(state >> 16) / 32768.0 - 1.0);
        ((BLACK + light(at % WIDTH, at / WIDTH) + noise).round().clamp(0.0, 4095.0) as u16).to_le_bytes()
    });
    bench.write("a.raw", samples.collect::<Vec<_>>());
    bench
}

/// The distance from a point that is given from the picture's centre. The corners are at 1 from that centre.
fn radius(x: usize, y: usize, centre: (f64, f64)) -> f64 {
    (x as f64 - 159.5 - centre.0).hypot(y as f64 - 119.5 - centre.1) / 200.0
}

fn lens(x: usize, y: usize) -> f64 {
    2400.0 / (1.0 + 0.4 * radius(x, y, (0.0, 0.0)).powi(2)).powi(2)
}

/// The light that a speck of 16 pixels across lets through.
fn speck(x: usize, y: usize, at: (usize, usize), depth: f64) -> f64 {
    if x.abs_diff(at.0).pow(2) + y.abs_diff(at.1).pow(2) <= 64 { 1.0 - depth } else { 1.0 }
}

fn measure(bench: &Bench, line: &str) -> Vec<Value> {
    bench.json(&format!("measure {line}"))["measurements"].as_array().unwrap().clone()
}

fn values(bench: &Bench, line: &str) -> Vec<f64> {
    measure(bench, line).iter().map(|row| row["value"].as_f64().unwrap()).collect()
}

#[track_caller]
fn assert_near(seen: &Value, wanted: f64, tolerance: f64) {
    assert!((seen.as_f64().unwrap() - wanted).abs() <= tolerance, "{seen}, not {wanted}");
}

#[track_caller]
fn assert_null(bench: &Bench, line: &str, reason: &str) {
    let document = bench.run(&format!("measure {line} --json")).exits(1).json();
    for row in document["measurements"].as_array().unwrap() {
        assert!(row["value"].is_null() && row["reason"].as_str().unwrap().contains(reason), "{row}");
    }
}

#[test]
fn the_optical_centre_is_found_under_any_fall_off_with_dust_and_in_a_region() {
    let laws: [fn(f64) -> f64; 3] =
        [|r| (1.0 + 0.6 * r * r).powi(-2), |r| 1.0 - 0.5 * r, |r| 1.0 - 0.3 * r.powi(4)];
    for law in laws {
        let bench =
            drawn(40.0, |x, y| 2400.0 * law(radius(x, y, (21.5, -13.0))) * speck(x, y, (170, 100), 0.3));
        for options in [GREY, MOSAIC, &format!("{MOSAIC} --in 61,11,250,200")] {
            let rows = measure(&bench, &format!("{options} --of optical_centre_x,optical_centre_y"));
            assert_near(&rows[0]["value"], 21.5, 0.5);
            assert_near(&rows[1]["value"], -13.0, 0.5);
        }
    }
}

#[test]
fn a_field_with_no_one_peak_has_no_centre() {
    let line = format!("{GREY} --of optical_centre_x,optical_centre_y");
    assert_null(&drawn(20.0, |_, _| 2000.0), &line, "too flat");
    assert_null(&drawn(20.0, |x, _| 1500.0 + 2.0 * x as f64), &line, "no peak");
    assert_null(&drawn(20.0, |x, y| 4000.0 - lens(x, y)), &line, "no peak");
    assert_null(&drawn(0.0, |x, y| lens(x, 108 + y / 10)), &line, "alike on all sides");
    assert_null(&drawn(0.0, lens), &format!("{line} --in 0,0,100,80"), "no peak");
}

#[test]
fn a_picture_that_is_no_even_field_gives_null() {
    let line = format!("{MOSAIC} --of optical_centre_x,optical_centre_y,colour_shading,blemishes");
    assert_null(&drawn(20.0, |x, y| 2.0 * lens(x, y)), &line, "clipped");
    assert_null(&drawn(3.0, |_, _| 0.0), &line, "too dark");
    assert_null(&drawn(20.0, |x, _| if x < 150 { 500.0 } else { 2000.0 }), &line, "not an even field");
    assert_null(&drawn(20.0, lens), &format!("{line} --in 100,100,30,100"), "too small");
}

#[test]
fn colour_shading_needs_light_in_each_colour_and_a_black_level() {
    let without_blue = drawn(0.0, |x, y| if x % 2 + y % 2 == 2 { 0.0 } else { lens(x, y) });
    assert_null(&without_blue, &format!("{MOSAIC} --of colour_shading"), "blue channel is too dark");
    assert_null(
        &drawn(0.0, lens),
        "a.raw --format SRGGB12 --size 320x240 --of colour_shading",
        "black level",
    );
}

#[test]
fn the_shading_table_makes_each_channel_flat_and_leaves_dust_out() {
    let red = |x, y| 0.6 * lens(x, y) * (1.0 - 0.12 * radius(x, y, (0.0, 0.0)).powi(2));
    let bench = drawn(10.0, |x, y| {
        speck(x, y, (80, 60), 0.3) * if x % 2 + y % 2 == 0 { red(x, y) } else { lens(x, y) }
    });
    let rows = measure(&bench, &format!("{MOSAIC} --of colour_shading,shading"));
    assert_near(&rows[0]["value"], 12.0, 0.7);
    assert_near(&rows[0]["details"]["blue_over_green"], 0.0, 1.2);
    let table = &rows[0]["details"]["shading_table"];
    assert_eq!(table, &rows[1]["details"]["shading_table"]);
    assert_eq!(
        [&table["grid"], &table["columns"], &table["rows"]],
        [&json!("points"), &json!(17), &json!(17)]
    );
    let channels: [(&str, Light); 4] =
        [("red", &red), ("green_r", &lens), ("green_b", &lens), ("blue", &lens)];
    for (name, light) in channels {
        for point in 0..17 * 17 {
            let wanted = light(160, 120) / light((point % 17 * 319 + 8) / 16, (point / 17 * 239 + 8) / 16);
            assert_near(&table["gains"][name][point], wanted, 0.015 * wanted);
        }
    }
}

#[test]
fn shading_of_a_scene_has_a_value_and_no_table() {
    let rows =
        measure(&drawn(0.0, |x, _| if x < 100 { 500.0 } else { 2000.0 }), &format!("{GREY} --of shading"));
    assert_near(&rows[0]["value"], 75.0, 0.01);
    assert!(rows[0]["details"]["no_shading_table"].as_str().unwrap().contains("not an even field"));
}

#[test]
fn each_blemish_has_its_place_size_and_depth() {
    let specks = [((250, 60), 0.4), ((100, 150), 0.1), ((30, 30), 0.04)];
    let bench = drawn(20.0, |x, y| {
        specks.iter().fold(lens(x, y), |light, &(at, depth)| light * speck(x, y, at, depth))
    });
    let row = &measure(&bench, &format!("{MOSAIC} --of blemishes"))[0];
    assert_eq!(row["value"], 3.0, "{row}");
    for (found, (at, depth)) in row["details"]["blemishes"].as_array().unwrap().iter().zip(specks) {
        assert_near(&found["x"], at.0 as f64, 2.0);
        assert_near(&found["y"], at.1 as f64, 2.0);
        assert_near(&found["diameter"], 16.0, 3.0);
        assert_near(&found["depth"], 100.0 * depth, 20.0 * depth);
    }
    assert_eq!(values(&bench, &format!("{MOSAIC} --of blemishes --in 60,100,120,120")), [1.0]);
    let at_the_border = drawn(20.0, |x, y| lens(x, y) * speck(x, y, (318, 90), 0.1));
    assert_eq!(values(&at_the_border, &format!("{GREY} --of blemishes")), [1.0]);
}

#[test]
fn vignetting_noise_and_bad_pixels_are_no_blemishes() {
    let line = format!("{GREY} --of blemishes");
    let rim = |x, y| 50.0 + 2400.0 / (1.0 + ((radius(x, y, (30.0, -20.0)) - 1.0) / 0.04).exp());
    let is_dead = |x, y| x == 99 || x == 100 || y == 50 || (201..205).contains(&x) && (99..103).contains(&y);
    assert_eq!(values(&drawn(100.0, |x, y| lens(x, y).powi(2) / 2400.0), &line), [0.0]);
    assert_null(&drawn(20.0, rim), &line, "image circle");
    assert_eq!(values(&drawn(20.0, rim), &format!("{line} --in 50,0,270,210")), [0.0]);
    assert_eq!(values(&drawn(20.0, |x, y| if is_dead(x, y) { 0.0 } else { lens(x, y) }), &line), [0.0]);
    let weave = |x: usize, y: usize| [1975.0, 2025.0][(x / 8 + y / 8) % 2];
    assert_null(&drawn(0.0, weave), &line, "would hide a blemish");
}

#[test]
fn a_defect_stands_out_in_every_frame() {
    let bench = Bench::new();
    for (name, passing) in [("a.png", 255), ("b.png", 0)] {
        let level = |x, y| match (x, y) {
            (3, 3) => 164,
            (9, 3) => 36,
            (15, 3) => 163,
            (20 | 21, 3) | (25, _) => 255,
            (3, 9) => passing,
            _ => 100,
        };
        image::GrayImage::from_fn(32, 16, |x, y| image::Luma([level(x, y)])).save(bench.path(name)).unwrap();
    }
    let metrics = "--of defects,defect_clusters,defect_lines";
    assert_eq!(values(&bench, &format!("a.png {metrics}")), [3.0 + 2.0 + 16.0, 1.0, 1.0]);
    assert_eq!(values(&bench, &format!("a.png b.png {metrics}")), [2.0 + 2.0 + 16.0, 1.0, 1.0]);
}

#[test]
fn a_lit_mosaic_has_its_defects_sorted_by_kind() {
    let gain = |x, y| match (x, y) {
        (40, _) => 0.85,
        (100..130, 200) => 0.0,
        // One cluster touches in the picture, and one only in its colour's plane.
        (200..203, 50..53) => 0.0,
        (60 | 62, 61) | (0, 0) => 1.5,
        (150, 120) => 0.65,
        (170, 120) => 1.2,
        _ => 1.0,
    };
    let bench = drawn(10.0, |x, y| gain(x, y) * lens(x, y));
    let rows = measure(&bench, &format!("{MOSAIC} --of defects,defect_clusters,defect_lines"));
    assert_eq!(
        [&rows[0]["value"], &rows[1]["value"], &rows[2]["value"]],
        [240.0 + 30.0 + 9.0 + 2.0 + 2.0, 2.0, 2.0]
    );
    let described = |found: &Value| {
        ["state", "kind", "x", "y", "width", "height"].map(|key| found[key].to_string()).join(" ")
    };
    let list = rows[0]["details"]["defects"].as_array().unwrap().iter();
    let mut list: Vec<_> = list.map(|found| described(found).replace('"', "")).collect();
    list.sort();
    let wanted = [
        "dead cluster 200 50 3 3",
        "dead column 40 0 1 240",
        "dead pixel 150 120 1 1",
        "dead row 100 200 30 1",
        "hot cluster 60 61 3 1",
        "hot pixel 0 0 1 1",
    ];
    assert_eq!(list, wanted);
    assert_eq!(values(&bench, &format!("{MOSAIC} --of defects,defect_lines --in 141,101,20,21")), [1.0, 0.0]);
}

#[test]
fn hot_pixels_are_found_in_the_dark_even_in_a_wider_sample() {
    let bench = drawn(8.0, |x, y| match (x, y) {
        (319, _) => 90.0,
        (10, 239) => 170.0,
        (50, 50) => 80.0,
        _ => 0.0,
    });
    for format in ["SBGGR12", "Y16"] {
        let line =
            format!("a.raw --format {format} --size 320x240 --of defects,defect_clusters,defect_lines");
        assert_eq!(values(&bench, &line), [241.0, 0.0, 1.0], "{format}");
    }
}

#[test]
fn all_defects_are_counted_and_a_hundred_of_a_kind_are_listed() {
    let bench = drawn(0.0, |x, y| if x % 16 == 5 && y % 16 == 5 { 3000.0 } else { 1000.0 });
    let row = &measure(&bench, &format!("{GREY} --of defects"))[0];
    assert_eq!(row["value"], 300.0);
    assert_eq!(row["details"]["defects"].as_array().unwrap().len(), 100);
}

#[test]
fn a_faint_line_in_srgb_is_a_line_though_its_pixels_are_no_defects() {
    let bench = Bench::new();
    let card = image::GrayImage::from_fn(64, 48, |x, _| image::Luma([if x == 20 { 115 } else { 128 }]));
    card.save(bench.path("a.png")).unwrap();
    assert_eq!(values(&bench, "a.png --of defects,defect_lines"), [0.0, 1.0]);
}

#[test]
fn each_simulated_fault_shows_in_its_own_metric() {
    let metrics = "optical_centre_x,blemishes,defect_clusters,defect_lines";
    for (fault, wanted) in [
        ("decentring:5", [32.0, 0.0, 0.0, 0.0]),
        ("dust:3", [0.0, 3.0, 0.0, 0.0]),
        ("clusters:3", [0.0, 0.0, 3.0, 0.0]),
        ("lines:3", [0.0, 0.0, 0.0, 3.0]),
    ] {
        let line = format!("-d sim:mipi,scene=flat,fault={fault} --size 640x480 --frames 1 --of {metrics}");
        let seen: Vec<_> = values(&Bench::new(), &line).into_iter().map(f64::round).collect();
        assert_eq!(seen, wanted, "{fault}");
    }
}

#[test]
fn strong_noise_widens_the_margin_and_makes_no_defects() {
    let row = &measure(&drawn(300.0, lens), &format!("{MOSAIC} --of defects"))[0];
    assert_eq!((&row["value"], &row["details"]["margin"]), (&json!(0.0), &json!("wide")));
}
