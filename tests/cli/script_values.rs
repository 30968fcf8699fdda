//! Scripts that compute: measurements as variables, marginal limits, golden units and peaks.

use std::collections::HashMap;

use serde_json::{Value, json};

use crate::run::{dialogue, file_of, units, with_script};
use crate::support::Bench;

const RUN: &str = "run script.yaml -d sim:ov511plus";
/// A flat patch has no edge.
const NULL: &str = "measure: { name: edge, of: mtf50, in: { x: 45%, y: 45%, width: 10%, height: 10% } }";

fn with_steps(steps: &[&str]) -> Bench {
    with_script(&format!("steps:\n  - {}", steps.join("\n  - ")))
}

fn unit_of(bench: &Bench, line: &str, status: i32) -> Value {
    units(bench.run(&format!("{line} --json")).exits(status)).remove(0)
}

fn column(unit: &Value, key: &str) -> Value {
    unit["measurements"].as_array().unwrap().iter().map(|each| each[key].clone()).collect()
}

fn stored(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/formats/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn a_measurement_serves_in_limits_conditions_messages_and_writes() {
    let bench = with_steps(&[
        "measure: { of: luma }",
        "limit: { name: level, value: 10.25 }",
        "SCRATCH = $level * 2",
        "limit: { value: SCRATCH, min: $luma / 100 }",
        "{ if: $level - 10, then: { say: 'a third is {$level / 3}, and not {10 / 3}' } }",
        "limit: { name: level, value: $level * 2 }",
        "check: $level == 20.5",
    ]);
    let unit = &units(bench.run(&format!("{RUN} --json")).succeeds().says("a third is 3.4167, and not 3"))[0];
    let values = column(unit, "value");
    assert_eq!(values[2], 21.0);
    let min = column(unit, "min")[2].as_f64().unwrap();
    assert!((min * 100.0 - values[0].as_f64().unwrap()).abs() < 1e-9);

    let lines = ["limit: { name: a, value: 1.5 }", "limit: { value: $a * 3 }", "done"];
    let (outcome, answers) = dialogue(&bench, "-d sim:ov511plus --size 320x240", &lines);
    outcome.succeeds();
    assert_eq!(answers[1]["measurements"][0]["value"], 4.5);
}

#[test]
fn a_name_that_had_a_meaning_keeps_it() {
    let bench = with_script(
        "values: { luma: 7, firmware: 1.10 }\nsteps:
  - $red = 9
  - measure: { of: luma }
  - measure: { of: red }
  - limit: { name: width, value: 1 }
  - say: '{$luma} {$red} {$width} {$firmware} {$firmware * 2}'",
    );
    bench.run(RUN).succeeds().says("7 9 320 1.10 2.2").says("$red was a variable before");
}

#[test]
fn a_mistake_in_arithmetic_is_the_scripts() {
    for (steps, complaint) in [
        (&["limit: { value: $luma }", "measure: { of: luma }"][..], "no variable $luma"),
        (&["measure: { of: luma }", "limit: { value: $lumen }"], "script.yaml:5"),
        (&["measure: { of: luma }", "limit: { value: $luma.table }"], "luma has no details"),
        (&["limit: { name: a, value: 255.5 }", "SCRATCH = $a"], "256 (0x100) is outside"),
        (&["limit: { name: a, value: 0.5 }", "SCRATCH = -$a"], "is outside"),
        (&["limit: { name: a, value: 0.5 }", "SCRATCH = $a * 1.0e30"], "too large"),
        (&["limit: { name: a, value: 0.5 }", "SCRATCH = $a << 1"], "round()"),
        (&["limit: { name: a, value: 0 }", "SCRATCH = log($a)"], "no finite result"),
        (&["limit: { value: 1, min: 5, marginal_min: 4 }"], "inside the limits"),
        (&["measure: { of: luma, marginal_tolerance: 1 }"], "needs a `target`"),
        (&["tune: { move: control.gain, measure: luma }"], "or else `peak`"),
        (&["tune: { move: [control.gain, control.exposure], measure: luma, peak: max }"], "alone"),
        (&["limit: { value: $golden.luma }"], "--golden"),
    ] {
        with_steps(steps).run(RUN).exits(2).says(complaint);
    }
}

#[test]
fn nothing_passes_or_is_written_by_a_null() {
    let lines = [
        "SCRATCH = 7",
        NULL,
        "$twice = $edge * 2",
        "limit: { value: 'max($twice, 1)' }",
        "measure: { of: luma, min: $edge.table }",
        "SCRATCH = $twice",
        "{ if: not ($edge > 1), then: SCRATCH = 8 }",
        "check: SCRATCH == 7",
        "done",
    ];
    let (outcome, answers) = dialogue(&Bench::new(), "-d sim:ov511plus --size 320x240", &lines);
    outcome.exits(1);
    let oks: Vec<_> = answers.iter().map(|answer| answer["ok"] == true).collect();
    assert_eq!(oks, [true, false, true, false, false, false, false, true, false]);
    assert_eq!(answers[3]["measurements"][0]["value"], Value::Null);
    assert!(answers[4]["measurements"][0]["reason"].as_str().unwrap().contains("edge cannot be measured"));
    assert_eq!(answers[8]["result"], "fail");
}

#[test]
fn a_sequence_does_not_begin_with_a_null_argument() {
    let bench = Bench::new();
    let sequence =
        "sequences: { both: { takes: { level: number }, steps: [SCRATCH = 8, SCRATCH = $level] } }";
    bench.write("board.yaml", format!("format: 1\nextends: ov511plus\n{sequence}"));
    let lines = ["SCRATCH = 7", NULL, "{ do: both, with: { level: $edge * 2 } }", "check: SCRATCH == 7"];
    let (_, answers) = dialogue(&bench, "-d sim:ov511plus -p board.yaml --size 320x240", &lines);
    assert_eq!((&answers[2]["error"]["status"], &answers[3]["ok"]), (&json!(1), &json!(true)));
}

#[test]
fn outside_a_script_a_plain_fraction_is_no_value_for_a_register() {
    let bench = Bench::new();
    bench.write("table.txt", "SCRATCH = 1.5\n");
    for line in
        ["poke SCRATCH=1.5", "poke --from table.txt", "snapshot --set exposure=0.5", "sccb write 0x10=1.5"]
    {
        bench.run(&format!("{line} -d sim:ov511plus")).exits(2).says("not a whole number");
    }
    assert_eq!(bench.values("poke -d sim:ov511plus SCRATCH=10 SCRATCH=SCRATCH*1.25"), [10, 13]);
}

#[test]
fn a_marginal_value_passes_and_is_flagged_everywhere() {
    let bench = with_steps(&[
        "limit: { name: low, value: 12, min: 10, marginal_min: 12, marginal_max: 18, max: 20 }",
        "limit: { name: middle, value: 13, min: 10, marginal_min: 12 }",
        "measure: { of: luma, target: 200, tolerance: 90%, marginal_tolerance: 5% }",
    ]);
    let shown = bench.run(&format!("{RUN} --csv line.csv --junit j.xml")).succeeds();
    shown.prints("MARG low").prints("(marginal up to 12)").prints("1 passed (1 marginal)");
    assert!(bench.text("j.xml").contains(r#"<property name="marginal" value="low"/>"#));
    let unit = unit_of(&bench, RUN, 0);
    assert_eq!((&unit["result"], &unit["marginal"]), (&json!("pass"), &json!(true)));
    assert_eq!(column(&unit, "marginal"), json!([true, false, true]));
    assert_eq!(column(&unit, "marginal_min"), json!([12.0, 12.0, 190.0]));

    let last_row = |file: &str| -> HashMap<String, String> {
        csv::Reader::from_reader(&bench.read(file)[..]).deserialize().map(Result::unwrap).last().unwrap()
    };
    assert_eq!(last_row("line.csv")["marginal_measurements"], "low; luma");

    // A file that was begun before the script had marginal limits.
    let script = |limits: &str| format!("format: 1\nsteps: [limit: {{ name: a, value: 5, {limits} }}]");
    bench.write("script.yaml", script("max: 9"));
    bench.run(&format!("{RUN} --csv old.csv")).succeeds();
    let before = bench.text("old.csv");
    bench.write("script.yaml", script("max: 9, marginal_max: 4"));
    bench.run(&format!("{RUN} --csv old.csv")).succeeds();
    assert!(bench.text("old.csv").starts_with(&before));
    let row = last_row("old.csv");
    assert_eq!([&row["result"], &row["error"], &row["a"]], ["pass", "marginal: a", "5"]);

    bench.write("script.yaml", script("max: 4, marginal_max: 3"));
    let unit = unit_of(&bench, RUN, 1);
    assert_eq!((&unit["marginal"], column(&unit, "marginal")), (&json!(false), json!([false])));
}

#[test]
fn a_golden_record_gives_targets_and_replays_from_a_trace() {
    let bench = with_steps(&["measure: { of: luma }"]);
    let golden = unit_of(&bench, "run script.yaml -d G1=sim:ov511plus -o records", 0);
    let (folder, level) = (golden["folder"].as_str().unwrap(), column(&golden, "value")[0].as_f64().unwrap());
    let script = "format: 1\nmode: 320x240\nsteps: [measure: { of: luma, min: $golden.luma * 2 }]";
    bench.write("script.yaml", script);
    let unit = unit_of(&bench, &format!("{RUN} --golden {folder} -o records"), 1);
    assert!((column(&unit, "min")[0].as_f64().unwrap() - 2.0 * level).abs() < 1e-9);
    assert_eq!((&unit["golden"]["label"], &unit["golden"]["time"]), (&json!("G1"), &golden["time"]));

    std::fs::remove_dir_all(bench.path(folder)).unwrap();
    let replay = format!("run script.yaml -d replay:{} --golden {folder}", file_of(&unit, "trace.pcapng"));
    let replayed = unit_of(&bench, &replay, 1);
    assert_eq!(replayed["measurements"], unit["measurements"]);
    assert_eq!(replayed["golden"], unit["golden"]);
    assert!(replayed["changed_files"].is_null());
}

#[test]
fn a_golden_record_may_be_old_or_have_details_and_must_have_passed() {
    let bench = Bench::new();
    std::fs::create_dir(bench.path("line")).unwrap();
    let run = |record: &str, value: &str| {
        bench.write("line/golden.json", record);
        bench.write(
            "line/a.yaml",
            format!("format: 1\ngolden: golden.json\nsteps: [limit: {{ value: '{value}' }}]"),
        );
        bench.run("run line/a.yaml -d sim:ov511plus --size 320x240")
    };
    let old = stored("record-1.json");
    run(&old, "$golden.exposure").succeeds().prints("119.0449").prints("golden: A");
    run(&old, "$golden.exposur").exits(2).says("a.yaml:3").says("golden.exposure");
    run(&old.replace("\"pass\"", "\"fail\""), "1").exits(2).says("did not pass");
    run("{}", "1").exits(5).says("is not a record");

    let details =
        r#""details": {"table": {"red": [[1, 2], [3, 4.5]]}, "spots": [{"x": 10}, {"x": 20}]}, "ok""#;
    let value = "$golden.exposure.table.red[3] + mean($golden.exposure.spots.x)";
    run(&old.replacen("\"ok\"", details, 1), value).succeeds().prints("19.5");
}

#[test]
fn tune_finds_the_best_focus_or_says_why_not() {
    let bench = Bench::new();
    let run = |keys: &str, status| {
        let edge = "in: { x: 55%, y: 42%, width: 10%, height: 16% }";
        let step = format!("tune: {{ move: driver.focus_absolute, measure: mtf50, {edge}, {keys} }}");
        bench.write("script.yaml", format!("format: 1\nmode: 640x480\nsteps: [{step}]"));
        unit_of(&bench, "run script.yaml -d sim:mipi,scene=edges,focus=motor", status)
    };
    let unit = run("peak: max", 0);
    let position = unit["tuned"]["driver.focus_absolute"].as_i64().unwrap();
    assert!((position - 500).abs() <= 15 && unit["frames"].as_u64().unwrap() <= 16, "{unit}");
    for (keys, why) in [
        ("peak: min, within: 550..800", "end of the range, driver.focus_absolute = 800"),
        ("peak: max, within: 495..505", "no peak"),
    ] {
        let unit = run(keys, 1);
        assert!(unit["error"]["message"].as_str().unwrap().contains(why), "{unit}");
        assert_eq!(column(&unit, "ok"), json!([false]));
    }
}
