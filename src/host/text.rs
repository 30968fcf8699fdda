//! Turns users' bytes into text: UTF-8, or what a byte order mark says. No encoding is ever guessed.
//!
//! A byte that does not decode becomes [`STRAY`] and spoils nothing around it, so it is harmless in a comment.
//! Each reader calls [`check_decoded`] on the parts of the text that carry meaning.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};

use anyhow::{Result, anyhow};
use encoding_rs::{CoderResult, Decoder, UTF_8};

use crate::error::Advise;

/// Stands in the text for bytes that could not be decoded.
pub const STRAY: char = char::REPLACEMENT_CHARACTER;
pub const SAVE_AS_UTF_8: &str = "save it as UTF-8";
const END_OF_A_DOS_FILE: char = '\u{1A}';

pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    UTF_8.decode(bytes).0
}

/// Like [`decode`], for a stream. It never waits for more input than the line that is asked for.
pub fn decode_stream(bytes: impl Read) -> impl BufRead {
    BufReader::new(DecodedStream { bytes: BufReader::new(bytes), decoder: Some(UTF_8.new_decoder()) })
}

/// Yields UTF-8. A read needs room for at least one character, which `BufReader` gives it.
struct DecodedStream<R> {
    bytes: BufReader<R>,
    /// `None` once the input has ended.
    decoder: Option<Decoder>,
}

impl<R: Read> Read for DecodedStream<R> {
    fn read(&mut self, text: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let bytes = self.bytes.fill_buf()?;
            let is_last = bytes.is_empty();
            let (result, read, written, _) = decoder.decode_to_utf8(bytes, text, is_last);
            self.bytes.consume(read);
            if is_last {
                self.decoder = None;
            }
            if written > 0 || result == CoderResult::OutputFull {
                return Ok(written);
            }
        }
        Ok(0)
    }
}

/// Fails if `part` holds bytes that could not be decoded. The caller adds the file and the line.
pub fn check_decoded(part: &str) -> Result<()> {
    match part.split_whitespace().find(|word| word.contains(STRAY)) {
        Some(word) => Err(anyhow!("`{word}` is not UTF-8").hint(SAVE_AS_UTF_8)),
        None => Ok(()),
    }
}

/// Fails on a NUL, which no text has, and which is how UTF-16 without a byte order mark shows.
pub fn check_no_nul(line: &str) -> Result<()> {
    if line.contains('\0') {
        let error =
            anyhow!("this is not UTF-8: it is UTF-16 without a byte order mark, UTF-32, or binary data");
        return Err(error.hint(SAVE_AS_UTF_8));
    }
    Ok(())
}

/// Names the files that people give in place of a CSV file.
pub fn check_no_workbook(bytes: &[u8]) -> Result<()> {
    const ZIP: &[u8] = b"PK\x03\x04";
    const OLD_EXCEL: &[u8] = b"\xD0\xCF\x11\xE0";
    if bytes.starts_with(ZIP) || bytes.starts_with(OLD_EXCEL) {
        return Err(anyhow!("this is a workbook or an archive, not text").hint("save the sheet as CSV"));
    }
    Ok(())
}

/// Makes every line end `\n` and every space plain, and drops the padding at the end.
pub fn normalise(text: &str) -> String {
    let text = text.trim_end_matches(['\0', END_OF_A_DOS_FILE]);
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    text.replace(['\u{A0}', '\u{202F}'], " ").replace(['\u{FEFF}', '\u{200B}'], "")
}
