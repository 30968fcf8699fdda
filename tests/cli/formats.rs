//! Stored files keep opening. Each sample in `tests/formats` is read whole, and none of a released version is ever
//! changed or removed.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::support::Bench;

type Check = fn(&Bench);

/// A sample is `KIND-VERSION[-CASE].EXTENSION`. Each kind's check finds it under the name `sample`.
const KINDS: [(&str, Check); 15] = [
    ("profile", profile),
    ("script", script),
    ("record", record),
    ("sheet", csv_report),
    ("steps", steps),
    ("dump", dump),
    ("table", exported_table),
    ("trace", trace),
    ("state", simulator_state),
    ("times", times),
    ("frames", frames),
    ("eeprom", eeprom_image),
    ("picture", dng),
    ("sweep", sweep_points),
    ("overlay", overlay),
];
const RUN: &str = "run script.yaml -d A=sim:ov511plus --var station=007 -o .";

#[test]
fn every_stored_format_has_a_sample_that_states_its_version_and_opens() {
    let mut opened = BTreeMap::from(KINDS.map(|(kind, _)| (kind, 0)));
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats")).unwrap() {
        let path = entry.unwrap().path();
        // `rejudge.rs` opens the record that has its frames.
        if path.ends_with("record-1-frames") {
            continue;
        }
        let (name, content) = (path.file_name().unwrap().to_str().unwrap(), fs::read(&path).unwrap());
        println!("{name}");
        let parts: Vec<_> = name.trim_start_matches("simulator-").split(['-', '.']).collect();
        let (kind, check) =
            KINDS.into_iter().find(|kind| kind.0 == parts[0]).expect("no check knows its kind");
        // A CSV file has only its header to go by, an exported table is in another program's language,
        // DNG has Adobe's version, and an EEPROM image is bare bytes.
        let stated =
            ["format: N\n", "\"format\": N,", "\"format\":N,"].map(|text| text.replace('N', parts[1]));
        let text = String::from_utf8_lossy(&content);
        assert!(
            name.ends_with(".csv")
                || ["table", "picture", "eeprom"].contains(&kind)
                || stated.iter().any(|stated| text.contains(stated))
        );

        let bench = Bench::new();
        bench.write("sample", &content);
        bench.write("script.yaml", include_str!("../formats/script-1.yaml"));
        // A trace may hold only this file's digest.
        bench.write("board.yaml", include_str!("../formats/profile-1.yaml"));
        check(&bench);
        *opened.get_mut(kind).unwrap() += 1;
    }
    assert!(opened.values().all(|&samples| samples > 0), "{opened:?}");
}

fn json_in(bench: &Bench, file: &str) -> Value {
    serde_json::from_slice(&bench.read(file)).unwrap()
}

/// Each `NAME = 0x…` under this key.
fn assignments(bench: &Bench, key: &str) -> Vec<(String, i64)> {
    let file: serde_yaml::Value = serde_yaml::from_str(&bench.text("sample")).unwrap();
    let lines = file[key].as_sequence().unwrap().iter().filter_map(|line| line.as_str()?.split_once(" = 0x"));
    lines.map(|(name, digits)| (name.into(), i64::from_str_radix(digits, 16).unwrap())).collect()
}

/// Loading checks all of it. `profiles.rs` tries what each part means.
fn profile(bench: &Bench) {
    bench.write("board.yaml", bench.read("sample"));
    bench.run("stream -d sim:ov511plus -p board.yaml --size 320x240 --frames 1").succeeds();
}

fn exported_table(bench: &Bench) {
    let read = bench.json("poke -p i2c-bus --sensor ov5640 --from sample --dry-run");
    let rows = read["registers"].as_array().unwrap();
    let column = |key: &str| rows.iter().map(|row| row[key].as_u64()).collect::<Vec<_>>();
    assert_eq!(column("address"), [0x3008, 0x380C, 0x380D, 0x3821].map(Some));
    assert_eq!(column("value"), [Some(0x82), Some(0x07), Some(0x68), None]);
    assert_eq!([column("mask")[3], column("masked_value")[3]], [Some(0x06), Some(0x02)]);
    assert_eq!(read["waits"], serde_json::json!([{ "after": 1, "seconds": 0.02 }]));
}

fn script(bench: &Bench) {
    let unit = &bench.json("run sample -d sim:ov511plus")["units"][0];
    let text = bench.text("sample");
    let limits = ["measure:", "limit:"].map(|key| text.matches(key).count()).iter().sum::<usize>();
    assert_eq!(unit["measurements"].as_array().unwrap().len(), limits);
}

/// Only other programs read one, so today's must have all that it has.
fn record(bench: &Bench) {
    let (sample, unit) = (json_in(bench, "sample"), &bench.json(RUN)["units"][0]);
    let today = json_in(bench, &format!("{}/record.json", unit["folder"].as_str().unwrap()));
    assert_has_the_shape_of(&today, &sample, "record");
    for key in ["format", "label", "values", "script_sha256", "files"] {
        assert_eq!(today[key], sample[key]);
    }
}

fn assert_has_the_shape_of(today: &Value, sample: &Value, key: &str) {
    assert_eq!(std::mem::discriminant(today), std::mem::discriminant(sample), "{key}");
    for (key, sample) in sample.as_object().into_iter().flatten() {
        assert_has_the_shape_of(today.get(key).unwrap_or_else(|| panic!("no {key}")), sample, key);
    }
    for (index, sample) in sample.as_array().into_iter().flatten().enumerate() {
        assert_has_the_shape_of(&today[index], sample, key);
    }
}

/// A production line's CSV file outlasts an upgrade: rows are still added, and fill the same columns.
fn csv_report(bench: &Bench) {
    let before = bench.read("sample");
    bench.run(&format!("{RUN} --csv sample")).succeeds();
    assert!(bench.read("sample").starts_with(&before));
    let rows = csv::Reader::from_path(bench.path("sample")).unwrap().into_records();
    let filled: Vec<Vec<_>> = rows.map(|row| row.unwrap().iter().map(str::is_empty).collect()).collect();
    assert_eq!(filled, [filled[0].clone(), filled[0].clone()]);
}

fn steps(bench: &Bench) {
    let values: Vec<_> = assignments(bench, "steps").into_iter().map(|line| line.1).collect();
    assert_eq!(bench.values("poke -d sim:ov511plus --from sample"), values);
}

/// Every value is written, but the register that starts the video stops it first and gets its value last.
fn dump(bench: &Bench) {
    let (start, settings): (Vec<_>, Vec<_>) =
        assignments(bench, "steps").into_iter().partition(|line| line.0 == "bridge.RESET");
    let values = settings.into_iter().chain(start).map(|line| line.1);
    let written: Vec<_> = [0x3D].into_iter().chain(values).collect();
    assert_eq!(bench.values("poke -d sim:ov511plus --from sample"), written);
    let (names, values): (Vec<_>, Vec<_>) =
        assignments(bench, "steps").into_iter().chain(assignments(bench, "seen")).unzip();
    assert_eq!(bench.values(&format!("dump-regs --from sample {}", names.join(" "))), values);
}

/// Most were recorded with BRIDGECAM_PROFILES, so they also keep the profiles of their day readable.
fn trace(bench: &Bench) {
    let summary = bench.json("decode sample");
    assert!(summary["trace"]["status"].is_number(), "its last note was not read");
    assert!(summary["devices"][0]["profile"].is_string(), "{summary}");
    let log = bench.run("decode sample --log --json").succeeds().text();
    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(
        !lines.is_empty()
            && lines.iter().all(|line| line["space"].is_string()
                || line["uvc"].is_object()
                || line["outcome"] != "done")
    );

    let replay = summary["trace"]["replay"].as_str().unwrap().strip_prefix("bridgecam ").unwrap();
    let replayed = bench.run(replay).exits(summary["trace"]["status"].as_i64().unwrap() as i32);
    // A departure and Ctrl-C may end with the same status.
    assert!(!replayed.stderr.contains("departs"), "{}", replayed.stderr);
}

/// It is written again after each command, from the registers that it was loaded into.
fn simulator_state(bench: &Bench) {
    let sample = json_in(bench, "sample");
    let eeprom = sample["eeprom"]["part"].as_str().map(|part| format!(",eeprom={part}")).unwrap_or_default();
    let device = format!("sim:{},state=sample{eeprom}", sample["chip"].as_str().unwrap());
    let before = bench.read("sample");
    bench.write("sample", [&before[..], b"\n\n"].concat());
    bench.run(&format!("dump-regs -d {device} --sensor none")).succeeds();
    assert!(!bench.read("sample").ends_with(b"\n\n"), "it was not written again");
    let today = json_in(bench, "sample");
    assert_eq!(today["eeprom"], sample["eeprom"]);
    for (bank, registers) in sample["registers"].as_object().unwrap() {
        for (address, value) in registers.as_object().unwrap() {
            assert_eq!(today["registers"][bank][address], *value, "{bank} {address}");
        }
    }
}

fn times(bench: &Bench) {
    bench.run("stream -d sim:ov511plus --size 320x240 --frames 3 --times today").succeeds();
    let rows = |name| -> Vec<BTreeMap<String, String>> {
        csv::Reader::from_path(bench.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    };
    assert_eq!(rows("today").len(), rows("sample").len());
    for (today, sample) in rows("today").iter().zip(rows("sample")) {
        for (column, cell) in sample {
            assert!(today[&column] == cell || column == "time" && today["time"].parse::<f64>().is_ok());
        }
    }
}

fn frames(bench: &Bench) {
    let summary = bench.json("decode sample -p w9966cf --size 16x8");
    assert_eq!((&summary["frames"], &summary["drops"]["wrong_length"]), (&2.into(), &1.into()));
}

fn eeprom_image(bench: &Bench) {
    let eeprom = "-d sim:mipi,eeprom=24c02,state=unit.json --sensor 24c02";
    bench.write("image.bin", bench.read("sample"));
    bench.run(&format!("sccb write {eeprom} --from image.bin --persist")).succeeds();
    assert_eq!(bench.values(&format!("sccb read {eeprom} 0x0F 0x10")), [0xFF, 0x42]);
    bench.run(&format!("sccb dump {eeprom} -o today.bin")).succeeds();
    assert_eq!(bench.read("today.bin"), bench.read("sample"));
}

/// The means are those of the frame that was stored, so they also show that red and blue keep their places.
fn dng(bench: &Bench) {
    let stats = &bench.json("decode sample --stats")["stats"];
    assert_eq!([&stats["red"]["mean"], &stats["blue"]["mean"]], [211.109, 188.563]);
    let measured = bench.json("measure sample --of luma");
    assert_eq!([&measured["black_level"], &measured["white_level"]], [17.0, 1023.0]);
}

/// Only other programs read one. Today's has the same columns, and may replace it.
fn sweep_points(bench: &Bench) {
    bench.write("points.csv", bench.read("sample"));
    bench.run("sweep -d sim:ov511plus,sensor=ov6620 --size 176x144 gain=4 -o points.csv").succeeds();
    let today = bench.text("points.csv");
    assert_eq!(today.lines().next(), bench.text("sample").lines().next());
    assert!(today.lines().nth(1).unwrap().starts_with("4,"), "{today}");
}

/// It loads as a profile, and its checksum still shows that nobody has edited it, so a sweep may replace it.
fn overlay(bench: &Bench) {
    bench.write("found.yaml", bench.read("sample"));
    let field = &bench.json("profile show found.yaml GAIN.GUESS_BRIGHTNESS")["resolved"][0];
    assert_eq!([&field["address"], &field["low"]], [0x350A, 6]);
    bench
        .run("sweep -d sim:mipi,sensor=ov5640,scene=flat --size 160x120 --bits sensor.GAIN[6] -o found.yaml")
        .succeeds();
}
