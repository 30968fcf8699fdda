"""Injects ioctl results that the kernel documents, but that no driver in the guest returns."""

from collections.abc import Sequence
from pathlib import Path

from .checks import require_in, run
from .guest import recorded

# An ioctl's number, its injected result, and what the command's error must then say.
Case = tuple[int, int, str]

I2C_RDWR = 0x0707
SET_INTERFACE, SUBMIT_URB = 0x80085504, 0x8038550A


def build(folder: Path) -> None:
    source = Path(__file__).resolve().with_name("answer-ioctl.c")
    run("cc", "-Wall", "-Werror", "-shared", "-fPIC", source, "-o", folder / "answer-ioctl.so")


def script(command: str, cases: Sequence[Case]) -> str:
    """A script for the guest that runs the command once for each case."""
    return "\n".join(
        f'record answered-{number} env LD_PRELOAD="$SHARE/answer-ioctl.so" IOCTL={ioctl} ANSWER={answer} {command}'
        for number, (ioctl, answer, _) in enumerate(cases)
    )


def causes_are_named(cases: Sequence[Case], folder: Path) -> None:
    for number, (_, _, words) in enumerate(cases):
        require_in(recorded(folder, f"answered-{number}", 4).stderr, words)
