"""Held-out bugs planted in queue.Queue."""

import collections
import queue

CORRECT = queue.Queue


class RejectedPutCountsAsATask(CORRECT):
    def put(self, item, block=True, timeout=None):
        self.unfinished_tasks += 1
        if self.full():
            raise queue.Full
        self._put(item)


class FullCountsUnfinishedTasks(CORRECT):
    def full(self):
        return 0 < self.maxsize <= self.unfinished_tasks


class RejectedTaskDoneStillCounts(CORRECT):
    def task_done(self):
        self.unfinished_tasks -= 1
        if self.unfinished_tasks < 0:
            raise ValueError("task_done() called too many times")


class RingSizeIgnoresTheWrap(CORRECT):
    def _init(self, maxsize):
        self.slots = [None] * (maxsize + 1)
        self.head = self.tail = 0

    def _qsize(self):
        return (self.tail - self.head) % len(self.slots)

    def _put(self, item):
        self.slots[self.tail] = item
        self.tail = (self.tail + 1) % len(self.slots)

    def _get(self):
        item = self.slots[self.head]
        self.head = (self.head + 1) % len(self.slots)
        return item

    def qsize(self):
        return abs(self.tail - self.head)


class OutboxIsRefilledTooEarly(CORRECT):
    def _init(self, maxsize):
        self.inbox, self.outbox = [], []

    def _qsize(self):
        return len(self.inbox) + len(self.outbox)

    def _put(self, item):
        self.inbox.append(item)

    def _get(self):
        while self.inbox:
            self.outbox.append(self.inbox.pop())
        return self.outbox.pop()


class EqualItemsAreGrouped(CORRECT):
    def _init(self, maxsize):
        self.counts = collections.Counter()

    def _qsize(self):
        return sum(self.counts.values())

    def _put(self, item):
        self.counts[item] += 1

    def _get(self):
        item = next(iter(self.counts))
        self.counts[item] -= 1
        if not self.counts[item]:
            del self.counts[item]
        return item


class RejectedPutOverwritesTheOldestSlot(CORRECT):
    def _init(self, maxsize):
        self.slots = [None] * maxsize
        self.head = self.count = 0

    def _qsize(self):
        return self.count

    def put(self, item, block=True, timeout=None):
        self.slots[(self.head + self.count) % self.maxsize] = item
        super().put(item, block, timeout)

    def _put(self, item):
        self.count += 1

    def _get(self):
        item = self.slots[self.head]
        self.head = (self.head + 1) % self.maxsize
        self.count -= 1
        return item


class TaskDoneOnADrainedQueueFinishesEverything(CORRECT):
    def task_done(self):
        super().task_done()
        if self.empty():
            self.unfinished_tasks = 0
