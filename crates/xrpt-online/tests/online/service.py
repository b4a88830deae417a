"""An HTTP service for fixtures/blog.toml. It prints its address, and logs each request to `requests.log`.

Arguments are habits, and `tls=FILE` or `clients=FILE` for certificates.
"""

import base64
import itertools
import json
import socketserver
import ssl
import sys
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, quote, unquote, urlsplit

habits = dict(argument.partition("=")[::2] for argument in sys.argv[1:])
posts, serial, connections = {}, itertools.count(1), itertools.count(1)


def new_id(headers):
    number = next(serial)
    if "numbers" in habits:
        return [number, 2**63 + number, 2**127 + number][number % 3]
    if "leaks" in habits:
        return f"{headers['Authorization']}/{number}"
    return habits.get("id", f"a/b ?#%é{number}")


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = "unix" not in habits

    def setup(self):
        super().setup()
        self.number, self.served = next(connections), 0

    def log_message(self, *_):
        pass

    def reply(self, status, content=None, **headers):
        body = b"" if content is None else content if isinstance(content, bytes) else json.dumps(content).encode()
        if "hints" in habits:
            self.wfile.write(b"HTTP/1.1 103 Early Hints\r\nLink: </x>\r\n\r\n")
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        if "chunks" in habits and body:
            self.send_header("Transfer-Encoding", "chunked")
            body = b"".join(b"%x\r\n%s\r\n" % (len(part), part) for part in [body[:1], body[1:], b""])
        elif "unsized" in habits:
            self.close_connection = True
        elif status != 204:
            self.send_header("Content-Length", str(len(body) + ("short" in habits)))
        self.end_headers()
        self.wfile.write(body)
        self.served += 1
        if "short" in habits and body or self.served == int(habits.get("closes", 0)):
            time.sleep(float(habits.get("after", 0)))
            self.close_connection = True

    def answer(self):
        raw = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        with open("requests.log", "a", encoding="utf-8") as log:
            print(json.dumps([self.number, self.command, self.path, dict(self.headers), raw]), file=log)
        url = urlsplit(self.path)
        body = json.loads(raw) if raw.startswith("{") else dict(parse_qsl(raw or url.query))
        match self.command, *url.path.removeprefix("/api").split("/")[1:]:
            case _, "old", *_:
                self.reply(307, Location=habits.get("moved", "") + self.path.removeprefix("/old"))
            case "DELETE", "posts":
                posts.clear()
                self.reply(204)
            case "POST", "posts":
                key = new_id(self.headers)
                post = posts[str(key)] = {"id": key, "title": body["title"], "likes": 0, "rank": 0.5, "tag": None}
                if "drops" in habits:
                    self.close_connection = True
                elif "complains" in habits:
                    self.reply(500, {"padding": "-" * int(habits["complains"]), "got": self.headers["Authorization"]})
                else:
                    self.reply(201, post, Location=f"/posts/{quote(str(key), safe='')}", Set_Cookie="seen=1; Path=/")
            case "GET", "posts":
                self.reply(200, list(posts.values()))
            case "GET", "index":
                self.reply(200, "\n".join([str(len(posts)), *posts]).encode())
            case _, "posts", key if unquote(key) not in posts:
                self.reply(404, b"<html>\xff gone</html>")
            case "GET", "posts", key if "wrapped" in habits:
                post = posts[unquote(key)]
                name = base64.b64encode(post["title"].encode()).decode()
                self.reply(200, {"name": name, **({"stats": {"likes": str(post["likes"])}} if post["likes"] else {})})
            case "GET", "posts", key:
                self.reply(200, posts[unquote(key)])
            case "PATCH", "posts", key:
                posts[unquote(key)]["likes"] = int(body["likes"])
                self.reply(204)
            case "DELETE", "posts", key:
                del posts[unquote(key)]
                self.reply(204)
            case _:
                self.reply(400, {"error": "no such route"})

    do_GET = do_POST = do_PATCH = do_DELETE = answer


if "unix" in habits:
    server = socketserver.ThreadingUnixStreamServer(habits["unix"], Handler)
    print(habits["unix"], flush=True)
else:
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    if "tls" in habits:
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=habits.get("clients"))
        context.verify_mode = ssl.CERT_REQUIRED if "clients" in habits else ssl.CERT_NONE
        context.load_cert_chain(habits["tls"])
        server.socket = context.wrap_socket(server.socket, server_side=True, do_handshake_on_connect=False)
    print(f"http{'s' * ('tls' in habits)}://127.0.0.1:{server.server_port}", flush=True)
server.handle_error = lambda *_: None
server.serve_forever()
