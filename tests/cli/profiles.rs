use std::fs;

use serde_json::json;

use crate::support::{Bench, Outcome};

const SAMPLE: &str = include_str!("../formats/profile-1.yaml");
const CAMERA: &str = "-d sim:ov511plus,state=camera.json -p board.yaml";

fn with_sample() -> Bench {
    let bench = Bench::new();
    bench.write("board.yaml", SAMPLE);
    bench
}

#[test]
fn every_built_in_profile_loads() {
    let bench = Bench::new();
    // Each is loaded and checked before the device is looked for.
    for (folder, option) in [("bridges", "-p"), ("sensors", "--sensor")] {
        for file in fs::read_dir(format!("{}/profiles/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap() {
            let name = file.unwrap().path().file_stem().unwrap().to_str().unwrap().to_owned();
            bench
                .run(&format!("probe -d sim:nothing {option} {name}"))
                .exits(2)
                .says("the simulator has no chip");
        }
    }
}

#[test]
fn a_stored_profile_extends_its_parent() {
    let bench = with_sample();
    assert_eq!(bench.json(&format!("probe {CAMERA}"))["devices"][0]["profile"], "my-board");
    bench.run(&format!("poke {CAMERA} both=-2")).succeeds();
    let row = &bench.json(&format!("poke {CAMERA} SCRATCH"))["registers"][0];
    assert_eq!((&row["value"], &row["fields"]), (&0xE2.into(), &json!({"MOOD": 2, "OFFSET": -2})));
    bench.run(&format!("poke {CAMERA} BUS_DIVIDER=1")).exits(2).says("--persist");
    assert_eq!(bench.values(&format!("poke {CAMERA} BUS_DIVIDER=1 --persist")), [1]);
}

#[test]
fn sequences_take_variables_and_give_results() {
    let bench = with_sample();
    bench.write("bytes", [9, 8, 7]);
    assert_eq!(
        bench.json(&format!("poke {CAMERA} --sequence add --var step=0x10 --var bytes=@bytes"))["gives"],
        json!([21, 9])
    );
    bench.run(&format!("poke {CAMERA} --sequence add --var step=200 --var bytes=@bytes -o given")).succeeds();
    assert_eq!(bench.read("given"), [100, 9]);
    bench.run(&format!("poke {CAMERA} --sequence add --var step=1")).exits(2).says("--var bytes=");
    bench
        .run(&format!("poke {CAMERA} --sequence add --var step=-5 --var bytes=@bytes"))
        .exits(4)
        .says("it stayed 0 within 20ms");
    bench.run(&format!("poke {CAMERA} --sequence sensr.init")).exits(2).says("sensor.NAME");
    bench.run(&format!("poke {CAMERA} --sequence insist")).exits(1).says("the board is not busy");
    // The bridge's value for this sensor replaces its general one.
    assert_eq!(bench.values(&format!("poke {CAMERA} --sequence greet")), [10]);
}

#[test]
fn what_is_assumed_is_said_and_all_that_is_lacking_is_listed_before_any_write() {
    let bench = with_sample();
    bench.run(&format!("poke {CAMERA} --sequence guess")).succeeds().says("assumed: three is a guess");
    bench
        .run(&format!("poke {CAMERA} --sequence unlock"))
        .exits(4)
        .says("the vendor's secret; the vendor's set-up");
    assert_eq!(bench.values(&format!("poke {CAMERA} LED")), [0]);
}

#[test]
fn names_are_looked_up_in_the_users_folders_first() {
    let bench = Bench::new();
    let overlay = |about: &str| format!("format: 1\nextends: ov511plus\nabout: {about}");
    bench.write("config/bridgecam/profiles/ov511plus.yaml", overlay("from the configuration"));
    bench.run("probe -d sim:ov511plus").succeeds().prints("from the configuration");
    bench.write("mine/ov511plus.yaml", overlay("from the variable"));
    let mut command = bench.command("probe -d sim:ov511plus");
    command.env("BRIDGECAM_PROFILES", bench.path("mine"));
    Outcome::of(command, Vec::new()).succeeds().prints("from the variable");
    bench.run("probe -d sim:ov511plus -p ov511pluss").exits(2).says("did you mean ov511plus");
    bench.run("probe -d sim:ov511plus -p ov7620").exits(2).says("--sensor");
}

#[test]
fn a_mistake_is_reported_with_its_file_line_and_cause() {
    let bench = Bench::new();
    for (text, line, cause) in [
        ("sequences:\n  init:\n    - LED = 1\n    - RESTE = 0", 6, "did you mean bridge.RESET"),
        (
            "sequences:\n  init:\n    - if: LED\n      then:\n        - LED = $nothing",
            7,
            "no variable $nothing",
        ),
        ("sequences:\n  init: COLUMNS = 0x80", 4, "0..127"),
        ("sequences:\n  init: CUSTOM_ID = 1", 4, "read-only"),
        ("sequences:\n  init:\n    - until: LED", 5, "time limit"),
        ("sequences:\n  init:\n    - wait: 10", 5, "unit"),
        ("sequences:\n  init:\n    - wait: 1ms\n      check: LED", 5, "different steps"),
        ("sequences:\n  init:\n    - check: !LED", 5, "`not`"),
        ("sequences:\n  a: [do: b]\n  b: [do: a]", 4, "cannot recurse"),
        ("values:\n  a: $b\n  b: $a + 1", 4, "in terms of itself"),
        ("values:\n  a: 1\n  A: 2", 5, "already given on line 4"),
        ("values:\n  a: &x 1\n  b: *x", 5, "aliases"),
        ("values:\n  a: (1", 4, "`)`"),
        ("values:\n  a: [1", 5, "not valid YAML"),
        ("spaces:\n  bridge:\n    registers:\n      NEW:\n        adress: 0x60", 7, "unknown key `adress`"),
        ("spaces:\n  bridge:\n    registers:\n      NEW: 60", 6, "hex or decimal"),
        ("spaces:\n  bridge:\n    registers:\n      NEW: 0x55", 6, "shares an address"),
        ("spaces:\n  bridge:\n    registers:\n      LED: {fields: {OTHER: \"1:0\"}}", 6, "overlaps"),
        ("spaces:\n  bridge:\n    via: {usb: {read: {index: $address + 1}}}", 5, "cannot be reversed"),
        ("video:\n  framing:\n    markers: {start: 00 0xxx}", 5, "0xxx"),
        ("video:\n  framing: {guess: {}}", 4, "`guess`"),
        ("colour: blue", 3, "unknown key `colour`"),
    ] {
        bench.write("board.yaml", format!("format: 1\nextends: ov511plus\n{text}"));
        bench.run(&format!("probe {CAMERA}")).exits(2).says(&format!("board.yaml:{line}:")).says(cause);
    }
    assert_eq!(bench.files(), ["board.yaml"], "the camera was opened");
    for (text, cause) in [
        ("extends: ov511plus", "format: 1"),
        ("format: 2", "newer"),
        ("format: 1\nextends: ./board.yaml", "circle"),
        ("", "empty"),
    ] {
        bench.write("board.yaml", text);
        bench.run(&format!("probe {CAMERA}")).exits(2).says("board.yaml").says(cause);
    }
}
