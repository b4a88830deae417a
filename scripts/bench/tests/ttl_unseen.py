"""Held-out bugs planted in cachetools' TTLCache."""

from cachetools import Cache, TTLCache

CORRECT = TTLCache


class MembershipIncludesTheDeadlineItself(CORRECT):
    def __contains__(self, key):
        link = self._TTLCache__links.get(key)
        return link is not None and self.timer() <= link.expires


class ReadRestartsTheLifetime(CORRECT):
    def __getitem__(self, key):
        value = super().__getitem__(key)
        self[key] = value
        return value


class OverwriteKeepsTheOldDeadline(CORRECT):
    def __setitem__(self, key, value):
        if key in self:
            Cache.__setitem__(self, key, value)
            self._TTLCache__links.move_to_end(key)
        else:
            super().__setitem__(key, value)


class LengthCountsExpiredEntries(CORRECT):
    def __len__(self):
        return Cache.__len__(self)


class EvictsBeforeDroppingExpiredEntries(CORRECT):
    def __setitem__(self, key, value):
        links = self._TTLCache__links
        if key not in links and len(links) == self.maxsize:
            victim, link = links.popitem(last=False)
            link.unlink()
            Cache.__delitem__(self, victim)
        super().__setitem__(key, value)


class EvictsTheSoonestToExpire(CORRECT):
    def popitem(self):
        self.expire()
        key = self._TTLCache__root.next.key
        return key, self.pop(key)


class OverwriteKeepsItsPlaceInTheExpiryList(CORRECT):
    def __setitem__(self, key, value):
        if key in self:
            Cache.__setitem__(self, key, value)
            self._TTLCache__links.move_to_end(key)
            self._TTLCache__links[key].expires = self.timer() + self.ttl
        else:
            super().__setitem__(key, value)


class SweepRemovesOnlyOneEntry(CORRECT):
    def expire(self, time=None):
        time = self.timer() if time is None else time
        link = self._TTLCache__root.next
        if link is self._TTLCache__root or time < link.expires:
            return []
        value = Cache.__getitem__(self, link.key)
        Cache.__delitem__(self, link.key)
        self._TTLCache__links.pop(link.key).unlink()
        return [(link.key, value)]


class SweepFollowsTheRecencyOrder(CORRECT):
    def expire(self, time=None):
        time = self.timer() if time is None else time
        expired = []
        for key, link in list(self._TTLCache__links.items()):
            if time < link.expires:
                break
            expired.append((key, Cache.__getitem__(self, key)))
            Cache.__delitem__(self, key)
            self._TTLCache__links.pop(key).unlink()
        return expired


class PoppedEntrysTimerFiresOnItsSuccessor(CORRECT):
    def __init__(self, *args):
        super().__init__(*args)
        self.uncancelled = {}

    def fire(self):
        for key, deadline in list(self.uncancelled.items()):
            if deadline <= self.timer():
                del self.uncancelled[key]
                if key in self._TTLCache__links:
                    Cache.__delitem__(self, key)
                    self._TTLCache__links.pop(key).unlink()

    def __contains__(self, key):
        self.fire()
        return super().__contains__(key)

    def __getitem__(self, key):
        self.fire()
        return super().__getitem__(key)

    def expire(self, time=None):
        self.fire()
        return super().expire(time)

    def pop(self, key, *default):
        if key in self:
            self.uncancelled.setdefault(key, self._TTLCache__links[key].expires)
        return super().pop(key, *default)

    def clear(self):
        super().clear()
        self.uncancelled.clear()


class PopOfAMissingKeyLeavesTheClockFrozen(CORRECT):
    def pop(self, key, *default):
        self.timer.__enter__()
        if key not in self:
            return Cache.pop(self, key, *default)
        value = Cache.pop(self, key)
        self.timer.__exit__()
        return value


class NewEntryInheritsTheVictimsDeadline(CORRECT):
    def __setitem__(self, key, value):
        if key in self or len(self) < self.maxsize:
            super().__setitem__(key, value)
            return
        victim, link = self._TTLCache__links.popitem(last=False)
        Cache.__delitem__(self, victim)
        Cache.__setitem__(self, key, value)
        link.key = key
        self._TTLCache__links[key] = link


class SweepFreesOneSlotHoweverManyExpire(CORRECT):
    def expire(self, time=None):
        size = self._Cache__currsize
        expired = super().expire(time)
        if expired:
            self._Cache__currsize = size - 1
        return expired


class NextSweepIsScheduledAWholeLifetimeAway(CORRECT):
    next_sweep = 0

    def expire(self, time=None):
        time = self.timer() if time is None else time
        if time < self.next_sweep:
            return []
        self.next_sweep = time + self.ttl
        return super().expire(time)


class ClearKeepsTheExpiryList(CORRECT):
    def clear(self):
        Cache.clear(self)
        self._TTLCache__links.clear()


class UnchangedValueRenewsWithoutRefreshingRecency(CORRECT):
    def __setitem__(self, key, value):
        unchanged = key in self and Cache.__getitem__(self, key) == value
        order = list(self._TTLCache__links)
        super().__setitem__(key, value)
        if unchanged:
            for each in order:
                if each in self._TTLCache__links:
                    self._TTLCache__links.move_to_end(each)
