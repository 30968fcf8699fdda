"""Commands that talk to a simulated camera."""

import statistics
from collections.abc import Iterator

import console
from cases import Bench, Case
from checks import require, require_all_frames, video
from measure import Cost, side_by_side
from scene import FULL_HD, VGA, Size
from table import Row, row, scaling_row

MAX_POKE_RATIO = 3
MAX_UVC_MEGABYTES = 128
MAX_KEY_MILLISECONDS = 50


def poke(bench: Bench) -> Iterator[Row]:
    peer = bench.peer("v4l2-ctl", "--help")
    for kind, write, shown in (
        ("bridge", "COLUMNS=0x27", "COLUMNS=0x27"),
        ("sensor", "sensor.COMA.MIRROR=1", "MIRROR=1"),
    ):
        ours = bench.ours("ours", "poke", "-d", "sim:ov511plus", write)
        costs = side_by_side([ours, peer], 40 * bench.runs)
        require(shown in ours.stdout.read_text(), f"`poke` did not print {shown}")
        require("--list-devices" in peer.stdout.read_text(), "v4l2-ctl did not print its help")
        ratio, target = costs[0].seconds / costs[1].seconds, MAX_POKE_RATIO
        work, result = f"one `poke` of a {kind} register", f"{ratio:.1f} times as long"
        yield row(work, costs[0], ("`v4l2-ctl --help`", costs[1]), result, str(target), is_met=ratio <= target)


def _streams(bench: Bench, camera: str, size: Size, counts: tuple[int, int], *mode: str) -> list[Cost]:
    stream = ("--json", "stream", "-d", f"sim:{camera},scene={bench.inputs.scene_png(size)}", *mode, "-o", "video.y4m")
    commands = [bench.ours(frames, *stream, "--frames", frames) for frames in counts]
    costs = side_by_side(commands, 0)
    for command, frames in zip(commands, counts, strict=True):
        require_all_frames(command, frames)
        require(sum(1 for _ in video(command)) == frames, "the stream's file lacks frames")
    return costs


def long_stream(bench: Bench) -> Iterator[Row]:
    counts = bench.whole_and_tenth(100_000)
    whole, tenth = _streams(bench, "saa8116", VGA, counts, "--mode", "qsif-30-none")
    yield scaling_row(f"stream of {counts[0]:,} small frames to Y4M", whole, tenth)


def uvc_stream(bench: Bench) -> Iterator[Row]:
    counts = (2, 1) if bench.is_quick else (100, 10)
    for name in ("YUYV", "MJPEG"):
        whole, tenth = _streams(bench, "uvc", FULL_HD, counts, "--size", "1920x1080", "--format", name)
        work, result = f"stream of {counts[0]} UVC frames of 1080p {name} to Y4M", f"{whole.megabytes:.0f} MB"
        is_met = whole.megabytes < MAX_UVC_MEGABYTES
        yield row(work, whole, ("a tenth of it", tenth), result, f"{MAX_UVC_MEGABYTES} MB", is_met=is_met)


def console_keys(bench: Bench) -> Iterator[Row]:
    keys = 4 if bench.is_quick else 200
    times = console.key_seconds(bench.inputs.binary, bench.inputs.scene_png(), bench.scratch, keys)
    median, worst = 1000 * statistics.median(times), 1000 * max(times)
    work, target = f"`console`: a key to its write, shown as read back, {keys} times", MAX_KEY_MILLISECONDS
    yield Row(work, f"{median:.1f} ms", "", f"{worst:.1f} ms at worst", f"{target} ms", worst < target)


def console_memory(bench: Bench) -> Iterator[Row]:
    seconds = 2 if bench.is_quick else 600
    tenth, whole, frames = console.megabytes(bench.inputs.binary, bench.inputs.scene_png(), bench.scratch, seconds)
    work = f"`console` for {seconds} s, with {frames:,} VGA frames and {console.KEYS_A_SECOND} writes a second"
    peer, result = ("its first tenth", Cost(seconds / 10, tenth)), f"{whole / tenth:.2f} times the memory"
    yield row(work, Cost(seconds, whole), peer, result, "1.1", is_met=whole <= 1.1 * tenth)


CASES: list[Case] = [poke, long_stream, uvc_stream, console_keys, console_memory]
