from xrpt import Output


class Adapter:
    def reset(self):
        self.now, self.cache = 0, self.subject(2, 10_000, lambda: self.now)

    def advance_time(self, milliseconds):
        self.now += milliseconds

    def Set(self, k, v):
        self.cache[k] = v

    def Get(self, k):
        return Output("Found", value=self.cache[k])

    def Has(self, k):
        return Output("Present", there=k in self.cache)

    def Pop(self, k):
        return Output("Found", value=self.cache.pop(k))

    def Len(self):
        return Output("Length", n=len(self.cache))

    def Clear(self):
        self.cache.clear()
