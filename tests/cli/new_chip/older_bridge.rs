//! What older bridges need and no shipped chip uses, on the parts of the MU100 that the tutorial leaves out.

use serde_json::{Value, json};

use super::sensor::{BUS_ADDRESS, LENS_ADDRESS};
use super::socket::Socket;
use super::tutorial::{finished, offline};
use super::vendor::{self, Vendor};
use super::{scan, shows_the_patches, take_pictures};
use crate::support::Bench;

const PROFILE: &str = "
format: 1
name: older
extends: mu100
spaces:
  bridge:
    registers:
      MESSAGE: { address: 0x0120, count: 6, is: [burst, write-only, trigger] }
      REPLY: { address: 0x0128, count: 4, is: [burst, read-only, volatile] }
      FORMAT: { values: { scan: 5, unstuffed: 6 } }
  lens:
    via: { i2c: { address: 0x0C } }
    width: 16
    registers: { FOCUS: 0x02 }
sensor_bus:
  engine:
    index_bits: [8, 16]
    value_bits: [8, 16]
    write:
      cycles: MESSAGE = [$index_bytes + $value_bytes, $device, $bytes[0], $bytes[1], $bytes[2], $bytes[3]]
    read:
      cycles:
        - MESSAGE = [$index_bytes, $device, $bytes[0], if($index_bytes == 2, $address[7:0], 0), 0, 0]
        - MESSAGE = [0x80 | $value_bytes, $device, 0, 0, 0, 0]
      result: ['REPLY[2]', 'REPLY[3]']
modes:
  choose: { format: [scan, unstuffed] }
video:
  framing:
    markers: { start: FF A5 5A 96, skip: FF E7 7E 1x, counter: ~, strip: ~ }
  head: 6
  stated_length: { bytes: '$head[4] | $head[5] << 8' }
  formats:
    yuyv: ~
    jpeg: ~
    bayer: ~
    scan:
      when: FORMAT == scan
      codec: { jpeg: { bare: true, sampling: 422, luma: $luma, chroma: $chroma } }
    unstuffed:
      when: FORMAT == unstuffed
      codec: { jpeg: { bare: true, unstuffed: true, sampling: 422, luma: $luma, chroma: $chroma } }
";

/// The tutorial's profiles and `older`, with one piece of its text replaced.
fn with_a_change(right: &str, wrong: &str) -> Bench {
    assert!(PROFILE.contains(right), "{right}");
    let (bench, tables) = (finished(), scan::quantisers());
    let values = format!("values: {{ wants_raw: 0, luma: {}, chroma: {} }}\n", tables[0], tables[1]);
    bench.write("profiles/older.yaml", PROFILE.replace(right, wrong) + &values);
    bench
}

fn older() -> Bench {
    with_a_change("", "")
}

/// The planes of whole JPEG files.
fn planes_of(bench: &Bench, files: &[Vec<u8>]) -> Vec<u8> {
    bench.write("sent.mjpeg", files.concat());
    bench.run("decode sent.mjpeg --format MJPEG -o sent.yuv --strict").succeeds();
    bench.read("sent.yuv")
}

/// The writes and reads on the sensor bus in a capture.
fn sensor_bus_log(bench: &Bench, options: &str) -> Vec<Value> {
    let text =
        offline(bench, &format!("decode bus.pcapng -p older --log --json {options}")).succeeds().text();
    let lines = text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let accesses = lines.filter(|line| line["space"].is_string() && line["space"] != "bridge");
    accesses.map(|line| json!([line["op"], line["space"], line["address"], line["value"]])).collect()
}

#[test]
fn a_bare_scan_streams_as_the_file_that_it_was_cut_from() {
    let mut socket = Socket::new(older());
    for format in ["scan", "unstuffed"] {
        let summary = socket.json(&format!("stream -p older --format {format} --frames 3 -o live.yuv"));
        assert_eq!([&summary["frames"], &summary["dropped"]], [3, 0], "{format}");
        let sent = socket.bridge.pictures[..3].to_vec();
        assert!(sent.iter().any(|file| scan::cut_from(file, true) != scan::cut_from(file, false)));
        let planes = planes_of(&socket.bench, &sent);
        assert!(socket.bench.read("live.yuv") == planes, "{format}");

        // A JPEG file gets all that the scan lacks.
        socket.run(&format!("stream -p older --format {format} --frames 3 -o out-%d.jpg")).succeeds();
        assert!(planes_of(&socket.bench, &take_pictures(&socket.bench, 0)) == planes, "{format}");
    }
    socket.run("snapshot -p older --format unstuffed --skip 0 -o shot.png").succeeds();
    shows_the_patches(&socket.bench.png("shot.png"));
}

#[test]
fn a_capture_of_bare_scans_needs_the_pattern_of_the_packets_to_skip() {
    for mode in [vendor::SCAN, vendor::UNSTUFFED_SCAN] {
        let mut vendor = Vendor::plug_in();
        vendor.stream(mode, 3);
        let decode = |bench: &Bench| {
            bench.write("bus.pcapng", &vendor.0.file);
            offline(bench, "decode bus.pcapng -p older -o seen.yuv --json").json()
        };
        let bench = older();
        let summary = decode(&bench);
        let frames = summary["frames"].as_u64().unwrap() as usize;
        assert!(frames >= 3 && summary["dropped"] == 0, "{summary}");
        assert!(bench.read("seen.yuv") == planes_of(&bench, &vendor.0.bridge.pictures[..frames]));

        let summary = decode(&with_a_change("skip: FF E7 7E 1x,", ""));
        assert!(summary["frames"] == 0 && summary["dropped"].as_u64() >= Some(3), "{summary}");
    }
}

#[test]
fn a_frame_that_is_not_as_long_as_it_states_is_damaged() {
    let mut vendor = Vendor::plug_in();
    vendor.0.bridge.misstates = Some(1);
    vendor.stream(vendor::SCAN, 3);
    let decode = |bench: Bench| {
        bench.write("bus.pcapng", &vendor.0.file);
        offline(&bench, "decode bus.pcapng -p older -o seen.yuv --json").succeeds().json()
    };
    assert_eq!(decode(older())["drops"], json!({"wrong_length": 1}));
    // As a hint it damages the frame too, since the one before stated its length rightly.
    assert_eq!(decode(with_a_change("<< 8' }", "<< 8', hint: 1 }"))["dropped"], 1);
    assert_eq!(decode(with_a_change("<< 8' }", "<< 8 | 0x10000', hint: 1 }"))["dropped"], 0);
}

#[test]
fn one_engine_serves_both_widths_of_index_and_of_value() {
    let mut socket = Socket::new(older());
    socket.run("poke -p older sensor.PLL=0x2C lens.FOCUS=0x1234").succeeds();
    let read = socket.json("poke -p older sensor.ID sensor.PLL lens.FOCUS");
    let values: Vec<_> = read["registers"].as_array().unwrap().iter().map(|row| &row["value"]).collect();
    assert_eq!(values, [0x16A5, 0x2C, 0x1234]);
    socket.run("sccb read -p older --address 0x0C --value-bits 16 0x02").succeeds().prints("0x1234");

    // The tutorial's engine has one width of each.
    socket
        .run("sccb read -p mu100 --address 0x0C --index-bits 16 --value-bits 16 0x02")
        .exits(4)
        .says("16-bit value");

    let mut socket =
        Socket::new(with_a_change("      result:", "      result_at_start: true\n      result:"));
    socket.run("sccb read -p older --address 0x36 --index-bits 16 0x3000").succeeds().prints("0x5E");
}

#[test]
fn a_count_of_bytes_is_read_by_each_devices_widths() {
    let (bench, mut vendor) = (older(), Vendor::plug_in());
    // Both have three bytes.
    vendor.exchange(BUS_ADDRESS, &[0x32, 0x20, 0x01], 0);
    vendor.exchange(LENS_ADDRESS, &[0x02, 0x20, 0x01], 0);
    // Two registers of the sensor, and one of the lens.
    vendor.exchange(BUS_ADDRESS, &[0x30, 0x00], 2);
    vendor.exchange(LENS_ADDRESS, &[0x02], 2);
    vendor.exchange(BUS_ADDRESS, &[0x30, 0x10, 0x00, 0x2C], 0);
    bench.write("bus.pcapng", &vendor.0.file);
    let wanted = json!([
        ["write", "sensor", 0x3220, 0x01],
        ["write", "lens", 0x02, 0x2001],
        ["read", "sensor", 0x3000, 0x16],
        ["read", "sensor", 0x3001, 0xA5],
        ["read", "lens", 0x02, 0x2001],
        ["write", "sensor", 0x3010, 0x00],
        ["write", "sensor", 0x3011, 0x2C],
    ]);
    assert_eq!(Value::from(sensor_bus_log(&bench, "")), wanted);
}

#[test]
fn an_engine_that_cannot_serve_its_widths_is_refused() {
    for (right, wrong, complaint) in [
        ("$bytes[2], $bytes[3]]", "$bytes[2], 0]", "no place for an index of 16 bits with a value of 16"),
        ("['REPLY[2]', 'REPLY[3]']", "'REPLY[3]'", "`read` has no place"),
        ("'REPLY[3]'", "'REPLY[4]'", "one of its 4 items"),
        ("value_bits: [8, 16]", "value_bits: [8, 12]", "takes 8, 16, 24 and 32"),
        ("$index_bytes == 2", "$device == 2", "may depend only on"),
    ] {
        offline(&with_a_change(right, wrong), "snapshot -p older --dry-run").exits(2).says(complaint);
    }
}
