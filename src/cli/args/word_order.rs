//! Lets options stand on either side of a command's name.
//!
//! If a global option is repeated on both sides, clap keeps only one side's values. So the names are moved to the front.

use std::ffi::OsString;

use clap::Command;

/// `bridgecam -d a run x -d b` becomes `bridgecam run -d a x -d b`.
pub fn names_first(root: &Command, words: impl IntoIterator<Item = impl Into<OsString>>) -> Vec<OsString> {
    let mut words: Vec<OsString> = words.into_iter().map(Into::into).collect();
    let (mut command, mut names) = (root, 0);
    for at in 1..words.len() {
        let Some(inner) = command.find_subcommand(&words[at]) else { continue };
        // It may be an option's value, as in `--trace run`.
        if at == names + 1 || names_in(root, &words[..=at]) > names {
            (command, names) = (inner, names + 1);
            words[names..=at].rotate_right(1);
        }
    }
    words
}

fn names_in(root: &Command, words: &[OsString]) -> usize {
    let matches = root.clone().ignore_errors(true).try_get_matches_from(words);
    std::iter::successors(matches.as_ref().ok(), |outer| Some(outer.subcommand()?.1)).skip(1).count()
}
