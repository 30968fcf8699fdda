use std::fs;

use serde_json::json;

use crate::support::{Bench, Y4m, data};

const JPEG_VECTORS: [(&str, &str); 3] = [
    ("jpeg420_320x240_q50", "--size 320x240 --format jpeg420 --quality 50"),
    ("jpeg422_176x144_q70", "--size 176x144 --format jpeg422 --quality 70"),
    ("jpeg420_128x96_q50_rst", "--size 128x96 --format jpeg420 --quality 50"),
];

fn vector(name: &str, extension: &str) -> Vec<u8> {
    fs::read(data(&format!("w99681cf/{name}.{extension}"))).unwrap()
}

#[test]
fn jpeg_frames_equal_those_of_libjpeg_turbo() {
    let bench = Bench::new();
    for (name, options) in JPEG_VECTORS {
        bench.write("frame.bin", vector(name, "bin"));
        bench.run(&format!("decode frame.bin -p w99681cf {options} -o out.yuv")).succeeds();
        assert!(bench.read("out.yuv") == vector(name, "yuv"), "{name}");
    }
}

#[test]
fn a_jpg_file_is_the_chips_data_with_its_tables() {
    let bench = Bench::new();
    for (name, options) in JPEG_VECTORS {
        bench.write("frame.bin", vector(name, "bin"));
        bench.run(&format!("decode frame.bin -p w99681cf {options} -o out.jpg")).succeeds();
        let with_pad = vector(name, "jpg");
        assert!(bench.read("out.jpg") == with_pad.strip_suffix(&[0]).unwrap_or(&with_pad), "{name}");
    }
    bench.run("snapshot -d sim:w99681cf --format uyvy -o shot.jpg").exits(4).says(".png");
    bench.run("snapshot -d sim:w99681cf -o shot.jpg").succeeds().prints("jpeg420");
}

#[test]
fn uyvy_is_exact_and_must_have_its_length() {
    let (bench, frame) = (Bench::new(), vector("uyvy_160x120", "bin"));
    let decode = "decode frame.bin -p w99681cf --size 160x120 --format uyvy -o out.yuv";
    bench.write("frame.bin", &frame);
    bench.run(decode).succeeds();
    assert!(bench.read("out.yuv") == vector("uyvy_160x120", "yuv"));
    bench.write("frame.bin", &frame[1023..]);
    bench.run(decode).exits(1).says("damaged");
}

#[test]
fn a_jpeg_frame_that_lacks_a_packet_or_a_scan_is_damaged() {
    let bench = Bench::new();
    for (name, options) in JPEG_VECTORS {
        let frame = vector(name, "bin");
        let last_scan = frame.windows(2).rposition(|marker| marker == [0xFF, 0xDA]).unwrap();
        let cases = [
            ("a lost packet", [&frame[..300], &frame[300 + 1023..]].concat()),
            ("a short last scan", [&frame[..last_scan + 40], &[0xFF, 0xD9]].concat()),
            ("no last scan", [&frame[..last_scan], &[0xFF, 0xD9]].concat()),
            ("no end", frame[..frame.len() - 4].to_vec()),
        ];
        for (case, damaged) in cases {
            bench.write("frame.bin", damaged);
            let outcome = bench.run(&format!("decode frame.bin -p w99681cf {options} -o out.yuv --json"));
            assert_eq!((outcome.status, &outcome.json()["frames"]), (Some(1), &json!(0)), "{name}: {case}");
        }
    }
}

#[test]
fn every_format_and_sensor_gives_the_chart() {
    let bench = Bench::new();
    let formats = ["uyvy", "jpeg420", "jpeg422 --quality 70"];
    let modes = ["640x480", "320x240", "256x192"]
        .iter()
        .flat_map(|size| formats.map(|format| format!("sim:w99681cf --size {size} --format {format}")));
    let sensors = ["ov7610", "ov76be", "ov7620ae", "ov7640", "ov7648", "ov6620", "ov6630", "ov6630af"];
    let others = ["sim:w99681cf --fps 15", "sim:w99681cf --set mains=50", "sim:w99681cf,id=041e:4003"];
    for case in modes
        .chain(sensors.map(|sensor| format!("sim:w99681cf,sensor={sensor}")))
        .chain(others.map(String::from))
    {
        bench.run(&format!("snapshot -d {case} -o shot.png")).succeeds();
        bench.png("shot.png").shows_the_chart(&case);
    }
}

#[test]
fn a_picture_of_another_shape_is_cropped_and_not_squeezed() {
    let bench = Bench::new();
    bench.run("snapshot -d sim:w99681cf --size 400x270 -o shot.png").succeeds();
    bench.png("shot.png").shows_patches("400x270", |x, y| (x, 0.5 + (y - 0.5) * 300.0 / 270.0));
    bench
        .run("snapshot -d sim:w99681cf --size 400x270 --format jpeg420 -o shot.png")
        .exits(2)
        .says("multiple of 16");
    bench.run("snapshot -d sim:w99681cf --size 800x600 -o shot.png").exits(2).says("sensor's own");
}

#[test]
fn an_untried_quality_is_labelled() {
    let bench = Bench::new();
    assert!(bench.json("stream -d sim:w99681cf --quality 70 --frames 1").get("warnings").is_none());
    bench.run("stream -d sim:w99681cf --quality 90 --frames 1").succeeds().says("assumed");
}

#[test]
fn no_frame_with_a_lost_packet_passes_for_whole() {
    let bench = Bench::new();
    for format in ["uyvy", "jpeg420", "jpeg422"] {
        let film = |fault: &str, frames: u32| {
            let options = format!("--size 160x128 --format {format} --frames {frames} -o film.y4m");
            let summary = bench.json(&format!("stream -d sim:w99681cf{fault} {options}"));
            (Y4m::new(&bench.read("film.y4m")).frames, summary["dropped"].as_u64().unwrap())
        };
        let (undisturbed, _) = film("", 300);
        for fault in ["packet-loss", "vanished-packets", "packet-errors"] {
            let (frames, dropped) = film(&format!(",fault={fault}:3"), 60);
            assert!(
                dropped > 0 && frames.iter().all(|frame| undisturbed.contains(frame)),
                "{format}, {fault}"
            );
        }
    }
}

#[test]
fn what_a_frame_does_not_say_is_asked_for_or_labelled() {
    let bench = Bench::new();
    bench.write("frame.bin", vector("jpeg422_176x144_q70", "bin"));
    bench.run("decode frame.bin -p w99681cf").succeeds().says("assumed: the quality is 50").prints("176x144");
    bench.run("decode frame.bin -p w99681cf --format jpeg420").exits(1).says("subsampling");
    bench.run("stream -d sim:w99681cf --sensor none --frames 1").exits(2).says("--size");
}

#[test]
fn a_sensor_that_misses_some_acknowledges_is_read_again() {
    let bench = Bench::new();
    for seed in 0..4 {
        let device = format!("-d sim:w99681cf,fault=flaky-ack,seed={seed}");
        assert_eq!(bench.values(&format!("poke {device} sensor.MAKER")), [0x7FA2]);
    }
}

#[test]
fn the_crop_follows_the_picture_when_the_mains_frequency_moves_it() {
    let bench = Bench::new();
    let device = "-d sim:w99681cf,state=camera.json";
    bench.run(&format!("stream {device} --frames 1")).succeeds();
    bench.run(&format!("poke {device} sensor.EHSH.TRIM=1 sensor.EHSL=0xAC")).succeeds();
    for mains in [60, 50] {
        bench.run(&format!("poke {device} mains={mains}")).succeeds();
        bench.run(&format!("snapshot {device} --no-init -o shot.png")).succeeds();
        bench.png("shot.png").shows_the_chart("mains");
    }
}

#[test]
fn registers_have_sixteen_bits_and_the_sensor_is_reached_through_pins() {
    let bench = Bench::new();
    let device = "-d sim:w99681cf,state=camera.json";
    bench.run(&format!("poke {device} Y_BUFFER_1=0x12345 CAPTURE.FORMAT=jpeg420 sensor.BRT=0x55")).succeeds();
    assert_eq!(bench.values(&format!("poke {device} 0x22 0x23 CR16 sensor.BRT")), [0x2345, 1, 3, 0x55]);
    assert_eq!(
        bench.json(&format!("sccb scan {device}"))["addresses"],
        json!([{"address": 0x21, "sensor": "ov7620"}])
    );
}

#[test]
fn the_eeprom_and_the_button_are_out_of_reach() {
    let bench = Bench::new();
    bench.run("poke -d sim:w99681cf eeprom.0").exits(4).says("cannot be reached from USB");
    bench.run("dump-regs -d sim:w99681cf button").exits(4).says("cannot be reached from USB");
    bench.run("snapshot -d sim:w99681cf --button -o shot.png").exits(4).says("no button");
}

#[test]
fn a_trace_gives_sensor_accesses_the_tables_and_the_same_film() {
    let bench = Bench::new();
    let stream = "stream --size 320x240 --quality 70 --frames 5 --set sensor.BRT=0x55";
    bench.run(&format!("{stream} -d sim:w99681cf -o live.y4m --trace t.pcapng")).succeeds();
    bench.run(&format!("{stream} -d replay:t.pcapng -o replayed.y4m")).succeeds();
    assert!(bench.json("decode t.pcapng -o decoded.y4m").get("warnings").is_none());
    let [live, replayed, decoded] =
        ["live", "replayed", "decoded"].map(|name| Y4m::new(&bench.read(&format!("{name}.y4m"))).samples());
    assert!(live.len() == 5 * 320 * 240 * 3 / 2 && live == replayed && live == decoded);

    let log = bench.run("decode t.pcapng --log --json").succeeds().text();
    let lines: Vec<serde_json::Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let has = |op: &str, address: u8, value: u8| {
        lines.iter().any(|line| {
            line["space"] == "sensor"
                && line["op"] == op
                && line["address"] == address
                && line["value"] == value
        })
    };
    assert!(has("read", 0x1C, 0x7F), "the maker's id, read through the pins");
    assert!(has("write", 0x06, 0x55), "the brightness, written through the pins");
    assert!(lines.iter().all(|line| line["name"] != "WAVE"));
}

#[test]
fn no_init_reads_the_mode_and_the_tables_from_the_chip() {
    let bench = Bench::new();
    let device = "-d sim:w99681cf,state=camera.json";
    bench
        .run(&format!("snapshot {device} --size 320x240 --format jpeg422 --quality 70 -o first.jpg"))
        .succeeds();
    bench.run(&format!("snapshot {device} --no-init -o second.png")).succeeds().prints("jpeg422");
    bench.png("second.png").shows_the_chart("--no-init");
    bench
        .run(&format!("snapshot {device} --no-init --size 640x480 -o second.png"))
        .exits(2)
        .says("keeps the mode");
}

#[test]
fn a_frame_within_which_the_driver_stops_the_camera_is_no_loss() {
    let bench = Bench::new();
    bench.fetch("w99681cf/linux-stops.pcapng.gz");
    // The excerpt also begins within a frame, which `--since` leaves out.
    let summary = bench.json("decode linux-stops.pcapng.gz --size 160x120 --format uyvy --since 5.8s");
    assert_eq!((&summary["frames"], &summary["dropped"]), (&json!(2), &json!(0)));
}

#[test]
fn a_quality_is_never_ignored_without_a_word() {
    let bench = Bench::new();
    let taken = bench.json("snapshot -d sim:w99681cf --size 320x240 --quality 50 --skip 0 --trace t.pcapng");
    assert_eq!(taken["format"], "jpeg420");
    for (options, what) in
        [("--quality 70", "quality"), ("--size 160x128", "size"), ("--format uyvy", "format")]
    {
        bench.run(&format!("decode t.pcapng {options}")).succeeds().says(&format!("shows another {what}"));
    }
    bench
        .run("stream -d sim:w99681cf --size 320x240 --quality 70 --frames 1 --trace t.pcapng --trace-video")
        .succeeds();
    for options in ["", "--size 320x240", "--size 320x240 --format jpeg420 --quality 70"] {
        assert!(bench.json(&format!("decode t.pcapng {options}")).get("warnings").is_none(), "{options}");
    }
}
