//! Each target parses its input, and then uses it as the commands do, on offline or on a simulated camera.

use std::cell::RefCell;
use std::collections::HashMap;
use std::hint::black_box;
use std::io::Cursor;
use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::analysis::bus_log::{BusOptions, BusSurvey, decode_with_driver, steps_of_bus};
use crate::analysis::{
    CandidateProfiles, DeviceTracker, InitialState, LogFolder, LogLine, Observation, StepExporter,
};
use crate::bus::{Bus, RegisterCache};
use crate::calibration::{Job, Record};
use crate::camera::{Camera, I2cTarget, SensorChoice};
use crate::capture::{CapturePlan, FrameReader, PlainFile, PlainSource, Still, modes};
use crate::host::inputs::Inputs;
use crate::notation::{Assignments, Expr, Map, Rate, Size, Value, parse_time};
use crate::profile::{Board, Library, ModeRequest, Profile, Script, Side, check};
use crate::registers::{Dump, PokeOptions, RegisterPattern};
use crate::sim;
use crate::steps::{Interpreter, Variables};
use crate::tables::{Radix, RegisterFile, TableOptions};
use crate::trace::{CaptureReader, Input, NoteReader, Replay};
use crate::video::codec::PixelOptions;
use crate::video::framing::StoredFrames;
use crate::video::guess::{self, Stated};
use crate::video::input::PictureFile;
use crate::video::{Developer, Frame, PixelFormat, Tally};

pub struct FuzzTarget {
    pub name: &'static str,
    pub is_text: bool,
    pub run: fn(&[u8]) -> Result<()>,
}

pub static ALL: [FuzzTarget; 12] = [
    FuzzTarget { name: "expression", is_text: true, run: expression },
    FuzzTarget { name: "table", is_text: true, run: table },
    FuzzTarget { name: "script", is_text: true, run: script },
    FuzzTarget { name: "profile", is_text: true, run: profile },
    FuzzTarget { name: "usbip", is_text: false, run: usbip },
    FuzzTarget { name: "frame", is_text: false, run: frame },
    FuzzTarget { name: "raw-frames", is_text: false, run: raw_frames },
    FuzzTarget { name: "picture", is_text: false, run: picture },
    FuzzTarget { name: "dump", is_text: false, run: dump },
    FuzzTarget { name: "capture", is_text: false, run: capture },
    FuzzTarget { name: "descriptors", is_text: false, run: descriptors },
    FuzzTarget { name: "bus-log", is_text: true, run: bus_log },
];

const FILE: &str = "input.yaml";
const CHIPS: [&str; 7] = ["ov511plus", "w99681cf", "saa8116", "w9966cf", "spca554a", "i2c-bus", "ov534"];

static BRIDGES: LazyLock<Vec<Arc<Profile>>> =
    LazyLock::new(|| library(b"").bridges_or(None).all().cloned().collect());
static BOARD: LazyLock<Board> = LazyLock::new(|| Board {
    bridge: bridge("ov511plus").unwrap(),
    sensor: library(b"").load("ov7620", Side::Sensor).ok(),
});

fn expression(input: &[u8]) -> Result<()> {
    let text = str::from_utf8(input)?;
    let _ = black_box((
        parse_time(text),
        text.parse::<Rate>().map(Rate::period),
        text.parse::<RegisterPattern>(),
    ));
    let mut variables = Variables::default();
    variables.set("head", Value::bytes(&[0, 1, 0xFF]));
    let mut offline = RegisterCache::default();
    let mut interpreter = Interpreter::new(BOARD.clone(), &mut offline, &variables);
    if let Ok(Assignments(all)) = text.parse() {
        return all.iter().try_for_each(|assignment| interpreter.assign(Side::Bridge, assignment));
    }
    let expr: Expr = text.parse()?;
    // Printing adds brackets, which may be too many.
    assert!(expr.to_string().parse().ok().is_none_or(|again: Expr| again == expr), "{expr} reads otherwise");
    check::expression(&BOARD, Side::Bridge, &expr, None)?;
    interpreter.evaluate(Side::Bridge, &expr).map(|value| drop(value.to_string()))
}

/// Dumps and files of steps too.
fn table(input: &[u8]) -> Result<()> {
    let (radix, columns, home) = [
        (Some(Radix::Hex), None, Side::Sensor),
        (None, None, Side::Bridge),
        (Some(Radix::Decimal), Some("address,value,mask"), Side::Sensor),
    ][input.len() % 3];
    let guidance =
        TableOptions { radix, columns: columns.map(str::parse).transpose()?, ..TableOptions::default() };
    let source = RegisterFile::load(Path::new(FILE), &library(input).inputs, &guidance)?;
    let saved = Dump::of_file(&source, &BOARD, home).and_then(|dump| dump.to_text(&BOARD));
    if seldom(input) {
        crate::registers::apply(
            &mut camera("ov511plus", &BOARD)?,
            &source,
            home,
            PokeOptions::default(),
            &mut Default::default(),
        )?;
    }
    saved.map(drop)
}

fn script(input: &[u8]) -> Result<()> {
    let script = Script::parse(FILE, &library(input).inputs.text(Path::new(FILE))?)?;
    script.check(&BOARD, &Map::new())?;
    let (mut offline, variables) = (RegisterCache::default(), Variables::default());
    Interpreter::new(BOARD.clone(), &mut offline, &variables).run_with_variables(
        Side::Bridge,
        &mut script.variables(),
        &script.steps,
        None,
    )?;
    // Filming takes a thousand times as long as all else.
    ensure!(input.len() < 300 && seldom(input));
    let request = ModeRequest { size: Some("320x240".parse()?), ..ModeRequest::default() };
    let job = Job {
        script: &script,
        request,
        is_a_dialogue: false,
        stakes: Default::default(),
        keep_detached: false,
        folder: None,
        keeps_frames: false,
        given_values: &Default::default(),
        terminal: &Default::default(),
    };
    let mut record = Record::begin(None, String::new(), String::new());
    job.perform(&mut camera("ov511plus", &BOARD)?, &mut record, |station| station.follow(&script)).map(drop)
}

fn profile(input: &[u8]) -> Result<()> {
    let (library, text) = (library(input), String::from_utf8_lossy(input));
    let side = if text.contains("\nlinks:") { Side::Bridge } else { Side::Sensor };
    let profile = library.load(FILE, side)?;
    let board = match side {
        Side::Bridge => Board { bridge: profile.clone(), ..BOARD.clone() },
        Side::Sensor => Board { sensor: Some(profile.clone()), ..BOARD.clone() },
    };
    let _ = Dump::after_reset(&board).to_text(&board);
    let mode = modes::search(&board, &Variables::for_link("usb"), &ModeRequest::default(), &[961]);
    let variables = mode.map(|modes| modes[0].variables.clone()).unwrap_or_default();
    let mut offline = RegisterCache::default();
    let mut interpreter = Interpreter::new(board.clone(), &mut offline, &variables);
    profile.sequences.values().for_each(|sequence| drop(interpreter.call(side, sequence, Map::new())));
    ensure!(seldom(input));
    let chip = CHIPS.into_iter().find(|chip| board.bridge.name.starts_with(chip)).unwrap_or(CHIPS[0]);
    let mut camera = camera(chip, &board)?;
    let _ = crate::registers::read_matching(&mut camera, &[], Side::Bridge, &mut Vec::new());
    let first_frame = Still { skip: Some(0), keep_damaged: true, ..Still::default() };
    crate::capture::capture(&mut camera, &CapturePlan::default(), |capture| {
        first_frame.take(capture, &mut Tally::default()).1
    })
}

/// The first line is the camera, as for `sim serve`.
fn usbip(input: &[u8]) -> Result<()> {
    let (spec, messages) = first_line(input)?;
    // Other options name files.
    ensure!(spec.split(',').skip(1).all(|option| option.starts_with("link=")));
    sim::answer_offline(spec, messages).map(drop)
}

/// The first line is a profile, and perhaps a mode after a space.
fn frame(input: &[u8]) -> Result<()> {
    let (options, bytes) = first_line(input)?;
    let (name, mode) = options.split_once(' ').unzip();
    let board = Board::new(bridge(name.unwrap_or(options))?);
    let (mode, known) =
        modes::offline(&board, &ModeRequest { row: mode.map(Into::into), ..ModeRequest::default() })?;
    ensure!(mode.size.is_none_or(|size| size.area() <= 640 * 480));
    let mut reader = FrameReader::new(board.clone(), mode.variables);
    let mut frames = StoredFrames::new(bytes, reader.framing(&known)?);
    while let Some(raw) = frames.next_frame()? {
        look_at(&reader.read(raw, &known)?);
    }
    Ok(())
}

fn picture(input: &[u8]) -> Result<()> {
    let (mut file, developer) = (PictureFile::new(String::new(), input)?, Developer::new(true, None));
    while let Some(mut frame) = file.next_frame()? {
        ensure!(frame.size.is_none_or(|size| size.area() <= 640 * 480));
        if let Some(development) = developer.development(&frame) {
            development.apply_to(&mut frame);
        }
        look_at(&frame);
    }
    Ok(())
}

fn dump(input: &[u8]) -> Result<()> {
    let stated = Stated {
        stride: input.first().filter(|&&byte| byte > 127).map(|&byte| byte.into()),
        ..Stated::default()
    };
    black_box(guess::propose(input, Some(input.len() as u64), stated));
    Ok(())
}

fn raw_frames(input: &[u8]) -> Result<()> {
    let (line, bytes) = first_line(input)?;
    let words: Vec<_> = line.split(' ').collect();
    let &[name, size, stride, shift] = words.first_chunk().context("too few words")?;
    let size: Size = size.parse()?;
    ensure!(size.area() <= 64 * 64);
    let file = PlainFile {
        name: String::new(),
        length: None,
        format: PixelFormat::named(name)?,
        size: Some(size),
        options: PixelOptions {
            strides: Vec::from_iter(stride.parse()),
            shift: shift.parse()?,
            ..Default::default()
        },
        offset: 0,
        keeps_damaged: true,
    };
    let mut source = PlainSource::new(bytes, file)?;
    while let Some(frame) = source.next_frame()? {
        look_at(&frame);
    }
    Ok(())
}

fn capture(input: &[u8]) -> Result<()> {
    thread_local! {
        /// By the bridge that a trace names. Loading them anew would take most of the time.
        static LOADED: RefCell<HashMap<Option<String>, CandidateProfiles>> = RefCell::default();
    }
    let path = std::env::temp_dir().join(format!("bridgecam-fuzz-{}", std::process::id()));
    std::fs::write(&path, input)?;
    let mut journal = crate::link::Journal::default();
    if let Some(link) = Replay::open(&path, &crate::host::Host::default())
        .and_then(|replay| replay.into_link(&mut journal))
        .ok()
        .filter(|_| seldom(input))
    {
        let mut camera =
            Camera::new(Bus::new(link, journal, BOARD.bridge.clone())?, SensorChoice::Detect, library(b""));
        let _ = crate::registers::read_matching(&mut camera, &[], Side::Bridge, &mut Vec::new());
    }
    let Input::Capture(mut reader) = Input::open(&path, &crate::host::Host::default())? else {
        return Ok(());
    };
    let (mut notes, mut event) = (NoteReader::default(), reader.next_event()?);
    notes.read(&mut reader)?;
    let name = notes.recording.header.as_ref().and_then(|header| header.profile.clone());
    let named = name.as_deref().map(bridge).transpose()?;
    let loaded = LOADED.with_borrow(|loaded| loaded.get(&name).cloned());
    let profiles = loaded.unwrap_or_else(|| CandidateProfiles::new(library(b""), named, None));
    let mut tracker = DeviceTracker::new(profiles, Duration::ZERO..=Duration::MAX);
    let (mut folder, mut steps, mut set_up) =
        (LogFolder::default(), StepExporter::default(), InitialState::default());
    loop {
        let is_over = event.is_none();
        for (index, observation) in
            if let Some(event) = event { tracker.see(event) } else { tracker.finish() }?
        {
            set_up.see(&observation);
            match observation {
                Observation::Frame(frame) => look_at(&frame),
                Observation::Entry(entry) => {
                    steps.push(entry.clone());
                    for (entry, repeats) in &folder.push(entry) {
                        let line =
                            LogLine { device: tracker.devices[index].address, entry, repeats: *repeats };
                        black_box((line.to_string(), serde_json::to_string(&line)?));
                    }
                }
                Observation::Transfer(_) | Observation::VideoStart | Observation::ExplainedAnswer => {}
            }
        }
        if is_over {
            break;
        }
        event = reader.next_event()?;
        notes.read(&mut reader)?;
    }
    black_box(reader.flaws());
    LOADED.with_borrow_mut(|loaded| loaded.insert(name, tracker.profiles.clone()));
    let board = tracker.devices.iter().find_map(|device| device.board()).context("no camera")?;
    black_box(
        set_up
            .differences(&InitialState::default(), board)
            .iter()
            .map(ToString::to_string)
            .collect::<String>(),
    );
    steps.finish(board).map(|file| drop(file.to_string()))
}

fn descriptors(input: &[u8]) -> Result<()> {
    let identity = crate::link::Identity { descriptors: input.into(), ..Default::default() };
    let bus = Bus::offline(identity, Board::new(bridge("uvc")?), RegisterCache::default())?;
    let mut camera = Camera::new(bus, SensorChoice::None, library(b""));
    let last = crate::capture::list_modes(&mut camera)?.pop().context("no mode")?;
    let request = ModeRequest { row: Some(last.name.as_str().into()), ..ModeRequest::default() };
    crate::capture::dry_run(&mut camera, &CapturePlan { request, ..CapturePlan::default() }).map(drop)
}

fn bus_log(input: &[u8]) -> Result<()> {
    thread_local! {
        /// It keeps the sensors' profiles once they are loaded.
        static OPTIONS: BusOptions = BusOptions::new(&library(b""), None, None, I2cTarget::default()).unwrap();
    }
    let open = || CaptureReader::unless_a_table(Box::new(Cursor::new(input.to_vec())))?.context("no log");
    let mut reader = open()?;
    let survey = BusSurvey::new(Duration::ZERO..=Duration::MAX).read(&mut reader)?.context("no I2C")?;
    black_box(reader.flaws());
    OPTIONS.with(|options| {
        let log = survey.finish(options)?;
        let devices = log.chosen(options);
        decode_with_driver(&log, &mut open()?, &devices, |index, _, entry| {
            let line = LogLine {
                device: index.map_or(crate::trace::LINK_ADDRESS, |index| devices[index].adapter),
                entry: &entry,
                repeats: 1,
            };
            black_box((line.to_string(), serde_json::to_string(&line)?));
            Ok(true)
        })?;
        let steps = steps_of_bus(&log, &mut open()?, &devices)?;
        steps.finish(&options.board_of(devices.first().copied())).map(|file| drop(file.to_string()))
    })
}

fn look_at(frame: &Frame) {
    black_box(
        frame
            .picture
            .as_ref()
            .filter(|picture| picture.size.area() <= 64 * 64)
            .map(|small| small.to_pixels()),
    );
}

/// The built-in profiles and `input`, which cannot lead to another file, as if it came in a trace.
fn library(input: &[u8]) -> Library {
    Library::of(
        Inputs::default().holding([(FILE.into(), input.into())].into(), crate::host::text::decode),
        Vec::new(),
    )
}

fn bridge(name: &str) -> Result<Arc<Profile>> {
    BRIDGES.iter().find(|bridge| bridge.name == name).cloned().context("no such bridge")
}

fn camera(chip: &str, board: &Board) -> Result<Camera> {
    let link = sim::open(chip, board.bridge.links.settings())?;
    crate::session::check_suits(&board.bridge, link.identity().link, true)?;
    let sensor = board.sensor.clone().map_or(SensorChoice::None, SensorChoice::Given);
    Ok(Camera::new(
        Bus::new(link, crate::link::Journal::default(), board.bridge.clone())?,
        sensor,
        library(b""),
    ))
}

/// Picks the inputs that get the slow part of a target too.
fn seldom(input: &[u8]) -> bool {
    input.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte)).is_multiple_of(16)
}

fn first_line(input: &[u8]) -> Result<(&str, &[u8])> {
    let end = input.iter().position(|&byte| byte == b'\n').context("no first line")?;
    Ok((str::from_utf8(&input[..end])?, &input[end + 1..]))
}
