//! Writes that automatic loops would undo, and dumps that must be whole and restore in a safe order.

use crate::support::Bench;

#[test]
fn set_stops_the_loop_that_owns_a_register_as_the_control_does() {
    let bench = Bench::new();
    for (camera, register, control) in [
        ("ov511plus", "sensor.EXP=0x10", "exposure=0x10"),
        ("ov511plus", "sensor.0x00=0x30", "gain=0x30"),
        ("ov511plus", "sensor.RED=0x20", "red_gain=0x20"),
        ("ov511plus", "sensor.BRT=0x20", "brightness=0x20"),
        ("ov511plus,sensor=ov7648", "sensor.AECH=0x10", "exposure=0x10"),
        ("ov534", "sensor.GREEN=0x20", "green_gain=0x20"),
        ("saa8116", "MANUAL_GAIN=5", "gain=5"),
        ("saa8116", "MANUAL_BLUE=0x20", "blue_gain=0x20"),
    ] {
        let picture = |set: &str| {
            bench.run(&format!("snapshot -d sim:{camera} --size 320x240 {set} -o s.png")).succeeds();
            bench.png("s.png").colour(0.5, 0.5)
        };
        let (by_register, by_control) =
            (picture(&format!("--set {register}")), picture(&format!("--set {control}")));
        let distance = |other: [f64; 3]| (0..3).map(|at| (other[at] - by_control[at]).abs()).sum::<f64>();
        assert!(distance(by_register) < 3.0, "{register}: {by_register:?}, not {by_control:?}");
        assert!(distance(picture("")) > 10.0, "{control} changes nothing");
    }
}

#[test]
fn a_script_stops_the_loop_and_leaves_the_others_running() {
    let bench = Bench::new();
    let steps = "[sensor.EXP = 0x10, capture, {check: sensor.EXP == 0x10 && auto_white_balance}, {measure: {of: luma, min: 1}}]";
    bench.write("s.yaml", format!("format: 1\nsteps: {steps}\n"));
    bench.run("run s.yaml -d sim:ov511plus").succeeds();
}

#[test]
fn poke_names_the_loop_only_while_it_runs() {
    let bench = Bench::new();
    let on = "poke -d sim:ov511plus auto_exposure=1";
    for option in ["", "--no-verify"] {
        bench
            .run(&format!("{on} sensor.EXP=0x10 {option}"))
            .succeeds()
            .says("the automatic exposure loop owns sensor.EXP")
            .says("write control.auto_exposure=0 first");
    }
    assert_eq!(bench.values(&format!("{on} sensor.EXP=0x10 sensor.COMI")).last().unwrap() & 0x80, 0);
    let outcome = bench.run(&format!("{on} control.auto_exposure=0 sensor.EXP=0x10")).succeeds();
    assert!(!outcome.stderr.contains("loop"), "{}", outcome.stderr);
}

#[test]
fn a_control_implies_its_loop() {
    let bench = Bench::new();
    bench.write("mine.yaml", "format: 1\nextends: ov7620\nloops: ~\n");
    bench
        .run("poke -d sim:ov511plus --sensor ./mine.yaml auto_exposure=1 sensor.EXP=0x10")
        .succeeds()
        .says("the automatic exposure loop owns sensor.EXP");
}
