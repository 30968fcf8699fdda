"""Checks that both sides of a comparison did the whole work, and did it right."""

import itertools
import operator
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from measure import Command
from scene import DISTINCT_FRAMES, FFMPEG


def require(condition: bool, failure: str) -> None:
    if not condition:
        sys.exit(f"the comparison is invalid: {failure}")


def require_same(found: Iterable[object], expected: Iterable[object], what: str) -> None:
    """The two are equal, item by item and in their length."""
    require(all(itertools.starmap(operator.eq, itertools.zip_longest(found, expected))), f"{what} are wrong or missing")


def require_all_frames(command: Command, frames: int) -> None:
    summary = command.json()
    found = summary["frames"], summary["dropped"]
    require(found == (frames, 0), f"{found[0]} frames and {found[1]} dropped, where there are {frames}")


def require_same_jpeg(ours: Command, peer: Command, frames: int) -> None:
    """Two decoders of JPEG may round a sample differently, but by no more than one level."""
    distinct = [list(itertools.islice(video(command), DISTINCT_FRAMES)) for command in (ours, peer)]
    for command, first in zip((ours, peer), distinct, strict=True):
        require_same(video(command), itertools.islice(itertools.cycle(first), frames), "JPEG frames")
    for a, b in zip(*distinct, strict=True):
        require(len(a) == len(b) and set(map(operator.sub, a, b)) <= {-1, 0, 1}, "JPEG frames differ from the peer's")


def chunks(path: Path, length: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(length), b"")


def video(command: Command) -> Iterator[bytes]:
    """The planes of each frame in the command's `video.y4m`, which has 8 bits, in 4:2:0 or 4:2:2."""
    with (command.folder / "video.y4m").open("rb") as file:
        tags = {word[:1]: word[1:] for word in file.readline().decode().split()}
        length = int(tags["W"]) * int(tags["H"]) * {"420": 3, "422": 4}[tags["C"][:3]] // 2
        while file.readline():
            yield file.read(length)


def files(command: Command, pattern: str) -> Iterator[bytes]:
    return (path.read_bytes() for path in sorted(command.folder.glob(pattern)))


def rgb(path: Path) -> bytes:
    """A picture file's pixels, as ffmpeg reads them."""
    return output(*FFMPEG, "-i", str(path), "-pix_fmt", "rgb24", "-f", "rawvideo", "-")


def output(*words: str, given: bytes | None = None) -> bytes:
    return subprocess.run(words, input=given, stdout=subprocess.PIPE, check=True).stdout
