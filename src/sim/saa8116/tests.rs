//! The model's strictness, seen through the link as a driver would see it.

use super::mode::{ModeCommand, Saa8116Format, Saa8116Mode, known_commands};
use crate::sim::usb::testing::TestHost;

/// 160x120, uncompressed, 30 frames a second, in packets of 874 bytes.
const PLAIN: ModeCommand = [0x18, 0xF4, 0x30, 0, 0, 0, 0, 0x18, 0, 0x6A, 0x03, 0x80];
const PLAIN_FRAME_SIZE: usize = 28_812;

// The requests that set a group of controls; the next number gets them.
const LUMINANCE: u8 = 1;
const CHROMINANCE: u8 = 3;
const STATUS: u8 = 5;
const MOTOR: u8 = 13;

type VendorWrite<'a> = (u8, u16, &'a [u8]);

struct Saa8116Driver(TestHost);

impl Saa8116Driver {
    fn new(options: &str) -> Self {
        Self(TestHost::open(&format!("saa8116{options}")))
    }

    fn set(&mut self, (group, selector, data): VendorWrite) -> Option<()> {
        self.0.send(group, selector, 3, data)
    }

    fn brightness(&mut self) -> u8 {
        self.0.fetch::<1>(LUMINANCE + 1, 0x2B00, 3).unwrap()[0]
    }

    fn set_mode(&mut self, command: &[u8]) -> Option<()> {
        self.0.send(7, 0x0100, 4, command)
    }

    /// All that ends in a short packet while the camera takes so many frames.
    fn frames(&mut self, command: ModeCommand, count: usize) -> Vec<Vec<u8>> {
        let mode = Saa8116Mode::of(command).unwrap();
        self.set_mode(&command).unwrap();
        let packets = self.0.watch(9, 0x85, 960, count * 1000 / mode.frames_per_second as usize);
        let frames = packets.split_inclusive(|packet| packet.len() < mode.packet_size).map(<[_]>::concat);
        frames.filter(|frame| frame.len() % mode.packet_size != 0).collect()
    }

    /// Y, U and V at a place in the settled picture. `y` is even.
    fn colour(&mut self, x: usize, y: usize) -> [u8; 3] {
        let frame = self.frames(PLAIN, 10).pop().unwrap();
        let group = &frame[8 + 240 * y + x / 4 * 6..];
        [group[0], group[4], group[240 + 4]]
    }
}

#[test]
fn every_mode_starts_in_mid_frame_and_then_sends_frames_of_its_length() {
    assert_eq!(known_commands().count(), 46);
    for command in known_commands() {
        let Saa8116Mode { size: (width, height), format, compression, .. } =
            Saa8116Mode::of(command).unwrap();
        let band = match format {
            Saa8116Format::Plain => 6 * width as usize,
            Saa8116Format::Bands | Saa8116Format::BayerBands => compression.budget.next_multiple_of(16) / 8,
        };
        let lengths: Vec<_> = Saa8116Driver::new("").frames(command, 2).iter().map(Vec::len).collect();
        assert!(lengths[0] < lengths[1], "{command:02X?}");
        assert_eq!(lengths[1], 8 + band * height as usize / 4 + 4, "{command:02X?}");
    }
}

#[test]
fn what_no_driver_sends_stalls() {
    let mut camera = Saa8116Driver::new("");
    let writes: [(&str, VendorWrite); 7] = [
        ("out of range", (LUMINANCE, 0x2B00, &[128])),
        ("neither on nor off", (LUMINANCE, 0x2000, &[1])),
        ("too short", (LUMINANCE, 0x2300, &[1])),
        ("in another group", (CHROMINANCE, 0x2B00, &[1])),
        ("the Vesta's saturation", (CHROMINANCE, 0x1700, &[0])),
        ("read-only", (STATUS, 0x0500, &[0])),
        ("no motor", (MOTOR, 0x0002, &[3])),
    ];
    for (case, write) in writes {
        assert_eq!(camera.set(write), None, "{case}");
    }
    assert_eq!(camera.0.send(LUMINANCE, 0x2B00, 0, &[1]), None);
    assert_eq!(camera.set_mode(&[0; 12]), None);
    camera.0.0.usb().unwrap().select_setting(0, 1).unwrap();
    assert_eq!(camera.set_mode(&PLAIN), None);
}

#[test]
fn video_needs_a_mode_a_setting_that_holds_it_and_power() {
    let mut camera = Saa8116Driver::new("");
    assert!(camera.0.watch(9, 0x85, 960, 64).concat().is_empty());
    camera.set_mode(&PLAIN);
    assert!(camera.0.watch(7, 0x85, 840, 64).concat().is_empty());
    camera.set((STATUS, 0x3200, &[0xFF]));
    assert!(camera.frames(PLAIN, 2).is_empty());
}

#[test]
fn controls_act_on_the_grey_patch() {
    let (manual, manual_colour): (VendorWrite, VendorWrite) =
        ((LUMINANCE, 0x2000, &[0xFF]), (CHROMINANCE, 0x1000, &[3]));
    let (shutter, gain): (VendorWrite, VendorWrite) =
        ((LUMINANCE, 0x2300, &[63, 0]), (LUMINANCE, 0x2100, &[10]));
    let cases: [(&str, &[VendorWrite], [u8; 3]); 8] = [
        ("automatic", &[], [128, 128, 128]),
        ("manual", &[manual], [175, 128, 128]),
        ("a quarter of the shutter", &[manual, shutter], [93, 128, 128]),
        ("the shutter set too early", &[shutter, manual], [175, 128, 128]),
        ("half the gain", &[manual, gain], [128, 128, 128]),
        ("brighter", &[(LUMINANCE, 0x2B00, &[93])], [158, 128, 128]),
        ("more red", &[manual_colour, (CHROMINANCE, 0x1300, &[222])], [141, 114, 153]),
        ("grey", &[manual_colour, (CHROMINANCE, 0x1500, &[0])], [129, 128, 128]),
    ];
    for (case, writes, expected) in cases {
        let mut camera = Saa8116Driver::new("");
        writes.iter().for_each(|&write| camera.set(write).unwrap());
        let seen = camera.colour(80, 60);
        assert!(
            seen.iter().zip(expected).all(|(seen, expected)| seen.abs_diff(expected) <= 5),
            "{case}: {seen:?}"
        );
    }
}

#[test]
fn the_motor_moves_the_picture_within_its_reach() {
    let mut camera = Saa8116Driver::new(",id=046d:08b5");
    let pan = |degrees: i16| [(degrees * 64).to_le_bytes(), [0, 0]].concat();
    camera.set((MOTOR, 1, &pan(10))).unwrap();
    assert!(camera.colour(40, 60)[0].abs_diff(128) <= 5);
    assert_eq!(camera.set((MOTOR, 1, &pan(61))), None);
}

#[test]
fn the_button_shows_in_one_frames_header() {
    let frames = Saa8116Driver::new(",button=2").frames(PLAIN, 4);
    let whole = frames.iter().filter(|frame| frame.len() == PLAIN_FRAME_SIZE);
    assert_eq!(whole.take(3).map(|frame| frame[0] & 0x13).collect::<Vec<_>>(), [0, 1, 0]);
}

#[test]
fn saved_settings_last_beside_the_current_ones() {
    let folder = tempfile::tempdir().unwrap();
    let option = format!(",state={}", folder.path().join("state.json").display());
    let mut camera = Saa8116Driver::new(&option);
    camera.set((LUMINANCE, 0x2B00, &[10]));
    camera.set((STATUS, 0x0200, &[]));
    camera.set((LUMINANCE, 0x2B00, &[20]));
    camera.set_mode(&PLAIN);
    camera.0.0.close().unwrap();

    let mut camera = Saa8116Driver::new(&option);
    assert_eq!(camera.brightness(), 20);
    camera.set((STATUS, 0x0400, &[]));
    assert_eq!(camera.brightness(), 63);
    camera.set((STATUS, 0x0300, &[]));
    assert_eq!(camera.brightness(), 10);
}

#[test]
fn the_configuration_is_as_long_as_a_real_cameras() {
    assert_eq!(Saa8116Driver::new("").0.0.identity().descriptors.len(), 18 + 490);
}
