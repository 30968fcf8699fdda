//! Streams through buffers that the driver allocates and we map.

use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use libc::{Ioctl, c_int, c_ulong};
use rustix::event::{PollFd, PollFlags, Timespec};

use super::abi::{self, Buffer, Plain, Plane, VIDEO_MAX_PLANES};
use super::errors::stream_refusal;
use super::format::BufferType;
use crate::link::linux::node::DeviceNode;
use crate::link::v4l2::VideoBuffer;

const V4L2_MEMORY_MMAP: u32 = 1;
const V4L2_BUF_FLAG_ERROR: u32 = 0x40;
const V4L2_BUF_FLAG_TIMESTAMP_MASK: u32 = 0xE000;
const V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC: u32 = 0x2000;
/// How long `next` waits for a frame. It is short, because the console handles keys only between waits.
const WAIT: Timespec = Timespec { tv_sec: 0, tv_nsec: 20_000_000 };
/// A driver may stamp a frame with the time at which it is due. A stamp further ahead is on some other clock.
const MAX_TIMESTAMP_LEAD: Duration = Duration::from_secs(2);

/// The buffers of a running stream. Closing the node stops it too.
pub struct Stream {
    kind: BufferType,
    /// Each buffer's planes.
    buffers: Vec<Vec<Mapping>>,
    /// What `CLOCK_MONOTONIC` read when the link's clock began.
    epoch: Duration,
}

impl Stream {
    pub fn start(node: &DeviceNode, kind: BufferType, wanted: u32) -> Result<Self> {
        let epoch = monotonic_time().saturating_sub(node.opened.elapsed());
        let mut stream = Self { kind, buffers: Vec::new(), epoch };
        let count = stream.allocate(node, wanted)?;
        match stream.queue_and_start(node, count) {
            Ok(()) => Ok(stream),
            Err(error) => {
                // The first failure is the one that explains.
                let _ = stream.stop(node);
                Err(error)
            }
        }
    }

    pub fn buffer_count(&self) -> u32 {
        self.buffers.len() as u32
    }

    fn allocate(&self, node: &DeviceNode, count: u32) -> Result<u32> {
        let given = abi::VIDIOC_REQBUFS.send(node, |request| {
            (request.count, request.kind, request.memory) = (count, self.kind.number(), V4L2_MEMORY_MMAP);
        });
        Ok(given.map_err(|error| stream_refusal("VIDIOC_REQBUFS", error))?.count)
    }

    fn queue_and_start(&mut self, node: &DeviceNode, count: u32) -> Result<()> {
        ensure!(count > 0, "the driver has no memory for a buffer");
        for index in 0..count {
            let (_, planes) = self
                .exchange(node, abi::VIDIOC_QUERYBUF, index)
                .map_err(|error| stream_refusal("VIDIOC_QUERYBUF", error))?;
            let mapped: io::Result<_> = planes.iter().map(|plane| Mapping::new(node, plane)).collect();
            self.buffers.push(mapped.context("cannot map the driver's buffer")?);
            self.queue(node, index)?;
        }
        let started = abi::VIDIOC_STREAMON.send(node, |kind| *kind = self.kind.number() as c_int);
        started.map(drop).map_err(|error| stream_refusal("VIDIOC_STREAMON", error))
    }

    pub fn stop(mut self, node: &DeviceNode) -> Result<()> {
        let stopped = abi::VIDIOC_STREAMOFF.send(node, |kind| *kind = self.kind.number() as c_int);
        // Older kernels refuse to free a buffer that is mapped.
        self.buffers.clear();
        let freed = self.allocate(node, 0);
        stopped.map_err(|error| stream_refusal("VIDIOC_STREAMOFF", error)).and(freed).map(drop)
    }

    pub fn next(&self, node: &DeviceNode) -> Result<Option<VideoBuffer>> {
        match rustix::event::poll(&mut [PollFd::new(&node.file, PollFlags::IN)], Some(&WAIT)) {
            // Whatever woke it, dequeuing tells the cause.
            Ok(_) | Err(rustix::io::Errno::INTR) => {}
            Err(error) => return Err(error).context("cannot wait for a frame"),
        }
        let Some((buffer, planes)) = self.dequeue(node)? else { return Ok(None) };
        let mappings =
            self.buffers.get(buffer.index as usize).context("the driver returned an unknown buffer")?;
        let mut taken = VideoBuffer {
            sequence: buffer.sequence,
            time: self.time_of(&buffer, node.opened.elapsed()),
            has_error: buffer.flags & V4L2_BUF_FLAG_ERROR != 0,
            data: Vec::with_capacity(mappings.iter().map(|mapping| mapping.length).sum()),
            plane_lengths: Vec::new(),
        };
        for (mapping, plane) in mappings.iter().zip(planes) {
            // SAFETY: the mapping is readable for its length, and the driver leaves a dequeued buffer alone.
            let bytes = unsafe { std::slice::from_raw_parts(mapping.start.cast::<u8>(), mapping.length) };
            let end = bytes.len().min(plane.bytesused as usize);
            let picture = bytes.get(plane.data_offset as usize..end).unwrap_or_default();
            taken.data.extend_from_slice(picture);
            taken.plane_lengths.push(picture.len());
        }
        self.queue(node, buffer.index)?;
        Ok(Some(taken))
    }

    pub fn drop_filled(&self, node: &DeviceNode) -> Result<Option<u32>> {
        let mut last = None;
        // No more than there are, or a fast camera would keep us here.
        for _ in &self.buffers {
            let Some((buffer, _)) = self.dequeue(node)? else { break };
            last = Some(buffer.sequence);
            self.queue(node, buffer.index)?;
        }
        Ok(last)
    }

    fn queue(&self, node: &DeviceNode, index: u32) -> Result<()> {
        let queued = self.exchange(node, abi::VIDIOC_QBUF, index);
        queued.map(drop).map_err(|error| stream_refusal("VIDIOC_QBUF", error))
    }

    fn dequeue(&self, node: &DeviceNode) -> Result<Option<(Buffer, Vec<Plane>)>> {
        match self.exchange(node, abi::VIDIOC_DQBUF, 0) {
            Ok(filled) => Ok(Some(filled)),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(None),
            Err(error) => Err(stream_refusal("VIDIOC_DQBUF", error)),
        }
    }

    /// Makes a request about one buffer. A single-planar buffer comes back as one plane.
    fn exchange(&self, node: &DeviceNode, request: Ioctl, index: u32) -> io::Result<(Buffer, Vec<Plane>)> {
        let (mut buffer, mut planes) = (Buffer::zeroed(), vec![Plane::zeroed(); VIDEO_MAX_PLANES]);
        (buffer.index, buffer.kind, buffer.memory) = (index, self.kind.number(), V4L2_MEMORY_MMAP);
        if self.kind == BufferType::MultiPlanar {
            (buffer.m, buffer.length) =
                (planes.as_mut_ptr().expose_provenance() as c_ulong, planes.len() as u32);
        }
        // SAFETY: these requests take a `Buffer`. If it points to planes, there are `length`, and they outlive the call.
        unsafe { node.ioctl(request, &raw mut buffer) }?;
        if self.kind == BufferType::MultiPlanar {
            planes.truncate(buffer.length as usize);
        } else {
            planes.truncate(1);
            (planes[0].bytesused, planes[0].length, planes[0].m) =
                (buffer.bytesused, buffer.length, buffer.m);
        }
        Ok((buffer, planes))
    }

    fn time_of(&self, buffer: &Buffer, now: Duration) -> Duration {
        let stamped = || {
            let [seconds, microseconds] = buffer.timestamp.map(|part| u64::try_from(part).ok());
            Duration::from_secs(seconds?)
                .checked_add(Duration::from_micros(microseconds?))?
                .checked_sub(self.epoch)
        };
        let is_monotonic = buffer.flags & V4L2_BUF_FLAG_TIMESTAMP_MASK == V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
        stamped().filter(|&time| is_monotonic && time <= now + MAX_TIMESTAMP_LEAD).unwrap_or(now)
    }
}

fn monotonic_time() -> Duration {
    let mut time = libc::timespec::default();
    // SAFETY: it stores one `timespec`.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &raw mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// One plane of a buffer, mapped for reading.
struct Mapping {
    start: *mut libc::c_void,
    length: usize,
}

// SAFETY: a mapping belongs to the process and not to a thread, and this value is its only owner.
unsafe impl Send for Mapping {}

impl Mapping {
    fn new(node: &DeviceNode, plane: &Plane) -> io::Result<Self> {
        let [a, b, c, d, ..] = plane.m.to_ne_bytes();
        let (offset, length) = (u32::from_ne_bytes([a, b, c, d]) as libc::off_t, plane.length as usize);
        let (anywhere, file) = (std::ptr::null_mut(), node.file.as_raw_fd());
        // SAFETY: the kernel chooses the address, so no memory of ours is replaced.
        let start = unsafe { libc::mmap(anywhere, length, libc::PROT_READ, libc::MAP_SHARED, file, offset) };
        if start == libc::MAP_FAILED { Err(io::Error::last_os_error()) } else { Ok(Self { start, length }) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: `new` mapped this range, and no slice of it outlives `Stream::next`.
        unsafe { libc::munmap(self.start, self.length) };
    }
}
