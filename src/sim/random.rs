//! Random numbers that repeat exactly: SplitMix64, which is the same on every platform and in every release.

/// Each use draws from its own sequence, so that adding a fault leaves the picture's noise alone.
#[derive(Clone, Copy)]
pub enum RandomStream {
    Tolerances = 1,
    Noise = 2,
    IgnoredBits = 3,
    BusFaults = 4,
    WireFaults = 5,
    LostPackets = 6,
    PacketTiming = 7,
    SerialNumber = 8,
    HotPixels = 9,
    InjectedFaults = 10,
    MangledPackets = 11,
    KernelDriver = 20,
}

/// A seeded generator of pseudo-random numbers.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64, purpose: RandomStream) -> Self {
        Self(Self(seed).bits() ^ Self(!(purpose as u64)).bits())
    }

    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ (mixed >> 31)
    }

    pub fn byte(&mut self) -> u8 {
        self.bits() as u8
    }

    pub fn nonzero_byte(&mut self) -> u8 {
        self.byte().max(1)
    }

    /// Evenly spread from 0 up to, but without, 1.
    pub fn fraction(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Evenly spread from 0 up to, but without, `limit`.
    pub fn below(&mut self, limit: usize) -> usize {
        (self.fraction() * limit as f64) as usize
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.fraction() < probability
    }
}
