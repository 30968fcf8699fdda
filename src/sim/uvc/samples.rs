//! Lays 8-bit samples out as each uncompressed format does.

use super::formats::Content;

/// For 4:2:0, the chroma is that of the even rows.
pub fn pack(mut samples: Vec<u8>, width: usize, content: Content) -> Vec<u8> {
    let luma = || samples.iter().step_by(2).copied();
    let chroma = |first: usize, step: usize| {
        samples.chunks(2 * width).step_by(2).flat_map(move |row| row[first..].iter().step_by(step).copied())
    };
    match content {
        Content::Nv12 => luma().chain(chroma(1, 2)).collect(),
        Content::I420 => luma().chain(chroma(1, 4)).chain(chroma(3, 4)).collect(),
        Content::Yv12 => luma().chain(chroma(3, 4)).chain(chroma(1, 4)).collect(),
        Content::Plane { bits: bits @ 9.., .. } => samples
            .iter()
            .flat_map(|&sample| (u16::from_le_bytes([sample; 2]) >> (16 - bits)).to_le_bytes())
            .collect(),
        Content::Uyvy => {
            for pair in samples.chunks_mut(2) {
                pair.reverse();
            }
            samples
        }
        _ => samples,
    }
}
