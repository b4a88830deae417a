"""cachetools' LRUCache, and a held-out set of copies with one bug each."""

from cachetools import Cache, LRUCache

CORRECT = LRUCache


class EvictsFromTheWrongEnd(LRUCache):
    def popitem(self):
        key = next(reversed(self._LRUCache__order))
        return key, self.pop(key)


class PoppingAMissingKeyReturnsTheOldest(LRUCache):
    def pop(self, key):
        return super().pop(key) if key in self else self.popitem()[1]


class EvictionLeavesTheLengthTooHigh(LRUCache):
    count = 0

    def __setitem__(self, key, value):
        self.count += key not in self
        super().__setitem__(key, value)

    def pop(self, key):
        value = super().pop(key)
        self.count -= 1
        return value

    def clear(self):
        super().clear()
        self.count = 0

    def __len__(self):
        return self.count


class PoppedKeyIsEvictedByItsOldQueueEntry(LRUCache):
    def __init__(self, size):
        super().__init__(size)
        self.queue = []

    def __getitem__(self, key):
        value = super().__getitem__(key)
        self.queue = [other for other in self.queue if other != key] + [key]
        return value

    def __setitem__(self, key, value):
        if key in self:
            self.queue = [other for other in self.queue if other != key]
        super().__setitem__(key, value)
        self.queue.append(key)

    def pop(self, key):
        value = Cache.__getitem__(self, key)
        del self[key]
        return value

    def popitem(self):
        key = self.queue.pop(0)
        while key not in self:
            key = self.queue.pop(0)
        return key, self.pop(key)

    def clear(self):
        super().clear()
        self.queue.clear()


class RereadingSkipsTheRefreshDespiteWrites(LRUCache):
    newest = None

    def __getitem__(self, key):
        if key == self.newest:
            return Cache.__getitem__(self, key)
        value = super().__getitem__(key)
        self.newest = key
        return value


class RememberedMissOutlivesAnEvictingWrite(LRUCache):
    def __init__(self, size):
        super().__init__(size)
        self.absent = set()

    def __missing__(self, key):
        self.absent.add(key)
        raise KeyError(key)

    def __getitem__(self, key):
        if key in self.absent:
            raise KeyError(key)
        return super().__getitem__(key)

    def __setitem__(self, key, value):
        if key in self or len(self) < self.maxsize:
            self.absent.discard(key)
        super().__setitem__(key, value)


class ReadsBetweenWritesShareATimestamp(LRUCache):
    def __init__(self, size):
        super().__init__(size)
        self.tick, self.used = 0, {}

    def __getitem__(self, key):
        value = super().__getitem__(key)
        self.used[key] = self.tick
        return value

    def __setitem__(self, key, value):
        super().__setitem__(key, value)
        self.used[key] = self.tick
        self.tick += 1

    def popitem(self):
        key = min(self, key=self.used.get)
        return key, self.pop(key)


class NewKeyTakesAnOccupiedSlotAfterAPop(LRUCache):
    def __init__(self, size):
        super().__init__(size)
        self.slots = [None] * size

    def __getitem__(self, key):
        return self.slots[super().__getitem__(key)]

    def __setitem__(self, key, value):
        if key in self:
            slot = Cache.__getitem__(self, key)
        elif len(self) == self.maxsize:
            slot = self.popitem()[1]
        else:
            slot = len(self)
        super().__setitem__(key, slot)
        self.slots[slot] = value
