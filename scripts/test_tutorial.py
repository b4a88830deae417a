"""Follows each worked page of the docs in an empty folder.

A block after "Save this as `NAME`" is written to that file. In a `console` block, each `$ ` line is run, and the lines
below it must be among those that it prints, in order; `...` stands for any text. A command must succeed, unless
`echo $?` follows and shows its status. One that ends in ` &` runs until the page is done, and a free port takes the
place of 8321.
"""

import os
import re
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = ["docs/tutorial.md", "docs/rest.md"]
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
            sys.exit(f"{printed}error: the page shows `{expected}`, which was not printed")


def follow_page(name: str) -> int:
    passed = 0
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        page = (ROOT / name).read_text("utf-8").replace("8321", str(probe.getsockname()[1]))
    # The README goes on with the commands that build xrpt.
    page = page.partition("\n## Quick start")[0]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as servers:
        for file, language, text in BLOCK.findall(page):
            if file:
                Path(folder, file).write_text(text, "utf-8")
                continue
            if language != "console":
                sys.exit(f"error: this block is neither saved nor run:\n{text}")
            for command, shown, status in COMMAND.findall(text):
                if command.endswith(" &"):
                    server = servers.enter_context(subprocess.Popen(f"exec {command[:-2]}", shell=True, cwd=folder))
                    servers.callback(server.kill)
                else:
                    follow(command, shown, int(status or 0), folder)
                    passed += 1
    if not passed:
        sys.exit(f"error: {name} has no commands")
    return passed


if __name__ == "__main__":
    print(f"{sum(map(follow_page, sys.argv[1:] or PAGES))} passed, 0 failed")
