from contextlib import nullcontext
from sqlite3 import OperationalError

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule
from pytest import raises

SMALL = st.integers(1, 2)


def only_if(condition):
    return nullcontext() if condition else raises(OperationalError)


class Machine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.db, self.rows, self.stack = self.subject(), {}, []

    @rule(k=SMALL, v=SMALL)
    def put(self, k, v):
        self.db.put(k, v)
        self.rows[k] = v

    @rule(k=SMALL)
    def delete(self, k):
        self.db.delete(k)
        self.rows.pop(k, None)

    @rule()
    def select(self):
        assert self.db.select() == self.rows

    @rule()
    def begin(self):
        with only_if(not self.stack):
            self.db.begin()
            self.stack = [dict(self.rows)]

    @rule()
    def commit(self):
        with only_if(self.stack):
            self.db.commit()
            self.stack = []

    @rule()
    def rollback(self):
        with only_if(self.stack):
            self.db.rollback()
            self.rows, self.stack = self.stack[0], []

    @precondition(lambda self: len(self.stack) in (1, 2))
    @rule()
    def savepoint(self):
        self.db.savepoint(len(self.stack))
        self.stack.append(dict(self.rows))

    @rule(n=SMALL)
    def release(self, n):
        with only_if(n < len(self.stack)):
            self.db.release(n)
            del self.stack[n:]

    @rule(n=SMALL)
    def rollback_to(self, n):
        with only_if(n < len(self.stack)):
            self.db.rollback_to(n)
            self.rows, self.stack = dict(self.stack[n]), self.stack[: n + 1]
