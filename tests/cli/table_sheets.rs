//! Sheets: every column, row and option is used, named or refused. `tables.rs` explains the readings.

use crate::support::Bench;
use crate::tables::{BANKED, BRIDGE, SENSOR, reads, refuses};

#[test]
fn fields_and_bit_ranges() {
    reads(
        SENSOR,
        &[
            ("Register,Field,Value\nCOMA,MIRROR,1\n,AGC,0\nBRT,,0x70", "12=40/40 12=00/20 06=70"),
            ("Address,Bit name,Value\n0x12,mirror,1", "12=40/40"),
            ("Address,Bit(s),Field,Value\n0x12,3-2,ANY_NAME,2\n,bit 6,OTHER,1", "12=08/0C 12=40/40"),
            ("Address,Bitfield,Value\n0x12,[3:2],1", "12=04/0C"),
        ],
    );
    refuses(
        SENSOR,
        &[
            ("Register,Field,Value\nCOMA,MIROR,1", 2, "MIRROR"),
            ("Register,Field,Value\nCOMA,MIRROR,2", 2, "MIRROR"),
            ("Register,Field,Mask,Value\nCOMA,MIRROR,0x40,1", 2, "both"),
            ("Address,Start bit,Value\n0x12,6,1", 2, "`Start bit`"),
        ],
    );
}

#[test]
fn pages_are_selected_once_for_each_run_of_rows() {
    reads(
        BANKED,
        &[
            (
                "Page,Address,Value\n1,0x11,2\n1,0x13,3\n0,0x44,5\n,0x44,6",
                "FF=01 array.11=02 array.13=03 FF=00 dsp.44=05 dsp.44=06",
            ),
            ("Bank,Address,Value\ndsp,0x44,5\narray,0x11,2", "FF=00 dsp.44=05 FF=01 array.11=02"),
            ("Page,Address,Value\n1,0xFF,0\n1,0x11,2", "FF=01 FF=00 FF=01 array.11=02"),
        ],
    );
    refuses(BANKED, &[("Page,Address,Value\n2,0x11,2", 2, "not one of 1 (array), 0 (dsp)")]);
    refuses(SENSOR, &[("Page,Address,Value\n0,6,2", 2, "--columns skip=")]);
    reads(&format!("{SENSOR} --columns skip=Page"), &[("Page,Address,Value\n0,6,2", "06=02")]);
}

#[test]
fn devices() {
    reads(
        BRIDGE,
        &[
            ("Device (7-bit),Address,Value\nbridge,0x20,1\n0x21,6,2", "bridge.20=01 06=02"),
            ("Chip,I2C address (8-bit),Address,Value\nbridge,,0x20,1\nsensor,0x42,6,2", "bridge.20=01 06=02"),
        ],
    );
    refuses(
        BRIDGE,
        &[
            ("Device (7-bit),Address,Value\n0x21,6,2\n0x50,6,2", 3, "device at 0x50"),
            ("Chip,Device (7-bit),Address,Value\nsensor,0x50,6,2", 2, "device at 0x50"),
            ("Device (7-bit),Address,Value\n0x21,6,2\n,0x20,1", 3, "names no device"),
        ],
    );
}

#[test]
fn waits_take_their_unit_from_the_cell_the_heading_or_the_option() {
    let sheet = |heading: &str, cell: &str| format!("Address,Value,{heading}\n6,1,{cell}");
    for (heading, cell, wanted) in [
        ("Delay (mS)", "20", "06=01 20ms"),
        ("Delay [uS]", "20000", "06=01 20ms"),
        ("wait_usec", "20000", "06=01 20ms"),
        ("Pause in seconds", "2", "06=01 2000ms"),
        ("Delay (ms)", "2 s", "06=01 2000ms"),
        ("Delay (ms)", "\"1,500\"", "06=01 1500ms"),
        ("Delay (s)", "1.500", "06=01 1500ms"),
        ("Delay (ms hex)", "20", "06=01 32ms"),
        ("Delay before the write (ms)", "20", "20ms 06=01"),
        ("延时(毫秒)", "20", "06=01 20ms"),
    ] {
        reads(SENSOR, &[(&sheet(heading, cell), wanted)]);
    }
    reads(&format!("{SENSOR} --delay-unit us"), &[(&sheet("Delay", "20000"), "06=01 20ms")]);
    reads(SENSOR, &[("Op,Address,Value\nW,6,1\ndelay,,20\nR,7,1", "06=01 20ms")]);
    reads(SENSOR, &[(&sheet("Wait (ms)", "20\nTotal,,20"), "06=01 20ms")]);
    refuses(
        SENSOR,
        &[
            (&sheet("Delay (frames)", "2"), 2, "--delay-unit"),
            (&sheet("Delay (x10 ms)", "2"), 2, "--delay-unit"),
            ("Address;Value;Delay (ms)\n6;1;1.500", 2, "thousands"),
            ("Address,Value (hex)\ndelay,10", 2, "could be hex"),
        ],
    );
}

#[test]
fn headings_in_other_languages() {
    for header in [
        "Registeradresse;Wert;Bitmaske",
        "Adresse;Valeur;Masque",
        "Dirección;Valor;Máscara",
        "Адрес;Значение;Маска",
        "寄存器地址;值;掩码",
    ] {
        reads(SENSOR, &[(&format!("{header}\n0x12;0x40;0x40"), "12=40/40")]);
    }
    refuses(SENSOR, &[("Adresse;Valeur par défaut\n6;1", 1, "no clear value column")]);
}

#[test]
fn an_unknown_column_is_refused_if_it_may_matter_and_else_named() {
    refuses(
        SENSOR,
        &[
            ("Address,Value,Maska\n6,1,\n0x12,0x40,0x40", 3, "--columns 'skip=Maska'"),
            ("Address,Value,Pole\n0x12,1,MIRROR", 2, "`Pole`"),
            ("Address,Value,Used\n6,1,no", 2, "`Used`"),
            ("Address,Register,Value\n0x21,0x12,1", 2, "`Register`"),
            ("Address,Value,R/W\n6,1,poll", 2, "neither to read nor to write"),
            ("Address,Value\n#REF!,1", 2, "#REF!"),
            ("0x06,0x70,10ms", 1, "--columns"),
        ],
    );
    let bench = Bench::new();
    bench.write(
        "table",
        "Slave,0x42\nNo,Address,Value,Owner,Comment\n1,6,1,Ann Lee,5\n#2,7,2,Bo,\n#,8,0x03,,",
    );
    let outcome = bench.run(&format!("{SENSOR} --from table --dry-run")).succeeds().prints("SHARP=0x02");
    let outcome = outcome.says("table:1: skipped: `Slave 0x42`").says("table:3: skipped: the column `Owner`");
    assert_eq!(outcome.says("table:5: skipped: this row is commented out").stderr.lines().count(), 3);
}

#[test]
fn an_analysers_export_is_never_a_sheet() {
    for command in [SENSOR.into(), format!("{SENSOR} --columns address=Address,value=Data")] {
        refuses(
            &command,
            &[("Address;Data;Remark;ACK/NAK\n0x42;0x06;;ACK\n0x42;0x70;;ACK", 1, "logic analyser")],
        );
    }
}

#[test]
fn an_option_without_an_effect_is_refused() {
    for (option, table) in [
        ("--radix decimal", "42 06 70"),
        ("--radix hex", "{6, 70},"),
        ("--columns value=Night", "{6, 70},"),
        ("--columns address,value,page", "T = [(6, 70, 1)]"),
        ("--columns address,value", "i2cset -y 1 0x21 6 1"),
        ("-D NIGHT", "0x06,0x70"),
        ("--delay-unit us", "[A]\nREG= 6, 1"),
    ] {
        refuses(
            &format!("{SENSOR} {option}"),
            &[(table, 1 + usize::from(table.starts_with('[')), "has no effect")],
        );
    }
}
