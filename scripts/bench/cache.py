"""The LRU cache as its capacity grows, and against the first release on the same cache written with scalars."""

import json
from pathlib import Path
from typing import Any

from harness import OFFLINE, SCRATCH, analyse, find, fixture, table
from search import Rows, analysed, build_baseline


def with_a_list(capacity: int) -> Path:
    path = SCRATCH / f"lru{capacity}.toml"
    path.write_text(fixture("lru").read_text().replace("CAPACITY = 3", f"CAPACITY = {capacity}"))
    return path


def with_scalars(capacity: int) -> Path:
    """Slot 0 is the oldest, and an empty slot holds zeros."""
    slots = range(capacity)
    has = "(" + " || ".join(f"k{at} == k" for at in slots) + ")"
    found = "(" + "".join(f"k{at} == k ? v{at} : " for at in slots[:-1]) + f"v{slots[-1]})"

    def changed(is_gone: list[str], new_at: str, key: str, value: str) -> dict[str, str]:
        """Slots at or after one that `is_gone` move down, and the slot `new_at` gets the new entry."""
        update = {}
        for name, new in [("k", key), ("v", value)]:
            for at in slots:
                above = f"{name}{at + 1}" if at + 1 < capacity else "0"
                kept = f"({' || '.join(is_gone[: at + 1])}) ? {above} : {name}{at}"
                update[f"{name}{at}"] = f"{new_at} == {at} ? {new} : {kept}" if new_at else kept
        return update

    matches, key = [f"k{at} == k" for at in slots], f"1..{capacity + 1}"
    reads = {"guard": has, "output": "Found", "values": {"value": found}}
    misses = {"guard": f"!{has}", "output": "KeyError"}
    variables = {"n": f"0..{capacity}"} | {f"k{at}": f"0..{capacity + 1}" for at in slots}
    variables |= {f"v{at}": "0..2" for at in slots}
    stored = changed(matches, f"({has} ? n - 1 : n)", "k", "v") | {"n": f"{has} ? n : n + 1"}
    evicted = changed(["true"], "n - 1", "k", "v")
    transitions: dict[str, dict[str, Any]] = {
        "store": {"input": "Set", "guard": f"{has} || n < {capacity}", "update": stored},
        "evict": {"input": "Set", "guard": f"!{has} && n == {capacity}", "update": evicted},
        "hit": {"input": "Get", **reads, "update": changed(matches, "n - 1", "k", found)},
        "miss": {"input": "Get", **misses},
        "ask": {"input": "Has", "output": "Present", "values": {"there": has}},
        "pop": {"input": "Pop", **reads, "update": changed(matches, "", "", "") | {"n": "n - 1"}},
        "pop_missing": {"input": "Pop", **misses},
        "count": {"input": "Len", "output": "Length", "values": {"size": "n"}},
        "clear": {"input": "Clear", "update": dict.fromkeys(variables, 0)},
    }
    inputs = {label: {"k": key} for label in ["Get", "Has", "Pop"]}
    outputs = {"Found": {"value": "1..2"}, "Present": {"there": "bool"}, "Length": {"size": variables["n"]}}
    model = {
        "name": "lru",
        "initial": "main",
        "variables": {name: {"type": kind, "init": 0} for name, kind in variables.items()},
        "inputs": inputs | {"Set": {"k": key, "v": "1..2"}, "Len": {}, "Clear": {}},
        "outputs": outputs | {"KeyError": {}},
        "transitions": {name: {"from": "main", **own} for name, own in transitions.items()},
    }
    path = SCRATCH / f"scalar-lru{capacity}.json"
    path.write_text(json.dumps(model))
    return path


def growth_rows() -> Rows:
    for goal in ["transitions", "boundaries", "faults"]:
        for capacity in [3, 8, 30]:
            done = analyse(with_a_list(capacity), goal).process
            yield goal, capacity, f"{done.seconds:.2f}", find(r"planned in (.*)", done.output)


def scalar_rows() -> Rows:
    old, new = analysed(build_baseline(), with_scalars(5), "faults"), analysed(OFFLINE, with_a_list(5), "faults")
    yield "f807855, scalars", f"{old.seconds:.2f}", old.last_line, ""
    ratio = f"{'' if old.length else 'over '}{old.seconds / new.seconds:.0f}"
    yield "now, a list", f"{new.seconds:.2f}", new.last_line, ratio


def report() -> None:
    table("The LRU cache", ["Goal", "Capacity", "Analysis, s", "Test"], growth_rows())
    table("`faults` at capacity 5", ["Release and model", "Analysis, s", "Test", "Times faster"], scalar_rows())
