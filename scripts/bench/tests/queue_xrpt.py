from xrpt import Output


class Adapter:
    def reset(self):
        self.queue = self.subject(3)

    def Put(self, x):
        self.queue.put_nowait(x)

    def Get(self):
        return Output("Item", x=self.queue.get_nowait())

    def Size(self):
        return Output("Sized", n=self.queue.qsize(), empty=self.queue.empty(), full=self.queue.full())

    def TaskDone(self):
        self.queue.task_done()
