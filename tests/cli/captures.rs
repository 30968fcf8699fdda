//! Logs, steps, comparisons and untidy captures. `tests/capture_formats.rs` has the file formats.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Bench, Y4m, data};

const LINUX: &str = "ov511-linux-driver.pcap";
const FRAME: usize = 115_200;

pub fn log(bench: &Bench, options: &str) -> Vec<Value> {
    let text = bench.run(&format!("decode {options} --log --json")).succeeds().text();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// In the form of the model's own list.
pub fn writes(log: &[Value]) -> Vec<String> {
    let writes = log.iter().filter(|line| line["op"] == "write" && line["value"].is_u64());
    writes
        .map(|line| {
            format!(
                "{},{:02X},{:02X}",
                line["space"].as_str().unwrap(),
                line["address"].as_u64().unwrap(),
                line["value"].as_u64().unwrap()
            )
        })
        .collect()
}

pub fn reference_frames() -> Vec<u8> {
    fs::read(data("ov511-linux-driver.yuv")).unwrap()
}

/// A record of the capture of Linux's driver: pcap's 16 bytes, then usbmon's 64, then the data.
#[derive(Clone)]
pub struct Record(pub Vec<u8>);

impl Record {
    pub fn all() -> Vec<Self> {
        Self::of(&fs::read(data(LINUX)).unwrap())
    }

    /// The records of any such pcap file.
    pub fn of(file: &[u8]) -> Vec<Self> {
        let mut rest = &file[24..];
        let mut next = || {
            let length = 16 + u32::from_le_bytes(rest.get(8..12)?.try_into().unwrap()) as usize;
            Some(Self(rest.split_off(..length)?.to_vec()))
        };
        std::iter::from_fn(&mut next).collect()
    }

    pub fn is_video(&self) -> bool {
        self.0[16 + 9] == 0
    }

    pub fn is_completion(&self) -> bool {
        self.0[16 + 8] == b'C'
    }

    pub fn is_the_cameras(&self) -> bool {
        self.0[16 + 11] == 2
    }

    pub fn moved(mut self, address: u8, seconds: u32) -> Self {
        self.0[16 + 11] = address;
        let later = u32::from_le_bytes(self.0[..4].try_into().unwrap()) + seconds;
        self.0[..4].copy_from_slice(&later.to_le_bytes());
        self
    }

    /// The same, but where it holds the camera's id, with another.
    fn of_another_product(mut self) -> Self {
        if self.0.get(80 + 8..80 + 12) == Some(&[0xA9, 0x05, 0x11, 0xA5]) {
            self.0[80 + 8..80 + 12].copy_from_slice(&[0x34, 0x12, 0x78, 0x56]);
        }
        self
    }

    /// Those from the first vendor request on.
    pub fn after_enumeration() -> Vec<Self> {
        Self::all()
            .into_iter()
            .skip_while(|record| record.0[16 + 40] != 0x40 || record.0[16 + 14] != 0)
            .collect()
    }
}

pub fn with_capture(records: impl IntoIterator<Item = Record>) -> Bench {
    let bench = Bench::new();
    let header = fs::read(data(LINUX)).unwrap()[..24].to_vec();
    bench.write(
        "in.pcap",
        std::iter::once(header)
            .chain(records.into_iter().map(|record| record.0))
            .collect::<Vec<_>>()
            .concat(),
    );
    bench
}

#[test]
fn the_log_holds_exactly_the_writes_that_the_model_saw() {
    let bench = Bench::new();
    let list = fs::read_to_string(data("ov511-linux-driver.writes.csv")).unwrap();
    let all: Vec<_> = list.lines().skip(1).collect();
    let of_sensor = |writes: Vec<&str>| {
        writes.into_iter().filter(|write| write.starts_with("sensor")).map(String::from).collect::<Vec<_>>()
    };
    for form in ["pcap", "pcapng", "usbmon.txt"] {
        let name = format!("ov511-linux-driver.{form}");
        bench.fetch(&name);
        assert_eq!(writes(&log(&bench, &format!("{name} --raw"))), all, "{form}");
        let lifted = writes(&log(&bench, &name));
        assert_eq!(of_sensor(lifted.iter().map(String::as_str).collect()), of_sensor(all.clone()), "{form}");
        assert!(lifted.iter().all(|write| !write.starts_with("bridge,4")), "the bus traffic is folded away");
    }
}

#[test]
fn a_line_names_the_register_and_the_fields_that_changed() {
    let bench = with_capture(Record::all());
    let lines = log(&bench, "in.pcap");
    let quarter = lines.iter().find(|line| line["name"] == "COMC" && line["value"] == 0xA4).unwrap();
    assert_eq!((&quarter["changed"], &quarter["bus_address"]), (&json!({"QUARTER": 1}), &0x21.into()));
    assert!((quarter["time"].as_f64().unwrap() - 5.37).abs() < 0.01);
    let reads: Vec<_> = lines
        .iter()
        .filter(|line| line["op"] == "read")
        .map(|line| (line["address"].clone(), line["value"].clone()))
        .collect();
    assert_eq!(reads[..2], [(0x1C.into(), 0x7F.into()), (0x1D.into(), 0xA2.into())]);
    bench
        .run("decode in.pcap --log")
        .succeeds()
        .prints("write sensor.COMC=0xA4")
        .prints("# 0x14 QUARTER=1\n");
}

#[test]
fn retries_and_polls_are_folded() {
    let bench = Bench::new();
    bench.run("poke -d sim:ov511plus,sensor=ov6620,fault=slow-bus LED LED LED sensor.SHARP=7 --trace bug.pcapng").succeeds();
    let lines = log(&bench, "bug.pcapng");
    let find = |key: &str, value: Value| lines.iter().find(|line| line[key] == value).unwrap();
    assert_eq!(find("name", "LED".into())["repeats"], 3);
    let unanswered = find("outcome", "not_acknowledged".into());
    assert_eq!((&unanswered["bus_address"], &unanswered["repeats"]), (&0x21.into(), &4.into()));
    assert_eq!(find("name", "SHARP".into())["bus_address"], 0x60);
    assert!(lines.iter().all(|line| line["name"] != "BUS_STATUS"));
    assert!(log(&bench, "bug.pcapng --raw").iter().filter(|line| line["name"] == "BUS_STATUS").count() > 30);
}

#[test]
fn an_unknown_chips_requests_are_shown_as_they_are() {
    let bench = with_capture(Record::all().into_iter().map(Record::of_another_product));
    let summary = bench.json("decode in.pcap");
    assert_eq!(
        (&summary["frames"], &summary["devices"][1]["id"], &summary["devices"][1]["profile"]),
        (&0.into(), &"1234:5678".into(), &json!(null))
    );
    assert_eq!(
        log(&bench, "in.pcap")
            .iter()
            .filter(|line| line["op"] == "write" && line["setup"]["request"] == 2)
            .count(),
        350
    );
    bench
        .run("decode in.pcap --log")
        .succeeds()
        .prints("write type=0x40 request=0x02 value=0x0000 index=0x0050 length=1 data=hex(7F)");
    bench.run("decode in.pcap -o out.yuv").exits(5).says("-p");
    bench.run("decode in.pcap -p ov511plus -o out.yuv").succeeds();
    assert!(bench.read("out.yuv") == reference_frames());
}

#[test]
fn steps_from_linuxs_driver_set_a_camera_up() {
    let bench = with_capture(Record::all());
    let steps = bench
        .run("decode in.pcap --steps --until 6s")
        .succeeds()
        .prints("  - sensor.COMA = 0x80\n  - wait: 1")
        .text();
    bench.write("steps.yaml", steps);
    let device = "-d sim:ov511plus,state=camera.json";
    bench
        .run(&format!("poke {device} --from steps.yaml"))
        .succeeds()
        .prints("bridge.COLUMNS=0x27")
        .prints("(verified)");
    bench.run(&format!("snapshot {device} --no-init -o shot.png")).succeeds().prints("320x240-omnice");
    bench.png("shot.png").shows_the_chart("set up by Linux's writes");
}

#[test]
fn a_file_of_steps_is_checked_whole_before_the_first_write() {
    let bench = Bench::new();
    let device = "-d sim:ov511plus,state=camera.json";
    let sample = include_str!("../formats/steps-1.yaml");
    bench.write("steps.yaml", format!("{sample}  - sensor.SHRAP = 1\n"));
    bench
        .run(&format!("poke {device} --from steps.yaml"))
        .exits(2)
        .says("steps.yaml:15:")
        .says("sensor.SHARP");
    assert_eq!(bench.values(&format!("poke {device} SCRATCH")), [0]);
    bench.write("steps.yaml", sample);
    bench.run(&format!("poke {device} --from steps.yaml")).succeeds();
    assert_eq!(bench.values(&format!("poke {device} SCRATCH sensor.SHARP sensor.0x60")), [0x5A, 0x33, 0x27]);
    bench
        .run("poke -d sim:ov511plus,sensor=ov6620 --from steps.yaml")
        .succeeds()
        .says("made with ov7620, not ov6620");
}

#[test]
fn our_initialisation_equals_linuxs_and_a_change_shows_field_by_field() {
    let bench = with_capture(Record::all());
    let record = |options: &str| {
        bench.run(&format!("stream --size 320x240 --frames 1 --trace ours.pcapng {options}")).succeeds()
    };
    record("-d sim:ov511plus");
    assert_eq!(bench.json("decode in.pcap --diff ours.pcapng")["differences"], json!([]));
    record("-d sim:ov511plus,fault=bandwidth:800 --set mirror=1 --set SCRATCH=9");
    let differences =
        bench.run("decode in.pcap --diff ours.pcapng --json").exits(1).json()["differences"].clone();
    let names: Vec<_> = differences
        .as_array()
        .unwrap()
        .iter()
        .map(|difference| difference["name"].as_str().unwrap())
        .collect();
    assert_eq!(names, ["PACKET_UNITS", "SCRATCH", "COMA", "packet_size"]);
    let mirror = json!({"MIRROR": {"value": 0, "other": 1}});
    assert_eq!(
        differences[2],
        json!({"space": "sensor", "address": 0x12, "name": "COMA", "value": 0x24, "other": 0x64, "fields": mirror})
    );
}

#[test]
fn the_summary_has_devices_transfers_and_streams() {
    let summary = with_capture(Record::all()).json("decode in.pcap");
    let camera = &summary["devices"][1];
    assert_eq!(
        (&camera["sensor"], &camera["transfer_counts"]),
        (&"ov7620".into(), &json!({"control": 444, "isochronous": 23}))
    );
    assert_eq!(
        (&camera["streams"][0]["mode"], &camera["streams"][0]["frames"]),
        (&"320x240-omnice".into(), &10.into())
    );
}

#[test]
fn without_its_enumeration_a_camera_is_known_by_its_traffic() {
    let bench = with_capture(Record::after_enumeration());
    bench.run("decode in.pcap -o out.yuv").succeeds().says("assumed: device 1.2 is ov511plus");
    assert!(bench.read("out.yuv") == reference_frames());
    assert_eq!(writes(&log(&bench, "in.pcap --raw")).len(), 350 + 73);

    // A few writes could be any chip's.
    let bench = with_capture(Record::after_enumeration().into_iter().take(20));
    assert_eq!(
        bench.run("decode in.pcap --json").succeeds().says("-p ov511plus").json()["devices"][0]["profile"],
        json!(null)
    );
    bench.run("decode in.pcap -p ov511plus --log").succeeds().prints("bridge.RESET=0x7F");
}

#[test]
fn a_capture_that_starts_mid_frame_or_loses_a_transfer_gives_the_other_frames() {
    let video: Vec<_> =
        Record::all().into_iter().filter(|record| record.is_video() && record.is_completion()).collect();
    let bench = with_capture(video[1..].to_vec());
    bench.run("decode in.pcap -o out.yuv").succeeds().says("by its traffic");
    assert!(bench.read("out.yuv") == reference_frames()[FRAME..]);

    // The third frame begins in the fifth transfer.
    let bench = with_capture(Record::all().into_iter().filter(|record| record.0 != video[4].0));
    let summary = bench.run("decode in.pcap -o out.yuv --json").succeeds().says("dropped records").json();
    assert!(
        bench.read("out.yuv")
            == [&reference_frames()[..2 * FRAME], &reference_frames()[3 * FRAME..]].concat()
    );
    assert_eq!(summary["frames"], 9);
}

#[test]
fn a_second_device_with_look_alike_requests_changes_nothing() {
    let spoiling = |mut record: Record| {
        // Its writes would change the quantiser tables and the size.
        if !record.is_video() && record.0.len() == 81 {
            record.0[80] ^= 0x11;
        }
        record.of_another_product().moved(3, 0)
    };
    let both = Record::all()
        .into_iter()
        .flat_map(|record| [Some(record.clone()), record.is_the_cameras().then(|| spoiling(record))]);
    let bench = with_capture(both.flatten());
    bench.run("decode in.pcap -o out.yuv").succeeds();
    assert!(bench.read("out.yuv") == reference_frames());
    assert_eq!(writes(&log(&bench, "in.pcap --raw")).len(), 350 + 73);
}

#[test]
fn a_replugged_camera_goes_on_in_the_same_output_and_a_second_one_does_not() {
    let again = |seconds| {
        Record::all().into_iter().filter(Record::is_the_cameras).map(move |record| record.moved(3, seconds))
    };
    let bench = with_capture(Record::all().into_iter().chain(again(60)));
    bench.run("decode in.pcap -o out.y4m").succeeds().prints("device 1.3");
    let film = Y4m::new(&bench.read("out.y4m"));
    assert!(film.samples() == reference_frames().repeat(2) && film.header.contains(" F15:1 "));

    let bench = with_capture(
        Record::all().into_iter().filter(Record::is_the_cameras).zip(again(0)).flat_map(<[_; 2]>::from),
    );
    assert_eq!(bench.run("decode in.pcap --json").succeeds().says("--only 1.3").json()["frames"], 10);
    assert_eq!(bench.json("decode in.pcap --only 1.3")["devices"].as_array().unwrap().len(), 1);
    bench.run("decode in.pcap --only 1.9").exits(2).says("1.2, 1.3");
}

#[test]
fn an_export_holds_just_the_choice() {
    let bench = with_capture(Record::all());
    bench.run("decode in.pcap -o small.pcapng").succeeds();
    let summary = bench.json("decode small.pcapng -o out.yuv");
    assert_eq!(summary["devices"].as_array().unwrap().len(), 1, "the hub is left out");
    assert!(bench.read("out.yuv") == reference_frames());
    assert_eq!(writes(&log(&bench, "small.pcapng --raw")), writes(&log(&bench, "in.pcap --raw")));

    bench.run("decode in.pcap --only 05a9:a511 --no-video -o private.pcapng").succeeds();
    assert!(bench.read("private.pcapng").len() < bench.read("small.pcapng").len() / 4);
    assert_eq!(writes(&log(&bench, "private.pcapng")), writes(&log(&bench, "in.pcap")));

    bench.run("decode in.pcap --only 1.1 -o hub.pcapng").succeeds();
    assert_eq!(bench.json("decode hub.pcapng")["devices"][0]["id"], "1d6b:0002");

    bench.run("decode in.pcap --since 5.9s -o late.pcapng").succeeds();
    bench.run("decode late.pcapng -o late.yuv").succeeds();
    let late = bench.read("late.yuv");
    assert!((3 * FRAME..8 * FRAME).contains(&late.len()) && reference_frames().ends_with(&late));
    bench.run("decode in.pcap --until 5.8s -o early.yuv").succeeds();
    let early = bench.read("early.yuv");
    assert!((FRAME..6 * FRAME).contains(&early.len()) && reference_frames().starts_with(&early));
}
