"""Stands in for your own system, until rig.toml points at that."""

import sys

store: dict[str, str] = {}


def answer(command: str, key: str = "", value: str = "") -> str:
    if command == "GET":
        return f"VALUE {store[key]}" if key in store else "NONE"
    if command == "KEYS":
        return "".join(f"KEY {name}\n" for name in store) + "END"
    if command == "SET":
        store[key] = value
    elif command == "DEL":
        store.pop(key, None)
    elif command == "CLEAR":
        store.clear()
    return "OK"


print("READY", flush=True)
for line in sys.stdin:
    print(answer(*line.split()), flush=True)
