//! Profiles, scripts, dumps and tables as people save them.

use crate::support::{Bench, Outcome};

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

fn windows_1252(text: &str) -> Vec<u8> {
    encoding_rs::WINDOWS_1252.encode(text).0.into()
}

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
            ("big-endian UTF-16", utf16(&windows, u16::to_be_bytes)),
            ("a comment in Windows-1252", windows_1252(&format!("# Réglé à 25 °C\n{text}"))),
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

#[test]
fn utf_16_without_its_mark_is_refused_with_the_cause() {
    let bench = Bench::new();
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        for (text, command) in FILES {
            bench.write("file.yaml", utf16(text, order));
            bench
                .run(command)
                .exits(2)
                .says("file.yaml:1:")
                .says("without a byte order mark")
                .says("as UTF-8");
        }
        bench.write("log", utf16(USBMON, order));
        bench.run("decode log").exits(5).says("without a byte order mark").says("as UTF-8");
    }
}

#[test]
fn a_stray_byte_leaves_the_rest_of_a_utf_8_file_as_it_is() {
    let bench = Bench::new();
    bench.write(
        "script.yaml",
        [b"# \xE9\nabout: caf\xE9\n", "values: { station: Prüfung }\n".as_bytes(), SCRIPT.as_bytes()]
            .concat(),
    );
    let unit = &bench.json("run script.yaml -d sim:ov511plus")["units"][0];
    assert_eq!(unit["values"]["station"], "Prüfung");

    bench.write("table", ["Address,Value,Wait (µs),Note\n0x06,0x70,500,".as_bytes(), b"caf\xE9\n"].concat());
    assert_eq!(bench.json(APPLY)["waits"][0]["seconds"], 0.0005);
}

#[test]
fn a_greek_mu_is_the_micro_sign() {
    let bench = Bench::new();
    for table in ["ADDRESS,VALUE,WAIT (\u{39C}S)\n6,1,500", "Address,Value,Wait\n6,1,500\u{3BC}s"] {
        bench.write("table", table);
        assert_eq!(bench.json(APPLY)["waits"][0]["seconds"], 0.0005, "{table}");
    }
}

const APPLY: &str = "sccb write -d sim:ov511plus --from table --dry-run";

#[test]
fn stray_bytes_in_a_tables_remarks_are_harmless() {
    let bench = Bench::new();
    for table in [
        "Réglages\nAddress,Value,Détail\nGénéral,,\n0x06,0x70,clarté",
        "Décade\n0x06,0x70,clarté",
        "/* é */ char *s = \"é\";\n#if 0\né\n#endif\nu8 t[][2] = {{6, 0x70}}; // é",
        "@@ 0 1 Été\n42 06 70 ; é",
        "HKR,,FriendlyName,,\"Caméra\"\nHKR,,CameraSetting,1,06,70,ff ; é\n[Strings]\nCam=\"é\"",
        "echo réglage\ni2cset -y 1 0x21 0x06 0x70 # é",
        "BRT = 0x70 # é",
    ] {
        bench.write("table", windows_1252(table));
        assert_eq!(bench.values(APPLY), [0x70], "{table}");
    }
}

#[test]
fn stray_bytes_that_matter_are_refused_with_their_line() {
    let bench = Bench::new();
    let refuses = |command: &str, text: &str, line: usize| {
        println!("{text}");
        bench.write("table", windows_1252(text));
        bench
            .run(command)
            .exits(2)
            .says(&format!("table:{line}:"))
            .says("is not UTF-8")
            .says("save it as UTF-8");
    };
    for (table, line) in [
        ("Title\nAddress,Value,Wait (µs)\n0x06,0x70,500", 2),
        ("Address,Value\n0x06,0x70\n0x07,0x10\u{A0}", 3),
        ("Address,Value,Access\n0x06,0x70,R\u{A0}", 2),
        ("Address,Value\n0x06,0x70\n0x07\u{A0}0x10", 3),
        ("Table,Address,Value\nStärke,0x06,0x70", 2),
        ("\u{A0}0x06,0x70\n0x07,0x10", 1),
        ("u8 a[][2] = {{6, 1}};\nu8 b[][2]\u{A0}=\u{A0}{{6, 2}};", 2),
        ("42 06 70\n42\u{A0}07 10", 2),
        ("HKR,,CameraSetting,1,06,70,ff\n\u{A0}HKR,,CameraSetting\u{A0},1,07,10,ff", 2),
        ("i2cset -y\u{A0}1 0x21 0x06 0x70", 1),
        ("i2cset\u{A0}-y\u{A0}1\u{A0}0x21\u{A0}0x06\u{A0}0x70", 1),
        ("00: 41 00\n10:\u{A0}41 00", 2),
        ("BRT = 0x70\nCOMA\u{A0}= 0x24", 2),
        ("format: 1\nsteps:\n  - BRT = 0x70\n\u{A0}\u{A0}- COMA = 0x24\n", 4),
    ] {
        refuses(APPLY, table, line);
    }
    refuses(&format!("{APPLY} --table Été"), "@@ 0 1 Hiver\n42 06 01\n@@ 0 2 Été\n42 06 02", 3);
    refuses(&format!("{APPLY} --columns value=Été"), "Address,Hiver,Été\n0x06,1,2", 1);
    for text in ["name: Prüfung", "values: { station: Süd }", "regions: { süd: {} }"] {
        refuses("run table -d sim:ov511plus", &format!("format: 1\n{text}\nsteps: [capture]\n"), 2);
    }
}

const USBMON: &str =
    "d5ea89a0 100 S Ci:1:002:0 s c0 03 0000 0040 0001 1 <\nd5ea89a0 150 C Ci:1:002:0 0 1 = 5a\n";

#[test]
fn a_usbmon_line_with_stray_bytes_is_named() {
    let bench = Bench::new();
    bench.write("log", windows_1252(&format!("{USBMON}{}", USBMON.replace(' ', "\u{A0}"))));
    let summary = bench.json("decode log").to_string();
    assert!(
        summary.contains("2 lines went unread for bytes that are not UTF-8, first at line 3"),
        "{summary}"
    );
}

#[test]
fn steps_on_stdin_are_decoded_as_a_file_is() {
    let bench = Bench::new();
    let run = |stdin| Outcome::of(bench.command("run - -d sim:ov511plus"), stdin);
    let steps = "# é\r\nlimit: { name: Größe, value: 1 }\r\n";
    run(steps.into()).succeeds().prints("Größe");
    run(utf16(&format!("\u{FEFF}{steps}"), u16::to_le_bytes)).succeeds().prints("Größe");
    run(windows_1252(steps)).exits(2).prints("is not UTF-8");
    run(utf16(steps, u16::to_le_bytes)).exits(2).prints("without a byte order mark");
}
