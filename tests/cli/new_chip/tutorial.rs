//! Follows `docs/new-chip.md` as its reader does.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use super::socket::Socket;
use super::vendor;
use crate::support::{Bench, Outcome};

const CAPTURE: &str = "examples/unknown-camera.pcapng";

/// Each code block's language and text.
fn blocks() -> impl Iterator<Item = (&'static str, &'static str)> {
    static PAGE: LazyLock<String> = LazyLock::new(|| {
        fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/new-chip.md")).unwrap()
    });
    PAGE.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

/// A block's first line names the file that it is added to.
fn add(bench: &Bench, block: &str) {
    let (file, text) = block.strip_prefix("# ").and_then(|block| block.split_once('\n')).unwrap();
    bench.write(file, fs::read_to_string(bench.path(file)).unwrap_or_default() + text);
}

/// A folder with the profiles that the tutorial ends with.
pub fn finished() -> Bench {
    let bench = Bench::new();
    blocks().filter(|block| block.0 == "yaml").for_each(|(_, block)| add(&bench, block));
    bench
}

/// For a command that needs no camera.
pub fn offline(bench: &Bench, line: &str) -> Outcome {
    let mut command = bench.command(line);
    command.env("BRIDGECAM_PROFILES", "profiles");
    Outcome::of(command, Vec::new())
}

#[test]
fn its_capture_is_what_the_model_and_its_driver_make() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(CAPTURE);
    if std::env::var_os("RECORD").is_some() {
        fs::write(&path, vendor::capture()).unwrap();
    }
    assert!(
        fs::read(path).unwrap() == vendor::capture(),
        "if the change is meant, run this test with RECORD=1"
    );
}

#[test]
fn each_step_prints_what_it_shows() {
    let (mut socket, mut printed) = (Socket::new(Bench::new()), String::new());
    socket.bench.write(CAPTURE, vendor::capture());
    for (language, block) in blocks() {
        match language {
            "yaml" => add(&socket.bench, block),
            "sh" => {
                printed.clear();
                for line in
                    block.lines().filter(|line| !line.starts_with("mkdir ") && !line.starts_with("export "))
                {
                    let line = line.strip_prefix("bridgecam ").unwrap();
                    let is_offline = line.starts_with("decode")
                        || line.starts_with("profile")
                        || line.contains("--dry-run");
                    let outcome =
                        if is_offline { offline(&socket.bench, line) } else { socket.run(line) }.succeeds();
                    printed += &(outcome.text() + &outcome.stderr);
                }
            }
            "text" => {
                assert!(!block.is_empty(), "the page shows nothing of:\n{printed}");
                let mut lines = printed.lines();
                for shown in block.lines().filter(|line| *line != "...") {
                    assert!(
                        lines.any(|line| line.trim_end() == shown),
                        "no `{shown}` at its place in:\n{printed}"
                    );
                }
            }
            other => panic!("nothing checks a block of `{other}`"),
        }
    }
    super::shows_the_patches(&socket.bench.png("frame-0001.png"));
    super::shows_the_patches(&socket.bench.png("live.png"));
}
