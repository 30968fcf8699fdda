"""Scenes for a sensor alone on Linux's i2c-dev: on i2c-stub, which has only SMBus, and on i2c-tiny-usb."""

import re
from pathlib import Path

from . import checks, guest
from .checks import require, require_equal

SETUP = r"""
modprobe -a i2c-dev i2c-tiny-usb
# The chip at 0x30 has two banks, which the lowest bit of 0xFF picks.
modprobe i2c-stub chip_addr=0x21,0x30,0x24,0x3c,0x48,0x56 bank_reg=0,0xff bank_mask=0,1 bank_start=0,0 bank_end=0,0xfe

# use_bus NAME: picks the adapter with that in its name.
use_bus() {
    BUS=$(i2cdetect -l | sed -n "s/^i2c-\([0-9]*\).*$1.*/\1/p" | grep .) || return
    export BRIDGECAM_DEVICE=i2c:/dev/i2c-$BUS
}
use_bus stub
echo '{ format: 1, name: restarts, spaces: { sensor: { via: { i2c: { address: 0x24, restart: true } } } } }' \
    >/run/r.yaml

get() { i2cget -f -y "$BUS" "$@"; }
put() { i2cset -f -y "$BUS" "$@"; }
"""


def numbers(folder: Path, name: str) -> list[int]:
    return [int(word, 16) for word in (folder / name).read_text().split()]


def values(folder: Path, name: str) -> list[int]:
    return [register["value"] for register in guest.recorded(folder, name).json["registers"]]


SCAN = """
record scan bridgecam --json sccb scan
i2cdetect -y "$BUS" | tail -n +2 | cut -c 4- | tr -d - >detected
"""


def scan_agrees(folder: Path) -> None:
    found = guest.recorded(folder, "scan").json["addresses"]
    require_equal([answer["address"] for answer in found], numbers(folder, "detected"), "the addresses")
    candidates = {answer["address"]: answer["candidates"] for answer in found}
    require_equal([candidates[at] for at in (0x30, 0x3C, 0x48)], [["ov2640"], ["ov5640"], []], "the candidates")


VALUES = """
put 0x21 0x10 0x5a
record read bridgecam --json sccb read --address 0x21 0x10
record write bridgecam --json poke --address 0x21 0x11=0xa5 '0x10[3:0]=3' --trace bus.pcapng
{ get 0x21 0x11; get 0x21 0x10; } >theirs
record missing bridgecam sccb read --address 0x42 0x10
"""


def values_agree(folder: Path) -> None:
    require_equal(values(folder, "read"), [0x5A], "what i2cset wrote")
    require_equal(values(folder, "write"), [0xA5, 0x53], "what was read back")
    require_equal(numbers(folder, "theirs"), [0xA5, 0x53], "what i2cget read")
    require("use 0x21" in guest.recorded(folder, "missing", 4).stderr, "the 7-bit form is not suggested")

    fields = ["-T", "fields", "-e", "i2c.addr", "-e", "frame.comment", "-e", "_ws.malformed"]
    rows = [
        line.split("\t")
        for line in checks.run("tshark", "-r", folder / "bus.pcapng", *fields).stdout.decode().splitlines()
    ]
    # After an even value, the reserved address 0x03 is tried, to show that the data line is free.
    seen = {(address, malformed) for address, _, malformed in rows}
    require_equal(seen, {("0x21", ""), ("0x03", "")}, "tshark's view")
    require_equal(rows[0][1], "write i2c@0x21.0x11=0xA5", "the first comment")


# To the stub, the first byte is the index and the next two are a word, low byte first.
WIDE = """
record index bridgecam sccb write --address 0x3c --index-bits 16 --no-verify 0x3a0f=0x30
record value bridgecam sccb write --address 0x3c --value-bits 16 --no-verify 0x20=0x1234
record both bridgecam sccb write --address 0x3c --index-bits 16 --value-bits 16 --no-verify 0x4001=0x0203
{ get 0x3c 0x3a w; get 0x3c 0x20 w; get 0x3c 0x40 i 3; } >theirs
record refused bridgecam sccb read --address 0x3c --value-bits 16 0x20
"""


def bytes_are_in_order(folder: Path) -> None:
    for name in ["index", "value", "both"]:
        guest.recorded(folder, name)
    require_equal(numbers(folder, "theirs"), [0x300F, 0x3412, 1, 2, 3], "what i2cget read")
    require("SMBus-only" in guest.recorded(folder, "refused", 4).stderr, "the adapter's limit is not named")


BANKS = """
record blank bridgecam probe -f --sensor ov2640
put 0x30 0xff 1; put 0x30 0x0a 0x26; put 0x30 0x0b 0x42; put 0x30 0x1c 0x7f; put 0x30 0x1d 0xa2; put 0x30 0xff 0
record probe bridgecam --json probe -f --sensor ov2640
record write bridgecam poke -f --sensor ov2640 array.0x55=0x11 dsp.0x55=0x22 array.0x56=0x33
{ get 0x30 0xff; get 0x30 0x55; put 0x30 0xff 1; get 0x30 0x55; get 0x30 0x56; } >theirs
"""


def banks_agree(folder: Path) -> None:
    require("fault of the bus" in guest.recorded(folder, "blank", 4).stderr, "zeros are taken for another sensor")
    require(guest.recorded(folder, "probe").json["devices"][0]["sensor_confirmed"], "the sensor is not confirmed")
    guest.recorded(folder, "write")
    require_equal(numbers(folder, "theirs"), [0, 0x22, 0x11, 0x33], "the bank afterwards, and the values in each")


# The kernel's "dummy" driver binds to anything.
OWNED = """
put 0x48 0x01 0x77
echo dummy 0x48 >"/sys/bus/i2c/devices/i2c-$BUS/new_device"
record scan bridgecam --json sccb scan --address 0x48
record refused bridgecam sccb write --address 0x48 0x01=0
record forced bridgecam --json sccb read -f --address 0x48 0x01
record elsewhere bridgecam -d i2c:/dev/null sccb scan
"""


def owner_is_respected(folder: Path) -> None:
    require(guest.recorded(folder, "scan").json["addresses"][0]["owned"], "the scan does not show the owner")
    require("-f" in guest.recorded(folder, "refused", 3).stderr, "-f is not suggested")
    require_equal(values(folder, "forced"), [0x77], "the value after a refused write")
    require("not an I2C adapter" in guest.recorded(folder, "elsewhere", 3).stderr, "another node is not refused")


RESTART = """
put 0x24 0x0a 0x5a
kernel_trace calls smbus/smbus_read record read bridgecam --json sccb read --sensor /run/r.yaml 0x0a
"""


def smbus_restarts(folder: Path) -> None:
    require_equal(values(folder, "read"), [0x5A], "what i2cset wrote")
    calls = re.findall(r"a=024 f=\w+ (c=\w+ \w+)", (folder / "calls").read_text())
    require_equal(calls[-1:], ["c=a BYTE_DATA"], "the last SMBus read")


PLAIN = """
wait_until use_bus tiny
kernel_trace scanned i2c record scan bridgecam --json sccb scan
record probe bridgecam --json probe --sensor ov5640
kernel_trace whole i2c record whole bridgecam poke --sensor ov5640 VTS=0x1234
kernel_trace stopped i2c record wide bridgecam --json poke --address 0x3c --index-bits 16 --value-bits 16 \\
    0x1234=0xabcd 0x1234
i2ctransfer -y "$BUS" w2@0x3c 0x12 0x34 r2 >theirs
kernel_trace restarted i2c record restart bridgecam --json sccb read --sensor /run/r.yaml --address 0x3c 0x0a
"""


def messages(folder: Path, name: str) -> list[str]:
    """The I2C messages in a kernel trace. A message numbered above 0 follows a repeated start."""
    traced = re.findall(r"i2c_(write|read): \S+ (#\d+) a=0(..) f=\w+ l=(.*)", (folder / name).read_text())
    return [" ".join(parts) for parts in traced]


def plain_messages_agree(folder: Path) -> None:
    found = guest.recorded(folder, "scan").json["addresses"]
    require_equal([answer["address"] for answer in found], [0x3C, 0x50], "the addresses")
    scan = [f"read #0 {at:02x} 1" if at // 8 in (6, 10, 11) else f"write #0 {at:02x} 0 []" for at in range(8, 0x78)]
    require_equal(messages(folder, "scanned")[: len(scan)], scan, "the scan's messages")
    require(guest.recorded(folder, "probe").json["devices"][0]["sensor_confirmed"], "the sensor is not confirmed")
    require_equal(values(folder, "wide"), [0xABCD, 0xABCD], "what was written and read")
    require_equal(numbers(folder, "theirs"), [0xAB, 0xCD], "what i2ctransfer read")
    stopped = ["write #0 3c 4 [12-34-ab-cd]", "write #0 3c 2 [12-34]", "read #0 3c 2"]
    require_equal(messages(folder, "stopped")[-3:], stopped, "the last messages")
    guest.recorded(folder, "whole")
    whole = ["write #0 3c 4 [38-0e-12-34]", "write #0 3c 2 [38-0e]", "read #1 3c 2", "write #0 03 0 []"]
    require_equal(messages(folder, "whole")[-4:], whole, "a wide register's write and read-back")
    guest.recorded(folder, "restart")
    restarted = ["write #0 3c 1 [0a]", "read #1 3c 1", "write #0 03 0 []"]
    require_equal(messages(folder, "restarted"), restarted, "the messages")


SCENES = [
    guest.Scene("scan finds what i2cdetect finds", (), SCAN, scan_agrees),
    guest.Scene("i2c-tools and tshark agree on values", (), VALUES, values_agree),
    guest.Scene("wide indexes and values go high byte first", (), WIDE, bytes_are_in_order),
    guest.Scene("banks are selected and put back", (), BANKS, banks_agree),
    guest.Scene("an address that a driver owns needs -f", (), OWNED, owner_is_respected),
    guest.Scene("SMBus has a repeated start where the profile asks", (), RESTART, smbus_restarts),
    guest.Scene("plain messages have a stop or a repeated start", ("i2c-bus",), PLAIN, plain_messages_agree),
]
