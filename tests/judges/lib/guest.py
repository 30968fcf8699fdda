"""Scenes: bash that runs under a real kernel with simulated cameras plugged in, and is then judged on the host."""

import contextlib
import functools
import json
import select
import shlex
import subprocess
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from .checks import Check, Failure, Outcome, require, require_equal

HERE = Path(__file__).resolve().parent
RUN_IN_LINUX = HERE / "run-in-linux"
SERVER_TIMEOUT = 20
GUEST_TIMEOUT = 480


@dataclass(frozen=True)
class Scene:
    """A script, which may use guest.sh and `bridgecam`, and a function that judges the folder in which it ran.

    `cameras` are simulator specs. They stay plugged in, with their state, if the next scene names the same ones.
    A `watched` scene runs under tcpdump, which writes bus.pcap. It runs the script `before_plugging`, and then plugs
    the cameras in again, so that the capture includes their enumeration.
    """

    name: str
    cameras: tuple[str, ...]
    script: str
    judge: Callable[[Path], str | None]
    watched: bool = False
    before_plugging: str = ""


def recorded(folder: Path, name: str, status: int = 0) -> Outcome:
    """What a command under `record` or `start` printed. Require its exit status."""
    outcome = Outcome((folder / f"{name}.out").read_bytes(), (folder / f"{name}.err").read_text(errors="replace"))
    seen = int((folder / f"{name}.status").read_text())
    require(seen == status, f"{name} ended with status {seen}, not {status}\n{outcome.stderr}")
    return outcome


def perform(scenes: Sequence[Scene], binary: Path, folder: Path, setup: str = "") -> Iterator[tuple[str, Check]]:
    """Run `setup` and then the scenes in one boot, and yield a named check for each."""
    with contextlib.ExitStack() as stack:
        specs = dict.fromkeys(spec for scene in scenes for spec in scene.cameras)
        ports = {spec: stack.enter_context(serve(binary, spec)) for spec in specs}
        options = [f"--share={folder}", f"--timeout={GUEST_TIMEOUT}", *(f"--port={port}" for port in ports.values())]
        script = _script(scenes, binary, ports, setup)
        status = subprocess.run([RUN_IN_LINUX, *options, "-c", script], check=False).returncode
        # The scenes are judged even if the guest failed: the first unfinished one shows where.
        for number, scene in enumerate(scenes):
            yield scene.name, functools.partial(_judge, scene, folder / _folder_name(number, scene))
        require_equal(status, 0, "the guest's status")


@contextlib.contextmanager
def serve(binary: Path, spec: str) -> Iterator[int]:
    """Serve a simulated camera over USB/IP, and yield its port. The server must exit with status 0 on SIGTERM."""
    with subprocess.Popen([binary, "sim", "serve", spec, "--port", "0", "--json"], stdout=subprocess.PIPE) as server:
        try:
            assert server.stdout
            ready = select.select([server.stdout], [], [], SERVER_TIMEOUT)[0]
            line = server.stdout.readline() if ready else b""
            require(b'"port"' in line, f"the server of {spec} did not start: {line.decode().strip()}")
            yield json.loads(line)["port"]
            server.terminate()
            require_equal(server.wait(SERVER_TIMEOUT), 0, f"the status of the server of {spec}")
        finally:
            server.kill()


def _script(scenes: Sequence[Scene], binary: Path, ports: dict[str, int], setup: str) -> str:
    # A copy in memory starts faster, and any user may run it.
    install = f"install -D {shlex.quote(str(binary))} /run/bin/bridgecam; PATH=/run/bin:$PATH"
    lines = [(HERE / "guest.sh").read_text(), "set -e", install, setup, "set +e", "dmesg --clear"]
    plugged: tuple[str, ...] = ()
    for number, scene in enumerate(scenes):
        plug = f"plug {' '.join(str(ports[spec]) for spec in scene.cameras)}"
        if scene.watched:
            body = ["watch_bus", scene.before_plugging, plug, scene.script, "stop_watching"]
        else:
            body = [scene.script] if scene.cameras == plugged else [plug, scene.script]
        plugged = scene.cameras
        lines += ["body() {", *body, "}"]
        lines.append(f"scene {_folder_name(number, scene)} body")
    return "\n".join(lines)


def _folder_name(number: int, scene: Scene) -> str:
    return f"{number:02}-" + "".join(letter if letter.isalnum() else "-" for letter in scene.name)


def _judge(scene: Scene, folder: Path) -> str:
    require(folder.exists(), "the guest did not get through it")
    try:
        require((folder / "completed").exists(), "the script stopped at an error")
        measured = scene.judge(folder)
    except Failure as failure:
        logs = [folder / "log", *sorted(folder.glob("*.err")), folder / "kernel.log"]
        texts = (f"--- {log.name}\n{log.read_text(errors='replace').strip()}" for log in logs if log.stat().st_size)
        raise Failure("\n".join([str(failure), *texts])) from None
    return f"{measured or 'as expected'} ({(folder / 'completed').read_text().strip()} s)"
