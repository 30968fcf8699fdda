"""Decoding and writing pictures."""

import operator
import statistics
import subprocess
import sys
from collections.abc import Iterator

import checks
import scene
from cases import Bench, Case
from checks import require, require_all_frames, require_same, require_same_jpeg, video
from inputs import BANDS, OMNICE
from measure import Command, Cost, memcpy_seconds, side_by_side
from scene import FFMPEG, FULL_HD, TWELVE_MEGAPIXELS, VGA, Size
from table import Row, row, speed_row

MAX_RAW_FRAMES_HELD = 5


def _ov511_decomp() -> str:
    files = subprocess.run(["dpkg", "-L", "libv4lconvert0"], capture_output=True, text=True).stdout.split()
    found = [path for path in files if path.endswith("/ov511-decomp")]
    return found[0] if found else sys.exit("ov511-decomp is missing: install libv4lconvert0")


def codecs(bench: Bench) -> Iterator[Row]:
    frames, output = bench.scaled(500), ("-o", "video.y4m")
    coded = [bench.inputs.copies(vector, frames) for vector in (OMNICE, BANDS)]
    omnice = bench.ours("omnice", "decode", coded[0], "-p", "ov511plus", *output)
    bands = bench.ours("bands", "decode", coded[1], "-p", "saa8116", "--mode", "vga-5-c1", *output)
    # ov511-decomp stops only at the end of its input, and reports that as an error.
    peer = Command(bench.scratch / "peer", [_ov511_decomp()], bench.inputs.omnice_requests(frames), statuses=(0, 1))
    costs = side_by_side([omnice, bands, peer], bench.runs)

    right = OMNICE.with_suffix(".yuv").read_bytes()
    require_same(video(omnice), [right] * frames, "OmniCE frames")
    require_same((reply[4:] for reply in checks.chunks(peer.stdout, 4 + len(right))), [right] * frames, "its frames")
    require_same(video(bands), [BANDS.with_suffix(".yuv").read_bytes()] * frames, "SAA8116 frames")
    yield speed_row(f"{frames} VGA OmniCE frames to Y4M", costs[0], ("`ov511-decomp`", costs[2]), 4)
    yield speed_row(f"{frames} SAA8116 frames (`vga-5-c1`) to Y4M", costs[1], ("that same run", costs[2]), 2)


def jpeg(bench: Bench) -> Iterator[Row]:
    frames, mode = bench.scaled(500), ("-p", "w99681cf", "--size", "640x480", "--format", "jpeg420", "--quality", 50)
    ours = bench.ours("ours", "decode", bench.inputs.w99681cf(frames), *mode, "-o", "video.y4m")
    peer = bench.peer(*FFMPEG, "-f", "mjpeg", "-i", bench.inputs.three_scan_jpeg(frames), "-strict", -1, "video.y4m")
    costs = side_by_side([ours, peer], bench.runs)
    require_same_jpeg(ours, peer, frames)
    yield speed_row(f"{frames} VGA W99681CF JPEG frames to Y4M", costs[0], ("ffmpeg", costs[1]), 1)


def mjpeg(bench: Bench) -> Iterator[Row]:
    frames = bench.scaled(100)
    coded = bench.inputs.mjpeg(FULL_HD, frames)
    ours = bench.ours("ours", "decode", coded, "--format", "MJPEG", "-o", "video.y4m")
    peer = bench.peer(*FFMPEG, "-f", "mjpeg", "-i", coded, "-strict", -1, "video.y4m")
    costs = side_by_side([ours, peer], bench.runs)
    require_same_jpeg(ours, peer, frames)
    luma = checks.output("djpeg", "-grayscale", given=scene.mjpeg(FULL_HD)[0]).split(b"\n", 3)[3]
    require(next(video(ours)).startswith(luma), "luma differs from djpeg's")
    yield speed_row(f"{frames} frames of 1080p MJPEG to Y4M", costs[0], ("ffmpeg", costs[1]), 2)


def png(bench: Bench) -> Iterator[Row]:
    frames = bench.scaled(300)
    ours = bench.ours("ours", "decode", bench.inputs.copies(OMNICE, frames), "-p", "ov511plus", "-o", "%04d.png")
    peer = bench.peer(*FFMPEG, "-i", bench.inputs.y4m(frames), "%04d.png")
    costs = side_by_side([ours, peer], bench.runs)

    first = [min(command.folder.glob("*.png")) for command in (ours, peer)]
    for command, file in zip((ours, peer), first, strict=True):
        require_same(checks.files(command, "*.png"), [file.read_bytes()] * frames, "PNG files")
    # The two round differently, and interpolate chroma differently.
    a, b = map(checks.rgb, first)
    require(len(a) == len(b) and sum(map(abs, map(operator.sub, a, b))) < 2 * len(a), "the PNG files differ")

    speed, size = costs[1].seconds / costs[0].seconds, first[0].stat().st_size / first[1].stat().st_size
    work, result = f"{frames} VGA frames to PNG", f"{speed:.1f} times as fast, {size:.2f} times as large"
    yield row(work, costs[0], ("ffmpeg", costs[1]), result, "5; 1.3", is_met=speed >= 5 and size <= 1.3)


def _raw_size(bench: Bench) -> Size:
    return VGA if bench.is_quick else TWELVE_MEGAPIXELS


def _decode_raw(bench: Bench, name: str, frames: int, *options: str) -> Command:
    size = _raw_size(bench)
    layout = ("--format", "SRGGB10P", "--size", "{}x{}".format(*size))
    return bench.ours(name, "--json", "decode", bench.inputs.raw10(size, frames), *layout, *options)


def develop(bench: Bench) -> Iterator[Row]:
    width, height = size = _raw_size(bench)
    ours = _decode_raw(bench, "ours", 1, "--develop", "-o", "picture.png")
    peer = bench.peer("dcraw", "-q", 0, "-c", bench.inputs.dng(size))
    costs = side_by_side([ours, peer], bench.runs)

    # Each has its own white balance and tone curve, so they can only be alike.
    a, b = checks.rgb(ours.folder / "picture.png"), peer.stdout.read_bytes().split(b"\n", 3)[3]
    require(len(a) == len(b) == 3 * width * height, "a developed picture has the wrong size")
    step = 3 * 101
    require(statistics.correlation(list(a[1::step]), list(b[1::step])) > 0.95, "the developed pictures are not alike")
    work = f"{width}x{height} RAW10 to a developed PNG"
    yield speed_row(work, costs[0], ("`dcraw -q 0`, to PPM", costs[1]), 3)


def raw10(bench: Bench) -> Iterator[Row]:
    """Start-up is taken out by comparing two lengths of file, and reading by comparing with `dd`."""
    (width, height), counts = _raw_size(bench), (64, 4)
    packed, unpacked = width * height * 10 // 8, 2 * width * height
    ours = [_decode_raw(bench, str(frames), frames) for frames in counts]
    files = [bench.inputs.raw10((width, height), frames) for frames in counts]
    reads = [bench.peer("dd", f"if={file}", "of=/dev/null", f"bs={packed}") for file in files]
    long, short, read_long, read_short = side_by_side([*ours, *reads], 3 * bench.runs)
    for command, frames in zip(ours, counts, strict=True):
        require_all_frames(command, frames)
    seconds = (long.seconds - short.seconds - read_long.seconds + read_short.seconds) / (counts[0] - counts[1])
    memcpy = Cost(memcpy_seconds(unpacked, 1 + 20 * bench.runs), 2 * unpacked / 1e6)
    work, ratio = f"unpacking a RAW10 frame of {width}x{height}", memcpy.seconds / seconds
    peer = ("`memcpy` of its samples", memcpy)
    yield row(work, Cost(seconds, long.megabytes), peer, f"{ratio:.2f} times as fast", "0.33", is_met=ratio >= 1 / 3)

    # These outputs are slower than the decoder, so their queues fill.
    frames = 16
    for kind, name in (("Y4M", "video.y4m"), ("PNG", "%02d.png")):
        writing = _decode_raw(bench, "writing", frames, "-o", name)
        [cost] = side_by_side([writing], 0)
        require_all_frames(writing, frames)
        written = sum(file.stat().st_size for file in writing.folder.glob(f"*.{kind.lower()}")) / frames
        require(written > packed, f"the {kind} output is too short")
        held = cost.megabytes * 1e6 / (packed + unpacked + (written if kind == "PNG" else 0))
        work, result = f"{frames} such frames to {kind}", f"the memory of {held:.1f} frames"
        target = MAX_RAW_FRAMES_HELD
        yield row(work, cost, ("4 with no output", short), result, str(target), is_met=held <= target)


CASES: list[Case] = [codecs, jpeg, mjpeg, png, develop, raw10]
