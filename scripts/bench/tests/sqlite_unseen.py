"""Held-out bugs planted in a thin wrapper round sqlite3's transactions."""

import sqlite3

from sqlite_bugs import CORRECT


class CachedRowsSurviveRollbackTo(CORRECT):
    rows = None

    def select(self):
        if self.rows is None:
            self.rows = super().select()
        return dict(self.rows)

    def put(self, k, v):
        self.rows = None
        super().put(k, v)

    def delete(self, k):
        self.rows = None
        super().delete(k)

    def rollback(self):
        self.rows = None
        super().rollback()


class RollbackToAlsoReleases(CORRECT):
    def rollback_to(self, n):
        super().rollback_to(n)
        self.release(n)


class ReleasingTheOuterSavepointCommits(CORRECT):
    def release(self, n):
        super().release(n)
        if n == 1:
            self.commit()


class FailedBeginRollsBack(CORRECT):
    def begin(self):
        try:
            super().begin()
        except sqlite3.OperationalError:
            self.rollback()
            raise


class CommitOutsideATransactionIsIgnored(CORRECT):
    def commit(self):
        self.connection.commit()


class RepeatedPutIsSkippedAfterRollback(CORRECT):
    def __init__(self):
        super().__init__()
        self.written = {}

    def put(self, k, v):
        if self.written.get(k) != v:
            super().put(k, v)
            self.written[k] = v

    def delete(self, k):
        super().delete(k)
        self.written.pop(k, None)

    def rollback_to(self, n):
        super().rollback_to(n)
        self.written.clear()


class DeleteDoesNotMarkTheTransactionDirty(CORRECT):
    dirty = False

    def begin(self):
        super().begin()
        self.dirty = False

    def put(self, k, v):
        super().put(k, v)
        self.dirty = True

    def commit(self):
        self.run("COMMIT" if self.dirty else "ROLLBACK")


class RollbackToMarksTheTransactionClean(CORRECT):
    clean_at = 0

    def begin(self):
        super().begin()
        self.clean_at = self.connection.total_changes

    def rollback_to(self, n):
        super().rollback_to(n)
        self.clean_at = self.connection.total_changes

    def commit(self):
        self.run("ROLLBACK" if self.connection.total_changes == self.clean_at else "COMMIT")


class RollbackToUsesTheInnermostSavepoint(CORRECT):
    depth = 0

    def savepoint(self, n):
        super().savepoint(n)
        self.depth = n

    def release(self, n):
        super().release(n)
        self.depth = n - 1

    def rollback_to(self, n):
        super().rollback_to(max(n, self.depth))


class ReleaseKeepsTheInnerSavepointName(CORRECT):
    def __init__(self):
        super().__init__()
        self.names = set()

    def begin(self):
        super().begin()
        self.names.clear()

    def savepoint(self, n):
        if n not in self.names:
            super().savepoint(n)
            self.names.add(n)

    def release(self, n):
        super().release(n)
        self.names.discard(n)

    def rollback_to(self, n):
        super().rollback_to(n)
        self.names = {name for name in self.names if name <= n}


class BufferedDeletesAreNotFlushedAtASavepoint(CORRECT):
    def __init__(self):
        super().__init__()
        self.deleted = set()

    def flush(self):
        while self.deleted:
            super().delete(self.deleted.pop())

    def delete(self, k):
        self.deleted.add(k)

    def put(self, k, v):
        self.deleted.discard(k)
        super().put(k, v)

    def select(self):
        self.flush()
        return super().select()

    def begin(self):
        self.flush()
        super().begin()

    def rollback(self):
        super().rollback()
        self.deleted.clear()

    def rollback_to(self, n):
        super().rollback_to(n)
        self.deleted.clear()


class FailedReleaseMakesCommitRollBack(CORRECT):
    failed = False

    def begin(self):
        super().begin()
        self.failed = False

    def release(self, n):
        try:
            super().release(n)
        except sqlite3.OperationalError:
            self.failed = True
            raise

    def commit(self):
        self.run("ROLLBACK" if self.failed else "COMMIT")


class FailedBeginLeaksTheNestingDepth(CORRECT):
    depth = 0

    def begin(self):
        self.depth += 1
        super().begin()

    def commit(self):
        self.depth = max(self.depth - 1, 0)
        if not self.depth:
            super().commit()

    def rollback(self):
        self.depth = 0
        super().rollback()


class RestoredKeyCannotBeDeletedAgain(CORRECT):
    def __init__(self):
        super().__init__()
        self.absent = set()

    def put(self, k, v):
        super().put(k, v)
        self.absent.discard(k)

    def delete(self, k):
        if k not in self.absent:
            super().delete(k)
            self.absent.add(k)

    def rollback(self):
        super().rollback()
        self.absent.clear()


class UnknownSavepointRollsBackEverything(CORRECT):
    def rollback_to(self, n):
        try:
            super().rollback_to(n)
        except sqlite3.OperationalError:
            self.connection.rollback()
            raise


class RollbackKeepsRowsInsertedInTheTransaction(CORRECT):
    def begin(self):
        super().begin()
        self.before = self.select()

    def rollback(self):
        self.commit()
        for k, v in self.before.items():
            self.put(k, v)
