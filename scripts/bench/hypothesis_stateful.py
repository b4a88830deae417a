"""xrpt beside Hypothesis's stateful testing, on real libraries with planted bugs. The folder `tests` has both sides."""

import importlib
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import PROGRAMS, ROOT, SCRATCH, table

TESTS = Path(__file__).with_name("tests")
LIBRARIES = {"lru": "`LRUCache`", "ttl": "`TTLCache`", "queue": "`Queue`", "sqlite": "`sqlite3`"}
PINS = ["hypothesis==6.177.1", "cachetools==8.0.5", "pytest==9.2.0"]


@dataclass
class Trial:
    seconds: float
    calls: int
    # Of the shrunk failure.
    length: int | None


def counting(base: type, subject: type, names: list[str], calls: list[str]) -> type:
    """`base` on `subject`, with each call of these methods noted."""

    def noting(name: str) -> Callable[..., Any]:
        def method(self: object, *arguments: object, **named: object) -> Any:
            calls.append(name)
            return getattr(base, name)(self, *arguments, **named)

        return method

    return type(base.__name__, (base,), {"subject": subject} | {name: noting(name) for name in names})


def with_xrpt(library: str, subject: type, seed: int) -> Trial:
    """Inputs, waits and resets are calls."""
    xrpt, base = importlib.import_module("xrpt"), importlib.import_module(f"{library}_xrpt").Adapter
    calls: list[str] = []
    adapter = counting(base, subject, [name for name in vars(base) if not name.startswith("_")], calls)()
    start, length = time.perf_counter(), None
    try:
        xrpt.check(TESTS / f"{library}.toml", adapter, seed=seed)
    except AssertionError as failure:
        if not str(failure).startswith("failed"):
            raise
        shrunk = str(failure).partition("\nShrunk to")[2].partition("\n\n")[0]
        length = len(re.findall(r" -> | wait ", shrunk))
    return Trial(time.perf_counter() - start, len(calls), length)


def with_hypothesis(library: str, subject: type, seed: int) -> Trial:
    """Rules and new machines are calls. The settings are the defaults, but no failure is kept for the next seed."""
    hypothesis, stateful = importlib.import_module("hypothesis"), importlib.import_module("hypothesis.stateful")
    calls: list[str] = []
    machine = counting(
        importlib.import_module(f"{library}_hypothesis").Machine, subject, ["__init__", "check_invariants"], calls
    )
    settings = hypothesis.settings(hypothesis.settings.get_profile("default"), database=None)
    start, length = time.perf_counter(), None
    try:
        stateful.run_state_machine_as_test(hypothesis.seed(seed)(machine), settings=settings)
    except KeyboardInterrupt:
        raise
    except BaseException as failure:
        notes = ["\n".join(own.__notes__) for own in getattr(failure, "exceptions", [failure])]
        length = min(len(re.findall(r"^state\.(?!teardown)", own, re.MULTILINE)) for own in notes)
    # Invariants are checked once at the start, and after each rule.
    return Trial(time.perf_counter() - start, calls.count("check_invariants"), length)


def lines(*names: str) -> int:
    """Without blank lines and comments."""
    texts = (line.strip() for name in names for line in (TESTS / name).read_text().splitlines())
    return sum(bool(line) and not line.startswith("#") for line in texts)


def rows(library: str, seeds: range, module: str) -> Iterator[list[object]]:
    subjects = vars(importlib.import_module(module))
    correct = subjects["CORRECT"]
    bugs = [own for own in subjects.values() if getattr(own, "__module__", "") == module and own is not correct]
    first = with_xrpt(library, correct, 0).seconds
    for tool, trial, files in [
        ("xrpt", with_xrpt, [f"{library}.toml", f"{library}_xrpt.py"]),
        ("Hypothesis", with_hypothesis, [f"{library}_hypothesis.py"]),
    ]:
        passes = [trial(library, correct, seed) for seed in seeds]
        if any(own.length is not None for own in passes):
            raise SystemExit(f"{tool} fails the correct {library}")
        hunts = {bug.__name__: [trial(library, bug, seed) for seed in seeds] for bug in bugs}
        caught = [own for trials in hunts.values() for own in trials if own.length is not None]
        missed = {name: sum(own.length is None for own in trials) for name, trials in hunts.items()}
        yield [
            LIBRARIES[library],
            tool,
            f"{len(caught)} of {len(bugs) * len(seeds)}",
            round(statistics.median(own.calls for own in passes)),
            f"{statistics.mean(own.length or 0 for own in caught):.1f}",
            lines(*files),
            f"{statistics.median(own.seconds for own in passes):.2f}" + f" ({first:.1f})" * (tool == "xrpt"),
            f"{statistics.median(own.seconds for own in caught):.2f}",
            ", ".join(f"{name} {count}" for name, count in missed.items() if count),
        ]


def report(seeds: int = 10, libraries: list[str] | None = None, bugs: str = "bugs") -> None:
    subprocess.run([ROOT / "scripts/install-tool", "hypothesis", *PINS], check=True)
    sys.path[:0] = [str(TESTS), str(ROOT / "python"), str(ROOT / ".tools/hypothesis")]
    os.environ.update(XRPT_BIN=str(PROGRAMS), XRPT_CACHE=str(SCRATCH), HYPOTHESIS_STORAGE_DIRECTORY=str(SCRATCH))
    header = ["Library", "Tool", "Caught", "Calls", "Shrunk", "Lines", "Pass, s (first)", "Failure, s", "Missed"]
    found = (row for own in libraries or LIBRARIES for row in rows(own, range(1, seeds + 1), f"{own}_{bugs}"))
    table("Against Hypothesis", header, found)
