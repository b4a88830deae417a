"""cachetools' LRUCache, and a held-out set of copies with one bug each."""

from cachetools import Cache, LRUCache

CORRECT = LRUCache


class ClearingKeepsTheSize(LRUCache):
    def clear(self):
        size = self.currsize
        super().clear()
        self._Cache__currsize = size


class WritingTheSameValueDoesNotRefresh(LRUCache):
    def __setitem__(self, key, value):
        if key not in self or Cache.__getitem__(self, key) != value:
            super().__setitem__(key, value)


class ReadingMovesUpOnlyOnePlace(LRUCache):
    def __getitem__(self, key):
        value = Cache.__getitem__(self, key)
        order = list(self._LRUCache__order)
        order.insert(order.index(key) + 1, order.pop(order.index(key)))
        for other in order:
            self._LRUCache__order.move_to_end(other)
        return value


class ReadingRefreshesOnlyWhenFull(LRUCache):
    def __getitem__(self, key):
        return (LRUCache if len(self) == self.maxsize else Cache).__getitem__(self, key)


class LastReadOutlivesEviction(LRUCache):
    last = None

    def __getitem__(self, key):
        if key not in self and self.last and self.last[0] == key:
            return self.last[1]
        self.last = key, super().__getitem__(key)
        return self.last[1]

    def __setitem__(self, key, value):
        if self.last and self.last[0] == key:
            self.last = None
        super().__setitem__(key, value)

    def pop(self, key):
        value = super().pop(key)
        self.last = None
        return value

    def clear(self):
        super().clear()
        self.last = None


class PoppingFillsTheGapWithTheNewest(LRUCache):
    def pop(self, key):
        order = list(self._LRUCache__order)
        value = super().pop(key)
        order[order.index(key)] = order[-1]
        for other in order[:-1]:
            self._LRUCache__order.move_to_end(other)
        return value


class FailedPopLowersTheSize(LRUCache):
    def pop(self, key):
        if key not in self and self.currsize:
            self._Cache__currsize -= 1
        return super().pop(key)


class MissReservesAPlaceInTheOrder(LRUCache):
    def __missing__(self, key):
        self._LRUCache__order.setdefault(key)
        raise KeyError(key)

    def __setitem__(self, key, value):
        if key in self:
            super().__setitem__(key, value)
        else:
            Cache.__setitem__(self, key, value)
            self._LRUCache__order.setdefault(key)

    def popitem(self):
        key = next(key for key in self._LRUCache__order if key in self)
        return key, self.pop(key)
