"""Scenes for a sensor that shares i2c-stub with Linux's own `ov2640` driver. They need the setup of `bare_bus`."""

import errno
from pathlib import Path

from . import guest
from .bare_bus import numbers, values
from .checks import require, require_equal, require_in, run

# The addresses that `bare_bus.SETUP` gives the stub.
CHIPS = [0x21, 0x24, 0x30, 0x3C, 0x48, 0x56]
I2C_FUNC_SMBUS_QUICK = 0x10000
READS = 40


def build(folder: Path) -> None:
    source = Path(__file__).resolve().with_name("busy-bus.c")
    run("cc", "-Wall", "-Werror", "-shared", "-fPIC", source, "-o", folder / "busy-bus.so")


def lines_with(folder: Path, name: str, words: str) -> list[str]:
    return [line for line in (folder / name).read_text().splitlines() if words in line]


STRANGER = """
use_bus stub
put 0x30 0xff 1; put 0x30 0x0a 0x11; put 0x30 0x1c 0x22; put 0x30 0x12 0x33; put 0x30 0x04 0x44; put 0x30 0xff 0
kernel_trace calls smbus/smbus_write record unforced bridgecam probe --sensor ov2640
record check bridgecam probe --check -f --sensor ov2640
record poke bridgecam poke -f --sensor ov2640 mirror=1
{ get 0x30 0xff; put 0x30 0xff 1; get 0x30 0x12; get 0x30 0x04; } >theirs
"""


def stranger_is_untouched(folder: Path) -> None:
    require_equal(lines_with(folder, "calls", "a=030"), [], "the writes without -f")
    require_in(guest.recorded(folder, "unforced", 3).stderr, "memory module")
    for name in ["check", "poke"]:
        require_in(guest.recorded(folder, name, 1).stderr, "is not ov2640")
    require_equal(numbers(folder, "theirs"), [0, 0x33, 0x44], "the bank, the reset's register and the mirror's")


OWNER = f"""
put 0x30 0xff 1; put 0x30 0x0a 0x26; put 0x30 0x0b 0x42; put 0x30 0x1c 0x7f; put 0x30 0x1d 0xa2
modprobe ov2640
echo ov2640 0x30 >"/sys/bus/i2c/devices/i2c-$BUS/new_device"
wait_until test -e "/sys/bus/i2c/drivers/ov2640/$BUS-0030"
put 0x30 0xff 1; put 0x30 0x04 0x28; put 0x30 0x11 0x07; put 0x30 0x12 0x40
record refused bridgecam dump-regs --sensor ov2640
# With a stop after each index, the driver can come before the read.
echo '{{ format: 1, extends: ov2640,' \\
    'spaces: {{ sensor: {{ via: {{ i2c: {{ address: 0x30, restart: false }} }} }} }} }}' >/run/stops.yaml
record busy env LD_PRELOAD="$SHARE/busy-bus.so" DRIVER_PERIOD=7 bridgecam --json poke -f --sensor /run/stops.yaml \\
    {"REG04 " * READS} mirror=1
record check bridgecam probe --check -f --sensor ov2640
{{ get 0x30 0xff; get 0x30 0x04; get 0x30 0x10; get 0x30 0x12; }} >theirs
kernel_trace calls smbus record scan bridgecam --json sccb scan -f
"""


def owner_changes_nothing(folder: Path) -> None:
    guest.recorded(folder, "refused", 3)
    require_equal(values(folder, "busy"), [0x28] * READS + [1], "what was read beside the driver")
    guest.recorded(folder, "check")
    require_equal(numbers(folder, "theirs"), [1, 0xA8, 0x42, 0x40], "the bank, the mirror, the exposure and COM7")
    owned = [row["address"] for row in guest.recorded(folder, "scan").json["addresses"] if row["owned"]]
    require(0x30 in owned, "the scan does not show the owner")
    require_equal(lines_with(folder, "calls", "a=030"), [], "what a scan with -f sent to it")


# The stub has no chip at 0x10.
POWERED_DOWN = """
echo dummy 0x10 >"/sys/bus/i2c/devices/i2c-$BUS/new_device"
record dump bridgecam dump-regs -f --sensor imx219
record check bridgecam --json probe --check -f --sensor imx219
echo 0x10 >"/sys/bus/i2c/devices/i2c-$BUS/delete_device"
"""


def silence_is_explained(folder: Path) -> None:
    require_in(guest.recorded(folder, "dump", 4).stderr, "start a capture")
    causes = [row["cause"] for row in guest.recorded(folder, "check", 1).json["checks"] if row["ok"] is False]
    require_equal(causes, ["powered_down"], "the cause")


ODD_ADAPTER = f"""
abilities=/sys/module/i2c_stub/parameters/functionality
usual=$(<$abilities)
echo $((usual & ~{I2C_FUNC_SMBUS_QUICK})) >$abilities
kernel_trace calls smbus/smbus_write \\
    record scan env LD_PRELOAD="$SHARE/busy-bus.so" SILENCE={errno.ETIMEDOUT} bridgecam --json sccb scan
echo "$usual" >$abilities
"""


def scan_goes_on(folder: Path) -> None:
    require_equal([row["address"] for row in guest.recorded(folder, "scan").json["addresses"]], CHIPS, "the addresses")
    require_equal(lines_with(folder, "calls", "smbus_write:"), [], "the writes")


SCENES = [
    guest.Scene("another chip at 0x30 is neither reset nor written", (), STRANGER, stranger_is_untouched),
    guest.Scene("reads are right beside Linux's ov2640", (), OWNER, owner_changes_nothing),
    guest.Scene("an owned and silent sensor needs a capture", (), POWERED_DOWN, silence_is_explained),
    guest.Scene("a scan needs no quick command and survives timeouts", (), ODD_ADAPTER, scan_goes_on),
]
