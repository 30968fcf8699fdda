"""Reading and writing usbmon captures, to make long ones from those of Linux's drivers in tests/data."""

import gzip
import struct
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

ISOCHRONOUS, INTERRUPT, CONTROL, BULK = range(4)
LINK_TYPE, SNAP_LENGTH = 220, 1 << 20
HEADER = struct.Struct("<QcBBBH2cqiiII8siiII")


class Event(NamedTuple):
    """A transfer's submission or completion. `data` starts with the descriptors of its packets, if it has any."""

    urb: int
    stage: bytes
    kind: int
    endpoint: int
    address: int
    bus: int
    setup_flag: bytes
    data_flag: bytes
    microseconds: int
    status: int
    length: int
    setup: bytes
    packets: int
    data: bytes

    def packed(self) -> bytes:
        start = (self.urb, self.stage, self.kind, self.endpoint, self.address, self.bus, self.setup_flag)
        time, sizes = divmod(self.microseconds, 1_000_000), (self.length, len(self.data))
        header = HEADER.pack(*start, self.data_flag, *time, self.status, *sizes, self.setup, 1, 0, 0, self.packets)
        return header + self.data

    def payloads(self) -> list[bytes]:
        """The data of each isochronous packet."""
        descriptors, buffer = self.data[: 16 * self.packets], self.data[16 * self.packets :]
        return [buffer[start : start + length] for _, start, length, _ in struct.iter_unpack("<iIII", descriptors)]


def read(path: Path) -> list[Event]:
    file = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    events, start = [], 24
    while start < len(file):
        end = start + 16 + struct.unpack_from("<I", file, start + 8)[0]
        *first, seconds, micro, status, length, _, setup, _, _, _, packets = HEADER.unpack_from(file, start + 16)
        data = file[start + 16 + HEADER.size : end]
        events.append(Event._make([*first, seconds * 1_000_000 + micro, status, length, setup, packets, data]))
        start = end
    return events


def period(session: Sequence[Event]) -> int:
    return session[-1].microseconds - session[0].microseconds + 1_000_000


def repeated(session: Sequence[Event], times: int) -> Iterator[Event]:
    """The session again and again, a second apart, as if the camera were plugged in for each."""
    for turn in range(times):
        for event in session:
            yield event._replace(microseconds=event.microseconds + turn * period(session))


def write_pcap(path: Path, records: Iterable[tuple[int, bytes]], link_type: int) -> None:
    """Each record is its time in microseconds, and its bytes."""
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, SNAP_LENGTH, link_type))
        for microseconds, data in records:
            file.writelines([struct.pack("<4I", *divmod(microseconds, 1_000_000), len(data), len(data)), data])


def write(path: Path, events: Iterable[Event]) -> None:
    write_pcap(path, ((event.microseconds, event.packed()) for event in events), LINK_TYPE)
