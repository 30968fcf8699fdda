//! The PlayStation Eye: against the simulator, and against a capture of Linux's driver.

use serde_json::{Value, json};

use crate::captures::{Record, log, with_capture};
use crate::support::{Bench, Png, Y4m, unzipped};

const EYE: &str = "-d sim:ov534";
const KEPT: &str = "-d sim:ov534,state=camera.json";
const SMALL: &str = "--size 320x240";
/// The mode of Linux's capture.
const SMALL_BAYER: &str = "--size 320x240 --format bayer";

fn linux_records() -> Vec<Record> {
    Record::of(&unzipped("ov534-linux.pcap"))
}

fn is_a_register_write(record: &Record) -> bool {
    record.0[16 + 14] == 0 && record.0[16 + 40] == 0x40
}

fn picture(bench: &Bench, settings: &str) -> Png {
    let set: String = settings.split_whitespace().map(|setting| format!(" --set {setting}")).collect();
    bench.run(&format!("snapshot {EYE} {SMALL}{set} -o shot.png")).succeeds();
    bench.png("shot.png")
}

/// The addresses and values that a capture writes to one space.
fn writes(lines: &[Value], space: &str) -> Vec<(u64, u64)> {
    let lines = lines.iter().filter(|line| line["op"] == "write" && line["space"] == space);
    lines.map(|line| (line["address"].as_u64().unwrap(), line["value"].as_u64().unwrap())).collect()
}

#[test]
fn linuxs_capture_gives_the_frames_that_linux_delivered() {
    let after_enumeration = linux_records().into_iter().skip_while(|record| !is_a_register_write(record));
    for records in [linux_records(), after_enumeration.collect()] {
        let bench = with_capture(records);
        bench.run("decode in.pcap -o out.yuv").succeeds().prints("ov534 with ov772x").prints("0 dropped");
        assert!(bench.read("out.yuv") == unzipped("ov534-linux.grbg"));
    }
}

#[test]
fn the_log_names_the_registers_behind_the_sensor_bus_and_the_index_pair() {
    let bench = with_capture(linux_records());
    let text = bench.run("decode in.pcap --log").succeeds().prints("write sensor.READOUT=0xC0").text();
    assert!(text.contains("read  sensor.AUTO=0xFF") && !text.contains("BUS_") && !text.contains("VIDEO_"));
    assert_eq!(
        writes(&log(&bench, "in.pcap"), "video"),
        [(0x0A, 0x08), (0x0B, 0x0E), (0, 0x00), (1, 0x02), (2, 0x00), (3, 0x00), (4, 0x4B), (5, 0x00)]
    );
}

#[test]
fn linuxs_steps_set_the_camera_up() {
    let bench = with_capture(linux_records());
    bench.run("decode in.pcap --steps -o steps.yaml").succeeds();
    bench.run(&format!("poke {KEPT} --from steps.yaml")).succeeds();
    bench
        .run(&format!("snapshot {KEPT} --no-init -o shot.png"))
        .succeeds()
        .prints("320x240-bayer")
        .says("read back");
    bench.png("shot.png").shows_the_chart("Linux's steps");
}

#[test]
fn our_set_up_equals_linuxs() {
    let bench = with_capture(linux_records());
    bench.run(&format!("stream {EYE} {SMALL_BAYER} --frames 1 --trace ours.pcapng")).succeeds();
    bench.run("decode ours.pcapng --diff in.pcap").succeeds().prints("alike");

    // No driver has written an index in the middle of a run, so neither do we.
    let through_the_pairs = |capture: &str| {
        let mut written = writes(&log(&bench, &format!("{capture} --raw")), "bridge");
        written.retain(|(address, _)| [0x1C, 0x1D, 0x96, 0x97].contains(address));
        written
    };
    assert_eq!(through_the_pairs("in.pcap").len(), 20);
    assert_eq!(through_the_pairs("ours.pcapng"), through_the_pairs("in.pcap"));

    bench.run(&format!("stream {EYE} {SMALL} --set hue=5 --frames 1 --trace other.pcapng")).succeeds();
    bench.run("decode other.pcapng --diff in.pcap").exits(1).prints("video.SAMPLES").prints("sensor.HUE_SIN");
}

#[test]
fn an_index_is_left_out_only_directly_after_the_address_before_it() {
    let bench = Bench::new();
    let pokes = "video.0=1 video.1=2 video.3=3 VIDEO_DATA=4 video.4=5 VIDEO_INDEX=9 video.5=6";
    bench.run(&format!("poke {EYE} {pokes} --trace t.pcapng")).succeeds();
    let lines = log(&bench, "t.pcapng --raw");
    assert_eq!(writes(&lines, "video"), [(0, 1), (1, 2), (3, 3), (4, 4), (4, 5), (5, 6)]);
    let indices = writes(&lines, "bridge").into_iter().filter(|&(address, _)| address == 0x1C);
    assert_eq!(indices.map(|(_, index)| index).collect::<Vec<_>>(), [0, 3, 4, 9, 5]);
    bench.run(&format!("poke {EYE} video.SAMPLES")).exits(2).says("write-only");
    bench.run(&format!("poke {EYE} video.0x20")).exits(4).says("cannot read");
}

#[test]
fn an_engine_that_cannot_work_is_refused() {
    let bench = Bench::new();
    for (change, words) in [
        ("spaces: { video: { via: { engine: { increments: WIDTH } } } }", "`write` does not set"),
        ("spaces: { video: { via: { engine: { increments: VIDEO_DATA } } } }", "starts a cycle"),
        ("sensor_bus: { engine: { increments: BUS_DATA } }", "no $data"),
        ("sensor_bus: { engine: { read: ~ } }", "needs a `read`"),
    ] {
        bench.write("board.yaml", format!("format: 1\nextends: ov534\n{change}\n"));
        bench.run(&format!("probe {EYE} -p board.yaml")).exits(2).says(words);
    }
}

#[test]
fn every_mode_shows_the_chart() {
    let bench = Bench::new();
    for mode in ["640x480-30-yuyv", "640x480-30-bayer", "320x240-30-yuyv", "320x240-30-bayer"] {
        let outcome = bench.run(&format!("snapshot {EYE} --mode {mode} -o shot.png")).succeeds().prints(mode);
        assert_eq!(outcome.stderr.contains("assumed: YUYV has the full range"), mode.ends_with("yuyv"));
        let shot = bench.png("shot.png");
        assert!(mode.starts_with(&format!("{}x{}", shot.width, shot.height)));
        shot.shows_the_chart(mode);
    }
    bench.run(&format!("snapshot {EYE} --size 160x120 -o shot.png")).exits(2).says("320x240-187.5");
}

#[test]
fn each_rate_is_measured() {
    let bench = Bench::new();
    let large = [60.0, 50.0, 40.0, 30.0, 15.0].map(|rate| ("640x480", rate));
    let small =
        [187.5, 150.0, 137.0, 125.0, 100.0, 75.0, 60.0, 50.0, 37.5, 30.0].map(|rate| ("320x240", rate));
    for (size, rate) in large.into_iter().chain(small) {
        let summary = bench.json(&format!("stream {EYE} --mode {size}-{rate}-bayer --frames 8"));
        let measured = summary["measured_fps"].as_f64().unwrap();
        assert!(
            (measured / rate - 1.0).abs() < 0.01 && summary["dropped"] == 0,
            "{size} at {rate}: {summary}"
        );
    }
}

#[test]
fn mirror_and_flip_start_from_upright() {
    let bench = Bench::new();
    picture(&bench, "mirror=0 flip=0").shows_the_chart("upright");
    picture(&bench, "mirror=1").shows_patches("mirror", |x, y| (1.0 - x, y));
    picture(&bench, "flip=1").shows_patches("flip", |x, y| (x, 1.0 - y));
    bench
        .run(&format!("snapshot {EYE} {SMALL_BAYER} --set flip=1"))
        .succeeds()
        .says("order of the Bayer samples");
}

#[test]
fn each_control_changes_the_picture() {
    let bench = Bench::new();
    let grey = |settings: &str| picture(&bench, settings).colour(0.5, 0.5);
    let manual = "exposure=60 gain=10 red_gain=128 green_gain=128 blue_gain=128";
    let base = grey(manual);
    for (setting, brighter) in [
        ("exposure=140", [true; 3]),
        ("gain=20", [true; 3]),
        ("auto_exposure=1", [true; 3]),
        ("auto_gain=1", [true; 3]),
        ("brightness=60", [true; 3]),
        ("red_gain=200", [true, false, false]),
        ("green_gain=200", [false, true, false]),
        ("blue_gain=200", [false, false, true]),
    ] {
        let seen = grey(&format!("{manual} {setting}"));
        assert_eq!(
            [0, 1, 2].map(|at| seen[at] > base[at] + 10.0),
            brighter,
            "{setting}: {base:?} to {seen:?}"
        );
    }
    let [red, green, _] = grey("red_gain=200 auto_white_balance=1");
    assert!((red - green).abs() < 6.0, "{red} against {green}");

    let flat = picture(&bench, "contrast=16");
    assert!((100.0..140.0).contains(&(flat.colour(0.9, 0.81)[1] - flat.colour(0.1, 0.81)[1])));
    let red_patch = |setting| picture(&bench, setting).colour(0.125, 0.15);
    let [red, green, blue] = red_patch("saturation=0");
    assert!((red - green).abs() < 4.0 && (red - blue).abs() < 4.0);
    // Red turns towards yellow one way, and towards magenta the other.
    let [one, other] = ["hue=40", "hue=-40"].map(red_patch).map(|[_, green, blue]| green - blue);
    assert!(one * other < 0.0 && one.abs().min(other.abs()) > 40.0, "{one}, {other}");
    let bars = picture(&bench, "test_pattern=bars");
    assert!(bars.colour(0.2, 0.15) != bars.colour(0.8, 0.15));
    assert!((0..3).all(|at| (bars.colour(0.2, 0.15)[at] - bars.colour(0.2, 0.6)[at]).abs() < 4.0));
}

#[test]
fn controls_write_what_linux_writes() {
    let bench = Bench::new();
    bench.run(&format!("stream {KEPT} {SMALL_BAYER} --frames 1")).succeeds();
    for (setting, addresses, values) in [
        ("auto_gain=0", "13 64", &[0xFB, 0xFC][..]),
        ("auto_white_balance=0", "13 63", &[0xF9, 0x2A]),
        ("exposure=200", "13 08 10", &[0xF8, 0x01, 0x90]),
        ("gain=15", "00", &[0x0F]),
        ("gain=40", "00", &[0x78]),
        ("gain=63", "00", &[0xFF]),
        ("hue=-30", "A9 AA AB", &[111, 64, 2]),
        ("hue=90", "A9 AA AB", &[0, 128, 0]),
        ("saturation=9", "A7 A8", &[9, 9]),
        ("sharpness=33", "91 8E", &[33, 33]),
        ("mains=50", "2B", &[0x9E]),
        ("mains=off", "2B", &[0x00]),
        ("mirror=1", "0C", &[0x80]),
    ] {
        bench.run(&format!("poke {KEPT} {setting}")).succeeds();
        let names: String = addresses.split(' ').map(|address| format!(" sensor.0x{address}")).collect();
        assert_eq!(bench.values(&format!("poke {KEPT}{names}")), values, "{setting}");
    }
    for (lit, values) in [(1, [0xF0, 0x80]), (0, [0x70, 0x00])] {
        bench.run(&format!("poke {KEPT} led={lit}")).succeeds();
        assert_eq!(bench.values(&format!("poke {KEPT} 0x21 0x23")), values);
    }
}

#[test]
fn every_hue_and_gain_reads_back() {
    for (control, range) in [("hue", -90..=90), ("gain", 0..=63)] {
        let pokes: String = range.clone().map(|value| format!(" {control}={value} {control}")).collect();
        let twice: Vec<i64> = range.flat_map(|value| [value; 2]).collect();
        assert_eq!(Bench::new().values(&format!("poke {EYE}{pokes}")), twice);
    }
}

#[test]
fn both_parts_are_recognised_and_no_other() {
    let bench = Bench::new();
    assert_eq!(
        bench.json(&format!("sccb scan {EYE}"))["addresses"],
        json!([{"address": 0x21, "sensor": "ov772x"}])
    );
    assert_eq!(bench.values(&format!("sccb read {EYE} ID")), [0x7721]);
    bench.run(&format!("snapshot {EYE},fault=unknown-sensor")).exits(4).says("no profile recognises");

    // The model is an OV7725, so the other parts are made by changing the answers in Linux's capture.
    for (version, is_known) in [(0x20, true), (0x22, false)] {
        let with_version = |mut record: Record| {
            if record.is_completion() && record.0[16 + 64..] == [0x21] {
                record.0[16 + 64] = version;
            }
            record
        };
        let outcome =
            with_capture(linux_records().into_iter().map(with_version)).run("decode in.pcap").succeeds();
        assert_eq!(outcome.text().contains("with ov772x"), is_known, "{}", outcome.text());
    }
}

#[test]
fn looking_at_the_sensor_does_not_stop_the_video() {
    let bench = Bench::new();
    bench.run(&format!("stream {KEPT} {SMALL_BAYER} --frames 1")).succeeds();
    bench.run(&format!("poke {KEPT} STREAM=running")).succeeds();
    for command in ["probe", "dump-regs", "sccb scan"] {
        bench.run(&format!("{command} {KEPT}")).succeeds();
        assert_eq!(bench.values(&format!("poke {KEPT} STREAM BUS_DEVICE")), [0x00, 0x42], "{command}");
    }
}

#[test]
fn a_trace_replays_and_decodes_to_the_streams_frames() {
    let bench = Bench::new();
    for (format, frame_bytes) in [("yuyv", 320 * 240 * 2), ("bayer", 320 * 240)] {
        let mode = format!("{SMALL} --format {format}");
        let stream = format!("stream {mode} --frames 4");
        bench.run(&format!("{stream} {EYE} -o live.yuv --trace t.pcapng")).succeeds();
        bench.run(&format!("{stream} -d replay:t.pcapng -o replayed.yuv")).succeeds();
        bench.run("decode t.pcapng -o decoded.yuv --strict").succeeds();
        bench.run("decode t.pcapng -o frames.bin").succeeds();
        bench.run(&format!("decode frames.bin -p ov534 {mode} -o stored.yuv")).succeeds();
        let live = bench.read("live.yuv");
        assert_eq!(live.len(), 4 * frame_bytes);
        for name in ["replayed.yuv", "decoded.yuv", "stored.yuv"] {
            assert!(bench.read(name) == live, "{format}: {name}");
        }
    }
}

#[test]
fn a_trace_without_video_has_the_registers_and_no_samples() {
    let bench = Bench::new();
    let stream = format!("stream {SMALL_BAYER} --frames 2");
    bench.run(&format!("{stream} {EYE} -o frames.bin --trace whole.pcapng")).succeeds();
    bench.run(&format!("{stream} {EYE} --trace bare.pcapng --trace-no-video")).succeeds();
    let frames = bench.read("frames.bin");
    for samples in [&frames[..24], &frames[40_000..][..24]] {
        let holds_them = |name| bench.read(name).windows(24).any(|window| window == samples);
        assert!(holds_them("whole.pcapng") && !holds_them("bare.pcapng"));
    }
    assert_eq!(log(&bench, "bare.pcapng"), log(&bench, "whole.pcapng"));
    bench.run(&format!("{stream} -d replay:bare.pcapng")).exits(5).says("without its video");
}

#[test]
fn faults_damage_frames_and_never_give_a_wrong_one() {
    let bench = Bench::new();
    let film = |fault: &str, frames: u32| {
        let options = format!("{SMALL} --frames {frames} -o film.y4m --trace t.pcapng");
        let summary = bench.json(&format!("stream {EYE}{fault} {options}"));
        (Y4m::new(&bench.read("film.y4m")), summary["dropped"].clone())
    };
    let undisturbed = film("", 40).0.frames;
    for fault in ["packet-loss", "vanished-packets", "packet-errors", "short-packets", "repeated-packets"] {
        let (live, dropped) = film(&format!(",fault={fault}:0.7"), 8);
        assert!(dropped != 0 && live.frames.iter().all(|frame| undisturbed.contains(frame)), "{fault}");
        assert_eq!(bench.json("decode t.pcapng -o decoded.y4m")["dropped"], dropped, "{fault}");
        assert!(Y4m::new(&bench.read("decoded.y4m")).samples() == live.samples(), "{fault}");
    }
}

#[test]
fn a_dry_run_lists_the_mode_without_a_camera() {
    let bench = Bench::new();
    let listed = bench.run(&format!("stream -p ov534 {SMALL_BAYER} --dry-run")).succeeds();
    listed
        .prints("write video.FRAME_SIZE=0x004B00")
        .prints("write sensor.MODE=0x41")
        .prints("bridge.STREAM=0x00");
}
