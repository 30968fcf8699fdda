//! Sony's sensors.

use super::Pattern::{Bars, Ramp, Random, Solid, Squares};
use super::*;

const PATTERNS: TestPatterns = TestPatterns {
    field: BitField::big(0x0600, 2),
    menu: &[
        (0, "Disabled", 0, None),
        (1, "Color Bars", 2, Some(Bars)),
        (2, "Solid Color", 1, Some(Solid)),
        (4, "PN9", 4, Some(Random)),
    ],
    colour: Some([BitField::big(0x0602, 2), BitField::big(0x0604, 2), BitField::big(0x0606, 2)]),
};

pub const IMX219: MipiSensor = MipiSensor {
    name: "imx219",
    entity: "imx219",
    address: 0x10,
    identity: &[(0x0000, 0x02), (0x0001, 0x19)],
    hides_identity_in_standby: false,
    mosaic: Some(BayerOrder::RGGB),
    depths: &[10, 8],
    black_level: 64.0 / 1024.0,
    modes: &[[640, 480], [1640, 1232], [1920, 1080], [3280, 2464]],
    clocks: Clocks {
        pixel_rate: 182_400_000,
        link_frequency: 456_000_000,
        line_length: 3448,
        min_blanking: 32,
    },
    run: (BitField::bit(0x0100, 0), 1),
    reset: Some(BitField::bit(0x0103, 0)),
    output_size: Some([BitField::big(0x016C, 2), BitField::big(0x016E, 2)]),
    frame_length: BitField::big(0x0160, 2),
    exposure: Exposure {
        field: BitField::big(0x015A, 2),
        counts_from_start: None,
        min: 4,
        step: 1,
        margin: 4,
        default: 1600,
    },
    gain: Gain { field: BitField::big(0x0157, 1), min: 0, max: 232, factor: |code| 256.0 / (256.0 - code) },
    digital_gain: Some((BitField::big(0x0158, 2), 0x0FFF)),
    flips: Flips {
        fields: [BitField::bit(0x0172, 0), BitField::bit(0x0172, 1)],
        is_mirrored: false,
        change_bayer_order: true,
        are_grabbed: true,
    },
    test_pattern: PATTERNS,
    loops: None,
    delays: Delays { gain: 1, ..Delays::USUAL },
};

pub const IMX477: MipiSensor = MipiSensor {
    name: "imx477",
    entity: "imx477",
    address: 0x1A,
    identity: &[(0x0016, 0x04), (0x0017, 0x77)],
    depths: &[12, 10],
    modes: &[[640, 480], [1332, 990], [2028, 1080], [2028, 1520], [4056, 3040]],
    clocks: Clocks {
        pixel_rate: 840_000_000,
        link_frequency: 450_000_000,
        line_length: 12740,
        min_blanking: 48,
    },
    output_size: Some([BitField::big(0x034C, 2), BitField::big(0x034E, 2)]),
    frame_length: BitField::big(0x0340, 2),
    exposure: Exposure { field: BitField::big(0x0202, 2), margin: 22, ..IMX219.exposure },
    gain: Gain {
        field: BitField::big(0x0204, 2).bits(0, 10),
        min: 0,
        max: 978,
        factor: |code| 1024.0 / (1024.0 - code),
    },
    digital_gain: Some((BitField::big(0x020E, 2), 0xFFFF)),
    flips: Flips { fields: [BitField::bit(0x0101, 0), BitField::bit(0x0101, 1)], ..IMX219.flips },
    delays: Delays { blanking: 3, ..Delays::USUAL },
    ..IMX219
};

pub const IMX708: MipiSensor = MipiSensor {
    name: "imx708",
    entity: "imx708",
    identity: &[(0x0016, 0x07), (0x0017, 0x08)],
    depths: &[10],
    modes: &[[640, 480], [1536, 864], [2304, 1296], [4608, 2592]],
    clocks: Clocks { pixel_rate: 585_600_000, line_length: 7824, min_blanking: 58, ..IMX477.clocks },
    exposure: Exposure { step: 2, margin: 48, ..IMX477.exposure },
    gain: Gain { min: 112, max: 960, ..IMX477.gain },
    ..IMX477
};

pub const IMX296: MipiSensor = MipiSensor {
    name: "imx296",
    entity: "imx296",
    address: 0x1A,
    identity: &[(0x3148, 0x00), (0x3149, 0x4A)],
    hides_identity_in_standby: true,
    mosaic: Some(BayerOrder::BGGR),
    depths: &[10],
    black_level: 60.0 / 1024.0,
    modes: &[[640, 480], [1456, 1088]],
    clocks: Clocks {
        pixel_rate: 118_800_000,
        link_frequency: 594_000_000,
        line_length: 1760,
        min_blanking: 30,
    },
    run: (BitField::bit(0x3000, 0), 0),
    reset: None,
    output_size: None,
    frame_length: BitField::little(0x3010, 3).bits(0, 20),
    exposure: Exposure {
        field: BitField::little(0x308D, 3).bits(0, 20),
        counts_from_start: Some(0),
        min: 1,
        step: 1,
        margin: 4,
        default: 1104,
    },
    gain: Gain {
        field: BitField::little(0x3204, 2).bits(0, 9),
        min: 0,
        max: 480,
        factor: |code| decibels(0.1 * code),
    },
    digital_gain: None,
    flips: Flips {
        fields: [BitField::bit(0x300E, 1), BitField::bit(0x300E, 0)],
        is_mirrored: false,
        change_bayer_order: false,
        are_grabbed: true,
    },
    test_pattern: TestPatterns {
        field: BitField::big(0x3238, 1),
        menu: &[
            (0, "Disabled", 0x04, None),
            (4, "Gradient", 0x1D, Some(Ramp)),
            (9, "Checks", 0x45, Some(Squares)),
        ],
        colour: None,
    },
    loops: None,
    delays: Delays::USUAL,
};

pub const IMX296LL: MipiSensor =
    MipiSensor { name: "imx296ll", identity: &[(0x3148, 0x00), (0x3149, 0xCA)], mosaic: None, ..IMX296 };

pub const IMX290: MipiSensor = MipiSensor {
    name: "imx290",
    entity: "imx290",
    identity: &[],
    mosaic: Some(BayerOrder::RGGB),
    depths: &[12, 10],
    modes: &[[640, 480], [1280, 720], [1920, 1080]],
    clocks: Clocks {
        pixel_rate: 148_500_000,
        link_frequency: 445_500_000,
        line_length: 4400,
        min_blanking: 30,
    },
    output_size: Some([BitField::little(0x3472, 2), BitField::little(0x3418, 2)]),
    frame_length: BitField::little(0x3018, 3).bits(0, 18),
    exposure: Exposure {
        field: BitField::little(0x3020, 3).bits(0, 18),
        counts_from_start: Some(1),
        margin: 2,
        default: 1000,
        ..IMX296.exposure
    },
    gain: Gain { field: BitField::big(0x3014, 1), min: 0, max: 100, factor: |code| decibels(0.3 * code) },
    flips: Flips { fields: [BitField::bit(0x3007, 1), BitField::bit(0x3007, 0)], ..IMX296.flips },
    test_pattern: TestPatterns {
        field: BitField::big(0x308C, 1),
        menu: &[
            (0, "Disabled", 0x00, None),
            (2, "Horizontal Color-bar Chart", 0x23, Some(Bars)),
            (5, "Gradation Pattern 1", 0x53, Some(Ramp)),
        ],
        colour: None,
    },
    ..IMX296
};

fn decibels(gain: f32) -> f32 {
    10f32.powf(gain / 20.0)
}
