from xrpt import Output


class Adapter:
    def reset(self):
        self.db = self.subject()

    def Put(self, k, v):
        self.db.put(k, v)

    def Delete(self, k):
        self.db.delete(k)

    def Select(self):
        return Output("Table", all=self.db.select())

    def Begin(self):
        self.db.begin()

    def Commit(self):
        self.db.commit()

    def Rollback(self):
        self.db.rollback()

    def Savepoint(self, n):
        self.db.savepoint(n)

    def Release(self, n):
        self.db.release(n)

    def RollbackTo(self, n):
        self.db.rollback_to(n)
