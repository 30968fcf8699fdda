//! Commands that we print for the user to paste into a shell.

/// The words, quoted for a POSIX shell. Empty if one holds a NUL, which no shell can pass on.
pub fn command_line(words: impl IntoIterator<Item = String>) -> String {
    let words: Vec<_> = words.into_iter().collect();
    shlex::try_join(words.iter().map(String::as_str)).unwrap_or_default()
}
