from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule

KEYS = st.integers(1, 4)


class Machine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.cache, self.model = self.subject(3), {}

    @rule(k=KEYS, v=st.integers(1, 2))
    def set(self, k, v):
        self.cache[k] = v
        if self.model.pop(k, None) is None and len(self.model) == 3:
            del self.model[next(iter(self.model))]
        self.model[k] = v

    @rule(k=KEYS)
    def get(self, k):
        assert self.cache.get(k) == self.model.get(k)
        if k in self.model:
            self.model[k] = self.model.pop(k)

    @rule(k=KEYS)
    def has(self, k):
        assert (k in self.cache) == (k in self.model)

    @rule(k=KEYS)
    def pop(self, k):
        assert self.cache.pop(k, None) == self.model.pop(k, None)

    @rule()
    def length(self):
        assert len(self.cache) == len(self.model)

    @rule()
    def clear(self):
        self.cache.clear()
        self.model.clear()
