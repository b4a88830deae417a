"""Runs the benchmarks and prints the tables of docs/benchmarks.md."""

import argparse
import subprocess
import sys
from pathlib import Path

import cache
import hypothesis_stateful
import search
import speed
import strength
import waiting
from harness import ROOT, describe_machine

PARTS = ["speed", "steps", "faults", "time", "baseline", "search", "threads", "cache", "hypothesis", "unseen"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/just bench", description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="run just this part; can be repeated")
    parser.add_argument("--spacer-cap", type=int, default=240, metavar="SECONDS", help="default: 240")
    parser.add_argument("--graphwalker", metavar="FOLDER", help="also compare with the GraphWalker jar on these models")
    parser.add_argument("--instances", type=Path, metavar="FOLDER", help="more JSON models for the part `baseline`")
    parser.add_argument("--rounds", type=int, default=5, metavar="N", help="of the part `threads`; default: 5")
    options = parser.parse_args()
    print(describe_machine())
    parts = options.only or PARTS
    if "speed" in parts:
        speed.report(options.spacer_cap)
    if "steps" in parts:
        strength.report_lengths()
    if "faults" in parts:
        strength.report_faults()
    if "time" in parts:
        waiting.report()
    if "baseline" in parts:
        search.report_baseline(options.instances)
    if "search" in parts:
        search.report()
    if "threads" in parts:
        search.report_sharing(options.rounds)
    if "cache" in parts:
        cache.report()
    if "hypothesis" in parts:
        hypothesis_stateful.report()
    if "unseen" in parts:
        hypothesis_stateful.report_unseen()
    if options.graphwalker:
        print("\n## Against GraphWalker\n", flush=True)
        subprocess.run([sys.executable, ROOT / "scripts/bench/graphwalker.py", options.graphwalker], check=True)


if __name__ == "__main__":
    main()
