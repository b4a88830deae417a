"""A thin wrapper round sqlite3's transactions, and a held-out set of copies with one bug each."""

from sqlite_bugs import Store

CORRECT = Store


class OverwritingUpdatesEveryRow(Store):
    def put(self, k, v):
        if k in self.select():
            self.run("UPDATE t SET v = ?", (v,))
        else:
            super().put(k, v)


class RollingBackStartsANewTransaction(Store):
    def rollback(self):
        super().rollback()
        self.begin()


class DeletingAMissingRowLeavesItsTransactionOpen(Store):
    def delete(self, k):
        own = not self.connection.in_transaction
        if own:
            self.begin()
        if k not in self.select():
            return
        super().delete(k)
        if own:
            self.commit()


class KnownKeysOutliveARollback(Store):
    def __init__(self):
        super().__init__()
        self.known = set()

    def put(self, k, v):
        if k in self.known:
            self.run("UPDATE t SET v = ? WHERE k = ?", (v, k))
        else:
            super().put(k, v)
        self.known.add(k)

    def delete(self, k):
        super().delete(k)
        self.known.discard(k)

    def rollback_to(self, n):
        super().rollback_to(n)
        self.known = set(self.select())


class CommittingKeepsTheSavepointNames(Store):
    def __init__(self):
        super().__init__()
        self.names = set()

    def savepoint(self, n):
        if n not in self.names:
            super().savepoint(n)
            self.names.add(n)

    def release(self, n):
        super().release(n)
        self.names = {name for name in self.names if name < n}

    def rollback_to(self, n):
        super().rollback_to(n)
        self.names = {name for name in self.names if name <= n}

    def rollback(self):
        super().rollback()
        self.names.clear()


class FailedBeginStillCountsAsNesting(Store):
    depth = 0

    def begin(self):
        self.depth += 1
        super().begin()

    def commit(self):
        if self.depth <= 1:
            super().commit()
        self.depth -= 1

    def rollback(self):
        super().rollback()
        self.depth = 0


class UndoLogIsReplayedOldestFirst(Store):
    def __init__(self):
        super().__init__()
        self.log, self.marks = [], {}

    def put(self, k, v):
        self.log.append((k, self.select().get(k)))
        super().put(k, v)

    def delete(self, k):
        self.log.append((k, self.select().get(k)))
        super().delete(k)

    def savepoint(self, n):
        super().savepoint(n)
        self.marks[n] = len(self.log)

    def rollback_to(self, n):
        super().rollback_to(n)
        for k, v in self.log[self.marks[n] :]:
            if v is None:
                super().delete(k)
            else:
                super().put(k, v)
        del self.log[self.marks[n] :]


class NewSavepointResetsTheSharedChangedFlag(Store):
    changed = False

    def put(self, k, v):
        super().put(k, v)
        self.changed = True

    def delete(self, k):
        super().delete(k)
        self.changed = True

    def savepoint(self, n):
        super().savepoint(n)
        self.changed = False

    def rollback(self):
        self.run("ROLLBACK" if self.changed else "COMMIT")
