//! A user adds another maker by YAML alone, with the parts of a template that no built-in profile needs.

use crate::support::Bench;
use crate::uvc_bridges::{SONIX, Sent, traced};

/// To bridgecam this is a new maker: its GUID is on no camera, and it extends only `uvc`.
const ACME: &str = r#"
format: 1
extends: uvc
links:
  usb: { ids: "0c45:6366" }
units:
  debug:
    guid: 01234567-89ab-cdef-0123-456789abcdef
    id: 3
    refuse:
      reset: { selector: 1, starts: le16($address), addresses: 0x0900..0x09FF, why: it resets the chip }
spaces:
  bridge:
    via:
      requests:
        unit: debug
        write:
          - { set: 1, bytes: ["$address[7:0]", "$address[15:8]", $data, $length - 1], length: len }
          - wait: 2ms
        read:
          - { set: 1, bytes: "le16($address), _, 0xFF", length: len }
          - { get: 1, reply: "le16($address), $data", length: len }
    registers:
      ID: { address: 0x101F, is: read-only }
      LAMP: { address: 0x0800, fields: { LEVEL: "3:0" } }
      RESET: 0x0901
sequences:
  identify: [check: ID == 0x92]
"#;

/// The OV511+'s sensor bus, as a list of vendor requests with polling.
const POLLED_BUS: &str = r#"
format: 1
extends: ov511plus
sensor_bus:
  requests:
    write:
      - { vendor: { request: 2, index: 0x41 }, bytes: $device << 1 }
      - { vendor: { request: 2, index: 0x42 }, bytes: $address }
      - { vendor: { request: 2, index: 0x45 }, bytes: $data }
      - { vendor: { request: 2, index: 0x40 }, bytes: 0x01 }
      - POLL
    read:
      - { vendor: { request: 2, index: 0x40 }, bytes: 0x10 }
      - { vendor: { request: 2, index: 0x41 }, bytes: $device << 1 }
      - { vendor: { request: 2, index: 0x44 }, bytes: $device << 1 | 1 }
      - { vendor: { request: 2, index: 0x43 }, bytes: $address }
      - { vendor: { request: 2, index: 0x40 }, bytes: 0x03 }
      - POLL
      - { vendor: { request: 2, index: 0x40 }, bytes: 0x05 }
      - POLL
      - { vendor: { request: 3, index: 0x45 }, reply: $data }
      - { vendor: { request: 2, index: 0x40 }, bytes: 0x05 }
      - POLL
"#;
const POLL: &str = "{ vendor: { request: 3, index: 0x40 }, until: { byte: 0, mask: 1, is: 1 }, \
                    failed: { byte: 0, mask: 3, is: 3 }, within: 50ms }";

fn with_acme(old: &str, new: &str) -> Bench {
    let bench = Bench::new();
    assert!(ACME.contains(old), "{old}");
    bench.write("config/bridgecam/profiles/acme.yaml", ACME.replacen(old, new, 1));
    bench
}

#[test]
fn another_maker_needs_only_a_profile() {
    let bench = with_acme("", "");
    bench.run("profile check acme").succeeds();
    let (outcome, sent) = traced(&bench, &format!("poke {SONIX} LAMP=9"));
    outcome.succeeds().prints("bridge.LAMP=0x09").says("assumed: unit 3 is the profile's");
    let set = |bytes: [u8; 4]| [Sent::Asked(1), Sent::Set(1, bytes.into())];
    assert_eq!(sent[..2], set([0x1F, 0x10, 0x00, 0xFF]));
    assert_eq!(sent[4..6], set([0x00, 0x08, 0x09, 0x00]));
    bench.run("decode t.pcapng -p acme --log").succeeds().prints("bridge.LAMP=0x09");

    for (write, status) in [("0x0801=1", 2), ("RESET=1 -f --persist", 4)] {
        let (outcome, sent) = traced(&bench, &format!("poke {SONIX} {write}"));
        outcome.exits(status);
        assert_eq!(sent, []);
    }
    bench.run(&format!("snapshot {SONIX} --set LAMP.LEVEL=3 -o shot.png")).succeeds();
    bench.png("shot.png").shows_the_chart("acme");
}

#[test]
fn a_reply_must_have_its_constants_its_echoes_and_its_end() {
    let reply = r#"reply: "le16($address), $data", length: len"#;
    for (changed, words) in [
        (r#"reply: "be16($address), $data", length: len"#, "the reply 1F 10 92 lacks"),
        (r#"reply: "0x55, _, $data", length: len"#, "lacks a constant or an echo"),
        (r#"reply: "_, _, $data, _, _", length: len"#, "has 4 bytes, and the profile needs 5"),
        (
            r#"reply: "_, _, $data", length: 4, until: { byte: 2, is: 0 }, every: 5ms, within: 20ms"#,
            "still busy after 20ms",
        ),
        (
            r#"reply: "_, _, $data", length: 4, failed: { byte: 2, mask: 0x80, is: 0x80 }"#,
            "says that the access failed",
        ),
    ] {
        with_acme(reply, changed).run(&format!("poke {SONIX} ID")).exits(4).says(words);
    }
}

#[test]
fn vendor_requests_with_polling_make_a_sensor_bus() {
    let bench = Bench::new();
    bench.write("own.yaml", POLLED_BUS.replace("POLL", POLL));
    let device = "-d sim:ov511plus -p own.yaml";
    bench.run(&format!("sccb scan {device}")).succeeds().prints("0x21").prints("ov7620");
    assert_eq!(bench.values(&format!("poke {device} sensor.0x06=0x33")), [0x33]);
    bench.run(&format!("sccb read {device} --address 0x50 0")).exits(4).says("acknowledge");
    bench
        .run(&format!("sccb read {device} --address 0x21 --index-bits 16 0"))
        .exits(4)
        .says("16-bit indices");
}

#[test]
fn a_vendor_request_is_refused_behind_the_kernels_driver() {
    let bench = Bench::new();
    let via = "{ requests: { read: { vendor: { request: 3, index: $address }, reply: $data } } }";
    bench.write("own.yaml", format!("format: 1\nextends: v4l2\nspaces:\n  own:\n    via: {via}\n"));
    bench.run("poke -d sim:mipi -p own.yaml own.0x01").exits(4).says("vendor request").says("-d usb:");
}

#[test]
fn a_mistake_in_a_template_is_found_on_loading() {
    let (set, get) = (r#"bytes: "le16($address), _, 0xFF""#, r#"reply: "le16($address), $data""#);
    for (old, new, words) in [
        ("unit: debug", "unit: other", "`units` has no entry `other`"),
        ("unit: debug", "", "name its `unit`"),
        ("01234567-", "0123-", "is not a GUID"),
        (set, r#"bytes: "le16($address), _, 0x00""#, "a read would send what a write does"),
        (set, r#"bytes: "$address, _, _, 0xFF""#, "the same bits of $address"),
        (set, r#"bytes: "le16($address), $data, 0xFF""#, "a read has no $data to send"),
        (set, r#"bytes: "le16($address + 1), _, 0xFF""#, "cannot be reversed"),
        (set, r#"bytes: "le16($address), _, 0x1FF""#, "511 does not fit in 8 bits"),
        (set, r#"bytes: "le16($address), _, FF""#, "write hex as in"),
        (set, r#"bytes: "le16($adress), _, 0xFF""#, "but no $adress"),
        (set, r#"bytes: "le12($address), _, 0xFF""#, "write le16, le24 or le32"),
        (set, r#"bytes: "le16($address), $device, 0xFF""#, "only a sensor bus has a $device"),
        (get, r#"reply: "_, _, _""#, "cannot carry 8-bit values"),
        (get, r#"reply: "$data", until: { byte: 1, is: 0 }"#, "needs a time limit"),
        (get, r#"reply: "$data", failed: { byte: 1, mask: 1, is: 2 }"#, "outside its `mask`"),
        (get, r#"bytes: "$data""#, "sends no `bytes`"),
        ("length: len", "length: 3", "it has 4 bytes, and its `length` is 3"),
        ("length: len", "length: 5000", "at most 4096 bytes"),
        ("wait: 2ms", "{ set: 1, get: 1 }", "step 2 of `write`: a step has exactly one of"),
        ("wait: 2ms", "{ vendor: { type: 0x21, request: 1 } }", "0x40 plus the recipient"),
        ("starts: le16($address), ", "", "`addresses` needs a `starts`"),
    ] {
        with_acme(old, new).run(&format!("poke {SONIX} -p acme ID")).exits(2).says("acme.yaml:").says(words);
    }
}
