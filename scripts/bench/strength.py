"""What a test buys: the steps that each strategy needs, and the faults that each goal catches."""

from collections.abc import Iterator, Sequence

from harness import OFFLINE, analyse, execute, find, fixture, lengths, spread, table

STRATEGIES = ["plan", "xrpt", "rpt", "anti-ant", "random"]
LENGTH_GOALS = {
    "counter": ["t3", "transitions"],
    "inres": ["t8", "path6", "path8", "transitions"],
    "courier": ["delivered", "second-try", "transitions"],
    "billing": ["over-limit"],
    "staircase": ["sorted"],
    "odometer": ["service"],
    "jugs": ["measure"],
    "ledger": ["target"],
}
BUILT_IN = ["locations", "transitions", "pairs", "conditions", "boundaries", "faults"]
FAULT_GOALS = {"inres": BUILT_IN, "counter": BUILT_IN, "courier": BUILT_IN, "billing": ["transitions", "faults"]}


def length_rows() -> Iterator[Sequence[object]]:
    for model, goals in LENGTH_GOALS.items():
        for goal in goals:
            analysed = analyse(fixture(model), goal)
            limit = max(2000, 2 * analysed.planned_steps)
            yield f"`{model}` `{goal}`", *(spread(lengths(analysed.artifact, name, limit)) for name in STRATEGIES)


def fault_rows() -> Iterator[Sequence[object]]:
    for model, goals in FAULT_GOALS.items():
        mutate = [OFFLINE, "mutate", fixture(model)]
        for goal in goals:
            summary = execute([*mutate, "--goal", goal]).output
            caught, survived, undecided = (
                int(find(rf"(\d+) {w}", summary)) for w in ("caught", "survived,", "undecided,")
            )
            steps = find(r"equivalent, in (\d+) step", summary)
            walks = (
                execute([*mutate, "--brief", "--strategy", name, "--steps", steps]) for name in ("anti-ant", "random")
            )
            counts = [caught, *(int(find(r"(\d+) caught", walk.output)) for walk in walks)]
            mutants = caught + survived + undecided
            yield (
                f"`{model}`",
                f"`{goal}`",
                steps,
                *(f"{100 * count // mutants}%" for count in counts),
                mutants,
                undecided,
            )


def report_lengths() -> None:
    table("Steps by strategy", ["Goal", *(f"`{name}`" for name in STRATEGIES)], length_rows())


def report_faults() -> None:
    header = ["Model", "Goal", "Steps", "Caught", "`anti-ant`", "`random`", "Of mutants", "Of which undecided"]
    table("Faults caught", header, fault_rows())
