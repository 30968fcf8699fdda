//! `profile list`, `show`, `check` and `schema`.

use std::fs;

use serde_json::{Value, json};

use crate::support::Bench;

fn built_in_names(bench: &Bench) -> Vec<String> {
    let listed = bench.json("profile list")["profiles"].clone();
    listed.as_array().unwrap().iter().map(|entry| entry["name"].as_str().unwrap().into()).collect()
}

fn entry<'a>(list: &'a Value, name: &str) -> &'a Value {
    list.as_array().unwrap().iter().find(|entry| entry["name"] == name).unwrap_or_else(|| panic!("no {name}"))
}

/// Each finding's line and message.
fn findings(text: &str, status: i32) -> Vec<(u64, String)> {
    let bench = Bench::new();
    bench.write("board.yaml", text);
    let document = bench.run("profile check board.yaml --json").exits(status).json();
    let finding = |finding: &Value| {
        assert_eq!(finding["file"], "board.yaml", "{finding}");
        (finding["line"].as_u64().unwrap(), format!("{} {}", finding["message"], finding["hint"]))
    };
    document["findings"].as_array().unwrap().iter().map(finding).collect()
}

/// Each line that ends in `# ! WORDS` must be found, with those words, and no other line.
#[track_caller]
fn finds_what_is_marked(text: &str, status: i32) {
    let marked = (1..).zip(text.lines()).filter_map(|(line, text)| Some((line, text.split_once("# ! ")?.1)));
    let (marked, found): (Vec<_>, _) = (marked.collect(), findings(text, status));
    let agrees =
        |(mark, finding): (&(u64, &str), &(u64, String))| mark.0 == finding.0 && finding.1.contains(mark.1);
    assert!(marked.len() == found.len() && marked.iter().zip(&found).all(agrees), "{found:#?}");
}

#[test]
fn the_list_has_the_built_in_profiles_and_the_users_own() {
    let bench = Bench::new();
    let files =
        ["bridges", "sensors"].map(|folder| format!("{}/profiles/{folder}", env!("CARGO_MANIFEST_DIR")));
    assert_eq!(
        built_in_names(&bench).len(),
        files.iter().flat_map(|folder| fs::read_dir(folder).unwrap()).count()
    );

    bench.write("config/bridgecam/profiles/ov7620.yaml", "format: 1\nextends: ov7620\nabout: mine");
    bench.write("config/bridgecam/profiles/torn.yaml", "format: 1\ncolour: blue");
    let list = &bench.json("profile list")["profiles"];
    assert_eq!(entry(list, "ov511plus")["ids"][0], "05a9:a511");
    assert_eq!(entry(list, "spca554a")["links"], json!(["usb", "i2c", "spi", "serial"]));
    let own = entry(list, "ov7620");
    assert_eq!(
        (&own["about"], &own["kind"], &own["address"]),
        (&"mine".into(), &"sensor".into(), &0x21.into())
    );
    assert!(own["file"].as_str().unwrap().ends_with("ov7620.yaml"));
    bench.run("profile list").succeeds().prints("torn.yaml:2: colour: unknown key");
}

#[test]
fn a_profile_is_shown_with_its_registers_controls_modes_and_sequences() {
    let bench = Bench::new();
    let shown = bench.json("profile show ov511plus --sensor ov6620");
    let register = entry(&shown["registers"], "POWER_CLOCK");
    assert_eq!((&register["address"], &register["reset"]), (&0x54.into(), &2.into()));
    assert_eq!(entry(&register["fields"], "RATE")["values"]["khz96"], 2);
    assert_eq!(entry(&shown["controls"], "exposure")["max"], 255);
    for mode in shown["modes"].as_array().unwrap() {
        let name = format!("{}-{}", mode["name"].as_str().unwrap(), mode["formats"][0].as_str().unwrap());
        bench.run(&format!("stream -d sim:ov511plus,sensor=ov6620 --mode {name} --dry-run")).succeeds();
    }
    bench.run("profile show ov511plus").succeeds().prints("Modes with ov7620").prints("640x480-15-{");
    bench.run("profile show saa8116").succeeds().prints("vga-5-c1");
    bench.run("profile show spca554a").succeeds().prints("image=BYTES").prints("lacks");
    built_in_names(&bench)
        .iter()
        .for_each(|name| drop(bench.run(&format!("profile show {name}")).succeeds()));
}

#[test]
fn registers_are_picked_by_name_address_glob_range_or_space() {
    let bench = Bench::new();
    for (pattern, names) in [
        ("ov511plus pxcnt", "COLUMNS"),
        ("ov511plus RESET.SCCB", "RESET"),
        ("ov511plus 0x40", "BUS_COMMAND BUS_STATUS"),
        ("ov511plus QUANT_*", "QUANT_Y QUANT_C"),
        ("ov511plus 0x12-0x13", "COLUMNS ROWS"),
        ("ov511plus control", "led"),
        ("ov7620 COMA", "COMA"),
        ("ov7620 gain", "gain"),
    ] {
        let shown = bench.json(&format!("profile show {pattern}"));
        let entries = ["registers", "controls"].iter().flat_map(|key| shown[key].as_array().unwrap());
        assert_eq!(entries.map(|entry| entry["name"].as_str().unwrap()).collect::<Vec<_>>().join(" "), names);
    }
    bench.run("profile show ov511plus COLUMS").exits(2).says("did you mean bridge.COLUMNS");
    bench.run("profile show ov511plus 0xFE").exits(2).says("nothing that matches");
    bench.run("profile show ov511pls").exits(2).says("did you mean ov511plus");
}

#[test]
fn a_copy_to_edit_keeps_its_comments_and_works() {
    let bench = Bench::new();
    let copy = bench.run("profile show ov511plus --yaml").succeeds().text();
    assert_eq!(copy, include_str!("../../profiles/bridges/ov511plus.yaml"));
    bench.write("mine.yaml", copy.replace("SCRATCH", "NOTE"));
    assert_eq!(bench.values("poke -d sim:ov511plus -p mine.yaml NOTE=5"), [5]);
}

#[test]
fn the_built_in_profiles_have_no_findings() {
    let bench = Bench::new();
    // The two that are only for others to extend leave some sequences to them.
    let names: Vec<_> =
        built_in_names(&bench).into_iter().filter(|name| !name.starts_with("omnivision")).collect();
    bench.run(&format!("profile check {}", names.join(" "))).succeeds().prints("ov7620: no findings");
}

#[test]
fn all_mistakes_are_found_at_once_and_none_that_only_follows_from_another() {
    finds_what_is_marked(
        "format: 1
extends: ov511plus
colour: blue # ! unknown key `colour`
spaces:
  bridge:
    registers:
      FIRST:
        adress: 0x60 # ! unknown key `adress`
      SECOND:
        adress: 0x61 # ! unknown key `adress`
      TWIN: 0x55 # ! shares an address
      FLAGS:
        address: 0x62
        fields:
          LOW: 3:0
          MIDDLE: 4:3 # ! overlaps LOW
          HIGH: 8 # ! outside
          TOP: 7
sensors:
  ov7602: {} # ! did you mean ov7620
values:
  torn: (1 # ! `)`
  whole: $torn + 1
controls:
  glow: LED.LITE # ! did you mean bridge.LED.LIT
sequences:
  stop:
    - FIRST = 1, FLAGS.MIDDLE = $whole
    - NOWHERE = 1 # ! `NOWHERE`
    - NOWHERE = 2 # ! `NOWHERE`
    - $level = NOTHING # ! `NOTHING`
    - LED = $level
    - sensor.COMX = 1 # ! sensor.COMX
    - wait: 10 # ! unit
    - if: (LED # ! `)`
      then: { do: blink }
    - do: blnik # ! did you mean blink
    - COLUMNS = 0x80 # ! 0..127
  blink: LED = 1
  strat: LED = 1 # ! did you mean start
",
        2,
    );
}

#[test]
fn a_sequence_that_nothing_comes_to_is_a_warning() {
    finds_what_is_marked(
        "format: 1
extends: ov511plus
controls:
  glow: { set: { do: by_a_control } }
sequences:
  by_a_control: LED = 1
  orphan: [do: by_an_orphan] # ! unreachable
  by_an_orphan: LED = 1 # ! unreachable
  before_frame: LED = 1 # ! unreachable
  for_the_shell: { about: Lights it, steps: { if: LED, else: { do: by_the_shell } } }
  by_the_shell: LED = 1
",
        1,
    );
    finds_what_is_marked("format: 1\nextends: ov7620\nsequences:\n  start: COMA = 0 # ! unreachable", 1);
}

#[test]
fn what_cannot_be_checked_further_is_said() {
    let bench = Bench::new();
    for (text, finding) in [
        ("format: 1\nvalues: [1", "board.yaml:3: error: not valid YAML"),
        ("format: 1\nextends: nothing", "board.yaml:2: error: extends: there is no profile"),
        ("format: 1\nlinks: { usb: 5 }\nvalues: { a: $b }", "board.yaml:2: error: links.usb"),
    ] {
        bench.write("board.yaml", text);
        bench.run("profile check board.yaml").exits(2).prints(finding).says("the rest of board.yaml");
    }
    bench.run("profile check ov511 missing.yaml").exits(5).prints("ov511: no findings").says("cannot read");
    bench.fetch_examples();
    bench.run("profile check examples/calibrate.yaml").exits(2).says("it is a script");
}

/// `tests/judges/host/schema` has a validator try it on real files.
#[test]
fn the_schema_explains_every_key() {
    fn keys(schema: &Value) -> Vec<(&String, &Value)> {
        let own = schema["properties"].as_object().into_iter().flatten();
        let below = schema.as_object().into_iter().flat_map(|parts| parts.values());
        own.chain(below.chain(schema.as_array().into_iter().flatten()).flat_map(keys)).collect()
    }
    let schema = Bench::new().run("profile schema").succeeds().json();
    let keys = keys(&schema);
    assert!(keys.len() > 200, "{}", keys.len());
    let bare: Vec<_> =
        keys.iter().filter(|key| key.1.get("description").is_none()).map(|key| key.0).collect();
    assert!(bare.is_empty(), "{bare:?}");
}
