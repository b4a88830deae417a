"""The standard library's Queue, and copies with one bug each."""

from queue import Empty, Full, Queue

CORRECT = Queue


class HoldsOneMore(Queue):
    def __init__(self, size):
        super().__init__(size + 1)

    def full(self):
        return self.qsize() >= self.maxsize - 1


class NewestFirstWhenFull(Queue):
    def _get(self):
        return self.queue.pop() if len(self.queue) == self.maxsize else self.queue.popleft()


class RefusedItemCountsAsATask(Queue):
    def put_nowait(self, item):
        try:
            super().put_nowait(item)
        except Full:
            self.unfinished_tasks += 1
            raise


class RefusedItemReplacesTheLast(Queue):
    def put_nowait(self, item):
        if self.full():
            self.queue[-1] = item
        super().put_nowait(item)


class DropsARepeatedItem(Queue):
    def _put(self, item):
        if not self.queue or self.queue[-1] != item:
            self.queue.append(item)


class RingBufferWrapsWrongly(Queue):
    def _init(self, size):
        self.slots, self.read, self.written = [1] * size, 0, 0

    def _qsize(self):
        return self.written - self.read

    def _put(self, item):
        self.slots[min(self.written, self.maxsize - 1)] = item
        self.written += 1

    def _get(self):
        self.read += 1
        return self.slots[min(self.read - 1, self.maxsize - 1)]


class EmptyGetLeaksASlot(Queue):
    leaked = 0

    def get_nowait(self):
        try:
            return super().get_nowait()
        except Empty:
            self.leaked = 1
            raise

    def put_nowait(self, item):
        if self.qsize() + self.leaked >= self.maxsize:
            raise Full
        super().put_nowait(item)


class DrainingForgetsTheTasks(Queue):
    def _get(self):
        if len(self.queue) == 1:
            self.unfinished_tasks = min(self.unfinished_tasks, 1)
        return self.queue.popleft()
