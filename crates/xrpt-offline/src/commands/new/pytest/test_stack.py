"""Tests a stack against model.toml. Make the methods call your own system."""

import xrpt

CAPACITY = 3


class Stack:
    def reset(self) -> None:
        self.items: list[int] = []

    def Push(self, x: int) -> None:
        if len(self.items) == CAPACITY:
            raise OverflowError
        self.items.append(x)

    def Pop(self) -> xrpt.Output:
        return xrpt.Output("Item", x=self.items.pop())

    def Size(self) -> xrpt.Output:
        return xrpt.Output("Length", n=len(self.items))


def test_stack() -> None:
    xrpt.check("model.toml", Stack())
