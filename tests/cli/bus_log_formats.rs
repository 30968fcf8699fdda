//! Each format of I2C log gives the writes that were on the bus, and no others.

mod exports;
mod kernel;

use std::io::Write;

use serde_json::Value;

use crate::support::{Bench, Outcome};
use exports::{
    ASCII, ASCII_AND_HEX, BINARY, DECIMAL, EIGHT_BITS, HEX, Message, SEVEN_BITS, annotations, pulseview,
    saleae_packets, saleae_results, saleae_table, sigrok_cli,
};

/// The device's address, the register and the value.
type RegisterWrite = (u64, u64, u64);

const DEVICE: u8 = 0x35;
const EVEN_DEVICE: u8 = 0x2E;
const LOG: &str = "decode - --log --json --index-bits 8 --value-bits 8";

/// A probe that fails, a read, a write to two registers, and then each value once.
fn traffic(device: u8) -> Vec<Message> {
    let start = [
        Message::unanswered(0x1A),
        Message::write(device, &[0x0A]),
        Message::read(device, &[0x7B, 0x21]),
        Message::write(device, &[0x20, 0x01, 0x02]),
    ];
    start.into_iter().chain((0..=255).map(|value| Message::write(device, &[!value, value]))).collect()
}

fn writes_in(traffic: &[Message]) -> Vec<RegisterWrite> {
    let mut writes = Vec::new();
    for message in traffic.iter().filter(|message| !message.is_read) {
        let Some((&first, values)) = message.data.split_first() else { continue };
        let write = |(register, &value): (u64, &u8)| (message.address.into(), register, value.into());
        writes.extend((first.into()..).zip(values).map(write));
    }
    writes
}

fn decode(options: &str, log: impl Into<Vec<u8>>) -> Outcome {
    Outcome::of(Bench::new().command(&format!("{LOG} {options}")), log.into())
}

fn entries(outcome: &Outcome) -> Vec<Value> {
    outcome.text().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The accesses that were answered.
fn accesses(outcome: &Outcome, op: &str) -> Vec<RegisterWrite> {
    let access = |entry: &Value| {
        Some((entry["bus_address"].as_u64()?, entry["address"].as_u64()?, entry["value"].as_u64()?))
    };
    let is_wanted = |entry: &&Value| entry["op"] == op && entry["outcome"].is_null();
    entries(outcome).iter().filter(is_wanted).filter_map(access).collect()
}

#[track_caller]
fn gives(traffic: &[Message], log: impl Into<Vec<u8>>) -> Outcome {
    let outcome = decode("", log).succeeds();
    assert_eq!(accesses(&outcome, "write"), writes_in(traffic), "{}", outcome.stderr);
    outcome
}

#[track_caller]
fn gives_quietly(traffic: &[Message], log: impl Into<Vec<u8>>) {
    assert_eq!(gives(traffic, log).stderr, "");
}

#[test]
fn every_format_gives_the_reads_the_writes_and_the_silent_address() {
    let (bench, traffic) = (Bench::new(), traffic(DEVICE));
    for (name, log) in exports::all(&traffic) {
        bench.write("log", &log);
        assert_eq!(bench.json("decode log")["capture_format"], name);
        let outcome = gives(&traffic, log);
        assert_eq!(outcome.stderr, "", "{name}");
        assert_eq!(accesses(&outcome, "read"), [(0x35, 0x0A, 0x7B), (0x35, 0x0B, 0x21)], "{name}");
        let entries = entries(&outcome);
        assert!(entries[0]["bus_address"] == 0x1A && entries[0]["outcome"].is_string(), "{name}");

        let end = entries.last().unwrap()["time"].as_f64().unwrap();
        let has_no_clock = ["terminal", "PulseView", "sigrok"].iter().any(|word| name.contains(word));
        assert!(if has_no_clock { end == 0.0 } else { (0.2..0.3).contains(&end) }, "{name}: {end}");
    }
}

#[test]
fn a_log_reads_alike_however_it_was_saved() {
    let traffic = &traffic(DEVICE)[..12];
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for (_, log) in exports::all(traffic) {
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(log.as_bytes()).unwrap();
        gives_quietly(traffic, gzip.finish().unwrap());
        gives_quietly(traffic, utf16(&format!("\u{FEFF}{}", log.replace('\n', "\r\n"))));
        gives_quietly(traffic, format!("\u{FEFF}\r{}", log.replace('\n', " \r\r").trim_end()));
        decode("", utf16(&log)).exits(5).says("UTF-16 without a byte order mark");
    }
    let latin1: Vec<_> = pulseview(traffic).chars().map(|letter| letter as u8).collect();
    gives_quietly(traffic, latin1);
}

#[test]
fn a_sheet_may_have_been_through_a_spreadsheet() {
    let traffic = &traffic(DEVICE)[..12];
    for (_, log) in &exports::all(traffic)[..3] {
        let plain = log.replace('"', "").replace("true", "TRUE").replace("false", "FALSE");
        gives_quietly(traffic, format!("Board 7;;\n{};;;\n", plain.replace(',', ";").replace('.', ",")));
        gives_quietly(traffic, plain.replace(',', "\t"));
    }
}

#[test]
fn saleae_has_every_radix() {
    let traffic = traffic(DEVICE);
    for radix in [DECIMAL, BINARY, ASCII, ASCII_AND_HEX] {
        for form in [SEVEN_BITS, EIGHT_BITS] {
            gives_quietly(&traffic, saleae_packets(&traffic, radix, form));
            gives_quietly(&traffic, saleae_results(&traffic, radix, form));
        }
    }
    gives_quietly(&traffic, saleae_table(&traffic, DECIMAL));
    gives_quietly(&traffic, saleae_table(&traffic, BINARY));
    decode("", saleae_table(&traffic[1..], ASCII)).exits(5).says("hexadecimal");

    // Each cell is one digit, in ASCII as in decimal.
    let digits = [Message::write(b'9', b"12")];
    decode("", saleae_packets(&digits, ASCII, SEVEN_BITS)).exits(5).says("radix");
}

#[test]
fn the_width_of_addresses_is_settled_by_evidence_or_asked_for() {
    let with_a_read = traffic(EVEN_DEVICE);
    gives_quietly(&with_a_read, sigrok_cli(&with_a_read, SEVEN_BITS));
    gives_quietly(&with_a_read, sigrok_cli(&with_a_read, EIGHT_BITS));
    gives(&with_a_read, saleae_packets(&with_a_read, HEX, SEVEN_BITS))
        .says("assumed: the log's addresses have 7");

    // Above 0x7F, and reserved with 7 bits.
    for device in [0x48, 0x3D] {
        let writes = [Message::write(device, &[1, 2])];
        gives_quietly(&writes, saleae_results(&writes, HEX, EIGHT_BITS));
    }

    let writes = &with_a_read[3..8];
    gives(writes, sigrok_cli(writes, SEVEN_BITS)).says("if 0x2E has 8, say --address 0x17");
    let log = saleae_packets(writes, HEX, EIGHT_BITS);
    decode("", log.clone()).exits(5).says("--address 0x5C or --address 0x2E");
    assert_eq!(accesses(&decode("--address 0x2E", log.clone()).succeeds(), "write"), writes_in(writes));
    assert_eq!(accesses(&decode("--address 0x5C", log).succeeds(), "write")[0], (0x5C, 0x20, 1));

    let joined = sigrok_cli(&with_a_read[..3], SEVEN_BITS) + &sigrok_cli(&traffic(0x48), EIGHT_BITS);
    decode("", joined).exits(5).says("0x90 is not an address of 7 bits");
}

#[test]
fn packet_ids_that_tell_no_messages_apart_are_refused() {
    let with_one_id = |traffic: &[Message]| {
        let log = saleae_packets(traffic, HEX, SEVEN_BITS);
        (1..9).fold(log, |log, id| log.replace(&format!(",{id},"), ",0,"))
    };
    let traffic = traffic(DEVICE);
    for part in [&traffic[1..5], &traffic[4..8]] {
        decode("", with_one_id(part)).exits(5).says("Packet ID").says("data table");
    }
    gives_quietly(&traffic[3..4], with_one_id(&traffic[3..4]));
}

#[test]
fn annotations_may_be_shuffled_filtered_or_mixed_with_others() {
    let traffic = &traffic(DEVICE)[..12];
    let log = pulseview(traffic);
    let mut by_class: Vec<_> = log.split_inclusive('\n').collect();
    by_class.sort_by_key(|line| line.split_once(' ').unwrap().1);
    let bits: String = (0..900).map(|sample| format!("{sample}-{sample} I²C: Bits: 1\n")).collect();
    gives_quietly(traffic, bits + &by_class.concat());

    let with_bits =
        |sample, text: &str| format!("{sample}-{sample} i2c-1: 0\n{sample}-{sample} i2c-1: {text}");
    gives_quietly(traffic, annotations(traffic, SEVEN_BITS, with_bits));

    // `-A i2c=address-write:data-write`
    let log = sigrok_cli(&traffic[1..], SEVEN_BITS);
    let writes: String = log.split_inclusive('\n').filter(|line| line.contains("rite")).collect();
    gives_quietly(traffic, writes);
    let data: String = log.split_inclusive('\n').filter(|line| line.contains("Data")).collect();
    decode("", data).exits(5).says("no whole I2C transfer");

    gives(traffic, log.replace("i2c-1: ACK\n", "i2c-1: ACK\nuart-1: 41\n")).says("something other than I2C");
}

#[test]
fn the_buses_of_one_export_are_kept_apart() {
    let (first, second) = ([Message::write(DEVICE, &[1, 2])], [Message::write(DEVICE, &[3, 4])]);
    let in_turn = |first: String, second: String| -> String {
        first.lines().zip(second.lines()).map(|(first, second)| format!("{first}\n{second}\n")).collect()
    };
    let (table, other) = (saleae_table(&first, HEX), saleae_table(&second, HEX).replace("I2C", "I2C [1]"));
    let other = other.replace(other.lines().next().unwrap(), "\"Async Serial\",\"data\",0,1,,,,\",\"");
    let printed = sigrok_cli(&second, SEVEN_BITS).replace("i2c-1", "i2c-2");
    for log in [in_turn(table, other), in_turn(sigrok_cli(&first, SEVEN_BITS), printed)] {
        let outcome = decode("", log).succeeds();
        assert_eq!(accesses(&outcome, "write"), [(0x35, 1, 2), (0x35, 3, 4)]);
        assert_ne!(entries(&outcome)[0]["device"], entries(&outcome)[1]["device"]);
    }
}

#[test]
fn a_transfer_with_an_unreadable_byte_is_left_out_and_named() {
    let write = |data: &[u8]| Message::write(DEVICE, data);
    let read = Message::read(DEVICE, &[0]);
    let traffic =
        [write(&[3]), read, write(&[1, 2]), write(&[3]), write(&[0xA7, 0xB7, 5, 6]), write(&[7, 8])];
    for spelt in ["A7", "B7"] {
        for (name, log) in exports::all(&traffic) {
            let log = log.replace(spelt, "?7").replace(&spelt.to_lowercase(), "?7");
            let outcome = decode("", log).succeeds().says("1 line could not be read, first at line");
            assert_eq!(accesses(&outcome, "write"), [(0x35, 1, 2), (0x35, 7, 8)], "{name}, {spelt}");
        }
    }
}

#[test]
fn a_log_that_is_cut_at_either_end_gives_only_whole_transfers() {
    let traffic = [0xA1, 0xB1, 0xC1].map(|index| Message::write(DEVICE, &[index, 0x55, index + 1]));
    for log in [sigrok_cli(&traffic, SEVEN_BITS), pulseview(&traffic)] {
        let start = log[..log.find(": A1").unwrap()].rfind('\n').unwrap() + 1;
        let end = log.find(": C2").unwrap() + 3;
        gives(&traffic[1..2], &log[start..end]).says("2 transfers had a part missing");
    }
    let table = saleae_table(&traffic, DECIMAL);
    gives(&traffic[..2], &table[..table.rfind(",194").unwrap() + 3]).says("1 transfer had a part missing");

    let unfinished = saleae_packets(&traffic, HEX, SEVEN_BITS).replace(",2,", ",,");
    gives(&traffic[..2], unfinished).says("1 transfer had a part missing");
}

#[test]
fn a_refused_byte_is_shown_but_is_no_write() {
    let traffic = [Message::write(DEVICE, &[0x04, 0x98, 0xA5])];
    let log = sigrok_cli(&traffic, SEVEN_BITS);
    let outcome =
        gives(&[Message::write(DEVICE, &[0x04, 0x98])], log.replace("A5\ni2c-1: ACK", "A5\ni2c-1: NACK"));
    let refused = &entries(&outcome)[1];
    assert!(
        refused["address"] == 5 && refused["value"] == 0xA5 && refused["outcome"].is_string(),
        "{refused}"
    );

    // On SCCB the ninth bit means nothing, and the master goes on.
    gives_quietly(&traffic, log.replace(": ACK", ": NACK").replacen(": NACK", ": ACK", 1));
}

#[test]
fn samples_are_refused_with_the_way_to_decode_them() {
    let zip = |name: &str| [&b"PK\x03\x04"[..], &[0; 26], name.as_bytes(), b"2"].concat();
    let vcd = "$timescale 1 us $end\n$var wire 1 ! SCL $end\n$enddefinitions $end\n#0\n1!\n";
    for (file, kind, way) in [
        (zip("version"), "(.sr)", "sigrok-cli -i FILE -P i2c"),
        (zip("digital-0.bin"), "(.sal)", "add the I2C analyser"),
        (vcd.into(), "samples", "-I vcd"),
        ("Time [s],SCL,SDA\n0.0,1,1\n0.1,1,0\n".into(), "samples", "I2C decoder"),
        (b"\x17\x08\x44tracing6\0".into(), "trace-cmd", "trace-cmd report"),
        (
            "name,type,start_time,duration,\"mosi\"\n\"SPI\",\"result\",0,1,0x80\n".into(),
            "Logic 2",
            "I2C analyser",
        ),
    ] {
        decode("", file).exits(5).says(kind).says(way);
    }
}

#[test]
fn a_table_that_quotes_a_log_is_still_a_table() {
    let bench = Bench::new();
    let quoted = "/*\nwrite to 0x21 ack data: 0x01 0x02\ni2c-1: Start\n*/\n";
    bench.write("mode.c", format!("{quoted}static const struct reg mode[] = {{\n{{0x06, 0x70}},\n}};\n"));
    bench.run("poke -p i2c-bus --sensor ov7620 --from mode.c --dry-run").succeeds().prints("0x70");
}
