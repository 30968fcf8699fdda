//! OmniVision's sensors.

use super::Pattern::{Bars, Random, Squares};
use super::*;

pub const OV5640: MipiSensor = MipiSensor {
    name: "ov5640",
    entity: "ov5640",
    address: 0x3C,
    identity: &[(0x300A, 0x56), (0x300B, 0x40)],
    hides_identity_in_standby: false,
    mosaic: Some(BayerOrder::BGGR),
    depths: &[10, 8],
    black_level: 16.0 / 1024.0,
    modes: &[[640, 480], [160, 120], [320, 240], [1280, 720], [1920, 1080], [2592, 1944]],
    clocks: Clocks {
        pixel_rate: 96_000_000,
        link_frequency: 240_000_000,
        line_length: 2844,
        min_blanking: 24,
    },
    run: (BitField::bit(0x3008, 6), 0),
    reset: Some(BitField::bit(0x3008, 7)),
    output_size: Some([BitField::big(0x3808, 2), BitField::big(0x380A, 2)]),
    frame_length: BitField::big(0x380E, 2),
    exposure: Exposure {
        field: BitField::big(0x3500, 3).bits(4, 16),
        counts_from_start: None,
        min: 0,
        step: 1,
        margin: 4,
        default: 120,
    },
    gain: Gain {
        field: BitField::big(0x350A, 2).bits(0, 10),
        min: 0,
        max: 1023,
        factor: |code| code.max(16.0) / 16.0,
    },
    digital_gain: None,
    flips: Flips {
        fields: [BitField::bit(0x3821, 1), BitField::bit(0x3820, 1)],
        is_mirrored: true,
        change_bayer_order: false,
        are_grabbed: false,
    },
    test_pattern: TestPatterns {
        field: BitField::big(0x503D, 1),
        menu: &[
            (0, "Disabled", 0x00, None),
            (1, "Color bars", 0x84, Some(Bars)),
            (3, "Color squares", 0x82, Some(Squares)),
        ],
        colour: None,
    },
    loops: Some(Loops {
        manual_exposure: BitField::bit(0x3503, 0),
        manual_gain: BitField::bit(0x3503, 1),
        manual_balance: BitField::bit(0x3406, 0),
        balance: [BitField::big(0x3400, 2), BitField::big(0x3402, 2), BitField::big(0x3404, 2)],
    }),
    delays: Delays { gain: 1, ..Delays::USUAL },
};

pub const OV5647: MipiSensor = MipiSensor {
    name: "ov5647",
    entity: "ov5647",
    address: 0x36,
    identity: &[(0x300A, 0x56), (0x300B, 0x47)],
    depths: &[10],
    modes: &[[640, 480], [1296, 972], [1920, 1080], [2592, 1944]],
    clocks: Clocks { pixel_rate: 87_500_000, link_frequency: 218_750_000, ..OV5640.clocks },
    run: (BitField::bit(0x0100, 0), 1),
    reset: Some(BitField::bit(0x0103, 0)),
    exposure: Exposure { min: 4, default: 1000, ..OV5640.exposure },
    gain: Gain { min: 16, ..OV5640.gain },
    flips: Flips { change_bayer_order: true, are_grabbed: true, ..OV5640.flips },
    test_pattern: TestPatterns {
        field: BitField::big(0x503D, 1),
        menu: &[
            (0, "Disabled", 0x00, None),
            (1, "Color Bars", 0x80, Some(Bars)),
            (2, "Color Squares", 0x82, Some(Squares)),
            (3, "Random Data", 0x81, Some(Random)),
        ],
        colour: None,
    },
    loops: None,
    delays: Delays::USUAL,
    ..OV5640
};

pub const OV9281: MipiSensor = MipiSensor {
    name: "ov9281",
    entity: "ov9281",
    address: 0x60,
    identity: &[(0x300A, 0x92), (0x300B, 0x81)],
    mosaic: None,
    depths: &[10, 8],
    black_level: 64.0 / 1024.0,
    modes: &[[640, 400], [1280, 720], [1280, 800]],
    clocks: Clocks {
        pixel_rate: 160_000_000,
        link_frequency: 400_000_000,
        line_length: 1530,
        min_blanking: 110,
    },
    exposure: Exposure { min: 1, margin: 25, default: 642, ..OV5640.exposure },
    gain: Gain { field: BitField::big(0x3509, 1), min: 16, max: 255, ..OV5640.gain },
    flips: Flips {
        fields: [BitField::bit(0x3821, 2), BitField::bit(0x3820, 2)],
        is_mirrored: false,
        change_bayer_order: false,
        are_grabbed: false,
    },
    test_pattern: TestPatterns {
        field: BitField::bit(0x5E00, 7),
        menu: &[(0, "Disabled", 0, None), (1, "Vertical Color Bar Type 1", 1, Some(Bars))],
        colour: None,
    },
    ..OV5647
};
