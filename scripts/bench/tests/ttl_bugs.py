"""cachetools' TTLCache, and copies with one bug each."""

from cachetools import Cache, TTLCache

CORRECT = TTLCache


class LivesAMillisecondLonger(TTLCache):
    def __init__(self, size, ttl, timer):
        super().__init__(size, ttl + 1, timer)


class ReadingRenews(TTLCache):
    def __getitem__(self, key):
        value = super().__getitem__(key)
        self[key] = value
        return value


class OverwritingDoesNotRenew(TTLCache):
    def __setitem__(self, key, value):
        if key not in self:
            return super().__setitem__(key, value)
        super().__getitem__(key)
        Cache.__setitem__(self, key, value)


class LengthCountsTheExpired(TTLCache):
    __len__ = Cache.__len__


class AskingIgnoresExpiry(TTLCache):
    __contains__ = Cache.__contains__

    def get(self, key, default=None):
        return self[key] if TTLCache.__contains__(self, key) else default


class ExpiryLeaksSize(TTLCache):
    def expire(self, time=None):
        expired = super().expire(time)
        if expired and self._Cache__currsize == 0:
            self._Cache__currsize = 1
        return expired


class WritingRenewsAll(TTLCache):
    def __setitem__(self, key, value):
        super().__setitem__(key, value)
        for link in self._TTLCache__links.values():
            link.expires = self.timer() + self.ttl


class EvictsByAgeAndNotByUse(TTLCache):
    def popitem(self):
        key = next(iter(self))
        return key, self.pop(key)
