"""Held-out bugs planted in the standard library's queue.Queue."""

from collections import deque
from queue import Empty, Full, Queue

CORRECT = Queue


class FullIsReportedOneItemEarly(CORRECT):
    def full(self):
        return self.qsize() >= self.maxsize - 1


class RejectedPutCountsAsATask(CORRECT):
    def put(self, item, block=True, timeout=None):
        try:
            super().put(item, block, timeout)
        except Full:
            self.unfinished_tasks += 1
            raise


class RejectedTaskDoneStillDecrements(CORRECT):
    def task_done(self):
        self.unfinished_tasks -= 1
        if self.unfinished_tasks < 0:
            raise ValueError("task_done() called too many times")


class FailedGetForgetsUnfinishedTasks(CORRECT):
    def get(self, block=True, timeout=None):
        try:
            return super().get(block, timeout)
        except Empty:
            self.unfinished_tasks = 0
            raise


class LastTaskDoneDiscardsWaitingItems(CORRECT):
    def task_done(self):
        super().task_done()
        if not self.unfinished_tasks:
            self.queue.clear()


class UnfinishedCountIsCappedAtTheCapacity(CORRECT):
    def put(self, item, block=True, timeout=None):
        super().put(item, block, timeout)
        self.unfinished_tasks = min(self.unfinished_tasks, self.maxsize)


class EqualWaitingItemsCountAsOneTask(CORRECT):
    def _put(self, item):
        if item in self.queue:
            self.unfinished_tasks -= 1
        super()._put(item)


class RingSizeIsWrongAfterWrapping(CORRECT):
    def _init(self, maxsize):
        super()._init(maxsize)
        self.head = self.tail = 0

    def _put(self, item):
        super()._put(item)
        self.tail = (self.tail + 1) % (self.maxsize + 1)

    def _get(self):
        self.head = (self.head + 1) % (self.maxsize + 1)
        return super()._get()

    def qsize(self):
        return abs(self.tail - self.head)


class RejectedPutOverwritesTheOldestSlot(CORRECT):
    """In a full ring the next slot to write is the head, and the write comes before the check."""

    def put(self, item, block=True, timeout=None):
        if self.full():
            self.queue[0] = item
        super().put(item, block, timeout)


class OutboxIsRefilledBeforeItIsEmpty(CORRECT):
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


class StaysClosedAfterARejectionUntilDrained(CORRECT):
    closed = False

    def put(self, item, block=True, timeout=None):
        if self.closed or self.full():
            self.closed = True
            raise Full
        super().put(item, block, timeout)

    def _get(self):
        item = super()._get()
        if not self.queue:
            self.closed = False
        return item


class GetMovesTheLastItemToTheFront(CORRECT):
    def _get(self):
        item = self.queue[0]
        self.queue[0] = self.queue[-1]
        self.queue.pop()
        return item


class GetRemovesTheLastEqualItem(CORRECT):
    def _get(self):
        item = self.queue[0]
        self.queue.reverse()
        self.queue.remove(item)
        self.queue.reverse()
        return item


class FailedGetStillFreesASlot(CORRECT):
    def _init(self, maxsize):
        super()._init(maxsize)
        self.free = maxsize

    def put(self, item, block=True, timeout=None):
        if not self.free:
            raise Full
        self.free -= 1
        self._put(item)
        self.unfinished_tasks += 1

    def get(self, block=True, timeout=None):
        self.free += 1
        return super().get(block, timeout)


class DrainingRewindsOnlyTheWriteIndex(CORRECT):
    def _init(self, maxsize):
        self.slots = [None] * maxsize
        self.head = self.tail = self.count = 0

    def _qsize(self):
        return self.count

    def _put(self, item):
        self.slots[self.tail] = item
        self.tail = (self.tail + 1) % self.maxsize
        self.count += 1

    def _get(self):
        item = self.slots[self.head]
        self.head = (self.head + 1) % self.maxsize
        self.count -= 1
        if not self.count:
            self.tail = 0
        return item


class PrefetchedItemsDoNotCountTowardsTheCapacity(CORRECT):
    def _init(self, maxsize):
        self.queue, self.batch = deque(), deque()

    def _qsize(self):
        return len(self.queue) + len(self.batch)

    def put(self, item, block=True, timeout=None):
        if len(self.queue) >= self.maxsize:
            raise Full
        self._put(item)
        self.unfinished_tasks += 1

    def _get(self):
        if not self.batch:
            self.queue, self.batch = self.batch, self.queue
        return self.batch.popleft()
