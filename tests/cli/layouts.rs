//! Uncompressed pictures: the `packed` and `bayer` codecs, and what each output makes of them.

mod dumps;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::support::{Bench, Outcome};

const ORDERS: [&str; 4] = ["grbg", "rggb", "bggr", "gbrg"];
const PACKINGS: [&str; 3] = ["lsb", "split", "msb"];

/// Runs `decode` on one frame, with a profile that has only this codec.
fn decode(
    bench: &Bench,
    codec: &str,
    (width, height): (usize, usize),
    data: &[u8],
    options: &str,
) -> Outcome {
    let profile = format!(
        "format: 1
name: layout
links: {{ usb: {{ ids: '1234:5678' }} }}
video:
  source: {{ iso: {{ endpoint: 0x81 }} }}
  framing: {{ short: {{ below: 1, length: {} }} }}
  width: {width}
  height: {height}
  formats:
    only: {{ when: 1, codec: {{ {codec} }} }}
",
        data.len()
    );
    bench.write("layout.yaml", profile);
    bench.write("frame.bin", data);
    bench.run(&format!("decode frame.bin -p layout.yaml {options}"))
}

fn planes(codec: &str, size: (usize, usize), data: &[u8]) -> Vec<u8> {
    let bench = Bench::new();
    decode(&bench, codec, size, data, "-o out.yuv").succeeds();
    bench.read("out.yuv")
}

fn grey16(file: &[u8]) -> Vec<u16> {
    image::load_from_memory(file).unwrap().as_luma16().expect("16-bit grey").to_vec()
}

fn little_endian(levels: &[u16]) -> Vec<u8> {
    levels.iter().flat_map(|level| level.to_le_bytes()).collect()
}

/// One line, in whole groups of eight. It goes bit by bit, which the decoder does not.
fn pack(levels: &[u16], packing: &str) -> Vec<u8> {
    let mut line = vec![0; levels.len().div_ceil(8) * 10];
    for (x, bit) in (0..levels.len()).flat_map(|x| (0..10).map(move |bit| (x, bit))) {
        let place = match (packing, x % 8) {
            ("lsb", nth) => 10 * nth + bit,
            ("split", nth) if bit < 2 => 64 + 2 * nth + bit,
            ("split", nth) => 8 * nth + bit - 2,
            (_, nth) => (10 * nth + 9 - bit) ^ 15,
        };
        line[x / 8 * 10 + place / 8] |= ((levels[x] >> bit & 1) as u8) << (place % 8);
    }
    line
}

/// The colour of the filter over each pixel, as an index into red, green, blue.
fn filters(order: &str, (width, height): (usize, usize)) -> impl Iterator<Item = usize> {
    (0..width * height).map(move |at| "rgb".find(&order[at / width % 2 * 2 + at % width % 2..][..1]).unwrap())
}

#[test]
fn unused_bytes_and_lines_without_chroma_give_420() {
    let wanted = [1, 2, 3, 4, 5, 6, 7, 8, 50, 51, 60, 61];
    let data = [1, 2, 50, 60, 3, 4, 51, 61, 5, 6, 99, 99, 7, 8, 99, 99];
    assert_eq!(planes("packed: { lines: [Y Y U V, Y Y x x] }", (4, 2), &data), wanted);
    let data = [1, 50, 2, 60, 3, 51, 4, 61, 5, 6, 7, 8];
    assert_eq!(planes("packed: { lines: [Y U Y V, Y] }", (4, 2), &data), wanted);
}

#[test]
fn each_option_changes_only_its_own_samples() {
    for (option, wanted) in [
        ("signed: 0", [1, 2, 3, 4]),
        ("signed: 1", [0x81, 0x82, 0x83, 0x84]),
        ("signed_chroma: 1", [1, 2, 0x83, 0x84]),
        ("signed: 1, signed_chroma: 1", [0x81, 0x82, 0x83, 0x84]),
        ("swap_uv: 1", [1, 2, 4, 3]),
        ("swap_bytes: 1", [2, 1, 4, 3]),
        ("limited: 1", [1, 2, 3, 4]),
    ] {
        assert_eq!(
            planes(&format!("packed: {{ lines: Y Y U V, {option} }}"), (2, 1), &[1, 2, 3, 4]),
            wanted,
            "{option}"
        );
    }
}

#[test]
fn odd_sizes_keep_their_rows_apart() {
    // The last line has U alone, so V's last row repeats the one above.
    let data = [1, 2, 50, 3, 99, 51, 4, 5, 60, 6, 99, 61, 7, 8, 52, 9, 99, 53];
    let wanted = [1, 2, 3, 4, 5, 6, 7, 8, 9, 50, 51, 52, 53, 60, 61, 60, 61];
    assert_eq!(planes("packed: { lines: [Y Y U, Y Y V] }", (3, 3), &data), wanted);
}

#[test]
fn limited_range_is_stated_in_y4m_and_expanded_in_png() {
    let bench = Bench::new();
    for (limited, range) in [(0, "FULL"), (1, "LIMITED")] {
        let codec = format!("packed: {{ lines: Y, limited: {limited} }}");
        let film = decode(&bench, &codec, (2, 1), b"09", "-o -").succeeds();
        film.prints(&format!(" Cmono XCOLORRANGE={range}\nFRAME\n09"));
    }
    decode(&bench, "packed: { lines: Y, limited: 1 }", (4, 1), &[0, 16, 235, 255], "-o grey.png").succeeds();
    assert_eq!(
        bench.png("grey.png").pixels.pixels().map(|pixel| pixel[0]).collect::<Vec<_>>(),
        [0, 0, 255, 255]
    );
    // Black, white and BT.601's red.
    let data = [16, 128, 128, 235, 128, 128, 81, 90, 240];
    decode(&bench, "packed: { lines: Y U V, limited: 1 }", (3, 1), &data, "-o colour.png").succeeds();
    assert_eq!(*bench.png("colour.png").pixels, [0, 0, 0, 255, 255, 255, 254, 0, 0]);
}

#[test]
fn each_packing_gives_the_same_ten_bits() {
    let levels = [0x001, 0x3FF, 0x155, 0x2AA, 0x000, 0x200, 0x0F0, 0x30F];
    for (packing, bytes) in
        [("lsb", "01FC5F95AA000008CFC3"), ("split", "00FF55AA00803CC39DC0"), ("msb", "7F0056F500AA03200FC3")]
    {
        let (bench, data) = (Bench::new(), hex::decode(bytes).unwrap());
        let codec = format!("bayer: {{ order: bggr, bits: 10, packing: {packing} }}");
        decode(&bench, &codec, (8, 1), &data, "--no-demosaic -o raw.png").succeeds();
        assert_eq!(grey16(&bench.read("raw.png")), levels, "{packing}");
        let png = bench.png("raw.png");
        assert_eq!((png.label("bayer_order"), png.label("bayer_bits")), (Some("bggr"), Some("10")));
        let film = decode(&bench, &codec, (8, 1), &data, "-o -").succeeds().prints(" Cmono10 ");
        assert!(film.stdout.ends_with(&little_endian(&levels)), "{packing}");
    }
}

#[test]
fn a_plain_colour_comes_back_in_every_order_and_depth() {
    let (bench, colour, size) = (Bench::new(), [255, 120, 31], (8, 5));
    for order in ORDERS {
        let bytes: Vec<u8> = filters(order, size).map(|filter| colour[filter]).collect();
        let packed = pack(&bytes.iter().map(|&byte| u16::from(byte) << 2).collect::<Vec<_>>(), "lsb");
        for (bits, data) in [(8, &bytes), (10, &packed)] {
            decode(&bench, &format!("bayer: {{ order: {order}, bits: {bits} }}"), size, data, "-o out.png")
                .succeeds();
            assert_eq!(*bench.png("out.png").pixels, colour.repeat(40), "{order}, {bits} bits");
        }
    }
}

#[test]
fn wrong_parameters_are_explained() {
    for (codec, complaint) in [
        ("bayer: { order: msb, bits: 8 }", "one of grbg, rggb, bggr, gbrg, not `msb`"),
        ("bayer: { order: grbg, bits: 10, packing: 1 }", "one of lsb, split, msb, not `1`"),
        ("bayer: { order: grbg, bits: 12 }", "8 or 10 bits, not 12"),
        ("bayer: { order: grbg, bits: 10, stride: 9 }", "has 10 bytes, so the stride cannot be 9"),
        ("packed: { lines: Y, stride: -1 }", "a stride cannot be -1"),
        ("packed: { lines: Y Y Y Y U V }", "1 or 2 Y for each U and V"),
        ("packed: { lines: Y U }", "1 or 2 Y for each U and V"),
        ("packed: { lines: [] }", "1 or 2 Y for each U and V"),
        ("packed: { lines: [Y, x] }", "at least one Y"),
        ("blocks: { order: Y x }", "an order is `Y` alone"),
    ] {
        let bench = Bench::new();
        let outcome = decode(&bench, codec, (8, 2), &[0; 64], "-o out.png").says(complaint);
        assert!(outcome.status > Some(1) && !bench.path("out.png").exists(), "{codec}");
    }
}

#[test]
fn only_a_mosaic_can_be_left_undemosaiced() {
    let bench = Bench::new();
    for command in ["snapshot --skip 0 -o out.png", "stream --frames 1 -o out.y4m"] {
        bench
            .run(&format!("{command} -d sim:saa8116 --mode sif-30-c3 --no-demosaic"))
            .exits(2)
            .says("is for a Bayer mosaic");
        assert_eq!(bench.files(), [""; 0]);
    }
    let camera = "-d sim:saa8116 --mode vga-5-bayer --frames 1";
    bench.run(&format!("stream {camera} --no-demosaic -o raw.png")).succeeds();
    bench.run(&format!("stream {camera} -o raw.yuv")).succeeds();
    assert!(grey16(&bench.read("raw.png")).into_iter().eq(bench.read("raw.yuv").into_iter().map(u16::from)));
    assert_eq!(bench.png("raw.png").label("bayer_bits"), Some("8"));
}

#[test]
fn an_average_keeps_ten_bits_and_the_range() {
    // Any camera's bytes will do, if the profile reads them in another way.
    let bench = Bench::new();
    let write_profile = |codec: &str| {
        let video = format!("video: {{ formats: {{ uyvy: {{ codec: {{ {codec} }} }} }} }}");
        bench.write("other.yaml", format!("format: 1\nname: other\nextends: w99681cf\n{video}"));
    };
    let camera = "-d sim:w99681cf -p other.yaml --format uyvy --size 320x240";
    write_profile("bayer: { order: grbg, bits: 10 }");
    bench.run(&format!("stream {camera} --frames 2 --no-demosaic -o %d.png")).succeeds();
    bench.run(&format!("snapshot {camera} --skip 0 --average 2 --no-demosaic -o mean.png")).succeeds();
    let [first, second, mean] = ["0.png", "1.png", "mean.png"].map(|name| grey16(&bench.read(name)));
    assert!(first != second && mean.iter().any(|&level| level > 255));
    assert!(first.iter().zip(second).map(|(first, second)| (first + second).div_ceil(2)).eq(mean));

    write_profile("packed: { limited: 1 }");
    bench.run(&format!("snapshot {camera} --skip 0 --average 2 -o mean.y4m")).succeeds();
    assert!(String::from_utf8_lossy(&bench.read("mean.y4m")).contains("XCOLORRANGE=LIMITED\n"));
}

/// What the lines of both codecs have in common.
#[derive(Debug)]
struct Lines {
    size: (usize, usize),
    padding: Option<usize>,
    swap_bytes: bool,
    /// More than any of these pictures needs.
    levels: Vec<u16>,
    cut: prop::sample::Index,
}

prop_compose! {
    fn lines()(
        size in (1..20_usize, 1..8_usize),
        padding in prop::option::of(0..5_usize),
        swap_bytes: bool,
        levels in prop::collection::vec(0..1024_u16, 480),
        cut: prop::sample::Index,
    ) -> Lines {
        Lines { size, padding, swap_bytes, levels, cut }
    }
}

impl Lines {
    /// In full, they must give these planes. Cut short anywhere, they must give a damaged picture.
    fn check(&self, kind: &str, parameters: &str, mut lines: Vec<Vec<u8>>, wanted: &[u8]) {
        let stride = self.padding.map_or(0, |padding| padding + lines.iter().map(Vec::len).max().unwrap());
        lines.iter_mut().rev().skip(1).for_each(|line| line.resize(stride.max(line.len()), 0xEE));
        let mut data = lines.concat();
        if self.swap_bytes {
            data.resize(data.len().next_multiple_of(2), 0xEE);
            data.chunks_mut(2).for_each(<[u8]>::reverse);
        }
        let swap_bytes = u8::from(self.swap_bytes);
        let codec = format!("{kind}: {{ {parameters}, stride: {stride}, swap_bytes: {swap_bytes} }}");
        assert_eq!(planes(&codec, self.size, &data), wanted, "{codec}");

        if let length @ 1.. = self.cut.index(data.len()) {
            let bench = Bench::new();
            decode(&bench, &codec, self.size, &data[..length], "--keep-damaged -o cut.png").exits(1);
            assert!(bench.png("cut.png").label("damaged").unwrap().starts_with("its data ends after"));
        }
    }
}

/// Patterns, and the pixels across and down that share their chroma.
const PATTERNS: [(&str, Option<(usize, usize)>); 7] = [
    ("Y", None),
    ("x Y", None),
    ("V Y U", Some((1, 1))),
    ("Y U Y V", Some((2, 1))),
    ("Y Y Y Y U U V V", Some((2, 1))),
    ("Y Y U V, Y Y x x", Some((2, 2))),
    ("Y U Y V, Y", Some((2, 2))),
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 100,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_packed_picture_comes_back(
        lines in lines(),
        (patterns, subsampling) in select(&PATTERNS[..]),
        [signed, signed_chroma, swap_uv, limited] in [0..2_u8, 0..2, 0..2, 0..2],
    ) {
        let (width, height) = lines.size;
        let (across, down) = subsampling.unwrap_or((1, 1));
        let sample = |plane: usize, x: usize, y: usize| lines.levels[160 * plane + 20 * y + x] as u8;
        let line = |(y, pattern): (usize, &str)| {
            let mut next = [0; 3];
            let letters = pattern.repeat(width.div_ceil(pattern.matches('Y').count())).replace(' ', "");
            let byte = |letter| {
                let Some(plane) = ["YUV", "YVU"][usize::from(swap_uv)].find(letter) else { return 0xEE };
                let (row, sign) = if plane == 0 { (y, signed) } else { (y / down, signed | signed_chroma) };
                next[plane] += 1;
                sample(plane, next[plane] - 1, row).wrapping_sub(128 * sign)
            };
            letters.chars().map(byte).collect()
        };
        let chroma = subsampling.map(|_| (width.div_ceil(across), height.div_ceil(down)));
        let mut wanted = Vec::new();
        for (plane, (width, height)) in [Some(lines.size), chroma, chroma].into_iter().flatten().enumerate() {
            wanted.extend((0..width * height).map(|at| sample(plane, at % width, at / width)));
        }
        let parameters = format!(
            "lines: [{patterns}], signed: {signed}, signed_chroma: {signed_chroma}, swap_uv: {swap_uv}, limited: {limited}"
        );
        lines.check("packed", &parameters, (0..height).zip(patterns.split(',').cycle()).map(line).collect(), &wanted);
    }

    #[test]
    fn any_mosaic_comes_back(
        lines in lines(),
        order in select(&ORDERS[..]),
        bits in select(&[8, 10][..]),
        packing in select(&PACKINGS[..]),
    ) {
        let levels = &lines.levels[..lines.size.0 * lines.size.1];
        let bytes = |levels: &[u16]| levels.iter().map(|&level| level as u8).collect();
        let line = |row| if bits == 8 { bytes(row) } else { pack(row, packing) };
        let wanted = if bits == 8 { bytes(levels) } else { little_endian(levels) };
        let parameters = format!("order: {order}, bits: {bits}, packing: {packing}");
        lines.check("bayer", &parameters, levels.chunks(lines.size.0).map(line).collect(), &wanted);
    }
}
