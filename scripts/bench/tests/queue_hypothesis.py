from contextlib import nullcontext
from queue import Empty, Full

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule
from pytest import raises


class Machine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.queue, self.items, self.unfinished = self.subject(3), [], 0

    @rule(x=st.integers(1, 3))
    def put(self, x):
        with raises(Full) if len(self.items) == 3 else nullcontext():
            self.queue.put_nowait(x)
            self.items.append(x)
            self.unfinished += 1

    @rule()
    def get(self):
        with nullcontext() if self.items else raises(Empty):
            assert self.queue.get_nowait() == self.items.pop(0)

    @rule()
    def size(self):
        size = len(self.items)
        assert (self.queue.qsize(), self.queue.empty(), self.queue.full()) == (size, size == 0, size == 3)

    @rule()
    def task_done(self):
        with nullcontext() if self.unfinished else raises(ValueError):
            self.queue.task_done()
            self.unfinished -= 1
