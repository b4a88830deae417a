"""The standard library's Queue, and a held-out set of copies with one bug each."""

from queue import Full, Queue

CORRECT = Queue


class ReportsFullOneItemEarly(Queue):
    def full(self):
        return self.qsize() + 1 >= self.maxsize


class EmptyLooksAtTheUnfinishedTasks(Queue):
    def empty(self):
        return not self.unfinished_tasks


class TasksAreCountedByDistinctItem(Queue):
    def put_nowait(self, item):
        waiting = item in self.queue
        super().put_nowait(item)
        self.unfinished_tasks -= waiting


class RefusedItemStaysStagedForTheNextPut(Queue):
    def __init__(self, size):
        super().__init__(size)
        self.staged = []

    def put_nowait(self, item):
        self.staged.append(item)
        if self.full():
            raise Full
        super().put_nowait(self.staged[0])
        self.staged.clear()


class DrainingLeavesTheTailOnTheRemovedNode(Queue):
    def _init(self, size):
        self.head = self.tail = {"next": None}
        self.count = 0

    def _qsize(self):
        return self.count if self.head["next"] else 0

    def _put(self, item):
        node = {"item": item, "next": None}
        self.tail["next"] = node
        self.tail = node
        self.count += 1

    def _get(self):
        node = self.head["next"]
        self.head["next"] = node["next"]
        self.count -= 1
        return node["item"]


class CompactingKeepsTheItemJustTaken(Queue):
    def _init(self, size):
        self.items, self.head = [], 0

    def _qsize(self):
        return len(self.items) - self.head

    def _put(self, item):
        self.items.append(item)

    def _get(self):
        item = self.items[self.head]
        if self.head >= self.maxsize:
            self.items, self.head = self.items[self.head :], 0
        else:
            self.head += 1
        return item


class GrowingDoesNotUnwrapTheRing(Queue):
    def _init(self, size):
        self.slots, self.head, self.count = [None] * 2, 0, 0

    def _qsize(self):
        return self.count

    def _put(self, item):
        if self.count == len(self.slots):
            self.slots, self.head = self.slots + [None] * self.count, 0
        self.slots[(self.head + self.count) % len(self.slots)] = item
        self.count += 1

    def _get(self):
        item = self.slots[self.head]
        self.head = (self.head + 1) % len(self.slots)
        self.count -= 1
        return item


class AllDoneFlagIsResetOnlyByPuttingIntoAnEmptyQueue(Queue):
    all_done = True

    def _put(self, item):
        if not self.queue:
            self.all_done = False
        super()._put(item)

    def task_done(self):
        if self.all_done:
            raise ValueError("task_done() called too many times")
        super().task_done()
        self.all_done = not self.unfinished_tasks
