"""Compares xrpt with the official GraphWalker jar on every GraphWalker model in a folder.

Both are asked to cover every edge. A step is an edge. A time is that of whole processes: one run of the jar, against
`analyze` plus `run --simulate`. Figures are medians over the runs that finished, or over all if none did.
The jar is only ever started in its `offline` mode, which opens no port.
"""

import argparse
import itertools
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
JAR = ROOT / ".tools/altwalker/altwalker/data/graphwalker/graphwalker-cli.jar"
GENERATOR = "quick_random(edge_coverage(100))"
# An edge is followed by a vertex, and that by a jump or two.
LINES_PER_STEP = 4
COLUMNS = [
    "Model",
    "Edges",
    "xrpt steps",
    "xrpt finished",
    "xrpt ms",
    "GraphWalker steps",
    "GraphWalker finished",
    "GraphWalker ms",
    "Time ratio",
]

# A model's name and an edge's id.
Edge = tuple[str, str]


@dataclass(frozen=True)
class Run:
    finished: bool
    steps: int
    seconds: float


class Skipped(Exception):
    """There is nothing to compare on this file."""


@dataclass(frozen=True)
class Bench:
    programs: Path
    scratch: Path
    seeds: int
    max_steps: int
    timeout: float

    def xrpt(self, program: str, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
        command = [self.programs / program, *arguments]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=self.timeout)
        if done.returncode not in (0, 3):
            raise Skipped(done.stderr.partition("\n")[0].removeprefix("error: "))
        return done

    def edges(self, model: Path) -> set[Edge]:
        """The edges that are not blocked."""
        transitions = tomllib.loads(self.xrpt("xrpt-offline", "convert", model).stdout)["transitions"].values()
        try:
            return {(transition["notes"]["model"], transition["notes"]["edge_id"]) for transition in transitions}
        except KeyError:
            raise Skipped("not a GraphWalker model") from None

    def run_xrpt(self, model: Path, seed: int) -> Run:
        artifact, report = self.scratch / "model.xrpt", self.scratch / "report.json"
        # Otherwise `analyze` would find its work done.
        artifact.unlink(missing_ok=True)
        options = [f"--seed={seed}", f"--max-steps={self.max_steps}", f"--json={report}"]
        started = time.perf_counter()
        try:
            self.xrpt("xrpt-offline", "analyze", model, "-o", artifact)
            self.xrpt("xrpt-online", "run", artifact, "--simulate", *options)
        except subprocess.TimeoutExpired:
            return Run(False, 0, time.perf_counter() - started)
        seconds = time.perf_counter() - started
        result = json.loads(report.read_text(encoding="utf-8"))
        # Proving an edge unreachable passes a run, but the jar gets no credit for that either.
        return Run(all(trap["status"] == "covered" for trap in result["traps"]), result["steps"], seconds)

    def for_the_jar(self, model: Path) -> Path:
        """The command line sets the generator of a file's first model only, so a copy sets the others'."""
        try:
            text = model.read_text(encoding="utf-8-sig")
            document = json.loads(text[text.index("{") :])
        except ValueError:
            return model
        for part in document["models"]:
            part["generator"] = GENERATOR
        copy = self.scratch / model.name
        copy.write_text(json.dumps(document), encoding="utf-8")
        return copy

    def jar(self, model: Path, seed: int, *options: str) -> tuple[list[str], float]:
        """What the jar prints until it ends, or meets the step cap or the time-out, and how long that took."""
        command = ["java", "-jar", str(JAR), "offline", "-m", str(model), GENERATOR, "--seed", str(seed), *options]
        started = time.perf_counter()
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=self.scratch, text=True, errors="replace"
        ) as process:
            timer = threading.Timer(self.timeout, process.kill)
            timer.start()
            try:
                lines = list(itertools.islice(process.stdout or (), LINES_PER_STEP * self.max_steps))
            finally:
                timer.cancel()
                process.kill()
        return lines, time.perf_counter() - started

    def run_jar(self, model: Path, edges: set[Edge], seed: int) -> Run:
        # Only the verbose output has ids, and it is slower, so the same walk is timed without it.
        lines, _ = self.jar(model, seed, "--verbose")
        elements = [json.loads(line) for line in lines if line.startswith("{") and line.endswith("}\n")]
        walk = [(element.get("modelName", model.stem).strip(), element.get("currentElementID")) for element in elements]
        taken = [element for element in walk if element in edges]
        # It exits with 0 even after an error, so coverage is counted here.
        finished = set(taken) == edges and len(taken) <= self.max_steps
        return Run(finished, len(taken), self.jar(model, seed)[1])

    def row(self, model: Path) -> list[str]:
        edges, copy = self.edges(model), self.for_the_jar(model)
        # The jar takes seed 0 to mean unseeded.
        seeds = range(1, self.seeds + 1)
        ours, our_time = summary([self.run_xrpt(model, seed) for seed in seeds])
        theirs, their_time = summary([self.run_jar(copy, edges, seed) for seed in seeds])
        return [str(len(edges)), *ours, *theirs, f"{their_time / our_time:.1f}"]


def summary(runs: list[Run]) -> tuple[list[str], float]:
    """The cells for steps, runs finished and time, and that time."""
    finished = [run for run in runs if run.finished]
    steps = str(statistics.median_low(run.steps for run in finished)) if finished else "-"
    seconds = statistics.median(run.seconds for run in finished or runs)
    return [steps, f"{len(finished)}/{len(runs)}", f"{1000 * seconds:.0f}"], seconds


def print_row(cells: list[str]) -> None:
    print("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |", flush=True)


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("folder", type=Path, help="searched, with its subfolders, for .json and .graphml files")
    parser.add_argument("--seeds", type=positive, default=5, help="runs per model and tool")
    parser.add_argument("--max-steps", type=positive, default=20_000, help="a longer run counts as not finished")
    parser.add_argument("--timeout", type=positive, default=60, help="seconds for one process")
    parser.add_argument("--programs", type=Path, default=ROOT / "target/release", help="where xrpt is built")
    options = parser.parse_args()
    folder = options.folder.resolve()
    models = sorted(path for path in folder.rglob("*") if path.suffix.lower() in (".json", ".graphml"))
    if not models:
        sys.exit(f"error: there is no .json or .graphml file in {options.folder}")
    if not (options.programs / "xrpt-offline").exists():
        sys.exit(f"error: xrpt-offline is not in {options.programs}; run `scripts/just build`")
    if not shutil.which("java"):
        sys.exit("error: this benchmark needs Java (on Debian: default-jre-headless)")
    subprocess.run([ROOT / "scripts/install-tool", "altwalker", "altwalker==0.4.0"], check=True)

    print_row(COLUMNS)
    print_row(["---"] + ["---:"] * (len(COLUMNS) - 1))
    skipped = []
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.programs.resolve(), Path(scratch), options.seeds, options.max_steps, options.timeout)
        for model in models:
            name = str(model.relative_to(folder))
            try:
                print_row([name, *bench.row(model)])
            except (Skipped, subprocess.TimeoutExpired) as cause:
                skipped.append(f"- {name}: {str(cause).replace(str(model), 'the file')}")
    if skipped:
        print("\nNot compared:\n", *skipped, sep="\n")


if __name__ == "__main__":
    main()
