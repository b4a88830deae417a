"""The searches and proofs: against the first release, against a planner, and as models, threads and shards grow."""

import json
import re
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import families
from harness import OFFLINE, ROOT, SCRATCH, SEEDS, analyse, execute, find, fixture, lengths, run, spread, table
from speed import GOALS, build_probe, measure, verdict

Rows = Iterator[Sequence[object]]

BASELINE = "f807855"
PLANNER = "up-enhsp==0.1.1"
CAP = 60


@dataclass
class Result:
    seconds: float
    length: int | None
    last_line: str


def build_baseline() -> Path:
    folder = ROOT / "target/baseline"
    if not (folder / "Cargo.toml").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", BASELINE], cwd=ROOT, check=True, stdout=subprocess.PIPE)
        subprocess.run(["tar", "x"], cwd=folder, check=True, input=archive.stdout)
        (folder / ".tools").symlink_to(ROOT / ".tools")
    command = ["cargo", "build", "--release", "--locked", "-p", "xrpt-offline", "--target-dir", "target"]
    subprocess.run(command, cwd=folder, check=True)
    return folder / "target/release/xrpt-offline"


def timed(command: Sequence[object]) -> tuple[float, str]:
    """The best of three if it is quick. No output means that it was stopped at the cap."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 1:
        start = time.perf_counter()
        try:
            done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=CAP, check=True)
        except subprocess.TimeoutExpired:
            return CAP, ""
        times.append(time.perf_counter() - start)
    return min(times), done.stdout


def analysed(program: Path, model: Path, goal: str) -> Result:
    seconds, output = timed([program, "analyze", model, "--goal", goal, "--force", "-o", SCRATCH / "search.xrpt"])
    planned = re.search(r"planned in (\d+) steps?(?: and (\d+) resets?)?.*", output)
    if planned is None:
        return Result(seconds, None, "stopped")
    return Result(seconds, int(planned[1]) + int(planned[2] or 0), planned[0].removeprefix("planned in "))


def cases(instances: Path | None) -> Iterator[tuple[Path, str]]:
    for path in sorted(instances.glob("*.json")) if instances else []:
        yield path, next(iter(json.loads(path.read_text()).get("goals", {})), "transitions")
    for name, size in [("counters", 200), ("cells", 64), ("gather", 20), ("phases", 500), ("errands", 12)]:
        yield families.written(f"{name}{size}", getattr(families, name)(size)), "transitions"
    more = [("staircase", "transitions"), ("counter", "boundaries"), ("counter", "faults")]
    more += [("billing", goal) for goal in ("transitions", "boundaries", "faults")]
    for name, goal in [*GOALS, *more, ("cases/running/slow_decisions", "boundaries")]:
        yield fixture(name), goal


def baseline_rows(instances: Path | None) -> Rows:
    baseline, ratios = build_baseline(), []
    for model, goal in cases(instances):
        old, new = analysed(baseline, model, goal), analysed(OFFLINE, model, goal)
        ratios += [old.seconds / new.seconds] if old.seconds > 1 else []
        times = f"{old.seconds:.2f}", f"{new.seconds:.2f}", f"{old.seconds / new.seconds:.1f}"
        yield f"`{model.stem}` `{goal}`", *times, "-" if old.length is None else old.length, new.last_line
    mean = statistics.geometric_mean(ratios)
    yield "geometric mean where the baseline needs over 1 s", "", "", f"{mean:.1f}", "", f"10: {verdict(mean >= 10)}"


def planner_rows() -> Rows:
    folder = ROOT / "target/enhsp"
    if not folder.exists():
        subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", folder, PLANNER], check=True)
    domain, problem = SCRATCH / "domain.pddl", SCRATCH / "problem.pddl"
    for name, size in [("gather", 20), ("errands", 12), ("staircase", 12)]:
        family: families.Linear = getattr(families, name)(size)
        model = family.as_model() | {"goals": {"last": {"sequence": [list(family.actions)[-1]]}}}
        ours = analysed(OFFLINE, families.written(name, model), "last")
        for path, text in zip((domain, problem), family.as_pddl(), strict=True):
            path.write_text(text)
        jar = next(folder.rglob("enhsp.jar"))
        seconds, output = timed(["java", "-jar", jar, "-o", domain, "-f", problem, "-planner", "sat-hmrphj"])
        length = int(find(r"Plan-Length:(\d+)", output)) if output else None
        is_met = ours.length is not None and ours.seconds < seconds and (length is None or ours.length <= length)
        yield f"`{name} {size}`", f"{ours.seconds:.2f}", ours.length, f"{seconds:.2f}", length or "-", verdict(is_met)


def growth_rows() -> Rows:
    for name, size in [("counters", 200), ("mealy", 400)]:
        models = [families.written(f"{name}{n}", getattr(families, name)(n)) for n in (size, 10 * size)]
        runs = [[analyse(model, "transitions").process for _ in range(5)] for model in models]
        small, large = (statistics.median(process.seconds for process in own) for own in runs)
        less, more = (own[0].megabytes for own in runs)
        is_met = max(large / small, more / less) <= 15
        yield f"`{name}` from {size}", f"{small:.3f} to {large:.3f}", f"{less:.0f} to {more:.0f}", verdict(is_met)


def sharing_rows(rounds: int) -> Rows:
    for goal in ("boundaries", "faults"):
        pairs = [[analyse(fixture("billing"), goal, "--jobs", jobs) for jobs in (1, 2)] for _ in range(rounds)]
        ratios = [one.process.seconds / two.process.seconds for one, two in pairs]
        shards = [analyse(fixture("billing"), goal, "--shard", f"{k}/2", name=f"part{k}").artifact for k in (1, 2)]
        merged = SCRATCH / "merged.xrpt"
        share = execute([OFFLINE, "merge", *shards, "-o", merged]).seconds / pairs[0][1].process.seconds
        is_same = all(own.artifact.read_bytes() == merged.read_bytes() for own in pairs[0])
        is_met = min(ratios) >= 1.6 and share < 0.2 and is_same
        yield f"`billing` `{goal}`", ", ".join(f"{r:.2f}" for r in ratios), f"{share:.0%}", is_same, verdict(is_met)


def decision_rows() -> Rows:
    (check,) = measure(build_probe(), "z3")
    paths = [*(ROOT / "fixtures").glob("*.toml"), *(ROOT / "fixtures/cases").glob("[fr]*/*.toml")]
    goals = [(path, goal) for path in sorted(paths) for goal in ("transitions", "boundaries", "faults")]
    slowest = []
    for path, goal in goals:
        is_dear = goal != "transitions" and path.parent.name == "fixtures" and path.stem not in ("counter", "courier")
        command = [OFFLINE, "analyze", path, "--goal", goal, "--force", "-o", SCRATCH / "decisions.xrpt"]
        if is_dear or execute(command, accepted=(0, 2)).output.startswith("error"):
            continue
        reports = [run(SCRATCH / "decisions.xrpt", "--seed", seed, "--max-steps", 3000).report for seed in SEEDS[:5]]
        seconds = max((step["decision"] for report in reports for step in report["step_times"]), default=0)
        slowest.append((seconds, f"`{path.stem}` `{goal}`"))
    for seconds, name in sorted(slowest, reverse=True)[:4]:
        ratio = seconds / check
        yield name, f"{seconds * 1e3:.0f}", f"{check * 1e6:.0f}", f"{ratio:.0f}", verdict(ratio <= 300)


def xrpt_rows() -> Rows:
    for depth, in_paper in [(2, 1051), (10, 275)]:
        artifact = analyse(fixture("billing"), "over-limit", "--depth", depth).artifact
        yield depth, spread(lengths(artifact, "xrpt", 5000)), in_paper


def report_baseline(instances: Path | None) -> None:
    header = ["Goal", "Baseline, s", "Now, s", "Times", "Baseline's length", "Test"]
    table(f"Against release {BASELINE}, stopped after {CAP} s", header, baseline_rows(instances))


def report() -> None:
    if shutil.which("java"):
        table("Against ENHSP", ["Model", "xrpt, s", "Steps", "ENHSP, s", "Steps", ""], planner_rows())
    else:
        print("\nENHSP is left out, since Java is not installed.")
    table("Ten times the size", ["Family", "Seconds", "MB", "At most 15 times"], growth_rows())
    table("The slowest decisions", ["Goal", "ms", "Z3 check, µs", "Times", "At most 300"], decision_rows())
    table("χRPT on billing", ["Depth", "Steps", "In the paper"], xrpt_rows())


def report_sharing(rounds: int) -> None:
    table("Threads and shards", ["Goal", "Two threads, times", "`merge`", "Same bytes", ""], sharing_rows(rounds))
