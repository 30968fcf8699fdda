//! An untrusted trace or profile cannot write files, and cannot steer the terminal.

use serde_json::{Value, json};

use crate::support::{Bench, Outcome};

/// Clears the screen in two ways, sets the title, goes back over the line, and reverses it.
const STEERING: &str = "\x1B[2J\u{9B}2J\x1B]0;x\x07\r\x08\x7F\u{202E}\u{2066}\u{2028}marked";
const CAMERA: &str = "-d sim:ov511plus -p board.yaml";

/// A pcapng section without records, which has these comments of ours.
pub fn section(notes: impl IntoIterator<Item = String>) -> Vec<u8> {
    let mut body = [&b"\x4D\x3C\x2B\x1A\x01\0\0\0"[..], &[0xFF; 8]].concat();
    for note in notes {
        let comment = format!("bridgecam: {note}");
        body.extend([&[1, 0], &(comment.len() as u16).to_le_bytes(), comment.as_bytes()].concat());
        body.resize(body.len().next_multiple_of(4), 0);
    }
    let length = (body.len() as u32 + 16).to_le_bytes();
    [&b"\n\r\r\n"[..], &length, &body, &[0; 4], &length].concat()
}

fn trace(command: &[&str], more: &[Value]) -> Vec<u8> {
    let header = json!({"trace": {
        "format": 1, "version": STEERING, "system": STEERING, "command": command, "has_video": true,
        "profile": "../made/board.yaml", "variables": ["greeting=@secret"],
    }});
    section([&header].into_iter().chain(more).map(Value::to_string))
}

fn with_profile() -> Bench {
    let text: String = STEERING.chars().map(|c| format!("\\u{:04X}", u32::from(c))).collect();
    let bench = Bench::new();
    let profile = r#"format: 1
extends: ov511plus
about: "TEXT"
spaces: {bridge: {registers: {LED: {about: "TEXT", assumed: "TEXT"}}}}
sequences:
  talk: [say: "TEXT", LED = 1, {check: 0, or: "TEXT"}]
  give: {gives: hex(1B 5B 32 4A 9B C2 9B 6D 61 72 6B 65 64)}
"#;
    bench.write("board.yaml", profile.replace("TEXT", &text));
    bench.write("broken.yaml", format!("format: 1\n\"{text}\": 1"));
    bench.write("table.csv", format!("Address,Value\n0x06,{}", STEERING.replace('\r', "")));
    bench.write(
        "script.yaml",
        format!("format: 1\nmode: 320x240\nsteps: [limit: {{name: \"{text}\", value: 1, max: 0}}]"),
    );
    bench
}

#[track_caller]
fn has_no_control_codes(printed: &str, line: &str) {
    assert!(printed.contains("marked"), "{line} did not show the text at all: {printed}");
    assert!(
        !printed.contains(|c: char| STEERING.contains(c) && !c.is_ascii_graphic()),
        "{line}: {printed:?}"
    );
}

#[test]
fn text_is_escaped_in_results_warnings_errors_and_json() {
    let bench = with_profile();
    let end = json!({"end": {"error": {"message": STEERING, "hint": STEERING, "status": 4}}});
    bench.write("bug.pcapng", trace(&["bridgecam", "probe", "-p", STEERING], std::slice::from_ref(&end)));
    bench.write("plain.pcapng", trace(&["bridgecam", "probe"], &[end]));
    for line in [
        format!("probe {CAMERA}"),
        format!("dump-regs {CAMERA} --fields LED"),
        format!("poke {CAMERA} --sequence talk -v"),
        format!("poke {CAMERA} --sequence talk --json"),
        "probe -p broken.yaml -d sim:ov511plus --json".into(),
        "poke -d sim:ov511plus --from table.csv".into(),
        "run script.yaml -d sim:ov511plus".into(),
        "decode bug.pcapng".into(),
        "decode bug.pcapng --json".into(),
        "probe -d replay:plain.pcapng".into(),
        format!("probe '{STEERING}'"),
    ] {
        let outcome = bench.run(&line);
        has_no_control_codes(&(outcome.text() + &outcome.stderr), &line);
    }
    let summary = bench.json("decode bug.pcapng");
    assert_eq!((&summary["trace"]["system"], &summary["trace"]["replay"]), (&STEERING.into(), &Value::Null));

    let step = bench.text("script.yaml").split_once('[').unwrap().1.trim_end_matches(']').into();
    has_no_control_codes(
        &Outcome::of(bench.command("run - -d sim:ov511plus --size 320x240"), step).text(),
        "run -",
    );
    bench.write("board.yaml", "format: 1\nextends: ov511plus\nname: \"x\\n  replay   rm\"");
    bench.run(&format!("probe {CAMERA}")).exits(2).says("control characters");
}

#[cfg(target_os = "linux")]
#[test]
fn bytes_for_stdout_are_escaped_only_on_a_terminal() {
    use std::os::fd::AsFd;

    let (bench, line) = (with_profile(), format!("poke {CAMERA} --sequence give -o -"));
    assert!(bench.run(&line).succeeds().stdout.starts_with(b"\x1B[2J\x9B"));
    let (terminal, inner) = serial2::SerialPort::pair().unwrap();
    assert!(
        bench.command(&line).stdout(inner.as_fd().try_clone_to_owned().unwrap()).status().unwrap().success()
    );
    let mut seen = [0; 200];
    let length = terminal.read(&mut seen).unwrap();
    has_no_control_codes(str::from_utf8(&seen[..length]).unwrap(), &line);
}

#[test]
fn a_trace_chooses_no_file_to_write() {
    let file = json!({"file": {"path": "../made/board.yaml", "named": true, "content": {"text": "format: 1\nextends: ov511plus"}}});
    for stored in [
        "stream -o ../made/a.y4m --times ../made/b --trace ../made/c -d sim:ov511plus,state=../made/d",
        "snapshot -o ../made/a.png",
        "poke --sequence init -o ../made/a",
        "dump-regs --save ../made/a",
        "dump-regs -- --save=/made/a*",
        "run script.yaml -o ../made/a --csv ../made/b --junit ../made/c",
        "run -- -o../made/a",
        "decode x -o ../made/a",
    ] {
        let bench = Bench::new();
        let command: Vec<_> = ["bridgecam"].into_iter().chain(stored.split(' ')).collect();
        bench.write("here/bug.pcapng", trace(&command, std::slice::from_ref(&file)));
        let run = |line: &str| {
            let mut command = bench.command(line);
            command.current_dir(bench.path("here"));
            Outcome::of(command, Vec::new())
        };
        let summary = run("decode bug.pcapng --json").succeeds().json();
        let replay = summary["trace"]["replay"].as_str();
        assert_eq!(replay.is_none(), stored.contains(" -- ") || stored.starts_with("decode"), "{stored}");
        if let Some(replay) = replay {
            assert!(!replay.contains("made"), "{replay}");
            run(replay.strip_prefix("bridgecam ").unwrap());
        }
        assert_eq!(bench.files(), ["here"], "{stored}");
    }
}

#[test]
fn a_profile_leads_to_no_private_file() {
    let bench = Bench::new();
    bench.write("secret", "the password");
    bench.write("board.yaml", "format: 1\nextends: ./secret");
    bench.run(&format!("probe {CAMERA} --trace bug.pcapng --trace-files")).exits(2).says("only a .yaml file");
    assert!(!String::from_utf8_lossy(&bench.read("bug.pcapng")).contains("password"));

    bench.write("mine.yaml", "format: 1\nextends: ov511plus");
    let text = format!("format: 1\nextends: {:?}", bench.path("mine.yaml"));
    let file = json!({"file": {"path": "../made/board.yaml", "named": false, "content": {"text": text}}});
    bench.write("bug.pcapng", trace(&["bridgecam", "probe"], &[file]));
    bench.run("probe -d replay:bug.pcapng").exits(2).says("the trace does not hold");
}
