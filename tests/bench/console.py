"""What the benchmark measures of `bridgecam console`."""

import random
import re
import sys
import time
from pathlib import Path

from terminal import Console

KEYS_A_SECOND = 10


def _at_a_register(binary: Path, scene: Path, folder: Path) -> Console:
    console = Console(binary, ("-d", f"sim:ov511plus,scene={scene}", "--size", "640x480"), folder)
    console.wait_for("focus")
    console.press(":sensor.SAT=0x40\r")
    console.wait_for("sensor.SAT at")
    return console


def key_seconds(binary: Path, scene: Path, folder: Path, keys: int) -> list[float]:
    """For each key, the time until the screen shows its write as read back. The write itself is sooner."""
    console, pauses, times = _at_a_register(binary, scene, folder), random.Random(1), []
    for index in range(keys):
        # So that keys fall anywhere between two frames.
        console.watch(pauses.uniform(0.05, 0.15))
        key, value = ("-", 0x40) if index % 2 else ("+", 0x41)
        start = time.perf_counter()
        console.press(key)
        console.wait_for(f"sensor.SAT={value:#04x}")
        times.append(time.perf_counter() - start)
    console.end()
    return times


def megabytes(binary: Path, scene: Path, folder: Path, seconds: float) -> tuple[float, float, int]:
    """The peak memory after a tenth of the time and at its end, with a value being stepped, and the frames taken."""
    console, peaks = _at_a_register(binary, scene, folder), []
    for share in (0.1, 0.9):
        end = time.monotonic() + share * seconds
        while time.monotonic() < end:
            for key in "++--":
                console.press(key)
                console.watch(1 / KEYS_A_SECOND)
        peaks.append(console.megabytes())
    frames = re.search(r"(\d+) frames?, 0 dropped", console.text())
    console.end()
    if not frames:
        sys.exit(f"the console has dropped frames:\n{console.text()}")
    return peaks[0], peaks[1], int(frames[1])
