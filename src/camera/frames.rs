//! Makes a picture of a frame, by what its own bytes and the known registers say.
//!
//! A live camera, a capture and a file of frames all come through here.

use anyhow::{Context, Result};

use crate::bus::Known;
use crate::error::{Advise, Status};
use crate::notation::{Expr, Name, Size, Value};
use crate::profile::{Board, Format, Side, Video};
use crate::steps::{Machine, Variables};
use crate::video::codec::{self, Decoded};
use crate::video::{Frame, Harm, RawFrame, framing};

pub struct FrameReader {
    board: Board,
    /// The mode's, and `$head` and `$tail` of the last frame.
    pub variables: Variables,
    frames: u64,
}

impl FrameReader {
    pub fn new(board: Board, variables: Variables) -> Self {
        Self { board, variables, frames: 0 }
    }

    pub fn read(&mut self, raw: RawFrame, known: &Known) -> Result<Frame> {
        let video = self.board.bridge.video()?;
        let head = raw.bytes.get(..video.head.into()).filter(|_| raw.has_head);
        let tail = raw
            .bytes
            .len()
            .checked_sub(video.tail.into())
            .filter(|_| raw.has_tail)
            .map(|at| &raw.bytes[at..]);
        self.variables.give("head", head.map_or_else(|| Value::unknown("the frame's head"), Value::bytes));
        self.variables.give("tail", tail.map_or_else(|| Value::unknown("the frame's tail"), Value::bytes));

        let mut frame = Frame { raw, number: self.frames, ..Frame::default() };
        self.frames += 1;
        let mut known = known.clone();
        let mut machine = Machine::new(self.board.clone(), &mut known, &self.variables);
        match interpret(&mut machine, video, &mut frame) {
            // Of a damaged frame, we take what we can get.
            Err(_) if !frame.is_whole() => {}
            result => result
                .with_context(|| format!("cannot decode frame {}", frame.number))
                .status(Status::Usage)?,
        }
        if frame.picture.is_some() {
            machine.findings.report();
        }
        Ok(frame)
    }
}

fn interpret(machine: &mut Machine, video: &Video, frame: &mut Frame) -> Result<()> {
    let data = framing::picture_data(&mut frame.raw, video);
    if let Some(button) = &video.button {
        frame.button = machine.holds(Side::Bridge, button)? == Some(true);
    }
    for check in &video.whole {
        if machine.holds(Side::Bridge, &check.condition)? == Some(false) {
            frame.raw.harm(Harm::BadHeader.because(check.complaint()));
        }
    }

    let mut length = |stated: &Option<Expr>, of_mode: &str| match stated {
        Some(expr) => machine.evaluate(Side::Bridge, expr)?.number(),
        None => machine.variable_of(Side::Bridge, &of_mode.into())?.number(),
    };
    let lengths =
        length(&video.width, "width").and_then(|width| Ok((width, length(&video.height, "height")?)));
    let (width, height) = lengths.hint("say what it holds with --size or --mode")?;
    let size =
        Size::new(width, height).inspect_err(|error| frame.raw.harm(Harm::BadHeader.because(error)))?;
    frame.size = Some(size);

    let (name, format) = format_of(machine, video)?;
    frame.format = Some(name.clone());
    format.assumed.iter().for_each(|assumption| log::warn!("assumed: {assumption}"));
    match codec::decode(&format.codec, size, &data, |parameter| machine.evaluate(Side::Bridge, parameter))? {
        Decoded::Refused(reason) => frame.refusal = Some(format!("cannot decode {name}: {reason}")),
        Decoded::Picture(picture, damage) => {
            frame.picture = Some(picture);
            damage.into_iter().for_each(|damage| frame.raw.harm(damage));
        }
    }
    Ok(())
}

fn format_of<'v>(machine: &mut Machine, video: &'v Video) -> Result<(&'v Name, &'v Format)> {
    for (name, format) in &video.formats {
        let holds = match &format.when {
            Some(condition) => machine.holds(Side::Bridge, condition)? == Some(true),
            None => machine.variable_of(Side::Bridge, &"format".into())? == Value::Word(name.clone()),
        };
        if holds {
            return Ok((name, format));
        }
    }
    Err(anyhow::anyhow!("its format is unknown").hint("say what it holds with --format or --mode"))
}
