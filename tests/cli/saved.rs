//! Profiles, scripts, dumps and tables as people save them.

use crate::support::Bench;

const PROFILE: &str = include_str!("../formats/profile-1.yaml");
const SCRIPT: &str = "format: 1\nmode: 320x240\nsteps:\n  - control.led = 1\n  - capture\n  - measure:\n      of: luma\n      min: 10\n";
/// Each file, and a command whose output depends on it.
const FILES: [(&str, &str); 5] = [
    (PROFILE, "poke -d sim:ov511plus -p file.yaml --sequence greet"),
    (SCRIPT, "run file.yaml -d sim:ov511plus"),
    (include_str!("../formats/dump-1.yaml"), "dump-regs --from file.yaml"),
    ("Address, Value\n0x06, 0x7a\n0x12, 0x24\n", "dump-regs --sensor ov7620 --from file.yaml"),
    ("sensor.BRT = 0x7a\nsensor.COMA = 0x24\n", "dump-regs --sensor ov7620 --from file.yaml"),
];

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_result() {
    let bench = Bench::new();
    for (text, command) in FILES {
        // A name is shown as its file spells it.
        let result = |saved: &[u8]| {
            bench.write("file.yaml", saved);
            bench.run(command).succeeds().text().to_lowercase()
        };
        let (clean, windows) = (result(text.as_bytes()), format!("\u{FEFF}{}", text.replace('\n', "\r\n")));
        for (way, saved) in [
            ("Notepad's UTF-8", windows.clone().into()),
            ("PowerShell's UTF-16", utf16(&windows, u16::to_le_bytes)),
            ("UTF-16 without its mark", utf16(text, u16::to_be_bytes)),
            ("CR alone, and Ctrl-Z", (text.replace('\n', "\r") + "\x1A").into()),
            ("capitals", text.to_uppercase().into()),
            ("blank lines and trailing tabs", format!("\n \n{}", text.replace('\n', " \t\n\n")).into()),
            (
                "tabs between words",
                text.replace(" = ", "\t=\t").replace(", ", ",\t").replace(": ", ":\t").into(),
            ),
            ("from a web page", text.trim_end().replace(' ', "\u{A0}").into()),
        ] {
            assert_eq!(result(&saved), clean, "{way}: {command}");
        }
    }
}

#[test]
fn what_cannot_be_read_is_refused_with_the_cause() {
    let bench = Bench::new();
    for (text, command) in &FILES[..3] {
        let utf32 = format!("\u{FEFF}{text}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
        let last_item = text.rfind("  - ").unwrap();
        for (saved, cause) in [
            (text.replace("  ", "\t").into_bytes(), "tabs"),
            ([&text[..last_item], "\t", &text[last_item + 2..]].concat().into(), "tabs"),
            (format!("```yaml\n{text}```\n").into(), "Markdown"),
            (utf32, "UTF-32"),
        ] {
            bench.write("file.yaml", saved);
            bench.run(command).exits(2).says("file.yaml").says(cause);
        }
    }
}
