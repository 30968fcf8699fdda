//! Asks a camera for one frame, and reads it from a port.

use anyhow::Result;

use crate::bus::{PortTransferEnd, Registers};
use crate::camera::Camera;
use crate::capture::reader::FrameReader;
use crate::notation::Value;
use crate::profile::{Direction, Hook, Register, Side};
use crate::steps::{CheckFailed, Interpreter};
use crate::video::{DamageKind, Frame, RawFrame, framing};

impl Camera {
    /// `None` if the user interrupted it.
    pub fn fetch(&mut self, port: &Register, reader: &mut FrameReader) -> Result<Option<Frame>> {
        self.transaction(|camera| {
            let time = camera.bus.link.now().saturating_sub(camera.video_started);
            let received =
                camera.run(Side::Bridge, Hook::BeforeFrame).and_then(|()| camera.receive(port, reader));
            // Ending the transfer may overwrite what says the frame's format.
            let cache = camera.bus.cache().clone();

            let mut variables = camera.variables.clone();
            let raw = received.as_ref().ok().and_then(Option::as_ref);
            variables.give("data", Value::bytes(raw.map_or(&[], |raw| &raw.bytes)));
            let mut interpreter = Interpreter::new(camera.board().clone(), &mut camera.bus, &variables);
            let ended = interpreter.run(Side::Bridge, Hook::AfterFrame);
            interpreter.findings.report();

            let Some(mut raw) = received? else { return Ok(None) };
            match ended {
                Err(error) if error.is::<CheckFailed>() => {
                    raw.mark_damaged(DamageKind::BadChecksum.because(error.root_cause()))
                }
                ended => ended?,
            }
            reader.read(RawFrame { time: Some(time), ..raw }, &cache).map(Some)
        })
    }

    fn receive(&mut self, port: &Register, reader: &FrameReader) -> Result<Option<RawFrame>> {
        let length = reader.length(&mut self.bus)?;
        let mut raw = RawFrame { bytes: vec![0; length], has_head: true, ..RawFrame::default() };
        let ending = self.bus.through_port(port, Direction::Read, &mut raw.bytes);
        let ending = ending.map_err(|error| self.bus.explain(error, port, "read a frame".into()))?;
        framing::check_length(&mut raw, length);
        Ok((ending != PortTransferEnd::Interrupted).then_some(raw))
    }
}
