"""Each reader, on an input and on a tenth of it."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import dialects
import texts
from cases import Bench, Case
from cases.captures import require_sensor_writes
from checks import require, require_all_frames, require_same
from inputs import OMNICE
from measure import Command, side_by_side
from scene import VGA
from table import Row, row, scaling_row
from uvc import ISOCHRONOUS_YUYV

DEVICE = ("--address", hex(texts.DEVICE), "--index-bits", 16, "--value-bits", 8)
FRAMES_A_SESSION = 10
MAX_RUNS = 3
MAX_LOT_SECONDS, MAX_LOT_MEGABYTES = 10, 128


def _scaling(
    bench: Bench,
    work: str,
    amount: int,
    make: Callable[[int], Path],
    words: tuple[object, ...],
    check: Callable[[Command, int], None],
) -> Row:
    """`make` gives the input for an amount, and `check` is told that amount. `work` may have {amount} and {size}."""
    amounts = bench.whole_and_tenth(amount)
    files = [make(amount) for amount in amounts]
    commands = [bench.ours(file.parent.name, *words, file) for file in files]
    whole, tenth = side_by_side(commands, min(bench.runs, MAX_RUNS))
    for command, amount in zip(commands, amounts, strict=True):
        check(command, amount)
    work = work.format(amount=f"{amounts[0]:,}", size=f"{files[0].stat().st_size / 1e6:.0f} MB")
    return scaling_row(work, whole, tenth)


def _require_sessions(command: Command, sessions: int) -> None:
    require_all_frames(command, FRAMES_A_SESSION * sessions)


def _require_writes(command: Command, writes: int) -> None:
    found = re.findall(r"write [^ =]+\.0x(\w+)=0x(\w+)", command.stdout.read_text())
    numbers = ((int(register, 16), int(value, 16)) for register, value in found)
    require_same(numbers, map(texts.write_number, range(writes)), f"the writes of {command.words[-1]}")


def long_captures(bench: Bench) -> Iterator[Row]:
    decode, inputs = ("--json", "decode"), bench.inputs
    for kind in dialects.FORMATS:
        make = partial(inputs.ov511_capture, kind)
        if kind == "usbmon text":
            # It has no pictures.
            yield _scaling(
                bench, "{size} of usbmon text to a log", 300, make, ("decode", "--log"), require_sensor_writes
            )
        else:
            work, sessions = f"{{size}} capture ({kind}), every frame decoded", 1330 if kind == "pcap" else 130
            yield _scaling(bench, work, sessions, make, decode, _require_sessions)

    def uvc(frames: int) -> Path:
        return inputs.uvc_capture(ISOCHRONOUS_YUYV, VGA, frames, 1)

    yield _scaling(bench, "{size} UVC capture, every frame decoded", 500, uvc, decode, require_all_frames)
    for link, camera in (("USB", "ov511plus"), ("V4L2", "mipi")):
        work = f"{{size}} trace of {link}, every frame decoded"
        yield _scaling(bench, work, 500, partial(inputs.trace, camera), decode, require_all_frames)


def long_videos(bench: Bench) -> Iterator[Row]:
    inputs = bench.inputs
    kinds: list[tuple[str, Callable[[int], Path], tuple[str, ...]]] = [
        ("OmniCE", partial(inputs.copies, OMNICE), ("-p", "ov511plus")),
        ("MJPEG", partial(inputs.mjpeg, VGA), ("--format", "MJPEG")),
        ("RAW10", partial(inputs.raw10, VGA), ("--format", "SRGGB10P", "--size", "640x480")),
        ("Y4M", inputs.y4m, ()),
    ]
    for kind, make, options in kinds:
        work = f"file of {{amount}} VGA frames ({kind}), every frame decoded"
        yield _scaling(bench, work, 1000, make, ("--json", "decode", *options), require_all_frames)


def bus_logs(bench: Bench) -> Iterator[Row]:
    for kind in texts.LOGS:
        work, make = f"{{size}} I2C log from {kind} to a register log", partial(bench.inputs.bus_log, kind)
        yield _scaling(bench, work, 300_000, make, ("decode", "--log", *DEVICE), _require_writes)


def tables(bench: Bench) -> Iterator[Row]:
    poke = ("--json", "poke", "-p", "i2c-bus", *DEVICE, "--dry-run", "--from")
    for kind, form in texts.TABLES.items():
        work = f"dry run of {{amount}} writes ({kind})"
        yield _scaling(bench, work, form.writes, partial(bench.inputs.table, kind), poke, _require_writes)


def lot(bench: Bench) -> Iterator[Row]:
    counts = bench.whole_and_tenth(10_000)
    commands = [bench.ours(units, "--json", "report", "-o", "line.html", bench.inputs.lot(units)) for units in counts]
    whole, tenth = side_by_side(commands, min(bench.runs, MAX_RUNS))
    units = tuple(command.json()["units"] for command in commands)
    require(units == counts, f"the reports have {units} units")
    work, result = f"report on {counts[0]:,} records, with its page", f"{whole.seconds:.1f} s"
    is_met = whole.seconds < MAX_LOT_SECONDS and whole.megabytes < MAX_LOT_MEGABYTES
    yield row(
        work, whole, ("a tenth of it", tenth), result, f"{MAX_LOT_SECONDS} s; {MAX_LOT_MEGABYTES} MB", is_met=is_met
    )


CASES: list[Case] = [long_captures, long_videos, bus_logs, tables, lot]
