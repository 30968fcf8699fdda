"""Our output as ffprobe and ffmpeg read it. Any warning from either is a failure."""

import functools
import tempfile
from pathlib import Path
from typing import Any

from .checks import Outcome, require, require_equal, run
from .picture import Picture


def probe(path: Path) -> dict[str, Any]:
    """ffprobe's description of the one stream, with the frames counted in `nb_read_frames`."""
    report = _quietly("ffprobe", "-count_frames", "-show_streams", "-of", "json", path).json
    streams: list[dict[str, Any]] = report["streams"]
    require_equal(len(streams), 1, "streams")
    return streams[0]


def convert(path: Path, pixel_format: str) -> bytes:
    """The samples of all frames, end to end, in full range."""
    # Without these flags the conversion is itself a few levels off.
    scale = "scale=out_range=full:flags=accurate_rnd+full_chroma_int"
    output = ["-vf", scale, "-pix_fmt", pixel_format, "-f", "rawvideo", "-"]
    return _quietly("ffmpeg", "-i", path, *output).stdout


def play(path: Path) -> list[Picture]:
    """The pictures of a video file or a PNG."""
    stream = probe(path)
    width, height = stream["width"], stream["height"]
    data, length = convert(path, "yuv420p"), width * height * 3 // 2
    return [Picture(width, height, data[start : start + length]) for start in range(0, len(data), length)]


@functools.cache
def decode_jpeg(data: bytes) -> bytes:
    """The planes of one JPEG picture, unconverted."""
    with tempfile.NamedTemporaryFile(suffix=".jpg") as file:
        file.write(data)
        file.flush()
        strictly = ["-v", "error", "-err_detect", "explode", "-xerror"]
        return run("ffmpeg", *strictly, "-i", file.name, "-f", "rawvideo", "-").stdout


def _quietly(program: str, *arguments: object) -> Outcome:
    outcome = run(program, "-v", "warning", *arguments)
    require(not outcome.stderr, f"{program} warns: {outcome.stderr}")
    return outcome
