//! bridgecam captures pictures from camera bridge chips and debugs their registers.
//!
//! `ARCHITECTURE.md` is the map of these modules.

mod analysis;
mod bus;
mod calibration;
mod camera;
mod capture;
mod cli;
mod diagnose;
mod error;
mod explore;
#[cfg(fuzzing)]
#[path = "../tests/fuzz/mod.rs"]
mod fuzz;
mod host;
mod link;
mod lot;
mod measure;
mod notation;
mod plot;
mod profile;
mod registers;
mod session;
mod sim;
mod steps;
mod tables;
mod trace;
mod video;

fn main() -> std::process::ExitCode {
    #[cfg(fuzzing)]
    fuzz::run_if_asked();
    host::signals::survive_file_limit();
    keep_freed_frames();
    cli::run()
}

/// glibc hands each freed picture back to the kernel, and pays page faults for the next. Once it has freed a larger
/// block, it keeps up to twice that size: see `M_MMAP_THRESHOLD` in mallopt(3).
fn keep_freed_frames() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(8 << 20)));
}

/// Property tests run the same cases every time.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(511);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
