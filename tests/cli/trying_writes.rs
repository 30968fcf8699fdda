//! `run -` as a way to try registers out: plain reads, and writes that stop the video or the bus.

use serde_json::{Value, json};

use crate::run::dialogue;
use crate::support::Bench;

const OV7620: &str = "-d sim:ov511plus --size 160x120";
const OV5640: &str = "-d sim:mipi,sensor=ov5640 --size 160x120";
const LUMA: &str = "measure: {of: luma, min: 1}";

fn values(answer: &Value) -> Vec<i64> {
    let registers = answer["registers"].as_array().unwrap_or_else(|| panic!("{answer}"));
    registers.iter().map(|register| register["value"].as_i64().unwrap()).collect()
}

#[test]
fn a_line_of_names_reads_them() {
    let lines = ["sensor.SAT = 0x21", "sensor.SAT", "\"sensor.0x03\"", "mirror, sensor.SAT", LUMA, "done"];
    let (outcome, answers) = dialogue(&Bench::new(), OV7620, &lines);
    outcome.succeeds();
    let read: Vec<_> = answers[1..4].iter().map(values).collect();
    assert_eq!(read, [vec![0x21], vec![0x21], vec![0, 0x21]]);
    assert_eq!(answers[1]["registers"][0]["name"], "SAT");
    assert_eq!(answers[5]["result"], "pass");
}

#[test]
fn a_read_judges_nothing_and_a_wrong_name_is_a_mistake() {
    let (outcome, answers) = dialogue(&Bench::new(), OV7620, &["sensor.SAT", "done"]);
    outcome.exits(2).says("judge nothing");
    assert_eq!(answers[1]["result"], "error");

    let (outcome, answers) = dialogue(&Bench::new(), OV7620, &["sensor.SATT", "sensor.SAT", LUMA, "done"]);
    outcome.exits(2).says("SATT");
    assert_eq!((&answers[0]["ok"], &answers[1]["ok"]), (&json!(false), &json!(true)));
}

#[test]
fn writes_that_stop_the_video_are_taken_back_and_the_unit_cannot_pass() {
    let sonix = "-d sim:uvc,sizes=160x120,formats=yuy2,sensor=ov5640 --sensor ov5640";
    let hanging = "-d sim:mipi,sensor=ov5640,fault=hang-on:0x3037 --size 160x120";
    // The camera, a write that is kept, one that is lost with the next, the one that stops it, and whether it restarts.
    for (camera, kept, lost, stop, restarted) in [
        (OV7620, "mirror", "saturation", "sensor.COMB[1] = 1", false),
        (OV7620, "mirror", "saturation", "sensor.HEND = 0", false),
        (OV7620, "mirror", "saturation", "sensor.COMA = 0x80", true),
        ("-d sim:w99681cf --size 160x120", "mirror", "saturation", "sensor.HEND = 0", false),
        (OV5640, "sensor.control.mirror", "test_pattern", "sensor.SYS_CTRL0.STANDBY = 1", false),
        (OV5640, "sensor.control.mirror", "test_pattern", "sensor.SYS_CTRL0 = 0x82", true),
        (hanging, "sensor.control.mirror", "test_pattern", "sensor.0x3037 = 0x13", true),
        (sonix, "sensor.control.mirror", "brightness", "sensor.SYS_CTRL0.STANDBY = 1", false),
    ] {
        let (set_kept, set_lost, read) =
            (format!("{kept} = 1"), format!("{lost} = 1"), format!("{kept} {lost}"));
        let lines = [&set_kept, LUMA, &read, &set_lost, stop, LUMA, &read, LUMA, "done"];
        let bench = Bench::new();
        let (outcome, answers) = dialogue(&bench, &format!("{camera} --csv line.csv"), &lines);
        let case = format!("{camera}, {stop}: {answers:?}");
        assert_eq!(answers.len(), lines.len(), "{case}");
        let stopped: Vec<_> = answers[..8].iter().filter(|answer| answer["ok"] == false).collect();
        assert_eq!(stopped.len(), 1, "{case}");
        assert_eq!(stopped[0]["error"]["status"], 4, "{case}");
        assert_eq!(stopped[0]["recovered"]["restarted"], restarted, "{case}");
        assert!(stopped[0]["recovered"]["undone"].as_array().unwrap().len() >= 2, "{case}");
        assert_eq!(values(&answers[6]), values(&answers[2]), "{case}");
        assert_eq!(values(&answers[6])[0], 1, "{case}");
        assert_eq!(answers[8]["result"], "error", "{case}");
        outcome.exits(4);
    }
}

#[test]
fn an_outage_that_no_write_explains_still_ends_the_dialogue() {
    for (fault, lines) in [("no-frames", [LUMA, LUMA, LUMA]), ("no-frames", ["test_pattern = 1", LUMA, LUMA])]
    {
        let camera = format!("-d sim:mipi,sensor=ov5640,fault={fault} --size 160x120");
        let (outcome, answers) = dialogue(&Bench::new(), &camera, &lines);
        outcome.exits(4).says("hands over no frame");
        assert!(answers.len() < lines.len() && answers.last().unwrap()["recovered"].is_null(), "{answers:?}");
    }
}

#[test]
fn a_recovery_replays() {
    let (bench, lines) = (Bench::new(), ["sensor.COMA = 0x80", LUMA, "sensor.COMA", LUMA]);
    let (outcome, live) = dialogue(&bench, &format!("{OV7620} --trace run.pcapng --trace-video"), &lines);
    outcome.exits(4);
    let (outcome, replayed) = dialogue(&bench, "-d replay:run.pcapng --size 160x120", &lines);
    outcome.exits(4);
    assert_eq!(live[1]["recovered"]["restarted"], true);
    assert_eq!((&replayed[1]["recovered"], &replayed[2..]), (&live[1]["recovered"], &live[2..]));
}
