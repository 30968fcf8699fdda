"""Commands whose ioctls get the answers that the kernel documents, but that no driver in the guest gives."""

from pathlib import Path

from .checks import require_in, run
from .guest import recorded

I2C_RDWR = 0x0707
SET_INTERFACE, SUBMIT_URB = 0x80085504, 0x8038550A


def build(folder):
    source = Path(__file__).resolve().with_name("answer-ioctl.c")
    run("cc", "-Wall", "-Werror", "-shared", "-fPIC", source, "-o", folder / "answer-ioctl.so")


def script(command, cases):
    """Each case is an ioctl, its answer, and what the command must then say."""
    return "\n".join(
        f'record answered-{number} env LD_PRELOAD="$SHARE/answer-ioctl.so" IOCTL={ioctl} ANSWER={answer} {command}'
        for number, (ioctl, answer, _) in enumerate(cases)
    )


def causes_are_named(cases, folder):
    for number, (_, _, words) in enumerate(cases):
        require_in(recorded(folder, f"answered-{number}", 4).stderr, words)
