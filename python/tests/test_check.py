"""The package as a user meets it. scripts/check-install runs these against the installed wheel."""

import dataclasses
import os
import socket
import subprocess
import sys
import threading
import uuid
from pathlib import Path

import pytest
import xrpt
from xrpt import Output

FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"
COUNTER = """
name = "counter"
variables.n = { type = "0..2" }
inputs = { Up = {}, Down = {} }
outputs = { Count = { now = "0..2" }, LookupError = {} }
[transitions]
up = { input = "Up", output = "Count", values.now = "n + 1", update.n = "n + 1" }
down = { input = "Down", guard = "n > 0", update.n = "n - 1" }
empty = { input = "Down", guard = "n == 0", output = "LookupError" }
"""
BELL = """
name = "bell"
initial = "idle"
variables.since = { type = "clock" }
inputs.Set = {}
outputs.Ring = {}
[transitions]
set = { from = "idle", to = "armed", input = "Set", update.since = 0 }
ring = { from = "armed", to = "idle", guard = "since >= 200ms", output = "Ring" }
"""
PROJECT = """
import os, xrpt

class Counter:
    def reset(self):
        self.items = []
    def Up(self):
        print("going up")
        if os.environ.get("BREAK"):
            breakpoint()
        self.items.append(0)
        return xrpt.Output("Count", now=len(self.items) // int(os.environ.get("DIVISOR", 1)))
    def Down(self):
        self.items.pop()

def test_one():
    xrpt.check("counter.toml", Counter(), "transitions")

def test_two():
    xrpt.check("counter.toml", Counter, "transitions", seed=2)

if __name__ == "__main__":
    xrpt.serve(Counter())
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XRPT_CACHE", str(tmp_path / "cache"))
    Path("counter.toml").write_text(COUNTER)
    Path("bell.toml").write_text(BELL)
    Path("test_project.py").write_text(PROJECT)


def run(*command, typed="", **variables):
    environment = {**os.environ, **variables, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(command, env=environment, input=typed, capture_output=True, text=True, timeout=300)
    return done.returncode, done.stdout + done.stderr


class Counter:
    events = "of its own, since the model has none"

    def reset(self):
        self.items = []

    def Up(self):
        self.items.append(0)
        return Output("Count", now=len(self.items))

    def Down(self):
        self.items.pop()


def test_a_pass_gives_its_length_and_is_analysed_once():
    result = xrpt.check("counter.toml", Counter())
    (artifact,) = Path("cache/artifacts").glob("*.xrpt")
    made = artifact.stat().st_mtime_ns
    assert (result.steps, "goal thorough" in result.summary) == (412, True)
    assert xrpt.check(Path("counter.toml"), Counter, seed=2, walk=400).steps == 400
    assert artifact.stat().st_mtime_ns == made
    Path("counter.toml").write_text(COUNTER.replace('"n + 1", update', '"n", update'))
    with pytest.raises(AssertionError, match="Shrunk to 1 step"):
        xrpt.check("counter.toml", Counter())


@pytest.mark.parametrize("method", ["reset", "Up"])
def test_an_unexpected_exception_keeps_its_traceback(method):
    def broken(self):
        return 1 / 0

    with pytest.raises(AssertionError, match="ZeroDivisionError: division by zero") as failure:
        xrpt.check("counter.toml", type("Broken", (Counter,), {method: broken})(), "transitions")
    frames = pytest.ExceptionInfo.from_exception(failure.value.__cause__).traceback
    assert frames[-1].name == "broken"
    assert "malformed" not in str(failure.value)
    assert Path(str(failure.value).rpartition("Report: ")[2]).read_text().startswith("<!")


def test_mistakes_are_named():
    with pytest.raises(xrpt.Error, match="no method `Up`, `Down`, `reset`"):
        xrpt.check("counter.toml", object(), "transitions")
    with pytest.raises(xrpt.Error, match="did you mean `thorough`"):
        xrpt.check("counter.toml", Counter(), "thorogh")
    with pytest.raises(xrpt.Error, match="no method `events`"):
        xrpt.check("bell.toml", type("Mute", (), {"Set": print}), "transitions")
    with pytest.raises(xrpt.Error, match="at least one goal"):
        xrpt.check("counter.toml", Counter(), [])
    with pytest.raises(xrpt.Error, match="the seed is -1"):
        xrpt.check("counter.toml", Counter(), seed=-1)
    floating = type("Floating", (), {"Set": print, "events": lambda self: [], "advance_time": lambda self, ms: ms / 1})
    with pytest.raises(AssertionError, match="advance_time returned 200.0"):
        xrpt.check("bell.toml", floating, "transitions", shrink=False)
    with pytest.raises(xrpt.Error, match="cannot read nothing.toml"):
        xrpt.check("nothing.toml", Counter())
    with pytest.raises(AssertionError, match="Up returned 1, which is no xrpt.Output"):
        xrpt.check("counter.toml", type("Bare", (Counter,), {"Up": lambda self: 1})(), "transitions")


def test_a_choice_that_the_sut_never_makes_can_be_waived():
    Path("counter.toml").write_text(f'{COUNTER}refuse = {{ input = "Up", output = "LookupError", guard = "n == 1" }}')
    with pytest.raises(AssertionError, match=r"(?s)^incomplete.*`waive`"):
        xrpt.check("counter.toml", Counter(), "transitions")
    Path("waivers.toml").write_text('waived.refuse = "it never refuses"')
    assert "waived" in xrpt.check("counter.toml", Counter(), "transitions", waive="waivers.toml").summary


@dataclasses.dataclass
class Post:
    title: str
    likes: int = 0
    draft: bool = False


@pytest.mark.parametrize("new_id", [uuid.uuid4, lambda: uuid.uuid4().int, lambda: uuid.uuid4().hex.encode()])
def test_tokens_go_back_as_they_came_and_records_are_objects(new_id):
    class Blog:
        def __init__(self):
            self.posts = {}

        def Create(self, title):
            self.posts[key := new_id()] = Post(title)
            return Output("Created", id=key)

        def Read(self, id):
            return Output("Shown", post=self.posts[id]) if id in self.posts else Output("NotFound")

        def Rate(self, id, likes):
            self.posts[id].likes = likes
            return Output("Done")

        def Delete(self, id):
            return Output("Done" if self.posts.pop(id, None) else "NotFound")

        def List(self):
            return Output("Listed", ids=self.posts.keys())

    assert xrpt.check(FIXTURES / "blog.toml", Blog, "lifecycle", walk=100, awkward_tokens=True).steps == 100


def test_collections_come_as_python_has_them():
    Path("sum.toml").write_text("""
        name = "sum"
        inputs.Pick = { table = "map<1..3, 0..5>", wanted = "set<1..3>" }
        outputs.Picked = { part = "map<1..3, 0..5>" }
        transitions.pick = { input = "Pick", output = "Picked", values.part = "filter(k in table, k in wanted)" }
    """)

    class Picker:
        def Pick(self, table, wanted):
            assert isinstance(wanted, set)
            return Output("Picked", part={key: table[key] for key in wanted & table.keys()})

    assert xrpt.check("sum.toml", Picker, "transitions", walk=50).steps == 50


def test_an_integer_token_comes_back_as_a_key():
    Path("bulk.toml").write_text("""
        name = "bulk"
        variables.last = { type = "token" }
        inputs = { Create = {}, Bulk = { all = "map<token, bool, 1>" } }
        outputs = { Created = { id = "token" }, Seen = { it = "bool" } }
        transitions.create = { input = "Create", output = "Created", update.last = "id" }
        transitions.bulk = { input = "Bulk", guard = "last in all", output = "Seen", values.it = true }
    """)

    class Store:
        def Create(self):
            return Output("Created", id=7)

        def Bulk(self, all):
            return Output("Seen", it=7 in all)

    assert xrpt.check("bulk.toml", Store, "transitions").steps == 2


@pytest.mark.parametrize("delay", [199, 200, 201])
def test_events_in_virtual_time_are_exact(delay):
    class Bell:
        left = None

        def Set(self):
            self.left = delay

        def advance_time(self, milliseconds):
            passed = milliseconds if self.left is None else min(milliseconds, self.left)
            self.left = self.left and self.left - passed
            return passed

        def events(self):
            if self.left == 0:
                self.left = None
                yield Output("Ring")

    if delay == 200:
        assert "virtual time" in xrpt.check("bell.toml", Bell).summary
    else:
        with pytest.raises(AssertionError, match="too early" if delay < 200 else "was due at"):
            xrpt.check("bell.toml", Bell)


@pytest.mark.parametrize("goal", ["boundaries", "faults", "thorough"])
def test_an_input_that_is_accepted_at_any_time_shows_no_expiry(goal):
    Path("session.toml").write_text("""
        name = "session"
        initial = "out"
        variables = { idle.type = "clock", age.type = "clock" }
        inputs = { Login = {}, Get = {} }
        outputs = { Page = {}, Denied = {} }
        [transitions]
        login = { from = "out", to = "in", input = "Login", update = { idle = 0, age = 0 } }
        get = { from = "in", input = "Get", output = "Page", update.idle = 0 }
        deny = { from = "out", input = "Get", output = "Denied" }
        expire = { from = "in", to = "out", guard = "idle >= 10min || age >= 1h" }
    """)

    class Session:
        longest = 3_600_000

        def __init__(self):
            self.now = self.end = self.idle_end = 0

        def advance_time(self, milliseconds):
            self.now += milliseconds

        def Login(self):
            self.end, self.idle_end = self.now + self.longest, self.now + 600_000

        def Get(self):
            if self.now >= min(self.end, self.idle_end):
                return Output("Denied")
            self.idle_end = self.now + 600_000
            return Output("Page")

    xrpt.check("session.toml", Session, goal)
    with pytest.raises(AssertionError, match="^failed"):
        xrpt.check("session.toml", type("Endless", (Session,), {"longest": 10**15}), goal, shrink=False)


def test_events_in_real_time_come_from_another_thread():
    class Bell:
        def __init__(self):
            self.rung = []

        def Set(self):
            threading.Timer(0.2, self.rung.append, [Output("Ring")]).start()

        def events(self):
            while self.rung:
                yield self.rung.pop()

    assert "2 of 2 traps" in xrpt.check("bell.toml", Bell, "transitions").summary


def test_a_failure_is_saved_and_tried_first_also_in_parallel():
    pytest_ = [sys.executable, "-m", "pytest", "-n", "2", "test_project.py"]
    status, text = run(*pytest_, DIVISOR="2")
    assert (status, "2 failed" in text, "going up" in text, "was saved" in text) == (1, True, True, False), text
    assert [len([*Path("cache", kind).glob("*-*")]) for kind in ("failures", "reports")] == [2, 2]
    assert "was saved for this test is still there" in run(*pytest_, DIVISOR="2")[1]
    assert run(*pytest_)[0] == 0
    assert not [*Path("cache/failures").glob("*.json")]


def test_a_breakpoint_stops_in_the_method():
    command = [sys.executable, "-c", "import test_project; test_project.test_one()"]
    status, text = run(*command, typed="p 6 * 7 + len(self.items)\nc\n" * 5, BREAK="1")
    assert (status, "(Pdb) 42" in text) == (0, True), text


def test_the_same_class_serves_a_rig():
    assert run("xrpt-offline", "analyze", "counter.toml", "-o", "counter.xrpt")[0] == 0
    command = ["xrpt-online", "run", "counter.xrpt", "--", sys.executable, "test_project.py"]
    status, text = run(*command)
    assert (status, "--goal thorough" in text) == (0, True), text
    status, text = run(*command, DIVISOR="0")
    assert (status, "going up" in text, "Traceback" in text) == (1, True, True), text


@pytest.mark.parametrize("kind", ["json", "pytest", "rest", "lines"])
def test_each_starter_passes_by_its_own_instructions(kind, monkeypatch):
    steps = run("xrpt-offline", "new", kind, "--kind", kind)[1].partition("run:\n")[2]
    monkeypatch.chdir(kind)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        for path in Path().glob("*"):
            path.write_text(path.read_text().replace("8321", str(probe.getsockname()[1])))
    status, text = run("bash", "-ec", f"trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n{steps}")
    assert (status, "passed" in text) == (0, True), text
