use std::io::Read;
use std::process::Stdio;

use serde_json::json;

use crate::support::{Bench, Y4m, exit_status};

const SMALL: &str = "--size 320x240 --fps 30";

#[test]
fn the_default_is_the_largest_size_at_15_frames_a_second() {
    let bench = Bench::new();
    let summary = bench.json("stream -d sim:ov511plus --frames 12 -o film.y4m");
    for (key, value) in
        json!({"frames": 12, "dropped": 0, "width": 640, "height": 480, "mode": "640x480-15-omnice"})
            .as_object()
            .unwrap()
    {
        assert_eq!(&summary[key], value, "{key}");
    }
    assert!((summary["measured_fps"].as_f64().unwrap() - 15.0).abs() < 0.1);
    let film = Y4m::new(&bench.read("film.y4m"));
    assert_eq!(film.header, "YUV4MPEG2 W640 H480 F15:1 Ip A1:1 C420jpeg XCOLORRANGE=FULL");
    assert_eq!(film.frames.len(), 12);
    assert_ne!(film.frames[10].1, film.frames[11].1);
}

#[test]
fn the_header_states_the_rate_that_the_bus_lets_through() {
    let bench = Bench::new();
    bench
        .run("stream -d sim:ov511plus --mode 320x240-15-raw420 --frames 12 -o film.y4m")
        .succeeds()
        .says("7.5 of its sensor's 15");
    assert!(Y4m::new(&bench.read("film.y4m")).header.contains(" F15:2 "));
}

#[test]
fn all_outputs_hold_the_same_pictures() {
    let bench = Bench::new();
    for output in ["film.y4m", "film.yuv", "frames.bin", "frame-%02d.png"] {
        bench.run(&format!("stream -d sim:ov511plus {SMALL} --frames 3 -o {output}")).succeeds();
    }
    assert_eq!(Y4m::new(&bench.read("film.y4m")).samples(), bench.read("film.yuv"));
    bench.run("decode frames.bin -p ov511plus -o again.yuv").succeeds();
    assert_eq!(bench.read("again.yuv"), bench.read("film.yuv"));
    bench.run("decode frames.bin -p ov511plus -o again-%d.png").succeeds();
    assert_eq!(bench.png("again-2.png").pixels, bench.png("frame-02.png").pixels);
    assert!(!bench.path("frame-03.png").exists());
}

#[test]
fn a_printed_mode_can_be_asked_for() {
    let bench = Bench::new();
    let mode = bench.json("stream -d sim:ov511plus --size 320x240 --fps 5 --frames 1")["mode"].clone();
    assert_eq!(mode, "320x240-5.45-raw420");
    assert_eq!(
        bench.json(&format!("stream -d sim:ov511plus --mode {} --frames 1", mode.as_str().unwrap()))["mode"],
        mode
    );
    assert_eq!(bench.json("stream -d sim:ov511plus --mode QVGA --frames 1")["mode"], "320x240-15-omnice");
}

#[test]
fn a_mode_that_does_not_exist_is_never_swapped_for_another() {
    let bench = Bench::new();
    for (options, reason) in [
        ("--size 800x600", "--size 800x600"),
        ("--size 640x480 --fps 30", "15 frames/s at most"),
        ("--format jpeg420", "--format jpeg420"),
        ("--quality 50", "--quality 50"),
        ("--mode nonsense", "nonsense"),
    ] {
        bench
            .run(&format!("stream -d sim:ov511plus {options} --frames 1"))
            .exits(2)
            .says(reason)
            .says("320x240-30-{omnice");
    }
    bench
        .run("stream -d sim:ov511plus --mode 320x240 --size 640x480 --frames 1")
        .exits(2)
        .says("contradicts");
    bench
        .run("stream -d sim:ov511plus,sensor=ov7648 --format raw400 --frames 1")
        .exits(2)
        .says("no monochrome");
}

#[test]
fn refused_bandwidth_steps_down_at_either_place() {
    let bench = Bench::new();
    for fault in ["bandwidth", "submit-bandwidth"] {
        for bridge in ["ov511plus", "ov511"] {
            let summary =
                bench.json(&format!("stream -d sim:{bridge},fault={fault}:600 --size 320x240 --frames 5"));
            assert_eq!(
                (&summary["packet_size"], &summary["frames"], &summary["dropped"]),
                (&513.into(), &5.into(), &0.into())
            );
            assert!(summary["warnings"][0].as_str().unwrap().contains("refused"));
        }
        bench
            .run(&format!("stream -d sim:ov511plus,fault={fault}:0 --frames 1"))
            .exits(4)
            .says("refused the bandwidth");
    }
}

#[test]
fn damaged_frames_are_counted_by_kind_and_never_written() {
    let bench = Bench::new();
    let options = format!("{SMALL} --set exposure=0x40 --set auto_white_balance=0");
    bench.run(&format!("stream -d sim:ov511plus {options} --duration 4s -o clean.y4m")).succeeds();
    let clean = Y4m::new(&bench.read("clean.y4m"));
    for (fault, kind) in [("packet-loss", "lost_packet"), ("packet-errors", "spoilt_packet")] {
        let line = format!(
            "stream -d sim:ov511plus,fault={fault}:1 {options} --duration 3s -o film.y4m --times times.csv"
        );
        let outcome = bench.run(&format!("{line} --json")).succeeds();
        let (summary, film) = (outcome.json(), Y4m::new(&bench.read("film.y4m")));
        assert!(summary["drops"][kind].as_u64().unwrap() > 3 && outcome.stderr.lines().count() < 3);
        assert_eq!(summary["frames"], film.frames.len());
        assert!(
            film.frames.len() > 30 && film.frames.iter().all(|frame| clean.frames.contains(frame)),
            "{fault}"
        );
        assert!(film.header.contains(" F30:1 "), "{}", film.header);
        let times = bench.text("times.csv");
        assert_eq!(summary["frames"], times.matches(",whole,").count());
        assert_eq!(summary["drops"][kind], times.matches(kind).count());
        bench.run(&format!("{line} --strict")).exits(1).says(kind);
    }
}

#[test]
fn keep_damaged_writes_broken_frames_marked() {
    let bench = Bench::new();
    let summary = bench.json(&format!(
        "stream -d sim:ov511plus,fault=packet-loss:2 {SMALL} --frames 30 --keep-damaged -o film.y4m"
    ));
    let film = Y4m::new(&bench.read("film.y4m"));
    let marked = film.frames.iter().filter(|frame| frame.0 == "FRAME XDAMAGED").count();
    assert!(marked > 3);
    assert_eq!(
        (&summary["frames"], &summary["dropped"]),
        (&(film.frames.len() - marked).into(), &marked.into())
    );
}

#[test]
fn a_stream_with_no_whole_frame_ends_by_itself() {
    let bench = Bench::new();
    bench
        .run(&format!("stream -d sim:ov511plus,fault=packet-errors:40 {SMALL}"))
        .exits(1)
        .says("spoilt_packet");
    bench.run("stream -d sim:ov511plus --set sensor.HSTART=0 --duration 1s").exits(4).says("only zeros");
    bench.run("stream -d sim:ov511plus --set PACKET_UNITS=1").exits(4).says("packets with errors");
}

#[test]
fn unplugging_keeps_the_frames_so_far_and_reports_them_beside_the_error() {
    let bench = Bench::new();
    let document = bench
        .run(&format!("stream -d sim:ov511plus,fault=unplug:6 {SMALL} -o film.y4m --json"))
        .exits(4)
        .json();
    assert_eq!(document["error"]["status"], 4);
    assert!(document["frames"].as_u64().unwrap() >= 4);
    assert_eq!(document["frames"], Y4m::new(&bench.read("film.y4m")).frames.len());
}

#[test]
fn a_press_is_counted_once_and_its_latch_is_cleared() {
    let bench = Bench::new();
    let summary =
        bench.json(&format!("stream -d sim:ov511plus,button=5 {SMALL} --frames 20 --times times.csv"));
    assert_eq!(summary["button_presses"], 1);
    assert!(
        bench.text("times.csv").contains(",whole,1\n") && bench.text("times.csv").ends_with(",whole,0\n")
    );
}

#[test]
fn the_led_is_lit_only_while_streaming() {
    let bench = Bench::new();
    let log = bench.run("stream -d sim:ov511plus,state=camera.json --frames 1 -v").succeeds().stderr;
    assert!(log.find("write bridge.LED=0x01").unwrap() < log.rfind("write bridge.LED=0x00").unwrap());
    assert_eq!(bench.values("poke -d sim:ov511plus,state=camera.json LED RESET"), [0, 0x3D]);
}

#[test]
fn a_closed_pipe_is_a_normal_end() {
    let bench = Bench::new();
    let mut command = bench.command(&format!("stream -d sim:ov511plus,state=camera.json {SMALL} -o -"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 200_000]).unwrap();
    assert_eq!(exit_status(&mut child), Some(0));
    assert_eq!(bench.values("poke -d sim:ov511plus,state=camera.json RESET"), [0x3D]);
}

#[cfg(unix)]
#[test]
fn a_signal_stops_the_camera_even_if_the_output_is_blocked() {
    for signal in ["INT", "TERM"] {
        let bench = Bench::new();
        let mut command = bench.command(&format!("stream -d sim:ov511plus,state=camera.json {SMALL} -o -"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0; 100]).unwrap();
        crate::support::signal(&child, signal);
        assert_eq!(exit_status(&mut child), Some(0));
        assert_eq!(bench.values("poke -d sim:ov511plus,state=camera.json RESET"), [0x3D]);
    }
}

#[test]
fn unusable_outputs_are_refused_before_the_camera_is_touched() {
    let bench = Bench::new();
    let refused = |options: &str, status, words| {
        bench.run(&format!("stream -d sim:ov511plus,state=camera.json {options}")).exits(status).says(words)
    };
    refused("-o film.avi", 2, ".y4m");
    refused("-o shot.png --frames 2", 2, "frame-%04d.png");
    refused("-o - --json", 2, "stdout");
    refused("-o nowhere/film.y4m", 5, "nowhere/film.y4m");
    assert!(bench.files().is_empty());
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_and_a_device_is_not_replaced() {
    let bench = Bench::new();
    std::os::unix::fs::symlink("/dev/full", bench.path("film.yuv")).unwrap();
    bench.run(&format!("stream -d sim:ov511plus {SMALL} -o film.yuv")).exits(5).says("No space left");
    assert!(bench.path("film.yuv").is_symlink());
}
