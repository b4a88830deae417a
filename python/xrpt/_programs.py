"""The two programs that do the work, and the commands that start them."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

OFFLINE = "xrpt-offline"
ONLINE = "xrpt-online"
PACKAGED = Path(__file__).with_name("bin")


class Error(Exception):
    """The test could not run, as with a mistake in the model. It says nothing about the SUT."""


def path(program: str) -> Path:
    """`XRPT_BIN` names a folder with other builds."""
    found = Path(os.environ.get("XRPT_BIN") or PACKAGED, program).absolute()
    if not found.is_file():
        raise Error(f"{found} is missing; install the wheel, or set XRPT_BIN to the folder with both programs")
    return found


def output_of(program: str, *arguments: str | Path) -> str:
    done = subprocess.run([path(program), *arguments], stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode != 0:
        raise Error(done.stderr.decode(errors="replace").strip() or f"{program} ended with status {done.returncode}")
    return done.stdout.decode()


def _become(program: str) -> NoReturn:
    # Python ignores these, and a program would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    # Not by `XRPT_BIN`, which may name the folder of this very command.
    os.execv(PACKAGED / program, [program, *sys.argv[1:]])


def offline() -> NoReturn:
    _become(OFFLINE)


def online() -> NoReturn:
    _become(ONLINE)
