//! The stage that tests a bridge's frame memory, through the two sequences that its profile names.
//!
//! Each word takes several requests, so it tests every data line and address line, but only a sample of the words.

use anyhow::{Result, bail, ensure};

use super::{Cause, StageFailure, StageVerdict};
use crate::camera::Camera;
use crate::notation::{BitRange, Hex, Map, Value};
use crate::profile::{MemoryAccess, Profile, Side};

/// The words that are tested beside those that the address lines need.
const SAMPLED_WORDS: u32 = 64;

/// Overwrites words of the memory. The bridge must be initialised.
pub fn test(camera: &mut Camera) -> Result<StageVerdict> {
    let bridge = camera.board().bridge.clone();
    let Some(access) = &bridge.diagnosis.memory else {
        return Ok(StageVerdict::Skipped(format!("{} names no memory that the host can reach", bridge.name)));
    };
    let mut number = |expr| camera.live(|interpreter| interpreter.evaluate(Side::Bridge, expr)?.number());
    let (words, bits) = (number(&access.words)?, number(&access.bits)?);
    ensure!(
        (2..1 << 32).contains(&words) && (8..=32).contains(&bits),
        "a memory of {words} words of {bits} bits cannot be tested"
    );
    let (words, bits) = (words as u32, bits as u32);
    let mut memory = FrameMemory { camera, bridge: &bridge, access, words, bits };

    // Some chips give the host no access to their memory, so this is not a failure.
    if !memory.test_data_lines()? {
        return Ok(StageVerdict::Skipped(
            "nothing that is written comes back: the host cannot reach it, or it is dead or set up wrongly"
                .into(),
        ));
    }
    let tested = memory.test_addresses()?;
    Ok(StageVerdict::Passed(format!(
        "{bits} data lines and {} address lines work, in {tested} words spread over {} KiB",
        memory.address_lines().count(),
        u64::from(words) * u64::from(bits) / 8 / 1024
    )))
}

/// The memory under test.
struct FrameMemory<'a> {
    camera: &'a mut Camera,
    bridge: &'a Profile,
    access: &'a MemoryAccess,
    words: u32,
    bits: u32,
}

impl FrameMemory<'_> {
    /// Walks a one and a zero through word 0. Returns false if no bit at all follows.
    fn test_data_lines(&mut self) -> Result<bool> {
        let (mask, mut wrong, mut example) = (self.mask(), 0, None);
        for pattern in (0..self.bits).flat_map(|bit| [1 << bit, mask ^ (1 << bit)]) {
            self.write(0, pattern)?;
            // An open line, or a latch on the way, would still hold the last word that passed.
            self.write(self.words - 1, mask ^ pattern)?;
            let read = self.read(0)?;
            if read != pattern {
                wrong |= read ^ pattern;
                example.get_or_insert((pattern, read));
            }
        }
        let Some((wrote, read)) = example.filter(|_| wrong != mask) else { return Ok(wrong == 0) };
        let (wrote, read) = (Hex(wrote, self.bits), Hex(read, self.bits));
        bail!(line_failure(Cause::MemoryBits, "data", wrong, &format!("{wrote} came back as {read}")))
    }

    /// Gives each chosen word a value of its own, and then that value's inverse. Returns how many words there were.
    fn test_addresses(&mut self) -> Result<usize> {
        let last = u64::from(self.words - 1);
        let spread =
            (1..=SAMPLED_WORDS).map(|step| (last * u64::from(step) / u64::from(SAMPLED_WORDS)) as u32);
        let single_lines = [0].into_iter().chain(self.address_lines().map(|line| 1 << line));
        let addresses: indexmap::IndexSet<u32> = single_lines.chain(spread).collect();

        for inversion in [0, self.mask()] {
            // No value is all zeros or all ones, as which a missing chip may read.
            let values = (1..).map(|number| number ^ inversion);
            let contents: Vec<(u32, u32)> = addresses.iter().copied().zip(values).collect();
            // Backwards, so that a word of a single line outlasts a sampled one that falls on it.
            for &(address, value) in contents.iter().rev() {
                self.write(address, value)?;
            }
            for &(address, wrote) in &contents {
                let read = self.read(address)?;
                if read != wrote {
                    let alias = contents.iter().find(|word| word.1 == read).map(|word| word.0);
                    bail!(self.word_failure(address, alias, wrote, read));
                }
            }
        }
        Ok(addresses.len())
    }

    /// `alias` is the address to which the value that was read had been written.
    fn word_failure(&self, address: u32, alias: Option<u32>, wrote: u32, read: u32) -> StageFailure {
        match alias {
            Some(alias) => {
                let evidence = format!("words {alias:#X} and {address:#X} are the same word");
                line_failure(Cause::MemoryAddress, "address", address ^ alias, &evidence)
            }
            None => Cause::MemoryWords.seen_in(format!(
                "word {address:#X}, {} KiB into the memory, holds {} in place of {}",
                u64::from(address) * u64::from(self.bits) / 8 / 1024,
                Hex(read, self.bits),
                Hex(wrote, self.bits)
            )),
        }
    }

    fn address_lines(&self) -> std::ops::RangeInclusive<u32> {
        0..=(self.words - 1).ilog2()
    }

    fn mask(&self) -> u32 {
        BitRange::lowest(self.bits).mask()
    }

    fn write(&mut self, address: u32, word: u32) -> Result<()> {
        let sequence = &self.bridge.sequences[&self.access.write];
        let arguments = arguments(&[("address", address), ("word", word)]);
        self.camera.live(|interpreter| interpreter.call(Side::Bridge, sequence, arguments)).map(drop)
    }

    fn read(&mut self, address: u32) -> Result<u32> {
        let sequence = &self.bridge.sequences[&self.access.read];
        let arguments = arguments(&[("address", address)]);
        let given = self.camera.live(|interpreter| interpreter.call(Side::Bridge, sequence, arguments))?;
        Ok(given.unwrap_or_else(|| Value::unknown(&self.access.read)).number()? as u32 & self.mask())
    }
}

fn arguments(numbers: &[(&str, u32)]) -> Map<Value> {
    numbers.iter().map(|&(name, number)| (name.into(), Value::Number(number.into()))).collect()
}

fn line_failure(cause: Cause, bus: &str, lines: u32, evidence: &str) -> StageFailure {
    let bits: Vec<_> = (0..u32::BITS).filter(|bit| lines >> bit & 1 == 1).collect();
    let listed = bits.iter().map(u32::to_string).collect::<Vec<_>>().join(", ");
    StageFailure { bits, ..cause.seen_in(format!("bit {listed} of the memory's {bus} fails: {evidence}")) }
}
