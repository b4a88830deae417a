"""Held-out bugs planted in cachetools.LRUCache."""

import cachetools

CORRECT = cachetools.LRUCache


class ReadingDoesNotRefresh(CORRECT):
    def __getitem__(self, key):
        return cachetools.Cache.__getitem__(self, key)


class OverwritingAlsoEvicts(CORRECT):
    def __setitem__(self, key, value):
        if len(self) >= self.maxsize:
            self.popitem()
        super().__setitem__(key, value)


class ClearingKeepsTheOrder(CORRECT):
    def clear(self):
        cachetools.Cache.clear(self)


class UnchangedWriteDoesNotRefresh(CORRECT):
    def __setitem__(self, key, value):
        if key not in self or cachetools.Cache.__getitem__(self, key) != value:
            super().__setitem__(key, value)


class LastReadSurvivesEviction(CORRECT):
    memo = None

    def forget(self, key):
        if self.memo and self.memo[0] == key:
            self.memo = None

    def __getitem__(self, key):
        if self.memo and self.memo[0] == key:
            if key in self:
                self._LRUCache__order.move_to_end(key)
        else:
            self.memo = key, super().__getitem__(key)
        return self.memo[1]

    def __setitem__(self, key, value):
        self.forget(key)
        super().__setitem__(key, value)

    def pop(self, key, *default):
        value = super().pop(key, *default)
        self.forget(key)
        return value

    def clear(self):
        self.memo = None
        super().clear()


class RepeatedReadIsAssumedNewest(CORRECT):
    last_read = None

    def __getitem__(self, key):
        if key == self.last_read:
            return cachetools.Cache.__getitem__(self, key)
        value = super().__getitem__(key)
        self.last_read = key
        return value


class PoppingFillsTheGapWithTheNewest(CORRECT):
    def pop(self, key, *default):
        order = self._LRUCache__order
        keys = list(order)
        value = super().pop(key, *default)
        if key in keys:
            keys[keys.index(key)] = keys[-1]
            keys.pop()
            for other in keys:
                order.move_to_end(other)
        return value


class BufferedReadsOvertakeOverwrites(CORRECT):
    def __init__(self, *args):
        super().__init__(*args)
        self.reads = []

    def __getitem__(self, key):
        value = cachetools.Cache.__getitem__(self, key)
        self.reads.append(key)
        return value

    def __setitem__(self, key, value):
        if key not in self:
            for read in self.reads:
                if read in self:
                    self._LRUCache__order.move_to_end(read)
            self.reads.clear()
        super().__setitem__(key, value)
