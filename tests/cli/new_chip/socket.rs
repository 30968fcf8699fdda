//! Plugs the model into the binary, which has no link that leads to it.
//!
//! A replay that runs out of answers says what it asks for next. The model answers that, and the command
//! is run again on the longer trace, until it ends by itself. So the last run has had a whole conversation
//! with the model, of its own making. Only its pauses go unjudged.

use std::fs;

use serde_json::{Value, json};

use super::bridge::{Bridge, Request};
use super::tap::Tap;
use crate::support::{Bench, Outcome};

const MOST_RUNS: usize = 1000;
/// The descriptors.
const OPENING_TRANSFERS: usize = 2;

pub struct Socket {
    pub bench: Bench,
    pub bridge: Bridge,
    /// What the last command asked for, which is a good guess at how the next begins.
    asked: Vec<Ask>,
}

#[derive(Clone)]
enum Ask {
    Control(Request),
    Video,
}

impl Socket {
    pub fn new(bench: Bench) -> Self {
        Self { bench, bridge: Bridge::new(), asked: Vec::new() }
    }

    /// With the profiles in `profiles/`, and with the camera as the last command left it.
    pub fn run(&mut self, line: &str) -> Outcome {
        for _ in 0..MOST_RUNS {
            let mut tap = Tap::new(self.bridge.clone(), &self.notes());
            self.asked.iter().for_each(|ask| match ask {
                Ask::Control(request) => drop(tap.control(request)),
                Ask::Video => tap.video(),
            });
            self.bench.write("model.pcapng", &tap.file);
            let mut command = self.bench.command(line);
            command.env("BRIDGECAM_DEVICE", "replay:model.pcapng");
            let outcome = Outcome::of(command, Vec::new());
            let said = outcome.text() + &outcome.stderr;
            let Some((_, departure)) = said.split_once("departs from the recording at transfer ") else {
                self.bridge = tap.bridge;
                return outcome;
            };
            self.learn(departure);
        }
        panic!("`{line}` never ends");
    }

    pub fn json(&mut self, line: &str) -> Value {
        self.run(&format!("{line} --json")).succeeds().json()
    }

    fn learn(&mut self, departure: &str) {
        let at = between(departure, "", " ").parse::<usize>().unwrap() - 1 - OPENING_TRANSFERS;
        let wish = format!("{} ", between(departure, "this run ", ", but the recording"));
        match between(&wish, "", " ") {
            "ends" => self.asked.truncate(at),
            // Too much video is cut off by the next run, and too little would cost one run for each transfer.
            "waits" => drop(self.asked.splice(at.., vec![Ask::Video; 32])),
            _ => {
                let wrong_guess = at..self.asked.len().min(at + 1);
                self.asked.splice(wrong_guess, [Ask::Control(request(&wish))]);
            }
        }
    }

    fn notes(&self) -> Vec<Value> {
        let header =
            json!({"trace": {"format": 1, "version": "", "system": "", "command": [], "has_video": true}});
        let profiles = fs::read_dir(self.bench.path("profiles")).into_iter().flatten().map(|entry| {
            let path = format!("profiles/{}", entry.unwrap().file_name().display());
            json!({"file": {"path": path, "named": true, "content": {"text": self.bench.text(&path)}}})
        });
        let device = json!({"device": {"name": "usb:1-2", "simulated": true}});
        [header].into_iter().chain(profiles).chain([device]).collect()
    }
}

fn request(text: &str) -> Request {
    let hex = |key| u16::from_str_radix(between(text, key, " "), 16).unwrap();
    let data = if text.contains(" data=") { between(text, " data=hex(", ")") } else { "" };
    Request {
        kind: hex("type=0x") as u8,
        request: hex("request=0x") as u8,
        value: hex("value=0x"),
        index: hex("index=0x"),
        length: between(text, "length=", " ").parse().unwrap(),
        data: data.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect(),
    }
}

fn between<'a>(text: &'a str, before: &str, after: &str) -> &'a str {
    let found = text.split_once(before).and_then(|(_, rest)| rest.split_once(after));
    found.unwrap_or_else(|| panic!("no `{before}` and `{after}` in: {text}")).0
}
