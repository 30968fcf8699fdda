//! Records that keep their frames, and `run -d record:FOLDER`.

use serde_json::{Value, json};

use crate::support::{Bench, Outcome};

const USB: &str = "sim:ov511plus,seed=3";
const STEPS: &str = "
  - control.mirror = $mirror
  - tune: { move: control.exposure, measure: luma, in: grey, target: $level, tolerance: 3% }
  - measure: { name: after, of: green, in: grey }
  - $exposure = control.exposure
  - check: control.mirror == $mirror
  - capture: { name: burst, average: 3 }
  - measure: { of: noise, in: grey, max: 9 }
  - measure: { of: fps }
  - measure: { of: drops }
  - limit: { name: product, value: $exposure * $noise, min: 1 }
  - save: [control.mirror]
  - control.exposure = $exposure / 2
  - measure: { name: dim, of: luma }
";

fn script(steps: &str) -> String {
    let head = "mode: 320x240\nvalues: { level: 118, mirror: 0 }\nregions: { grey: { x: 45%, y: 45%, width: 10%, height: 10% } }";
    format!("format: 1\n{head}\nsteps:{steps}")
}

/// A unit's record in a bench of its own.
struct Recorded {
    bench: Bench,
    unit: Value,
    folder: String,
}

impl Recorded {
    fn new(script: &str, options: &str, status: i32) -> Self {
        let bench = Bench::new();
        bench.write("first.yaml", script);
        let unit = unit(bench.run(&format!("run first.yaml -o records --json {options}")).exits(status));
        Self { folder: unit["folder"].as_str().unwrap().into(), bench, unit }
    }

    fn again(&self, script: &str, options: &str) -> Outcome {
        self.bench.write("again.yaml", script);
        self.bench.run(&format!("run again.yaml -d record:{} --json {options}", self.folder))
    }

    fn edit(&self, change: impl FnOnce(&mut Value)) {
        let mut record = self.unit.clone();
        change(&mut record);
        self.bench.write(&format!("{}/record.json", self.folder), record.to_string());
    }
}

fn unit(outcome: Outcome) -> Value {
    outcome.json()["units"][0].clone()
}

#[test]
fn the_same_script_gives_the_same_measurements_in_a_new_record() {
    let first = Recorded::new(&script(STEPS), &format!("-d SN1={USB} --var level=100"), 0);
    let stored = first.bench.read(&format!("{}/record.json", first.folder));
    let again = unit(first.again(&script(STEPS), "-o records --csv again.csv").succeeds());
    assert!(first.bench.text("again.csv").contains(",SN1,record:records/SN1-"));
    for key in ["measurements", "label", "device", "mode", "values"] {
        assert_eq!(again[key], first.unit[key], "{key}");
    }
    let origin = json!({"folder": first.folder, "time": first.unit["time"], "result": "pass",
        "script_sha256": first.unit["script_sha256"], "skipped": ["save: control.mirror"]});
    assert_eq!(again["rejudged"], origin);
    assert_ne!(again["folder"], first.unit["folder"]);
    assert_eq!(first.bench.read(&format!("{}/record.json", first.folder)), stored);

    let line = format!("run again.yaml -d record:{}", again["folder"].as_str().unwrap());
    first.bench.run(&line).exits(5).says(&format!("judge that one: record:{}", first.folder));
    first.bench.run("run again.yaml -d record:records").succeeds().says("left out: the 1 in records");
}

#[test]
fn a_changed_script_gives_what_the_camera_would_have() {
    let first = Recorded::new(&script(STEPS), &format!("-d {USB}"), 0);
    let changed = STEPS
        .replace("of: noise, in: grey, max: 9", "of: noise, max: 0.01")
        .replace("of: fps", "of: blue_over_green")
        .replace("$exposure * $noise", "control.exposure / 3 + $after");
    let again = unit(first.again(&script(&changed), "").exits(1));
    let camera = unit(first.bench.run(&format!("run again.yaml -d {USB} --json")).exits(1));
    // The camera's clock has run on by one more read.
    assert_eq!(
        again["measurements"].as_array().unwrap()[..6],
        camera["measurements"].as_array().unwrap()[..6]
    );
    assert_eq!((&again["result"], &again["error"]), (&json!("fail"), &camera["error"]));
}

#[test]
fn what_the_record_lacks_is_an_error_and_never_a_pass() {
    let first = Recorded::new(&script(STEPS), &format!("-d {USB}"), 0);
    for (old, new, message) in [
        ("name: burst", "name: other", "no capture `other`"),
        ("average: 3", "average: 4", "needs 4 frames"),
        ("average: 3", "average: 3, skip: 2", "did not wait as long"),
        ("tolerance: 3%", "tolerance: 4%", "no result of `tune"),
        ("$exposure / 2", "$exposure / 3", "no frames from after `control.exposure = $exposure / 3`"),
        ("  - control.mirror = $mirror\n", "", "which the script leaves out"),
        ("$exposure * $noise", "control.gain", "no value of control.gain"),
        ("of: luma }", "of: luma }\n  - capture: {}", "no more frames at its end"),
        ("  - save: [control.mirror]", "  - diagnose: {}", "no result of `diagnose"),
        ("of: drops", "of: defects", "hides defects"),
        ("in: grey, max", "in: gray, max", "no region `gray`"),
    ] {
        let unit = unit(first.again(&script(&STEPS.replace(old, new)), "").exits(2).says(message));
        assert_eq!(unit["result"], "error");
    }
    for (options, message) in [
        ("--var level=90", "with level = 90"),
        ("--size 640x480", "no frames of `--size 640x480`"),
        ("--persist", "--persist needs a camera"),
    ] {
        first.again(&script(STEPS), options).exits(2).says(message);
    }
    first.again(&script(&STEPS.replace("== $mirror", "== 1")), "").exits(1).says("does not hold");
    // A last write changes no measurement, and a name finds its frames without the steps before them.
    first
        .again(&script(&format!("{STEPS}  - control.gain = 3")), "")
        .succeeds()
        .says("left out: `control.gain = 3`");
    let short = script("\n  - capture: { name: burst, average: 2 }\n  - measure: { of: noise, max: 9 }");
    first.again(&short, "").succeeds().says("`burst` was taken after");
    first.bench.run(&format!("snapshot -d record:{}", first.folder)).exits(2).says("only `run`");
}

#[test]
fn a_failed_tuning_fails_again() {
    let first = Recorded::new(&script(STEPS), &format!("-d {USB} --var level=300"), 1);
    let again = unit(first.again(&script(STEPS), "").exits(1));
    assert_eq!(again["measurements"], first.unit["measurements"]);
    assert_eq!(again["error"], first.unit["error"]);
}

#[test]
fn raw_frames_and_drops_are_kept_as_they_came() {
    let steps = "steps:\n  - capture: { name: chart, average: 3 }\n  - measure: { of: green }\n  - measure: { of: noise }\n  - measure: { of: drops }\n  - measure: { of: fps }";
    for (head, device) in [
        ("black_level: 64", "sim:mipi --size 640x480"),
        ("mode: 320x240", "sim:ov511plus,fault=packet-loss:0.5"),
    ] {
        let script = format!("format: 1\n{head}\n{steps}");
        let first = Recorded::new(&script, &format!("-d {device}"), 0);
        let measurements = &first.unit["measurements"];
        assert_eq!(measurements[2]["value"] != 0.0, device.contains("loss"));
        assert_eq!(unit(first.again(&script, "").succeeds())["measurements"], *measurements);

        let files: Vec<_> =
            (0..3).map(|index| format!("{}/frames/chart.{index}.png", first.folder)).collect();
        let measured = first.bench.json(&format!("measure {} --of green,noise", files.join(" ")));
        for index in 0..2 {
            assert_eq!(measured["measurements"][index]["value"], measurements[index]["value"]);
        }
    }
}

#[test]
fn frames_can_be_kept_only_for_units_that_do_not_pass() {
    let script =
        "format: 1\nmode: 320x240\nvalues: { most: 255 }\nsteps: [measure: { of: luma, max: $most }]";
    for (options, status, are_kept) in
        [("failed", 0, false), ("failed --var most=1", 1, true), ("none --var most=1", 1, false)]
    {
        let first = Recorded::new(script, &format!("-d {USB} --keep-frames {options}"), status);
        let stored: Value =
            serde_json::from_str(&first.bench.text(&format!("{}/record.json", first.folder))).unwrap();
        assert_eq!(stored["history"].is_object(), are_kept);
        assert_eq!(first.bench.path(&format!("{}/frames", first.folder)).exists(), are_kept);
        match are_kept {
            true => first.again(script, "--var most=255").succeeds(),
            false => first.again(script, "").exits(5).says("keeps no measured frames"),
        };
    }
}

#[test]
fn a_record_is_not_trusted() {
    let script = "format: 1\nmode: 320x240\nsteps: [measure: { of: luma }]";
    let first = Recorded::new(script, &format!("-d {USB}"), 0);
    let frame = format!("{}/frames/capture-1.0.png", first.folder);
    first.bench.write("outside.png", first.bench.read(&frame));
    let outside = first.bench.path("outside.png");
    let mut cases = vec![
        ("../../outside.png", "outside the record's folder"),
        (outside.to_str().unwrap(), "outside the record's folder"),
        ("frames", "not a plain file"),
        ("frames/gone.png", "cannot use the record's frames/gone.png"),
        ("capture-1.png", "not the picture that was measured"),
    ];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(&outside, first.bench.path(&format!("{}/link.png", first.folder)))
            .unwrap();
        cases.push(("link.png", "outside the record's folder"));
    }
    for (file, message) in cases {
        first.edit(|record| record["history"]["events"][0]["frames"][0]["file"] = file.into());
        first.again(script, "").exits(5).says(message);
    }
    first.edit(|record| record["history"]["events"][0]["frames"] = json!([]));
    first.again(script, "").exits(2).says("has 0 frames");
    first.edit(|record| record["format"] = 2.into());
    first.again(script, "").exits(5).says("it has format 2");
    first.bench.run("run again.yaml -d record:nowhere").exits(5).says("cannot read nowhere/record.json");
}

#[test]
fn stored_records_are_judged_or_refused_with_the_reason() {
    let (bench, formats) = (Bench::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats"));
    let read = |name: &str| std::fs::read(format!("{formats}/{name}")).unwrap();
    bench.write("script.yaml", read("record-1-frames/script.yaml"));
    let stored: Value = serde_json::from_slice(&read("record-1-frames/record.json")).unwrap();
    let mut command = bench.command("run script.yaml --json -d");
    command.arg(format!("record:{formats}/record-1-frames"));
    assert_eq!(unit(Outcome::of(command, Vec::new()).succeeds())["measurements"], stored["measurements"]);

    bench.write("old/record.json", read("record-1.json"));
    let old =
        unit(bench.run("run script.yaml -d record:old --json").exits(5).says("release 0.1.0 kept only"));
    assert_eq!((&old["label"], &old["result"]), (&json!("A"), &json!("error")));
}
