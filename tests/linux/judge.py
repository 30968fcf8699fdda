"""What the checks under a real kernel share: served cameras, the guest, and knowing the chart when it is seen."""

import contextlib
import itertools
import json
import select
import struct
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

RUN_IN_LINUX = Path(__file__).resolve().with_name("run-in-linux")
SERVER_TIMEOUT = 20

# The chart as docs/simulator.md describes it: a name, a centre in fractions of the picture, and RGB.
PATCHES = [
    ("red", 0.125, 0.15, (200, 40, 40)),
    ("green", 0.275, 0.15, (40, 170, 60)),
    ("blue", 0.425, 0.15, (40, 70, 200)),
    ("cyan", 0.575, 0.15, (40, 180, 200)),
    ("magenta", 0.725, 0.15, (190, 50, 170)),
    ("yellow", 0.875, 0.15, (230, 210, 40)),
    ("mid-grey", 0.5, 0.5, (128, 128, 128)),
    *((f"step {step}", 0.1 + 0.1 * step, 0.81, (8 + 30 * step,) * 3) for step in range(9)),
]
PATCH_REACH = 0.02
# Left, top, right and bottom.
STAR = (0.12, 0.40, 0.28, 0.60)
DIAL = (0.70, 0.37, 0.90, 0.63)
# Noise never moves a sample this far, and the ball always does.
MOVEMENT = 80

# Shell functions for every guest script.
GUEST_PRELUDE = r"""
set -eu
# wait_until COMMAND...: fails after 30 s.
wait_until() {
    local deadline=$((SECONDS + 30))
    until "$@"; do
        ((SECONDS < deadline)) || { echo "gave up waiting for: $*" >&2; return 1; }
        sleep 0.1
    done
}
# attach PORT: plugs in the camera that is served on that port, as USB device 1-1.
attach() {
    usbip --tcp-port "$1" attach -r 127.0.0.1 -b 1-1 2>/run/usbip.log || { cat /run/usbip.log >&2; return 1; }
    wait_until test -e /sys/bus/usb/devices/1-1:1.0
}
detach() {
    usbip detach -p 0 >/dev/null 2>&1
    wait_until test ! -e /sys/bus/usb/devices/1-1
}
modprobe vhci-hcd
"""


class Failure(Exception):
    """A check did not hold."""


def require(condition, message):
    if not condition:
        raise Failure(message)


def run_main(main):
    """Run a check's main function, and turn a failure or a missing tool into status 1."""
    try:
        main()
    except (Failure, OSError, subprocess.SubprocessError) as error:
        sys.exit(f"FAILED: {error}")


@contextlib.contextmanager
def serve(binary, spec):
    """Serve a simulated camera over USB/IP, and give its port. The server must end well on SIGTERM."""
    with subprocess.Popen([binary, "sim", "serve", spec, "--port", "0", "--json"], stdout=subprocess.PIPE) as server:
        try:
            ready = select.select([server.stdout], [], [], SERVER_TIMEOUT)[0]
            line = server.stdout.readline() if ready else b""
            require(b'"port"' in line, f"the server of {spec} did not start: {line.decode().strip()}")
            yield json.loads(line)["port"]
            server.terminate()
            status = server.wait(SERVER_TIMEOUT)
            require(status == 0, f"the server of {spec} ended with status {status}")
        finally:
            server.kill()


def run_in_guest(script, ports, share, timeout=300):
    """Boot Linux and run a bash script in the folder `share`, with GUEST_PRELUDE before it."""
    options = [f"--port={port}" for port in ports]
    text = f'{GUEST_PRELUDE}\ncd "$SHARE"\n{script}'
    command = [RUN_IN_LINUX, *options, f"--share={share}", f"--timeout={timeout}", "-c", text]
    status = subprocess.run(command, check=False).returncode
    require(status == 0, f"the guest ended with status {status}")


@dataclass(frozen=True)
class Picture:
    """I420 in full range: all Y, then U, then V."""

    width: int
    height: int
    data: bytes

    def __post_init__(self):
        require(len(self.data) == self.width * self.height * 3 // 2, f"{len(self.data)} bytes are no {self.width}x{self.height} picture")

    def samples(self, plane, area):
        """The samples of plane 0, 1 or 2 in an area: left, top, right and bottom, as fractions."""
        width, height = (self.width // 2, self.height // 2) if plane else (self.width, self.height)
        start = self.width * self.height + (plane - 1) * width * height if plane else 0
        left, top, right, bottom = area
        columns = range(round(left * width), round(right * width))
        return [self.data[start + y * width + x] for y in range(round(top * height), round(bottom * height)) for x in columns]

    def colour(self, x, y):
        """The mean red, green and blue around a place."""
        area = (x - PATCH_REACH, y - PATCH_REACH, x + PATCH_REACH, y + PATCH_REACH)
        luma, u, v = (sum(samples) / len(samples) for samples in (self.samples(plane, area) for plane in range(3)))
        u, v = u - 128, v - 128
        return round(luma + 1.402 * v), round(luma - 0.344 * u - 0.714 * v), round(luma + 1.772 * u)


def read_y4m(path):
    """The pictures of a 4:2:0 Y4M file."""
    with open(path, "rb") as file:
        tags = {word[:1]: word[1:] for word in file.readline().split()[1:]}
        require(b"W" in tags and b"H" in tags, f"{path} has no Y4M header")
        width, height = int(tags[b"W"]), int(tags[b"H"])
        return [Picture(width, height, file.read(width * height * 3 // 2)) for _ in iter(file.readline, b"")]


def read_v4l2_frames(path):
    """The frames that `v4l2-ctl --stream-to-hdr` wrote: each has a tag and a length before it."""
    data, frames = Path(path).read_bytes(), []
    while data:
        end = 8 + int.from_bytes(data[4:8], "big")
        require(end <= len(data), f"{path} ends within a frame")
        frames.append(data[8:end])
        data = data[end:]
    return frames


def decode_ov511(frame):
    """Decode a frame, at the size that its footer states, with the decoder of Debian's libv4lconvert0."""
    files = subprocess.run(["dpkg", "-L", "libv4lconvert0"], capture_output=True, text=True, check=True).stdout.split()
    decoders = [path for path in files if path.endswith("/ov511-decomp")]
    require(decoders, "libv4lconvert0 has no ov511-decomp")
    width, height = ((count + 1) * 8 for count in frame[-2:])
    request = struct.pack("=4i", width, height, 0, len(frame)) + frame
    # Its status says nothing: the end of its input is how it is told to stop.
    answer = subprocess.run(decoders[:1], input=request, capture_output=True, check=False).stdout
    return Picture(width, height, answer[4:])


def check_chart(picture, tolerance=12):
    """Require the whole chart, well exposed and not mirrored. Give the largest error in a patch's red, green or blue."""
    worst = 0
    for name, x, y, wanted in PATCHES:
        seen = picture.colour(x, y)
        worst = max(worst, *(abs(a - b) for a, b in zip(seen, wanted)))
        require(worst <= tolerance, f"the {name} patch is {seen}, not {wanted}")
    star = picture.samples(0, STAR)
    dark, light = sum(sample < 64 for sample in star), sum(sample > 184 for sample in star)
    require(min(dark, light) > len(star) / 6, "the star's spokes cannot be seen")
    return worst


def check_movement(pictures):
    """Require that from each picture to the next the ball moves, and the star does not."""
    require(len(pictures) > 1, "movement needs two pictures")
    for number, pair in enumerate(itertools.pairwise(pictures), 1):
        dial, star = (max(abs(a - b) for a, b in zip(*(picture.samples(0, area) for picture in pair))) for area in (DIAL, STAR))
        require(dial > MOVEMENT, f"the ball stands still in picture {number}")
        require(star < MOVEMENT, f"the star moves in picture {number}")
