"""cachetools' TTLCache, and a held-out set of copies with one bug each."""

from cachetools import Cache, TTLCache

CORRECT = TTLCache


class ReadingIgnoresExpiry(TTLCache):
    def __getitem__(self, key):
        value = Cache.__getitem__(self, key)
        self._TTLCache__links.move_to_end(key)
        return value


class OverwritingAddsToTheOldDeadline(TTLCache):
    def __setitem__(self, key, value):
        links = self._TTLCache__links
        start = links[key].expires if key in self else self.timer()
        super().__setitem__(key, value)
        links[key].expires = start + self.ttl


class SweepKeepsWhatExpiresRightNow(TTLCache):
    def expire(self, time=None):
        return super().expire((self.timer() if time is None else time) - 1)


class ClearingDoesNotCancelTheTimers(TTLCache):
    def __init__(self, size, ttl, timer):
        super().__init__(size, ttl, timer)
        self.timers = []

    def __setitem__(self, key, value):
        super().__setitem__(key, value)
        link = self._TTLCache__links[key]
        for other, deadline in self.timers:
            if other == key and self.timer() < deadline:
                link.expires = min(link.expires, deadline)

    def clear(self):
        self.timers += [(key, link.expires) for key, link in self._TTLCache__links.items()]
        super().clear()


class SweepFollowsTheOrderOfUse(TTLCache):
    def expire(self, time=None):
        links, expired = self._TTLCache__links, []
        for key in list(links):
            if key in self:
                break
            expired.append((key, Cache.__getitem__(self, key)))
            Cache.__delitem__(self, key)
            links.pop(key).unlink()
        return expired


class SweepIsNotRescheduledForTheSurvivors(TTLCache):
    due = None

    def __setitem__(self, key, value):
        super().__setitem__(key, value)
        if self.due is None:
            self.due = self._TTLCache__root.next.expires

    def expire(self, time=None):
        if self.due is None or self.timer() < self.due:
            return []
        self.due = None
        return super().expire(time)


class FailedPopLeavesTheClockFrozen(TTLCache):
    def pop(self, key):
        self.timer.__enter__()
        value = Cache.pop(self, key)
        self.timer.__exit__()
        return value


class CachedLengthOutlivesExpiry(TTLCache):
    length = None

    def __len__(self):
        if self.length is None:
            self.length = super().__len__()
        return self.length

    def __setitem__(self, key, value):
        super().__setitem__(key, value)
        self.length = None

    def __delitem__(self, key):
        self.length = None
        super().__delitem__(key)

    def clear(self):
        super().clear()
        self.length = None
