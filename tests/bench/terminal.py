"""`bridgecam console` on a pseudo-terminal, with as much of a terminal as it uses."""

import codecs
import os
import pty
import re
import select
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

TOKEN = re.compile(r"\x1b\[([0-9;?]*)([A-Za-z])|([^\x1b]+)")
PATIENCE = 60
BOLD, DIM, UNDERLINED, REVERSED = 1, 2, 4, 7
SWITCHES_OFF = {22: {BOLD, DIM}, 24: {UNDERLINED}, 27: {REVERSED}}


@dataclass(frozen=True)
class Pen:
    """A colour is an index, or red, green and blue, or empty for the terminal's own."""

    ink: tuple[int, ...] = ()
    paper: tuple[int, ...] = ()
    attributes: frozenset[int] = frozenset()

    def after(self, numbers: list[int]) -> "Pen":
        pen = self
        while numbers:
            code, *numbers = numbers
            colour: tuple[int, ...] = ()
            if code in (38, 48):
                end = 4 if numbers[0] == 2 else 2
                colour, numbers = tuple(numbers[1:end]), numbers[end:]
            if code in (38, 39):
                pen = replace(pen, ink=colour)
            elif code in (48, 49):
                pen = replace(pen, paper=colour)
            elif code in SWITCHES_OFF:
                pen = replace(pen, attributes=pen.attributes - SWITCHES_OFF[code])
            else:
                pen = replace(pen, attributes=pen.attributes | {code}) if code else Pen()
        return pen


class Console:
    """A running console, and the cells that it has drawn."""

    def __init__(self, binary: Path, words: Sequence[str], folder: Path, size: tuple[int, int] = (80, 24)) -> None:
        self.columns, self.rows = size
        self.cells: dict[tuple[int, int], tuple[str, Pen]] = {}
        self._pen, self._at, self._pending = Pen(), (0, 0), ""
        self._decoder = codecs.getincrementaldecoder("utf-8")()
        self._terminal, inner = pty.openpty()
        for_this = {"TERM": "xterm-256color", "COLORTERM": "truecolor", "LC_ALL": "C.UTF-8"}
        subprocess.run(["stty", "cols", str(self.columns), "rows", str(self.rows)], stdin=inner, check=True)
        self.process = subprocess.Popen(
            [binary, "console", *words], cwd=folder, env=for_this, stdin=inner, stdout=subprocess.DEVNULL, stderr=inner
        )
        os.close(inner)

    def press(self, keys: str) -> None:
        os.write(self._terminal, keys.encode())

    def line(self, row: int) -> str:
        return "".join(self.cells.get((column, row), " ")[0] for column in range(self.columns))

    def text(self) -> str:
        return "\n".join(map(self.line, range(self.rows)))

    def watch(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._read(left)

    def wait_for(self, words: str) -> None:
        end = time.monotonic() + PATIENCE
        while words not in self.text():
            if time.monotonic() > end:
                self.end()
                sys.exit(f"the console does not show `{words}`:\n{self.text()}")
            self._read(0.1)

    def megabytes(self) -> float:
        """Its peak resident size so far."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6

    def end(self) -> None:
        self.process.terminate()
        self.process.wait()
        os.close(self._terminal)

    def _read(self, seconds: float) -> None:
        if not select.select([self._terminal], [], [], seconds)[0]:
            return
        try:
            text = self._pending + self._decoder.decode(os.read(self._terminal, 1 << 16))
        except OSError:
            sys.exit(f"the console has ended:\n{self.text()}")
        at = 0
        while token := TOKEN.match(text, at):
            at, (numbers, command, characters) = token.end(), token.groups()
            if command == "m":
                self._pen = self._pen.after([int(number or 0) for number in numbers.split(";")])
            elif command == "H":
                row, column = numbers.split(";")
                self._at = (int(column) - 1, int(row) - 1)
            elif command == "J":
                self.cells.clear()
            for character in characters or "":
                self.cells[self._at] = (character, self._pen)
                self._at = (self._at[0] + 1, self._at[1])
        self._pending = text[at:]
