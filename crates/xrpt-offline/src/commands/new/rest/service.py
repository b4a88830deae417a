"""Stands in for your own service, until rig.toml points at that."""

import json
import sys
import uuid
from http.server import BaseHTTPRequestHandler, HTTPServer

notes: dict[str, dict[str, str]] = {}


class Notes(BaseHTTPRequestHandler):
    def reply(self, status: int, content: object = None) -> None:
        self.send_response(status)
        self.end_headers()
        self.wfile.write(b"" if content is None else json.dumps(content).encode())

    def do_POST(self) -> None:
        note = {**json.loads(self.rfile.read(int(self.headers["Content-Length"]))), "id": str(uuid.uuid4())}
        notes[note["id"]] = note
        self.reply(201, note)

    def do_GET(self) -> None:
        found = list(notes.values()) if self.path == "/notes" else notes.get(self.path.removeprefix("/notes/"))
        self.reply(404 if found is None else 200, found)

    def do_DELETE(self) -> None:
        if self.path == "/notes":
            notes.clear()
        elif notes.pop(self.path.removeprefix("/notes/"), None) is None:
            return self.reply(404)
        self.reply(204)

    def log_message(self, format: str, *arguments: object) -> None:
        pass


HTTPServer(("127.0.0.1", int(sys.argv[1]) if sys.argv[1:] else 8321), Notes).serve_forever()
