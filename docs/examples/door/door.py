#!/usr/bin/env python3
"""A SUT for door.toml. Copy it, and make `Door.handle` call your own system."""

import json
import sys
from typing import Any


class Door:
    def __init__(self) -> None:
        self.tries_left = 3

    def handle(self, label: str, params: dict[str, Any]) -> dict[str, Any]:
        if label == "Close":
            return {"output": None}
        if params["code"] == 4711:
            self.tries_left = 3
            return {"output": "Opened"}
        self.tries_left -= 1
        if self.tries_left == 0:
            self.tries_left = 3
            return {"output": "Alarm"}
        return {"output": "Denied", "params": {"tries_left": self.tries_left}}


def main() -> None:
    door = Door()
    for line in sys.stdin:
        request = json.loads(line)
        if request.get("reset"):
            door = Door()
            reply: dict[str, Any] = {"reset": True}
        else:
            reply = door.handle(request["input"], request.get("params", {}))
        # Without the flush, the reply would sit in a buffer while xrpt waits for it.
        print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    main()
