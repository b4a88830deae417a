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
    has_failed: bool
    # Of the shrunk failure.
    length: int


def counting(base: type, subject: type, names: list[str], calls: list[str]) -> type:
    """`base` on `subject`, with each call of these methods noted."""

    def noting(name: str) -> Callable[..., Any]:
        def method(self: object, *arguments: object, **named: object) -> Any:
            calls.append(name)
            return getattr(base, name)(self, *arguments, **named)

        return method

    return type(base.__name__, (base,), {"subject": subject} | {name: noting(name) for name in names})


def with_xrpt(library: str, subject: type, seed: int, shrinks: bool) -> Trial:
    """Inputs, waits and resets are calls."""
    xrpt, base = importlib.import_module("xrpt"), importlib.import_module(f"{library}_xrpt").Adapter
    calls: list[str] = []
    adapter = counting(base, subject, [name for name in vars(base) if not name.startswith("_")], calls)()
    start, length = time.perf_counter(), None
    try:
        xrpt.check(TESTS / f"{library}.toml", adapter, seed=seed, shrink=shrinks)
    except AssertionError as failure:
        if not str(failure).startswith("failed"):
            raise
        shrunk = str(failure).partition("\nShrunk to")[2].partition("\n\n")[0]
        length = len(re.findall(r" -> | wait ", shrunk))
    return Trial(time.perf_counter() - start, len(calls), length is not None, length or 0)


def with_hypothesis(library: str, subject: type, seed: int, shrinks: bool) -> Trial:
    """Rules and new machines are calls. The settings are the defaults, but no failure is kept for the next seed."""
    hypothesis, stateful = importlib.import_module("hypothesis"), importlib.import_module("hypothesis.stateful")
    calls: list[str] = []
    machine = counting(importlib.import_module(f"{library}_hypothesis").Machine, subject, ["check_invariants"], calls)
    settings = hypothesis.settings(hypothesis.settings.get_profile("default"), database=None)
    settings = settings if shrinks else hypothesis.settings(settings, phases=[hypothesis.Phase.generate])
    start, length = time.perf_counter(), None
    try:
        stateful.run_state_machine_as_test(hypothesis.seed(seed)(machine), settings=settings)
    except KeyboardInterrupt:
        raise
    except BaseException as failure:
        notes = ["\n".join(own.__notes__) for own in getattr(failure, "exceptions", [failure])]
        length = min(len(re.findall(r"^state\.(?!teardown)", own, re.MULTILINE)) for own in notes)
    # Invariants are checked once at the start, and after each rule.
    return Trial(time.perf_counter() - start, len(calls), length is not None, length or 0)


def lines(*names: str) -> int:
    """Without blank lines and comments."""
    texts = (line.strip() for name in names for line in (TESTS / name).read_text().splitlines())
    return sum(bool(line) and not line.startswith("#") for line in texts)


TOOLS = {"xrpt": with_xrpt, "Hypothesis": with_hypothesis}


def subjects(module: str) -> tuple[type, list[type]]:
    """The correct one, and those with a bug."""
    found = vars(importlib.import_module(module))
    bugs = [own for own in found.values() if getattr(own, "__module__", "") == module and own is not found["CORRECT"]]
    return found["CORRECT"], bugs


def hunt(tool: str, library: str, bugs: list[type], seeds: range) -> tuple[dict[type, list[int]], str, str]:
    """The seeds that catch each bug, the count in words, and the bugs that some seed misses."""
    catching = {bug: [seed for seed in seeds if TOOLS[tool](library, bug, seed, False).has_failed] for bug in bugs}
    missed = (f"{bug.__name__} {len(seeds) - len(own)}" for bug, own in catching.items() if own != [*seeds])
    return catching, f"{sum(map(len, catching.values()))} of {len(bugs) * len(seeds)}", ", ".join(missed)


def rows(library: str, seeds: range) -> Iterator[list[object]]:
    correct, bugs = subjects(f"{library}_bugs")
    first = with_xrpt(library, correct, 0, False).seconds
    hunts = {tool: hunt(tool, library, bugs, seeds) for tool in TOOLS}
    common = [bug for bug in bugs if all(catching[bug] for catching, _, _ in hunts.values())]
    for tool, trial in TOOLS.items():
        passes = [trial(library, correct, seed, False) for seed in seeds]
        if any(own.has_failed for own in passes):
            raise SystemExit(f"{tool} fails the correct {library}")
        catching, caught, missed = hunts[tool]
        # Shrinking changes nothing about what is caught, and takes far longer, so it is done once for each bug.
        shrunk = [trial(library, bug, catching[bug][0], True) for bug in common]
        yield [
            LIBRARIES[library],
            tool,
            caught,
            round(statistics.median(own.calls for own in passes)),
            f"{statistics.mean(own.length for own in shrunk):.1f}",
            lines(f"{library}_{tool.lower()}.py", *[f"{library}.toml"] * (tool == "xrpt")),
            f"{statistics.median(own.seconds for own in passes):.2f}" + f" ({first:.1f})" * (tool == "xrpt"),
            f"{statistics.median(own.seconds for own in shrunk):.1f}",
            missed,
        ]


def prepare() -> None:
    subprocess.run([ROOT / "scripts/install-tool", "hypothesis", *PINS], check=True)
    sys.path[:0] = [str(TESTS), str(ROOT / "python"), str(ROOT / ".tools/hypothesis")]
    os.environ.update(XRPT_BIN=str(PROGRAMS), XRPT_CACHE=str(SCRATCH), HYPOTHESIS_STORAGE_DIRECTORY=str(SCRATCH))


def report() -> None:
    prepare()
    header = ["Library", "Tool", "Caught", "Calls", "Shrunk", "Lines", "Pass, s (first)", "Failure, s", "Missed"]
    table("Against Hypothesis", header, (row for library in LIBRARIES for row in rows(library, range(1, 11))))


def report_unseen() -> None:
    prepare()
    found = (
        [name, tool, *hunt(tool, library, subjects(f"{library}_unseen")[1], range(1, 6))[1:]]
        for library, name in LIBRARIES.items()
        for tool in TOOLS
    )
    table("Bugs that `thorough` was not designed with", ["Library", "Tool", "Caught", "Missed"], found)
