"""The benchmark's input files. Each is made once, and then kept."""

import re
import shutil
import struct
import subprocess
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import dialects
import records
import scene
import texts
import usbmon
import uvc
from scene import DATA, VGA, Size

# Each has a `.bin` with one frame, and a `.yuv` with the reference decoder's picture of it.
OMNICE = DATA / "ov511plus/omnice_640x480"
BANDS = DATA / "saa8116/vga-5-c1"


@dataclass(frozen=True)
class Inputs:
    binary: Path
    folder: Path

    def copies(self, vector: Path, frames: int) -> Path:
        frame = vector.with_suffix(".bin").read_bytes()
        return self._joined(f"{vector.name}-{frames}", "frames.bin", lambda: [frame] * frames)

    def omnice_requests(self, frames: int) -> Path:
        """The frames as ov511-decomp wants them: each after its width, height, plane order and length."""
        frame = OMNICE.with_suffix(".bin").read_bytes()
        request = struct.pack("=4i", *VGA, 0, len(frame)) + frame
        return self._joined(f"ov511-decomp-{frames}", "requests", lambda: [request] * frames)

    def y4m(self, frames: int) -> Path:
        """The OmniCE frame, decoded."""
        header = b"YUV4MPEG2 W640 H480 F25:1 Ip A1:1 C420jpeg XCOLORRANGE=FULL\n"
        frame = b"FRAME\n" + OMNICE.with_suffix(".yuv").read_bytes()
        return self._joined(f"y4m-{frames}", "frames.y4m", lambda: [header, *[frame] * frames])

    def three_scan_jpeg(self, frames: int) -> Path:
        return self._video(f"three-scan-{frames}", "frames.mjpeg", scene.three_scan_jpeg, frames)

    def w99681cf(self, frames: int) -> Path:
        def distinct() -> list[bytes]:
            return [scene.without_tables(jpeg) for jpeg in scene.three_scan_jpeg()]

        return self._video(f"w99681cf-{frames}", "frames.bin", distinct, frames)

    def mjpeg(self, size: Size, frames: int) -> Path:
        return self._video(f"mjpeg-{size[0]}-{frames}", "frames.mjpeg", lambda: scene.mjpeg(size), frames)

    def raw10(self, size: Size, frames: int) -> Path:
        return self._video(f"raw10-{size[0]}-{frames}", "frames.raw", lambda: [scene.raw10(size)], frames)

    def dng(self, size: Size) -> Path:
        raw = self.raw10(size, 1)
        decode = ("decode", raw, "--format", "SRGGB10P", "--size", "{}x{}".format(*size))
        options = ("--black-level", scene.RAW_BLACK, "-o")
        return self._made(f"dng-{size[0]}", "frame.dng", lambda path: self._run(*decode, *options, path))

    def scene_png(self, size: Size = VGA) -> Path:
        return self._joined(f"scene-{size[0]}", "scene.png", lambda: [scene.png(size)])

    def ov511_capture(self, kind: str, sessions: int) -> Path:
        return self._made(f"ov511-{kind}-{sessions}", "capture", lambda path: dialects.FORMATS[kind](path, sessions))

    def uvc_capture(self, recording: uvc.Recording, size: Size, frames: int, sessions: int) -> Path:
        def write(path: Path) -> None:
            session = uvc.session(recording, size, scene.video(recording.pictures(size), frames))
            usbmon.write(path, usbmon.repeated(session, sessions))

        transport = f"{recording.name}-{recording.payload_bytes}"
        return self._made(f"uvc-{transport}-{size[0]}-{frames}x{sessions}", "usb.pcap", write)

    def trace(self, camera: str, frames: int) -> Path:
        stream = ("stream", "-d", f"sim:{camera},scene={self.scene_png()}", "--size", "640x480", "--frames", frames)
        options = ("--trace-video", "--trace")
        return self._made(f"trace-{camera}-{frames}", "trace.pcapng", lambda path: self._run(*stream, *options, path))

    def bus_log(self, kind: str, writes: int) -> Path:
        return self._made(f"{kind}-{writes}", "log.txt", lambda path: texts.write_log(path, kind, writes))

    def table(self, kind: str, writes: int) -> Path:
        name = texts.TABLES[kind].file
        return self._made(f"{kind}-{writes}", name, lambda path: texts.write_table(path, kind, writes))

    def lot(self, units: int) -> Path:
        return self._made(f"lot-{units}", "records", lambda path: records.write_lot(path, units))

    def _video(self, folder: str, name: str, distinct: Callable[[], list[bytes]], frames: int) -> Path:
        return self._joined(folder, name, lambda: scene.video(distinct(), frames))

    def _joined(self, folder: str, name: str, parts: Callable[[], Iterable[bytes]]) -> Path:
        def write(path: Path) -> None:
            with path.open("wb") as file:
                file.writelines(parts())

        return self._made(folder, name, write)

    def _made(self, folder: str, name: str, make: Callable[[Path], None]) -> Path:
        done, draft = self.folder / re.sub(r"\W+", "-", folder), self.folder / "draft"
        if not done.exists():
            print(f"making {done.name}", file=sys.stderr)
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir(parents=True)
            make(draft / name)
            draft.rename(done)
        return done / name

    def _run(self, *words: object) -> None:
        subprocess.run([self.binary, "--quiet", *map(str, words)], stdout=subprocess.DEVNULL, check=True)
