//! `docs/reference/profiles.md` and the pages in `profiles/` have every key, and their examples load.

use std::fs;

use serde_json::Value;

use crate::support::Bench;

const REFERENCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/reference");

fn page(name: &str) -> String {
    fs::read_to_string(format!("{REFERENCE}/{name}.md")).unwrap()
}

/// The overview, followed by the pages on each topic.
fn profile_pages() -> String {
    let mut text = page("profiles");
    for entry in fs::read_dir(format!("{REFERENCE}/profiles")).unwrap() {
        text.push_str(&fs::read_to_string(entry.unwrap().path()).unwrap());
    }
    text
}

fn keys_and_words(schema: &Value) -> Vec<String> {
    let keys = schema["properties"].as_object().into_iter().flat_map(|keys| keys.keys().cloned());
    let words = schema["enum"].as_array().into_iter().flatten().chain([&schema["const"]]);
    let inner = schema.as_object().into_iter().flat_map(|keys| keys.values());
    let inner = inner.chain(schema.as_array().into_iter().flatten()).flat_map(keys_and_words);
    keys.chain(words.filter_map(Value::as_str).map(String::from)).chain(inner).collect()
}

#[test]
fn every_key_of_the_schema_is_explained() {
    let mut keys = keys_and_words(&Bench::new().run("profile schema").succeeds().json());
    assert!(keys.len() > 100);
    // Scripts share the schema.
    let scripts = ["calibration", "tuning", "operator", "eeprom", "measurements"].map(page).concat();
    let pages = profile_pages() + scripts.as_str();
    keys.retain(|key| !pages.contains(&format!("`{key}`")) && !pages.contains(&format!("`{key}:")));
    assert!(keys.is_empty(), "{keys:?}");
}

#[test]
fn each_example_loads_below_the_opening_of_the_first() {
    let pages = profile_pages();
    let mut examples = pages.split("```yaml\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let opening: String = examples.next().unwrap().split_inclusive('\n').take(3).collect();
    let bench = Bench::new();
    for example in examples {
        bench.write("board.yaml", format!("{opening}{example}"));
        let outcome = bench.run("profile check board.yaml");
        // A fragment may well define what nothing uses, which is a warning.
        assert!(matches!(outcome.status, Some(0 | 1)), "{example}{}{}", outcome.text(), outcome.stderr);
    }
}
