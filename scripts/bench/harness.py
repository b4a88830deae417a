"""What the benchmarks share: running the release programs, and printing Markdown tables."""

import json
import os
import platform
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = Path(os.environ.get("XRPT_BIN", ROOT / "target/release"))
OFFLINE = PROGRAMS / "xrpt-offline"
ONLINE = PROGRAMS / "xrpt-online"
SEEDS = range(1, 21)

_scratch = tempfile.TemporaryDirectory(prefix="xrpt-bench-")
SCRATCH = Path(_scratch.name)


@dataclass
class Finished:
    seconds: float
    megabytes: float
    output: str


@dataclass
class Analysed:
    artifact: Path
    process: Finished

    @property
    def planned_steps(self) -> int:
        return int(find(r"planned in (\d+)", self.process.output))


@dataclass
class Run:
    report: dict[str, Any]
    process: Finished

    @property
    def passed(self) -> bool:
        return bool(self.report["verdict"] == "passed")

    @property
    def steps(self) -> int:
        return int(self.report["steps"])


def find(pattern: str, text: str) -> str:
    match = re.search(pattern, text)
    if match is None:
        raise SystemExit(f"expected {pattern!r} in:\n{text}")
    return match[1]


def execute(command: Sequence[object], accepted: Sequence[int] = (0,)) -> Finished:
    """Whole-process time and peak memory. The peak is never below this script's own, which a child inherits."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        child = subprocess.Popen([str(word) for word in command], stdout=output, stderr=output)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read()
    if child.returncode not in accepted:
        raise SystemExit(f"{command} exited with {child.returncode}:\n{text}")
    return Finished(seconds, usage.ru_maxrss / 1024, text)


def fixture(name: str) -> Path:
    return ROOT / "fixtures" / f"{name}.toml"


def analyse(model: Path, goal: str, *options: object, name: str = "") -> Analysed:
    artifact = SCRATCH / (name or "-".join(map(str, [model.stem, goal, *options])))
    return Analysed(artifact, execute([OFFLINE, "analyze", model, "--goal", goal, "--force", "-o", artifact, *options]))


def simulate(artifact: Path, *options: object) -> Finished:
    return execute([ONLINE, "run", artifact, "--simulate", *options], accepted=(0, 3))


def run(artifact: Path, *options: object) -> Run:
    report = SCRATCH / "report.json"
    process = simulate(artifact, "--json", report, *options)
    return Run(json.loads(report.read_text()), process)


def lengths(artifact: Path, strategy: str, limit: int) -> list[int]:
    """The steps of each seed's run, for the runs that met the goal."""
    options = ("--strategy", strategy, "--max-steps", limit)
    summaries = (simulate(artifact, *options, "--seed", seed).output for seed in SEEDS)
    return [int(find(r" in (\d+) step", summary)) for summary in summaries if summary.startswith("passed")]


def spread(steps: list[int]) -> str:
    """Minimum, median and maximum, and how many runs finished if not all did."""
    if not steps:
        return "none finished"
    figures = str(steps[0]) if len(set(steps)) == 1 else f"{min(steps)} / {statistics.median_low(steps)} / {max(steps)}"
    return figures if len(steps) == len(SEEDS) else f"{figures} ({len(steps)} finished)"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def describe_machine() -> str:
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{os.cpu_count()} cores, {names[0] if names else platform.machine()}"
