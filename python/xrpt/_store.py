"""What lasts between test runs: artifacts, saved failures and reports. Several processes can share it."""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import json
import os
import re
from collections import Counter
from pathlib import Path
from typing import Any

from xrpt import _programs

# A test may change the working folder.
_START = Path.cwd()
_checks: Counter[str] = Counter()


def folder(kind: str) -> Path:
    root = Path(os.environ.get("XRPT_CACHE") or _START / ".xrpt").absolute()
    try:
        (root / kind).mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(FileExistsError), open(root / kind / ".gitignore", "x") as ignored:
            ignored.write("*\n")
    except OSError as error:
        raise _programs.Error(f"cannot write to {root}: {error}; XRPT_CACHE names another folder") from None
    return root / kind


def _name(readable: str, *identity: object) -> str:
    return (
        f"{re.sub(r'[^A-Za-z0-9_]+', '-', readable)[-60:]}-{hashlib.sha256(ascii(identity).encode()).hexdigest()[:16]}"
    )


def analysed(model: Path, goals: list[str]) -> tuple[Path, dict[str, Any]]:
    """The artifact and the model's interface. They are made once for each text of a model and each build of xrpt."""
    try:
        text = model.read_bytes()
    except OSError as error:
        raise _programs.Error(f"cannot read {model}: {error.strerror}") from None
    builds = [_programs.path(program).stat() for program in (_programs.OFFLINE, _programs.ONLINE)]
    name = _name(model.stem, model.name, text, goals, [(own.st_size, own.st_mtime_ns) for own in builds])
    path, interface = (folder("artifacts") / f"{name}.{kind}" for kind in ("xrpt", "json"))
    with open(path.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            flags = [f"--goal={goal}" for goal in goals]
            _programs.output_of(_programs.OFFLINE, "analyze", *flags, "-o", path, "--", model)
        if not interface.exists():
            write(interface, _programs.output_of(_programs.ONLINE, "interface", path))
    return path, json.loads(interface.read_bytes())


def write(path: Path, text: str) -> None:
    """All of it or nothing."""
    path.with_suffix(".part").write_text(text, "utf-8")
    path.with_suffix(".part").replace(path)


def case(model: Path, sut: object) -> tuple[str, bool]:
    """A name for this check that is the same in each run of pytest, and whether pytest is running it."""
    test = os.environ.get("PYTEST_CURRENT_TEST", "").rpartition(" ")[0]
    kind = (sut if isinstance(sut, type) else type(sut)).__qualname__
    name = _name(test.rpartition("/")[2] or kind, test, model.name, kind)
    _checks[name] += 1
    # Outside pytest nothing tells one process's checks from another's.
    return f"{name}-{_checks[name] if test else f'{os.getpid()}-{_checks[name]}'}", bool(test)
