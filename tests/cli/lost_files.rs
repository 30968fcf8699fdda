//! No file is replaced but one that the user named, and that is of the output's own kind.

use std::process::Stdio;

use serde_json::json;

use crate::support::{Bench, Y4m, exit_status};

const CAMERA: &str = "-d sim:saa8116";
const STREAM: &str = "stream -d sim:saa8116 --mode qsif-15-none";
const SCRIPT: &str = "format: 1\nmode: qsif-15-none\nsteps:\n  - measure: { of: luma }\n";

#[test]
fn a_film_that_changes_size_goes_on_under_an_unused_name() {
    let bench = Bench::new();
    for size in ["320x240", "640x480"] {
        bench
            .run(&format!("stream -d sim:ov511plus --size {size} --format raw420 --frames 1 -o {size}.bin"))
            .succeeds();
    }
    bench.write("both.bin", [bench.read("320x240.bin"), bench.read("640x480.bin")].concat());
    let earlier = "YUV4MPEG2 W2 H2 F1:1 Cmono\nFRAME\n1234";
    bench.write("film-2.y4m", earlier);
    let outcome = bench
        .run("decode both.bin -p ov511plus -o film.y4m --json")
        .succeeds()
        .says("going on in film-3.y4m");
    assert_eq!(outcome.json()["files"], json!(["film.y4m", "film-3.y4m"]));
    assert_eq!(bench.text("film-2.y4m"), earlier);
    assert!(Y4m::new(&bench.read("film-3.y4m")).header.contains("W640"));
}

#[test]
fn snapshots_at_once_get_a_file_each() {
    const AT_ONCE: usize = 24;
    let bench = Bench::new();
    let start = |_| {
        let mut command = bench.command(&format!("snapshot {CAMERA} --mode qsif-15-none --skip 0"));
        command.stdout(Stdio::null()).spawn().unwrap()
    };
    let mut children: Vec<_> = (0..AT_ONCE).map(start).collect();
    for child in &mut children {
        assert_eq!(exit_status(child), Some(0));
    }
    assert_eq!(bench.files().len(), AT_ONCE);
    for number in 1..=AT_ONCE {
        assert_eq!(bench.png(&format!("snapshot-{number}.png")).width, 160);
    }
}

#[cfg(unix)]
#[test]
fn a_snapshot_that_cannot_be_written_leaves_no_empty_file() {
    let bench = Bench::new();
    bench.run_after("ulimit -f 1", &format!("snapshot {CAMERA} --mode qsif-15-none --skip 0")).exits(5);
    assert_eq!(bench.files(), [""; 0]);
}

#[test]
fn an_output_replaces_its_own_kind_and_no_other() {
    let bench = Bench::new();
    bench.write("script.yaml", SCRIPT);
    bench.run(&format!("{STREAM} --frames 1 --trace input.pcapng")).succeeds();
    // Each with a name for its kind of file. Neighbours with one name write the same kind.
    let writers = [
        ("a.pcapng", format!("probe {CAMERA} --trace")),
        ("a.pcapng", format!("run script.yaml {CAMERA} --trace")),
        ("a.yaml", format!("dump-regs {CAMERA} --save")),
        ("a.yaml", "decode input.pcapng --steps -o".into()),
        ("a.csv", format!("{STREAM} --frames 1 --times")),
        ("a.xml", format!("run script.yaml {CAMERA} --junit")),
        (
            "a.bin",
            "poke -d sim:spca554a,link=spi --sequence read_buffer --var buffer=data_ram --var length=64 -o"
                .into(),
        ),
    ];
    let utf16 = |text: &str| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let mut files: Vec<(&str, Vec<u8>)> = vec![
        ("cal.yaml", SCRIPT.into()),
        (
            "grown.yaml",
            "format: 1\nmade_with: { profile: saa8116 }\nsteps:\n  - measure: { of: luma }\n".into(),
        ),
        ("notepad.yaml", utf16(SCRIPT)),
        ("board.yaml", "# Ours.\r\nformat: 1\r\nextends: saa8116\r\n".into()),
        ("other.yaml", "services: [web]\n".into()),
        ("vendor.c", "{0x12, 0x80},\n".into()),
        ("table.csv", "address,value\n0x12,0x80\n".into()),
        ("pom.xml", "<project/>\n".into()),
        ("notes", "Try the other lens.\n".into()),
    ];
    for (name, line) in &writers {
        bench.run(&format!("{line} {name}")).succeeds();
        // Its content says what it is, whatever its name.
        bench.write("renamed", bench.read(name));
        bench.run(&format!("{line} renamed")).succeeds();
        if files.last().is_some_and(|last| last.0 != *name) {
            files.push((name, bench.read(name)));
        }
    }
    for (name, content) in &files {
        bench.write(name, content);
        for (_, line) in writers.iter().filter(|writer| writer.0 != *name) {
            bench.run(&format!("{line} {name}")).exits(2).says("is not replaced");
            assert!(bench.read(name) == *content, "{line} {name}");
        }
    }
}

#[test]
fn a_file_that_only_a_pattern_or_a_folder_names_is_left_alone_if_of_another_kind() {
    let bench = Bench::new();
    bench.write("f-1.png", SCRIPT);
    bench.run(&format!("{STREAM} --frames 3 -o f-%d.png")).exits(2).says("f-1.png holds a profile");
    assert_eq!(bench.text("f-1.png"), SCRIPT);

    for _ in 0..2 {
        bench.run("man-pages -o man").succeeds();
    }
    bench.write("man/bridgecam.1", "My notes.\n");
    bench.run("man-pages -o man").exits(2).says("is not replaced");
    assert_eq!(bench.text("man/bridgecam.1"), "My notes.\n");
}

#[test]
fn a_shorter_run_names_the_numbered_files_that_it_did_not_write() {
    let bench = Bench::new();
    let stream = |frames| format!("{STREAM} --frames {frames} -o f-%02d.png");
    bench.write("f-7.png", "not of this pattern");
    assert_eq!(bench.json(&stream(4)).get("leftover_files"), None);
    assert_eq!(bench.json(&stream(2))["leftover_files"], json!(["f-02.png", "f-03.png"]));
    bench.run(&stream(3)).succeeds().prints("left from an earlier run: f-03.png\n");
    assert_eq!(bench.files().len(), 5);
}
