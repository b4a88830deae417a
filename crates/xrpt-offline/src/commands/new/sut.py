"""A system under test for model.toml. Make `Shelf.handle` call your own system.

xrpt sends one JSON request per line and waits for one reply. Print anything else to standard error.
"""

from __future__ import annotations

import json
import sys
from typing import Any

CAPACITY = 10


def output(label: str | None, **params: Any) -> dict[str, Any]:
    return {"output": label, "params": params}


class Shelf:
    def __init__(self) -> None:
        self.stock = 0
        self.locked = False

    def handle(self, label: str, params: dict[str, Any]) -> dict[str, Any]:
        if label in ("Lock", "Unlock"):
            self.locked = label == "Lock"
            return output(None)
        if self.locked:
            return output("Refused", reason="locked")
        wanted = self.stock + (params["count"] if label == "Put" else -params["count"])
        if wanted > CAPACITY:
            return output("Refused", reason="full")
        if wanted < 0:
            return output("Refused", reason="short")
        self.stock = wanted
        return output("Stock", items=self.stock)


if __name__ == "__main__":
    shelf = Shelf()
    for request in map(json.loads, sys.stdin):
        if "reset" in request:
            shelf = Shelf()
            print(json.dumps({"reset": True}), flush=True)
        else:
            print(json.dumps(shelf.handle(request["input"], request.get("params", {}))), flush=True)
