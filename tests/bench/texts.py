"""Bus logs and register tables of any length, in which write number N is always the same."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

DEVICE = 0x35


def write_number(number: int) -> tuple[int, int]:
    """Its register and its value."""
    return 0x3000 + number % 0x1000, number % 251


def pulseview(number: int, data: bytes) -> Iterator[str]:
    texts = ["Start", f"Address write: {DEVICE:02X}", "Write", "ACK"]
    texts += [text for byte in data for text in (f"Data write: {byte:02X}", "ACK")]
    for sample, text in enumerate([*texts, "Stop"], number * 20):
        yield f"{sample}0-{sample}9 I²C: Address/data: {text}"


def logic2(number: int, data: bytes) -> Iterator[str]:
    if number == 0:
        yield 'name,type,start_time,duration,"ack","address","read","data"'
    rows = [("start", ",,,"), ("address", f"true,{DEVICE:#04x},false,")]
    rows += [("data", f"true,,,{byte:#04x}") for byte in data]
    for step, (kind, rest) in enumerate([*rows, ("stop", ",,,")], number * 10):
        yield f'"I2C","{kind}",{step / 1e4:.6f},8.125e-05,{rest}'


def ftrace(number: int, data: bytes) -> Iterator[str]:
    opening = f"        v4l2-ctl-1742    [002] .....  {number / 1e3:.6f}:"
    yield f"{opening} i2c_write: i2c-10 #0 a={DEVICE:03x} f=0000 l=3 [{data.hex('-')}]"
    yield f"{opening} i2c_result: i2c-10 n=1 ret=1"


def sigrok_cli(number: int, data: bytes) -> Iterator[str]:
    for line in pulseview(number, data):
        yield "i2c-1: " + line.partition("Address/data: ")[2]


def logic2_terminal(_: int, data: bytes) -> Iterator[str]:
    yield f"write to {DEVICE:#04x} ack data: " + "".join(f"0x{byte:02X} " for byte in data)


def logic1(number: int, data: bytes) -> Iterator[str]:
    if number == 0:
        yield "Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK"
    for step, byte in enumerate(data, number * 10):
        yield f"{step / 1e4:.15f},{number},0x{DEVICE << 1:02X},0x{byte:02X},Write,ACK"


# For each format: the lines of one write, given its number and its bytes.
LOGS: dict[str, Callable[[int, bytes], Iterator[str]]] = {
    "PulseView": pulseview,
    "sigrok-cli": sigrok_cli,
    "Logic 2": logic2,
    "Logic 2's terminal": logic2_terminal,
    "Logic 1": logic1,
    "ftrace": ftrace,
}


class Form(NamedTuple):
    """A form of register table. `entry` is a pattern for one write."""

    file: str
    first: str
    entry: str
    last: str = ""
    writes: int = 20_000


TABLES = {
    "C table": Form(
        "table.c",
        "const struct { u16 reg; u8 val; } mode[] = {\n",
        "\t{{{register:#06x}, {value:#04x}}},\n",
        "};\n",
        100_000,
    ),
    "CSV file": Form("table.csv", "Address,Value\n", "{register:#06x},{value:#04x}\n", writes=100_000),
    "Python list": Form("table.py", "MODE = [\n", "    ({register:#06x}, {value:#04x}),\n", "]\n"),
    "shell script": Form("table.sh", "", "i2ctransfer -y 1 w3@{device:#x} {high:#x} {low:#x} {value:#x}\n"),
    "DevWare file": Form("table.ini", "[Mode]\n", "REG= {register:#06x}, {value:#04x}\n"),
    "OmniVision file": Form("table.txt", "@@ 0 1 Mode\n", "{device8:02x} {register:04x} {value:02x}\n"),
    "steps file": Form("table.yaml", "format: 1\nsteps:\n", "  - sensor.{register:#06x} = {value:#04x}\n"),
}


def write_log(path: Path, kind: str, writes: int) -> None:
    with path.open("w", encoding="utf-8") as file:
        for number in range(writes):
            register, value = write_number(number)
            file.write("\n".join(LOGS[kind](number, register.to_bytes(2, "big") + bytes([value]))) + "\n")


def write_table(path: Path, kind: str, writes: int) -> None:
    form = TABLES[kind]

    def entry(register: int, value: int) -> str:
        high, low = divmod(register, 256)
        return form.entry.format(device=DEVICE, device8=DEVICE << 1, register=register, high=high, low=low, value=value)

    path.write_text(form.first + "".join(entry(*write_number(number)) for number in range(writes)) + form.last)
