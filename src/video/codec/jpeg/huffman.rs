//! The coded data of baseline JPEG (ITU-T T.81, F.2.2): bits, Huffman codes, and a block's coefficients.

/// Codes up to this length are looked up at once.
const SHORT: u32 = 11;
const LONGEST: u32 = 16;

/// One Huffman code, from a DHT segment.
pub struct HuffmanTable {
    /// By the next bits. Where they begin no short code, its length is 0.
    short: Box<[Code; 1 << SHORT]>,
    /// For each length from 0: where its codes end among all strings of 16 bits, and where its symbols end.
    ends: [(usize, usize); LONGEST as usize + 1],
    symbols: Vec<u8>,
}

/// What a code stands for: a run of zeros, and then a value, whose bits follow the code.
#[derive(Clone, Copy, Default)]
#[repr(align(4))]
struct Code {
    /// With the value.
    all_bits: u8,
    length: u8,
    value_bits: u8,
    /// `END_OF_BLOCK` if only zeros are left.
    zeros: u8,
}

const END_OF_BLOCK: u8 = 64;

impl Code {
    fn new(length: u32, symbol: u8) -> Self {
        let (length, zeros, value_bits) = (length as u8, symbol >> 4, symbol & 15);
        let zeros = if value_bits == 0 && zeros < 15 { END_OF_BLOCK } else { zeros };
        Self { all_bits: length + value_bits, length, value_bits, zeros }
    }
}

impl HuffmanTable {
    /// `counts` says how many of the `symbols` have a code of each length, from 1 to 16.
    pub fn new(counts: &[u8], symbols: &[u8]) -> Self {
        let (mut short, mut ends) = (Box::new([Code::default(); 1 << SHORT]), [(0, 0); LONGEST as usize + 1]);
        let (mut codes_end, mut symbols_end) = (0, 0);
        for (length, count) in (1..=LONGEST).zip(counts.iter().map(|&count| usize::from(count))) {
            if length <= SHORT {
                let free = short.get_mut(codes_end >> (LONGEST - SHORT)..).unwrap_or_default();
                for (entries, &symbol) in
                    free.chunks_mut(1 << (SHORT - length)).zip(&symbols[symbols_end..][..count])
                {
                    entries.fill(Code::new(length, symbol));
                }
            }
            codes_end += count << (LONGEST - length);
            symbols_end += count;
            ends[length as usize] = (codes_end, symbols_end);
        }
        Self { short, ends, symbols: symbols.into() }
    }

    /// The long code that `bits` begin with.
    #[cold]
    fn find_long(&self, bits: u64) -> Option<Code> {
        let string = (bits >> (64 - LONGEST)) as usize;
        let length = (SHORT + 1..=LONGEST).find(|&length| string < self.ends[length as usize].0)?;
        let (first_code, first_symbol) = self.ends[length as usize - 1];
        let rank = string.checked_sub(first_code)? >> (LONGEST - length);
        Some(Code::new(length, *self.symbols.get(first_symbol + rank)?))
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

    /// Calls `add` with each coefficient and its place in the zig-zag order, and returns the number of places used.
    /// `dc_value` is that of the block before.
    #[inline(always)]
    pub fn block(
        &mut self,
        dc: &HuffmanTable,
        ac: &HuffmanTable,
        dc_value: &mut i16,
        mut add: impl FnMut(usize, i32),
    ) -> Option<usize> {
        let mut cursor = Cursor { bytes: &self.bytes, position: self.position, ahead: 0 };
        cursor.ahead = cursor.bits()?;
        *dc_value = dc_value.wrapping_add(cursor.coefficient(dc)?.1 as i16);
        add(0, (*dc_value).into());
        let mut used = 1;
        while used < 64 {
            let (zeros, value) = cursor.coefficient(ac)?;
            let index = used + usize::from(zeros);
            if index >= 64 {
                if zeros == END_OF_BLOCK {
                    break;
                }
                return None;
            }
            add(index, value);
            used = index + 1;
        }
        self.position = cursor.position;
        (self.position <= 8 * (self.bytes.len() - 8)).then_some(used)
    }
}

/// A place in the coded data, kept in the processor's registers while a block is read.
struct Cursor<'a> {
    bytes: &'a [u8],
    position: usize,
    /// At least the next 16 bits. With these, a code is looked up while the bits after them are still being loaded.
    ahead: u64,
}

impl Cursor<'_> {
    /// At least the next 57 bits.
    #[inline(always)]
    fn bits(&self) -> Option<u64> {
        let at = self.position / 8;
        Some(u64::from_be_bytes(*self.bytes.get(at..at + 8)?.first_chunk()?) << (self.position % 8))
    }

    /// A run of zeros, and the value that follows it.
    #[inline(always)]
    fn coefficient(&mut self, table: &HuffmanTable) -> Option<(u8, i32)> {
        let (mut code, bits) = (table.short[(self.ahead >> (64 - SHORT)) as usize], self.bits()?);
        if code.all_bits == 0 {
            code = table.find_long(bits)?;
        }
        self.position += usize::from(code.all_bits);
        self.ahead = bits << code.all_bits;
        // A value that begins with a zero is negative, and has its bits inverted.
        let value = bits << code.length;
        let sign = (!value as i64 >> 63) as u64;
        let magnitude = (value ^ sign) >> 1 >> (63 - code.value_bits);
        Some((code.zeros, (magnitude ^ sign).wrapping_sub(sign) as i32))
    }
}

pub fn nibbles(byte: u8) -> (usize, usize) {
    (usize::from(byte >> 4), usize::from(byte & 15))
}
