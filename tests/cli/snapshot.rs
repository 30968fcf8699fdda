use crate::support::{Bench, Png};

#[test]
fn the_default_is_a_large_uncompressed_picture_of_the_chart() {
    let bench = Bench::new();
    let summary = bench.json("snapshot -d sim:ov511plus -o shot.png");
    assert_eq!((&summary["frames"], &summary["format"]), (&1.into(), &"raw420".into()));
    let png = bench.png("shot.png");
    assert_eq!((png.width, png.height), (640, 480));
    png.shows_the_chart("default");
    assert_eq!(png.label("device"), Some("sim:ov511plus"));
    assert_eq!(png.label("mode"), summary["mode"].as_str());
    assert!(png.label("simulated").is_some() && png.label("exposure").is_some());
}

#[test]
fn every_sensor_is_found_and_gives_the_chart_at_both_sizes() {
    let bench = Bench::new();
    let vga = ["ov7610", "ov76be", "ov7620", "ov7620ae", "ov7640", "ov7648"]
        .map(|sensor| (sensor, ["640x480", "320x240"]));
    let cif = ["ov6620", "ov6630", "ov6630af"].map(|sensor| (sensor, ["352x288", "176x144"]));
    for (sensor, sizes) in vga.into_iter().chain(cif) {
        for (bridge, size, format) in [("ov511plus", sizes[0], "omnice"), ("ov511", sizes[1], "raw420")] {
            bench.run(&format!("snapshot -d sim:{bridge},sensor={sensor},seed=5 --size {size} --format {format} -o shot.png")).succeeds();
            let png = bench.png("shot.png");
            assert_eq!(
                (png.label("sensor"), format!("{}x{}", png.width, png.height).as_str()),
                (Some(sensor), size)
            );
            png.shows_the_chart(&format!("{sensor} at {size}"));
        }
    }
}

#[test]
fn the_cropped_modes_of_a_cif_sensor_show_the_middle_of_the_chart() {
    let bench = Bench::new();
    let middle = |x: f64, y: f64| ((x * 352.0 - 16.0) / 320.0, (y * 288.0 - 22.0) / 240.0);
    bench.run("snapshot -d sim:ov511plus,sensor=ov6620 --size 320x240 -o a.png").succeeds();
    bench.png("a.png").shows_patches("320x240", middle);
    bench
        .run("snapshot -d sim:ov511plus,sensor=ov6630 --size 160x120 -o b.png")
        .succeeds()
        .says("assumed: the order of blocks");
    bench.png("b.png").shows_patches("160x120", middle);
}

#[test]
fn grey_formats_have_the_charts_grey_steps() {
    let bench = Bench::new();
    for format in ["raw400", "omnice400"] {
        let outcome = bench
            .run(&format!("snapshot -d sim:ov511plus --size 320x240 --format {format} -o grey.png"))
            .succeeds();
        assert_eq!(outcome.stderr.contains("assumed"), format == "omnice400");
        let png = bench.png("grey.png");
        for step in 0..9 {
            let [red, green, _] = png.colour(0.1 + 0.1 * f64::from(step), 0.81);
            assert!(
                red == green && (green - f64::from(8 + 30 * step)).abs() < 8.0,
                "{format}: step {step} is {green}"
            );
        }
    }
}

#[test]
fn set_holds_against_initialisation_and_the_automatic_loops() {
    let bench = Bench::new();
    let take = |options: &str| {
        bench.run(&format!("snapshot -d sim:ov511plus --size 320x240 {options} -o shot.png")).succeeds();
        bench.png("shot.png")
    };
    take("--set mirror=1").shows_patches("mirrored", |x, y| (1.0 - x, y));
    let (dark, light) = (take("--set exposure=0x10"), take("--set exposure=0x30"));
    assert_eq!((dark.label("exposure"), light.label("exposure")), (Some("16"), Some("48")));
    assert!(dark.colour(0.5, 0.5)[1] + 20.0 < light.colour(0.5, 0.5)[1]);
    let [red, _, blue] = take("--set red_gain=0xF0 --set blue_gain=0x40").colour(0.5, 0.5);
    assert!(red > blue + 40.0);
    assert_eq!(take("--set COLUMNS=0x13").width, 160);
}

#[test]
fn no_init_shows_what_was_poked_earlier() {
    let bench = Bench::new();
    let device = "-d sim:ov511plus,state=camera.json";
    bench.run(&format!("snapshot {device} --no-init -o early.png")).exits(4).says("only zeros");
    bench.run(&format!("snapshot {device} --size 320x240 --format omnice -o first.png")).succeeds();
    bench.run(&format!("poke {device} mirror=1")).succeeds();
    bench.run(&format!("snapshot {device} --no-init -o poked.png")).succeeds().prints("320x240-omnice");
    bench.png("poked.png").shows_patches("poked", |x, y| (1.0 - x, y));
    bench.run(&format!("snapshot {device} --size 320x240 -o afresh.png")).succeeds();
    bench.png("afresh.png").shows_the_chart("set up afresh");
}

#[test]
fn averaging_lowers_the_noise() {
    let bench = Bench::new();
    bench.run("snapshot -d sim:ov511plus --size 320x240 -o one.png").succeeds();
    bench.run("snapshot -d sim:ov511plus --size 320x240 --average 16 -o many.png").succeeds();
    assert!(bench.png("many.png").noise() < 0.7 * bench.png("one.png").noise());
}

#[test]
fn without_a_name_no_file_is_overwritten() {
    let bench = Bench::new();
    bench.write("snapshot-1.png", "precious");
    bench.run("snapshot -d sim:ov511plus --size 320x240 --skip 0").succeeds().prints("snapshot-2.png");
    assert_eq!(bench.files(), ["snapshot-1.png", "snapshot-2.png"]);
    assert_eq!(bench.text("snapshot-1.png"), "precious");
}

#[test]
fn stdout_carries_the_png_alone() {
    let outcome =
        Bench::new().run("snapshot -d sim:ov511plus --size 320x240 -o -").succeeds().says("1 frame");
    Png::new(&outcome.stdout).shows_the_chart("stdout");
    assert!(outcome.stdout.ends_with(b"IEND\xAE\x42\x60\x82"));
}

#[test]
fn a_failed_run_leaves_an_earlier_file_as_it_was() {
    let bench = Bench::new();
    bench.write("shot.png", "precious");
    bench
        .run("snapshot -d sim:ov511plus,fault=no-sensor -o shot.png")
        .exits(4)
        .says("no sensor answers")
        .says("sccb scan");
    bench.run("snapshot -d sim:ov511plus --set sensor.HSTART=0 -o shot.png").exits(4).says("only zeros");
    bench
        .run("snapshot -d sim:ov511plus,fault=packet-loss:50 --size 320x240 -o shot.png")
        .exits(1)
        .says("lost_packet");
    bench.run("snapshot -d sim:ov511plus,fault=unplug:1 -o shot.png").exits(4).says("gone");
    assert_eq!((bench.files(), bench.text("shot.png")), (vec!["shot.png".into()], "precious".into()));
}

#[test]
fn an_unknown_sensor_is_captured_only_when_named() {
    let bench = Bench::new();
    bench
        .run("snapshot -d sim:ov511plus,sensor=unknown -o shot.png")
        .exits(4)
        .says("sensor at 0x21")
        .says("--sensor");
    bench
        .run("snapshot -d sim:ov511plus,sensor=unknown --sensor ov7620 --size 320x240 -o shot.png")
        .succeeds();
    bench.png("shot.png").shows_the_chart("named");
}

#[test]
fn sensor_none_sets_up_the_bridge_alone() {
    let bench = Bench::new();
    let device = "-d sim:ov511plus,state=camera.json";
    bench.run(&format!("snapshot {device} --size 320x240 -o first.png")).succeeds();
    bench.run(&format!("poke {device} mirror=1")).succeeds();
    let outcome =
        bench.run(&format!("snapshot {device} --sensor none --size 320x240 -v -o shot.png")).succeeds();
    assert!(outcome.stderr.contains("write bridge.RESET") && !outcome.stderr.contains("BUS_COMMAND"));
    bench.png("shot.png").shows_patches("sensor untouched", |x, y| (1.0 - x, y));
}

#[test]
fn the_button_is_waited_for_but_not_for_ever() {
    let bench = Bench::new();
    let summary = bench.json("snapshot -d sim:ov511plus,button=30 --size 320x240 --button -o shot.png");
    assert_eq!(summary["button_presses"], 1);
    bench
        .run("snapshot -d sim:ov511plus --size 320x240 --button --within 2s -o never.png")
        .exits(1)
        .says("not pressed");
    assert_eq!(bench.files(), ["shot.png"]);
}

#[test]
fn a_slow_or_flaky_sensor_bus_is_waited_for_and_retried() {
    let bench = Bench::new();
    bench
        .run("snapshot -d sim:ov511plus,fault=slow-bus,fault=flaky-ack --size 320x240 -o shot.png")
        .succeeds();
    bench.png("shot.png").shows_the_chart("flaky bus");
}

#[test]
fn the_summary_says_when_the_saved_frame_is_damaged() {
    Bench::new()
        .run("snapshot -d sim:w99681cf,fault=packet-loss:1 --size 320x240 --keep-damaged --skip 0 -o broken.png")
        .exits(1)
        .prints("a damaged frame is in broken.png");
}
