//! A damaged profile or script is taken, or refused with its file and status 2.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;
use crate::error::Failure;
use crate::host::inputs::Inputs;
use crate::seeded;

const FILE: &str = "damaged.yaml";
const PROFILES: [&str; 4] = [
    include_str!("../../profiles/bridges/ov511plus.yaml"),
    include_str!("../../profiles/bridges/w9966cf.yaml"),
    include_str!("../../profiles/bridges/spca554a.yaml"),
    include_str!("../../tests/formats/profile-1.yaml"),
];
const SCRIPTS: [&str; 2] =
    [include_str!("../../tests/formats/script-1.yaml"), include_str!("../../examples/end-of-line.yaml")];
const WORDS: [&str; 14] = [
    "0",
    "-1",
    "33",
    "65536",
    "0xFFFFFFFF",
    "0x7FFFFFFFFFFFFFFF",
    "",
    "~",
    "[]",
    "{}",
    "$x",
    "é",
    "\t",
    "hex()",
];

/// Each edit replaces a number, or else any word.
fn damaged(samples: &'static [&str]) -> impl Strategy<Value = String> {
    let edits = prop::collection::vec((any::<Index>(), any::<bool>(), select(&WORDS[..])), 1..3);
    (select(samples), edits).prop_map(|(sample, edits)| {
        let mut pieces: Vec<_> =
            sample.split_inclusive(|c: char| !c.is_alphanumeric()).map(String::from).collect();
        for (place, is_for_a_number, word) in edits {
            let fits = |c: char| if is_for_a_number { c.is_ascii_digit() } else { c.is_alphanumeric() };
            let mut fitting: Vec<_> = pieces.iter_mut().filter(|piece| piece.starts_with(fits)).collect();
            let piece = place.get_mut(&mut fitting);
            **piece = [word, piece.trim_start_matches(char::is_alphanumeric)].concat();
        }
        pieces.concat()
    })
}

fn is_taken_or_named(result: Result<()>) -> Result<(), TestCaseError> {
    if let Err(Failure { message, status, .. }) = result.map_err(|error| Failure::from(&error)) {
        prop_assert!(status == 2 && message.contains(".yaml"), "status {}: {}", status, message);
    }
    Ok(())
}

fn library(text: String) -> Library {
    Library::of(
        Inputs::default().holding([(FILE.into(), text.into())].into(), crate::host::text::decode),
        Vec::new(),
    )
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn damaged_profiles(text in damaged(&PROFILES)) {
        is_taken_or_named(library(text).load(FILE, Side::Bridge).map(drop))?;
    }
}

#[test]
fn damaged_scripts() {
    let load = |name, side| library(String::new()).load(name, side).unwrap();
    let board = Board { bridge: load("ov511plus", Side::Bridge), sensor: Some(load("ov7620", Side::Sensor)) };
    proptest!(seeded(500), |(text in damaged(&SCRIPTS))| {
        is_taken_or_named(Script::parse(FILE, &text).and_then(|script| script.check(&board, &Map::new())))?;
    });
}
