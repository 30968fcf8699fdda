"""Running commands side by side, for their time and their peak memory."""

import ctypes
import json
import shutil
import statistics
import subprocess
import sys
import time
import timeit
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Command:
    """A command to time. It runs in its own folder, which is emptied first, and prints to the file `stdout` there."""

    folder: Path
    words: Sequence[object]
    stdin: Path | None = None
    statuses: Sequence[int] = (0,)

    @property
    def stdout(self) -> Path:
        return self.folder / "stdout"

    def json(self) -> Any:
        return json.loads(self.stdout.read_text())

    def run(self, *wrapper: str) -> float:
        """Run the command, and return its wall time in seconds."""
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)
        words = [*wrapper, *map(str, self.words)]
        with ExitStack() as files:
            stdin = files.enter_context(self.stdin.open("rb")) if self.stdin else subprocess.DEVNULL
            stdout = files.enter_context(self.stdout.open("wb"))
            start = time.perf_counter()
            done = subprocess.run(words, cwd=self.folder, stdin=stdin, stdout=stdout, stderr=subprocess.PIPE)
            seconds = time.perf_counter() - start
        if done.returncode not in self.statuses:
            sys.exit(f"`{' '.join(words)}` ended with status {done.returncode}\n{done.stderr.decode()}")
        return seconds


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def side_by_side(commands: Sequence[Command], runs: int) -> list[Cost]:
    """Time the commands in turn, so that other load on the machine affects all alike. Return the median times.

    One more run comes first: it warms the caches, and gives the memory. With no other runs, it gives the time too.
    """
    first = [_under_gnu_time(command) for command in commands]
    times = [[command.run() for command in commands] for _ in range(runs)]
    return [
        Cost(statistics.median([turn[index] for turn in times] or [cost.seconds]), cost.megabytes)
        for index, cost in enumerate(first)
    ]


def memcpy_seconds(length: int, runs: int) -> float:
    """The median time of one `memcpy` between two buffers whose pages are already mapped."""
    source, target = bytearray(b"\1") * length, bytearray(b"\2") * length
    # Unlike `memmove`, it is not in the ctypes module itself.
    memcpy = ctypes.CDLL(None).memcpy
    buffers = [(ctypes.c_char * length).from_buffer(buffer) for buffer in (target, source)]
    times = timeit.repeat(lambda: memcpy(*buffers, ctypes.c_size_t(length)), number=1, repeat=runs)
    return statistics.median(times)


def _under_gnu_time(command: Command) -> Cost:
    # GNU time measures the peak memory, since a direct child would inherit Python's own peak.
    seconds = command.run("time", "--quiet", "--format=%M", "--output=peak")
    peak = command.folder / "peak"
    kibibytes = int(peak.read_text())
    peak.unlink()
    return Cost(seconds, kibibytes * 1024 / 1e6)
