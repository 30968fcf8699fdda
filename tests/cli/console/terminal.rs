//! `console` on a pseudo-terminal, with as much of a terminal as it uses. Any other escape code is a failure.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use rustix::termios::{self, Action, LocalModes, OptionalActions, Winsize};
use serial2::SerialPort;

use crate::support::Bench;

const PATIENCE: Duration = Duration::from_secs(60);

pub struct Terminal {
    pub child: Child,
    outer: SerialPort,
    inner: File,
    modes_before: String,
    unread: Vec<u8>,
    cells: Vec<Vec<char>>,
    cursor: (usize, usize),
    /// The private modes that differ from a terminal's usual ones: the other screen, no cursor, bracketed paste.
    switched: Vec<String>,
    /// What was printed on the shell's screen.
    pub printed: String,
    pub has_colour: bool,
}

impl Terminal {
    pub fn start(bench: &Bench, line: &str) -> Self {
        Self::with_variables(bench, line, &[])
    }

    pub fn with_variables(bench: &Bench, line: &str, variables: &[(&str, &str)]) -> Self {
        let (mut outer, inner) = SerialPort::pair().unwrap();
        outer.set_read_timeout(Duration::from_millis(10)).unwrap();
        // Opened afresh, so that reads and writes block as they do on any terminal.
        let path = std::fs::read_link(format!("/proc/self/fd/{}", inner.as_raw_fd())).unwrap();
        let inner = File::options().read(true).write(true).open(path).unwrap();
        let mut modes = termios::tcgetattr(&inner).unwrap();
        modes.local_modes |= LocalModes::ICANON | LocalModes::ECHO | LocalModes::ISIG;
        termios::tcsetattr(&inner, OptionalActions::Now, &modes).unwrap();
        termios::tcsetwinsize(&inner, Winsize { ws_col: 80, ws_row: 24, ws_xpixel: 0, ws_ypixel: 0 })
            .unwrap();
        let modes_before = format!("{:?}", termios::tcgetattr(&inner).unwrap());

        let mut command = bench.command(&format!("console {line}"));
        for name in ["NO_COLOR", "CLICOLOR_FORCE", "SSH_TTY", "SSH_CONNECTION"] {
            command.env_remove(name);
        }
        command.env("TERM", "xterm-256color").env("LC_ALL", "C.UTF-8").envs(variables.iter().copied());
        let [stdin, stdout, stderr] = [(); 3].map(|()| Stdio::from(inner.try_clone().unwrap()));
        // In a group of its own, as a shell would start it, so that it can be suspended.
        let child = command.stdin(stdin).stdout(stdout).stderr(stderr).process_group(0).spawn().unwrap();
        let (unread, cursor, switched, printed, has_colour) = Default::default();
        let cells = vec![vec![' '; 80]; 24];
        let mut terminal =
            Self { child, outer, inner, modes_before, unread, cells, cursor, switched, printed, has_colour };
        terminal.shows("q quit");
        terminal
    }

    pub fn press(&mut self, keys: &str) -> &mut Self {
        Write::write_all(&mut self.outer, keys.as_bytes()).unwrap();
        self
    }

    pub fn resize(&mut self, ws_col: u16, ws_row: u16) -> &mut Self {
        termios::tcsetwinsize(&self.inner, Winsize { ws_col, ws_row, ws_xpixel: 0, ws_ypixel: 0 }).unwrap();
        self.cells = vec![vec![' '; ws_col.into()]; ws_row.into()];
        self
    }

    /// As Ctrl-S and Ctrl-Q do: every write blocks.
    pub fn stall(&mut self, is_stalled: bool) -> &mut Self {
        termios::tcflow(&self.inner, if is_stalled { Action::OOff } else { Action::OOn }).unwrap();
        self
    }

    pub fn lines(&self) -> Vec<String> {
        self.cells.iter().map(String::from_iter).collect()
    }

    /// With each run of spaces as one.
    pub fn text(&self) -> String {
        let squeezed = |line: &String| line.split_whitespace().collect::<Vec<_>>().join(" ");
        self.lines().iter().map(squeezed).collect::<Vec<_>>().join("\n")
    }

    #[track_caller]
    pub fn until(&mut self, what: &str, is_met: impl Fn(&mut Self) -> bool) -> &mut Self {
        let start = Instant::now();
        while !is_met(self) {
            let has_ended = self.child.try_wait().unwrap().is_some();
            let is_hopeless = !self.read() && has_ended && !is_met(self) || start.elapsed() > PATIENCE;
            assert!(!is_hopeless, "waited for {what}:\n{}\n{}", self.lines().join("\n"), self.printed);
        }
        self
    }

    #[track_caller]
    pub fn shows(&mut self, words: &str) -> &mut Self {
        self.until(&format!("`{words}`"), |terminal| terminal.text().contains(words))
    }

    /// The count of whole frames on the screen.
    pub fn frames(&self) -> u64 {
        let text = self.text();
        let count =
            text.split_once(" frames, ").and_then(|(before, _)| before.rsplit(' ').next()?.parse().ok());
        count.unwrap_or(0)
    }

    #[track_caller]
    pub fn gets_frames(&mut self, count: u64) -> &mut Self {
        let wanted = self.frames() + count;
        self.until("frames", |terminal| terminal.frames() >= wanted)
    }

    pub fn has_its_modes(&self) -> bool {
        format!("{:?}", termios::tcgetattr(&self.inner).unwrap()) == self.modes_before
    }

    pub fn is_restored(&self) -> bool {
        self.has_its_modes() && self.switched.is_empty()
    }

    /// Waits for the end, checks the terminal's state, and returns what was printed.
    #[track_caller]
    pub fn ends(&mut self, status: i32) -> String {
        self.until("the end", |terminal| terminal.child.try_wait().unwrap().is_some());
        while self.read() {}
        assert_eq!(self.child.wait().unwrap().code(), Some(status), "{}", self.printed);
        assert!(self.is_restored(), "the terminal is left with {:?}", self.switched);
        self.printed.clone()
    }

    fn read(&mut self) -> bool {
        let mut buffer = [0; 1 << 14];
        let length = Read::read(&mut self.outer, &mut buffer).unwrap_or(0);
        self.unread.extend(&buffer[..length]);
        let text = self.unread.utf8_chunks().next().map_or(String::new(), |chunk| chunk.valid().into());
        let mut rest = text.as_str();
        while let Some(character) = rest.chars().next() {
            if character != '\x1b' {
                self.print(character);
                rest = &rest[character.len_utf8()..];
            } else if let Some(end) = rest.find(|c: char| c.is_ascii_alphabetic()) {
                self.obey(rest[1..end].strip_prefix('[').expect("an unknown escape code"), &rest[end..=end]);
                rest = &rest[end + 1..];
            } else {
                break;
            }
        }
        self.unread.drain(..text.len() - rest.len());
        length > 0
    }

    fn print(&mut self, character: char) {
        if !self.switched.iter().any(|mode| mode == "?1049") {
            return self.printed.extend(Some(character).filter(|&c| c != '\r'));
        }
        assert!(!character.is_control(), "{character:?} is printed over the screen");
        // What was drawn for a larger window may still be on its way.
        if let Some(cell) = self.cells.get_mut(self.cursor.0).and_then(|row| row.get_mut(self.cursor.1)) {
            *cell = character;
        }
        self.cursor.1 += 1;
    }

    fn obey(&mut self, arguments: &str, command: &str) {
        match (arguments, command) {
            ("?1049" | "?2004", "h") | ("?25", "l") => self.switched.push(arguments.into()),
            ("?1049" | "?2004", "l") | ("?25", "h") => self.switched.retain(|mode| mode != arguments),
            ("2", "J") => self.cells.iter_mut().for_each(|row| row.fill(' ')),
            (_, "m") => self.has_colour |= arguments.contains("8;"),
            (_, "H") => {
                let (row, column) = arguments.split_once(';').unwrap();
                self.cursor = (row.parse::<usize>().unwrap() - 1, column.parse::<usize>().unwrap() - 1);
            }
            other => panic!("unknown escape code {other:?}"),
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
