"""Held-out bugs planted in the thin wrapper round sqlite3."""

from sqlite3 import OperationalError

from sqlite_bugs import CORRECT


class PutDoesNotReplaceAnExistingRow(CORRECT):
    def put(self, k, v):
        self.run("INSERT OR IGNORE INTO t VALUES (?, ?)", (k, v))


class CommitWithoutATransactionIsIgnored(CORRECT):
    def commit(self):
        self.connection.commit()


class DeleteCommitsTheOpenTransaction(CORRECT):
    def delete(self, k):
        with self.connection:
            super().delete(k)


class RollbackToAlsoReleasesTheSavepoint(CORRECT):
    def rollback_to(self, n):
        super().rollback_to(n)
        super().release(n)


class FailedReleaseAbortsTheTransaction(CORRECT):
    def release(self, n):
        try:
            super().release(n)
        except OperationalError:
            self.connection.rollback()
            raise


class RejectedBeginMovesTheRollbackPoint(CORRECT):
    def begin(self):
        self.snapshot = self.select()
        super().begin()

    def rollback(self):
        super().rollback()
        self.run("DELETE FROM t")
        for k, v in self.snapshot.items():
            self.put(k, v)


class CachedSelectSurvivesRollbackTo(CORRECT):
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


class RepeatOfARolledBackPutIsSkipped(CORRECT):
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


class DeleteDoesNotOpenDeferredSavepoints(CORRECT):
    def __init__(self):
        super().__init__()
        self.deferred = []

    def open_deferred(self):
        while self.deferred:
            super().savepoint(self.deferred.pop(0))

    def savepoint(self, n):
        self.deferred.append(n)

    def put(self, k, v):
        self.open_deferred()
        super().put(k, v)

    def release(self, n):
        self.open_deferred()
        super().release(n)

    def rollback_to(self, n):
        self.open_deferred()
        super().rollback_to(n)

    def commit(self):
        self.deferred.clear()
        super().commit()

    def rollback(self):
        self.deferred.clear()
        super().rollback()


class BufferedPutsAreNotFlushedBeforeASavepoint(CORRECT):
    def __init__(self):
        super().__init__()
        self.buffer = {}

    def put(self, k, v):
        if self.connection.in_transaction:
            self.buffer[k] = v
        else:
            super().put(k, v)

    def delete(self, k):
        self.flush()
        super().delete(k)

    def select(self):
        return super().select() | self.buffer

    def flush(self):
        while self.buffer:
            super().put(*self.buffer.popitem())

    def commit(self):
        self.flush()
        super().commit()

    def rollback(self):
        super().rollback()
        self.buffer.clear()

    def rollback_to(self, n):
        super().rollback_to(n)
        self.buffer.clear()


class RollbackToMarksTheWholeTransactionClean(CORRECT):
    """A transaction with nothing to undo is ended with COMMIT."""

    clean_at = 0

    def begin(self):
        super().begin()
        self.clean_at = self.connection.total_changes

    def rollback_to(self, n):
        super().rollback_to(n)
        self.clean_at = self.connection.total_changes

    def rollback(self):
        if self.connection.total_changes == self.clean_at:
            super().commit()
        else:
            super().rollback()


class ReleaseDropsOnlyTheInnermostSavepoint(CORRECT):
    depth = 0

    def begin(self):
        super().begin()
        self.depth = 0

    def savepoint(self, n):
        super().savepoint(n)
        self.depth = n

    def rollback_to(self, n):
        super().rollback_to(n)
        self.depth = n

    def release(self, n):
        n = max(n, self.depth)
        super().release(n)
        self.depth = n - 1


class RollbackReplaysItsUndoLogForwards(CORRECT):
    def __init__(self):
        super().__init__()
        self.undo = []

    def begin(self):
        super().begin()
        self.undo = []

    def put(self, k, v):
        self.undo.append((k, self.select().get(k)))
        super().put(k, v)

    def delete(self, k):
        self.undo.append((k, self.select().get(k)))
        super().delete(k)

    def rollback(self):
        super().commit()
        for k, v in self.undo:
            if v is None:
                super().delete(k)
            else:
                super().put(k, v)


class ReusedSavepointNameKeepsItsOldSnapshot(CORRECT):
    def begin(self):
        super().begin()
        self.snapshots = {}

    def savepoint(self, n):
        super().savepoint(n)
        self.snapshots.setdefault(n, self.select())

    def rollback_to(self, n):
        super().rollback_to(n)
        self.run("DELETE FROM t")
        for k, v in self.snapshots[n].items():
            self.put(k, v)


class SecondRollbackToTheSameSavepointIsSkipped(CORRECT):
    """The shortcut is reset by every change to the savepoints, but not by a write."""

    restored = None

    def rollback_to(self, n):
        if n != self.restored:
            super().rollback_to(n)
            self.restored = n

    def savepoint(self, n):
        super().savepoint(n)
        self.restored = None

    def release(self, n):
        super().release(n)
        self.restored = None

    def commit(self):
        super().commit()
        self.restored = None

    def rollback(self):
        super().rollback()
        self.restored = None


class ReleaseForgetsTheInnerSavepointsChanges(CORRECT):
    """Each savepoint notes whether it saw a write, and release does not pass the note outwards."""

    def __init__(self):
        super().__init__()
        self.dirty = [False]

    def begin(self):
        super().begin()
        self.dirty = [False]

    def put(self, k, v):
        super().put(k, v)
        self.dirty[-1] = True

    def delete(self, k):
        super().delete(k)
        self.dirty[-1] = True

    def savepoint(self, n):
        super().savepoint(n)
        self.dirty.append(False)

    def release(self, n):
        super().release(n)
        del self.dirty[n:]

    def rollback_to(self, n):
        if self.connection.in_transaction and self.dirty[n:] == [False]:
            return
        super().rollback_to(n)
        self.dirty[n:] = [False]
