"""Captures of a UVC camera: every control transfer of Linux's `uvcvideo`, around video of our own."""

import itertools
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import scene
import usbmon
from scene import DATA, Size
from usbmon import BULK, CONTROL, ISOCHRONOUS, Event

HEADER_BYTES = 12
# In UVC 1.0 and 1.1.
PROBE_LENGTHS = (26, 34)


@dataclass(frozen=True)
class Recording:
    """One of Linux's captures, with the size that it asked for, and the frames that take its video's place."""

    name: str
    size: Size
    pictures: Callable[[Size], list[bytes]]
    kind: int
    payload_bytes: int
    payloads_a_transfer: int
    format_index: int | None = None


ISOCHRONOUS_YUYV = Recording("iso-yuy2", (160, 120), scene.yuyv, ISOCHRONOUS, 3060, 32)
BULK_MJPEG = Recording("bulk-mjpeg", (320, 240), scene.mjpeg, BULK, 8192, 1)
# The camera's YUYV format, in the payloads of a Cypress FX3.
BULK_YUYV = Recording("bulk-mjpeg", (320, 240), scene.yuyv, BULK, 16384, 1, format_index=1)


def session(recording: Recording, size: Size, frames: Iterable[bytes]) -> list[Event]:
    """The recording from plug-in to stop, with its mode enlarged to `size`, and these frames for its video."""
    events = usbmon.read(DATA / f"uvc/{recording.name}.pcap.gz")
    video = [index for index, event in enumerate(events) if event.kind == recording.kind]
    before = [_in_mode(event, recording, size) for event in events[: video[0]]]
    during = list(_transfers(events[video[0]], recording, frames))
    delay = during[-1].microseconds - events[video[0]].microseconds
    rest = [event for event in events[video[0] :] if event.kind != recording.kind]
    return [*before, *during, *(event._replace(microseconds=event.microseconds + delay) for event in rest)]


def _in_mode(event: Event, recording: Recording, size: Size) -> Event:
    """Change the sides of the recorded mode in the descriptors, and its format and lengths in a probe or commit."""
    if event.kind != CONTROL:
        return event
    data = bytearray(event.data.replace(struct.pack("<HH", *recording.size), struct.pack("<HH", *size)))
    if len(data) in PROBE_LENGTHS:
        data[2] = recording.format_index or data[2]
        struct.pack_into("<II", data, 18, 2 * size[0] * size[1], recording.payload_bytes)
    return event._replace(data=bytes(data))


def _transfers(first: Event, recording: Recording, frames: Iterable[bytes]) -> Iterator[Event]:
    """Each transfer's submission and completion, with one payload in each microframe."""
    payloads, size, time = _payloads(recording, frames), recording.payload_bytes, first.microseconds
    while batch := list(itertools.islice(payloads, recording.payloads_a_transfer)):
        asked, got, data = b"", b"", b"".join(payload.ljust(size, b"\0") for payload in batch[:-1]) + batch[-1]
        submission = first._replace(microseconds=time, length=size * len(batch))
        if recording.kind == ISOCHRONOUS:
            submission = submission._replace(setup=struct.pack("<ii", 0, len(batch)), packets=len(batch))
            asked = b"".join(struct.pack("<iIII", -18, n * size, size, 0) for n in range(len(batch)))
            got = b"".join(struct.pack("<iIII", 0, n * size, len(payload), 0) for n, payload in enumerate(batch))
        yield submission._replace(data=asked)
        time += 125 * len(batch)
        length = sum(map(len, batch))
        yield submission._replace(
            stage=b"C", data_flag=b"\0", microseconds=time, status=0, length=length, data=got + data
        )


def _payloads(recording: Recording, frames: Iterable[bytes]) -> Iterator[bytes]:
    room = recording.payload_bytes - HEADER_BYTES
    for number, frame in enumerate(frames):
        for start in range(0, len(frame), room):
            flags = 0x8C | number & 1 | (2 if start + room >= len(frame) else 0)
            yield struct.pack("<BBIIH", HEADER_BYTES, flags, number, start, 0) + frame[start : start + room]
