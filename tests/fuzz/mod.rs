//! Hands the target that `FUZZ_TARGET` names to libFuzzer. Only `tests/fuzz/run` builds this: see `README.md`.
#![allow(unsafe_code)]

mod targets;
mod words;

use std::ffi::{CString, c_char, c_int};
use std::sync::OnceLock;
use std::{env, slice};

static TARGET: OnceLock<&targets::FuzzTarget> = OnceLock::new();

unsafe extern "C" {
    fn LLVMFuzzerRunDriver(
        count: *mut c_int,
        arguments: *mut *mut *mut c_char,
        test: unsafe extern "C" fn(*const u8, usize) -> c_int,
    ) -> c_int;
    fn LLVMFuzzerMutate(data: *mut u8, length: usize, room: usize) -> usize;
}

/// Without a target it returns, and the binary is bridgecam as usual.
pub fn run_if_asked() {
    let Ok(name) = env::var("FUZZ_TARGET") else { return };
    TARGET.get_or_init(|| targets::ALL.iter().find(|target| target.name == name).expect("no such target"));
    // Nothing listens, but each warning's arguments are worked out.
    log::set_max_level(log::LevelFilter::Warn);
    let mut arguments: Vec<_> = env::args().map(|word| CString::new(word).unwrap().into_raw()).collect();
    // SAFETY: the count is the list's, and its strings are never freed.
    let status =
        unsafe { LLVMFuzzerRunDriver(&mut (arguments.len() as c_int), &mut arguments.as_mut_ptr(), test) };
    std::process::exit(status);
}

/// An error is a fine answer. A panic cannot unwind out of here, so it aborts, and libFuzzer keeps the input.
unsafe extern "C" fn test(data: *const u8, length: usize) -> c_int {
    // SAFETY: libFuzzer lends us `length` bytes.
    let input = unsafe { slice::from_raw_parts(data, length) };
    if let Err(error) = (TARGET.wait().run)(input) {
        std::hint::black_box(crate::error::Failure::from(&error));
    }
    0
}

#[unsafe(no_mangle)]
unsafe extern "C" fn LLVMFuzzerCustomMutator(data: *mut u8, length: usize, room: usize, seed: u32) -> usize {
    // SAFETY: libFuzzer lends us `room` bytes, of which `length` are the input.
    unsafe {
        let by_words = TARGET.wait().is_text && !seed.is_multiple_of(4);
        match by_words.then(|| words::mutated(slice::from_raw_parts(data, length), seed)).flatten() {
            Some(text) if text.len() <= room => {
                data.copy_from(text.as_ptr(), text.len());
                text.len()
            }
            _ => LLVMFuzzerMutate(data, length, room),
        }
    }
}
