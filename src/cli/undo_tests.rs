//! Seeded edits to every kind of camera are taken back exactly. No one command can show that for all of them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::*;
use crate::camera::Camera;
use crate::capture::{self, CapturePlan};
use crate::notation::Range;
use crate::profile::{Attribute, Direction, Ownership, Place, Register, Side, Target};
use crate::registers::{self, PokeOptions, UndoHistory};

const EDITS: usize = 24;
/// Long enough for a loop that has been switched on to move its registers.
const PAUSE: Duration = Duration::from_millis(70);
const OPTIONS: PokeOptions =
    PokeOptions { dry_run: false, no_verify: false, persist: false, stop_loops: true };

/// The settings that no running loop owns.
type State = BTreeMap<String, Vec<u32>>;

fn with_camera(words: &str, body: impl FnOnce(&mut Camera) -> Result<()>) {
    let _shared = tests::PROCESS.read();
    let Cli { global, .. } =
        Cli::parse_from(["bridgecam", "probe", "-q"].into_iter().chain(words.split(' ')));
    let printer = Printer::new(true, global.log_level());
    let profiles = ProfileChoice::new(global.profile_options(), &printer.host.files);
    let (device, options) = (global.devices().remove(0), global.session_options(false));
    let result = Session::run(device, profiles, options, &printer.host, |session| session.with_camera(body));
    result.unwrap_or_else(|error| panic!("{words}: {}", crate::error::message(&error)));
}

fn with_video(words: &str, body: impl FnOnce(&mut Camera) -> Result<()>) {
    with_camera(words, |camera| {
        capture::capture(camera, &CapturePlan::default(), |capture| {
            capture.camera.bus.describe_controls()?;
            body(capture.camera)
        })
    });
}

/// The sensor's registers and the driver's controls; with firmware in between, the bridge's.
fn settings(camera: &Camera) -> Vec<Arc<Register>> {
    let board = camera.board();
    let chip = board.sensor.as_ref().unwrap_or(&board.bridge);
    let spaces = chip.spaces.values().chain(board.driver()).filter(|space| space.refusal().is_none());
    let unlike = [Attribute::Trigger, Attribute::Persistent, Attribute::ReadOnly];
    let is_a_setting = |register: &&Arc<Register>| {
        register.is_safe_to_read()
            && register.count.is_none()
            && register.refuse.is_none()
            && camera.bus.check_reach(register, Direction::Read).is_ok()
            && !unlike.iter().any(|&attribute| register.is(attribute))
    };
    spaces.flat_map(|space| space.whole_registers()).filter(is_a_setting).cloned().collect()
}

fn state(camera: &mut Camera) -> Result<State> {
    let (mut state, ownership) = (State::new(), Ownership::of(camera.board()));
    for register in settings(camera) {
        let place = Place::Register(register.clone().into());
        let is_owned = ownership.owner_of(&register.clone().into()).is_some();
        let mask = if is_owned { u32::MAX } else { !register.bits_with(Attribute::Volatile) };
        if !(is_owned && registers::running_loop(camera, &place)?.is_some())
            && let Some(items) = camera.present_value(&register)?
        {
            state.insert(register.to_string(), items.iter().map(|item| item & mask).collect());
        }
    }
    Ok(state)
}

/// Half are controls, which have the side effects. The others flip one bit.
fn random_edit(camera: &Camera, random: &mut TestRng) -> String {
    let mut below = |limit: usize| random.next_u32() as usize % limit;
    let (board, settings) = (camera.board(), settings(camera));
    let mut controls = board.controls();
    controls.retain(|control| control.control().is_readable() && board.range_of(control).is_some());
    if below(2) == 0 {
        let control = &controls[below(controls.len())];
        let range = match board.driver_control_of(&Place::Control(control.clone())) {
            Some(register) => {
                let info = register.driver.as_ref().unwrap();
                Range { low: info.min, high: info.max }
            }
            None => board.range_of(control).unwrap(),
        };
        let span = range.high.saturating_sub(range.low).min(2000) as usize;
        return format!("control.{}={}", control.name, range.low + below(span + 1) as i64);
    }
    let register = &settings[below(settings.len())];
    let bit = 1 << below(register.width.min(8) as usize);
    let acts = register.bits_with(Attribute::Resets) | register.bits_with(Attribute::Trigger);
    let whole = Target::from(register.clone());
    format!("{whole}={whole} & ~{acts} ^ {}", bit & !acts)
}

fn assert_same(found: &State, wanted: &State, case: &str) {
    let differing: Vec<_> = wanted.iter().filter(|&(name, value)| found.get(name) != Some(value)).collect();
    let found: Vec<_> = differing.iter().map(|(name, _)| found.get(*name)).collect();
    assert!(differing.is_empty(), "{case}: {differing:X?} is {found:X?}");
}

fn edits_are_taken_back(words: &str, seed: u8) {
    with_video(words, |camera| {
        let (mut history, mut random) =
            (UndoHistory::default(), TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]));
        let (mut trail, mut case) = (Vec::new(), format!("{words}, seed {seed}"));
        let start = state(camera)?;
        for _ in 0..EDITS {
            let (edit, mark, before) = (random_edit(camera, &mut random), history.mark(), state(camera)?);
            case += &format!("; {edit}");
            if history.apply(camera, &[edit.parse()?], Side::Bridge, OPTIONS).is_ok() {
                trail.push((mark, before, edit));
            } else {
                case += " (refused)";
                assert_same(&state(camera)?, &before, &case);
            }
            camera.bus.link.sleep(PAUSE);
        }
        assert!(trail.len() > EDITS / 3, "{case}");
        let end = state(camera)?;
        assert_ne!(end, start);

        history.restore(camera)?;
        assert_same(&state(camera)?, &start, &format!("{case}; restore"));
        camera.bus.link.sleep(PAUSE);
        history.redo(camera)?;
        assert_same(&state(camera)?, &end, &format!("{case}; redo"));
        while let Some((mark, before, edit)) = trail.pop() {
            history.undo_to(camera, mark)?;
            assert_same(&state(camera)?, &before, &format!("{case}; undo to {edit}"));
            camera.bus.link.sleep(PAUSE);
        }
        assert!(history.changes(camera.board()).is_empty());
        Ok(())
    });
}

#[test]
fn random_edits_are_taken_back_exactly() {
    for words in [
        "-d sim:ov511plus",
        "-d sim:ov519",
        "-d sim:ov534",
        "-d sim:saa8116",
        "-d sim:w9966cf",
        "-d sim:mipi,sensor=imx219",
        "-d sim:mipi,sensor=ov5640",
        "-d sim:uvc,sizes=160x120",
        "-d sim:uvc,sizes=160x120,sensor=ov5647 --sensor ov5647",
    ] {
        edits_are_taken_back(words, 1);
    }
}

#[test]
fn a_loop_that_was_switched_on_gives_its_registers_back() {
    for words in ["-d sim:ov511plus", "-d sim:ov534", "-d sim:saa8116", "-d sim:mipi,sensor=ov5640"] {
        with_video(words, |camera| {
            let mut history = UndoHistory::default();
            history.apply(camera, &["control.exposure=9".parse()?], Side::Bridge, OPTIONS)?;
            camera.bus.link.sleep(PAUSE);
            let (mark, manual) = (history.mark(), state(camera)?);
            history.apply(camera, &["control.auto_exposure=1".parse()?], Side::Bridge, OPTIONS)?;
            camera.bus.link.sleep(4 * PAUSE);
            history.undo_to(camera, mark)?;
            assert_same(&state(camera)?, &manual, words);
            Ok(())
        });
    }
}

#[test]
fn steps_of_one_value_come_to_one_change() {
    with_video("-d sim:ov511plus", |camera| {
        let mut history = UndoHistory::default();
        for edit in ["sensor.SAT=1", "sensor.SAT=2", "control.mirror=1", "sensor.SAT=3", "control.mirror=0"] {
            history.apply(camera, &[edit.parse()?], Side::Bridge, OPTIONS)?;
        }
        let board = camera.board();
        let changes: Vec<_> = history.changes(board).iter().map(|change| change.assignment(board)).collect();
        assert_eq!(changes, ["sensor.SAT=0x03"]);
        Ok(())
    });
}

#[test]
fn an_address_is_put_back_on_the_page_that_it_was_written_on() {
    with_camera(OV2640, |camera| {
        camera.need_sensor()?;
        let read = |camera: &mut Camera| -> Result<Vec<_>> {
            let one = |name: &str| {
                let target = camera.board().target(&name.parse()?, Side::Sensor, Direction::Read)?;
                camera.present_value(&target.register)
            };
            ["array.0x5A", "dsp.0x5A", "BANK"].into_iter().map(one).collect()
        };
        let (mut history, start) = (UndoHistory::default(), read(camera)?);
        for edit in ["BANK=0", "0x5A=3", "BANK=1", "0x5A=4", "dsp.0x5A=5", "0x5A=6"] {
            history.apply(camera, &[edit.parse()?], Side::Sensor, OPTIONS)?;
        }
        let end = [6, 5, 1].map(|value| Some(vec![value]));
        assert_eq!(read(camera)?, end);
        history.restore(camera)?;
        assert_eq!(read(camera)?, start);
        history.redo(camera)?;
        assert_eq!(read(camera)?, end);

        // The changes alone lead there too.
        history.restore(camera)?;
        let board = camera.board().clone();
        let changes = history.changes(&board).into_iter().map(|change| change.assignment(&board).parse());
        let changes = changes.collect::<Result<Vec<_>>>()?;
        registers::poke(camera, &changes, Side::Sensor, OPTIONS, &mut Vec::new())?;
        assert_eq!(read(camera)?, end);
        Ok(())
    });
}

const OV2640: &str = "-d sim:i2c-bus,sensor=ov2640 --sensor ov2640";

/// Makes one edit of the assignments in `words`.
fn edit_sensor(history: &mut UndoHistory, camera: &mut Camera, words: &str) -> Result<()> {
    let operations = words.split(' ').map(str::parse).collect::<Result<Vec<_>>>()?;
    history.apply(camera, &operations, Side::Sensor, OPTIONS).map(drop)
}

/// What the OV2640 holds at 0x5A on each of its two pages.
fn on_both_pages(camera: &mut Camera) -> Result<[u32; 2]> {
    camera.need_sensor()?;
    let mut read = |name: &str| -> Result<u32> {
        let target = camera.board().target(&name.parse()?, Side::Sensor, Direction::Read)?;
        Ok(camera.present_value(&target.register)?.unwrap()[0])
    };
    Ok([read("dsp.0x5A")?, read("array.0x5A")?])
}

#[test]
fn edits_that_each_select_a_page_are_not_merged() {
    with_camera(OV2640, |camera| {
        let (mut history, start) = (UndoHistory::default(), on_both_pages(camera)?);
        edit_sensor(&mut history, camera, "BANK=0 0x5A=3")?;
        edit_sensor(&mut history, camera, "BANK=1 0x5A=4")?;
        assert_eq!(on_both_pages(camera)?, [3, 4]);
        history.restore(camera)?;
        assert_eq!(on_both_pages(camera)?, start);
        history.redo(camera)?;
        assert_eq!(on_both_pages(camera)?, [3, 4]);
        Ok(())
    });
}

#[test]
fn beyond_1000_edits_the_oldest_are_merged_and_still_undone() {
    with_camera(OV2640, |camera| {
        let (mut history, start) = (UndoHistory::default(), on_both_pages(camera)?);
        let mut marks = Vec::new();
        for step in 0..1010 {
            marks.push(history.mark());
            edit_sensor(&mut history, camera, &format!("dsp.0x5A={}", step % 200 + 1))?;
        }
        // The first 11 edits are now one.
        history.undo_to(camera, marks[11])?;
        assert_eq!(on_both_pages(camera)?, [11, start[1]]);
        assert_eq!(history.before_last(), Some(marks[0]));
        history.undo_to(camera, marks[5])?;
        assert_eq!(on_both_pages(camera)?, start);
        assert!(history.is_empty());
        Ok(())
    });
}

#[test]
fn beyond_1000_edits_the_last_is_still_undone_alone() {
    with_camera(OV2640, |camera| {
        let (mut history, start) = (UndoHistory::default(), on_both_pages(camera)?);
        // No two of these can be merged.
        for page in ["dsp", "array"].repeat(500) {
            edit_sensor(&mut history, camera, &format!("{page}.0x5A=1"))?;
        }
        edit_sensor(&mut history, camera, "dsp.0x5A=2")?;
        let mark = history.mark();
        edit_sensor(&mut history, camera, "dsp.0x5A=3")?;
        history.undo_to(camera, mark)?;
        assert_eq!(on_both_pages(camera)?, [2, 1]);
        history.restore(camera)?;
        assert_eq!(on_both_pages(camera)?, start);
        Ok(())
    });
}
