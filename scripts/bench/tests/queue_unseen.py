"""The standard library's Queue, and a held-out set of copies with one bug each."""

from queue import Empty, Full, Queue

CORRECT = Queue


class RefusedTaskDoneStillCountsDown(Queue):
    def task_done(self):
        self.unfinished_tasks -= 1
        if self.unfinished_tasks < 0:
            raise ValueError("task_done() called too many times")


class EmptyGetFinishesATask(Queue):
    def get_nowait(self):
        try:
            return super().get_nowait()
        except Empty:
            if self.unfinished_tasks:
                self.task_done()
            raise


class CapacityCountsUnfinishedTasks(Queue):
    def put_nowait(self, item):
        if self.unfinished_tasks >= self.maxsize:
            raise Full
        super().put_nowait(item)


class FullFlagIsResetOnlyByPutting(Queue):
    refused = False

    def put_nowait(self, item):
        self.refused = super().full()
        super().put_nowait(item)

    def full(self):
        return self.refused or super().full()


class RefillsTheOutboxBeforeItIsEmpty(Queue):
    def _init(self, size):
        self.inbox, self.outbox = [], []

    def _qsize(self):
        return len(self.inbox) + len(self.outbox)

    def _put(self, item):
        self.inbox.append(item)

    def _get(self):
        if len(self.outbox) <= 1:
            while self.inbox:
                self.outbox.append(self.inbox.pop())
        return self.outbox.pop()


class GettingRemovesTheLastEqualItem(Queue):
    def _get(self):
        item = self.queue[0]
        self.queue.reverse()
        self.queue.remove(item)
        self.queue.reverse()
        return item


class SizeIsWrongOnceTheRingWraps(Queue):
    head = 0

    def _get(self):
        self.head = (self.head + 1) % (self.maxsize + 1)
        return super()._get()

    def qsize(self):
        tail = (self.head + len(self.queue)) % (self.maxsize + 1)
        return abs(tail - self.head)


class TaskCountIsCappedAtTheCapacity(Queue):
    def put_nowait(self, item):
        super().put_nowait(item)
        self.unfinished_tasks = min(self.unfinished_tasks, self.maxsize)
