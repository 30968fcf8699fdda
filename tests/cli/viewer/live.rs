//! `stream` on a pseudo-terminal.

use std::fs::File;
use std::io::Read;
use std::os::fd::AsRawFd;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use serial2::SerialPort;

use super::{CAMERA, Screen, command_in};
use crate::support::{Bench, exit_status, signal};

/// Its size is not set, so `COLUMNS` and `LINES` count.
struct Session {
    child: Child,
    terminal: SerialPort,
    seen: Vec<u8>,
}

impl Session {
    fn start(bench: &Bench, variables: &str, line: &str) -> Self {
        let (terminal, inner) = SerialPort::pair().unwrap();
        // Opened afresh, so that writes block as they do on any terminal.
        let path = std::fs::read_link(format!("/proc/self/fd/{}", inner.as_raw_fd()));
        let stderr = File::options().write(true).open(path.unwrap()).unwrap();
        let mut command = command_in(bench, &format!("COLUMNS=80 LINES=45 {variables}"), line);
        Self {
            child: command.stderr(stderr).stdout(Stdio::null()).spawn().unwrap(),
            terminal,
            seen: Vec::new(),
        }
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.seen).into_owned()
    }

    fn read(&mut self) -> bool {
        let mut buffer = [0; 1 << 16];
        let length = Read::read(&mut self.terminal, &mut buffer).unwrap_or(0);
        self.seen.extend(&buffer[..length]);
        length > 0
    }

    fn read_until(&mut self, words: &str, times: usize) {
        let start = Instant::now();
        while self.text().matches(words).count() < times {
            assert!(self.read() || start.elapsed() < Duration::from_secs(60), "no `{words}`");
        }
    }

    fn end(mut self, status: i32) -> String {
        let start = Instant::now();
        while (self.read() || self.child.try_wait().unwrap().is_none()) && start.elapsed().as_secs() < 60 {}
        while self.read() {}
        assert_eq!(exit_status(&mut self.child), Some(status));
        self.text()
    }
}

#[test]
fn it_redraws_in_place_at_a_bounded_rate_and_ctrl_c_leaves_one_picture() {
    let (bench, start) = (Bench::new(), Instant::now());
    let line = format!("stream {CAMERA} --preview --stats");
    let mut session = Session::start(&bench, "TERM=xterm-256color COLORTERM=truecolor", &line);
    session.read_until("  best ", 4);
    signal(&session.child, "INT");
    let text = session.end(0);
    assert!(text.matches("  best ").count() as f64 <= 10.0 * start.elapsed().as_secs_f64());

    let running = Screen::after(&text[..text.rfind("A ").and_then(|up| text[..up].rfind('\r')).unwrap()]);
    assert_eq!((running.picture().height, running.lines().len()), (60, 8), "{:#?}", running.lines());
    let left = Screen::after(&text);
    assert_eq!((left.picture().height, left.lines().len()), (60, 1), "{:#?}", left.lines());
}

#[test]
fn lines_and_errors_stay_on_the_screen() {
    let line =
        "stream -d sim:ov511plus,fault=packet-loss:2,fault=unplug:60 --size 320x240 --stats --keep-damaged";
    let bench = Bench::new();
    let text = Session::start(&bench, "TERM=xterm", &format!("{line} --times times.csv")).end(4);
    let lines = Screen::after(&text).lines();
    let damaged = bench.text("times.csv").lines().skip(1).filter(|row| !row.contains("whole")).count();
    assert!(damaged > 3);
    assert!(lines[..damaged].iter().all(|line| line.contains(" is damaged: received ")), "{lines:#?}");
    assert!(lines[damaged].starts_with("error: "), "{lines:#?}");
}

#[test]
fn a_terminal_that_takes_nothing_does_not_hold_up_capture() {
    let bench = Bench::new();
    let line =
        "stream -d sim:ov511plus,fault=packet-loss:2 --size 320x240 --preview --keep-damaged --frames 200";
    let session = Session::start(&bench, "TERM=xterm-direct", &format!("{line} --times times.csv"));
    let rows = || std::fs::read_to_string(bench.path("times.csv")).unwrap_or_default().lines().count();
    let start = Instant::now();
    while rows() <= 200 {
        assert!(start.elapsed().as_secs() < 100, "capture stopped at {} frames", rows());
        std::thread::sleep(Duration::from_millis(50));
    }
    assert!(session.end(0).contains(", damaged: received "));
}

#[test]
fn a_dumb_terminal_gets_no_escape_codes_and_no_color_no_colours() {
    let line = format!("stream {CAMERA} --preview --stats --frames 20");
    let dumb = Session::start(&Bench::new(), "TERM=dumb", &line).end(0);
    assert!(dumb.contains("  best ") && dumb.contains("@@@") && !dumb.contains('\x1b'));
    let plain = Session::start(&Bench::new(), "TERM=xterm NO_COLOR=1", &line).end(0);
    assert!(plain.contains("@@@") && !plain.contains("\x1b[48"));
}
