use serde_json::json;

use crate::support::Bench;

const SENSORS: [(&str, u8); 5] =
    [("ov7670", 0x21), ("ov2640", 0x30), ("ov5640", 0x3C), ("ov5647", 0x36), ("imx219", 0x10)];

#[test]
fn a_scan_suggests_each_sensor_and_probe_confirms_it() {
    let bench = Bench::new();
    for (name, address) in SENSORS {
        let device = format!("-d sim:i2c-bus,sensor={name}");
        let found = &bench.json(&format!("sccb scan {device}"))["addresses"][0];
        assert_eq!(
            (&found["address"], &found["sensor"], &found["candidates"][0]),
            (&json!(address), &json!(null), &json!(name))
        );
        assert_eq!(
            bench.json(&format!("probe {device} --sensor {name}"))["devices"][0]["sensor_confirmed"],
            true
        );
    }
    bench.run("probe -d sim:i2c-bus,sensor=ov7670 --sensor ov7620").exits(1).says("is not ov7620");
}

#[test]
fn nothing_is_written_on_a_guess() {
    let bench = Bench::new();
    for (line, status) in
        [("sccb scan", 0), ("probe", 0), ("dump-regs", 2), ("poke 0x12=1", 2), ("sccb dump", 2)]
    {
        bench.run(&format!("{line} -d sim:i2c-bus,sensor=ov7670 --trace t.pcapng")).exits(status);
        let trace = bench.read("t.pcapng");
        let mut messages = 0;
        for block in pcap_parser::PcapNGSlice::from_slice(&trace).unwrap() {
            let pcap_parser::PcapBlockOwned::NG(pcap_parser::Block::EnhancedPacket(packet)) = block.unwrap()
            else {
                continue;
            };
            let (is_read, data) = (packet.data[5] & 1 == 1, &packet.data[6..packet.caplen as usize]);
            assert!(is_read || data.is_empty(), "{line} wrote {data:?}");
            messages += 1;
        }
        assert_eq!(messages, if line == "sccb scan" { 0x70 } else { 0 }, "{line}");
    }
}

#[test]
fn every_profile_dumps_and_its_controls_keep_their_values() {
    let bench = Bench::new();
    for (name, _) in SENSORS {
        let device = format!("-d sim:i2c-bus,sensor={name} --sensor {name}");
        assert!(
            bench.json(&format!("dump-regs {device}"))["registers"].as_array().unwrap().len() >= 20,
            "{name}"
        );
        let values =
            bench.values(&format!("poke {device} exposure=100 gain=32 mirror=1 flip=1 test_pattern=1"));
        assert_eq!(values, [100, 32, 1, 1, 1], "{name}");
        bench.run(&format!("poke {device} --sequence reset")).succeeds().prints("written");
    }
}

#[test]
fn spelling_tells_a_control_from_the_register_of_the_same_name() {
    let bench = Bench::new();
    let poke = |order: &str| {
        bench.values(&format!("poke -d sim:i2c-bus --sensor ov5640 auto_exposure=1 {order} auto_exposure"))
    };
    assert_eq!((poke("exposure=100"), poke("EXPOSURE=100")), (vec![1, 100, 0], vec![1, 100, 1]));
}

#[test]
fn a_bank_is_only_borrowed_and_the_log_follows_it() {
    let bench = Bench::new();
    let poke = "poke --sensor ov2640 BANK=1 dsp.0x0A=5 0x0A dsp.0x0A BANK";
    assert_eq!(
        bench.values(&format!("{poke} -d sim:i2c-bus,sensor=ov2640 --trace t.pcapng")),
        [1, 5, 0x26, 5, 1]
    );
    assert_eq!(bench.values(&format!("{poke} -d replay:t.pcapng")), [1, 5, 0x26, 5, 1]);
    bench
        .run("decode t.pcapng --log")
        .succeeds()
        .prints("write dsp.0x0A=0x05")
        .prints("read  array.0x0A=0x26");
    bench.run("poke -d replay:t.pcapng BANK=0").exits(1).says("departs");
}

#[test]
fn a_field_is_not_merged_with_what_its_bare_address_has_since_replaced() {
    let orders = "BANK=1 REG04.MIRROR=1 0x04=0x40 REG04.VREF=1";
    let values = Bench::new().values(&format!("poke -d sim:i2c-bus,sensor=ov2640 --sensor ov2640 {orders}"));
    assert_eq!(values.last(), Some(&0x50));
}

#[test]
fn a_page_must_say_how_it_is_selected() {
    let bench = Bench::new();
    for (page, complaint) in [
        ("of: other, select: BANK = 1", "no space `other`"),
        ("of: sensor, select: QS = 1", "selector"),
        ("of: sensor, select: BANK = 256", "256"),
    ] {
        bench.write("s.yaml", format!("{{ format: 1, name: s, extends: ov2640, spaces: {{ array: {{ via: {{ page: {{ {page} }} }} }} }} }}"));
        bench.run("probe -d sim:i2c-bus --sensor s.yaml").exits(2).says(complaint);
    }
}

#[test]
fn a_miss_and_a_stuck_bus_are_explained_and_replay() {
    let bench = Bench::new();
    bench.run("sccb read -d sim:i2c-bus --address 0x78 0 --trace t.pcapng").exits(4).says("use 0x3C");
    bench.run("sccb read -d replay:t.pcapng --address 0x78 0").exits(4).says("use 0x3C");
    bench.run("decode t.pcapng --log").succeeds().prints("no acknowledge from 0x78");
    bench.run("probe -d sim:i2c-bus,fault=sda-low --sensor ov5640").exits(4).says("fault of the bus");
    bench.run("sccb scan -d sim:i2c-bus,fault=sda-low").exits(4).says("held low");
    bench.run("probe -d i2c:missing").exits(3);
}
