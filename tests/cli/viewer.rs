//! `--preview`, `--stats` and `--keep-damaged`.

mod damage;
#[cfg(target_os = "linux")]
mod live;
mod screen;

use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Bench, Outcome, Png, Y4m};
use screen::Screen;

const CAMERA: &str = "-d sim:ov511plus --size 320x240 --fps 30";
const TRUE_COLOUR: &str = "CLICOLOR_FORCE=1 COLORTERM=truecolor";

/// With only these of the variables that describe a terminal.
fn command_in(bench: &Bench, variables: &str, line: &str) -> Command {
    let mut command = bench.command(line);
    let inherited = "TERM COLORTERM NO_COLOR CLICOLOR_FORCE COLUMNS LINES LANG LC_ALL  LC_CTYPE";
    for name in inherited.split(' ').chain(["SSH_CONNECTION", "SSH_TTY"]) {
        command.env_remove(name);
    }
    command.envs(variables.split_whitespace().map(|variable| variable.split_once('=').unwrap()));
    command
}

fn run_in(bench: &Bench, variables: &str, line: &str) -> Outcome {
    Outcome::of(command_in(bench, variables, line), Vec::new())
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn a_preview_shows_the_chart_in_its_shape_and_the_snapshot_is_still_saved() {
    let bench = Bench::new();
    for (window, size) in [("COLUMNS=80 LINES=100", (80, 60)), ("COLUMNS=200 LINES=49", (120, 90))] {
        let line = format!("snapshot {CAMERA} --preview --json");
        let outcome = run_in(&bench, &format!("{TRUE_COLOUR} {window}"), &line).succeeds();
        let picture = Screen::after(&outcome.stderr).picture();
        assert_eq!((picture.width, picture.height), size);
        picture.shows_the_chart(window);
        bench.png(outcome.json()["files"][0].as_str().unwrap()).shows_the_chart("the file");
    }
}

#[test]
fn a_preview_has_256_colours_unless_more_are_known() {
    let bench = Bench::new();
    bench.run(&format!("snapshot {CAMERA} -o shot.bin")).succeeds();
    let preview = |variables: &str| {
        let variables = format!("CLICOLOR_FORCE=1 LINES=50 {variables}");
        run_in(&bench, &variables, "decode shot.bin -p ov511plus --preview").succeeds().stderr
    };
    for known in ["COLORTERM=truecolor", "COLORTERM=24bit"] {
        assert!(preview(known).contains("[48;2;"), "{known}");
    }
    for unknown in ["TERM=xterm-256color", "TERM=xterm-kitty"] {
        let text = preview(unknown);
        assert!(!text.contains("8;2;"), "{unknown}");
        let picture = Screen::after(&text).picture();
        assert_eq!(picture.colour(0.425, 0.15).map(|level| level > 150.0), [false, false, true]);
        assert!(picture.colour(0.5, 0.5).iter().all(|level| (level - 128.0).abs() < 8.0));
    }
    assert!(!preview("NO_COLOR=1 COLORTERM=truecolor").contains('\x1b'));
}

#[test]
fn in_a_pipe_the_preview_is_plain_text_and_stdout_stays_whole() {
    let bench = Bench::new();
    let terminal = "TERM=xterm-256color COLORTERM=truecolor LINES=34";
    let outcome = run_in(&bench, terminal, &format!("stream {CAMERA} --frames 20 --preview -o -")).succeeds();
    assert_eq!(Y4m::new(&outcome.stdout).frames.len(), 20);
    let rows: Vec<_> = outcome.stderr.lines().collect();
    assert!(outcome.stderr.is_ascii() && !outcome.stderr.contains('\x1b'));
    assert_eq!((&rows[24][8..9], &rows[24][72..73], rows[30]), (" ", "@", "frame 19, 320x240"));

    let outcome =
        bench.run(&format!("snapshot {CAMERA} --preview --stats -o -")).succeeds().says("sharpness");
    Png::new(&outcome.stdout).shows_the_chart("stdout");
}

#[test]
fn stats_are_those_of_the_png() {
    let bench = Bench::new();
    let line = format!("snapshot {CAMERA} --set exposure=0xFF --skip 3 --stats -o shot.png");
    let (stats, png) = (bench.json(&line)["stats"].clone(), bench.png("shot.png"));
    for (index, name) in ["red", "green", "blue"].into_iter().enumerate() {
        let levels: Vec<_> = png.pixels.pixels().map(|pixel| usize::from(pixel[index])).collect();
        let mut histogram = vec![0; 256];
        levels.iter().for_each(|&level| histogram[level] += 1);
        assert_eq!(stats[name]["histogram"], json!(histogram));
        let per_pixel = |sum: usize| sum as f64 / levels.len() as f64;
        assert!((number(&stats[name]["mean"]) - per_pixel(levels.iter().sum())).abs() < 1e-3);
        assert!(
            (number(&stats[name]["clipped_high"]) - per_pixel(histogram[253..].iter().sum())).abs() < 1e-6
        );
    }
    assert!(number(&stats["luma"]["clipped_high"]) > 0.01);

    let grey = bench.json("snapshot -d sim:ov511plus --mode 320x240-15-raw400 --skip 0 --stats");
    assert!(grey["stats"]["grey"].is_object() && grey["stats"]["red"].is_null());
}

#[test]
fn a_stream_gives_metrics_twice_a_second_and_replays_without_them() {
    let bench = Bench::new();
    let live = bench.run(&format!("stream {CAMERA} --duration 2s --stats --preview --trace t.pcapng --json"));
    let (report, lines) = (live.json(), live.stderr.lines().filter(|line| line.contains("  best ")));
    let seconds = lines.map(|line| line.split_once('s').unwrap().0.parse::<f64>().unwrap());
    assert_eq!(seconds.map(|time| (2.0 * time) as u32).collect::<Vec<_>>(), [0, 1, 2, 3]);
    assert_eq!(number(&report["stats"]["frame"]), number(&report["frames"]) - 1.0);

    let replay = "stream -d replay:t.pcapng --size 320x240 --fps 30 --duration 2s";
    assert_eq!(bench.json(replay)["frames"], report["frames"]);
    assert_eq!(bench.json(&format!("{replay} --stats"))["stats"], report["stats"]);
    let earlier = bench.json("decode t.pcapng --until 1s --stats");
    assert!(number(&earlier["stats"]["frame"]) < 30.0);
    bench.run("decode t.pcapng --log --preview").exits(2).says("for pictures");
}
