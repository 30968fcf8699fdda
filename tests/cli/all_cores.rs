//! A file's frames are decoded on all cores. They must come out as those of a pipe do, which are decoded one by one.

use std::fs;

use crate::support::{Bench, Outcome, data, unzipped};

/// Returns the pictures.
fn decodes_as_a_pipe_does(input: &[u8], options: &str) -> Vec<u8> {
    let [(file, pictures), (pipe, expected)] = [("input", &[][..]), ("-", input)].map(|(name, stdin)| {
        let bench = Bench::new();
        bench.write("input", input);
        let mut command = bench.command(&format!("decode {name} {options} -o out.yuv"));
        command.env("RAYON_NUM_THREADS", "4");
        (Outcome::of(command, stdin.to_vec()), bench.read("out.yuv"))
    });
    assert_eq!((file.status, file.stderr), (pipe.status, pipe.stderr), "{options}");
    assert!(!pictures.is_empty() && pictures == expected, "{options}");
    pictures
}

#[test]
fn frames_keep_their_order_through_damage_and_changes_of_size() {
    let vector = |name: &str, extension| fs::read(data(&format!("ov511plus/{name}.{extension}"))).unwrap();
    let mut input = Vec::new();
    let mut expected = Vec::new();
    for number in 0..60 {
        let name = if number % 7 < 5 { "omnice_320x240" } else { "raw_320x240" };
        let frame = vector(name, "bin");
        if number % 11 == 3 {
            input.extend([&frame[..3200], &frame[frame.len() - 11..]].concat());
        } else {
            input.extend(frame);
            expected.extend(vector(name, "yuv"));
        }
    }
    assert!(decodes_as_a_pipe_does(&input, "-p ov511plus") == expected);
    input.extend(vector("omnice_forms_176x144", "bin").repeat(10));
    decodes_as_a_pipe_does(&input, "-p ov511plus --keep-damaged");
}

#[test]
fn jpeg_frames_with_gaps_come_out_alike() {
    let frames = unzipped("ov519-linux.mjpeg");
    let input: Vec<u8> =
        (0..12).flat_map(|round| [&frames[..700], &frames[700 + round % 3 * 40..]].concat()).collect();
    decodes_as_a_pipe_does(&input, "--format MJPEG --keep-damaged");
}

#[test]
fn a_capture_gives_all_its_frames_wherever_it_ends() {
    let capture = fs::read(data("ov511-linux-driver.pcap")).unwrap();
    assert!(decodes_as_a_pipe_does(&capture, "") == fs::read(data("ov511-linux-driver.yuv")).unwrap());
    decodes_as_a_pipe_does(&capture[..capture.len() * 3 / 4], "--keep-damaged");
}
