//! The commands and profiles that the manual shows must work.

use std::fs;

use crate::support::Bench;

/// The text of each code block in this language.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(format!("{}/{page}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    text.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| Some(block.strip_prefix(&format!("{language}\n"))?.to_owned()))
        .collect()
}

#[test]
fn the_commands_of_each_page_run_in_order() {
    for page in [
        "README.md",
        "docs/bring-up.md",
        "docs/registers.md",
        "docs/measurements.md",
        "docs/calibration.md",
        "docs/traces.md",
        "docs/simulator.md",
        "docs/chips/w99681cf.md",
        "docs/chips/saa8116.md",
        "docs/chips/w9966cf.md",
        "docs/chips/spca554a.md",
        "docs/chips/bare-sensors.md",
    ] {
        let (bench, script) = (Bench::new(), blocks(page, "sh").concat());
        bench.fetch_examples();
        let commands = script.lines().filter_map(|line| {
            line.strip_prefix("bridgecam ").or(line.strip_prefix("cargo run --release -- "))
        });
        let commands: Vec<_> = commands.filter(|command| !command.starts_with("sim serve")).collect();
        assert!(!commands.is_empty(), "{page}");
        let mut printed = String::new();
        for line in commands {
            let (command, status) = line.split_once("# status ").unwrap_or((line, "0"));
            printed += &bench.run(command.trim()).exits(status.parse().unwrap()).text();
        }
        for line in blocks(page, "text").concat().lines().filter(|_| page == "docs/bring-up.md") {
            assert!(printed.contains(line), "nothing printed `{line}`");
        }
    }
}

#[test]
fn the_example_profile_captures() {
    let bench = Bench::new();
    bench.write("board.yaml", &blocks("docs/profiles.md", "yaml")[0]);
    bench.run("stream -d sim:ov511plus,state=camera.json -p board.yaml --frames 1").succeeds();
    assert_eq!(bench.values("poke -d sim:ov511plus,state=camera.json POWER_CLOCK"), [0]);
}

#[test]
fn the_example_script_passes() {
    let bench = Bench::new();
    bench.write("script.yaml", &blocks("docs/calibration.md", "yaml")[0]);
    bench.run("run script.yaml -d sim:ov511plus").succeeds().prints("1 passed");
}
