"""Linux's capture of an OV511+, repeated, in each format that `decode` reads."""

import struct
import subprocess
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from pathlib import Path

import usbmon
from scene import DATA
from usbmon import CONTROL, INTERRUPT, ISOCHRONOUS, Event

SESSION = DATA / "ov511-linux-driver.pcap"
ROOT_HUB = 1
SETUP, IN, OUT, DATA0, DATA1, ACK = b"\x2d", b"\x69", b"\xe1", b"\xc3", b"\x4b", b"\xd2"
# An event, the submission of its transfer, and the records that stand for the event.
Converter = Callable[[Event, Event], Iterable[bytes]]


def pcap(path: Path, sessions: int) -> None:
    usbmon.write(path, usbmon.repeated(usbmon.read(SESSION), sessions))


def pcapng(path: Path, sessions: int) -> None:
    source = path.with_name("source.pcap")
    pcap(source, sessions)
    subprocess.run(["editcap", "-F", "pcapng", source, path], check=True)
    source.unlink()


def text(path: Path, sessions: int) -> None:
    lines = [line.split(" ", 2) for line in SESSION.with_suffix(".usbmon.txt").read_text().splitlines()]
    period = usbmon.period(usbmon.read(SESSION))
    with path.open("w") as file:
        for turn in range(sessions):
            # The kernel's clock for this format wraps after 4096 seconds.
            file.writelines(
                f"{urb} {(int(time) + turn * period) % 4_096_000_000} {rest}\n" for urb, time, rest in lines
            )


def _usbpcap(event: Event, _: Event) -> Iterator[bytes]:
    is_completion, more, data = event.stage == b"C", b"", event.data
    if event.kind == CONTROL:
        more, data = (b"\3", data) if is_completion else (b"\0", event.setup + data)
    elif event.kind == ISOCHRONOUS:
        more, data = struct.pack("<3I", 0, event.packets, 0), b""
        for payload in event.payloads():
            more += struct.pack("<3I", len(data), len(payload), 0)
            data += payload
    status, place = 0xC001_0000 if is_completion and event.status else 0, (event.bus, event.address, event.endpoint)
    yield struct.pack("<HQIHB", 27 + len(more), event.urb, status, 9, is_completion) + (
        struct.pack("<HHBBI", *place, event.kind, len(data)) + more + data
    )


def _darwin(event: Event, submission: Event) -> Iterator[bytes]:
    is_completion = event.stage == b"C"
    status = 0xE000_02EB if is_completion and event.status else 0
    kind = {CONTROL: 0, ISOCHRONOUS: 1, INTERRUPT: 3}[event.kind]
    record = struct.pack("<HBB3IQ", 0x0101, 40, is_completion, event.length, status, event.packets, event.urb)
    record += struct.pack("<I4B8x", 0x1410_0000, 1, event.address, event.endpoint, kind)
    if not is_completion:
        record += event.setup if event.kind == CONTROL else b""
    elif event.kind == ISOCHRONOUS:
        for payload in event.payloads():
            record += struct.pack("<3I16x", 28, len(payload), 0) + payload + bytes(-len(payload) % 4)
    else:
        record += event.data or submission.data
    yield record


def _sniffer(event: Event, submission: Event) -> Iterator[bytes]:
    """The packets on the cable, from a device that is always ready."""

    def token(pid: bytes) -> bytes:
        fields = (event.endpoint & 15) << 7 | event.address
        return pid + struct.pack("<H", (_shifted(0x1F ^ fields, 11, 0x14) ^ 0x1F) << 11 | fields)

    if event.stage != b"C" or event.address == ROOT_HUB:
        return
    if event.kind == ISOCHRONOUS:
        for payload in event.payloads():
            yield from (token(IN), _data(DATA0, payload))
    elif event.kind == CONTROL:
        forth, back, data = (IN, OUT, event.data) if submission.setup[0] >> 7 else (OUT, IN, submission.data)
        yield from (token(SETUP), _data(DATA0, submission.setup), ACK)
        for start in range(0, len(data), 8):
            yield from (token(forth), _data(DATA0 if start & 8 else DATA1, data[start : start + 8]), ACK)
        yield from (token(back), _data(DATA1, b""), ACK)


def _shifted(register: int, bits: int, polynomial: int) -> int:
    """A CRC's shift register after so many bits, lowest first."""
    for _ in range(bits):
        register = register >> 1 ^ (polynomial if register & 1 else 0)
    return register


CRC16 = [_shifted(byte, 8, 0xA001) for byte in range(256)]


@cache
def _data(pid: bytes, payload: bytes) -> bytes:
    crc = 0xFFFF
    for byte in payload:
        crc = crc >> 8 ^ CRC16[(crc ^ byte) & 255]
    return pid + payload + struct.pack("<H", crc ^ 0xFFFF)


def _converted(convert: Converter, link_type: int, path: Path, sessions: int) -> None:
    events, submissions = usbmon.read(SESSION), {}
    records: list[tuple[int, bytes]] = []
    for event in events:
        if event.stage == b"S":
            submissions[event.urb] = event
        records += [(event.microseconds, data) for data in convert(event, submissions.get(event.urb, event))]
    starts = [turn * usbmon.period(events) for turn in range(sessions)]
    usbmon.write_pcap(path, ((start + time, data) for start in starts for time, data in records), link_type)


# For each format: a function that writes a file of so many sessions.
FORMATS: dict[str, Callable[[Path, int], None]] = {
    "pcap": pcap,
    "pcapng": pcapng,
    "usbmon text": text,
    "USBPcap": partial(_converted, _usbpcap, 249),
    "macOS": partial(_converted, _darwin, 266),
    "sniffer": partial(_converted, _sniffer, 288),
}
