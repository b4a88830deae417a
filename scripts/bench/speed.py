"""Speed and memory. Each ratio has both its sides measured in the same run."""

import json
import os
import statistics
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

from harness import ROOT, SCRATCH, analyse, execute, fixture, simulate, table

Rows = Iterator[Sequence[object]]

GOALS = [
    ("counter", "transitions"),
    ("inres", "transitions"),
    ("courier", "transitions"),
    ("billing", "over-limit"),
    ("staircase", "sorted"),
    ("odometer", "service"),
    ("jugs", "measure"),
    ("ledger", "target"),
]


def build_probe() -> Path:
    command = ["cargo", "build", "--release", "--locked", "-p", "xrpt-analyser", "--bench", "probe"]
    built = subprocess.run([*command, "--message-format=json"], cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True)
    messages = map(json.loads, built.stdout.splitlines())
    return next(Path(m["executable"]) for m in messages if m.get("executable") and m["target"]["name"] == "probe")


def measure(probe: Path, *arguments: object) -> list[float]:
    return [float(number) for number in json.loads(execute([probe, *arguments]).output)]


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def analysis_rows(probe: Path, spacer_cap: int) -> Rows:
    billing = [analyse(fixture("billing"), "over-limit") for _ in range(3)]
    ours = statistics.median(run.process.seconds for run in billing)
    theirs, answered = measure(probe, "spacer", billing[0].artifact, spacer_cap)
    spacer = f"Spacer {theirs:.0f} s" + ("" if answered else " without an answer")
    ratio = theirs / ours
    yield "`billing` `over-limit`", f"{ours:.2f} s; {spacer}; {ratio:.0f} times", "50 times", verdict(ratio >= 50)
    peak = max(run.process.megabytes for run in billing)
    yield "its memory", f"{peak:.0f} MB", "under 1 GB", verdict(peak < 1000)


def rig_rows(probe: Path) -> Rows:
    for model, goal in GOALS:
        artifact = analyse(fixture(model), goal).artifact
        ours, theirs = measure(probe, "queries", artifact)
        median, p99, most = (f"{seconds * 1e6:,.0f}" for seconds in measure(probe, "decisions", artifact))
        query = [f"{ours * 1e6:.2f}", f"{theirs * 1e6:.0f}", f"{theirs / ours:.0f}"]
        yield f"`{model}` `{goal}`", *query, median, p99, most, f"{simulate(artifact).megabytes:.0f}"


def ring(transitions: int) -> str:
    """Locations in a ring, each with a step forwards and a jump that needs a toggled flag."""
    size = transitions // 2
    lines = ['name = "ring"', 'initial = "l0"', 'variables.on = { type = "bool", init = false }']
    lines += ["inputs = { Next = {}, Jump = {} }", "[transitions]"]
    for at in range(size):
        start = f'{{ from = "l{at}", to = "l'
        lines.append(f'next{at} = {start}{(at + 1) % size}", input = "Next", update = {{ on = "!on" }} }}')
        lines.append(f'jump{at} = {start}{(7 * at + 3) % size}", input = "Jump", guard = "on" }}')
    return "\n".join(lines)


def long_sequence(traps: int) -> str:
    return f"{fixture('inres').read_text()}\nlong.sequence = {[f't{7 * n % 15}' for n in range(traps)]}"


def odometer(turns: int) -> str:
    text = fixture("odometer").read_text().replace('high = { type = "0..99"', f'high = {{ type = "0..{turns}"')
    return text.replace("high == 97", f"high == {turns}")


def growth_rows() -> Rows:
    families = [
        ("transitions", "transitions", [(size, ring(size)) for size in (200, 2000)]),
        ("traps", "long", [(size, long_sequence(size)) for size in (100, 1000)]),
        ("path length", "service", [(100 * turns + 42, odometer(turns)) for turns in (100, 1000)]),
    ]
    for what, goal, models in families:
        figures = []
        for _, text in models:
            model = SCRATCH / "growth.toml"
            model.write_text(text)
            analysed = analyse(model, goal)
            offline, online = analysed.process, simulate(analysed.artifact)
            kilobytes = os.path.getsize(analysed.artifact) / 1000
            figures.append((offline.seconds, offline.megabytes, kilobytes, online.seconds, online.megabytes))
        cells = (f"{small:.{d}f} to {large:.{d}f}" for small, large, d in zip(*figures, (2, 0, 0, 3, 0), strict=True))
        yield f"{what}, {models[0][0]:,} to {models[1][0]:,}", *cells


def report(spacer_cap: int) -> None:
    probe = build_probe()
    table("Analysis", ["What", "Measured", "Target", ""], analysis_rows(probe, spacer_cap))
    header = ["Goal", "Query, µs", "Z3, µs", "Times", "Decision: median, µs", "p99", "maximum", "Memory, MB"]
    table("On the rig", header, rig_rows(probe))
    table("Growth", ["Ten times the", "Analysis, s", "MB", "Artifact, kB", "Run, s", "MB"], growth_rows())
