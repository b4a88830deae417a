"""Runs `xrpt-online` against an object in this process."""

from __future__ import annotations

import json
import os
import select
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xrpt import _programs, _store
from xrpt._adapter import Adapter

PASSED, FAILED, INCOMPLETE = 0, 1, 3
# A method may sit at a breakpoint for as long as the user likes.
FOR_EVER = "1000000000"
# The path of a socket has at most 107 bytes.
LONGEST_FOLDER = 80
WAIVING = "To accept a trap that is undecided, or that this SUT cannot reach, pass a file of waivers as `waive`.\n"


@dataclass(frozen=True)
class Result:
    """Of a test that passed."""

    steps: int
    """The inputs that were sent."""
    resets: int
    """Those after the opening one."""
    summary: str
    """What `xrpt-online run` prints."""


@dataclass
class _Run:
    status: int
    text: str
    report: dict[str, Any]
    # In the last step before any shrinking.
    raised: Exception | None


def check(
    model: str | os.PathLike[str],
    sut: object,
    goal: str | Sequence[str] = "thorough",
    seed: int = 1,
    *,
    walk: int | None = None,
    shrink: bool = True,
    timeout: float = 10,
    awkward_tokens: bool = False,
    waive: str | os.PathLike[str] | None = None,
) -> Result:
    """Tests `sut` against the model in a file, and raises `AssertionError` unless it passes.

    Each input calls the method of its name, which returns an `Output`, or `None` for silence. An exception whose
    class is named like an output is that output. `reset()` goes back to the start; a class is instantiated instead.

    Args:
        model: a path, from the working folder or else from that of the calling file.
        goal: a built-in or written goal, or several.
        walk: goes on after the goal until so many inputs have been sent in all.
        shrink: calls the SUT again after a failure, to find a short one.
        timeout: in real time, how many seconds late an event may be.
        awkward_tokens: makes up tokens with spaces, quotes and other scripts.
        waive: a file that names traps which need not be covered. It is found as `model` is.

    Raises:
        Error: if the test cannot run.
    """
    __tracebackhide__ = True
    if not goal:
        raise _programs.Error("name at least one goal")
    if not 0 <= seed < 2**64:
        raise _programs.Error(f"the seed is {seed}, and has to be from 0 to 2**64 - 1")
    caller = sys._getframe(1).f_globals.get("__file__")
    path = _locate(Path(model), caller)
    artifact, interface = _store.analysed(path, [goal] if isinstance(goal, str) else list(goal))
    adapter, (name, is_in_pytest) = Adapter(sut, interface), _store.case(path, sut)
    saved, page = _store.folder("failures") / f"{name}.json", _store.folder("reports") / f"{name}.html"
    flags = _timing(adapter, interface, timeout) + ["--awkward-tokens"] * awkward_tokens
    run, preface = None, ""
    if is_in_pytest and saved.exists():
        run = _run(adapter, page, ["replay", artifact, saved, *flags])
        preface = "The failure that was saved for this test is still there.\n"
    if run is None or run.status != FAILED:
        flags += [f"--seed={seed}"] + ["--shrink"] * shrink + [f"--walk={walk}"] * (walk is not None)
        flags += [f"--waive={_locate(Path(waive), caller).absolute()}"] if waive else []
        run, preface = _run(adapter, page, ["run", artifact, *flags]), ""
        if run.status == FAILED and is_in_pytest:
            _store.write(saved, json.dumps(run.report))
    if run.status in (FAILED, INCOMPLETE):
        cause = f"In the failing step, the SUT raised {run.raised!r}.\n" if run.raised else ""
        cause += WAIVING if run.status == INCOMPLETE else ""
        raise AssertionError(f"{preface}{run.text}\n\n{cause}Report: {page}") from run.raised
    if run.status != PASSED:
        raise _programs.Error(run.text or f"the runner ended with status {run.status}")
    saved.unlink(missing_ok=True)
    page.unlink(missing_ok=True)
    return Result(run.report["steps"], run.report["resets"], run.text)


def _locate(file: Path, caller: str | None) -> Path:
    beside = Path(caller).parent / file if caller else file
    return beside if beside.exists() and not file.exists() else file


def _timing(adapter: Adapter, interface: dict[str, Any], timeout: float) -> list[str]:
    if adapter.is_virtual or not interface["timed"]:
        return ["--virtual-time", f"--timeout={FOR_EVER}"]
    replies = [f"--timeout-for={label}={FOR_EVER}" for label in interface["inputs"]]
    return [f"--timeout={timeout}", f"--start-timeout={FOR_EVER}", *replies]


def _run(adapter: Adapter, page: Path, arguments: list[Any]) -> _Run:
    __tracebackhide__ = True
    parent = None if len(os.fsencode(tempfile.gettempdir())) <= LONGEST_FOLDER else "/tmp"
    with tempfile.TemporaryDirectory(prefix="xrpt", dir=parent) as name, socket.socket(socket.AF_UNIX) as listener:
        folder = Path(name)
        listener.bind(str(folder / "sut"))
        listener.listen()
        command = [_programs.path(_programs.ONLINE), *arguments, "--unix=sut", "--json=report", "--html=page"]
        with open(folder / "text", "wb") as text:
            # In a session of its own, since Ctrl-C at a breakpoint is not meant for it.
            runner = subprocess.Popen(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=text,
                start_new_session=True,
            )
        with runner:
            try:
                printed, raised = _answer(runner, listener, adapter)
            except BaseException:
                runner.kill()
                raise
        has_verdict = runner.returncode in (PASSED, FAILED, INCOMPLETE)
        if has_verdict:
            shutil.move(folder / "page", page)
        report = json.loads((folder / "report").read_bytes()) if has_verdict else {}
        printed += (folder / "text").read_bytes()
        raised = raised if runner.returncode == FAILED else None
        return _Run(runner.returncode, printed.decode(errors="replace").strip(), report, raised)


def _answer(
    runner: subprocess.Popen[bytes], listener: socket.socket, adapter: Adapter
) -> tuple[bytes, Exception | None]:
    """Serves one connection after another. Gives what the runner prints, and what the first connection ended with."""
    __tracebackhide__ = True
    assert runner.stdout
    waiting, endings = select.poll(), []
    waiting.register(listener, select.POLLIN)
    waiting.register(runner.stdout, select.POLLIN)
    while all(file == listener.fileno() for file, _ in waiting.poll()):
        connection, _ = listener.accept()
        connection.setblocking(True)
        try:
            with connection, connection.makefile("wb") as replies:
                adapter.converse(connection.fileno(), replies)
        except ConnectionError:
            pass
        endings.append(adapter.raised)
    return runner.stdout.read(), endings[0] if endings else None
