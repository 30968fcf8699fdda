//! What the shells' scripts are told. `tests/judges/host/shells` drives the shells themselves.

use std::fs;

use crate::support::{Bench, Outcome};

/// The cursor is at `|`, or else at the end. Fish quotes for itself, so it gets the words as they are.
fn offers_with(bench: &Bench, line: &str, device: Option<&str>) -> Vec<String> {
    let (before, after) = line.split_once('|').unwrap_or((line, ""));
    let mut command = bench.command("completions fish --");
    command
        .args(["", &format!("bridgecam {before}"), after])
        .envs(device.map(|name| ("BRIDGECAM_DEVICE", name)));
    let outcome = Outcome::of(command, Vec::new()).succeeds();
    assert_eq!(outcome.stderr, "", "{line}");
    outcome.text().lines().step_by(2).map(String::from).collect()
}

fn offers(bench: &Bench, line: &str) -> Vec<String> {
    offers_with(bench, line, None)
}

/// Each line must get all the words of its second column, and none of its third.
fn check(bench: &Bench, cases: &[(&str, &str, &str)]) {
    for (line, wanted, unwanted) in cases {
        let found = offers(bench, line);
        let has = |word: &str| found.iter().any(|offer| offer == word);
        assert!(wanted.split_whitespace().all(has), "`{line}` lacks some of `{wanted}`: {found:?}");
        assert!(!unwanted.split_whitespace().any(has), "`{line}` has some of `{unwanted}`: {found:?}");
    }
}

#[test]
fn the_files_are_what_the_command_prints() {
    let folder = format!("{}/completions", env!("CARGO_MANIFEST_DIR"));
    let files = [
        ("bash", "bridgecam.bash"),
        ("zsh", "_bridgecam"),
        ("fish", "bridgecam.fish"),
        ("powershell", "bridgecam.ps1"),
    ];
    assert_eq!(fs::read_dir(&folder).unwrap().count(), files.len());
    for (shell, file) in files {
        let printed = Bench::new().run(&format!("completions {shell}")).succeeds().text();
        assert_eq!(printed, fs::read_to_string(format!("{folder}/{file}")).unwrap());
    }
    Bench::new().run("completions tcsh").exits(2).says("powershell");
}

#[test]
fn commands_options_and_files() {
    let bench = Bench::new();
    bench.write("rig.yaml", "");
    check(
        &bench,
        &[
            ("", "probe dump-regs sccb completions", "--json"),
            ("sccb ", "scan read", ""),
            ("snapshot --av", "--average", ""),
            ("snapshot ", "--average", ""),
            ("poke --radix ", "hex", ""),
            ("decode r", "rig.yaml", ""),
            ("dump-regs --diff r", "reset rig.yaml", ""),
        ],
    );
}

#[test]
fn registers_fields_and_their_values() {
    check(
        &Bench::new(),
        &[
            ("poke -d sim:ov511plus ", "bridge. sensor. control. COLUMNS led exposure", "COMA --json"),
            (
                "poke -d sim:ov511plus sensor.",
                "sensor.COMA sensor.MAKER",
                "sensor.COLUMNS sensor.COMA.MIRROR",
            ),
            ("sweep -d sim:ov511plus ", "sensor. exposure=", "CUSTOM_ID="),
            ("sweep -d sim:ov511plus exposure=1..9 mains=", "mains=hz50", ""),
            ("sweep -d sim:ov511plus --bits sensor.COM", "sensor.COMA", "sensor.COMA="),
            ("sweep -d sim:ov511plus --bits COMA sensor.COM", "sensor.COMB", "sensor.COMB="),
            ("sweep gain=1..9 --of lu", "luma", ""),
            ("poke -d sim:ov511plus COMA", "COMA COMA= COMA.MIRROR", ""),
            ("poke -d sim:ov511plus led=1 sensor.coma.mi", "sensor.coma.MIRROR sensor.coma.MIRROR=", ""),
            ("poke -d sim:ov511plus 0x54.", "0x54.RATE", ""),
            ("poke -d sim:ov511plus POWER_CLOCK.RATE=", "POWER_CLOCK.RATE=khz24 POWER_CLOCK.RATE=khz192", ""),
            ("dump-regs -d sim:ov511plus control.", "control.exposure", ""),
            ("dump-regs -d sim:ov511plus COMA", "COMA COMA.MIRROR", "COMA="),
            ("sccb read -d sim:ov511plus ", "COMA MAKER", "COLUMNS"),
            ("sccb write -d sim:ov511plus ", "COMA=", "COMA MAKER="),
            ("snapshot -d sim:ov511plus --set expo", "exposure=", "exposure"),
            ("snapshot -d sim:ov511plus --set=expo", "--set=exposure=", ""),
        ],
    );
}

#[test]
fn the_camera_is_told_from_anywhere_on_the_line() {
    let bench = Bench::new();
    bench.write("my board.yaml", "format: 1\nextends: ov511plus\ncontrols: { torch: SCRATCH }\n");
    check(
        &bench,
        &[
            ("poke COL| -d sim:ov511plus", "COLUMNS", ""),
            ("poke | -vd usb:05a9:a511", "COLUMNS", ""),
            ("--device=SN1=sim:ov511 poke COL", "COLUMNS", ""),
            ("poke -p ov511plus COL", "COLUMNS", ""),
            ("poke -p 'my board.yaml' to", "torch", ""),
            ("poke -d sim:saa8116 ", "led", "COLUMNS"),
            ("poke -d sim:ov511plus --sensor none ", "COLUMNS", "sensor."),
            ("poke -d /dev/i2c-250 --sensor ov7670 ", "COM7", ""),
            ("poke -d sim:i2c-bus,sensor=ov7670 ", "COM7", ""),
            ("poke -d sim:i2c-bus,sensor=imx219 ", "sensor.", "COM7"),
        ],
    );
    assert!(offers_with(&bench, "poke ", Some("sim:ov511plus")).contains(&"COLUMNS".into()));
    assert!(!offers_with(&bench, "poke -d sim:saa8116 ", Some("sim:ov511plus")).contains(&"COLUMNS".into()));
}

#[test]
fn profiles_sequences_and_values() {
    let bench = Bench::new();
    bench
        .write("config/bridgecam/profiles/own.yaml", "format: 1\nextends: ov511plus\nvalues: { lamps: 2 }\n");
    bench.write("other.yaml", "");
    bench.write("other.txt", "");
    check(
        &bench,
        &[
            ("probe -p ", "own ov511plus saa8116 other.yaml", "ov7620 other.txt"),
            ("profile show ", "own ov511plus ov7620 other.yaml", "none"),
            ("profile show ov7620 ", "COMA", "COLUMNS"),
            ("profile show own --sensor ov7620 CO", "COLUMNS COMA", ""),
            ("profile check own oth", "other.yaml", "other.txt"),
            ("probe --sensor ", "ov7620 none", "own ov511plus"),
            ("poke -d sim:ov511plus --sequence ", "init sensor.reset", ""),
            ("poke -p own --var la", "lamps=", ""),
            ("poke -p own --var lamps=@other.t", "lamps=@other.txt", ""),
        ],
    );
}

#[test]
fn devices_and_the_simulators_options() {
    let bench = Bench::new();
    bench.write("bug.pcapng", "");
    check(
        &bench,
        &[
            ("probe -d ", "sim: replay:", ""),
            ("probe -d sim:", "sim:ov511plus sim:i2c-bus", ""),
            ("run -d SN1=si", "SN1=sim:", ""),
            ("run -d SN1=sim:saa", "SN1=sim:saa8116", ""),
            ("probe -d replay:b", "replay:bug.pcapng", ""),
            (
                "probe -d sim:ov511,seed=1,",
                "sim:ov511,seed=1,sensor=",
                "sim:ov511,seed=1,seed= sim:ov511,seed=1,link=",
            ),
            ("probe -d sim:ov511,sensor=", "sim:ov511,sensor=ov6620", "sim:ov511,sensor=imx219"),
            (
                "probe -d sim:ov511,fault=",
                "sim:ov511,fault=black sim:ov511,fault=stuck-high:",
                "sim:ov511,fault=no-ecp",
            ),
            ("sim serve spca554a,link=", "spca554a,link=spi", "spca554a,link=rom"),
        ],
    );
}

#[test]
fn modes_follow_the_other_options_and_can_be_captured() {
    let bench = Bench::new();
    check(
        &bench,
        &[
            ("stream -d sim:ov511plus --format ", "omnice raw420", "uyvy"),
            ("stream -d sim:ov511plus --mode 640", "640x480-15-omnice", ""),
            ("stream -d sim:ov511plus,sensor=ov6620 --size ", "352x288", "640x480"),
            ("stream -d sim:saa8116 --mode ", "vga-5-c1", ""),
            ("stream -d sim:ov511plus --fps ", "15 30", ""),
            ("stream -d sim:ov511plus --fps | --size 640x480", "15", "30"),
        ],
    );
    for chip in ["ov511plus", "w99681cf", "saa8116", "w9966cf"] {
        let modes = offers(&bench, &format!("stream -d sim:{chip} --mode "));
        for mode in [modes.first(), modes.last()] {
            bench.run(&format!("stream -d sim:{chip} --frames 1 --mode {}", mode.unwrap())).succeeds();
        }
    }
}

#[test]
fn no_camera_is_opened_and_nothing_is_said() {
    let bench = Bench::new();
    bench.write("config/bridgecam/profiles/broken.yaml", "format: 1\nnonsense: [");
    check(
        &bench,
        &[("poke --trace t.pcapng -d sim:ov511plus,state=camera.json,fault=hang-at:1 COL", "COLUMNS", "")],
    );
    assert_eq!(bench.files(), ["config"]);
    for line in
        ["poke -p broken C", "poke -p /dev/stdin C", "poke -d sim:nothing C", "poke -d 'sim:é", "nonsense x"]
    {
        assert_eq!(offers(&bench, line), [""; 0], "{line}");
    }
}

#[test]
fn a_profiles_text_cannot_add_an_offer_or_steer_the_terminal() {
    let bench = Bench::new();
    let about = r#""red \e[31m\n$(touch x)""#;
    bench.write(
        "own.yaml",
        format!(
            "format: 1\nextends: ov511plus\ncontrols: {{ torch: {{ register: SCRATCH, about: {about} }} }}\n"
        ),
    );
    let answer = bench.run("completions bash -- 'bridgecam dump-regs -p own.yaml ' tor ''").succeeds().text();
    assert!(
        answer.starts_with("torch\nred") && answer.lines().count() == 2 && !answer.contains('\u{1B}'),
        "{answer}"
    );
}
