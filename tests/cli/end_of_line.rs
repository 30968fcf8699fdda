//! No unit passes by a metric that the mode or the region hides, or with a picture that `probe --check` would reject.
//!
//! `tests/judges/host/end-of-line` runs the example against every fault, and against 100 healthy units of each chip.

use serde_json::Value;

use crate::support::{Bench, Outcome};

const EXAMPLE: &str = "run examples/end-of-line.yaml --json";
const HOT_CARD: &str = "scene=flat,fault=hot-pixels:20";
/// The smaller sensor keeps the many runs quick.
const OV511: &str = "sim:ov511plus,sensor=ov6620";
const W99681CF: &str = "sim:w99681cf,sensor=ov6620";

fn with_script(steps: &[&str]) -> Bench {
    let bench = Bench::new();
    bench.write("script.yaml", format!("format: 1\nsteps:\n  - {}\n", steps.join("\n  - ")));
    bench
}

fn unit(outcome: &Outcome) -> Value {
    outcome.json()["units"][0].clone()
}

/// The first measurement of `script.yaml`, whether or not it is within its limits.
#[track_caller]
fn measured(bench: &Bench, options: &str) -> f64 {
    let outcome = bench.run(&format!("run script.yaml --json {options}"));
    let value = unit(&outcome)["measurements"][0]["value"].as_f64();
    value.unwrap_or_else(|| panic!("{options}: {}", outcome.stderr))
}

/// Runs `script.yaml`, which must be refused, and returns the options that the hint names.
#[track_caller]
fn refusal(bench: &Bench, options: &str, metric: &str) -> Option<String> {
    let outcome = bench.run(&format!("run script.yaml --json {options}"));
    let unit = unit(&outcome.exits(2).says(&format!("hides {metric}")));
    assert_eq!(unit["result"], "error");
    let hint = unit["error"]["hint"].as_str().unwrap();
    let named = hint.split('`').nth(1).map(String::from);
    assert!(named.is_some() || hint.starts_with("no mode of"), "{hint}");
    named
}

#[test]
fn the_example_fails_what_probe_can_tell() {
    let bench = Bench::new();
    bench.fetch_examples();
    for (device, fault, words) in [
        (OV511, "frozen", "it is frozen"),
        (OV511, "stuck-high:3", "luma line 3 is stuck high"),
        (OV511, "crossed:4+5", "luma lines 4 and 5 are crossed"),
        (OV511, "garbled", "decoding failed"),
        (OV511, "lines:1", "defect_lines"),
        (OV511, "tilt:2", "_tilt"),
        (W99681CF, "stuck-low:uv0", "chroma line 0 is stuck low"),
        ("sim:saa8116", "frozen", "it is frozen"),
        ("sim:saa8116", "stuck-high:3", "noise"),
        ("sim:saa8116", "crossed:4+5", "noise"),
    ] {
        let outcome = bench.run(&format!("{EXAMPLE} -d {device},fault={fault}")).exits(1).says(words);
        assert_eq!(unit(&outcome)["result"], "fail", "{device} with {fault}");
    }
    for device in [OV511, W99681CF, "sim:saa8116"] {
        bench.run(&format!("{EXAMPLE} -d {device},seed=11")).succeeds();
    }
    assert_eq!(bench.run(&format!("{EXAMPLE} -d sim:w9966cf")).says("hides defects").status, Some(2));
}

#[test]
fn diagnose_tests_the_lines_in_any_mode_and_then_returns_to_that_mode() {
    let bench = with_script(&["diagnose: { name: wiring }", "capture: { name: after }"]);
    let options = "--json --format omnice --size 176x144 -o .";
    let outcome = bench.run(&format!("run script.yaml {options} -d {OV511},fault=stuck-low:0"));
    assert_eq!(unit(&outcome.exits(1).says("line 0 is stuck low"))["measurements"][0]["name"], "wiring");

    let good = unit(
        &bench
            .run(&format!("run script.yaml {options} -d {OV511} --trace t.pcapng --trace-video"))
            .succeeds(),
    );
    let picture = bench.png(&format!("{}/after.png", good["folder"].as_str().unwrap()));
    assert_eq!((picture.width, picture.label("mode")), (176, good["mode"].as_str()));
    bench.run(&format!("run script.yaml {options} -d replay:t.pcapng")).succeeds();
}

#[test]
fn diagnose_gives_no_pass_for_lines_that_it_could_not_test() {
    let bench = with_script(&["diagnose", "measure: { of: luma, min: 1 }"]);
    let outcome = bench.run(&format!("run script.yaml --json -d {OV511},scene=flat,fault=stuck-low:7"));
    assert_eq!(unit(&outcome.exits(1).says("too few shades"))["result"], "error");

    let late = with_script(&["control.gain = 0", "diagnose"]);
    late.run(&format!("run script.yaml -d {OV511}")).exits(2).says("resets the camera");
}

#[test]
fn flicker_is_not_taken_for_a_bad_line() {
    for device in [OV511, W99681CF, "sim:w9966cf"] {
        Bench::new().run(&format!("probe --check -d {device},flicker=20")).succeeds();
    }
}

#[test]
fn a_mode_that_hides_defects_is_refused_and_the_one_that_is_named_shows_them() {
    let bench = with_script(&["capture: { frames: 3 }", "measure: { of: defects, max: 0 }"]);
    for (device, mode) in [
        (OV511, "--format omnice"),
        // A reduced size leaves most of the sensor's pixels unseen.
        (OV511, "--size 176x144"),
        ("sim:saa8116", "--mode qsif-30-none"),
        ("sim:ov534", "--format bayer --size 320x240"),
        (W99681CF, "--format jpeg420"),
        (W99681CF, "--size 176x144"),
        ("sim:spca554a,sensor=ov6620", ""),
        ("sim:spca554a,sensor=ov6620", "--format yuv422 --size 176x144"),
    ] {
        let better = refusal(&bench, &format!("-d {device},{HOT_CARD} {mode}"), "defects").unwrap();
        assert_eq!(measured(&bench, &format!("-d {device},{HOT_CARD} {better}")), 20.0, "{device} {better}");
    }
    assert_eq!(refusal(&bench, &format!("-d sim:w9966cf,{HOT_CARD}"), "defects"), None);

    let filtered = with_script(&["CAPTURE.FILTER = 1", "measure: { of: defects, max: 0 }"]);
    refusal(&filtered, &format!("-d {W99681CF},{HOT_CARD}"), "defects");
}

#[test]
fn the_modes_that_claim_to_show_defects_and_noise_do() {
    let steps = ["capture: { frames: 2 }", "measure: { of: defects, max: 0 }", "measure: { of: noise }"];
    let bench = with_script(&steps);
    for (device, mode) in [
        (OV511, "--format raw400"),
        (W99681CF, "--quality 95"),
        ("sim:spca554a,sensor=ov6620", "--quality 95"),
        ("sim:spca554a,sensor=ov6620", "--format bayer"),
        ("sim:ov534", "--format bayer"),
        ("sim:saa8116", "--format bayer"),
        ("sim:saa8116", "--mode vga-5-c2"),
    ] {
        let outcome = bench.run(&format!("run script.yaml --json -d {device},{HOT_CARD} {mode}")).exits(1);
        let values = [0, 1].map(|index| unit(&outcome)["measurements"][index]["value"].as_f64().unwrap());
        // The models' noise is about one level.
        assert!(values[0] == 20.0 && values[1] > 0.7, "{device} {mode}: {values:?}");
    }
    let bench = with_script(&steps[..2]);
    assert_eq!(measured(&bench, &format!("-d sim:saa8116,{HOT_CARD} --mode vga-15-c3")), 20.0);
}

#[test]
fn other_metrics_are_refused_where_they_are_hidden() {
    for (metric, device, mode) in [
        ("noise", OV511, "--format omnice"),
        ("noise", W99681CF, "--format jpeg420"),
        ("noise", "sim:saa8116", "--mode sif-30-c3"),
        ("blue", OV511, "--format raw400"),
        ("shading", W99681CF, "--size 64x288"),
        ("shading", "sim:w9966cf", "--size 176x144"),
    ] {
        let bench = with_script(&[&format!("measure: {{ of: {metric}, max: 255 }}")]);
        let better = refusal(&bench, &format!("-d {device} {mode}"), metric).unwrap();
        bench.run(&format!("run script.yaml -d {device} {better}")).succeeds();
    }
    let tuning = with_script(&["tune: { move: control.gain, measure: noise, target: 0, tolerance: 1 }"]);
    refusal(&tuning, &format!("-d {OV511} --format omnice"), "noise");
}

#[test]
fn the_remaining_metrics_show_their_faults_through_compression() {
    for (metric, fault, least_change) in [
        ("sharpness", "fault=blur:3", 10.0),
        ("shading", "fault=dark-corner:40", 10.0),
        ("blue", "fault=dead-channel:blue", 50.0),
        ("flicker", "flicker=20", 3.0),
    ] {
        let bench =
            with_script(&["capture: { frames: 3 }", &format!("measure: {{ of: {metric}, min: -99 }}")]);
        for (device, mode) in [(OV511, "omnice"), (W99681CF, "jpeg420"), ("sim:saa8116", "qsif-30-c3")] {
            let [good, bad] = ["seed=0", fault]
                .map(|option| measured(&bench, &format!("-d {device},{option} --mode {mode}")));
            assert!((good - bad).abs() > least_change, "{metric} in {mode}: {good} and {bad}");
        }
    }
}

#[test]
fn a_profile_says_what_its_modes_show() {
    let bench = with_script(&["measure: { of: sharpness, min: 1 }"]);
    let profile = "format: 1\nextends: ov511plus\nmodes:\n  shows:\n    sharpness: { check: $width > 200, or: too few pixels }";
    bench.write("board.yaml", profile);
    let line = format!("run script.yaml -p board.yaml -d {OV511} --size 176x144");
    bench.run(&line).exits(2).says("hides sharpness: too few pixels");
    bench.write("board.yaml", profile.replace("sharpness", "sharpnes"));
    bench.run(&line).says("board.yaml:5").says("not the name of a metric");
}

/// Draws `card.png`: mid-grey, but for rectangles of left, top, width, height and level.
fn draw_card(bench: &Bench, (width, height): (u32, u32), marks: &[[u32; 5]]) {
    let card = image::GrayImage::from_fn(width, height, |x, y| {
        let covers = |&&[left, top, width, height, _]: &&[u32; 5]| {
            (left..left + width).contains(&x) && (top..top + height).contains(&y)
        };
        image::Luma([marks.iter().find(covers).map_or(128, |mark| mark[4] as u8)])
    });
    card.save(bench.path("card.png")).unwrap();
}

#[test]
fn every_pixel_of_a_line_or_a_cluster_counts() {
    let bench = with_script(&["capture: { frames: 2, settle: true }", "measure: { of: defects, max: 0 }"]);
    let (column, row) = ([100, 0, 1, 288, 0], [0, 50, 352, 1, 255]);
    let (cluster, pair) = ([200, 200, 3, 3, 0], [30, 30, 2, 1, 255]);
    // With this in view the card is no longer even, so a defect is known only by its neighbours.
    let object = [240, 100, 100, 80, 30];
    let cases: [(&[[u32; 5]], u32); 9] = [
        (&[column], 288),
        (&[row], 352),
        (&[cluster, pair], 9 + 2),
        (&[column, row], 288 + 352 - 1),
        (&[[0, 0, 1, 288, 0], [351, 287, 1, 1, 255]], 288 + 1),
        (&[[50, 50, 30, 30, 0], [9, 250, 1, 38, 255]], 900 + 38),
        (&[object], 0),
        (&[object, column, [110, 0, 2, 288, 255], cluster, pair], 3 * 288 + 9 + 2),
        (&[object, row], 352),
    ];
    for (marks, count) in cases {
        draw_card(&bench, (352, 288), marks);
        for device in [OV511, "sim:spca554a,sensor=ov6620"] {
            let format = if device == OV511 { "raw420" } else { "bayer" };
            let found = measured(&bench, &format!("-d {device},scene=card.png --format {format}"));
            assert_eq!(found, f64::from(count), "{marks:?} in {format}");
        }
    }
}

#[test]
fn weak_lines_are_counted_on_the_chart() {
    let bench =
        with_script(&["capture: { frames: 2, settle: true }", "measure: { of: defect_lines, max: 0 }"]);
    assert_eq!(measured(&bench, &format!("-d {OV511},fault=lines:2")), 2.0);
}

#[test]
fn the_chart_has_no_defects() {
    let steps = [
        "capture: { settle: true }",
        "measure: { of: defects, max: 0 }",
        "measure: { of: defect_lines, max: 0 }",
    ];
    let bench = with_script(&steps);
    for options in [
        "-d sim:ov511plus",
        "-d sim:ov511plus,sensor=ov6620",
        "-d sim:saa8116",
        "-d sim:saa8116 --format bayer",
        "-d sim:ov534 --format bayer",
    ] {
        bench.run(&format!("run script.yaml {options}")).succeeds();
    }
}

#[test]
fn a_region_too_small_for_its_metric_is_refused() {
    for (metric, width, height) in [
        ("defects", 2, 2),
        ("sharpness", 40, 2),
        ("shading", 1, 1),
        ("shading", 2, 40),
        ("noise", 1, 40),
        ("flicker", 1, 1),
    ] {
        let region = format!("{{ x: 10, y: 10, width: {width}, height: {height} }}");
        let bench = with_script(&[&format!("measure: {{ of: {metric}, in: {region}, max: 10 }}")]);
        bench.run(&format!("run script.yaml -d {OV511}")).exits(2).says(&format!("too small for {metric}"));
    }
}
