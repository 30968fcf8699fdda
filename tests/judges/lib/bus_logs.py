"""The writes that bridgecam finds in a bus log; and scenes in which Linux makes the log, as the manual says to.

The scenes need the setup of `bare_bus`.
"""

import functools
import json
import re
from pathlib import Path

from . import guest
from .checks import require, require_equal, require_in, run

MANUAL = Path(__file__).resolve().parents[3] / "docs/reference/traces.md"

# The device's address, the register and the value.
Write = tuple[int, int, int]


def writes(binary: Path, log: Path, *options: str) -> list[Write]:
    """Each value that `decode --log` shows the master to have sent."""
    entries = map(json.loads, run(binary, "decode", log, "--log", "--json", *options).stdout.splitlines())
    return [
        (entry["bus_address"], entry["address"], entry["value"])
        for entry in entries
        if entry["op"] == "write" and entry.get("value") is not None
    ]


def traced(commands: str) -> str:
    """The manual's commands, with these in place of the line that runs the driver. They leave sensor.txt."""
    blocks = re.findall(r"```text\n(T=/sys/kernel/tracing\n.*?)```", MANUAL.read_text(), re.DOTALL)
    require_equal(len(blocks), 1, "the manual's blocks of commands for tracing")
    before, after = re.split(r"(?m)^v4l2-ctl .*$", blocks[0])
    return f"{before}{commands}{after}"


BYTES = [(0x48, register, register * 37 % 256) for register in range(0x10, 0x24)]
ON_SMBUS = f"""
use_bus stub
record write bridgecam poke -f --address 0x48 {" ".join(f"{register:#x}={value:#x}" for _, register, value in BYTES)}
put 0x48 0x40 0x3412 w
put 0x48 0x50 1 2 3 i
"""


def smbus_agrees(binary: Path, folder: Path) -> str:
    guest.recorded(folder, "write")
    require("i2c_write" not in (folder / "sensor.txt").read_text(), "the adapter is not SMBus-only")
    sent = [*BYTES, (0x48, 0x40, 0x12), (0x48, 0x41, 0x34), (0x48, 0x50, 1), (0x48, 0x51, 2), (0x48, 0x52, 3)]
    require_equal(writes(binary, folder / "sensor.txt", "--index-bits", "8", "--value-bits", "8"), sent, "the writes")
    return f"{len(sent)} writes"


# i2cset's call is emulated, and so is traced twice. The last message is longer than the kernel prints.
ON_I2C = """
wait_until use_bus tiny
record write bridgecam poke --sensor ov5640 VTS=0x1234 0x5001=0xA3 0x5580=0x06
put 0x3c 0x55 0x4083 w
i2ctransfer -y "$BUS" w72@0x3c 0x58 0x00 0x00+
"""


def i2c_agrees(binary: Path, folder: Path) -> str:
    guest.recorded(folder, "write")
    log = folder / "sensor.txt"
    require_in(log.read_text(), "c=55 WORD_DATA", "[55-83-40]")
    sent = [(0x380E, 0x12), (0x380F, 0x34), (0x5001, 0xA3), (0x5580, 0x06), (0x5583, 0x40)]
    sent += [(0x5800 + value, value) for value in range(62)]
    require_equal(writes(binary, log), [(0x3C, *write) for write in sent], "the writes")
    summary = run(binary, "decode", log)
    require_in(summary.stdout.decode(), "ov5640")
    require_in(summary.stderr, "prints 64 bytes")
    return f"{len(sent)} writes"


def scenes(binary: Path) -> list[guest.Scene]:
    on_smbus, on_i2c = (functools.partial(check, binary) for check in (smbus_agrees, i2c_agrees))
    return [
        guest.Scene("the kernel's trace of SMBus calls gives the writes", ("i2c-bus",), traced(ON_SMBUS), on_smbus),
        guest.Scene("and so does its trace of I2C messages", ("i2c-bus",), traced(ON_I2C), on_i2c),
    ]
