//! Changes text a word or a line at a time. Random bytes seldom get past the syntax.

const EXTREMES: [&str; 24] = [
    "0",
    "1",
    "-1",
    "2",
    "7",
    "31",
    "32",
    "33",
    "64",
    "255",
    "256",
    "8191",
    "65535",
    "65536",
    "0x7FFFFFFF",
    "0xFFFFFFFF",
    "0x100000000",
    "0x7FFFFFFFFFFFFFFF",
    "0ns",
    "1ns",
    "1x1",
    "3x5",
    "~",
    "hex()",
];

pub fn mutated(input: &[u8], seed: u32) -> Option<String> {
    let mut state = u64::from(seed);
    let mut below = |count: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % count
    };
    let text = str::from_utf8(input).ok()?;
    // Half of a profile is prose, in which a change reaches no new code.
    let code = text.lines().filter_map(|line| line.split(" # ").next()?.split("about:").next());
    let words = code.flat_map(|line| line.split(|c: char| !c.is_ascii_alphanumeric() && !"_$".contains(c)));
    let is_a_number = |word: &&str| word.starts_with(|c: char| c.is_ascii_digit());
    let (numbers, names): (Vec<_>, Vec<_>) = words.filter(|word| !word.is_empty()).partition(is_a_number);
    let lines: Vec<_> = text.split_inclusive('\n').collect();
    let (old, new): (&[&str], &[&str]) = match below(8) {
        0..3 => (&numbers, &EXTREMES),
        3 => (&numbers, &numbers),
        4 => (&numbers, &names),
        5 => (&names, &names),
        6 => (&lines, &lines),
        _ => (&lines, &[""]),
    };
    let (old, new) = (old.get(below(old.len().max(1)))?, new.get(below(new.len().max(1)))?);
    let start = old.as_ptr().addr() - text.as_ptr().addr();
    Some([&text[..start], new, &text[start + old.len()..]].concat())
}
