"""Held-out bugs planted in queue.Queue."""

import queue

CORRECT = queue.Queue


class RejectedPutCountsAsATask(CORRECT):
    def put(self, item, block=True, timeout=None):
        try:
            super().put(item, block, timeout)
        except queue.Full:
            self.unfinished_tasks += 1
            raise


class ExtraTaskDoneLeavesTheCountNegative(CORRECT):
    def task_done(self):
        self.unfinished_tasks -= 1
        if self.unfinished_tasks < 0:
            raise ValueError("task_done() called too many times")


class FailedGetFinishesATask(CORRECT):
    def get(self, block=True, timeout=None):
        try:
            return super().get(block, timeout)
        except queue.Empty:
            if self.unfinished_tasks:
                self.task_done()
            raise


class TaskCountIsCappedAtTheCapacity(CORRECT):
    def put(self, item, block=True, timeout=None):
        super().put(item, block, timeout)
        self.unfinished_tasks = min(self.unfinished_tasks, self.maxsize)


class PutIntoAnEmptyQueueResetsTheTaskCount(CORRECT):
    def _put(self, item):
        if not self.queue:
            self.unfinished_tasks = 0
        super()._put(item)


class FullCountsUnfinishedTasks(CORRECT):
    def full(self):
        return 0 < self.maxsize <= self.unfinished_tasks


class LastTaskDoneDropsWaitingItems(CORRECT):
    def task_done(self):
        super().task_done()
        if not self.unfinished_tasks:
            self.queue.clear()


class RejectedPutOverwritesTheOldest(CORRECT):
    def put(self, item, block=True, timeout=None):
        if self.full():
            self.queue[0] = item
        super().put(item, block, timeout)


class GetRemovesEveryEqualItem(CORRECT):
    def _get(self):
        item = self.queue[0]
        while item in self.queue:
            self.queue.remove(item)
        return item


class GetFillsTheGapWithTheNewest(CORRECT):
    def _get(self):
        item = self.queue[0]
        self.queue[0] = self.queue[-1]
        self.queue.pop()
        return item


class RingSizeIsWrongAfterWrapping(CORRECT):
    head = tail = 0

    def _put(self, item):
        super()._put(item)
        self.tail = (self.tail + 1) % (self.maxsize + 1)

    def _get(self):
        self.head = (self.head + 1) % (self.maxsize + 1)
        return super()._get()

    def qsize(self):
        return abs(self.tail - self.head)


class InboxIsMovedBeforeTheOutboxIsEmpty(CORRECT):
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


class StaysFullAfterARejectionUntilDrained(CORRECT):
    blocked = False

    def put(self, item, block=True, timeout=None):
        if self.blocked or self.full():
            self.blocked = True
            raise queue.Full
        super().put(item, block, timeout)

    def _get(self):
        item = super()._get()
        if not self.queue:
            self.blocked = False
        return item


class CachedSizeSurvivesAGet(CORRECT):
    size = None

    def qsize(self):
        if self.size is None:
            self.size = super().qsize()
        return self.size

    def _put(self, item):
        super()._put(item)
        self.size = None


class EqualWaitingItemsCountAsOneTask(CORRECT):
    def _put(self, item):
        if item in self.queue:
            self.unfinished_tasks -= 1
        super()._put(item)


class SequenceNumbersComeFromTheLength(CORRECT):
    def _put(self, item):
        self.queue.append((len(self.queue), item))

    def _get(self):
        entry = min(self.queue, key=lambda entry: entry[0])
        self.queue.remove(entry)
        return entry[1]
