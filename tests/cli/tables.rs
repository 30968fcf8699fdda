//! Register tables in every form. A reading is in hex: `12=80` is a write, and `12=04/0C` one under a mask.

use crate::support::Bench;

pub const SENSOR: &str = "sccb write -d sim:ov511plus";
pub const BRIDGE: &str = "poke -d sim:ov511plus";
pub const WIDE: &str = "sccb write -d sim:i2c-bus,sensor=ov5640 --sensor ov5640";
pub const BANKED: &str = "sccb write -d sim:i2c-bus,sensor=ov2640 --sensor ov2640";

pub fn reading(command: &str, table: impl AsRef<[u8]>) -> String {
    let bench = Bench::new();
    bench.write("table", table);
    let document = bench.json(&format!("{command} --from table --dry-run"));
    let write = |row: &serde_json::Value| {
        let space = row["space"].as_str().filter(|&space| space != "sensor").map(|space| format!("{space}."));
        let place = format!("{}{:02X}", space.unwrap_or_default(), row["address"].as_u64().unwrap());
        match row["mask"].as_u64() {
            Some(mask) => format!("{place}={:02X}/{mask:02X}", row["masked_value"].as_u64().unwrap()),
            None => format!("{place}={:02X}", row["value"].as_u64().unwrap()),
        }
    };
    let mut all: Vec<_> = document["registers"].as_array().unwrap().iter().map(write).collect();
    for wait in document["waits"].as_array().into_iter().flatten().rev() {
        let milliseconds = (wait["seconds"].as_f64().unwrap() * 1000.0).round();
        all.insert(wait["after"].as_u64().unwrap() as usize, format!("{milliseconds}ms"));
    }
    all.join(" ")
}

#[track_caller]
pub fn reads(command: &str, cases: &[(&str, &str)]) {
    for (table, wanted) in cases {
        assert_eq!(reading(command, table), *wanted, "{table}");
    }
}

/// With status 2, naming the line and the cause, and with nothing written.
#[track_caller]
pub fn refuses(command: &str, cases: &[(&str, usize, &str)]) {
    let bench = Bench::new();
    for (table, line, cause) in cases {
        bench.write("table", table);
        let outcome = bench.run(&format!("{command} --from table --json"));
        let document = outcome.exits(2).says(&format!("table:{line}:")).says(cause).json();
        assert!(document["registers"].as_array().is_none_or(Vec::is_empty), "{table}");
    }
}

#[test]
fn omnivision_text() {
    reads(
        SENSOR,
        &[
            ("@@ 0 1 Small picture\n42 17 20 ; left\n;42 18 30\n42 13 00 01", "17=20 13=00/01"),
            ("100 99 320 240\n102 84 1 ffff\n42 06 70\nsl 10 10", "06=70 16ms"),
        ],
    );
    reads(WIDE, &[("78 3a0f 30", "3A0F=30")]);
    reads(BRIDGE, &[("42 17 20", "17=20")]);
    refuses(
        SENSOR,
        &[
            ("42 06 70\n60 12 80", 2, "device at 0x30"),
            ("42 3a0f 30", 1, "too wide"),
            ("42 06 170", 1, "too wide"),
            ("42 06 70\n42 07", 2, "not DEVICE INDEX VALUE"),
        ],
    );
}

#[test]
fn omnivision_set_files() {
    reads(
        BRIDGE,
        &[
            ("HKR,%Cam%,CameraSetting,1, 06,70,ff, 12,40,40", "06=70 12=40/40"),
            ("HKR, %Cam%\\FrameRate1, UsbSetting, 1, 20,01,ff", "bridge.20=01"),
            ("HKR,%Cam%,CameraSetting,1, \\ ; more\n  14,a4,20,\\\n  06,70,ff", "14=20/20 06=70"),
            ("HKR,%Cam%,UsbSetting,1, ff,00,ff", ""),
            ("HKR,%Cam%,VersionCheck,1, 42,1c,ff,7f\nHKR,%Cam%,Width,0x10001,320", ""),
        ],
    );
    refuses(BRIDGE, &[("HKR,%Cam%,CameraSetting,1, 06,70,ff,\\\n12,40", 2, "threes")]);
}

#[test]
fn i2c_tools() {
    reads(
        SENSOR,
        &[
            ("#!/bin/sh\nset -e\nsudo /usr/sbin/i2cset -f -y 1 0x21 0x06 0x70 b # bright", "06=70"),
            ("i2cset -y -m 0x40 1 0x21 0x12 0xff", "12=40/40"),
            ("i2cset -y 1 0x21 17 20; sleep 0.1 && i2cset -y 1 0x21 0x1c", "11=14 100ms"),
        ],
    );
    reads(
        WIDE,
        &[
            ("i2cset -y 1 0x3c 0x3a 0x0f 0x30 i", "3A0F=30"),
            ("i2ctransfer -y 1 w3@0x3c 0x3a 0x0f 0x30", "3A0F=30"),
            ("i2cset -y 1 0x3c 0x3a 0x300f w", "3A0F=30"),
            ("i2ctransfer -y 1 w4@0x3c 0x38 0x08 \\\n 0x02 0x80 w2 0x30 0x0a r2", "3808=02 3809=80"),
        ],
    );
    refuses(
        SENSOR,
        &[
            ("i2cset -y 1 0x21 6 1\ni2cset -y 1 $ADDR 6 2", 2, "never run"),
            ("for r in 6 7; do i2cset -y 1 0x21 6 1; done", 1, "never run"),
            ("i2cset -y 1 0x42 6 1", 1, "device at 0x42"),
            ("i2cset -y 1 0x21 6 1\ni2cset -y 2 0x21 6 1", 2, "bus `2`"),
        ],
    );
}

#[test]
fn i2cdump_output_is_restored_as_a_dump() {
    let grid = "     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef\n\
                00:                                           ab 12                  12\n\
                10: 41 00 a4 XX 04                                     A.?X?           \n";
    let bench = Bench::new();
    bench.write("grid", grid);
    assert_eq!(bench.values("dump-regs --from grid --sensor ov7620"), [0xAB, 0x12, 0x41, 0x00, 0xA4, 0x04]);
    // The exposure changes by itself, and bit 7 of 0x12 is the reset.
    assert_eq!(reading(SENSOR, grid), "0E=AB 0F=12 11=00 12=24 14=04");
    refuses(SENSOR, &[("10: 41 0 24", 1, "spacing")]);
}

#[test]
fn csv_files() {
    reads(
        SENSOR,
        &[
            ("Address,Name,Default,Value\n0x06,BRT,0x80,0x70", "06=70"),
            (
                "sep=;\nNight mode;;\n;;\nValue;Comment;Reg Addr\n70h;\"a; b\nc\";0x06\n;;\n0x01;;0x07",
                "06=70 07=01",
            ),
            ("Register\tValue (hex)\tMask\tWait (ms)\nCOMA\t44\t0x40\t5\nBRT\t70\t\t", "12=40/40 5ms 06=70"),
            ("| Addr | Bits | Data |\n|---|---|---|\n| 0x12 | [3:2] | 1 |", "12=04/0C"),
            ("0x06, 0x70\ndelay, 10ms\n0x06, 0x71, again", "06=70 10ms 06=71"),
            ("chip,address,value\nbridge,0x20,1\nsensor,6,2", "bridge.20=01 06=02"),
        ],
    );
    reads(&format!("{SENSOR} --radix hex"), &[("17,20\nA,FF", "17=20 0A=FF")]);
    reads(&format!("{SENSOR} --radix decimal"), &[("17,20", "11=14")]);
    reads(&format!("{SENSOR} --columns value=Night"), &[("Address,Day,Night\n6,1,2", "06=02")]);
    refuses(
        SENSOR,
        &[
            ("17,20", 1, "--radix"),
            ("Address,Value\n\n\n0x06,0x70\n0x07,20", 5, "--radix"),
            ("Address,Day,Night\n6,1,2", 1, "no clear value column"),
            ("Address,Value A,Value B\n6,1,2", 1, "the value column is ambiguous"),
            ("Device,Address,Value\n0x60,6,1", 2, "7-bit or an 8-bit"),
            ("0x30,0x10,0x04", 1, "--columns"),
            ("Address,Value\n6,1,0x0F", 2, "beyond the last heading"),
            ("Address,Value\n6,1\n07;10", 3, "another separator"),
            ("Address,Value,Note\n6,1,\"open\n7,2,\n", 2, "quote"),
        ],
    );
    refuses(&format!("{SENSOR} --radix hex"), &[("06,70\n1.00E+02,20", 2, "scientific")]);
}

#[test]
fn forms_that_are_not_read_are_named() {
    refuses(
        SENSOR,
        &[
            ("case (n)\n3: q <= 16'h06_70;\nendcase", 2, "Verilog"),
            ("Dear colleague", 1, "not a register table"),
        ],
    );
}

#[test]
fn every_encoding_and_line_end_reads_alike() {
    let text = "Réglage;\r\nAddress;Value\r\n0x06;0x70\r\n";
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("{mark}{text}").encode_utf16().flat_map(bytes).collect()
    };
    for file in [
        format!("\u{FEFF}{text}").into_bytes(),
        text.replace("\r\n", "\r").into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        utf16("\u{FEFF}", u16::to_le_bytes),
        utf16("\u{FEFF}", u16::to_be_bytes),
    ] {
        assert_eq!(reading(SENSOR, &file), "06=70", "{file:?}");
    }
}

#[test]
fn one_of_several_tables_must_be_chosen() {
    let bench = Bench::new();
    for file in [
        "@@ 0 1 Day\n42 06 01\n@@ 0 2 Night\n42 06 02",
        "u8 day[][2] = {{6, UNDEFINED}};\nu8 night[][2] = {{6, 2}};",
        "HKR,%Cam%\\Day,CameraSetting,1,06,01,ff\nHKR,%Cam%\\Night,CameraSetting,1,06,02,ff",
        "Day\nAddress,Value\n6,1\n\nNight\nAddress,Value\n6,2",
    ] {
        bench.write("table", file);
        bench.run(&format!("{SENSOR} --from table")).exits(2).says("2 tables").says("ight").says("--table");
        bench.run(&format!("{SENSOR} --from table --table dusk")).exits(2).says("no table `dusk`");
        assert_eq!(bench.values(&format!("{SENSOR} --from table --table night")), [2], "{file}");
    }
}

#[test]
fn one_table_has_one_effect_in_every_form() {
    for table in [
        "format: 1\nsteps: [COMA = 0x80, BRT = 0x70, COMA.MIRROR = 1, SHARP = 1, SHARP = 2]",
        "sensor.COMA=0x80\nBRT=0x70 # bright\n0x12[6]=1\nSHARP=1\nSHARP=2",
        "reg,val,mask\n0x12,0x80\n6,0x70\n0x12,0xFF,0x40\n7,1\n7,2",
        "{0x12, 0x80}, {6, 0x70}, {0x12, 0x40, 0x40, 0}, {7, 1}, {7, 2}, {0xff, 0xff}",
        "42 12 80\n42 06 70\n42 12 40 40\n42 07 01\n42 07 02",
        "HKR,,CameraSetting,1,12,80,ff,06,70,ff,12,40,40,07,01,ff,07,02,ff",
        "i2cset 1 0x21 0x12 0x80\ni2cset 1 0x21 6 0x70\ni2cset -m 0x40 1 0x21 0x12 0x40\n\
         i2cset 1 0x21 7 1\ni2ctransfer 1 w2@0x21 7 2",
    ] {
        let bench = Bench::new();
        bench.write("table", table);
        let written = bench
            .values(&format!("{SENSOR},state=camera.json --from table --trace run.pcapng --trace-files"));
        assert_eq!(written, [0x80, 0x70, 0x64, 1, 2], "{table}");
        assert_eq!(bench.values("sccb read -d sim:ov511plus,state=camera.json COMA SHARP"), [0x64, 2]);
        bench.run("decode run.pcapng --steps").succeeds().prints("sensor.COMA = 0x80\n  - wait: 15");
        std::fs::remove_file(bench.path("table")).unwrap();
        assert_eq!(bench.values("sccb write -d replay:run.pcapng --from table"), written);
    }
}

#[test]
fn bank_writes_are_kept_and_name_the_registers_after_them() {
    let table =
        "{0xff, 1}, {0x12, 0x80}, {0xff, 0}, {0x44, 5}, {0xff, 1}, {0x11, 2}, {0xff, 0}, {0xff, 0xff}";
    assert_eq!(reading(BANKED, table), "FF=01 array.12=80 FF=00 dsp.44=05 FF=01 array.11=02 FF=00");
    let bench = Bench::new();
    bench.write("table", table);
    let rows = &bench.json(&format!("{BANKED} --from table"))["registers"];
    assert_eq!((&rows[3]["verified"], &rows[5]["verified"]), (&true.into(), &true.into()));
}

#[test]
fn a_dry_run_does_not_make_up_the_bits_that_it_cannot_know() {
    let bench = Bench::new();
    bench.write("table", "42 12 80\n42 14 20 20\n42 1c 7f\nsl 5 5");
    bench
        .run(&format!("{SENSOR} --from table --dry-run"))
        .succeeds()
        .prints("sensor.COMC=sensor.COMC&0xDF|0x20")
        .prints("# wait 5ms")
        .says("table:3: skipped: sensor.0x1C is read-only");
}

#[test]
fn the_whole_file_is_checked_before_the_first_write() {
    let (bench, camera) = (Bench::new(), "poke -d sim:ov511plus,state=camera.json");
    for (last, cause) in
        [("0x100,1", "no address 0x100"), ("0x80,1,1", "cannot be read"), ("COLUMS,1", "COLUMNS")]
    {
        bench.write("table", format!("address,value,mask\n0x5E,1\n{last}"));
        bench.run(&format!("{camera} --from table")).exits(2).says("table:3").says(cause);
    }
    assert_eq!(bench.values(&format!("{camera} SCRATCH")), [0]);
    bench.write("table", "BRIGHTNESS=3\nSAVE=1");
    bench.run("poke -d sim:saa8116 --from table").exits(2).says("table:2").says("--persist");
    bench.run("poke -d sim:saa8116 --from table --persist").succeeds();
}

#[test]
fn a_failure_half_way_says_what_was_written() {
    let bench = Bench::new();
    bench.write(
        "table",
        "{X_REG_BUS, 0x5E, 1},\n{X_REG_BUS, 0x55, 1},\n{X_I2C_BUS, 6, 1},\n{X_REG_BUS, 0x5E, 2},",
    );
    let failed =
        bench.run("poke -d sim:ov511plus,fault=no-sensor --sensor ov7620 --from table --json").exits(4);
    let failed =
        failed.says("table:3: stopped after 2 writes, of which the last was bridge.LED=0x01 (line 2)");
    assert_eq!(failed.json()["registers"].as_array().unwrap().len(), 2);

    bench.write(
        "steps",
        "format: 1\nsteps:\n- $a = 4\n- {if: not LED, then: $a = 5}\n- SCRATCH = $a\n- check: LED",
    );
    bench
        .run(&format!("{BRIDGE} --from steps"))
        .exits(1)
        .says("steps:6: stopped after 1 write, bridge.SCRATCH=0x05");

    bench.write(
        "board.yaml",
        "format: 1\nextends: ov511plus\nspaces: {bridge: {registers: {CUSTOM_ID: {is: []}}}}",
    );
    bench.write("table", "0x5F,1\n0x5E,2");
    let unverified = bench.run(&format!("{BRIDGE} -p board.yaml --from table")).exits(1);
    unverified.says("table:1: every write was made").prints("bridge.SCRATCH=0x02");
}
