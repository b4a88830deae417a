"""Follows docs/tutorial.md in an empty folder.

A block after "Save this as `NAME`" is written to that file. In a `console` block, each `$ ` line is run, and the lines
below it must be among those that it prints, in order; `...` stands for any text. A command must succeed, unless
`echo $?` follows and shows its status.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"(?:Save this as `([^`]+)`[^`]*)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)(?:\$ echo \$\?\n(\d+)\n)?", re.MULTILINE)


def follow(command: str, shown: str, status: int, folder: str) -> None:
    print(f"$ {command}", flush=True)
    programs = Path(os.environ.get("XRPT_BIN", ROOT / "target/release")).absolute()
    environment = {**os.environ, "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        command, shell=True, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False
    )
    printed = done.stdout.decode()
    if done.returncode != status:
        sys.exit(f"{printed}error: expected exit status {status}, got {done.returncode}")
    lines = iter(printed.splitlines())
    for expected in shown.splitlines():
        pattern = ".*".join(map(re.escape, expected.split("...")))
        if not any(re.fullmatch(pattern, line) for line in lines):
            sys.exit(f"{printed}error: docs/tutorial.md shows `{expected}`, which was not printed")


def main() -> None:
    passed = 0
    with tempfile.TemporaryDirectory() as folder:
        for name, language, text in BLOCK.findall((ROOT / "docs/tutorial.md").read_text("utf-8")):
            if name:
                Path(folder, name).write_text(text, "utf-8")
            elif language != "console":
                sys.exit(f"error: this block is neither saved nor run:\n{text}")
            else:
                for command, shown, status in COMMAND.findall(text):
                    follow(command, shown, int(status or 0), folder)
                    passed += 1
    if not passed:
        sys.exit("error: docs/tutorial.md has no commands")
    print(f"{passed} passed, 0 failed")


if __name__ == "__main__":
    main()
