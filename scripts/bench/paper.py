"""Regenerates the paper's three tables, with its figures beside ours."""

import re
import statistics
from collections.abc import Iterator, Sequence

from harness import SEEDS, Analysed, analyse, describe_machine, fixture, lengths, run, spread, table

Rows = Iterator[Sequence[object]]

STEP_LIMIT = 5000

# Model and goal; then the paper's complete analysis, bounded analysis, test, time per step and anti-ant lengths.
TABLE_1 = [
    ("counter", "t3", "11 (14.98 s)", "2.09 s", "23 (0.20 s)", "8.2 ms", "none finished"),
    ("inres", "t8", "8 (6.84 s)", "4.5 s", "8 (0.043 s)", "6.1 ms", "17 / 80 / 193"),
    ("inres", "t5", "6 (6.49 s)", "4.5 s", "6 (0.037 s)", "7.4 ms", "6 / 25 / 48"),
]
TABLE_2 = [8, 8, 8, 12, 9, 30, 31, 37]
# Depth; then the paper's analysis time and test.
TABLE_3 = [
    (100, "2120 s", "230 (6.7 s)"),
    (50, "1086 s", "255 (17.4 s)"),
    (10, "95 s", "275 (17.0 s)"),
    (2, "16 s", "1051 (153.4 s)"),
]


def depth_reached(analysed: Analysed) -> str:
    stops = re.findall(r": depth (\d+), ([^;\n]*)", analysed.process.output)
    depth, why = max(stops, key=lambda stop: int(stop[0]))
    return f"depth {depth}, {why}"


def first_table() -> Rows:
    for model, goal, *paper in TABLE_1:
        complete, bounded = analyse(fixture(model), goal), analyse(fixture(model), goal, "--depth", 2)
        optimal, test = run(complete.artifact, "--strategy", "rpt"), run(bounded.artifact, "--strategy", "xrpt")
        ants = lengths(bounded.artifact, "anti-ant", STEP_LIMIT)
        finished = "" if len(ants) == len(SEEDS) else f" ({len(ants)} finished)"
        yield f"`{model}` `{goal}`", "paper", *paper
        yield (
            "",
            "xrpt",
            f"{optimal.steps} ({complete.process.seconds:.2f} s)",
            f"{bounded.process.seconds:.2f} s",
            f"{test.steps} ({test.process.seconds:.3f} s)",
            f"{1000 * test.process.seconds / test.steps:.2f} ms",
            f"{min(ants)} / {statistics.mean(ants):.0f} / {max(ants)}{finished}" if ants else "none finished",
        )


def second_table() -> Rows:
    for number, paper in enumerate(TABLE_2, 1):
        artifact = analyse(fixture("inres"), f"path{number}", "--depth", 1).artifact
        test = run(artifact, "--strategy", "xrpt")
        path = " ".join(step.get("transition", "reset") for step in test.report["trace"])
        yield (
            f"`path{number}`",
            paper,
            test.steps,
            run(artifact).steps,
            spread(lengths(artifact, "anti-ant", STEP_LIMIT)),
            path,
        )


def third_table() -> Rows:
    billing = fixture("billing")
    for depth, *paper in TABLE_3:
        analysed = analyse(billing, "over-limit", "--depth", depth)
        test = run(analysed.artifact, "--strategy", "xrpt", "--max-steps", STEP_LIMIT)
        outcome = f"{test.steps}" if test.passed else f"not finished after {test.steps}"
        ours = (
            f"{analysed.process.seconds:.1f} s; {depth_reached(analysed)}",
            f"{outcome} ({test.process.seconds:.1f} s)",
        )
        yield f"`xrpt`, depth {depth}", *paper, *ours
    analysed = analyse(billing, "over-limit")
    yield "`anti-ant`", "", "none finished", "", spread(lengths(analysed.artifact, "anti-ant", STEP_LIMIT))
    test = run(analysed.artifact)
    ours = f"{analysed.process.seconds:.1f} s", f"{test.steps} ({test.process.seconds:.2f} s)"
    yield "complete RPT in the paper, `plan` here", "4644 s", "189", *ours


def main() -> None:
    print(f"{describe_machine()}. Runs stop after {STEP_LIMIT} steps, and anti-ant has {len(SEEDS)} seeds.")
    header = [
        "Goal",
        "",
        "Complete RPT: length",
        "Depth 2: analysis",
        "χRPT: length",
        "Per step",
        "Anti-ant: min / mean / max",
    ]
    table("Table 1: one trap", header, first_table())
    header = ["Goal", "Paper", "`xrpt`", "`plan`", "`anti-ant`: min / median / max", "Path of `xrpt`"]
    table("Table 2: sequences on Inres, at depth 1", header, second_table())
    header = ["", "Paper: analysis", "Paper: length", "Stand-in: analysis", "Stand-in: length"]
    table("Table 3: billing, with a stand-in for the paper's model, which is not public", header, third_table())


if __name__ == "__main__":
    main()
