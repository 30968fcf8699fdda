"""Counts the requests and pauses of Linux's driver and of bridgecam, up to the first frame.

See docs/reference/round-trips.md.
"""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path

from .checks import require, require_equal, run
from .guest import Scene, recorded
from .wireshark import ISOCHRONOUS, is_vendor

# Each count takes seconds, so by default only a few cameras are counted.
FOR_EVERY_CAMERA = "ALL_ROUND_TRIPS" in os.environ

SETUP = r"""
TRACING=/sys/kernel/tracing
mount -t tracefs tracefs $TRACING
echo tai >$TRACING/trace_clock  # usbmon's clock too, since nothing has set an offset
cat >$TRACING/kprobe_events <<'END'
p:trips/sleep msleep asked=$arg1:u32 by=$stack0:symbol
p:trips/nap usleep_range_state asked=$arg1:u64 by=$stack0:symbol
p:trips/spin __const_udelay asked=$arg1:u64 by=$stack0:symbol
p:trips/nanosleep hrtimer_nanosleep asked=$arg1:u64
p:trips/buffer vb2_buffer_done state=$arg2:u32
END
echo 'comm == "bridgecam"' >$TRACING/events/trips/nanosleep/filter
echo 0 >$TRACING/tracing_on
echo 1 >$TRACING/events/trips/enable

# run_bridgecam OPTION...: streams one frame, then stops tracing and saves the kernel's trace.
run_bridgecam() {
    record ours marked bridgecam --json -d usb:1-1 stream --frames 1 --keep-detached "$@"
    echo 0 >$TRACING/tracing_on
    cat $TRACING/trace >kernel.trace
}

# The mark shows when the command starts, and which of its threads is the main one.
marked() (
    echo start >$TRACING/trace_marker
    exec "$@"
)
"""

# The unit of each kprobe's argument, in milliseconds. udelay counts 2**-32 seconds, and rounds a microsecond up.
UNITS = {"sleep": 1, "nap": 1e-3, "spin": 1e-3 / 0x10C7, "nanosleep": 1e-6}
BUFFER_IS_DONE = "state=5"
SET_INTERFACE = 0x01
PACKETS_IN_A_TRANSFER = 32
# In ms: the pause before each request, on the chips that are allowed extra requests.
GAP = 0.15


@dataclass(frozen=True)
class Cost:
    requests: int
    pauses: float  # in ms
    packets: int | None  # of video, which come one a millisecond; None if there was no picture

    def __str__(self) -> str:
        video = "no picture" if self.packets is None else f"{self.packets} packets"
        return f"{self.requests} requests, {self.pauses:.1f} ms of pauses, {video}"


@dataclass(frozen=True)
class Event:
    thread: int
    time: float
    name: str
    text: str

    @property
    def asked(self) -> float:
        """The length of a pause, in ms."""
        return int(re.findall(r"asked=(\d+)", self.text)[0]) * UNITS[self.name]


def counting(scene: Scene, binary: Path, options: str, extra_requests: int = 0, extra_pauses: float = 0) -> Scene:
    """Add the count to a scene in which Linux's driver streams. `options` give bridgecam the first of its modes."""

    def judge(folder: Path) -> str:
        return f"{scene.judge(folder)}; {compare(binary, folder, extra_requests, extra_pauses)}"

    script, begin = f"{scene.script}\nrun_bridgecam {options}", ": >$TRACING/trace; echo 1 >$TRACING/tracing_on"
    return replace(scene, script=script, judge=judge, watched=True, before_plugging=begin)


def _events(path: Path) -> list[Event]:
    lines = re.findall(r"-(\d+) +\[.*? (\d+\.\d+): (\w+): (.*)", path.read_text())
    return [Event(int(thread), float(time), name, text) for thread, time, name, text in lines]


def _traffic(path: Path) -> tuple[float, list[float], list[tuple[float, int]]]:
    """The capture's start time, the time of each request, and each video transfer's end time and packet count."""
    names = ["dst", "transfer_type", "bmRequestType", "urb_status", "iso.iso_len"]
    listing = run("tshark", "-n", "-r", path, "-Tfields", "-eframe.time_epoch", *(f"-eusb.{name}" for name in names))
    records = [line.split("\t") for line in listing.stdout.decode().splitlines()]
    requests, video = [], []
    for time, to, kind, request_type, status, lengths in records:
        if request_type and (is_vendor(int(request_type, 0)) or int(request_type, 0) == SET_INTERFACE):
            requests.append(float(time))
        elif (to, kind, status) == ("host", ISOCHRONOUS, "0"):
            video.append((float(time), len(lengths.split(","))))
    return float(records[0][0]), requests, video


def costs(folder: Path) -> tuple[Cost, Cost]:
    """Linux's cost, and bridgecam's."""
    events, (plugged_in, requests, video) = _events(folder / "kernel.trace"), _traffic(folder / "bus.pcap")
    pauses = [event for event in events if event.name in UNITS]

    def cost(start: float, end: float, own_pauses: Iterable[Event], has_picture: bool = True) -> Cost:
        return Cost(
            sum(start <= time <= end for time in requests),
            sum(pause.asked for pause in own_pauses if start <= pause.time <= end),
            sum(count for time, count in video if start <= time <= end) if has_picture else None,
        )

    mark = [event for event in events if event.name == "tracing_mark_write"][-1]
    pictures = [event.time for event in events if event.time > plugged_in and BUFFER_IS_DONE in event.text]
    in_driver = [pause for pause in pauses if re.search(r"\[(gspca_\w+|pwc)\]", pause.text)]
    linux = cost(plugged_in, pictures[0] if pictures else video[0][0], in_driver, bool(pictures))

    times, counts = zip(*((time, count) for time, count in video if time > mark.time), strict=True)
    end = times[list(accumulate(counts)).index(recorded(folder, "ours").json["packets"])]
    in_main_thread = [pause for pause in pauses if (pause.thread, pause.name) == (mark.thread, "nanosleep")]
    return linux, cost(mark.time, end, in_main_thread)


def compare(binary: Path, folder: Path, extra_requests: int, extra_pauses: float) -> str:
    """Require that bridgecam needs no more than Linux, plus the extras that docs/reference/round-trips.md explains."""
    report, (linux, ours) = recorded(folder, "ours").json, costs(folder)
    summary = f"Linux needs {linux}; bridgecam {ours}"
    require_equal((report["frames"], report["dropped"]), (1, 0), "our frames, and those lost")
    require(0 < ours.requests <= linux.requests + extra_requests, summary)
    require(round(ours.pauses - linux.pauses - extra_pauses - extra_requests * GAP, 3) <= 0, summary)
    # If a kprobe never fired, bridgecam would seem to have no pauses.
    require(bool(ours.pauses) == bool(linux.pauses), summary)
    if linux.packets is not None:
        devices = run(binary, "decode", folder / "bus.pcap", "--json").json["devices"]
        theirs, *_, own = (stream for device in devices for stream in device["streams"])
        require_equal(own["mode"], theirs["mode"], "our mode, beside Linux's")
        # Video starts at a random point of the sensor's frame, so one more frame and transfer are allowed.
        require(ours.packets <= linux.packets + 1000 / theirs["measured_fps"] + PACKETS_IN_A_TRANSFER, summary)
    return summary
