#!/usr/bin/env python3
"""Drives `bridgecam run -` from a test executive: measures with the lamp on and off, while the stream stays open.

Usage: client.py [OPTIONS FOR BRIDGECAM, such as -d sim:ov511plus]
"""

import json
import subprocess
import sys
from typing import Any

GREY = {"x": "45%", "y": "45%", "width": "10%", "height": "10%"}


def switch_lamp(on: bool) -> None:
    """Put your station's own code here."""
    print("lamp", "on" if on else "off")


def main() -> int:
    command = ["bridgecam", "run", "-", *sys.argv[1:]]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as camera:

        def step(line: str | dict[str, Any]) -> Any:
            assert camera.stdin and camera.stdout
            print(json.dumps(line), file=camera.stdin, flush=True)
            answer = json.loads(camera.stdout.readline())
            if answer["error"]:
                sys.exit(answer["error"]["message"])
            return answer

        switch_lamp(True)
        step({"tune": {"move": "control.exposure", "measure": "luma", "in": GREY, "target": 100, "tolerance": "2%"}})
        for name, on in (("lit", True), ("dark", False)):
            switch_lamp(on)
            step("capture")
            answer = step({"measure": {"name": name, "of": "luma", "in": GREY}})
            print(name, answer["measurements"][0]["value"])
        # Only this line gives a verdict, so a program that crashes earlier records no pass.
        step("done")
    return camera.returncode


if __name__ == "__main__":
    sys.exit(main())
