//! `console`, driven through a pseudo-terminal.
#![cfg(target_os = "linux")]

pub mod terminal;

use crate::support::{Bench, signal};
use terminal::Terminal;

const CAMERA: &str = "-d sim:ov511plus --size 160x120";
const BUS: &str = "-d sim:i2c-bus,sensor=ov7670 --sensor ov7670";

#[test]
fn a_change_is_made_compared_undone_and_saved_at_any_size() {
    let bench = Bench::new();
    let mut console = Terminal::start(&bench, CAMERA);
    console.shows("15.0 fps").shows("0 dropped").shows("focus").shows("▀").shows("no changes");
    console.shows("~control.exposure");
    console.press("/coma\r").shows("sensor.COMA at 0x12").shows("0x24 0010 0100");
    console.press("\tj").shows("Swap left and right");
    console.press(" ").shows("*sensor.COMA 0x64").shows("was 0x24").shows("1 change, unsaved");
    console.press("c").shows("AT THE START").shows("sensor.COMA 0x24");
    console.press("c").shows("*sensor.COMA 0x64");

    console
        .resize(132, 43)
        .until("the keys on the last row", |terminal| terminal.lines()[42].contains("q quit"));
    // The keys after a line act on the register that it names.
    console.press(":sensor.SAT\r++>0").shows("*sensor.SAT 0x03 0xD3").shows("2 changes");
    console
        .press("u")
        .shows("sensor.SAT 0x03 0xD2")
        .press("uuu")
        .shows("sensor.SAT 0x03 0xC0")
        .shows("1 change");
    console.resize(20, 5).shows("needs").resize(80, 24).shows("q quit");

    console.press("zzzzzL").shows("zoom 4:1 at 81,60: RGB 1");
    console.gets_frames(6).press("p").shows("saved the picture in console-1.png");
    console.press("sfound.txt\r").shows("cannot save in found.txt");
    for name in ["found.c", "found.csv", "found.yaml"] {
        console.press(&format!("s{name}\r")).shows(&format!("saved 1 change in {name}"));
    }
    let printed = console.press("?").shows("flip between the start and now").press("qq").ends(0);
    assert!(printed.contains("1 change, not put back:\n  sensor.COMA=0x64\n"), "{printed}");
    bench.png("console-1.png").shows_patches("mirrored", |x, y| (1.0 - x, y));
    assert!(bench.text("found.c").contains("0x12, 0x64"), "{}", bench.text("found.c"));
    bench.run("poke -d sim:ov511plus,state=state --from found.yaml").succeeds();
    assert_eq!(bench.values("poke -d sim:ov511plus,state=state sensor.COMA"), [0x64]);
}

#[test]
fn a_bus_shows_only_registers_and_its_line_completes_and_remembers() {
    let bench = Bench::new();
    let mut console = Terminal::start(&bench, BUS);
    console.press(":test_p\t=\t").shows("test_pattern=off").press("\x03");
    console.press(":mirr\t=1 sensor.BLUE=7\r").shows("*control.mirror 1").shows("2 changes");
    console.press(":\x1b[A\x7f9\r").shows("*sensor.BLUE 0x09");
    console.press(":nothing=1\r").shows("no register, field or control `nothing`");
    console.press(":0xC0-0xC2\r").shows("sensor.0xC1 0x00").press("3").shows("*sensor.0xC0 0x08").press("u");
    // Pasted text is a line, and no keys.
    console
        .press("\x1b[200~sensor.RED=5\x1b[201~")
        .shows(":sensor.RED=5")
        .press("\x03*")
        .shows("changed 1/4");
    assert!(!console.text().contains("fps"));

    console.press("q").shows("The changes are not saved").press("sfound.h\r").ends(0);
    assert!(bench.text("found.h").contains("0x01, 0x09"));
}

#[test]
fn at_the_end_the_changes_are_left_in_the_camera_or_put_back() {
    let (bench, camera) = (Bench::new(), "-d sim:ov511plus,state=state");
    for (value, answer, fate) in [(9, "q", "not put back"), (1, "b", "put back")] {
        let mut console = Terminal::start(&bench, &format!("{camera} --no-video"));
        let printed =
            console.press(&format!(":sensor.SAT={value}\rq")).shows("not saved").press(answer).ends(0);
        assert!(printed.contains(&format!("1 change, {fate}:\n  sensor.SAT=0x0{value}")), "{printed}");
        assert_eq!(bench.values(&format!("poke {camera} sensor.SAT")), [9]);
    }
}

#[test]
fn a_write_that_stops_the_video_or_the_bus_is_undone_and_earlier_ones_stay() {
    let bench = Bench::new();
    let mut console = Terminal::start(&bench, CAMERA);
    console.press(":sensor.SAT=0x70\r").shows("1 change").gets_frames(10);
    console.press(":sensor.COMA.RESET=1\r").shows("video stopped: u undoes that");
    console
        .press("u")
        .shows("initialised again")
        .gets_frames(2)
        .press(":sensor.SAT\r")
        .shows("sensor.SAT=0x70");
    assert!(!console.text().contains("stopped"));
    assert!(console.press("qq").ends(0).contains("1 change, not put back:\n  sensor.SAT=0x70"));

    let mut console = Terminal::start(&bench, "-d sim:mipi,fault=hang-on:0x3037 --size 640x480");
    console.press(":sensor.0x3037=1\r").shows("bus silent: u ");
    console
        .press("u")
        .shows("initialised again")
        .gets_frames(1)
        .press(":gain=7\rsfound.yaml\r")
        .shows("saved 1 change");
    console.press("q").ends(0);
    assert!(bench.text("found.yaml").contains("- driver.analogue_gain = 7"), "{}", bench.text("found.yaml"));
    bench.run("poke -d sim:mipi --from found.yaml").succeeds();
}

#[test]
fn the_changes_outlive_an_unplugged_camera() {
    let bench = Bench::new();
    let mut console = Terminal::start(&bench, "-d sim:ov511plus,fault=unplug:45 --size 160x120");
    console.press(":mirror=1\r").shows("camera unplugged: s saves the changes");
    console.press("+").shows("the camera is gone");
    let printed = console.press("sfound.c\r").shows("saved 1 change").press("q").ends(4);
    assert!(printed.contains("sensor.COMA=0x64") && printed.contains("error: "), "{printed}");
    assert!(bench.text("found.c").contains("0x12, 0x64"));
}

#[test]
fn a_signal_restores_the_terminal_and_saves_what_is_unsaved() {
    for name in ["INT", "TERM", "HUP", "Ctrl-C"] {
        let bench = Bench::new();
        let mut console = Terminal::start(&bench, BUS);
        assert!(!console.press(":BLUE=7\r").shows("1 change").is_restored());
        match name {
            "Ctrl-C" => _ = console.press("\x03"),
            name => signal(&console.child, name),
        }
        assert!(console.ends(0).contains("saved in console-1.yaml"), "{name}");
        assert!(bench.text("console-1.yaml").contains("sensor.BLUE = 0x07"));
    }
}

#[test]
fn ctrl_z_gives_the_terminal_back_until_it_is_continued() {
    let bench = Bench::new();
    let mut console = Terminal::start(&bench, BUS);
    let is_stopped = |terminal: &Terminal| {
        std::fs::read_to_string(format!("/proc/{}/stat", terminal.child.id())).unwrap().contains(") T ")
    };
    console.press("\x1a").until("the stop", |terminal| is_stopped(terminal) && terminal.is_restored());
    console.resize(80, 24);
    signal(&console.child, "CONT");
    console.shows("q quit").press(":BLUE=7\r").shows("1 change").press("qq").ends(0);
}

#[test]
fn a_stalled_terminal_costs_neither_frames_nor_keys() {
    let bench = Bench::new();
    let mut console = Terminal::start(&bench, &format!("{CAMERA} --trace trace.pcapng"));
    console.shows("focus").stall(true).press(&format!(":sensor.SAT=0\r{}sfound.yaml\r", "+".repeat(50)));
    console.until("the file", |_| bench.path("found.yaml").exists());
    assert!(bench.text("found.yaml").contains("sensor.SAT = 0x32"));
    let traced = || bench.path("trace.pcapng").metadata().map_or(0, |file| file.len());
    let ten_more_frames = traced() + 10 * 160 * 120 * 3 / 2;
    console.until("frames in the trace", |_| traced() > ten_more_frames);
    console.stall(false).shows("1 change, saved").shows(" 0 dropped");

    // Even the end does not wait for it, and the modes are put back.
    signal(&console.stall(true).child, "TERM");
    console.until("the end", |terminal| terminal.child.try_wait().unwrap().is_some());
    assert!(console.has_its_modes());

    let listed = bench.run("decode trace.pcapng --log").succeeds().prints("sensor.SAT=0x32");
    assert!(!listed.text().contains("replay:") && !listed.stderr.contains("replay:"));
    bench.run("console -d replay:trace.pcapng").exits(2).says("a trace holds no keys");
}

#[test]
fn no_read_with_an_effect_is_polled_and_a_profiles_text_stays_text() {
    let bench = Bench::new();
    bench.write(
        "odd.yaml",
        r#"format: 1
extends: ov7670
spaces:
  sensor:
    registers:
      FIFO: { address: 0xC0, is: read-effect, about: "one\e]0;title\atwo" }
      FUSE: { address: 0xC1, is: persistent, assumed: a guess }
controls:
  level: { get: FIFO + 1 }
"#,
    );
    let bus = "-d sim:i2c-bus,sensor=ov7670 --sensor odd.yaml";
    let mut console =
        Terminal::with_variables(&bench, &format!("{bus} --trace quiet.pcapng"), &[("NO_COLOR", "1")]);
    console
        .shows("control.level -")
        .press("/fifo\r")
        .shows("sensor.FIFO -")
        .shows(r"one\u001b]0;title\u0007two");
    console
        .press("+")
        .shows("sensor.FIFO is not known")
        .press(":FUSE=1\r")
        .shows("add --persist")
        .press("q")
        .ends(0);
    assert!(!console.has_colour);
    let log =
        bench.run("decode quiet.pcapng --log --sensor odd.yaml").succeeds().prints("sensor.FUSE").text();
    assert!(!log.contains("FIFO") && !log.contains("write sensor.FUSE"), "{log}");

    let mut console = Terminal::start(&bench, &format!("{bus} --persist"));
    console
        .press("/fifo\rr")
        .shows("sensor.FIFO (0x00)")
        .press(":FUSE=1\r")
        .shows("1 change")
        .shows("a guess");
    assert!(console.press("qq").ends(0).contains("a guess"));
}

#[test]
fn it_refuses_without_a_terminal() {
    Bench::new().run(&format!("console {CAMERA}")).exits(2).says("needs a terminal").says("bridgecam run -");
}
