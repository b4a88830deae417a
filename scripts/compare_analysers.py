"""compare_analysers.py RUNNER ANALYSER OTHER: do two builds of the analyser agree on every goal of every fixture?

Each artifact is run against the simulator. A different verdict or trap status is a failure.
Other differences, such as the length of the run or the depth of the analysis, are only shown.
"""

import json
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"


@dataclass
class Outcome:
    analysis: list[str]
    steps: int
    statuses: dict[str, str]
    verdict: str


def outcome(runner: str, analyser: str, model: Path, goal: str) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        analyze = [analyser, "analyze", str(model), "--goal", goal, "-o", "model.xrpt"]
        said = subprocess.check_output(analyze, cwd=folder, encoding="utf-8")
        run = [runner, "run", "model.xrpt", "--simulate", "--json", "report.json"]
        subprocess.run(run, cwd=folder, stdout=subprocess.DEVNULL, check=False)
        report = json.loads(Path(folder, "report.json").read_bytes())
    statuses = {trap["name"]: trap["status"] for trap in report["traps"]}
    return Outcome(said.splitlines(), report["steps"], statuses, report["verdict"])


def main(runner: str, analysers: list[str]) -> int:
    passed = failed = 0
    for model in sorted(FIXTURES.rglob("*.toml")):
        document = tomllib.loads(model.read_text("utf-8"))
        for goal in ["transitions", *document.get("goals", {})] if "transitions" in document else []:
            one, other = (outcome(runner, analyser, model, goal) for analyser in analysers)
            agree = (one.verdict, one.statuses) == (other.verdict, other.statuses)
            passed, failed = passed + agree, failed + (not agree)
            print(f"{model.stem} {goal}: {'same' if one == other else 'agree' if agree else 'DIFFERENT'}", flush=True)
            for mark, this, that in [("<", one, other), (">", other, one)] if one != other else []:
                lines = [line for line in this.analysis if line not in that.analysis]
                lines += [
                    f"{name}: {status}" for name, status in this.statuses.items() if that.statuses[name] != status
                ]
                for line in [*lines, f"{this.verdict} in {this.steps} steps"]:
                    print(f"  {mark} {line}")
    print(f"{passed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    runner, first, second = (str(Path(program).absolute()) for program in sys.argv[1:])
    sys.exit(main(runner, [first, second]))
