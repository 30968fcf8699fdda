//! One capture, written again in every form that `decode` reads, must give the same pictures.
//!
//! The converted files stay in `target/tmp/capture-formats`, where Wireshark can be asked about them.

mod capture_formats {
    pub mod cable;
    pub mod container;
    pub mod hosts;
    pub mod original;
}

use std::fs;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use assert_cmd::cargo::cargo_bin;
use capture_formats::container::Order::{Big, Little};
use capture_formats::container::{ENHANCED_PACKET, NO_SNAP, OBSOLETE_PACKET, Record, gzip, pcap, pcapng};
use capture_formats::original::{FRAME_LENGTH, FRAMES, PCAP, PCAPNG, TEXT};
use capture_formats::{cable, hosts};
use serde_json::Value;

struct Decoded {
    status: i32,
    json: Value,
    stderr: String,
    pictures: Vec<u8>,
}

impl Decoded {
    fn new(output: Output, pictures: &Path) -> Self {
        Self {
            status: output.status.code().unwrap(),
            json: serde_json::from_slice(&output.stdout).unwrap_or_default(),
            stderr: String::from_utf8_lossy(&output.stderr).into(),
            pictures: fs::read(pictures).unwrap_or_default(),
        }
    }

    /// Which of the original's frames were written.
    fn frames(&self) -> Vec<usize> {
        let number = |frame| FRAMES.chunks(FRAME_LENGTH).position(|original| original == frame);
        self.pictures.chunks(FRAME_LENGTH).map(|frame| number(frame).expect("a wrong picture")).collect()
    }

    #[track_caller]
    fn warns(&self, words: &str) {
        assert!(self.stderr.contains(words), "no `{words}` in: {}", self.stderr);
    }
}

fn saved(name: &str, bytes: &[u8]) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("capture-formats");
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join(name), bytes).unwrap();
    folder.join(name)
}

fn command(input: &Path) -> Command {
    let mut command = Command::new(cargo_bin!("bridgecam"));
    command.args(["decode", "--json"]).arg(input);
    command
}

fn decode(name: &str, bytes: &[u8]) -> Decoded {
    let folder = tempfile::tempdir().unwrap();
    let pictures = folder.path().join("out.yuv");
    Decoded::new(command(&saved(name, bytes)).arg("-o").arg(&pictures).output().unwrap(), &pictures)
}

fn summarise(name: &str, bytes: &[u8]) -> Decoded {
    Decoded::new(command(&saved(name, bytes)).output().unwrap(), Path::new(""))
}

fn first(count: usize) -> Vec<usize> {
    (0..count).collect()
}

fn all_but(lost: usize) -> Vec<usize> {
    (0..10).filter(|&number| number != lost).collect()
}

#[track_caller]
fn gives_every_frame(name: &str, bytes: &[u8], records: usize) -> Decoded {
    let decoded = decode(name, bytes);
    assert_eq!((decoded.status, decoded.frames()), (0, first(10)), "{name}: {}", decoded.stderr);
    assert_eq!(decoded.json["records"], records, "{name}");
    decoded
}

#[track_caller]
fn is_flawless(name: &str, bytes: &[u8], records: usize) {
    let stderr = gives_every_frame(name, bytes, records).stderr;
    assert!(!stderr.contains("warning"), "{name}: {stderr}");
}

fn usbmon() -> Vec<Record> {
    hosts::usbmon(Little, 64)
}

/// The place of the record that ends a frame.
fn end_of_frame(records: &[Record], number: usize) -> usize {
    (0..records.len()).filter(|&at| records[at].frames_ended > 0).nth(number).unwrap()
}

#[test]
fn usbmon_in_every_container_header_length_and_byte_order() {
    for (order, endian) in [(Little, "little"), (Big, "big")] {
        for (link_type, header_length) in [(189, 48), (220, 64)] {
            let (records, name) =
                (hosts::usbmon(order, header_length), format!("usbmon-{link_type}-{endian}"));
            is_flawless(&format!("{name}.pcap"), &pcap(order, link_type, NO_SNAP, &records), 1029);
            for block in [ENHANCED_PACKET, OBSOLETE_PACKET] {
                let file = pcapng(order, &[link_type], block, &records);
                is_flawless(&format!("{name}-block-{block}.pcapng"), &file, 1029);
            }
        }
    }
}

#[test]
fn usbpcap_macos_and_sniffers() {
    let forms = [("usbpcap", 249, hosts::usbpcap()), ("usbpcap-old", 249, hosts::old_usbpcap())];
    let others = [
        ("macos", 266, hosts::darwin()),
        ("sniffer", 288, cable::packets()),
        ("full-speed", 294, cable::packets()),
    ];
    for (name, link_type, records) in forms.into_iter().chain(others) {
        is_flawless(&format!("{name}.pcap"), &pcap(Little, link_type, NO_SNAP, &records), records.len());
    }
}

#[test]
fn doubled_events_count_once() {
    let two_interfaces = hosts::on_two_interfaces(&usbmon());
    let mut in_one_interface = two_interfaces.clone();
    in_one_interface.sort_by_key(|record| record.microseconds);
    let merged: Vec<_> = usbmon().into_iter().flat_map(|record| [record.clone(), record]).collect();
    for (name, file) in [
        ("two-interfaces.pcapng", pcapng(Little, &[220, 220], ENHANCED_PACKET, &two_interfaces)),
        ("two-interfaces-merged.pcap", pcap(Little, 220, NO_SNAP, &in_one_interface)),
        ("merged-with-itself.pcap", pcap(Little, 220, NO_SNAP, &merged)),
        ("two-sections.pcapng", PCAPNG.repeat(2)),
    ] {
        gives_every_frame(name, &file, 2058).warns("1029 records came a second time");
    }
}

#[test]
fn records_of_another_link_type_are_counted_and_left_out() {
    let mut records = usbmon();
    records.insert(990, Record { interface: 1, ..records[980].clone() });
    let file = pcapng(Little, &[220, 1], ENHANCED_PACKET, &records);
    gives_every_frame("with-ethernet.pcapng", &file, 1030).warns("1 record had a link type that is not USB");
}

#[test]
fn gzip_of_one_member_or_several() {
    is_flawless("one.pcapng.gz", &gzip(PCAPNG), 1029);
    is_flawless("several.pcap.gz", &PCAP.chunks(100_000).flat_map(gzip).collect::<Vec<_>>(), 1029);
}

#[test]
fn gzipped_undecoded_frames() {
    let frames = gzip(include_bytes!("data/ov511plus/omnice_320x240.bin"));
    let folder = tempfile::tempdir().unwrap();
    let pictures = folder.path().join("out.yuv");
    let mut command = command(&saved("frames.bin.gz", &frames));
    let output =
        command.args(["-p", "ov511plus", "--size", "320x240", "-o"]).arg(&pictures).output().unwrap();
    let decoded = Decoded::new(output, &pictures);
    assert!(decoded.pictures == include_bytes!("data/ov511plus/omnice_320x240.yuv"), "{}", decoded.stderr);
}

#[test]
fn stdin_in_pieces_of_seven_bytes() {
    for file in [PCAPNG, &gzip(PCAP)] {
        let folder = tempfile::tempdir().unwrap();
        let pictures = folder.path().join("out.yuv");
        let mut command = command(Path::new("-"));
        command.arg("-o").arg(&pictures).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        file.chunks(7).for_each(|piece| stdin.write_all(piece).unwrap());
        drop(stdin);
        assert_eq!(Decoded::new(child.wait_with_output().unwrap(), &pictures).frames(), first(10));
    }
}

#[test]
fn usbmon_text_has_the_camera_and_says_why_it_has_no_pictures() {
    let decoded = summarise("usbmon.txt.gz", &gzip(TEXT.as_bytes()));
    assert_eq!((decoded.status, &decoded.json["records"]), (0, &1029.into()));
    assert!(decoded.json["devices"].as_array().unwrap().iter().any(|device| device["id"] == "05a9:a511"));
    decoded.warns("cut by usbmon's text form");
}

#[test]
fn cut_payloads_name_their_cause() {
    let mut beyond_usbmon = usbmon();
    let mut beyond_usbpcap = hosts::usbpcap();
    for record in beyond_usbmon.iter_mut().filter(|record| record.data.len() > 2064) {
        record.data.truncate(2064);
        record.data[36..40].copy_from_slice(&2000_u32.to_le_bytes());
    }
    let mut old_usbpcap = hosts::usbpcap();
    for record in old_usbpcap.iter_mut().filter(|record| record.data.len() > 2064) {
        record.data.truncate(2064);
    }
    // Data starts where the header says that it ends, so a longer header pushes it past the snap length.
    for record in beyond_usbpcap.iter_mut().filter(|record| record.data.len() > 2064) {
        let header_length = usize::from(u16::from_le_bytes([record.data[0], record.data[1]]));
        record.data.splice(header_length..header_length, vec![0; 64_000 - header_length]);
        record.data[..2].copy_from_slice(&64_000_u16.to_le_bytes());
    }
    for (name, file, cause) in [
        ("snapped-usbmon.pcap", pcap(Little, 220, 2000, &usbmon()), "the snap length"),
        ("snapped-usbpcap.pcap", pcap(Little, 249, 2000, &hosts::usbpcap()), "the snap length"),
        ("snapped-macos.pcap", pcap(Little, 266, 2000, &hosts::darwin()), "the snap length"),
        ("snapped-sniffer.pcap", pcap(Little, 288, 500, &cable::packets()), "the snap length"),
        ("old-usbpcap.pcap", pcap(Little, 249, 65_535, &old_usbpcap), "USBPcap itself"),
        ("beyond-usbmon.pcap", pcap(Little, 220, NO_SNAP, &beyond_usbmon), "usbmon's limit"),
        ("beyond-usbpcap.pcap", pcap(Little, 249, 65_535, &beyond_usbpcap), "USBPcap's default snap length"),
    ] {
        let decoded = decode(name, &file);
        decoded.warns(&format!("had data cut by {cause}"));
        if name.contains("usbpcap") {
            decoded.warns("USBPcap");
        }
        assert_eq!(decoded.frames(), first(0), "{name}");
    }
}

#[test]
fn a_dropped_record_is_reported_and_costs_only_its_frames() {
    let mut records = usbmon();
    records.remove(end_of_frame(&records, 4));
    let decoded = decode("dropped.pcap", &pcap(Little, 220, NO_SNAP, &records));
    decoded.warns("1 transfer lacked a submission or a completion");
    // The same transfer may hold the start of the next frame.
    let frames: Vec<_> = decoded.frames().into_iter().filter(|&number| number != 5).collect();
    assert_eq!(frames, [0, 1, 2, 3, 6, 7, 8, 9]);
}

#[test]
fn a_bad_crc_on_the_cable_costs_only_its_frame() {
    for (name, records_before_the_end) in [("bad-data.pcap", 3), ("bad-token.pcap", 4)] {
        let mut records = cable::packets();
        let spoilt = end_of_frame(&records, 4) - records_before_the_end;
        records[spoilt].data[1] ^= 0x10;
        let decoded = decode(name, &pcap(Little, 288, NO_SNAP, &records));
        decoded.warns("1 packet had a bad CRC");
        assert_eq!(decoded.frames(), all_but(4), "{name}");
    }
}

/// Lengths at which to cut a pcap file: spread by a fixed generator, and on both sides of a frame's end.
fn cuts(records: &[Record], file: &[u8], seed: u64) -> Vec<usize> {
    let next = |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    let spread =
        std::iter::successors(Some(seed), next).skip(1).map(|state| (state >> 33) as usize % file.len());
    let end = record_ends(records).nth(end_of_frame(records, 2)).unwrap();
    spread.take(12).chain([0, 3, 23, 24, 30, end - 1, end]).collect()
}

fn record_ends(records: &[Record]) -> impl Iterator<Item = usize> {
    records.iter().scan(24, |end, record| {
        *end += 16 + record.data.len();
        Some(*end)
    })
}

#[track_caller]
fn gives_the_frames_before(length: usize, records: &[Record], decoded: &Decoded) {
    let whole = records.iter().zip(record_ends(records)).take_while(|&(_, end)| end <= length);
    let frames = whole.map(|(record, _)| record.frames_ended).sum();
    assert_eq!(decoded.frames(), first(frames), "cut at {length}: {}", decoded.stderr);
    let statuses: &[i32] = if frames > 0 { &[0] } else { &[1, 5] };
    assert!(statuses.contains(&decoded.status), "cut at {length}: {} {}", decoded.status, decoded.stderr);
}

#[test]
fn a_cut_file_gives_the_frames_that_were_whole() {
    for (link_type, records) in
        [(220, usbmon()), (249, hosts::usbpcap()), (266, hosts::darwin()), (288, cable::packets())]
    {
        let file = pcap(Little, link_type, NO_SNAP, &records);
        for length in cuts(&records, &file, link_type) {
            let decoded = decode("cut.pcap", &file[..length]);
            gives_the_frames_before(length, &records, &decoded);
            if length > 24 && record_ends(&records).all(|end| end != length) {
                decoded.warns("cut off in the record at byte");
            }
        }
    }
}

#[test]
fn a_cut_gzip_file_gives_the_frames_that_were_whole() {
    let (records, file) = (usbmon(), gzip(PCAP));
    for length in (1..=12).map(|twelfths| file.len() * twelfths / 12 - 1) {
        let mut content = Vec::new();
        flate2::read::GzDecoder::new(&file[..length]).read_to_end(&mut content).unwrap_err();
        let decoded = decode("cut.pcap.gz", &file[..length]);
        gives_the_frames_before(content.len(), &records, &decoded);
        decoded.warns("the gzip file is cut off");
    }
}

#[test]
fn other_known_formats_are_refused_by_name() {
    let event_trace = [&[0, 0, 1, 0][..], &[0; 68], &[2, 0, 2, 0xC0]].concat();
    let log = "[3 ms]  >>>  URB 1 going down  >>>\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (name, file) in [
        ("zip", b"PK\x03\x04\x14\0".to_vec()),
        ("bzip2", b"BZh91AY&SY".to_vec()),
        ("tar", gzip(&[&[0; 257][..], b"ustar"].concat())),
        ("gzipped twice", gzip(&gzip(PCAP))),
        ("usbdump", 0x9A90_000E_u32.to_le_bytes().to_vec()),
        ("Network Monitor", b"GMBU\0\x02".to_vec()),
        ("ETL", event_trace),
        ("UsbSnoop", log),
        ("FreeBSD", pcap(Little, 186, NO_SNAP, &[])),
        ("Ethernet", pcapng(Big, &[1], ENHANCED_PACKET, &usbmon()[..3])),
    ] {
        let Decoded { status, json, .. } = summarise("foreign", &file);
        assert_eq!(status, 5, "{name}");
        assert!(json["error"]["message"].as_str().unwrap().contains(name), "{name}: {json}");
        assert!(json["error"]["hint"].is_string(), "{name}: {json}");
    }
}
