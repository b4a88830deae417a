"""Held-out bugs planted in cachetools.TTLCache."""

import cachetools

CORRECT = cachetools.TTLCache


class LengthCountsTheExpired(CORRECT):
    def __len__(self):
        return cachetools.Cache.__len__(self)


class OverwritingKeepsTheDeadline(CORRECT):
    def __setitem__(self, key, value):
        if key in self:
            cachetools.Cache.__setitem__(self, key, value)
            self._TTLCache__links.move_to_end(key)
        else:
            super().__setitem__(key, value)


class AskingIncludesTheDeadline(CORRECT):
    def __contains__(self, key):
        link = self._TTLCache__links.get(key)
        return link is not None and self.timer() <= link.expires


class EvictsBeforeExpiring(CORRECT):
    def __setitem__(self, key, value):
        links = self._TTLCache__links
        if key not in links and len(links) >= self.maxsize:
            victim = next(iter(links))
            cachetools.Cache.__delitem__(self, victim)
            links.pop(victim).unlink()
        super().__setitem__(key, value)


class WritingPostponesTheSweep(CORRECT):
    next_sweep = None

    def __setitem__(self, key, value):
        super().__setitem__(key, value)
        self.next_sweep = self.timer() + self.ttl

    def expire(self, time=None):
        time = self.timer() if time is None else time
        if self.next_sweep is None or time < self.next_sweep:
            return []
        self.next_sweep = None
        return super().expire(time)


class EvictionLeavesTheTimerRunning(CORRECT):
    def __init__(self, *args):
        super().__init__(*args)
        self.timers = []

    def cancel(self, key):
        self.timers = [(due, other) for due, other in self.timers if other != key]

    def fire(self):
        while self.timers and self.timers[0][0] <= self.timer():
            super().pop(self.timers.pop(0)[1], None)

    def __setitem__(self, key, value):
        if key in self:
            self.cancel(key)
        super().__setitem__(key, value)
        self.timers.append((self.timer() + self.ttl, key))

    def __getitem__(self, key):
        self.fire()
        return super().__getitem__(key)

    def __contains__(self, key):
        self.fire()
        return super().__contains__(key)

    def __len__(self):
        self.fire()
        return super().__len__()

    def pop(self, key, *default):
        value = super().pop(key, *default)
        self.cancel(key)
        return value

    def clear(self):
        self.timers.clear()
        super().clear()


class FailedPopFreezesTheClockUntilAWrite(CORRECT):
    frozen = None

    def __init__(self, maxsize, ttl, timer):
        super().__init__(maxsize, ttl, lambda: timer() if self.frozen is None else self.frozen)
        self.clock = timer

    def __setitem__(self, key, value):
        self.frozen = self.clock()
        super().__setitem__(key, value)
        self.frozen = None

    def pop(self, key, *default):
        self.frozen = self.clock()
        value = super().pop(key, *default)
        self.frozen = None
        return value


class SweepStopsAtTheFirstLiveEntryByRecency(CORRECT):
    def expire(self, time=None):
        time = self.timer() if time is None else time
        links, expired = self._TTLCache__links, []
        for key, link in list(links.items()):
            if time < link.expires:
                break
            expired.append((key, cachetools.Cache.__getitem__(self, key)))
            cachetools.Cache.__delitem__(self, key)
            links.pop(key).unlink()
        return expired
