"""Prints the licence texts of the crates that are linked into a program, given its package name."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LICENCE_FILES = ("LICENSE", "LICENCE", "COPYING", "COPYRIGHT", "NOTICE", "UNLICENSE")


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked", "--quiet"], cwd=ROOT, encoding="utf-8")


def main(program: str) -> None:
    tree = cargo("tree", "--package", program, "--edges", "normal,no-proc-macro", "--prefix", "none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    metadata = json.loads(cargo("metadata", "--format-version", "1", "--filter-platform", "host-tuple"))
    users: dict[str, list[str]] = {}
    print(f"{program} contains these crates. Their licence texts follow the list.\n")
    for crate in metadata["packages"]:
        if crate["source"] and (crate["name"], f"v{crate['version']}") in linked:
            print(f"{crate['name']} {crate['version']}: {crate['license']}", *crate["authors"], sep="\n    ")
            for path in sorted(Path(crate["manifest_path"]).parent.iterdir()):
                if path.is_file() and path.name.upper().startswith(LICENCE_FILES):
                    users.setdefault(path.read_text("utf-8", "replace").strip(), []).append(crate["name"])
    for text, names in users.items():
        print(f"\n======== {', '.join(names)}\n\n{text}")


if __name__ == "__main__":
    main(sys.argv[1])
