"""Held-out bugs planted in cachetools.LRUCache."""

import cachetools

CORRECT = cachetools.LRUCache


class MembershipTestRefreshes(CORRECT):
    def __contains__(self, key):
        try:
            self[key]
        except KeyError:
            return False
        return True


class WritingTheSameValueIsSkipped(CORRECT):
    def __setitem__(self, key, value):
        if key not in self or cachetools.Cache.__getitem__(self, key) != value:
            super().__setitem__(key, value)


class OverwritingWhenFullEvicts(CORRECT):
    def __setitem__(self, key, value):
        if len(self) >= self.maxsize:
            self.popitem()
        super().__setitem__(key, value)


class ReadingMovesUpOnlyOnePlace(CORRECT):
    def __getitem__(self, key):
        value = cachetools.Cache.__getitem__(self, key)
        keys = list(self._LRUCache__order)
        for later in [key, *keys[keys.index(key) + 2 :]]:
            self._LRUCache__order.move_to_end(later)
        return value


class RemovalFillsTheGapWithTheNewest(CORRECT):
    def pop(self, key, *default):
        keys = list(self._LRUCache__order)
        value = super().pop(key, *default)
        if key in keys[:-1]:
            keys[keys.index(key)] = keys[-1]
            for kept in keys[:-1]:
                self._LRUCache__order.move_to_end(kept)
        return value


class ClearKeepsTheOrder(CORRECT):
    def clear(self):
        cachetools.Cache.clear(self)


class PopDoesNotFreeItsSlot(CORRECT):
    def pop(self, key, *default):
        size = self.currsize
        value = super().pop(key, *default)
        self._Cache__currsize = size
        return value


class FailedPopFreesASlot(CORRECT):
    def pop(self, key, *default):
        if key not in self:
            self._Cache__currsize -= 1
        return super().pop(key, *default)


class LastReadSurvivesEviction(CORRECT):
    last = None

    def __getitem__(self, key):
        if self.last and self.last[0] == key:
            if key in self:
                self._LRUCache__order.move_to_end(key)
            return self.last[1]
        self.last = (key, super().__getitem__(key))
        return self.last[1]

    def __setitem__(self, key, value):
        if self.last and self.last[0] == key:
            self.last = None
        super().__setitem__(key, value)

    def pop(self, key, *default):
        value = super().pop(key, *default)
        self.last = None
        return value

    def clear(self):
        super().clear()
        self.last = None


class RepeatedReadSkipsTheRefresh(CORRECT):
    last = None

    def __getitem__(self, key):
        if key == self.last:
            return cachetools.Cache.__getitem__(self, key)
        value = super().__getitem__(key)
        self.last = key
        return value


class MissLeavesAPlaceInTheOrder(CORRECT):
    def __getitem__(self, key):
        self._LRUCache__order[key] = None
        self._LRUCache__order.move_to_end(key)
        return cachetools.Cache.__getitem__(self, key)


class RememberedMissSurvivesAnEvictingWrite(CORRECT):
    def __init__(self, maxsize):
        super().__init__(maxsize)
        self.absent = set()

    def __getitem__(self, key):
        if key in self.absent:
            raise KeyError(key)
        return super().__getitem__(key)

    def __missing__(self, key):
        self.absent.add(key)
        raise KeyError(key)

    def __setitem__(self, key, value):
        if key not in self and len(self) == self.maxsize:
            self.popitem()
        else:
            self.absent.discard(key)
        super().__setitem__(key, value)


class ReadsRefreshOnlyWhenFull(CORRECT):
    def __getitem__(self, key):
        if len(self) < self.maxsize:
            return cachetools.Cache.__getitem__(self, key)
        return super().__getitem__(key)


class PopOfAMissingKeyReturnsNone(CORRECT):
    def pop(self, key, default=None):
        return super().pop(key, default)


class BufferedReadsAreAppliedInReverse(CORRECT):
    def __init__(self, maxsize):
        super().__init__(maxsize)
        self.reads = []

    def __getitem__(self, key):
        value = cachetools.Cache.__getitem__(self, key)
        self.reads.append(key)
        return value

    def __setitem__(self, key, value):
        while self.reads:
            read = self.reads.pop()
            if read in self:
                self._LRUCache__order.move_to_end(read)
        super().__setitem__(key, value)


class EvictionLeavesTheLengthTooHigh(CORRECT):
    count = 0

    def __setitem__(self, key, value):
        self.count += key not in self
        super().__setitem__(key, value)

    def pop(self, key, *default):
        self.count -= key in self
        return super().pop(key, *default)

    def clear(self):
        super().clear()
        self.count = 0

    def __len__(self):
        return self.count
