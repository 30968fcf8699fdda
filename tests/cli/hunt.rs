//! `sweep --bits`: what it finds, what it leaves alone, and its overlay. A restless desk is in `src/explore/hunt/tests.rs`.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::Bench;

/// An OV5640 of which only some addresses are known to be harmless.
const NAMELESS: &str = "format: 1
spaces:
  sensor:
    via: { i2c: { address: 0x3C, index_bits: 16, restart: true } }
    writable: [0x3500..0x350B, 0x3820..0x3821, 0x503D..0x503D]";
const OV5640: &str = "--size 160x120 -d sim:mipi,sensor=ov5640";
const OV6620: &str = "--size 176x144 -d sim:ov511plus,sensor=ov6620";

fn name_of(point: &Value) -> String {
    format!("{}[{}]", point["name"].as_str().unwrap(), point["bit"])
}

fn points(document: &Value) -> &[Value] {
    document["points"].as_array().unwrap()
}

/// Exactly these bits have an effect.
#[track_caller]
fn assert_effects(document: &Value, wanted: &[(&str, &str)]) {
    let found = points(document).iter().filter_map(|point| Some((name_of(point), point["effect"].as_str()?)));
    let wanted: BTreeMap<_, _> = wanted.iter().map(|&(name, effect)| (name.to_string(), effect)).collect();
    assert_eq!(found.collect::<BTreeMap<_, _>>(), wanted, "{document}");
}

fn point<'a>(document: &'a Value, name: &str) -> &'a Value {
    points(document)
        .iter()
        .find(|point| name_of(point) == name)
        .unwrap_or_else(|| panic!("no {name}: {document}"))
}

#[track_caller]
fn assert_left_out(document: &Value, name: &str, why: &str) {
    let has_it = |entry: &&Value| entry["names"].as_array().unwrap().iter().any(|own| own == name);
    let entry = document["left_out"].as_array().unwrap().iter().find(has_it);
    assert!(
        entry.is_some_and(|entry| entry["reason"].as_str().unwrap().contains(why)),
        "{name}, {why}: {document}"
    );
}

#[test]
fn over_20_seeds_it_finds_the_bits_of_a_nameless_sensor_and_no_others() {
    let bench = Bench::new();
    bench.write("nameless.yaml", NAMELESS);
    let hunt = |seed: u32| {
        // The chart's ball moves throughout, and every other unit's lamp flickers.
        let lamp = if seed.is_multiple_of(2) { ",flicker=20" } else { "" };
        let found = bench.json(&format!(
            "sweep {OV5640},seed={seed}{lamp} --sensor nameless.yaml --set sensor.0x503D=4 \
             --bits sensor.0x3820-0x3821 sensor.0x503D[7] sensor.0x350B[5] sensor.0x3501[2]"
        ));
        assert_eq!(points(&found).len(), 19);
        assert!(points(&found).iter().all(|point| point["doubt"].is_null()), "seed {seed}: {found}");
        // Automatic exposure leaves each unit with other values.
        let level = |name| (name, if point(&found, name)["value"] == 1 { "brighter" } else { "darker" });
        let wanted = [
            ("sensor.0x503D[7]", "test pattern"),
            ("sensor.0x3821[1]", "mirrored"),
            ("sensor.0x3820[1]", "flipped"),
            level("sensor.0x350B[5]"),
            level("sensor.0x3501[2]"),
        ];
        assert_effects(&found, &wanted);
    };
    std::thread::scope(|scope| {
        for first in [1, 6, 11, 16] {
            scope.spawn(move || (first..first + 5).for_each(hunt));
        }
    });
}

#[test]
fn behind_a_uvc_bridge_it_finds_bits_survives_a_hidden_reset_and_spares_the_firmware() {
    let bench = Bench::new();
    bench.write(
        "nameless.yaml",
        "format: 1\nspaces: { sensor: { via: { i2c: { address: 0x21 } }, writable: 0x00..0x7C } }",
    );
    bench.write("rash.yaml", "format: 1\nextends: sonix\nspaces: { bridge: { writable: 0x1000..0x10FF } }");
    let found = bench.json(
        "sweep -d sim:uvc,sensor=ov7620 -p rash.yaml --sensor nameless.yaml --size 160x120 --format yuyv --frames 2 -f --bits \
         sensor.0x12[7:6] sensor.0x12[1:0] sensor.0x00[3] sensor.0x10[6] sensor.0x1C[0] bridge.0x1080-0x1087 I2C_START xu3.0x03",
    );
    let wanted = [
        ("sensor.0x12[7]", "video stopped"),
        ("sensor.0x12[6]", "mirrored"),
        ("sensor.0x12[1]", "test pattern"),
        ("sensor.0x00[3]", "brighter"),
        ("sensor.0x10[6]", "darker"),
    ];
    assert_effects(&found, &wanted);
    assert_eq!(point(&found, "sensor.0x12[7]")["restarted"], true);
    assert!(point(&found, "sensor.0x1C[0]")["doubt"].as_str().unwrap().contains("does not stay flipped"));
    assert_left_out(&found, "bridge.0x1080-0x1087", "firmware");
    assert_left_out(&found, "xu3.0x03", "firmware");
    assert_left_out(&found, "bridge.I2C_START", "reached through it");
    assert!(!found["warnings"].to_string().contains("lost its firmware"), "{found}");
}

#[test]
fn effects_come_by_rank_with_the_loops_held_and_every_register_is_put_back() {
    let bench = Bench::new();
    let bits = "sensor.COMB[1] EXP[3] sensor.GAIN[4] sensor.RED[6] CLKRC[1] COMA.MIRROR COMA[0]";
    let found = bench.json(&format!("sweep {OV6620},state=swept.json --bits {bits}"));
    let ranked: Vec<_> = points(&found).iter().map(|point| point["effect"].as_str().unwrap_or("")).collect();
    assert_eq!(
        ranked,
        ["mirrored", "another rate", "brighter", "colour shift", "darker", "video stopped", ""],
        "{found}"
    );
    assert_eq!(found["held"], serde_json::json!(["white balance", "exposure", "gain"]));
    // USB times a frame to the millisecond.
    let rates = ["14.9", "15.0", "15.1"].map(|rate| Value::from(format!("7.5 to {rate} frames/s")));
    assert!(rates.contains(&point(&found, "sensor.CLKRC[1]")["detail"]), "{found}");
    assert!(point(&found, "sensor.RED[6]")["detail"].as_str().unwrap().starts_with("red -"));
    assert_is_as_after_a_snapshot(&bench, "swept.json");
}

#[track_caller]
fn assert_is_as_after_a_snapshot(bench: &Bench, state: &str) {
    bench.run(&format!("snapshot {OV6620},state=plain.json -o plain.png")).succeeds();
    let sensor =
        |file| serde_json::from_str::<Value>(&bench.text(file)).unwrap()["registers"]["sensor"].clone();
    assert_eq!(sensor(state), sensor("plain.json"));
}

#[test]
fn a_move_and_another_size_are_measured() {
    let found = Bench::new()
        .json("sweep -d sim:ov519 --size 320x240 --frames 2 --bits bridge.HEIGHT[1] bridge.LEFT[2]");
    assert_effects(&found, &[("bridge.HEIGHT[1]", "another size"), ("bridge.LEFT[2]", "moved")]);
    assert_eq!(point(&found, "bridge.HEIGHT[1]")["detail"], "320x240 to 320x224");
    assert_eq!(point(&found, "bridge.LEFT[2]")["detail"], "4 px left");
}

#[test]
fn sharpening_is_told_from_noise() {
    let line = "sweep -d sim:saa8116 --size 160x120 --frames 2 --set AUTO_CONTOUR=0 --bits CONTOUR[6:5] NOISE_REDUCTION[1]";
    let found = Bench::new().json(line);
    assert_effects(
        &found,
        &[("luminance.CONTOUR[5]", "sharper"), ("luminance.NOISE_REDUCTION[1]", "noisier")],
    );
    assert_left_out(&found, "luminance.CONTOUR[6]", "outside the profile's range");
}

#[test]
fn a_mirror_that_changes_the_bayer_order_is_still_a_mirror() {
    let bench = Bench::new();
    let found = bench.json("sweep -d sim:mipi,sensor=imx219 --frames 2 --bits ORIENTATION.MIRROR");
    assert_effects(&found, &[("sensor.ORIENTATION[0]", "mirrored")]);
    assert_eq!(points(&found)[0]["detail"], "the Bayer order changes too");
    // This sensor keeps its order.
    let found = bench.json(&format!("sweep {OV5640} --bits TIMING_21.MIRROR"));
    assert!(points(&found)[0]["effect"] == "mirrored" && points(&found)[0]["detail"].is_null(), "{found}");
}

#[test]
fn it_goes_on_after_a_write_that_hangs_the_sensor() {
    let found =
        Bench::new().json(&format!("sweep {OV5640},fault=hang-on:0x3036 --bits PLL_CTRL2[0] TIMING_20.FLIP"));
    let hang = point(&found, "sensor.PLL_CTRL2[0]");
    assert!(
        ["bus silent", "video stopped"].contains(&hang["effect"].as_str().unwrap())
            && hang["restarted"] == true,
        "{found}"
    );
    assert_eq!(point(&found, "sensor.TIMING_20[1]")["effect"], "flipped");
}

#[test]
fn a_scene_that_cannot_show_an_effect_is_said_to_be_so() {
    let bench = Bench::new();
    let hunt = |scene: &str| bench.run(&format!("sweep {OV5640}{scene} --bits TIMING_21.MIRROR")).succeeds();
    hunt(",scene=dark").says("the scene is black").prints("0 with an effect");
    hunt(",scene=flat")
        .says("symmetrical from left to right")
        .says("from top to bottom")
        .prints("0 with an effect");
    image::RgbImage::from_pixel(8, 8, image::Rgb([120; 3])).save(bench.path("wall.png")).unwrap();
    hunt(",scene=wall.png").says("the scene is flat").prints("0 with an effect");
    assert_eq!(hunt("").prints("mirrored").stderr, "");
}

#[test]
fn whatever_could_do_harm_is_left_out_and_never_written() {
    let bench = Bench::new();
    bench.write(
        "board.yaml",
        "format: 1
extends: ov6620
spaces:
  sensor:
    writable: 0x50..0x58
    registers:
      FUSES: { address: 0x50, fields: { SPARE: 0, BURN: { bits: 7, is: persistent } } }
      GO: { address: 0x51, is: trigger }
      NEVER: { address: 0x52, refuse: it harms the chip }
      OTP_CTRL: 0x53
      WIDE: { address: 0x54, width: 16, fields: { KICK: { bits: 9, is: trigger } } }
      EVENTS: { address: 0x56, is: read-effect }
  lens:
    via: { i2c: { address: 0x0C } }
    writable: 0x00..0x01
    registers: { POSITION: 0x00 }",
    );
    let bits = "COMA[7] sensor.0x50-0x53 sensor.0x55[1] sensor.0x56-0x57 sensor.0x59-0x5B lens i2c@0x50.0x00 WRITE_ID bridge.RESET";
    let outcome = bench
        .run(&format!("sweep {OV6620} --sensor board.yaml --set sensor.0x57=0xC0 --bits {bits} --json -v"));
    let outcome = outcome.exits(2).says("none of these bits may be flipped");
    let found = outcome.json();
    for (name, why) in [
        ("sensor.COMA[7]", "resets"),
        ("sensor.FUSES", "outlasts the power"),
        ("sensor.GO", "trigger"),
        ("sensor.NEVER", "it harms the chip"),
        ("sensor.OTP_CTRL", "one-time memory"),
        ("sensor.WIDE[9]", "trigger"),
        ("sensor.EVENTS", "reading it has an effect"),
        ("sensor.0x57", "own bus address"),
        ("sensor.0x59-0x5B", "`writable`"),
        ("lens.POSITION", "another device"),
        ("lens.0x01", "another device"),
        ("i2c@0x50.0x00", "another device"),
        ("bridge.WRITE_ID", "reached through it"),
        ("bridge.RESET", "reset"),
    ] {
        assert_left_out(&found, name, why);
    }
    assert!(outcome.stderr.contains("write sensor.0x57=0xC0"), "{}", outcome.stderr);
    for name in
        ["FUSES", "sensor.GO", "NEVER", "OTP_CTRL", "WIDE=", "EVENTS", "sensor.0x59", "lens.", "i2c@0x50"]
    {
        assert!(!outcome.stderr.contains(name), "{name}: {}", outcome.stderr);
    }
}

#[test]
fn a_page_selector_is_left_out_from_every_page() {
    let bench = Bench::new();
    bench.write("paged.yaml", "format: 1\nextends: ov2640\nspaces: { array: { writable: 0xF0..0xFF }, sensor: { writable: 0xF0..0xFF } }");
    let listed = bench.json(
        "sweep -p sonix --sensor paged.yaml --dry-run --bits sensor.0xFE-0xFF array.0xFF array.0xFE[0]",
    );
    assert_eq!(listed["would_flip"], serde_json::json!(["array.0xFE[0]"]));
    assert_left_out(&listed, "sensor.BANK", "selects a page");
    assert_left_out(&listed, "array.0xFF", "on every page");
    assert_left_out(&listed, "sensor.0xFE", "depends on the page");
}

#[test]
fn the_overlay_loads_names_its_guesses_and_is_not_replaced_once_edited() {
    let bench = Bench::new();
    bench.write("nameless.yaml", NAMELESS);
    bench.write("out/keep", "");
    let line = format!(
        "sweep {OV5640} --sensor nameless.yaml --bits sensor.0x3821[1] sensor.0x3501[2:1] -o out/found.yaml"
    );
    bench.run(&line).succeeds();
    bench.run("profile check out/found.yaml").succeeds();
    let poked = bench
        .run("poke -d sim:mipi,sensor=ov5640,driver=streaming --sensor out/found.yaml GUESS_MIRROR=0")
        .succeeds();
    poked.prints("sensor.REG_3821.GUESS_MIRROR=0").says("its name is a guess");
    let text = bench.text("out/found.yaml");
    assert!(text.contains("extends: \"..") && text.contains("nameless.yaml"), "{text}");
    assert!(text.contains("GUESS_BRIGHTNESS:\n            bits: \"2:1\""), "{text}");

    bench.run(&line).succeeds();
    bench.write("out/found.yaml", text.replace("REG_3821", "TIMING"));
    bench.run(&line).exits(2).says("is not replaced");

    bench.run(&format!("sweep {OV6620} --frames 2 --bits bridge.ROWS[0] -o bridge.yaml")).succeeds();
    bench.run("poke -d sim:ov511plus -p bridge.yaml ROWS.GUESS_STOPS_VIDEO").succeeds();
}

#[test]
fn options_that_do_not_suit_it_are_refused() {
    let bench = Bench::new();
    for (options, words) in [
        ("sensor.COMA -o a.csv", ".yaml"),
        ("sensor.COMA --in 0,0,8,8", "whole picture"),
        ("sensor.COMA --frames 1", "2 frames"),
        ("sensor.COMZ", "COMZ"),
        ("sensor.COMA bridge.ROWS -o a.yaml", "one chip"),
    ] {
        bench.run(&format!("sweep {OV6620} --bits {options}")).exits(2).says(words);
    }
    assert_eq!(bench.files(), [""; 0]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_findings_puts_the_registers_back_and_replays() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    let (bench, sweep) = (Bench::new(), "sweep --frames 2 --bits COMA.MIRROR sensor.CNT sensor");
    let mut command = bench
        .command(&format!("{sweep} {OV6620},state=swept.json --trace run.pcapng --trace-video -o a.yaml -v"));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(log.any(|line| line.contains("write sensor.CNT=0x7E")));
    crate::support::signal(&child, "INT");
    let rest: String = log.collect();
    assert!(crate::support::exit_status(&mut child) == Some(1) && rest.contains("interrupted"), "{rest}");
    assert!(bench.text("a.yaml").contains("mirrored"));
    assert_is_as_after_a_snapshot(&bench, "swept.json");

    bench.run(&format!("{sweep} --size 176x144 -d replay:run.pcapng -o b.yaml")).exits(1).prints("mirrored");
    assert_eq!(bench.text("a.yaml"), bench.text("b.yaml"));
}
