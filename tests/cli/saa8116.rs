use std::fs;

use serde_json::json;

use crate::support::{Bench, Y4m, data};

const VECTORS: [&str; 5] = ["qsif-10-none", "qsif-20-c3", "sif-30-c3", "vga-5-c1", "vga-10-c2_forms"];

fn vector(name: &str, extension: &str) -> Vec<u8> {
    fs::read(data(&format!("saa8116/{name}.{extension}"))).unwrap()
}

fn decode(name: &str) -> String {
    format!("decode frame.bin -p saa8116 --mode {} -o out.yuv", name.split('_').next().unwrap())
}

#[test]
fn frames_equal_linuxs_byte_for_byte() {
    let bench = Bench::new();
    for name in VECTORS {
        bench.write("frame.bin", vector(name, "bin"));
        let summary = bench.json(&decode(name));
        assert!(bench.read("out.yuv") == vector(name, "yuv"), "{name}");
        assert_eq!(summary["button_presses"], u8::from(name == "sif-30-c3"), "{name}");
    }
}

#[test]
fn a_wrong_length_is_damage() {
    let bench = Bench::new();
    for name in VECTORS {
        let frame = vector(name, "bin");
        bench.write("frame.bin", &frame[..frame.len() - 1]);
        bench.run(&decode(name)).exits(1).says("damaged");
        assert!(!bench.path("out.yuv").exists());
    }
}

#[test]
fn an_invalid_band_is_damage() {
    const BAND_BYTES: usize = 324;
    let (bench, mut frame) = (Bench::new(), vector("sif-30-c3", "bin"));
    frame[8 + 7 * BAND_BYTES..][..BAND_BYTES].fill(0xFF);
    bench.write("frame.bin", frame);
    let summary = bench.run(&format!("{} --json", decode("sif-30-c3"))).exits(1).says("band").json();
    assert_eq!(summary["drops"], json!({"bad_data": 1}));
}

#[test]
fn a_frame_does_not_say_its_mode() {
    let bench = Bench::new();
    bench.write("frame.bin", vector("sif-30-c3", "bin"));
    bench.run("decode frame.bin -p saa8116 -o out.yuv").exits(2).says("--mode");
}

/// By the simulator's own list, which the profile must cover.
#[test]
fn every_mode_gives_the_chart_at_its_rate() {
    let bench = Bench::new();
    let table = include_str!("../../src/sim/saa8116/modes.txt");
    let modes: Vec<_> = table
        .lines()
        .filter(|line| !line.starts_with('#'))
        .filter_map(|line| line.split(' ').next())
        .collect();
    assert_eq!(modes.len(), 46);
    for mode in modes {
        let summary =
            bench.json(&format!("stream -d sim:saa8116 --mode {mode} --frames 4 --strict -o %d.png"));
        let rate: f64 = mode.split('-').nth(1).unwrap().parse().unwrap();
        assert!((summary["measured_fps"].as_f64().unwrap() / rate - 1.0).abs() < 0.02, "{summary}");
        assert_eq!(
            (&summary["mode"], summary.get("warnings").is_some()),
            (&json!(mode), mode == "vga-5-bayer")
        );
        bench.run(&format!("snapshot -d sim:saa8116 --mode {mode} -o shot.png")).succeeds();
        bench.png("shot.png").shows_the_chart(mode);
    }
}

#[test]
fn raw_bayer_is_stored_as_it_is_and_decoded_only_as_assumed() {
    let bench = Bench::new();
    bench.run("stream -d sim:saa8116 --mode vga-5-bayer --frames 2 -o frames.bin").succeeds();
    assert_eq!(bench.read("frames.bin").len(), 2 * (8 + 120 * 1272 + 4));
    bench.run("decode frames.bin -p saa8116 --mode vga-5-bayer -o %d.png").succeeds().says("assumed");
}

#[test]
fn a_lost_packet_costs_its_frame() {
    let bench = Bench::new();
    for fault in ["packet-loss", "vanished-packets", "packet-errors"] {
        let summary =
            bench.json(&format!("stream -d sim:saa8116,fault={fault}:1 --mode sif-30-c3 --frames 30"));
        assert!(summary["frames"] == 30 && summary["dropped"].as_u64().unwrap() > 0, "{fault}: {summary}");
    }
}

#[test]
fn less_bandwidth_means_more_compression_at_the_same_rate() {
    let summary =
        Bench::new().json("stream -d sim:saa8116,fault=bandwidth:600 --size 320x240 --fps 15 --frames 2");
    assert_eq!(summary["mode"], "sif-15-c2");
}

#[test]
fn the_button_is_counted_and_takes_a_snapshot() {
    let bench = Bench::new();
    assert_eq!(bench.json("stream -d sim:saa8116,button=3 --frames 6")["button_presses"], 1);
    bench.run("snapshot -d sim:saa8116,button=12 --button -o shot.png").succeeds();
    bench.png("shot.png").shows_the_chart("--button");
}

#[test]
fn the_data_sheets_registers_and_the_sensor_point_to_the_controls() {
    let bench = Bench::new();
    for line in ["sccb scan", "sccb read 0x0A", "poke 0x12", "poke 0x12=1", "dump-regs 0x10-0x1F"] {
        bench
            .run(&format!("{line} -d sim:saa8116"))
            .exits(4)
            .says("cannot be reached from USB")
            .says("controls");
    }
    bench.run("poke -d sim:saa8116 status.0x0100=1").exits(4).says("EEPROM");
    assert_eq!(bench.json("probe -d sim:saa8116")["devices"][0]["audio_interfaces"], json!([1, 2]));
}

#[test]
fn settings_are_saved_only_with_persist() {
    let bench = Bench::new();
    let poke = |words: &str| format!("poke -d sim:saa8116,state=camera.json {words}");
    bench.run(&poke("brightness=20 saturation=-50 SAVE=1")).exits(2).says("--persist");
    bench.run(&poke("brightness=20 saturation=-50 SAVE=1 --persist")).succeeds();
    bench.run(&poke("brightness=99 LOAD_SAVED=1")).succeeds();
    assert_eq!(bench.values(&poke("BRIGHTNESS SATURATION")), [20, -50]);
}

#[test]
fn capture_wakes_the_camera_and_puts_its_led_out_afterwards() {
    let bench = Bench::new();
    let device = "-d sim:saa8116,state=camera.json";
    bench.run(&format!("poke {device} led=1 POWER_SAVE=asleep")).succeeds();
    assert_eq!(bench.values(&format!("poke {device} BLINK")), [1]);
    bench.run(&format!("stream {device} --frames 1")).succeeds();
    assert_eq!(bench.values(&format!("poke {device} BLINK")), [0]);
}

#[test]
fn only_a_camera_with_a_motor_pans() {
    let bench = Bench::new();
    bench.run("poke -d sim:saa8116 pan=64").exits(4).says("motor");
    // The view is 40 degrees wide, and a step is a 64th of a degree.
    bench.run("snapshot -d sim:saa8116,id=046d:08b5 --set pan=128 -o shot.png").succeeds();
    bench.png("shot.png").shows_patches("pan", |x, y| (x - 2.0 / 40.0, y));
}

#[test]
fn a_trace_gives_the_mode_and_the_same_film() {
    let bench = Bench::new();
    let stream = "stream --mode sif-20-c2 --frames 5 --set brightness=70";
    bench.run(&format!("{stream} -d sim:saa8116 -o live.y4m --trace t.pcapng")).succeeds();
    bench.run(&format!("{stream} -d replay:t.pcapng -o replayed.y4m")).succeeds();
    assert_eq!(bench.json("decode t.pcapng -o decoded.y4m")["mode"], "sif-20-c2");
    let [live, replayed, decoded] =
        ["live", "replayed", "decoded"].map(|name| Y4m::new(&bench.read(&format!("{name}.y4m"))).samples());
    assert!(live.len() == 5 * 320 * 240 * 3 / 2 && live == replayed && live == decoded);
    bench.run("decode t.pcapng --log").succeeds().prints("luminance.BRIGHTNESS");
}
