//! PNG, JPEG and Y4M as inputs, proposals for an unknown dump, `--develop` and DNG.

use serde_json::{Value, json};

use crate::support::{Bench, Outcome, Y4m};

const WIDTH: usize = 96;
const HEIGHT: usize = 64;
const MOSAIC: &str = "decode mosaic.raw --format SGRBG10 --size 96x64";

fn noise(seed: usize) -> usize {
    let mixed = (seed as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 40) as usize
}

/// A grey scene from 0 to 1, with no period.
fn scene(x: usize, y: usize) -> f64 {
    let (x, y) = (x as f64, y as f64);
    0.25 + 0.25 * (x * x / 900.0 + y / 31.0).sin() * (y * y / 1500.0).cos() + x / 400.0
}

/// That scene behind a GRBG filter in 10 bits. Black is 40, red has half of green's response, and blue 0.8.
fn mosaic(exposure: f64) -> Vec<u16> {
    let sample = |at: usize| {
        let (x, y) = (at % WIDTH, at / WIDTH);
        let response = [[1.0, 0.5], [0.8, 1.0]][y % 2][x % 2];
        (40.0 + 900.0 * exposure * response * scene(x, y)) as u16 + (noise(at) % 3) as u16
    };
    (0..WIDTH * HEIGHT).map(sample).collect()
}

fn words(samples: &[u16]) -> Vec<u8> {
    samples.iter().flat_map(|sample| sample.to_le_bytes()).collect()
}

fn with_a_mosaic() -> Bench {
    let bench = Bench::new();
    bench.write("mosaic.raw", words(&mosaic(1.0)));
    bench
}

fn jpeg(is_progressive: bool) -> Vec<u8> {
    let pixel = |at: usize| [(255.0 * scene(at % WIDTH, at / WIDTH)) as u8, 90, (at % WIDTH) as u8];
    let (pixels, mut file): (Vec<_>, _) = ((0..WIDTH * HEIGHT).flat_map(pixel).collect(), Vec::new());
    let mut encoder = jpeg_encoder::Encoder::new(&mut file, 85);
    encoder.set_progressive(is_progressive);
    encoder.encode(&pixels, WIDTH as u16, HEIGHT as u16, jpeg_encoder::ColorType::Rgb).unwrap();
    file
}

#[test]
fn a_stored_mosaic_comes_back_as_one() {
    let bench = with_a_mosaic();
    for format in ["SGRBG10", "SBGGR14"] {
        let raw = MOSAIC.replace("SGRBG10", format);
        bench.run(&format!("{raw} -o direct.dng")).succeeds();
        for (options, file) in [("--no-demosaic", "stored.png"), ("", "stored.y4m")] {
            bench.run(&format!("{raw} {options} -o {file}")).succeeds();
            Outcome::of(bench.command("decode - -o again.dng"), bench.read(file)).succeeds();
            assert!(bench.read("again.dng") == bench.read("direct.dng"), "{format} in {file}");
        }
    }
    assert!(bench.read("direct.dng").ends_with(&bench.read("mosaic.raw")));
}

#[test]
fn a_film_is_copied_exactly_and_its_damage_is_found() {
    let bench = Bench::new();
    let header = "YUV4MPEG2 W4 H2 F30000:1001 It A10:11 C420mpeg2 XCOLORRANGE=LIMITED\n";
    let film = format!("{header}FRAME\n0123456789abFRAME\nbcdefghijklmFRAME\nmnopqrstuvwx");
    bench.write("in.y4m", &film);
    assert_eq!(bench.run("decode in.y4m -o -").succeeds().text(), film);
    for (broken, kind) in
        [(film[..film.len() - 1].into(), "short_data"), (film.replace("def", "deef"), "wrong_length")]
    {
        bench.write("in.y4m", broken);
        let summary = bench.json("decode in.y4m");
        assert_eq!((&summary["frames"], &summary["drops"]), (&json!(2), &json!({ kind: 1 })));
    }
    bench.run("decode in.y4m --size 4x2").exits(2).says("states its own size");
    bench.write("in.y4m", "YUV4MPEG2 W99999 H99999\nFRAME\n");
    bench.run("decode in.y4m").exits(5).says("is not a valid picture size");
}

#[test]
fn progressive_jpeg_gives_the_planes_of_baseline() {
    let bench = Bench::new();
    bench.write("both", [jpeg(false), jpeg(true), b"tail".into()].concat());
    let film = Y4m::new(&bench.run("decode both -o -").succeeds().says("left out: 4 bytes").stdout);
    let [(_, baseline), (_, progressive)] = &film.frames[..] else { panic!("not two frames") };
    assert!(baseline.iter().zip(progressive).all(|(one, other)| one.abs_diff(*other) <= 2));
}

#[test]
fn a_cut_or_changed_picture_is_never_whole() {
    let bench = with_a_mosaic();
    bench.run(&format!("{MOSAIC} -o whole.png")).succeeds();
    let mut changed = bench.read("whole.png");
    changed[1000] ^= 1;
    let wholes = [bench.read("whole.png"), jpeg(false), jpeg(true)];
    let cut =
        wholes.iter().flat_map(|file| [20, file.len() / 2, file.len() - 1].map(|end| file[..end].to_vec()));
    for file in cut.chain([changed]) {
        bench.write("broken", file);
        bench.run("decode broken -o out.png").exits(1).says("no frame was whole");
        assert!(!bench.path("out.png").exists());
    }
}

fn proposals(bench: &Bench, options: &str, status: i32) -> Vec<Value> {
    let report = bench.run(&format!("decode 'a dump' {options} -o out.yuv --json")).exits(status).json();
    assert!(!bench.path("out.yuv").exists());
    report["proposals"].as_array().unwrap().clone()
}

#[test]
fn the_proposed_command_reads_a_padded_and_shifted_dump() {
    let (bench, samples) = (Bench::new(), mosaic(1.0));
    let shifted: Vec<_> = samples.iter().map(|sample| sample << 6).collect();
    let frame: Vec<_> = shifted.chunks(WIDTH).flat_map(|row| [words(row), vec![0; 32]].concat()).collect();
    bench.write("a dump", [&b"HEADER"[..], &frame, &frame].concat());
    let wanted = "bridgecam decode 'a dump' --format SGRBG10 --size 96x64 --stride 224 --offset 6 --shift 6 -o out.yuv";
    for (options, status) in [("", 5), ("--size 96x64", 5), ("--format BA10", 2)] {
        let proposals = proposals(&bench, options, status);
        assert!(
            proposals.len() <= 2 && proposals.iter().any(|own| own["command"] == wanted),
            "{proposals:?}"
        );
    }
    bench.run("decode 'a dump'").exits(5).prints("cannot tell red from blue");
    bench.run("decode 'a dump' --format BA10 --size 96x64").exits(5).prints(" --stride 224 ");
    bench.run(wanted.trim_start_matches("bridgecam")).succeeds();
    assert!(bench.read("out.yuv") == words(&samples).repeat(2));
}

#[test]
fn noise_gets_no_proposal() {
    let bench = Bench::new();
    bench.write("a dump", (0..160 * 120).map(|at| noise(at) as u8).collect::<Vec<_>>());
    assert_eq!(proposals(&bench, "", 5), [Value::Null; 0]);
}

#[test]
fn developing_makes_grey_neutral_and_holds_its_values() {
    let bench = Bench::new();
    bench.write("mosaic.raw", words(&[mosaic(1.0), mosaic(0.25)].concat()));
    let developed = bench.json(&format!("{MOSAIC} --develop --black-level 41 --stats -o %d.png"));
    assert_eq!(developed["stats"], bench.json(&format!("{MOSAIC} --stats"))["stats"]);
    let gain = |colour: usize| developed["developed"]["gains"][colour].as_f64().unwrap();
    assert!((gain(0) - 2.0).abs() < 0.06 && (gain(2) - 1.25).abs() < 0.04, "{}", developed["developed"]);
    let [bright, dark] = ["0.png", "1.png"].map(|name| bench.png(name).colour(0.8, 0.5));
    assert!(bright.iter().all(|level| (level - bright[1]).abs() < 5.0), "{bright:?}");
    // A quarter of the light is about half the level in sRGB.
    assert!((0.45..0.56).contains(&(dark[1] / bright[1])), "{dark:?} beside {bright:?}");
}

#[test]
fn options_without_effect_are_refused_or_named() {
    let bench = with_a_mosaic();
    bench.write("colour.jpg", jpeg(false));
    bench.run(&format!("{MOSAIC} --develop --stats")).exits(2).says("--develop has no effect");
    bench.run(&format!("{MOSAIC} --black-level 40 -o out.png")).exits(2).says("--black-level has no effect");
    bench.run(&format!("{MOSAIC} --black-level 1023 -o out.dng")).exits(2).says("white is 1023");
    bench.run("decode colour.jpg --develop -o out.png").succeeds().says("--develop has no effect");
    bench.run("decode colour.jpg -o out.dng").exits(2).says("holds a mosaic or grey");
    bench.write("photo.dng", b"II*\0\x08\0\0\0 a camera's own");
    bench.run(&format!("{MOSAIC} -o photo.dng")).exits(2).says("is not replaced");
}

#[test]
fn a_picture_as_wide_as_a_large_sensors_opens_again() {
    let bench = Bench::new();
    let samples: Vec<_> = (0..9248 * 2).map(|at| noise(at) as u8).collect();
    bench.write("wide.raw", &samples);
    for file in ["wide.png", "wide.y4m"] {
        bench.run(&format!("decode wide.raw --format GREY --size 9248x2 -o {file}")).succeeds();
        bench.run(&format!("decode {file} -o again.yuv")).succeeds();
        assert_eq!(bench.read("again.yuv"), samples, "{file}");
    }
}
