//! Sensors behind a Sonix bridge, whose I2C engine the firmware shares.

use serde_json::{Value, json};

use crate::captures::log;
use crate::support::Bench;

fn camera(options: &str) -> String {
    format!("-d sim:uvc,sizes=160x120,{options} -p sonix")
}

/// The accesses in the trace that `keeps` takes, as operation, address and value.
fn accesses(bench: &Bench, options: &str, keeps: impl Fn(&str) -> bool) -> Vec<Value> {
    let lines = log(bench, &format!("t.pcapng {options}")).into_iter();
    let kept = lines.filter(|line| line["space"].as_str().is_some_and(&keeps) && line["value"].is_u64());
    kept.map(|line| json!([line["op"], line["address"], line["value"]])).collect()
}

fn on_the_sensor_bus(space: &str) -> bool {
    space == "sensor" || space.starts_with("i2c@")
}

#[test]
fn each_kind_of_sensor_is_identified_written_and_read() {
    // 16-bit and 8-bit indices, registers of several bytes in both orders, and pages.
    for (sensor, control, value) in [
        ("ov5640", "exposure", 0x123),
        ("ov5647", "exposure", 0x123),
        ("ov9281", "exposure", 0x123),
        ("imx219", "exposure", 0x123),
        ("imx477", "exposure", 0x123),
        ("imx708", "exposure", 0x123),
        ("imx290", "gain", 0x23),
        ("ov2640", "gain", 0x23),
        ("ov7670", "exposure", 0x123),
        ("ov772x", "gain", 0x23),
        ("ov7648", "gain", 0x23),
        ("ov6620", "gain", 0x23),
    ] {
        let (camera, name) = (camera(&format!("sensor={sensor}")), format!("sensor.control.{control}"));
        let values =
            Bench::new().values(&format!("poke {camera} --sensor {sensor} -f {name}={value} {name}"));
        assert_eq!(values, [value; 2], "{sensor}");
    }
}

#[test]
fn a_device_without_a_profile_is_reached_in_any_widths() {
    let (bench, device) =
        (Bench::new(), format!("{} --address 0x3C --index-bits 16", camera("sensor=ov5640")));
    assert_eq!(bench.values(&format!("sccb read {device} 0x300A 0x300B")), [0x56, 0x40]);
    assert_eq!(bench.values(&format!("sccb read {device} --value-bits 16 0x300A")), [0x5640]);
    bench.run(&format!("sccb dump {device} 0x300A..0x300B")).succeeds().prints("56");

    bench.run(&format!("sccb write {device} --value-bits 16 -f 0x380E=0x0450 --trace t.pcapng")).succeeds();
    let written = accesses(&bench, "--index-bits 16", on_the_sensor_bus);
    assert_eq!(written[..2], [json!(["write", 0x380E, 0x04]), json!(["write", 0x380F, 0x50])]);

    let device = format!("{} --address 0x21", camera("sensor=ov7670"));
    assert_eq!(bench.values(&format!("sccb read {device} 0x0A")), [0x76]);
    bench
        .run(&format!("sccb read {} --address 0x22 0x0A", camera("sensor=ov7670")))
        .exits(4)
        .says("no acknowledge");
}

#[test]
fn a_device_gets_only_what_identifies_it_until_it_is_confirmed() {
    let bench = Bench::new();
    let found = bench.json(&format!("sccb scan {} --trace t.pcapng", camera("sensor=ov5640")));
    assert_eq!(
        found["addresses"],
        json!([{"address": 0x3C, "sensor": null, "candidates": ["ov5640"], "owned": false}])
    );
    // Each cycle is a read, which sends no index.
    let controls = accesses(&bench, "--raw", |space| space == "bridge");
    let controls: Vec<_> =
        controls.iter().filter(|access| access[0] == "write" && access[1] == 0x10D0).collect();
    assert!(controls.len() > 100 && controls.iter().all(|access| access[2] == 0x92));

    bench.run(&format!("sccb read {} ID", camera("sensor=ov5640"))).exits(2).says("on a guess");

    let wrong =
        format!("sccb write {} --sensor imx708 -f 0x0100=1 --trace t.pcapng", camera("sensor=imx477"));
    bench.run(&wrong).exits(1).says("is not imx708");
    let sent = accesses(&bench, "--sensor imx708", on_the_sensor_bus);
    assert_eq!(sent, [json!(["read", 0x0016, 0x04]), json!(["read", 0x0017, 0x77])]);
}

#[test]
fn the_engine_runs_only_where_its_addresses_are_known() {
    let bench = Bench::new();
    for chip in ["sn9c291a", "second-generation", "second-generation-90"] {
        for command in ["sccb scan", "sccb read --sensor ov5640 ID", "sccb write --address 0x3C -f 0=1"] {
            let outcome =
                bench.run(&format!("{command} {} --trace t.pcapng", camera(&format!("chip={chip}"))));
            outcome.exits(4).says("I2C engine are unknown");
            let sent = accesses(&bench, "--raw", |space| space == "bridge");
            assert!(!sent.is_empty() && sent.iter().all(|access| access[0] == "read"), "{chip}, {command}");
        }
    }
}

#[test]
fn the_speed_that_the_firmware_chose_is_kept() {
    let bench = Bench::new();
    for fast in [0, 1] {
        let pokes = format!("I2C_CONTROL={fast} i2c@0x3C_index16.0x300A I2C_CONTROL");
        let values = bench.values(&format!("poke {} -f --no-verify {pokes}", camera("sensor=ov5640")));
        assert_eq!((values[1], values[2] & 0xF1), (0x56, 0x90 | fast));
    }
}
