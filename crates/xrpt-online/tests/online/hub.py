"""A chat server that tells its clients of each message in the order in which they joined. It prints its address.

Arguments are habits: `slow=NAME` holds back all that one client is sent. `unix=PATH` and `tls=FILE` say how to listen.
"""

import asyncio
import ssl
import sys

habits = dict(argument.partition("=")[::2] for argument in sys.argv[1:])
members = {}


async def deliver(queue, writer, name):
    while (line := await queue.get()) is not None:
        await asyncio.sleep(0.15 if name[0] == habits.get("slow") else 0)
        writer.write(line.encode() + b"\n")
    writer.close()


def answer(command, rest, name, say):
    if command == "JOIN":
        name[0], members[rest] = rest, say
        say("OK")
    elif command == "SAY":
        listeners = list(members.values())
        for tell in listeners * (1 + ("repeats" in habits)):
            tell(f"SAID {len(rest.encode()) + ('miscounts' in habits)}\n{rest}")
            if "loses" in habits:
                break
        say("OK")
    elif command == "KICK":
        members.pop(rest)(None)
        say("OK")
    elif command == "WHO":
        if "blurts" in habits:
            asyncio.get_running_loop().call_later(0.1, say, "SAID 1\nx")
        say("\n".join([f"*{len(members)}", *sorted(members)]))


async def serve(reader, writer):
    queue, name = asyncio.Queue(), [""]
    say, sending = queue.put_nowait, asyncio.create_task(deliver(queue, writer, name))
    say("hello")
    async for line in reader:
        answer(*line.decode().rstrip("\n").partition(" ")[::2], name, say)
    if members.get(name[0]) == say and "haunts" not in habits:
        del members[name[0]]
    say(None)
    await sending


async def main():
    context = None
    if "tls" in habits:
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.load_cert_chain(habits["tls"])
    if "unix" in habits:
        server = await asyncio.start_unix_server(serve, habits["unix"])
    else:
        server = await asyncio.start_server(serve, "127.0.0.1", 0, ssl=context)
    print(habits.get("unix") or f"127.0.0.1:{server.sockets[0].getsockname()[1]}", flush=True)
    await server.serve_forever()


asyncio.run(main())
