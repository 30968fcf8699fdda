"""Checks of the video that bridgecam streamed to film.y4m through libusb."""

from pathlib import Path
from typing import Any

from . import chart, ffmpeg
from .checks import require, require_equal
from .guest import recorded
from .picture import Picture
from .wireshark import packet_rate

SETTLING_FRAMES = 8
# The settling frames, and then two laps of the chart's ball.
LOSSLESS_FRAMES = 72
# A full-speed bus carries 1000 a second. Over USB/IP a queue that runs dry shows only as a lower rate.
MIN_PACKET_RATE = 950


def settled_film(folder: Path, report: dict[str, Any]) -> list[Picture]:
    """Require that film.y4m holds the frames reported, and that none was lost. Return those after exposure settled."""
    pictures = ffmpeg.play(folder / "film.y4m")
    require_equal(len(pictures), report["frames"], "frames in the file")
    require_equal(report["drops"], {}, "lost frames")
    require(len(pictures) > SETTLING_FRAMES, f"there are only {len(pictures)} frames")
    return pictures[SETTLING_FRAMES:]


def require_lossless(folder: Path, **reported: object) -> str:
    """Require that the command called `stream` kept up with the bus, and got the chart in every frame of the sensor.

    A watched scene takes the packet rate from usbmon, since the reported rate also falls when the decoder is slow.
    """
    report = recorded(folder, "stream").json
    wanted = {"frames": LOSSLESS_FRAMES, "dropped": 0, "packet_errors": 0, **reported}
    require_equal({key: report[key] for key in wanted}, wanted, "the report")
    bus = folder / "bus.pcap"
    rate = packet_rate(bus, report["packets"]) if bus.exists() else report["packets_per_second"]
    require(MIN_PACKET_RATE <= rate <= 1050, f"{rate:.0f} packets a second")
    pictures = settled_film(folder, report)
    chart.check_no_gap(pictures)
    return f"{rate:.0f} packets a second, the chart within {max(map(chart.check_chart, pictures))} levels"
