"""Running commands, requiring things of them, and reporting each check by name."""

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

COMMAND_TIMEOUT = 120

# It raises Failure, or may return what it measured.
Check = Callable[[], str | None]
# Given the binary and an empty folder, it yields each check with its name.
Judge = Callable[[Path, Path], Iterable[tuple[str, Check]]]


class Failure(Exception):
    """A check did not hold."""


# A missing tool or file is a failure like any other.
FAILURES = (Failure, OSError, subprocess.SubprocessError)


def require(condition: object, message: str) -> None:
    if not condition:
        raise Failure(message)


def require_equal(seen: object, wanted: object, subject: str) -> None:
    require(seen == wanted, f"{subject}: {seen!r}, not {wanted!r}")


def require_in(text: str, *phrases: str) -> None:
    for phrase in phrases:
        require(phrase in text, f"{phrase!r} is missing from {text!r}")


@dataclass(frozen=True)
class Outcome:
    """What a command printed."""

    stdout: bytes
    stderr: str

    @property
    def json(self) -> Any:
        try:
            return json.loads(self.stdout)
        except ValueError:
            raise Failure(f"this is not one JSON document: {self.stdout[:200]!r}") from None


def run(*command: object, status: int = 0, folder: Path | None = None) -> Outcome:
    """Run a command on the host, and require its exit status."""
    words = [str(word) for word in command]
    done = subprocess.run(
        words, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=COMMAND_TIMEOUT, check=False
    )
    stderr = done.stderr.decode(errors="replace")
    require(done.returncode == status, f"`{' '.join(words)}` ended with status {done.returncode}\n{stderr}")
    return Outcome(done.stdout, stderr)


def main(description: str | None, judge: Judge) -> None:
    """Parse a judge's command line, and run each check as it is yielded. A failure does not stop the rest."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("binary", type=Path, help="a release build of bridgecam")
    parser.add_argument("--keep", metavar="DIR", type=Path, help="work in this new folder, and leave all files there")
    args = parser.parse_args()
    try:
        with _folder(args.keep) as folder:
            passed = [_report(name, check) for name, check in judge(args.binary.resolve(), folder)]
        require(passed, "nothing was checked")
        require(all(passed), f"{passed.count(False)} of {len(passed)} checks")
    except FAILURES as error:
        sys.exit(f"FAILED: {error}")


@contextlib.contextmanager
def _folder(keep: Path | None) -> Iterator[Path]:
    if keep:
        # Files of an earlier run could pass for this one's.
        keep.mkdir(parents=True)
        yield keep.resolve()
    else:
        with tempfile.TemporaryDirectory() as name:
            yield Path(name)


def _report(name: str, check: Check) -> bool:
    try:
        measured = check()
    except FAILURES as error:
        print(f"FAILED {name}: {error}", flush=True)
        return False
    print(f"ok {name}: {measured}" if measured else f"ok {name}", flush=True)
    return True
