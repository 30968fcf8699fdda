//! What is shown and said of damaged frames.

use std::fs;

use serde_json::json;

use super::{Screen, TRUE_COLOUR, number, run_in};
use crate::support::{Bench, data};

fn vector(name: &str) -> Vec<u8> {
    fs::read(data(name)).unwrap()
}

#[test]
fn a_cut_file_is_shown_with_both_sizes() {
    let jpeg = "--size 320x240 --format jpeg420 --quality 50";
    for (chip, name, options, has_a_length, unit, expected) in [
        ("ov511plus", "raw_320x240", "--size 320x240", false, "blocks", 1800),
        ("ov511plus", "omnice_320x240", "--size 320x240", false, "blocks", 1800),
        ("w99681cf", "jpeg420_320x240_q50", jpeg, false, "blocks", 1800),
        ("w99681cf", "uyvy_160x120", "--size 160x120 --format uyvy", true, "lines", 120),
        ("saa8116", "vga-5-c1", "--mode vga-5-c1", true, "bands", 120),
    ] {
        let (bench, whole) = (Bench::new(), vector(&format!("{chip}/{name}.bin")));
        let received = whole.len() / 2;
        bench.write("cut.bin", &whole[..received]);
        let decode = format!("decode cut.bin -p {chip} {options} --keep-damaged");
        let outcome = run_in(&bench, TRUE_COLOUR, &format!("{decode} --preview -o cut.png --json")).exits(1);

        let told = outcome.json()["damaged_frames"][0].clone();
        let count = told["decoded"]["count"].as_u64().unwrap();
        assert!((expected / 5..expected * 4 / 5).contains(&count), "{name}: {count}");
        assert_eq!(told["decoded"], json!({"unit": unit, "count": count, "expected": expected}));
        assert_eq!(told["received_bytes"], received);
        assert_eq!(told["expected_bytes"], json!(has_a_length.then_some(whole.len())));

        let png = bench.png("cut.png");
        assert_eq!(png.label("received").unwrap(), format!("{received} bytes, {count} {unit}"));
        let length = if has_a_length { format!("{} bytes, ", whole.len()) } else { String::new() };
        assert_eq!(png.label("expected").unwrap(), format!("{length}{expected} {unit}"));

        let outcome = outcome.says(&format!("is damaged: received {received} "));
        let outcome = outcome.says(&format!("decoded {count} of {expected} {unit}"));
        let preview = Screen::after(&outcome.stderr).picture();
        assert_eq!(preview.colour(0.9, 0.97), [128.0; 3], "{name}");
        assert!(preview.pixels.pixels().any(|pixel| pixel[1].abs_diff(128) > 40), "{name}");

        bench.run(&format!("{decode} -o cut.yuv")).exits(1);
        let (ours, right) = (bench.read("cut.yuv"), vector(&format!("{chip}/{name}.yuv")));
        let mut top = ours.iter().zip(&right).take(16 * png.width as usize);
        assert!(top.all(|(ours, &right)| ours.abs_diff(right) <= 2), "{name}");
    }
}

#[test]
fn damaged_jpeg_goes_on_at_the_next_restart_marker() {
    let (bench, name) = (Bench::new(), "w99681cf/jpeg420_128x96_q50_rst");
    let whole = vector(&format!("{name}.bin"));
    let first_restart = whole.windows(2).position(|marker| marker == [0xFF, 0xD0]).unwrap();
    bench.write("gap.bin", [&whole[..first_restart - 3], &whole[first_restart + 6..]].concat());
    let options = "--size 128x96 --format jpeg420 --quality 50";
    bench.run(&format!("decode gap.bin -p w99681cf {options} --keep-damaged -o gap.yuv")).exits(1);
    let (ours, right) = (bench.read("gap.yuv"), vector(&format!("{name}.yuv")));
    assert!(ours.iter().zip(&right).skip(128 * 48).all(|(ours, &right)| ours.abs_diff(right) <= 2));
}

#[test]
fn each_kept_frame_of_each_chip_is_written_and_told() {
    for (camera, kind) in [
        ("ov511plus,fault=vanished-markers:30 --size 320x240 --frames 12", "no_start"),
        ("ov511,fault=packet-errors:5 --size 320x240 --frames 4", "spoilt_packet"),
        ("w99681cf,fault=packet-loss:10 --size 320x240 --frames 8", "bad_data"),
        ("w99681cf,fault=packet-loss:3 --size 160x120 --format uyvy --frames 6", "wrong_length"),
        ("saa8116,fault=packet-loss:3 --size 320x240 --frames 4", "wrong_length"),
        ("w9966cf,fault=short-frames:100 --frames 1", "wrong_length"),
        ("spca554a,link=spi,fault=corrupt-byte:100 --size 64x48 --format yuv422 --frames 2", "bad_"),
    ] {
        let bench = Bench::new();
        let outcome = bench.run(&format!("stream -d sim:{camera} --keep-damaged -o %d.png --json"));
        let report = outcome.json();
        let damaged = report["damaged_frames"].as_array().unwrap();
        assert_eq!(report["dropped"], damaged.len(), "{camera}");
        assert_eq!(outcome.stderr.matches(" is damaged: ").count(), damaged.len(), "{camera}");
        assert!(
            damaged.iter().any(|told| told["kind"].as_str().unwrap().starts_with(kind)),
            "{camera}: {report}"
        );
        for told in damaged {
            let png = bench.png(&format!("{}.png", told["frame"]));
            assert!(png.label("received").unwrap().starts_with(&format!("{} bytes", told["received_bytes"])));
            assert!(
                number(&told["received_bytes"]) > 0.0 && png.label("expected").is_some(),
                "{camera}: {told}"
            );
        }
    }
}

#[test]
fn a_frame_that_empty_packets_cut_keeps_its_later_pieces() {
    let line = "stream -d sim:saa8116,fault=packet-loss:3 --size 320x240 --frames 6 --keep-damaged --json";
    let report = Bench::new().run(line).json();
    // The stream begins in the middle of a frame.
    for told in &report["damaged_frames"].as_array().unwrap()[1..] {
        assert!(number(&told["received_bytes"]) > 0.8 * number(&told["expected_bytes"]), "{told}");
        assert!(number(&told["decoded"]["count"]) > 0.7 * number(&told["decoded"]["expected"]), "{told}");
    }
}

#[test]
fn a_snapshot_is_taken_even_if_no_frame_is_whole() {
    let bench = Bench::new();
    let camera = "-d sim:ov511plus,fault=packet-loss:30 --size 320x240 --keep-damaged";
    let outcome = bench.run(&format!("snapshot {camera} --preview --stats -o shot.png --json")).exits(1);
    assert_eq!((&outcome.json()["frames"], &outcome.json()["stats"]["damaged"]), (&json!(0), &json!(true)));
    assert!(!outcome.says(", damaged: received ").stderr.contains("did not settle"));
    assert_eq!(bench.png("shot.png").label("expected"), Some("1800 blocks"));
}

#[test]
fn an_average_with_a_damaged_frame_in_it_is_marked() {
    let bench = Bench::new();
    let camera = "-d sim:ov511plus,fault=packet-loss:1 --size 320x240 --keep-damaged";
    let report = bench.json(&format!("snapshot {camera} --skip 0 --average 30 -o shot.png"));
    assert!(number(&report["dropped"]) > 0.0 && bench.png("shot.png").label("damaged").is_some());
}

#[test]
fn decode_previews_the_first_damaged_frame_and_the_last_whole_one() {
    let (bench, whole) = (Bench::new(), vector("ov511plus/omnice_320x240.bin"));
    bench.write("frames.bin", [&whole, &whole[..3200], &whole, &whole[..6400]].concat());
    let captions = |options: &str| {
        let outcome =
            bench.run(&format!("decode frames.bin -p ov511plus --size 320x240 --preview {options}"));
        let captions = outcome.stderr.lines().filter_map(|line| line.split_once(", 320x240"));
        captions.map(|(frame, _)| frame.to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(captions(""), ["frame 2"]);
    assert_eq!(captions("--keep-damaged"), ["frame 1", "frame 2"]);
}

#[test]
fn hints_name_what_decode_lacks() {
    let bench = Bench::new();
    bench.write("yuv.bin", vector("w99681cf/uyvy_160x120.bin"));
    for chip in ["spca554a", "w99681cf"] {
        bench.run(&format!("decode yuv.bin -p {chip}")).exits(1).says("with --size and --format");
    }
    bench.write("raw.bin", [0; 16 * 8 * 10 / 8]);
    for wrong in ["packing=x", "bits=x"] {
        let line = format!("decode raw.bin -p spca554a --size 16x8 --format bayer --var {wrong}");
        bench.run(&line).exits(2).says("hint: correct that value in --var");
    }
}
