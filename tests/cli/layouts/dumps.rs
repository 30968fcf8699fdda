//! Dumps of the SPCA554A's memory, whose layouts the user corrects with `--var`.

use super::{filters, pack};
use crate::support::Bench;

/// The simulator's chart as a dump's source: its RGB pixels, and its 4:2:2 planes.
fn chart(bench: &Bench) -> (Vec<u8>, Vec<u8>) {
    for output in ["chart.png", "chart.yuv"] {
        bench.run(&format!("snapshot -d sim:w99681cf --format uyvy --size 320x240 -o {output}")).succeeds();
    }
    (bench.png("chart.png").pixels.into_raw(), bench.read("chart.yuv"))
}

#[track_caller]
fn dump_shows_the_chart(bench: &Bench, dump: &[u8], options: &str) {
    bench.write("dump.bin", dump);
    bench
        .run(&format!("decode dump.bin -p spca554a --size 320x240 {options} -o out.png"))
        .succeeds()
        .says("assumed");
    bench.png("out.png").shows_the_chart(options);
}

#[test]
fn a_yuv_dump_is_read_as_the_variables_say() {
    let bench = Bench::new();
    let (_, planes) = chart(&bench);
    let (luma, chroma) = planes.split_at(320 * 240);
    let (u, v) = chroma.split_at(160 * 240);
    type Change = fn([u8; 4]) -> [u8; 4];
    let cases: [(&str, usize, Change); 5] = [
        ("", 640, |bytes| bytes),
        ("--var signed=1", 640, |bytes| bytes.map(|byte| byte ^ 0x80)),
        ("--var signed_chroma=1", 640, |[y0, y1, u, v]| [y0, y1, u ^ 0x80, v ^ 0x80]),
        ("--var swap_uv=1", 640, |[y0, y1, u, v]| [y0, y1, v, u]),
        ("--var swap_bytes=1 --var stride=1024", 1024, |[y0, y1, u, v]| [y1, y0, v, u]),
    ];
    for (variables, stride, change) in cases {
        for (format, down) in [("yuv422", 1), ("yuv420", 2)] {
            let mut dump = vec![0; stride * 240];
            for at in 0..160 * 240 {
                let (x, y) = (at % 160, at / 160);
                let [u, v] = if y % down == 0 { [u[at], v[at]] } else { [0xEE; 2] };
                dump[y * stride + 4 * x..][..4].copy_from_slice(&change([
                    luma[2 * at],
                    luma[2 * at + 1],
                    u,
                    v,
                ]));
            }
            dump_shows_the_chart(&bench, &dump, &format!("--format {format} {variables}"));
        }
    }
}

#[test]
fn a_bayer_dump_is_read_as_the_variables_say() {
    let bench = Bench::new();
    let (pixels, _) = chart(&bench);
    let mosaic =
        |order| pixels.chunks(3).zip(filters(order, (320, 240))).map(|(pixel, filter)| pixel[filter]);
    let packed =
        |order, packing| pack(&mosaic(order).map(|byte| u16::from(byte) << 2).collect::<Vec<_>>(), packing);
    for (variables, dump) in [
        ("", packed("grbg", "lsb")),
        ("--var order=rggb --var packing=split", packed("rggb", "split")),
        ("--var order=bggr --var packing=msb", packed("bggr", "msb")),
        ("--var order=gbrg --var bits=8", mosaic("gbrg").collect()),
    ] {
        dump_shows_the_chart(&bench, &dump, &format!("--format bayer {variables}"));
    }
    let decode = "decode dump.bin -p spca554a --size 320x240 --format bayer -o short.png";
    bench.run(decode).exits(1).says("no frame was whole");
    bench
        .run(&format!("{decode} --var bits=8 --var order=lsb"))
        .exits(2)
        .says("one of grbg, rggb, bggr, gbrg");
}

#[test]
fn a_jpeg_dump_needs_no_size() {
    let bench = Bench::new();
    let (pixels, _) = chart(&bench);
    let mut dump = Vec::new();
    jpeg_encoder::Encoder::new(&mut dump, 85)
        .encode(&pixels, 320, 240, jpeg_encoder::ColorType::Rgb)
        .unwrap();
    let file = dump.clone();
    // A buffer is longer than the picture in it.
    dump.resize(153_600, 0);
    bench.write("dump.bin", dump);
    for output in ["out.png", "out.jpg"] {
        bench.run(&format!("decode dump.bin -p spca554a --format jpeg -o {output}")).succeeds();
    }
    bench.png("out.png").shows_the_chart("jpeg");
    assert_eq!(bench.read("out.jpg"), file);
}
