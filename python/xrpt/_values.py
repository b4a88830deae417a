"""Between Python's values and the JSON of the protocol. Whether a value fits its type is for the runner to say."""

from __future__ import annotations

import enum
import uuid
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any

# Its kind, and then its parts, as the runner describes it.
Shape = list[Any]
UNKNOWN: Shape = ["unknown"]


class Output:
    """A reply or an event: a label of the model, with its parameters."""

    __slots__ = ("label", "params")

    def __init__(self, label: str, /, **params: object) -> None:
        self.label = label
        self.params = params

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Output) and (self.label, self.params) == (other.label, other.params)

    def __repr__(self) -> str:
        params = "".join(f", {name}={value!r}" for name, value in self.params.items())
        return f"Output({self.label!r}{params})"


class Converter:
    def __init__(self) -> None:
        # By their text, so that each goes back to the SUT as it came.
        self._tokens: dict[str, object] = {}
        # The runner keeps integers apart from text, except as keys.
        self._integers: set[str] = set()

    def reset(self) -> None:
        self._tokens.clear()
        self._integers.clear()

    def from_json(self, value: Any, shape: Shape) -> Any:
        kind, *parts = shape
        if kind == "record":
            return {name: self.from_json(value[name], field) for name, field in parts[0].items()}
        if kind == "map":
            return {self._from_key(key, parts[0]): self.from_json(item, parts[1]) for key, item in value.items()}
        if kind in ("list", "set"):
            items = [self.from_json(item, parts[0]) for item in value]
            return items if kind == "list" else set(items)
        return self._tokens.get(value, value) if kind == "token" else value

    def _from_key(self, key: str, shape: Shape) -> Any:
        if shape == ["int"] or (shape == ["token"] and key in self._integers):
            return int(key)
        return key == "true" if shape == ["bool"] else self.from_json(key, shape)

    def to_json(self, value: Any, shape: Shape) -> Any:
        kind, *parts = shape
        if isinstance(value, enum.Enum):
            is_named = kind == "member" and not isinstance(value.value, str)
            return value.name if is_named else self.to_json(value.value, shape)
        if kind == "token" and isinstance(value, (bytes, uuid.UUID, PurePath)):
            text = value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
            # Bytes that only repeat the tester's own text do not change how that is sent.
            self._tokens.setdefault(text, value)
            return text
        if kind == "token" and isinstance(value, int):
            self._integers.add(str(value))
        if value is None or isinstance(value, (str, int, float)):
            return value
        if isinstance(value, Mapping):
            if kind == "record":
                return {name: self.to_json(value[name], field) for name, field in parts[0].items() if name in value}
            keys, items = parts if kind == "map" else (UNKNOWN, UNKNOWN)
            return {self._to_key(key, keys): self.to_json(item, items) for key, item in value.items()}
        if kind == "record" and all(hasattr(value, name) for name in parts[0]):
            return {name: self.to_json(getattr(value, name), field) for name, field in parts[0].items()}
        if isinstance(value, Iterable) and not isinstance(value, bytes):
            return [self.to_json(item, parts[0] if kind in ("list", "set") else UNKNOWN) for item in value]
        if hasattr(value, "__index__"):
            return value.__index__()
        raise TypeError(f"{value!r} cannot stand for a value of the model")

    def _to_key(self, key: object, shape: Shape) -> str:
        plain = self.to_json(key, shape)
        return str(plain).lower() if isinstance(plain, bool) else str(plain)

    def sent(self, value: Any) -> None:
        """Notes the texts in an input, which stay text whatever the SUT makes of them."""
        if isinstance(value, str):
            self._tokens.setdefault(value, value)
        elif isinstance(value, (list, dict)):
            for part in [*value, *value.values()] if isinstance(value, dict) else value:
                self.sent(part)
