use serde_json::{Value, json};

use crate::support::Bench;

/// The smaller sensor keeps the many runs quick.
const CAMERAS: [&str; 7] = [
    "ov511plus,sensor=ov6620",
    "ov511,sensor=ov6620",
    "w99681cf,sensor=ov6620",
    "saa8116",
    "w9966cf",
    "spca554a,sensor=ov6620,link=spi",
    "ov534",
];
const BARE_BUS: &str = "i2c-bus --sensor ov5640";
const LINE_FAULTS: [(&str, &str); 4] = [
    ("stuck-high", "stuck_high"),
    ("stuck-low", "stuck_low"),
    ("shorted", "shorted"),
    ("crossed", "crossed"),
];

/// Each fault, with the stage and the cause that it must be given.
const FAULTS: &[(&str, &str, &str)] = &[
    ("no-answer", "access|bridge_registers", "no_device"),
    ("no-ecp", "access", "other"),
    ("printer", "access", "no_device"),
    ("no-endpoint", "descriptors", "wrong_descriptors"),
    ("eeprom", "bridge_registers", "no_device"),
    ("bridge-bit:5", "bridge_registers", "register_bits"),
    ("memory-bit:11", "memory", "memory_bits"),
    ("memory-address:7", "memory", "memory_address"),
    ("stalled-write:9", "bridge_registers", "no_answer"),
    ("hung-firmware", "sensor_bus", "unfinished"),
    ("no-sensor", "sensor_bus", "no_acknowledge"),
    ("sda-low", "sensor_bus", "data_low"),
    ("sda-low-at:1", "sensor_bus", "data_low"),
    ("scl-low", "sensor_bus", "clock_low"),
    ("wrong-address", "sensor_bus", "wrong_address"),
    ("second-chip", "sensor_bus", "second_chip"),
    ("flaky-ack", "sensor_bus", "unreliable"),
    ("unknown-sensor", "sensor_identity", "unknown_sensor"),
    ("no-signal", "set_up", "other"),
    ("bandwidth:300", "bandwidth", "no_bandwidth"),
    ("submit-bandwidth:0", "bandwidth", "no_bandwidth"),
    ("no-clock", "packets", "no_data"),
    ("packet-loss:1", "packets", "packet_loss"),
    ("vanished-packets:1", "packets", "packet_loss"),
    ("short-packets:2", "packets", "packet_loss"),
    ("repeated-packets:2", "packets", "packet_loss"),
    ("short-frames:80", "packets", "packet_loss"),
    ("packet-errors:1", "packets", "packet_errors"),
    ("corrupt-byte:99", "packets", "corruption"),
    ("lost-byte:99", "packets", "corruption"),
    ("unplug:1", "packets", "unplugged"),
    ("vanished-markers:30", "frame_markers", "no_markers"),
    ("vanished-markers:100", "frame_markers", "no_markers"),
    ("short-field", "frame_size", "wrong_size"),
    ("garbled", "decoding", "undecodable"),
    ("black", "picture", "black"),
    ("white", "picture", "white"),
    ("frozen", "picture", "frozen"),
    ("swapped-buses", "picture", "swapped_buses"),
];
/// A camera works with these, so it passes.
const HARMLESS: [&str; 14] = [
    "slow-bus",
    "no-id",
    "paused-frames:50",
    "blur:2",
    "hot-pixels:20",
    "dark-corner:40",
    "dead-channel:blue",
    "tilt:3",
    "decentring:4",
    "dust:2",
    "clusters:2",
    "lines:1",
    "colour-cast:25",
    "colour-shading:6",
];

/// The stage goes by what they happen to strike. Each has the words that the failed row must have.
const ROVING_FAULTS: [(&str, &str); 7] = [
    ("bit-flips:50", "frames are damaged|others do not|no frame decodes"),
    ("stall:1", "(stall)|no acknowledge"),
    ("timeout:2", "did not answer"),
    ("lost-reply:2", "did not answer"),
    ("short-transfer:2", "did not answer|the device moved"),
    ("hang-at:2", "did not answer"),
    ("unplug-at:2", "is gone"),
];

/// The row that failed, or else the picture's. `None` if the chip cannot have the fault.
fn check(bench: &Bench, camera: &str, option: &str) -> Option<Value> {
    let (spec, options) = camera.split_once(' ').unwrap_or((camera, ""));
    let outcome = bench.run(&format!("probe --check --json -d sim:{spec},{option} {options}"));
    let report = outcome.json();
    if report["error"]["message"].as_str().is_some_and(|message| message.contains("does not apply")) {
        return None;
    }
    let rows = report["checks"].as_array().unwrap_or_else(|| panic!("{camera} {option}: {report}"));
    let failed = rows.iter().find(|row| row["ok"] == false);
    outcome.exits(failed.is_some().into());
    failed.or(rows.last()).cloned()
}

fn detail(row: &Value) -> &str {
    row["detail"].as_str().unwrap()
}

fn names_each_fault_of(camera: &str) {
    let bench = Bench::new();
    for &(fault, mut stage, mut cause) in FAULTS {
        match (camera, fault) {
            // Its sensor bus is out of reach, and what it sends without a CCD is noise, as in the dark.
            ("saa8116", "no-sensor") => {
                assert!(
                    detail(&check(&bench, camera, "fault=no-sensor").unwrap())
                        .contains("cannot tell a blind sensor")
                );
                continue;
            }
            // Other devices belong on a shared bus, so a sensor that has moved looks like one of them.
            (BARE_BUS, "wrong-address") => cause = "no_acknowledge",
            // All that shows is a command that never ends.
            (_, "scl-low") if camera.starts_with("spca554a") => cause = "unfinished",
            // Its bus shows no acknowledge, so all that can be seen is whether an identity comes.
            ("ov519", "second-chip" | "flaky-ack") => continue,
            ("ov519", _) if stage == "sensor_bus" => (stage, cause) = ("sensor_identity", "no_acknowledge"),
            // Its packets have no number, so the loss of whole ones shows only as what it does to a frame.
            ("ov519", "packet-loss:1" | "vanished-packets:1") => {
                let Some(row) = check(&bench, camera, &format!("fault={fault}")) else { continue };
                assert!(row["cause"] == "no_markers" || row["cause"] == "undecodable", "{fault}: {row}");
                continue;
            }
            // It sends only JPEG.
            ("ov519", "black" | "white" | "frozen") => {
                let row = check(&bench, camera, &format!("fault={fault}")).unwrap();
                assert!(detail(&row).contains("cannot tell a black or frozen picture"), "{fault}: {row}");
                continue;
            }
            _ => {}
        }
        let Some(row) = check(&bench, camera, &format!("fault={fault}")) else { continue };
        let is_right = stage.split('|').any(|stage| row["name"] == stage) && row["cause"] == cause;
        assert!(is_right, "{camera} with {fault}: {row}");
        assert!(row["next"].as_str().unwrap().starts_with("bridgecam "));
    }
    // An address that is not acknowledged once is asked again, so the bare bus may pass.
    for (fault, causes) in ROVING_FAULTS.into_iter().filter(|_| camera != BARE_BUS) {
        let Some(row) = check(&bench, camera, &format!("fault={fault}")) else { continue };
        assert!(causes.split('|').any(|cause| detail(&row).contains(cause)), "{camera} with {fault}: {row}");
    }
    for fault in HARMLESS {
        assert!(
            check(&bench, camera, &format!("fault={fault}")).is_none_or(|row| row["ok"] == true),
            "{fault}"
        );
    }

    let listed = bench
        .run(&format!("probe --json -d sim:{},fault=x", camera.split(' ').next().unwrap()))
        .exits(2)
        .json();
    let name = |fault: &str| fault.split(':').next().unwrap().to_owned();
    let tested = FAULTS.iter().map(|fault| fault.0).chain(HARMLESS).chain(LINE_FAULTS.map(|fault| fault.0));
    let tested: Vec<_> = tested.chain(ROVING_FAULTS.map(|fault| fault.0)).map(name).collect();
    for fault in listed["error"]["hint"].as_str().unwrap().trim_start_matches("the faults are ").split(", ") {
        assert!(tested.contains(&name(fault)), "{fault} is not tested");
    }
}

/// `prefix` picks the bus. `stride` is the distance to the second line of a pair.
fn names_each_line_of(camera: &str, (bus, prefix): (&str, &str), stride: u32) {
    let bench = Bench::new();
    for (bit, (fault, cause)) in (0..8).flat_map(|bit| LINE_FAULTS.map(|fault| (bit, fault))) {
        let mut bits = if fault.starts_with("stuck") { vec![bit] } else { vec![bit, (bit + stride) % 8] };
        bits.sort_unstable();
        let lines: Vec<_> = bits.iter().map(|bit| format!("{prefix}{bit}")).collect();
        let row = check(&bench, camera, &format!("fault={fault}:{}", lines.join("+"))).unwrap();
        assert_eq!(
            (&row["cause"], &row["data_bus"], &row["bits"]),
            (&json!(cause), &json!(bus), &json!(bits)),
            "{camera}: {row}"
        );
    }
}

#[test]
fn each_fault_of_the_ov511s_is_named() {
    CAMERAS[..2].iter().for_each(|camera| names_each_fault_of(camera));
}

#[test]
fn each_fault_of_the_other_chips_is_named() {
    CAMERAS[2..6].iter().chain([&BARE_BUS]).for_each(|camera| names_each_fault_of(camera));
}

#[test]
fn each_fault_of_the_ov534_is_named() {
    names_each_fault_of(CAMERAS[6]);
}

#[test]
fn each_fault_of_the_ov519_is_named() {
    names_each_fault_of("ov519");
}

#[test]
fn each_luma_line_is_named() {
    [CAMERAS[0], CAMERAS[2], CAMERAS[4], CAMERAS[5]]
        .iter()
        .for_each(|camera| names_each_line_of(camera, ("luma", ""), 1));
}

#[test]
fn each_chroma_line_is_named() {
    names_each_line_of("w9966cf", ("chroma", "uv"), 3);
}

#[test]
fn a_chip_that_processes_its_samples_cannot_tell_a_line() {
    let bench = Bench::new();
    for (camera, line) in [("saa8116", "3"), ("saa8116", "0"), (CAMERAS[0], "uv2")] {
        let row = check(&bench, camera, &format!("fault=stuck-high:{line}")).unwrap();
        assert!(row["ok"] == true && detail(&row).contains("the chip processes their samples"), "{row}");
    }
}

fn write_scenes(bench: &Bench) -> [&'static str; 5] {
    type Scene = fn(u32, u32) -> [u8; 3];
    let scenes: [(&str, Scene); 4] = [
        ("dark.png", |x, _| [(x / 32) as u8; 3]),
        ("flat.png", |_, _| [120; 3]),
        ("purple.png", |x, y| if (x / 16 + y / 16) % 2 == 0 { [200, 30, 200] } else { [60; 3] }),
        ("busy.png", |x, y| [(x * y) as u8, (x * x + 3 * y) as u8, (5 * x + y * y) as u8]),
    ];
    for (name, colour) in scenes {
        image::RgbImage::from_fn(128, 96, |x, y| colour(x, y).into()).save(bench.path(name)).unwrap();
    }
    ["", ",scene=dark.png", ",scene=flat.png", ",scene=purple.png", ",scene=busy.png"]
}

fn assert_healthy(bench: &Bench, camera: &str, seed: usize, scene: &str) {
    let row = check(bench, camera, &format!("seed={seed}{scene}")).unwrap();
    assert!(row["ok"] == true, "{camera} {seed}{scene}: {row}");
    let has_little_to_show = scene.contains("dark") || scene.contains("flat");
    assert!(!has_little_to_show || detail(&row).contains("cannot tell"), "{camera} {seed}{scene}: {row}");
}

#[test]
fn a_healthy_camera_is_never_called_faulty() {
    let bench = Bench::new();
    let scenes = write_scenes(&bench);
    for seed in 0..100 {
        assert_healthy(&bench, CAMERAS[seed % CAMERAS.len()], seed, scenes[seed % scenes.len()]);
    }
}

#[test]
#[ignore = "takes many minutes: cargo test --release -- --ignored"]
fn every_combination_is_judged_rightly() {
    let (bench, cameras) =
        (Bench::new(), ["ov511plus", "w99681cf", "w9966cf", "spca554a", "saa8116", "ov534", "ov519"]);
    let scenes = write_scenes(&bench);
    for camera in cameras {
        names_each_fault_of(camera);
        (1..=100)
            .for_each(|seed| scenes.iter().for_each(|scene| assert_healthy(&bench, camera, seed, scene)));
    }
    for (camera, stride) in cameras[..4].iter().flat_map(|camera| (1..=4).map(move |stride| (camera, stride)))
    {
        names_each_line_of(camera, ("luma", ""), stride);
    }
    names_each_line_of("w99681cf", ("chroma", "uv"), 1);
}

#[test]
fn a_check_restores_its_register_skips_by_name_and_replays() {
    let (bench, camera) = (Bench::new(), "-d sim:spca554a,state=camera.json -p spca554a");
    bench.run(&format!("poke {camera} mailbox.ID=0x1234")).succeeds();
    let report = bench.json(&format!("probe --check {camera} --trace t.pcapng --trace-video"));
    assert_eq!(bench.values(&format!("poke {camera} mailbox.ID")), [0x1234]);
    let row =
        |name: &str| report["checks"].as_array().unwrap().iter().find(|row| row["name"] == name).unwrap();
    assert_eq!(row("bridge_registers")["ok"], true);
    assert!(row("picture")["ok"].is_null() && detail(row("picture")).contains("capture_id"));
    assert_eq!(bench.json("probe --check -d replay:t.pcapng")["checks"], report["checks"]);
}

#[test]
fn a_failure_gets_causes_and_a_command_that_runs() {
    let bench = Bench::new();
    let outcome = bench.run("probe --check -d sim:ov511plus,fault=no-sensor").exits(1);
    let outcome = ["power-down", "reset", "clock", "pull-ups", "the module", "the host controller"]
        .iter()
        .fold(outcome, |outcome, cause| outcome.prints(&format!("- {cause}:")));
    outcome.says("bridgecam sccb scan -d 'sim:ov511plus,fault=no-sensor'");
    bench.run("probe --check -d usb:9-9").exits(1).prints("FAIL  access");
    bench.run("probe --check -d sim:ov511plus -p nothing").exits(2);

    bench.write("board.yaml", "format: 1\nextends: ov511plus\ndiagnosis: {neighbours: 0x50}");
    bench.run("probe --check -d sim:ov511plus,sensor=ov6620,fault=second-chip -p board.yaml").succeeds();
}
