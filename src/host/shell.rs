//! Commands that we print for the user to paste into a shell.

pub fn command_line(words: impl IntoIterator<Item = String>) -> String {
    let is_plain = |word: &str| {
        !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_=+.,:/%@".contains(c))
    };
    let quoted = words
        .into_iter()
        .map(|word| if is_plain(&word) { word } else { format!("'{}'", word.replace('\'', r"'\''")) });
    quoted.collect::<Vec<_>>().join(" ")
}
