//! The model's strictness, seen through the link as a driver would see it.

use std::time::Duration;

use crate::link::{BulkTransfer, Descriptors, LinkFault, VideoPipe, VideoTransfer};
use crate::sim::usb::testing::TestHost;

// Writes, as `REGISTER=VALUE` in hexadecimal. Commas repeat a write, and `+` steps to the next register.
const BRIDGE_INIT: &str = "92=01+18+10+10 E2=00 96=00 97=20,20,20,0A,3F,4A,20,15,0B 1F=81 34=05 E3=04 89=00 76=00 \
    E7=2E 31=F9 25=42 21=F0 1C=0A 1D=08,0E F1=42";
const SENSOR_INIT: &str = "12=80 3D=03 42=7F 63=AA 64=FF 0F=C5 22=7F+03+40+30+A1 6B=AA 13=FF 9E=81 A6=07 14=41 0E=CD \
    90=05+01+03+00+60+3C+24+1E+62+80+1E+08+20 7E=0C+16+2A+4E+61+6F+7B+86+8E+97+A4+AF+C5+D7+E8+20 AC=BF";
const DEFAULT_CONTROLS: &str = "63=EA 9B=00 0C=C0";

/// The writes to the bridge and to the sensor for 30 frames a second, and the bytes in a frame.
type ModeSetup = (&'static str, &'static str, usize);
const VGA_YUYV: ModeSetup = (
    "88=00 1C=00 1D=40,02,00,02,58,00 8D=1C+80 C0=50+3C+0C+69 E5=02",
    "12=00 17=26+A0+07+F0 29=A0 2C=F0 65=20 67=00 11=04 0D=81",
    614_400,
);
const QVGA_YUYV: ModeSetup = (
    "88=00 1C=00 1D=40,02,00,01,4B,00 8D=1C+80 C0=28+1E+0C+69 E5=04",
    "12=40 17=3F+50+03+78 29=50 2C=78 65=2F 67=00 11=04 0D=41",
    153_600,
);
const VGA_BAYER: ModeSetup = (
    "88=08 1C=00 1D=00,02,00,01,2C,00 8D=00+00 C0=50+3C+01+01 E5=02",
    "12=01 17=26+A0+07+F0 29=A0 2C=F0 65=20 67=02 11=04 0D=81",
    307_200,
);
const QVGA_BAYER: ModeSetup = (
    "88=08 1C=00 1D=00,02,00,00,4B,00 8D=00+00 C0=28+1E+01+01 E5=04",
    "12=41 17=3F+50+03+78 29=50 2C=78 65=2F 67=02 11=04 0D=41",
    76_800,
);

// Pixels of the chart at 320x240.
const GREY: (usize, usize) = (160, 120);
const RED: (usize, usize) = (40, 36);
const DARK_STEP: (usize, usize) = (96, 194);

fn parse_writes(text: &str) -> Vec<(u8, u8)> {
    let hex = |digits| u8::from_str_radix(digits, 16).unwrap();
    let mut writes = Vec::new();
    for (first, values) in text.split_whitespace().map(|word| word.split_once('=').unwrap()) {
        for (step, repeated) in (0..).zip(values.split('+')) {
            writes.extend(repeated.split(',').map(|value| (hex(first) + step, hex(value))));
        }
    }
    writes
}

struct EyeDriver(TestHost);

impl EyeDriver {
    fn ready(options: &str, (bridge, sensor, _): ModeSetup) -> Self {
        let mut eye = Self(TestHost::open(&format!("ov534{options}")));
        eye.write(&format!("{BRIDGE_INIT} {bridge}"));
        eye.write_sensor(&format!("{SENSOR_INIT} {sensor} {DEFAULT_CONTROLS}"));
        eye
    }

    fn read(&mut self, address: u8) -> u8 {
        self.0.fetch::<1>(1, 0, address.into()).unwrap()[0]
    }

    fn write(&mut self, writes: &str) {
        for (address, value) in parse_writes(writes) {
            self.0.send(1, 0, address.into(), &[value]).unwrap();
        }
    }

    /// Makes the writes that start a bus cycle, and returns its last status.
    fn cycle(&mut self, writes: &str) -> u8 {
        self.write(writes);
        (0..10).map(|_| self.read(0xF6)).find(|&status| status != 3).unwrap_or(3)
    }

    fn write_sensor(&mut self, writes: &str) {
        for (address, value) in parse_writes(writes) {
            assert_eq!(self.cycle(&format!("F2={address:X} F3={value:X} F5=37")), 0);
        }
    }

    fn read_sensor(&mut self, address: u8) -> u8 {
        assert_eq!((self.cycle(&format!("F2={address:X} F5=33")), self.cycle("F5=F9")), (0, 0));
        self.read(0xF4)
    }

    /// The transfers of so many milliseconds, or up to a failure of the link.
    fn listen(&mut self, milliseconds: u64) -> Vec<BulkTransfer> {
        let link = &mut self.0.0;
        link.usb().unwrap().start_video(VideoPipe::Bulk { endpoint: 0x81, payload_size: 2048 }).unwrap();
        let (end, mut transfers) = (link.now() + Duration::from_millis(milliseconds), Vec::new());
        while link.now() < end {
            match link.usb().unwrap().next_transfer() {
                Ok(Some(VideoTransfer::Bulk(transfer))) => transfers.push(transfer),
                Ok(other) => assert!(other.is_none()),
                Err(_) => break,
            }
        }
        link.usb().unwrap().stop_video();
        transfers
    }

    /// Lets the loops settle, and runs video for so many milliseconds.
    fn stream(&mut self, milliseconds: u64) -> Vec<BulkTransfer> {
        self.write("E0=09");
        self.0.0.sleep(Duration::from_secs(1));
        self.write("E0=00");
        self.listen(milliseconds)
    }

    fn frame(&mut self) -> Vec<u8> {
        frames(&self.stream(70)).remove(0)
    }
}

fn payloads(transfers: &[BulkTransfer]) -> impl Iterator<Item = &[u8]> {
    transfers.iter().flat_map(|transfer| transfer.data.chunks(2048)).filter(|payload| payload.len() >= 12)
}

/// The data up to each last payload.
fn frames(transfers: &[BulkTransfer]) -> Vec<Vec<u8>> {
    let (mut frames, mut frame) = (Vec::new(), Vec::new());
    for payload in payloads(transfers) {
        frame.extend_from_slice(&payload[12..]);
        if payload[1] & 2 != 0 {
            frames.push(std::mem::take(&mut frame));
        }
    }
    frames
}

/// The mean of each of the four bytes that repeat along a row, over 8 repeats from this byte on.
fn means(frame: &[u8], start: usize) -> [i32; 4] {
    [0, 1, 2, 3].map(|byte| (0..8).map(|group| i32::from(frame[start + 4 * group + byte])).sum::<i32>() / 8)
}

fn yuv_at(frame: &[u8], (x, y): (usize, usize)) -> [i32; 3] {
    let [luma, u, _, v] = means(frame, 2 * (320 * y + x - 8));
    [luma, u, v]
}

#[track_caller]
fn assert_near<const N: usize>(seen: [i32; N], wanted: [i32; N]) {
    assert!(
        seen.iter().zip(wanted).all(|(seen, wanted)| (seen - wanted).abs() <= 5),
        "{seen:?}, not {wanted:?}"
    );
}

#[test]
fn it_is_a_high_speed_device_with_one_bulk_setting_and_a_microphone() {
    let mut host = TestHost::open("ov534");
    let bytes = host.0.identity().descriptors.clone();
    let descriptors = Descriptors(&bytes);
    assert_eq!((&bytes[2..4], bytes[7]), (&[0, 2][..], 64));
    assert!(descriptors.is_bulk(0, 0x81));
    assert_eq!(
        descriptors.settings(0, 0x81).iter().map(|found| found.packet_size).collect::<Vec<_>>(),
        [512]
    );
    assert_eq!(descriptors.audio_interfaces(), [1, 2]);
    let isochronous = VideoPipe::Isochronous { endpoint: 0x81, packet_size: 512 };
    assert!(host.0.usb().unwrap().start_video(isochronous).is_err());
    assert_eq!(
        [host.send(2, 0, 0xE0, &[0]), host.send(1, 1, 0xE0, &[0]), host.send(1, 0, 0xE0, &[0, 0])],
        [None; 3]
    );
}

#[test]
fn the_sensor_bus_needs_its_address_and_a_poll() {
    let mut eye = EyeDriver(TestHost::open("ov534"));
    assert_eq!(eye.cycle("F2=0A F5=33"), 4);
    eye.write("F1=42 F5=33");
    assert_eq!([eye.read(0xF6), eye.read(0xF6)], [3, 0]);
    eye.write_sensor("0A=00 9C=55");
    assert_eq!([0x0A, 0x0B, 0x9C].map(|address| eye.read_sensor(address)), [0x77, 0x21, 0x55]);
    eye.write_sensor("12=80");
    assert_eq!([0x12, 0x9C].map(|address| eye.read_sensor(address)), [0x00, 0x20]);
    for (fault, status) in [("no-sensor", 4), ("wrong-address", 4), ("scl-low", 3), ("slow-bus", 0)] {
        assert_eq!(EyeDriver(TestHost::open(&format!("ov534,fault={fault}"))).cycle("F1=42 F5=33"), status);
    }
}

#[test]
fn each_mode_sends_whole_frames_with_headers() {
    for mode in [VGA_YUYV, QVGA_YUYV, VGA_BAYER, QVGA_BAYER] {
        let transfers = EyeDriver::ready("", mode).stream(105);
        let frames = frames(&transfers);
        assert!(frames.len() >= 2 && frames.iter().all(|frame| frame.len() == mode.2));
        let payloads: Vec<_> = payloads(&transfers).collect();
        for (before, after) in payloads.iter().zip(&payloads[1..]) {
            assert!(before[0] == 12 && before[1] & 0xFC == 0x8C && before[2..6] != [0; 4]);
            let is_last = before[1] & 2 != 0;
            assert_eq!(
                [(before[1] ^ after[1]) & 1 != 0, before[2..6] != after[2..6], before.len() < 2048],
                [is_last; 3]
            );
        }
    }
}

#[test]
fn the_clock_registers_set_the_rate() {
    for (mode, sensor, bridge, rate) in [
        (VGA_YUYV, "11=01 0D=C1", "E5=04", 60.0),
        (VGA_BAYER, "11=01 0D=41", "E5=02", 50.0),
        (QVGA_YUYV, "11=01 0D=81", "E5=02", 187.5),
        (QVGA_BAYER, "11=02 0D=C1", "E5=02", 137.0),
        (QVGA_BAYER, "11=04 0D=41", "E5=04", 30.0),
    ] {
        let mut eye = EyeDriver::ready("", mode);
        eye.write_sensor(sensor);
        eye.write(bridge);
        let transfers = eye.stream(105);
        assert!(frames(&transfers).iter().all(|frame| frame.len() == mode.2 && frame[mode.2 - 1] != 0));
        let ends: Vec<_> = transfers.iter().filter(|transfer| transfer.length() % 2048 != 0).collect();
        let seen = (ends.len() - 1) as f64 / (ends[ends.len() - 1].time - ends[0].time).as_secs_f64();
        assert!((seen / rate - 1.0).abs() < 0.01, "{seen}, not {rate}");
    }
}

#[test]
fn a_wrong_set_up_gives_no_video() {
    for (bridge, sensor) in [
        ("E7=3E", ""),
        ("96=04 97=00", ""),
        ("21=80", ""),
        ("8E=40", ""),
        ("C0=50", ""),
        ("E5=03", ""),
        ("1C=00 1D=00", ""),
        ("1C=01 1D=00,03", ""),
        ("1C=03 1D=00,00,00", ""),
        ("", "12=00"),
        ("", "12=41"),
        ("", "17=26"),
        ("", "67=02"),
        ("", "12=80"),
    ] {
        let mut eye = EyeDriver::ready("", QVGA_YUYV);
        eye.write(bridge);
        eye.write_sensor(sensor);
        assert!(eye.stream(100).is_empty(), "{bridge}{sensor}");
    }
    assert!(EyeDriver::ready("", QVGA_YUYV).listen(100).is_empty());
}

#[test]
fn other_mistakes_spoil_the_stream_or_the_picture() {
    let after = |bridge, sensor| {
        let mut eye = EyeDriver::ready("", QVGA_YUYV);
        eye.write(bridge);
        eye.write_sensor(sensor);
        eye
    };
    assert_eq!(after("1C=03 1D=00,4B,00", "").frame().len(), 76_800);
    assert_ne!(after("1C=0A 1D=00", "").stream(70)[0].data[0], 12);
    assert!(yuv_at(&after("", "80=00").frame(), GREY)[0] > 180);
    assert!(after("E5=02", "11=01 0D=C1").frame().ends_with(&[0; 640]));
}

#[test]
fn a_late_host_loses_whole_payloads() {
    let mut eye = EyeDriver::ready("", QVGA_BAYER);
    eye.stream(70);
    while eye.listen(1).last().is_none_or(|transfer| transfer.length() % 2048 == 0) {}
    eye.0.0.sleep(Duration::from_millis(20));
    let lengths: Vec<_> = frames(&eye.listen(60)).iter().map(Vec::len).collect();
    assert!(lengths[0] < 76_800 && (76_800 - lengths[0]) % 2036 == 0 && lengths[1] == 76_800, "{lengths:?}");
}

#[test]
fn a_settled_camera_shows_the_chart() {
    let frame = EyeDriver::ready(",seed=3", QVGA_YUYV).frame();
    assert_near(yuv_at(&frame, GREY), [128, 128, 128]);
    assert_near(yuv_at(&frame, RED), [88, 101, 208]);
    let frame = EyeDriver::ready("", QVGA_BAYER).frame();
    assert_near(means(&frame, 320 * 36 + 24), [40, 200, 40, 200]);
    assert_near(means(&frame, 320 * 37 + 24), [40; 4]);
}

#[test]
fn each_control_acts_on_the_picture() {
    for (writes, place, wanted) in [
        ("13=F8 08=00 10=F0 00=34", GREY, [128, 128, 128]),
        ("13=F8 08=00 10=78 00=34", GREY, [93, 128, 128]),
        ("13=F8 08=00 10=F0 00=74", GREY, [175, 128, 128]),
        ("13=FE 08=00 10=3C", GREY, [128, 128, 128]),
        ("08=00 10=01 00=00", GREY, [128, 128, 128]),
        ("13=FD 01=80 02=80", GREY, [129, 121, 133]),
        ("9B=40", GREY, [160, 128, 128]),
        ("9C=10", DARK_STEP, [98, 128, 128]),
        ("A7=20 A8=00", RED, [88, 114, 128]),
        ("A9=00 AA=80", RED, [88, 48, 101]),
        ("A9=00 AA=80 AB=02", RED, [88, 208, 155]),
        ("0C=80", (320 - RED.0, RED.1), [88, 101, 208]),
        ("0C=40", (RED.0, 240 - RED.1), [88, 101, 208]),
        ("0C=C1", (20, 100), [192, 128, 128]),
        ("66=20", (300, 100), [0, 128, 128]),
    ] {
        let mut eye = EyeDriver::ready("", QVGA_YUYV);
        // A first frame, so that the change meets a settled camera and a kept picture.
        eye.frame();
        eye.write_sensor(writes);
        println!("{writes}");
        assert_near(yuv_at(&eye.frame(), place), wanted);
    }
}

#[test]
fn the_faults_of_the_cable_strike_payloads() {
    let stream = |fault| EyeDriver::ready(&format!(",fault={fault}"), QVGA_BAYER).stream(200);
    let lengths = |fault| frames(&stream(fault)).iter().map(Vec::len).collect::<Vec<_>>();
    for fault in ["packet-loss:20", "vanished-packets:20", "short-packets:20", "short-field"] {
        assert!(lengths(fault).iter().any(|&length| length < 76_800), "{fault}");
    }
    assert!(lengths("repeated-packets:20")[0] > 76_800);
    assert!(stream("packet-errors:100").iter().all(|transfer| transfer.is_corrupt));
    assert!(stream("vanished-packets:100").is_empty() && stream("no-clock").is_empty());
    assert!(frames(&stream("white"))[0].iter().all(|&sample| sample == 255));
    assert!(frames(&stream("stuck-low:3"))[0].iter().all(|sample| sample & 8 == 0));
    let frozen = frames(&stream("frozen"));
    assert!(frozen[0] == frozen[1]);

    let mut eye = EyeDriver::ready(",fault=unplug:2", QVGA_BAYER);
    assert_eq!(frames(&eye.stream(200)).iter().map(Vec::len).collect::<Vec<_>>(), [76_800; 2]);
    assert_eq!(LinkFault::of(&eye.0.0.usb().unwrap().claim(0).unwrap_err()), Some(LinkFault::Unplugged));
}

#[test]
fn the_state_file_keeps_the_whole_set_up() {
    let folder = tempfile::tempdir().unwrap();
    let option = format!(",state={}", folder.path().join("eye.json").display());
    EyeDriver::ready(&option, QVGA_YUYV).0.0.close().unwrap();
    let frame = EyeDriver(TestHost::open(&format!("ov534{option}"))).frame();
    assert_near(yuv_at(&frame, RED), [88, 101, 208]);
}
