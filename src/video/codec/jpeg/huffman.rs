//! The coded data of baseline JPEG (ITU-T T.81, F.2.2): bits, Huffman codes, and a block's coefficients.

use std::iter::repeat_n;

/// Codes up to this length are looked up at once.
const SHORT: u32 = 9;

/// One Huffman code, from a DHT segment.
pub struct HuffmanTable {
    /// By the next bits: a short code's length and symbol, or zeros.
    short: [(u8, u8); 1 << SHORT],
    /// How many codes have each length, and what they stand for.
    counts: Vec<u8>,
    symbols: Vec<u8>,
}

impl HuffmanTable {
    pub fn new(counts: &[u8], symbols: &[u8]) -> Self {
        let lengths =
            (1..=SHORT as u8).zip(counts).flat_map(|(length, &count)| repeat_n(length, count.into()));
        let mut entries =
            lengths.zip(symbols.iter().copied()).flat_map(|code| repeat_n(code, 1 << SHORT >> code.0));
        let short = std::array::from_fn(|_| entries.next().unwrap_or_default());
        Self { short, counts: counts.into(), symbols: symbols.into() }
    }

    /// The length and the symbol of the code that `bits` begin with.
    #[inline(always)]
    fn find(&self, bits: u64) -> Option<(u8, u8)> {
        let short = self.short[(bits >> (64 - SHORT)) as usize];
        if short.0 > 0 { Some(short) } else { self.find_long(bits) }
    }

    fn find_long(&self, bits: u64) -> Option<(u8, u8)> {
        // `rank` is the code's position among the codes of the current length.
        let (mut rank, mut shorter) = (0, 0);
        for (length, count) in (1..).zip(self.counts.iter().map(|&count| usize::from(count))) {
            rank = 2 * rank + (bits >> (64 - length) & 1) as usize;
            if rank < count {
                return Some((length, *self.symbols.get(shorter + rank)?));
            }
            (rank, shorter) = (rank - count, shorter + count);
        }
        None
    }
}

/// Coded data up to the next marker, without its stuffed zeros.
pub struct HuffmanReader {
    /// Eight zeros follow the data, so that a word can be read anywhere in it.
    bytes: Vec<u8>,
    position: usize,
}

impl HuffmanReader {
    pub fn new(mut data: &[u8]) -> Self {
        let mut bytes = Vec::new();
        loop {
            let (plain, rest) = data.split_at(memchr::memchr(0xFF, data).unwrap_or(data.len()));
            bytes.extend(plain);
            let [0xFF, 0x00, rest @ ..] = rest else { break };
            bytes.push(0xFF);
            data = rest;
        }
        bytes.extend([0; 8]);
        Self { bytes, position: 0 }
    }

    /// The whole bytes that have not been taken.
    pub fn surplus(&self) -> &[u8] {
        self.bytes.get(self.position.div_ceil(8)..self.bytes.len() - 8).unwrap_or_default()
    }

    /// Calls `add` with each coefficient and its place in the zig-zag order. `dc_value` is that of the block before.
    #[inline(always)]
    pub fn block(
        &mut self,
        dc: &HuffmanTable,
        ac: &HuffmanTable,
        dc_value: &mut i16,
        mut add: impl FnMut(usize, i16),
    ) -> Option<()> {
        *dc_value = dc_value.wrapping_add(self.coefficient(dc)?.1);
        add(0, *dc_value);
        let mut index = 1;
        while index < 64 {
            let (symbol, value) = self.coefficient(ac)?;
            let (zeros, length) = nibbles(symbol);
            if length == 0 && zeros < 15 {
                break;
            }
            index += zeros;
            if index >= 64 {
                return None;
            }
            add(index, value);
            index += 1;
        }
        (self.position <= 8 * (self.bytes.len() - 8)).then_some(())
    }

    /// A symbol, and the value whose length is in its low half.
    #[inline(always)]
    fn coefficient(&mut self, code: &HuffmanTable) -> Option<(u8, i16)> {
        let bits =
            u64::from_be_bytes(*self.bytes.get(self.position / 8..)?.first_chunk()?) << (self.position % 8);
        let (code_length, symbol) = code.find(bits)?;
        let length = nibbles(symbol).1;
        self.position += usize::from(code_length) + length;
        let value = (bits << code_length >> 32 >> (32 - length)) as i32;
        Some((symbol, if 2 * value < 1 << length { value + 1 - (1 << length) } else { value } as i16))
    }
}

pub fn nibbles(byte: u8) -> (usize, usize) {
    (usize::from(byte >> 4), usize::from(byte & 15))
}
