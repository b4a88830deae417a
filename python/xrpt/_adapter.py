"""Answers the runner's requests by calling an object's methods. It judges nothing."""

from __future__ import annotations

import bdb
import json
import os
import select
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, BinaryIO

from xrpt._programs import Error
from xrpt._values import UNKNOWN, Converter, Output

# In real time, how often the SUT is asked for events, in seconds.
POLL_INTERVAL = 0.002
MOST_EVENTS = 100_001

Message = dict[str, Any]


class Adapter:
    def __init__(self, sut: object, interface: dict[str, Any], complain: Callable[[], None] = lambda: None) -> None:
        """`interface` is the runner's description of the model, or empty. `complain` is called at a stray exception."""
        self._complain = complain
        self._factory = sut if isinstance(sut, type) else None
        self._sut: Any = sut
        self._inputs: Message = interface.get("inputs", {})
        self._outputs: Message = interface.get("outputs", {})
        self._converter = Converter()
        self.is_virtual = hasattr(sut, "advance_time") or bool(interface.get("virtual"))
        # What the SUT raised in answer to the last request.
        self.raised: Exception | None = None
        self._is_started = False
        self._has_events: bool = interface.get("events", callable(getattr(sut, "events", None)))
        needed = [*self._inputs, *["reset"] * (not self._factory), *["events"] * self._has_events]
        if missing := [name for name in needed if not callable(getattr(sut, name, None))]:
            raise Error(f"{(self._factory or type(sut)).__name__} has no method `{'`, `'.join(missing)}`")

    def converse(self, source: int, sink: BinaryIO) -> None:
        """Until the runner closes the file `source`."""
        pending, waiting = b"", select.poll()
        waiting.register(source, select.POLLIN)
        while True:
            listens = self._is_started and not self.is_virtual and self._has_events
            if listens and not waiting.poll(POLL_INTERVAL * 1000):
                messages = self._answer({})
            elif chunk := os.read(source, 1 << 16):
                *lines, pending = (pending + chunk).split(b"\n")
                messages = [reply for line in lines if line.strip() for reply in self._answer(json.loads(line))]
            else:
                return
            sink.write(b"".join(json.dumps(message).encode() + b"\n" for message in messages))
            sink.flush()

    def _answer(self, request: Message) -> list[Message]:
        if request:
            self.raised = None
        try:
            return list(self._messages(request))
        except bdb.BdbQuit:
            raise
        except Exception as error:
            self.raised = error
            self._complain()
            return [self._unexpected(error, request)]

    def _unexpected(self, error: Exception, request: Message) -> Message:
        """Something that no model allows, and that names the exception."""
        if "input" in request and not self._outputs:
            return {"output": type(error).__name__}
        text = f"{type(error).__name__}: {error}".encode(errors="backslashreplace").decode()
        return {"output": f"raised {text}"} if "input" in request else {"raised": text}

    def _messages(self, request: Message) -> Iterator[Message]:
        if "input" in request:
            reply = self._reply(request["input"], request.get("params", {}))
            # An event that is there by now may have come before the input or after it.
            yield from [] if self.is_virtual else self._events()
            yield reply
        elif "reset" in request:
            self._reset()
            yield {"reset": True}
        elif "wait" in request:
            events, waited = self._events(), 0
            if not events:
                passed = self._sut.advance_time(request["wait"]) if hasattr(self._sut, "advance_time") else None
                if isinstance(passed, float):
                    raise TypeError(f"advance_time returned {passed!r}, which is no int of milliseconds")
                events, waited = self._events(), request["wait"] if passed is None else passed
            yield from events
            yield {"waited": self._converter.to_json(waited, UNKNOWN)}
        else:
            yield from self._events()

    def _reset(self) -> None:
        self._converter.reset()
        if self._factory:
            self._sut = self._factory()
        elif self._is_started:
            # Those that are left from before; the reset may make new ones.
            self._events()
        if hasattr(self._sut, "reset"):
            self._sut.reset()
        self._is_started = True

    def _reply(self, label: str, params: Message) -> Message:
        self._converter.sent(params)
        shapes = self._inputs.get(label, {})
        arguments = {name: self._converter.from_json(own, shapes.get(name, UNKNOWN)) for name, own in params.items()}
        try:
            output = getattr(self._sut, label)(**arguments)
        except Exception as error:
            name = next((kind.__name__ for kind in type(error).__mro__ if kind.__name__ in self._outputs), None)
            if name is None or isinstance(error, bdb.BdbQuit):
                raise
            self.raised = error
            output = Output(name, **{key: getattr(error, key) for key in self._outputs[name] if hasattr(error, key)})
        if output is None:
            return {"output": None}
        return self._message("output", output, f"{label} returned")

    def _events(self) -> list[Message]:
        events = (self._sut.events() if self._has_events else None) or ()
        return [self._message("event", event, "events gave") for event in islice(events, MOST_EVENTS)]

    def _message(self, kind: str, output: object, source: str) -> Message:
        if not isinstance(output, Output) or not isinstance(output.label, str):
            raise TypeError(f"{source} {output!r}, which is no xrpt.Output with a label of the model")
        shapes = self._outputs.get(output.label, {})
        params = {name: self._converter.to_json(own, shapes.get(name, UNKNOWN)) for name, own in output.params.items()}
        return {kind: output.label, "params": params}
