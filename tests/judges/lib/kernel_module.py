"""Building a module for the guest's kernel, from Debian's headers for it."""

import runpy
import shutil
from pathlib import Path

from .checks import run
from .guest import RUN_IN_LINUX


def build(source: Path, folder: Path) -> Path:
    """Compile one C file in a new folder, and return the module's path. The headers go into the guest's cache."""
    runner = runpy.run_path(str(RUN_IN_LINUX))
    headers = "linux-headers-" + runner["prepare"](runner["PACKAGES"])
    runner["prepare"]([headers])
    own = runner["TREE"] / "usr/src" / headers
    common = own.with_name(headers.replace("-amd64", "-common"))
    folder.mkdir()
    shutil.copy(source, folder)
    (folder / "Kbuild").write_text(f"obj-m := {source.stem}.o\n")
    # The package's own Makefile includes the common one by the path that it would have if it were installed.
    run("make", "-C", own, "-f", common / "Makefile", f"M={folder}", "modules")
    return folder / f"{source.stem}.ko"
