//! From the video input to the frame buffer: window, scaler, byte order and SRAM (data sheet, sections 7.1 and 7.4).

use super::registers::*;

const ONE_SRAM_OF_128_KIB: u8 = 0x02;
const SRAM_SIZE: usize = 128 << 10;

const SCALER_ON: u8 = 0x80;
const FULL_SCALE: usize = 64;

/// With the wrong polarity the chip counts from the other edge of a sync pulse.
const LINE_SYNC_PIXELS: usize = 64;
const FIELD_SYNC_LINES: usize = 12;

/// The bytes that one field leaves in the buffer. `data_lines` gives DIN15-0 at a pixel of a line.
/// A field that is cut short has only so many `rows`.
pub fn frame(
    registers: &W9966cfRegisters,
    rows: Option<usize>,
    mut data_lines: impl FnMut(usize, usize) -> u16,
) -> Vec<u8> {
    let left = registers.number(X_START) + if registers.has(LINE_SYNC_HIGH) { LINE_SYNC_PIXELS } else { 0 };
    let top = registers.number(Y_START) + if registers.has(FIELD_SYNC_HIGH) { 0 } else { FIELD_SYNC_LINES };
    let columns = kept(registers, X_START, X_END, X_SCALE);

    let mut bytes = Vec::new();
    for (line, row) in kept(registers, Y_START, Y_END, Y_SCALE).into_iter().enumerate() {
        if rows.is_some_and(|rows| top + row >= rows) {
            break;
        }
        let mut sample = |column: usize| data_lines(left + column, top + row).to_be_bytes();
        let has_chroma = line % 2 == 0 || !registers.has(OUTPUT_420);
        for (place, &column) in columns.iter().enumerate() {
            let [luma, low_byte] = sample(column);
            if registers.has(RAW_INPUT) {
                bytes.push(low_byte);
            } else if has_chroma {
                // A pair takes the U and V of its first pixel. Input pairs are counted from the window's edge.
                let is_second = (place % 2 == 1) != registers.has(V_FIRST);
                let [_, chroma] = sample(columns[place & !1] & !1 | usize::from(is_second));
                bytes.extend([luma, chroma]);
            } else {
                bytes.push(luma);
            }
        }
    }
    through_sram(registers, bytes)
}

/// The places in the window, along one axis, that the scaler does not drop.
fn kept(registers: &W9966cfRegisters, start: Number, end: Number, scale: u8) -> Vec<usize> {
    let length = (registers.number(end) + 1).saturating_sub(registers.number(start));
    let scale = registers.read(scale);
    let factor = if scale & SCALER_ON == 0 { FULL_SCALE } else { usize::from(scale) % FULL_SCALE };
    (0..length).filter(|place| (place + 1) * factor / FULL_SCALE > place * factor / FULL_SCALE).collect()
}

/// Where the registers speak of memory that is not fitted, addresses wrap and later bytes replace earlier ones.
fn through_sram(registers: &W9966cfRegisters, mut bytes: Vec<u8>) -> Vec<u8> {
    let end = registers.number(BUFFER_END);
    bytes.truncate(end.saturating_sub(registers.number(BUFFER_START)));
    if registers.read(SRAM_TYPE) != ONE_SRAM_OF_128_KIB || end > SRAM_SIZE {
        let period = if bytes.len() > SRAM_SIZE { SRAM_SIZE } else { bytes.len() / 2 };
        for place in (0..bytes.len() - period).rev() {
            bytes[place] = bytes[place + period];
        }
    }
    bytes
}
