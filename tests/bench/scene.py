"""A detailed, noisy scene in any size: the photograph in tests/data, tiled and not scaled, with a sensor's noise."""

import random
import re
import statistics
import subprocess
import tempfile
from functools import cache
from pathlib import Path

DATA = Path(__file__).resolve().parents[1] / "data"
FFMPEG = ("ffmpeg", "-nostdin", "-loglevel", "error")
Size = tuple[int, int]
VGA, FULL_HD, TWELVE_MEGAPIXELS = (640, 480), (1920, 1080), (4000, 3000)
# Longer videos repeat this many frames, which differ in their noise.
DISTINCT_FRAMES = 4
# ffmpeg's strength for a standard deviation of about 3 levels of 255.
NOISE = "noise=all_strength=5:all_flags=t"
RAW_BLACK, RAW_NOISE = 64, 4


def video(distinct: list[bytes], frames: int) -> list[bytes]:
    return [distinct[number % len(distinct)] for number in range(frames)]


@cache
def yuyv(size: Size) -> list[bytes]:
    return _split(_render(size, f"format=yuv422p,{NOISE}", "-pix_fmt", "yuyv422", "-f", "rawvideo"))


@cache
def mjpeg(size: Size) -> list[bytes]:
    """As webcams send it: 4:2:2, with the standard Huffman tables."""
    data = _render(size, f"format=yuvj422p,{NOISE}", "-q:v", "3", "-huffman", "default", "-f", "mjpeg")
    return re.split(b"(?<=\xff\xd9)(?=\xff\xd8)", data)


def png(size: Size) -> bytes:
    """For a simulated camera's `scene=`. Its sensor adds the noise."""
    return _render(size, "format=rgb24", "-c:v", "png", "-f", "image2pipe", frames=1)


@cache
def three_scan_jpeg() -> list[bytes]:
    """VGA in 4:2:0 with one scan for each plane, as the W99681CF codes it, at Linux's default quality."""
    pictures = _split(_render(VGA, f"format=yuvj444p,{NOISE}", "-c:v", "ppm", "-f", "image2pipe"))
    with tempfile.NamedTemporaryFile("w") as scans:
        print("0; 1; 2;", file=scans, flush=True)
        cjpeg = ["cjpeg", "-quality", "50", "-sample", "2x2", "-scans", scans.name]
        return [subprocess.run(cjpeg, input=ppm, stdout=subprocess.PIPE, check=True).stdout for ppm in pictures]


def without_tables(jpeg: bytes) -> bytes:
    """As the W99681CF sends it: no JFIF header, no tables, and an even length."""
    while segment := re.search(b"\xff[\xe0\xdb\xc4](..)", jpeg, re.DOTALL):
        jpeg = jpeg[: segment.start()] + jpeg[segment.start(1) + int.from_bytes(segment[1], "big") :]
    return jpeg + bytes(len(jpeg) % 2)


@cache
def raw10(size: Size) -> bytes:
    """One frame of SRGGB10P, in linear light above a black level."""
    width, height = size
    rgb = _render(size, "null", "-pix_fmt", "rgb24", "-f", "rawvideo", frames=1)
    # A sensor's green is the strongest, which leaves work for the white balance.
    levels = [[round(RAW_BLACK + white * (value / 255) ** 2.2) for value in range(256)] for white in (500, 900, 600)]
    centre, generator = 4 * RAW_NOISE, random.Random(1)
    noise = bytes(round(statistics.NormalDist(centre, RAW_NOISE).inv_cdf((n + 0.5) / 256)) for n in range(256))
    low = [bytes((level - centre) & 255 for level in channel) for channel in levels]
    high = [bytes((level - centre) >> 8 for level in channel) for channel in levels]
    two_bits = _number(b"\3\0" * width)

    # A row is one long integer of 16-bit samples, since Python is too slow to take them one by one.
    rows = []
    for y in range(height):
        samples, grain, packed = bytearray(2 * width), bytearray(2 * width), bytearray(width * 5 // 4)
        for x in (0, 1):
            channel = x + y % 2
            values = rgb[3 * (y * width + x) + channel : 3 * (y + 1) * width : 6]
            samples[2 * x :: 4] = values.translate(low[channel])
            samples[2 * x + 1 :: 4] = values.translate(high[channel])
        grain[::2] = generator.randbytes(width).translate(noise)
        row = _number(samples) + _number(grain)
        upper, lower = (row >> 2).to_bytes(2 * width, "little"), row & two_bits
        for x in range(4):
            packed[x::5] = upper[2 * x :: 8]
        packed[4::5] = (lower | lower >> 14 | lower >> 28 | lower >> 42).to_bytes(2 * width, "little")[::8]
        rows.append(packed)
    return b"".join(rows)


def _number(data: bytes | bytearray) -> int:
    return int.from_bytes(data, "little")


def _split(data: bytes) -> list[bytes]:
    length = len(data) // DISTINCT_FRAMES
    return [data[start : start + length] for start in range(0, len(data), length)]


def _render(size: Size, filters: str, *output: str, frames: int = DISTINCT_FRAMES) -> bytes:
    photograph = DATA / "ov511plus/omnice_640x480.yuv"
    source = ["-stream_loop", "-1", "-f", "rawvideo", "-pix_fmt", "yuvj420p", "-s", "640x480", "-i", str(photograph)]
    # The offset moves the picture's own coding blocks off those of JPEG.
    tiles = f"tile={size[0] // VGA[0] + 2}x{size[1] // VGA[1] + 2},crop={size[0]}:{size[1]}:6:6,setpts=N/25/TB"
    words = [*FFMPEG, *source, "-vf", f"{tiles},{filters}", "-r", "25", "-frames:v", str(frames), *output, "-"]
    return subprocess.run(words, stdout=subprocess.PIPE, check=True).stdout
