//! The EyeToy: against the simulator, and against a capture of Linux's driver.

use serde_json::json;

use crate::captures::{log, writes};
use crate::support::{Bench, Y4m, data, unzipped};

const EYETOY: &str = "-d sim:ov519";
const KEPT: &str = "-d sim:ov519,state=camera.json";
/// The mode of Linux's capture.
const SMALL: &str = "--size 320x240";

fn with_linuxs_capture() -> Bench {
    let bench = Bench::new();
    bench.write("in.pcap", unzipped("ov519-linux.pcap"));
    bench
}

#[test]
fn linuxs_capture_gives_the_frames_that_linux_delivered_and_no_loss() {
    let bench = with_linuxs_capture();
    bench.run("decode in.pcap -o %d.jpg --strict").succeeds().prints("ov519 with ov7648").prints("0 dropped");
    // Linux hands on the zeros that pad each file to a multiple of 8 bytes.
    let padded = |frame| {
        let mut file = bench.read(&format!("{frame}.jpg"));
        file.resize(file.len().next_multiple_of(8), 0);
        file
    };
    assert!((0..6).flat_map(padded).eq(unzipped("ov519-linux.mjpeg")));
    assert_eq!(bench.files().len(), 7);
}

#[test]
fn the_log_names_the_sensors_registers_and_has_every_write() {
    let bench = with_linuxs_capture();
    let outcome = bench.run("decode in.pcap --log").succeeds();
    let text = outcome.prints("write sensor.COMC=0x24").prints("read  sensor.VER=0x48").text();
    assert!(
        !text.contains("BUS_COMMAND") && !text.contains("BUS_END") && !text.contains("request="),
        "{text}"
    );

    let models = std::fs::read_to_string(data("ov519-linux.writes.csv")).unwrap();
    let models: Vec<_> = models.lines().filter(|line| !line.starts_with("space")).collect();
    assert_eq!(writes(&log(&bench, "in.pcap --raw")), models);
}

#[test]
fn our_set_up_equals_linuxs_and_linuxs_steps_set_the_camera_up() {
    let bench = with_linuxs_capture();
    bench.run(&format!("stream {EYETOY},id=05a9:0519 {SMALL} --frames 1 --trace ours.pcapng")).succeeds();
    bench.run("decode ours.pcapng --diff in.pcap").succeeds().prints("alike");

    bench.run("decode in.pcap --steps -o steps.yaml").succeeds();
    bench.run(&format!("poke {KEPT} --from steps.yaml")).succeeds();
    bench.run(&format!("snapshot {KEPT} --no-init -o shot.png")).succeeds().says("read back");
    bench.png("shot.png").shows_the_chart("Linux's steps");
}

#[test]
fn both_sensors_show_the_chart_in_both_sizes() {
    let bench = Bench::new();
    for (sensor, size) in
        ["ov7648", "ov7640"].into_iter().flat_map(|sensor| [(sensor, "640x480"), (sensor, "320x240")])
    {
        let outcome = bench.run(&format!("snapshot {EYETOY},sensor={sensor} --size {size} -o shot.png"));
        let outcome = outcome.succeeds().prints(&format!("{size}-15-jpeg"));
        assert_eq!(outcome.stderr.contains("assumed: the frame rates"), size == "320x240");
        bench.png("shot.png").shows_the_chart(&format!("{sensor} at {size}"));
    }
    bench.run(&format!("snapshot {EYETOY} --size 160x120 -o shot.png")).exits(2).says("320x240-30");
}

#[test]
fn each_rate_is_measured() {
    let bench = Bench::new();
    let small = [30, 25, 20, 15, 10, 5].map(|rate| ("320x240", rate));
    for (size, rate) in small.into_iter().chain([("640x480", 30), ("640x480", 10)]) {
        let summary = bench.json(&format!("stream {EYETOY} --mode {size}-{rate}-jpeg --frames 6"));
        let measured = summary["measured_fps"].as_f64().unwrap();
        assert!((measured / f64::from(rate) - 1.0).abs() < 0.02 && summary["dropped"] == 0, "{summary}");
    }
}

#[test]
fn whatever_the_sources_leave_open_is_accepted() {
    let bench = Bench::new();
    for choice in ["packets=padded", "huffman=omitted", "long_read=short", "unanswered=old"] {
        let line = format!("stream {EYETOY},{choice} {SMALL} --frames 2 -o %d.png --trace t.pcapng --json");
        let outcome = bench.run(&line).succeeds();
        assert!(!outcome.stderr.contains("another length"), "{choice}");
        let summary = outcome.json();
        assert_eq!([&summary["frames"], &summary["dropped"]], [2, 0], "{choice}");
        let text = bench.run("decode t.pcapng --log").succeeds().prints("read  sensor.VER=0x48").text();
        assert!(!text.contains("request="), "{choice}: {text}");
    }
}

#[test]
fn the_led_is_lit_by_the_level_that_each_board_wants() {
    let low = ["05a9:0519", "05a9:0530", "041e:4052", "045e:028c"];
    let high = ["054c:0154", "054c:0155", "05a9:4519", "05a9:8519", "041e:405f"];
    let creative = ["041e:4060", "041e:4061", "041e:4064", "041e:4067", "041e:4068"];
    let bench = Bench::new();
    let rules = bench.json("udev-rules -p ov519");
    assert_eq!(rules["rules"].as_array().unwrap().len(), 14);
    for id in low.into_iter().chain(high).chain(creative) {
        let lit = i64::from(!low.contains(&id));
        let values = bench.values(&format!("poke {EYETOY},id={id} led led=1 0x71 led=0 0x71"));
        assert_eq!(values, [0, 1, lit, 0, 1 - lit], "{id}");
    }
}

#[test]
fn the_button_takes_a_snapshot_and_its_latch_is_cleared() {
    let bench = Bench::new();
    bench.run(&format!("snapshot {EYETOY},button=12 {SMALL} --button -o shot.png")).succeeds();
    bench.png("shot.png").shows_the_chart("the button");

    bench.run(&format!("stream {EYETOY},button=3 {SMALL} --frames 10 --trace t.pcapng")).succeeds();
    let clears = writes(&log(&bench, "t.pcapng")).into_iter().filter(|write| write == "bridge,50,40");
    // One at the start, one while it is held, and one afterwards.
    assert!((2..=3).contains(&clears.count()));
}

#[test]
fn the_picture_can_be_flipped() {
    let bench = Bench::new();
    bench.run(&format!("snapshot {EYETOY} {SMALL} --set flip=1 -o shot.png")).succeeds();
    bench.png("shot.png").shows_patches("flip", |x, y| (x, 1.0 - y));
}

#[test]
fn a_bus_without_an_acknowledge_claims_nothing_that_it_cannot_see() {
    let bench = Bench::new();
    let found = |options| bench.json(&format!("sccb scan {EYETOY}{options}"))["addresses"].clone();
    assert_eq!(found(",sensor=ov7640"), json!([{"address": 0x21, "sensor": "ov7640"}]));
    for unanswered in ["ff", "old"] {
        let absent = format!("{EYETOY},fault=no-sensor,unanswered={unanswered}");
        assert_eq!(bench.json(&format!("sccb scan {absent}"))["addresses"], json!([]));
        bench.run(&format!("snapshot {absent}")).exits(4).says("no sensor answers");
        bench.run(&format!("sccb read {absent} --address 0x50 0x12")).says("may not be there");
    }
    assert_eq!(bench.run(&format!("sccb read {EYETOY} GAIN BRT")).succeeds().stderr, "");
    bench.run(&format!("poke {EYETOY} long.0x45")).exits(4).says("no driver makes a long read");
}

#[test]
fn looking_at_the_sensor_does_not_stop_the_video() {
    let bench = Bench::new();
    bench.run(&format!("stream {KEPT} {SMALL} --frames 1")).succeeds();
    bench.run(&format!("poke {KEPT} VIDEO=running led=1")).succeeds();
    for command in ["probe", "dump-regs", "sccb scan", "sccb read --address 0x50 0"] {
        bench.run(&format!("{command} {KEPT}")).succeeds();
        assert_eq!(
            bench.values(&format!("poke {KEPT} VIDEO ENABLES WRITE_ID led")),
            [0x1D, 0x9F, 0x42, 1],
            "{command}"
        );
    }
}

#[test]
fn an_ov7670_gets_the_bridges_set_up_and_must_bring_its_own() {
    let bench = Bench::new();
    let line = "snapshot -p ov519 --sensor ov7670 --dry-run";
    bench.run(line).exits(2).says("no set-up table for the OV7670");
    let listed =
        bench.run(&format!("{line} {SMALL}")).succeeds().says("assumed: --from or the sensor's profile");
    let text = listed.text();
    for write in ["INPUT=0x0C", "SETUP_21=0x38", "LEFT=0x0004", "RATE_B=0x10"] {
        assert!(text.contains(write), "{write}");
    }
}

#[test]
fn a_trace_replays_and_decodes_to_the_streams_frames() {
    let (bench, stream) = (Bench::new(), format!("stream {SMALL} --frames 3"));
    bench.run(&format!("{stream} {EYETOY} -o live.yuv --trace t.pcapng")).succeeds();
    bench.run(&format!("{stream} -d replay:t.pcapng -o replayed.yuv")).succeeds();
    bench.run("decode t.pcapng -o decoded.yuv --strict").succeeds();
    bench.run("decode t.pcapng -o frames.bin").succeeds();
    bench.run("decode frames.bin -p ov519 -o stored.yuv").succeeds();
    let live = bench.read("live.yuv");
    assert_eq!(live.len(), 3 * 320 * 240 * 2);
    for name in ["replayed.yuv", "decoded.yuv", "stored.yuv"] {
        assert!(bench.read(name) == live, "{name}");
    }
}

#[test]
fn faults_damage_frames_and_never_give_a_wrong_one() {
    let bench = Bench::new();
    let film = |fault: &str, frames: u32| {
        let summary = bench.json(&format!("stream {EYETOY}{fault} {SMALL} --frames {frames} -o film.y4m"));
        (Y4m::new(&bench.read("film.y4m")), summary["dropped"].clone())
    };
    let undisturbed = film("", 40).0.frames;
    for fault in ["packet-loss", "vanished-packets", "packet-errors", "short-packets", "repeated-packets"] {
        let (live, dropped) = film(&format!(",fault={fault}:2"), 8);
        assert!(dropped != 0 && live.frames.iter().all(|frame| undisturbed.contains(frame)), "{fault}");
    }
}

#[test]
fn a_stated_length_is_trusted_once_the_camera_has_stated_one_rightly() {
    const END: [u8; 4] = [0xFF, 0xFF, 0xFF, 0x51];
    let bench = Bench::new();
    bench.run(&format!("stream {EYETOY} {SMALL} --frames 3 -o frames.bin")).succeeds();
    let frames = bench.read("frames.bin");
    let tails: Vec<_> = (0..frames.len()).filter(|&at| frames[at..].starts_with(&END)).collect();
    assert_eq!(tails.len(), 3);
    for (wrong, length, trust, dropped, warns) in [
        (&[1][..], 9, "auto", 1, false),
        (&[0, 2], 9, "auto", 1, true),
        (&[0, 1, 2], 9, "auto", 0, true),
        (&[1], 0, "auto", 0, false),
        (&[0], 9, "always", 1, false),
        (&[1], 9, "never", 0, false),
    ] {
        let mut frames = frames.clone();
        for &frame in wrong {
            frames[tails[frame] + 14..][..2].copy_from_slice(&[length, 0]);
        }
        bench.write("in.bin", frames);
        let line = format!("decode in.bin -p ov519 --var trusts_length={trust} -o out.yuv --json");
        let outcome = bench.run(&line).succeeds();
        let seen = (bench.read("out.yuv").len() / (320 * 240 * 2), outcome.stderr.contains("another length"));
        assert_eq!(seen, (3 - dropped, warns), "{wrong:?} under {trust}");
    }
}
