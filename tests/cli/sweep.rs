//! `sweep` of values. `hunt.rs` has `--bits`.

use serde_json::Value;

use crate::support::Bench;

const SMALL: &str = "-d sim:ov511plus,sensor=ov6620,state=camera.json --size 176x144";

/// One metric at each point, with NaN for a null.
fn series(document: &Value, metric: usize) -> Vec<f64> {
    let points = document["points"].as_array().unwrap();
    points.iter().map(|point| point["measurements"][metric]["value"].as_f64().unwrap_or(f64::NAN)).collect()
}

fn column(document: &Value, key: &str) -> Value {
    document["points"].as_array().unwrap().iter().map(|point| point[key].clone()).collect()
}

/// The contrast, and the switches of the automatic loops.
fn settings(bench: &Bench) -> Vec<i64> {
    bench.values("poke -d sim:ov511plus,sensor=ov6620,state=camera.json sensor.CNT sensor.COMA sensor.COMB")
}

fn settings_without_a_sweep() -> Vec<i64> {
    let bench = Bench::new();
    bench.run(&format!("measure {SMALL} --of luma")).succeeds();
    settings(&bench)
}

#[test]
fn each_point_is_of_its_own_value_on_every_kind_of_camera() {
    for (camera, name, low, high) in [
        ("sim:ov511plus,sensor=ov6620 --size 176x144", "exposure", 8, 120),
        ("sim:saa8116 --size 160x120", "gain", 0, 40),
        ("sim:w9966cf --size 160x120", "brightness", 64, 192),
        ("sim:uvc --size 320x240", "exposure", 10, 100),
        ("sim:mipi", "exposure", 100, 900),
    ] {
        let bench = Bench::new();
        let luma = series(&bench.json(&format!("sweep -d {camera} {name}={low},{high},{high},{low}")), 0);
        // A stale frame would make each pair differ.
        assert!(luma[1] > luma[0] + 20.0, "{camera}: {luma:?}");
        assert!((luma[0] - luma[3]).abs() < 1.0 && (luma[1] - luma[2]).abs() < 1.0, "{camera}: {luma:?}");
    }
}

#[test]
fn a_point_agrees_with_measure_and_the_loop_comes_back() {
    let (bench, options) = (Bench::new(), "--set gain=0 --of luma,noise --in 45%,45%,10%,10%");
    let swept = bench.json(&format!("sweep {SMALL} exposure=90..30:30 {options}"));
    assert_eq!(column(&swept, "value"), Value::from([90, 60, 30]));
    let measured = bench.json(&format!("measure {SMALL} --set exposure=60 {options}"));
    for (metric, tolerance) in [(0, 0.5), (1, 0.1)] {
        let wanted = measured["measurements"][metric]["value"].as_f64().unwrap();
        assert!((series(&swept, metric)[1] - wanted).abs() < tolerance, "{swept} {measured}");
    }

    let by_register =
        bench.run(&format!("sweep {SMALL} sensor.EXP=0x10..0x30:0x10 sensor.CNT=1,2")).succeeds();
    by_register
        .says("the automatic exposure loop owns sensor.EXP")
        .prints("with sensor.CNT across")
        .prints("0x20");
    assert_eq!(settings(&bench), settings_without_a_sweep());
}

#[test]
fn a_value_that_stops_the_video_is_a_row_and_a_slow_one_is_measured() {
    let bench = Bench::new();
    let swept = bench.json(&format!("sweep {SMALL} sensor.COMB.SINGLE_FRAME=0,1,0 -o points.csv"));
    assert_eq!(column(&swept, "effect"), serde_json::json!([null, "video stopped", null]));
    let luma = series(&swept, 0);
    assert!(luma[1].is_nan() && (luma[0] - luma[2]).abs() < 1.0, "{luma:?}");
    assert!(bench.text("points.csv").lines().nth(2).unwrap().starts_with("1,,video stopped,"));
    assert_eq!(settings(&bench), settings_without_a_sweep());
    let stopped = bench.run(&format!("sweep {SMALL} sensor.COMB.SINGLE_FRAME=1")).exits(1);
    stopped.prints("1  video stopped").says("cannot measure luma at any point");

    let fps = series(&bench.json(&format!("sweep {SMALL} sensor.CLKRC=7,63 --of fps --frames 2")), 0);
    assert!((fps[0] / fps[1] - 8.0).abs() < 0.2, "{fps:?}");
}

#[test]
fn a_sensor_that_hangs_is_started_again_for_the_next_point() {
    let camera = "-d sim:mipi,sensor=ov5640,fault=hang-on:0x3037 --size 160x120";
    let swept = Bench::new().run(&format!("sweep {camera} sensor.0x3037=1,2 --json")).exits(1);
    let swept = swept.says("cannot measure luma at any point").json();
    assert_eq!(column(&swept, "effect"), Value::from(["bus silent"; 2]));
}

#[test]
fn a_grid_goes_into_three_kinds_of_file() {
    let bench = Bench::new();
    let line = format!(
        "sweep {SMALL} exposure=8,120 mirror=0..1 --in 0,0,25%,25% --of red -o a.csv -o a.svg -o a.png"
    );
    let swept = bench.json(&line);
    assert_eq!(swept["files"], Value::from(["a.csv", "a.svg", "a.png"]));
    assert_eq!(swept["points"][1]["second"], serde_json::json!({ "name": "mirror", "value": 1 }));
    let red = series(&swept, 0);
    let rows =
        ["8,0", "8,1", "120,0", "120,1"].iter().zip(&red).map(|(values, red)| format!("{values},{red},,\n"));
    assert_eq!(
        bench.text("a.csv"),
        format!("exposure,mirror,red,effect,remarks (bridgecam)\n{}", rows.collect::<String>())
    );
    assert!(
        ["red against exposure and mirror", "mirror=1"].iter().all(|text| bench.text("a.svg").contains(text))
    );

    // The second row is the brighter, and the chart's red patch changes sides in the second column.
    let sheet = bench.png("a.png");
    let (left, right) = (8 + 22, sheet.width - 8 - 22);
    let top_of_row = |row: u32| 38 + row * (sheet.height - 38) / 2;
    let [dark, bright, mirrored] =
        [(left, 0), (left, 1), (right, 1)].map(|(x, row)| sheet.pixels[(x, top_of_row(row) + 22)]);
    assert!(
        dark[0] < 90 && [bright, mirrored].iter().all(|red| red[0] > 150 && red[1] < 80),
        "{dark:?} {bright:?} {mirrored:?}"
    );

    // Its own files are replaced, and nobody else's.
    bench.write("notes.csv", "exposure,luma,effect,remarks\n");
    bench.run(&format!("{line} -o notes.csv")).exits(2).says("notes.csv holds something else");
    bench.run(&format!("sweep {SMALL} gain=0 -o -")).succeeds().prints("gain,luma,effect");
}

#[test]
fn every_value_is_checked_before_the_first_is_written() {
    let bench = Bench::new();
    for (arguments, words) in [
        ("contrast=77,256", "takes 0..255, and 256 is outside that"),
        ("contrast=77 sensor.COMA=0x24..0xFF", "sensor.COMA=0x80 resets the chip"),
        ("contrast=77 STILL_INDEX=1..2", "could not be put back"),
        ("contrast=77 mains=hz50,hz70", "it has off, hz50, hz60"),
        ("contrast=77 sensor.CNT[3:0]=1", "bits in common"),
        ("exposure=77 sensor.EXP=1", "bits in common"),
        ("contrast=77 CUSTOM_ID=1", "read-only"),
        ("contrast=77 --in 170,0,20,20", "not within the picture"),
    ] {
        let outcome = bench.run(&format!("sweep {SMALL} {arguments} -v")).exits(2).says(words);
        assert!(!outcome.stderr.contains("write sensor.CNT=0x4D"), "{arguments}");
    }
    bench.run(&format!("sweep {SMALL} contrast=77 -v")).succeeds().says("write sensor.CNT=0x4D");
    bench.run("sweep -d sim:mipi exposure=100,99999").exits(2).says("takes 4..1759, not 99999");
    bench
        .run("sweep -d sim:saa8116,id=046d:08b5 --size 160x120 pan=0,100")
        .exits(2)
        .says("cannot be taken back");
    bench.run("sweep -d sim:mipi mirror=0,1").exits(4).says("cannot be swept");
    bench.write(
        "fuse.yaml",
        "format: 1\nextends: ov6620\nspaces: { sensor: { registers: { CNT: { is: [persistent] } } } }",
    );
    bench
        .run(&format!("sweep {SMALL} --sensor fuse.yaml sensor.CNT=1..9"))
        .exits(2)
        .says("outlasts the power");
}

#[test]
fn a_device_that_may_be_an_eeprom_is_not_swept() {
    let bench = Bench::new();
    for arguments in
        ["i2c@0x50.0x00=1,2", "exposure=100,200 i2c@0x57.0x10=0..3", "i2c@0x50.0x00=1,2 --dry-run"]
    {
        bench.run(&format!("sweep -d sim:mipi {arguments}")).exits(2).says("may be an EEPROM");
    }
    // Other devices, such as a focus motor, need no profile.
    bench.run("sweep -d sim:ov511plus --size 176x144 i2c@0x21.0x06=1,2").succeeds();
}

#[test]
fn bad_arguments_need_no_camera() {
    for (arguments, words) in [
        ("gain", "give the values too"),
        ("gain=", "a value is missing"),
        ("gain=1..", "lacks a number"),
        ("gain=1..9:0", "cannot be 0"),
        ("gain=1..9:-1", "never leads"),
        ("gain=010..20", "hex or decimal"),
        ("gain=-9223372036854775807..9223372036854775807", "more than 65536 values"),
        ("gain=0..999 exposure=0..999", "at most 65536"),
        ("gain=0..2000 -o a.png", "at most 1024"),
        ("gain=1 exposure=1 contrast=1", "two for a grid"),
        ("gain=1 --of noise --frames 1", "needs 2 frames"),
        ("gain=1 -o a.yaml", "name the file .csv"),
        ("gain=1 --bits GAIN", "cannot be used with"),
    ] {
        Bench::new().run(&format!("sweep -d usb:ffff:fffe {arguments}")).exits(2).says(words);
    }
}

#[test]
fn a_dry_run_lists_each_write_without_a_camera() {
    let (bench, line) = (Bench::new(), "sweep -p ov511plus --sensor ov7620 --dry-run");
    let listed = bench.run(&format!("{line} sensor.SAT=1..3")).succeeds().text();
    assert!((1..=3).all(|value| listed.contains(&format!("write sensor.SAT=0x0{value}"))), "{listed}");
    bench.run(&format!("{line} sensor.SAT=1..300")).exits(2).says("256");
}

#[test]
fn the_points_before_an_error_are_kept() {
    let bench = Bench::new();
    let line =
        "sweep -d sim:ov511plus,sensor=ov6620,fault=unplug:40 --size 176x144 contrast=0..255 -o a.csv --json";
    let swept = bench.run(line).exits(4).says("the device is gone").json();
    let count = series(&swept, 0).len();
    assert!((1..40).contains(&count) && bench.text("a.csv").lines().count() == count + 1, "{swept}");
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_points_puts_the_registers_back_and_replays() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    let (bench, sweep) = (Bench::new(), "exposure=0..255 contrast=77..255 --size 176x144");
    let device = "-d sim:ov511plus,sensor=ov6620,state=camera.json --trace run.pcapng --trace-video";
    let mut command = bench.command(&format!("sweep {sweep} {device} -o a.csv -v"));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(log.any(|line| line.contains("write sensor.CNT=0x4F")));
    crate::support::signal(&child, "INT");
    let rest: String = log.collect();
    assert!(
        crate::support::exit_status(&mut child) == Some(1) && rest.contains("interrupted after"),
        "{rest}"
    );
    assert!(bench.text("a.csv").contains("\n0,78,"));
    assert_eq!(settings(&bench), settings_without_a_sweep());

    bench.run(&format!("sweep {sweep} -d replay:run.pcapng -o b.csv")).exits(1).says("interrupted after");
    assert_eq!(bench.text("a.csv"), bench.text("b.csv"));
}
