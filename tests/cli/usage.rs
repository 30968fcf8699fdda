use crate::support::{Bench, Outcome};

const COMMANDS: [&str; 17] = [
    "probe",
    "dump-regs",
    "poke",
    "sccb",
    "sccb scan",
    "sccb read",
    "sccb write",
    "sccb dump",
    "stream",
    "snapshot",
    "decode",
    "run",
    "report",
    "sim serve",
    "completions",
    "man-pages",
    "udev-rules",
];

#[test]
fn every_help_has_an_example_and_those_on_the_simulator_work() {
    let bench = Bench::new();
    for command in COMMANDS {
        let help = bench.run(&format!("{command} --help")).succeeds().prints("Example").text();
        let examples: Vec<_> = help.lines().filter_map(|line| line.strip_prefix("  bridgecam ")).collect();
        assert!(examples.iter().any(|example| example.starts_with(command)), "{command}");
        for example in examples.iter().filter(|example| example.contains("-d sim:")) {
            bench.run(example).succeeds();
        }
    }
}

#[test]
fn the_help_names_the_cameras_each_kind_of_device_and_the_manual() {
    let help = Bench::new().run("--help").succeeds().prints("UVC webcams").prints("docs/README.md").text();
    for kind in
        ["usb:", "/dev/video", "v4l2:", "i2c:", "spi:", "serial:", "parport:", "sim:", "replay:", "record:"]
    {
        assert!(help.lines().any(|line| line.trim_start().starts_with(kind)), "{kind}");
    }
}

#[test]
fn global_options_work_on_either_side_and_from_the_environment() {
    let bench = Bench::new();
    let before = bench.run("-d sim:ov511 --json sccb read MAKER").succeeds().json();
    assert_eq!(bench.run("sccb read MAKER -d sim:ov511 --json").succeeds().json(), before);
    let mut command = bench.command("sccb --json read MAKER");
    command.env("BRIDGECAM_DEVICE", "sim:ov511");
    assert_eq!(Outcome::of(command, Vec::new()).succeeds().json(), before);
}

#[test]
fn options_on_both_sides_count_together() {
    let bench = Bench::new();
    let sequence = "-d sim:spca554a --var id=0x0100 poke --sequence command --var 'arguments=hex()'";
    assert!(bench.json(&format!("{sequence} --trace poke"))["gives"].is_array());
    bench.run("decode poke").succeeds().prints("--var 'id=0x0100' --var 'arguments=hex()'");

    bench.write("run", "format: 1\nsteps: [measure: { of: luma }]");
    let units = &bench.json("-qd A=sim:ov511plus run run -d B=sim:ov511plus")["units"];
    assert_eq!([&units[0]["label"], &units[1]["label"]], ["A", "B"]);

    let wide = "--trace sccb -d sim:i2c-bus sccb --address 0x3C read 0x300A --index-bits 16 --trace-no-video";
    assert_eq!(bench.values(wide), [0x56]);
    for clash in ["-v probe -q", "-p ov511 probe -p ov511plus", "-d sim:ov511 probe -d sim:ov511plus"] {
        bench.run(clash).exits(2);
    }
}

#[test]
fn an_idle_global_option_gets_a_warning() {
    let bench = Bench::new();
    let warnings = |line: &str| bench.json(line).get("warnings").map(ToString::to_string).unwrap_or_default();
    let all = "-d sim:ov511plus -p ov511plus --sensor ov7620 --var flow=1 --trace t.pcapng -f";
    assert_eq!(warnings(&format!("dump-regs LED --save d.yaml {all}")), "");
    assert_eq!(warnings("decode t.pcapng --diff t.pcapng -p ov511plus --sensor ov7620"), "");
    for (line, option) in [
        ("decode t.pcapng -d sim:ov511", "-d"),
        ("dump-regs --from d.yaml -f", "-f"),
        ("dump-regs --from d.yaml --var flow=1", "--var"),
        ("probe --sensor ov7620", "--sensor"),
        ("profile list -p ov511", "-p"),
        ("poke -p ov511plus LED=1 --dry-run --trace paper.pcapng", "--trace"),
    ] {
        assert_eq!(warnings(line), format!(r#"["{option} has no effect here"]"#), "{line}");
    }
    let mut command = bench.command("dump-regs --from d.yaml");
    command.env("BRIDGECAM_DEVICE", "sim:ov511");
    assert_eq!(Outcome::of(command, Vec::new()).succeeds().stderr, "");
}

#[test]
fn a_sweep_over_a_range_with_a_dash_is_shown_the_right_form() {
    Bench::new().run("sweep -d sim:ov511plus exposure=40-200:40").exits(2).says("write 40..200:40");
}

#[test]
fn the_summary_says_when_only_the_first_frame_is_saved() {
    let bench = Bench::new();
    bench.run("stream -d sim:ov511plus --size 320x240 --frames 2 -o video.y4m").succeeds();
    bench.run("decode video.y4m -o one.png").succeeds().prints("the first frame is in one.png");
}

#[test]
fn errors_are_json_too() {
    let bench = Bench::new();
    for (line, status) in [
        ("poke --nonsense", 2),
        ("poke -d sim:nothing LED", 2),
        ("poke -d usb:ffff:fffe LED", 3),
        ("decode missing", 5),
    ] {
        let error = &bench.run(&format!("{line} --json")).exits(status).json()["error"];
        assert_eq!(error["status"], status);
        assert!(error["message"].is_string() && error.get("hint").is_some(), "{line}");
    }
}

#[test]
fn a_missing_camera_is_never_replaced_by_a_simulated_one() {
    let bench = Bench::new();
    for device in ["usb:ffff:fffe", "usb:250-1.2", "/dev/video250", "v4l2:250", "/dev/video250,i2c=1"] {
        bench.run(&format!("snapshot -d {device}")).exits(3).says("no camera");
    }
    bench.run("snapshot -d webcam").exits(2).says("sim:ov511plus");
    assert!(bench.files().is_empty());
    assert!(bench.json("probe")["devices"].is_array());
}

#[test]
fn a_mistake_in_a_v4l2_device_is_named() {
    let bench = Bench::new();
    for (device, words) in [
        ("v4l2:", "lacks its video node"),
        ("v4l2:/dev/video250,i2c=", "lacks its adapter"),
        ("v4l2:/dev/video250,i2c=1,i2c=2", "given twice"),
        ("/dev/video250,sensor=imx219", "`sensor=imx219` is not an option"),
        ("v4l2:/dev/video250,i2c=/dev/i2c-10@0x10", "--address 0x10"),
        ("v4l2:/dev/video250 -p ov511plus", "not for v4l2"),
    ] {
        bench.run(&format!("snapshot -d {device}")).exits(2).says(words);
    }
    if cfg!(target_os = "linux") {
        bench.run("snapshot -d v4l2:/dev/null").exits(3).says("not a video node");
    }
}

#[test]
fn quiet_leaves_only_results_and_errors() {
    let outcome = Bench::new()
        .run("stream -q -d sim:ov511plus,fault=bandwidth:600 --frames 1")
        .succeeds()
        .prints("1 frame");
    assert_eq!(outcome.stderr, "");
}

#[test]
fn what_a_chip_cannot_do_is_not_blamed_on_its_wiring() {
    for line in
        ["dump-regs -d sim:saa8116 bridge", "snapshot -d sim:i2c-bus", "snapshot -d sim:w99681cf --button"]
    {
        assert!(!Bench::new().run(line).exits(4).stderr.contains("wiring"), "{line}");
    }
}
