"""The door of docs/examples/door, reached in several ways and misbehaving in many.

sut.py HABIT              JSON lines on stdin and stdout
sut.py text HABIT         a text protocol of its own on stdin and stdout
sut.py tcp|pty ...        the same behind a port or a terminal, whose address is printed
sut.py http HABIT
sut.py refuse             holds a port on which nothing listens
"""

import http.server
import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from door import Door  # type: ignore[import-not-found,unused-ignore]

Write = Callable[[bytes], object]


def hang() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    time.sleep(600)


def breed() -> None:
    """Leaves one child in the process group and one outside it, both holding our output open."""
    children = [subprocess.Popen(["sleep", "600"], start_new_session=away) for away in (False, True)]
    Path("pids").write_text(" ".join(str(pid) for pid in [os.getpid(), *(child.pid for child in children)]))


def misbehave(habit: str, reply: bytes, write: Write) -> bytes:
    """What becomes of the reply to the second input."""
    if habit in ("crash", "orphans"):
        print("it went \x1b[2J<wrong>", file=sys.stderr, flush=True)
        os._exit(7)
    if habit == "signal":
        os.kill(os.getpid(), signal.SIGKILL)
    if habit == "close":
        os.close(1)
    if habit in ("hang", "close"):
        Path("hanging").touch()
        hang()
    if habit == "slow":
        time.sleep(1.5)
    if habit == "flood":
        sys.stderr.write("noise\n" * 2_000_000 + "last words\n")
        sys.stderr.flush()
    while habit in ("endless", "blanks"):
        write(b"x" * 4096 if habit == "endless" else b"\n" * 4096)
    if habit == "say":
        return Path("reply").read_bytes()
    return {"twice": reply * 2, "latin": b'{"output": "\xe9"}\n'}.get(habit, reply)


def speak_json(habit: str, lines: Iterable[bytes], write: Write) -> None:
    door, inputs = Door(), 0
    if habit in ("orphans", "hang"):
        breed()
    for line in lines:
        request = json.loads(line)
        if request.get("reset"):
            door, answer = Door(), {"reset": True}
        else:
            inputs += 1
            answer = door.handle(request["input"], request["params"])
        if habit == "untidy":
            write(f"\ufeff\r\n  \r\n\ufeff {json.dumps({'id': [1], **answer})} \r\n".encode())
            continue
        reply = json.dumps(answer).encode() + b"\n"
        if habit == "abrupt" and inputs == 2:
            write(reply.strip())
            os._exit(1)
        write(misbehave(habit, reply, write) if inputs == 2 else reply)
    if habit == "afterword":
        write(b'{"output": null}\n')
    if habit == "farewell":
        time.sleep(0.3)
        Path("closed").touch()
        write(b"bye\n")


def speak_text(habit: str, lines: Iterable[bytes], write: Write) -> None:
    door = Door()
    if habit != "mute":
        write("Tür 2.1\r\nready\r\n> ".encode())
    for line in lines:
        word, *rest = line.decode().split()
        reply = "# thinking\r\n"
        if word == "RESET":
            door, reply = Door(), "OK\r\n"
        elif word == "CODE":
            answer = door.handle("Enter", {"code": int(rest[0], 16)})
            if answer["output"] == "Denied":
                time.sleep(0.3 if habit == "slow" else 0)
                reply += f"NO\r\nleft: {answer['params']['tries_left']}\r\n"
            else:
                reply += "NO\r\n" if answer["output"] == "Alarm" else "geöffnet \r\n"
        elif habit in ("chatty", "half"):
            reply += "CLUNK\r\n" if habit == "chatty" else "CLU"
        write(line + f"{reply}> ".encode())


def serve_http(habit: str) -> None:
    doors = [Door()]

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            status, answer = 200, {"reset": True}
            if request.get("reset"):
                doors[0] = Door()
            else:
                answer = doors[0].handle(request["input"], request["params"])
                status = {"error": 500, "redirect": 307}.get(habit, 200)
                time.sleep(600 if habit == "hang" else 0)
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(json.dumps(answer, indent=2).encode())

        def log_message(self, format: str, *args: object) -> None:
            pass

    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    print(f"http://127.0.0.1:{server.server_port}/", flush=True)
    server.serve_forever()


def main() -> None:
    way, habit = sys.argv[1], sys.argv[-1]
    speak = speak_text if "text" in sys.argv else speak_json
    if way == "http":
        serve_http(habit)
    elif way == "tcp":
        server = socket.create_server(("127.0.0.1", 0))
        print(f"127.0.0.1:{server.getsockname()[1]}", flush=True)
        while True:
            with server.accept()[0] as client, client.makefile("rb") as lines:
                speak(habit, lines, client.sendall)
    elif way == "refuse":
        with socket.socket() as reserved:
            reserved.bind(("127.0.0.1", 0))
            print(f"127.0.0.1:{reserved.getsockname()[1]}", flush=True)
            time.sleep(600)
    elif way == "pty":
        master, slave = os.openpty()
        print(os.ttyname(slave), flush=True)
        speak(habit, os.fdopen(master, "rb"), lambda data: os.write(master, data))
    elif habit == "deaf":
        os.write(1, b"ready\n")
        hang()
    else:
        speak(habit, sys.stdin.buffer, lambda data: os.write(1, data))


if __name__ == "__main__":
    main()
