//! A sensor on a host's I2C bus, beside its kernel driver and behind adapters of several kinds.

use serde_json::{Value, json};

use crate::support::Bench;

/// A message on the wire.
#[derive(Debug, PartialEq)]
enum Sent {
    Read(usize),
    Write(Vec<u8>),
}

/// The messages to `address` in `t.pcapng`.
fn messages(bench: &Bench, address: u8) -> Vec<Sent> {
    let trace = bench.read("t.pcapng");
    let mut sent = Vec::new();
    for block in pcap_parser::PcapNGSlice::from_slice(&trace).unwrap() {
        if let pcap_parser::PcapBlockOwned::NG(pcap_parser::Block::EnhancedPacket(packet)) = block.unwrap()
            && packet.data[5] >> 1 == address
        {
            let data = &packet.data[6..packet.caplen as usize];
            sent.push(if packet.data[5] & 1 == 1 {
                Sent::Read(data.len())
            } else {
                Sent::Write(data.into())
            });
        }
    }
    sent
}

/// The writes to `address` that carry a value after their index.
fn stores(bench: &Bench, address: u8, index_bytes: usize) -> Vec<Vec<u8>> {
    let store = |sent| match sent {
        Sent::Write(data) if data.len() > index_bytes => Some(data),
        _ => None,
    };
    messages(bench, address).into_iter().filter_map(store).collect()
}

fn failed_stage(bench: &Bench, options: &str) -> Value {
    let report = bench.run(&format!("probe --check --json {options}")).exits(1).json();
    report["checks"].as_array().unwrap().iter().find(|row| row["ok"] == false).unwrap().clone()
}

#[test]
fn a_driver_that_moves_the_index_changes_no_reading() {
    let bench = Bench::new();
    for (sensor, adapter, register, value) in [
        ("imx219", "plain", "VTS", 0x1234),
        ("imx219", "smbus", "VTS", 0x1234),
        ("ov5640", "plain", "RED", 0x0234),
        ("ov5647", "plain", "VTS", 0x1234),
        ("ov7670", "plain", "CONTRAST", 0x55),
    ] {
        let device =
            format!("-d sim:i2c-bus,sensor={sensor},adapter={adapter},driver=streaming --sensor {sensor} -f");
        let reads = format!(" {register}").repeat(600);
        let values = bench.values(&format!("poke {device} {register}={value}{reads}"));
        assert_eq!(values, [value; 601], "{sensor} on {adapter}");
    }
}

#[test]
fn a_repeated_start_or_the_lack_of_a_driver_needs_only_one_read() {
    let bench = Bench::new();
    for (options, address, reads) in [
        ("sensor=imx219,driver=streaming --sensor imx219", 0x10, 1),
        ("sensor=ov5647 --sensor ov5647", 0x36, 1),
        ("sensor=ov5647,driver=streaming --sensor ov5647", 0x36, 3),
    ] {
        bench.run(&format!("poke MODE -f --trace t.pcapng -d sim:i2c-bus,{options}")).succeeds();
        let of_one_byte = messages(&bench, address).into_iter().filter(|sent| *sent == Sent::Read(1));
        assert_eq!(of_one_byte.count(), reads, "{options}");
    }
    bench.run("poke MODE -f -d replay:t.pcapng").succeeds();
}

#[test]
fn a_driver_never_meets_our_bank_unseen() {
    let bench = Bench::new();
    let (mut whole, mut refused) = (0, 0);
    for seed in 0..20 {
        let device = format!("-d sim:i2c-bus,sensor=ov2640,driver=streaming,seed={seed} --sensor ov2640 -f");
        // The driver's exposure is at 0x10 of the other bank.
        let reads = " dsp.0x10".repeat(200);
        let outcome = bench.run(&format!("poke {device} --json --trace t.pcapng dsp.0x10=5{reads}"));
        if outcome.status == Some(0) {
            let report = outcome.json();
            assert!(report["registers"].as_array().unwrap().iter().all(|row| row["value"] == 5), "{report}");
            assert_eq!(bench.values(&format!("poke -d replay:t.pcapng -f dsp.0x10=5{reads}")), [5; 201]);
            whole += 1;
        } else {
            outcome.exits(4).prints("selected another page");
            assert_eq!(stores(&bench, 0x30, 1).last().unwrap(), &[0xFF, 1], "the driver's bank is put back");
            refused += 1;
        }
    }
    assert!(whole >= 5 && refused > 0, "{whole} and {refused}");
}

#[test]
fn a_drivers_bank_is_not_borrowed_in_separate_transfers() {
    let bench = Bench::new();
    bench.write(
        "stops.yaml",
        "{ format: 1, name: stops, spaces: { sensor: { via: { i2c: { address: 0x30 } }, registers: { BANK: { address: 0xFF } } },
           low: { via: { page: { of: sensor, select: BANK = 0 } } }, high: { via: { page: { of: sensor, select: BANK = 1 } } } } }",
    );
    let poke = "poke -f --trace t.pcapng -d sim:i2c-bus,sensor=ov2640,driver=streaming";
    for rest in [
        ",adapter=smbus --sensor ov2640 mirror=1",
        ",adapter=cp2112 --sensor ov2640 mirror=1",
        " --sensor stops.yaml high.0x04=1",
    ] {
        bench.run(&format!("{poke}{rest}")).exits(4).says("unbind the driver");
        assert_eq!(stores(&bench, 0x30, 1), [[0; 0]; 0], "{rest}");
    }
    bench.run(&format!("{poke} --sensor stops.yaml low.0x04=1")).succeeds();
    assert_eq!(stores(&bench, 0x30, 1), [[0x04, 1]]);
}

#[test]
fn beside_a_driver_a_field_is_merged_into_a_fresh_reading() {
    let bench = Bench::new();
    let device = "-d sim:i2c-bus,sensor=imx219,driver=streaming --sensor imx219 -f";
    bench
        .run(&format!("poke {device} --no-verify ORIENTATION=0 ORIENTATION.FLIP=1 --trace t.pcapng"))
        .succeeds();
    assert!(messages(&bench, 0x10).ends_with(&[Sent::Read(1), Sent::Write(vec![0x01, 0x72, 0x02])]));
}

#[test]
fn beside_a_driver_a_read_that_cannot_be_repeated_is_refused() {
    let bench = Bench::new();
    bench.write(
        "s.yaml",
        "{ format: 1, name: s, extends: ov7670, spaces: { sensor: { registers: { EVENTS: { address: 0xF0, is: read-effect } } } } }",
    );
    bench.run("poke -d sim:i2c-bus,sensor=ov7670 --sensor s.yaml EVENTS").succeeds();
    bench
        .run("poke -d sim:i2c-bus,sensor=ov7670,driver=streaming --sensor s.yaml -f EVENTS")
        .exits(4)
        .says("second read");
}

#[test]
fn a_wide_value_goes_in_one_message_where_the_index_moves_on() {
    let bench = Bench::new();
    for (sensor, adapter, address, write, message) in [
        ("imx219", "plain", 0x10, "exposure=0x1234", vec![0x01, 0x5A, 0x12, 0x34]),
        ("imx219", "smbus", 0x10, "exposure=0x1234", vec![0x01, 0x5A, 0x12, 0x34]),
        ("ov5647", "plain", 0x36, "VTS=0x1234", vec![0x38, 0x0E, 0x12, 0x34]),
        ("ov5640", "plain", 0x3C, "EXPOSURE=0x12340", vec![0x35, 0x00, 0x01, 0x23, 0x40]),
    ] {
        let device = format!("-d sim:i2c-bus,sensor={sensor},adapter={adapter} --sensor {sensor}");
        bench.run(&format!("poke {device} {write} --trace t.pcapng")).succeeds();
        assert_eq!(stores(&bench, address, 2), [message], "{sensor} on {adapter}");
    }
    bench.run("poke -d sim:i2c-bus,sensor=ov7670 --sensor ov7670 ID --trace t.pcapng").succeeds();
    assert!(!messages(&bench, 0x21).contains(&Sent::Read(2)), "SCCB has no such read");
}

#[test]
fn a_chip_with_another_identity_is_neither_reset_nor_written() {
    let bench = Bench::new();
    bench.write("steps.yaml", "{ format: 1, steps: [ sensor.0x3008 = 0x82 ] }");
    for command in [
        "probe",
        "probe --check",
        "poke mirror=1",
        "poke -f mirror=1",
        "poke --sequence reset",
        "poke --from steps.yaml",
        "dump-regs",
    ] {
        let device = "-d sim:i2c-bus,fault=unknown-sensor --sensor ov5640";
        bench.run(&format!("{command} {device} --trace t.pcapng")).exits(1).says("is not ov5640");
        assert_eq!(stores(&bench, 0x3C, 2), [[0; 0]; 0], "{command}");

        // The OV2640's identity is in a bank, which is selected and put back.
        if !command.contains("--from") {
            let device = "-d sim:i2c-bus,sensor=ov2640,fault=unknown-sensor --sensor ov2640";
            bench.run(&format!("{command} {device} --trace t.pcapng")).exits(1).says("is not ov2640");
            assert_eq!(stores(&bench, 0x30, 1), [[0xFF, 1], [0xFF, 0]], "{command}");
        }
    }
    let device = "-d sim:i2c-bus,fault=unknown-sensor";
    bench
        .run(&format!("poke {device} --sensor ov5640 --address 0x3C -f mirror=1"))
        .exits(1)
        .says("without --sensor");
    bench.run(&format!("poke {device} --address 0x3C --index-bits 16 0x3821=6")).succeeds();
}

#[test]
fn nothing_is_written_where_a_memory_module_may_listen() {
    let bench = Bench::new();
    let device = "-d sim:i2c-bus,sensor=ov2640,adapter=smbus --trace t.pcapng";
    for (command, status) in [
        ("probe --sensor ov2640", 3),
        ("probe --check --sensor ov2640", 1),
        ("poke --sensor ov2640 mirror=1", 3),
        ("sccb read --address 0x30 0x0A", 3),
    ] {
        bench.run(&format!("{command} {device}")).exits(status).says("memory module");
        assert!(messages(&bench, 0x30).iter().all(|sent| *sent == Sent::Read(1)), "{command}");
    }
    bench.run(&format!("sccb scan {device}")).succeeds().prints("perhaps ov2640");
    bench.run(&format!("poke --sensor ov2640 mirror=1 -f {device}")).succeeds();
}

#[test]
fn force_covers_only_the_sensors_address() {
    let bench = Bench::new();
    let device = "-d sim:i2c-bus,sensor=imx219,driver=streaming -f --trace t.pcapng";
    assert_eq!(bench.json(&format!("sccb scan {device}"))["addresses"][0]["owned"], true);
    assert_eq!(messages(&bench, 0x10), []);
    assert_eq!(failed_stage(&bench, &format!("{device} --sensor ov5640"))["cause"], "no_acknowledge");
    assert_eq!(messages(&bench, 0x10), []);

    let spaces =
        "spaces: { sensor: { via: { i2c: { address: 0x50 } } }, other: { via: { i2c: { address: 0x10 } } } }";
    bench.write("s.yaml", format!("{{ format: 1, name: s, {spaces} }}"));
    bench.run(&format!("poke {device} --sensor s.yaml other.0x01=1")).exits(3).says("-f with --address 0x10");
    assert_eq!(messages(&bench, 0x10), []);
}

#[test]
fn a_check_does_not_reset_the_sensor_under_its_driver() {
    let bench = Bench::new();
    let check = "probe --check --sensor imx219 -f --trace t.pcapng -d sim:i2c-bus,sensor=imx219";
    bench.run(check).succeeds();
    assert_eq!(stores(&bench, 0x10, 2), [[0x01, 0x03, 1]]);
    bench.run(&format!("{check},driver=streaming")).succeeds();
    assert_eq!(stores(&bench, 0x10, 2), [[0; 0]; 0]);
}

#[test]
fn an_adapter_that_reports_silence_as_a_timeout_is_scanned_to_the_end() {
    let bench = Bench::new();
    let device = "-d sim:i2c-bus,adapter=cp2112";
    let found = bench.json(&format!("sccb scan {device} --trace t.pcapng"));
    let addresses: Vec<_> =
        found["addresses"].as_array().unwrap().iter().map(|row| &row["address"]).collect();
    assert_eq!(addresses, [&json!(0x3C), &json!(0x50)]);
    assert_eq!(bench.json("sccb scan -d replay:t.pcapng"), found);

    bench.run(&format!("probe --check {device} --sensor ov5640")).succeeds();
    bench.run(&format!("sccb read {device} --address 0x78 0")).exits(4).says("use 0x3C");
    for (fault, cause) in [("no-sensor", "no_acknowledge"), ("scl-low", "clock_low")] {
        assert_eq!(failed_stage(&bench, &format!("{device},fault={fault} --sensor ov5640"))["cause"], cause);
    }
}

#[test]
fn owned_and_silent_means_start_a_capture() {
    let bench = Bench::new();
    let device = "-d sim:i2c-bus,sensor=imx219,driver=idle --sensor imx219";
    bench.run(&format!("dump-regs {device}")).exits(3).says("-f reaches it").says("during a capture");
    for command in ["probe", "dump-regs", "poke mirror=1"] {
        bench.run(&format!("{command} {device} -f")).exits(4).says("start a capture");
    }
    let row = failed_stage(&bench, &format!("{device} -f"));
    assert_eq!(row["cause"], "powered_down");
    assert!(row["likely_causes"][0].as_str().unwrap().contains("start a capture"));
}

#[test]
fn the_ov7670_gets_its_pause_between_reading_and_writing_the_mirror() {
    let bench = Bench::new();
    for write in ["mirror=1", "flip=1", "MVFP.MIRROR=1"] {
        bench
            .run(&format!("poke -d sim:i2c-bus,sensor=ov7670 --sensor ov7670 {write} --trace t.pcapng"))
            .succeeds();
        let log = bench.run("decode t.pcapng --log --json").succeeds().text();
        let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        // The times are the simulator's, not the clock's.
        let first = |op: &str| {
            lines.iter().find(|line| line["name"] == "MVFP" && line["op"] == op).unwrap()["time"]
                .as_f64()
                .unwrap()
        };
        assert!(first("write") - first("read") >= 0.010, "{write}");
    }
}

#[test]
fn a_trace_from_before_these_precautions_replays() {
    let bench = Bench::new();
    bench.fetch("imx219-format-1.pcapng");
    assert_eq!(bench.values("poke -d replay:imx219-format-1.pcapng exposure=0x400 mirror=1"), [0x400, 1]);
}
