"""Models with events, hidden state and time: the steps and the waiting that planning saves over a random walk."""

from collections.abc import Iterator, Sequence

from harness import SEEDS, analyse, fixture, run, spread, table

GOALS = [("lossy", "transitions"), ("expiry", "transitions"), ("broker", "transitions"), ("broker", "story")]
LIMIT = 2000


def rows() -> Iterator[Sequence[object]]:
    for model, goal in GOALS:
        artifact = analyse(fixture(model), goal).artifact
        for strategy in ("plan", "random"):
            runs = (run(artifact, "--strategy", strategy, "--max-steps", LIMIT, "--seed", seed) for seed in SEEDS)
            passed = [own for own in runs if own.passed]
            waits = [own.report["time"]["waited"] for own in passed if "time" in own.report]
            steps = spread([own.steps for own in passed])
            yield f"`{model}` `{goal}`", f"`{strategy}`", steps, spread(waits) if waits else "-"


def report() -> None:
    title = f"Steps and waiting to full coverage, min / median / max of {len(SEEDS)} seeds"
    table(title, ["Goal", "Strategy", "Steps", "Waiting, ms"], rows())
