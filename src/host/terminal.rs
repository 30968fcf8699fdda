//! Asks the person at the terminal for a line.

use std::io::{self, IsTerminal, Read, Write};

use super::escape::escape_controls;
use super::messages::Messages;
use super::signals::{Interrupt, Interruptible};

/// More than a terminal's longest line, and than stdin's buffer, so that no input waits unseen in that.
const READ_SIZE: usize = 1 << 14;

/// Whether a question would be seen, and could be answered.
pub fn is_attended() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

/// Shows `question` on stderr, and returns the next line without the spaces around it. Returns `None` on an interrupt,
/// or if the input ends. Other threads' messages wait meanwhile.
pub fn ask(question: &str, interrupt: &Interrupt) -> Option<String> {
    let messages = Messages::active();
    if let Some(messages) = &messages {
        messages.hide_bars();
        messages.hold_lines();
    }
    let mut input = Interruptible { input: io::stdin(), interrupt: interrupt.clone() };
    let mut buffer = vec![0; READ_SIZE];
    // Discards input from before the question, such as a second Enter, or the LF after a scanner's CR.
    while input.has_data_soon() && matches!(input.read(&mut buffer), Ok(1..)) {}
    _ = write!(io::stderr(), "{} ", escape_controls(question));
    let mut line = Vec::new();
    while !line.iter().any(|byte| b"\r\n".contains(byte))
        && line.len() < READ_SIZE
        && let Ok(length @ 1..) = input.read(&mut buffer)
    {
        line.extend(&buffer[..length]);
    }
    let is_whole = line.iter().any(|byte| b"\r\n".contains(byte));
    let held = messages.map(|messages| messages.take_lines(false)).unwrap_or_default();
    _ = write!(io::stderr(), "{}{held}", if is_whole { "" } else { "\n" });
    is_whole.then(|| String::from_utf8_lossy(&line).trim().into())
}
