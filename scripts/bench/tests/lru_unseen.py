"""Held-out bugs planted in cachetools' LRUCache."""

from cachetools import Cache, LRUCache

CORRECT = LRUCache


class HoldsOneEntryTooMany(CORRECT):
    def __init__(self, maxsize):
        super().__init__(maxsize + 1)


class OverwriteDoesNotRefresh(CORRECT):
    def __setitem__(self, key, value):
        if key in self:
            Cache.__setitem__(self, key, value)
        else:
            super().__setitem__(key, value)


class MembershipTestRefreshes(CORRECT):
    def __contains__(self, key):
        found = super().__contains__(key)
        if found:
            self._LRUCache__order.move_to_end(key)
        return found


class OverwriteEvictsWhenFull(CORRECT):
    def __setitem__(self, key, value):
        if len(self) >= self.maxsize:
            self.popitem()
        super().__setitem__(key, value)


class UnchangedValueSkipsTheRefresh(CORRECT):
    def __setitem__(self, key, value):
        if key not in self or Cache.__getitem__(self, key) != value:
            super().__setitem__(key, value)


class ClearKeepsTheRecencyOrder(CORRECT):
    def clear(self):
        Cache.clear(self)


class PopDoesNotFreeItsSpace(CORRECT):
    def pop(self, key, *default):
        size = self.currsize
        value = super().pop(key, *default)
        self._Cache__currsize = size
        return value


class LastHitSurvivesItsEviction(CORRECT):
    """A one-entry shortcut for repeated reads, which eviction alone forgets to drop."""

    def __init__(self, maxsize):
        super().__init__(maxsize)
        self.last = {}

    def __contains__(self, key):
        return key in self.last or super().__contains__(key)

    def __getitem__(self, key):
        if key not in self.last:
            self.last = {key: super().__getitem__(key)}
        elif key in self._LRUCache__order:
            self._LRUCache__order.move_to_end(key)
        return self.last[key]

    def __setitem__(self, key, value):
        self.last.pop(key, None)
        super().__setitem__(key, value)

    def pop(self, key, *default):
        try:
            return super().pop(key, *default)
        finally:
            self.last.pop(key, None)

    def clear(self):
        self.last = {}
        super().clear()


class ReadMovesUpOnlyOnePlace(CORRECT):
    def __getitem__(self, key):
        value = Cache.__getitem__(self, key)
        keys = list(self._LRUCache__order)
        at = keys.index(key)
        keys.insert(at + 1, keys.pop(at))
        for each in keys:
            self._LRUCache__order.move_to_end(each)
        return value


class ReadsRefreshOnlyOnceFull(CORRECT):
    def __getitem__(self, key):
        if len(self) < self.maxsize:
            return Cache.__getitem__(self, key)
        return super().__getitem__(key)


class RepeatedReadIsAssumedStillNewest(CORRECT):
    last_read = None

    def __getitem__(self, key):
        if key == self.last_read:
            return Cache.__getitem__(self, key)
        value = super().__getitem__(key)
        self.last_read = key
        return value

    def __delitem__(self, key):
        super().__delitem__(key)
        if key == self.last_read:
            self.last_read = None

    def clear(self):
        super().clear()
        self.last_read = None


class PopMovesTheNewestIntoTheHole(CORRECT):
    def pop(self, key, *default):
        keys = list(self._LRUCache__order)
        value = super().pop(key, *default)
        if key in keys:
            keys[keys.index(key)] = keys[-1]
            for each in keys[:-1]:
                self._LRUCache__order.move_to_end(each)
        return value


class RememberedMissSurvivesAnEvictingInsert(CORRECT):
    def __init__(self, maxsize):
        super().__init__(maxsize)
        self.absent = set()

    def __contains__(self, key):
        if key not in self.absent and super().__contains__(key):
            return True
        self.absent.add(key)
        return False

    def __getitem__(self, key):
        if key not in self:
            raise KeyError(key)
        return super().__getitem__(key)

    def __setitem__(self, key, value):
        if super().__contains__(key) or len(self) < self.maxsize:
            self.absent.discard(key)
        super().__setitem__(key, value)


class BufferedReadsKeepTheirFirstPosition(CORRECT):
    """Reads are queued without duplicates, and applied before the next write."""

    def __init__(self, maxsize):
        super().__init__(maxsize)
        self.reads = {}

    def __getitem__(self, key):
        value = Cache.__getitem__(self, key)
        self.reads[key] = None
        return value

    def __setitem__(self, key, value):
        for each in self.reads:
            if each in self:
                self._LRUCache__order.move_to_end(each)
        self.reads.clear()
        super().__setitem__(key, value)


class NewEntryTakesTheVictimsPlaceInTheOrder(CORRECT):
    def __setitem__(self, key, value):
        evicts = key not in self and len(self) == self.maxsize
        super().__setitem__(key, value)
        if evicts:
            self._LRUCache__order.move_to_end(key, last=False)


class EvictionRemovesTheFirstKeyWithTheVictimsValue(CORRECT):
    def popitem(self):
        value = Cache.__getitem__(self, next(iter(self._LRUCache__order)))
        key = next(each for each in self if Cache.__getitem__(self, each) == value)
        del self[key]
        return key, value
