"""What bridgecam makes of a trace or a capture: its log, and its replay."""

import json
import shlex
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from . import ov511, wireshark
from .checks import require, require_equal, run

# One line of `decode --log --json`.
Entry = dict[str, Any]

# The name of every trace. Outputs that a replay must repeat are called replay.*, as `decode` calls them.
TRACE = "bug.pcapng"


def raw_log(binary: Path, path: Path, *options: str) -> list[Entry]:
    lines = run(binary, "decode", path, "--log", "--raw", "--json", *options).stdout.splitlines()
    return [json.loads(line) for line in lines]


def vendor_entries(log: Iterable[Entry]) -> list[Entry]:
    """The entries that each stand for one vendor request. Sensor accesses only sum up others."""
    return [
        entry
        for entry in log
        if entry["space"] == "bridge" or ("setup" in entry and wireshark.is_vendor(entry["setup"]["request_type"]))
    ]


def vendor_requests(log: Iterable[Entry]) -> list[wireshark.Request]:
    return [_request(entry) for entry in vendor_entries(log)]


def _request(entry: Entry) -> wireshark.Request:
    if entry["space"] == "bridge":
        return ov511.register_request(entry["op"], entry["address"], entry["value"])
    setup = tuple(entry["setup"][key] for key in ("request_type", "request", "value", "index", "length"))
    return wireshark.Request(setup, bytes(entry["data"]))


def require_same(ours: Sequence[object], theirs: Sequence[object], subject: str) -> None:
    """require_equal for long lists."""
    for number, (our, their) in enumerate(zip(ours, theirs, strict=False)):
        require(our == their, f"{subject} differ at number {number}: {our!r:.200}, not {their!r:.200}")
    require_equal(len(ours), len(theirs), subject)


def require_replays(binary: Path, trace: Path, report: object, status: int) -> None:
    """Copy the trace alone to a new folder, and there run the replay command that `decode` prints.

    Require this JSON report and status, and the same replay.* files as lie beside the original trace.
    """
    isolated = trace.with_suffix(".replayed")
    isolated.mkdir()
    shutil.copy(trace, isolated / TRACE)
    _, *arguments = shlex.split(run(binary, "decode", TRACE, "--json", folder=isolated).json["trace"]["replay"])
    require_equal(run(binary, *arguments, status=status, folder=isolated).json, report, "the replay's report")
    names = sorted(path.name for path in trace.parent.glob("replay*"))
    require_equal(sorted(path.name for path in isolated.glob("replay*")), names, "the replay's files")
    for name in names:
        require((isolated / name).read_bytes() == (trace.parent / name).read_bytes(), f"the replay's {name} differs")
