//! Answers for a V4L2 driver from a trace.

use anyhow::Result;

use super::{Replay, recorded_cause, with_fault};
use crate::error::{Advise, Status};
use crate::link::uvc::Query;
use crate::link::v4l2::{
    ControlInfo, ControlOwner, FourCc, FrameInterval, FrameIntervals, FrameSizes, NodeFormat, Pipeline,
    UnitAnswer, V4l2Port, VideoBuffer, VideoNode,
};
use crate::trace::{EventContent, V4l2Answer, V4l2Call, V4l2Exchange};

/// Replays a call, and takes the value out of the one kind of answer that it can have.
macro_rules! answer {
    ($replay:ident, $call:expr, $kind:pat => $value:expr) => {
        match $replay.exchange_with_driver($call)?.answer {
            $kind => Ok($value),
            _ => Err($replay.unfitting_answer()),
        }
    };
}

impl Replay {
    pub(super) fn video_node(&mut self) -> Result<VideoNode> {
        answer!(self, V4l2Call::Open, V4l2Answer::Node(node) => node)
    }

    fn exchange_with_driver(&mut self, call: V4l2Call) -> Result<V4l2Exchange> {
        self.check_not_broken_down()?;
        let purpose = self.take_purpose();
        let is_next = self.upcoming.is_empty()
            && matches!(
                self.next.as_ref().map(|event| &event.content),
                Some(EventContent::V4l2(recorded)) if recorded.call == call
            );
        if !is_next {
            return Err(self.diverge(format!("makes {}{purpose}", shown(&call))));
        }
        let Some(EventContent::V4l2(recorded)) = self.advance()?.map(|event| event.content) else {
            return Err(self.unfitting_answer());
        };
        match recorded.answer {
            V4l2Answer::Failed { fault, error, has_status: true } => Err(with_fault(error, fault)),
            V4l2Answer::Failed { fault, error, .. } => {
                let cause = recorded_cause(&error, fault);
                Err(if let Some(hint) = error.hint { cause.hint(hint) } else { cause })
            }
            _ => Ok(*recorded),
        }
    }

    fn unfitting_answer(&mut self) -> anyhow::Error {
        let message = format!(
            "the trace is damaged: the answer in transfer {} does not match its call",
            self.transfers
        );
        self.break_down(Status::File.error(message))
    }
}

pub(super) fn shown(call: &V4l2Call) -> String {
    format!("the driver's call {}", serde_json::to_string(call).unwrap_or_default().replace('"', ""))
}

impl V4l2Port for Replay {
    fn frame_sizes(&mut self, fourcc: FourCc) -> Result<Vec<FrameSizes>> {
        answer!(self, V4l2Call::FrameSizes { fourcc }, V4l2Answer::Sizes(sizes) => sizes)
    }

    fn frame_intervals(&mut self, fourcc: FourCc, width: u32, height: u32) -> Result<Vec<FrameIntervals>> {
        let call = V4l2Call::FrameIntervals { fourcc, width, height };
        answer!(self, call, V4l2Answer::Intervals(intervals) => intervals)
    }

    fn format(&mut self) -> Result<NodeFormat> {
        answer!(self, V4l2Call::Format, V4l2Answer::Format(format) => format)
    }

    fn try_format(&mut self, wanted: &NodeFormat) -> Result<NodeFormat> {
        answer!(self, V4l2Call::TryFormat(wanted.clone()), V4l2Answer::Format(format) => format)
    }

    fn set_format(&mut self, wanted: &NodeFormat) -> Result<NodeFormat> {
        answer!(self, V4l2Call::SetFormat(wanted.clone()), V4l2Answer::Format(format) => format)
    }

    fn frame_interval(&mut self) -> Result<Option<FrameInterval>> {
        answer!(self, V4l2Call::FrameInterval, V4l2Answer::Interval(interval) => interval)
    }

    fn set_frame_interval(&mut self, wanted: FrameInterval) -> Result<Option<FrameInterval>> {
        answer!(self, V4l2Call::SetFrameInterval(wanted), V4l2Answer::Interval(interval) => interval)
    }

    fn query_control(&mut self, owner: ControlOwner, id: u32) -> Result<ControlInfo> {
        answer!(self, V4l2Call::QueryControl { owner, id }, V4l2Answer::Control(control) => control)
    }

    fn control(&mut self, owner: ControlOwner, id: u32) -> Result<i64> {
        answer!(self, V4l2Call::Control { owner, id }, V4l2Answer::Value(value) => value)
    }

    fn set_control(&mut self, owner: ControlOwner, id: u32, value: i64) -> Result<()> {
        answer!(self, V4l2Call::SetControl { owner, id, value }, V4l2Answer::Done => ())
    }

    fn query_unit(&mut self, query: Query, data: &mut [u8]) -> Result<UnitAnswer> {
        match self.exchange_with_driver(V4l2Call::query_unit(query, data))?.answer {
            V4l2Answer::Moved(moved) if moved.len() <= data.len() => {
                data[..moved.len()].copy_from_slice(&moved);
                Ok(Ok(moved.len()))
            }
            V4l2Answer::Refused(refusal) => Ok(Err(refusal)),
            _ => Err(self.unfitting_answer()),
        }
    }

    fn pipeline(&mut self) -> Result<Option<Pipeline>> {
        answer!(self, V4l2Call::Pipeline, V4l2Answer::Pipeline(pipeline) => pipeline)
    }

    fn start_stream(&mut self, buffers: u32) -> Result<u32> {
        answer!(self, V4l2Call::StartStream { buffers }, V4l2Answer::Buffers(given) => given)
    }

    fn next_buffer(&mut self) -> Result<Option<VideoBuffer>> {
        let V4l2Exchange { answer, data, .. } = self.exchange_with_driver(V4l2Call::NextBuffer)?;
        match answer {
            V4l2Answer::Buffer(Some(header)) if header.length() != data.len() => Err(self.missing_video()),
            V4l2Answer::Buffer(header) => Ok(header.map(|header| header.with_data(data))),
            _ => Err(self.unfitting_answer()),
        }
    }

    fn drop_buffers(&mut self) -> Result<Option<u32>> {
        answer!(self, V4l2Call::DropBuffers, V4l2Answer::Dropped(last) => last)
    }

    fn stop_stream(&mut self) -> Result<()> {
        answer!(self, V4l2Call::StopStream, V4l2Answer::Done => ())
    }
}
