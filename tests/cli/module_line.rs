//! The simulator's module line: its units against their stated truth, and `examples/module-line.yaml` on them.

use serde_json::Value;

use crate::support::Bench;

const STATION: &str = "run examples/module-line.yaml --json -d sim:mipi,scene=prompted,focus=motor";
/// Narrow, since the falloff across a region raises its MTF50.
const CENTRE_EDGE: &str = "--of mtf50 --frames 4 --in 57%,42%,6%,16%";
const CORNER_EDGE: &str = "--of mtf50 --frames 4 --in 7%,12%,6%,16%";
/// A Gaussian's MTF50, times its standard deviation.
const GAUSSIAN_MTF50: f64 = 0.18739;

fn measured<const N: usize>(options: &str) -> [f64; N] {
    let result = Bench::new().json(&format!("measure -d sim:{options}"));
    std::array::from_fn(|index| result["measurements"][index]["value"].as_f64().unwrap())
}

#[track_caller]
fn assert_near(seen: f64, truth: f64, share: f64) {
    assert!((seen / truth - 1.0).abs() < share, "{seen}, not {truth}");
}

fn failures(unit: &Value) -> Vec<&str> {
    let failed = unit["measurements"].as_array().unwrap().iter().filter(|one| one["ok"] == false);
    failed.map(|one| one["name"].as_str().unwrap()).collect()
}

/// The figures are those of `docs/reference/simulated-line.md`.
#[test]
fn the_nominal_lens_has_the_stated_blur() {
    let sigma = |options: &str| GAUSSIAN_MTF50 / measured::<1>(&format!("mipi,scene=edges{options}"))[0];
    // The edges lie at 0.16 and 0.73 of half the diagonal.
    let [centre, corner] = [0.16, 0.73].map(|radius: f64| 1.1 * (1.0 + 0.4 * radius * radius));
    assert_near(sigma(&format!(" {CENTRE_EDGE}")), centre, 0.03);
    assert_near(sigma(&format!(" {CORNER_EDGE}")), corner, 0.03);
    assert_near(sigma(&format!(",fault=tilt:2 {CORNER_EDGE}")), corner.hypot(1.6), 0.04);
    assert_near(
        sigma(&format!(",focus=motor --set focus_absolute=300 {CENTRE_EDGE}")),
        centre.hypot(2.0),
        0.04,
    );
}

#[test]
fn the_nominal_array_has_the_stated_noise() {
    let [black, dsnu] = measured("mipi,scene=dark --of black_level,dsnu --frames 4");
    assert_near(black, 64.0, 0.001);
    assert_near(dsnu, 0.48, 0.02);
    let [prnu, red, blue] =
        measured("mipi,scene=flat --of prnu,red_over_green,blue_over_green --frames 8 --in 40%,40%,20%,20%");
    // With no dark frames, the DSNU counts too: 5 electrons in 1640.
    assert_near(prnu, 1.045, 0.06);
    assert_near(red, 1.15, 0.005);
    assert_near(blue, 0.82, 0.005);
}

#[test]
fn a_flipped_module_keeps_its_colours_and_turns_its_lens() {
    for sensor in ["imx219", "imx290"] {
        let unit = format!("mipi,sensor={sensor},scene=flat,fault=decentring:5 --set mirror=1 --frames 1");
        let [x, red] = measured(&format!("{unit} --of optical_centre_x,red_over_green"));
        assert!((x + 32.0).abs() < 2.0 && red > 1.1, "{sensor}: {x}, {red}");
    }
}

#[test]
fn other_cameras_get_the_targets_and_the_faults() {
    let camera = |options: &str| format!("uvc,{options} --size 640x480 --format YUYV");
    let edges =
        |fault: &str| measured::<1>(&format!("{} {CORNER_EDGE}", camera(&format!("scene=edges{fault}"))))[0];
    assert!(edges(",fault=tilt:3") < edges("") / 2.0);
    let flat = camera("scene=flat,fault=decentring:5,fault=dust:1,fault=clusters:2,fault=lines:3");
    let [x, counts @ ..] = measured::<4>(&format!(
        "{flat} --frames 1 --of optical_centre_x,blemishes,defect_clusters,defect_lines"
    ));
    assert!((x - 32.0).abs() < 2.0, "{x}");
    assert_eq!(counts, [1.0, 2.0, 3.0]);
    Bench::new().run("probe -d sim:uvc,fault=dust:101").exits(2).says("from 0 to 100");
}

#[test]
fn a_healthy_unit_passes_and_keeps_its_calibration() {
    let bench = Bench::new();
    bench.fetch_examples();
    let result = bench.run(&format!("{STATION},seed=7,state=unit.json --persist")).succeeds().json();
    let unit = &result["units"][0];
    assert!(unit["label"] == "SIM-0007" && unit["persisted"] == true, "{unit}");

    bench.run("sccb dump -d sim:mipi,focus=motor,state=unit.json --sensor 24c64 -o unit.bin").succeeds();
    let image = bench.read("unit.bin");
    assert!(image.starts_with(b"BCAM\x01SIM-0007\0"));
    let red = unit["measurements"].as_array().unwrap().iter().find(|one| one["name"] == "red_ratio").unwrap();
    assert_near(
        f64::from(u16::from_be_bytes([image[21], image[22]])) / 1024.0,
        red["value"].as_f64().unwrap(),
        0.001,
    );
}

fn assert_fails_only(fault: &str, limits: &[&str]) {
    let bench = Bench::new();
    bench.fetch_examples();
    let result = bench.run(&format!("{STATION},fault={fault} --persist")).exits(1).json();
    assert_eq!(failures(&result["units"][0]), limits, "{fault}");
    assert_ne!(result["units"][0]["persisted"], true, "{fault}");
}

#[test]
fn each_fault_of_the_lens_fails_its_own_limit() {
    assert_fails_only("tilt:3", &["top_left_mtf", "top_right_mtf", "bottom_left_mtf", "bottom_right_mtf"]);
    assert_fails_only("decentring:4", &["optical_centre_x"]);
    assert_fails_only("dust:1", &["blemishes"]);
    assert_fails_only("colour-shading:6", &["colour_shading"]);
}

#[test]
fn each_fault_of_the_array_fails_its_own_limit() {
    // A cluster or a line is made of defects, which also raise the PRNU.
    assert_fails_only("clusters:1", &["prnu", "defects", "defect_clusters"]);
    assert_fails_only("lines:1", &["prnu", "defects", "defect_lines"]);
    assert_fails_only("colour-cast:25", &["red_ratio", "blue_ratio"]);
}
