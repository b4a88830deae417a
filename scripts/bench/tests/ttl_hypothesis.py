from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule

KEYS = st.integers(1, 3)


class Machine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.now, self.model = 0, {}
        self.cache = self.subject(2, 10_000, lambda: self.now)

    @rule(milliseconds=st.sampled_from([1, 4_999, 5_000, 9_999, 10_000]))
    def wait(self, milliseconds):
        self.now += milliseconds
        self.model = {k: entry for k, entry in self.model.items() if self.now < entry[1]}

    @rule(k=KEYS, v=st.integers(1, 2))
    def set(self, k, v):
        self.cache[k] = v
        if self.model.pop(k, None) is None and len(self.model) == 2:
            del self.model[next(iter(self.model))]
        self.model[k] = v, self.now + 10_000

    @rule(k=KEYS)
    def get(self, k):
        assert self.cache.get(k) == self.model.get(k, [None])[0]
        if k in self.model:
            self.model[k] = self.model.pop(k)

    @rule(k=KEYS)
    def has(self, k):
        assert (k in self.cache) == (k in self.model)

    @rule(k=KEYS)
    def pop(self, k):
        assert self.cache.pop(k, None) == self.model.pop(k, [None])[0]

    @rule()
    def length(self):
        assert len(self.cache) == len(self.model)

    @rule()
    def clear(self):
        self.cache.clear()
        self.model.clear()
