//! Makes a picture of a frame, by what its own bytes and the known registers say.
//!
//! A live camera, a capture and a file of frames all come through here.

use std::sync::Arc;

use anyhow::{Context, Error, Result, bail};

use super::format;
use super::interpret::{EarlierFrames, format_of, interpret};
use super::modes::Mode;
use super::uvc_format::{UvcDecoder, UvcFormat};
use crate::bus::{RegisterCache, Registers};
use crate::error::{Advise, Status, message};
use crate::notation::{Expr, UnknownValue, Value};
use crate::profile::{Board, Codec, Direction, Framing, Profile, Register, Side, Video, VideoSource};
use crate::steps::{Interpreter, Variables};
use crate::video::codec::StreamDecoder;
use crate::video::framing::{self, Envelope, FramingRule, PacketTransport};
use crate::video::{DamageKind, Frame, RawFrame, jpeg};

/// Reads the frames of one stream, in order.
pub struct FrameReader {
    board: Board,
    /// The mode's variables, and `$head` and `$tail` of the last frame.
    pub variables: Variables,
    pub decoder: StreamDecoder,
    frames: u64,
    /// A check of frames uses `$data`, which is too costly to supply otherwise.
    needs_data: bool,
    earlier: EarlierFrames,
    /// Until the first whole frame: the mode that the user said the input has, and its registers.
    stated: Option<(Mode, RegisterCache)>,
    /// Takes the place of the profile's formats, for a UVC camera.
    uvc: Option<UvcDecoder>,
}

impl FrameReader {
    pub fn new(board: Board, variables: Variables) -> Self {
        let checks = board.bridge.video.iter().flat_map(Video::checks);
        let is_data = |part: &&Expr| matches!(part, Expr::Variable(path) if path.parts().last().is_some_and(|name| *name == *"data"));
        let needs_data = board.bridge.parts_of(checks.collect()).iter().any(is_data);
        Self {
            board,
            variables,
            needs_data,
            decoder: StreamDecoder::default(),
            frames: 0,
            earlier: EarlierFrames::default(),
            stated: None,
            uvc: None,
        }
    }

    /// For a capture or a file. If the input shows another mode than `mode`, its own is used, with a warning.
    pub fn for_input(board: Board, mode: &Mode, cache: &RegisterCache) -> Self {
        Self { stated: Some((mode.clone(), cache.clone())), ..Self::new(board, mode.variables.clone()) }
    }

    /// Sets the sensor, for a capture that shows which it is only as it goes on.
    pub fn fit(&mut self, sensor: Option<Arc<Profile>>) {
        self.board.sensor = sensor;
    }

    /// Sets the format of a UVC camera's frames to come. Fails if `--var pixels` or `--var shift` does not suit it.
    pub fn set_uvc_format(&mut self, format: &UvcFormat) -> Result<()> {
        self.uvc = Some(format.decoder(&self.board, &self.variables)?);
        let differs = |(mode, _): &(Mode, _)| {
            differ(mode.size, format.size) || mode.format.as_ref().is_some_and(|name| !format.is_called(name))
        };
        if self.stated.take().as_ref().is_some_and(differs) {
            log::warn!("the input shows another mode than the options say, and its own is used");
        }
        Ok(())
    }

    /// Where frames begin and end, for a stream that starts with these registers.
    pub fn framing(&self, cache: &RegisterCache) -> Result<FramingRule> {
        if let Some(uvc) = &self.uvc {
            return Ok(uvc.rule.clone());
        }
        self.evaluate_offline(cache, |interpreter, video| {
            let format = format_of(interpreter, video).ok().map(|(_, format)| format);
            format::framing_rule(interpreter, video, format)
        })
    }

    /// How that stream's packets cross the bus.
    pub fn transport(&self, cache: &RegisterCache) -> Result<PacketTransport> {
        self.evaluate_offline(cache, format::transport)
    }

    fn evaluate_offline<T>(
        &self,
        cache: &RegisterCache,
        evaluate: impl FnOnce(&mut Interpreter, &Video) -> Result<T>,
    ) -> Result<T> {
        let (video, mut cache) = (self.board.bridge.video()?, cache.clone());
        let mut interpreter = Interpreter::new(self.board.clone(), &mut cache, &self.variables);
        evaluate(&mut interpreter, video).context("cannot tell where frames end").map_err(with_hint)
    }

    /// The register that frames are read from, if they do not come by themselves.
    pub fn port(&self) -> Result<Option<Arc<Register>>> {
        let VideoSource::Port { register, .. } = &self.board.bridge.video()?.source else { return Ok(None) };
        Ok(Some(self.board.target(register, Side::Bridge, Direction::Read)?.register))
    }

    /// How many bytes of that port are the next frame.
    pub fn length(&self, registers: &mut dyn Registers) -> Result<usize> {
        let VideoSource::Port { length, .. } = &self.board.bridge.video()?.source else {
            bail!("there is no port")
        };
        format::byte_count(&mut Interpreter::new(self.board.clone(), registers, &self.variables), length)
            .context("cannot tell the frame's length")
    }

    /// Whether the profile says that `raw` holds no picture. Such a frame is not read: it is no frame, and no loss.
    pub fn is_empty(&mut self, raw: &RawFrame, cache: &RegisterCache) -> Result<bool> {
        let bridge = self.board.bridge.clone();
        let video = bridge.video()?;
        // After a loss, a picture's data may have run into the tail of an empty frame.
        let may_hide_a_loss =
            raw.damage.is_some() && raw.bytes.len() > usize::from(video.head) + usize::from(video.tail);
        let Some(empty) = video.empty.as_ref().filter(|_| !may_hide_a_loss) else { return Ok(false) };
        self.show_bytes(raw)?;
        let mut cache = cache.clone();
        let holds =
            Interpreter::new(self.board.clone(), &mut cache, &self.variables).holds(Side::Bridge, empty);
        Ok(holds.context("cannot tell whether a frame is empty").map_err(with_hint)? == Some(true))
    }

    /// Gives expressions the frame's `$head`, `$tail` and `$data`.
    fn show_bytes(&mut self, raw: &RawFrame) -> Result<()> {
        let Envelope { head, tail, .. } = self.board.bridge.video()?.envelope();
        let head = raw.bytes.get(..head).filter(|_| raw.has_head);
        let tail = raw.bytes.len().checked_sub(tail).filter(|_| raw.has_tail).map(|at| &raw.bytes[at..]);
        self.variables.set("head", head.map_or_else(|| Value::unknown("the frame's head"), Value::bytes));
        self.variables.set("tail", tail.map_or_else(|| Value::unknown("the frame's tail"), Value::bytes));

        if self.needs_data {
            self.variables.set("data", Value::bytes(&raw.bytes));
        }
        Ok(())
    }

    /// Lets the decoder start on a frame that will be read after those that were announced before it.
    pub fn announce(&mut self, raw: &RawFrame) {
        if self.uvc.is_some() {
            self.decoder.start(|| raw.bytes.clone());
        } else if let Some(video) = &self.board.bridge.video {
            self.decoder.start(|| framing::picture_data(raw, video.envelope()).0);
        }
    }

    /// Checks and decodes `raw`, by the registers in `cache`.
    pub fn read(&mut self, raw: RawFrame, cache: &RegisterCache) -> Result<Frame> {
        if let Some(uvc) = &mut self.uvc {
            self.frames += 1;
            return Ok(Frame { number: self.frames - 1, ..uvc.read(raw, &mut self.decoder)? });
        }
        self.show_bytes(&raw)?;
        let video = self.board.bridge.video()?;
        let mut frame = Frame { raw, number: self.frames, ..Frame::default() };
        self.frames += 1;
        let mut cache = cache.clone();
        let mut interpreter = Interpreter::new(self.board.clone(), &mut cache, &self.variables);
        match interpret(&mut interpreter, video, &mut self.earlier, &mut self.decoder, &mut frame) {
            // A damaged frame that cannot be decoded is still reported.
            Err(error) if !frame.is_whole() => frame.obstacle = Some(message(&error)),
            result => {
                result.with_context(|| format!("cannot decode frame {}", frame.number)).map_err(with_hint)?
            }
        }
        if head_is_doubtful(video, &frame) {
            frame.button = None;
        }
        if frame.picture.is_some() {
            interpreter.log.report();
            self.earlier.format.clone_from(&frame.format);
            if let Some(headers) = frame.jpeg.as_deref().and_then(jpeg::headers) {
                headers.clone_into(&mut self.earlier.jpeg_headers);
            }
        }
        if let Some((mode, offline)) = self.stated.take_if(|_| frame.is_whole() && !frame.is_still) {
            self.warn_of_mismatch(&frame, &mode, [offline, cache]);
        }
        Ok(frame)
    }

    fn warn_of_mismatch(&self, frame: &Frame, mode: &Mode, stated_and_seen: [RegisterCache; 2]) {
        let format =
            frame.format.as_ref().and_then(|name| self.board.bridge.video.as_ref()?.formats.get(name));
        let quantiser = |mut cache: RegisterCache| {
            let Codec::Jpeg { luma: Some(table), .. } = &format?.codec else { return None };
            let mut interpreter = Interpreter::new(self.board.clone(), &mut cache, &self.variables);
            interpreter.evaluate(Side::Bridge, table).ok().filter(Value::is_known)
        };
        let [stated, seen] = stated_and_seen.map(quantiser);
        let has_a_quality = self.variables.has_column(Side::Bridge, "quality");
        for (what, differs) in [
            ("size", differ(mode.size, frame.size)),
            ("format", differ(mode.format.as_ref(), frame.format.as_ref())),
            ("quality", has_a_quality && differ(stated, seen)),
        ] {
            if differs {
                log::warn!("the input shows another {what} than the options say, and its own is used");
            }
        }
    }
}

/// Whether the first bytes of a frame may be picture data, or anything else but its head.
fn head_is_doubtful(video: &Video, frame: &Frame) -> bool {
    match (frame.raw.damage.as_ref().map(|damage| damage.kind), video.framing_of(frame.format.as_ref())) {
        (None, _) => false,
        // Picture data may have imitated the marker.
        (Some(DamageKind::WrongLength | DamageKind::BadHeader), _) => true,
        (Some(_), Framing::Markers(_) | Framing::Jpeg {}) => !frame.raw.has_head,
        // Without a start marker, any loss may have been that of the first packet.
        (Some(_), _) => true,
    }
}

fn differ<T: PartialEq>(stated: Option<T>, seen: Option<T>) -> bool {
    stated.zip(seen).is_some_and(|(stated, seen)| stated != seen)
}

/// A mode supplies what is unknown, but cannot mend a value that is wrong.
fn with_hint(error: Error) -> Error {
    let hint = match error.root_cause().is::<UnknownValue>() {
        true => "say what it holds with --mode, or with --size and --format",
        false => "correct that value in --var, or else in the profile",
    };
    error.status(Status::Usage).hint(hint)
}
