use serde_json::json;

use crate::support::Bench;

const CAMERA: &str = "-d sim:ov511plus,state=camera.json";

#[test]
fn probe_names_bridge_and_sensor_without_resetting_them() {
    let bench = Bench::new();
    for (bridge, sensor, address) in
        [("ov511plus", "ov7620", 0x21), ("ov511", "ov6630", 0x60), ("ov511plus", "ov7648", 0x21)]
    {
        let device = &bench.json(&format!("probe -d sim:{bridge},sensor={sensor}"))["devices"][0];
        assert_eq!(
            (&device["profile"], &device["sensor"], &device["sensor_address"]),
            (&bridge.into(), &sensor.into(), &address.into())
        );
        assert_eq!(device["sensor_confirmed"], false);
    }
    bench.run(&format!("poke {CAMERA} SCRATCH=0x5A WRITE_ID=0x12 READ_ID=0x13 sensor.SHARP=0x33")).succeeds();
    for read_only in ["probe", "dump-regs", "sccb scan", "sccb dump"] {
        bench.run(&format!("{read_only} {CAMERA}")).succeeds();
    }
    assert_eq!(
        bench.values(&format!("poke {CAMERA} SCRATCH WRITE_ID READ_ID sensor.SHARP")),
        [0x5A, 0x12, 0x13, 0x33]
    );
}

#[test]
fn a_board_with_an_unknown_or_absent_sensor_can_be_probed_and_poked() {
    let bench = Bench::new();
    let unknown = "-d sim:ov511plus,sensor=unknown,state=camera.json";
    let device = &bench.json(&format!("probe {unknown}"))["devices"][0];
    assert_eq!((&device["sensor"], &device["sensor_address"]), (&json!(null), &0x21.into()));
    assert_eq!(
        bench.json(&format!("sccb scan {unknown}"))["addresses"],
        json!([{"address": 0x21, "sensor": null}])
    );
    bench.run(&format!("sccb write {unknown} 0x07=0x44")).succeeds();
    assert_eq!(bench.values(&format!("poke {unknown} sensor.0x07")), [0x44]);
    assert_eq!(bench.values(&format!("sccb read {unknown} --sensor ov7620 SHARP")), [0x44]);

    let absent = "-d sim:ov511plus,fault=no-sensor";
    bench.run(&format!("probe {absent}")).succeeds().prints("none answers");
    bench
        .run(&format!("dump-regs {absent}"))
        .succeeds()
        .prints("bridge.COLUMNS")
        .says("no known sensor was found");
    bench.run(&format!("sccb read {absent} 0x1C")).exits(4).says("no sensor answers");
}

#[test]
fn a_fresh_bridge_shows_the_data_sheets_reset_values() {
    let rows = Bench::new().json("dump-regs -d sim:ov511plus bridge")["registers"].clone();
    let values: Vec<_> = rows
        .as_array()
        .unwrap()
        .iter()
        .map(|row| format!("{:02X}={:02X}", row["address"].as_u64().unwrap(), row["value"].as_u64().unwrap()))
        .collect();
    assert_eq!(
        values.join(" "),
        "10=00 11=01 12=27 13=1D 14=01 15=01 16=01 17=00 18=00 19=00 1A=4F 1B=1D 1C=00 1D=01 1E=01 1F=04 \
         20=01 21=01 22=01 23=1A 30=08 31=03 39=00 40=00 41=00 42=00 43=00 44=00 45=00 46=00 47=00 \
         50=00 51=00 52=01 54=02 55=00 5E=00 5F=00 70=1F 71=05 72=06 73=06 74=14 75=03 76=04 77=04 78=06 79=00"
    );
}

#[test]
fn json_has_the_whole_register_and_its_fields() {
    let document = Bench::new().json("poke -d sim:ov511plus PACKET_FORMAT.NUMBERED sensor.MAKER sensor.0x60");
    let fields = json!({"PLAIN_ZEROS": 1, "NUMBERED": 1, "ZERO_PACKET": 0});
    assert_eq!(
        document["registers"][0],
        json!({"space": "bridge", "address": 0x31, "name": "PACKET_FORMAT", "value": 3, "fields": fields})
    );
    assert_eq!(document["registers"][1]["value"], 0x7FA2);
    assert_eq!(document["registers"][2]["name"], json!(null));
    let table = Bench::new().json("poke -d sim:ov511plus 'QUANT_Y=$luma_table'");
    assert_eq!(table["registers"][0]["bytes"].as_array().unwrap()[..4], [0x10, 0x21, 0x32, 0x43]);
}

#[test]
fn patterns_pick_by_name_glob_range_and_space() {
    let bench = Bench::new();
    let names = |patterns: &str| {
        let rows = bench.json(&format!("dump-regs -d sim:ov511plus {patterns}"))["registers"].clone();
        rows.as_array()
            .unwrap()
            .iter()
            .map(|row| row["name"].as_str().unwrap_or("-").to_owned())
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(names("pxcnt 0x13 coma"), "COLUMNS ROWS COMA");
    assert_eq!(names("dram_*"), "DRAM_AUTO DRAM_READS DRAM_REFRESH");
    assert_eq!(names("sensor.?START"), "HSTART VSTART");
    assert_eq!(names("0x52-0x56"), "BUTTON POWER_CLOCK LED -");
    assert_eq!(names("sensor.0x10..0x11"), "EXP CLKRC");
    assert!(names("control").contains("led") && names("control").contains("exposure"));
    assert!(!names("").contains("QUANT") && !names("").contains("POWER "));
    bench.run("dump-regs -d sim:ov511plus --fields BUTTON").succeeds().prints("[3] Latches a press");
    bench.run("dump-regs -d sim:ov511plus zz*").exits(2).says("zz*");
}

#[test]
fn every_line_of_a_dump_can_be_pasted_into_poke() {
    let bench = Bench::new();
    let dump = bench.run("dump-regs -d sim:ov511plus 0x10-0x31 0x54 sensor.COM? control").succeeds().text();
    let assignments: Vec<_> = dump.lines().filter_map(|line| line.split_whitespace().next()).collect();
    assert!(assignments.len() > 40);
    bench.run(&format!("poke -d sim:ov511plus {}", assignments.join(" "))).succeeds();
}

#[test]
fn the_notation_reads_every_spelling_of_a_number_and_a_place() {
    let bench = Bench::new();
    for (order, value) in [
        ("SCRATCH=0x3D", 0x3D),
        ("scratch=3Dh", 0x3D),
        ("usr=FFh", 0xFF),
        ("5Eh=0b1010", 10),
        ("bridge.0x5E=61", 61),
        ("0x5E[7:4]=0xA", 0xA0),
        ("SCRATCH[3]=1", 8),
        ("SCRATCH=COLUMNS+1", 0x28),
        ("'SCRATCH = 1 | 2 == 3'", 1),
        ("'SCRATCH = 2 + 3 * 4 << 1'", 28),
        ("'SCRATCH = if(not LED, max(3, 9), 0)'", 9),
        ("'SCRATCH = sensor.MAKER[15:8]'", 0x7F),
        ("POWER_CLOCK.RATE=khz192", 3),
        ("PACKET_FORMAT.NZPK=1", 0x0B),
    ] {
        assert_eq!(bench.values(&format!("poke -d sim:ov511plus {order}")), [value], "{order}");
    }
    let row = &bench.json("poke -d sim:ov511plus,sensor=ov7648 AECH")["registers"][0];
    assert_eq!((&row["space"], &row["address"]), (&"sensor".into(), &0x10.into()));
}

#[test]
fn one_bad_order_stops_all_before_the_first_write() {
    let bench = Bench::new();
    for (order, words) in [
        ("50=1", "0x50 for hex, or 0x32"),
        ("SCRATCH=010", "0x010 for hex, or 10"),
        ("SCRATCH=3D", "write 0x3D"),
        ("SCRATCH=FF", "write 0xFF"),
        ("SCRATCH=256", "0..255"),
        ("SCRATCH=-1", "0..255"),
        ("COLUMNS=0x80", "0..127"),
        ("0x5E[8]=1", "no bit 8"),
        ("0x100=1", "highest is 0xFF"),
        ("COLUMS=1", "did you mean bridge.COLUMNS"),
        ("sensor.COMA.MIROR=1", "did you mean sensor.COMA.MIRROR"),
        ("POWER_CLOCK.RATE=fast", "khz24, khz48"),
        ("CUSTOM_ID=1", "read-only"),
        ("BUTTON.PRESSED=1", "read-only"),
        ("QUANT_Y", "write-only"),
        ("0x80", "write-only"),
        ("contrast=16", "0..15"),
        ("mains=55", "hz50"),
        ("SCRATCH=1/0", "division by zero"),
        ("SCRATCH=1<<62<<2", "overflows"),
        ("'SCRATCH=!LED'", "`not`"),
    ] {
        bench.run(&format!("poke {CAMERA} LED=1 {order}")).exits(2).says(words);
        assert_eq!(bench.values(&format!("poke {CAMERA} LED")), [0], "{order}");
    }
}

#[test]
fn a_field_write_keeps_the_other_bits() {
    let bench = Bench::new();
    bench.run(&format!("sccb write {CAMERA} COMC=0x84")).succeeds();
    assert_eq!(bench.values(&format!("sccb write {CAMERA} COMC.QUARTER=1")), [0xA4]);
    assert_eq!(bench.values(&format!("sccb read {CAMERA} 0x14")), [0xA4]);
}

#[test]
fn a_write_that_does_not_read_back_fails_unless_told_not_to_verify() {
    let bench = Bench::new();
    bench.write(
        "board.yaml",
        "format: 1\nextends: ov511plus\nspaces: {bridge: {registers: {CUSTOM_ID: {is: []}}}}",
    );
    let document = bench
        .run("poke -d sim:ov511plus -p board.yaml SCRATCH=1 CUSTOM_ID=0x15 --json")
        .exits(1)
        .says("reads 0x00 after 0x15")
        .json();
    assert_eq!(
        (&document["registers"][0]["verified"], &document["registers"][1]["verified"]),
        (&true.into(), &false.into())
    );
    bench
        .run("poke -d sim:ov511plus -p board.yaml CUSTOM_ID=0x15 --no-verify")
        .succeeds()
        .prints("not verified");
    // Undefined bits, volatile registers and resets are not held against the chip.
    bench.run("poke -d sim:ov511plus FLOW=0xFF sensor.EXP=1 sensor.COMA=0x80 RESET=0x7F").succeeds();
}

#[test]
fn a_dry_run_shows_the_writes_and_makes_none() {
    let bench = Bench::new();
    let before = bench.values(&format!("poke {CAMERA} sensor.COMA auto_exposure"));
    bench
        .run(&format!("poke {CAMERA} --dry-run mirror=1 exposure=5"))
        .succeeds()
        .prints("holds 0x64")
        .prints("sensor.EXP=0x05");
    assert_eq!(bench.values(&format!("poke {CAMERA} sensor.COMA auto_exposure")), before);
}

#[test]
fn every_control_of_every_sensor_holds_its_value() {
    for sensor in ["ov7610", "ov76be", "ov7620", "ov7640", "ov7648", "ov6620", "ov6630"] {
        let bench = Bench::new();
        let device = format!("-d sim:ov511plus,sensor={sensor},state=camera.json --sensor {sensor}");
        let controls = bench.json(&format!("dump-regs {device} control"))["registers"].clone();
        assert!(controls.as_array().unwrap().len() >= 10, "{sensor}");
        for name in controls.as_array().unwrap().iter().map(|row| row["name"].as_str().unwrap()) {
            for value in if name == "mains" { vec![50, 60, 0] } else { vec![0, 1] } {
                bench.run(&format!("poke {device} auto_exposure=1 control.{name}={value}")).succeeds();
                assert_eq!(
                    bench.values(&format!("poke {device} control.{name}")),
                    [value],
                    "{sensor} {name}"
                );
            }
        }
        assert_eq!(
            bench.values(&format!("poke {device} auto_exposure=1 exposure=7 auto_exposure")),
            [1, 7, 0],
            "{sensor}"
        );
    }
}

#[test]
fn address_reaches_any_device_and_widths_are_never_guessed() {
    let bench = Bench::new();
    assert_eq!(
        bench.json("sccb scan -d sim:ov511,sensor=ov6620")["addresses"],
        json!([{"address": 0x60, "sensor": "ov6620"}])
    );
    assert_eq!(bench.values("sccb dump -d sim:ov511plus --address 0x21 0x1C-0x1D"), [0x7F, 0xA2]);
    assert_eq!(bench.values("sccb dump -d sim:ov511plus").len(), 256);
    bench
        .run("sccb read -d sim:ov511plus --address 0x30 0x00")
        .exits(4)
        .says("device 0x30: no acknowledge")
        .says("sccb scan");
    bench.run("sccb read -d sim:ov511plus --address 0xC0 0x00").exits(2).says("7-bit form is 0x60");
    bench.run("sccb read -d sim:ov511plus --address 0x21 --index-bits 16 0x1C").exits(4).says("16-bit index");
    bench.run("sccb read -d sim:ov511plus --address 0x21 --value-bits 16 0x1C").exits(4).says("16-bit value");
    bench.run("sccb write -d sim:ov511plus COMA").exits(2).says("needs a value");
}

#[test]
fn the_plain_ov511_has_no_led() {
    Bench::new().run("poke -d sim:ov511 led=1").exits(2).says("no register, field or control `led`");
}

#[test]
fn simulator_state_of_every_format_is_read() {
    let bench = Bench::new();
    bench.write("camera.json", include_str!("../formats/simulator-state-1.json"));
    assert_eq!(bench.values(&format!("poke {CAMERA} SCRATCH mirror")), [0x5A, 1]);
}
