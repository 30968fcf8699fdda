use std::io::Read;
use std::process::Stdio;

use serde_json::json;

use crate::support::{Bench, Outcome, Y4m};

const SMALL: &str = "--size 320x240 --fps 30";

/// The command that `decode` says replays `bug.pcapng`.
fn printed_command(bench: &Bench) -> String {
    let command = bench.json("decode bug.pcapng")["trace"]["replay"].as_str().unwrap().to_owned();
    command.strip_prefix("bridgecam ").unwrap().to_owned()
}

/// A maintainer, who has the trace and nothing else.
fn maintainer_of(reporter: &Bench) -> Bench {
    let maintainer = Bench::new();
    maintainer.write("bug.pcapng", reporter.read("bug.pcapng"));
    maintainer
}

/// Records `line`, whose outputs must be named as a replay's are, and requires the same of the replay.
#[track_caller]
fn replays_alike(reporter: &Bench, line: &str, status: i32) {
    let before = reporter.files();
    let recorded = reporter.run(&format!("{line} --json --trace bug.pcapng")).exits(status);
    let maintainer = maintainer_of(reporter);
    let replayed = maintainer.run(&printed_command(&maintainer)).exits(status);
    assert_eq!(replayed.json(), recorded.json(), "{line}");
    let written: Vec<_> = reporter.files().into_iter().filter(|name| !before.contains(name)).collect();
    assert_eq!(maintainer.files(), written, "{line}");
    assert!(written.iter().all(|name| maintainer.read(name) == reporter.read(name)), "{line}");
}

#[test]
fn every_device_command_replays_alike() {
    for line in [
        "probe",
        "dump-regs",
        "poke exposure=0x30 0x31[3]=1 CUSTOM_ID",
        "poke --sequence init",
        "sccb scan",
        "sccb read MAKER --address 0x21",
        "sccb write COMA.MIRROR=1",
        "sccb dump 0x00-0x1F",
        "stream --size 320x240 --duration 700ms -o replay.y4m --times replay.csv",
        "stream --size 320x240 --frames 3 -o replay-%04d.png",
        "snapshot --size 320x240 --average 2 --set mirror=1 -o replay.png",
    ] {
        replays_alike(&Bench::new(), &format!("{line} -d sim:ov511plus,seed=7"), 0);
    }
}

#[test]
fn faults_replay_alike() {
    let stream = format!("stream {SMALL} --frames 12 -o replay.y4m");
    for (fault, line, status) in [
        ("no-sensor", "snapshot -o replay.png", 4),
        ("no-sensor", "probe", 0),
        ("no-sensor", "sccb read --address 0x21 0x1C", 4),
        ("flaky-ack", "dump-regs sensor", 0),
        ("slow-bus", "poke gain=3", 0),
        ("packet-loss:2", &stream, 0),
        ("vanished-packets:2", &format!("{stream} --strict"), 1),
        ("packet-errors:2", &format!("{stream} --keep-damaged"), 0),
        ("packet-errors:60", &stream, 1),
        ("vanished-markers:20", &stream, 0),
        ("unplug:5", &stream, 4),
        ("bandwidth:600", &stream, 0),
        ("submit-bandwidth:600", &stream, 0),
        ("bandwidth:0", &stream, 4),
    ] {
        replays_alike(&Bench::new(), &format!("{line} -d sim:ov511plus,fault={fault}"), status);
    }
}

#[test]
fn a_failure_to_open_is_recorded_and_replayed() {
    replays_alike(&Bench::new(), "snapshot -d usb:ffff:fffe -o replay.png", 3);
    let bench = Bench::new();
    bench.write("broken.yaml", "format: 1\nextends: ov511plus\ncolour: blue");
    replays_alike(&bench, "probe -d sim:ov511plus -p broken.yaml --trace-files", 2);
    bench
        .run("decode bug.pcapng")
        .succeeds()
        .prints("status   2: broken.yaml:3")
        .prints(env!("CARGO_PKG_VERSION"));
}

#[test]
fn the_trace_carries_profiles_and_inputs_that_are_not_built_in() {
    let reporter = || {
        let bench = Bench::new();
        bench.write("board.yaml", include_str!("../formats/profile-1.yaml"));
        bench.write("steps.yaml", include_str!("../formats/steps-1.yaml"));
        bench.write("firmware", (0..=255).cycle().take(100_000).collect::<Vec<u8>>());
        bench.write(
            "config/bridgecam/profiles/ov7620.yaml",
            "format: 1\nextends: ov7620\nspaces: {sensor: {registers: {MINE: 0x60}}}",
        );
        bench.write(
            "config/bridgecam/profiles/secret.yaml",
            "format: 1\nextends: ov511\nlinks: {usb: {ids: [\"1111:2222\"]}}",
        );
        bench
    };
    for line in [
        "poke sensor.MINE=5",
        "poke -p board.yaml --sequence add --var step=1 --var bytes=@firmware",
        "poke --from steps.yaml",
    ] {
        let bench = reporter();
        replays_alike(&bench, &format!("{line} -d sim:ov511plus --trace-files"), 0);
        assert!(
            !String::from_utf8_lossy(&bench.read("bug.pcapng")).contains("1111:2222"),
            "an unused profile was given away"
        );
    }
    let bench = reporter();
    bench.run("poke -d sim:ov511plus sensor.MINE=5 --trace bug.pcapng --trace-files").succeeds();
    maintainer_of(&bench).run("decode bug.pcapng --log").succeeds().prints("write sensor.MINE=0x05");
}

#[test]
fn a_verdict_under_other_limits_is_not_given_as_the_recorded_one() {
    let bench = Bench::new();
    let script = |min| format!("format: 1\nsteps:\n  - measure: {{ of: luma, min: {min} }}");
    bench.write("script.yaml", script(250));
    let line = format!("run script.yaml {SMALL} -q");
    bench.run(&format!("{line} -d sim:ov511plus --trace bug.pcapng --trace-video")).exits(1);
    let replay = format!("{line} -d replay:bug.pcapng");
    assert!(!bench.run(&replay).exits(1).text().contains("recorded"));

    bench.write("script.yaml", script(1));
    let replayed = bench.run(&format!("{replay} --junit j.xml")).succeeds().prints("PASS");
    replayed.prints("may not be the recorded result: script.yaml differs");
    assert!(bench.text("j.xml").contains("script.yaml differs"));
    let changed = json!([{ "file": "script.yaml", "recorded": "script.yaml" }]);
    assert_eq!(bench.json(&replay)["units"][0]["changed_files"], changed);
}

#[test]
fn a_result_names_each_profile_that_is_not_the_recorded_one() {
    let bench = Bench::new();
    let board = "format: 1\nextends: ov511plus\n";
    for (options, given, recorded) in [
        ("", "mended.yaml", None),
        ("-p board.yaml", "board.yaml", Some("board.yaml")),
        ("-p board.yaml", "mended.yaml", Some("board.yaml")),
        ("-p board.yaml --trace-files", "./board.yaml", Some("board.yaml")),
    ] {
        bench.write("board.yaml", board);
        bench.run(&format!("poke SCRATCH -d sim:ov511plus --trace bug.pcapng {options}")).succeeds();
        bench.write(given, format!("{board}sequences: {{ mine: SCRATCH = 3 }}"));
        let replay = format!("poke SCRATCH -d replay:bug.pcapng -q -p {given}");
        bench.run(&replay).succeeds().prints(&format!("may not be the recorded result: {given}"));
        assert_eq!(bench.json(&replay)["changed_files"], json!([{ "file": given, "recorded": recorded }]));
    }
}

#[test]
fn a_changed_profile_in_a_profile_folder_is_refused_until_it_is_named() {
    for (name, options, naming) in [
        ("ov511plus", "", "-p ov511plus"),
        ("ov7620", "", "-p ov511plus"),
        ("ov7620", "--sensor ov7620", "--sensor ov7620"),
    ] {
        let (bench, file) = (Bench::new(), format!("config/bridgecam/profiles/{name}.yaml"));
        bench.write(&file, format!("format: 1\nextends: {name}"));
        bench.run(&format!("poke sensor.BRT -d sim:ov511plus --trace bug.pcapng {options}")).succeeds();
        let replay = "poke sensor.BRT -d replay:bug.pcapng";
        assert!(bench.json(replay).get("changed_files").is_none());
        bench.write(&file, format!("format: 1\nextends: {name}\n# mended"));
        bench.run(replay).exits(5).says(&format!("{name}.yaml differs")).says(naming);
        bench.run(&format!("{replay} {naming}")).succeeds().prints(&format!("{name}.yaml differs"));
    }
}

#[test]
fn a_departure_names_the_transfer_and_both_sides() {
    let bench = Bench::new();
    bench.run("poke -d sim:ov511plus SCRATCH=1 LED=1 --trace bug.pcapng").succeeds();
    let departs = |line: &str| {
        bench.run(&format!("-d replay:bug.pcapng {line}")).exits(1).says("departs from the recording")
    };
    departs("poke SCRATCH=1 LED=0")
        .says("transfer 5 (record 9)")
        .says("write bridge.LED=0x00")
        .says("index=0x0055 length=1 data=hex(01)");
    departs("poke SCRATCH=1").says("this run ends");
    departs("poke SCRATCH=1 LED=1 LED").says("the recording ends");
    bench.fetch("ov511-linux-driver.pcap");
    bench.run("-d replay:ov511-linux-driver.pcap probe").exits(5).says("bridgecam decode");
    bench.run("-d replay:bug.pcapng probe --trace bug.pcapng").exits(2).says("also the input");
}

#[test]
fn a_stored_command_line_is_only_shown() {
    let reporter = Bench::new();
    reporter.write("sub/keep", "");
    reporter.run(&format!("stream -d sim:ov511plus {SMALL} --frames 1 -qo 'sub/$(touch x).y4m' --set 'SCRATCH=1 | 2' --trace bug.pcapng")).succeeds();
    let maintainer = maintainer_of(&reporter);
    assert_eq!(
        printed_command(&maintainer),
        "-d replay:bug.pcapng stream --output replay.y4m --frames 1 --set 'SCRATCH=1 | 2' --size 320x240 --fps 30 --quiet"
    );
    assert_eq!(maintainer.files(), ["bug.pcapng"]);
}

#[test]
fn the_replay_command_gives_each_output_a_name_of_ours_and_keeps_its_kind() {
    let mipi = "-d sim:mipi,sensor=ov5640,scene=colours";
    for (line, options, file) in [
        (format!("measure {mipi} --size 320x240 --of colour_error"), "--plot theirs.svg", "replay.svg"),
        (format!("sweep {mipi} --size 160x120 gain=16"), "-o theirs.csv", "replay.csv"),
        (format!("snapshot {mipi} --size 160x120 --skip 0"), "-o theirs.dng", "replay.dng"),
    ] {
        let reporter = Bench::new();
        reporter.run(&format!("{line} {options} --trace bug.pcapng --trace-video")).succeeds();
        let maintainer = maintainer_of(&reporter);
        maintainer.run(&printed_command(&maintainer)).succeeds();
        assert_eq!(maintainer.files(), ["bug.pcapng", file]);
    }
}

#[test]
fn no_video_leaves_out_the_pictures_and_keeps_the_registers() {
    let bench = Bench::new();
    let line = "stream -d sim:ov511plus --size 320x240 --format raw420 --frames 5 -o frames.bin";
    bench.run(&format!("{line} --trace whole.pcapng")).succeeds();
    bench.run(&format!("{line} --trace bug.pcapng --trace-no-video")).succeeds();
    let some_samples = &bench.read("frames.bin")[100..124];
    let holds_them = |name| bench.read(name).windows(24).any(|window| window == some_samples);
    assert!(holds_them("whole.pcapng") && !holds_them("bug.pcapng"));
    assert_eq!(
        bench.run("decode bug.pcapng --log").succeeds().text(),
        bench.run("decode whole.pcapng --log").succeeds().text()
    );
    bench.run(&printed_command(&bench)).exits(5).says("without its video");
}

#[test]
fn a_trace_decodes_to_the_frames_that_the_run_gave() {
    let bench = Bench::new();
    bench
        .run(&format!(
            "stream -d sim:ov511,fault=packet-errors:1 {SMALL} --duration 1s -o live.yuv --trace bug.pcapng"
        ))
        .succeeds();
    bench.run("decode bug.pcapng -o decoded.yuv").succeeds().prints("ov511 with ov7620");
    assert!(bench.read("decoded.yuv") == bench.read("live.yuv"));
}

/// Streams to a pipe, and has `end` put a stop to it once pictures have come.
fn ended_by(bench: &Bench, end: impl FnOnce(&mut std::process::Child)) -> std::process::Output {
    let mut command = bench.command(&format!("stream -d sim:ov511plus {SMALL} -o - --trace bug.pcapng"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut vec![0; 1_000_000]).unwrap();
    end(&mut child);
    child.wait_with_output().unwrap()
}

#[cfg(unix)]
#[test]
fn ctrl_c_and_a_closed_pipe_end_the_replay_at_the_same_frame() {
    let interrupt = |child: &mut std::process::Child| crate::support::signal(child, "INT");
    for end in [interrupt, |child: &mut std::process::Child| drop(child.stdout.take())] {
        let bench = Bench::new();
        let recorded = ended_by(&bench, end);
        assert!(recorded.status.success());
        let counts = String::from_utf8(recorded.stderr).unwrap().lines().next().unwrap().to_owned();
        bench.run(&printed_command(&bench)).succeeds().prints(&counts);
    }
}

#[test]
fn a_killed_run_leaves_a_readable_trace() {
    let bench = Bench::new();
    ended_by(&bench, |child| child.kill().unwrap());
    let summary = bench.json("decode bug.pcapng");
    assert!(summary["frames"].as_u64().unwrap() >= 8 && summary["trace"]["status"].is_null());
    bench.run(&printed_command(&bench)).exits(1).says("killed");
    assert_eq!(summary["frames"], Y4m::new(&bench.read("replay.y4m")).frames.len());
}

#[test]
fn traces_of_every_format_are_read_and_replayed() {
    let bench = Bench::new();
    // Recorded with BRIDGECAM_PROFILES, so it carries all its profiles and outlasts changes to the built-in ones.
    let trace = include_bytes!("../formats/trace-1.pcapng");
    bench.write("bug.pcapng", trace);
    let document = bench.run(&printed_command(&bench)).exits(4).says("the device is gone").json();
    assert_eq!((&document["frames"], &document["width"]), (&2.into(), &176.into()));
    Outcome::of(bench.command("decode - --log"), trace.to_vec()).succeeds().prints("write sensor.COMA=0x80");

    let at = trace.windows(10).position(|window| window == b"\"format\":1").unwrap();
    bench.write("newer.pcapng", [&trace[..at], b"\"format\":9", &trace[at + 10..]].concat());
    bench.run("decode newer.pcapng").exits(5).says("newer bridgecam");
}
