//! The commands and profiles that any page shows must work.
//!
//! A command is a line of an `sh` block, a `$` line of a `console` block, or a table's cell, that calls bridgecam. It ends with
//! status 0, unless a comment says `# status N`. What needs real hardware goes into a `text` block. A `yaml`
//! block that begins `# NAME.yaml` is saved under that name.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Bench, Outcome};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn pages(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let each = entries.flat_map(|path| match path.file_name().unwrap().to_str().unwrap() {
        name if name.starts_with('.') || path.join("CACHEDIR.TAG").exists() || name == "target" => Vec::new(),
        _ if path.is_dir() => pages(&path),
        name if name.ends_with(".md") => vec![path],
        _ => Vec::new(),
    });
    each.collect()
}

/// The page in pieces: each code block with its language, and the prose between them with none.
fn pieces(page: impl AsRef<Path>) -> Vec<(Option<String>, String)> {
    let text = fs::read_to_string(Path::new(ROOT).join(page)).unwrap();
    let piece = |(index, text): (usize, &str)| match text.split_once('\n').filter(|_| index % 2 == 1) {
        Some((language, code)) => (Some(language.into()), code.into()),
        None => (None, text.into()),
    };
    text.split("```").enumerate().map(piece).collect()
}

fn blocks(page: &str, language: &str) -> Vec<String> {
    pieces(page)
        .into_iter()
        .filter(|piece| piece.0.as_deref() == Some(language))
        .map(|piece| piece.1)
        .collect()
}

/// Follows a page as a reader's shell would, but runs nothing other than bridgecam.
struct Reader {
    bench: Bench,
    exported: Vec<(String, String)>,
    commands: usize,
    printed: String,
}

impl Reader {
    fn of(page: impl AsRef<Path>) -> Self {
        let mut reader =
            Self { bench: Bench::new(), exported: Vec::new(), commands: 0, printed: String::new() };
        reader.bench.fetch_examples();
        for (language, text) in pieces(page) {
            match language.as_deref() {
                Some("sh") => text.replace("\\\n", " ").lines().for_each(|line| reader.enter(line)),
                Some("console") => {
                    format!("\n{text}").split("\n$ ").skip(1).for_each(|turn| reader.converse(turn))
                }
                Some("yaml") => {
                    let name = text.lines().next().and_then(|line| line.strip_prefix("# "));
                    if let Some(name) = name.filter(|name| name.ends_with(".yaml") && !name.contains(' ')) {
                        reader.bench.write(name, &text);
                    }
                }
                None => text.lines().flat_map(commands_in_row).for_each(|line| reader.enter(line)),
                _ => {}
            }
        }
        reader
    }

    /// A command, and then lines that it must print.
    fn converse(&mut self, turn: &str) {
        let ((line, shown), before) = (turn.split_once('\n').unwrap_or((turn, "")), self.printed.len());
        self.enter(line);
        let printed = &self.printed[before..];
        for wanted in shown.lines().flat_map(|line| line.split('…')) {
            assert!(printed.contains(wanted.trim()), "`{line}` did not print `{wanted}`, but:\n{printed}");
        }
    }

    fn enter(&mut self, line: &str) {
        let (line, comment) = line.split_once(" # ").unwrap_or((line, ""));
        let status = comment.strip_prefix("status ").map_or(0, |status| status[..1].parse().unwrap());
        let line = line.replace(" >> ", " > ");
        let (line, file) =
            line.trim().split_once(" > ").map_or((line.trim(), None), |(line, file)| (line, Some(file)));
        let mut piped = None;
        for part in line.split(" | ") {
            piped = self.output_of(part, piped.unwrap_or_default(), status);
        }
        if let Some((file, output)) = file.filter(|file| !file.contains(['/', '$', '~'])).zip(piped) {
            self.bench.write(file, output);
        }
    }

    fn output_of(&mut self, command: &str, stdin: Vec<u8>, status: i32) -> Option<Vec<u8>> {
        let command = command.replace("cargo run --release --", "bridgecam");
        match command.split_once(' ')? {
            ("export", setting) => {
                self.exported
                    .extend(setting.split_once('=').map(|(name, value)| (name.into(), value.into())));
                None
            }
            ("echo" | "printf", text) => Some(text.trim_matches('\'').replace("\\n", "\n").into()),
            // The server runs until it is stopped.
            ("bridgecam", arguments) if !arguments.starts_with("sim serve") => {
                let mut command = self.bench.command(arguments);
                command.envs(self.exported.clone());
                let outcome = Outcome::of(command, stdin).exits(status);
                self.printed += &(outcome.text() + &outcome.stderr);
                self.commands += 1;
                Some(outcome.stdout)
            }
            _ => None,
        }
    }
}

/// The cells that hold nothing but a command.
fn commands_in_row(line: &str) -> impl Iterator<Item = &str> {
    let cells = line.strip_prefix('|').into_iter().flat_map(|row| row.split('|'));
    let codes = cells.filter_map(|cell| cell.trim().strip_prefix('`')?.strip_suffix('`'));
    codes.filter(|code| code.starts_with("bridgecam ") && !code.contains('`'))
}

#[test]
fn the_commands_of_each_page_run_in_order() {
    let mut commands = 0;
    // That one needs the made-up camera, and `new_chip/tutorial.rs` follows it.
    for page in pages(Path::new(ROOT)).into_iter().filter(|page| !page.ends_with("new-chip.md")) {
        println!("{}", page.display());
        commands += Reader::of(&page).commands;
    }
    assert!(commands > 100, "only {commands} commands were found");
}

#[test]
fn the_example_profile_captures() {
    let bench = Bench::new();
    bench.write("board.yaml", &blocks("docs/reference/profiles.md", "yaml")[0]);
    bench.run("stream -d sim:ov511plus,state=camera.json -p board.yaml --frames 1").succeeds();
    assert_eq!(bench.values("poke -d sim:ov511plus,state=camera.json POWER_CLOCK"), [0]);
}

#[test]
fn the_example_script_passes() {
    let bench = Bench::new();
    bench.write("script.yaml", &blocks("docs/reference/calibration.md", "yaml")[0]);
    bench.run("run script.yaml -d sim:ov511plus").succeeds().prints("1 passed");
}
