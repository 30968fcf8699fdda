//! A scratch folder to run bridgecam in, and ways to look at what it wrote.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

/// The content of `tests/data/NAME.gz`.
pub fn unzipped(name: &str) -> Vec<u8> {
    let mut content = Vec::new();
    let file = fs::File::open(data(&format!("{name}.gz"))).unwrap();
    std::io::Read::read_to_end(&mut flate2::read::GzDecoder::new(file), &mut content).unwrap();
    content
}

pub struct Bench(TempDir);

impl Bench {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// Copies a file of `tests/data` here, under its own name.
    pub fn fetch(&self, name: &str) {
        self.write(name.rsplit('/').next().unwrap(), fs::read(data(name)).unwrap());
    }

    pub fn fetch_examples(&self) {
        for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples")).unwrap() {
            let entry = entry.unwrap();
            self.write(&format!("examples/{}", entry.file_name().display()), fs::read(entry.path()).unwrap());
        }
    }

    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `line` is split at spaces, except within single quotes. The user's own settings are kept out.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bridgecam"));
        for (index, piece) in line.split('\'').enumerate() {
            if index % 2 == 1 {
                command.arg(piece)
            } else {
                command.args(piece.split_whitespace())
            };
        }
        command.current_dir(self.0.path()).env_remove("BRIDGECAM_DEVICE").env_remove("BRIDGECAM_PROFILES");
        command.env("XDG_CONFIG_HOME", self.path("config")).env("APPDATA", self.path("config"));
        command
    }

    pub fn run(&self, line: &str) -> Outcome {
        Outcome::of(self.command(line), Vec::new())
    }

    /// Runs `line` under a shell, which does `first` beforehand.
    #[cfg(unix)]
    pub fn run_after(&self, first: &str, line: &str) -> Outcome {
        let (inner, mut shell) = (self.command(line), Command::new("sh"));
        shell
            .args(["-c", &format!("{first}; exec \"$0\" \"$@\"")])
            .arg(inner.get_program())
            .args(inner.get_args());
        shell
            .current_dir(self.path(""))
            .env("XDG_CONFIG_HOME", self.path("config"))
            .env_remove("BRIDGECAM_PROFILES");
        Outcome::of(shell, Vec::new())
    }

    /// The JSON of a command that must succeed.
    pub fn json(&self, line: &str) -> Value {
        self.run(&format!("{line} --json")).succeeds().json()
    }

    /// The values of the registers that a command reports.
    pub fn values(&self, line: &str) -> Vec<i64> {
        let document = self.json(line);
        document["registers"].as_array().unwrap().iter().map(|row| row["value"].as_i64().unwrap()).collect()
    }

    pub fn png(&self, name: &str) -> Png {
        Png::new(&self.read(name))
    }

    /// Whether one of the files whose names begin so has the pixels of `picture`.
    pub fn has_among(&self, prefix: &str, picture: &Png) -> bool {
        self.files().iter().any(|name| name.starts_with(prefix) && self.png(name).pixels == picture.pixels)
    }
}

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
    command: String,
}

impl Outcome {
    pub fn of(command: Command, stdin: Vec<u8>) -> Self {
        let shown = format!("{:?}", command.get_args());
        let output = assert_cmd::Command::from_std(command)
            .write_stdin(stdin)
            .timeout(Duration::from_secs(120))
            .output()
            .unwrap();
        Self {
            status: output.status.code(),
            stdout: output.stdout,
            stderr: String::from_utf8(output.stderr).unwrap(),
            command: shown,
        }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}\n{}", self.command, self.stderr);
        self
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits(0)
    }

    /// On stderr.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "{}\nno `{words}` in:\n{}", self.command, self.stderr);
        self
    }

    /// On stdout.
    #[track_caller]
    pub fn prints(self, words: &str) -> Self {
        assert!(self.text().contains(words), "{}\nno `{words}` in:\n{}", self.command, self.text());
        self
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.stdout).unwrap_or_else(|error| panic!("{error}: {}", self.text()))
    }
}

pub struct Png {
    pub width: u32,
    pub height: u32,
    pub labels: Vec<(String, String)>,
    pub pixels: image::RgbImage,
}

/// The centre and colour of some of the simulator's chart, from `docs/reference/simulator.md`.
const PATCHES: [(f64, f64, [f64; 3]); 7] = [
    (0.125, 0.15, [200.0, 40.0, 40.0]),
    (0.275, 0.15, [40.0, 170.0, 60.0]),
    (0.425, 0.15, [40.0, 70.0, 200.0]),
    (0.875, 0.15, [230.0, 210.0, 40.0]),
    (0.5, 0.5, [128.0; 3]),
    (0.1, 0.81, [8.0; 3]),
    (0.9, 0.81, [248.0; 3]),
];

impl Png {
    pub fn new(file: &[u8]) -> Self {
        let reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
        let labels = reader
            .info()
            .uncompressed_latin1_text
            .iter()
            .map(|chunk| (chunk.keyword.clone(), chunk.text.clone()));
        let pixels = image::load_from_memory(file).unwrap().to_rgb8();
        Self { width: pixels.width(), height: pixels.height(), labels: labels.collect(), pixels }
    }

    pub fn label(&self, key: &str) -> Option<&str> {
        self.labels.iter().find(|label| label.0 == key).map(|label| label.1.as_str())
    }

    /// The samples of one channel near a place, given in fractions of the picture.
    fn around(&self, x: f64, y: f64, channel: usize) -> Vec<f64> {
        let span = |centre: f64, length: u32| {
            ((centre - 0.015) * f64::from(length)) as u32..=((centre + 0.015) * f64::from(length)) as u32
        };
        let places = span(y, self.height).flat_map(|y| span(x, self.width).map(move |x| (x, y)));
        places.map(|(x, y)| self.pixels.get_pixel(x, y)[channel].into()).collect()
    }

    pub fn colour(&self, x: f64, y: f64) -> [f64; 3] {
        [0, 1, 2].map(|channel| mean(&self.around(x, y, channel)))
    }

    /// The standard deviation within the mid-grey patch.
    pub fn noise(&self) -> f64 {
        let samples = self.around(0.5, 0.5, 1);
        mean(&samples.iter().map(|sample| (sample - mean(&samples)).powi(2)).collect::<Vec<_>>()).sqrt()
    }

    #[track_caller]
    pub fn shows_the_chart(&self, case: &str) {
        self.shows_patches(case, |x, y| (x, y));
    }

    /// `place` says where a point of the chart lies in this picture.
    #[track_caller]
    pub fn shows_patches(&self, case: &str, place: impl Fn(f64, f64) -> (f64, f64)) {
        for (x, y, wanted) in PATCHES {
            let (x, y) = place(x, y);
            let seen = self.colour(x, y);
            assert!(
                seen.iter().zip(wanted).all(|(seen, wanted)| (seen - wanted).abs() < 12.0),
                "{case}: {seen:?} at {x}, {y} is not {wanted:?}"
            );
        }
    }
}

fn mean(samples: &[f64]) -> f64 {
    samples.iter().sum::<f64>() / samples.len() as f64
}

pub struct Y4m {
    pub header: String,
    /// Each frame's line and samples.
    pub frames: Vec<(String, Vec<u8>)>,
}

impl Y4m {
    /// Panics unless the file is whole.
    pub fn new(mut file: &[u8]) -> Self {
        let line = |rest: &mut &[u8]| {
            let length = rest.iter().position(|&byte| byte == b'\n').unwrap();
            String::from_utf8(rest.split_off(..=length).unwrap()[..length].to_vec()).unwrap()
        };
        let header = line(&mut file);
        let tag = |letter| header.split(' ').find_map(|word| word.strip_prefix(letter)).unwrap();
        let area = tag('W').parse::<usize>().unwrap() * tag('H').parse::<usize>().unwrap();
        let length = match tag('C') {
            "mono" => area,
            "422" => area * 2,
            _ => area * 3 / 2,
        };
        let mut frames = Vec::new();
        while !file.is_empty() {
            frames.push((line(&mut file), file.split_off(..length).expect("the last frame is cut").to_vec()));
        }
        Self { header, frames }
    }

    pub fn samples(&self) -> Vec<u8> {
        self.frames.iter().flat_map(|frame| frame.1.clone()).collect()
    }
}

/// Waits for a child, which must not hang.
#[track_caller]
pub fn exit_status(child: &mut std::process::Child) -> Option<i32> {
    for _ in 0..6000 {
        if let Some(status) = child.try_wait().unwrap() {
            return status.code();
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    child.kill().unwrap();
    panic!("bridgecam hangs");
}

#[cfg(unix)]
pub fn signal(child: &std::process::Child, name: &str) {
    assert!(
        Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success()
    );
}

/// The commands that a `--help` lists, but for `help` itself.
pub fn commands_in(help: &str) -> impl Iterator<Item = &str> {
    let listed =
        help.lines().skip_while(|&line| line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    names.filter(|name| !["", "help"].contains(name))
}
