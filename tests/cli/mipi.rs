//! `sim:mipi`, and the profiles of the sensors on today's boards.

use serde_json::json;

use crate::support::Bench;

/// Each profile, its address, and whether it has an identity.
const SENSORS: [(&str, u8, bool); 5] = [
    ("imx477", 0x1A, true),
    ("imx708", 0x1A, true),
    ("imx296", 0x1A, true),
    ("imx290", 0x1A, false),
    ("ov9281", 0x60, true),
];
const SMALL: &str = "--size 160x120 -d sim:mipi,sensor=ov5640";
const RED_PATCH: (f64, f64) = (0.125, 0.15);

/// Red, green and blue at one place of a snapshot.
fn colour(options: &str, (x, y): (f64, f64)) -> [f64; 3] {
    let bench = Bench::new();
    bench.run(&format!("snapshot {options} -o shot.png")).succeeds();
    bench.png("shot.png").colour(x, y)
}

fn is_red([red, green, blue]: [f64; 3]) -> bool {
    red > 2.0 * green && red > 2.0 * blue
}

/// The buffers of a small stream, as the driver filled them.
fn buffers(options: &str, format: &str, frames: usize) -> Vec<u8> {
    let bench = Bench::new();
    bench.run(&format!("stream {SMALL}{options} --format {format} --frames {frames} -o raw.bin")).succeeds();
    bench.read("raw.bin")
}

fn words(options: &str, frames: usize) -> Vec<u16> {
    buffers(options, "SBGGR10", frames).as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair)).collect()
}

#[test]
fn every_sensor_shows_the_chart() {
    for sensor in ["imx219", "imx477", "imx708", "imx296", "imx290", "ov5640", "ov5647"] {
        let seen = colour(&format!("-d sim:mipi,sensor={sensor}"), RED_PATCH);
        assert!(is_red(seen), "{sensor}: {seen:?}");
    }
    for sensor in ["imx296ll", "ov9281"] {
        // Grey 128 is 22% of white, the default exposure takes three quarters of that, and black is at 6%.
        let seen = colour(&format!("-d sim:mipi,sensor={sensor}"), (0.5, 0.5));
        assert!(seen.iter().all(|level| (level - 55.0).abs() < 2.0), "{sensor}: {seen:?}");
    }
}

#[test]
fn packed_rows_are_padded_and_hold_the_same_samples_as_words() {
    let packed = buffers("", "SBGGR10P", 1);
    assert_eq!(packed.len(), 256 * 120);
    let groups = packed.chunks(256).flat_map(|row| row[..200].chunks(5));
    let unpack =
        |group: &[u8]| [0, 1, 2, 3].map(|at| u16::from(group[at]) * 4 + u16::from(group[4] >> (2 * at)) % 4);
    assert!(groups.flat_map(unpack).eq(words("", 1)));
}

#[test]
fn the_profiles_controls_act_on_the_picture() {
    for (sensor, ..) in SENSORS {
        let level = |set: &str| colour(&format!("-d sim:mipi,sensor={sensor} {set}"), (0.5, 0.5))[1];
        let [short, long] = [200, 600].map(|lines| level(&format!("--set sensor.control.exposure={lines}")));
        let black = 15.5;
        assert!((2.5..3.6).contains(&((long - black) / (short - black))), "{sensor}: {short}, {long}");
    }
    assert!(is_red(colour("-d sim:mipi,sensor=imx290 --set sensor.control.mirror=1", (0.875, 0.15))));
    assert!(is_red(colour(&format!("{SMALL} --set sensor.control.flip=1"), (0.125, 0.85))));
    assert!(is_red(colour(&format!("{SMALL} --set sensor.control.test_pattern=bars"), (0.69, 0.5))));
}

#[test]
fn faults_of_the_samples_show_in_them() {
    assert!(words(",fault=stuck-high:9", 1).iter().all(|word| word >> 9 == 1));
    assert!(words(",fault=stuck-low:0", 1).iter().all(|word| word % 2 == 0));
    assert!(words(",fault=black", 1).iter().all(|&word| word == 0));
    assert!(words(",fault=white", 1).iter().all(|&word| word == 1023));
    let repeats = |options| {
        let film = words(options, 2);
        film[..film.len() / 2] == film[film.len() / 2..]
    };
    assert!(repeats(",fault=frozen") && !repeats(""));
    assert!(words(",fault=shifted:6 --var shift=6", 1).iter().map(|word| word >> 6).eq(words("", 1)));
    assert_ne!(words(",seed=1", 1), words(",seed=2", 1));
}

#[test]
fn faults_of_the_link_cost_frames_or_end_the_stream() {
    let bench = Bench::new();
    for fault in [
        "dropped-frames:30",
        "flagged-frames:30",
        "cut-frames:30",
        "stall:8",
        "timeout:8",
        "short-transfer:8",
    ] {
        let summary = bench.json(&format!("stream {SMALL},fault={fault} --frames 20"));
        assert!(summary["frames"] == 20 && summary["dropped"] != 0, "{fault}: {summary}");
    }
    for (option, status, words) in [
        ("fault=no-frames", 4, "no picture"),
        ("fault=hang-at:8", 4, "did not answer"),
        ("fault=stream-error:2", 4, "fatal streaming error"),
        ("fault=unplug:2", 4, "gone"),
        ("fault=unplug-at:8", 4, "gone"),
        ("fault=pad-format", 4, "2592x1944"),
        ("pads=fixed", 4, "640x480"),
        ("fault=disabled-link", 4, "not enabled"),
        ("fault=busy", 3, "another program"),
        ("driver=streaming", 3, "another program"),
    ] {
        bench.run(&format!("stream {SMALL},{option} --frames 20")).exits(status).says(words);
    }
}

#[test]
fn other_kinds_of_driver_give_the_same_frames() {
    for options in [",centric=video", ",planar=multi"] {
        assert_eq!(words(options, 1), words("", 1), "{options}");
    }
    assert!(is_red(colour("-d sim:mipi,pads=fixed", RED_PATCH)));
}

#[test]
fn a_state_keeps_what_a_kernel_would() {
    let bench = Bench::new();
    let idle = "-d sim:mipi,state=idle.json";
    bench
        .run(&format!(
            "poke {idle} driver.vertical_blanking=5000 driver.exposure=4000 driver.horizontal_flip=1"
        ))
        .succeeds();
    assert_eq!(bench.values(&format!("poke {idle} driver.exposure sensor.EXPOSURE")), [4000, 4000]);
    assert_eq!(bench.json(&format!("stream {idle} --frames 1"))["format"], "SGRBG10P");

    let shared = "-d sim:mipi,driver=streaming,state=shared.json";
    bench.run(&format!("poke {shared} sensor.EXPOSURE=77")).succeeds();
    assert_eq!(bench.values(&format!("poke {shared} driver.exposure sensor.EXPOSURE")), [1600, 77]);

    bench.write("idle.json", bench.text("idle.json").replace("0x9814", "0x9899"));
    bench.run(&format!("probe {idle}")).exits(5).says("no control 0x9899");
}

#[test]
fn what_cannot_be_is_refused() {
    for (spec, words) in [
        ("mipi,sensor=ov7620", "imx219, imx477"),
        ("mipi,planar=two", "single, multi"),
        ("mipi,centric=video,pads=fixed", "does not apply"),
        ("mipi,fault=stuck-high:10", "from 0 to 9"),
        ("mipi,fault=shifted:6,sensor=imx477", "at most 4"),
        ("mipi,fault=crossed:1+2", "no parallel data lines"),
        ("mipi,sensor=imx290,fault=unknown-sensor", "no identity"),
        ("i2c-bus,sensor=imx290,fault=unknown-sensor", "no identity"),
        ("ov511,fault=pad-format", "not a V4L2 device"),
    ] {
        Bench::new().run(&format!("probe -d sim:{spec}")).exits(2).says(words);
    }
}

#[test]
fn each_profile_works_on_a_bare_bus() {
    let bench = Bench::new();
    for (name, address, has_identity) in SENSORS {
        let found = bench.json(&format!("sccb scan -d sim:i2c-bus,sensor={name}"));
        let row =
            found["addresses"].as_array().unwrap().iter().find(|row| row["address"] == address).unwrap();
        assert!(row["sensor"].is_null() && row["candidates"].as_array().unwrap().contains(&json!(name)));

        let device = format!("-d sim:i2c-bus,sensor={name} --sensor {name}");
        assert_eq!(bench.json(&format!("probe {device}"))["devices"][0]["sensor_confirmed"], has_identity);
        assert!(
            bench.json(&format!("dump-regs {device}"))["registers"].as_array().unwrap().len() >= 20,
            "{name}"
        );
        let values = bench
            .values(&format!("poke {device} VTS=1125 exposure=100 gain=120 mirror=1 flip=1 test_pattern=1"));
        assert_eq!(values, [1125, 100, 120, 1, 1, 1], "{name}");
    }
    bench.run("probe -d sim:i2c-bus,sensor=imx708 --sensor imx477").exits(1).says("is not imx477");
    bench
        .run("poke -d sim:i2c-bus,sensor=imx290 --sensor imx290 VMAX=1125 exposure=1124")
        .exits(2)
        .says("SHS1");
}

#[test]
fn a_log_names_a_sensor_at_a_shared_address_only_by_its_identity() {
    let bench = Bench::new();
    for (sensor, expected) in
        [("imx708", json!("imx708")), ("imx296", json!("imx296")), ("imx290", json!(null))]
    {
        let reads = "--address 0x1A --index-bits 16 0x0016 0x0017 0x3000 0x3148 0x3149";
        bench.run(&format!("sccb read -d sim:i2c-bus,sensor={sensor} {reads} --trace t.pcapng")).succeeds();
        assert_eq!(bench.json("decode t.pcapng")["devices"][0]["sensor"], expected);
    }
}
