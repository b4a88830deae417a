#!/usr/bin/env python3
"""The initiator of the Inres protocol, behind xrpt's JSON-lines protocol.

It connects to a responder, then sends data with an alternating bit. Whatever is not confirmed is sent again,
four times at most. `--faulty` selects a build with a slip in it, for xrpt to find.
"""

import argparse
import json
import sys
from dataclasses import dataclass

ATTEMPTS = 5

Message = dict[str, object]
SILENCE: Message = {"output": None}


@dataclass
class Pending:
    """A unit that has been sent and not yet confirmed."""

    unit: Message
    attempts_left: int = ATTEMPTS


class Initiator:
    def __init__(self, faulty: bool) -> None:
        self.faulty = faulty
        self.bit: int | None = None  # None without a connection
        self.pending: Pending | None = None

    def handle(self, event: str, params: dict[str, int]) -> Message:
        if event == "DR":
            return self.disconnect()
        if self.pending is None:
            if event == "ICONreq" and self.bit is None:
                return self.transmit(Pending({"output": "CR"}))
            if event == "IDATreq" and self.bit is not None:
                return self.transmit(Pending({"output": "DT", "params": {"seq": self.bit}}))
        elif event == "timeout":
            return self.transmit(self.pending)
        elif event == "CC" and self.bit is None:
            self.bit, self.pending = 1, None
            return {"output": "ICONconf"}
        elif event == "AK" and self.bit is not None:
            if params["num"] == self.bit:
                self.bit, self.pending = 1 - self.bit, None
                return SILENCE
            if self.faulty:
                # The slip: a stale acknowledgement does not use up an attempt.
                return self.pending.unit
            return self.transmit(self.pending)
        return SILENCE

    def transmit(self, pending: Pending) -> Message:
        if pending.attempts_left == 0:
            return self.disconnect()
        pending.attempts_left -= 1
        self.pending = pending
        return pending.unit

    def disconnect(self) -> Message:
        self.bit, self.pending = None, None
        return {"output": "IDISind"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faulty", action="store_true", help="run the faulty build")
    faulty = parser.parse_args().faulty
    initiator = Initiator(faulty)
    for line in sys.stdin:
        request = json.loads(line)
        if request.get("reset"):
            initiator = Initiator(faulty)
            reply: Message = {"reset": True}
        else:
            reply = initiator.handle(request["input"], request.get("params", {}))
        print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    main()
