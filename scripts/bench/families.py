"""Families of models that grow with one number, and the linear ones also as PDDL. Their goal is `transitions`."""

import json
import random
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness import SCRATCH

# A variable, a comparison, and a number or another variable.
Test = tuple[str, str, int | str]


@dataclass
class Action:
    tests: list[Test] = field(default_factory=list)
    adds: dict[str, int] = field(default_factory=dict)
    sets_flag: str | None = None


@dataclass
class Linear:
    """Its last action is the planner's goal."""

    bounds: tuple[int, int]
    numbers: dict[str, int]
    actions: dict[str, Action]
    flags: list[str] = field(default_factory=list)

    def as_model(self) -> dict[str, Any]:
        kind = "{}..{}".format(*self.bounds)
        variables: dict[str, Any] = {name: {"type": kind, "init": value} for name, value in self.numbers.items()}
        variables |= {name: {"type": "bool", "init": False} for name in self.flags}
        transitions: dict[str, Any] = {}
        for name, action in self.actions.items():
            tests = [a if a in self.flags else f"{a} {sign} {b}" for a, sign, b in action.tests]
            update: dict[str, object] = {variable: f"{variable} + {step}" for variable, step in action.adds.items()}
            update |= {action.sets_flag: True} if action.sets_flag else {}
            transitions[name] = {"guard": " && ".join(tests) or "true", "update": update}
        return in_one_location(variables, transitions)

    def as_pddl(self) -> tuple[str, str]:
        def condition(tests: list[Test]) -> str:
            def one(a: str, sign: str, b: int | str) -> str:
                other = f"({b})" if isinstance(b, str) else b
                return f"({a})" if a in self.flags else f"({sign.replace('==', '=')} ({a}) {other})"

            return f"(and {' '.join(one(*test) for test in tests)})"

        def action(name: str, own: Action) -> str:
            low, high = self.bounds
            room: list[Test] = [(v, "<=", high - n) if n > 0 else (v, ">=", low - n) for v, n in own.adds.items()]
            effects = [f"({'increase' if n > 0 else 'decrease'} ({v}) {abs(n)})" for v, n in own.adds.items()]
            effects += [f"({own.sets_flag or 'done'})"] if not own.adds else []
            needs = condition(own.tests + room)
            return f"(:action {name} :parameters () :precondition {needs} :effect (and {' '.join(effects)}))"

        predicates = " ".join(f"({name})" for name in [*self.flags, "done"])
        functions = " ".join(f"({name})" for name in self.numbers)
        actions = "\n".join(action(*item) for item in self.actions.items())
        values = " ".join(f"(= ({name}) {value})" for name, value in self.numbers.items())
        return (
            f"(define (domain d) (:predicates {predicates}) (:functions {functions})\n{actions})",
            f"(define (problem p) (:domain d) (:init {values}) (:goal (done)))",
        )


def in_one_location(variables: dict[str, Any], transitions: dict[str, Any]) -> dict[str, Any]:
    inputs = {name: fields.pop("parameters", {}) for name, fields in transitions.items()}
    placed = {name: {"from": "run", "input": name} | fields for name, fields in transitions.items()}
    return {"name": "family", "initial": "run", "variables": variables, "inputs": inputs, "transitions": placed}


def both_ways(names: list[str]) -> dict[str, Action]:
    return {f"{name}_{way}": Action(adds={name: step}) for name in names for way, step in (("up", 1), ("down", -1))}


def counters(size: int) -> Linear:
    """Counters that rise in twos, so that none is ever odd."""
    names = [f"c{index}" for index in range(size)]
    rises = {f"raise_{name}": Action([(name, "<", 900)], {name: 2}) for name in names}
    return Linear((0, 1000), dict.fromkeys(names, 0), rises | {"odd": Action([("c0", "==", 777)])})


def gather(size: int) -> Linear:
    """Markers ten apart, to be moved to one place."""
    names = [f"m{index}" for index in range(size)]
    meet = Action([(a, "==", b) for a, b in zip(names, names[1:], strict=False)])
    places = {name: 10 * index for index, name in enumerate(names)}
    return Linear((-1000, 100000), places, both_ways(names) | {"meet": meet})


def staircase(size: int) -> Linear:
    """Counters to put in rising order."""
    names = [f"c{index}" for index in range(size)]
    check = Action([(a, "<", b) for a, b in zip(names, names[1:], strict=False)])
    return Linear((0, 2 * size), dict.fromkeys(names, 0), both_ways(names) | {"check": check})


def errands(size: int) -> Linear:
    """Places to visit on the four half-axes of a plane, sixty apart."""
    flags, visits = [f"seen{index}" for index in range(size)], {}
    for index, flag in enumerate(flags):
        place = 60 * (1 + index // 4) * 1j ** (index % 4)
        visits[f"visit{index}"] = Action([("x", "==", round(place.real)), ("y", "==", round(place.imag))], {}, flag)
    finish = Action([(flag, "==", 1) for flag in flags])
    return Linear((-100000, 100000), {"x": 0, "y": 0}, both_ways(["x", "y"]) | visits | {"finish": finish}, flags)


def cells(size: int) -> dict[str, Any]:
    """An array to fill, one cell to a step."""
    names = [f"a{index}" for index in range(size)]
    write = {name: f"at == {index} ? value : {name}" for index, name in enumerate(names)}
    transitions = {
        "write": {"parameters": {"at": f"0..{size - 1}", "value": "0..3"}, "update": write},
        "filled": {"guard": " && ".join(f"{name} > 0" for name in names)},
    }
    return in_one_location({name: {"type": "0..3", "init": 0} for name in names}, transitions)


def phases(size: int) -> dict[str, Any]:
    """A loop whose second counter starts late."""
    tick = {"update": {"time": "time + 1", "late": f"time >= {size} ? late + 1 : late"}}
    variables = {name: {"type": "0..1000000000", "init": 0} for name in ("time", "late")}
    return in_one_location(variables, {"tick": tick, "off": {"guard": f"time == {2 * size} && late != {size}"}})


def mealy(size: int) -> dict[str, Any]:
    """A tree of states with loops, ways back to its top tenth, and a last state that has no way out."""
    rng, last, transitions = random.Random(1), size - 1, {}
    for state in range(size):
        children = [min(2 * state + side, last) for side in (1, 2)]
        targets = [*children, state, state, state, rng.randrange(size // 10), rng.randrange(size // 10), last]
        for symbol, target in enumerate(targets):
            ends = {"from": f"q{state}", "to": f"q{last if state == last else target}"}
            transitions[f"q{state}_{symbol}"] = ends | {"input": f"in{symbol}"}
    return {"name": "family", "initial": "q0", "inputs": {f"in{n}": {} for n in range(8)}, "transitions": transitions}


def written(name: str, model: Linear | dict[str, Any]) -> Path:
    path = SCRATCH / f"{name}.json"
    path.write_text(json.dumps(model.as_model() if isinstance(model, Linear) else model))
    return path
