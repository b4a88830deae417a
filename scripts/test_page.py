#!/usr/bin/env python3
"""Opens HTML reports in headless Chromium and works their controls. Given a folder, it saves screenshots there."""

import html
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = Path(os.environ.get("XRPT_BIN", ROOT / "target/release"))
HOSTILE = '</script><img src=x onerror="window.broken=1"><!--'

# Appended to a copy of the page. `check` records what differs from the expected value.
PROBE = """<script>
const problems = [];
const one = selector => document.querySelector(selector);
const text = selector => one(selector).textContent;
const count = selector => document.querySelectorAll(selector).length;
const click = selector => one(selector).dispatchEvent(new MouseEvent("click"));
function enter(selector, value, event) { one(selector).value = value; one(selector).dispatchEvent(new Event(event)); }
function check(what, got, expected) { if (got !== expected) problems.push(`${what}: ${got}, not ${expected}`); }
try { CHECKS } catch (error) { problems.push(String(error)); }
document.title = JSON.stringify(problems);
</script>"""


def run(program: str, *arguments: object, status: int = 0) -> None:
    done = subprocess.run([PROGRAMS / program, *map(str, arguments)], capture_output=True, text=True, check=False)
    if done.returncode != status:
        sys.exit(f"error: {program} exited with {done.returncode}, not {status}:\n{done.stdout}{done.stderr}")


def chromium(page: Path, action: str) -> str:
    browser = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        sys.exit("error: chromium is not installed; on Debian, scripts/install-test-packages installs it")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--window-size=1360,800"]
    flags += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={page.parent / 'profile'}"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [browser, *flags, action, page.as_uri()]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout


def report(folder: Path, model: Path | dict[str, Any], status: int, *arguments: object) -> Path:
    if isinstance(model, dict):
        (folder / "model.json").write_text(json.dumps(model))
        model = folder / "model.json"
    run("xrpt-offline", "analyze", model, "-o", folder / "model.xrpt")
    run("xrpt-online", "run", folder / "model.xrpt", "--html", folder / "page.html", *arguments, status=status)
    return folder / "page.html"


def failure(folder: Path) -> tuple[Path, str]:
    sut = [sys.executable, ROOT / "docs/examples/inres/initiator.py", "--faulty"]
    return (
        report(folder, ROOT / "fixtures/inres.toml", 1, "--shrink", "--", *sut),
        """
        check("verdict", text("#verdict"), "failed");
        check("opens at", text("#detail-title"), "The failure, at sending");
        check("explains", text("#detail").includes("its guard needs `counter < 4`"), true);
        check("edges", count(".edge"), 15);
        const missed = [...document.querySelectorAll(".edge.missed text")].map(label => label.textContent);
        check("t8 is missed", missed.includes("t8"), true);
        click("#previous");
        check("variables", text("#detail .changed"), "counter = 3 \\u2192 4");
        check("marked edge", text(".edge.current text"), "t7");
        enter("#which", "trace", "change");
        check("whole run opens at", text("#steps .chosen span:last-child"), "failed");
        enter("#search", "t4", "input");
        click("#traps .row");
        check("a trap leads to its step", text("#steps .chosen span:last-child"), "t4");
    """,
    )


def hostile(folder: Path) -> tuple[Path, str]:
    model = {
        "name": HOSTILE,
        "initial": HOSTILE,
        "variables": {"wide": {"type": f"0..{2**63 - 1}", "init": 2**63 - 1}},
        "inputs": {HOSTILE: {}},
        "transitions": {HOSTILE: {"from": HOSTILE, "input": HOSTILE}},
    }
    replies = json.dumps({"reset": True, "output": HOSTILE})
    sut = f"import sys\nfor _ in sys.stdin: print({HOSTILE!r}, file=sys.stderr); print({replies!r}, flush=True)"
    return (
        report(folder, model, 1, "--", sys.executable, "-c", sut),
        f"""
        const hostile = decodeURIComponent("{"".join(f"%{byte:02x}" for byte in HOSTILE.encode())}");
        check("elements made of text", count("img"), 0);
        for (const place of ["header p", "#traps .row", "#steps .chosen", ".node title", "#detail pre:last-child"]) {{
            check(place, text(place).includes(hostile), true);
        }}
        check("64 bits", text("#detail code"), "wide = {2**63 - 1}");
    """,
    )


def collections(folder: Path) -> tuple[Path, str]:
    sut = [sys.executable, ROOT / "crates/xrpt-online/tests/online/blog.py", "keeps"]
    model = tomllib.loads((ROOT / "fixtures/blog.toml").read_text())
    model["transitions"]["list"]["guard"] = "deleted != null"
    return (
        report(folder, model, 1, "--shrink", "--awkward-tokens", "--", *sut),
        """
        check("explains", text("#detail").includes("posts = {}"), true);
        click("#previous");
        check("what went", text("#detail del").includes("likes: 0"), true);
        check("nothing came", count("#detail ins"), 0);
        click("#previous");
        check("what came", text("#detail ins").includes("likes: 0"), true);
    """,
    )


def timed(folder: Path) -> tuple[Path, str]:
    # This SUT drops a quiet client sooner than the model allows.
    hasty = (ROOT / "fixtures/broker.toml").read_text().replace(">= 5s", ">= 4s").replace(">= 8s", ">= 4s")
    (folder / "hasty.toml").write_text(hasty)
    run("xrpt-offline", "analyze", folder / "hasty.toml", "-o", folder / "hasty.xrpt")
    sut = [PROGRAMS / "xrpt-online", "simulate", folder / "hasty.xrpt", "--virtual-time"]
    return (
        report(folder, ROOT / "fixtures/broker.toml", 1, "--virtual-time", "--", *sut),
        """
        check("verdict", text("#verdict"), "failed");
        check("the timeline shows", one("svg#timeline").getBoundingClientRect().height > 0, true);
        for (const kind of ["input", "wait", "event"]) check(kind, count(`svg#timeline rect.${kind}`) > 0, true);
        check("opens at", text("#timeline rect.event.failed.chosen").includes("Dropped"), true);
        check("the failure's state", text("#detail pre.failed").includes("state    main("), true);
        click("#timeline rect.input");
        check("a mark leads to its step", text("#steps .chosen span:last-child"), "connect");
        check("states after", text("#detail pre#states").startsWith("1 possible state:"), true);
        check("variables", text("#detail pre#states").includes("subscribers = []"), true);
    """,
    )


def hidden(folder: Path) -> tuple[Path, str]:
    # Every write times out, and a read gives a value that none of them wrote.
    sut = """
import json, sys
held = 0
for request in map(json.loads, sys.stdin):
    if request.get("input") == "Write":
        held = 3 - request["params"]["v"]
        reply = {"output": "TimedOut"}
    else:
        reply = {"reset": True} if "reset" in request else {"output": "Value", "params": {"value": held}}
    print(json.dumps(reply), flush=True)
"""
    return (
        report(folder, ROOT / "fixtures/lossy.toml", 1, "--shrink", "--", sys.executable, "-c", sut),
        """
        click("#previous");
        check("states", text("#detail pre#states").startsWith("2 possible states:"), true);
        check("the lost write", text("#detail pre#states").includes("held = 0"), true);
    """,
    )


def large(folder: Path) -> tuple[Path, str]:
    transitions = {
        f"t{place}_{key}": {"from": f"s{place}", "to": f"s{(place * key + 1) % 250}", "input": f"key{key}"}
        for place in range(250)
        for key in range(1, 5)
    }
    inputs: dict[str, Any] = {f"key{key}": {} for key in range(1, 5)}
    model = {"name": "large", "initial": "s0", "inputs": inputs, "transitions": transitions}
    return (
        report(folder, model, 3, "--simulate", "--strategy", "random", "--max-steps", 10_000),
        """
        check("edges", count(".edge"), 1000);
        click("#last");
        check("last step", text("#steps .chosen span"), "10000");
        for (let step = 0; step < 500; step++) click("#previous");
        enter("#goto", 5000, "change");
        check("chosen step", text("#steps .chosen span"), "5000");
        check("only the rows in view are built", count(".row") < 100, true);
    """,
    )


def main() -> None:
    cases, failed = [failure, hostile, collections, timed, hidden, large], 0
    for case in cases:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            page, checks = case(Path(folder))
            for pictures in sys.argv[1:]:
                chromium(page, f"--screenshot={Path(pictures).resolve() / case.__name__}.png")
            page.write_text(page.read_text(encoding="utf-8") + PROBE.replace("CHECKS", checks), encoding="utf-8")
            title = re.search("<title>(.*?)</title>", chromium(page, "--dump-dom"))
        problems = html.unescape(title[1]) if title else "the page has no title"
        print(f"{case.__name__}: {'ok' if problems == '[]' else problems}")
        failed += problems != "[]"
    print(f"{len(cases) - failed} passed, {failed} failed")
    sys.exit(failed > 0)


if __name__ == "__main__":
    main()
