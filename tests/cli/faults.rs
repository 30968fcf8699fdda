//! The simulator's faults, each by its raw effect.

use serde_json::Value;

use crate::support::{Bench, Png};

/// Each chip, and an uncompressed picture in which no luma sample is a mean of several.
const OV511_PLUS: (&str, &str) = ("ov511plus", "--size 320x240 --format raw420");
const OV511: (&str, &str) = ("ov511", OV511_PLUS.1);
const W99681CF: (&str, &str) = ("w99681cf", "--size 320x240 --format uyvy");
const W9966CF: (&str, &str) = ("w9966cf", "");
const SPCA554A: (&str, &str) = ("spca554a,link=spi,sensor=ov6620", "--size 352x288 --format yuv422");
const SAA8116: (&str, &str) = ("saa8116", "--mode qsif-15-none");
const YUV_INPUTS: [(&str, &str); 5] = [OV511_PLUS, OV511, W99681CF, W9966CF, SPCA554A];
const WITH_OPTICS: [(&str, &str); 5] = [OV511_PLUS, W99681CF, SAA8116, W9966CF, SPCA554A];

const SENSOR_BUSES: [(&str, u64); 7] = [
    ("ov511plus", 0x21),
    ("ov511", 0x21),
    ("w99681cf", 0x21),
    ("ov534", 0x21),
    ("w9966cf", 0x24),
    ("spca554a", 0x21),
    ("i2c-bus", 0x3C),
];

#[derive(PartialEq)]
struct Frame {
    luma: Vec<u8>,
    chroma: Vec<u8>,
}

fn device(chip: &str, faults: &str) -> String {
    faults.split_whitespace().fold(format!("-d sim:{chip}"), |spec, fault| format!("{spec},fault={fault}"))
}

fn film(camera @ (chip, mode): (&str, &str), faults: &str, count: usize) -> Vec<Frame> {
    let bench = Bench::new();
    bench.run(&format!("stream {} {mode} --frames {count} -o film.yuv", device(chip, faults))).succeeds();
    let samples = bench.read("film.yuv");
    let is_420 = [OV511_PLUS, OV511, SAA8116].contains(&camera);
    let frame = |bytes: &[u8]| {
        let (luma, chroma) = bytes.split_at(if is_420 { bytes.len() * 2 / 3 } else { bytes.len() / 2 });
        Frame { luma: luma.into(), chroma: chroma.into() }
    };
    samples.chunks(samples.len() / count).map(frame).collect()
}

fn still(camera: (&str, &str), faults: &str) -> Frame {
    film(camera, faults, 1).remove(0)
}

/// Each address that answers, and whether a profile recognises it.
fn scan(chip: &str, fault: &str) -> Vec<(u64, bool)> {
    let found = Bench::new().json(&format!("sccb scan {}", device(chip, fault)));
    let row = |row: &Value| (row["address"].as_u64().unwrap(), row["sensor"].is_string());
    found["addresses"].as_array().unwrap().iter().map(row).collect()
}

#[test]
fn a_sensor_can_be_absent_misplaced_unknown_or_in_company() {
    for (chip, address) in SENSOR_BUSES {
        let has_eeprom = chip == "i2c-bus";
        let beside = |sensor: &[_]| [sensor, if has_eeprom { &[(0x50, false)] } else { &[] }].concat();
        assert_eq!(scan(chip, "no-sensor"), beside(&[]), "{chip}");
        assert_eq!(scan(chip, "wrong-address"), beside(&[(address + 1, false)]), "{chip}");
        assert_eq!(scan(chip, "unknown-sensor"), beside(&[(address, false)]), "{chip}");
        if !has_eeprom {
            assert_eq!(scan(chip, "second-chip"), [(address, true), (0x50, false)], "{chip}");
        }
    }
    // A scan does not read by a 16-bit index.
    Bench::new().run("probe -d sim:i2c-bus,fault=unknown-sensor --sensor ov5640").says("is not ov5640");
}

#[test]
fn an_acknowledge_can_be_missed() {
    for (chip, _) in SENSOR_BUSES {
        let trace_size = |fault| {
            let (bench, sensor) = (Bench::new(), if chip == "i2c-bus" { "--sensor ov5640" } else { "" });
            bench.run(&format!("sccb dump {} {sensor} --trace t.pcapng", device(chip, fault)));
            bench.read("t.pcapng").len()
        };
        // A miss costs a retry or ends the command, and either outweighs the longer name in the trace.
        assert!(trace_size("flaky-ack").abs_diff(trace_size("")) > 100, "{chip}");
    }
}

#[test]
fn a_wire_of_the_sensor_bus_can_be_held_low() {
    let bench = Bench::new();
    for (chip, _) in SENSOR_BUSES {
        bench.run(&format!("sccb scan {}", device(chip, "sda-low"))).exits(4).says("every address");
    }
    for chip in ["ov511plus", "ov511", "w9966cf", "spca554a", "i2c-bus"] {
        bench.run(&format!("sccb scan {}", device(chip, "scl-low"))).exits(4);
    }
    let pins = |fault| bench.values(&format!("poke {} 0x01=0x13 0x01", device("w99681cf", fault)))[1] & 0x0C;
    assert_eq!(["", "scl-low", "sda-low"].map(pins), [0x0C, 0x08, 0x04]);
}

#[test]
fn a_data_line_can_stick() {
    for camera in YUV_INPUTS {
        let frame = still(camera, "stuck-high:3 stuck-low:5");
        assert!(frame.luma.iter().all(|sample| sample & 0x28 == 0x08), "{camera:?}");
        let Frame { chroma, .. } =
            still(camera, if camera == SPCA554A { "stuck-low:7" } else { "stuck-low:uv7" });
        assert!(chroma.iter().all(|&sample| sample < 0x80), "{camera:?}");
    }
    let brightest = |faults| still(SAA8116, faults).luma.into_iter().max().unwrap();
    assert!(brightest("stuck-low:7") < 140 && brightest("") > 200);
}

#[test]
fn data_lines_can_be_crossed_shorted_or_swapped() {
    let sound = still(W9966CF, "");
    let changed = |samples: &[u8], change: fn(u8) -> u8| Vec::from_iter(samples.iter().copied().map(change));

    let crossed = still(W9966CF, "crossed:0+7");
    assert!(crossed.luma == changed(&sound.luma, |sample| sample & 0x7E | sample << 7 | sample >> 7));
    assert!(crossed.chroma == sound.chroma);

    let shorted = still(W9966CF, "shorted:uv0+uv1 shorted:uv1+uv2");
    assert!(
        shorted.chroma == changed(&sound.chroma, |sample| if sample & 7 == 7 { sample } else { sample & !7 })
    );
    assert!(shorted.luma == sound.luma);

    let (sound, swapped) = (still(SPCA554A, ""), still(SPCA554A, "swapped-buses"));
    let in_turn = |(u, v): (&[u8], &[u8])| Vec::from_iter(u.iter().zip(v).flat_map(|(&u, &v)| [u, v]));
    assert!(in_turn(swapped.chroma.split_at(swapped.chroma.len() / 2)) == sound.luma);
}

#[test]
fn a_picture_can_be_black_white_or_frozen() {
    for camera in [OV511_PLUS, W99681CF, W9966CF, SPCA554A, SAA8116] {
        for (fault, levels) in [("black", 0..=16), ("white", 235..=255)] {
            let Frame { luma, .. } = still(camera, fault);
            assert!(levels.contains(&luma[0]) && luma.iter().all(|&sample| sample == luma[0]), "{camera:?}");
        }
        // The SAA8116's white balance comes after the lines, and must settle first.
        let count = if camera == SAA8116 { 6 } else { 2 };
        let frames = film(camera, "frozen", count);
        assert!(frames[count - 2] == frames[count - 1], "{camera:?}");
    }
}

#[test]
fn without_a_pixel_clock_only_the_sensor_bus_works() {
    let bench = Bench::new();
    for (chip, mode) in YUV_INPUTS {
        bench.run(&format!("stream {} {mode} --frames 1", device(chip, "no-clock"))).exits(4);
        assert!(scan(chip, "no-clock")[0].1, "{chip}");
    }
}

#[test]
fn a_short_field_or_a_garbling_compressor_spoils_every_frame() {
    for (chip, fault, mode, harm) in [
        ("ov511plus", "short-field", "--size 320x240", "bad_header"),
        ("w9966cf", "short-field", "", "wrong_length"),
        ("spca554a", "short-field", "--size 64x48", "64x36"),
        ("ov511", "garbled", "--size 320x240", "short_data"),
        ("w99681cf", "garbled", "--size 320x240", "bad_data"),
        ("saa8116", "garbled", "--mode sif-30-c3", "bad_data"),
        ("spca554a", "garbled", "--size 64x48", "bad_data"),
    ] {
        Bench::new()
            .run(&format!("stream {} {mode} --duration 0.5s", device(chip, fault)))
            .exits(1)
            .prints(harm);
    }
    for camera in [OV511, W99681CF, SAA8116, SPCA554A] {
        assert!(still(camera, "garbled") == still(camera, ""), "{camera:?}");
    }
}

#[test]
fn a_bridge_can_lose_a_bit_or_its_endpoint() {
    let bench = Bench::new();
    for (chip, register, value, bit) in [
        ("ov511", 0x41, 0xFF, 2),
        ("w99681cf", 0x20, 0xFFFF, 9),
        ("w9966cf", 0x04, 0xFF, 7),
        ("spca554a", 0x52, 0xFF, 2),
    ] {
        let camera = format!("-f -d sim:{chip},state={chip}.json");
        bench.run(&format!("poke {camera} {register:#04X}={value}")).succeeds();
        assert_eq!(
            bench.values(&format!("poke {camera},fault=bridge-bit:{bit} {register:#04X}")),
            [value ^ 1 << bit]
        );
    }
    for chip in ["ov511plus", "ov511", "w99681cf", "saa8116"] {
        bench.run(&format!("stream {} --frames 1", device(chip, "no-endpoint"))).exits(4).says("no endpoint");
    }
}

/// Pictures of the grey card.
fn card((chip, mode): (&str, &str), options: &str, count: usize) -> Vec<Png> {
    let bench = Bench::new();
    bench
        .run(&format!("stream -d sim:{chip},scene=flat{options} {mode} --frames {count} -o %d.png"))
        .succeeds();
    bench.files().iter().map(|name| bench.png(name)).collect()
}

#[test]
fn blur_softens_the_steepest_edge() {
    let steepest = |frame: Frame| frame.luma.windows(2).map(|pair| pair[0].abs_diff(pair[1])).max().unwrap();
    for camera in WITH_OPTICS {
        assert!(steepest(still(camera, "blur:12")) < steepest(still(camera, "")) / 2, "{camera:?}");
    }
}

#[test]
fn hot_pixels_stay_where_the_seed_puts_them() {
    let hot = |frame: &Frame| (0..frame.luma.len()).filter(|&at| frame.luma[at] > 200).collect::<Vec<_>>();
    let places = |seed: u64| {
        let frames = film(
            (&format!("spca554a,link=spi,sensor=ov6620,scene=flat,seed={seed}"), SPCA554A.1),
            "hot-pixels:9",
            2,
        );
        assert_eq!((hot(&frames[0]).len(), hot(&frames[0])), (9, hot(&frames[1])));
        hot(&frames[0])
    };
    assert_ne!(places(1), places(2));
}

#[test]
fn a_corner_can_be_dark_and_a_channel_dead() {
    for camera in WITH_OPTICS {
        let picture = card(camera, ",fault=dark-corner:50,fault=dead-channel:blue", 1).remove(0);
        let [[far, ..], [centre, _, blue], [near, ..]] = [0.1, 0.5, 0.9].map(|at| picture.colour(at, at));
        let is_right = (far / centre - 1.0).abs() < 0.05 && (0.6..0.76).contains(&(near / centre));
        assert!(is_right && blue < 12.0, "{camera:?}: {far}, {centre}, {near}, and {blue} of blue");
    }
}

#[test]
fn flicker_rolls_over_a_cmos_sensor_and_pulses_on_a_ccd() {
    let varies = |levels: Vec<f64>| levels.iter().any(|level| (level - levels[0]).abs() > 5.0);
    for (camera, rolls) in [(OV511_PLUS, true), (W99681CF, true), (SAA8116, false), (W9966CF, false)] {
        let frames = card(camera, ",flicker=30", 4);
        assert!(varies(frames.iter().map(|frame| frame.colour(0.5, 0.5)[1]).collect()), "{camera:?}");
        assert_eq!(varies([0.3, 0.4, 0.5].map(|y| frames[3].colour(0.5, y)[1]).into()), rolls, "{camera:?}");
    }
}

#[test]
fn a_fault_that_cannot_be_is_refused() {
    for (chip, fault, words) in [
        ("i2c-bus", "gremlins", "no-sensor, sda-low, scl-low"),
        ("saa8116", "bridge-bit:1", "does not apply"),
        ("ov511", "bridge-bit:8", "from 0 to 7"),
        ("ov511", "stuck-low", "uv0 to uv7"),
        ("ov511", "shorted:3+uv3", "one bus"),
        ("ov511", "crossed:3+3", "two lines"),
        ("ov511", "blur:nan", "from 0 to 50"),
        ("ov511", "hot-pixels:-1", "a count"),
        ("ov511", "dead-channel:luma", "red, green or blue"),
        ("spca554a", "stuck-high:uv0", "no chroma lines"),
    ] {
        Bench::new().run(&format!("probe {}", device(chip, fault))).exits(2).says(words);
    }
}
