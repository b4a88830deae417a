"""Held-out bugs planted in cachetools.TTLCache."""

import cachetools

CORRECT = cachetools.TTLCache


class MembershipHoldsAtTheDeadline(CORRECT):
    def __contains__(self, key):
        link = self._TTLCache__links.get(key)
        return link is not None and self.timer() <= link.expires


class LengthCountsExpiredEntries(CORRECT):
    def __len__(self):
        return cachetools.Cache.__len__(self)


class ReadingRenewsTheDeadline(CORRECT):
    def __getitem__(self, key):
        value = super().__getitem__(key)
        self[key] = value
        return value


class WritingTheSameValueKeepsTheDeadline(CORRECT):
    def __setitem__(self, key, value):
        if key not in self or self[key] != value:
            super().__setitem__(key, value)


class OverwritingKeepsThePlaceInTheExpiryList(CORRECT):
    def __setitem__(self, key, value):
        if key in self:
            cachetools.Cache.__setitem__(self, key, value)
            self._TTLCache__links.move_to_end(key)
            self._TTLCache__links[key].expires = self.timer() + self.ttl
        else:
            super().__setitem__(key, value)


class EvictsTheSoonestToExpire(CORRECT):
    def popitem(self):
        self.expire()
        key = self._TTLCache__root.next.key
        return key, self.pop(key)


class SweepRemovesOnlyOneEntry(CORRECT):
    def expire(self, time=None):
        time = self.timer() if time is None else time
        link = self._TTLCache__root.next
        if link is self._TTLCache__root or time < link.expires:
            return []
        value = cachetools.Cache.__getitem__(self, link.key)
        cachetools.Cache.__delitem__(self, link.key)
        self._TTLCache__links.pop(link.key).unlink()
        return [(link.key, value)]


class SweepWalksTheRecencyOrder(CORRECT):
    def expire(self, time=None):
        time = self.timer() if time is None else time
        expired = []
        for key, link in list(self._TTLCache__links.items()):
            if time < link.expires:
                break
            expired.append((key, cachetools.Cache.__getitem__(self, key)))
            cachetools.Cache.__delitem__(self, key)
            self._TTLCache__links.pop(key).unlink()
        return expired


class EvictsBeforeSweeping(CORRECT):
    def __setitem__(self, key, value):
        links = self._TTLCache__links
        if key not in links and len(links) >= self.maxsize:
            victim, link = links.popitem(last=False)
            link.unlink()
            cachetools.Cache.__delitem__(self, victim)
        super().__setitem__(key, value)


class ClearKeepsTheExpiryList(CORRECT):
    def clear(self):
        cachetools.Cache.clear(self)
        self._TTLCache__links.clear()


class PopReturnsAnExpiredValue(CORRECT):
    def pop(self, key, *default):
        if key not in self._TTLCache__links:
            return super().pop(key, *default)
        value = cachetools.Cache.__getitem__(self, key)
        cachetools.Cache.__delitem__(self, key)
        self._TTLCache__links.pop(key).unlink()
        return value


class ExpiredReadDoesNotFreeItsSlot(CORRECT):
    def __missing__(self, key):
        if key in self._TTLCache__links:
            self._TTLCache__links.pop(key).unlink()
            del self._Cache__data[key]
        raise KeyError(key)


class NewEntryInheritsTheDeadlineOfTheEvicted(CORRECT):
    def __setitem__(self, key, value):
        self.expire()
        links = self._TTLCache__links
        if key in links or len(links) < self.maxsize:
            return super().__setitem__(key, value)
        victim, link = links.popitem(last=False)
        cachetools.Cache.__delitem__(self, victim)
        cachetools.Cache.__setitem__(self, key, value)
        link.key = key
        links[key] = link


class PoppedKeyKeepsItsScheduledRemoval(CORRECT):
    def __init__(self, maxsize, ttl, timer):
        super().__init__(maxsize, ttl, timer)
        self.scheduled = {}

    def __setitem__(self, key, value):
        overwriting = key in self
        super().__setitem__(key, value)
        if overwriting or key not in self.scheduled:
            self.scheduled[key] = self.timer() + self.ttl

    def expire(self, time=None):
        expired = super().expire(time)
        for key, deadline in list(self.scheduled.items()):
            if deadline <= self.timer():
                del self.scheduled[key]
                if key in self:
                    expired.append((key, self.pop(key)))
        return expired

    def popitem(self):
        key, value = super().popitem()
        self.scheduled.pop(key, None)
        return key, value

    def clear(self):
        super().clear()
        self.scheduled.clear()


class FailedPopLeavesTheClockFrozen(CORRECT):
    def pop(self, key, *default):
        self.timer.__enter__()
        value = cachetools.Cache.pop(self, key, *default)
        self.timer.__exit__()
        return value


class OverwritingAddsToTheTimeLeft(CORRECT):
    def __setitem__(self, key, value):
        left = self._TTLCache__links[key].expires - self.timer() if key in self else 0
        super().__setitem__(key, value)
        self._TTLCache__links[key].expires += left
