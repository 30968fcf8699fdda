//! Outputs that fail, and files that must not be lost.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use super::EARLIER;
use crate::support::{Bench, Y4m};

const CAMERA: &str = "-d sim:saa8116";
const STREAM: &str = "stream -d sim:saa8116 --mode qsif-15-none";
const SCRIPT: &str = "format: 1\nmode: qsif-15-none\nsteps:\n  - measure: { of: luma }\n";
const READ_BUFFER: &str = "poke --sequence read_buffer --var buffer=data_ram --var length=2048";

/// With a file of each kind that a command reads.
fn bench_with_inputs() -> Bench {
    let bench = Bench::new();
    bench.write("script.yaml", SCRIPT);
    bench.write("steps.yaml", "format: 1\nsteps:\n  - control.gain = 1\n");
    bench.write("board.yaml", "format: 1\nextends: saa8116\n");
    bench.write("data.bin", [1, 2]);
    bench.run(&format!("{STREAM} --frames 2 -o frames.bin --trace bug.pcapng")).succeeds();
    bench
        .run(&format!("snapshot {CAMERA},state=state.json --mode qsif-15-none --skip 0 -o scene.png"))
        .succeeds();
    bench
}

/// Each kind of output, by a name for it and a command that writes it there.
fn writers() -> Vec<(&'static str, String)> {
    let snapshot = format!("snapshot {CAMERA} --mode qsif-15-none --skip 0");
    vec![
        ("out.png", format!("{snapshot} -o out.png")),
        ("out.jpg", "snapshot -d sim:spca554a,link=spi --size 32x16 -o out.jpg".into()),
        ("out.y4m", format!("{STREAM} -o out.y4m")),
        ("out.yuv", format!("{STREAM} -o out.yuv")),
        ("out.bin", format!("{STREAM} -o out.bin")),
        ("out0.png", format!("{STREAM} -o out%d.png")),
        ("out.csv", format!("{STREAM} --times out.csv")),
        ("out.pcapng", format!("{STREAM} --trace out.pcapng")),
        ("out.yaml", format!("dump-regs {CAMERA} --save out.yaml")),
        ("out.bin", format!("{READ_BUFFER} -d sim:spca554a,link=spi -o out.bin")),
        ("out.xml", format!("run script.yaml {CAMERA} --junit out.xml")),
        ("out.y4m", "decode bug.pcapng -o out.y4m".into()),
        ("out.yaml", "decode bug.pcapng --steps -o out.yaml".into()),
        ("out.pcapng", "decode bug.pcapng -o out.pcapng".into()),
    ]
}

#[test]
fn a_full_disk_ends_every_command_and_spares_the_earlier_file() {
    let bench = bench_with_inputs();
    for (name, line) in writers() {
        bench.write(name, EARLIER);
        let before = bench.files();
        bench.run_after("ulimit -f 0", &line).exits(5).says(&format!("cannot write {name}: File too large"));
        assert!(bench.read(name) == EARLIER && bench.files() == before, "{line}");
    }
}

#[test]
fn a_disk_that_fills_up_keeps_what_was_whole_and_the_camera_stops() {
    let bench = Bench::new();
    let stream = "stream -d sim:ov511plus,sensor=ov6620,state=camera.json --size 176x144";
    bench.run_after("ulimit -f 1000", &format!("{stream} -o film.y4m")).exits(5).says("free some space");
    assert!(Y4m::new(&bench.read("film.y4m")).frames.len() > 10);
    assert_eq!(bench.values("poke -d sim:ov511plus,sensor=ov6620,state=camera.json RESET"), [0x3D]);

    bench
        .run_after("ulimit -f 1000", &format!("{stream} --trace bug.pcapng --trace-video"))
        .exits(5)
        .says("bug.pcapng");
    assert!(bench.json("decode bug.pcapng")["frames"].as_u64() > Some(0));
    bench.run_after("ulimit -f 1", &format!("{STREAM} --times times.csv")).exits(5).says("times.csv");
    assert!(bench.text("times.csv").ends_with(",whole,0\n"));
}

#[test]
fn a_run_that_fails_with_nothing_to_write_spares_the_earlier_file() {
    let bench = bench_with_inputs();
    bench.write("bug.pcapng", &bench.read("bug.pcapng")[..100]);
    bench.write("script.yaml", "no script");
    // A JUnit file always has something to report: the error.
    for (name, line) in writers().into_iter().filter(|writer| writer.0 != "out.xml") {
        bench.write(name, EARLIER);
        // A camera that answers and then fails is just what a trace is for.
        let fault = if line.contains("--trace") { "state=." } else { "fault=unplug-at:2" };
        let broken = |word: &str| {
            if word.starts_with("sim:") { format!("{word},{fault} ") } else { format!("{word} ") }
        };
        let outcome = bench.run(&line.split(' ').map(broken).collect::<String>());
        assert!(outcome.status > Some(0) && bench.read(name) == EARLIER, "{line}: {}", outcome.stderr);
    }
    bench
        .run("probe -d usb:0-0 --trace out.pcapng")
        .exits(3)
        .says("out.pcapng is left as an earlier run wrote it");
    bench.run(&format!("dump-regs {CAMERA},fault=unplug-at:1 --trace out.pcapng")).exits(4);
    bench.run("dump-regs -d replay:out.pcapng").exits(4).says("the device is gone");
}

#[test]
fn an_output_that_is_an_input_is_refused_under_any_name() {
    let bench = bench_with_inputs();
    for (input, output, line) in [
        ("frames.bin", "out.bin", "decode frames.bin -p saa8116 --mode qsif-15-none -o OUT"),
        ("bug.pcapng", "out.pcapng", "decode bug.pcapng -o OUT"),
        ("bug.pcapng", "out.yaml", "decode bug.pcapng --steps -o OUT"),
        ("bug.pcapng", "out.csv", "stream -d replay:bug.pcapng --times OUT"),
        ("board.yaml", "out.yaml", "dump-regs -d sim:saa8116 -p board.yaml --save OUT"),
        ("steps.yaml", "out.pcapng", "poke -d sim:saa8116 --from steps.yaml --trace OUT"),
        ("data.bin", "out.bin", "poke -d sim:spca554a --sequence boot --var image=@data.bin -o OUT"),
        ("scene.png", "out.png", "snapshot -d sim:saa8116,scene=scene.png -o OUT"),
        ("state.json", "out.pcapng", "probe -d sim:saa8116,state=state.json --trace OUT"),
        ("script.yaml", "out.xml", "run script.yaml -d sim:saa8116 --junit OUT"),
        ("board.yaml", "out.csv", "run script.yaml -d sim:saa8116 -p board.yaml --csv OUT"),
    ] {
        let content = bench.read(input);
        // An input that has not been read yet is already refused for being of another kind.
        let is_read_later = ["--save", "--trace", "--junit"].iter().any(|option| line.contains(option));
        let reason = if is_read_later { "is not replaced" } else { "is also the input" };
        let refuses = |name: &str| {
            bench.run(&line.replace("OUT", name)).exits(2).says(reason);
            assert!(bench.read(input) == content && bench.read(name) == content, "{line}");
        };
        refuses(&format!("./{input}"));
        for link in [symlink, fs::hard_link] {
            link(bench.path(input), bench.path(output)).unwrap();
            refuses(output);
            fs::remove_file(bench.path(output)).unwrap();
        }
    }
    bench.run_after("exec <bug.pcapng", "decode - -o bug.pcapng").exits(2).says("is also the input");
    bench.run_after("exec >>bug.pcapng", "decode bug.pcapng -o -").exits(2).says("is also the input");

    fs::copy(bench.path("scene.png"), bench.path("1.png")).unwrap();
    bench
        .run("stream -d sim:saa8116,scene=1.png --mode qsif-15-none -o %d.png")
        .exits(2)
        .says("is also the input");
    assert!(bench.read("1.png") == bench.read("scene.png"));
}

#[test]
fn two_outputs_cannot_share_a_file() {
    let bench = Bench::new();
    bench.write("script.yaml", SCRIPT);
    bench.write("old.y4m", EARLIER);
    fs::hard_link(bench.path("old.y4m"), bench.path("hard")).unwrap();
    symlink("new.y4m", bench.path("dangling")).unwrap();
    let before = bench.files();
    for line in [
        format!("{STREAM} -o new.y4m --times new.y4m"),
        format!("{STREAM} -o new.y4m --trace dangling"),
        format!("{STREAM} -o old.y4m --times hard"),
        format!("dump-regs {CAMERA} --save new --trace ./new"),
        format!("run script.yaml {CAMERA} --junit new --csv new"),
    ] {
        bench.run(&line).exits(2).says("is also another output");
        assert!(bench.files() == before && bench.read("old.y4m") == EARLIER, "{line}");
    }
    bench.run(&format!("{STREAM} -o %d.png --trace 2.png")).exits(2).says("is also another output");
    bench.run(&format!("{STREAM} --frames 1 --times /dev/null --trace /dev/null")).succeeds();
}

#[test]
fn a_replaced_file_keeps_its_link_and_its_permissions() {
    let bench = Bench::new();
    symlink("private.yuv", bench.path("film.yuv")).unwrap();
    bench.run(&format!("{STREAM} --frames 1 -o film.yuv")).succeeds();
    fs::set_permissions(bench.path("private.yuv"), fs::Permissions::from_mode(0o600)).unwrap();
    bench.run(&format!("{STREAM} --frames 1 -o film.yuv")).succeeds();
    assert!(bench.path("film.yuv").is_symlink());
    assert_eq!(bench.path("private.yuv").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}
