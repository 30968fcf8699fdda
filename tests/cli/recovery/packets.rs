//! Video that arrives spoilt, or stops.

use super::EARLIER;
use crate::support::{Bench, Y4m};

/// Each way of framing and of coding. With a frozen sensor, every frame is the same.
const CAMERAS: [(&str, &str); 6] = [
    ("ov511plus", "--size 320x240 --format raw400"),
    ("ov511,sensor=ov6620", "--size 176x144 --format omnice"),
    ("w99681cf", "--size 160x120 --fps 15 --format uyvy"),
    ("w99681cf", "--size 160x128 --fps 15 --format jpeg420"),
    ("saa8116", "--mode qsif-15-none --set auto_white_balance=0"),
    ("saa8116", "--mode qsif-20-c3 --set auto_white_balance=0"),
];

/// The transfers that stop an OV511.
const TO_STOP: u64 = 3;

/// `stream` ends with a simulated device, which tells the count when its fault never strikes.
fn transfers_of(stream: &str, options: &str) -> u64 {
    let counted = Bench::new().run(&format!("{stream},fault=stall:999999 {options}")).stderr;
    counted.split(' ').rev().find_map(|word| word.parse().ok()).unwrap()
}

#[test]
fn a_frame_with_a_short_lost_or_repeated_packet_is_never_written() {
    let bench = Bench::new();
    for (chip, mode) in CAMERAS {
        let film = |fault: &str, limit: &str| {
            let summary =
                bench.json(&format!("stream -d sim:{chip},fault=frozen{fault} {mode} {limit} -o film.y4m"));
            (Y4m::new(&bench.read("film.y4m")).frames, summary)
        };
        let (clean, _) = film("", "--frames 3");
        let percent = if mode.contains("omnice") || mode.contains("jpeg") { 5 } else { 1 };
        for fault in ["short-packets", "repeated-packets", "vanished-packets", "packet-loss", "packet-errors"]
        {
            let (frames, summary) = film(&format!(",fault={fault}:{percent}"), "--frames 12");
            assert!(frames.iter().all(|frame| clean.contains(frame)), "{chip} {mode} with {fault}");
            assert!(summary["dropped"] != 0, "{chip} {mode} with {fault}");
        }
    }
}

#[test]
fn a_stream_of_nothing_but_bad_packets_ends_and_spares_the_earlier_files() {
    let bench = Bench::new();
    for (chip, mode) in [CAMERAS[1], CAMERAS[3], CAMERAS[4]] {
        for fault in ["short-packets:100", "repeated-packets:100", "packet-errors:100"] {
            ["film.y4m", "times.csv"].iter().for_each(|name| bench.write(name, EARLIER));
            let outcome = bench.run(&format!(
                "stream -d sim:{chip},fault={fault} {mode} --frames 1 -o film.y4m --times times.csv"
            ));
            let is_silence = outcome.stderr.contains("no picture from");
            outcome.exits(if is_silence { 4 } else { 1 }).says(if is_silence {
                "it sent"
            } else {
                "damaged:"
            });
            assert!(
                bench.read("film.y4m") == EARLIER && bench.read("times.csv") == EARLIER,
                "{chip} {fault}"
            );
        }
    }
}

/// No format has a checksum, so a picture may be wrong. The film must still be whole.
#[test]
fn flipped_bits_do_not_end_a_stream() {
    let bench = Bench::new();
    for (chip, mode) in CAMERAS {
        bench
            .run(&format!(
                "stream -d sim:{chip},fault=frozen,fault=bit-flips:10 {mode} --frames 6 -o film.y4m"
            ))
            .succeeds();
        let frames = Y4m::new(&bench.read("film.y4m")).frames;
        assert!(frames.len() == 6 && frames[2..].iter().any(|frame| *frame != frames[1]), "{chip} {mode}");
    }
}

#[test]
fn the_frame_in_which_the_video_stops_is_counted_and_can_be_kept() {
    let bench = Bench::new();
    for (fault, cause) in [("hang-at", "it sent no packets"), ("unplug-at", "the device is gone")] {
        let line = format!("stream -d sim:saa8116,fault={fault}:30 --mode qsif-15-none -o film.y4m --json");
        let summary = bench.run(&line).exits(4).says(cause).json();
        assert_eq!(summary["dropped"], 1);
        assert_eq!(summary["frames"], Y4m::new(&bench.read("film.y4m")).frames.len());
        bench.run(&format!("{line} --keep-damaged")).exits(4);
        assert_eq!(Y4m::new(&bench.read("film.y4m")).frames.last().unwrap().0, "FRAME XDAMAGED");
    }
}

#[test]
fn a_camera_that_falls_silent_between_frames_is_not_said_to_send_zeros() {
    let stream = "stream --size 176x144 --fps 7.5 --format omnice -d sim:ov511,sensor=ov6620";
    let [first, third] = [1, 3].map(|frames| transfers_of(stream, &format!("--frames {frames}")));
    assert!(third - first >= 6);
    for transfer in first - TO_STOP..third - TO_STOP {
        Bench::new().run(&format!("{stream},fault=hang-at:{transfer}")).exits(4).says("it sent no packets");
    }
}

#[test]
fn a_frame_that_never_ends_is_given_up_and_can_be_kept() {
    let bench = Bench::new();
    bench.write("endless.yaml", "format: 1\nextends: ov511plus\nvideo: {framing: {length: 8000000}}");
    let snapshot = "snapshot -d sim:ov511plus,sensor=ov6620,fault=bandwidth:130 -p endless.yaml --size 176x144 -o shot.bin";
    bench
        .run(&format!("{snapshot} --keep-damaged"))
        .exits(4)
        .says("no frame came to an end")
        .prints("1 no_end");
    assert!(bench.read("shot.bin").len() > 100_000);
}

/// Each PNG records the exposure, and each frame of this chip is followed by a look at its button.
#[test]
fn every_whole_frame_is_kept_whichever_transfer_finds_the_camera_gone() {
    let stream = "stream --size 176x144 -d sim:ov511plus,sensor=ov6620,button=1";
    let transfers = transfers_of(stream, "--frames 2 -o %d.png");
    for transfer in (transfers - 24..transfers - TO_STOP).step_by(2) {
        let bench = Bench::new();
        let line = format!("{stream},fault=unplug-at:{transfer} -o %d.png --trace bug.pcapng --json");
        let frames = bench.run(&line).exits(4).json()["frames"].clone();
        assert_eq!(frames, bench.json("decode bug.pcapng")["frames"], "{transfer}");
        assert_eq!(frames, bench.files().len() - 1);
    }
}
