"""The OV511's and OV511+'s requests and frames, described independently of bridgecam's profiles and framer."""

import itertools
from collections.abc import Iterable

from .wireshark import Request

MARKER = bytes(8)
# The marker, its flags, and the size in blocks.
END_LENGTH = 11


def register_request(op: str, address: int, value: int) -> Request:
    request_type, request = {"write": (0x40, 2), "read": (0xC0, 3)}[op]
    return Request((request_type, request, 0, address, 1), bytes([value]))


def whole_frames(packets: Iterable[bytes | None]) -> list[bytes]:
    """The frames of which every packet arrived, as Linux's driver stores them.

    The simulator numbers every packet, so here a frame is whole exactly if its numbers have no gap. bridgecam cannot
    count on that with a real chip, and decides by other rules.
    """
    frames = []
    run: list[bytes] = []
    for packet in filter(None, packets):
        flags = packet[8] & 0x88 if packet.startswith(MARKER) else None
        run = [packet] if flags == 0x08 else [*run, packet] if run else []
        if flags == 0x88 and run:
            if all(after[-1] == before[-1] % 255 + 1 for before, after in itertools.pairwise(run)):
                frames.append(b"".join(part[:-1] for part in run[:-1]) + packet[:END_LENGTH])
            run = []
    return frames
