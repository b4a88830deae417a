"""cachetools' TTLCache, and a held-out set of copies with one bug each."""

from cachetools import Cache, TTLCache

CORRECT = TTLCache


class PoppingReturnsTheExpired(TTLCache):
    def pop(self, key):
        value = Cache.__getitem__(self, key)
        Cache.__delitem__(self, key)
        self._TTLCache__links.pop(key).unlink()
        return value


class SweepRemovesOnlyOne(TTLCache):
    def expire(self, time=None):
        link = self._TTLCache__root.next
        if link is self._TTLCache__root or self.timer() < link.expires:
            return []
        value = Cache.__getitem__(self, link.key)
        Cache.__delitem__(self, link.key)
        self._TTLCache__links.pop(link.key).unlink()
        return [(link.key, value)]


class EvictsBeforeSweeping(TTLCache):
    def __setitem__(self, key, value):
        links = self._TTLCache__links
        if key not in links and len(links) == self.maxsize:
            oldest = next(iter(links))
            Cache.__delitem__(self, oldest)
            links.pop(oldest).unlink()
        super().__setitem__(key, value)


class OverwritingKeepsItsPlaceInTheExpiryList(TTLCache):
    def __setitem__(self, key, value):
        if key not in self:
            return super().__setitem__(key, value)
        Cache.__setitem__(self, key, value)
        self._TTLCache__links.move_to_end(key)
        self._TTLCache__links[key].expires = self.timer() + self.ttl


class WritingTheSameValueDoesNotRenew(TTLCache):
    def __setitem__(self, key, value):
        if key not in self or self[key] != value:
            super().__setitem__(key, value)


class PoppedKeyKeepsItsDeadline(TTLCache):
    def __init__(self, size, ttl, timer):
        super().__init__(size, ttl, timer)
        self.deadlines = {}

    def pop(self, key):
        link = self._TTLCache__links.get(key)
        value = super().pop(key)
        self.deadlines[key] = link.expires
        return value

    def __setitem__(self, key, value):
        super().__setitem__(key, value)
        deadline = self.deadlines.pop(key, 0)
        if self.timer() < deadline:
            self._TTLCache__links[key].expires = deadline

    def clear(self):
        super().clear()
        self.deadlines.clear()


class ReusedSlotKeepsTheDeadlineOfTheEvicted(TTLCache):
    deadline = None

    def popitem(self):
        self.deadline = next(iter(self._TTLCache__links.values())).expires
        return super().popitem()

    def __setitem__(self, key, value):
        self.deadline = None
        super().__setitem__(key, value)
        if self.deadline is not None:
            self._TTLCache__links[key].expires = self.deadline


class DeadlineIsRoundedDownToSeconds(TTLCache):
    def __setitem__(self, key, value):
        super().__setitem__(key, value)
        self._TTLCache__links[key].expires = self.timer() // 1000 * 1000 + self.ttl
