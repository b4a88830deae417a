"""A thin wrapper round sqlite3's transactions, and copies with one bug each."""

import sqlite3


class Store:
    def __init__(self):
        self.connection = sqlite3.connect(":memory:", isolation_level=None)
        self.run = self.connection.execute
        self.run("CREATE TABLE t (k PRIMARY KEY, v)")

    def put(self, k, v):
        self.run("INSERT OR REPLACE INTO t VALUES (?, ?)", (k, v))

    def delete(self, k):
        self.run("DELETE FROM t WHERE k = ?", (k,))

    def select(self):
        return dict(self.run("SELECT k, v FROM t"))

    def begin(self):
        self.run("BEGIN")

    def commit(self):
        self.run("COMMIT")

    def rollback(self):
        self.run("ROLLBACK")

    def savepoint(self, n):
        self.run(f"SAVEPOINT s{n}")

    def release(self, n):
        self.run(f"RELEASE s{n}")

    def rollback_to(self, n):
        self.run(f"ROLLBACK TO s{n}")


CORRECT = Store


class RollingBackToReleases(Store):
    def rollback_to(self, n):
        super().rollback_to(n)
        self.release(n)


class ReleasingCommits(Store):
    def release(self, n):
        super().release(n)
        if n == 1:
            self.commit()
            self.begin()


class ReleasingRollsBack(Store):
    def release(self, n):
        self.rollback_to(n)
        super().release(n)


class RollsBackToTheInnermost(Store):
    def rollback_to(self, n):
        try:
            self.run("ROLLBACK TO s2")
        except sqlite3.OperationalError:
            super().rollback_to(n)


class CacheOutlivesRollingBackTo(Store):
    cached = None

    def select(self):
        self.cached = super().select() if self.cached is None else self.cached
        return self.cached

    def put(self, k, v):
        self.cached = super().put(k, v)

    def delete(self, k):
        self.cached = super().delete(k)

    def rollback(self):
        self.cached = super().rollback()


class FailedBeginCommits(Store):
    def begin(self):
        try:
            super().begin()
        except sqlite3.OperationalError:
            self.commit()
            super().begin()
            raise


class DeletingIsNeverUndone(Store):
    def __init__(self):
        super().__init__()
        self.hidden = set()

    def put(self, k, v):
        self.hidden.discard(k)
        super().put(k, v)

    def delete(self, k):
        self.hidden.add(k)
        super().delete(k)

    def select(self):
        return {k: v for k, v in super().select().items() if k not in self.hidden}


class FailedReleaseRollsBack(Store):
    def release(self, n):
        try:
            super().release(n)
        except sqlite3.OperationalError:
            if self.connection.in_transaction:
                self.rollback()
            raise
