"""USB captures as tshark and capinfos read them."""

import os
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .checks import COMMAND_TIMEOUT, require, require_equal, run

# Maps the names in FIELDS to text, which is empty if the record has no such field.
Record = dict[str, str]

ISOCHRONOUS, BULK = "0x00", "0x03"
GET_DESCRIPTOR = "6"
SETUP_FIELDS = ["usb.bmRequestType", *(f"usb.setup.{name}" for name in ("bRequest", "wValue", "wIndex", "wLength"))]
FIELDS = [
    *SETUP_FIELDS,
    *("frame.number", "frame.comment", "_ws.malformed"),
    *("usb.src", "usb.dst", "usb.request_in", "usb.transfer_type", "usb.urb_status", "usb.control_stage"),
    *("usb.idVendor", "usb.idProduct", "usb.bString", "usb.data_fragment", "usb.control.Response", "usb.capdata"),
    *("usb.iso.iso_status", "usb.iso.iso_len", "usb.iso.data"),
]
# What tshark says, with status 2, of a file whose last block is not whole.
CUT_SHORT = "cut short in the middle of a packet"


@dataclass(frozen=True)
class Request:
    """A vendor request, with its data in either direction."""

    setup: tuple[int, ...]  # in the order of SETUP_FIELDS
    data: bytes


def is_vendor(request_type: int) -> bool:
    return request_type & 0x60 == 0x40


class Capture:
    """The records of a capture file, as tshark dissects them."""

    def __init__(self, path: Path, may_be_cut: bool = False) -> None:
        command = ["tshark", "-n", "-r", str(path), "-T", "fields", *(f"-e{field}" for field in FIELDS)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=COMMAND_TIMEOUT, check=False)
        require(done.returncode == 0 or (may_be_cut and CUT_SHORT in done.stderr), f"tshark fails: {done.stderr}")
        self.records = [dict(zip(FIELDS, line.split("\t"), strict=True)) for line in done.stdout.split("\n")[:-1]]
        self._by_number = {record["frame.number"]: record for record in self.records}

    def malformed(self) -> list[str]:
        """The numbers of the malformed records.

        tshark also flags a descriptor of which only two bytes were asked for, as macOS does. Those do not count.
        """
        flagged = (record for record in self.records if record["_ws.malformed"])
        return [record["frame.number"] for record in flagged if not _asks_for_two_bytes(self._submission(record))]

    def _submission(self, completion: Record) -> Record:
        return self._by_number.get(completion["usb.request_in"], {})

    def ids(self) -> set[str]:
        pairs = ((record["usb.idVendor"], record["usb.idProduct"]) for record in self.records)
        return {f"{int(vendor, 16):04x}:{int(product, 16):04x}" for vendor, product in pairs if vendor and product}

    def comments(self) -> list[str]:
        return [record["frame.comment"] for record in self.records if record["frame.comment"]]

    def completions(self, device: str | None = None) -> list[Record]:
        """The records that end a transfer of that device, such as "1.2", or of any."""
        ends = [record for record in self.records if record["usb.dst"] == "host"]
        return [record for record in ends if not device or record["usb.src"].startswith(f"{device}.")]

    def vendor_transfers(self) -> list[tuple[Record, Record]]:
        """Pairs of a submission and its completion."""
        pairs = ((self._submission(end), end) for end in self.completions())
        return [(start, end) for start, end in pairs if is_vendor(int(start.get("usb.bmRequestType") or "0", 0))]

    def vendor_requests(self) -> list[Request]:
        return [
            Request(
                tuple(int(start[field], 0) for field in SETUP_FIELDS),
                # macOS records OUT data with the completion.
                bytes.fromhex(start["usb.data_fragment"] or end["usb.control.Response"]),
            )
            for start, end in self.vendor_transfers()
        ]

    def packets(self, device: str | None = None) -> list[bytes | None]:
        """The isochronous IN packets of a usbmon capture, but for cancelled ones. None is one with an error status."""
        packets: list[bytes | None] = []
        for record in self.completions(device):
            if record["usb.iso.iso_len"] and record["usb.urb_status"] == "0":
                packets += _packets(record)
        return packets


def _asks_for_two_bytes(submission: Record) -> bool:
    return (submission.get("usb.setup.bRequest"), submission.get("usb.setup.wLength")) == (GET_DESCRIPTOR, "2")


def _packets(record: Record) -> Iterator[bytes | None]:
    statuses, lengths = (map(int, record[f"usb.iso.{field}"].split(",")) for field in ("iso_status", "iso_len"))
    # tshark shows data only for good packets that have some.
    payloads = map(bytes.fromhex, record["usb.iso.data"].split(","))
    for status, length in zip(statuses, lengths, strict=True):
        if status:
            yield None
            continue
        payload = next(payloads, b"") if length else b""
        require_equal(len(payload), length, f"a packet's length in record {record['frame.number']}")
        yield payload


def packet_rate(path: Path, count: int) -> float:
    """Packets a second, from the first isochronous submission in a usbmon capture until `count` have arrived."""
    fields = ["-eframe.time_relative", "-eusb.dst", "-eusb.iso.iso_len"]
    listing = run("tshark", "-n", "-r", path, "-Y", f"usb.transfer_type == {ISOCHRONOUS}", "-T", "fields", *fields)
    records = [line.split("\t") for line in listing.stdout.decode().splitlines()]
    times = [float(time) for time, to, lengths in records if to == "host" for _ in lengths.split(",")]
    require(len(times) >= count > 0, f"the capture has {len(times)} of {count} packets")
    return count / (times[count - 1] - float(records[0][0]))


def count_records(path: Path) -> int:
    return int(run("capinfos", "-c", "-M", "-T", "-r", path).stdout.split(b"\t")[-1])


def public_captures() -> Path:
    """The folder of other people's captures. They belong to their authors, so they are not part of this repository."""
    folder = os.environ.get("PUBLIC_CAPTURES", "")
    require(folder and Path(folder).is_dir(), "set PUBLIC_CAPTURES to the folder of captures")
    return Path(folder)
