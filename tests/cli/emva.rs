//! `black_level`, `dsnu`, `snr` and `prnu`, on frames with known noise.

use serde_json::Value;

use crate::photos::Random;
use crate::support::Bench;

const SIDE: usize = 192;

/// Frames of 12 bits. The noise and the patterns are standard deviations.
#[derive(Clone, Copy)]
struct Sensor {
    frames: usize,
    black: f64,
    /// Of the four places in a mosaic's cell.
    signal: [f64; 4],
    noise: f64,
    /// Of rows, columns and pixels, in sample values.
    dsnu: [f64; 3],
    /// The same, in shares of the signal.
    prnu: [f64; 3],
    /// The share of the light that is lost from left to right.
    shading: f64,
    /// Each frame is this much above the one before.
    drift: f64,
    ceiling: f64,
}

const DARK: Sensor = Sensor {
    frames: 4,
    black: 200.0,
    signal: [0.0; 4],
    noise: 3.0,
    dsnu: [0.0, 0.0, 2.0],
    prnu: [0.0, 0.0, 0.01],
    shading: 0.0,
    drift: 0.0,
    ceiling: 4095.0,
};
const LIT: Sensor = Sensor { signal: [2000.0; 4], noise: 20.0, ..DARK };

impl Sensor {
    fn capture(self) -> Vec<u8> {
        let pattern = |seed, [rows, columns, pixels]: [f64; 3]| {
            let mut random = Random(seed);
            let lines: Vec<_> =
                (0..SIDE).map(|_| [rows * random.normal(), columns * random.normal()]).collect();
            let pixel = |at: usize| lines[at / SIDE][0] + lines[at % SIDE][1] + pixels * random.normal();
            (0..SIDE * SIDE).map(pixel).collect::<Vec<f64>>()
        };
        let (offsets, gains) = (pattern(1, self.dsnu), pattern(2, self.prnu));
        let mut random = Random(3 + self.signal[0] as u64);
        let sample = |index: usize| {
            let (frame, at) = (index / (SIDE * SIDE), index % (SIDE * SIDE));
            let (x, y) = (at % SIDE, at / SIDE);
            let light = self.signal[x % 2 + y % 2 * 2] * (1.0 - self.shading * x as f64 / SIDE as f64);
            let level = self.black + offsets[at] + self.drift * frame as f64 + light * (1.0 + gains[at]);
            ((level + self.noise * random.normal()).round().min(self.ceiling) as u16).to_le_bytes()
        };
        (0..self.frames * SIDE * SIDE).flat_map(sample).collect()
    }
}

fn measure_in(bench: &Bench, arguments: &str) -> Value {
    let outcome = bench.run(&format!("measure {arguments} --size {SIDE}x{SIDE} --json"));
    let measurement = outcome.json()["measurements"][0].clone();
    outcome.exits(measurement["value"].is_null().into());
    measurement
}

/// The format is Y12 unless the options name one.
fn measure(metric: &str, sensor: Sensor, dark: Option<Sensor>, options: &str) -> Value {
    let bench = Bench::new();
    bench.write("frames.raw", sensor.capture());
    let mut options = format!("{options} {}", if options.contains("--format") { "" } else { "--format Y12" });
    if let Some(dark) = dark {
        bench.write("dark.raw", dark.capture());
        options += " --dark dark.raw";
    }
    measure_in(&bench, &format!("frames.raw --of {metric} {options}"))
}

#[track_caller]
fn assert_near(seen: &Value, wanted: f64, percent: f64) {
    let is_near = seen.as_f64().is_some_and(|seen| (seen / wanted - 1.0).abs() < percent / 100.0);
    assert!(is_near, "{seen} is not within {percent}% of {wanted}");
}

#[track_caller]
fn assert_null(measurement: Value, words: &str) {
    let reason = measurement["reason"].as_str().unwrap_or_default();
    assert!(measurement["value"].is_null() && reason.contains(words), "no `{words}` in {measurement}");
}

#[test]
fn the_black_level_comes_with_the_dark_noise_if_there_are_frames_enough() {
    for frames in [1, 3] {
        let measurement = measure("black_level", Sensor { frames, ..DARK }, None, "");
        assert_near(&measurement["value"], 200.0, 0.05);
        match &measurement["details"]["channels"]["grey"]["temporal_noise"] {
            noise if frames == 1 => assert!(noise.is_null()),
            noise => assert_near(noise, 3.014, 1.0),
        }
    }
}

#[test]
fn dsnu_is_split_into_rows_columns_and_pixels() {
    let measurement = measure("dsnu", Sensor { dsnu: [1.0, 2.0, 4.0], ..DARK }, None, "");
    assert_near(&measurement["value"], 21_f64.sqrt(), 3.0);
    let grey = &measurement["details"]["channels"]["grey"];
    // There are few lines, so their deviation is only roughly what was asked for.
    for (part, wanted, percent) in [("rows", 1.0, 15.0), ("columns", 2.0, 15.0), ("pixels", 4.0, 1.5)] {
        assert_near(&grey[part], wanted, percent);
    }
}

#[test]
fn snr_is_that_of_the_worst_channel_and_ignores_patterns_and_drift() {
    let sensor = Sensor { signal: [1000.0, 2000.0, 2000.0, 200.0], drift: 4.0, ..LIT };
    for (dark, options) in [(Some(DARK), ""), (None, "--black-level 200")] {
        let measurement = measure("snr", sensor, dark, &format!("--format SRGGB12 {options}"));
        assert_near(&measurement["value"], 20.0 * (206.0_f64 / 20.0).log10(), 0.5);
        assert_near(&measurement["details"]["channels"]["green_b"]["snr"], 40.0, 0.5);
    }
}

#[test]
fn prnu_is_without_shading_and_without_dsnu() {
    let dsnu = [0.0, 0.0, 15.0];
    let (lit, dark) = (Sensor { shading: 0.3, dsnu, frames: 5, ..LIT }, Sensor { dsnu, ..DARK });
    let measurement = measure("prnu", lit, Some(dark), "");
    assert_near(&measurement["value"], 1.0, 3.0);
    assert_near(&measurement["details"]["channels"]["grey"]["unfiltered"], 10.24, 1.0);
    assert_eq!(measurement["details"]["dsnu_subtracted"], true);

    let alone = measure("prnu", lit, None, "--black-level 200");
    assert_near(&alone["value"], 1_f64.hypot(15.0 / 17.0), 3.0);
    assert_eq!(alone["details"]["dsnu_subtracted"], false);
}

#[test]
fn the_high_pass_keeps_the_prnu_of_columns() {
    let measurement = measure("prnu", Sensor { prnu: [0.0, 0.02, 0.01], ..LIT }, Some(DARK), "");
    let grey = &measurement["details"]["channels"]["grey"];
    assert_near(&grey["prnu"], grey["unfiltered"].as_f64().unwrap(), 5.0);
    assert_near(&grey["pixels"], 1.0, 3.0);
}

#[test]
fn unmet_conditions_give_null_with_the_reason() {
    let known = "--black-level 200";
    for (metric, sensor, dark, options, words) in [
        ("dsnu", Sensor { frames: 1, ..DARK }, None, "", "2 frames"),
        ("snr", Sensor { frames: 1, ..LIT }, None, known, "2 frames"),
        ("prnu", Sensor { frames: 1, ..LIT }, None, known, "2 frames"),
        ("dsnu", DARK, None, "--in 0,0,15,99", "too small"),
        ("black_level", LIT, None, "", "not dark: grey is at 54%"),
        ("dsnu", Sensor { signal: [400.0; 4], shading: 1.0, ..DARK }, None, "", "not dark: grey varies"),
        (
            "snr",
            LIT,
            Some(Sensor { signal: [900.0; 4], ..DARK }),
            "",
            "in the dark frames, the picture is not",
        ),
        ("black_level", Sensor { black: 2.0, ..DARK }, None, "", "clipped at black"),
        ("snr", Sensor { signal: [3880.0; 4], ..LIT }, None, known, "clipped at white"),
        ("prnu", Sensor { ceiling: 2220.0, ..LIT }, None, known, "clipped at white"),
        ("snr", LIT, None, "", "black level is unknown"),
        ("prnu", LIT, None, "", "black level is unknown"),
        ("snr", DARK, None, known, "too little light"),
        ("prnu", Sensor { signal: [100.0; 4], ..LIT }, None, known, "too little light"),
        ("snr", Sensor { noise: 0.2, ..LIT }, None, known, "rounding hides it"),
        ("prnu", Sensor { prnu: [0.15, 0.0, 0.0], ..LIT }, None, known, "not an even field"),
        ("dsnu", Sensor { noise: 0.0, ..DARK }, None, "", "frames 1 and 2 are identical"),
        ("snr", Sensor { noise: 0.0, ..LIT }, None, known, "identical"),
        ("prnu", LIT, Some(Sensor { noise: 0.0, ..DARK }), "", "in the dark frames, frames 1 and 2"),
        ("prnu", LIT, Some(Sensor { dsnu: [0.0, 0.0, 30.0], ..DARK }), "", "variance is negative"),
    ] {
        assert_null(measure(metric, sensor, dark, options), words);
    }
}

#[test]
fn noise_that_hides_the_pattern_gives_no_dsnu() {
    let bench = Bench::new();
    let frame = |phase: usize| (0..SIDE * SIDE).map(move |at| 14 + 4 * ((at + phase) % 2) as u8);
    bench.write("dark.raw", frame(0).chain(frame(1)).collect::<Vec<_>>());
    assert_null(measure_in(&bench, "dark.raw --format GREY --of dsnu"), "variance is negative");
}

#[test]
fn pictures_with_a_curve_give_null() {
    let bench = Bench::new();
    bench.write("rgb.raw", (0..SIDE * SIDE * 6).map(|at| (at % 23) as u8).collect::<Vec<_>>());
    for metric in ["black_level", "dsnu", "snr", "prnu"] {
        assert_null(measure_in(&bench, &format!("rgb.raw --format RGB24 --of {metric}")), "not linear");
    }
}

#[test]
fn the_simulated_module_has_the_noise_that_its_model_states() {
    let bench = Bench::new();
    bench
        .run("stream -d sim:mipi,scene=dark --size 640x480 --frames 2 --no-demosaic -o dark-%d.png")
        .succeeds();
    let options = format!("--size 640x480 --frames 4 --dark {}", bench.files().join(" "));
    let document =
        bench.json(&format!("measure -d sim:mipi,scene=flat {options} --of black_level,dsnu,prnu"));
    for (at, (wanted, percent)) in [(64.0, 0.1), (0.48, 5.0), (1.0, 6.0)].into_iter().enumerate() {
        assert_near(&document["measurements"][at]["value"], wanted, percent);
    }
}
