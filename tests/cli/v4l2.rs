//! Video through a V4L2 driver, and the registers of the sensor that it owns.

use serde_json::json;

use crate::support::Bench;

const BOARD: &str = "-d sim:mipi,sensor=ov5640";
const SMALL: &str = "--size 160x120";

#[test]
fn every_kind_of_node_gives_the_same_samples() {
    let bench = Bench::new();
    let take = |board: &str, format: &str| {
        let line =
            format!("snapshot {BOARD}{board} {SMALL} --format {format} --skip 0 --no-demosaic -o a.png");
        bench.run(&line).succeeds();
        bench.png("a.png").pixels
    };
    let packed = take("", "SBGGR10P");
    assert_eq!(take(",planar=multi", "pBAA"), packed);
    assert_eq!(take(",centric=video", "sbggr10_csi2p"), packed);
    assert_eq!(take("", "BG10"), packed);
    assert_eq!(take(",fault=shifted:6", "BG10 --var shift=6"), packed);
    assert_ne!(take(",seed=5", "BG10"), packed);
}

#[test]
fn stored_frames_decode_to_the_live_picture() {
    let bench = Bench::new();
    for output in ["live.png", "frame.bin"] {
        bench.run(&format!("snapshot {BOARD} {SMALL} --skip 0 -o {output}")).succeeds();
    }
    let stride = bench.read("frame.bin").len() / 120;
    assert!(stride > 200, "the rows are padded");
    bench.run(&format!("decode frame.bin --format pBAA {SMALL} --stride {stride} -o stored.png")).succeeds();
    assert_eq!(bench.png("stored.png").pixels, bench.png("live.png").pixels);
    assert_eq!(bench.png("live.png").label("sensor"), Some("ov5640"));
}

#[test]
fn a_listed_mode_is_taken_by_its_name() {
    let bench = Bench::new();
    let modes = bench.json(&format!("probe {BOARD},centric=video --modes"));
    let small: Vec<_> =
        modes["modes"].as_array().unwrap().iter().filter(|mode| mode["width"] == 160).collect();
    assert!(small.len() >= 4);
    for mode in small {
        let name = mode["name"].as_str().unwrap();
        let ran = bench.json(&format!("stream {BOARD},centric=video --mode {name} --frames 2"));
        assert_eq!((&ran["mode"], &ran["format"]), (&mode["name"], &mode["format"]));
        assert!((ran["measured_fps"].as_f64().unwrap() - mode["fps"].as_f64().unwrap()).abs() < 0.5, "{ran}");
    }
}

#[test]
fn a_mode_is_never_swapped_and_the_node_is_left_as_it_was() {
    let bench = Bench::new();
    let stream = |options: &str| {
        bench.run(&format!("stream {BOARD},centric=video,state=node.json --frames 1 {options}"))
    };
    stream("").succeeds().prints("of 640x480-30-SBGGR10P");
    let found = bench.text("node.json");
    for (options, words) in [
        ("--size 333x200", "it offers 640x480, 160x120"),
        ("--format nv12", "it offers SBGGR10P, SBGGR10"),
        ("--format RGGB_PISP_COMP1", "compressed raw"),
        ("--fps 24", "its rates are 30, 15"),
        ("--quality 50", "leave out --quality"),
        ("--no-init --size 160x120", "keeps the mode"),
        ("--var shift=6", "a shift is for samples in 16-bit words"),
    ] {
        stream(options).exits(2).says(words);
    }
    stream("--mode 160x120-15-SBGGR8").succeeds().prints("of 160x120-15-SBGGR8");
    assert_eq!(bench.text("node.json"), found);
    bench.run("stream -d sim:mipi --fps 15").exits(2).says("vertical blanking");
}

#[test]
fn losses_are_counted_by_kind() {
    let bench = Bench::new();
    for (fault, kind) in [("dropped", "lost_frame"), ("flagged", "flagged_frame"), ("cut", "cut_frame")] {
        let line = format!("stream {BOARD},fault={fault}-frames:40 {SMALL} --frames 12");
        let ran = bench.json(&format!("{line} --times times.csv"));
        let lost = ran["dropped"].as_u64().unwrap();
        assert!(lost > 0);
        assert_eq!((&ran["frames"], &ran["drops"]), (&json!(12), &json!({ kind: lost })));
        // Every period of the sensor has its line.
        let times = bench.text("times.csv");
        let times: Vec<f64> =
            times.lines().skip(1).map(|line| line.split(',').nth(1).unwrap().parse().unwrap()).collect();
        assert_eq!(times.len() as u64, 12 + lost);
        assert!(times.windows(2).all(|pair| (pair[1] - pair[0] - 1.0 / 30.0).abs() < 0.003), "{times:?}");
        bench.run(&format!("{line} --strict")).exits(1).says(kind);
    }
}

#[test]
fn a_fault_ends_with_its_cause() {
    let bench = Bench::new();
    for (fault, status, words) in [
        ("no-frames", 4, "hands over no frame"),
        ("stream-error:1", 4, "fatal streaming error"),
        ("unplug:1", 4, "the device is gone"),
        ("busy", 3, "another program"),
        ("disabled-link", 4, "media-ctl -d /dev/media0 -l"),
        ("pad-format", 4, "media-ctl -d /dev/media0 -V"),
    ] {
        bench.run(&format!("stream {BOARD},fault={fault} --frames 3")).exits(status).says(words);
    }
    bench.run(&format!("stream {BOARD},fault=no-frames --duration 1s")).exits(4).says("hands over no frame");
    bench
        .run(&format!("stream {BOARD},fault=shifted:6 {SMALL} --duration 0.1s"))
        .exits(1)
        .says("--var shift=");
}

#[test]
fn a_long_exposure_is_no_silence() {
    // A frame takes 1.8 s, so with one lost, none comes for longer than a camera is usually given.
    let board = format!("{BOARD},seed=2,fault=dropped-frames:30");
    let ran = Bench::new().json(&format!("stream {board} {SMALL} --set vertical_blanking=60000 --frames 4"));
    assert_eq!(ran["drops"], json!({ "lost_frame": 1 }));
    assert!(ran["measured_fps"].as_f64().unwrap() < 0.5, "{ran}");
}

#[test]
fn a_read_powers_the_sensor_and_a_write_needs_a_stream() {
    let bench = Bench::new();
    let idle = "-d sim:mipi,state=idle.json";
    let read = bench.run(&format!("poke {idle} ID 0x0100")).succeeds();
    assert_eq!(read.prints("sensor.ID=0x0219").prints("streaming").stderr, "");
    bench.run(&format!("sccb scan {idle}")).succeeds().prints("0x10  imx219").prints("0x50");
    bench.run(&format!("sccb read {idle} --address 0x10 ID")).succeeds().prints("0x0219");

    let before = bench.values(&format!("poke {idle} EXPOSURE"));
    bench.write("steps.yaml", "format: 1\nsteps:\n  - exposure = 50\n  - ANALOG_GAIN = 5\n");
    for write in ["poke exposure=50 ANALOG_GAIN=5", "poke --from steps.yaml", "sccb write 0x0157=5"] {
        bench.run(&format!("{write} {idle}")).exits(2).says("would be lost").says("--set");
    }
    assert_eq!(bench.values(&format!("poke {idle} EXPOSURE")), before);
    // The driver keeps its own controls, and does not rewrite an EEPROM.
    bench.run(&format!("poke {idle} ID mirror=1 exposure=50 i2c@0x50.0=1")).succeeds();
    assert_eq!(bench.values(&format!("poke {idle} EXPOSURE")), [50]);

    let shared = "-d sim:mipi,driver=streaming,state=shared.json";
    bench.run(&format!("poke {shared} ANALOG_GAIN=5")).succeeds().prints("verified");
    assert_eq!(bench.values(&format!("poke {shared} ANALOG_GAIN")), [5]);
    bench.run("poke -d sim:mipi,fault=busy ID").exits(3).says("another program holds");
}

#[test]
fn the_sensors_identity_is_confirmed_but_video_needs_none() {
    let bench = Bench::new();
    let clone = format!("{BOARD},fault=unknown-sensor");
    bench.run(&format!("poke {clone} 0x3500")).exits(1).says("the sensor is not ov5640");
    bench.run(&format!("snapshot {clone} {SMALL} --skip 0 -o a.png")).succeeds();
    bench.run(&format!("snapshot {BOARD} {SMALL} --sensor none --skip 0 -o a.png")).succeeds();
    bench
        .run(&format!("snapshot {BOARD} --sensor imx219 -o a.png"))
        .exits(1)
        .says("its driver calls it ov5640");
}

#[test]
fn the_first_frame_shows_the_users_writes() {
    let bench = Bench::new();
    let brightness = |options: &str| {
        bench.run(&format!("snapshot -d sim:mipi --format SRGGB8 {options} -o a.bin")).succeeds();
        let frame = bench.read("a.bin");
        frame.iter().map(|&sample| f64::from(sample)).sum::<f64>() / frame.len() as f64
    };
    let (usual, short) = (brightness("--skip 0"), brightness("--set exposure=200 --skip 4"));
    assert!(short < 0.7 * usual);
    bench.write("short.csv", "address,value\n0x015A,0x00\n0x015B,0xC8\n");
    for options in ["--set EXPOSURE=200", "--set 0x015A=0 --set 0x015B=200", "--from short.csv"] {
        assert!((brightness(&format!("{options} --skip 0")) - short).abs() < 0.5, "{options}");
    }
    bench.run("stream -d sim:mipi --set mirror=1 --frames 1").succeeds().prints("SGRBG10P");
}

#[test]
fn a_script_waits_out_the_control_delay() {
    let bench = Bench::new();
    let steps = ["exposure = 200", "wait: 1s\n  - 0x015A = 0x03, 0x015B = 0x20", "exposure = 200"]
        .iter()
        .enumerate()
        .map(|(index, step)| format!("  - {step}\n  - measure: {{ name: m{index}, of: luma, min: 1 }}\n"));
    bench.write("script.yaml", format!("format: 1\nsteps:\n{}", steps.collect::<String>()));
    let record = bench.json("run script.yaml -d sim:mipi");
    let level = |index: usize| record["units"][0]["measurements"][index]["value"].as_f64().unwrap();
    assert!(level(1) > 1.3 * level(0) && (level(2) / level(0) - 1.0).abs() < 0.02, "{record}");
}

#[test]
fn a_dry_run_lists_the_writes_after_the_start() {
    let bench = Bench::new();
    let line = "snapshot -d sim:mipi --format RG10 --set ANALOG_GAIN=3 --dry-run";
    let listed = bench.run(line).succeeds().text();
    let place = |words| listed.find(words).unwrap_or_else(|| panic!("no `{words}` in {listed}"));
    assert!(place("set the node to 640x480-SRGGB10") < place("start the stream"));
    assert!(place("start the stream") < place("data=015703"));
    assert!(bench.files().is_empty());
    bench.run("snapshot -p v4l2 --dry-run").exits(2).says("needs a V4L2 device");
}
