"""A thin wrapper round sqlite3's transactions, and a held-out set of copies with one bug each."""

import sqlite3

from sqlite_bugs import Store

CORRECT = Store


class CommittingNothingSucceeds(Store):
    def commit(self):
        self.connection.commit()


class BufferedWritesAreNotFlushedBeforeASavepoint(Store):
    def __init__(self):
        super().__init__()
        self.pending = {}

    def flush(self):
        while self.pending:
            super().put(*self.pending.popitem())

    def put(self, k, v):
        self.pending[k] = v
        if not self.connection.in_transaction:
            self.flush()

    def delete(self, k):
        self.pending.pop(k, None)
        super().delete(k)

    def select(self):
        return super().select() | self.pending

    def commit(self):
        self.flush()
        super().commit()

    def rollback(self):
        super().rollback()
        self.pending.clear()

    def rollback_to(self, n):
        super().rollback_to(n)
        self.pending.clear()


class SkipsAWriteThatWasRolledBack(Store):
    last = None

    def put(self, k, v):
        if self.last != (k, v):
            super().put(k, v)
        self.last = k, v

    def delete(self, k):
        self.last = None
        super().delete(k)

    def rollback(self):
        self.last = None
        super().rollback()


class DeletingDoesNotMarkTheTransactionDirty(Store):
    dirty = False

    def begin(self):
        super().begin()
        self.dirty = False

    def put(self, k, v):
        super().put(k, v)
        self.dirty = True

    def commit(self):
        self.run("COMMIT" if self.dirty else "ROLLBACK")


class ReleasingTheOuterKeepsTheInner(Store):
    depth = 0

    def savepoint(self, n):
        super().savepoint(n)
        self.depth = n

    def release(self, n):
        super().release(n)
        self.depth -= 1
        if self.depth >= n:
            super().savepoint(self.depth + 1)

    def rollback_to(self, n):
        super().rollback_to(n)
        self.depth = n


class SecondRollbackToIsSkipped(Store):
    restored = None

    def savepoint(self, n):
        super().savepoint(n)
        self.restored = None

    def rollback_to(self, n):
        rows = self.select()
        super().rollback_to(n)
        if self.restored == n:
            self.run("DELETE FROM t")
            self.connection.executemany("INSERT INTO t VALUES (?, ?)", rows.items())
        self.restored = n


class FailedBeginMovesTheRollbackPoint(Store):
    snapshot = None

    def begin(self):
        self.snapshot = self.select()
        super().begin()

    def rollback(self):
        super().rollback()
        self.run("DELETE FROM t")
        self.connection.executemany("INSERT INTO t VALUES (?, ?)", self.snapshot.items())


class FailedRollbackToDropsTheSavepoints(Store):
    def rollback_to(self, n):
        try:
            super().rollback_to(n)
        except sqlite3.OperationalError:
            self.release(1)
            raise
