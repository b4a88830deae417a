"""Held-out bugs planted in a key-value store over SQLite."""

import sqlite_bugs

CORRECT = sqlite_bugs.Store


class DeletingMatchesTheValue(CORRECT):
    def delete(self, k):
        self.run("DELETE FROM t WHERE v = ?", (k,))


class RollingBackToASavepointReleasesIt(CORRECT):
    def rollback_to(self, n):
        super().rollback_to(n)
        self.release(n)


class CommittingNothingSucceeds(CORRECT):
    def commit(self):
        self.connection.commit()


class CachedRowsSurviveRollbackTo(CORRECT):
    cached = None

    def select(self):
        if self.cached is None:
            self.cached = super().select()
        return dict(self.cached)

    def put(self, k, v):
        self.cached = None
        super().put(k, v)

    def delete(self, k):
        self.cached = None
        super().delete(k)

    def rollback(self):
        self.cached = None
        super().rollback()


class SavepointDoesNotFlushBufferedPuts(CORRECT):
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
        self.flush()
        return super().select()

    def commit(self):
        self.flush()
        super().commit()

    def rollback(self):
        super().rollback()
        self.pending.clear()

    def rollback_to(self, n):
        super().rollback_to(n)
        self.pending.clear()


class RepeatingARolledBackPutIsSkipped(CORRECT):
    def __init__(self):
        super().__init__()
        self.written = {}

    def put(self, k, v):
        if self.written.get(k) != v:
            super().put(k, v)
            self.written[k] = v

    def delete(self, k):
        self.written.pop(k, None)
        super().delete(k)

    def rollback_to(self, n):
        super().rollback_to(n)
        self.written.clear()


class SavepointMarksTheTransactionClean(CORRECT):
    changes = 0

    def begin(self):
        super().begin()
        self.changes = self.connection.total_changes

    def savepoint(self, n):
        super().savepoint(n)
        self.changes = self.connection.total_changes

    def rollback(self):
        if self.connection.total_changes == self.changes:
            super().commit()
        else:
            super().rollback()


class ReleasingOverwritesOlderUndoRecords(CORRECT):
    """Keeps an undo log for each level, and leaves only the checking of the nesting to SQLite."""

    def __init__(self):
        super().__init__()
        self.rows, self.logs = {}, []

    def record(self, k):
        if self.logs:
            self.logs[-1].setdefault(k, self.rows.get(k))

    def undo(self, level):
        while len(self.logs) > level:
            for k, v in self.logs.pop().items():
                if v is None:
                    self.rows.pop(k, None)
                else:
                    self.rows[k] = v

    def put(self, k, v):
        self.record(k)
        self.rows[k] = v

    def delete(self, k):
        self.record(k)
        self.rows.pop(k, None)

    def select(self):
        return dict(self.rows)

    def begin(self):
        super().begin()
        self.logs = [{}]

    def commit(self):
        super().commit()
        self.logs = []

    def rollback(self):
        super().rollback()
        self.undo(0)

    def savepoint(self, n):
        super().savepoint(n)
        self.logs.append({})

    def release(self, n):
        super().release(n)
        while len(self.logs) > n:
            inner = self.logs.pop()
            self.logs[-1].update(inner)

    def rollback_to(self, n):
        super().rollback_to(n)
        self.undo(n)
        self.logs.append({})
