//! A UVC camera's formats and payloads: every format's name and layout, formats that lie, and streams with faults.

use crate::captures::{Record, with_capture};
use crate::support::{Bench, unzipped};

const CAMERA: &str = "-d sim:uvc,bridge=none,sizes=160x120";

/// The capture of YUY2 at 160x120, whose descriptors now give those 38,400 bytes another GUID, size and matrix.
fn relabelled(guid: &[u8; 4], (width, height): (u16, u16), matrix: Option<u8>) -> Bench {
    let mut records = Record::of(&unzipped("uvc/iso-yuy2.pcap"));
    let is_control = |record: &&mut Record| record.0[16 + 9] == 2;
    for Record(bytes) in records.iter_mut().filter(is_control) {
        for at in 80..bytes.len() {
            match bytes[at..] {
                [b'Y', b'U', b'Y', b'2', ..] => bytes[at..][..4].copy_from_slice(guid),
                [0x24, 0x05, _, _, 160, 0, 120, 0, ..] => {
                    bytes[at + 4..][..4].copy_from_slice(&[width, height].map(u16::to_le_bytes).concat())
                }
                [6, 0x24, 0x0D, _, _, own, ..] => bytes[at + 5] = matrix.unwrap_or(own),
                _ => {}
            }
        }
    }
    with_capture(records)
}

#[test]
fn each_guid_is_read_as_its_standard_pixel_format() {
    let formats: [(&[u8; 4], &str, (u16, u16)); 22] = [
        (b"YUY2", "YUYV", (160, 120)),
        (b"UYVY", "UYVY", (160, 120)),
        (b"NV12", "NV12", (160, 160)),
        (b"I420", "YUV420", (160, 160)),
        (b"YV12", "YVU420", (160, 160)),
        (b"M420", "M420", (160, 160)),
        (b"Y800", "GREY", (320, 120)),
        (b"Y8  ", "GREY", (320, 120)),
        (b"\x32\0\0\0", "GREY", (320, 120)),
        (b"Y16 ", "Y16", (160, 120)),
        (b"Z16 ", "Z16", (160, 120)),
        (b"BA81", "SBGGR8", (320, 120)),
        (b"BY8 ", "SBGGR8", (320, 120)),
        (b"GBRG", "SGBRG8", (320, 120)),
        (b"GRBG", "SGRBG8", (320, 120)),
        (b"RGGB", "SRGGB8", (320, 120)),
        (b"BG16", "SBGGR16", (160, 120)),
        (b"GB16", "SGBRG16", (160, 120)),
        (b"RG16", "SRGGB16", (160, 120)),
        (b"RGBP", "RGB565", (160, 120)),
        (b"\x7D\xEB\x36\xE4", "BGR24", (160, 80)),
        (b"\x7E\xEB\x36\xE4", "XBGR32", (80, 120)),
    ];
    for (guid, name, (width, height)) in formats {
        let bench = relabelled(guid, (width, height), None);
        let summary = format!("5 frames of {width}x{height}-{name} ");
        bench.run("decode in.pcap --strict -o frames.bin").succeeds().prints(&summary);
        assert_eq!(bench.read("frames.bin").len(), 5 * 38_400, "{name}");
    }
}

#[test]
fn m420_has_a_row_of_chroma_after_every_two_of_luma() {
    let bench = Bench::new();
    bench.write("in.raw", [1, 2, 3, 4, 50, 60, 5, 6, 7, 8, 51, 61]);
    bench.run("decode in.raw --format M420 --size 2x4 -o out.yuv").succeeds();
    assert_eq!(bench.read("out.yuv"), [1, 2, 3, 4, 5, 6, 7, 8, 50, 51, 60, 61]);
}

#[test]
fn the_colour_descriptor_gives_the_matrix() {
    for (number, matrix) in [(0, "bt601"), (1, "bt709"), (4, "bt601")] {
        let bench = relabelled(b"YUY2", (160, 120), Some(number));
        bench.run("decode in.pcap -o frames.bin").succeeds();
        bench.run("decode in.pcap -o ours%d.png").succeeds();
        bench
            .run(&format!("decode frames.bin --format yuy2 --size 160x120 --matrix {matrix} -o plain%d.png"))
            .succeeds();
        assert!(bench.png("ours1.png").pixels == bench.png("plain1.png").pixels, "{number}");
    }
}

#[test]
fn another_format_is_framed_and_stored_and_the_user_can_say_what_it_is() {
    let bench = relabelled(b"ZZZZ", (160, 120), None);
    bench.run("decode in.pcap --strict -o frames.bin").succeeds().prints("5 frames of 160x120-ZZZZ");
    assert_eq!(bench.read("frames.bin").len(), 5 * 38_400);
    bench.run("decode in.pcap -o out.yuv").exits(4).says("ZZZZ is not decoded");
    bench.run("decode in.pcap --var pixels=yuy2 -o out.yuv").succeeds();
    assert!(bench.read("out.yuv") == unzipped("uvc/iso-yuy2.yuv"));

    let short = relabelled(b"ZZZZ", (160, 122), None);
    short.run("decode in.pcap -o frames.bin").exits(1).says("wrong_length");

    let summary = bench.json(&format!("stream {CAMERA},formats=h264 --format H264 --frames 3 -o film.bin"));
    assert_eq!((&summary["frames"], &summary["dropped"]), (&3.into(), &0.into()));
}

#[test]
fn the_models_formats_show_the_chart() {
    let bench = Bench::new();
    for format in ["mjpeg", "mjpeg,jpeg=no-tables", "mjpeg,jpeg=padded", "yuy2", "uyvy", "nv12", "i420"] {
        bench.run(&format!("snapshot {CAMERA},formats={format} --skip 0 -o shot.png")).succeeds();
        bench.png("shot.png").shows_the_chart(format);
    }
}

#[test]
fn a_format_that_lies_is_corrected_live_in_the_trace_and_in_a_file() {
    let bench = Bench::new();
    for (format, pixels, mode) in [
        ("grey-as-yuy2", "y800", "320x120-GREY"),
        ("y16-as-yuy2", "Y16", "160x120-Y16"),
        ("raw10-as-yuy2", "SGRBG10", "160x120-SGRBG10"),
    ] {
        let stream = format!("stream {CAMERA},formats={format} --var pixels={pixels} --frames 2");
        bench.run(&format!("{stream} --strict --trace bug.pcapng -o live.yuv")).succeeds();
        bench.run("decode bug.pcapng -o traced.yuv").succeeds().prints(mode);
        assert!(bench.read("traced.yuv") == bench.read("live.yuv"), "{format}");

        bench.run("decode bug.pcapng -o frames.bin").succeeds();
        let stored = format!("decode frames.bin -p uvc --format yuy2 --size 160x120 --var pixels={pixels}");
        bench.run(&format!("{stored} -o stored.yuv")).succeeds().prints(mode);
        assert!(bench.read("stored.yuv") == bench.read("live.yuv"), "{format}");
    }
}

#[test]
fn a_profile_can_say_what_one_format_holds_and_a_v4l2_driver_is_corrected_alike() {
    let bench = Bench::new();
    let values = "values: { pixels: 'if($format == YUYV, GREY, native)' }";
    bench.write("wide.yaml", format!("format: 1\nname: wide\nextends: uvc\n{values}\n"));
    let snapshot = format!("snapshot {CAMERA},formats=mjpeg+grey-as-yuy2 -p wide.yaml --skip 0 -o shot.png");
    for (format, width) in [("yuy2", 320), ("mjpeg", 160)] {
        bench.run(&format!("{snapshot} --format {format}")).succeeds();
        assert_eq!(bench.png("shot.png").width, width);
    }
    let node = "snapshot -d sim:mipi --format SRGGB10 --size 640x480 --skip 0";
    bench.run(&format!("{node} --var pixels=GREY -o shot.bin")).succeeds().prints("1280x480-GREY");
}

#[test]
fn pixels_that_cannot_be_are_refused_before_a_frame_is_taken() {
    let bench = Bench::new();
    let snapshot = format!("snapshot {CAMERA},formats=yuy2 -o shot.png");
    bench
        .run(&format!("{snapshot} --var pixels=RGB24"))
        .exits(2)
        .says("320 bytes, which is not a whole number");
    bench.run(&format!("{snapshot} --var pixels=Y61")).exits(2).says("no pixel format is called");
    bench.run(&format!("{snapshot} --var pixels=7")).exits(2).says("--var pixels=Y16");
    bench.run(&format!("{snapshot} --var shift=4")).exits(2).says("16-bit words");
    assert!(bench.files().is_empty());
}

/// The frames of a stream, end to end, and how many it dropped.
fn frames_of(bench: &Bench, options: &str) -> (Vec<u8>, u64) {
    let summary = bench.json(&format!("stream {CAMERA},{options} --frames 4 -o frames.bin"));
    (bench.read("frames.bin"), summary["dropped"].as_u64().unwrap())
}

#[test]
fn what_real_cameras_get_wrong_in_their_payloads_costs_no_frame() {
    let bench = Bench::new();
    for transport in ["isochronous", "bulk"] {
        for format in ["mjpeg", "yuy2"] {
            let camera = format!("transport={transport},formats={format}");
            let sound = frames_of(&bench, &camera);
            let mut faults =
                vec!["no-fid", "no-eof", "lost-eof", "late-eof", "idle-headers", "short-headers"];
            if format == "mjpeg" {
                faults.extend(["no-fid,fault=no-eof", "no-fid,fault=lost-eof"]);
            }
            if transport == "isochronous" {
                faults.push("one-header");
            }
            for fault in faults {
                let (frames, dropped) = frames_of(&bench, &format!("{camera},fault={fault}"));
                assert!(frames == sound.0 && dropped == 0, "{camera}: {fault}");
            }
        }
    }
    let sound = frames_of(&bench, "transport=bulk,formats=yuy2");
    assert!(frames_of(&bench, "transport=bulk,formats=yuy2,payload=frame") == sound);
}

#[test]
fn a_damaged_frame_never_counts_as_whole() {
    let bench = Bench::new();
    for format in ["mjpeg", "yuy2"] {
        for fault in [
            "flagged-frames:100",
            "cut-frames:100",
            "cut-frames:100,fault=no-eof",
            "cut-frames:100,fault=no-fid",
        ] {
            let stream =
                format!("stream {CAMERA},formats={format},fault={fault} --duration 200ms -o out.yuv --json");
            let summary = bench.run(&stream).exits(1).json();
            assert!(
                summary["frames"] == 0 && summary["dropped"].as_u64() > Some(0),
                "{format}, {fault}: {summary}"
            );
        }
        // The first of the two frames that lack their start may have begun before the stream did.
        assert_eq!(frames_of(&bench, &format!("formats={format},fault=cut-start")).1, 1, "{format}");
    }
}
