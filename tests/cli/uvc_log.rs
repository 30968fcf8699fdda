//! `decode --log`, `--diff`, `--steps` and exports on captures of UVC cameras.

use serde_json::{Value, json};

use crate::captures::{Record, log, with_capture};
use crate::support::{Bench, data, unzipped};

const SONIX: [u8; 16] = *b"\x70\x33\xF0\x28\x11\x63\x2E\x4A\xBA\x2C\x68\x90\xEB\x33\x40\x16";
const REALTEK: [u8; 16] = *b"\x8C\xA7\x29\x12\xB4\x47\x94\x40\xB0\xCE\xDB\x07\x38\x6F\xB9\x38";
const LEOPARD: [u8; 16] = *b"\xE1\x21\xE3\x78\xAC\xC8\xA5\x40\x8A\xC9\x75\xA2\xA0\x2C\x74\xFB";
const UNKNOWN: [u8; 16] = [0x5A; 16];

// The units of the camera in the stored captures.
const CAMERA: u8 = 1;
const PROCESSING: u8 = 2;
const MAKERS: u8 = 3;
const OTHER: u8 = 4;

const SET_CUR: u8 = 0x01;
const GET_CUR: u8 = 0x81;
const GET_LEN: u8 = 0x85;
const STALLED: i32 = -32;

fn records(name: &str) -> Vec<Record> {
    Record::of(&unzipped(&format!("uvc/{name}.pcap")))
}

fn is_a_class_request(record: &Record) -> bool {
    record.is_the_cameras() && record.0[16 + 14] == 0 && record.0[16 + 40] & 0x7F == 0x21
}

/// A made-up capture, in usbmon's records.
#[derive(Clone)]
struct Traffic(Vec<Record>);

impl Traffic {
    /// The stored camera's enumeration, with this GUID on its unit 3.
    fn of(guid: [u8; 16]) -> Self {
        let mut records = records("registers");
        records.truncate(records.iter().position(is_a_class_request).unwrap());
        for Record(bytes) in &mut records {
            if let Some(at) = bytes.windows(16).position(|window| window == SONIX) {
                bytes[at..at + 16].copy_from_slice(&guid);
            }
        }
        Self(records)
    }

    fn transfer(mut self, kind: u8, endpoint: u8, setup: [u8; 8], data: &[u8], status: i32) -> Self {
        for is_the_end in [false, true] {
            let held =
                if is_the_end == (endpoint & 0x80 != 0) && !(is_the_end && status != 0) { data } else { &[] };
            let mut bytes = [&self.0.last().unwrap().0[..8], &[0; 72], held].concat();
            let mut put = |at: usize, value: &[u8]| bytes[at..at + value.len()].copy_from_slice(value);
            for at in [8, 12] {
                put(at, &(64 + held.len() as u32).to_le_bytes());
            }
            put(16, &(self.0.len() as u64 - u64::from(is_the_end)).to_le_bytes());
            put(16 + 8, &[if is_the_end { b'C' } else { b'S' }, kind, endpoint, 2, 1, 0]);
            put(
                16 + 14,
                &[if kind == 2 && !is_the_end { 0 } else { b'-' }, if held.is_empty() { b'<' } else { 0 }],
            );
            put(16 + 28, &if is_the_end { status } else { -115 }.to_le_bytes());
            put(16 + 32, &(if is_the_end && status != 0 { 0 } else { data.len() as u32 }).to_le_bytes());
            put(16 + 36, &(held.len() as u32).to_le_bytes());
            put(16 + 40, &setup);
            self.0.push(Record(bytes));
        }
        self
    }

    fn request(self, request: u8, [interface, unit, selector]: [u8; 3], data: &[u8], status: i32) -> Self {
        let [low, high] = (data.len() as u16).to_le_bytes();
        let setup = [0x21 | request & 0x80, request, 0, selector, interface, unit, low, high];
        self.transfer(2, request & 0x80, setup, data, status)
    }

    fn set(self, unit: u8, selector: u8, data: &[u8]) -> Self {
        self.request(SET_CUR, [0, unit, selector], data, 0)
    }

    fn get(self, unit: u8, selector: u8, data: &[u8]) -> Self {
        self.request(GET_CUR, [0, unit, selector], data, 0)
    }

    fn commit(self, format: u8, frame: u8, interval: u32) -> Self {
        let block = [&[0, 0, format, frame], &interval.to_le_bytes()[..], &[0; 18]].concat();
        self.request(SET_CUR, [1, 0, 2], &block, 0)
    }

    fn report(self, data: &[u8]) -> Self {
        self.transfer(1, 0x83, [0; 8], data, 0)
    }

    fn bench(self) -> Bench {
        with_capture(self.0)
    }

    /// In `in.pcap`, with `other` in `other.pcap`.
    fn beside(self, other: Self) -> Bench {
        let bench = self.bench();
        bench.write("other.pcap", other.bench().read("in.pcap"));
        bench
    }
}

/// The log's lines, without their times and with single spaces.
fn lines(bench: &Bench, options: &str) -> Vec<String> {
    let text = bench.run(&format!("decode {options} --log")).succeeds().text();
    let words = text.lines().map(|line| line.split_whitespace().skip(2).collect::<Vec<_>>().join(" "));
    words.filter(|line| !line.starts_with("usb ")).collect()
}

/// In the form of the model's own list.
fn accesses(log: &[Value], is_on_the_bus: bool) -> Vec<String> {
    let is_wanted =
        |line: &&Value| if is_on_the_bus { line["bus_address"] == 0x36 } else { line["space"] == "bridge" };
    let row = |line: &Value| {
        let [address, value] = ["address", "value"].map(|key| line[key].as_u64().unwrap());
        let space = if is_on_the_bus { "sensor" } else { "bridge" };
        format!("{},{space},{address:04X},{value:02X}", line["op"].as_str().unwrap())
    };
    log.iter().filter(is_wanted).map(row).collect()
}

fn listed_accesses(space: &str) -> Vec<String> {
    let list = std::fs::read_to_string(data("uvc/registers.accesses.csv")).unwrap();
    list.lines().filter(|row| row.contains(&format!(",{space},"))).map(String::from).collect()
}

#[test]
fn sonixs_program_gives_exactly_the_accesses_that_the_model_saw() {
    let bench = with_capture(records("registers"));
    let raw = log(&bench, "in.pcap --index-bits 16 --raw");
    assert_eq!(accesses(&raw, false), listed_accesses("bridge"));
    assert_eq!(accesses(&raw, true), listed_accesses("sensor"));

    let folded = log(&bench, "in.pcap --index-bits 16");
    assert_eq!(accesses(&folded, true), listed_accesses("sensor"));
    let mut beside_the_engine = listed_accesses("bridge");
    beside_the_engine.retain(|row| !row.contains(",10D"));
    assert_eq!(accesses(&folded, false), beside_the_engine);
    assert_eq!(bench.json("decode in.pcap")["devices"][1]["profile"], "sonix");
}

#[test]
fn a_late_capture_gives_the_same_accesses_on_the_users_word() {
    let mut late = records("registers");
    late.drain(..late.iter().position(is_a_class_request).unwrap());
    let bench = with_capture(late);
    bench
        .run("decode in.pcap --log -p sonix")
        .succeeds()
        .says("assumed: unit 3 is the one that sonix describes");
    let raw = log(&bench, "in.pcap -p sonix --index-bits 16 --raw");
    assert_eq!(accesses(&raw, false), listed_accesses("bridge"));
    assert_eq!(accesses(&raw, true), listed_accesses("sensor"));

    // Nothing says which unit is which, so no control gets a name.
    let unnamed = lines(&bench, "in.pcap").join("\n");
    assert!(unnamed.contains("uvc SET_CUR unit3.0x01=hex(07 10 5A 00) # no descriptors"), "{unnamed}");
    assert!(
        unnamed.contains("probe: format 1 frame 1 at 30 fps") && !unnamed.contains("driver."),
        "{unnamed}"
    );
}

#[test]
fn probe_commit_and_ranges_are_in_words() {
    let bench = with_capture(records("iso-yuy2"));
    let text = lines(&bench, "in.pcap").join("\n");
    for words in [
        "uvc SET_CUR commit: YUYV 160x120 at 30 fps # payloads of up to 3060 bytes, frames of up to 38400 bytes",
        "uvc GET_INFO driver.brightness: readable, writable",
        "uvc GET_MIN driver.brightness=-64",
    ] {
        assert!(text.contains(words), "{words} is not in {text}");
    }
    let log = log(&bench, "in.pcap");
    let commit = &log.iter().find(|line| line["uvc"]["control"] == "commit").unwrap()["uvc"];
    let mode = json!({"format": "YUYV", "width": 160, "height": 120, "fps": 30.0, "format_index": 1, "frame_index": 3});
    assert_eq!((&commit["mode"], &commit["values"]["max_payload"]), (&mode, &json!(3060)));
}

#[test]
fn controls_stalls_and_reports_are_named() {
    let traffic = Traffic::of(UNKNOWN)
        .set(PROCESSING, 0x02, &[0xFB, 0xFF])
        .set(CAMERA, 0x02, &[8])
        .get(CAMERA, 0x0D, &[0x10, 0x0E, 0, 0, 0xF0, 0xF1, 0xFF, 0xFF])
        .request(SET_CUR, [0, CAMERA, 0x04], &[100, 0, 0, 0], STALLED)
        .get(0, 0x02, &[2])
        .request(GET_CUR, [0, OTHER, 0x09], &[0; 4], STALLED)
        .set(CAMERA, 0x0C, &[1, 0, 3])
        .request(GET_LEN, [0, OTHER, 0x07], &[2, 0], 0)
        .set(OTHER, 0x07, &[0x9A, 0x03])
        .report(&[1, CAMERA, 0, 0x04, 0, 0x2C, 1, 0, 0])
        .report(&[2, 1, 0, 1])
        // A microphone's volume, which has the number of the brightness.
        .request(SET_CUR, [2, PROCESSING, 0x02], &[0, 1], 0);
    assert_eq!(
        lines(&traffic.bench(), "in.pcap"),
        [
            "write driver.brightness=-5 # 0x980900",
            "write driver.auto_exposure=3 # 0x9A0901 aperture_priority_mode",
            "read driver.pan_absolute=3600 # 0x9A0908",
            "read driver.tilt_absolute=-3600 # 0x9A0909",
            "uvc SET_CUR driver.exposure_time_absolute=100 # stalled: the camera is in the wrong state for it (error code 2)",
            "uvc GET_CUR xu4.0x09 # stalled",
            "uvc SET_CUR unit1.0x0C=hex(01 00 03) # Zoom, Relative",
            "uvc GET_LEN xu4.0x07: 2 bytes",
            "write xu4.0x07=hex(9A 03)",
            "uvc REPORT driver.exposure_time_absolute=300 # the value has changed",
            "uvc REPORT button pressed",
        ]
    );
}

#[test]
fn steps_are_matched_for_each_unit_whatever_comes_between() {
    let traffic = Traffic::of(SONIX)
        .set(MAKERS, 1, &[0x07, 0x10, 0x55, 0xFF])
        .request(GET_LEN, [0, MAKERS, 1], &[4, 0], 0)
        .set(OTHER, 1, &[0x08, 0x10, 0x01, 0x00])
        .get(MAKERS, 1, &[0x07, 0x10, 0xB7, 0xFF])
        .get(MAKERS, 1, &[0x07, 0x10, 0xB8, 0xFF])
        // A read that is never finished, and an answer that belongs to none.
        .set(MAKERS, 1, &[0x09, 0x10, 0x00, 0xFF])
        .set(MAKERS, 1, &[0x0A, 0x10, 0x5A, 0x00])
        .get(MAKERS, 1, &[0x0A, 0x10, 0x5A, 0x00]);
    assert_eq!(
        lines(&traffic.bench(), "in.pcap"),
        [
            "write xu4.0x01=hex(08 10 01 00)",
            "read bridge.0x1007=0xB7",
            "read bridge.0x1007=0xB8",
            "write xu3.0x01=hex(09 10 00 FF)",
            "write bridge.0x100A=0x5A",
            "read xu3.0x01=hex(0A 10 5A 00)",
        ]
    );
}

#[test]
fn data_after_an_unknown_command_goes_to_no_register() {
    let traffic = Traffic::of(REALTEK)
        .set(MAKERS, 0x0A, &[0, 0xC2, 0x21, 0xFE, 2, 0, 0, 0])
        .get(MAKERS, 0x0B, &[0x10, 0x60, 0xBB, 0xBB, 0xBB, 0xBB, 0xBB, 0xBB])
        .set(MAKERS, 0x0A, &[0, 0x82, 0x00, 0x80, 3, 0, 0, 0])
        .set(MAKERS, 0x0B, &[1, 2, 3])
        .set(MAKERS, 0x0A, &[0, 0x82, 0x10, 0x80, 1, 0, 0, 0])
        .set(MAKERS, 0x0A, &[2, 0x83, 0, 0, 1, 0, 0, 0])
        .set(MAKERS, 0x0B, &[9, 0, 0, 0, 0, 0, 0, 0]);
    let lines = lines(&traffic.bench(), "in.pcap");
    assert_eq!(
        lines[..5],
        [
            "read bridge.CHIP_ID=0x1060 # 0xFE21",
            "write bridge.0x8000=0x01",
            "write bridge.0x8001=0x02",
            "write bridge.0x8002=0x03",
            "write xu3.0x0A=hex(00 82 10 80 01 00 00 00)",
        ]
    );
    assert!(lines[5].contains("bridgecam never sends this") && lines[5].contains("flash"), "{}", lines[5]);
    assert_eq!(lines[6..], ["write xu3.0x0B=hex(09 00 00 00 00 00 00 00)"]);
}

fn padded(start: &[u8], length: usize) -> Vec<u8> {
    [start, &vec![0; length - start.len()]].concat()
}

#[test]
fn a_sensor_bus_of_requests_gives_the_sensors_registers() {
    let traffic = Traffic::of(LEOPARD)
        .set(MAKERS, 0x10, &padded(&[0x82, 1, 0, 0x20, 0x01, 0x5A, 0x04, 0x50], 262))
        .set(MAKERS, 0x10, &padded(&[0x01, 0, 0, 0xA0, 0x00, 0x12], 262))
        .get(MAKERS, 0x10, &padded(&[0x01, 0, 0, 0xA0, 0x00, 0x12, 0x77], 262));
    let log = log(&traffic.bench(), "in.pcap --sensor imx219");
    let brief = |line: &Value| json!([line["op"], line["space"], line["address"], line["value"]]);
    assert_eq!(
        json!(log.iter().map(brief).collect::<Vec<_>>()),
        json!([
            ["write", "sensor", 0x15A, 4],
            ["write", "sensor", 0x15B, 0x50],
            ["read", "i2c@0x50", 0x12, 0x77]
        ])
    );
}

#[test]
fn a_diff_shows_the_mode_controls_registers_and_unknown_bytes() {
    let program = |format, brightness, register, command| {
        Traffic::of(SONIX)
            .commit(format, 1, 333_333)
            .set(PROCESSING, 0x02, &[brightness, 0])
            .set(PROCESSING, 0x03, &[32, 0])
            .set(MAKERS, 1, &[0x07, 0x10, register, 0])
            .set(OTHER, 0x07, &[0x9A, 0x01, 0x00])
            .set(OTHER, 0x07, &[0x9B, 0x02, command])
            .set(OTHER, 0x07, &[0x9C, 0x00, 0x00])
    };
    let bench = program(1, 5, 0x5A, 0x11).beside(program(2, 9, 0x5B, 0x22));
    bench.run("decode in.pcap --diff in.pcap").succeeds().prints("alike");
    let text = bench.run("decode in.pcap --diff other.pcap").exits(1).text();
    let expected = "\
# at the end: first in.pcap, then other.pcap
the mode is YUYV 640x480 at 30 fps, against MJPEG 640x480 at 30 fps
bridge.0x1007                  0x5A   0x5B
driver.brightness                 5      9  # 0x980900
xu4.0x07=hex(9B 02 11)  # an earlier write
xu4.0x07=hex(9B 02 22)
                   ^^
";
    assert_eq!(text, expected);
    let report = bench.run("decode in.pcap --diff other.pcap --json").exits(1).json();
    let unknown = json!({
        "space": "xu4", "address": 7, "name": null, "bytes": [0x9B, 2, 0x11], "other_bytes": [0x9B, 2, 0x22],
        "fields": {}, "differing_bytes": [2], "earlier": true,
    });
    assert_eq!(report["differences"][3], unknown);
}

#[test]
fn what_is_set_after_video_began_is_compared_too() {
    let streaming = Traffic(records("bulk-mjpeg"));
    let bench = streaming.clone().set(PROCESSING, 0x04, &[7, 0]).beside(streaming);
    bench.run("decode in.pcap --diff other.pcap").exits(1).prints("driver.gain");
}

#[test]
fn steps_never_hold_a_write_that_could_reach_the_firmware() {
    let traffic = Traffic::of(SONIX)
        .commit(2, 2, 666_666)
        .set(PROCESSING, 0x02, &[5, 0])
        .set(MAKERS, 1, &[0x80, 0x11, 0xFF, 0])
        .set(MAKERS, 3, &[0, 0, 8, 1, 2, 3, 4, 5, 6, 7, 8])
        .set(OTHER, 0x07, &[0x9A, 0x03]);
    let bench = traffic.bench();
    assert_eq!(bench.json("decode in.pcap --steps")["steps"], json!(["driver.brightness = 5"]));
    bench
        .run("decode in.pcap --steps")
        .says("left out: 3 writes")
        .prints("# the host commits --format MJPEG --size 320x240 --fps 15")
        .prints("# left out, since the profile does not list its address: bridge.0x1180 = 0xFF")
        .prints("# left out, since no profile describes it: xu3.0x03=hex(00 00 08 01")
        .prints("# left out, since no profile describes it: xu4.0x07=hex(9A 03)");

    let boot_loader =
        Traffic::of(REALTEK).set(MAKERS, 0x0A, &[0, 0x82, 0x92, 0xFF, 1, 0, 0, 0]).set(MAKERS, 0x0B, &[1]);
    let bench = boot_loader.bench();
    assert_eq!(bench.json("decode in.pcap --steps")["steps"], json!([]));
    bench.run("decode in.pcap --steps").prints("left out, since it starts the boot loader");
}

#[test]
fn steps_and_diffs_take_a_listed_camera_before_a_webcam() {
    let webcam = Traffic::of(SONIX).set(PROCESSING, 0x02, &[5, 0]).0;
    let listed = Record::all();
    let seconds = |record: &Record| u32::from_le_bytes(record.0[..4].try_into().unwrap());
    let (first, start) = (seconds(&webcam[0]), seconds(&listed[0]) - 100);
    let earlier = webcam.into_iter().filter(Record::is_the_cameras).map(|mut record| {
        let moved = seconds(&record) - first + start;
        record.0[..4].copy_from_slice(&moved.to_le_bytes());
        record.moved(9, 0)
    });
    let bench = with_capture(earlier.chain(listed));
    bench.run("decode in.pcap --steps").succeeds().prints("profile: ov511plus").says("--only 1.9 picks it");
    bench.run("decode in.pcap --steps --only 1.9").succeeds().prints("driver.brightness = 5");
}

#[test]
fn an_export_keeps_registers_and_controls() {
    let bench = Traffic(records("registers")).get(CAMERA, 0x04, &[0x2C, 1, 0, 0]).bench();
    bench.run("decode in.pcap -o small.pcapng").exits(5).says("exported only when asked for");
    bench.run("decode in.pcap -o small.pcapng -p sonix").succeeds();
    let raw = log(&bench, "small.pcapng --index-bits 16 --raw");
    assert_eq!(accesses(&raw, false), listed_accesses("bridge"));
    assert_eq!(accesses(&raw, true), listed_accesses("sensor"));
    assert_eq!(raw.last().unwrap()["value"], 300);

    Traffic::of(UNKNOWN)
        .bench()
        .run("decode in.pcap -o small.pcapng -p sonix")
        .exits(5)
        .says("only when asked for");
}

#[test]
fn an_export_has_no_serial_number_from_an_extension_unit() {
    const SERIAL: &[u8] = b"LI7Q4Z92";
    let exported = |traffic: Traffic| {
        let bench = traffic.bench();
        bench.run("decode in.pcap -o small.pcapng --only 1.2").succeeds();
        bench
    };
    let whole = [
        Traffic::of(LEOPARD).get(MAKERS, 0x07, &padded(&[b"\x01\x20\x05\x00", SERIAL].concat(), 49)),
        // Too short to count as text.
        Traffic::of(LEOPARD).get(MAKERS, 0x07, &padded(&[b"\x01\x20\x05\x00", &SERIAL[..4]].concat(), 49)),
        Traffic::of(LEOPARD).set(MAKERS, 0x07, &padded(&[b"\xA5", SERIAL].concat(), 49)),
        Traffic::of(SONIX).get(MAKERS, 3, &[b"\x00\x10\x88", SERIAL].concat()),
        Traffic::of(REALTEK).set(MAKERS, 0x0A, &[2, 0xC2, 0, 0, 8, 0, 0, 0]).get(MAKERS, 0x0B, SERIAL),
        Traffic::of(REALTEK).set(MAKERS, 0x0A, &[0, 0xC2, 0, 0x80, 8, 0, 0, 0]).get(MAKERS, 0x0B, SERIAL),
    ];
    for (case, traffic) in whole.into_iter().enumerate() {
        let file = exported(traffic).read("small.pcapng");
        assert!(!file.windows(4).any(|window| window == &SERIAL[..4]), "case {case}");
    }

    let read = |traffic: Traffic, &byte: &u8| {
        traffic.set(MAKERS, 1, &[0x83, 0x10, 0, 0xFF]).get(MAKERS, 1, &[0x83, 0x10, byte, 0xFF])
    };
    let bench = exported(SERIAL.iter().fold(Traffic::of(SONIX), read));
    assert_eq!(accesses(&log(&bench, "small.pcapng"), false), [""; 0]);
    bench.run("decode small.pcapng --log").prints("left out");
}

#[test]
fn a_traces_steps_do_the_same_to_the_same_camera() {
    let bench = Bench::new();
    let camera = "-d sim:uvc,sensor=ov5647 --sensor ov5647 --size 160x120 -o shot.png";
    bench
        .run(&format!(
            "snapshot {camera} --set driver.brightness=5 --set sensor.0x3503=7 --trace first.pcapng"
        ))
        .succeeds();
    let file = bench.read("first.pcapng");
    assert!(
        file.windows(23).any(|window| window == b"write sensor.AEC_MANUAL"),
        "no comment names the register"
    );
    let steps = bench.json("decode first.pcapng --steps")["steps"].to_string();
    assert!(steps.contains("driver.brightness = 5") && steps.contains("sensor.AEC_MANUAL = 0x07"), "{steps}");

    bench.run("decode first.pcapng --steps -o steps.yaml").succeeds();
    bench.run(&format!("snapshot {camera} --from steps.yaml --trace second.pcapng")).succeeds();
    bench.run("decode first.pcapng --diff second.pcapng").succeeds();
}

#[test]
fn a_trace_lacks_the_text_that_follows_leopards_revisions() {
    let bench = Bench::new();
    let live =
        bench.json("poke -d sim:uvc,bridge=leopard-fx3 -p leopard-fx3 bridge.REVISION --trace bug.pcapng");
    let raw = log(&bench, "bug.pcapng --raw");
    let answer = raw.iter().rfind(|line| line["uvc"]["selector"] == 7).unwrap()["data"].as_array().unwrap();
    assert!(answer.len() == 49 && answer[4..].iter().all(|byte| byte == 0), "{answer:?}");
    let replayed = bench.json("poke -d replay:bug.pcapng -p leopard-fx3 bridge.REVISION");
    assert_eq!(replayed["registers"], live["registers"]);
}

/// A trace of the stored camera's video node, as docs/reference/trace-format.md lays it out. Each call comes with its answer.
fn trace_of_a_node(calls: &[(Value, Value)]) -> Vec<u8> {
    let answers =
        Traffic::of(SONIX).0.into_iter().filter(|record| record.is_the_cameras() && record.is_completion());
    let answers: Vec<_> = answers.map(|record| record.0[80..].to_vec()).collect();
    let longest =
        |start: [u8; 2]| answers.iter().filter(|data| data.starts_with(&start)).max_by_key(|data| data.len());
    let descriptors = [[18, 1], [9, 2]].map(|start| longest(start).unwrap().clone()).concat();
    let brightness = json!({
        "owner": "video_node", "id": 0x98_0900, "name": "Brightness", "kind": "integer",
        "min": -64, "max": 64, "step": 1, "default": 0, "flags": 0,
    });
    let node = json!({
        "driver": "uvcvideo", "card": "", "bus_info": "usb", "is_multi_planar": false, "is_media_centric": false,
        "formats": [], "controls": [brightness], "usb": {"interface": 0, "descriptors": descriptors},
    });
    let mut file = [0xA1B2_C3D4_u32, 0x0004_0002, 0, 0, 1 << 18, 209].map(u32::to_le_bytes).concat();
    for (second, (call, answer)) in (1..).zip([(json!("open"), json!({"node": node}))].iter().chain(calls)) {
        let line = format!("{}\n", json!({"call": call, "answer": answer}));
        let record =
            [&b"\x81\0\0\0\0bcV"[..], &(line.len() as u32).to_be_bytes(), &[0; 4], line.as_bytes()].concat();
        file.extend([second, 0, record.len() as u32, record.len() as u32].map(u32::to_le_bytes).concat());
        file.extend(record);
    }
    file
}

#[test]
fn a_trace_through_the_kernels_driver_reads_like_one_of_usb() {
    let query = |request: &str, unit: u8, sent: &[u8]| {
        let query = json!({"request": request, "interface": 0, "unit": unit, "selector": 1});
        json!({"query_unit": {"query": query, "length": 4, "sent": sent}})
    };
    let format = json!({
        "fourcc": u32::from_le_bytes(*b"MJPG"), "width": 320, "height": 240, "field": 1, "colorspace": 8,
        "ycbcr_enc": 0, "quantization": 0, "xfer_func": 0, "planes": [],
    });
    let (asks, writes) = ([0x1F, 0x10, 0, 0xFF], [0x07, 0x10, 0x5A, 0]);
    let trace = trace_of_a_node(&[
        (query("set_cur", MAKERS, &asks), json!({"moved": asks})),
        (query("get_cur", MAKERS, &[]), json!({"moved": [0x1F, 0x10, 0x92, 0xFF]})),
        (query("set_cur", MAKERS, &writes), json!({"moved": writes})),
        (query("get_cur", OTHER, &[]), json!({"refused": "not_ready"})),
        (json!({"set_control": {"owner": "video_node", "id": 0x98_0900, "value": 5}}), json!("done")),
        (json!("format"), json!({"format": format})),
        (json!({"start_stream": {"buffers": 4}}), json!({"buffers": 4})),
    ]);
    let over_usb = |frame| {
        Traffic::of(SONIX).set(MAKERS, 1, &writes).set(PROCESSING, 0x02, &[5, 0]).commit(2, frame, 333_333)
    };
    let bench = over_usb(2).beside(over_usb(1));
    bench.write("node.pcap", trace);
    assert_eq!(
        lines(&bench, "node.pcap"),
        [
            "v4l2 open uvcvideo",
            "read bridge.CHIP_ID=0x92 # 0x101F",
            "write bridge.0x1007=0x5A",
            "uvc GET_CUR xu4.0x01 # stalled: the camera is not ready (error code 1)",
            "write driver.brightness=5 # 0x980900",
            "v4l2 start MJPG 320x240",
        ]
    );
    assert_eq!(
        bench.json("decode node.pcap --steps")["steps"].as_array().unwrap().last().unwrap(),
        "driver.brightness = 5"
    );
    bench.run("decode node.pcap --diff in.pcap").succeeds();
    bench
        .run("decode node.pcap --diff other.pcap")
        .exits(1)
        .prints("the mode is MJPEG 320x240, against MJPEG 640x480");
}
