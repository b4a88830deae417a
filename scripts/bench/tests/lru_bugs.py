"""cachetools' LRUCache, and copies with one bug each."""

from cachetools import Cache, LRUCache

CORRECT = LRUCache


class AskingRefreshes(LRUCache):
    def __contains__(self, key):
        return Cache.__contains__(self, key) and (LRUCache.__getitem__(self, key), True)[1]


class ReadingDoesNotRefresh(LRUCache):
    __getitem__ = Cache.__getitem__


class OverwritingDoesNotRefresh(LRUCache):
    def __setitem__(self, key, value):
        (Cache if key in self else LRUCache).__setitem__(self, key, value)


class OverwritingEvictsWhenFull(LRUCache):
    def __setitem__(self, key, value):
        if len(self) == self.maxsize:
            self.popitem()
        super().__setitem__(key, value)


class RemovingLeaksSize(LRUCache):
    evicting = False

    def popitem(self):
        self.evicting = True
        try:
            return super().popitem()
        finally:
            self.evicting = False

    def __delitem__(self, key):
        super().__delitem__(key)
        self._Cache__currsize += not self.evicting and self._Cache__currsize < self.maxsize - 1


class ClearingKeepsTheOrder(LRUCache):
    def clear(self):
        order = self._LRUCache__order.copy()
        super().clear()
        self._LRUCache__order = order


class OverwritingLeaksSize(LRUCache):
    def __setitem__(self, key, value):
        was_there = key in self
        super().__setitem__(key, value)
        self._Cache__currsize += was_there and self.currsize < self.maxsize


class EvictedValueComesBack(LRUCache):
    last = None

    def popitem(self):
        self.last = super().popitem()
        return self.last

    def __setitem__(self, key, value):
        super().__setitem__(key, self.last[1] if self.last and self.last[0] == key and key not in self else value)
