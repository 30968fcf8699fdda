"""Frames as v4l2-ctl stores them, and libv4l's decoder for them."""

import functools
import struct
import subprocess
from pathlib import Path

from .checks import require, run
from .picture import Picture


def read_frames(path: Path, killed: bool = False) -> list[bytes]:
    """The frames that `v4l2-ctl --stream-to-hdr` wrote: each has a tag and a length before it.

    If it was `killed`, the last may be cut, and is left out.
    """
    data, frames = Path(path).read_bytes(), []
    while data:
        end = 8 + int.from_bytes(data[4:8], "big")
        if end > len(data):
            require(killed, f"{path} ends within a frame")
            break
        frames.append(data[8:end])
        data = data[end:]
    return frames


def decode_ov511(frame: bytes) -> Picture:
    """Decode a frame, at the size that its footer states, with the decoder of Debian's libv4lconvert0."""
    width, height = ((count + 1) * 8 for count in frame[-2:])
    request = struct.pack("=4i", width, height, 0, len(frame)) + frame
    # The status is ignored: the decoder stops only at the end of its input, and reports that as an error.
    answer = subprocess.run([_ov511_decomp()], input=request, capture_output=True, check=False).stdout
    return Picture(width, height, answer[4:])


@functools.cache
def _ov511_decomp() -> str:
    files = run("dpkg", "-L", "libv4lconvert0").stdout.decode().split()
    decoders = [path for path in files if path.endswith("/ov511-decomp")]
    require(decoders, "libv4lconvert0 has no ov511-decomp")
    return decoders[0]
