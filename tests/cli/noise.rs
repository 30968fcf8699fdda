//! Frames that are damaged anywhere are decoded or counted, and never end the run.

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use crate::support::{Bench, data};

const FRAMES: [(&str, &str); 6] = [
    ("ov511plus/omnice_forms_176x144.bin", "-p ov511plus --size 176x144 --sensor ov6620"),
    ("w99681cf/jpeg420_128x96_q50_rst.bin", "-p w99681cf --mode 128x96-jpeg420"),
    ("w99681cf/jpeg422_176x144_q70.bin", "-p w99681cf --mode 176x144-jpeg422 --quality 70"),
    ("w99681cf/uyvy_160x120.bin", "-p w99681cf --mode 160x120-uyvy"),
    ("saa8116/qsif-20-c3.bin", "-p saa8116 --mode qsif-20-c3"),
    ("saa8116/qsif-10-none.bin", "-p saa8116 --mode qsif-10-none"),
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 50,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_frame_before_the_damage_is_kept_and_the_rest_is_survived(
        copies in prop::collection::vec((any::<Index>(), any::<bool>(), prop::collection::vec(any::<u8>(), 1..40)), 25),
    ) {
        let bench = Bench::new();
        for (name, options) in FRAMES {
            let frame = std::fs::read(data(name)).unwrap();
            let mut file = frame.clone();
            for (place, is_in_the_head, noise) in &copies {
                let at = file.len() + place.index(if *is_in_the_head { 200 } else { frame.len() - noise.len() });
                file.extend(&frame);
                file[at..at + noise.len()].copy_from_slice(noise);
            }
            bench.write("frames.bin", file);
            bench.run(&format!("decode frames.bin {options} --keep-damaged -o out.yuv")).succeeds();
            prop_assert!(bench.read("out.yuv").starts_with(&std::fs::read(data(name).with_extension("yuv")).unwrap()));
        }
    }
}
