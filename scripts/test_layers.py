"""Fails if modules of one parent import each other in a circle. What a parent re-exports counts as its child's."""

import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]


def expand(tree: str) -> list[list[str]]:
    """`a::{b, c::{d}}` as [a, b] and [a, c, d]."""
    while inner := re.search(r"((?:\w+::)*)\{([^{}]*)\}", tree):
        paths = ",".join(inner[1] + part for part in inner[2].split(",") if part)
        tree = tree[: inner.start()] + paths + tree[inner.end() :]
    return [path.split("::") for path in tree.split(",")]


def cycles(source: Path) -> list[str]:
    texts: dict[Module, str] = {}
    for file in source.rglob("*.rs"):
        parts = tuple(part for part in file.relative_to(source).with_suffix("").parts if part not in ("mod", "lib"))
        if "tests" not in parts:
            texts[() if parts == ("main",) and not (source / "lib.rs").exists() else parts] = re.sub(
                r"//.*|#\[cfg\(test\)\]\nmod \w+ \{[\s\S]*", "", file.read_text()
            )

    def absolute(module: Module, path: list[str]) -> Module:
        if path[0] == "crate":
            return tuple(path[1:])
        if path[0] == "super":
            return absolute(module[:-1], path[1:] if path[1] == "super" else ["self", *path[1:]])
        return module + tuple(path[path[0] == "self" :])

    def paths(module: Module, pattern: str) -> list[Module]:
        trees = (re.sub(r" as \w+|\s", "", tree) for tree in re.findall(pattern, texts[module]))
        return [absolute(module, path) for tree in trees for path in expand(tree)]

    exported = {(*module, path[-1]): path for module in texts for path in paths(module, r"\buse ([^;]*);")}
    imports: dict[Module, set[Module]] = {}
    for module in texts:
        for path in paths(module, r"\buse ([^;]*);") + paths(module, r"\b(?:crate|super)(?:::\w+)+(?![\w:])"):
            for _ in range(4):
                known = next((size for size in range(len(path), 0, -1) if path[:size] in texts), 0)
                path = exported.get(path[: known + 1], path)
            shared = next((at for at, (a, b) in enumerate(zip(module, path, strict=False)) if a != b), None)
            if shared is not None and path[: shared + 1] in texts:
                imports.setdefault(module[: shared + 1], set()).add(path[: shared + 1])
    found: list[str] = []
    while True:
        try:
            TopologicalSorter(imports).prepare()
            return found
        except CycleError as error:
            circle = error.args[1][::-1]
            found.append(f"{source.parent.name}: " + " -> ".join("::".join(module) for module in circle))
            imports[circle[0]].remove(circle[1])


if __name__ == "__main__":
    sources = sorted(Path(__file__).resolve().parent.parent.glob("crates/*/src"))
    sys.exit("\n".join(cycle for source in sources for cycle in cycles(source)) or 0)
