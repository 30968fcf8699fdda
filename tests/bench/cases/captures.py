"""Reading USB captures."""

import csv
import os
import re
from collections.abc import Iterator
from pathlib import Path

import checks
import dialects
import scene
import usbmon
from cases import Bench, Case
from checks import require, require_all_frames, require_same, video
from measure import Command, side_by_side
from scene import FULL_HD, VGA
from table import Row, row, speed_row
from uvc import BULK_MJPEG, BULK_YUYV, ISOCHRONOUS_YUYV

MIN_UVC_MEGABYTES_A_SECOND = 400
OV511_FRAME_BYTES = 320 * 240 * 3 // 2


def _tshark(bench: Bench, capture: Path) -> Command:
    fields = ("-e", "usb.iso.data", "-e", "usb.capdata", "-e", "usb.data_fragment")
    return bench.peer("tshark", "-n", "-r", capture, "-T", "fields", *fields)


def _require_payloads(tshark: Command, records: int, video_bytes: int) -> None:
    printed = tshark.stdout.read_bytes()
    require(printed.count(b"\n") == records and len(printed) > 2 * video_bytes, "tshark did not print every payload")


def _megabytes(capture: Path) -> str:
    return f"{capture.stat().st_size / 1e6:.0f} MB"


def require_sensor_writes(log: Command, sessions: int) -> None:
    """The log has those of the OV511+ capture, which the camera's model listed when it was made."""
    with dialects.SESSION.with_suffix(".writes.csv").open() as file:
        right = [(value, address) for space, address, value in csv.reader(file) if space == "sensor"]
    found = re.findall(r"write sensor\.(\w+)=0x(\w+)(?: +# 0x(\w+))?", log.stdout.read_text())
    writes = [(value, address or name.removeprefix("0x")) for name, value, address in found]
    require_same(writes, right * sessions, "the log's sensor writes")


def capture(bench: Bench) -> Iterator[Row]:
    sessions = bench.scaled(133)
    file = bench.inputs.ov511_capture("pcap", sessions)
    log = bench.ours("log", "decode", file, "--log")
    pictures, peer = bench.ours("video", "decode", file, "-o", "video.y4m"), _tshark(bench, file)
    costs = side_by_side([log, pictures, peer], bench.runs)

    right = list(checks.chunks(dialects.SESSION.with_suffix(".yuv"), OV511_FRAME_BYTES)) * sessions
    require_same(video(pictures), right, "the capture's frames")
    require_sensor_writes(log, sessions)
    events = usbmon.read(dialects.SESSION)
    video_bytes = sum(len(payload) for event in events if event.stage == b"C" for payload in event.payloads())
    _require_payloads(peer, sessions * len(events), sessions * video_bytes)
    yield speed_row(f"{_megabytes(file)} OV511+ capture to a register log", costs[0], ("tshark", costs[2]), 20)
    yield speed_row(f"the same to Y4M, {len(right)} frames of 320x240", costs[1], ("that same run", costs[2]), 5)


def uvc_capture(bench: Bench) -> Iterator[Row]:
    for recording, size, sessions in ((ISOCHRONOUS_YUYV, VGA, 5), (BULK_MJPEG, FULL_HD, 7)):
        frames, sessions, is_jpeg = 2 if bench.is_quick else 32, bench.scaled(sessions), recording is BULK_MJPEG
        file = bench.inputs.uvc_capture(recording, size, frames, sessions)
        ours = bench.ours("ours", "--json", "decode", file, "-o", "%04d.jpg" if is_jpeg else "video.y4m")
        peer = _tshark(bench, file)
        costs = side_by_side([ours, peer], bench.runs)

        sent = scene.video(recording.pictures(size), frames) * sessions
        if is_jpeg:
            require_same(checks.files(ours, "*.jpg"), sent, "the JPEG files")
        else:
            require_same(video(ours), (frame[::2] + frame[1::4] + frame[3::4] for frame in sent), "the YUYV frames")
        _require_payloads(peer, ours.json()["records"], sum(map(len, sent)))
        what = "1080p MJPEG to JPEG files" if is_jpeg else "VGA YUYV to Y4M"
        work = f"{_megabytes(file)} UVC capture, {len(sent)} frames of {what}"
        yield speed_row(work, costs[0], ("tshark", costs[1]), 20)


def uvc_framing(bench: Bench) -> Iterator[Row]:
    frames, (width, height) = bench.scaled(100), FULL_HD
    one_core = ("taskset", "--cpu-list", min(os.sched_getaffinity(0)))
    for transport, recording in (("isochronous", ISOCHRONOUS_YUYV), ("bulk", BULK_YUYV)):
        file = bench.inputs.uvc_capture(recording, FULL_HD, frames, 1)
        ours = Command(bench.scratch / "ours", [*one_core, bench.inputs.binary, "--json", "decode", file])
        costs = side_by_side([ours, bench.peer(*one_core, "dd", f"if={file}", "of=/dev/null", "bs=1M")], bench.runs)
        require_all_frames(ours, frames)
        rate, target = frames * 2 * width * height / 1e6 / costs[0].seconds, MIN_UVC_MEGABYTES_A_SECOND
        work = f"framing {frames} UVC frames of 1080p YUYV, {transport}, on one core"
        yield row(work, costs[0], ("`dd`", costs[1]), f"{rate:.0f} MB/s", str(target), is_met=rate >= target)


CASES: list[Case] = [capture, uvc_capture, uvc_framing]
