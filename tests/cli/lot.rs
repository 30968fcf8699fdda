//! `report`: which records count, the yields and statistics, and the page.

use serde_json::{Value, json};

use crate::support::Bench;

const SAMPLE: &str = include_str!("../formats/record-1.json");
const SCRIPT: &str = "format: 1\nname: level\nmode: 320x240\nvalues: { least: 0 }\nsteps:\n  - measure: { of: luma, min: $least }";

/// A real unit's record, made so many seconds into the day, whose one measurement must be from 0 to 10.
fn record(label: &str, second: u32, value: f64) -> Value {
    let ok = (0.0..=10.0).contains(&value);
    let changes = json!({
        "label": label,
        "time": format!("2026-12-25T{:02}:{:02}:{:02}Z", second / 3600, second / 60 % 60, second % 60),
        "device": "usb:1-4",
        "simulated": false,
        "result": if ok { "pass" } else { "fail" },
        "measurements": [{ "name": "level", "value": value, "min": 0, "max": 10, "unit": "levels", "ok": ok }],
        "files": [],
    });
    with(serde_json::from_str(SAMPLE).unwrap(), changes)
}

fn error(label: &str, second: u32, message: &str) -> Value {
    let changes = json!({ "result": "error", "error": { "message": message, "hint": null, "status": 4 } });
    with(record(label, second, 5.0), changes)
}

fn with(mut record: Value, changes: Value) -> Value {
    record.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    record
}

fn measured(mut record: Value, changes: Value) -> Value {
    record["measurements"][0] = with(record["measurements"][0].take(), changes);
    record
}

/// The folders' names are not in the order of time.
fn lot(records: impl IntoIterator<Item = Value>) -> Bench {
    let bench = Bench::new();
    for (index, record) in records.into_iter().enumerate() {
        bench.write(&format!("lot/{}/record.json", 9999 - index), record.to_string());
    }
    bench
}

#[track_caller]
fn assert_has(document: &Value, wanted: Value) {
    for (key, wanted) in wanted.as_object().unwrap() {
        match document[key].as_f64().zip(wanted.as_f64()) {
            Some((seen, wanted)) => assert!((seen - wanted).abs() < 1e-9, "{key}: {seen}, not {wanted}"),
            None => assert_eq!(document.get(key), Some(wanted), "{key}"),
        }
    }
}

#[test]
fn a_record_of_the_first_release_is_read() {
    let bench = Bench::new();
    bench.write("old/deep/A/record.json", SAMPLE);
    let report = bench.json("report old");
    assert_has(&report, json!({ "units": 1, "first_pass_yield": 1, "final_yield": 1, "simulated": true }));
    let exposure =
        json!({ "name": "exposure", "count": 1, "mean": 119.044921875, "sigma": null, "cpk": null });
    assert_has(&report["measurements"][0], exposure);
    assert_eq!(bench.json("report old/deep/A/record.json old")["units"], 1);
}

#[test]
fn yields_go_by_each_labels_first_and_last_verdict() {
    let bench = lot([
        measured(record("A", 1, 2.0), json!({ "marginal": true })),
        record("B", 2, 12.0),
        record("B", 3, 5.0),
        error("C", 4, "usb:1-4 has gone"),
        record("C", 5, 4.0),
        record("D", 6, 14.0),
        error("D", 7, "usb:2-1 has gone"),
        error("E", 8, "no camera"),
    ]);
    let report = bench.json("report lot");
    assert_has(&report, json!({ "units": 4, "first_pass_yield": 0.5, "final_yield": 0.75, "marginal": 1 }));
    assert_has(&report, json!({ "runs": 8, "retests": 1, "errors": 3, "untested": ["E"] }));
    assert_eq!(report["failures"], json!([{ "name": "level", "units": 2, "still_failing": 1 }]));
    assert_eq!(report["error_causes"][0], json!({ "message": "usb:1-4 has gone", "runs": 2 }));
    // Of 2, 12, 4 and 14.
    let (sigma, short_term_sigma) = ((104.0_f64 / 3.0).sqrt(), 28.0 / 3.0 / 1.128);
    let level = &report["measurements"][0];
    assert_has(
        level,
        json!({ "count": 4, "mean": 8, "sigma": sigma, "cpk": 2.0 / (3.0 * sigma), "failed": 2 }),
    );
    assert_has(level, json!({ "short_term_cpk": 2.0 / (3.0 * short_term_sigma) }));
    bench.run("report lot").succeeds().prints("75.0%  3 of 4").says("1 unit with only errors: E");
}

#[test]
fn runs_within_one_second_go_by_their_folders_numbers() {
    let bench = Bench::new();
    for (ending, value) in [("-10", 5.0), ("-2", 12.0), ("", 11.0)] {
        bench
            .write(&format!("lot/A-20261225T000001Z{ending}/record.json"), record("A", 1, value).to_string());
    }
    let report = bench.json("report lot");
    assert_has(&report, json!({ "units": 1, "first_pass_yield": 0, "final_yield": 1, "retests": 2 }));
    assert_has(&report["measurements"][0], json!({ "mean": 11 }));
}

#[test]
fn each_run_without_a_label_is_a_unit() {
    let bench = lot([record("", 1, 12.0), record("", 2, 5.0)].map(|run| with(run, json!({ "label": null }))));
    assert_has(&bench.json("report lot"), json!({ "units": 2, "final_yield": 0.5, "retests": 0 }));
    bench.run("report lot").says("2 runs without a label");
}

#[test]
fn copies_replays_and_rehearsals_are_no_tests() {
    let bench = lot([
        record("A", 1, 12.0),
        record("A", 1, 12.0),
        with(record("A", 2, 5.0), json!({ "device": "replay:trace.pcapng" })),
        with(record("S", 3, 5.0), json!({ "simulated": true })),
    ]);
    let report = bench.json("report lot ./lot lot/9999");
    assert_has(&report, json!({ "units": 1, "runs": 1, "final_yield": 0 }));
    assert_eq!(report["left_out"], json!({ "copies": 1, "replays": 1, "simulated": 1, "superseded": 0 }));
}

#[test]
fn a_later_judgement_takes_its_sources_place() {
    let again =
        json!({ "script": "new.yaml", "rejudged": { "folder": "x", "time": "2026-12-25T00:00:01Z" } });
    let bench = lot([
        record("A", 1, 12.0),
        record("A", 2, 6.0),
        with(record("A", 10, 13.0), again.clone()),
        with(record("A", 11, 7.0), again.clone()),
        with(error("A", 12, "the record lacks that capture"), again),
    ]);
    let report = bench.json("report lot");
    assert_has(&report, json!({ "units": 1, "runs": 2, "retests": 1, "errors": 0, "first_pass_yield": 1 }));
    assert_has(&report["measurements"][0], json!({ "count": 1, "mean": 7 }));
}

#[test]
fn a_pass_at_one_station_does_not_undo_a_failure_at_another() {
    let bench = lot([record("A", 1, 12.0), with(record("A", 2, 5.0), json!({ "script": "x/final.yaml" }))]);
    assert_has(&bench.json("report lot"), json!({ "units": 1, "final_yield": 0, "retests": 0 }));
    bench.run("report lot").prints("final.yaml: level").says("passes each script");
}

#[test]
fn limits_and_units_are_never_mixed_and_undefined_figures_are_null() {
    let bench = lot([
        record("A", 1, 0.1),
        record("B", 2, 0.1),
        record("C", 3, 0.1),
        record("D", 4, f64::NAN),
        measured(record("E", 5, 1.0), json!({ "min": null })),
        measured(record("F", 6, 3.0), json!({ "min": null })),
        measured(record("G", 7, 3.0), json!({ "unit": "percent" })),
    ]);
    let series = &bench.json("report lot")["measurements"];
    assert_has(&series[0], json!({ "count": 3, "unmeasured": 1, "failed": 1, "sigma": 0, "cpk": null }));
    assert_has(&series[1], json!({ "count": 2, "cpk": 8.0 / (3.0 * 2_f64.sqrt()) }));
    assert_has(&series[2], json!({ "count": 1, "unit": "percent" }));
    bench.run("report lot -o lot.html").succeeds().says("limits or units change");

    let own_limit =
        |unit: u32| measured(record(&unit.to_string(), unit, unit.into()), json!({ "max": 10 + unit }));
    let series = &lot((0..9).map(own_limit)).json("report lot")["measurements"];
    assert_has(&series[0], json!({ "count": 9, "limits_vary": true, "max": null, "cpk": null }));
}

#[test]
fn an_unreadable_record_is_named_and_counted() {
    let bench = lot([
        record("A", 1, 5.0),
        json!({ "format": 2 }),
        with(record("B", 1, 5.0), json!({ "time": "noon" })),
        with(record("C", 1, 12.0), json!({ "result": "pass" })),
    ]);
    bench.write("lot/cut/record.json", &SAMPLE[..300]);
    bench.write("lot/D-20261225T000001Z/trace.pcapng", "");
    bench.write("lot/huge/record.json", "");
    let huge = std::fs::File::options().write(true).open(bench.path("lot/huge/record.json"));
    huge.unwrap().set_len(17 << 20).unwrap();
    let mut outcome = bench.run("report lot -o lot.html").succeeds().says("6 records cannot be read");
    for words in
        ["format 2", "`time`", "says `pass`", "not a complete record", "has no record.json", "16 MiB"]
    {
        outcome = outcome.prints(words);
    }
    assert!(bench.text("lot.html").contains("yields may be too high"));
    bench.run("report lot/cut").exits(5).prints("unreadable");
    bench.run("report nowhere").exits(5).says("cannot read nowhere");
}

#[cfg(unix)]
#[test]
fn no_link_or_name_leads_out_of_a_folder() {
    use std::os::unix::fs::symlink;

    let outside = ["../../outside.svg", "link.svg", "other.svg", "bad.png"];
    let bench = lot([with(record("A", 1, 12.0), json!({ "files": outside }))]);
    bench.write("outside.svg", "<svg class=\"bridgecam\"/>");
    bench.write("elsewhere/record.json", SAMPLE);
    bench.write("lot/9999/other.svg", "<svg/>");
    bench.write("lot/9999/bad.png", "no picture");
    for (target, link) in
        [("outside.svg", "lot/9999/link.svg"), ("lot", "lot/loop"), ("elsewhere", "lot/away")]
    {
        symlink(bench.path(target), bench.path(link)).unwrap();
    }
    bench
        .run("report lot -o lot.html")
        .succeeds()
        .prints("1 unit in 1 run")
        .says("1 symbolic link")
        .says("lot/away");
    let page = bench.text("lot.html");
    assert_eq!((page.matches("<img").count(), page.matches(" is left out: ").count()), (0, 4));
}

#[test]
fn the_page_shows_what_run_recorded_and_replaces_only_its_like() {
    let bench = Bench::new();
    bench.write("level.yaml", SCRIPT);
    bench.run("run level.yaml -d <i>=sim:ov511plus --var least=255 -o lot").exits(1);
    bench.run("run level.yaml -d <i>=sim:ov511plus -o lot").succeeds();
    let report = bench.json("report lot -o lot.html");
    assert_has(
        &report,
        json!({ "units": 1, "first_pass_yield": 0, "final_yield": 1, "files": ["lot.html"] }),
    );
    let page = bench.text("lot.html");
    assert!(page.contains("<h3>&lt;i&gt; ") && page.contains("src=\"data:image/jpeg;base64,/9j/"));
    bench.run("report lot -o lot.html").succeeds();
    assert_eq!(bench.run("report lot -o -").succeeds().text(), page);
    bench.write("index.html", "<!DOCTYPE html>\n<p>mine</p>\n");
    bench.run("report lot -o index.html").exits(2).says("is not replaced");
    bench.run("report lot -o lot.csv").exits(2).says(".html");
}

#[test]
fn a_large_lot_gives_a_page_within_its_limit() {
    let failed = |unit: u32| {
        let record =
            measured(record(&unit.to_string(), unit, 11.0 + f64::from(unit)), json!({ "plot": "a.svg" }));
        with(record, json!({ "files": ["a.svg"] }))
    };
    let bench = lot((0..600).map(failed));
    for unit in 0..30 {
        bench.write(
            &format!("lot/{}/a.svg", 9999 - unit),
            format!("<svg class=\"bridgecam\"/>{}", " ".repeat(900_000)),
        );
    }
    bench.run("report lot -o lot.html").succeeds();
    let page = bench.text("lot.html");
    assert!((15 << 20..20 << 20).contains(&page.len()), "{} bytes", page.len());
    for words in ["the page is full", "100 more rows not shown", "details of 200 of these 600 units"] {
        assert!(page.contains(words), "{words}");
    }
}

#[test]
fn extreme_values_can_be_drawn() {
    for values in
        [&[f64::MAX, f64::MIN, 0.0][..], &[1e-320, 2e-320], &[0.0], &[f64::NAN], &[1e18, 1e18 + 256.0]]
    {
        for limits in [json!({}), json!({ "min": null, "max": null })] {
            let run =
                |(unit, &value): (u32, _)| measured(record(&unit.to_string(), 0, value), limits.clone());
            let page = lot((0..).zip(values).map(run)).run("report lot -o -").succeeds().text();
            assert!(!page.contains("NaN") && !page.contains("inf"), "{values:?}");
        }
    }
}
