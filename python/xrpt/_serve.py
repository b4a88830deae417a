"""An object as an adapter that speaks JSON lines."""

from __future__ import annotations

import json
import os
import sys
import traceback

from xrpt._adapter import Adapter


def serve(sut: object) -> None:
    """Answers `xrpt-online run ARTIFACT -- python3 THIS.py` on standard input and output, as `check` would call `sut`.

    Whatever the SUT prints goes to standard error, and so does the traceback of an exception that is no output.
    """
    interface = json.loads(os.environ.get("XRPT_INTERFACE") or "{}")
    adapter = Adapter(sut, interface, traceback.print_exc)
    if adapter.is_virtual and interface.get("timed") and not interface["virtual"]:
        print("warning: the SUT has `advance_time`, so the runner needs --virtual-time", file=sys.stderr)
    source, sink = os.dup(0), os.dup(1)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    # What is still in Python's buffer goes to standard error too.
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    with open(sink, "wb") as replies:
        adapter.converse(source, replies)
