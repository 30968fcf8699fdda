//! What is said about frames, in results and in the files themselves, is true.

use crate::support::{Bench, Y4m};

const UYVY: &str = "--size 320x240 --format uyvy";

#[test]
fn a_damaged_frame_presses_no_button() {
    let bench = Bench::new();
    let line = "stream -d sim:saa8116,fault=packet-errors:2 --size 160x120 --frames 100 --times times.csv";
    let summary = bench.json(line);
    assert!(summary["dropped"].as_u64() > Some(10));
    assert_eq!(summary["button_presses"], 0);
    assert!(!bench.text("times.csv").contains(",1\n"));
}

#[test]
fn a_bin_file_gives_back_the_same_whole_frames_and_the_same_losses() {
    for (chip, mode, fault) in [
        ("w99681cf", UYVY, "packet-loss:1"),
        ("w99681cf", "--size 320x240 --format jpeg420", "packet-errors:3"),
        ("saa8116", "--mode qsif-15-none", "packet-errors:2"),
        ("ov511plus", "--size 320x240 --format omnice", "packet-loss:2"),
    ] {
        let bench = Bench::new();
        let stream = format!("stream -d sim:{chip},fault={fault} {mode} --duration 2s");
        let live = bench.json(&format!("{stream} -o live.yuv"));
        assert!(live["frames"].as_u64() > Some(0) && live["dropped"].as_u64() > Some(0), "{stream}: {live}");
        bench.run(&format!("{stream} --keep-damaged -o frames.bin")).succeeds();
        let stored = bench.json(&format!("decode frames.bin -p {chip} {mode} -o stored.yuv"));
        assert_eq!((&stored["frames"], &stored["drops"]), (&live["frames"], &live["drops"]), "{stream}");
        assert!(bench.read("stored.yuv") == bench.read("live.yuv"), "{stream}");
        if mode == UYVY {
            assert_eq!(bench.read("frames.bin").len() % (320 * 240 * 2), 0);
        }
    }
}

#[test]
fn a_mark_that_is_cut_or_newer_or_absurd_is_named() {
    let bench = Bench::new();
    let decode = |mark: &str| {
        bench.write(
            "frames.bin",
            [&vec![0x80; 320 * 240 * 2][..], b"\x89bridgecam damaged frame ", mark.as_bytes()].concat(),
        );
        bench.run(&format!("decode frames.bin -p w99681cf {UYVY}"))
    };
    decode(r#"{"form"#).succeeds().prints("1 frame").prints("1 no_end");
    decode("{\"format\":2}\n").exits(5).says("from a newer bridgecam");
    let absurd = r#"{"format":1,"kind":"no_end","detail":"","received_bytes":99999999999,"has_head":true,"has_tail":true}"#;
    decode(&format!("{absurd}\n")).exits(5).says("is itself damaged");
}

#[test]
fn a_size_that_nothing_confirms_is_said_to_be_taken_on_trust() {
    let bench = Bench::new();
    bench.run(&format!("stream -d sim:w99681cf {UYVY} --frames 4 -o plain.bin")).succeeds();
    let merged = "decode plain.bin -p w99681cf --size 640x480 --format uyvy";
    assert_eq!(bench.json(merged)["size_on_trust"], true);
    bench.run(merged).succeeds().prints("taken on trust");

    bench.run("stream -d sim:ov511plus --size 320x240 --frames 1 -o marked.bin").succeeds();
    assert_eq!(bench.json("decode marked.bin -p ov511plus").get("size_on_trust"), None);
}

#[cfg(unix)]
#[test]
fn after_a_full_disk_the_count_and_the_times_are_those_of_the_file() {
    const FRAME: usize = 320 * 240 * 3 / 2;
    let bench = Bench::new();
    let stream = "stream -d sim:ov511plus --size 320x240 --frames 20";
    bench.run(&format!("{stream} -o all.bin")).succeeds();
    for (name, line) in [
        ("f.y4m", format!("{stream} --times t.csv")),
        ("f.yuv", format!("{stream} --times t.csv")),
        ("g.y4m", "decode all.bin -p ov511plus".into()),
    ] {
        let summary = bench.run_after("ulimit -f 500", &format!("{line} -o {name} --json")).exits(5).json();
        let in_file = bench.read(name).len() / FRAME;
        assert!((2..10).contains(&in_file));
        assert_eq!((&summary["frames"], &summary["files"][0]), (&in_file.into(), &name.into()), "{line}");
        assert_eq!(bench.text("t.csv").lines().count(), 1 + in_file, "{line}");
    }
}

#[test]
fn pictures_state_the_shape_of_their_pixels() {
    let bench = Bench::new();
    // 176x144 shows 512 columns and 192 lines, whose pixels are 5:11. 280x210 shows 640 and 224.
    for (size, aspect) in [("176x144", "A120:121"), ("280x210", "A75:77"), ("172x238", "A20:11")] {
        bench
            .run(&format!("stream -d sim:w9966cf --size {size} --frames 1 -o film.y4m --trace t.pcapng"))
            .succeeds();
        bench.run("decode t.pcapng -o again.y4m").succeeds();
        for name in ["film.y4m", "again.y4m"] {
            let header = Y4m::new(&bench.read(name)).header;
            assert!(header.split(' ').any(|tag| tag == aspect), "{header}");
        }
    }
    bench.run("decode t.pcapng -o shot.png").succeeds();
    let png = png::Decoder::new(std::io::Cursor::new(bench.read("shot.png"))).read_info().unwrap();
    assert_eq!(png.info().pixel_dims.map(|dims| (dims.xppu, dims.yppu)), Some((11, 20)));
}

#[test]
fn a_damaged_jpeg_file_says_so_in_a_comment() {
    let bench = Bench::new();
    let camera = "-d sim:w99681cf,fault=packet-errors:3 --size 320x240";
    bench.run(&format!("stream {camera} --frames 20 --keep-damaged -o %d.jpg --times times.csv")).succeeds();
    let times = bench.text("times.csv");
    assert!(times.contains("whole") && times.contains("spoilt_packet"));
    for (number, line) in times.lines().skip(1).enumerate() {
        let file = bench.read(&format!("{number}.jpg"));
        let is_marked = file.windows(12).any(|at| at.starts_with(b"\xFF\xFE") && at.ends_with(b"damaged:"));
        assert_eq!(is_marked, !line.contains("whole"), "{line}");
    }
}

#[test]
fn a_png_has_422_chroma_where_the_film_says_it_is() {
    let bench = Bench::new();
    let profile = "format: 1\nname: plain\nlinks: { usb: { ids: '1234:5678' } }\nvideo:
  source: { iso: { endpoint: 0x81 } }
  framing: { short: { below: 1, length: 8 } }
  width: 4
  height: 1
  formats: { only: { when: 1, codec: { packed: { lines: Y U Y V } } } }\n";
    bench.write("plain.yaml", profile);
    bench.write("frame.bin", [100, 128, 100, 128, 100, 128, 100, 168]);
    bench.run("decode frame.bin -p plain.yaml -o -").succeeds().prints(" C422 ");
    bench.run("decode frame.bin -p plain.yaml -o shot.png").succeeds();
    // Pixels 0 and 2 have their own samples, and pixel 1 the mean. Red is Y + 1.402 (V - 128).
    let reds: Vec<_> = bench.png("shot.png").pixels.pixels().map(|pixel| pixel[0]).collect();
    assert_eq!(reds, [100, 128, 156, 156]);
}

#[test]
fn a_capture_without_frames_says_why() {
    let bench = Bench::new();
    let stream = "stream -d sim:ov511plus --size 320x240 --frames 2";
    bench.run(&format!("{stream} --trace video.pcapng --trace-video")).succeeds();
    bench.run("probe -d sim:ov511plus --trace registers.pcapng").succeeds();
    bench.run(&format!("{stream} --trace blank.pcapng --trace-no-video")).succeeds();
    let with_video = |video| format!("format: 1\nextends: ov511plus\nvideo: {video}\n");
    bench.write("endpoint.yaml", with_video("{ source: { iso: { endpoint: 0x82 } } }"));
    bench.write(
        "markers.yaml",
        with_video("{ framing: { markers: { start: AA BB CC DD, end: AA BB CC EE } } }"),
    );
    for (input, why) in [
        ("registers.pcapng", "holds no video transfers"),
        ("blank.pcapng", "recorded without their data"),
        ("video.pcapng --since 100s", "--since and --until"),
        ("video.pcapng -p ./endpoint.yaml", "on endpoint 0x82, but its transfers are on 0x81"),
        ("video.pcapng -p ./markers.yaml", "none starts a frame"),
    ] {
        bench.run(&format!("decode {input}")).succeeds().prints(why);
        bench.run(&format!("decode {input} -o film.y4m")).exits(5).says(why);
    }
}

#[test]
fn the_bus_is_blamed_for_a_low_rate_only_if_the_frames_cannot_fit() {
    let bench = Bench::new();
    bench
        .run("stream -d sim:ov511plus --size 640x480 --format raw420 --frames 3")
        .succeeds()
        .says("the bus carries");
    for slowed in
        ["ov534 --size 320x240 --set sensor.0x11=9", "ov511plus --mode 320x240-30-omnice --set sensor.0x11=3"]
    {
        let outcome =
            bench.run(&format!("stream -d sim:{slowed} --frames 3")).succeeds().says("frames arrived at");
        assert!(!outcome.stderr.contains("bus"), "{}", outcome.stderr);
    }
}
